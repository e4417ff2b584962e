"""The main loops: cuts until the relaxation is solved, and then, with integers, candidate after candidate."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from smzn.errors import UnsupportedError
from smzn.methods import de
from smzn.methods.ledger import target_below
from smzn.methods.lshaped.listed import ListedMaster, can_be_listed
from smzn.methods.lshaped.master import Master
from smzn.methods.lshaped.share import Estimate, Shares, Tally, scenarios_of
from smzn.methods.lshaped.stabilisers import STABILISERS, TrustRegion
from smzn.methods.offering import Offering
from smzn.methods.run import Run
from smzn.program.checker import Policy
from smzn.program.linear_form import LinearForm
from smzn.program.merging import as_linear, is_linear
from smzn.program.program import Program
from smzn.scenarios.scenario_set import Floats, Ints
from smzn.solvers.registry import LINEAR_SOLVERS, open_lp

_GROUPS = 30
_SHARES = (0.02, 0.15, 1.0)
"""Of the scenarios that are solved, in turn, for a first stage that has not lost yet."""
_SERIOUS = 0.5
"""A first stage has lost once its bound is this far from what the cuts promised towards the best value."""
_WARM_UP_GAP = 1e-3
_FARTHEST = 1e9


class _Stalled(Exception):
    """Cuts cannot settle this."""


def check_applies(program: Program) -> None:
    if program.tree.depth > 1:
        raise UnsupportedError(
            "`lshaped` treats two stages, and this model has more.", "Use `--method nested` or `--method de`."
        )
    if not is_linear(program):
        raise UnsupportedError("`lshaped` needs a linear model.", "Use `--method branch` or `--method de`.")
    form = as_linear(program).form
    links = np.flatnonzero(form.levels == 0)[_links(form)]
    is_finite = form.integer[links].all() and np.isfinite(form.upper[links] - form.lower[links]).all()
    if form.integer[form.levels == 1].any() and not is_finite:
        cause = "with integer recourse, `lshaped` needs the first-stage variables that it reads to be bounded integers."
        raise UnsupportedError(cause, "Use `--method de`.")


def _links(form: LinearForm) -> Ints:
    """Among the first stage, the variables that the recourse reads."""
    return np.flatnonzero(np.isin(np.flatnonzero(form.levels == 0), form.columns[form.row_levels[form.rows] == 1]))


def solve(run: Run) -> None:
    if run.program.tree.depth == 0:
        return de.solve(run)
    offering = Offering(run)
    try:
        _Search(run, offering).solve()
    except _Stalled as reason:
        offering.hand_over(str(reason))


class _Search:
    def __init__(self, run: Run, offering: Offering) -> None:
        self._run, self._offering, self._linear = run, offering, as_linear(run.program)
        program, form = self._linear.program, self._linear.form
        self._has_integer_recourse = bool(form.integer[form.levels == 1].any())
        if run.options.solver not in LINEAR_SOLVERS and not self._has_integer_recourse:
            cause = f"`lshaped` needs duals, which `{run.options.solver}` does not give."
            raise UnsupportedError(cause, "Use `--solver highs`.")
        self._parts = min(run.pool.size, program.count)
        groups = min(run.options.cuts or _GROUPS, program.count)
        run.pool.set_up(Shares, program, form, self._parts, groups, run.options.solver)
        self._master = Master(program, form, groups, form.has_fixed_recourse)
        self._centre: Floats | None = None
        self._new_cuts = 0

    def solve(self) -> None:
        if not (self._has_integer_recourse or self._master.first_stage.integer.any()):
            self._solve_relaxation(is_exact=True)
        elif can_be_listed(self._master):
            self._solve_integers(ListedMaster(self._master))
        else:
            self._solve_relaxation(is_exact=False)
            self._solve_integers(self._master)

    def _solve_relaxation(self, is_exact: bool) -> None:
        """If it is not the problem itself, it is solved only roughly, for its cuts."""
        master, best, bound = self._master, math.inf, -math.inf
        stabiliser, box, radius = STABILISERS[self._run.options.stabiliser](master), TrustRegion(master), 1.0
        trial, is_stabilised = self._start(), True
        while trial is not None:
            promised = max(bound, master.model(trial))
            value, is_solved = self._estimate(
                trial, promised + _SERIOUS * (best - promised) if promised > -math.inf else best
            )
            stabiliser.learn(value)
            has_improved = is_solved and value < best
            if has_improved:
                best, self._centre = value, trial
                if is_exact:
                    self._found(value, trial)
            bound, lowest = master.relaxed()
            self._offering.prove(bound)
            if self._run.ledger.is_settled or (not is_exact and bound >= target_below(best, _WARM_UP_GAP)):
                return
            if not (self._new_cuts or has_improved or is_stabilised):
                raise _Stalled("the cuts make no more progress")
            anchor = trial if self._centre is None else self._centre
            trial, is_stabilised = None, self._new_cuts > 0 or has_improved
            while lowest is None:  # the master is unbounded: look farther and farther out
                radius, is_stabilised = 4 * radius, True
                if radius > _FARTHEST:
                    raise _Stalled("the first stage may be unbounded")
                lowest = (
                    box.within(anchor, radius)[1] if math.isfinite(master.model(anchor)) else self._any_first_stage()
                )
            if is_stabilised and math.isfinite(best - bound):
                trial = stabiliser.propose(anchor, best, bound)
            trial = lowest if trial is None else trial
        self._offering.prove(math.inf)

    def _start(self) -> Floats | None:
        """The solution of the expected-value problem, if it has one."""
        answer = open_lp(self._master.expected_value).solve()
        return self._master.decisions(answer.primal) if math.isfinite(answer.value) else self._any_first_stage()

    def _any_first_stage(self) -> Floats | None:
        master = self._master
        matrix = master.matrix.with_rows(*master.cuts.as_rows(0))
        answer = open_lp(replace(matrix, costs=np.zeros_like(matrix.costs))).solve()
        return master.decisions(answer.primal) if math.isfinite(answer.value) else None

    def _solve_integers(self, chooser: Master | ListedMaster) -> None:
        """Linear cuts come first. Only a candidate that they do not raise has its integer recourse solved."""
        master, offering, lowest_closed = self._master, self._offering, math.inf
        links = _links(self._linear.form)
        while not self._run.ledger.is_settled:
            bound, candidate = chooser.integral(self._run.clock.solver_seconds)
            offering.prove(min(bound, lowest_closed))
            if bound >= offering.target:
                return
            self._run.clock.check()
            if candidate is None:
                raise _Stalled("the master problem has no answer")
            promised = master.model(candidate)
            value, is_solved = self._estimate(
                candidate, promised + _SERIOUS * (offering.value - promised) if promised > -math.inf else math.inf
            )
            if is_solved and not self._has_integer_recourse and value < offering.value:
                self._centre = candidate
                self._found(value, candidate)
            elif is_solved and self._has_integer_recourse and (not self._new_cuts or offering.value == math.inf):
                lowest_closed = min(lowest_closed, self._evaluate_exactly(candidate, value))
                if bound == -math.inf and isinstance(chooser, Master) and offering.value > -math.inf:
                    raise _Stalled("the master problem is unbounded")
                chooser.exclude(candidate, links)
            elif not self._new_cuts:
                raise _Stalled("the cuts make no more progress")

    def _estimate(self, first_stage: Floats, enough: float) -> tuple[float, bool]:
        """Adds cuts. Returns a bound on the relaxed value, and whether it is the value; it stops short at `enough`."""
        cuts = self._master.cuts
        for share in _SHARES:
            estimates: list[Estimate] = self._ask("estimate", first_stage, share, self._centre)
            if broken := [cut for estimate in estimates for cut in estimate.feasibility_cuts]:
                for slopes, limit in broken:
                    cuts.add_feasibility(slopes, limit)
                self._new_cuts = sum(float(slopes @ first_stage) - limit > 1e-8 for slopes, limit in broken)
                return math.inf, False
            values = np.sum([estimate.values for estimate in estimates], axis=0)
            value, is_solved = self._master.cost(first_stage) + float(values.sum()), all(e.is_exact for e in estimates)
            if is_solved or (value >= enough and value > self._master.model(first_stage) + 1e-9 * abs(value)):
                break
        self._new_cuts = cuts.add_optimality(first_stage, values, np.sum([e.slopes for e in estimates], axis=0))
        return value, is_solved

    def _evaluate_exactly(self, candidate: Floats, bound: float) -> float:
        """Stops once the candidate has lost. Returns its bound."""
        cost, offering = self._master.cost(candidate), self._offering
        while bound < offering.target:
            tallies: list[Tally] = self._ask("solve_exactly", candidate, (offering.value - bound) / self._parts)
            if any(tally.bound == math.inf for tally in tallies):
                return math.inf
            bound = cost + sum(tally.bound for tally in tallies)
            if all(tally.is_done for tally in tallies):
                if all(tally.value < math.inf for tally in tallies):
                    self._found(cost + sum(tally.value for tally in tallies), candidate)
                    offering.flush()
                break
        return bound

    def _found(self, value: float, first_stage: Floats) -> None:
        def policy() -> Policy:
            program, form = self._linear.program, self._linear.form
            rows = np.zeros((program.count, len(form.levels)))
            rows[:, form.levels == 0] = first_stage
            for part, solutions in enumerate(self._ask("solutions", first_stage)):
                rows[scenarios_of(program, part, self._parts)[:, None], np.flatnonzero(form.levels == 1)] = solutions
            return self._linear.restore(rows)

        self._offering.found(value, policy)

    def _ask(self, question: str, *arguments: object) -> list[Any]:
        pool = self._run.pool
        for part in range(self._parts):
            pool.call(part, Shares.ask, part, question, *arguments)
        return [reply.value for reply in sorted((pool.receive() for _ in range(self._parts)), key=lambda r: r.worker)]
