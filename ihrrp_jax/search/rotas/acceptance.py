"""Accepts or undoes a solution's edits and keeps the best rota, at the cost of what changed."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int, Shaped

from ihrrp_jax.runtime.kernel import as_int, inlined, inner
from ihrrp_jax.search.rotas.dated_gains import dated_gain, shift_price
from ihrrp_jax.search.rotas.insertion import PROHIBITIVE
from ihrrp_jax.search.rotas.network import Network
from ihrrp_jax.search.rotas.routes import Routes, copy_route
from ihrrp_jax.search.rotas.solution import Solution, add, clear, empty_set, gain_of, undo
from ihrrp_jax.search.rotas.timing import Record

STATUS = np.dtype(
    [
        ("lead", np.float64),  # By how much the accepted routes' profit passes the best ones'.
        ("time_warp", np.int64),
        ("overloaded_routes", np.int64),
        ("time_warp_penalty", np.float64),
        ("overload_penalty", np.float64),
    ]
)


class Incumbents(NamedTuple):
    """The last accepted solution, and the best one."""

    accepted: Routes
    gains: Float[np.ndarray, " nodes"]  # Of each site's visits in `accepted`.
    best: Routes  # The most profitable so far without time warp or overload.
    best_gains: Float[np.ndarray, " nodes"]
    edited_sites: Int[np.ndarray, " set"]  # Whose days in the solution may differ from `accepted`.
    unsaved_routes: Int[np.ndarray, " set"]  # Where `accepted` may differ from `best`.
    unsaved_sites: Int[np.ndarray, " set"]
    status: Shaped[np.ndarray, "1"]  # Of `STATUS`.


def empty_incumbents(network: Network, solution: Solution) -> Incumbents:
    """The incumbents of a solution with no visits."""
    num_routes, num_nodes = len(solution.routes.totals), len(network.sites)
    return Incumbents(
        accepted=Routes(*map(np.copy, solution.routes)),
        gains=np.zeros(num_nodes),
        best=Routes(*map(np.copy, solution.routes)),
        best_gains=np.zeros(num_nodes),
        edited_sites=empty_set(num_nodes),
        unsaved_routes=empty_set(num_routes),
        unsaved_sites=empty_set(num_nodes),
        status=np.array([(0.0, 0, 0, PROHIBITIVE, PROHIBITIVE)], STATUS),
    )


@inlined
def tie_break(network: Network, totals: Record) -> float:
    """A tiny charge on a route, against waits and stops that gain nothing."""
    return network.waiting_price * (totals.waiting + totals.size)


@inlined
def _site_gain(network: Network, solution: Solution, node: int) -> float:
    if network.is_dated:
        return dated_gain(network, solution, node)
    return gain_of(solution.route_of[node], network.gains[node])


@inner
def accept_or_undo(
    network: Network, solution: Solution, incumbents: Incumbents, slack: float
) -> None:
    """Keep the solution's edits unless they lose more than `slack`, which may be infinite."""
    status, touched, edited = incumbents.status[0], solution.touched, incumbents.edited_sites
    profit, time, time_warp, overload, overloaded_routes = 0.0, 0, 0, 0.0, 0
    for route in touched[: touched[-1]]:
        new, old = solution.routes.totals[route], incumbents.accepted.totals[route]
        profit += old.cost - new.cost + (tie_break(network, old) - tie_break(network, new))
        overload += new.overload - old.overload
        overloaded_routes += as_int(new.overload > 0) - as_int(old.overload > 0)
        time += new.time - old.time
        time_warp += new.time_warp - old.time_warp
        if network.is_dated and network.dates.shift_price:
            profit += shift_price(network, incumbents.accepted, route)
            profit -= shift_price(network, solution.routes, route)
    for node in edited[: edited[-1]]:
        profit += _site_gain(network, solution, node) - incumbents.gains[node]
    penalty = time_warp * status.time_warp_penalty + overload * status.overload_penalty
    if penalty - profit > slack:
        undo(network, solution, incumbents.accepted)
    else:
        for route in touched[: touched[-1]]:
            copy_route(solution.routes, route, incumbents.accepted, route)
            add(incumbents.unsaved_routes, route)
        for node in edited[: edited[-1]]:
            incumbents.gains[node] = _site_gain(network, solution, node)
            add(incumbents.unsaved_sites, node)
        status.lead += profit + network.time_price * time
        status.time_warp += time_warp
        status.overloaded_routes += overloaded_routes
        if status.lead >= 0 and not (status.time_warp or status.overloaded_routes):
            _save_as_best(incumbents)
    clear(touched)
    clear(edited)


@inner
def _save_as_best(incumbents: Incumbents) -> None:
    for route in incumbents.unsaved_routes[: incumbents.unsaved_routes[-1]]:
        copy_route(incumbents.accepted, route, incumbents.best, route)
    for node in incumbents.unsaved_sites[: incumbents.unsaved_sites[-1]]:
        incumbents.best_gains[node] = incumbents.gains[node]
    clear(incumbents.unsaved_routes)
    clear(incumbents.unsaved_sites)
    incumbents.status[0].lead = 0.0
