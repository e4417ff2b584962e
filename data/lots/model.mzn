% Lot sizing. Each week the demand is seen, and then that week's production is chosen.
include "stochastic.mzn";

int: weeks;
set of int: WEEK = 1..weeks;
int: line_capacity;
int: store_capacity;
array[WEEK] of int: changeover_cost;
array[WEEK] of int: unit_cost;
int: storage_cost;

array[WEEK] of int: demand :: stages([w | w in WEEK]);

array[WEEK] of var 0..1: runs :: stages([w | w in WEEK]);
array[WEEK] of var 0..line_capacity: made :: stages([w | w in WEEK]);
array[WEEK] of var 0..store_capacity: stored :: stages([w | w in WEEK]);

constraint forall(w in WEEK)(made[w] <= line_capacity * runs[w]);
constraint stored[1] = made[1] - demand[1];
constraint forall(w in 2..weeks)(stored[w] = stored[w - 1] + made[w] - demand[w]);

solve minimize sum(w in WEEK)(changeover_cost[w] * runs[w] + unit_cost[w] * made[w] + storage_cost * stored[w]);
