"""Tells when a method has stopped closing the gap."""

import math
import time

from smzn.methods.ledger import Ledger

_LEAST_PROGRESS = 0.25
"""Of the gap, each time that the method's running time doubles."""


class StallWatch:
    def __init__(self, ledger: Ledger, patience: float) -> None:
        """The first verdict is due after `patience` seconds."""
        self._ledger, self._started, self._due = ledger, time.monotonic(), patience / 2
        self._marks: tuple[float, float] | None = None
        self._has_stalled = False

    def has_stalled(self) -> bool:
        if not self._has_stalled and time.monotonic() - self._started >= self._due:
            marks, self._due = (self._ledger.bound, self._ledger.objective), 2 * self._due
            self._has_stalled = self._marks is not None and not _is_progress(self._marks, marks)
            self._marks = marks
        return self._has_stalled


def _is_progress(before: tuple[float, float], after: tuple[float, float]) -> bool:
    if math.isfinite(gap := before[1] - before[0]):
        return after[1] - after[0] <= (1 - _LEAST_PROGRESS) * gap
    return before != after
