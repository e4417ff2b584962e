"""Chance constraints as rows across all scenarios."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from smzn.program.constraints import Constraint, Kind, Operand, linear
from smzn.program.risk import SLACK
from smzn.scenarios.scenario_set import Floats, Ints

_LARGEST_DENOMINATOR = 10**7
_SCALE = 1e4
"""Makes a solver's tolerance on a row of floats smaller than the checker's."""


def chance_rows(holds: Sequence[Operand], probabilities: Floats, leaves: Ints, level: float) -> list[Constraint]:
    """`holds` has each scenario's Boolean. Scenarios with equal data share a leaf, and must act alike."""
    _, examples, kinds = np.unique(leaves, return_index=True, return_inverse=True)
    pairs = enumerate(examples[kinds].tolist())
    rows = [linear(Kind.EQ, [(1, holds[own]), (-1, holds[first])], 0) for own, first in pairs if own != first]
    weights: Sequence[float]
    if denominator := _common_denominator(probabilities):
        weights = [round(probability * denominator) for probability in probabilities.tolist()]
        least: float = math.ceil((level - SLACK) * denominator)
    else:
        weights, least = (_SCALE * probabilities).tolist(), _SCALE * (level - SLACK / 2)
    return [*rows, linear(Kind.LE, [(-weight, own) for weight, own in zip(weights, holds, strict=True)], -least)]


def _common_denominator(probabilities: Floats) -> int | None:
    """Whole weights make the row exact, and suit solvers that have no floats."""
    denominator = 1
    for probability in np.unique(probabilities).tolist():
        fraction = Fraction(probability).limit_denominator(_LARGEST_DENOMINATOR)
        denominator = math.lcm(denominator, fraction.denominator)
        if denominator > _LARGEST_DENOMINATOR or not math.isclose(fraction, probability, rel_tol=1e-12):
            return None
    return denominator
