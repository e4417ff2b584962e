"""The compiler's passes, in order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from smzn.clock import Clock
from smzn.compiler.analysed import Analysed
from smzn.compiler.batched import flatten_in_batches
from smzn.compiler.compiled import Compiled
from smzn.compiler.folding import BrokenCondition
from smzn.compiler.marks import marked_variables
from smzn.compiler.parametric import flatten_once
from smzn.compiler.risk import read_risk, with_risk
from smzn.compiler.scenario_data import read_scenario_data
from smzn.compiler.types import declared_types
from smzn.errors import InputError, Place
from smzn.files import read_text
from smzn.flatzinc.driver import MiniZinc, standard_library
from smzn.language.markers import judge_markers
from smzn.language.model import Model, load_model
from smzn.language.parametric import Obstacle
from smzn.language.risk import find_chances
from smzn.language.source import Source
from smzn.language.stages import analyse_stages
from smzn.scenarios.scenario_set import ScenarioSet
from smzn.workers.pool import Pool

_ROLES = {".sdzn.dzn": "scenarios", ".sdzn": "scenarios", ".mzn": "model", ".dzn": "data", ".json": "data"}


@dataclass(frozen=True)
class Inputs:
    files: Sequence[Path]
    defines: Sequence[str] = ()
    include_dirs: Sequence[Path] = ()
    parametric: bool = True
    preview: bool = False
    """Compile for a few scenarios only, since samples will follow."""


def compile_model(
    inputs: Inputs, clock: Clock, pool: Pool, warn: Callable[[str], None], keep_search: bool = False
) -> Compiled:
    model = _load(inputs)
    minizinc = MiniZinc(clock, model.json_data, warn)
    types = declared_types(model, minizinc)
    data = read_scenario_data(model, types, minizinc)
    if inputs.preview:
        data = replace(data, scenarios=data.distribution.preview())
    stages = analyse_stages(model, data.stated_stages)
    for warning in stages.warnings:
        warn(warning)
    risk, chances = read_risk(model, minizinc), find_chances(model)
    markers, variables = judge_markers(model, stages, bool(chances)), marked_variables(model, types, stages)
    analysed = Analysed(model, types, data, stages, markers, variables, keep_search, risk, chances)
    return _flatten(analysed, inputs.parametric, minizinc, pool)


def recompile(compiled: Compiled, scenarios: ScenarioSet, parametric: bool, clock: Clock, pool: Pool) -> Compiled:
    """The same model, for other scenarios."""
    analysed = replace(compiled.analysed, data=replace(compiled.analysed.data, scenarios=scenarios))
    return _flatten(analysed, parametric, MiniZinc(clock, analysed.model.json_data), pool)


def _flatten(analysed: Analysed, parametric: bool, minizinc: MiniZinc, pool: Pool) -> Compiled:
    try:
        if not parametric or analysed.data.scenarios.count == 1:
            raise Obstacle("there is one scenario" if parametric else "as asked")
        flattened, way = flatten_once(analysed, minizinc), "parametric: one MiniZinc call for all scenarios"
    except Obstacle as obstacle:
        suspect = obstacle.scenario if isinstance(obstacle, BrokenCondition) else None
        flattened, way = flatten_in_batches(analysed, minizinc, pool, suspect), f"batched: {obstacle}"
    program = with_risk(flattened.program, analysed.risk, analysed.chances)
    return Compiled(analysed, replace(flattened, program=program), way)


def _load(inputs: Inputs) -> Model:
    by_role: dict[str, list[Path]] = {role: [] for role in _ROLES.values()}
    for path in inputs.files:
        role = next((role for ending, role in _ROLES.items() if path.name.lower().endswith(ending)), None)
        if role is None:
            remedy = "Give a model (.mzn), its data (.dzn or .json) and its scenarios (.sdzn)."
            raise InputError("smzn cannot tell what this file is.", remedy, Place(str(path)))
        by_role[role].append(path)
    if not by_role["model"]:
        raise InputError("there is no model among the files.", "Add the `.mzn` file.")
    data, scenarios = ([Source(str(p), read_text(p)) for p in by_role[role]] for role in ("data", "scenarios"))
    data += [Source("-D", define) for define in inputs.defines]

    def find_include(name: str, folder: Path) -> Path | None:
        """In MiniZinc's order: `-I` folders, the libraries, the including file's folder."""
        if name == "stochastic.mzn":
            return None
        for directory in inputs.include_dirs:
            if (directory / name).is_file():
                return directory / name
        is_own = (folder / name).is_file() and (Path(name).is_absolute() or not (standard_library() / name).is_file())
        return folder / name if is_own else None

    return load_model(by_role["model"], data, scenarios, find_include)
