"""The contract between methods and back ends. Everything is minimised."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from smzn.program.constraints import Var
from smzn.program.problem import Problem
from smzn.scenarios.scenario_set import Floats

Nogood = tuple[tuple[Var, int], ...]
"""These integer variables do not all take these values."""


class Outcome(NamedTuple):
    bound: float = -math.inf
    """Proven: no solution is below this. Infinite if there is no solution."""
    value: float = math.inf
    """Of `solution`; minus infinity if from there the objective falls without end."""
    solution: Floats | None = None
    finished: bool = False
    """False if time ran out, so that more time could tell more."""


@dataclass(frozen=True)
class Request:
    fixed: Mapping[Var, float] = field(default_factory=dict)
    nogoods: Sequence[Nogood] = ()
    """A session may go on enforcing a nogood in later requests."""
    floor: float = -math.inf
    """A bound that is already proven."""
    cutoff: float = math.inf
    """Only solutions below this are of interest."""
    gap: float = 0
    seconds: float = math.inf
    threads: int = 1
    on_progress: Callable[[Outcome], None] | None = None

    def open_nogoods(self) -> list[Nogood]:
        """The nogoods that the fixed variables leave to be satisfied, without those variables."""
        return [
            tuple(literal for literal in nogood if literal[0] not in self.fixed)
            for nogood in self.nogoods
            if all(self.fixed.get(variable, value) == value for variable, value in nogood)
        ]


class Session(Protocol):
    """A solver that holds one problem."""

    def solve(self, request: Request) -> Outcome: ...


def objective_value(problem: Problem, solution: Floats) -> float:
    return math.fsum(c * (solution[o.index] if isinstance(o, Var) else o) for c, o in problem.objective)


def as_solution(values: Sequence[float], problem: Problem) -> Floats:
    """The problem's own variables, out of a solution that may have auxiliary ones after them."""
    return np.array(values, dtype=np.float64)[: len(problem.domains)]
