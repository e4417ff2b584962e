"""Runs the steps of a plan until the problem is settled."""

import contextlib
import math

from smzn.clock import Clock, Stopped
from smzn.methods import auto, risky
from smzn.methods.diagnosis import infeasible_scenario
from smzn.methods.registry import METHODS
from smzn.methods.run import Run, Unprovable
from smzn.methods.stalling import StallWatch
from smzn.solvers.registry import is_batch_ready, prepare_batch
from smzn.workers.local import LocalPool
from smzn.workers.pool import Desk

_UNPROVEN = "the solver ended without a proof. If a variable has no bounds, give it a domain."
_LONGEST_COMPILATION = 120
"""Seconds. With a cache that cannot be written, no word of its end would come."""


class Driver:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._steps = auto.plan(run.program, run.options)
        self.method = self._steps[0].method
        """The one that ran last."""
        self._note = _UNPROVEN
        risky.check_applies(self.method, run.program)

    def solve(self) -> str:
        """Returns what there is to say beyond the status."""
        run = self._run
        try:
            for step in self._steps:
                if step.stand_in and not run.ledger.is_settled and not run.options.cluster and not is_batch_ready():
                    self._bridge(step.stand_in)
                if not run.ledger.is_settled:
                    watch = StallWatch(run.ledger, step.patience)
                    with run.clock.limited(step.seconds, run.pool.interrupt, until=watch.has_stalled):
                        self._take(step)
            if run.ledger.bound == math.inf:
                scenario = infeasible_scenario(run)
                return (
                    "each scenario has a solution, but no decisions suit them all."
                    if scenario is None
                    else f"scenario {scenario + 1} is infeasible by itself."
                )
        except Stopped:
            return ""
        return "" if run.ledger.is_settled or run.clock.is_nearly_up else self._note

    def _take(self, step: auto.Step) -> None:
        run, self.method = self._run, step.method
        run.clock.check()
        run.say(f"{run.program.count} scenarios, {run.program.stages} stages; method {step.method}: {step.reason}")
        try:
            risky.solve(step.method, run, step.variant or METHODS[step.method].solve)
        except Unprovable as error:
            self._note = str(error) or _UNPROVEN
            run.pool.interrupt()

    def _bridge(self, method: str) -> None:
        """A problem that this method solves in the meantime never waits for the compiler."""
        with contextlib.closing(LocalPool(1, Clock())) as compiler:
            compiler.submit(0, _compile)
            with self._run.clock.limited(_LONGEST_COMPILATION, self._run.pool.interrupt, until=is_batch_ready):
                self._take(auto.Step(method, "until the lanes are compiled for this machine, which happens once"))


def _compile(desk: Desk) -> None:
    prepare_batch()
