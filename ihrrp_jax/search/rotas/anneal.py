"""The kernels that Python calls: they fill a draft, improve it, and rid it of overtime."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from ihrrp_jax.runtime.kernel import entry, inner
from ihrrp_jax.search.rng import Rng, below, uniform
from ihrrp_jax.search.rotas.days import Offers, serve
from ihrrp_jax.search.rotas.draft import Draft, add, cut, insert, worth_of_visit
from ihrrp_jax.search.rotas.ledger import Ledger, decide
from ihrrp_jax.search.rotas.network import Network, as_int, travel
from ihrrp_jax.search.rotas.routes import (
    EVERY_ROUTE,
    NOWHERE,
    PROHIBITIVE,
    Choice,
    Manner,
    cheapest_place,
    retime,
)
from ihrrp_jax.search.rotas.ruin import Tasks, ruin, shuffle

_BLINK = 0.01
_FORCED_SHARE = 0.03  # Of repairs, those that begin by forcing sites onto one route.
# The price of overtime moves in small steps, towards where this share of drafts has none.
_PUNCTUAL_SHARE = 0.3
_PRICE_STEP = 0.002


class Bench(NamedTuple):
    """Working space."""

    tasks: Tasks
    offers: Offers
    rng: Rng


class Climate(NamedTuple):
    """What steers a stretch of the search."""

    temperature: float
    lowest_overtime_price: float
    highest_overtime_price: float
    local_share: float  # Of repairs, those that try only the routes of a site's neighbours.


@entry
def load(
    network: Network, draft: Draft, ledger: Ledger, visits: Int[np.ndarray, "visits 2"]
) -> None:
    """Append visits, each a route and a node, to a draft."""
    for i in range(len(visits)):
        route, node = visits[i, 0], visits[i, 1]
        insert(network, draft, node, route, draft.routes.totals[route].size + 1)
        add(ledger.edited_sites, node)
    decide(network, draft, ledger, np.inf)


@entry
def construct(
    network: Network,
    draft: Draft,
    ledger: Ledger,
    bench: Bench,
    sites: Int[np.ndarray, " sites"],
    opening_share: float,
) -> None:
    """Serve sites one after the other, without overtime."""
    manner = Manner(PROHIBITIVE, opening_share, blink=0.0, is_local=False)
    for node in sites:
        add(ledger.edited_sites, node)
        serve(network, draft, bench.offers, (node, as_int(0)), manner, bench.rng)
    decide(network, draft, ledger, np.inf)


@entry
def anneal(
    network: Network,
    draft: Draft,
    ledger: Ledger,
    bench: Bench,
    sites: Int[np.ndarray, " sites"],
    climate: Climate,
    iterations: int,
) -> None:
    """Ruin and repair around sites drawn at random."""
    standing, tasks, rng = ledger.standing[0], bench.tasks, bench.rng
    for _ in range(iterations):
        step = _PRICE_STEP * (_PUNCTUAL_SHARE if standing.overtime else _PUNCTUAL_SHARE - 1)
        price = max(standing.overtime_price * (1 + step), climate.lowest_overtime_price)
        standing.overtime_price = min(price, climate.highest_overtime_price)
        manner = Manner(standing.overtime_price, 1.0, _BLINK, uniform(rng) < climate.local_share)
        count = ruin(network, draft, sites[below(rng, len(sites))], tasks, rng)
        shuffle(network, tasks[:count], rng)
        if count and uniform(rng) < _FORCED_SHARE:
            _force(network, draft, tasks[: 1 + below(rng, count)], manner, rng)
        for task in tasks[:count]:
            add(ledger.edited_sites, task.node)
            serve(network, draft, bench.offers, (task.node, task.day), manner, rng)
        decide(network, draft, ledger, -climate.temperature * np.log(uniform(rng)))


@entry
def settle(network: Network, draft: Draft, ledger: Ledger, bench: Bench) -> None:
    """End all overtime: move visits out of late routes, or drop them."""
    manner = Manner(PROHIBITIVE, opening_share=1.0, blink=0.0, is_local=False)
    for route in range(len(draft.day_of)):
        count = 0
        while draft.routes.totals[route].overtime:
            place = _least_missed(network, draft, route)
            node = draft.routes.stops[route, place].node
            add(ledger.edited_sites, node)
            cut(network, draft, route, place, as_int(1))
            retime(network, draft.routes, route)
            if count < len(bench.tasks):
                bench.tasks[count].node, count = node, count + 1
        for task in bench.tasks[:count]:
            serve(network, draft, bench.offers, (task.node, draft.day_of[route]), manner, bench.rng)
    decide(network, draft, ledger, np.inf)


@inner
def _force(network: Network, draft: Draft, tasks: Tasks, manner: Manner, rng: Rng) -> None:
    """Put sites on one route whatever it costs: together they may pay where none does alone."""
    route = below(rng, len(draft.day_of))
    day, only = draft.day_of[route], Choice(route, route + 1, EVERY_ROUTE)
    for task in tasks:
        node = task.node
        is_allowed = network.is_allowed[node, day % network.is_allowed.shape[1]]
        if is_allowed and draft.route_of[node, day] == NOWHERE:
            _, found, place = cheapest_place(network, draft.routes, only, node, manner, np.inf, rng)
            if found != NOWHERE:
                insert(network, draft, node, route, place)


@inner
def _least_missed(network: Network, draft: Draft, route: int) -> int:
    """The place of the visit that gains least for the overtime that it causes."""
    stops, day = draft.routes.stops[route], draft.day_of[route]
    lowest, choice = np.inf, 1
    for place in range(1, draft.routes.totals[route].size + 1):
        before, stop, after = stops[place - 1], stops[place], stops[place + 1]
        worth = worth_of_visit(draft.route_of[stop.node], network.gains[stop.node], day)
        relief = max(before.start + before.time - stop.latest, 0)
        relief -= max(before.start + travel(network, before.node, after.node) - after.latest, 0)
        if relief > 0 and worth / relief < lowest:
            lowest, choice = worth / relief, place
    return choice
