include "smzn_if_then_else.mzn";

predicate fzn_if_then_else_float(array[int] of var bool: c, array[int] of float: x, var float: y) =
  smzn_if_then_else(c, x, y);
