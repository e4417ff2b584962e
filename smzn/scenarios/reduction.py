"""Scenario reduction by fast forward selection (Heitsch and Römisch)."""

import heapq

import numpy as np

from smzn.scenarios.scenario_set import Floats, Ints

MOST_COMPARED = 4000
"""Scenarios. All their distances are held at once."""


def select(rows: Floats, probabilities: Floats, count: int) -> tuple[Ints, Floats]:
    """The scenarios to keep, each with the probability of those that are nearest to it.

    Each next one lowers the most the mean distance to the nearest kept scenario. Columns count by their own spread.
    """
    centred = rows - probabilities @ rows
    spreads = np.sqrt(probabilities @ centred**2)
    points = centred / np.where(np.ptp(rows, axis=0) * spreads > 0, spreads, np.inf)
    lengths = (points**2).sum(axis=1)
    distances = points @ (-2 * points.T)
    distances += lengths
    distances += lengths[:, None]
    np.sqrt(np.maximum(distances, 0, out=distances), out=distances)
    kept = [int((distances @ probabilities).argmin())]
    nearest = distances[kept[0]].copy()
    # A scenario's gain only falls as others are kept, so an old gain is a bound.
    waiting = [(-np.inf, n) for n in range(len(rows)) if n != kept[0]]
    while waiting and len(kept) < count:
        _, scenario = heapq.heappop(waiting)
        gain = float(np.maximum(nearest - distances[scenario], 0) @ probabilities)
        if waiting and -gain > waiting[0][0]:
            heapq.heappush(waiting, (-gain, scenario))
        else:
            kept.append(scenario)
            np.minimum(nearest, distances[scenario], out=nearest)
    return np.array(kept), np.bincount(distances[kept].argmin(axis=0), probabilities, len(kept)).astype(np.float64)
