"""A worker's scenarios, sorted into kinds with the same recourse matrix and costs."""

import math
from collections.abc import Sequence

import numpy as np

from smzn.methods.lshaped.recourse import Recourse
from smzn.methods.lshaped.share import Estimate, Share, Tally
from smzn.program.linear_form import LinearForm
from smzn.program.program import Program
from smzn.scenarios.scenario_set import Floats, Ints
from smzn.scenarios.tree import distinct_rows, positions_by_label

_LEAST_KIND = 12
"""Scenarios, on average. Smaller kinds gain too little from sharing bases and duals."""
_MOST_KINDS = 2000


def joint_estimate(estimates: Sequence[Estimate]) -> Estimate:
    values, slopes, are_exact, cuts = zip(*estimates, strict=True)
    return Estimate(np.sum(values, axis=0), np.sum(slopes, axis=0), all(are_exact), [c for own in cuts for c in own])


def joint_tally(tallies: Sequence[Tally]) -> Tally:
    bounds, values, are_done = zip(*tallies, strict=True)
    if math.inf in bounds:
        return Tally(math.inf, math.inf, True)
    return Tally(sum(bounds), math.inf if math.inf in values else sum(values), all(are_done))


class Shares:
    def __init__(self, program: Program, form: LinearForm, parts: int, groups: int, solver: str) -> None:
        self._program, self._form, self._parts, self._groups, self._solver = program, form, parts, groups, solver
        self._shares: dict[int, list[tuple[Ints, Share]]] = {}

    def _of(self, part: int) -> list[tuple[Ints, Share]]:
        if part not in self._shares:
            program, everything, read = self._program, self._program.all_scenarios(), self._form.recourse_parameters()
            kinds = np.zeros_like(everything)
            if len(read):
                _, kinds = distinct_rows(np.vstack([program.numbers[0].rows(b)[:, read] for b in program.batches()]))
            count = kinds.max() + 1
            is_fixed = count <= max(1, min(_MOST_KINDS, program.count / _LEAST_KIND))
            own = np.flatnonzero((kinds if is_fixed and count > 10 * self._parts else everything) % self._parts == part)
            members = [own[positions] for positions in positions_by_label(kinds[own])] if is_fixed else [own]
            self._shares[part] = [(scenarios, self._share(scenarios, bool(is_fixed))) for scenarios in members]
        return self._shares[part]

    def _share(self, scenarios: Ints, is_fixed: bool) -> Share:
        program, weights = self._program, self._program.scenarios.probabilities(scenarios)
        recourse = Recourse(self._form, program.numbers[0].rows(scenarios), weights, is_fixed)
        return Share(recourse, weights, scenarios * self._groups // program.count, self._groups, self._solver)

    def estimate(self, part: int, first_stage: Floats, sampled: float, incumbent: Floats | None) -> Estimate:
        estimates = []
        for _, share in self._of(part):
            estimates.append(share.estimate(first_stage, sampled, incumbent))
            if estimates[-1].feasibility_cuts:
                break
        return joint_estimate(estimates)

    def solve_exactly(self, part: int, first_stage: Floats, deficit: float) -> Tally:
        shares = self._of(part)
        return joint_tally([share.solve_exactly(first_stage, deficit / len(shares)) for _, share in shares])

    def solutions(self, part: int, first_stage: Floats) -> list[tuple[Ints, Floats]]:
        return [(scenarios, share.solutions(first_stage)) for scenarios, share in self._of(part)]
