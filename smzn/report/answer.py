"""A result as text and as JSON."""

import json

from smzn.result import Result

_KEYS = (
    "status",
    "objective",
    "bound",
    "gap",
    "first_stage",
    "method",
    "solver",
    "scenarios",
    "stages",
    "seconds",
    "note",
)


def as_json(result: Result) -> str:
    return json.dumps({key: getattr(result, key) for key in _KEYS} | {"seconds": round(result.seconds, 3)})


def as_text(result: Result, scenarios: int | None) -> str:
    """The figures are MiniZinc comments, so that decisions shown as data can be used as data."""
    facts = {
        "status": result.status + (f": {result.note}" if result.note else ""),
        "objective": figure(result.objective),
        "bound": figure(result.bound),
        "gap": percentage(result.gap),
        "method": f"{result.method}, {result.seconds:.2f} s",
    }
    return result.text(scenarios) + "\n".join(f"% {name:10}{fact}" for name, fact in facts.items() if fact != "-")


def figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.10g}"


def percentage(gap: float | None) -> str:
    return "-" if gap is None else f"{100 * gap:.2f} %"
