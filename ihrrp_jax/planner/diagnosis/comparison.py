"""Scores any routes, valid or not, on a problem's travel times."""

import math
from collections.abc import Sequence

import numpy as np

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.rota_checks import gaps_by_day
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.planner.clock import HOUR, WEEK_DAYS
from ihrrp_jax.planner.inputs.visits.rota import NamedRoute
from ihrrp_jax.planner.plan.changes import WeeklyFigures
from ihrrp_jax.planner.plan.terms import PlanTerms

RoutesByDay = Sequence[Sequence[Route]]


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


def visit_days(rules: FleetRules, days: RoutesByDay) -> list[list[int]]:
    """For each node, the days on which it has a visit."""
    visits: list[list[int]] = [[] for _ in rules.nodes]
    for day, routes in enumerate(days):
        for v in {v for route in routes for v in route if rules.is_site[v]}:
            visits[v].append(day)
    return visits


def weekly_figures(rules: FleetRules, terms: PlanTerms, days: RoutesByDay) -> WeeklyFigures:
    """What a cycle of routes comes to. A move that does not exist counts for nothing."""
    service, driving = np.array([node.service for node in rules.nodes]), 0.0
    for route in (route for routes in days for route in routes):
        path = np.array(rules.path(route))
        driving += np.maximum(rules.problem.time[path[:-1], path[1:]] - service[path[:-1]], 0).sum()
    visits, weeks = visit_days(rules, days), len(days) / WEEK_DAYS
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
        sites_left_out=sum(not visits[v] for v in sites if terms.periods[v]),
    )
