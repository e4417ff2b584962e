"""`smzn-minizinc`: the program behind `minizinc --solver smzn`."""

import argparse
import json
import os
import signal
import sys
import threading
import time

import smzn
from smzn.cli.outputs import Outputs
from smzn.cli.running import guarded, say, seconds_in, since, write
from smzn.cli.solver_flags import parse_flags
from smzn.report.progress import ProgressTable
from smzn.report.stream import Stream


def main() -> None:
    flags = parse_flags(sys.argv[1:])
    if flags.minizinc_exe:
        os.environ.setdefault("SMZN_MINIZINC", flags.minizinc_exe)
    stream = Stream(
        write,
        say,
        is_json=flags.json_stream,
        mode=_last(flags.output_mode) or "item",
        shows_objective=flags.output_objective,
        shows_item=flags.output_output_item,
        shows_time=flags.output_time,
        shows_statistics=flags.s,
    )
    threading.Thread(target=_stop_when_orphaned, args=(os.getppid(),), daemon=True).start()
    guarded(lambda: _run(flags, stream), stream.error)


def _stop_when_orphaned(parent: int) -> None:
    """A MiniZinc that is killed passes no signal on."""
    import psutil

    while os.getppid() == parent and psutil.pid_exists(parent):
        time.sleep(0.2)
    signal.raise_signal(signal.SIGINT)


def _last(values: list[str] | None) -> str:
    return values[-1] if values else ""


def _all(*lists: list[str] | None) -> list[str]:
    return [value for values in lists for value in values or () if value]


def _run(flags: argparse.Namespace, stream: Stream) -> None:
    started = time.monotonic()
    files = list(dict.fromkeys(_all(flags.files, flags.d, flags.data, flags.scenarios)))
    model = smzn.Model(
        *files,
        defines=_all(flags.D, flags.cmdline_data),
        include_dirs=_all(flags.I, flags.search_dir),
        scenarios=flags.scenario,
        on_message=stream.message,
    )
    interface = model._interface()
    if flags.model_interface_only:
        write(json.dumps(interface) + "\n")
    if flags.model_interface_only or flags.model_check_only:
        return
    stream.is_satisfaction, stream.promised = interface["method"] == "sat", interface["output"]
    outputs, table = Outputs(_last(flags.policy), _last(flags.report)), ProgressTable(say)
    outputs.check(files)

    def on_progress(progress: smzn.Progress) -> None:
        if flags.v:
            table(progress)
        if flags.intermediate:
            stream.progress(progress)

    with outputs.even_after_a_failure(stream.result):
        result = model.solve(since(started, _options(flags)), on_progress)
    outputs.deliver(result, stream.result)


def _options(flags: argparse.Namespace) -> smzn.Options:
    limits = [seconds_in(text) for text in _all(flags.max_time)] + [(flags.time_limit or 0) / 1000]
    try:
        gap, samples = float(_last(flags.gap) or 1e-6), int(_last(flags.samples) or 0)
    except ValueError as error:
        raise smzn.InputError(f"`--gap` and `--samples` take numbers: {error}.", "Correct the option.") from None
    return smzn.Options(
        method=_last(flags.method) or "auto",
        solver=_last(flags.back_end) or "auto",
        time_limit=min(filter(None, limits), default=None),
        gap=gap,
        workers=flags.parallel,
        samples=samples or None,
        seed=flags.seed or 0,
    )
