"""Tells whether two runs solve the same problem, and carries a policy from one flattening of it to another."""

import hashlib
from collections.abc import Iterable, Mapping

import numpy as np

from smzn.checkpoints.file import Legend
from smzn.methods.completion import completed
from smzn.program.checker import Policy
from smzn.program.constraints import Var
from smzn.program.program import Key, Program
from smzn.scenarios.scenario_set import Floats, Ints


def digest_of_texts(texts: Iterable[str]) -> str:
    """In any order."""
    each = sorted({hashlib.sha256(text.encode(errors="replace")).digest() for text in texts})
    return hashlib.sha256(b"".join(each)).hexdigest()


def digest_of_program(program: Program) -> str:
    structures = [(s.problem.domains, s.problem.constraints, s.problem.objective, s.ports) for s in program.structures]
    whole = structures, program.sign, program.risk, program.chances, program.scenarios.column_stages.tolist()
    digest = hashlib.sha256(repr(whole).encode() + program.tree.column_levels.tobytes())
    for batch in program.batches():
        digest.update(program.scenarios.rows(batch).tobytes() + program.scenarios.probabilities(batch).tobytes())
        for structure, positions in program.groups(batch):
            digest.update(positions.tobytes() + program.numbers[structure].rows(batch[positions]).tobytes())
    return digest.hexdigest()


def legend_of(program: Program, digest: str, names: Mapping[Key, str]) -> Legend:
    columns = [
        {names[key]: o.index for key, _, o in s.ports if key in names and isinstance(o, Var) and s.is_variable(o)}
        for s in program.structures
    ]
    return Legend(digest, columns, [] if program.structure_of is None else program.structure_of.tolist())


def carried_over(rows: Floats, legend: Legend, program: Program, names: Mapping[Key, str]) -> Policy:
    """A decision that was a constant in some scenario is left for the solver to find again."""
    structures = np.array(legend.structures or [0] * program.count)

    def value_of(key: Key, scenarios: Ints) -> Floats:
        columns: Ints = np.array([own[names[key]] for own in legend.columns])[structures[scenarios]]
        return rows[scenarios, columns]

    return completed(program, value_of, {key for key, name in names.items() if all(name in c for c in legend.columns)})
