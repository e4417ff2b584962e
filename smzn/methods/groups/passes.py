"""Passes over the tree, with larger and larger blocks.

Lower bound: the blocks of a cover are solved apart, which drops the agreement between them.
Upper bound: one block decides for a node, and the subtrees that this leaves are completed in the same way.
"""

import math
from functools import partial

import numpy as np

from smzn.methods import de
from smzn.methods.groups.blocks import cover
from smzn.methods.groups.solver import BlockSolver, Effort, Stuck, Subtree
from smzn.methods.recursive import tables
from smzn.methods.run import Run, Unprovable
from smzn.program.checker import Policy
from smzn.program.program import Program
from smzn.scenarios.scenario_set import Floats, Ints
from smzn.solvers.registry import is_batch_ready
from smzn.workers.pool import shared_out

_LEAST_SIZE, _MOST_GROWTH = 8, 10
_MOST_BLOCKS, _MOST_LISTED_BLOCKS = 5000, 200
"""For each worker, in the first pass. A solver's time grows faster than its block, and that of listing does not."""
_LARGEST_BLOCK = 2_000_000
"""Variables and constraints."""
_LOOSEST_GAP = 0.003
_SCENARIOS_FOR_LANES = 50_000
_SCENARIOS_IN_A_TASK = 200
_RESTARTS = 20


def check_applies(program: Program) -> None:
    """It treats any program."""


def solve(run: Run) -> None:
    program, passes = run.program, _Passes(run)
    size, largest = run.options.bundle or 1, _LARGEST_BLOCK * program.count // de.size(program)
    is_listing = run.options.solver == "auto" and tables.may_apply(program)
    least = max(_LEAST_SIZE, program.count / run.pool.size / (_MOST_LISTED_BLOCKS if is_listing else _MOST_BLOCKS))
    while not run.options.bundle and size < least and _next_size(program, size) <= largest:
        size = _next_size(program, size)
    if not run.options.bundle and (notes := run.notebook.recall("groups")):
        size = int(notes["size"])
    elif not run.options.bundle and program.count >= _SCENARIOS_FOR_LANES and is_batch_ready():
        passes.bound_alone()
    while size < program.count and not run.ledger.is_settled:
        if not run.options.bundle:
            run.notebook.note("groups", partial(dict, size=np.array(size)))
        passes.improve_policy(size)
        passes.improve_bound(size)
        if not run.ledger.is_settled and (run.options.bundle or _next_size(program, size) > largest):
            raise Unprovable(f"blocks of {size} scenarios prove no more. A larger `--bundle` may.")
        size = _next_size(program, size)
    if not run.ledger.is_settled and not (is_listing and tables.solve(run)):
        de.solve(run)


def _next_size(program: Program, size: int) -> int:
    """That of whole subtrees where it can be, since a block that ends in the middle of one gains nothing by it."""
    subtrees = [round(program.count / program.tree.width(level)) for level in range(program.tree.depth + 1)]
    return min([_MOST_GROWTH * size, *(whole for whole in subtrees if whole > 2 * size)])


class _Passes:
    def __init__(self, run: Run) -> None:
        self._run, self._program = run, run.program
        self._probabilities = run.program.probabilities
        self._floor = run.program.objective_range.lower
        self._awkward: Ints = np.zeros(0, np.int64)
        run.pool.set_up(BlockSolver, run.program, run.options)

    def _effort(self, size: int, problems: int) -> Effort:
        """A pass that is cut short is worth little, so the problems share the time that remains."""
        ledger, clock = self._run.ledger, self._run.clock
        distance = (ledger.objective - ledger.bound) / max(1, abs(ledger.objective)) if ledger.policy else math.inf
        seconds = min(
            clock.solver_seconds, 1 + size / 20, max(0.5, 2 * clock.solver_seconds * self._run.pool.size / problems)
        )
        return Effort(size, min(_LOOSEST_GAP, distance / 10), seconds, self._awkward)

    def bound_alone(self) -> None:
        shares = np.array_split(self._program.all_scenarios(), -(-self._program.count // 20_000))
        tally = _Tally(self._run, self._floor, len(shares))
        for share, bounds in shared_out(self._run.pool, BlockSolver.bounds_alone, ((s, (s,)) for s in shares)):
            tally.add(self._probabilities[share], bounds)

    def improve_bound(self, size: int) -> None:
        run, program = self._run, self._program
        blocks = cover(program.tree, program.all_scenarios(), size, run.options.blocks)
        weights = self._probabilities / np.bincount(np.concatenate(blocks))
        step = max(1, min(_SCENARIOS_IN_A_TASK // size, len(blocks) // (8 * run.pool.size)))
        tally = _Tally(run, self._floor, -(-len(blocks) // step))

        def job(first: int) -> tuple[Floats, tuple[object, ...]]:
            own = [(block, weights[block]) for block in blocks[first : first + step]]
            return np.array([w.sum() for _, w in own]), (own, self._effort(size, len(blocks) - first + run.pool.size))

        jobs = (job(first) for first in range(0, len(blocks), step) if not run.ledger.is_settled)
        for masses, bounds in shared_out(run.pool, BlockSolver.bounds, jobs):
            tally.add(masses, np.array(bounds))

    def improve_policy(self, size: int) -> None:
        for _ in range(_RESTARTS):
            stuck = self._complete(self._effort(size, 2 * self._program.count // size))
            if np.isin(stuck, self._awkward).all():
                return
            self._awkward = np.union1d(self._awkward, stuck)

    def _complete(self, effort: Effort) -> Ints:
        """Offers a policy, or returns the scenarios for which it got stuck."""
        program, pool = self._program, self._run.pool
        rows = np.zeros((program.count, program.width))
        waiting, stuck = [Subtree(0, program.all_scenarios(), {})], np.zeros(0, np.int64)
        grain = program.count // (16 * pool.size)
        while waiting and not len(stuck):
            jobs, waiting = [(subtree, (subtree, effort, grain)) for subtree in waiting], []
            for subtree, found in shared_out(pool, BlockSolver.advance, jobs):
                if isinstance(found, Stuck):
                    stuck = np.union1d(stuck, found.scenarios)
                elif isinstance(found, list):
                    waiting += found
                else:
                    rows[subtree.scenarios] = found
        if not len(stuck):
            self._run.ledger.offer(Policy(rows))
        return stuck


class _Tally:
    """The bound of a pass. What is not solved yet counts at the objective's lowest value."""

    def __init__(self, run: Run, floor: float, parts: int) -> None:
        self._ledger, self._floor, self._parts = run.ledger, floor, parts
        self._total, self._unsolved = 0.0, 1.0

    def add(self, masses: Floats, bounds: Floats) -> None:
        counts = masses > 0
        self._total += float(masses[counts] @ np.maximum(bounds[counts], self._floor))
        self._unsolved, self._parts = self._unsolved - masses.sum(), self._parts - 1
        rest = max(self._unsolved, 1e-300) * self._floor if self._parts else 0
        self._ledger.prove(math.inf if (bounds == math.inf).any() else self._total + rest)
