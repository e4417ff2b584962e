"""The methods by name. A method is a module with `check_applies(program)` and `solve(run)`."""

from typing import Protocol

from smzn.errors import InputError, one_of
from smzn.methods import abc, branch, dd, de, dive, ec, groups, lshaped, nested, ph, recursive, tenders
from smzn.methods.run import Run
from smzn.options import METHOD_NAMES
from smzn.program.program import Program


class Method(Protocol):
    def check_applies(self, program: Program) -> None:
        """Raises `UnsupportedError`, naming a method that does apply."""

    def solve(self, run: Run) -> None:
        """Enters policies and bounds in the run's ledger, until that is settled or the clock stops it."""


METHODS: dict[str, Method] = {
    "de": de,
    "ec": ec,
    "dive": dive,
    "branch": branch,
    "recursive": recursive,
    "groups": groups,
    "lshaped": lshaped,
    "nested": nested,
    "abc": abc,
    "dd": dd,
    "ph": ph,
    "tenders": tenders,
}


def check_method_name(method: str) -> None:
    if method not in METHOD_NAMES:
        raise InputError(f"this version of smzn has no method `{method}`.", one_of(method, METHOD_NAMES))
