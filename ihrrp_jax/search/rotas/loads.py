"""The loads of a route's trips, and by how much they pass the capacity."""

import numpy as np

from ihrrp_jax.runtime.kernel import inlined, inner
from ihrrp_jax.search.rotas.network import Network
from ihrrp_jax.search.rotas.routes import Routes

# Where a new visit has a new tip beside it.
NO_TIP, TIP_AFTER, TIP_BEFORE = range(3)


@inlined
def load_of(network: Network, node: int, kind: int, gap: int) -> float:
    """What a visit moves after a gap."""
    load = network.loads[np.uint64(node), np.uint64(kind)]
    return min(load.fixed + load.daily * gap, load.limit)


@inlined
def reload(network: Network, routes: Routes, route: int) -> None:
    """Work out a route's loads from its stops."""
    if network.has_tips:
        _reload_trips(network, routes, route)
        return
    stops, totals = routes.stops[route], routes.totals[route]
    totals.overload = 0.0
    for kind in range(network.loads.shape[1]):
        hold, aboard = network.holds[totals.crew, kind], 0.0
        for place in range(np.uint64(1), np.uint64(totals.size + 1)):
            aboard += load_of(network, stops[place].node, kind, stops[place].gap)
        routes.aboard[route, 0, kind] = aboard
        totals.overload += hold.weight * max(aboard - hold.capacity, 0.0)


@inner
def _reload_trips(network: Network, routes: Routes, route: int) -> None:
    stops, totals = routes.stops[route], routes.totals[route]
    trip_end, totals.overload = totals.size, 0.0
    for place in range(totals.size, -1, -1):
        stops[place].trip_end = trip_end
        trip_end = place - 1 if network.sites[stops[place].node].is_tip else trip_end
    for kind in range(network.loads.shape[1]):
        hold, aboard = network.holds[totals.crew, kind], 0.0
        routes.aboard[route, 0, kind] = 0.0
        for place in range(1, totals.size + 1):
            stop = stops[place]
            is_tip = stops[place - 1].trip_end < place
            aboard = 0.0 if is_tip else aboard + load_of(network, stop.node, kind, stop.gap)
            routes.aboard[route, place, kind] = aboard
            if stop.trip_end == place:
                totals.overload += hold.weight * max(aboard - hold.capacity, 0.0)


@inlined
def added_overload(
    network: Network, routes: Routes, at: tuple[int, int, int], node: int, gap: int, old_gap: int
) -> float:
    """What a visit adds, `at` a route, after a place and with a side for a tip.

    With an `old_gap` the visit is in that trip already, and only its gap changes.
    """
    route, place, side = at
    crew, trip_end, total = routes.totals[route].crew, routes.stops[route, place].trip_end, 0.0
    for kind in range(network.loads.shape[1]):
        hold, trip = network.holds[crew, kind], routes.aboard[route, trip_end, kind]
        load = load_of(network, node, kind, gap)
        load -= load_of(network, node, kind, old_gap) if old_gap else 0.0
        first = trip if side == NO_TIP else routes.aboard[route, place, kind]
        first += 0.0 if side == TIP_BEFORE else load
        excess = max(first - hold.capacity, 0.0) + max(trip + load - first - hold.capacity, 0.0)
        total += hold.weight * (excess - max(trip - hold.capacity, 0.0))
    return total
