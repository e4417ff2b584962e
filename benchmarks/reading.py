"""How the time and memory of reading and compiling grow, and whether the time limit holds meanwhile."""

import json
import random
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.timing import SMZN, Bench, example, measure, table

_HEAD = 'include "stochastic.mzn";'
_MODEL = f"""{_HEAD} array[1..3] of int: d :: stage(2); var 0..999: x; var 0..999: y :: stage(2);
constraint y <= x /\\ y <= d[1] + d[2] - d[3] + 100; solve maximize 5 * y - 2 * x;"""

Files = dict[str, str]


def _rows(count: int) -> list[list[int]]:
    rng = random.Random(0)
    return [[rng.randint(0, 99) for _ in range(3)] for _ in range(count)]


def _lines(count: int) -> list[str]:
    return [",".join(map(str, row)) for row in _rows(count)]


def _sdzn(count: int) -> Files:
    return {"m.mzn": _MODEL, "s.sdzn": f"d = [|{'|'.join(_lines(count))}|];"}


def _csv(count: int) -> Files:
    return {"m.mzn": _MODEL, "s.csv": "\n".join(["d[1],d[2],d[3]", *_lines(count)])}


def _json(count: int) -> Files:
    return {"m.mzn": _MODEL, "s.json": json.dumps({"d": _rows(count)})}


def _batched(count: int) -> Files:
    """A scenario's data shape the model."""
    return _sdzn(count) | {"m.mzn": _MODEL + "constraint forall(i in 1..d[1] div 20)(y != 7 * i);"}


def _items(count: int) -> Files:
    items = (f"var 0..9: y{n} :: stage(2); constraint y{n} + x >= d;" for n in range(count))
    return {"m.mzn": "\n".join([_HEAD, "int: d :: stage(2); var 0..9: x;", *items]), "s.sdzn": "d = [1, 2];"}


def _data(count: int) -> Files:
    model = f"""{_HEAD} int: d :: stage(2); int: n; array[1..n, 1..3] of int: c; var 0..9: x;
    array[1..n] of var 0..99: y :: stage(2); constraint forall(i in 1..n)(y[i] + c[i, 1] * x >= d + c[i, 2] div 2);
    solve minimize sum(y) + n * x;"""
    return {"m.mzn": model, "d.dzn": f"n = {count}; c = [|{'|'.join(_lines(count))}|];", "s.sdzn": "d = [1, 2];"}


def _smps(count: int) -> Files:
    files = {path.name: path.read_text() for path in example("power")}
    scenarios = (
        f" SC s{n} ROOT {1 / count} run\n rhs day {80 + day}\n rhs night {night}\n"
        for n, (day, night, _) in enumerate(_rows(count))
    )
    return files | {"power.sto": f"STOCH power\nSCENARIOS DISCRETE\n{''.join(scenarios)}ENDATA\n"}


_INPUTS: dict[str, tuple[Callable[[int], Files], int]] = {
    "scenarios, `.sdzn`": (_sdzn, 100_000),
    "scenarios, CSV": (_csv, 30_000),
    "scenarios, JSON": (_json, 30_000),
    "scenarios, SMPS": (_smps, 20_000),
    "scenarios, compiled in batches": (_batched, 1000),
    "variables, declared one by one": (_items, 1000),
    "variables, from data": (_data, 5000),
}


def growth(bench: Bench) -> None:
    """smzn check on ten times the input, and smzn solve on that with a limit of 2 s"""
    rows = []
    for name in bench.chosen(_INPUTS):
        write, count = _INPUTS[name]
        with tempfile.TemporaryDirectory() as folder:
            figures = []
            for size in (count, 10 * count):
                files = write(size)
                paths = [Path(folder, file) for file in files]
                for path in paths:
                    path.write_text(files[path.name])
                seconds, megabytes, output = measure([*SMZN, "check", *paths], bench.cap)
                figures.append((seconds, megabytes))
                assert "scenarios" in output, f"{name}: no overview"
            limited = measure([*SMZN, "solve", *paths, "--time-limit", "2"], bench.cap)[0]
        (few, small), (many, large) = figures
        rows.append(
            [f"{10 * count:,} {name}", f"{many:.1f} s", f"{many / few:.1f}", f"{large / small:.1f}", f"{limited:.1f} s"]
        )
    table(["", "time", "relative to a tenth", "memory, likewise", "a solve with a limit of 2 s"], *rows)


SUITES = [growth]
