"""The independent check that every reported policy passes. It shares nothing with the back ends."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from smzn.errors import SolverError
from smzn.program.constraints import LINEAR, Kind, Var
from smzn.program.problem import Problem
from smzn.program.program import Key, Program
from smzn.program.semantics import TOLERANCE, Truths, columns, holds
from smzn.scenarios.scenario_set import Floats, Ints


@dataclass(frozen=True)
class Policy:
    """For each scenario, the values of its structure's true variables.

    One matrix holds them all; a structure with fewer variables leaves the last columns unused.
    """

    values: Floats

    def ports(self, program: Program, scenario: int) -> dict[Key, float]:
        scenarios = np.array([scenario])
        ((index, _),) = program.groups(scenarios)
        ports = program.structures[index].ports
        row = columns([port.operand for port in ports], self.with_parameters(program, index, scenarios))[0]
        return {port.key: value for port, value in zip(ports, row.tolist(), strict=True)}

    def first_stage(self, program: Program) -> Floats:
        ports = self.ports(program, 0)
        return np.array([ports[key] for key in program.first_stage], dtype=np.float64)

    def with_parameters(self, program: Program, structure: int, scenarios: Ints) -> Floats:
        own = self.values[scenarios, : program.structures[structure].size]
        return np.asfortranarray(np.hstack([own, program.numbers[structure].rows(scenarios)]))


def check(program: Program, policy: Policy) -> float:
    """The policy's expected objective, recomputed. Raises unless it is feasible and non-anticipative."""
    everything = program.all_scenarios()
    objectives = np.zeros(program.count)
    shared: dict[tuple[Key, int], list[tuple[Ints, Floats]]] = {}
    for index, scenarios in program.groups(everything):
        structure = program.structures[index]
        values = policy.with_parameters(program, index, scenarios)
        for what, satisfied in conditions(structure.problem, values):
            if not satisfied.all():
                _reject(f"it breaks {what} in scenario {scenarios[np.argmin(satisfied)] + 1}")
        for weight, operand in structure.problem.objective:
            objectives[scenarios] += weight * columns([operand], values)[:, 0]
        for key, stage, operand in structure.ports:
            if program.is_shared(stage):
                shared.setdefault((key, stage), []).append((scenarios, columns([operand], values)[:, 0]))
    _check_non_anticipativity(program, shared)
    return math.fsum(program.scenarios.probabilities(everything) * objectives)


def conditions(problem: Problem, values: Floats, tolerance: float = TOLERANCE) -> Iterator[tuple[str, Truths]]:
    """Each requirement of the problem, and the rows of `values` that meet it."""
    for index, (lower, upper, integer) in enumerate(problem.domains):
        value = values[:, index]
        slack = 0 if integer else tolerance * np.maximum(1, np.abs(value))
        inside = (lower - slack <= value) & (value <= upper + slack)
        yield "a variable's domain", inside & (value == np.rint(value)) if integer else inside
    for constraint in problem.constraints:
        exact = all(problem.domain(operand).integer for arg in constraint.args for operand in arg)
        if constraint.kind not in LINEAR and isinstance(constraint.result, Var):
            exact = exact and problem.domain(constraint.result).integer
        exact = exact and constraint.kind is not Kind.QUOTIENT
        yield f"a constraint of kind `{constraint.kind}`", holds(constraint, values, 0 if exact else tolerance)


def _check_non_anticipativity(program: Program, shared: dict[tuple[Key, int], list[tuple[Ints, Floats]]]) -> None:
    nodes = {s: program.scenarios.nodes(s, program.all_scenarios()) for s in {stage for _, stage in shared}}
    for (key, stage), parts in shared.items():
        node = np.concatenate([nodes[stage][scenarios] for scenarios, _ in parts])
        value = np.concatenate([values for _, values in parts])
        chosen = np.empty(node.max() + 1)
        chosen[node] = value
        slack = 0 if (value == np.rint(value)).all() else TOLERANCE * np.maximum(1, np.abs(value))
        if (np.abs(chosen[node] - value) > slack).any():
            _reject(f"`{key.name}` uses what is not yet known at stage {stage}")


def _reject(reason: str) -> None:
    raise SolverError(
        f"the solver returned a policy that fails smzn's own check: {reason}.",
        "Try another `--solver`. Very large or very small numbers are the usual cause.",
    )
