% Vehicle routing with uncertain customers. Each customer is given a regular driver;
% every morning, each driver plans a round of those who have ordered.
include "circuit.mzn";
include "stochastic.mzn";

int: vans;
int: customers;
int: most_stops;
set of int: VAN = 1..vans;
set of int: CUSTOMER = 1..customers;
array[0..customers, 0..customers] of int: distance;  % 0 is the depot

array[CUSTOMER] of bool: orders :: stage(2);

array[CUSTOMER] of var VAN: driver :: stage(1);

% One giant tour, in which the depot has a copy for each van's start.
% Those who have not ordered ride on one more van, which costs nothing.
int: idle = vans + 1;
set of int: NODE = 1..customers + idle;
array[NODE] of int: place = [if n in CUSTOMER then n else 0 endif | n in NODE];
array[NODE] of bool: is_stop = orders ++ [v != idle | v in 1..idle];
array[NODE] of var 1..idle: van = [if orders[c] then driver[c] else idle endif | c in CUSTOMER] ++ [v | v in 1..idle];
array[NODE] of var NODE: next :: stage(2);

constraint circuit(next);
constraint forall(n in NODE)(next[n] in CUSTOMER -> van[next[n]] = van[n]);
constraint forall(v in VAN)(sum(c in CUSTOMER)(orders[c] * (driver[c] = v)) <= most_stops);
constraint symmetry_breaking_constraint(driver[1] = 1);

solve minimize sum(n in NODE where is_stop[n])(distance[place[n], place[next[n]]]) :: expected;

output ["van \(v): \([c | c in CUSTOMER where fix(driver[c]) = v])\n" | v in VAN];
