"""The cycle of an earlier plan, for today's sites and crews."""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.model.text import WEEKDAYS, counted, weekly_days
from ihrrp_jax.planner.clock import WEEK_DAYS, date_text, monday_of
from ihrrp_jax.planner.formulation.contracts import has_contract
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.inputs.visits.rota import NamedRoute
from ihrrp_jax.planner.outputs.schedule import problem_digest
from ihrrp_jax.planner.plan.changes import DISPLACED, CycleChange
from ihrrp_jax.planner.plan.kept import KeptPlan, crew_name
from ihrrp_jax.planner.plan.routes import routes_by_day
from ihrrp_jax.planner.replanning.fitting import fitted_rota
from ihrrp_jax.search.rotas.problem_data import ProblemData

Visits = dict[str, dict[int, str]]  # By a site's name and a day of the cycle, the crew's name.
_MOST_DAYS_LISTED = 6


def kept_rota(data: ProblemData, formulation: Formulation, kept: KeptPlan) -> tuple[Rota, set[int]]:
    """The rota from the Monday of the first week, and the sites that are new or changed period."""
    rules, periods = data.rules, formulation.terms.periods
    named = _from_monday(kept, formulation)
    before = _visits_in(named, rules)
    anew = {
        v
        for v, period in enumerate(periods)
        if period and _has_new_period(kept, rules.nodes[v].name, period, before, len(named))
    }
    length = math.lcm(len(named), rules.pattern_days)
    most = data.most_patterns * rules.pattern_days
    for period in sorted(int(periods[v] or 0) for v in anew):  # Or it would get needless visits.
        length *= max(min(period, most) // length, 1)
    named = [named[day % len(named)] for day in range(min(length, most))]
    is_unchanged = kept.meta.digest == problem_digest(formulation.problem)
    days = numbered_days(rules, named)
    return fitted_rota(data, days, periods, anew=anew, is_unchanged=is_unchanged), anew


def _from_monday(kept: KeptPlan, formulation: Formulation) -> list[Sequence[NamedRoute]]:
    first = ((formulation.first_day - kept.day_0).days // WEEK_DAYS * WEEK_DAYS) % len(kept.cycle)
    return [*kept.cycle[first:], *kept.cycle[:first]]


def _has_new_period(kept: KeptPlan, name: str, period: float, before: Visits, length: int) -> bool:
    if kept.meta.periods is not None:
        return kept.meta.periods.get(name) != period
    if not (days := sorted(before.get(name, ()))):
        return True
    # An older file has no periods. Twice the visits that are needed suggest a longer one.
    longest = max(b - a for a, b in pairwise([*days, days[0] + length]))
    return len(days) > 1 and period >= 2 * longest


def _crew_numbers(rules: FleetRules, days: Sequence[Sequence[NamedRoute]]) -> dict[str | int, int]:
    """Today's crew for each earlier one. New crews take over from those that are gone, in order."""
    index = {crew.name: c for c, crew in enumerate(rules.crews)}
    labels = {route.crew for routes in days for route in routes}
    names = sorted(
        set(map(crew_name, labels)), key=lambda name: (name.startswith("Crew ") * len(name), name)
    )
    heirs = (c for name, c in index.items() if name not in names)
    index = index | dict(zip((name for name in names if name not in index), heirs, strict=False))
    return {label: index[name] for label in labels if (name := crew_name(label)) in index}


def kept_days(rules: FleetRules, kept: KeptPlan, first_day: date, most: int) -> list[list[Route]]:
    """The kept plan's routes from a date on, as far as it went."""
    count, lead = min((kept.last_day - first_day).days + 1, most), first_day.weekday()
    named = [kept.routes_on(first_day + timedelta(days=d)) for d in range(count)]
    return numbered_days(rules, [*[[]] * lead, *named], kept.cycle)[lead:]


def numbered_days(
    rules: FleetRules,
    days: Sequence[Sequence[NamedRoute]],
    others: Sequence[Sequence[NamedRoute]] = (),
) -> list[list[Route]]:
    """Routes in today's numbers. One whose crew is not at hand goes to an idle crew, or is lost.

    Crews are matched as they would be in `days` and `others` together.
    """
    index = {node.name: v for v, node in enumerate(rules.nodes) if rules.is_site[v] or node.unload}
    crews, numbered = _crew_numbers(rules, [*days, *others]), []
    for day, routes in enumerate(days):
        idle = [c for c in range(len(rules.crews)) if rules.works[c, day % rules.pattern_days]]
        seen: set[int] = set()
        found = []
        for route in sorted(routes, key=lambda route: crews.get(route.crew) not in idle):
            stops: list[int] = []
            for v in (index[name] for name in route.stops if name in index):
                if v not in seen and (rules.is_site[v] or not stops or rules.is_site[stops[-1]]):
                    stops.append(v)
                    seen |= {v} if rules.is_site[v] else set()
            if idle and rules.is_site[stops].any():
                crew = own if (own := crews.get(route.crew, -1)) in idle else idle[0]
                idle.remove(crew)
                found.append(Route(crew, stops))
        numbered.append(found)
    return numbered


def _visits_in(days: Sequence[Sequence[NamedRoute]], rules: FleetRules) -> Visits:
    facilities = {node.name for v, node in enumerate(rules.nodes) if not rules.is_site[v]}
    visits: Visits = {}
    for day, routes in enumerate(days):
        for route in routes:
            for name in (name for name in route.stops if name not in facilities):
                visits.setdefault(name, {})[day] = crew_name(route.crew)
    return visits


def cycle_changes(
    formulation: Formulation, kept: KeptPlan, rota: Rota, anew: set[int]
) -> tuple[CycleChange, ...]:
    """The sites that have come, gone or moved."""
    rules, named = formulation.rules, _from_monday(kept, formulation)
    names = [node.name for node in rules.nodes]
    now = [
        [NamedRoute(rules.crews[r.crew].name, tuple(names[v] for v in r)) for r in routes]
        for routes in routes_by_day(rules, rota)
    ]
    old, new = _visits_in(named, rules), _visits_in(now, rules)
    heirs = {crew_name(x): rules.crews[c].name for x, c in _crew_numbers(rules, named).items()}
    has_crews = len({*heirs, *heirs.values(), *(crew.name for crew in rules.crews)}) > 1
    length, index = math.lcm(len(named), len(now)), {name: v for v, name in enumerate(names)}
    sites = formulation.roster.table.sites
    by_contract = {site.name for site in sites if has_contract(site, formulation.settings)}
    changes, monday = [], monday_of(formulation.first_day)
    for name in dict.fromkeys([*old, *new]):
        before, after = old.get(name, {}), new.get(name, {})
        was = {
            (d + lap, heirs.get(c))
            for d, c in before.items()
            for lap in range(0, length, len(named))
        }
        if was == {(d + lap, c) for d, c in after.items() for lap in range(0, length, len(now))}:
            continue
        if name in by_contract:
            continue
        if name not in index:
            reason = "It is no longer in the table."
        elif name not in (old if kept.meta.periods is None else kept.meta.periods):
            reason = "It is new."
        elif index[name] in anew:
            reason = "Its period has changed."
        elif not before:
            reason = "There is now room for it."
        else:
            reason = DISPLACED
        texts = (
            _text(*each, monday, has_crews) for each in ((before, len(named)), (after, len(now)))
        )
        changes.append(CycleChange(name, next(texts), next(texts), reason))
    return tuple(changes)


def _text(visits: dict[int, str], length: int, monday: date, has_crews: bool) -> str:
    days, length = weekly_days(sorted(visits), length)
    listed = ", ".join(WEEKDAYS[day % WEEK_DAYS] for day in days)
    if length > WEEK_DAYS:
        dates = ", ".join(date_text(monday + timedelta(days=day)) for day in days)
        listed = f"{dates}, then every {counted(length // WEEK_DAYS, 'week')}" * bool(days)
    if len(days) > _MOST_DAYS_LISTED:
        listed = f"{counted(len(days), 'visit')} in {counted(length // WEEK_DAYS, 'week')}"
    crews = ", ".join(dict.fromkeys(visits.values()))
    return f"{listed} ({crews})" if has_crews and visits else listed
