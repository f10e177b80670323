"""The kernel that Python calls: it fills a solution, improves it, and makes it feasible."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from ihrrp_jax.runtime.kernel import as_bool, as_int, entry, inlined, inner
from ihrrp_jax.runtime.reference import by_reference
from ihrrp_jax.search.rng import Rng, below, uniform
from ihrrp_jax.search.rotas.acceptance import Incumbents, accept_or_undo
from ihrrp_jax.search.rotas.dated_gains import dated_worth
from ihrrp_jax.search.rotas.dated_repair import repair_dates
from ihrrp_jax.search.rotas.insertion import PROHIBITIVE, RepairParameters
from ihrrp_jax.search.rotas.known_days import KnownDays, recall_days
from ihrrp_jax.search.rotas.loads import load_of
from ihrrp_jax.search.rotas.network import Network, travel
from ihrrp_jax.search.rotas.repair import RepairSpace, keeps_its_days, repair_site, serve_on
from ihrrp_jax.search.rotas.routes import put
from ihrrp_jax.search.rotas.ruin import (
    Removals,
    RuinParameters,
    list_removal,
    ruin,
    ruin_dates,
    shuffle,
)
from ihrrp_jax.search.rotas.solution import (
    Solution,
    add,
    cut,
    cut_site,
    refresh_touched,
    update_gaps,
    worth_of_visit,
)
from ihrrp_jax.search.rotas.tails import swap_tails
from ihrrp_jax.search.rotas.tips import Splits, move_a_tip, place_tips

_BLINK, _THOROUGH_BLINK = 0.01, 0.2
# Shares of repairs.
_FORCED_SHARE = 0.03  # They begin by forcing sites onto one route.
_FREE_OPENING_SHARE = 0.03  # They take a new route to cost nothing.
_TIP_TRIALS = 6  # After a thorough repair, moves of tips that are judged on their own.
_PENALTY_STEP = 0.002
_MENDING_ROUNDS = 3  # After so many, a visit that is in the way is dropped with all of its site's.


class Workspace(NamedTuple):
    """Arrays that each iteration uses afresh, the best days so far, and the random numbers."""

    removals: Removals
    repair: RepairSpace
    splits: Splits
    known_days: KnownDays
    rng: Rng


class AnnealingParameters(NamedTuple):
    """What steers a stretch of the search."""

    temperature: float
    time_warp_penalties: tuple[float, float]  # The lowest and the highest.
    overload_penalties: tuple[float, float]
    feasible_share: float  # Each penalty is adjusted until so many solutions are free of it.
    ruin: RuinParameters
    thorough_share: float
    local_share: float  # Of repairs, those that try only the routes of a site's neighbours.
    tail_share: float  # Of ruins, those after which two routes exchange their ends.


class Work(NamedTuple):
    """What one call does, in this order."""

    visits: Int[np.ndarray, "visits 2"] = np.zeros((0, 2), np.int64)  # To load: routes and nodes.
    unserved: Int[np.ndarray, " sites"] = np.zeros(0, np.int64)  # To serve greedily.
    opening_share: float = 1.0
    seeds: Int[np.ndarray, " seeds"] = np.zeros(0, np.int64)  # The sites to ruin around.
    iterations: int = 0
    ends_feasible: bool = False


@entry
def run(
    network: Network,
    solution: Solution,
    incumbents: Incumbents,
    workspace: Workspace,
    parameters: AnnealingParameters,
    work: Work,
) -> None:
    """The only way in, since each would compile all of the search again."""
    state = by_reference(network), by_reference(solution), by_reference(incumbents)
    space = by_reference(workspace)
    if len(work.visits):
        _load(*state, work.visits)
    _construct(*state, space, work.unserved, work.opening_share)
    _anneal(*state, space, work.seeds, parameters, work.iterations)
    if work.ends_feasible:
        _make_feasible(*state, space)


@inner
def _load(
    network: Network,
    solution: Solution,
    incumbents: Incumbents,
    visits: Int[np.ndarray, "visits 2"],
) -> None:
    """Append stops, each a route and a node, to a solution."""
    routes, edited = solution.routes, incumbents.edited_sites
    for i in range(len(visits)):
        route, node = visits[i, 0], visits[i, 1]
        put(network, routes, route, routes.totals[route].size + 1, node, as_int(0))
        add(solution.touched, route)
        if not network.sites[node].is_tip:
            solution.route_of[node, routes.totals[route].day] = route
            add(edited, node)
    refresh_touched(network, solution)
    for node in edited[: edited[-1]]:
        update_gaps(network, solution, node)
    accept_or_undo(network, solution, incumbents, np.inf)


@inner
def _construct(
    network: Network,
    solution: Solution,
    incumbents: Incumbents,
    workspace: Workspace,
    sites: Int[np.ndarray, " sites"],
    opening_share: float,
) -> None:
    """Serve sites in turn, without time warp or overload. On dates, anew and only if that gains."""
    repair = RepairParameters(PROHIBITIVE, PROHIBITIVE, opening_share, 0.0, as_bool(0), as_bool(0))
    for node in sites:
        list_removal(workspace.removals[0], node, as_int(0), as_int(0))
        if network.is_dated:
            cut_site(network, solution, node)
            refresh_touched(network, solution)
            incumbents.status[0].time_warp_penalty = PROHIBITIVE
            incumbents.status[0].overload_penalty = PROHIBITIVE
        _repair(network, solution, incumbents, workspace, as_int(1), repair, 0.0)
        accept_or_undo(network, solution, incumbents, 0.0 if network.is_dated else np.inf)


@inner
def _anneal(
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
        status.time_warp_penalty = _adjusted(
            status.time_warp_penalty,
            status.time_warp,
            parameters.time_warp_penalties,
            parameters.feasible_share,
        )
        status.overload_penalty = _adjusted(
            status.overload_penalty,
            status.overloaded_routes,
            parameters.overload_penalties,
            parameters.feasible_share,
        )
        is_thorough = uniform(rng) < parameters.thorough_share
        repair = RepairParameters(
            status.time_warp_penalty,
            status.overload_penalty,
            0.0 if uniform(rng) < _FREE_OPENING_SHARE else 1.0,
            _THOROUGH_BLINK if is_thorough else _BLINK,
            uniform(rng) < parameters.local_share,
            is_thorough,
        )
        seed = sites[below(rng, len(sites))]
        if network.is_dated:
            count = ruin_dates(network, solution, seed, parameters.ruin, removals, rng)
        else:
            count = ruin(network, solution, seed, parameters.ruin, removals, rng)
        if network.has_tips:
            place_tips(network, solution, workspace.splits, repair, rng)
        elif (
            not network.is_dated and parameters.tail_share and uniform(rng) < parameters.tail_share
        ):
            swap_tails(network, solution, repair.time_warp_penalty, rng)
        shuffle(network, removals[:count], rng)
        floor = 0.0
        if not network.is_dated and count and uniform(rng) < _FORCED_SHARE:
            _force(network, solution, workspace, 1 + below(rng, count), repair)
            floor = -np.inf if uniform(rng) < 0.5 else floor
        _repair(network, solution, incumbents, workspace, count, repair, floor)
        if not network.is_dated and len(workspace.known_days.entries):
            recall_days(network, solution, incumbents.accepted, workspace.known_days, repair)
        for _ in range(1 + _TIP_TRIALS * (is_thorough and network.has_tips)):
            while network.has_tips and is_thorough and uniform(rng) < 0.5:
                move_a_tip(network, solution, repair, rng)
            slack = -parameters.temperature * np.log(uniform(rng))
            accept_or_undo(network, solution, incumbents, slack)


@inner
def _make_feasible(
    network: Network, solution: Solution, incumbents: Incumbents, workspace: Workspace
) -> None:
    """End all time warp and overload: move visits out of such routes, or drop them."""
    repair = RepairParameters(PROHIBITIVE, PROHIBITIVE, 1.0, 0.0, as_bool(0), as_bool(0))
    routes, removals, status = solution.routes, workspace.removals, incumbents.status[0]
    rounds = 0
    while status.time_warp or status.overloaded_routes:  # A drop makes the next visit heavier.
        rounds += 1
        for route in range(len(routes.totals) - 1):
            totals, count = routes.totals[route], 0
            while (totals.time_warp or totals.overload) and count < len(removals):
                place = _cheapest_removal(network, solution, route)
                node = as_int(routes.stops[route, place].node)
                cut(network, solution, route, place, as_int(1))
                if not network.sites[node].is_tip:
                    add(incumbents.edited_sites, node)
                    if rounds > _MENDING_ROUNDS:
                        cut_site(network, solution, node)
                    else:
                        list_removal(removals[count], node, totals.day, as_int(1))
                        count += 1
                refresh_touched(network, solution)
            if solution.touched[-1]:
                _repair(network, solution, incumbents, workspace, count, repair, 0.0)
                accept_or_undo(network, solution, incumbents, np.inf)


@inlined
def _adjusted(penalty: float, violation: int, limits: tuple[float, float], share: float) -> float:
    step = _PENALTY_STEP * (share if violation else share - 1)
    return min(max(penalty * (1 + step), limits[0]), limits[1])


@inner
def _repair(
    network: Network,
    solution: Solution,
    incumbents: Incumbents,
    workspace: Workspace,
    count: int,
    repair: RepairParameters,
    floor: float,
) -> None:
    """Repair the first `count` removals in turn, and then the tips."""
    removals, rng = workspace.removals, workspace.rng
    for i in range(count):
        node = removals[i].node
        add(incumbents.edited_sites, node)
        if network.is_dated:
            repair_dates(network, solution, workspace.repair.choice, removals[i], repair, rng)
        elif repair_site(network, solution, workspace.repair, removals[i], repair, floor, rng):
            for later in removals[i + 1 : count]:  # Its old days no longer count.
                later.was_cut &= later.node != node
    if network.has_tips:
        place_tips(network, solution, workspace.splits, repair, rng)


@inlined
def _force(
    network: Network, solution: Solution, workspace: Workspace, count: int, repair: RepairParameters
) -> None:
    """Put sites on one route whatever it costs: together they may pay where none does alone."""
    totals = solution.routes.totals[below(workspace.rng, len(solution.routes.totals) - 1)]
    for removal in workspace.removals[:count]:
        if not keeps_its_days(network, solution, removal.node):
            day, removal.day = removal.day, totals.day
            space, rng = workspace.repair, workspace.rng
            serve_on(network, solution, space, removal, totals.crew, repair, rng)
            removal.day = day


@inner
def _cheapest_removal(network: Network, solution: Solution, route: int) -> int:
    """The place of the visit that gains least for the violation that it causes."""
    routes = solution.routes
    stops, totals = routes.stops[route], routes.totals[route]
    lowest, cheapest = np.inf, 1  # A tip, if no site is left.
    for place in range(1, totals.size + 1):
        before, stop, after = stops[place - 1], stops[place], stops[place + 1]
        if network.sites[stop.node].is_tip:
            continue
        if network.is_dated:
            worth = dated_worth(network, solution, as_int(stop.node), totals.day)
        else:
            worth = worth_of_visit(
                solution.route_of[stop.node], network.gains[stop.node], totals.day
            )
        direct, relief = travel(network, before.node, after.node), 0.0
        if not totals.time_warp:
            for kind in range(network.loads.shape[1]):
                hold = network.holds[totals.crew, kind]
                excess = max(routes.aboard[route, stop.trip_end, kind] - hold.capacity, 0.0)
                relief += hold.weight * min(excess, load_of(network, stop.node, kind, stop.gap))
        elif totals.plain_time_warp and network.crews[totals.crew].is_timed:
            relief = max(before.start + before.time - stop.latest, 0)
            relief -= max(before.start + direct - after.latest, 0)
        else:
            relief = min(before.time + stop.time - direct, totals.time_warp)
        ratio = worth / relief if relief > 0 else PROHIBITIVE
        if ratio < lowest:
            lowest, cheapest = ratio, place
    return cheapest
