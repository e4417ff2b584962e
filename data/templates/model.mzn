% Template design. Printing plates are laid out before the orders are in; then each is run as often as needed.
include "lex_lesseq.mzn";
include "stochastic.mzn";

enum CARTON;
int: plates;
int: slots;
set of int: PLATE = 1..plates;

array[CARTON] of int: ordered :: stage(2);

array[PLATE, CARTON] of var 0..slots: copies :: stage(1);
array[PLATE] of var 0..max(ordered): runs :: stage(2);

constraint forall(p in PLATE)(sum(row(copies, p)) = slots);
constraint forall(c in CARTON)(sum(p in PLATE)(copies[p, c] * runs[p]) >= ordered[c]);
constraint symmetry_breaking_constraint(
  forall(p in PLATE where p < plates)(lex_lesseq(row(copies, p), row(copies, p + 1)))
);

solve minimize sum(runs) :: expected;
