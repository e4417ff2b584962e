"""Enters a method's policies in the ledger no more often than their checking is worth."""

import math
import time
from collections.abc import Callable

from smzn.methods import de
from smzn.methods.ledger import target_below
from smzn.methods.notebook import Notes
from smzn.methods.run import Run
from smzn.program.checker import Policy

_TIME_BETWEEN = 6
"""As a multiple of the time that the last one took."""


class Stalled(Exception):
    """Cuts cannot settle this."""


class Offering:
    def __init__(self, run: Run) -> None:
        self._run = run
        self.value = run.ledger.objective
        """Of the best policy, whether entered or not."""
        self._waiting: Callable[[], Policy] | None = None
        self._due = self._cost = 0.0

    @property
    def target(self) -> float:
        return target_below(self.value, self._run.options.gap)

    def found(self, value: float, policy: Callable[[], Policy]) -> None:
        if value < self.value:
            self.value, self._waiting = value, policy

    def prove(self, bound: float) -> None:
        """A bound that reaches the target may rest on the waiting policy, which then goes first."""
        is_last_chance = self._run.clock.remaining < _TIME_BETWEEN * self._cost + 1
        if bound >= self.target or is_last_chance or time.monotonic() > self._due:
            self.flush()
        self._run.ledger.prove(min(bound, self.value))

    def note(self, topic: str, notes: Callable[[], Notes]) -> None:
        """Notes may rest on the waiting policy too."""

        def flushed() -> Notes:
            self.flush()
            return notes()

        self._run.notebook.note(topic, flushed)

    def flush(self) -> None:
        if self._waiting:
            started = time.monotonic()
            self._run.ledger.offer(self._waiting(), is_unbounded=self.value == -math.inf)
            self._waiting, self._cost, self.value = None, time.monotonic() - started, self._run.ledger.objective
            self._due = time.monotonic() + _TIME_BETWEEN * self._cost

    def hand_over(self, reason: str) -> None:
        """To the deterministic equivalent, which settles what cuts cannot."""
        self.flush()
        if not self._run.ledger.is_settled:
            self._run.say(f"{reason}; the deterministic equivalent takes over")
            self._run.pool.rest()
            de.solve(self._run)


def search_or_hand_over(run: Run, search: Callable[[Offering], None]) -> None:
    """For a method that needs two stages, and may stall."""
    if run.program.tree.depth == 0:
        return de.solve(run)
    offering = Offering(run)
    try:
        search(offering)
    except Stalled as reason:
        offering.hand_over(str(reason))
