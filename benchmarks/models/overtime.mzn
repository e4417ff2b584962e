% A job shop. Before the durations are known, up to two of the first four machines can be sped up, at a price.
include "globals.mzn";
include "stochastic.mzn";

int: n;
array[1..n, 1..n] of 1..n: machine;
array[1..n, 1..n] of int: duration :: stage(2);

array[1..4] of var bool: faster;
array[1..n, 1..n] of var 0..100 * n * n: start :: stage(2);
var 0..100 * n * n: makespan :: stage(2);

function var int: takes(int: j, int: k) =
  duration[j, k] - if machine[j, k] <= 4 then (duration[j, k] div 4) * faster[machine[j, k]] else 0 endif;

constraint sum(faster) <= 2;
constraint forall(j, k in 1..n)(start[j, k] + takes(j, k) <= if k < n then start[j, k + 1] else makespan endif);
constraint forall(m in 1..n)(
  disjunctive([start[j, k] | j, k in 1..n where machine[j, k] = m], [takes(j, k) | j, k in 1..n where machine[j, k] = m])
);

solve minimize makespan + 15 * sum(faster);
