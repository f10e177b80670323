"""Serves one site again: lists its cheapest insertion on each day, chooses some and makes them."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ihrrp_jax.runtime.kernel import as_bool, as_int, inlined, inner
from ihrrp_jax.search.rng import Rng, below, uniform
from ihrrp_jax.search.rotas.days import Choice, Gains, choose_days, choose_pattern
from ihrrp_jax.search.rotas.insertion import ANY_CREW, USUAL_GAP_SHARE, Insertions, RepairParameters
from ihrrp_jax.search.rotas.network import Network
from ihrrp_jax.search.rotas.offers import (
    Stretch,
    gains_by_load,
    list_insertions,
    mark_next_visit,
    settle,
)
from ihrrp_jax.search.rotas.routes import NOWHERE
from ihrrp_jax.search.rotas.solution import (
    Solution,
    cut_site,
    gap_around,
    insert,
    refresh_touched,
    update_gaps,
)
from ihrrp_jax.search.rotas.timing import Record


class RepairSpace(NamedTuple):
    """Arrays that each repair uses afresh."""

    choice: Choice
    best: Insertions  # Of the choices for several crews.
    gains: Float[np.ndarray, "offsets gaps"]  # Less the overload, for a load that grows.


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
    node, any_crew = removal.node, as_int(ANY_CREW)
    site, num_days = network.sites[node], solution.route_of.shape[1]
    last_visit, length = gap_around(solution.route_of[node], removal.day)
    is_tied = keeps_its_days(network, solution, node)
    if is_tied and last_visit != NOWHERE:
        if not removal.was_cut or serve_on(
            network, solution, space, removal, any_crew, repair, rng
        ):
            return False
        cut_site(network, solution, node)
        refresh_touched(network, solution)
        last_visit, length = as_int(NOWHERE), num_days
    is_served = last_visit != NOWHERE
    gap = site.usual_gap
    if site.full_gap and repair.blink and uniform(rng) > USUAL_GAP_SHARE:
        gap = 1 + below(rng, min(2 * gap, num_days))
    # The cheapest day will do for one visit a cycle, unless its load may be too much.
    is_single = site.has_one_day and num_days == len(network.hours)
    is_single |= not (is_served or is_tied) and num_days <= min(site.ideal_gap, gap)
    limit = site.worth * (num_days if is_tied else 1)
    limit = network.gains[node, num_days] if is_single else limit
    limit = limit if is_served or floor >= 0 else np.inf
    origin = last_visit if is_served else num_days - 1 if is_tied else below(rng, num_days)
    floor, count = -np.inf if is_served else floor, 0

    crew, num_tries = any_crew, 1
    if site.same_crew and is_served:
        crew = solution.routes.totals[solution.route_of[node, last_visit]].crew
    elif site.same_crew:
        crew, num_tries = below(rng, len(network.crews)), len(network.crews)
    for turn in range(num_tries):
        if turn:
            crew = crew + 1 if crew + 1 < num_tries else 0
        if crew != ANY_CREW and not network.may_serve[node, crew]:
            continue
        last, gap = length - is_served, min(gap, num_days)
        stretch = Stretch(node, origin, as_int(1), last, crew, gap, is_served, limit, is_single)
        list_insertions(network, solution, space.choice.insertions, stretch, repair, rng)
        floor, size = _choose(network, solution, space, stretch, repair, floor, rng)
        count = count if size == NOWHERE else size
        for i in range(size):
            space.best[i] = space.choice.chosen[i]
    for i in range(count):
        insert(network, solution, node, space.best[i])
    if network.has_growing_loads and site.full_gap:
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
    limit = np.inf if repair.blink else network.sites[node].worth * num_days
    stretch = Stretch(node, origin, offset, offset, crew, offset, as_bool(1), limit, as_bool(0))
    list_insertions(network, solution, insertions, stretch, repair, rng)
    found = insertions[offset]
    if network.needs_passes and found.route != NOWHERE and found.is_estimate:
        settle(network, solution, found, stretch, repair, rng)
    if found.route == NOWHERE:
        return False
    insert(network, solution, node, found)
    if network.has_growing_loads and network.sites[node].full_gap:
        update_gaps(network, solution, node)
    return True


@inlined
def _choose(
    network: Network,
    solution: Solution,
    space: RepairSpace,
    stretch: Stretch,
    repair: RepairParameters,
    floor: float,
    rng: Rng,
) -> tuple[float, int]:
    """As `choose_days`. It chooses again until all chosen prices have proved exact."""
    node, choice, penalty = stretch.node, space.choice, repair.overload_penalty
    site, length = network.sites[node], stretch.last + stretch.follows_visit
    gains = Gains(network.gains, node, site.horizon)
    if network.has_growing_loads and site.full_gap:
        gains = Gains(space.gains, as_int(NOWHERE), min(max(site.horizon, site.full_gap), length))
        if stretch.follows_visit:
            mark_next_visit(solution, choice.insertions, stretch)
        for found in choice.insertions[1 : length + 1]:
            if found.route != NOWHERE:
                row = space.gains[found.offset, : gains.horizon + 1]
                gains_by_load(network, solution, found, stretch, penalty, row)
    while True:
        if keeps_its_days(network, solution, node):
            profit, size = choose_pattern(network, choice, gains, node, length, floor)
        else:
            days = (length, site.horizon)
            profit, size = choose_days(choice, gains, days, stretch.follows_visit, floor)
        if not network.needs_passes:
            return profit, size
        is_settled = True
        for i in range(size):
            found = choice.insertions[choice.chosen[i].offset]
            if found.is_estimate and not settle(network, solution, found, stretch, repair, rng):
                is_settled = False
                if site.full_gap and found.route != NOWHERE:
                    row = space.gains[found.offset, : gains.horizon + 1]
                    gains_by_load(network, solution, found, stretch, penalty, row)
        if is_settled:
            return profit, size
