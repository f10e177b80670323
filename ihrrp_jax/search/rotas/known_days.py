"""Remembers the cheapest routes found for each set of visits in a day.

A repair that moves a site to other days leaves those days untidy, so a good move looks bad. Where
days are small, the same sets come up again and again, and their best routes can be looked up.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Int, Shaped, UInt64

from ihrrp_jax.runtime.kernel import as_int, inlined, inner
from ihrrp_jax.search.rotas.acceptance import tie_break
from ihrrp_jax.search.rotas.insertion import RepairParameters
from ihrrp_jax.search.rotas.network import Network
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.rotas.routes import NOWHERE, Routes, put
from ihrrp_jax.search.rotas.solution import Solution, cut, refresh

_ENTRIES = 1 << 17
_ROOM = 62  # For the stops of a day and the end of each route.
_MIXER = np.uint64(0x9E3779B97F4A7C15)

ENTRY = np.dtype([("key", np.uint64), ("cost", np.float64)])


class KnownDays(NamedTuple):
    """A hash table, in which a new entry displaces an old one. It is empty where of no use."""

    entries: Shaped[np.ndarray, " entries"]  # Of `ENTRY`.
    stops: Int[np.ndarray, "entries room 2"]  # Nodes and gaps, with `NOWHERE` after each route.
    weekday_keys: UInt64[np.ndarray, " weekdays"]  # The same where hours and crews are.


def no_known_days(data: ProblemData, patterns: int) -> KnownDays:
    """An empty table for a cycle of so many repetitions of the crews' pattern."""
    (crews, days), size = data.slots(1), _ENTRIES * data.has_small_days(patterns)
    traits = [
        (hours.tolist(), crews[days == day].tolist())
        for day, hours in enumerate(data.network.hours if size else ())
    ]
    keys = np.array([traits.index(each) + 1 for each in traits], np.uint64)
    return KnownDays(np.zeros(size, ENTRY), np.zeros((size, _ROOM, 2), np.int16), keys)


@inner
def recall_days(
    network: Network,
    solution: Solution,
    accepted: Routes,
    known: KnownDays,
    repair: RepairParameters,
) -> None:
    """Store each edited day that is the best so far, and look up those with other visits now."""
    totals, touched = solution.routes.totals, solution.touched
    for i in range(touched[-1]):
        day, is_done = totals[touched[i]].day, False
        for earlier in touched[:i]:
            is_done |= totals[earlier].day == day
        if is_done:
            continue
        routes = solution.first_route[day], solution.first_route[day + 1]
        cost, penalty, length = 0.0, 0.0, 0
        for route in range(routes[0], routes[1]):
            cost += totals[route].cost + tie_break(network, totals[route])
            penalty += repair.time_warp_penalty * totals[route].time_warp
            penalty += repair.overload_penalty * totals[route].overload
            length += totals[route].size + 1
        key = _key(network, solution.routes, known, routes)
        index = as_int(key >> np.uint64(32)) & (len(known.entries) - 1)
        entry = known.entries[index]
        if (entry.key != key or cost < entry.cost) and not penalty and length <= _ROOM:
            entry.key, entry.cost = key, cost
            _store(solution.routes, routes, known.stops[index])
            continue
        # A day that keeps its visits must be free to get worse for a while.
        is_better = entry.key == key and entry.cost < cost + penalty
        if is_better and key != _key(network, accepted, known, routes):
            _restore(network, solution, routes, known.stops[index])


@inner
def _key(network: Network, routes: Routes, known: KnownDays, span: tuple[int, int]) -> np.uint64:
    """A hash of all that a day's routes must do, whatever the order."""
    key = _mixed(~known.weekday_keys[routes.totals[span[0]].weekday])
    for route in range(span[0], span[1]):
        totals = routes.totals[route]
        for stop in routes.stops[route, 1 : totals.size + 1]:
            site = network.sites[stop.node]
            if not site.is_tip:
                gap, crew = min(as_int(stop.gap), site.full_gap), totals.crew * site.same_crew
                key += _mixed(np.uint64(1 + stop.node + (gap << 16) + (crew << 32)))
    return key


@inlined
def _mixed(number: np.uint64) -> np.uint64:
    for _ in range(3):
        number = (number ^ (number >> np.uint64(29))) * _MIXER
    return number


@inlined
def _store(routes: Routes, span: tuple[int, int], stored: Int[np.ndarray, "room 2"]) -> None:
    i = 0
    for route in range(span[0], span[1]):
        for stop in routes.stops[route, 1 : routes.totals[route].size + 1]:
            stored[i, 0], stored[i, 1] = stop.node, stop.gap
            i += 1
        stored[i, 0] = NOWHERE
        i += 1


@inner
def _restore(
    network: Network, solution: Solution, span: tuple[int, int], stored: Int[np.ndarray, "room 2"]
) -> None:
    routes, i = solution.routes, 0
    for route in range(span[0], span[1]):
        cut(network, solution, route, as_int(1), routes.totals[route].size)
    for route in range(span[0], span[1]):
        totals = routes.totals[route]
        while stored[i, 0] != NOWHERE:
            node = as_int(stored[i, 0])
            put(network, routes, route, totals.size + 1, node, as_int(stored[i, 1]))
            if not network.sites[node].is_tip:
                solution.route_of[node, totals.day] = route
            i += 1
        refresh(network, routes, route)
        i += 1
