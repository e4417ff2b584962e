"""States a risk objective as an expectation, with a threshold that is one more first-stage decision.

The worst case is the lowest threshold that no scenario exceeds. The value at risk is the lowest that holds as a chance
constraint. CVaR is the threshold plus the scaled mean excess over it (Rockafellar and Uryasev).
"""

from dataclasses import replace

import numpy as np

from smzn.errors import UnsupportedError
from smzn.program.checker import Policy
from smzn.program.compose import Composer
from smzn.program.constraints import Kind, Operand, Var, linear, tidy
from smzn.program.problem import Domain
from smzn.program.program import Key, Port, Program, Structure
from smzn.program.ranges import hull, sum_range, with_finite_bounds
from smzn.program.risk import EXPECTED, Risk

THRESHOLD, _WITHIN = Key("risk_threshold", "#"), Key("within_threshold", "#")


def neutral(program: Program) -> Program:
    """It has the same optimum. Its structures have two more variables, after their own."""
    risk = program.risk
    if risk.is_neutral:
        return program
    if risk.kind == "cvar" and risk.level == 1:  # any tail that lies within the rarest scenario is the same
        probabilities = program.probabilities
        risk = replace(risk, level=1 - probabilities[probabilities > 0].min())
    span = program.objective_range
    if risk.kind == "value_at_risk" and not span.is_bounded:
        span = _finite_span(program)
    structures = [_with_threshold(structure, risk, span, program.stages) for structure in program.structures]
    chances = {**program.chances, _WITHIN: risk.level} if risk.kind == "value_at_risk" else program.chances
    return replace(program, structures=structures, risk=EXPECTED, chances=chances)


def without_threshold(program: Program, policy: Policy) -> Policy:
    """The program's own policy, from one of `neutral(program)`."""
    return Policy(policy.values[:, : program.width])


def _finite_span(program: Program) -> Domain:
    composer, spans = Composer(program), []
    for scenario in program.all_scenarios()[:, None]:
        problem = with_finite_bounds(composer.compose(scenario, np.ones(1)).problem)
        spans.append(sum_range(problem, problem.objective))
    if not (span := hull(spans)).is_bounded:
        remedy = "Give its variables domains, or give the objective one, as in `var -1e6..1e6: cost = ...`."
        raise UnsupportedError("`value_at_risk` needs an objective with finite bounds here.", remedy)
    return span


def _with_threshold(structure: Structure, risk: Risk, span: Domain, last_stage: int) -> Structure:
    threshold, second = Var(structure.size), Var(structure.size + 1)
    width, objective, ports = span.upper - span.lower, list[tuple[float, Operand]](), [Port(THRESHOLD, 1, threshold)]
    second_domain = Domain(
        0, {"cvar": width, "value_at_risk": 1}.get(risk.kind, 0), span.integer or risk.kind != "cvar"
    )
    structure = structure.with_variables([span, second_domain])
    problem = structure.problem
    excess: list[tuple[Operand, Operand]] = [*problem.objective, (-1, threshold)]
    if risk.kind == "cvar":
        row = linear(Kind.LE, [*excess, (-1, second)], 0)
        objective = [((1 - risk.weight) * c, operand) for c, operand in problem.objective if risk.weight < 1]
        objective.append((tidy(round(risk.weight / (1 - risk.level), 13)), second))
    elif risk.kind == "value_at_risk":
        row = linear(Kind.LE, [*excess, (width, second)], width)
        ports.append(Port(_WITHIN, last_stage, second))
    else:
        row = linear(Kind.LE, excess, 0)
    problem = replace(
        problem, constraints=[*problem.constraints, row], objective=(*objective, (risk.weight, threshold))
    )
    return Structure(problem, (*structure.ports, *ports), structure.parameters)
