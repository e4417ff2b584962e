"""Simulation (Hemmi's thesis): single scenarios propose first stages, and ever larger samples rank them."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from smzn.analysis.estimation import BATCHES, can_be_confirmed, confirmed, estimated, provisional
from smzn.analysis.ranking import ranked
from smzn.analysis.study import Finding, Study
from smzn.clock import Stopped
from smzn.errors import UnsupportedError
from smzn.methods.holder import Holder, Turn
from smzn.program.checker import Policy, check
from smzn.program.compose import bundles
from smzn.program.constraints import Var
from smzn.program.first_stage import FirstStage
from smzn.program.lifting import lift
from smzn.program.program import Program
from smzn.result import Estimate
from smzn.solvers.session import Nogood
from smzn.workers.pool import shared_out

_MOST_CANDIDATES = 1000
_PROPOSING_SECONDS, _PROPOSING_SHARE = 100, 0.45
"""The first holds if there is no time limit."""
_SUBPROBLEM_SECONDS = 1.0
_MOST_FAILURES = 20
"""In a row."""
_FINAL_SIZE = 4000
_ROUNDS = (100, 200), (10, 20), (1, 1)
"""By how much each round's sample is smaller than the final one, and how many candidates it keeps."""
_SMALLEST_ROUND = 32


def check_applies(program: Program) -> None:
    if not program.is_two_stage:
        raise UnsupportedError("`simulate` treats two stages, and this model has more.", "Use `--method saa`.")
    if program.chances:
        raise UnsupportedError("`simulate` cannot treat `chance`.", "Use `--method saa`.")


def solve(study: Study) -> Finding:
    check_applies(study.front.program)
    best = Finding("unknown", "simulate", study.front, note="no scenario proposed a first stage.")
    size, options, candidates = study.options.samples or _FINAL_SIZE, study.options, list[Finding]()
    with contextlib.suppress(Stopped):
        seconds = _PROPOSING_SHARE * study.clock.remaining if options.time_limit else _PROPOSING_SECONDS
        with study.clock.limited(seconds, study.pool.interrupt):
            for candidate in _proposals(study):
                candidates.append(candidate)
                best = candidates[0]
        study.pool.rest()
        if not candidates:
            return best
        for number, (divisor, kept) in enumerate(_ROUNDS, start=1):
            if len(candidates) > kept:
                count = max(_SMALLEST_ROUND, size // divisor)
                study.say(f"ranking {len(candidates)} first stages on {count} scenarios")
                is_few = (study.distribution.count or math.inf) <= count
                front = study.whole() if is_few else study.sample(1, count, number).front
                candidates = ranked(study, front, candidates)[:kept]
                best = candidates[0]
        if can_be_confirmed(study):
            return confirmed(study, best)
        estimate = Estimate(samples=size, replications=0, sampling=options.sampling, seed=options.seed)
        return estimated(study, best, estimate, None, max(2, 2 * size // BATCHES), len(_ROUNDS) + 1)
    return best


def _proposals(study: Study) -> Iterator[Finding]:
    """Distinct first stages. Once the scenarios repeat themselves, nogoods make them propose others."""
    options, front = study.options, study.sample(1, _MOST_CANDIDATES, 0).front
    program, first_stage = front.program.unweighted(), FirstStage.of(front.program)
    order = np.random.default_rng(options.seed).permutation(program.count)
    members = [order[own] for own in bundles(program.count, options.bundle or 1)]
    lifted = [lift(program, study.clock)] if options.lifting else []
    study.pool.set_up(Holder, program, lifted, members, replace(options, vertical_learning=False))
    seen, failures, repeats = dict[bytes, Nogood](), 0, 0

    def turns() -> Iterator[tuple[int, tuple[Turn]]]:
        for number in range(2 * _MOST_CANDIDATES if first_stage.is_finite else len(members)):
            if len(seen) >= _MOST_CANDIDATES or failures >= _MOST_FAILURES:
                return
            nogoods = list(seen.values()) if first_stage.is_finite and 4 * repeats > len(seen) else []
            job = number % len(members), 1.0, -math.inf, _SUBPROBLEM_SECONDS * (1 if seen else 2 ** (failures // 2))
            yield job[0], (Turn({}, nogoods, False, [job], math.inf, study.pool.size),)

    for subproblem, [(outcome, point)] in shared_out(study.pool, Holder.take_turn, turns()):
        failures = failures + 1 if outcome.solution is None else 0
        if outcome.solution is not None:
            if (key := (point[first_stage.decisions].round(9) + 0.0).tobytes()) in seen:
                repeats += 1
                continue
            seen[key] = tuple((Var(index), round(point[index])) for index in first_stage.decisions)
            own = front.restricted(members[subproblem], np.ones(len(members[subproblem])))
            policy = Policy(outcome.solution[:, : max(structure.size for structure in own.program.structures)])
            check(own.program, policy)
            yield provisional(Finding("feasible", "simulate", own, policy), "simulate")
