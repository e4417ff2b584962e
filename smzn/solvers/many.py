"""Solves linear problems of one shape exactly: in compiled code where that pays, and the rest one by one."""

import math
import time
from typing import NamedTuple

import numpy as np

from smzn.program.matrix import Matrix
from smzn.scenarios.scenario_set import Floats
from smzn.solvers.registry import LINEAR_SOLVERS, open_linear, open_session, open_variants, variants_pay
from smzn.solvers.session import Request, Variants

_FEW_NODES, _NODES = 200, 10_000
_ROUNDS_AHEAD = 3


class Optima(NamedTuple):
    """A row for each problem, as in an `Outcome`."""

    bounds: Floats
    values: Floats
    solutions: Floats


class Many:
    def __init__(self, matrix: Matrix, solver: str, per_round: int) -> None:
        """`per_round` is the number of problems to expect, several times over."""
        self._matrix, self._solver, self._per_round = matrix, solver, per_round
        self._variants: Variants | None = None
        self._seconds, self._solves = 0.0, 0

    def solve(self, variants: Matrix, count: int, is_short: bool = False) -> Optima:
        """Any of the matrix's numbers may have a row for each problem. The offset is left out.

        A short search may leave a problem open, with a bound below its value.
        """
        found = Optima(np.full(count, -math.inf), np.full(count, math.inf), np.zeros((count, len(variants.integer))))
        waiting = np.arange(count)
        while len(waiting) and not self._turns_to_variants():
            self._solve_one(variants, int(waiting[0]), found)
            waiting = waiting[1:]
        if self._variants and len(waiting):
            answers = self._variants.solve(variants.variants(waiting), len(waiting), _FEW_NODES if is_short else _NODES)
            found.bounds[waiting], found.values[waiting], found.solutions[waiting] = answers[:3]
            for index in () if is_short else waiting[~answers.is_settled].tolist():
                self._solve_one(variants, index, found)
        return found

    def _turns_to_variants(self) -> bool:
        ahead = _ROUNDS_AHEAD * self._per_round * self._seconds / max(2, self._solves)
        if not self._variants and self._solver == "auto" and variants_pay(self._matrix, self._seconds + ahead):
            self._variants = open_variants(self._matrix)
        return self._variants is not None

    def _solve_one(self, variants: Matrix, index: int, found: Optima) -> None:
        started, matrix = time.perf_counter(), variants.variants(index)
        is_linear = self._solver in LINEAR_SOLVERS
        session = open_linear(matrix) if is_linear else open_session(self._solver, matrix.as_problem())
        outcome = session.solve(Request())
        found.bounds[index], found.values[index] = outcome.bound, outcome.value
        if outcome.solution is not None:
            found.solutions[index] = outcome.solution
        self._seconds, self._solves = self._seconds + time.perf_counter() - started, self._solves + 1
