"""Evaluate and cut with diving (Hemmi, Tack and Wallace 2017).

A dive fixes one decision after another in all subproblems until their bound is hopeless. What it has
fixed is then a partial nogood. The next dive resumes one step back, where most solutions still stand.
"""

import numpy as np

from smzn.methods import ec, subproblems
from smzn.methods.run import Run
from smzn.methods.subproblems import Fixings, Relaxation, Subproblems
from smzn.program.program import Program

_FIRST_CANDIDATES = 10


def check_applies(program: Program) -> None:
    subproblems.check_applies(program, "dive")


def solve(run: Run) -> None:
    scenarios = Subproblems(run, run.options.bundle or 1)
    root = ec.start(scenarios, run.pool.size)
    scenarios.tighten(root)
    ec.evaluate_and_cut(scenarios, root, ec.candidates(scenarios, root)[:_FIRST_CANDIDATES])
    path = [root]
    while not scenarios.is_hopeless(root):
        level = path[-1]
        scenarios.tighten(level)
        if scenarios.is_hopeless(level):
            if level is not root:
                scenarios.cut(path.pop(), path)
        elif fixing := _next_fixing(scenarios, level):
            path.append(level.fixing(fixing))
        elif level.has_solution.all():
            scenarios.cut(scenarios.evaluate(level.candidates[0].tolist(), level), path)
    scenarios.report(root)


def _next_fixing(scenarios: Subproblems, level: Relaxation) -> Fixings:
    """The value that most subproblems choose, of a decision on which they differ."""
    held = level.has_solution
    proposed, weights = level.candidates[held], scenarios.weights[held]
    best: tuple[float, Fixings] = (-1, {})
    for position in np.flatnonzero((proposed != proposed[:1]).any(axis=0)).tolist():
        values, choice = np.unique(proposed[:, position], return_inverse=True)
        support = np.bincount(choice, weights)
        if support.max() > best[0]:
            best = support.max(), {position: int(values[support.argmax()])}
    return best[1]
