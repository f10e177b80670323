"""The clock of one route, straight from the definitions."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.fleet_rules import FleetRules, exact
from ihrrp_jax.model.schedule import Route

Time = Any  # Whole, or a fraction if the break follows a service that is not whole.


class RouteTimes(NamedTuple):
    """When a route gets where. Lists have an entry for each stop."""

    leave: int
    arrivals: list[Time]  # After the break, if that is taken on the way.
    starts: list[Time]  # Of service.
    back: Time
    # The break starts at the end of service if its window is open by then, and else as that opens.
    break_start: Time | None

    @property
    def duty(self) -> Time:
        """The time from leaving to return."""
        return self.back - self.leave


def route_times(rules: FleetRules, route: Route, weekday: int, place: str = "It") -> RouteTimes:
    """Follow a route whose moves exist. Raises `InputError` if it breaks a rule of time."""
    crew, nodes = rules.crews[route.crew], rules.nodes
    path = [int(rules.start[route.crew]), *route.stops, int(rules.end[route.crew])]
    leave = crew.hours[0] if route.leave is None else route.leave
    if leave < crew.hours[0]:
        raise InputError(f"{place} leaves at {leave}. Its crew starts at {crew.hours[0]}.")
    if route.break_after is not None and crew.break_window is None:
        raise InputError(f"{place} has a break, but its crew takes none. Remove break_after.")
    break_opens, break_closes = crew.break_window or (0, 0)
    clock: Time = leave
    arrivals, starts, break_start = [], [], None
    for served, (v, u) in enumerate(pairwise(path)):
        arrival = clock + int(rules.problem.time[v, u])
        if served == route.break_after:
            break_start = max(clock + exact(nodes[v].service), break_opens)
            if break_start > break_closes:
                raise InputError(
                    f"{place} starts its break at {break_start}, after its latest time "
                    f"{break_closes}. Take it earlier."
                )
            arrival = max(arrival, break_start) + (crew.break_length or 0)
        is_back = served == len(route.stops)
        windows = ((0, crew.hours[1]),) if is_back else rules.windows[u][weekday]
        if not windows:
            raise InputError(
                f"{place} visits {quote(nodes[u].name)}, which takes no visit on that day. "
                "Move it to one of its days."
            )
        if arrival > windows[-1][1]:
            raise InputError(
                f"{place} reaches {quote(nodes[u].name)} at {arrival}, after its latest time "
                f"{windows[-1][1]}. Shorten or reorder the route."
            )
        clock = next(max(arrival, opens) for opens, closes in windows if arrival <= closes)
        arrivals.append(arrival)
        starts.append(clock)
    if clock - leave > crew.longest_duty:
        raise InputError(
            f"{place} lasts {clock - leave}, and its crew's longest duty is {crew.longest_duty}. "
            "Shorten it, or leave later if it waits."
        )
    if break_start is None and leave < break_closes < clock:
        raise InputError(f"{place} is still out at {break_closes} with no break. Add break_after.")
    return RouteTimes(leave, arrivals[:-1], starts[:-1], clock, break_start)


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
