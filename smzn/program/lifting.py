"""Lifting: what any scenario demands of the first stage alone, every subproblem may assume."""

import numpy as np

from smzn.clock import Clock
from smzn.program.builder import Builder
from smzn.program.compose import Plan
from smzn.program.constraints import Var
from smzn.program.definitions import definitions
from smzn.program.problem import Domain, Problem
from smzn.program.program import Port, Program, Structure
from smzn.program.ranges import is_total


def lift(program: Program, clock: Clock) -> Problem:
    """The first-stage constraints of all scenarios, each once. Its first variables are the first stage."""
    builder = Builder()
    targets = [builder.variable(Domain()) for _ in program.first_stage]
    for index, scenarios in program.groups(program.all_scenarios()):
        structure = program.structures[index]
        part, used = _first_stage_part(structure, program.first_stage_ports(structure))
        plan = Plan.sharing(part, list(part.ports))
        rows = program.numbers[index].rows(scenarios if used else scenarios[:1])
        distinct = np.sort(np.unique(rows[:, used], axis=0, return_index=True)[1]) if used else [0]
        for parameters in rows[distinct].tolist():
            clock.check()
            plan.copy(builder, targets, parameters)
    return builder.problem()


def _first_stage_part(structure: Structure, ports: list[Port]) -> tuple[Structure, list[int]]:
    """The constraints on the first stage and on what it defines, and the parameters that these use."""
    problem = structure.problem
    first = {port.operand for port in ports if isinstance(port.operand, Var)}
    derived = definitions(problem, [*first, *structure.parameter_variables()])
    known = {*first, *structure.parameter_variables(), *(variable for variable, _ in derived)}
    defining = {position for _, position in derived}
    kept = [
        constraint
        for position, constraint in enumerate(problem.constraints)
        if position not in defining and known.issuperset(constraint.variables())
    ]
    needed = first.union(*(constraint.variables() for constraint in kept))
    for variable, position in reversed(derived):
        definition = problem.constraints[position]
        if variable in needed or not is_total(problem, definition, variable):
            kept.append(definition)
            needed.update(definition.variables())

    part = Structure(Problem(problem.domains, kept), tuple(ports)).compacted(structure.parameter_variables())
    return part, [variable.index - structure.size for variable in needed if variable.index >= structure.size]
