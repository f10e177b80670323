"""A route on the clock as a record, and back."""

import json
from collections.abc import Callable
from datetime import date

from ihrrp_jax.model.schedule import Route
from ihrrp_jax.planner.plan.routes import Break, Stop, TimedRoute
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import DayRoute

_MINUTES = ("service_minutes", "waiting_minutes", "break_minutes", "overtime_minutes")
_PLAIN = ("start", "sets_off", "end", "last_drive", *_MINUTES)


def stored(posed: Posed, day: date, route: TimedRoute) -> DayRoute:
    """The record of a route."""
    origin, *stops, destination = (posed.listed[v].number for v in route.path)
    _, arrivals, starts, departures, drives = zip(*route.stops, strict=True)
    timing = {key: getattr(route, key) for key in (*_PLAIN, "rest", "tips")} | {
        "bases": (origin, destination),
        "arrivals": arrivals,
        "departures": departures,
        "drives": drives,
        "loads": (route.loads, route.trip_loads) if any(route.loads) else None,
    }
    return DayRoute(
        day,
        posed.bare.roster.crews[route.crew].name,
        tuple(stops),
        starts,
        route.driving_minutes,
        route.minutes,
        route.driven.leave,
        route.driven.break_after,
        json.dumps(timing, separators=(",", ":")),
    )


def path_of(route: DayRoute) -> list[int]:
    """The numbers of its places in turn, with both bases."""
    origin, destination = json.loads(route.timing)["bases"]
    return [origin, *route.stops, destination]


def timed(route: DayRoute, node_of: Callable[[int], int], crew: int, kinds: int) -> TimedRoute:
    """A record with its times as planned. Loads of other `kinds` than today's are left out."""
    timing = json.loads(route.timing)
    stops = list(map(node_of, route.stops))
    has_loads = timing["loads"] and len(timing["loads"][0][0]) == kinds
    loads, trip_loads = timing["loads"] if has_loads else [[[0.0] * kinds] * len(stops)] * 2
    times = timing["arrivals"], route.starts, timing["departures"], timing["drives"]
    return TimedRoute(
        crew=crew,
        origin=node_of(timing["bases"][0]),
        destination=node_of(timing["bases"][1]),
        stops=tuple(map(Stop, stops, *times)),
        rest=timing["rest"] and Break(*timing["rest"]),
        tips=tuple(timing["tips"]),
        loads=tuple(map(tuple, loads)),
        trip_loads=tuple(map(tuple, trip_loads)),
        driving_minutes=route.driving_minutes,
        driven=Route(crew, stops, leave=route.leave, break_after=route.break_after),
        **{key: timing[key] for key in _PLAIN},
    )
