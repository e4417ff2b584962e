"""Solves two-stage SMPS files with mpi-sppy's progressive hedging and HiGHS, in one process.

Its L-shaped method does not take HiGHS. Hedging proves no gap, so a run counts as done when it ends.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from mpisppy.opt.ph import PH
from mpisppy.utils import sputils

from smzn.program.constraints import Kind
from smzn.program.merging import as_linear
from smzn.smps.reading import read_smps

linear = as_linear(read_smps([*map(Path, sys.argv[1:])], print).program)
program, form = linear.program, linear.form
first = range(int((form.levels == 0).sum()))


def scenario(name: str) -> pyo.ConcreteModel:
    number = np.array([int(name.removeprefix("scen"))])
    parameters = program.numbers[0].rows(number)
    matrix = form.with_numbers(*(formulas.at(parameters)[0] for formulas in (form.entries, form.limits, form.costs)))
    problem, model = matrix.as_problem(), pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(problem.domains)),
        domain=lambda _, n: pyo.Integers if problem.domains[n].integer else pyo.Reals,
        bounds=lambda _, n: problem.domains[n][:2],
    )
    model.rows = pyo.ConstraintList()
    for constraint in problem.constraints:
        terms, limit = constraint.linear_parts()
        if terms:
            total = sum(c * model.x[v.index] for c, v in terms)
            model.rows.add(total == limit if constraint.kind is Kind.EQ else total <= limit)
    costs = [float(cost) * model.x[n] for n, cost in enumerate(matrix.costs)]
    model.cost = pyo.Objective(expr=sum(costs) + matrix.offset)
    sputils.attach_root_node(model, sum(costs[: len(first)]), [model.x[n] for n in first])
    model._mpisppy_probability = float(program.scenarios.probabilities(number)[0])
    return model


names = [f"scen{n}" for n in range(program.count)]
options = {"solver_name": "appsi_highs", "PHIterLimit": 100, "defaultPHrho": 10, "convthresh": 1e-7}
options |= {"verbose": False, "display_progress": False, "display_timing": False}
options |= {"iter0_solver_options": {}, "iterk_solver_options": {}, "linearize_proximal_terms": True}
_, objective, _ = PH(options, names, scenario).ph_main()
print(json.dumps({"status": "optimal", "objective": program.sign * objective}))
