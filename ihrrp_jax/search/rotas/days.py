"""Gives one site its best days, by dynamic programming over its cheapest insertion on each."""

import numpy as np
from jaxtyping import Float, Shaped

from ihrrp_jax.runtime.kernel import inlined, inner
from ihrrp_jax.search.rng import Rng, below
from ihrrp_jax.search.rotas.network import Network, as_int
from ihrrp_jax.search.rotas.routes import (
    EVERY_ROUTE,
    NOWHERE,
    RepairParameters,
    RouteRange,
    bit_of,
    cheapest_place,
)
from ihrrp_jax.search.rotas.solution import Solution, gap_around, has, insert

_LOCAL_NEIGHBOURS = 24
_ANCHORS = 5  # How many days are tried as the one through which a site's cycle must pass.

INSERTION = np.dtype(
    [
        ("day", np.int64),  # Rising, so it goes on counting past the end of the cycle.
        ("price", np.float64),
        ("route", np.int64),
        ("place", np.int64),
        ("profit", np.float64),  # Of the best sequence of visits that ends here.
        ("previous", np.int64),  # The insertion before this one in that sequence.
        ("is_tried", np.int64),
    ]
)
Insertions = Shaped[np.ndarray, " insertions"]


def empty_insertions(num_days: int) -> Insertions:
    """Room for the insertions of two laps of a cycle."""
    return np.zeros(2 * num_days + 2, INSERTION)


@inner
def best_visits(
    insertions: Insertions, first: int, last: int, gains: Float[np.ndarray, " gaps"], horizon: int
) -> float:
    """The best profit of visits that lead from one insertion to another, without the first."""
    insertions[first].profit = 0.0
    # All insertions a horizon or more back gain the same, so only the best of them is remembered.
    recent, distant_profit, distant = first, -np.inf, first
    for j in range(first + 1, last + 1):
        day = insertions[j].day
        while recent < j and day - insertions[recent].day >= horizon:
            if insertions[recent].profit > distant_profit:
                distant_profit, distant = insertions[recent].profit, recent
            recent += 1
        best, previous = distant_profit + gains[horizon], distant
        for i in range(recent, j):
            insertion = insertions[np.uint64(i)]
            profit = insertion.profit + gains[np.uint64(day - insertion.day)]
            previous = i if profit > best else previous
            best = max(best, profit)
        insertions[j].profit, insertions[j].previous = best - insertions[j].price, previous
    return insertions[last].profit


@inner
def _best_anchor(
    insertions: Insertions, count: int, gains: Float[np.ndarray, " gaps"], horizon: int
) -> int:
    """The insertion from which a lap of visits profits most, or `NOWHERE` if none profits."""
    # A site that is served in time has a visit within any stretch as long as its horizon.
    stretch = 1
    while stretch < count and insertions[stretch].day - insertions[0].day < horizon:
        stretch += 1
    best_profit, best = 0.0, NOWHERE
    for _ in range(min(stretch, _ANCHORS)):
        anchor = NOWHERE
        for i in range(stretch):
            is_cheaper = anchor == NOWHERE or insertions[i].price < insertions[anchor].price
            if is_cheaper and not insertions[i].is_tried:
                anchor = i
        insertions[anchor].is_tried = True
        profit = best_visits(insertions, anchor, anchor + count, gains, horizon)
        if profit > best_profit:
            best_profit, best = profit, anchor
    return best


@inlined
def _routes_to_try(
    network: Network, solution: Solution, node: int, day: int, repair: RepairParameters
) -> RouteRange:
    first, end, mask = solution.first_route[day], solution.first_route[day + 1], as_int(EVERY_ROUTE)
    if repair.is_local:
        mask = as_int(0)
        for neighbour in network.near[node, :_LOCAL_NEIGHBOURS]:
            mask |= bit_of(solution.route_of[np.uint64(neighbour), day])
        for route in range(first, end):
            mask |= bit_of(route) * has(solution.touched, route)
    return RouteRange(first, end, mask)


@inner
def insert_visits(
    network: Network,
    solution: Solution,
    insertions: Insertions,
    removal: tuple[int, int],
    repair: RepairParameters,
    rng: Rng,
) -> None:
    """Fill the gap that a site has around a day with its best visits; all days if it has none."""
    node, day = removal
    site, gains, is_allowed = network.sites[node], network.gains[node], network.is_allowed[node]
    num_days = solution.route_of.shape[1]
    last_visit, gap = gap_around(solution.route_of[node], day)
    is_unserved = last_visit == NOWHERE
    needs_one_visit = is_unserved and num_days <= site.ideal_gap
    origin = below(rng, num_days) if is_unserved else last_visit
    count = 0 if is_unserved else 1
    insertions[0].day = 0
    limit = gains[num_days] if needs_one_visit else site.worth
    day, pattern_day = origin, origin % len(is_allowed)
    for offset in range(1, gap + is_unserved):
        day = day + 1 if day + 1 < num_days else 0
        pattern_day = pattern_day + 1 if pattern_day + 1 < len(is_allowed) else 0
        if not is_allowed[pattern_day]:
            continue
        candidates = _routes_to_try(network, solution, node, day, repair)
        price, route, place = cheapest_place(
            network, solution.routes, candidates, node, repair, limit, rng
        )
        if route != NOWHERE:
            if needs_one_visit:
                limit, count = price, 0
            insertion = insertions[count]
            insertion.day, insertion.price, insertion.route, insertion.place = (
                offset,
                price,
                route,
                place,
            )
            insertion.is_tried = False
            count += 1
    if is_unserved:
        for i in range(count):
            insertions[count + i] = insertions[i]
            insertions[count + i].day += num_days
        first = _best_anchor(insertions, count, gains, site.horizon) if count else NOWHERE
        if first == NOWHERE:
            return
    else:
        first = 0
        insertions[count].day, insertions[count].price, insertions[count].route = gap, 0.0, NOWHERE
    i = first + count
    best_visits(insertions, first, i, gains, site.horizon)
    while i != first:
        if insertions[i].route != NOWHERE:
            insert(network, solution, node, insertions[i].route, insertions[i].place)
        i = insertions[i].previous
