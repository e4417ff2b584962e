"""Local search on the continuous first-stage decisions. With integer recourse, the consensus just misses many steps."""

import time

import numpy as np

from smzn.methods.lagrangian.oracle import Oracle
from smzn.methods.lagrangian.splitting import Splitting
from smzn.methods.ledger import Ledger
from smzn.scenarios.scenario_set import Floats

_LEAST_SHARE, _MOST_SHARE = 0.05, 0.5
"""Of the time. It earns more than the least by what it closes of the gap."""
_REWARD = 3


class Nudging:
    def __init__(self, splitting: Splitting, oracle: Oracle, ledger: Ledger) -> None:
        self._decisions, self._oracle, self._ledger = splitting.decisions, oracle, ledger
        self._rng, self._started = np.random.default_rng(0), time.monotonic()
        self._seconds = self._earned = 0.0
        self._applies = splitting.form is None or bool(splitting.form.integer.any())

    def take_turn(self, points: Floats, gap: float = 0) -> None:
        """The blocks' `points` tell how far it is worth moving."""
        decisions, spreads = self._decisions, np.ptp(points, axis=0)
        movable = np.flatnonzero(~decisions.integer & (decisions.levels == 0) & (spreads > 1e-9))
        while self._applies and len(movable) and (best := self._oracle.best) is not None and self._has_time():
            started, candidate, before = time.monotonic(), best.copy(), self._ledger.objective
            used = movable[best[movable] != decisions.lower[movable]]
            chosen = self._rng.choice(used if len(used) else movable, self._rng.integers(1, 4))
            candidate[chosen] += (
                spreads[chosen] * 10 ** self._rng.uniform(-2, -0.7) * self._rng.normal(size=len(chosen))
            )
            self._oracle.evaluate(np.clip(candidate, decisions.lower, decisions.upper), gap)
            self._seconds += time.monotonic() - started
            if self._ledger.objective < before:
                closed = (before - self._ledger.objective) / (before - self._ledger.bound)
                self._earned += _REWARD * closed * (started - self._started)

    def _has_time(self) -> bool:
        elapsed = time.monotonic() - self._started
        return self._seconds < min(_MOST_SHARE * elapsed, _LEAST_SHARE * elapsed + self._earned)
