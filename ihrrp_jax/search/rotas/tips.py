"""Places a route's tips anew, by the best split of its sites into trips."""

import numpy as np
from jaxtyping import Shaped

from ihrrp_jax.runtime.kernel import as_int, inlined, inner
from ihrrp_jax.search.rng import Rng, below, uniform
from ihrrp_jax.search.rotas.insertion import RepairParameters, cheapest_tip
from ihrrp_jax.search.rotas.loads import load_of
from ihrrp_jax.search.rotas.network import Network, travel
from ihrrp_jax.search.rotas.routes import NOWHERE, Routes, copy_route, link, put
from ihrrp_jax.search.rotas.solution import Solution, add, cut, refresh
from ihrrp_jax.search.rotas.timing import Record

_TOUCHED_SHARE, _DROP_SHARE = 0.7, 0.7  # Of random moves of a tip.

SPLIT = np.dtype(
    [
        ("node", np.int64),  # The start, each site and the end.
        ("gap", np.int64),
        ("tip", np.int64),  # The best one after it.
        ("price", np.float64),  # Of the best trips that end here.
        ("previous", np.int64),  # Where the trip before ends.
        ("unloads", np.int64),
    ]
)
Splits = Shaped[np.ndarray, " width"]


@inner
def place_tips(
    network: Network, solution: Solution, splits: Splits, repair: RepairParameters, rng: Rng
) -> None:
    """Give each touched route the tips of its best split, if that is better with its times too."""
    routes, spare = solution.routes, len(solution.routes.totals) - 1
    for route in solution.touched[: solution.touched[-1]]:
        stops, totals, count = routes.stops[route], routes.totals[route], 0
        for place in range(totals.size + 2):
            stop = stops[place]
            if not (0 < place <= totals.size and network.sites[stop.node].is_tip):
                splits[count].node, splits[count].gap, splits[count].unloads = (
                    stop.node,
                    stop.gap,
                    0,
                )
                count += 1
        if count == 2 and totals.size and (totals.cost >= 0 or totals.time_warp):
            cut(network, solution, route, as_int(1), totals.size)
            refresh(network, routes, route)
        if count == 2 or (count == totals.size + 2 and not totals.overload):
            continue
        if not _split(network, routes, route, splits[:count], repair, rng):
            continue
        size, is_new = _write(routes, route, splits[:count])
        if is_new:
            routes.totals[spare] = totals
            routes.totals[spare].size = size
            for place in range(size + 1):
                link(network, routes, spare, place)
            refresh(network, routes, spare)
            saving = _saving(totals, routes.totals[spare], repair)
            if saving > 0 or (saving == 0 and size < totals.size):
                copy_route(routes, spare, routes, route)


@inlined
def _saving(old: Record, new: Record, repair: RepairParameters) -> float:
    saving = repair.time_warp_penalty * (old.time_warp - new.time_warp)
    return saving + repair.overload_penalty * (old.overload - new.overload) + (old.cost - new.cost)


@inlined
def _split(
    network: Network,
    routes: Routes,
    route: int,
    splits: Splits,
    repair: RepairParameters,
    rng: Rng,
) -> bool:
    """Mark where the cheapest trips end. The clock is not followed, and time only has a price."""
    totals, last, sums = routes.totals[route], len(splits) - 2, routes.aboard[-1]
    crew = network.crews[totals.crew]
    time_price = crew.time_cost + repair.time_warp_penalty * (totals.time_warp > 0)
    for j in range(last + 1):
        split, following = splits[j], splits[j + 1].node
        for kind in range(sums.shape[1]):
            load = load_of(network, split.node, kind, split.gap)
            sums[j, kind] = sums[j - 1, kind] + load if j else 0.0
        nodes = (split.node, following, split.node if j else following)
        split.tip = tip = cheapest_tip(network, totals, nodes, repair, rng)
        detour = np.inf
        if tip != NOWHERE:
            time = travel(network, split.node, tip) + travel(network, tip, following)
            detour = time_price * (time - travel(network, split.node, following))
            detour += network.cost[split.node, tip] + network.cost[tip, following]
            detour -= network.cost[split.node, following]
        if detour >= 0 and (j == 0 or (j == last and not crew.returns_empty)):
            split.tip, detour = NOWHERE, 0.0
        best, split.previous = np.inf if j else 0.0, j - 1
        for i in range(j - 1, -1, -1):
            overload = 0.0
            for kind in range(sums.shape[1]):
                hold = network.holds[totals.crew, kind]
                overload += hold.weight * max(sums[j, kind] - sums[i, kind] - hold.capacity, 0.0)
            price = repair.overload_penalty * overload
            if overload and price + splits[0].price >= best:
                break
            if price + splits[i].price < best:
                best, split.previous = price + splits[i].price, i
        split.price = best + detour
    j = last
    while j >= 0:
        splits[j].unloads, j = splits[j].tip != NOWHERE, splits[j].previous
    return splits[last].price < np.inf


@inlined
def _write(routes: Routes, route: int, splits: Splits) -> tuple[int, bool]:
    """Put a split's stops into the spare route. Returns its size, and whether it is of any use."""
    stops, old, place, is_new = routes.stops[-1], routes.stops[route], 0, False
    for split in splits:
        for i in range(1 + split.unloads):
            if place == len(stops):
                return 0, False
            stops[place].node, stops[place].gap = split.tip if i else split.node, split.gap
            is_new |= stops[place].node != old[place].node
            place += 1
    return place - 2, is_new or place - 2 != routes.totals[route].size


@inner
def move_a_tip(network: Network, solution: Solution, repair: RepairParameters, rng: Rng) -> None:
    """Drop, add or change a tip at random. A split overlooks opening hours and tips in a row."""
    routes, route = solution.routes, below(rng, len(solution.routes.totals) - 1)
    if solution.touched[-1] and uniform(rng) < _TOUCHED_SHARE:
        route = solution.touched[below(rng, solution.touched[-1])]
    stops, totals = routes.stops[route], routes.totals[route]
    place = 1 + below(rng, totals.size + 1)
    ends = (as_int(stops[place - 1].node), as_int(stops[place].node), as_int(stops[place].node))
    tip = cheapest_tip(network, totals, ends, repair, rng)
    if tip == NOWHERE or totals.size + 2 == len(stops):
        return
    drops = (
        place <= totals.size
        and network.sites[stops[place].node].is_tip
        and uniform(rng) < _DROP_SHARE
    )
    is_needed = place == totals.size and network.crews[totals.crew].returns_empty
    if drops:
        cut(network, solution, route, place, as_int(1))
    is_repeated = tip == stops[place - 1].node or (
        place <= totals.size and tip == stops[place].node
    )
    if (not drops or is_needed or uniform(rng) < 0.5) and not is_repeated:
        put(network, routes, route, place, tip, as_int(0))
    refresh(network, routes, route)
    add(solution.touched, route)
