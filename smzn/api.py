"""The Python interface, which the command line uses too."""

import contextlib
import math
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from smzn.clock import Clock, Stopped
from smzn.compiler.compiled import Compiled
from smzn.compiler.flattened import InfeasibleScenario
from smzn.compiler.pipeline import Inputs, compile_model
from smzn.errors import InputError
from smzn.methods.driver import Driver, blame
from smzn.methods.ledger import Ledger
from smzn.methods.registry import check_method_name
from smzn.methods.run import Run
from smzn.options import Options
from smzn.report.decisions import decisions_text
from smzn.report.export import export
from smzn.report.linear_export import write_mps, write_smps
from smzn.report.overview import overview
from smzn.report.policy_file import Vocabulary, verify_policy, write_policy
from smzn.result import Progress, Result, Status
from smzn.smps.reading import Smps, is_smps, read_smps
from smzn.solvers.registry import check_solver_name, is_built_in
from smzn.workers.local import LocalPool
from smzn.workers.pool import Pool, usable_cores


def _ignore(_: object) -> None:
    pass


class Model:
    """A model with its data and scenarios, or SMPS. Files are told apart by extension, and read when used."""

    def __init__(
        self,
        *files: str | os.PathLike[str],
        defines: Sequence[str] = (),
        include_dirs: Sequence[str | os.PathLike[str]] = (),
        on_message: Callable[[str], None] = _ignore,
    ) -> None:
        """`defines` and `include_dirs` are MiniZinc's `-D` and `-I`. `on_message` gets notes and warnings."""
        self._inputs = Inputs([*map(Path, files)], defines, [*map(Path, include_dirs)])
        self._say = on_message

    def solve(self, options: Options | None = None, on_progress: Callable[[Progress], None] = _ignore) -> Result:
        """Finds a policy and a bound. The time limit and Ctrl-C end it early, with the best of both."""
        options = options or Options()
        clock = Clock(options.time_limit)
        with _stopping_on_signals(clock) as signals, _workers(options, clock) as pool:
            try:
                with self._cluster(options, clock) as cluster:
                    compiled = self._compile(options, clock, pool, not is_built_in(options.solver))
                    result = self._solve(compiled, options, clock, cluster or pool, on_progress)
            except InfeasibleScenario as found:
                result = _without_policy("infeasible", options, blame(found.scenario), found.count, found.stages)
            except Stopped:
                result = _without_policy("unknown", options, "it was stopped while compiling.")
        return replace(result, seconds=clock.elapsed, interrupted=bool(signals))

    def check(self, options: Options | None = None) -> str:
        """Describes the stages, the scenarios, the dropped and lifted constraints, and the method."""
        options = options or Options()
        return overview(self._compile_alone(options, keep_search=False, enumerates=False), options)

    def compile(self, path: str | os.PathLike[str], options: Options | None = None, subproblems: bool = False) -> None:
        """Writes the deterministic equivalent (.fzn or .mps), SMPS (.smps), or FlatZinc subproblems to a folder."""
        options, target = options or Options(), Path(path)
        compiled = self._compile_alone(options, keep_search=True)
        if subproblems or target.suffix.lower() not in (".mps", ".smps", ".cor"):
            export(compiled.program, target, options, subproblems, self._say)
        elif target.suffix.lower() == ".mps":
            write_mps(compiled.program, Vocabulary.of(compiled).decisions, target)
            self._say(f"wrote {target}: the deterministic equivalent")
        else:
            inputs = compiled.files if isinstance(compiled, Smps) else []
            written = write_smps(compiled.program, Vocabulary.of(compiled).decisions, target, inputs)
            self._say(f"wrote {', '.join(map(str, written))}")

    def verify(self, policy: str | os.PathLike[str], options: Options | None = None) -> float:
        """A saved policy's expected objective. Raises `InputError` unless the policy holds in every scenario."""
        compiled = self._compile_alone(options or Options(), keep_search=False)
        return verify_policy(Path(policy), compiled.program, Vocabulary.of(compiled))

    def _cluster(self, options: Options, clock: Clock) -> contextlib.AbstractContextManager[Pool | None]:
        """Compiling stays on this machine, so a cluster needs no MiniZinc."""
        if options.cluster is None:
            return contextlib.nullcontext()
        from smzn.workers.cluster import ClusterPool

        return contextlib.closing(ClusterPool(options.cluster, options.workers, clock, self._say))

    def _compile_alone(self, options: Options, keep_search: bool, enumerates: bool = True) -> Compiled | Smps:
        with _workers(options, clock := Clock()) as pool:
            try:
                return self._compile(options, clock, pool, keep_search, enumerates)
            except InfeasibleScenario as found:
                raise InputError(blame(found.scenario), "Correct its data, or relax the model.") from None

    def _compile(
        self, options: Options, clock: Clock, pool: Pool, keep_search: bool, enumerates: bool = True
    ) -> Compiled | Smps:
        said: set[str] = set()

        def warn(warning: str) -> None:
            if warning not in said:
                said.add(warning)
                self._say(f"warning: {warning}")

        if is_smps(self._inputs.files):
            if self._inputs.defines:
                raise InputError("`-D` gives MiniZinc data, and these files are SMPS.", "Leave it out.")
            smps = read_smps(self._inputs.files, warn)
            if enumerates and (obstacle := smps.obstacle()):
                raise obstacle
            return smps
        return compile_model(replace(self._inputs, parametric=options.parametric), clock, pool, warn, keep_search)

    def _solve(
        self,
        compiled: Compiled | Smps,
        options: Options,
        clock: Clock,
        pool: Pool,
        on_progress: Callable[[Progress], None],
    ) -> Result:
        program = compiled.program

        def in_own_sense(value: float) -> float | None:
            return program.sign * value + 0.0 if math.isfinite(value) else None

        def show(ledger: Ledger) -> None:
            on_progress(
                Progress(
                    seconds=clock.elapsed, objective=in_own_sense(ledger.objective), bound=in_own_sense(ledger.bound)
                )
            )

        ledger = Ledger(program, options.gap, show)
        driver = Driver(Run(program, options, pool, clock, ledger, self._say))
        note = driver.solve()
        policy = ledger.policy
        return Result(
            status=_status(ledger),
            objective=in_own_sense(ledger.objective),
            bound=in_own_sense(ledger.bound),
            first_stage=compiled.first_stage(policy)[0] if policy else None,
            method=driver.method,
            solver=options.solver,
            scenarios=program.count,
            stages=program.stages,
            seconds=clock.elapsed,
            note=note,
            _text=lambda scenarios: decisions_text(compiled, policy, scenarios) if policy else "",
            _save=(lambda path: write_policy(path, program, Vocabulary.of(compiled), policy)) if policy else None,
        )


def _status(ledger: Ledger) -> Status:
    if ledger.policy is None:
        return "infeasible" if ledger.is_settled else "unknown"
    if ledger.objective == -math.inf:
        return "unbounded"
    return "optimal" if ledger.is_settled else "feasible"


def _without_policy(
    status: Status, options: Options, note: str, scenarios: int | None = None, stages: int | None = None
) -> Result:
    return Result(
        status=status,
        objective=None,
        bound=None,
        method=options.method,
        solver=options.solver,
        scenarios=scenarios,
        stages=stages,
        seconds=0,
        note=note,
    )


def _workers(options: Options, clock: Clock) -> contextlib.closing[LocalPool]:
    check_method_name(options.method)
    check_solver_name(options.solver)
    size = usable_cores() if options.cluster else options.workers or usable_cores()
    return contextlib.closing(LocalPool(size, clock, ["smzn.methods.driver", "smzn.solvers.highs"]))


@contextlib.contextmanager
def _stopping_on_signals(clock: Clock) -> Iterator[list[int]]:
    """Ctrl-C and SIGTERM stop the clock instead of the program. Yields the signals that came."""
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        clock.stop()

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    earlier = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
