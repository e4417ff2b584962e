"""Explains an infeasible problem, as far as single scenarios can."""

from dataclasses import replace

import numpy as np

from smzn.methods.run import Run
from smzn.program.compose import Composer
from smzn.program.program import Program
from smzn.solvers.registry import open_session
from smzn.solvers.session import Request
from smzn.workers.pool import Desk


def infeasible_scenario(run: Run) -> int | None:
    """The first scenario that has no solution even by itself."""
    workers = min(run.pool.size, run.program.count)
    for worker, share in enumerate(np.array_split(run.program.all_scenarios(), workers)):
        run.pool.submit(worker, _search, run.program, run.options.solver, range(share[0], share[-1] + 1))
    found = [run.pool.receive().value for _ in range(workers)]
    return min((scenario for scenario in found if scenario is not None), default=None)


def _search(desk: Desk, program: Program, solver: str, scenarios: range) -> int | None:
    composer = Composer(program)
    for scenario in scenarios:
        problem = replace(composer.compose(np.array([scenario])).problem, objective=())
        if open_session(solver, problem).solve(Request()).bound == np.inf:
            return scenario
    return None
