"""The two-stage methods against each other."""

import random
import tempfile
from pathlib import Path

from benchmarks.timing import PROJECT, Bench, example, show, table

MODELS = PROJECT / "benchmarks" / "models"
SHOPS = ["dh_5_17", "dh_5_16", "dh_5_20", "dh_5_18", "dh_6_17_1", "dh_6_15", "dh_6_17_2", "dh_6_16", "dh_6_18"]


def shop(bench: Bench, name: str, scenarios: int) -> list[Path]:
    return bench.files("scheduling/model.mzn", f"scheduling/{name}.dzn", f"scheduling/{name}-{scenarios}.sdzn")


def methods(bench: Bench) -> None:
    """de, ec and dive on the examples, with each technique switched in turn"""
    ways = [
        "--method dive",
        "--method dive --no-lifting",
        "--method dive --bundle 2",
        "--method dive --bundle 4",
        "--method dive --solver pumpkin",
        "--method dive --solver pumpkin --no-vertical-learning",
        "--method ec",
        "--method de",
        "--method auto",
    ]
    cases = {name: example(name) for name in ("scheduling", "facilities", "routing")}
    if bench.instances:
        cases["dh_5_17-20"] = shop(bench, "dh_5_17", 20)
    bench.compare(cases, {f"`{way.removeprefix('--method ')}`": way for way in ways})


def diving(bench: Bench) -> None:
    """dive against de on 400 scenarios, and on two workers against one"""
    bench.compare(
        {"dh_5_17-100": shop(bench, "dh_5_17", 100)}, {f"`dive -p {n}`": f"--method dive -p {n}" for n in (2, 1)}
    )
    ways = {"`dive`": "--method dive", "`de`, CP-SAT": "--method de --solver cp-sat"}
    bench.compare({"dh_5_17-400": shop(bench, "dh_5_17", 400)}, ways)


def scheduling(bench: Bench) -> None:
    """auto against dive on the nine 400-scenario instances"""
    ways = {"`auto`": "", "`dive`, CP-SAT": "--method dive --solver cp-sat"}
    bench.compare({name: shop(bench, name, 400) for name in SHOPS}, ways)


def formulations(bench: Bench) -> None:
    """auto on those instances, with the model written in three ways"""
    timings = {}
    for name in SHOPS:
        model, *data = shop(bench, name, 400)
        models = {"cumulative": model, "pairwise": MODELS / "pairwise.mzn", "optional": MODELS / "optional.mzn"}
        timings[name] = {label: bench.solve([path, *data]) for label, path in models.items()}
    show(timings)


def templates(bench: Bench) -> None:
    """auto on template design, with two and three templates"""
    rows = []
    for name in ("t2_a", "t2_b", "t2_c", "t2_d", "t3_a", "t3_b"):
        timing = bench.solve(bench.files("templates/model.mzn", f"templates/{name}.dzn", f"templates/{name}.sdzn"))
        figures = (timing.answer.get(key) for key in ("scenarios", "objective", "bound"))
        shown = ("-" if figure is None else f"{figure:.7g}" for figure in figures)
        rows.append([name, *shown, timing, f"{timing.megabytes:.0f} MB"])
    table(["", "scenarios", "objective", "bound", "time", "memory"], *rows)


def few_and_hard(bench: Bench) -> None:
    """auto against every other method on job shops with a few hard scenarios"""
    with tempfile.TemporaryDirectory() as folder:
        cases = {
            f"{jobs} jobs, {count} scenarios": [MODELS / "overtime.mzn", *_job_shop(Path(folder), jobs, count)]
            for jobs, count in ((10, 4), (9, 8))
        }
        cases["flexible, 3 scenarios"] = [MODELS / "optional.mzn", *_flexible_shop(Path(folder))]
        bench.compare(cases, {f"`{method}`": f"--method {method}" for method in ("auto", "de", "ec", "dive", "branch")})


def _job_shop(folder: Path, size: int, scenarios: int) -> list[Path]:
    rng = random.Random(size)
    routes = [machine for _ in range(size) for machine in rng.sample(range(1, size + 1), size)]
    times = [rng.randint(5, 99) for _ in range(scenarios * size * size)]
    data, table_file = folder / f"{size}.dzn", folder / f"{size}.sdzn"
    data.write_text(f"n = {size}; machine = array2d(1..n, 1..n, {routes});")
    table_file.write_text(f"duration = array3d(1..{scenarios}, 1..{size}, 1..{size}, {times});")
    return [data, table_file]


def _flexible_shop(folder: Path, jobs: int = 5, steps: int = 4, machines: int = 5) -> list[Path]:
    rng, tasks = random.Random(1), jobs * steps
    choices = [machine for _ in range(tasks) for machine in rng.sample(range(1, machines + 1), 2)]
    data, table_file = folder / "flexible.dzn", folder / "flexible.sdzn"
    data.write_text(f"""machines = {machines}; option_machine = {choices};
        job_tasks = [{steps} * j - {steps - 1}..{steps} * j | j in 1..{jobs}];
        task_options = [2 * t - 1..2 * t | t in 1..{tasks}];""")
    table_file.write_text(f"option_time = array2d(1..3, 1..{2 * tasks}, {[rng.randint(20, 60) for _ in choices * 3]});")
    return [data, table_file]


SUITES = [methods, diving, scheduling, formulations, templates, few_and_hard]
