"""Lets two routes of a day exchange their ends, or a route change its crew.

With opening hours, the late stops of one route often go better with the early ones of another.
Insertions cannot get there one stop at a time.
"""

import numpy as np

from ihrrp_jax.runtime.kernel import as_int, inlined, inner
from ihrrp_jax.search.rng import Rng, below, uniform
from ihrrp_jax.search.rotas.network import Network, travel
from ihrrp_jax.search.rotas.routes import NOWHERE, Routes, copy_route, put
from ihrrp_jax.search.rotas.solution import Solution, cut, refresh

_IDLE_SHARE = 0.15  # Of exchanges, those that hand a whole route to a crew that has none.
_TRIES = 3  # Places in the first route. Each is tried with all places in the second.


@inner
def swap_tails(network: Network, solution: Solution, penalty: float, rng: Rng) -> None:
    """Do so for routes that a ruin has touched, and so have room. `penalty` is for time warp."""
    routes, touched = solution.routes, solution.touched
    if not touched[-1]:
        return
    one, day = touched[0], routes.totals[touched[0]].day
    if touched[-1] == 1 or uniform(rng) < _IDLE_SHARE:
        other = _idle_route(network, solution, one, rng)
        if other != NOWHERE:
            _swap(network, solution, (one, other), (as_int(0), as_int(0)))
        return
    other = touched[1 + below(rng, touched[-1] - 1)]
    if routes.totals[other].day != day:
        return
    size, other_size = routes.totals[one].size, routes.totals[other].size
    first = _first_cut(network, routes, one, other)
    other_first = _first_cut(network, routes, other, one)
    room, lowest, places = routes.stops.shape[1] - 3, np.inf, (as_int(0), as_int(0))
    for _ in range(_TRIES):
        i = first + below(rng, size + 1 - first)
        for j in range(other_first, other_size + (i < size)):
            if max(i + other_size - j, j + size - i) <= room:
                price = _joint_price(network, routes, (one, other), (i, j), penalty)
                price += _joint_price(network, routes, (other, one), (j, i), penalty)
                if price < lowest and (i or j or _differ(network, routes, one, other)):
                    lowest, places = price, (i, j)
    if lowest < np.inf:
        _swap(network, solution, (one, other), places)


@inlined
def _differ(network: Network, routes: Routes, one: int, other: int) -> bool:
    crews, totals = network.crews, routes.totals
    return bool(crews[totals[one].crew].kind != crews[totals[other].crew].kind)


@inlined
def _idle_route(network: Network, solution: Solution, route: int, rng: Rng) -> int:
    """That of another kind of crew which may take over all stops, or `NOWHERE`."""
    routes, day = solution.routes, solution.routes.totals[route].day
    first, end = solution.first_route[day], solution.first_route[day + 1]
    other = first + below(rng, end - first)
    for _ in range(first, end):
        other = other + 1 if other + 1 < end else first
        is_free = not routes.totals[other].size and _differ(network, routes, route, other)
        if is_free and not _first_cut(network, routes, route, other):
            return as_int(other)
    return NOWHERE


@inner
def _first_cut(network: Network, routes: Routes, route: int, other: int) -> int:
    """The first place after which all stops may go to another route's crew."""
    crew = routes.totals[other].crew
    for place in range(routes.totals[route].size, 0, -1):
        node = routes.stops[route, place].node
        if network.sites[node].same_crew or not network.may_serve[node, crew]:
            return place
    return 0


@inlined
def _joint_price(
    network: Network, routes: Routes, pair: tuple[int, int], places: tuple[int, int], penalty: float
) -> float:
    """Roughly what it adds to go on from a place in one route to the end of another."""
    stop, after = routes.stops[pair[0], places[0]], routes.stops[pair[1], places[1] + 1]
    size, end = routes.totals[pair[1]].size, network.crews[routes.totals[pair[0]].crew].end
    if places[1] == size:
        return float(network.cost[stop.node, end] - stop.cost)
    last = routes.stops[pair[1], size]
    price = (
        network.cost[stop.node, after.node] - stop.cost + network.cost[last.node, end] - last.cost
    )
    late = stop.start + travel(network, stop.node, after.node) - after.latest
    return float(price + penalty * max(late, 0))


@inner
def _swap(
    network: Network, solution: Solution, pair: tuple[int, int], places: tuple[int, int]
) -> None:
    routes, spare = solution.routes, len(solution.routes.totals) - 1
    copy_route(routes, pair[0], routes, spare)
    _replace_tail(network, solution, (pair[0], pair[1]), (places[0], places[1]))
    _replace_tail(network, solution, (pair[1], spare), (places[1], places[0]))
    for route in pair:
        for place in range(1, routes.totals[route].size + 1):
            solution.route_of[routes.stops[route, place].node, routes.totals[route].day] = route
        refresh(network, routes, route)


@inner
def _replace_tail(
    network: Network, solution: Solution, pair: tuple[int, int], places: tuple[int, int]
) -> None:
    routes, (route, source) = solution.routes, pair
    cut(network, solution, route, places[0] + 1, routes.totals[route].size - places[0])
    for stop in routes.stops[source, places[1] + 1 : routes.totals[source].size + 1]:
        put(
            network,
            routes,
            route,
            routes.totals[route].size + 1,
            as_int(stop.node),
            as_int(stop.gap),
        )
