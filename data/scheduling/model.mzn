% Assignment and scheduling. Each step of a job is given a machine today;
% tomorrow the durations are known, and the shop is scheduled.
include "disjunctive_opt.mzn";
include "stochastic.mzn";

enum MACHINE;
int: jobs;
int: steps;
set of int: JOB = 1..jobs;
set of int: STEP = 1..steps;
array[JOB, STEP] of set of MACHINE: able;

array[JOB, STEP, MACHINE] of int: minutes :: stage(2);
int: horizon = sum(j in JOB, s in STEP)(max(m in able[j, s])(minutes[j, s, m]));

array[JOB, STEP] of var MACHINE: machine :: stage(1);
array[JOB, STEP] of var 0..horizon: start :: stage(2);
var 0..horizon: makespan :: stage(2);

function var int: finish(JOB: j, STEP: s) = start[j, s] + minutes[j, s, machine[j, s]];

constraint forall(j in JOB, s in STEP)(machine[j, s] in able[j, s]);
constraint forall(j in JOB, s in STEP where s < steps)(finish(j, s) <= start[j, s + 1]);
constraint forall(j in JOB)(finish(j, steps) <= makespan);

constraint forall(m in MACHINE)(
  disjunctive(
    [if machine[j, s] = m then start[j, s] else <> endif | j in JOB, s in STEP where m in able[j, s]],
    [minutes[j, s, m] | j in JOB, s in STEP where m in able[j, s]]
  )
);

solve minimize makespan :: expected;

output ["job \(j): " ++ join(", ", [show(machine[j, s]) | s in STEP]) ++ "\n" | j in JOB];
