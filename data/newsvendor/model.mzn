% Loaves are baked at night; how many are wanted shows in the morning.
include "stochastic.mzn";

int: wanted :: stage(2);

var 0..120: baked :: stage(1);
var 0..120: sold :: stage(2);

constraint sold <= baked /\ sold <= wanted;

solve maximize 5 * sold - 2 * baked :: expected;
