"""Routes on the clock."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.node import Shifts
from ihrrp_jax.model.rota_checks import loads_aboard
from ihrrp_jax.model.route_times import as_route, route_times
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.planner.clock import MINUTE, MINUTE_NOISE, clock_text, duration_text
from ihrrp_jax.planner.plan.terms import PlanTerms

Load: TypeAlias = tuple[float, ...]  # An amount of each kind.


class Stop(NamedTuple):
    """A call at a site or a tip. Times are minutes after the midnight of its day, rounded up.

    Attributes:
        node: The number of its node.
        arrival: When the crew gets there, after any break on the way.
        start: When service starts, after any wait for the place to open.
        departure: When service ends.
        drive: The minutes of driving from the place before.
    """

    node: int
    arrival: int
    start: int
    departure: int
    drive: int

    @property
    def wait(self) -> int:
        """The minutes spent waiting for the place to open."""
        return self.start - self.arrival


class Break(NamedTuple):
    """A break that follows `after` stops. Times are as in `Stop`."""

    after: int
    start: int
    end: int


@dataclass(frozen=True, kw_only=True)
class TimedRoute:
    """One crew's day. Times are as in `Stop`; totals are not rounded.

    Attributes:
        crew: The crew's number in `Plan.fleet`.
        origin: The node that it leaves from.
        destination: The node that it returns to.
        stops: Its calls at sites and tips.
        start: When it leaves. Any service at the base comes first.
        sets_off: When that service is over.
        end: When it is back.
        last_drive: The minutes of driving from the last stop.
        rest: Its break, if it takes one.
        tips: Which of the stops are at tips, by their places in `stops`.
        loads: What each stop moves. A tip moves the load of the trip that it ends.
        trip_loads: After each stop, the sum of the loads since the base or the last tip. A crew
            that collects has this aboard, and one that delivers has handed it out.
        driven: The same route as a rota holds it.
    """

    crew: int
    origin: int
    destination: int
    stops: tuple[Stop, ...]
    start: int
    sets_off: int
    end: int
    last_drive: int
    rest: Break | None
    tips: tuple[int, ...]
    loads: tuple[Load, ...]
    trip_loads: tuple[Load, ...]
    driving_minutes: float
    service_minutes: float
    waiting_minutes: float
    break_minutes: float
    overtime_minutes: float
    driven: Route = field(repr=False, compare=False)

    @property
    def minutes(self) -> float:
        """The duty, from leaving to return."""
        work = self.driving_minutes + self.service_minutes
        return work + self.waiting_minutes + self.break_minutes

    @property
    def path(self) -> list[int]:
        """Its nodes in turn, with both bases."""
        return [self.origin, *(stop.node for stop in self.stops), self.destination]

    @property
    def trips(self) -> list[Load]:
        """The whole load of each trip that serves a site."""
        lasts = (end - 1 for end in (*self.tips, len(self.stops)))
        return [self.trip_loads[i] for i in lasts if i >= 0 and i not in self.tips]


@dataclass(frozen=True, kw_only=True)
class Day:
    """A date, the crews at hand, and a route for each that goes out.

    Attributes:
        closure: On a closed day, the holiday's name or "Closed".
        away: The numbers of the crews that would work, but are away.
    """

    date: date
    crews: int
    routes: tuple[TimedRoute, ...]
    closure: str | None = None
    away: tuple[int, ...] = ()


def routes_by_day(rules: FleetRules, rota: Rota) -> list[list[Route]]:
    """Each day's routes with their crews and leaving times, in the order of the crews."""
    route_of = cache(lambda *route: as_route(rules, *route))  # A long cycle repeats many routes.
    days = []
    for day, listed in enumerate(rota.days):
        weekday = day % rules.pattern_days
        routes = (route_of(route, r, weekday) for r, route in enumerate(filter(None, listed)))
        days.append(sorted(routes, key=lambda route: route.crew))
    return days


def crews_by_day(days: Sequence[Sequence[Route]], num_nodes: int) -> list[dict[int, int]]:
    """For each node, the crew that calls at it on each day."""
    crews: list[dict[int, int]] = [{} for _ in range(num_nodes)]
    for day, routes in enumerate(days):
        for route in routes:
            for v in route:
                crews[v][day] = route.crew
    return crews


@dataclass(frozen=True)
class Timetable:
    """Turns a problem's time units into times of day."""

    rules: FleetRules
    terms: PlanTerms

    def shift_length(self, crew: int) -> int:
        """The longest that a crew may be out, whatever the hours of a depot."""
        shifts = self.rules.problem.shifts
        return shifts.length if isinstance(shifts, Shifts) else self.rules.crews[crew].longest_duty

    def minutes(self, units: float) -> float:
        """A duration in minutes."""
        return float(units) * self.terms.seconds_per_unit / MINUTE

    def clock(self, units: Sequence[float] | np.ndarray) -> list[int]:
        """The problem's times as times of day. None is earlier than the truth."""
        seconds = np.asarray(units, dtype=np.float64) * float(self.terms.seconds_per_unit)
        seconds += self.terms.start_seconds
        return np.ceil(seconds / MINUTE - MINUTE_NOISE).astype(np.int64).tolist()

    def duration(self, units: float) -> str:
        """A duration in words."""
        return duration_text(self.minutes(units))

    def time_of_day(self, units: float) -> str:
        """One of the problem's times in words."""
        return clock_text(self.clock([units])[0])

    def timed(
        self,
        days: Sequence[Sequence[Route]],
        gaps: Sequence[dict[int, int]],
        weekdays: Sequence[int] = (),
    ) -> list[tuple[TimedRoute, ...]]:
        """The times and loads of a rota's routes, given the gap before each node's visits."""
        rules, timed = self.rules, cache(self.route)
        weekdays = weekdays or [day % rules.pattern_days for day in range(len(days))]
        return [
            tuple(
                timed(route, weekdays[day], tuple(loads_aboard(rules, route, day, gaps)))
                for route in routes
            )
            for day, routes in enumerate(days)
        ]

    def route(self, route: Route, weekday: int, aboard: tuple) -> TimedRoute:
        """The times of one route, which has these loads after its stops."""
        rules, crew = self.rules, self.rules.crews[route.crew]
        path = np.array(rules.path(route))
        moves = np.asarray(rules.problem.time)[path[:-1], path[1:]]
        service = np.minimum([float(rules.nodes[v].service) for v in path[:-1]], moves)
        times = route_times(rules, route, weekday)
        starts = np.array([times.leave, *times.starts], dtype=np.float64)
        start, departure = self.clock(starts), self.clock(starts + service)
        arrival = self.clock([*times.arrivals, times.back])
        drive = np.subtract(self.clock(starts + moves), departure).tolist()
        rest, rest_length = None, 0
        if route.break_after is not None and times.break_start is not None:
            rest_length = crew.break_length or 0
            span = self.clock([times.break_start, times.break_start + rest_length])
            rest = Break(route.break_after, *span)
        overtime = 0 if crew.regular is None else max(times.duty - crew.regular, 0)
        before = ((0,) * rules.num_kinds, *aboard)
        return TimedRoute(
            driven=route,
            crew=route.crew,
            origin=int(path[0]),
            destination=int(path[-1]),
            stops=tuple(map(Stop, route.stops, arrival, start[1:], departure[1:], drive)),
            start=start[0],
            sets_off=departure[0],
            end=arrival[-1],
            last_drive=drive[-1],
            rest=rest,
            tips=tuple(np.flatnonzero(rules.is_tip[path[1:-1]]).tolist()),
            loads=tuple(
                tuple(float(abs(b - a)) for a, b in zip(old, new, strict=True))
                for old, new in zip(before, aboard, strict=False)
            ),
            trip_loads=tuple(tuple(map(float, load)) for load in aboard),
            driving_minutes=self.minutes((moves - service).sum()),
            service_minutes=self.minutes(service.sum()),
            waiting_minutes=self.minutes(times.duty - int(moves.sum()) - rest_length),
            break_minutes=self.minutes(rest_length),
            overtime_minutes=self.minutes(overtime),
        )
