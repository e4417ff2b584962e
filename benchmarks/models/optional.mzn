% Scheduling with an optional task for each way of doing a task.
include "shop.mzn";

set of int: OPTION = index_set(option_machine);
array[OPTION] of var bool: chosen;
array[OPTION] of var opt 0..longest: option_start :: stage(2);
array[TASK] of var 0..longest: start :: stage(2);
array[TASK] of var 0..longest: duration :: stage(2);
var 0..longest: makespan :: stage(2);

constraint forall(o in OPTION)(occurs(option_start[o]) <-> chosen[o]);
constraint forall(t in TASK)(
  alternative(start[t], duration[t], [option_start[o] | o in task_options[t]], [option_time[o] | o in task_options[t]])
);
constraint forall(job in job_tasks, t in job)(
  start[t] + duration[t] <= if t + 1 in job then start[t + 1] else makespan endif
);
constraint forall(m in 1..machines)(
  let { set of int: here = {o | o in OPTION where option_machine[o] = m} } in
  disjunctive([option_start[o] | o in here], [option_time[o] | o in here])
);

solve minimize makespan;
