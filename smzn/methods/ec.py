"""Evaluate and cut (Ahmed 2013): solve the scenarios apart, evaluate their first stages, and exclude them."""

import numpy as np

from smzn.methods import subproblems
from smzn.methods.run import Run
from smzn.methods.subproblems import Relaxation, Subproblems
from smzn.program.program import Program


def check_applies(program: Program) -> None:
    subproblems.check_applies(program, "ec")


def solve(run: Run) -> None:
    scenarios = Subproblems(run, run.options.bundle or 1)
    root = start(scenarios, run.pool.size)
    while not scenarios.is_hopeless(root):
        scenarios.tighten(root)
        evaluate_and_cut(scenarios, root, candidates(scenarios, root))
    scenarios.report(root)


def start(scenarios: Subproblems, workers: int) -> Relaxation:
    """The root, after a first candidate: a run that is stopped early then has a policy to show."""
    root = scenarios.root()
    scenarios.tighten(root, limit=workers)
    evaluate_and_cut(scenarios, root, candidates(scenarios, root)[:1])
    return root


def candidates(scenarios: Subproblems, relaxation: Relaxation) -> list[list[int]]:
    """The distinct first stages of the subproblems' solutions; those nearest to the others come first."""
    held = relaxation.has_solution
    proposed, weights = relaxation.candidates[held], scenarios.weights[held]
    support = np.zeros(len(proposed))
    for column in proposed.T:
        _, choice = np.unique(column, return_inverse=True)
        support += np.bincount(choice, weights)[choice]
    ranked = proposed[np.argsort(-support, kind="stable")].tolist()
    return [list(candidate) for candidate in dict.fromkeys(map(tuple, ranked))]


def evaluate_and_cut(scenarios: Subproblems, root: Relaxation, proposed: list[list[int]]) -> None:
    """The nogoods see to it that no candidate is evaluated twice."""
    for candidate in proposed:
        if scenarios.is_hopeless(root):
            return
        scenarios.cut(scenarios.evaluate(candidate, root), [root])
