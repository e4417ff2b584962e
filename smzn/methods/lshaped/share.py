"""What the coordinator asks of a worker. Every call names its first stage, so a new worker can answer any of them."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smzn.methods.lshaped.recourse import Evaluation, Recourse
from smzn.scenarios.scenario_set import Floats, Ints, Truths
from smzn.solvers.registry import LINEAR_SOLVERS, open_linear, open_session
from smzn.solvers.session import Outcome, Request

_TURN_SECONDS = 0.2
_WHOLE = 1e-9


class Estimate(NamedTuple):
    """For each group of scenarios, a bound on its weighted recourse, and that bound's slopes."""

    values: Floats
    slopes: Floats
    is_exact: bool
    feasibility_cuts: list[tuple[Floats, float]]


class Tally(NamedTuple):
    """Of the integer recourse, weighted."""

    bound: float
    value: float
    """Infinite until every scenario is solved."""
    is_done: bool


@dataclass
class _Exact:
    first_stage: Floats
    bounds: Floats
    values: Floats
    solutions: Floats
    is_done: Truths


class Share:
    """Scenarios that are solved together."""

    def __init__(self, recourse: Recourse, weights: Floats, groups: Ints, count: int, solver: str) -> None:
        """`groups` says, for each scenario, to which of `count` cuts it adds."""
        self._recourse, self._weights, self._groups, self._count, self._solver = (
            recourse,
            weights,
            groups,
            count,
            solver,
        )
        self._newest: Evaluation | None = None
        self._incumbent: Evaluation | None = None
        self._exact: _Exact | None = None

    def _at(self, first_stage: Floats, share: float) -> Evaluation:
        if self._newest is None or not np.array_equal(self._newest.first_stage, first_stage):
            self._newest = self._recourse.start(first_stage)
        self._recourse.refine(self._newest, share)
        return self._newest

    def _weighted(self, figures: Floats) -> Floats:
        return self._weights * np.where(self._weights > 0, figures, 0)

    def estimate(self, first_stage: Floats, share: float, incumbent: Floats | None) -> Estimate:
        if self._newest and incumbent is not None and np.array_equal(self._newest.first_stage, incumbent):
            self._incumbent = self._newest
        evaluation = self._at(first_stage, share)
        if cut := evaluation.feasibility_cut:
            return Estimate(np.zeros(self._count), np.zeros((self._count, len(first_stage))), False, [cut])
        values = np.bincount(self._groups, self._weighted(evaluation.values), self._count).astype(np.float64)
        slopes = self._recourse.slopes(evaluation, self._groups, self._count)
        return Estimate(values, slopes, bool(evaluation.is_solved.all()), [])

    def solutions(self, first_stage: Floats) -> Floats:
        if self._recourse.level.matrix.integer.any():
            while not self.solve_exactly(first_stage, math.inf).is_done:
                pass
            assert self._exact
            return self._exact.solutions
        kept = self._incumbent
        is_kept = kept and kept.is_solved.all() and np.array_equal(kept.first_stage, first_stage)
        return self._recourse.solutions(kept if kept and is_kept else self._at(first_stage, 1))

    def solve_exactly(self, first_stage: Floats, deficit: float) -> Tally:
        """The integer recourse, for a slice of time or until the bound has gained `deficit`."""
        evaluation, ends = self._at(first_stage, 1), time.monotonic() + _TURN_SECONDS
        if self._exact is None or not np.array_equal(self._exact.first_stage, first_stage):
            solutions, integer = self._recourse.solutions(evaluation), self._recourse.level.matrix.integer
            is_whole = np.abs(solutions - np.rint(solutions))[:, integer].max(axis=1) <= _WHOLE
            solutions[:, integer] = np.rint(solutions[:, integer]) + 0.0
            self._exact = _Exact(
                first_stage,
                evaluation.values.copy(),
                np.where(is_whole, evaluation.values, math.inf),
                solutions,
                is_whole,
            )
        exact = self._exact
        for scenario in np.flatnonzero(~exact.is_done).tolist():
            floor, weight = exact.bounds[scenario], self._weights[scenario]
            outcome = self._solve_one(evaluation, scenario)
            exact.bounds[scenario], exact.values[scenario], exact.is_done[scenario] = (
                max(floor, outcome.bound),
                outcome.value,
                True,
            )
            if outcome.bound == math.inf:
                return Tally(math.inf, math.inf, True)
            if outcome.solution is not None:
                exact.solutions[scenario] = outcome.solution
            deficit -= weight * (exact.bounds[scenario] - floor) if weight and math.isfinite(floor) else 0
            if deficit <= 0 or time.monotonic() > ends:
                break
        value = self._weighted(exact.values).sum() if (exact.values < math.inf).all() else math.inf
        return Tally(float(self._weighted(exact.bounds).sum()), float(value), bool(exact.is_done.all()))

    def _solve_one(self, evaluation: Evaluation, scenario: int) -> Outcome:
        level = self._recourse.level
        self._recourse.load(evaluation, scenario)
        if self._solver in LINEAR_SOLVERS:
            return open_linear(level.matrix).solve(Request())
        return open_session(self._solver, level.matrix.as_problem()).solve(Request())
