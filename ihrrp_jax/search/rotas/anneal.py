"""The kernels that Python calls: they fill a solution, improve it, and rid it of time warp."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from ihrrp_jax.model.timing import time_warp_from
from ihrrp_jax.runtime.kernel import entry, inner
from ihrrp_jax.search.rng import Rng, below, uniform
from ihrrp_jax.search.rotas.acceptance import Incumbents, accept_or_undo
from ihrrp_jax.search.rotas.days import Insertions, insert_visits
from ihrrp_jax.search.rotas.network import Network, as_int, travel
from ihrrp_jax.search.rotas.routes import (
    EVERY_ROUTE,
    NOWHERE,
    PROHIBITIVE,
    RepairParameters,
    RouteRange,
    cheapest_place,
    retime,
)
from ihrrp_jax.search.rotas.ruin import Removals, ruin, shuffle
from ihrrp_jax.search.rotas.solution import Solution, add, cut, insert, worth_of_visit

_BLINK = 0.01
_FORCED_SHARE = 0.03  # Of repairs, those that begin by forcing sites onto one route.
# The penalty for time warp is adjusted in small steps, until this share of solutions is feasible.
_FEASIBLE_SHARE = 0.3
_PENALTY_STEP = 0.002


class Workspace(NamedTuple):
    """Arrays that each iteration uses afresh, and the random numbers."""

    removals: Removals
    insertions: Insertions
    rng: Rng


class AnnealingParameters(NamedTuple):
    """What steers a stretch of the search."""

    temperature: float
    lowest_time_warp_penalty: float
    highest_time_warp_penalty: float
    local_share: float  # Of repairs, those that try only the routes of a site's neighbours.


@entry
def load(
    network: Network,
    solution: Solution,
    incumbents: Incumbents,
    visits: Int[np.ndarray, "visits 2"],
) -> None:
    """Append visits, each a route and a node, to a solution."""
    for i in range(len(visits)):
        route, node = visits[i, 0], visits[i, 1]
        insert(network, solution, node, route, solution.routes.totals[route].size + 1)
        add(incumbents.edited_sites, node)
    accept_or_undo(network, solution, incumbents, np.inf)


@entry
def construct(
    network: Network,
    solution: Solution,
    incumbents: Incumbents,
    workspace: Workspace,
    sites: Int[np.ndarray, " sites"],
    opening_share: float,
) -> None:
    """Serve sites one after the other, without time warp."""
    repair = RepairParameters(PROHIBITIVE, opening_share, blink=0.0, is_local=False)
    for node in sites:
        add(incumbents.edited_sites, node)
        insert_visits(
            network, solution, workspace.insertions, (node, as_int(0)), repair, workspace.rng
        )
    accept_or_undo(network, solution, incumbents, np.inf)


@entry
def anneal(
    network: Network,
    solution: Solution,
    incumbents: Incumbents,
    workspace: Workspace,
    sites: Int[np.ndarray, " sites"],
    parameters: AnnealingParameters,
    iterations: int,
) -> None:
    """Ruin and repair around sites drawn at random."""
    status, removals, rng = incumbents.status[0], workspace.removals, workspace.rng
    for _ in range(iterations):
        step = _PENALTY_STEP * (_FEASIBLE_SHARE if status.time_warp else _FEASIBLE_SHARE - 1)
        penalty = max(status.time_warp_penalty * (1 + step), parameters.lowest_time_warp_penalty)
        status.time_warp_penalty = min(penalty, parameters.highest_time_warp_penalty)
        repair = RepairParameters(
            status.time_warp_penalty, 1.0, _BLINK, uniform(rng) < parameters.local_share
        )
        count = ruin(network, solution, sites[below(rng, len(sites))], removals, rng)
        shuffle(network, removals[:count], rng)
        if count and uniform(rng) < _FORCED_SHARE:
            _force(network, solution, removals[: 1 + below(rng, count)], repair, rng)
        for removal in removals[:count]:
            add(incumbents.edited_sites, removal.node)
            insert_visits(
                network, solution, workspace.insertions, (removal.node, removal.day), repair, rng
            )
        accept_or_undo(
            network, solution, incumbents, -parameters.temperature * np.log(uniform(rng))
        )


@entry
def remove_time_warp(
    network: Network, solution: Solution, incumbents: Incumbents, workspace: Workspace
) -> None:
    """End all time warp: move visits out of late routes, or drop them."""
    repair = RepairParameters(PROHIBITIVE, opening_share=1.0, blink=0.0, is_local=False)
    for route in range(len(solution.day_of)):
        count = 0
        while solution.routes.totals[route].time_warp:
            place = _cheapest_removal(network, solution, route)
            node = solution.routes.stops[route, place].node
            add(incumbents.edited_sites, node)
            cut(network, solution, route, place, as_int(1))
            retime(network, solution.routes, route)
            if count < len(workspace.removals):
                workspace.removals[count].node, count = node, count + 1
        for removal in workspace.removals[:count]:
            insert_visits(
                network,
                solution,
                workspace.insertions,
                (removal.node, solution.day_of[route]),
                repair,
                workspace.rng,
            )
    accept_or_undo(network, solution, incumbents, np.inf)


@inner
def _force(
    network: Network, solution: Solution, removals: Removals, repair: RepairParameters, rng: Rng
) -> None:
    """Put sites on one route whatever it costs: together they may pay where none does alone."""
    route = below(rng, len(solution.day_of))
    day, only = solution.day_of[route], RouteRange(route, route + 1, EVERY_ROUTE)
    for removal in removals:
        node = removal.node
        is_allowed = network.is_allowed[node, day % network.is_allowed.shape[1]]
        if is_allowed and solution.route_of[node, day] == NOWHERE:
            _, found, place = cheapest_place(
                network, solution.routes, only, node, repair, np.inf, rng
            )
            if found != NOWHERE:
                insert(network, solution, node, route, place)


@inner
def _cheapest_removal(network: Network, solution: Solution, route: int) -> int:
    """The place of the visit that gains least for the time warp that it causes."""
    stops, day = solution.routes.stops[route], solution.day_of[route]
    lowest, cheapest = np.inf, 1
    for place in range(1, solution.routes.totals[route].size + 1):
        before, stop, after = stops[place - 1], stops[place], stops[place + 1]
        worth = worth_of_visit(solution.route_of[stop.node], network.gains[stop.node], day)
        relief = time_warp_from(before.start + before.time, stop.latest)
        direct = travel(network, before.node, after.node)
        relief -= time_warp_from(before.start + direct, after.latest)
        if relief > 0 and worth / relief < lowest:
            lowest, cheapest = worth / relief, place
    return cheapest
