predicate smzn_regular(
  array[int] of var int: x, array[int] of int: sizes, array[int] of int: transitions, array[int] of int: accepting
);

predicate fzn_regular(array[int] of var int: x, int: Q, int: S, array[int, int] of int: d, int: q0, set of int: F) =
  if length(x) = 0 then
    q0 in F
  else
    forall(symbol in x)(symbol in 1..S) /\ smzn_regular(x, [Q, S, q0], array1d(d), [q | q in F])
  endif;
