"""Explains an infeasible problem by a minimal set of scenarios that no policy suits (QuickXplain, Junker 2004)."""

import contextlib
from dataclasses import replace

import numpy as np

from smzn.analysis.study import Finding, Study
from smzn.clock import Stopped
from smzn.errors import SmznError
from smzn.options import Options

_LEAST_SECONDS = 20
"""The search may take this long, and as long again as the run has taken."""
_MOST_NAMED = 20


class _Undecided(Exception):
    pass


def explained(study: Study, found: Finding) -> Finding:
    search = _Search(study, found)
    with contextlib.suppress(_Undecided, Stopped, SmznError):
        if search.smallest is None and not search.is_conflict(found.front.program.all_scenarios().tolist()):
            return replace(found, note="the other constraints can be met, but not the `chance` constraints with them.")
        search.run()
    if search.smallest is None or (len(search.smallest) == found.front.program.count and not search.is_minimal):
        return replace(found, note="no policy suits all scenarios. The search for a few that conflict did not finish.")
    numbers = sorted(scenario + 1 for scenario in search.smallest)
    return replace(found, conflict=tuple(numbers), note=_in_words(numbers, search.is_minimal))


class _Search:
    def __init__(self, study: Study, found: Finding) -> None:
        self._study, self._front, program = study, found.front, found.front.program
        aimless = [replace(s, problem=replace(s.problem, objective=())) for s in program.structures]
        self._program = replace(program.unweighted(), structures=aimless)
        self._ends = 2 * study.clock.elapsed + _LEAST_SECONDS
        self.smallest: list[int] | None = None if program.chances else program.all_scenarios().tolist()
        self.is_minimal = False

    def is_conflict(self, scenarios: list[int]) -> bool:
        study, own = self._study, self._study.options
        part = self._program.restricted(np.array(sorted(scenarios)), np.ones(len(scenarios)))
        options, seconds = Options(solver=own.solver, lifting=own.lifting), self._ends - study.clock.elapsed
        status = study.solve(self._front, part, options=options, seconds=seconds).status
        if status == "unknown":
            raise _Undecided
        if status == "infeasible" and (self.smallest is None or len(scenarios) < len(self.smallest)):
            self.smallest = scenarios
        return status == "infeasible"

    def run(self) -> None:
        """Small sets are the quickest to test, so a prefix grows until it conflicts."""
        order, size = self._extremes_first(), 1
        while size < len(order) and not self.is_conflict(order[:size]):
            size *= 4
        self.smallest, self.is_minimal = self._needed([], order[:size], False), True

    def _extremes_first(self) -> list[int]:
        """Scenarios with a column's lowest or highest value are the likeliest to conflict."""
        program, extremes = self._program, dict[int, None]()
        for wanted in program.scenarios.hull():
            is_open = np.not_equal(*program.scenarios.hull())
            for batch in program.batches():
                matches = (program.scenarios.rows(batch) == wanted) & is_open
                extremes.update(dict.fromkeys(batch[matches.argmax(axis=0)[matches.any(axis=0)]].tolist()))
                is_open &= ~matches.any(axis=0)
        return [*extremes, *(scenario for scenario in range(program.count) if scenario not in extremes)]

    def _needed(self, kept: list[int], rest: list[int], has_grown: bool) -> list[int]:
        """The least of `rest` that conflicts together with `kept`, given that all of it does."""
        if has_grown and self.is_conflict(kept):
            return []
        if len(rest) == 1:
            return rest
        first, second = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        of_second = self._needed(kept + first, second, True)
        return self._needed(kept + of_second, first, bool(of_second)) + of_second


def _in_words(numbers: list[int], is_minimal: bool) -> str:
    if len(numbers) == 1:
        return f"scenario {numbers[0]} is infeasible by itself."
    last = numbers[-1] if len(numbers) <= _MOST_NAMED else f"{len(numbers) - _MOST_NAMED + 1} more"
    named = f"scenarios {', '.join(map(str, numbers[:-1][: _MOST_NAMED - 1]))} and {last} conflict"
    if not is_minimal:
        return f"{named}: no decisions suit them all. Fewer may conflict too; that search did not finish."
    return f"{named}: no decisions suit them all, though some do once any one of them is left out."
