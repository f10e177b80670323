"""Routes as arrays: their times, and what it costs to add a stop.

A route may have time warp during the search, at a penalty. Each stop holds its start and its
latest start, so an insertion is priced in constant time.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Shaped

from ihrrp_jax.model.timing import latest_start, start_of_service, time_warp_from, time_warp_via
from ihrrp_jax.runtime.kernel import inlined, inner, share_with_kernels
from ihrrp_jax.search.rng import Rng, uniform
from ihrrp_jax.search.rotas.network import Network, as_int, travel

share_with_kernels(start_of_service, latest_start, time_warp_from, time_warp_via)

NOWHERE = -1
EVERY_ROUTE = -1  # As a mask.
_MASK_BITS = 64
PROHIBITIVE = 1e30  # A penalty for time warp that no visit is worth.

STOP = np.dtype(
    [
        ("node", np.int64),
        ("cost", np.float64),  # Of the move to the next stop.
        ("time", np.int64),
        ("start", np.int64),  # Of service.
        ("latest", np.int64),  # The latest start that adds no time warp further on.
    ]
)
TOTALS = np.dtype(
    [
        ("size", np.int64),  # The number of sites.
        ("cost", np.float64),
        ("time", np.int64),  # Without waiting.
        ("time_warp", np.int64),
    ]
)


class Routes(NamedTuple):
    """A route for each crew on each day. Its sites stand between two stops at the depot."""

    stops: Shaped[np.ndarray, "routes width"]  # Of `STOP`.
    totals: Shaped[np.ndarray, " routes"]  # Of `TOTALS`.


class RepairParameters(NamedTuple):
    """How a repair chooses places."""

    time_warp_penalty: float
    opening_share: float  # The share of a new route's cost that its first site must bear.
    blink: float  # The chance to overlook a place, which varies the repairs.
    is_local: bool  # Whether to try only the routes that visit a site's neighbours.


class RouteRange(NamedTuple):
    """A range of routes. Of those in use, only the ones whose `bit_of` is in the mask count."""

    first: int
    end: int
    mask: int


@inlined
def bit_of(route: int) -> int:
    """A route's bit in a mask, which routes far apart share. `NOWHERE` has none."""
    return as_int(route != NOWHERE) << (route & (_MASK_BITS - 1))


def empty_routes(network: Network, count: int, width: int) -> Routes:
    """Routes that stay at the depot."""
    stops = np.zeros((count, width), STOP)
    stops["node"][:, :2] = network.depot
    stops["latest"][:, :2] = network.return_by
    return Routes(stops, np.zeros(count, TOTALS))


@inner
def copy_route(source: Routes, target: Routes, route: int) -> None:
    """Overwrite one route."""
    for place in range(source.totals[route].size + 2):
        target.stops[route, place] = source.stops[route, place]
    target.totals[route] = source.totals[route]


@inlined
def link(network: Network, routes: Routes, route: int, place: int) -> None:
    """Look up the move that leaves a stop."""
    stop, target = routes.stops[route, place], routes.stops[route, place + 1].node
    is_idle = stop.node == target
    stop.cost = 0.0 if is_idle else network.cost[stop.node, target]
    stop.time = 0 if is_idle else travel(network, stop.node, target)


@inner
def retime(network: Network, routes: Routes, route: int) -> None:
    """Work out a route's times and totals from its moves."""
    stops, totals = routes.stops[route], routes.totals[route]
    last = totals.size + 1
    clock, cost, time, time_warp, latest = 0, 0.0, 0, 0, network.return_by
    stops[last].latest = latest
    # The two passes share a loop because the processor can then overlap them.
    for place in range(last):
        stop, site = stops[place], network.sites[stops[place + 1].node]
        stop.start = clock
        cost += stop.cost
        time += stop.time
        clock, setback = start_of_service(clock + stop.time, site.opens, site.closes)
        time_warp += setback
        stop = stops[last - 1 - place]
        site = network.sites[stop.node]
        latest = latest_start(latest, stop.time, site.opens, site.closes)
        stop.latest = latest
    totals.cost, totals.time, totals.time_warp = cost, time, time_warp


@inlined
def _delays(
    network: Network, stops: Shaped[np.ndarray, " width"], place: int, node: int
) -> tuple[int, int]:
    """The time and the time warp that a visit adds after a stop."""
    site, stop, following = network.sites[node], stops[place], stops[place + 1]
    time_in, time_out = travel(network, stop.node, node), travel(network, node, following.node)
    arrival, latest = stop.start + time_in, following.latest
    time_warp = time_warp_via(arrival, site.opens, site.closes, time_out, latest)
    time_warp -= time_warp_from(stop.start + stop.time, latest)
    return time_in + time_out - stop.time, time_warp


@inlined
def cheapest_place(
    network: Network,
    routes: Routes,
    candidates: RouteRange,
    node: int,
    repair: RepairParameters,
    limit: float,
    rng: Rng,
) -> tuple[float, int, int]:
    """The cheapest insertion under `limit` into some routes: its price, route and place."""
    site, cost_into, cost_from = network.sites[node], network.cost_into[node], network.cost[node]
    best_route, best_place, has_seen_empty = NOWHERE, 0, False
    for route in range(candidates.first, candidates.end):
        stops, totals = routes.stops[route], routes.totals[route]
        if totals.size + 2 == len(stops) or (has_seen_empty and not totals.size):
            continue
        if totals.size and not candidates.mask & bit_of(route):
            continue
        has_seen_empty |= not totals.size
        least_time_warp = max(totals.time + site.detour - network.return_by - totals.time_warp, 0)
        if totals.time_warp > network.return_by or (site.detour < 0 and totals.time_warp):
            least_time_warp = -totals.time_warp  # The site may mend the route.
        surcharge = repair.time_warp_penalty * least_time_warp
        if least_time_warp > 0 and surcharge >= limit:
            continue
        # Costs alone are scanned first, with no branch to mispredict. Mostly that settles it.
        lowest, runner_up, favourite = np.inf, np.inf, 0
        after = np.uint64(network.depot)  # Unsigned, or each look-up would test for a negative.
        for place in range(totals.size + 1):
            before, after = after, np.uint64(stops[place + 1].node)
            cost = cost_into[before] + cost_from[after] - stops[place].cost
            runner_up = min(runner_up, max(cost, lowest))
            favourite = place if cost < lowest else favourite
            lowest = min(lowest, cost)
        lowest *= 1.0 if totals.size else repair.opening_share
        if lowest + surcharge >= limit:
            continue
        time, time_warp = _delays(network, stops, favourite, node)
        price = lowest + repair.time_warp_penalty * time_warp
        is_overlooked = price < limit and uniform(rng) < repair.blink
        if price < limit and not is_overlooked:
            limit, best_route, best_place = price, route, favourite + 1
        is_just_full = time_warp <= totals.time + time - network.return_by - totals.time_warp
        is_just_full &= network.is_cheapest_quickest and time < network.return_by
        if is_just_full and not is_overlooked:
            continue
        if runner_up + surcharge >= limit:
            continue
        for place in range(totals.size + 1):
            before, after = np.uint64(stops[place].node), np.uint64(stops[place + 1].node)
            cost = cost_into[before] + cost_from[after] - stops[place].cost
            if cost + surcharge < limit and place != favourite:
                price = cost + repair.time_warp_penalty * _delays(network, stops, place, node)[1]
                if price < limit and uniform(rng) > repair.blink:
                    limit, best_route, best_place = price, route, place + 1
    return limit, best_route, best_place
