"""Sites that no rota can serve, each with the rule that bars it and the cure."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from ihrrp_jax.model.errors import did_you_mean, quote
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.payoff import period_of
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.reach import Reach, pattern_gaps
from ihrrp_jax.model.text import WEEKDAYS, amount, counted, day_name, weekly_days

_MOST_NAMES = 4  # In one notice.
_MOST_NOTICES = 3  # For one rule.


class Contradiction(NamedTuple):
    """Why a site can never be served."""

    node: int
    # "days", "needs", "capacity", "distance", "hours", "returns_empty", "patterns", "min_gap"
    # or "same_crew".
    rule: str
    text: str  # Whole sentences that call the site "it": the fault, and then the cure.


def can_serve(rules: FleetRules) -> Bool[np.ndarray, "nodes crews weekdays"]:
    """False where no valid rota has that crew call at that node on that weekday.

    True promises nothing. A base is all False, unless it is a tip. The table takes a byte for each
    entry, which is 1.8 GB at the limits of the model: `Reach.tables` gives it in small blocks.
    """
    table = np.empty((len(rules.nodes), *rules.works.shape), dtype=bool)
    for nodes, block in Reach(rules).tables():
        table[nodes] = block
    return table


def contradictions(rules: FleetRules) -> list[Contradiction]:
    """The sites that no crew can serve on any day, even with nothing else to do."""
    reach = Reach(rules)
    return _explained(reach, _able_crews(reach))


def contradiction_notices(problem: Problem) -> list[str]:
    """A few lines on the paying sites that cannot be served, or are too heavy when they are due."""
    if problem.shifts is None:
        return []
    rules = FleetRules.of(problem)
    reach = Reach(rules)
    is_able = _able_crews(reach)
    barred = [each for each in _explained(reach, is_able) if rules.nodes[each.node].payoff]
    return [
        *_grouped(rules, barred, "cannot be served"),
        *_grouped(rules, _heavy_when_due(reach, is_able), "must be served before it is due"),
    ]


def heavy_when_due(rules: FleetRules) -> list[Contradiction]:
    """The sites whose load, when they fall due, is too much for all who could come."""
    reach = Reach(rules)
    return _heavy_when_due(reach, _able_crews(reach))


def _able_crews(reach: Reach) -> Bool[np.ndarray, "nodes crews"]:
    return np.concatenate([table.any(axis=2) for _, table in reach.tables()])


def _explained(reach: Reach, is_able: Bool[np.ndarray, "nodes crews"]) -> list[Contradiction]:
    sites = np.flatnonzero(reach.rules.is_site & ~is_able.any(axis=1)).tolist()
    return [Contradiction(v, *_fault(reach, v)) for v in sites]


def _heavy_when_due(reach: Reach, is_able: Bool[np.ndarray, "nodes crews"]) -> list[Contradiction]:
    nodes, horizons = reach.rules.nodes, reach.rules.problem.horizons
    due = (node.payoff and period_of(node.payoff) for node in nodes)
    periods = np.array([period or gap for period, gap in zip(due, horizons, strict=True)])
    is_held = (reach.holds(np.arange(len(nodes)), periods) & is_able).any(axis=1)
    return [
        Contradiction(v, "capacity", _too_heavy(reach, v, int(periods[v]), is_able[v]))
        for v in np.flatnonzero(is_able.any(axis=1) & ~is_held).tolist()
        if nodes[v].patterns is None
    ]


def _grouped(rules: FleetRules, found: Sequence[Contradiction], verdict: str) -> list[str]:
    """A line for the sites that share a text. Past a few texts, a rule's last takes the rest."""
    by_rule: dict[str, dict[str, list[int]]] = {}
    for node, rule, text in found:
        by_rule.setdefault(rule, {}).setdefault(text, []).append(node)
    lines = []
    for by_text in by_rule.values():
        groups = list(by_text.items())
        for i, (text, nodes) in enumerate(groups[:_MOST_NOTICES]):
            rest = groups[_MOST_NOTICES:] if i == _MOST_NOTICES - 1 else []
            others = [*nodes[1:], *(v for _, more in rest for v in more)]
            names = [quote(rules.nodes[v].name) for v in others[:_MOST_NAMES]]
            if len(others) > _MOST_NAMES:
                names.append(counted(len(others) - _MOST_NAMES, "more site"))
            likewise = f" Likewise {_listed(names)}." if others else ""
            lines.append(f"{quote(rules.nodes[nodes[0]].name)} {verdict}. {text}{likewise}")
    return lines


def _fault(reach: Reach, site: int) -> tuple[str, str]:
    """The first rule that leaves a site with no crew, as rule after rule is applied."""
    rules, only = reach.rules, np.array([site])
    is_open, crews = rules.is_open[site], rules.has_skills[site] & rules.works.any(axis=1)
    if not crews.any():
        return "needs", _lacking_skills(rules, site)
    if not is_open.any():
        return "days", "It is closed on every day. Give it a day with hours."
    if not (crews := crews & rules.works[:, is_open].any(axis=1)).any():
        days = _day_names(rules, np.flatnonzero(is_open).tolist())
        who = "no crew with its skills" if rules.nodes[site].needs else "no crew"
        return "days", f"It is open only on {days}, when {who} works. Add a day to it or to a crew."
    holds = reach.holds(only, reach.least_gap[only])[0]
    if not (crews & holds).any():
        return "capacity", _too_heavy(reach, site, int(reach.least_gap[site]), crews)
    crews &= holds
    if not (crews & reach.is_near[site]).any():
        return "distance", _too_far(reach, site, crews)
    in_hours = reach.in_hours(only)[0] & crews[:, None]
    if not in_hours.any():
        return "hours", (
            "No crew that could serve it can be there within its hours and still get back in time. "
            "Widen its hours, or a crew's."
        )
    if not (calls := in_hours & reach.can_end).any():
        name = quote(rules.crews[int(in_hours.any(axis=1).argmax())].name)
        return "returns_empty", (
            f"{name} could serve it, but must return empty and has nowhere to unload on those "
            "days. Add a place that unloads, or open one."
        )
    return _pattern_fault(reach, site, calls)


def _lacking_skills(rules: FleetRules, site: int) -> str:
    needs = rules.nodes[site].needs
    known = sorted({skill for crew in rules.crews if crew.days != () for skill in crew.skills})
    for need in needs:
        if need not in known:
            cure = f"Give a crew that skill.{did_you_mean(need, known)}"
            return f"It needs {quote(need)}, which no crew at work has. {cure}"
    listed = _listed([quote(need) for need in needs])
    return f"It needs {listed}, and no one crew has them all. Give them to one crew."


def _too_heavy(reach: Reach, site: int, gap: int, crews: Bool[np.ndarray, " crews"]) -> str:
    load = reach.loads(np.array([site]), np.array([gap]))
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(load > reach.capacity, load / reach.capacity, 0)
    candidates = np.flatnonzero(crews)
    best = int(candidates[share[candidates].max(axis=1).argmin()])
    kind = int(share[best].argmax())
    weight, most = load[0, kind], reach.capacity[best, kind]
    which = f" of kind {kind + 1}" if reach.rules.num_kinds > 1 else ""
    when = f" after {counted(gap, 'day')}" if any(reach.rules.nodes[site].load_per_day) else ""
    return (
        f"Its load{which} is {amount(weight)}{when}, and the largest vehicle that could come, that "
        f"of {quote(reach.rules.crews[best].name)}, holds {amount(most)}. "
        f"Add {amount(weight - most)} to that capacity, or split the load."
    )


def _too_far(reach: Reach, site: int, crews: Bool[np.ndarray, " crews"]) -> str:
    rules, trips = reach.rules, reach.outward[site] + reach.homeward[site]
    excess = np.where(crews, trips - [crew.longest_duty for crew in rules.crews], np.inf)
    if np.isinf(excess[best := int(excess.argmin())]):
        return "No moves lead to it from a crew's base and back. Add the missing moves."
    unit, crew = f" {rules.problem.unit}" if rules.problem.unit else "", rules.crews[best]
    return (
        f"Serving it alone takes at least {trips[best]:,.0f}{unit}, and {quote(crew.name)} may be "
        f"out for {crew.longest_duty:,}{unit}. Lengthen the shift, or add a nearer base."
    )


def _pattern_fault(
    reach: Reach, site: int, calls: Bool[np.ndarray, "crews weekdays"]
) -> tuple[str, str]:
    """What is wrong with the first of a site's patterns, none of which can be followed."""
    rules, node = reach.rules, reach.rules.nodes[site]
    patterns = [pattern for pattern in node.patterns or () if pattern]
    if not patterns:
        return "patterns", "It has no pattern with a day. Give it one, or remove its patterns."
    pattern, gaps = patterns[0], pattern_gaps(patterns[0], rules.pattern_days)
    lead = "None of its patterns can be followed. The pattern" if patterns[1:] else "Its pattern"
    lead += f" {_day_names(rules, pattern)}"
    for is_possible, fault, cure in (
        (rules.is_open[site], "it is closed", "Open it then"),
        (calls.any(axis=0), "no crew can serve it", "Add a crew then"),
    ):
        if barred := [day for day in pattern if day not in np.flatnonzero(is_possible)]:
            days = _day_names(rules, barred)
            return "patterns", f"{lead} fails on {days}, when {fault}. {cure}, or change the days."
    if gaps.min() < node.min_gap:
        return "min_gap", (
            f"{lead} has a gap of {counted(int(gaps.min()), 'day')}, below its least gap of "
            f"{node.min_gap}. Lower that, or change the days."
        )
    holds = reach.holds(np.full(len(gaps), site), gaps)
    for day, gap, fits in zip(pattern, gaps.tolist(), holds, strict=True):
        if not (calls[:, day] & fits).any():
            heavy = _too_heavy(reach, site, gap, calls[:, day])
            return "capacity", f"{lead} leaves too much for {_day_names(rules, [day])}. {heavy}"
    return "same_crew", (
        f"{lead} has no one crew that can come on all its days. Let its crew change, or add a day "
        "to a crew."
    )


def _day_names(rules: FleetRules, days: Sequence[int]) -> str:
    days, pattern_days = weekly_days(days, rules.pattern_days)
    names = [day_name(day, pattern_days) for day in days]
    return _listed(names if len(names) <= len(WEEKDAYS) else [*names[:_MOST_NAMES], "others"])


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
