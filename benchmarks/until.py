"""Runs a method until it has a policy as good as a goal: METHOD GOAL FILES."""

import json
import os
import signal
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the `smzn` command does

import smzn

method, goal, *files = sys.argv[1:]


def meets_goal(progress: smzn.Progress) -> bool:
    return progress.objective is not None and progress.objective <= float(goal)


def stop_at_goal(progress: smzn.Progress) -> None:
    if meets_goal(progress):
        signal.raise_signal(signal.SIGINT)


result = smzn.Model(*files).solve(smzn.Options(method=method), stop_at_goal)
print(json.dumps({"status": "optimal" if meets_goal(result) else "unknown", "objective": result.objective}))
