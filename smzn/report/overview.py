"""What `smzn check` shows."""

import numpy as np

from smzn.clock import Clock
from smzn.compiler.compiled import Compiled
from smzn.methods import auto
from smzn.methods.registry import METHODS
from smzn.options import Options
from smzn.program.compose import Composer
from smzn.program.lifting import lift


def overview(compiled: Compiled, options: Options) -> str:
    program = compiled.program
    first, *later = auto.plan(program, options)
    METHODS[first.method].check_applies(program)
    sample = Composer(program).compose(np.array([0])).problem
    size = f"{len(sample.domains)} variables and {len(sample.constraints)} constraints in the first scenario"
    rows = [
        ("stages", str(program.stages)),
        *_stage_rows(compiled),
        ("scenarios", str(program.count)),
        ("compiled", compiled.way),
        ("size", f"{size}; {len(program.structures)} structure{'s' * (len(program.structures) > 1)} in all"),
        *(
            ("kept" if marker.kept else "dropped", f"{marker.call.place}: {marker.call.node.name}: {marker.reason}")
            for marker in compiled.analysed.markers
        ),
        ("lifted", _lifted(compiled) if options.lifting else "nothing, as asked"),
        ("method", f"{first.method}: {first.reason}"),
        *(("  then", f"{step.method}, if {step.reason}") for step in later),
    ]
    return "\n".join(f"{label:11}{text}" for label, text in rows)


def _stage_rows(compiled: Compiled) -> list[tuple[str, str]]:
    analysed, rows = compiled.analysed, []
    for stage in sorted({stage for stages in analysed.stages.by_name.values() for stage in stages}):
        members = [d for d in analysed.model.declarations.values() if stage in analysed.stages.by_name[d.name]]
        revealed = [d.name for d in members if not d.is_variable and stage > 1]
        decided = [d.name for d in members if d.is_variable]
        parts = [f"{verb} {', '.join(names)}" for verb, names in (("reveals", revealed), ("decides", decided)) if names]
        rows.append((f"  stage {stage}", "; ".join(parts) or "decides nothing"))
    return rows


def _lifted(compiled: Compiled) -> str:
    program = compiled.program
    lifted = lift(program, Clock()).problem
    own = Composer(program).compose(np.array([0])).problem
    first = range(len(program.first_stage))
    narrowed = sum(own.domains[index] != lifted.domains[index] for index in first)
    count = len(lifted.constraints)
    text = f"{count} first-stage constraint{'s' * (count != 1)} into every subproblem"
    return text + (f", and tighter bounds for {narrowed} of its variables" if narrowed else "")
