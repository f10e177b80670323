"""Routes as arrays, and the plain edits of their stops."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int, Shaped

from ihrrp_jax.runtime.kernel import inlined, inner
from ihrrp_jax.search.rotas.network import Network, travel

NOWHERE = -1

STOP = np.dtype(
    [
        ("node", np.int32),
        ("gap", np.int16),  # The days since the site's last visit, as far as its load goes.
        ("trip_end", np.int16),  # The last stop before the next tip, if there are tips.
        ("cost", np.float64),  # Of the move to the next stop.
        ("time", np.int64),
        # These two are for leaving at the earliest, with no break.
        ("start", np.int64),  # Of service.
        ("latest", np.int64),  # The latest start that adds no time warp further on.
    ]
)
# With these two, the waits that no leaving time avoids are known in constant time.
WAITS = np.dtype(
    [
        ("so_far", np.int64),  # Those up to a stop. If negative, so much more could be avoided.
        ("ends", np.int64),  # Its opening, plus all later waits of a crew that starts it then.
    ]
)
TOTALS = np.dtype(
    [
        ("crew", np.int64),
        ("day", np.int64),
        ("weekday", np.int64),
        ("size", np.int64),  # The number of sites and tips.
        ("cost", np.float64),  # Of the moves and the crew.
        ("crew_cost", np.float64),
        ("time", np.int64),  # Without waits and the break.
        ("duty", np.int64),
        ("waiting", np.int64),
        ("time_warp", np.int64),  # With any excess over the longest duty.
        ("plain_time_warp", np.int64),  # That of the stops' own times.
        # These four are kept only for a crew with limits.
        ("visits", np.int64),
        ("driving", np.int64),
        ("distance", np.int64),
        ("excess", np.int64),  # The part of the time warp that is for those.
        ("overload", np.float64),  # Weighted, and summed over trips and kinds.
        ("leave", np.int64),
        ("break_after", np.int64),  # Or `NOWHERE`.
    ]
)


class Routes(NamedTuple):
    """A route for each crew on each day, and last a spare one in which to try changes.

    A route's stops stand between two at its crew's bases.
    """

    stops: Shaped[np.ndarray, "routes width"]  # Of `STOP`.
    totals: Shaped[np.ndarray, " routes"]  # Of `TOTALS`.
    aboard: Float[np.ndarray, "routes places kinds"]  # After each stop; without tips only the sum.
    waits: Shaped[np.ndarray, "routes timed_places"]  # Of `WAITS`, if some crew `counts_waits`.


def empty_routes(
    network: Network,
    crews: Int[np.ndarray, " routes"],
    days: Int[np.ndarray, " routes"],
    width: int,
) -> Routes:
    """Routes that stay at home."""
    count, listed = len(crews) + 1, network.crews[crews]
    stops, totals = np.zeros((count, width), STOP), np.zeros(count, TOTALS)
    totals["crew"][:-1], totals["day"][:-1] = crews, days
    totals["weekday"] = totals["day"] % len(network.hours)
    if network.is_dated:
        totals["weekday"] = network.dates.weekdays[totals["day"]]
    stops["node"][:-1, 0], stops["node"][:-1, 1] = listed["start"], listed["end"]
    stops["start"][:-1, 0], stops["latest"][:-1, 1] = listed["leaves"], listed["returns"]
    places = width if network.has_tips else 1
    waits = np.zeros((count, width * network.crews["counts_waits"].any()), WAITS)
    return Routes(stops, totals, np.zeros((count, places, network.loads.shape[1])), waits)


@inner
def copy_route(source: Routes, route: int, target: Routes, copy: int) -> None:
    """Overwrite one route with another."""
    size = source.totals[route].size
    for place in range(size + 2):
        target.stops[copy, place] = source.stops[route, place]
    for place in range(min(size + 1, source.aboard.shape[1])):
        for kind in range(source.aboard.shape[2]):
            target.aboard[copy, place, kind] = source.aboard[route, place, kind]
    for place in range(min(size + 2, source.waits.shape[1])):
        target.waits[copy, place] = source.waits[route, place]
    target.totals[copy] = source.totals[route]


@inlined
def link(network: Network, routes: Routes, route: int, place: int) -> None:
    """Look up the move that leaves a stop."""
    stop, target = routes.stops[route, place], routes.stops[route, place + 1].node
    is_idle = not routes.totals[route].size
    stop.cost = 0.0 if is_idle else network.cost[stop.node, target]
    stop.time = 0 if is_idle else travel(network, stop.node, target)


@inlined
def put(network: Network, routes: Routes, route: int, place: int, node: int, gap: int) -> None:
    """Add a stop, which becomes number `place`. The route's times and loads are then stale."""
    stops, totals = routes.stops[route], routes.totals[route]
    for i in range(totals.size + 1, place - 1, -1):
        stops[np.uint64(i + 1)] = stops[np.uint64(i)]
    stops[place].node, stops[place].gap = node, gap
    totals.size += 1
    link(network, routes, route, place - 1)
    link(network, routes, route, place)


@inlined
def place_of(routes: Routes, route: int, node: int) -> int:
    """Where a route visits a site."""
    place = 1
    while routes.stops[route, place].node != node:
        place += 1
    return place
