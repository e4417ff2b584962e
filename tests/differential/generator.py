"""Seeded stochastic models whose every expression is written twice: in MiniZinc, and in Python for the oracle.

A float meets only bounds and differences that are multiples of 0.5, so some optimum lies on that grid.
"""

import random
from dataclasses import dataclass
from fractions import Fraction

_KINDS = {
    "int": ("-1..1", [-1, 0, 1]),
    "nat": ("0..3", [0, 1, 2, 3]),
    "holes": ("{0, 2, 3}", [0, 2, 3]),
    "bool": ("bool", [False, True]),
    "set": ("set of 1..2", [frozenset(s) for s in ((), (1,), (2,), (1, 2))]),
    "opt": ("opt 1..2", [None, 1, 2]),
    "float": ("0.0..2.0", [0, 0.5, 1, 1.5, 2]),
}
# A and B are integer atoms, S and T terms, C a constant, D data, V a variable of the kind.
_ATOMS = {
    "set": [("card({V})", "len({V})"), ("bool2int({D} in {V})", "({D} in {V})"), ("sum(i in {V})(i)", "sum({V})")],
    "opt": [("({V} default 0)", "({V} or 0)"), ("bool2int(occurs({V}))", "({V} is not None)")],
    "bool": [("bool2int({V})", "int({V})")],
}
_LINEAR_TERMS = [(text, text) for text in ("{C} * {A}", "{A} - {B}", "{D} * {A}", "{A} + {D}")]
_TERMS = [
    *_LINEAR_TERMS,
    *((text, text) for text in ("{A} * {B}", "abs({A} - {B})", "max({A}, {B})", "min({A}, {D})", "{C} * ({A} <= {B})")),
    ("if {A} = {B} then {C} else {A} endif", "{C} if {A} == {B} else {A}"),
    ("if {D} > 1 then {A} else {B} endif", "{A} if {D} > 1 else {B}"),
    ("[{A}, {C}, {B}][abs({B}) mod 3 + 1]", "[{A}, {C}, {B}][abs({B}) % 3]"),
    ("({A} - {D}) div {C}", "int(({A} - {D}) / {C})"),
    ("({A} - {B}) mod {C}", "int(fmod({A} - {B}, {C}))"),
    ("sum(i in 1..{D})({A})", "max(0, {D}) * {A}"),
    ("count([{A}, {B}], {D})", "[{A}, {B}].count({D})"),
]
_LINEAR_RULES = [(text, text) for text in ("{S} <= {T} + 3", "{A} + {B} >= {D} - 2", "{S} >= {T} - 2")]
_RULES = [
    *_LINEAR_RULES,
    ("{S} != {T}", "{S} != {T}"),
    ("{S} <= {C} \\/ {A} < {B}", "{S} <= {C} or {A} < {B}"),
    ("{A} = {D} -> {S} >= {B}", "{A} != {D} or {S} >= {B}"),
    ("({A} > 0) xor ({B} > {D})", "({A} > 0) != ({B} > {D})"),
    ("{S} div {B} != 1 \\/ {A} > 0", "({B} != 0 and int({S} / {B}) != 1) or {A} > 0"),
    ("not ([1, 0, 2][{A}] = {B})", "not (1 <= {A} <= 3 and [1, 0, 2][{A} - 1] == {B})"),
    ("{A} in {{0, {D}, 3}}", "{A} in (0, {D}, 3)"),
    ("all_different([{A}, {B} + 1, {D} + 2])", "len({{{A}, {B} + 1, {D} + 2}}) == 3"),
]
_UNREIFIED_RULES = [
    ("disjunctive([{A}, {B} + 2], [abs({D}) + 1, 1])", "{A} + abs({D}) + 1 <= {B} + 2 or {B} + 3 <= {A}"),
    ("cumulative([{A}, {B}], [2, 1], [1, abs({D})], 3)", "abs({D}) < 3 or not {A} <= {B} < {A} + 2"),
    (
        "table([{A}, {B}], [|0, 0|0, 1|1, 0|1, 1|2, {D}|3, 3|])",
        "({A}, {B}) in [(2, {D}), (3, 3)] or {{{A}, {B}}} <= {{0, 1}}",
    ),
]
_RISKS = [("worst_case",), ("cvar", 0.5), ("cvar", 0.9), ("value_at_risk", 0.65), ("mean_cvar", 0.25, 0.7)]
_WEIGHTS = ["0.0", "1.0", "1.0", "2.0", "5.0", "1.0/3"]
_GLOBALS = "all_different", "count", "cumulative", "disjunctive", "table"


@dataclass
class Case:
    text: str
    scenarios: str
    sign: int
    """0 for satisfaction."""
    domains: list[dict]
    """By stage, the values of each variable."""
    rules: list[list[str]]
    cost: str
    """Minus infinity in a scenario that is unbounded."""
    paths: list[tuple]
    """The data of stages 2 and on, for each scenario."""
    weights: list[Fraction]
    risk: tuple
    chance: tuple | None
    """A rule, and its probability."""
    has_wide_numbers: bool


class _Writer:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.stages, self.is_linear = rng.choice([2, 2, 2, 2, 3, 3, 4]), rng.random() < 0.45
        self.has_wide_numbers = rng.random() < 0.15
        kinds = ["int", "nat", "nat", "bool"] + ["holes", "set", "opt"] * (not self.is_linear)
        kinds = rng.choice([kinds, kinds, [*kinds, "float", "float"], ["float"] if self.is_linear else kinds])
        counts = {2: [0, 1, 2, 2, 2, 2, 3, 3], 3: [0, 1, 1, 2, 2], 4: [0, 1, 1, 1]}[self.stages]
        self.variables = [
            (f"x{t}{n}", t, rng.choice(kinds)) for t in range(1, self.stages + 1) for n in range(rng.choice(counts))
        ] or [("x10", 1, "nat")]

    def data(self, t):
        return f"d{self.rng.randint(max(2, t - 1), t)}" if t > 1 else str(self.rng.randint(0, 3))

    def atom(self, t):
        known = [v for v in self.variables if v[1] <= t and v[2] != "float"]
        if not known or self.rng.random() < 0.1:
            return (self.data(t),) * 2
        name, _, kind = self.rng.choice(known + [v for v in known if v[1] == t])
        return self.filled(_ATOMS.get(kind, [("{V}", "{V}")]), t, V=(name, name))

    def filled(self, forms, t, **parts):
        form = self.rng.choice(forms)
        makers = {"A": self.atom, "B": self.atom, "S": self.term, "T": self.term, "D": lambda t: (self.data(t),) * 2}
        makers["C"] = lambda t: (f"({self.rng.choice([-3, -2, 2, 4])})",) * 2
        parts |= {name: make(t) for name, make in makers.items() if f"{{{name}}}" in form[0]}
        return tuple(f"({form[n].format(**{name: part[n] for name, part in parts.items()})})" for n in (0, 1))

    def term(self, t):
        return self.filled(_LINEAR_TERMS if self.is_linear else _TERMS, t)

    def rule(self, t, may_be_global=True):
        if self.has_wide_numbers and self.rng.random() < 0.4:
            text = f"{self.rng.choice([1000, 10**6, 10**9])} * {{A}} + {{B}} >= {{D}}"
            return self.filled([(text, text)], t)
        return self.filled(_LINEAR_RULES if self.is_linear else _RULES + _UNREIFIED_RULES * may_be_global, t)

    def float_rules(self, t, is_neutral):
        """Under risk a difference could move the optimum off the grid."""
        floats = [name for name, stage, kind in self.variables if kind == "float" and stage <= t]
        for name in floats:
            forms = ["{V} >= 0.5 * {A} - 0.5", "{V} <= 0.5 * ({A} + {D}) + 1.0", "{V} >= 0.5 * {D} - 0.5"]
            others = [other for other in floats if other != name and is_neutral]
            forms += [f"{{V}} - {other} >= 0.5 * {{D}} - 1.0" for other in others] * 2
            if self.rng.random() < 0.7:
                yield self.filled([(form, form) for form in forms], t, V=(name, name))

    def cost_terms(self, is_neutral):
        for name, _, kind in self.variables:
            if kind == "float":
                forms = ["{C} * {V}", "0.3 * {V}", *["({D} - 1.25) * {V}"] * is_neutral]
                yield self.filled([(form, form) for form in forms], self.stages, V=(name, name))
        for t in [*range(1, self.stages)] * 2:  # so that the scenarios disagree on what to decide
            bets = ["{C} * ({D} - 1) * {V}", *["{C} * abs({V} - {D})"] * (not self.is_linear)]
            yield self.filled([(bet, bet) for bet in bets], t + 1, V=self.atom(t))
        for t in [*range(1, self.stages + 1)] * 2:
            factor = (
                self.rng.choice(["0.000001", "0.001", "1", "1000000", "1000000000"]) if self.has_wide_numbers else "1"
            )
            yield tuple(f"{factor} * {text}" for text in self.term(t))

    def tied_float(self, rng):
        """Now and then, a float that an integer of its own stage or a later one fixes: a stage, a rule and a cost."""
        integers = [(name, stage) for name, stage, kind in self.variables if kind in ("nat", "holes")]
        if not integers or rng.random() > 0.2:
            return None
        name, stage = rng.choice(integers)
        self.variables.append(("h", rng.randint(1, stage), "float"))
        return stage, (f"(h = 0.5 * {name})", f"(h == 0.5 * {name})"), f"({rng.choice([-3, 2])}) * h"

    def paths(self):
        rows, most = [()], 7 if self.stages == 2 else 2
        for _ in range(self.stages - 1):
            rows = [(*row, self.rng.randint(-1, 3)) for row in rows for _ in range(self.rng.randint(1, most))]
        self.rng.shuffle(rows)
        return rows[:7]


def generate(seed):
    writer = _Writer(seed)
    rng, last, steps = writer.rng, writer.stages, range(1, writer.stages + 1)
    sign = rng.choice([1, -1] * 5 + [0])
    risk = rng.choice(_RISKS) if sign and rng.random() < 0.25 else ("expected",)
    chance = (writer.rule(last, False), rng.choice([0.45, 0.65, 0.9])) if rng.random() < 0.08 else None
    is_neutral, paths = risk == ("expected",), writer.paths()
    rules = [[writer.rule(t) for _ in range(rng.choice([0, 1, 1, 2]))] for t in steps]
    rules = [[*own, *writer.float_rules(t, is_neutral)] for t, own in zip(steps, rules, strict=True)]
    terms = list(writer.cost_terms(is_neutral))
    if tie := writer.tied_float(random.Random(-seed)):
        stage, rule, term = tie
        rules[stage - 1].append(rule)
        terms.append((term, term))
    lines = [f'include "{name}.mzn";' for name in ("stochastic", *_GLOBALS)]
    lines += [f"int: d{t} :: stage({t});" for t in steps[1:]]
    lines += [f"var {_KINDS[kind][0]}: {name} :: stage({t});" for name, t, kind in writer.variables]
    lines += [f"constraint {text};" for own in rules for text, _ in own]
    lines += [f"constraint {chance[0][0]} :: chance({chance[1]});"] if chance else []
    if sign and rng.random() < 0.12:  # a variable without a domain, and some scenarios that leave it free
        floor, free = writer.term(last), rng.randint(-1, 9)
        lines += [f"var {rng.choice(['int', 'float'])}: z :: stage({last});"]
        lines += [f"constraint d{last} != {free} -> z >= {floor[0]};"]
        terms.append((f"({sign}) * z", f"({sign}) * (-inf if d{last} == {free} else {floor[1]})"))
    text, cost = (" + ".join(own) for own in zip(*terms, strict=True))
    annotation = risk[0] + (f"({', '.join(map(str, risk[1:]))})" if risk[1:] else "")
    lines.append(f"solve {('satisfy', 'minimize', 'maximize')[sign]}" + f" ({text}) :: {annotation}" * abs(sign) + ";")
    weights = ["1.0", *(rng.choice(_WEIGHTS + ["0.000000001"] * writer.has_wide_numbers) for _ in paths[1:])]
    tables = [f"d{t} = {[path[t - 2] for path in paths]};" for t in steps[1:]]
    return Case(
        text="\n".join(lines),
        scenarios="\n".join([*tables, f"w = [{', '.join(weights)}] :: scenario_weights;"]),
        sign=sign,
        domains=[{name: _KINDS[kind][1] for name, stage, kind in writer.variables if stage == t} for t in steps],
        rules=[[python for _, python in own] for own in rules],
        cost=f"{sign} * ({cost})" if sign else "0",
        paths=paths,
        weights=[Fraction(weight.replace(".0/", "/")) for weight in weights],
        risk=risk,
        chance=chance and (chance[0][1], chance[1]),
        has_wide_numbers=writer.has_wide_numbers,
    )
