"""FIRST COUNT [WAYS]: judges so many seeds, each in so many ways or in all. With a count of 1, it prints the model."""

import contextlib
import sys

from tests.differential.generator import generate
from tests.differential.judge import WAYS, Judge

first, count, most = [*map(int, sys.argv[1:]), len(WAYS)][:3]
if count == 1:
    print(generate(first).text, generate(first).scenarios, sep="\n")
with contextlib.closing(Judge()) as judge:
    try:
        for seed in range(first, first + count):
            for fault in judge.faults(seed, most=most):
                judge.tally["faults"] += 1
                print(fault, flush=True)
    finally:
        print(f"seeds {first} to {seed}:", dict(judge.tally))
sys.exit(judge.tally["faults"] > 0)
