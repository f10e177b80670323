"""Gives a site its best visits between two that it has, on a calendar that does not wrap."""

import numpy as np

from ihrrp_jax.runtime.kernel import as_bool, as_int, inlined, inner
from ihrrp_jax.search.rng import Rng, below, uniform
from ihrrp_jax.search.rotas.dated_gains import gain_between, visits_around
from ihrrp_jax.search.rotas.days import Choice
from ihrrp_jax.search.rotas.insertion import ANY_CREW, USUAL_GAP_SHARE, RepairParameters
from ihrrp_jax.search.rotas.loads import added_overload
from ihrrp_jax.search.rotas.network import Network
from ihrrp_jax.search.rotas.offers import Stretch, list_insertions, mark_next_visit, settle
from ihrrp_jax.search.rotas.routes import NOWHERE
from ihrrp_jax.search.rotas.solution import Solution, insert, update_gaps
from ihrrp_jax.search.rotas.timing import Record


@inner
def repair_dates(
    network: Network,
    solution: Solution,
    choice: Choice,
    removal: Record,
    repair: RepairParameters,
    rng: Rng,
) -> None:
    """Fill the gap that a site has around a day."""
    node, num_days = removal.node, solution.route_of.shape[1]
    site, insertions, steps = network.sites[node], choice.insertions, choice.steps
    earlier, later = visits_around(solution.route_of[node], removal.day)
    first, last = earlier + 1, (num_days if later == NOWHERE else later) - 1
    while first <= last and network.dates.of_sites[node, first].range == NOWHERE:
        first += 1
    # After a long wait, even the first day's load is more than the usual one.
    gap = max(site.usual_gap, _load_days(network, node, earlier, min(first, num_days - 1)))
    if site.full_gap and repair.blink and uniform(rng) > USUAL_GAP_SHARE:
        gap = 1 + below(rng, 2 * gap)
    stretch = Stretch(
        node,
        earlier,
        first - earlier,
        last - earlier,
        as_int(ANY_CREW),
        gap,
        as_bool(earlier != NOWHERE),
        site.worth,
        as_bool(network.dates.sites[node].has_one_visit),
    )
    list_insertions(network, solution, insertions, stretch, repair, rng)
    if later != NOWHERE:
        mark_next_visit(solution, insertions, stretch)
    end, is_settled = as_int(0), False
    while not is_settled:
        end = _choose(network, solution, choice, stretch, later, repair.overload_penalty)
        i, is_settled = steps[end].previous, True
        while i:
            found = insertions[steps[i].offset]
            if found.is_estimate and not settle(network, solution, found, stretch, repair, rng):
                is_settled = False
            i = steps[i].previous
    i = steps[end].previous
    while i:
        insert(network, solution, node, insertions[steps[i].offset])
        i = steps[i].previous
    if site.full_gap:
        update_gaps(network, solution, node)


@inlined
def _load_days(network: Network, node: int, visit: int, day: int) -> int:
    """For how many days a site's load has built up on a day, after a visit or `NOWHERE`."""
    emptied = as_int(network.dates.of_sites[node, day].emptied)
    return day - (emptied if visit == NOWHERE else max(visit, emptied))


@inner
def _choose(
    network: Network,
    solution: Solution,
    choice: Choice,
    stretch: Stretch,
    later: int,
    penalty: float,
) -> int:
    """Find a stretch's best visits. Returns the last step, from which `previous` leads back."""
    node, insertions, steps, end = stretch.node, choice.insertions, choice.steps, 1
    steps[0].day, steps[0].profit = stretch.origin, 0.0
    for offset in range(stretch.first, stretch.last + 1):
        if insertions[offset].route != NOWHERE:
            steps[end].day, steps[end].offset = stretch.origin + offset, offset
            steps[end].price, end = insertions[offset].price, end + 1
    steps[end].day, steps[end].offset, steps[end].price = later, stretch.last + 1, 0.0
    dates, horizon = network.dates.of_sites[node], network.dates.sites[node].horizon
    # Of the steps a horizon back only two can matter: the best to go on from, and to end a range.
    recent, to_go_on, to_end, best_ending = 1, 0, 0, -np.inf
    for j in range(1, end + 1):
        step = steps[j]
        while recent < j and step.day - steps[recent].day >= horizon:
            old, rival = steps[recent], steps[to_go_on]
            is_rival = to_go_on and dates[rival.day].range == dates[old.day].range
            to_go_on = to_go_on if is_rival and rival.profit >= old.profit else recent
            ending = old.profit + gain_between(network, node, old.day, as_int(NOWHERE))
            if ending > best_ending:
                best_ending, to_end = ending, recent
            recent += 1
        best, step.previous = -np.inf, 0
        for k in range(recent - 3, j):
            i = k if k >= recent else (0, to_go_on, to_end)[recent - 1 - k]
            profit = steps[i].profit + gain_between(network, node, steps[i].day, step.day)
            if network.sites[node].full_gap and step.day != NOWHERE:
                gap = _load_days(network, node, steps[i].day, step.day)
                found = insertions[step.offset]
                profit -= penalty * _overload(network, solution, found, node, gap, j == end)
            if profit > best:
                best, step.previous = profit, i
        step.profit = best - step.price
    return end


@inner
def _overload(
    network: Network, solution: Solution, found: Record, node: int, gap: int, is_made: bool
) -> float:
    """What the load of a gap adds to the overload that an insertion was priced with."""
    at, old_gap = (found.route, found.place, found.side), found.gap * is_made
    priced = added_overload(network, solution.routes, at, node, found.gap, old_gap)
    return added_overload(network, solution.routes, at, node, gap, old_gap) - priced
