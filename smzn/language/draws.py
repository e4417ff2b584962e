"""Rewrites scenario data so that their draws become variables."""

from smzn.language.model import DRAWS, Model
from smzn.language.parametric import scalar_type
from smzn.language.source import Edit
from smzn.language.syntax import Item, Node, mentions

_ROUNDINGS = ("ceil", "floor", "round")


def drawing_edits(model: Model, item: Item) -> list[Edit]:
    """For an expression, or for a function that draws."""
    own = [m for m in item.mentions if m.is_call and m.name not in model.functions]
    edits = [Edit(m.token.start, m.token.start, "smzn_") for m in own if m.name in (*DRAWS, *_ROUNDINGS)]
    drawn, declarations = set[str](), [item.node] * (item.kind == "function" and item.node.children[0].kind != "NAME")
    for node in item.node.walk():
        if node.kind == "declaration" and node.body and _is_drawn(model, node.body, drawn):
            drawn.add(node.name)
            declarations.append(node)
    return edits + [edit for declaration in declarations for edit in _as_variable(scalar_type(declaration))]


def _is_drawn(model: Model, node: Node, drawn: set[str]) -> bool:
    reached = model.reached(mentions(node, frozenset()))
    return any(m.name in (*DRAWS, "one_of") if m.is_call else m.name in drawn for m in reached)


def _as_variable(scalar: Node) -> list[Edit]:
    if scalar.find("VAR") or scalar.find("ANY"):
        return []
    written = scalar.find("PAR")
    return [Edit(scalar.start, written.end if written else scalar.start, "var ")]
