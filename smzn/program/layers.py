"""A structure as a tree sees it: the level at which each variable is decided, and the objective in terms."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from smzn.program.constraints import Constraint, Kind, Operand, Var, tidy
from smzn.program.definitions import defines, definitions
from smzn.program.partition import Partition
from smzn.program.problem import Problem
from smzn.program.program import Program, Structure
from smzn.program.ranges import is_total
from smzn.program.semantics import derive
from smzn.scenarios.scenario_set import Floats


class Cost(NamedTuple):
    """A term of the objective. The coefficient is a number or a parameter."""

    weight: float
    coefficient: Operand
    operand: Operand

    def variables(self) -> list[Var]:
        return [operand for operand in self[1:] if isinstance(operand, Var)]


@dataclass(frozen=True)
class Layers:
    problem: Problem
    """Without an objective, and without the definitions of the totals."""
    size: int
    """Of the structure: its parameters start here."""
    levels: list[int]
    costs: list[Cost]
    totals: list[tuple[Var, Constraint]]
    """Variables that only add up the objective, each after those it uses."""
    is_relaxed: bool
    """Whether the declared domain of a total is left out."""

    def add_totals(self, values: Floats) -> None:
        """`values` has a column for each variable and parameter."""
        for variable, definition in self.totals:
            values[:, variable.index] = derive(definition, variable, values)


def layers_of_program(program: Program, may_relax: bool = False) -> Layers | None:
    """None unless all scenarios share one structure, in which no decision is a later parameter."""
    structure, tree = program.structures[0], program.tree
    if len(program.structures) > 1:
        return None
    revealed = (program.reads * tree.column_levels).max(axis=1, initial=0).tolist()
    known = dict(zip(structure.parameter_variables(), revealed, strict=True))
    for _, stage, operand in structure.ports:
        if isinstance(operand, Var):
            if not structure.is_variable(operand) and known[operand] > tree.level_of(stage):
                return None
            known[operand] = min(known.get(operand, tree.depth), tree.level_of(stage))
    return layers_of(structure, known, may_relax)


def layers_of(
    structure: Structure, known: dict[Var, int], may_relax: bool = False, keeps_totals: bool = False
) -> Layers:
    """`known` has the levels of the parameters and of the declared variables."""
    problem = structure.problem
    stated, levels = set(known), _with_defined(problem, known)
    uses: dict[Var, set[int]] = defaultdict(set)
    for position, constraint in enumerate(problem.constraints):
        for variable in constraint.variables():
            uses[variable].add(position)
    waiting = [Cost(weight, 1, operand) for weight, operand in problem.objective]
    costs, totals, spelled_out, is_relaxed = (
        list[Cost](),
        list[tuple[Var, Constraint]](),
        dict[Var, Constraint](),
        False,
    )
    dropped: set[int] = set()
    while waiting:
        cost = waiting.pop()
        total = cost.operand
        if (
            isinstance(total, Var)
            and not keeps_totals
            and structure.is_variable(total)
            and len(uses[total] - dropped) == 1
        ):
            (position,) = uses[total] - dropped
            definition = problem.constraints[position]
            spanned = {levels.get(variable, 0) for variable in definition.variables() if variable is not total}
            is_timely = total not in stated or levels[total] >= max([0, *spanned])
            is_plain = not isinstance(cost.coefficient, Var) and all(
                total not in other.variables() or not isinstance(other.coefficient, Var) for other in costs + waiting
            )
            if (
                definition.kind is Kind.EQ
                and definition.is_row
                and defines(definition, total)
                and is_timely
                and is_plain
            ):
                is_free = is_total(problem, definition, total)
                if is_free or (may_relax and len(spanned) > 1 and not totals):
                    dropped.add(position)
                    totals.append((total, definition))
                    spelled_out[total], is_relaxed = definition, is_relaxed or not is_free
                    waiting += [other for other in costs if other.operand is total]
                    costs = [other for other in costs if other.operand is not total]
        if isinstance(total, Var) and total in spelled_out:
            waiting += _spelled_out(cost, total, spelled_out[total])
        else:
            costs.append(cost)
    kept = [constraint for position, constraint in enumerate(problem.constraints) if position not in dropped]
    completed = _with_helpers(len(problem.domains), [*kept, *costs], levels)
    for total, definition in reversed(totals):
        completed[total.index] = max(completed[variable.index] for variable in definition.variables())
    return Layers(Problem(problem.domains, kept), structure.size, completed, costs, totals[::-1], is_relaxed)


def _spelled_out(cost: Cost, total: Var, definition: Constraint) -> list[Cost]:
    coefficients, operands, (rhs,) = definition.args
    own = coefficients[operands.index(total)]
    assert not isinstance(own, Var) and not isinstance(cost.coefficient, Var)
    weight = tidy(-cost.weight * cost.coefficient / own)
    pairs = zip((*coefficients, -1), (*operands, rhs), strict=True)
    return [Cost(weight, coefficient, operand) for coefficient, operand in pairs if operand not in (total, 0)]


def _with_defined(problem: Problem, known: dict[Var, int]) -> dict[Var, int]:
    """An integer helper is known as soon as what defines it is."""
    levels = dict(known)
    for level in sorted(set(known.values()))[:-1]:
        settled = {variable for variable, own in levels.items() if own <= level}
        usable = [
            position
            for position, constraint in enumerate(problem.constraints)
            if all(v in settled or (v not in levels and problem.domain(v).integer) for v in constraint.variables())
        ]
        levels.update((variable, level) for variable, _ in definitions(problem, settled, usable))
    return levels


def _with_helpers(count: int, items: Sequence[Constraint | Cost], levels: dict[Var, int]) -> list[int]:
    """Any other helper can be chosen once all is known that it is tied to."""
    tied, latest = Partition(count), [0] * count
    for item in items:
        tied.join(variable.index for variable in item.variables() if variable not in levels)
    for item in items:
        if helper := next((variable for variable in item.variables() if variable not in levels), None):
            root = tied.root(helper.index)
            latest[root] = max(latest[root], *(levels.get(variable, 0) for variable in item.variables()))
    return [levels.get(Var(index), latest[tied.root(index)]) for index in range(count)]
