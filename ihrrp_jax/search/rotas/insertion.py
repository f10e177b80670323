"""The cheapest place for a visit among the routes of one day."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Shaped

from ihrrp_jax.runtime.kernel import as_int, inlined, inner
from ihrrp_jax.search.rng import Rng, uniform
from ihrrp_jax.search.rotas.loads import NO_TIP, TIP_AFTER, TIP_BEFORE, added_overload
from ihrrp_jax.search.rotas.network import Network, travel
from ihrrp_jax.search.rotas.routes import NOWHERE, Routes, copy_route, put
from ihrrp_jax.search.rotas.timing import (
    Record,
    added_excess,
    delays,
    duty_cost,
    excess_of,
    least_duty,
    retime,
    waiting_with,
)

EVERY_ROUTE = -1  # As a mask.
ANY_CREW = -1
USUAL_GAP_SHARE = 0.7  # Other repairs choose places for the load of a gap drawn at random.
PROHIBITIVE = 1e30  # A penalty that no visit is worth.
_MASK_BITS = 64
_NEAR_TIPS = 4

INSERTION = np.dtype(
    [
        ("price", np.float64),
        ("timing_price", np.float64),  # The part of it for duty and time warp.
        ("is_estimate", np.int64),  # Whether that part is only a lower bound.
        ("offset", np.int64),  # Of its day.
        ("route", np.int64),
        ("place", np.int64),  # Of the stop that it follows.
        ("gap", np.int64),  # That its load was priced for.
        ("side", np.int64),  # On which a tip comes with it.
        ("tip", np.int64),
    ]
)
Insertions = Shaped[np.ndarray, " insertions"]


class RepairParameters(NamedTuple):
    """How a repair chooses places."""

    time_warp_penalty: float
    overload_penalty: float
    opening_share: float  # The share of a new route's cost that its first site must bear.
    blink: float  # The chance to overlook a place, which varies the repairs.
    is_local: bool  # Whether to try only the routes that visit a site's neighbours.
    is_thorough: bool  # Whether to try what only odd times and hours can make worthwhile.


class RouteRange(NamedTuple):
    """A range of routes. Of those in use, only the ones whose `bit_of` is in the mask count."""

    first: int
    end: int
    likeliest: int  # Tried first, since a low price rules out most others at a glance.
    mask: int
    crew: int  # The only one that counts, or `ANY_CREW`.


@inlined
def bit_of(route: int) -> int:
    """A route's bit in a mask, which routes far apart share. `NOWHERE` has none."""
    return as_int(route != NOWHERE) << (route & (_MASK_BITS - 1))


@inlined
def cheapest_place(
    network: Network,
    routes: Routes,
    candidates: RouteRange,
    node: int,
    repair: RepairParameters,
    found: Record,
    rng: Rng,
) -> None:
    """Improve on `found`, an `INSERTION` that comes with a gap and the highest price to take.

    If it comes as an estimate, no route gets a pass.
    """
    cost_into, cost_from = network.cost_into[node], network.cost[node]
    has_tips, empty_kind, route = network.has_tips, -1, candidates.likeliest - 1
    for _ in range(candidates.first, candidates.end):
        route = route + 1 if route + 1 < candidates.end else candidates.first
        stops, totals = routes.stops[np.uint64(route)], routes.totals[np.uint64(route)]
        crew, size = network.crews[np.uint64(totals.crew)], totals.size
        if size and not candidates.mask & bit_of(route):
            continue
        if size + 2 + has_tips >= len(stops) or not network.may_serve[node, totals.crew]:
            continue
        if candidates.crew != ANY_CREW and candidates.crew != totals.crew:
            continue
        if not size:
            if crew.kind == empty_kind:
                continue
            empty_kind = crew.kind
        share = 1.0 if size else repair.opening_share
        surcharge = _least_surcharge(network.sites[node], crew, totals, repair, share)
        if network.needs_passes and crew.has_limits and not repair.is_thorough:
            surcharge += repair.time_warp_penalty * _least_excess(network.sites[node], crew, totals)
        overload, at = -totals.overload, (route, as_int(0), as_int(NO_TIP))  # A tip may end it.
        if not has_tips:
            overload = added_overload(network, routes, at, node, found.gap, as_int(0))
        overload *= repair.overload_penalty
        least = -np.inf if has_tips and repair.is_thorough else surcharge + overload
        if least > 0 and least >= found.price and not repair.is_thorough:
            continue
        # Costs alone are scanned first, with no branch to mispredict. Mostly that settles it.
        lowest, runner_up, favourite = np.inf, np.inf, 0
        after = np.uint64(stops[0].node)  # Unsigned, or each look-up would test for a negative.
        for place in range(size + 1):
            before, after = after, np.uint64(stops[place + 1].node)
            cost = cost_into[before] + cost_from[after] - stops[place].cost
            runner_up = min(runner_up, max(cost, lowest))
            favourite = place if cost < lowest else favourite
            lowest = min(lowest, cost)
        if share * lowest + least >= found.price:
            continue
        place, cost, turn = favourite, lowest, 0
        hours, penalty = network.hours[totals.weekday, node], repair.time_warp_penalty
        while place <= size:
            if has_tips:
                _try_with_tips(network, routes, (route, place), node, repair, surcharge, found, rng)
            else:
                new_stops, price = (place, node, as_int(NOWHERE)), share * cost + overload
                budget = found.price - price
                timing, is_full = _timing_price(
                    network, routes, route, new_stops, repair, found, budget
                )
                if timing < budget:
                    is_overlooked = uniform(rng) < repair.blink
                    if not is_overlooked:
                        found.price, found.route, found.place = price + timing, route, place
                        found.side, found.timing_price = NO_TIP, timing
                    is_full &= not is_overlooked
                if not turn and is_full and network.is_cheapest_quickest:
                    break
            if runner_up + least >= found.price:
                break
            for place in range(turn, size + 2):
                if place <= size and place != favourite:
                    before, after = np.uint64(stops[place].node), np.uint64(stops[place + 1].node)
                    cost = cost_into[before] + cost_from[after] - stops[place].cost
                    if cost + least < found.price:
                        # The hours alone rule out most places, without a look at the far matrix.
                        stop, latest = stops[place], stops[place + 1].latest
                        late = max(stop.start - hours.closes, 0) + max(hours.opens - latest, 0)
                        late = late - totals.time_warp if crew.is_timed else 0
                        if late <= 0 or cost + overload + penalty * late < found.price:
                            break
            turn = place + 1


@inlined
def _least_surcharge(
    site: Record, crew: Record, totals: Record, repair: RepairParameters, share: float
) -> float:
    """About the least that a visit adds to a route, beside its moves and its load."""
    duty = least_duty(crew, totals.time + site.detour)
    time_warp = max(duty - crew.longest - totals.time_warp, 0)
    if repair.is_thorough or site.detour < 0 or totals.time_warp > crew.returns:
        # The site may mend the route.
        return -totals.crew_cost - repair.time_warp_penalty * totals.time_warp
    crew_cost = duty_cost(crew, max(duty, totals.duty)) - totals.crew_cost
    return share * crew_cost + repair.time_warp_penalty * time_warp


@inlined
def _least_excess(site: Record, crew: Record, totals: Record) -> int:
    """About the least that a visit adds to a route's excess over its limits."""
    driving = totals.driving + max(site.detour - site.service, 0)
    return excess_of(crew, totals.visits + 1, driving, totals.distance) - totals.excess


@inlined
def _timing_price(
    network: Network,
    routes: Routes,
    route: int,
    new_stops: tuple[int, int, int],
    repair: RepairParameters,
    found: Record,
    budget: float,
) -> tuple[float, bool]:
    """What one or two stops after a place add in duty and time warp: exactly, if under `budget`.

    Also whether that depends only on the time that they add.
    """
    totals, (place, first, second) = routes.totals[route], new_stops
    crew, share = network.crews[totals.crew], 1.0 if totals.size else repair.opening_share
    time, time_warp = delays(network, routes, route, place, first, second)
    duty = least_duty(crew, totals.time + time)
    old_time_warp = totals.time_warp - totals.excess if network.needs_passes else totals.time_warp
    is_full = time_warp <= duty - crew.longest - old_time_warp or not crew.is_timed
    if crew.needs_pass:
        time_warp = max(totals.plain_time_warp + time_warp, duty - crew.longest, 0)
        time_warp -= old_time_warp
        if time >= 0 and not repair.is_thorough:
            duty, time_warp = max(duty, totals.duty), max(time_warp, 0)
    elif crew.counts_waits:
        late, waiting = totals.plain_time_warp + time_warp, 0
        if repair.time_warp_penalty * (late - old_time_warp) - totals.crew_cost < budget:
            waiting = waiting_with(network, routes, route, place, first, second)
        is_full = not waiting and late <= max(duty - crew.longest, 0)
        duty += waiting
        time_warp = max(late, duty - crew.longest) - old_time_warp
    if network.needs_passes and crew.has_limits:
        excess = added_excess(network, routes, route, new_stops)
        time_warp += excess
        is_full &= excess <= 0 or not len(network.distance)  # A slower way may be shorter.
    price = share * (duty_cost(crew, duty) - totals.crew_cost)
    price += repair.time_warp_penalty * time_warp
    if network.needs_passes and crew.needs_pass and price < budget and not found.is_estimate:
        price = exact_timing_price(network, routes, route, new_stops, repair)
    return price, is_full and not crew.needs_pass and time < crew.returns


@inner
def exact_timing_price(
    network: Network,
    routes: Routes,
    route: int,
    new_stops: tuple[int, int, int],
    repair: RepairParameters,
) -> float:
    """What one or two stops after a place add in duty and time warp, by a pass."""
    spare, (place, first, second) = len(routes.totals) - 1, new_stops
    copy_route(routes, route, routes, spare)
    for i in range(1 + (second != NOWHERE)):
        put(network, routes, spare, place + 1 + i, second if i else first, as_int(0))
    retime(network, routes, spare)
    old, new = routes.totals[route], routes.totals[spare]
    price = (new.crew_cost - old.crew_cost) * (1.0 if old.size else repair.opening_share)
    return price + repair.time_warp_penalty * (new.time_warp - old.time_warp)


@inner
def _try_with_tips(
    network: Network,
    routes: Routes,
    where: tuple[int, int],
    node: int,
    repair: RepairParameters,
    surcharge: float,
    found: Record,
    rng: Rng,
) -> None:
    """Try a route and a place. If the load does not fit there, a tip may come with the visit."""
    (route, place), cost = where, network.cost
    stops, totals = routes.stops[route], routes.totals[route]
    before, after = as_int(stops[place].node), as_int(stops[place + 1].node)
    share = 1.0 if totals.size else repair.opening_share
    must_unload = network.crews[totals.crew].returns_empty and place == totals.size
    for side in range(TIP_AFTER if must_unload else NO_TIP, TIP_BEFORE + (not must_unload)):
        at = (route, place, as_int(side))
        overload = added_overload(network, routes, at, node, found.gap, as_int(0))
        price = network.cost_into[node, before] + cost[node, after] - stops[place].cost
        tip, first, second = as_int(NOWHERE), node, as_int(NOWHERE)
        if side != NO_TIP:
            origin, target = (node, after) if side == TIP_AFTER else (before, node)
            least = network.sites[origin].to_tip + network.sites[target].from_tip
            least = (price + least - cost[origin, target]) * share
            if least + repair.overload_penalty * overload + surcharge >= found.price:
                continue
            tip = cheapest_tip(network, totals, (origin, target, node), repair, rng)
            if tip == NOWHERE:
                continue
            price += cost[origin, tip] + cost[tip, target] - cost[origin, target]
            first, second = (node, tip) if side == TIP_AFTER else (tip, node)
        price = share * price + repair.overload_penalty * overload
        if price + surcharge < found.price:
            budget, new_stops = found.price - price, (place, first, second)
            timing, _ = _timing_price(network, routes, route, new_stops, repair, found, budget)
            if timing < budget and uniform(rng) >= repair.blink:
                found.price, found.route, found.place = price + timing, route, place
                found.side, found.tip, found.timing_price = side, tip, timing
        if side == NO_TIP and overload <= 0 and not repair.is_thorough:
            break


@inlined
def cheapest_tip(
    network: Network,
    totals: Record,
    nodes: tuple[int, int, int],
    repair: RepairParameters,
    rng: Rng,
) -> int:
    """A route's best tip between two nodes, among those near a third; or `NOWHERE`."""
    origin, target, near = nodes
    time_price = network.crews[totals.crew].time_cost
    lowest, cheapest, tried = np.inf, as_int(NOWHERE), 0
    for tip in network.tips[near]:
        if network.may_serve[tip, totals.crew] and network.hours[totals.weekday, tip].is_allowed:
            time = travel(network, origin, tip) + travel(network, tip, target)
            price = network.cost[origin, tip] + network.cost[tip, target] + time_price * time
            price = uniform(rng) if repair.is_thorough else price
            price += PROHIBITIVE * (time >= network.too_long)
            if price < lowest:
                lowest, cheapest = price, as_int(tip)
            tried += 1
            if tried == _NEAR_TIPS:
                break
    return cheapest
