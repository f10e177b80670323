"""A rota being edited. Edits are kept or undone together, at a cost of the routes they touched."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.runtime.kernel import inner
from ihrrp_jax.search.rotas.network import Network
from ihrrp_jax.search.rotas.routes import NOWHERE, Routes, copy_route, empty_routes, link, retime


class Solution(NamedTuple):
    """The routes of one cycle, and who is visited when."""

    routes: Routes
    first_route: Int[np.ndarray, " days+1"]  # A day's routes end where the next day's begin.
    day_of: Int[np.ndarray, " routes"]
    route_of: Int[np.ndarray, "nodes days"]  # Or `NOWHERE`.
    touched: Int[np.ndarray, " 2*routes+1"]  # The set of routes edited since the last decision.


def empty_solution(network: Network, crews: Int[np.ndarray, " days"], width: int) -> Solution:
    """A cycle with no visits."""
    count = int(crews.sum())
    return Solution(
        routes=empty_routes(network, count, width),
        first_route=np.concatenate([[0], np.cumsum(crews)]),
        day_of=np.repeat(np.arange(len(crews)), crews),
        route_of=np.full((len(network.sites), len(crews)), NOWHERE, np.int32),
        touched=empty_set(count),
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
def insert(network: Network, solution: Solution, node: int, route: int, place: int) -> None:
    """Add a visit, which becomes the route's stop number `place`."""
    stops, totals = solution.routes.stops[route], solution.routes.totals[route]
    for i in range(totals.size + 1, place - 1, -1):
        stops[i + 1] = stops[i]
    stops[place].node = node
    totals.size += 1
    solution.route_of[node, solution.day_of[route]] = route
    link(network, solution.routes, route, place - 1)
    link(network, solution.routes, route, place)
    retime(network, solution.routes, route)
    add(solution.touched, route)


@inner
def cut(network: Network, solution: Solution, route: int, place: int, count: int) -> None:
    """Take out `count` stops from `place` on. The route's times are stale until `retime`."""
    stops, totals = solution.routes.stops[route], solution.routes.totals[route]
    for i in range(place, place + count):
        solution.route_of[stops[i].node, solution.day_of[route]] = NOWHERE
    totals.size -= count
    for i in range(place, totals.size + 2):
        stops[i] = stops[i + count]
    link(network, solution.routes, route, place - 1)
    add(solution.touched, route)


@inner
def place_of(routes: Routes, route: int, node: int) -> int:
    """Where a route visits a node."""
    place = 1
    while routes.stops[route, place].node != node:
        place += 1
    return place


@inner
def undo(solution: Solution, accepted: Routes) -> None:
    """Put the touched routes back as they were."""
    routes, touched = solution.routes, solution.touched
    for route in touched[: touched[-1]]:
        for place in range(1, routes.totals[route].size + 1):
            solution.route_of[routes.stops[route, place].node, solution.day_of[route]] = NOWHERE
    for route in touched[: touched[-1]]:
        copy_route(accepted, routes, route)
        for place in range(1, routes.totals[route].size + 1):
            solution.route_of[routes.stops[route, place].node, solution.day_of[route]] = route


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
