"""Ruin and repair under simulated annealing, on a cycle of a fixed length."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int, Shaped

from ihrrp_jax.search.kernel import Rng, below, inner, kernel, uniform
from ihrrp_jax.search.rota.days import Offers, serve
from ihrrp_jax.search.rota.draft import Draft, add, clear, gain_of, insert, undo
from ihrrp_jax.search.rota.network import Network
from ihrrp_jax.search.rota.routes import NOWHERE, Prices, Routes, cheapest_place, copy_route
from ihrrp_jax.search.rota.ruin import Tasks, ruin, shuffle

_PROHIBITIVE = 1e30  # A price of overtime that nothing is worth.

STANDING = np.dtype(
    [
        ("lead", np.float64),  # By how much the kept routes' profit passes the best ones'.
        ("overtime", np.int64),
        ("overtime_price", np.float64),
    ]
)


class Ledger(NamedTuple):
    """What the search has decided so far."""

    kept: Routes
    gains: Float[np.ndarray, " nodes"]  # Of each site's visits in `kept`.
    best: Routes  # The most profitable so far without overtime.
    best_gains: Float[np.ndarray, " nodes"]
    unsaved_routes: Int[np.ndarray, " set"]  # Where `kept` may differ from `best`.
    unsaved_sites: Int[np.ndarray, " set"]
    standing: Shaped[np.ndarray, "1"]  # Of `STANDING`.


class Bench(NamedTuple):
    """Working space."""

    tasks: Tasks
    offers: Offers
    edited_sites: Int[np.ndarray, " set"]
    rng: Rng
    P: np.ndarray


class Climate(NamedTuple):
    """What steers a stretch of the search."""

    temperature: float
    time_price: float
    lowest_overtime_price: float
    highest_overtime_price: float


@inner
def _decide(
    network: Network, draft: Draft, ledger: Ledger, bench: Bench, prices: Prices, slack: float
) -> None:
    """Keep the edits unless they lose more than `slack`."""
    standing, touched, edited = ledger.standing[0], draft.touched, bench.edited_sites
    profit, time, overtime = 0.0, 0, 0
    for route in touched[: touched[-1]]:
        new, old = draft.routes.totals[route], ledger.kept.totals[route]
        profit += old.cost - new.cost
        time += new.time - old.time
        overtime += new.overtime - old.overtime
    for node in edited[: edited[-1]]:
        profit += gain_of(draft.route_of[node], network.gains[node]) - ledger.gains[node]
    if profit - prices.time * time - prices.overtime * overtime >= -slack:
        for route in touched[: touched[-1]]:
            copy_route(draft.routes, ledger.kept, route)
            add(ledger.unsaved_routes, route)
        for node in edited[: edited[-1]]:
            ledger.gains[node] = gain_of(draft.route_of[node], network.gains[node])
            add(ledger.unsaved_sites, node)
        standing.lead += profit
        standing.overtime += overtime
        if standing.lead >= 0 and not standing.overtime:
            _save_as_best(ledger)
    else:
        undo(draft, ledger.kept)
    clear(touched)
    clear(edited)


@inner
def _save_as_best(ledger: Ledger) -> None:
    for route in ledger.unsaved_routes[: ledger.unsaved_routes[-1]]:
        copy_route(ledger.kept, ledger.best, route)
    for node in ledger.unsaved_sites[: ledger.unsaved_sites[-1]]:
        ledger.best_gains[node] = ledger.gains[node]
    clear(ledger.unsaved_routes)
    clear(ledger.unsaved_sites)
    ledger.standing[0].lead = 0.0


@inner
def _force(network: Network, draft: Draft, tasks: Tasks, prices: Prices, rng: Rng) -> None:
    """Put sites on one route whatever it costs: together they may pay where none does alone."""
    route = below(rng, len(draft.day_of))
    day = draft.day_of[route]
    for i in range(len(tasks)):
        node = tasks[i].node
        is_allowed = network.is_allowed[node, day % network.is_allowed.shape[1]]
        if is_allowed and draft.route_of[node, day] == NOWHERE:
            span = route, route + 1
            _, found, place = cheapest_place(network, draft.routes, span, node, prices, np.inf, rng)
            if found != NOWHERE:
                insert(network, draft, node, route, place)


@kernel
def anneal(
    network: Network,
    draft: Draft,
    ledger: Ledger,
    bench: Bench,
    seeds: Int[np.ndarray, " sites"],
    climate: Climate,
    iterations: int,
) -> None:
    """Ruin and repair around sites drawn from `seeds`."""
    standing, tasks, rng, P = ledger.standing[0], bench.tasks, bench.rng, bench.P
    for _ in range(iterations):
        prices = Prices(climate.time_price, standing.overtime_price)
        count = ruin(network, draft, seeds[below(rng, len(seeds))], tasks, rng, P)
        shuffle(network, tasks, count, rng, P)
        if uniform(rng) < P[15]:
            _force(network, draft, tasks[: 1 + below(rng, count) if count else 0], prices, rng)
        for i in range(count):
            add(bench.edited_sites, tasks[i].node)
            serve(network, draft, bench.offers, (tasks[i].node, tasks[i].day), prices, rng)
        _decide(network, draft, ledger, bench, prices, -climate.temperature * np.log(uniform(rng)))
        step = P[16] * (P[17] if standing.overtime else P[17] - 1)
        standing.overtime_price = min(
            max(standing.overtime_price * (1 + step), climate.lowest_overtime_price),
            climate.highest_overtime_price,
        )


@kernel
def construct(
    network: Network,
    draft: Draft,
    ledger: Ledger,
    bench: Bench,
    sites: Int[np.ndarray, " sites"],
    time_price: float,
) -> None:
    """Serve sites one after the other, without overtime."""
    prices = Prices(time_price, _PROHIBITIVE)
    for node in sites:
        add(bench.edited_sites, node)
        serve(network, draft, bench.offers, (node, np.int64(0)), prices, bench.rng)
    _decide(network, draft, ledger, bench, prices, np.inf)


@kernel
def load(
    network: Network,
    draft: Draft,
    ledger: Ledger,
    bench: Bench,
    visits: Int[np.ndarray, "visits 2"],
) -> None:
    """Append visits, each a route and a node, to an empty draft. They become its best."""
    for i in range(len(visits)):
        route, node = visits[i, 0], visits[i, 1]
        insert(network, draft, node, route, draft.routes.totals[route].size + 1)
        add(bench.edited_sites, node)
    _decide(network, draft, ledger, bench, Prices(0.0, 0.0), np.inf)
    _save_as_best(ledger)
