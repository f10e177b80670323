"""A rota being edited. Edits are kept or undone together, at a cost of the routes they touched."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.runtime.kernel import as_int, inlined, inner
from ihrrp_jax.search.rotas.loads import NO_TIP, TIP_AFTER, reload
from ihrrp_jax.search.rotas.network import Network
from ihrrp_jax.search.rotas.routes import NOWHERE, Routes, copy_route, link, place_of, put
from ihrrp_jax.search.rotas.timing import Record, retime


class Solution(NamedTuple):
    """The routes of one cycle, and who is visited when."""

    routes: Routes
    first_route: Int[np.ndarray, " days+1"]  # A day's routes end where the next day's begin.
    route_of: Int[np.ndarray, "nodes days"]  # Or `NOWHERE`, as always for a tip.
    touched: Int[np.ndarray, " set"]  # The routes edited since the last decision.


def empty_solution(network: Network, routes: Routes, num_days: int) -> Solution:
    """A cycle of empty routes."""
    return Solution(
        routes=routes,
        first_route=np.searchsorted(routes.totals["day"][:-1], np.arange(num_days + 1)),
        route_of=np.full((len(network.sites), num_days), NOWHERE, np.int32),
        touched=empty_set(len(routes.totals)),
    )


def empty_set(capacity: int) -> Int[np.ndarray, " 2*capacity+1"]:
    """A set of small numbers: its members in a row, a flag for each number, and last its size."""
    return np.zeros(2 * capacity + 1, np.int64)


@inner
def has(members: Int[np.ndarray, " set"], number: int) -> bool:
    """Whether a set holds a number."""
    return members[len(members) // 2 + number] != 0


@inner
def add(members: Int[np.ndarray, " set"], number: int) -> None:
    """Put a number into a set."""
    if not has(members, number):
        members[len(members) // 2 + number] = 1
        members[members[-1]] = number
        members[-1] += 1


@inner
def clear(members: Int[np.ndarray, " set"]) -> None:
    """Empty a set."""
    for i in range(members[-1]):
        members[len(members) // 2 + members[i]] = 0
    members[-1] = 0


@inner
def refresh(network: Network, routes: Routes, route: int) -> None:
    """Work out a route's times and loads after an edit."""
    retime(network, routes, route)
    reload(network, routes, route)


@inlined
def refresh_touched(network: Network, solution: Solution) -> None:
    """Refresh all routes that were edited."""
    for route in solution.touched[: solution.touched[-1]]:
        refresh(network, solution.routes, route)


@inner
def insert(network: Network, solution: Solution, node: int, insertion: Record) -> None:
    """Make an `INSERTION`."""
    routes, route, place = solution.routes, insertion.route, insertion.place + 1
    for i in range(1 + (insertion.side != NO_TIP)):
        later = i * (insertion.side == TIP_AFTER)
        put(network, routes, route, place + later, insertion.tip if i else node, insertion.gap)
    solution.route_of[node, routes.totals[route].day] = route
    refresh(network, routes, route)
    add(solution.touched, route)


@inner
def cut(network: Network, solution: Solution, route: int, place: int, count: int) -> None:
    """Take out `count` stops from `place` on. The route is stale until `refresh`."""
    stops, totals = solution.routes.stops[route], solution.routes.totals[route]
    for i in range(place, place + count):
        solution.route_of[stops[i].node, totals.day] = NOWHERE
    totals.size -= count
    for i in range(place, totals.size + 2):
        stops[np.uint64(i)] = stops[np.uint64(i + count)]
    link(network, solution.routes, route, place - 1)
    add(solution.touched, route)


@inner
def cut_site(network: Network, solution: Solution, node: int) -> None:
    """Take out all visits to a site."""
    cut_days(network, solution, node, as_int(0), solution.route_of.shape[1])


@inner
def cut_days(network: Network, solution: Solution, node: int, first: int, end: int) -> None:
    """Take out a site's visits from one day to before another."""
    for route in solution.route_of[node, first:end]:
        if route != NOWHERE:
            place = place_of(solution.routes, route, node)
            cut(network, solution, as_int(route), place, as_int(1))


@inner
def update_gaps(network: Network, solution: Solution, node: int) -> None:
    """Give each visit to a site the load of its gap.

    A cut leaves this to the site's repair, so that others are not priced against a passing load.
    """
    route_of, num_days = solution.route_of[node], solution.route_of.shape[1]
    if network.is_dated:
        previous = as_int(network.dates.of_sites[node, 0].emptied)
    else:
        previous = gap_around(route_of, num_days - 1)[0] - num_days
    for day in range(num_days):
        route = as_int(route_of[day])
        if route != NOWHERE:
            if network.is_dated:
                previous = max(previous, as_int(network.dates.of_sites[node, day].emptied))
            stop = solution.routes.stops[route, place_of(solution.routes, route, node)]
            if stop.gap != day - previous:
                stop.gap = day - previous
                reload(network, solution.routes, route)
                add(solution.touched, route)
            previous = day


@inner
def undo(network: Network, solution: Solution, accepted: Routes) -> None:
    """Put the touched routes back as they were."""
    routes, touched = solution.routes, solution.touched
    for route in touched[: touched[-1]]:
        for place in range(1, routes.totals[route].size + 1):
            solution.route_of[routes.stops[route, place].node, routes.totals[route].day] = NOWHERE
    for route in touched[: touched[-1]]:
        copy_route(accepted, route, routes, route)
        for place in range(1, routes.totals[route].size + 1):
            node = routes.stops[route, place].node
            if not (network.has_tips and network.sites[node].is_tip):
                solution.route_of[node, routes.totals[route].day] = route


@inner
def gap_around(route_of: Int[np.ndarray, " days"], day: int) -> tuple[int, int]:
    """A site's last visit up to `day` and the gap after it, or `NOWHERE` if it has no visit."""
    num_days, last, gap = len(route_of), day, 1
    while route_of[last] == NOWHERE:
        if gap == num_days:
            return NOWHERE, num_days
        last, gap = (last or num_days) - 1, gap + 1
    while route_of[day := (day + 1 if day + 1 < num_days else 0)] == NOWHERE:
        gap += 1
    return last, gap


@inner
def gain_of(route_of: Int[np.ndarray, " days"], gains: Float[np.ndarray, " gaps"]) -> float:
    """What a site's visits gain in one cycle."""
    total, first, last = 0.0, NOWHERE, NOWHERE
    for day in range(len(route_of)):
        if route_of[day] != NOWHERE:
            if first == NOWHERE:
                first = day
            else:
                total += gains[day - last]
            last = day
    return total if first == NOWHERE else total + gains[first + len(route_of) - last]


@inner
def worth_of_visit(
    route_of: Int[np.ndarray, " days"], gains: Float[np.ndarray, " gaps"], day: int
) -> float:
    """What a site would lose without its visit on a day."""
    _, before = gap_around(route_of, (day or len(route_of)) - 1)
    _, after = gap_around(route_of, day)
    if after == len(route_of):
        return gains[after]
    return gains[before] + gains[after] - gains[before + after]
