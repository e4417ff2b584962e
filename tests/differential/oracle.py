"""The optimum by enumeration of all policies. It shares no code with smzn."""

import itertools
import math
from fractions import Fraction


def optimum(case):
    """Minimised: infinite if there is no policy, and minus infinity if there is no bound."""
    rules = [compile(" and ".join(own) or "True", "", "eval") for own in case.rules]
    cost, meets = (compile(text, "", "eval") for text in (case.cost, case.chance[0] if case.chance else "True"))
    chances = [weight / sum(case.weights) for weight in case.weights]

    def policies(stage, scenarios, known):
        """Those that no other beats everywhere. Each maps a scenario to its cost and whether it misses the chance."""
        found = []
        for values in itertools.product(*case.domains[stage].values()):
            now = known | dict(zip(case.domains[stage], values, strict=True))
            if not eval(rules[stage], now):
                continue
            if stage == len(case.domains) - 1:
                found.append(dict.fromkeys(scenarios, (eval(cost, now), not eval(meets, now))))
                continue
            below = [
                policies(
                    stage + 1, [s for s in scenarios if case.paths[s][stage] == seen], now | {f"d{stage + 2}": seen}
                )
                for seen in {case.paths[s][stage] for s in scenarios}
            ]
            found += [{s: own[s] for own in parts for s in own} for parts in itertools.product(*below)]
        return found if stage == 0 else _undominated(found)

    def value(policy):
        if case.chance and sum(chances[s] for s in policy if not policy[s][1]) < Fraction(str(case.chance[1])):
            return math.inf
        return _measure(case.risk, sorted((policy[s][0], chances[s]) for s in policy))

    everything = list(range(len(case.paths)))
    return min(map(value, policies(0, everything, {"inf": math.inf, "fmod": math.fmod})), default=math.inf)


def _undominated(policies):
    kept = []
    for policy in sorted(policies, key=lambda own: sorted(own.items())):
        if not any(all(o[s][0] <= policy[s][0] and o[s][1] <= policy[s][1] for s in policy) for o in kept):
            kept.append(policy)
    return kept


def _measure(risk, outcomes):
    """`outcomes` are costs with their probabilities, from the best to the worst."""
    name, *levels = risk
    if name == "worst_case":
        return outcomes[-1][0]
    level = Fraction(str(levels[-1])) if levels else 0
    reached = list(itertools.accumulate(chance for _, chance in outcomes))
    if name == "value_at_risk":
        return next(cost for (cost, _), total in zip(outcomes, reached, strict=True) if total >= level)
    shares = [max(0, min(chance, total - level)) for (_, chance), total in zip(outcomes, reached, strict=True)]
    tail = sum(cost * share for (cost, _), share in zip(outcomes, shares, strict=True) if share) / (1 - level)
    return float(tail if name != "mean_cvar" else levels[0] * tail + (1 - levels[0]) * _measure(("mean",), outcomes))
