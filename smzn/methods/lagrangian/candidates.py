"""First stages that are worth evaluating, given what the blocks want."""

import numpy as np

from smzn.methods.lagrangian.splitting import Splitting
from smzn.scenarios.scenario_set import Floats
from smzn.scenarios.tree import distinct_rows


def candidates(splitting: Splitting, points: Floats, mean: Floats) -> list[Floats]:
    """`points` has a solution of each block, and `mean` is their consensus. Some candidates may be equal."""
    decisions, weights = splitting.decisions, splitting.weights
    is_first = decisions.levels == 0
    _, kinds = distinct_rows(points[:, is_first & decisions.integer])
    is_usual = kinds == np.bincount(kinds, weights).argmax()
    distances = (np.abs(points - mean) / np.maximum(np.ptp(points, axis=0), 1e-9))[:, is_first].sum(axis=1)
    found = [
        points[distances.argmin()],
        mean,
        points[is_usual].max(axis=0),  # enough of everything for each of them
        np.average(points[is_usual], axis=0, weights=weights[is_usual]),
        points.max(axis=0),
        points.min(axis=0),
    ]
    return [np.clip(np.where(decisions.integer, np.rint(x), x), points.min(axis=0), points.max(axis=0)) for x in found]
