"""Takes a few visits that lie close together out of a draft, and lists the sites to serve again."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int, Shaped

from ihrrp_jax.search.kernel import Rng, below, inner, uniform
from ihrrp_jax.search.rota.draft import Draft, cut, gap_around, has, place_of
from ihrrp_jax.search.rota.network import Network
from ihrrp_jax.search.rota.routes import NOWHERE, retime

TASK = np.dtype([("node", np.int64), ("day", np.int64), ("rank", np.float64)])
Tasks = Shaped[np.ndarray, " tasks"]
MAX_TASKS = 256


@inner
def _visit_between(route_of: Int[np.ndarray, " days"], first: int, span: int, rng: Rng) -> int:
    """The route of one of a site's visits in the `span` days from `first`, or `NOWHERE`."""
    offset = below(rng, span)
    for _ in range(span):
        offset = offset + 1 if offset + 1 < span else 0
        day = first + offset
        route = route_of[day if day < len(route_of) else day - len(route_of)]
        if route != NOWHERE:
            return route
    return NOWHERE


@inner
def _cut_string(
    network: Network, draft: Draft, route: int, node: int, longest: int, tasks: Tasks, rng: Rng, P
) -> int:
    """Cut stops around a node out of its route, at times sparing some in the middle."""
    size = draft.routes.totals[route].size
    length = 1 + below(rng, min(size, longest))
    spared = 0
    if 1 < length < size and uniform(rng) < P[7]:
        spared = 1
        while length + spared < size and uniform(rng) > P[8]:
            spared += 1
    place, reach = place_of(draft.routes, route, node), length + spared
    earliest = max(place - reach + 1, 1)
    first = earliest + below(rng, min(place, size - reach + 1) - earliest + 1)
    head = 1 + below(rng, length - 1) if spared else length
    for i in range(length):
        tasks[i].node = draft.routes.stops[route, first + i + (spared if i >= head else 0)].node
        tasks[i].day = draft.day_of[route]
    cut(network, draft, route, first + head + spared, length - head)
    cut(network, draft, route, first, head)
    return length


@inner
def _cut_all_visits(network: Network, draft: Draft, node: int) -> None:
    for route in draft.route_of[node]:
        if route != NOWHERE:
            cut(network, draft, route, place_of(draft.routes, route, node), np.int64(1))


@inner
def ruin(network: Network, draft: Draft, seed: int, tasks: Tasks, rng: Rng, P) -> int:
    """Ruin the draft around a site. Returns how many tasks that leaves."""
    num_days = draft.route_of.shape[1]
    is_thorough = uniform(rng) < P[0]
    span = min(int(P[1]), num_days)
    first_day = below(rng, num_days)
    count = 0
    if is_thorough and uniform(rng) < P[2]:
        count = min(1 + below(rng, int(P[3])), network.near.shape[1])
        for i in range(count):
            tasks[i].node, tasks[i].day = network.near[seed, i], first_day
    else:
        is_single = num_days <= network.sites[seed].patience
        longest = int(P[4] if is_thorough and not is_single else P[5])
        strings, stragglers = 1 + below(rng, int(P[6])), below(rng, int(P[9]) + 1)
        for node in network.near[seed]:
            is_listed = False
            for i in range(count):
                is_listed |= tasks[i].node == node
            if is_listed:
                continue
            route = _visit_between(draft.route_of[node], first_day, span, rng)
            if route != NOWHERE and not has(draft.touched, route):
                count += _cut_string(network, draft, route, node, longest, tasks[count:], rng, P)
                strings -= 1
                if not strings:
                    break
            elif stragglers:
                day = (first_day + span // 2) % num_days
                last_visit, gap = gap_around(draft.route_of[node], day)
                if last_visit == NOWHERE or gap > network.sites[node].patience:
                    tasks[count].node, tasks[count].day = node, day
                    count, stragglers = count + 1, stragglers - 1
    if is_thorough:
        for i in range(count):
            _cut_all_visits(network, draft, tasks[i].node)
    for route in draft.touched[: draft.touched[-1]]:
        retime(network, draft.routes, route)
    return count


@inner
def shuffle(network: Network, tasks: Tasks, count: int, rng: Rng, P) -> None:
    """Order the tasks by a rule drawn at random."""
    rule = uniform(rng)
    for i in range(count):
        node, day = tasks[i].node, tasks[i].day
        site, rank = network.sites[node], uniform(rng)
        if rule < P[10]:
            rank += site.patience
        elif rule < P[11]:
            rank -= site.detour
        elif rule < P[12]:
            rank -= network.time[network.depot, node]
        elif rule < P[13]:
            rank += network.time[network.depot, node]
        elif rule < P[14]:
            rank += site.closes - site.opens
        while i and tasks[i - 1].rank > rank:
            tasks[i] = tasks[i - 1]
            i -= 1
        tasks[i].node, tasks[i].day, tasks[i].rank = node, day, rank
