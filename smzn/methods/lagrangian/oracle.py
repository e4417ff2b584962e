"""Has the workers solve the blocks: for a bound and new points, or to evaluate a first stage."""

import math
from dataclasses import replace

import numpy as np

from smzn.methods import de
from smzn.methods.lagrangian.blocks import Blocks, Replies
from smzn.methods.lagrangian.splitting import Splitting
from smzn.methods.offering import Stalled
from smzn.methods.run import Run
from smzn.scenarios.scenario_set import Floats, Truths
from smzn.solvers.registry import open_linear
from smzn.solvers.session import Request
from smzn.workers.crew import Crew

_LARGEST_POLISHED = 300_000
_REACH = 1000
"""How far out a point is sought for a block that is unbounded, relative to the points so far."""


class Oracle:
    def __init__(self, run: Run, splitting: Splitting) -> None:
        self._run, self._splitting = run, splitting
        self._crew = Crew(run.pool, len(splitting.all_weights))
        self._crew.set_up(Blocks, splitting, run.options.solver)
        self._is_block = np.arange(len(splitting.all_weights)) < len(splitting.blocks)
        self._tried: set[bytes] = set()
        self._radius = 0.0
        self.best: Floats | None = None
        """The best first stage that was evaluated."""

    def relax(self, prices: Floats, lower: Floats, upper: Floats, gap: float) -> Replies:
        """If the prices of each decision have a mean of zero, the mean of the bounds holds within these ranges."""
        found, _ = self._ask(self._is_block, prices, lower, upper, gap)
        self._radius = self._radius or _REACH * (1 + float(np.abs(found.points).max(initial=0)))
        if (is_unbounded := found.values == -math.inf).any():
            radius = self._radius
            near, _ = self._ask(is_unbounded, prices, np.maximum(lower, -radius), np.minimum(upper, radius), gap)
            found.values[is_unbounded] = near.values[is_unbounded]
            found.points[is_unbounded] = near.points[is_unbounded]
        found = Replies(*(table[self._is_block] for table in found))
        if found.bounds.max() < math.inf and not np.isfinite(found.values).all():
            raise Stalled("a scenario may be unbounded")
        return found

    def evaluate(self, candidate: Floats, gap: float = 0) -> None:
        """Enters the policy with this first stage in the ledger, if there is one. Later decisions are ignored."""
        splitting, is_first = self._splitting, self._splitting.decisions.levels == 0
        if (key := (candidate[is_first].round(9) + 0.0).tobytes()) in self._tried:
            return
        if gap <= self._run.options.gap:
            self._tried.add(key)
        is_wanted = ~self._is_block if splitting.subtrees else self._is_block
        lower, upper = np.where(is_first, candidate, -math.inf), np.where(is_first, candidate, math.inf)
        found, rows = self._ask(is_wanted, np.zeros(len(candidate)), lower, upper, gap, with_rows=True)
        if found.values[is_wanted].max() == math.inf:
            return
        value = float(splitting.all_weights[is_wanted] @ found.values[is_wanted])
        if value < self._run.ledger.objective:
            self._run.ledger.offer(splitting.policy(rows), is_unbounded=value == -math.inf)
            self.best = candidate
            self._polish(rows, value)

    def _polish(self, rows: Floats, value: float) -> None:
        """The best continuous decisions for these integers, which prices alone find only in the limit."""
        splitting, form, program = self._splitting, self._splitting.form, self._splitting.program
        is_small = de.size(program) <= _LARGEST_POLISHED and math.isfinite(value)
        if not (form and is_small and form.integer.any()) or splitting.decisions.integer.all():
            return
        everything = program.all_scenarios()
        labels = program.tree.paths(everything)
        matrix, sources = form.extensive(program.numbers[0].rows(everything), program.probabilities, labels)
        whole = np.zeros(len(matrix.costs) + 1)
        whole[sources] = rows
        lower, upper = (np.where(matrix.integer, whole[:-1], ends) for ends in (matrix.lower, matrix.upper))
        matrix = replace(matrix, lower=lower, upper=upper, integer=np.zeros(len(lower), bool))
        outcome = open_linear(matrix).solve(Request(seconds=self._run.clock.solver_seconds))
        if outcome.solution is not None and -math.inf < outcome.value < value - 1e-9 * abs(value):
            rows = np.append(outcome.solution, 0)[sources]
            self._run.ledger.offer(splitting.policy(rows))
            self.best = rows[0, np.asarray(splitting.decisions.names)]

    def _ask(
        self, is_wanted: Truths, prices: Floats, lower: Floats, upper: Floats, gap: float, with_rows: bool = False
    ) -> tuple[Replies, Floats]:
        tables = np.zeros((3, len(is_wanted), prices.shape[-1]))
        for table, given in zip(tables, (prices, lower, upper), strict=True):
            table[: len(given) if given.ndim == 2 else None] = given
        replies = self._crew.ask(Blocks.solve, gap, with_rows, each=[is_wanted, *tables])
        found = Replies(*map(self._crew.merged, zip(*(reply for reply, _ in replies), strict=True)))
        program = self._splitting.program
        rows = np.zeros((program.count * with_rows, program.width))
        for scenarios, solutions in (pair for _, pairs in replies for pair in pairs):
            rows[scenarios] = solutions
        return found, rows
