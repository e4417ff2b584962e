"""Local search on the continuous first-stage decisions. With integer recourse, the consensus just misses many steps."""

import time

import numpy as np

from smzn.methods.lagrangian.oracle import Oracle
from smzn.methods.lagrangian.splitting import Splitting
from smzn.scenarios.scenario_set import Floats

_LEAST_SHARE, _MOST_SHARE = 0.03, 0.5
"""Of the time. It gets much while it pays."""


class Nudging:
    def __init__(self, splitting: Splitting, oracle: Oracle) -> None:
        self._decisions, self._oracle = splitting.decisions, oracle
        self._rng, self._started = np.random.default_rng(0), time.monotonic()
        self._seconds = self._improved_after = 0.0
        self._applies = splitting.form is None or bool(splitting.form.integer.any())

    def take_turn(self, points: Floats, gap: float = 0) -> None:
        """The blocks' `points` tell how far it is worth moving."""
        decisions, spreads = self._decisions, np.ptp(points, axis=0)
        movable = np.flatnonzero(~decisions.integer & (decisions.levels == 0) & (spreads > 1e-9))
        while self._applies and len(movable) and (best := self._oracle.best) is not None and self._has_time():
            started, candidate = time.monotonic(), best.copy()
            used = movable[best[movable] != decisions.lower[movable]]
            chosen = self._rng.choice(used if len(used) else movable, self._rng.integers(1, 4))
            candidate[chosen] += (
                spreads[chosen] * 10 ** self._rng.uniform(-2, -0.7) * self._rng.normal(size=len(chosen))
            )
            self._oracle.evaluate(np.clip(candidate, decisions.lower, decisions.upper), gap)
            self._seconds += time.monotonic() - started
            if self._oracle.best is not best:
                self._improved_after = time.monotonic() - self._started

    def _has_time(self) -> bool:
        elapsed = time.monotonic() - self._started
        freshness = 1 if not self._improved_after and elapsed < 10 else self._improved_after / elapsed
        return self._seconds < elapsed * (_LEAST_SHARE + (_MOST_SHARE - _LEAST_SHARE) * freshness)
