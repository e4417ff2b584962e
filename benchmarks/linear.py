"""The L-shaped family on public SMPS instances, against HiGHS, SCIP and mpi-sppy."""

import math
import re
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import PROJECT, SMZN, Arguments, Bench, Timing, example, measure, show

PEERS = PROJECT / "benchmarks" / "peers"
_LARGE = {
    "stormg2-1000": "storm/stormg2",
    "4node-4096": "cargo/4node",
    "env-32928": "environ/env",
    "assets-large": "assets/assets",
    "rand0-2000": "rand/rand0",
    "rand1-2000": "rand/rand1",
    "rand2-10000": "rand/rand2",
    "gbd": "gbd/gbd",
    "lands": "lands/lands",
}
_SSLP = [f"sslp_{size}" for size in ("5_25_50", "5_25_100", "15_45_5", "15_45_10", "15_45_15")]
_SSLP += [f"sslp_10_50_{count}" for count in (50, 100, 500, 1000, 2000)]
HIGHS = "--method de --solver highs"


def smps(bench: Bench, name: str) -> list[Path]:
    stem = Path("smps", _LARGE.get(name, f"{re.split(r'[_0-9]', name)[0]}/{name}"))
    return bench.files(f"{stem}.cor", f"{stem}.tim", f"{stem.with_name(name)}.sto")


def one_percent_above(optimum: float) -> float:
    return optimum + 0.01 * abs(optimum)


def _scip(bench: Bench, files: Arguments, *flags: str) -> Timing:
    return bench.time([sys.executable, PEERS / "scip.py", str(bench.cap), *files, *flags])


def large_lp(bench: Bench) -> None:
    """auto against HiGHS on the deterministic equivalent, on large linear programs"""
    bench.compare({name: smps(bench, name) for name in bench.chosen(_LARGE)}, {"`auto`": "", "`de`, HiGHS": HIGHS})


def stabilisers(bench: Bench) -> None:
    """lshaped with each stabiliser, and with single and multiple cuts"""
    ways = ["--stabiliser level", "--stabiliser trust", "--stabiliser none", "--cuts single", "--cuts multi"]
    cases = {name: smps(bench, name) for name in ("stormg2-1000", "4node-4096", "rand0-2000")}
    bench.compare(cases, {f"`{way}`": f"--method lshaped {way}" for way in ways})


def sslp(bench: Bench) -> None:
    """auto against SCIP's Benders and HiGHS, on server location"""
    timings = {}
    for name in bench.chosen(_SSLP):
        files = smps(bench, name)
        row = {
            "`auto`": bench.solve(files),
            "SCIP Benders": _scip(bench, files, "benders"),
            "`de`, HiGHS": bench.solve(files, HIGHS),
        }
        timings[name] = row | {"the better peer": min(list(row.values())[1:], key=lambda timing: timing.seconds)}
    show(timings)


def mpi_sppy(bench: Bench) -> None:
    """auto against mpi-sppy with HiGHS, on a few instances"""
    timings = {}
    for name in ("rand0-2000", "stormg2-1000", "sslp_5_25_50", "sslp_15_45_5"):
        files = smps(bench, name)
        own = bench.solve(files)
        peer = bench.time(
            [sys.executable, PEERS / "mpi_sppy.py", str(one_percent_above(own.answer["objective"])), *files]
        )
        timings[name] = {"`auto`, proven": own, "mpi-sppy, within 1 %": peer}
    show(timings, tolerance=math.inf)


def writers(bench: Bench) -> None:
    """SCIP on the SMPS and MPS files that smzn writes"""
    timings = {}
    with tempfile.TemporaryDirectory() as folder:
        for name in ("newsvendor", "power"):
            stem = Path(folder, name)
            for ending in (".smps", ".mps"):
                measure([*SMZN, "compile", *example(name), "-o", stem.with_suffix(ending)])
            three = [stem.with_suffix(ending) for ending in (".cor", ".tim", ".sto")]
            timings[name] = {
                "smzn": bench.solve(example(name)),
                "SCIP, MPS": _scip(bench, [stem.with_suffix(".mps")]),
                "SCIP, SMPS": _scip(bench, three),
            }
    show(timings)


SUITES = [large_lp, stabilisers, sslp, mpi_sppy, writers]
