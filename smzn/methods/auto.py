"""Chooses the method and the back end that the user has left open."""

from dataclasses import replace

import numpy as np

from smzn.errors import UnsupportedError
from smzn.methods import de, dive
from smzn.options import Options
from smzn.program.compose import Composer
from smzn.program.program import Program

_SMALL = 1500
"""Variables and constraints of a deterministic equivalent that is solved before workers are warm."""
_SMALL_LINEAR = 20_000


def choose(program: Program, options: Options) -> tuple[Options, str]:
    """The options with a method in place of `auto`, and the reason."""
    if options.method != "auto":
        return options, "as asked"
    method, reason = _method(program)
    return replace(options, method=method), reason


def _method(program: Program) -> tuple[str, str]:
    try:
        dive.check_applies(program)
    except UnsupportedError:
        return ("de", "the first stage is continuous or unbounded" if program.is_two_stage else "there are many stages")
    is_linear = Composer(program).compose(np.array([0])).problem.is_linear
    if program.count <= 2 or de.size(program) <= (_SMALL_LINEAR if is_linear else _SMALL):
        return "de", "the deterministic equivalent is small"
    return "dive", "the first stage is discrete, and there are many scenarios"
