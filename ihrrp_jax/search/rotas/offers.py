"""A site's cheapest insertion on each day of a stretch, and what it costs by the gap before it."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ihrrp_jax.runtime.kernel import as_int, inlined, inner
from ihrrp_jax.search.rng import Rng
from ihrrp_jax.search.rotas.insertion import (
    ANY_CREW,
    EVERY_ROUTE,
    Insertions,
    RepairParameters,
    RouteRange,
    bit_of,
    cheapest_place,
    exact_timing_price,
)
from ihrrp_jax.search.rotas.loads import NO_TIP, TIP_BEFORE, added_overload
from ihrrp_jax.search.rotas.network import Network
from ihrrp_jax.search.rotas.routes import NOWHERE, place_of
from ihrrp_jax.search.rotas.solution import Solution
from ihrrp_jax.search.rotas.timing import Record

_LOCAL_NEIGHBOURS, _LEADING_NEIGHBOURS = 24, 12
_ROUNDING = 1e-9


class Stretch(NamedTuple):
    """The days on which a site may get visits, as offsets from a day."""

    node: int
    origin: int
    first: int
    last: int
    crew: int
    gap: int  # Whose load to price.
    follows_visit: bool  # Whether the site has one at the origin.
    limit: float  # The highest price to take.
    is_single: bool  # Whether only the cheapest day is of use.


@inner
def list_insertions(
    network: Network,
    solution: Solution,
    insertions: Insertions,
    stretch: Stretch,
    repair: RepairParameters,
    rng: Rng,
) -> None:
    """The cheapest insertion on each day. A price that needs a pass is left for `settle`."""
    num_days, limit, cheapest = solution.route_of.shape[1], stretch.limit, 0
    day = (stretch.origin + stretch.first - 1) % num_days
    weekday = day % len(network.hours)
    for offset in range(stretch.first, stretch.last + 1):
        day = day + 1 if day + 1 < num_days else 0
        weekday = weekday + 1 if weekday + 1 < len(network.hours) else 0
        found = insertions[offset]
        found.route, found.price = NOWHERE, limit
        if network.is_dated:
            if network.dates.of_sites[stretch.node, day].range == NOWHERE:
                continue
        elif not network.hours[weekday, stretch.node].is_allowed:
            continue
        found.gap = min(stretch.gap, offset) if stretch.follows_visit else stretch.gap
        found.offset, found.is_estimate = offset, network.needs_passes
        _search_day(network, solution, stretch, day, repair, found, rng)
        if stretch.is_single and found.route != NOWHERE and not found.is_estimate:
            insertions[cheapest].route = NOWHERE
            limit, cheapest = found.price, offset


@inner
def settle(
    network: Network,
    solution: Solution,
    found: Record,
    stretch: Stretch,
    repair: RepairParameters,
    rng: Rng,
) -> bool:
    """Make an estimate exact. Returns whether it was right; if not, it may now be elsewhere."""
    tip = as_int(NOWHERE) if found.side == NO_TIP else found.tip
    first, second = (tip, stretch.node) if found.side == TIP_BEFORE else (stretch.node, tip)
    routes, found.is_estimate = solution.routes, False
    price = exact_timing_price(network, routes, found.route, (found.place, first, second), repair)
    error, day = price - found.timing_price, routes.totals[found.route].day
    found.price += error
    if error <= _ROUNDING * abs(price):
        return True
    if found.price >= stretch.limit:
        found.route, found.price = NOWHERE, stretch.limit
    _search_day(network, solution, stretch, day, repair, found, rng)
    return False


@inlined
def _search_day(
    network: Network,
    solution: Solution,
    stretch: Stretch,
    day: int,
    repair: RepairParameters,
    found: Record,
    rng: Rng,
) -> None:
    if not network.is_dated:
        _search_routes(network, solution, (stretch.node, day, stretch.crew), repair, found, rng)
        return
    date = network.dates.of_sites[stretch.node, day]
    crew, price = as_int(date.crew), 0.0 + date.price
    while price < np.inf:  # The crew that it wants, and then all.
        highest = found.price
        found.price = budget = highest - price
        _search_routes(network, solution, (stretch.node, day, crew), repair, found, rng)
        found.price = found.price + price if found.price < budget else highest
        crew, price = as_int(ANY_CREW), np.inf if crew == ANY_CREW else price + date.crew_price


@inner
def _search_routes(
    network: Network,
    solution: Solution,
    visit: tuple[int, int, int],
    repair: RepairParameters,
    found: Record,
    rng: Rng,
) -> None:
    """Improve on an insertion, for a node, a day and a crew."""
    node, day, crew = visit
    first, end, mask = solution.first_route[day], solution.first_route[day + 1], as_int(EVERY_ROUTE)
    is_few = network.sites[node].has_few_crews or (network.is_dated and crew != ANY_CREW)
    if repair.is_local and not is_few:
        mask = as_int(0)
        for neighbour in network.near[node, :_LOCAL_NEIGHBOURS]:
            mask |= bit_of(as_int(solution.route_of[np.uint64(neighbour), day]))
        for route in solution.touched[: solution.touched[-1]]:
            mask |= bit_of(route) * (first <= route < end)
    likeliest = first
    for neighbour in network.near[node, : _LEADING_NEIGHBOURS * (end - first > 1)]:
        if solution.route_of[np.uint64(neighbour), day] != NOWHERE:
            likeliest = as_int(solution.route_of[np.uint64(neighbour), day])
            break
    candidates = RouteRange(first, end, likeliest, mask, crew)
    cheapest_place(network, solution.routes, candidates, node, repair, found, rng)


@inlined
def mark_next_visit(solution: Solution, insertions: Insertions, stretch: Stretch) -> None:
    """List the visit that ends a stretch, since its load depends on the last one within."""
    found, num_days = insertions[stretch.last + 1], solution.route_of.shape[1]
    found.route = solution.route_of[stretch.node, (stretch.origin + stretch.last + 1) % num_days]
    found.place, found.side = place_of(solution.routes, found.route, stretch.node), NO_TIP
    found.offset, found.gap = stretch.last + 1, solution.routes.stops[found.route, found.place].gap


@inner
def gains_by_load(
    network: Network,
    solution: Solution,
    found: Record,
    stretch: Stretch,
    penalty: float,
    gains: Float[np.ndarray, " gaps"],
) -> None:
    """What an insertion gains after each gap, less the overload beyond that of its own gap."""
    at, node, routes = (found.route, found.place, found.side), stretch.node, solution.routes
    old_gap = found.gap * (found.offset > stretch.last)
    priced = added_overload(network, routes, at, node, found.gap, old_gap)
    overload = 1.0
    for gap in range(len(gains) - 1, 0, -1):
        if overload or old_gap or found.side != NO_TIP:  # If a load fits, a lighter one does.
            overload = added_overload(network, routes, at, node, gap, old_gap)
        gains[gap] = network.gains[node, gap] - penalty * (overload - priced)
