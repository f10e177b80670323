"""Serves one site again: lists its cheapest insertion on each day, chooses some and makes them."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ihrrp_jax.runtime.kernel import inlined, inner
from ihrrp_jax.search.rng import Rng, below, uniform
from ihrrp_jax.search.rotas.days import Choice, Gains, choose_days, choose_pattern
from ihrrp_jax.search.rotas.insertion import (
    ANY_CREW,
    EVERY_ROUTE,
    Insertions,
    RepairParameters,
    RouteRange,
    bit_of,
    cheapest_place,
)
from ihrrp_jax.search.rotas.loads import NO_TIP, added_overload
from ihrrp_jax.search.rotas.network import Network, as_int
from ihrrp_jax.search.rotas.routes import NOWHERE, place_of
from ihrrp_jax.search.rotas.solution import (
    Solution,
    cut_site,
    gap_around,
    has,
    insert,
    refresh_touched,
    update_gaps,
)
from ihrrp_jax.search.rotas.timing import Record

_LOCAL_NEIGHBOURS = 24
_USUAL_GAP_SHARE = 0.7  # Other repairs choose places for the load of a gap drawn at random.


class RepairSpace(NamedTuple):
    """Arrays that each repair uses afresh."""

    choice: Choice
    gains: Float[np.ndarray, "offsets gaps"]  # Less the overload, for a load that grows.


class _Stretch(NamedTuple):
    """The days on which a site may get visits, as offsets from a day."""

    origin: int
    first: int
    last: int
    crew: int
    gap: int  # Whose load to price.
    follows_visit: bool  # Whether the site has one at the origin.


@inlined
def keeps_its_days(network: Network, solution: Solution, node: int) -> bool:
    """Whether a site's days are tied together, so that they can only change all at once."""
    site = network.sites[node]
    return site.has_patterns or (site.same_days and solution.route_of.shape[1] > len(network.hours))


@inner
def repair_site(
    network: Network,
    solution: Solution,
    space: RepairSpace,
    removal: Record,
    repair: RepairParameters,
    floor: float,
    rng: Rng,
) -> bool:
    """Fill the gap that a site has around a day with its best visits. Returns if it had none.

    A site with no visit gets all days anew, if that profits more than `floor`.
    """
    node, choice = removal.node, space.choice
    site, num_days = network.sites[node], solution.route_of.shape[1]
    last_visit, length = gap_around(solution.route_of[node], removal.day)
    is_tied = keeps_its_days(network, solution, node)
    if is_tied and last_visit != NOWHERE:
        if not removal.was_cut or serve_on(
            network, solution, space, removal, ANY_CREW, repair, rng
        ):
            return False
        cut_site(network, solution, node)
        refresh_touched(network, solution)
        last_visit, length = NOWHERE, num_days
    is_served = last_visit != NOWHERE
    gap = site.usual_gap
    if site.full_gap and repair.blink and uniform(rng) > _USUAL_GAP_SHARE:
        gap = 1 + below(rng, min(2 * gap, num_days))
    # The cheapest day will do for one visit a cycle, unless its load may be too much.
    is_single = site.has_one_day and num_days == len(network.hours)
    is_single |= not (is_served or is_tied) and num_days <= min(site.ideal_gap, gap)
    limit = site.worth * (num_days if is_tied else 1)
    limit = network.gains[node, num_days] if is_single else limit
    limit = limit if is_served or floor >= 0 else np.inf
    origin = last_visit if is_served else num_days - 1 if is_tied else below(rng, num_days)
    floor, count = -np.inf if is_served else floor, 0

    crew, num_tries = ANY_CREW, 1
    if site.same_crew and is_served:
        crew = solution.routes.totals[solution.route_of[node, last_visit]].crew
    elif site.same_crew:
        crew, num_tries = below(rng, len(network.crews)), len(network.crews)
    for turn in range(num_tries):
        if turn:
            crew = crew + 1 if crew + 1 < num_tries else 0
        if crew != ANY_CREW and not network.may_serve[node, crew]:
            continue
        stretch = _Stretch(origin, 1, length - is_served, crew, min(gap, num_days), is_served)
        highest = (limit, is_single)
        _list_insertions(network, solution, choice.insertions, node, stretch, highest, repair, rng)
        gains = Gains(network.gains, node, site.horizon)
        if site.full_gap:
            gains = _gains_by_load(network, solution, space, node, stretch, repair)
        if is_tied:
            floor, size = choose_pattern(network, choice, gains, node, num_days, floor)
        else:
            floor, size = choose_days(choice, gains, (length, site.horizon), is_served, floor)
        count = count if size == NOWHERE else size
    for i in range(count):
        insert(network, solution, node, choice.chosen[i])
    if site.full_gap:
        update_gaps(network, solution, node)
    return not is_served


@inner
def serve_on(
    network: Network,
    solution: Solution,
    space: RepairSpace,
    removal: Record,
    crew: int,
    repair: RepairParameters,
    rng: Rng,
) -> bool:
    """Give a site a visit on a day, whatever it pays. Returns whether it now has one."""
    node, day, num_days = removal.node, removal.day, solution.route_of.shape[1]
    last_visit, _ = gap_around(solution.route_of[node], day)
    if last_visit == day:
        return True
    if network.sites[node].same_crew and last_visit != NOWHERE:
        crew = solution.routes.totals[solution.route_of[node, last_visit]].crew
    origin = day if last_visit == NOWHERE else last_visit
    offset, insertions = (day - origin - 1) % num_days + 1, space.choice.insertions
    stretch = _Stretch(origin, offset, offset, crew, offset, True)
    highest = (np.inf if repair.blink else network.sites[node].worth * num_days, False)
    _list_insertions(network, solution, insertions, node, stretch, highest, repair, rng)
    if insertions[offset].route == NOWHERE:
        return False
    insert(network, solution, node, insertions[offset])
    if network.sites[node].full_gap:
        update_gaps(network, solution, node)
    return True


@inner
def _list_insertions(
    network: Network,
    solution: Solution,
    insertions: Insertions,
    node: int,
    stretch: _Stretch,
    highest: tuple[float, bool],
    repair: RepairParameters,
    rng: Rng,
) -> None:
    """The cheapest insertion on each day below a price; or only on the cheapest day."""
    (limit, is_single), num_days, cheapest = highest, solution.route_of.shape[1], 0
    day = (stretch.origin + stretch.first - 1) % num_days
    weekday = day % len(network.hours)
    for offset in range(stretch.first, stretch.last + 1):
        day = day + 1 if day + 1 < num_days else 0
        weekday = weekday + 1 if weekday + 1 < len(network.hours) else 0
        found = insertions[offset]
        found.route, found.price = NOWHERE, limit
        if not network.hours[weekday, node].is_allowed:
            continue
        found.gap = min(stretch.gap, offset) if stretch.follows_visit else stretch.gap
        first, end = solution.first_route[day], solution.first_route[day + 1]
        mask = as_int(EVERY_ROUTE)
        if repair.is_local:
            mask = as_int(0)
            for neighbour in network.near[node, :_LOCAL_NEIGHBOURS]:
                mask |= bit_of(solution.route_of[np.uint64(neighbour), day])
            for route in range(first, end):
                mask |= bit_of(route) * has(solution.touched, route)
        candidates = RouteRange(first, end, mask, stretch.crew)
        cheapest_place(network, solution.routes, candidates, node, repair, found, rng)
        if is_single and found.route != NOWHERE:
            insertions[cheapest].route = NOWHERE
            limit, cheapest = found.price, offset


@inner
def _fill_gains(
    network: Network,
    solution: Solution,
    space: RepairSpace,
    node: int,
    stretch: _Stretch,
    horizon: int,
    penalty: float,
) -> None:
    routes = solution.routes
    for offset in range(1, stretch.last + 1 + stretch.follows_visit):
        found, old_gap = space.choice.insertions[offset], 0
        if offset > stretch.last:
            route = solution.route_of[node, (stretch.origin + offset) % solution.route_of.shape[1]]
            place = place_of(routes, route, node)
            found.route, found.place, found.side = route, place, NO_TIP
            found.gap = old_gap = routes.stops[route, place].gap
        if found.route != NOWHERE:
            at = (found.route, found.place, found.side)
            priced = added_overload(network, routes, at, node, found.gap, old_gap)
            for gap in range(1, horizon + 1):
                overload = added_overload(network, routes, at, node, gap, old_gap) - priced
                space.gains[offset, gap] = network.gains[node, gap] - penalty * overload


@inlined
def _gains_by_load(
    network: Network,
    solution: Solution,
    space: RepairSpace,
    node: int,
    stretch: _Stretch,
    repair: RepairParameters,
) -> Gains:
    """For each insertion, and the visit after the stretch: gains less the overload of each gap."""
    site = network.sites[node]
    horizon = min(max(site.horizon, site.full_gap), stretch.last + stretch.follows_visit)
    _fill_gains(network, solution, space, node, stretch, horizon, repair.overload_penalty)
    return Gains(space.gains, as_int(NOWHERE), horizon)
