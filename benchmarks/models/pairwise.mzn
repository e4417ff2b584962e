% Scheduling with one integer choice for each task, and a disjunction for each pair of tasks.
include "shop.mzn";

array[TASK] of var index_set(option_machine): option;
array[TASK] of var 0..longest: start :: stage(2);
var 0..longest: makespan :: stage(2);

function var int: finish(int: t) = start[t] + option_time[option[t]];

constraint forall(t in TASK)(option[t] in task_options[t]);
constraint forall(job in job_tasks, t in job)(finish(t) <= if t + 1 in job then start[t + 1] else makespan endif);
constraint forall(t, u in TASK where t < u)(
  option_machine[option[t]] = option_machine[option[u]] -> finish(t) <= start[u] \/ finish(u) <= start[t]
);

solve minimize makespan;
