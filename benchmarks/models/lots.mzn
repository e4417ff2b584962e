% Lot sizing, with costs that follow from the number of periods. benchmarks/trees.py makes its scenarios.
include "stochastic.mzn";

int: periods;
set of int: PERIOD = 1..periods;
array[PERIOD] of int: capacity = [200 + 17 * t mod 60 | t in PERIOD];
array[PERIOD] of int: setup_cost = [1400 + 230 * t mod 500 | t in PERIOD];
array[PERIOD] of int: unit_cost = [15 + 3 * t mod 5 | t in PERIOD];
array[PERIOD] of int: holding_cost = [2 + 5 * t mod 7 | t in PERIOD];

array[PERIOD] of int: demand :: stages([t | t in PERIOD]);

array[PERIOD] of var 0..1: setup :: stages([t | t in PERIOD]);
array[PERIOD] of var 0..max(capacity): make :: stages([t | t in PERIOD]);
array[PERIOD] of var 0..sum(capacity): stock :: stages([t | t in PERIOD]);

constraint forall(t in PERIOD)(make[t] <= capacity[t] * setup[t]);
constraint forall(t in PERIOD)(stock[t] + demand[t] = make[t] + if t > 1 then stock[t - 1] else 0 endif);

solve minimize sum(t in PERIOD)(setup_cost[t] * setup[t] + unit_cost[t] * make[t] + holding_cost[t] * stock[t]);
