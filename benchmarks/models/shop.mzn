% The data of CSPLib problem 77, for the models in this folder.
include "globals.mzn";
include "stochastic.mzn";

int: machines;
array[int] of set of int: job_tasks;
array[int] of set of int: task_options;
array[int] of int: option_machine;
array[index_set(option_machine)] of int: option_time :: stage(2);

set of int: TASK = index_set(task_options);
int: longest = sum(t in TASK)(max(o in task_options[t])(option_time[o]));
