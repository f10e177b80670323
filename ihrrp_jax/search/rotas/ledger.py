"""Decides on a draft's edits, and remembers the best rota. Neither costs the whole cycle."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int, Shaped

from ihrrp_jax.runtime.kernel import inner
from ihrrp_jax.search.rotas.draft import Draft, add, clear, empty_set, gain_of, undo
from ihrrp_jax.search.rotas.network import Network
from ihrrp_jax.search.rotas.routes import PROHIBITIVE, Routes, copy_route, empty_routes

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
    edited_sites: Int[np.ndarray, " set"]  # Whose days in the draft may differ from `kept`.
    unsaved_routes: Int[np.ndarray, " set"]  # Where `kept` may differ from `best`.
    unsaved_sites: Int[np.ndarray, " set"]
    standing: Shaped[np.ndarray, "1"]  # Of `STANDING`.


def empty_ledger(network: Network, draft: Draft) -> Ledger:
    """The ledger of a draft with no visits."""
    (num_routes, width), num_nodes = draft.routes.stops.shape, len(network.sites)
    return Ledger(
        kept=empty_routes(network, num_routes, width),
        gains=np.zeros(num_nodes),
        best=empty_routes(network, num_routes, width),
        best_gains=np.zeros(num_nodes),
        edited_sites=empty_set(num_nodes),
        unsaved_routes=empty_set(num_routes),
        unsaved_sites=empty_set(num_nodes),
        standing=np.array([(0.0, 0, PROHIBITIVE)], STANDING),
    )


@inner
def decide(network: Network, draft: Draft, ledger: Ledger, slack: float) -> None:
    """Keep the draft's edits unless they lose more than `slack`, which may be infinite."""
    standing, touched, edited = ledger.standing[0], draft.touched, ledger.edited_sites
    profit, time, overtime = 0.0, 0, 0
    for route in touched[: touched[-1]]:
        new, old = draft.routes.totals[route], ledger.kept.totals[route]
        profit += old.cost - new.cost
        time += new.time - old.time
        overtime += new.overtime - old.overtime
    for node in edited[: edited[-1]]:
        profit += gain_of(draft.route_of[node], network.gains[node]) - ledger.gains[node]
    if overtime * standing.overtime_price - profit > slack:
        undo(draft, ledger.kept)
    else:
        for route in touched[: touched[-1]]:
            copy_route(draft.routes, ledger.kept, route)
            add(ledger.unsaved_routes, route)
        for node in edited[: edited[-1]]:
            ledger.gains[node] = gain_of(draft.route_of[node], network.gains[node])
            add(ledger.unsaved_sites, node)
        standing.lead += profit + network.time_price * time
        standing.overtime += overtime
        if standing.lead >= 0 and not standing.overtime:
            _save_as_best(ledger)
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
