predicate smzn_inverse(array[int] of var int: f_from_one, array[int] of var int: g_from_one);

predicate fzn_inverse(array[int] of var int: f, array[int] of var int: g) =
  if length(f) = 0 \/ length(f) != length(g) then
    length(f) = length(g)
  else
    forall(j in f)(j in index_set(g)) /\ forall(i in g)(i in index_set(f)) /\
    smzn_inverse([j - min(index_set(g)) + 1 | j in f], [i - min(index_set(f)) + 1 | i in g])
  endif;
