"""A worker's scenarios, each with the cuts that convexify its recourse over boxes of the first stage."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smzn.methods.abc.disjunctions import DISJUNCTIONS, most_fractional
from smzn.methods.abc.separation import separate
from smzn.methods.level_lp import LevelLp
from smzn.options import Options
from smzn.program.linear_form import LinearForm
from smzn.program.program import Program
from smzn.scenarios.scenario_set import Floats, Ints, Truths
from smzn.solvers.many import Many

_MOST_LEAVES = 24


class Cut(NamedTuple):
    box: Floats
    """It holds while the linked first-stage variables are within, and so for all descendants of its node."""
    coefficients: Floats
    limit: float

    def holds_in(self, box: Floats) -> bool:
        return bool((self.box[0] <= box[0]).all() and (box[1] <= self.box[1]).all())


class Approximation(NamedTuple):
    """A row for each scenario."""

    bounds: Floats
    """Infinite where there is no recourse. The slopes are then those of a feasibility cut."""
    slopes: Floats
    misses: Floats
    """By how much the point breaks that cut."""
    values: Floats
    """Of the solutions; infinite where none was found."""
    solutions: Floats


class Convexifier:
    def __init__(self, scenarios: Ints, program: Program, form: LinearForm, options: Options) -> None:
        self._form, self._parameters, self._links = form, program.numbers[0].rows(scenarios), form.links()
        self._disjunction, self._cuts = DISJUNCTIONS[options.disjunctions], [list[Cut]() for _ in scenarios]
        self._many = Many(self._level(0).matrix, options.solver, len(scenarios))

    def _level(self, scenario: int) -> LevelLp:
        level = LevelLp(self._form, 1, self._links, self._parameters[scenario])
        level.set_limits(self._form.limits.at(self._parameters[scenario, None], level.rows)[0])
        level.set_costs(np.arange(len(self._links)), np.zeros(len(self._links)))  # the master has their mean
        return level

    def approximate(self, point: Floats, box: Floats, most_cuts: int) -> Approximation:
        """At these values of the linked variables. In a box of one point, the recourse is solved outright."""
        count, width = len(self._cuts), int((self._form.levels == 1).sum())
        found = Approximation(
            np.zeros(count),
            np.zeros((count, len(point))),
            np.zeros(count),
            np.full(count, math.inf),
            np.zeros((count, width)),
        )
        for scenario in range(count):
            level = self._level(scenario)
            whole = np.array([level.matrix.lower, level.matrix.upper])
            whole[:, : len(point)] = box
            level.set_state(point)
            if (box[0] == box[1]).all():
                bounds, values, solutions = self._many.solve(replace(level.matrix, offset=0), 1)
                found.bounds[scenario], found.misses[scenario] = bounds[0], 1
                found.values[scenario], found.solutions[scenario] = values[0], solutions[0, len(point) :]
            else:
                self._convexify(scenario, level, whole, most_cuts, found)
            if found.bounds[scenario] == math.inf:
                break
        return found

    def _convexify(self, scenario: int, level: LevelLp, whole: Floats, most_cuts: int, found: Approximation) -> None:
        matrix, size = level.matrix, len(self._links)
        integer, box = matrix.integer & (np.arange(len(matrix.integer)) >= size), whole[:, :size]
        rows = np.zeros((len(level.rows), len(integer)))
        rows[matrix.rows, matrix.columns] = matrix.entries
        cuts = [*zip(rows, matrix.row_upper, strict=True)]
        cuts += zip(-rows[level.is_equation], -matrix.row_upper[level.is_equation], strict=True)
        for _, coefficients, limit in filter(lambda cut: cut.holds_in(box), self._cuts[scenario]):
            level.require(coefficients, limit)
            cuts.append((coefficients, limit))
        answer, disjunction = level.lp.solve(), None
        for _ in range(most_cuts):
            if not math.isfinite(answer.value) or most_fractional(answer.primal, integer) is None:
                break
            disjunction = disjunction or self._disjunction(level.lp, whole, integer, _MOST_LEAVES)
            boxes = disjunction.excluding(answer.primal)
            rows, limits = (
                np.array([c for c, _ in cuts]).reshape(-1, len(integer)),
                np.array([limit for _, limit in cuts]),
            )
            if boxes is None or not len(boxes) or (cut := separate(rows, limits, boxes, answer.primal)) is None:
                break
            level.require(*cut)
            cuts.append(cut)
            self._cuts[scenario].append(Cut(box, *cut))
            answer = level.lp.solve()
        found.bounds[scenario], solution = answer.value, disjunction.solution if disjunction else None
        if answer.value == math.inf:
            broken = level.infeasibility()
            found.slopes[scenario], found.misses[scenario] = broken.reduced_costs()[:size], broken.value
        elif answer.value > -math.inf:
            found.slopes[scenario] = answer.reduced_costs()[:size]
            solution = answer.primal if most_fractional(answer.primal, integer) is None else solution
        if solution is not None and (solution := _tidied(level, solution, integer)) is not None:
            found.values[scenario], found.solutions[scenario] = matrix.costs @ solution, solution[size:]


def _tidied(level: LevelLp, solution: Floats, integer: Truths) -> Floats | None:
    """With the integers rounded, and the rest solved again for them."""
    columns = np.flatnonzero(integer)
    level.lp.set_bounds(columns, whole := np.rint(solution[columns]) + 0.0, whole)
    if not math.isfinite((answer := level.lp.solve()).value):
        return None
    answer.primal[columns] = whole
    return answer.primal
