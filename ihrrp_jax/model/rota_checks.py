"""Follows a rota through all rules of its problem, and lists its visits and its costs."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.paths import check_path
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.route_times import Aboard, RouteTimes, Rule, route_times
from ihrrp_jax.model.schedule import Rota, Route

Costs = list[tuple[float, Any]]  # Prices, each with how often it is paid.


def follow_rota(problem: Problem, rota: Rota) -> tuple[list[list[int]], Costs]:
    """The days of each node's visits, and the costs. Raises `InputError` for a broken rule."""
    rules = FleetRules.of(problem)
    if len(rota) % rules.pattern_days:
        raise InputError(f"days has {len(rota)} entries. Give a multiple of {rules.pattern_days}.")
    visits: list[list[int]] = [[] for _ in rules.nodes]
    crews: list[set[int]] = [set() for _ in rules.nodes]
    routes, costs = list(_routes(rules, rota)), []
    for day, place, route in routes:
        check_path(problem, rules.path(route), place)
        for v in route.stops:
            if fault := _stop_fault(rules, v, is_again=visits[v][-1:] == [day]):
                raise InputError(f"{place} visits {quote(rules.nodes[v].name)}, {fault}")
            if rules.is_site[v]:
                visits[v].append(day)
                crews[v].add(route.crew)
    gaps = gaps_by_day(visits, len(rota))
    for day, place, route in routes:
        crew, path = rules.crews[route.crew], rules.path(route)
        aboard = loads_aboard(rules, route, day, gaps) if crew.capacity else ()
        times = route_times(rules, route, day % rules.pattern_days, aboard)
        if times.violations:
            raise InputError(f"{place} {_first_violation(rules, route, times, aboard)}")
        overtime = 0 if crew.regular is None else max(times.duty - crew.regular, 0)
        costs += [(price, 1) for price in problem.move_cost[path[:-1], path[1:]].tolist()]
        costs += [(crew.route_cost, 1), (crew.time_cost, times.duty)]
        costs += [(crew.overtime_cost, overtime)]
    for node, days, own in zip(rules.nodes, visits, crews, strict=True) if rules.has_fleet else ():
        if days and (fault := habit_fault(node, days, own, rules.pattern_days, len(rota))):
            raise InputError(f"{quote(node.name)} {fault}")
    return visits, costs


def gaps_by_day(visits: Sequence[Sequence[int]], num_days: int) -> list[dict[int, int]]:
    """For each node, the gap before its visit on each day that has one."""
    return [
        {b: b - a for a, b in pairwise([days[-1] - num_days, *days])} if days else {}
        for days in visits
    ]


def loads_aboard(
    rules: FleetRules, route: Sequence[int] | Route, day: int, gaps: Sequence[dict[int, int]]
) -> list[tuple[Fraction | int, ...]]:
    """After each stop, how much of each kind the trip has moved so far. A tip begins a new trip."""
    empty: tuple[Fraction | int, ...] = (0,) * rules.num_kinds
    if not rules.num_kinds:
        return [empty] * len(route)
    aboard = empty
    loads: list[tuple[Fraction | int, ...]] = []
    for v in route:
        parts = () if rules.is_tip[v] else zip(aboard, rules.load(v, gaps[v][day]), strict=True)
        aboard = tuple(before + load for before, load in parts) or empty
        loads.append(aboard)
    return loads


def _routes(rules: FleetRules, rota: Rota) -> Iterator[tuple[int, str, Route]]:
    """Each route with its day and its place in a file, if a crew is at hand for it."""
    for day, routes in enumerate(rota.days):
        works, is_out = rules.works[:, day % rules.pattern_days], np.zeros(len(rules.crews), bool)
        if not rules.has_fleet and len(routes) > works.sum():
            raise InputError(f"days[{day}] has {len(routes)} routes. Give at most {works.sum()}.")
        for r, route in enumerate(routes):
            place = f"days[{day}][{r}]"
            if isinstance(route, Route) != rules.has_fleet:
                cure = "a Route, with its crew" if rules.has_fleet else "its stops alone"
                has = "a" if rules.has_fleet else "no"
                raise InputError(f"The problem has {has} fleet, so give {place} as {cure}.")
            if not isinstance(route, Route):
                yield day, place, Route(r, route)
                continue
            if route.crew >= len(rules.crews):
                raise InputError(
                    f"{place} names crew {route.crew}. Number the crews from 0 to {len(works) - 1}."
                )
            name = quote(rules.crews[route.crew].name)
            if not works[route.crew] or is_out[route.crew]:
                fault = "has a route on" if is_out[route.crew] else "does not work on"
                raise InputError(f"{place} is for {name}, which {fault} that day. Choose another.")
            if not route.stops:
                raise InputError(f"{place} has no stops. Remove it.")
            is_out[route.crew] = True
            yield day, place, route


def _stop_fault(rules: FleetRules, node: int, *, is_again: bool) -> str | None:
    if not (rules.is_site[node] or rules.is_tip[node]):
        return f"{'a base' if rules.has_fleet else 'the depot'}. List routes without it."
    if is_again:
        return "which has had its one visit of the day. Remove this one."
    return None


def habit_fault(
    node: Node, days: list[int], crews: set[int], pattern_days: int, num_days: int
) -> str | None:
    """What is wrong with a site's visits as a whole."""
    by_repetition: dict[int, tuple[int, ...]] = {}
    for repetition, weekday in (divmod(day, pattern_days) for day in days):
        by_repetition[repetition] = (*by_repetition.get(repetition, ()), weekday)
    first, *others = set(by_repetition.values())
    is_regular = not others and len(by_repetition) * pattern_days == num_days
    if node.patterns is not None and not (is_regular and first in node.patterns):
        return "follows none of its patterns. Visit it on the days of one, in every repetition."
    if node.same_days and others:
        return "has same_days, but its days change. Keep to one set of days."
    if node.same_crew and len(crews) > 1:
        return f"has same_crew, but {len(crews)} crews visit it. Give all its visits to one."
    if (gap := min(gaps_by_day([days], num_days)[0].values())) < node.min_gap:
        return f"has a gap of {gap}, below its min_gap of {node.min_gap}. Move its visits apart."
    return None


def _first_violation(rules: FleetRules, route: Route, times: RouteTimes, aboard: Aboard) -> str:
    """What is wrong with a route whose crew works and whose moves exist, and the cure."""
    crew, (rule, stop, amount) = rules.crews[route.crew], times.violations[0]
    node = rules.nodes[rules.path(route)[(stop or 0) + 1]]
    name = quote(node.name)
    match rule:
        case Rule.LEAVING:
            return f"leaves at {times.leave}. Its crew starts at {crew.hours[0]}."
        case Rule.SKILL:
            lacking = quote(min(set(node.needs) - set(crew.skills)))
            return f"visits {name}, which needs {lacking}. Give it to a crew with that skill."
        case Rule.DAYS:
            return f"visits {name}, which takes no visit on that day. Move it to one of its days."
        case Rule.HOURS | Rule.RETURN:
            arrival = [*times.arrivals, times.back][stop or 0]
            return (
                f"reaches {name} at {arrival}, after its latest time {arrival - amount}. "
                "Shorten or reorder the route."
            )
        case Rule.LONGEST_DUTY:
            return (
                f"lasts {times.duty}, and its crew's longest duty is {crew.longest_duty}. "
                "Shorten it, or leave later if it waits."
            )
        case Rule.BREAK if crew.break_window:
            return f"is still out at {crew.break_window[1]} with no break. Add break_after."
        case Rule.BREAK:
            return "has a break, but its crew takes none. Remove break_after."
        case Rule.BREAK_WINDOW:
            return (
                f"starts its break at {times.break_start}, after its latest time "
                f"{times.break_start - amount}. Take it earlier."
            )
        case Rule.CAPACITY:
            load, most = (
                ", ".join(f"{float(each):.12g}" for each in kinds)
                for kinds in (aboard[stop or 0], crew.capacity)
            )
            return (
                f"has {load} aboard at {name}, and {quote(crew.name)} holds {most}. "
                "Unload before it, or move a stop elsewhere."
            )
        case Rule.MAX_STOPS | Rule.MAX_DRIVING | Rule.MAX_DISTANCE:
            return (
                f"is {amount} over the {rule} of {quote(crew.name)}, which is {crew.limits[rule]}. "
                "Move a stop elsewhere."
            )
    return "must return empty. End it with a stop that unloads."
