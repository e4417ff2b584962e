"""Turns `one_of` data into independent factors.

MiniZinc flattens each `one_of` as a variable that picks an outcome. A cell of the data is then a
function of some picks, and cells that share no pick are independent.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from smzn.errors import Place, UnsupportedError
from smzn.flatzinc.reader import FlatZinc
from smzn.program.checker import conditions
from smzn.program.constraints import Operand, Var, resolve
from smzn.program.definitions import definitions
from smzn.program.partition import Partition
from smzn.program.problem import Problem
from smzn.program.semantics import columns, derive
from smzn.scenarios.scenario_set import Factor

_LARGEST_FACTOR = 10**6


@dataclass(frozen=True)
class Choices:
    flat: FlatZinc

    def factors(self, cells: Sequence[tuple[int, Operand, Place]]) -> Iterator[Factor]:
        """`cells` gives each column of the data with its operand. Factors come in the order of their columns."""
        problem = self.flat.problem
        linked = Partition(len(problem.domains))
        for constraint in problem.constraints:
            linked.join(variable.index for variable in constraint.variables())
        groups: dict[int, list[tuple[int, Operand, Place]]] = {}
        for cell in cells:
            groups.setdefault(linked.root(cell[1].index) if isinstance(cell[1], Var) else -1, []).append(cell)
        for root, members in groups.items():
            indices = [index for index in range(len(problem.domains)) if linked.root(index) == root]
            yield self._factor(indices, members)

    def _factor(self, indices: list[int], cells: list[tuple[int, Operand, Place]]) -> Factor:
        image = {old: Var(new) for new, old in enumerate(indices)}
        picks = [(image[p.index], w) for p, w in self.flat.choices if isinstance(p, Var) and p.index in image]
        count = math.prod(len(weights) for _, weights in picks)
        place = cells[0][2]
        if count > _LARGEST_FACTOR:
            cause = f"one value here depends on {count} combinations of `one_of`."
            raise UnsupportedError(cause, "Give each `one_of` a parameter, and combine them in the model.", place)
        values, probabilities = np.full((count, len(indices)), np.nan), np.ones(count)
        outcomes = np.indices([len(weights) for _, weights in picks]).reshape(len(picks), count)
        for (pick, weights), outcome in zip(picks, outcomes, strict=True):
            values[:, pick.index] = outcome + 1
            probabilities *= np.array(weights)[outcome] / math.fsum(weights)

        constraints = [c.substitute(image) for c in self.flat.problem.constraints if c.variables()[0].index in image]
        problem = Problem([self.flat.problem.domains[index] for index in indices], constraints)
        for variable, position in definitions(problem, [pick for pick, _ in picks]):
            values[:, variable.index] = derive(constraints[position], variable, values)
        if not all(satisfied.all() for _, satisfied in conditions(problem, values)):
            cause = "smzn cannot compute this for every outcome of its `one_of`."
            raise UnsupportedError(cause, "Keep to arithmetic that is always defined, or use a table.", place)
        operands = [resolve(operand, image) for _, operand, _ in cells]
        return Factor(np.array([column for column, _, _ in cells]), columns(operands, values), probabilities)
