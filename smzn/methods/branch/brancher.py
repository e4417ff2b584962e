"""What to branch on: the choice whose branches have so far raised the bound the most."""

import math
from collections.abc import Sequence

import numpy as np

from smzn.scenarios.scenario_set import Floats

_MOST_BRANCHES = 12
"""An integer with more values than this is halved."""
_MEMORY = 0.9
_POWER = 2


class Brancher:
    """A choice is one decision, or a group of Booleans of which exactly one is true."""

    def __init__(self, decisions: int, groups: Sequence[Sequence[int]]) -> None:
        grouped = {member for group in groups for member in group}
        self.choices = [*map(list, groups), *([n] for n in range(decisions) if n not in grouped)]
        self._members = np.array([member for choice in self.choices for member in choice], np.int64)
        self._starts = np.cumsum([0, *map(len, self.choices)])[:-1]
        self._merit = np.full(len(self.choices), math.inf)  # so that each is tried once

    def choose(self, box: Floats) -> int:
        is_open = np.logical_or.reduceat((box[0] < box[1])[self._members], self._starts)
        return int(np.where(is_open, self._merit, -math.inf).argmax())

    def branches(self, box: Floats, choice: int) -> list[Floats]:
        members = self.choices[choice]
        if len(members) > 1:
            parts = [(member, 1.0, 1.0) for member in members if box[1, member] == 1]
        else:
            lower, upper = box[:, members[0]].tolist()
            middle = (lower + upper) // 2
            ranges = [(lower, middle), (middle + 1, upper)]
            if upper - lower < _MOST_BRANCHES:
                ranges = [(lower + n, lower + n) for n in range(int(upper - lower) + 1)]
            parts = [(members[0], low, high) for low, high in ranges]
        boxes = [box.copy() for _ in parts]
        for branch, (decision, low, high) in zip(boxes, parts, strict=True):
            branch[0, decision], branch[1, decision] = low, high
        return boxes

    def learn(self, choice: int, bound: float, bounds: Sequence[float], target: float) -> float:
        """A subtree is taken to grow with a power of the distance from its bound to the target."""
        if not math.isfinite(bound) or not bounds:
            merit = 0.0
        else:
            distance = target - bound if math.isfinite(target) else 0.1 * max(1, abs(bound))
            remaining = sum(max(0, 1 - (child - bound) / distance) ** _POWER for child in bounds) / len(bounds)
            merit = 1 - remaining
        known = self._merit[choice]
        self._merit[choice] = merit if known == math.inf else _MEMORY * known + (1 - _MEMORY) * merit
        return merit
