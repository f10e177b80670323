"""Gives one site its best days, by dynamic programming over its cheapest insertion on each."""

import numpy as np
from jaxtyping import Float, Shaped

from ihrrp_jax.runtime.kernel import inlined, inner
from ihrrp_jax.search.rng import Rng, below
from ihrrp_jax.search.rotas.draft import Draft, gap_around, has, insert
from ihrrp_jax.search.rotas.network import Network, as_int
from ihrrp_jax.search.rotas.routes import (
    EVERY_ROUTE,
    NOWHERE,
    Choice,
    Manner,
    bit_of,
    cheapest_place,
)

_LOCAL_NEIGHBOURS = 24
_ANCHORS = 5  # How many days are tried as the one through which a site's cycle must pass.

OFFER = np.dtype(
    [
        ("day", np.int64),  # Rising, so it goes on counting past the end of the cycle.
        ("price", np.float64),
        ("route", np.int64),
        ("place", np.int64),
        ("profit", np.float64),  # Of the best chain of visits that ends here.
        ("previous", np.int64),  # The offer before this one in that chain.
        ("is_tried", np.int64),
    ]
)
Offers = Shaped[np.ndarray, " offers"]


def empty_offers(num_days: int) -> Offers:
    """Room for the offers of two laps of a cycle."""
    return np.zeros(2 * num_days + 2, OFFER)


@inner
def chain(
    offers: Offers, first: int, last: int, gains: Float[np.ndarray, " gaps"], horizon: int
) -> float:
    """The best profit of visits that lead from one offer to another, the first one's apart."""
    offers[first].profit = 0.0
    # All offers a horizon or more back gain the same, so only the best of them is remembered.
    recent, distant_profit, distant = first, -np.inf, first
    for j in range(first + 1, last + 1):
        day = offers[j].day
        while recent < j and day - offers[recent].day >= horizon:
            if offers[recent].profit > distant_profit:
                distant_profit, distant = offers[recent].profit, recent
            recent += 1
        best, previous = distant_profit + gains[horizon], distant
        for i in range(recent, j):
            offer = offers[np.uint64(i)]
            profit = offer.profit + gains[np.uint64(day - offer.day)]
            previous = i if profit > best else previous
            best = max(best, profit)
        offers[j].profit, offers[j].previous = best - offers[j].price, previous
    return offers[last].profit


@inner
def _best_anchor(
    offers: Offers, count: int, gains: Float[np.ndarray, " gaps"], horizon: int
) -> int:
    """The offer from which a lap of visits profits most, or `NOWHERE` if none profits."""
    # A site that is served in time has a visit within any stretch as long as its horizon.
    stretch = 1
    while stretch < count and offers[stretch].day - offers[0].day < horizon:
        stretch += 1
    best_profit, best = 0.0, NOWHERE
    for _ in range(min(stretch, _ANCHORS)):
        anchor = NOWHERE
        for i in range(stretch):
            is_cheaper = anchor == NOWHERE or offers[i].price < offers[anchor].price
            if is_cheaper and not offers[i].is_tried:
                anchor = i
        offers[anchor].is_tried = True
        profit = chain(offers, anchor, anchor + count, gains, horizon)
        if profit > best_profit:
            best_profit, best = profit, anchor
    return best


@inlined
def _choice(network: Network, draft: Draft, node: int, day: int, manner: Manner) -> Choice:
    first, end, mask = draft.first_route[day], draft.first_route[day + 1], as_int(EVERY_ROUTE)
    if manner.is_local:
        mask = as_int(0)
        for neighbour in network.near[node, :_LOCAL_NEIGHBOURS]:
            mask |= bit_of(draft.route_of[np.uint64(neighbour), day])
        for route in range(first, end):
            mask |= bit_of(route) * has(draft.touched, route)
    return Choice(first, end, mask)


@inner
def serve(
    network: Network,
    draft: Draft,
    offers: Offers,
    task: tuple[int, int],
    manner: Manner,
    rng: Rng,
) -> None:
    """Fill the gap that a site has around a day with its best visits; all days if it has none."""
    node, day = task
    site, gains, is_allowed = network.sites[node], network.gains[node], network.is_allowed[node]
    num_days = draft.route_of.shape[1]
    last_visit, gap = gap_around(draft.route_of[node], day)
    is_unserved = last_visit == NOWHERE
    needs_one_visit = is_unserved and num_days <= site.patience
    origin = below(rng, num_days) if is_unserved else last_visit
    count = 0 if is_unserved else 1
    offers[0].day = 0
    limit = gains[num_days] if needs_one_visit else site.worth
    day, pattern_day = origin, origin % len(is_allowed)
    for offset in range(1, gap + is_unserved):
        day = day + 1 if day + 1 < num_days else 0
        pattern_day = pattern_day + 1 if pattern_day + 1 < len(is_allowed) else 0
        if not is_allowed[pattern_day]:
            continue
        choice = _choice(network, draft, node, day, manner)
        price, route, place = cheapest_place(
            network, draft.routes, choice, node, manner, limit, rng
        )
        if route != NOWHERE:
            if needs_one_visit:
                limit, count = price, 0
            offer = offers[count]
            offer.day, offer.price, offer.route, offer.place = offset, price, route, place
            offer.is_tried = False
            count += 1
    if is_unserved:
        for i in range(count):
            offers[count + i] = offers[i]
            offers[count + i].day += num_days
        first = _best_anchor(offers, count, gains, site.horizon) if count else NOWHERE
        if first == NOWHERE:
            return
    else:
        first = 0
        offers[count].day, offers[count].price, offers[count].route = gap, 0.0, NOWHERE
    i = first + count
    chain(offers, first, i, gains, site.horizon)
    while i != first:
        if offers[i].route != NOWHERE:
            insert(network, draft, node, offers[i].route, offers[i].place)
        i = offers[i].previous
