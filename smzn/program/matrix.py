"""One linear problem as arrays, which is how linear solvers want it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from smzn.program.constraints import Kind
from smzn.program.problem import Problem
from smzn.scenarios.scenario_set import Floats, Ints, Truths


@dataclass(frozen=True)
class Matrix:
    """Minimise `costs @ x + offset`. The entries are sorted by row, and no place has two."""

    lower: Floats
    upper: Floats
    integer: Truths
    costs: Floats
    offset: float
    rows: Ints
    columns: Ints
    entries: Floats
    row_lower: Floats
    row_upper: Floats

    @staticmethod
    def of(problem: Problem) -> "Matrix":
        """The problem must be linear."""
        lower, upper, integer = np.array(problem.domains, dtype=np.float64).reshape(-1, 3).T.copy()
        parts = [constraint.linear_parts() for constraint in problem.constraints]
        limits = np.array([rhs for _, rhs in parts], dtype=np.float64)
        (objective, offset), costs = problem.objective_parts(), np.zeros(len(lower))
        costs[[variable.index for _, variable in objective]] = [c for c, _ in objective]
        return Matrix(
            lower=lower,
            upper=upper,
            integer=integer.astype(bool),
            costs=costs,
            offset=offset,
            rows=np.repeat(np.arange(len(parts)), [len(terms) for terms, _ in parts]),
            columns=np.array([variable.index for terms, _ in parts for _, variable in terms], dtype=np.int64),
            entries=np.array([c for terms, _ in parts for c, _ in terms], dtype=np.float64),
            row_lower=np.where([c.kind is Kind.EQ for c in problem.constraints], limits, -math.inf),
            row_upper=limits,
        )

    def relaxed(self) -> "Matrix":
        return replace(self, integer=np.zeros_like(self.integer))

    @property
    def has_whole_objective(self) -> bool:
        return bool((self.integer & (self.costs % 1 == 0))[self.costs != 0].all()) and self.offset % 1 == 0
