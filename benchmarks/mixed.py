"""Mixed-integer first stages, and how well `auto` chooses."""

import math
import sys

from benchmarks.linear import HIGHS, PEERS, one_percent_above, smps
from benchmarks.timing import Arguments, Bench, show

_DCAP = [f"dcap{size}_{count}" for size in (233, 243) for count in (200, 300, 500)] + ["dcap332_200"]
_SIPLIB_GAP = "--gap 1e-4"
_OPTIMA = {"sslp_5_25_100": -127.37, "dcap233_200": 1834.565, "sizes10": 224564.3}
"""As published with SIPLIB."""


def _lattice(bench: Bench, kind: str, count: int) -> Arguments:
    return bench.files("knapsack/model.mzn", f"knapsack/{kind}.dzn", f"knapsack/lattice-{count}.sdzn")


def dcap(bench: Bench) -> None:
    """auto against HiGHS on the deterministic equivalent, on capacity acquisition"""
    ways = {"`auto`": _SIPLIB_GAP, "`de`, HiGHS": f"{HIGHS} {_SIPLIB_GAP}"}
    show(
        {
            name: {label: bench.solve(smps(bench, name), way) for label, way in ways.items()}
            for name in bench.chosen(_DCAP)
        },
        2e-4,
    )


def lattices(bench: Bench) -> None:
    """abc on knapsacks with 121 and 441 scenarios"""
    show(
        {
            kind: {
                f"{count} scenarios": bench.solve(_lattice(bench, kind, count), "--method abc") for count in (121, 441)
            }
            for kind in ("binary", "integer")
        },
        tolerance=math.inf,
    )


def hedging(bench: Bench) -> None:
    """ph against mpi-sppy's progressive hedging, until a policy is within 1 % of the optimum"""
    commands = {"`ph`": ["-m", "benchmarks.until", "ph"], "mpi-sppy": [PEERS / "mpi_sppy.py"]}
    timings = {}
    for name in bench.chosen(_OPTIMA):
        arguments = [str(one_percent_above(_OPTIMA[name])), *smps(bench, name)]
        timings[name] = {label: bench.time([sys.executable, *start, *arguments]) for label, start in commands.items()}
    show(timings, tolerance=math.inf)


SUITES = [dcap, lattices, hedging]
