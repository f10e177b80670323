"""The shortest single lap, by iterated local search: Or-opt, Lin–Kernighan chains and kicks.

Where each node wants one visit, the order is all that matters. No gap needs a price then, so this
is far quicker than annealing.
"""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.runtime.kernel import as_int, entry, inlined, inner
from ihrrp_jax.search.cycles.network import Network, nearest
from ihrrp_jax.search.rng import Rng, below, uniform

FEWEST_NODES = 8
_NEIGHBOURS, _CHAIN_BREADTH, _CHAIN_DEPTH = 10, 5, 8
_KICK_REACH, _NEAR_KICK_SHARE = 30, 0.7  # The other kicks cut anywhere, which rejoins clusters.
_TEMPERATURE = 0.2  # Of the mean step from a node's nearest neighbour to its fourth.
_PATIENCE = 20  # Kicks for each node without a shorter tour, before a new start.
_NOISE = 1e-11  # Of the longest edge.
# Lengths are that of the tour, the accepted one, the shortest since the last start, and of all.
_STATE = np.dtype(
    [(length, "f8") for length in ("length", "accepted", "record", "best")]
    + [("failures", "i8"), ("waiting", "i8")]
)


class TourCosts(NamedTuple):
    """The nodes of a tour, and what the edges between them cost."""

    nodes: Int[np.ndarray, " n"]
    weight: Float[np.ndarray, "n n"]
    near: Int[np.ndarray, "n neighbours"]
    is_symmetric: bool
    temperature: float
    noise: float


class Tour(NamedTuple):
    """A tour being improved, of indices into `Graph.nodes`."""

    order: Int[np.ndarray, " n"]
    place: Int[np.ndarray, " n"]
    accepted: Int[np.ndarray, " n"]
    best: Int[np.ndarray, " n"]
    waiting: Int[np.ndarray, "2 n"]  # A stack of the nodes with new edges, and a flag for each.
    chain: Int[np.ndarray, "depth 4"]  # Each flip's place and length, and the edge that it added.
    state: Any
    rng: Rng


def graph_of(network: Network, nodes: Int[np.ndarray, " n"], time_price: float) -> TourCosts:
    """The graph on some nodes of one region."""
    cells = np.ix_(nodes, nodes)
    return weighted_graph(nodes, network.cost[cells] + time_price * network.distance[cells])


def weighted_graph(nodes: Int[np.ndarray, " n"], weight: Float[np.ndarray, "n n"]) -> TourCosts:
    """The graph with these weights between the nodes."""
    # What depends only on the node that is left, such as service, is the same in every tour.
    weight = weight - (weight.mean(axis=1) - weight.mean(axis=0))[:, None]
    noise = _NOISE * float(np.abs(weight).max())
    is_symmetric = bool(np.abs(weight - weight.T).max() <= noise / 100)
    np.fill_diagonal(weight, np.inf)
    near = nearest(weight)[:, :_NEIGHBOURS].copy()
    steps = np.diff(np.take_along_axis(weight, near[:, [0, 3]], axis=1))
    return TourCosts(nodes, weight, near, is_symmetric, _TEMPERATURE * float(steps.mean()), noise)


def new_tour(order: list[int], rng: Rng) -> Tour:
    """A search that starts from this order."""
    state, nodes = np.zeros(1, _STATE)[0], np.arange(len(order))
    state["accepted"] = state["record"] = state["best"] = np.inf
    state["waiting"], first = len(order), np.array(order)
    waiting, chain = np.stack([nodes, np.ones_like(nodes)]), np.zeros((_CHAIN_DEPTH, 4), np.int64)
    return Tour(first, first.argsort(), first.copy(), first.copy(), waiting, chain, state, rng)


@entry
def shorten(graph: TourCosts, tour: Tour, kicks: int) -> None:
    """Descend to a local optimum, keep it or go back, and kick; so many times."""
    state, size = tour.state, len(tour.order)
    for _ in range(kicks):
        while state.waiting:
            state.waiting -= 1
            node = tour.waiting[0, state.waiting]
            tour.waiting[1, node] = 0
            if not _or_opt(graph, tour, node):
                _lin_kernighan(graph, tour, node)
        state.length = 0.0  # Summed anew, so that no rounding builds up.
        for i in range(size):
            state.length += graph.weight[tour.order[i - 1], tour.order[i]]
        state.failures = 0 if state.length < state.record - graph.noise else state.failures + 1
        state.record = min(state.record, state.length)
        is_best = state.length < state.best - graph.noise
        is_kept = state.length <= state.accepted - graph.temperature * np.log(uniform(tour.rng))
        state.best = state.length if is_best else state.best
        state.accepted = state.length if is_kept else state.accepted
        for i in range(size):
            node = tour.order[i] if is_kept else tour.accepted[i]
            tour.order[i], tour.accepted[i], tour.place[node] = node, node, i
            tour.best[i] = node if is_best else tour.best[i]
        is_stuck = state.failures > _PATIENCE * size
        if is_stuck:
            state.accepted = state.record = np.inf
        for _ in range(size if is_stuck else 1):
            _kick(graph, tour)


@inlined
def _next(tour: Tour, node: int, step: int) -> int:
    place = tour.place[node] + step
    return tour.order[place if place < len(tour.order) else 0]


@inlined
def _steps(tour: Tour, first: int, last: int) -> int:
    steps = tour.place[last] - tour.place[first]
    return steps if steps >= 0 else steps + len(tour.order)


@inner
def _wake(tour: Tour, node: int) -> None:
    if not tour.waiting[1, node]:
        tour.waiting[0, tour.state.waiting], tour.waiting[1, node] = node, 1
        tour.state.waiting += 1


@inner
def _flip(graph: TourCosts, tour: Tour, first: int, count: int) -> float:
    """Reverse `count` stops from a place on, and return by how much that lengthens the tour."""
    order, weight, size = tour.order, graph.weight, len(tour.order)
    i, j = first % size, (first + count - 1) % size
    before, after = order[i - 1], order[j + 1 - size]
    change = weight[before, order[j]] + weight[order[i], after]
    change -= weight[before, order[i]] + weight[order[j], after]
    for k in range(i - size, i - size + (count - 1) * (not graph.is_symmetric)):
        change += weight[order[k + 1], order[k]] - weight[order[k], order[k + 1]]
    for _ in range(count // 2):
        order[i], order[j] = order[j], order[i]
        tour.place[order[i]], tour.place[order[j]] = i, j
        i, j = i + 1 if i + 1 < size else 0, j - 1 if j else size - 1
    return change


@inner
def _reorder(graph: TourCosts, tour: Tour, first: int, counts: tuple[int, int, int]) -> None:
    """Put the segments of these lengths that begin at a place in the opposite order."""
    _flip(graph, tour, first, counts[0] + counts[1] + counts[2])
    for count in (counts[2], counts[1], counts[0]):
        if count:
            _flip(graph, tour, first, count)
            for place in (first - 1, first, first + count - 1, first + count):
                _wake(tour, tour.order[place % len(tour.order)])
            first += count


@inlined
def _kick(graph: TourCosts, tour: Tour) -> None:
    """A double bridge, which no single move undoes."""
    rng, size = tour.rng, len(tour.order)
    reach = (size - 1) // 3
    reach = min(reach, _KICK_REACH) if uniform(rng) < _NEAR_KICK_SHARE else reach
    counts = 1 + below(rng, reach), 1 + below(rng, reach), 1 + below(rng, reach)
    _reorder(graph, tour, below(rng, size), counts)


@inlined
def _or_opt(graph: TourCosts, tour: Tour, a: int) -> bool:
    """Exchange two segments that follow a node, if that is shorter. Neither is reversed."""
    weight, size, after_a = graph.weight, len(tour.order), _next(tour, a, 1)
    for after_b in graph.near[a]:
        gain, b = weight[a, after_a] - weight[a, after_b], _next(tour, after_b, -1)
        if gain <= 0:
            break
        for after_c in graph.near[b]:
            more, c = gain + weight[b, after_b] - weight[b, after_c], _next(tour, after_c, -1)
            if more <= 0:
                break
            one, both = _steps(tour, a, b), _steps(tour, a, c)
            if one < both and more + weight[c, after_c] - weight[c, after_a] > graph.noise:
                # Any two of the three segments will do, so the longest mostly stays.
                first, early, late = after_a, one, both - one
                if 2 * one > size:
                    first, early, late = after_b, both - one, size - both
                elif 2 * (both - one) > size:
                    first, early, late = after_c, size - both, one
                _reorder(graph, tour, tour.place[first], (early, late, as_int(0)))
                return True
    return False


@inlined
def _lin_kernighan(graph: TourCosts, tour: Tour, base: int) -> None:
    """Make chains of reversals that each replace an edge of one node, until one is shorter."""
    weight, size, chain = graph.weight, len(tour.order), tour.chain
    for attempt in range(2 * _CHAIN_BREADTH):
        end = _next(tour, base, 1 - 2 * (attempt % 2))
        depth, kept, change, least = 0, 0, 0.0, -graph.noise
        while depth < _CHAIN_DEPTH:
            step = 1 if _next(tour, base, 1) == end else -1
            gain, best, joined = weight[base, end] - change, -np.inf, -1
            for near in graph.near[end, (0 if depth else attempt // 2) :]:
                if weight[end, near] >= gain:
                    break
                freed = _next(tour, near, -step)
                is_allowed = near != base and freed != end
                for i in range(depth):  # An edge that the chain has added stays.
                    added = chain[i, 2], chain[i, 3]
                    is_allowed &= added != (near, freed) and added != (freed, near)
                if is_allowed and weight[near, freed] - weight[end, near] > best:
                    best, joined = weight[near, freed] - weight[end, near], near
                if not depth:
                    break
            if joined < 0:
                break
            freed = _next(tour, joined, -step)
            low, high = (end, freed) if step > 0 else (freed, end)
            first, count = tour.place[low], _steps(tour, low, high) + 1
            if graph.is_symmetric and 2 * count > size:
                first, count = first + count, size - count
            change += _flip(graph, tour, first, count)
            chain[depth, 0], chain[depth, 1], chain[depth, 2] = first, count, end
            chain[depth, 3], end, depth = joined, freed, depth + 1
            if change < least:
                kept, least = depth, change
        for i in range(depth - 1, kept - 1, -1):
            _flip(graph, tour, chain[i, 0], chain[i, 1])
        for i in range(kept):
            for node in (
                base,
                _next(tour, base, 1),
                _next(tour, base, -1),
                chain[i, 2],
                chain[i, 3],
            ):
                _wake(tour, node)
        if kept:
            return
