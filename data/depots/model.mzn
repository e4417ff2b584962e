% Facility location over four stages. Before each of three seasons depots can be leased, and a lease never ends.
% The season's orders then show, and each shop is supplied from one depot.
include "stochastic.mzn";

enum DEPOT;
int: shops;
set of int: SEASON = 1..3;
set of int: SHOP = 1..shops;
array[DEPOT] of int: rent;
array[DEPOT] of int: space;
array[SHOP, DEPOT] of int: haul;

array[SEASON, SHOP] of int: pallets :: stages([2, 3, 4]);

array[SEASON, DEPOT] of var bool: leased :: stages([1, 2, 3]);
array[SEASON, SHOP, DEPOT] of var bool: supplies :: stages([2, 3, 4]);

constraint forall(s in 1..2, d in DEPOT)(leased[s, d] -> leased[s + 1, d]);
constraint forall(s in SEASON, i in SHOP)(sum(d in DEPOT)(supplies[s, i, d]) = 1);
constraint forall(s in SEASON, d in DEPOT)(sum(i in SHOP)(pallets[s, i] * supplies[s, i, d]) <= space[d] * leased[s, d]);

solve minimize sum(s in SEASON, d in DEPOT)(
  rent[d] * leased[s, d] + sum(i in SHOP)(haul[i, d] * pallets[s, i] * supplies[s, i, d])
);
