% Facility location. Sites are opened before it is known who will order, and how much.
include "stochastic.mzn";

enum SITE;
int: customers;
set of int: CUSTOMER = 1..customers;
array[SITE] of int: opening_cost;
array[SITE] of int: capacity;
array[CUSTOMER, SITE] of int: distance;

array[CUSTOMER] of int: demand :: stage(2);

var set of SITE: open :: stage(1);
array[CUSTOMER] of var SITE: supplier :: stage(2);

constraint forall(c in CUSTOMER)(supplier[c] in open);
constraint forall(s in SITE)(sum(c in CUSTOMER)(demand[c] * (supplier[c] = s)) <= capacity[s]);

% Redundant for one scenario. It touches the first stage alone, so smzn lifts it into all of them.
constraint sum(s in SITE)(capacity[s] * (s in open)) >= sum(demand);

solve minimize sum(s in SITE)(opening_cost[s] * (s in open))
  + sum(c in CUSTOMER, s in SITE)(demand[c] * distance[c, s] * (supplier[c] = s)) :: expected;
