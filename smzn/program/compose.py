"""Deterministic problems made of scenarios: one scenario, a bundle, or the deterministic equivalent."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smzn.clock import Clock
from smzn.program.builder import Builder
from smzn.program.constraints import Constraint, Operand, Var, resolve, tidy
from smzn.program.definitions import Definition, definitions
from smzn.program.problem import Domain, Problem
from smzn.program.program import Port, Program, Structure
from smzn.scenarios.scenario_set import Floats, Ints


@dataclass(frozen=True)
class Composition:
    """A problem whose objective is the expectation given that one of its scenarios happens."""

    problem: Problem
    sources: Ints
    """For each scenario, the problem's variable behind each variable of its structure."""

    def scenario_values(self, solution: Floats) -> Floats:
        """Rows for a `Policy`."""
        return np.append(solution, 0)[self.sources]


class Plan(NamedTuple):
    """How to copy a structure. What follows from shared variables alone is shared as well."""

    structure: Structure
    ports: list[Port]
    derived: list[Definition]
    rest: list[Constraint]

    @staticmethod
    def sharing(structure: Structure, ports: list[Port]) -> "Plan":
        shared = [port.operand for port in ports if isinstance(port.operand, Var)]
        derived = definitions(structure.problem, [*shared, *structure.parameter_variables()])
        used = {position for _, position in derived}
        rest = [c for position, c in enumerate(structure.problem.constraints) if position not in used]
        return Plan(structure, ports, derived, rest)

    def copy(self, builder: Builder, targets: Sequence[Var], parameters: Sequence[float]) -> list[Operand]:
        """Posts one scenario's constraints, with `targets` for the ports. Returns the variables' images."""
        problem, size = self.structure.problem, self.structure.size
        image: list[Operand] = [*[0] * size, *map(tidy, parameters)]
        unplaced = [True] * size
        for (_, _, operand), target in zip(self.ports, targets, strict=True):
            if isinstance(operand, Var) and operand.index < size and unplaced[operand.index]:
                image[operand.index], unplaced[operand.index] = target, False
                builder.restrict(target, problem.domains[operand.index])
            else:
                builder.restrict(target, Domain(integer=problem.domain(operand).integer))
                builder.equate(target, resolve(operand, image))
        for variable, position in self.derived:
            domain = problem.domains[variable.index]
            image[variable.index] = builder.define(problem.constraints[position], variable, image, domain)
            unplaced[variable.index] = False
        for index in range(size):
            if unplaced[index]:
                image[index] = builder.variable(problem.domains[index])
        for constraint in self.rest:
            builder.post(constraint.substitute(image))
        return image


class Composer:
    def __init__(self, program: Program, lifted: Problem | None = None) -> None:
        """`lifted` is a problem over the first stage that every composition is to include."""
        self._program = program
        self._plans: dict[int, Plan] = {}
        self._width = max(structure.size for structure in program.structures)
        self._lifted = None
        if lifted is not None:
            ports = [Port(key, 1, Var(index)) for key, index in program.first_stage.items()]
            self._lifted = Plan.sharing(Structure(lifted, tuple(ports)), ports)

    def compose(self, scenarios: Ints, clock: Clock | None = None) -> Composition:
        program, builder = self._program, Builder()
        shared: dict[Hashable, Var] = {(key, 0): builder.variable(Domain()) for key in program.first_stage}
        if self._lifted:
            self._lifted.copy(builder, list(shared.values()), ())
        weights = program.scenarios.probabilities(scenarios)
        weights = weights / (weights.sum() or 1)
        sources = np.full((len(scenarios), self._width), -1)
        for index, positions in program.groups(scenarios):
            plan, members = self._plan(index), scenarios[positions]
            nodes = {s: program.scenarios.nodes(s, members).tolist() for s in {p.stage for p in plan.ports}}
            for row, parameters in enumerate(program.numbers[index].rows(members).tolist()):
                if clock:
                    clock.check()
                targets = []
                for key, stage, _ in plan.ports:
                    if (place := (key, nodes[stage][row])) not in shared:
                        shared[place] = builder.variable(Domain())
                    targets.append(shared[place])
                image = plan.copy(builder, targets, parameters)
                _add_goal(builder, plan.structure.problem, image, float(weights[positions[row]]))
                own = [operand.index for operand in image if isinstance(operand, Var)]
                sources[positions[row], : len(own)] = own
        return Composition(builder.problem(), sources)

    def _plan(self, index: int) -> Plan:
        if index not in self._plans:
            structure = self._program.structures[index]
            ports = [port for port in structure.ports if self._program.is_shared(port.stage)]
            self._plans[index] = Plan.sharing(structure, ports)
        return self._plans[index]


def bundles(scenarios: int, size: int) -> list[Ints]:
    """Scenarios that are far apart in the file tend to differ most, and such bundles give the best bounds."""
    count = -(-scenarios // size)
    return [np.arange(first, scenarios, count) for first in range(count)]


def _add_goal(builder: Builder, problem: Problem, image: Sequence[Operand], weight: float) -> None:
    builder.objective += [(weight * c, resolve(operand, image)) for c, operand in problem.objective]
    for search in problem.search:
        builder.search[search._replace(operands=tuple(resolve(o, image) for o in search.operands))] = None
