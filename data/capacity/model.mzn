% Capacity acquisition. Generators that are ordered in one year deliver from the next.
% Any shortfall is bought on the spot market, in any amount.
include "stochastic.mzn";

int: years;
set of int: YEAR = 1..years;
enum KIND;
array[KIND] of int: megawatts;
array[YEAR, KIND] of float: price;
float: spot_price;
float: first_load;

array[YEAR] of float: growth :: stages([y + 1 | y in YEAR]);
array[YEAR] of float: load :: stages([y + 1 | y in YEAR]) = [first_load + sum(past in 1..y)(growth[past]) | y in YEAR];

array[YEAR, KIND] of var 0..4: ordered :: stages([y | y in YEAR]);
array[YEAR] of var 0.0..1000.0: bought :: stages([y + 1 | y in YEAR]);

constraint forall(y in YEAR)(sum(past in 1..y, k in KIND)(megawatts[k] * ordered[past, k]) + bought[y] >= load[y]);

solve minimize sum(y in YEAR)(sum(k in KIND)(price[y, k] * ordered[y, k]) + spot_price * bought[y]);
