"""Scores any routes, valid or not, on a problem's travel times and rules."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.rota_checks import gaps_by_day
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.model.text import day_name
from ihrrp_jax.planner.clock import HOUR, MINUTE, WEEK_DAYS, duration_text
from ihrrp_jax.planner.dates.changes import WeeklyFigures
from ihrrp_jax.planner.dates.terms import PlanTerms
from ihrrp_jax.planner.repairs.kept_plan import NamedRoute
from ihrrp_jax.search.rotas.route_editor import Draft, RouteEditor

Days = Sequence[Sequence[Route]]


def as_driven(rules: FleetRules, days: Sequence[Sequence[NamedRoute]]) -> list[list[Route]]:
    """All routes, each with its crew or the one most like it, over whole patterns."""
    index = {node.name: v for v, node in enumerate(rules.nodes)}
    crews = {crew.name: c for c, crew in enumerate(rules.crews)}
    numbered = []
    for day in range(math.lcm(len(days), rules.pattern_days)):
        routes = days[day % len(days)]
        taken = {crews.get(str(route.crew)) for route in routes}
        at_hand = np.flatnonzero(rules.works[:, day % rules.pattern_days]).tolist()
        idle = (c for c in at_hand if c not in taken)
        found = []
        for name, stops in routes:
            crew = crews[str(name)] if name in crews else next(idle, (at_hand or [0])[0])
            found.append(Route(crew, [index[stop] for stop in stops]))
        numbered.append(found)
    return numbered


def _visit_days(rules: FleetRules, days: Days) -> list[list[int]]:
    visits: list[list[int]] = [[] for _ in rules.nodes]
    for day, routes in enumerate(days):
        for v in {v for route in routes for v in route if rules.is_site[v]}:
            visits[v].append(day)
    return visits


def weekly_figures(rules: FleetRules, terms: PlanTerms, days: Days) -> WeeklyFigures:
    """What a cycle of routes comes to. A move that does not exist counts for nothing."""
    service, driving = np.array([node.service for node in rules.nodes]), 0.0
    for route in (route for routes in days for route in routes):
        path = np.array([rules.start[route.crew], *route.stops, rules.end[route.crew]])
        driving += np.maximum(rules.problem.time[path[:-1], path[1:]] - service[path[:-1]], 0).sum()
    visits, weeks = _visit_days(rules, days), len(days) / WEEK_DAYS
    gaps, sites = gaps_by_day(visits, len(days)), np.flatnonzero(rules.is_site).tolist()
    late = [
        sum(max(g - math.ceil(terms.periods[v] or g), 0) for g in gaps[v].values()) for v in sites
    ]
    return WeeklyFigures(
        driving_hours=float(driving) * terms.seconds_per_unit / HOUR / weeks,
        visits=sum(map(len, visits)) / weeks,
        routes=sum(map(len, days)) / weeks,
        late_days=sum(late) / weeks,
        sites_late=sum(map(bool, late)),
        sites_left_out=sum(not visits[v] for v in sites),
    )


def broken_rules(editor: RouteEditor, terms: PlanTerms, days: Days) -> tuple[str, ...]:
    """A sentence for each rule that a cycle of routes breaks."""
    rules = editor.data.rules
    visits = _visit_days(rules, days)
    gaps, found = gaps_by_day(visits, len(days)), []
    crews: list[set[int]] = [set() for _ in rules.nodes]
    for day, routes in enumerate(days):
        when, weekday = day_name(day, len(days)), day % rules.pattern_days
        if len(routes) > (at_hand := int(rules.works[:, weekday].sum())) > 0:
            found.append(f"{when}: {len(routes)} routes go out, and {at_hand} can be crewed.")
        for route in routes:
            stops = np.array([(v, gaps[v].get(day, 0)) for v in route], np.int64)
            faults = _route_faults(editor, terms, Draft(route.crew, weekday, stops))
            who = f", {rules.crews[route.crew].name}" * (len(rules.crews) > 1)
            found += [f"{when}{who}: {fault}" for fault in faults]
            for v in route:
                crews[v].add(route.crew)
    for v, node in enumerate(rules.nodes):
        if visits[v]:
            weekdays = {day % rules.pattern_days for day in visits[v]}
            by_week = {
                frozenset(d % 7 for d in visits[v] if d // 7 == day // 7) for day in visits[v]
            }
            checks = {
                "follows none of its patterns": node.patterns
                and tuple(sorted(weekdays)) not in node.patterns,
                "changes its weekdays": node.same_days and len(by_week) > 1,
                "has several crews": node.same_crew and len(crews[v]) > 1,
                "has visits closer than its min gap": min(gaps[v].values()) < node.min_gap,
            }
            found += [f"{quote(node.name)} {fault}." for fault, fails in checks.items() if fails]
    return tuple(found)


def _route_faults(editor: RouteEditor, terms: PlanTerms, draft: Draft) -> Iterator[str]:
    rules, (c, weekday, stops) = editor.data.rules, draft
    crew, nodes = rules.crews[c], stops[:, 0].tolist()
    if not rules.works[c, weekday]:
        yield "the crew does not work on that day."
    for v in nodes:
        if not rules.is_open[v, weekday]:
            yield f"{quote(rules.nodes[v].name)} takes no visit on that day."
        if not rules.has_skills[v, c]:
            yield f"{quote(rules.nodes[v].name)} needs another crew."
    path = [int(rules.start[c]), *nodes, int(rules.end[c])]
    if crew.returns_empty and not rules.is_tip[nodes[-1]]:
        yield "it does not unload before it returns."
    if lost := [u for v, u in pairwise(path) if not rules.problem.has_move[v, u]]:
        yield f"no way leads to {quote(rules.nodes[lost[0]].name)}."
        return
    if len(nodes) > 3 * len(rules.nodes):
        return
    timing, clock, is_explained = editor.timing(draft), crew.hours[0], False
    if timing.overload:
        yield "the load is more than the vehicle holds."

    def text(units: float) -> str:
        return duration_text(math.ceil(units * terms.seconds_per_unit / MINUTE))

    for v, u in pairwise(path[:-1]) if timing.time_warp else ():
        clock += int(rules.problem.time[v, u])
        if (windows := rules.windows[u][weekday]) and clock > windows[-1][1]:
            is_explained = True
            late = text(clock - windows[-1][1])
            yield f"{quote(rules.nodes[u].name)} is reached {late} too late."
        clock = next((max(clock, a) for a, b in windows if clock <= b), clock)
    over = clock + int(rules.problem.time[path[-2], path[-1]]) - crew.hours[1]
    if timing.time_warp and (over > 0 or not is_explained):
        rest = " with its break" * bool(crew.break_length and over <= 0)
        yield f"it is {text(over if over > 0 else timing.time_warp)} too long{rest}."
