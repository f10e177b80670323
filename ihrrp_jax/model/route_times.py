"""The clock of one route, straight from the definitions, and every rule that it breaks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import StrEnum, auto
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from ihrrp_jax.model.fleet import ROUTE_LIMITS
from ihrrp_jax.model.fleet_rules import ALWAYS, FleetRules, exact
from ihrrp_jax.model.problem import NO_MOVE
from ihrrp_jax.model.schedule import Route

Time = Any  # Whole, or a fraction if the break follows a service that is not whole.
Aboard: TypeAlias = Sequence[Sequence[Fraction | int]]  # After each stop, the load of each kind.


class Rule(StrEnum):
    """What a route must keep to."""

    WORKDAY = auto()  # Its crew works on that day.
    LEAVING = auto()  # It leaves within the crew's hours.
    WAY = auto()  # Each move exists.
    SKILL = auto()
    DAYS = auto()  # Each stop takes visits on that day.
    HOURS = auto()  # Each stop is reached by its latest time.
    RETURN = auto()  # It is back within the crew's hours.
    LONGEST_DUTY = auto()
    BREAK = auto()  # It has a break if it needs one, and none if the crew takes none.
    BREAK_WINDOW = auto()
    CAPACITY = auto()
    RETURNS_EMPTY = auto()
    MAX_STOPS = auto()  # The value of this and the next two is the field of `Crew`.
    MAX_DRIVING = auto()
    MAX_DISTANCE = auto()


LIMIT_RULES = tuple(map(Rule, ROUTE_LIMITS))


class Violation(NamedTuple):
    """A broken rule, the place in the route's stops where that shows, and by how much.

    The place after the last stop is the base. The amount is a time, the largest excess load, or
    the excess over a limit.
    """

    rule: Rule
    stop: int | None = None
    amount: Any = 0


class RouteTimes(NamedTuple):
    """When a route gets where. Lists have an entry for each stop."""

    leave: int
    arrivals: list[Time]  # After the break, if that is taken on the way.
    starts: list[Time]  # Of service. A stop that is reached too late is served at once.
    back: Time
    # The break starts at the end of service if its window is open by then, and else as that opens.
    break_start: Time | None
    violations: list[Violation]

    @property
    def duty(self) -> Time:
        """The time from leaving to return."""
        return self.back - self.leave


def route_times(
    rules: FleetRules,
    route: Route,
    weekday: int,
    aboard: Aboard = (),
    *,
    always_open: int | None = None,
) -> RouteTimes:
    """Follow any route, allowed or not. Its loads are checked if they are given.

    The hours of the node `always_open` do not count, which shows whether they are in the way.
    """
    crew, path, last = rules.crews[route.crew], rules.path(route), len(route)
    moves = rules.problem.time[path[:-1], path[1:]].tolist()
    leave = crew.hours[0] if route.leave is None else route.leave
    broken = list(_apart_from_time(rules, route, weekday, aboard))
    if leave < crew.hours[0]:
        broken.append(Violation(Rule.LEAVING, amount=crew.hours[0] - leave))
    break_opens, break_closes = crew.break_window or (0, 0)
    clock: Time = leave
    arrivals, starts, break_start = [], [], None
    for stop, (v, u, move) in enumerate(zip(path, path[1:], moves, strict=False)):
        arrival = clock + move
        if move == NO_MOVE:
            broken.append(Violation(Rule.WAY, stop))
        if stop == route.break_after and crew.break_window is None:
            broken.append(Violation(Rule.BREAK, stop))
        elif stop == route.break_after:
            break_start = max(clock + exact(rules.nodes[v].service), break_opens)
            arrival = max(arrival, break_start) + (crew.break_length or 0)
            if break_start > break_closes:
                broken.append(Violation(Rule.BREAK_WINDOW, stop, break_start - break_closes))
        windows = ALWAYS if u == always_open else rules.windows[u][weekday]
        if stop == last:
            windows = ((0, crew.hours[1]),)
        for opens, closes in windows:
            if arrival <= closes:
                clock = max(arrival, opens)
                break
        else:
            rule = Rule.RETURN if stop == last else Rule.HOURS if windows else Rule.DAYS
            broken.append(Violation(rule, stop, arrival - windows[-1][1] if windows else 0))
            clock = arrival
        arrivals.append(arrival)
        starts.append(clock)
    if crew.longest is not None and clock - leave > crew.longest:
        broken.append(Violation(Rule.LONGEST_DUTY, amount=clock - leave - crew.longest))
    if break_start is None and leave < break_closes < clock:
        broken.append(Violation(Rule.BREAK, amount=crew.break_length))
    return RouteTimes(leave, arrivals[:-1], starts[:-1], clock, break_start, broken)


def _apart_from_time(
    rules: FleetRules, route: Route, weekday: int, aboard: Aboard
) -> Iterator[Violation]:
    crew = rules.crews[route.crew]
    if not rules.works[route.crew, weekday]:
        yield Violation(Rule.WORKDAY)
    for stop, v in enumerate(route):
        if rules.nodes[v].needs and not rules.has_skills[v, route.crew]:
            yield Violation(Rule.SKILL, stop)
    for stop, load in enumerate(aboard if crew.capacity else ()):
        if not rules.fits(load, route.crew):
            excess = (each - exact(most) for each, most in zip(load, crew.capacity, strict=False))
            yield Violation(Rule.CAPACITY, stop, max(excess))
    if crew.returns_empty and route.stops and not rules.is_tip[route.stops[-1]]:
        yield Violation(Rule.RETURNS_EMPTY)
    if (limits := crew.limits) and route.stops:
        path = rules.path(route)
        totals = rules.usage(path[:-1], path[1:]).sum(axis=1).tolist()
        for rule, used in zip(LIMIT_RULES, totals, strict=True):
            if used > limits.get(rule, used):
                yield Violation(rule, amount=used - limits[rule])


def as_route(rules: FleetRules, stops: Sequence[int] | Route, number: int, weekday: int) -> Route:
    """Route `number` of a day in a valid rota. One without a crew leaves late to save waiting."""
    if isinstance(stops, Route):
        return stops
    route = Route(number, stops)
    times = route_times(rules, route, weekday)
    waited, slack = 0, rules.crews[number].hours[1]
    for v, arrival, start in zip(stops, times.arrivals, times.starts, strict=True):
        waited += start - arrival
        slack = min(slack, waited + rules.windows[v][weekday][0][1] - start)
    return replace(route, leave=min(slack, waited))
