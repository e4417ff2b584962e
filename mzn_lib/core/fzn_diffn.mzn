predicate smzn_diffn(
  array[int] of var int: x, array[int] of var int: y, array[int] of var int: dx, array[int] of var int: dy
);

% Solvers disagree about rectangles without area, so those are spelled out.
predicate fzn_diffn(
  array[int] of var int: x, array[int] of var int: y, array[int] of var int: dx, array[int] of var int: dy
) =
  if forall(i in index_set(x))(has_bounds(dx[i]) /\ has_bounds(dy[i]) /\ lb(dx[i]) > 0 /\ lb(dy[i]) > 0) then
    smzn_diffn(x, y, dx, dy)
  else
    forall(i, j in index_set(x) where i < j)(
      x[i] + dx[i] <= x[j] \/ x[j] + dx[j] <= x[i] \/ y[i] + dy[i] <= y[j] \/ y[j] + dy[j] <= y[i]
    )
  endif;
