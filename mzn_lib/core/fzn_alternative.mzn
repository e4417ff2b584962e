% The duration is a function of which task occurs. The standard form, by way of `span`, hides that.
predicate fzn_alternative(var opt int: s0, var int: d0, array[int] of var opt int: s, array[int] of var int: d) =
  sum(i in index_set(s))(occurs(s[i])) = occurs(s0) /\
  d0 = sum(i in index_set(s))(occurs(s[i]) * d[i]) /\
  forall(i in index_set(s))(occurs(s[i]) -> deopt(s[i]) = deopt(s0));
