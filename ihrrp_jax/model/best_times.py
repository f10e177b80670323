"""When the crew of any route had best leave, and take its break."""

import math
from bisect import bisect_right
from collections.abc import Callable, Collection
from typing import Any

from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.route_times import Aboard, RouteTimes, Rule, route_times
from ihrrp_jax.model.schedule import Route

_TOO_LATE = (Rule.HOURS, Rule.RETURN, Rule.BREAK, Rule.BREAK_WINDOW)


def best_times(
    rules: FleetRules,
    route: Route,
    weekday: int,
    aboard: Aboard = (),
    *,
    excused: Collection[Rule] = (),
    always_open: int | None = None,
) -> RouteTimes:
    """Times that keep all rules but the `excused`, if there are any. Else those that miss least.

    If its time has a cost, the crew leaves as late as it can without coming back later.
    """
    crew, path = rules.crews[route.crew], rules.path(route)
    first, (opens, due) = crew.hours[0], crew.break_window or (0, 0)
    busy = int(rules.problem.time[path[:-1], path[1:]].sum())

    def timed(leave: int, break_after: int | None = None) -> RouteTimes:
        way = Route(route.crew, route.stops, leave=leave, break_after=break_after)
        times = route_times(rules, way, weekday, aboard, always_open=always_open)
        return times._replace(violations=[v for v in times.violations if v.rule not in excused])

    def rested(leave: int) -> RouteTimes:
        starts = zip([leave, *timed(leave).starts], path, strict=False)
        done = [start + rules.nodes[v].service for start, v in starts]
        # A break is never better before a stop that is done by the time that it may start.
        lowest = max(bisect_right(done, opens) - 1, 0)
        places = range(lowest, max(bisect_right(done, due), lowest + 1))
        return min((timed(leave, place) for place in places), key=_lateness)

    ways = [_shortest(crew, timed, first, busy)]
    if crew.break_window is not None and Rule.BREAK not in excused:
        ways.append(_shortest(crew, rested, first, busy + (crew.break_length or 0)))
        ways.append(_shortest(crew, timed, max(first, due), busy))
    return min(ways, key=_badness)


def _shortest(crew: Crew, timed: Callable[[int], RouteTimes], leave: int, busy: int) -> RouteTimes:
    """The best times from `leave` on, for a route that takes `busy` if it never waits."""
    times = best = timed(leave)
    # Leaving later never brings a crew back sooner, so no time that is skipped would do.
    while times.duty > busy and not _lateness(times)[0]:
        if all(violation.rule != Rule.LONGEST_DUTY for violation in times.violations):
            break
        times = timed(math.ceil(times.back - crew.longest_duty))
        best = min(best, times, key=_badness)
    if not best.violations and (crew.time_cost or crew.overtime_cost):
        later = range(best.leave + 1, int(best.back) - busy + 1)
        delay = bisect_right(later, _lateness(best), key=lambda time: _lateness(timed(time)))
        best = timed(best.leave + delay)
    return best


def _lateness(times: RouteTimes) -> tuple[Any, Any]:
    return sum(v.amount or 1 for v in times.violations if v.rule in _TOO_LATE), times.back


def _badness(times: RouteTimes) -> tuple[bool, Any, Any]:
    return bool(times.violations), sum(v.amount for v in times.violations), times.duty
