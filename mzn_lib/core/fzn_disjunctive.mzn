include "fzn_cumulative.mzn";

predicate fzn_disjunctive(array[int] of var int: s, array[int] of var int: d) =
  forall(duration in d)(duration >= 0) /\ fzn_cumulative(s, d, [1 | i in index_set(s)], 1);
