"""Ways to cover scenarios with blocks."""

import math

import numpy as np

from smzn.scenarios.scenario_set import Ints
from smzn.scenarios.tree import Tree, distinct_rows, positions_by_label


def cover(tree: Tree, scenarios: Ints, size: int, way: str, seed: int = 0) -> list[Ints]:
    """Blocks of at most this size. Where they are cut from a row, the last is filled up with scenarios of the first."""
    if len(scenarios) <= size:
        return [scenarios]
    if way == "spread":
        return _spread(tree, scenarios, size)
    if way == "random":
        row = np.random.default_rng(seed).permutation(scenarios)
    else:
        row = scenarios[
            np.lexsort([tree.turns(level, scenarios) for level in reversed(range(tree.depth))] or [scenarios])
        ]
    return list(np.resize(row, (math.ceil(len(row) / size), size)))


def _spread(tree: Tree, scenarios: Ints, size: int) -> list[Ints]:
    """Each block is a small tree. Siblings are ordered by their data, and a block takes every so many of them."""
    turns = np.array([tree.turns(level, scenarios) for level in range(tree.depth)]).reshape(-1, len(scenarios))
    widths = (turns.max(axis=1) - turns.min(axis=1) + 1).tolist()
    taken = [1] * len(widths)
    # Knowing the far future misleads more decisions than knowing the near one.
    while growing := [
        n
        for n in reversed(range(len(widths)))
        if taken[n] < widths[n] and math.prod(taken) // taken[n] * (taken[n] + 1) <= size
    ]:
        taken[min(growing, key=taken.__getitem__)] += 1
    strides = np.ceil(np.divide(widths, taken)).astype(np.int64)
    _, labels = distinct_rows((turns % strides[:, None]).T.astype(np.float64))
    blocks = [scenarios[positions] for positions in positions_by_label(labels)]
    # Scenarios that are listed more than once can still make a block too large.
    return [block[first : first + size] for block in blocks for first in range(0, len(block), size)]
