"""The `smzn` command."""

import gc
import json
import os
import re
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

import smzn
from smzn.files import check_writable
from smzn.report.answer import as_json, as_text, figure
from smzn.report.assessment_text import evaluation_text, value_text
from smzn.report.progress import ProgressTable

_SECONDS_IN = {"ms": 0.001, "s": 1, "": 1, "m": 60, "h": 3600}
_INTERRUPTED = 130

Command = Callable[..., None]


def _seconds(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    if not (parts := re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(ms|s|m|h|)", text.strip())):
        raise click.BadParameter("write it like 30, 500ms, 10m or 2h.")
    return float(parts[1]) * _SECONDS_IN[parts[2]]


def _scenario_count(context: click.Context, parameter: click.Parameter, text: str) -> int | None:
    if text != "all" and not text.isdecimal():
        raise click.BadParameter("give a number, or `all`.")
    return None if text == "all" else int(text)


def _cut_count(context: click.Context, parameter: click.Parameter, text: str | None) -> int | None:
    if text is None or text in ("single", "multi"):
        return {None: None, "single": 1, "multi": sys.maxsize}[text]
    if not text.isdecimal():
        raise click.BadParameter("give a number, `single` or `multi`.")
    return int(text)


def _model_options(command: Command) -> Command:
    shared = [
        click.argument("files", nargs=-1, required=True),
        click.option("-D", "--cmdline-data", "defines", multiple=True, metavar="DATA", help="Data, such as 'n = 5'."),
        click.option(
            "-I", "--search-dir", "include_dirs", multiple=True, metavar="DIR", help="Look here for includes."
        ),
        click.option(
            "--solver",
            default="auto",
            metavar="NAME",
            help="auto, cp-sat, highs, pumpkin, lanes, or one of MiniZinc's.",
        ),
        click.option(
            "-p", "--parallel", "workers", type=int, metavar="N", help="Workers.  [default: the usable cores]"
        ),
        click.option("--bundle", type=int, metavar="N", help="Scenarios in each subproblem or block."),
        click.option("--samples", type=int, metavar="N", help="Work on samples of so many scenarios."),
        click.option("--sampling", default="latin", metavar="WAY", help="latin (hypercube) or monte-carlo."),
        click.option("-r", "--seed", default=0, metavar="K", help="The same seed gives the same samples."),
        click.option("--lifting/--no-lifting", default=True, help="Give every subproblem all first-stage constraints."),
        click.option("--parametric/--no-parametric", default=True, help="Compile once for all scenarios if possible."),
    ]
    for decorate in reversed(shared):
        command = decorate(command)
    return command


_method_option = click.option(
    "--method",
    default="auto",
    metavar="NAME",
    help="auto, de, ec, dive, branch, recursive, groups, lshaped, nested, abc, dd, ph, tenders, saa or simulate.",
)


def _run_options(command: Command) -> Command:
    shared = [
        click.option("--time-limit", callback=_seconds, metavar="TIME", help="For the whole command: 30, 500ms, 10m."),
        click.option("--gap", default=1e-6, show_default=True, help="Stop at this relative gap."),
        click.option("--json", "in_json", is_flag=True, help="Print the answer as one JSON object."),
        click.option("--cluster", metavar="ADDRESS", help="Work on this Dask scheduler; `local` starts one."),
    ]
    for decorate in reversed(shared):
        command = decorate(command)
    return command


def _say(message: str) -> None:
    click.echo(message, err=True)


def _prepare(
    files: tuple[str, ...], defines: tuple[str, ...], include_dirs: tuple[str, ...], **options: Any
) -> tuple["smzn.Model", smzn.Options]:
    return smzn.Model(*files, defines=defines, include_dirs=include_dirs, on_message=_say), smzn.Options(**options)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="smzn")
def cli() -> None:
    """Decisions under uncertainty, from MiniZinc models and SMPS files.

    \b
    Files come in any order, and are told apart by extension:
      smzn solve model.mzn data.dzn scenarios.sdzn
      smzn solve problem.cor problem.tim problem.sto
    """


@cli.command()
@_model_options
@_method_option
@_run_options
@click.option("--vertical-learning/--no-vertical-learning", default=True, help="Keep solvers alive between calls.")
@click.option("--show", default="3", callback=_scenario_count, metavar="N|all", help="Scenarios to print output for.")
@click.option("--policy", metavar="FILE", help="Write the decisions at every node to this file.")
@click.option("--blocks", default="spread", metavar="WAY", help="For groups: spread, adjacent or random.")
@click.option("--cuts", callback=_cut_count, metavar="N|single|multi", help="For lshaped: cuts in each round.")
@click.option("--stabiliser", default="level", metavar="WAY", help="For lshaped: level, trust or none.")
@click.option("--ascent", default="bundle", metavar="WAY", help="For dd: bundle or subgradient.")
@click.option("--penalty", default="sep", metavar="WAY", help="For ph: sep, cost or fixed.")
@click.option("--rho", default=1.0, help="For ph: the fixed penalty, or a factor on the others.")
@click.option("--disjunctions", default="bb", metavar="WAY", help="For abc: bb or cpt.")
@click.option("--replications", default=10, metavar="M", help="For saa: how many samples are solved.")
@click.option("--reduce", type=int, metavar="K", help="Solve for K representative scenarios, and evaluate in all.")
def solve(in_json: bool, show: int | None, policy: str | None, **arguments: Any) -> None:
    """Find a policy and prove how good it is."""
    model, options = _prepare(**arguments)
    if policy:
        check_writable(Path(policy), inputs=arguments["files"])
    result = model.solve(options, ProgressTable(_say))
    click.echo(as_json(result) if in_json else as_text(result, show))
    if policy and result.first_stage is not None:
        result.save_policy(policy)
    elif policy:
        _say(f"warning: there is no policy, so {policy} was not written")
    if result.interrupted:
        sys.exit(_INTERRUPTED)


@cli.command()
@_model_options
@_method_option
@click.option("--policy", metavar="FILE", help="Verify this saved policy instead.")
def check(policy: str | None, **arguments: Any) -> None:
    """Show how smzn reads the model, without solving it."""
    model, options = _prepare(**arguments)
    if policy:
        click.echo(f"{policy} holds in every scenario; its objective is {figure(model.verify(policy, options))}")
    else:
        click.echo(model.check(options))


@cli.command()
@_model_options
@_run_options
@click.option(
    "--policy",
    "--first-stage",
    "policy",
    required=True,
    metavar="FILE",
    help="A saved policy, or a first stage as .dzn or JSON.",
)
@click.option("--level", default=0.95, show_default=True, help="The CVaR is the mean of the worst 1 - level.")
def evaluate(in_json: bool, policy: str, level: float, **arguments: Any) -> None:
    """Score a policy or a first stage on these scenarios."""
    model, options = _prepare(**arguments)
    found = model.evaluate(policy, options, level)
    click.echo(json.dumps(asdict(found)) if in_json else evaluation_text(found))


@cli.command()
@_model_options
@_method_option
@_run_options
def value(in_json: bool, **arguments: Any) -> None:
    """Show what uncertainty costs, and what planning for it gains."""
    model, options = _prepare(**arguments)
    found = model.value(options)
    click.echo(json.dumps(asdict(found)) if in_json else value_text(found))


@cli.command("compile")
@_model_options
@click.option("-o", "--output", required=True, metavar="PATH", help="The file to write; with --subproblems, a folder.")
@click.option("--subproblems", is_flag=True, help="Write each scenario or bundle to a file of its own.")
def compile_(output: str, subproblems: bool, **arguments: Any) -> None:
    """Write the deterministic equivalent (.fzn or .mps), or the program as SMPS (.smps)."""
    model, options = _prepare(**arguments)
    if not subproblems:
        check_writable(Path(output), inputs=arguments["files"])
    model.compile(output, options, subproblems)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers have the cores
    gc.set_threshold(50_000)  # importing and compiling make many objects, and little garbage
    try:
        cli.main(standalone_mode=False)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        sys.exit(_INTERRUPTED)
    except smzn.SmznError as error:
        _say(str(error))
        sys.exit(2 if isinstance(error, smzn.InputError) else 1)
    except Exception as error:
        if os.environ.get("SMZN_DEBUG"):
            raise
        _say(f"smzn failed: {error!r}\n  Please report it, with the model. SMZN_DEBUG=1 shows where it happened.")
        sys.exit(1)
