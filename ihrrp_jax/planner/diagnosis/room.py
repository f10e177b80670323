"""The room that a rota's routes have left, in time and in their vehicles."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.rota_checks import loads_aboard
from ihrrp_jax.model.route_times import route_times
from ihrrp_jax.model.schedule import Route

OFF = -1  # In place of a route's number: the crew does not work.


class Legs(NamedTuple):
    """Moves on which a stop might go. Their slack ignores the break and the longest duty."""

    route: Int[np.ndarray, " legs"]
    crew: Int[np.ndarray, " legs"]
    weekday: Int[np.ndarray, " legs"]
    place: Int[np.ndarray, " legs"]  # How many stops come before.
    is_last: Bool[np.ndarray, " legs"]
    origin: Int[np.ndarray, " legs"]
    target: Int[np.ndarray, " legs"]
    earliest: Float[np.ndarray, " legs"]  # Start of service at the origin.
    latest: Float[np.ndarray, " legs"]  # Arrival at the target that harms no later stop.
    time: Int[np.ndarray, " legs"]  # This and the cost are 0 for a crew that stays at home.
    cost: Float[np.ndarray, " legs"]
    busy: Int[np.ndarray, " legs"]  # The time of all the route's moves.
    duty: Float[np.ndarray, " legs"]
    load_before: Float[np.ndarray, "legs kinds"]  # Of the same trip.
    load_after: Float[np.ndarray, "legs kinds"]


class CrewLimits(NamedTuple):
    """The crews' rules of time and their costs, as arrays."""

    first: np.ndarray
    last: np.ndarray
    longest: np.ndarray
    break_due: np.ndarray
    break_length: np.ndarray
    returns_empty: np.ndarray
    route_cost: np.ndarray
    time_cost: np.ndarray
    regular: np.ndarray
    overtime_cost: np.ndarray

    def duty_cost(self, crew: np.ndarray, duty: np.ndarray) -> np.ndarray:
        """What finite duties cost. One of 0 is no route."""
        overtime = np.maximum(duty - self.regular[crew], 0) * self.overtime_cost[crew]
        return (duty > 0) * self.route_cost[crew] + duty * self.time_cost[crew] + overtime


@dataclass(frozen=True)
class Room:
    """A rota's distinct routes, and an empty one for each crew on each of its weekdays."""

    rules: FleetRules
    limits: CrewLimits
    stops: list[Sequence[int]]
    legs: Legs
    first_legs: Int[np.ndarray, " routes"]
    sizes: Int[np.ndarray, " routes"]
    by_day: Int[np.ndarray, "days crews"]
    idle: Int[np.ndarray, "weekdays crews"]

    @classmethod
    def of(
        cls, rules: FleetRules, days: Sequence[Sequence[Route]], gaps: Sequence[dict[int, int]]
    ) -> Self:
        """The room in these days, given the gap before each node's visits."""
        numbers: dict[tuple[Route, int, tuple], int] = {}
        idle = np.full(rules.works.T.shape, OFF)
        for weekday, crew in np.argwhere(rules.works.T).tolist():
            idle[weekday, crew] = numbers.setdefault((Route(crew, ()), weekday, ()), len(numbers))
        by_day = np.tile(idle, (len(days) // rules.pattern_days, 1))
        for day, routes in enumerate(days):
            for route in routes:
                loads = tuple(loads_aboard(rules, route, day, gaps)) if rules.num_kinds else ()
                key = (route, day % rules.pattern_days, loads)
                by_day[day, route.crew] = numbers.setdefault(key, len(numbers))
        legs = [_legs_of(rules, number, *key) for key, number in numbers.items()]
        stops = [route.stops for route, *_ in numbers]
        sizes = np.array([len(each) + 1 for each in stops])
        joined = Legs(*map(np.concatenate, zip(*legs, strict=True)))
        firsts = np.cumsum(sizes) - sizes
        return cls(rules, _limits(rules), stops, joined, firsts, sizes, by_day, idle)


def _limits(rules: FleetRules) -> CrewLimits:
    rows = [
        (
            *crew.hours,
            crew.longest_duty,
            crew.break_window[1] if crew.break_window else 0,
            crew.break_length or 0,
            crew.returns_empty,
            crew.route_cost,
            crew.time_cost,
            np.inf if crew.regular is None else crew.regular,
            crew.overtime_cost,
        )
        for crew in rules.crews
    ]
    return CrewLimits(*map(np.array, zip(*rows, strict=True)))


def _legs_of(rules: FleetRules, number: int, route: Route, weekday: int, loads: tuple) -> Legs:
    path = np.array(rules.path(route))
    size, is_driven = len(route) + 1, bool(route.stops)
    time = np.asarray(rules.problem.time)[path[:-1], path[1:]] * is_driven
    first, last = rules.crews[route.crew].hours
    earliest = [first, *route_times(rules, Route(route.crew, route.stops), weekday).starts]
    latest = [float(last)]
    for v, move in zip(route.stops[::-1], time[::-1].tolist(), strict=False):
        limit = latest[-1] - move
        latest.append(max(min(b, limit) for a, b in rules.windows[v][weekday] if a <= limit))
    before = np.zeros((size, rules.num_kinds))
    if loads:
        before[1:] = loads
    whole = before.copy()
    for later, leg in pairwise(range(size - 1, -1, -1) if loads else ()):
        if not rules.is_tip[path[later]]:
            whole[leg] = whole[later]
    duty = route_times(rules, route, weekday).duty if is_driven else 0
    return Legs(
        route=np.full(size, number),
        crew=np.full(size, route.crew),
        weekday=np.full(size, weekday),
        place=np.arange(size),
        is_last=np.arange(size) == size - 1,
        origin=path[:-1],
        target=path[1:],
        earliest=np.array(earliest, float),
        latest=np.array(latest[::-1]),
        time=time,
        cost=np.asarray(rules.problem.move_cost)[path[:-1], path[1:]] * is_driven,
        busy=np.full(size, time.sum()),
        duty=np.full(size, float(duty)),
        load_before=before,
        load_after=whole - before,
    )
