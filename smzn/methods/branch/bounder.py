"""Bounds on a box, from whichever of the relaxation and the lanes is paying its way."""

import math
import time
from dataclasses import dataclass

from smzn.scenarios.scenario_set import Floats
from smzn.solvers.session import Batch

_SEARCH_ROUNDS = 100
"""A block's budget at an inner node, in readings of its whole network."""
_TRIAL_SHARE = 0.03
"""Of the time, for trying a technique that has not been paying."""


@dataclass
class _Technique:
    budget: int | None
    """For the lanes; None for the relaxation."""
    gain: float = 0
    """The share of the distance to the target that it has closed, summed over its uses."""
    seconds: float = 0

    @property
    def rate(self) -> float:
        return self.gain / self.seconds if self.seconds else math.inf


class Bounder:
    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._techniques = [_Technique(None)] * batch.has_relaxation + [_Technique(_SEARCH_ROUNDS * batch.size)]

    def tighten(self, floors: Floats, bound: float, target: float) -> float:
        """For the box in focus."""
        best = max(technique.rate for technique in self._techniques)
        spent = sum(technique.seconds for technique in self._techniques)
        for technique in self._techniques:
            if bound >= target or (technique.rate < 0.1 * best and technique.seconds > _TRIAL_SHARE * spent):
                continue
            started, before = time.perf_counter(), bound
            if technique.budget is None:
                self._batch.relax(floors, target, is_thorough=False)
            else:
                self._batch.search(floors, target, technique.budget)
            bound = max(bound, self._batch.expected(floors))
            if math.isfinite(before):
                distance = min(target - before, 0.1 * max(1, abs(before)) if target == math.inf else math.inf)
                technique.gain += min(1, (bound - before) / distance)
                technique.seconds += time.perf_counter() - started
        return bound
