"""What a solve reports, on its way and at its end. All figures are in the model's own sense."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from smzn.errors import InputError

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "unknown"]
CONFIDENCE = 0.95


@dataclass(frozen=True)
class Interval:
    """An estimate, with the ends of its confidence interval where it has one."""

    mean: float
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Sampled figures. None of them is proven."""

    objective: Interval | None = None
    """Of the policy, on fresh scenarios in which it has recourse."""
    bound: Interval | None = None
    gap: Interval | None = None
    """Relative, as `Progress.gap` is."""
    confidence: float = CONFIDENCE
    infeasible_share: float | None = None
    """Of the fresh scenarios."""
    evaluated: int = 0
    """The number of fresh scenarios."""
    samples: int
    replications: int
    sampling: str
    seed: int


@dataclass(frozen=True, kw_only=True)
class Progress:
    seconds: float
    objective: float | None
    """The value of the best policy so far."""
    bound: float | None
    """Proven: no policy is better."""

    @property
    def gap(self) -> float | None:
        if self.objective is None or self.bound is None:
            return None
        return abs(self.objective - self.bound) / max(1, abs(self.objective))


@dataclass(frozen=True, kw_only=True)
class Result(Progress):
    status: Status
    method: str
    solver: str
    scenarios: int | None
    """None, like `stages`, if time ran out before the model was compiled; also if they are drawn."""
    stages: int | None
    first_stage: dict[str, Any] | None = None
    """In the form of MiniZinc's JSON output."""
    note: str = ""
    """Why there is no policy or no proof, where more can be said than the status does."""
    estimate: Estimate | None = None
    interrupted: bool = False
    _text: Callable[[int | None], str] = field(default=lambda scenarios: "", repr=False, compare=False)
    _save: Callable[[Path], None] | None = field(default=None, repr=False, compare=False)

    def text(self, scenarios: int | None = 3) -> str:
        """The decisions as the model shows them.

        Output items that show later stages are evaluated for the first few `scenarios`; None means all.
        """
        return self._text(scenarios)

    def save_policy(self, path: str | os.PathLike[str]) -> None:
        """Writes the decisions at every node as JSON."""
        if self._save is None:
            raise InputError(f"there is no policy to save: the status is {self.status}.")
        self._save(Path(path))
