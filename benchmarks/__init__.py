"""Speed measurements. `benchmarks/run --help` lists them, and docs/benchmarks.md has the figures."""
