% A conditional as a function of its parts, where the standard library has implications.
% What is defined can be computed, shared between scenarios, and dropped when it is unused.

function var int: smzn_first_true(array[int] of var bool: c) =
  if length(c) = 2 then
    2 - c[min(index_set(c))]
  else
    1 + sum(k in index_set(c) where k < max(index_set(c)))(forall(j in index_set(c) where j <= k)(not c[j]))
  endif;

predicate smzn_if_then_else(array[int] of var bool: c, array[int] of var int: x, var int: y) =
  let { array[int] of var int: branches = array1d(x); var bool: first = c[min(index_set(c))] } in
  if length(c) = 2 /\ is_fixed(branches[2]) /\ (is_fixed(branches[1]) \/ has_bounds(branches[1])) then
    y = branches[2] + (branches[1] - branches[2]) * first
  else
    y = branches[smzn_first_true(c)]
  endif;

predicate smzn_if_then_else(array[int] of var bool: c, array[int] of var float: x, var float: y) =
  let { array[int] of var float: branches = array1d(x); var bool: first = c[min(index_set(c))] } in
  if length(c) = 2 /\ is_fixed(branches) then
    y = branches[2] * (1 - first) + branches[1] * first
  else
    y = branches[smzn_first_true(c)]
  endif;
