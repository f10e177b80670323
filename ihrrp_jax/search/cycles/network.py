"""The moves of a problem, arranged for the search."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int, Real

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.problem_arrays import NO_MOVE
from ihrrp_jax.runtime.curves import Curves

NO_PATH = -1
_NEIGHBOURS = 16
_FAR = np.iinfo(np.int64).max


class Network(NamedTuple):
    """Moves, detours where there is no move, and each node's nearest nodes."""

    time: Int[np.ndarray, "nodes nodes"]
    cost: Float[np.ndarray, "nodes nodes"]
    can_wait: Bool[np.ndarray, "nodes nodes"]
    distance: Int[np.ndarray, "nodes nodes"]  # The move's time, or else a detour's.
    next_hop: Int[np.ndarray, "nodes nodes"]  # Where to go first on the way from v to u.
    nearest: Int[np.ndarray, "2 nodes neighbours"]  # Indexed by `LEAVING` or `ENTERING`.
    wait_cost: float
    quantum: int  # Every move's time is a multiple of this.
    has_waits: bool
    is_concave: bool  # Whether every payoff is.


LEAVING, ENTERING = 0, 1


def network_of(
    problem: Problem, curves: Curves
) -> tuple[Network, list[Int[np.ndarray, " _members"]]]:
    """The network, and its regions: the largest sets of nodes that one cycle can join."""
    time = np.ascontiguousarray(problem.time, dtype=np.int64)
    count = len(time)
    is_missing = (time == NO_MOVE) & ~np.eye(count, dtype=bool)
    next_hop = np.tile(np.arange(count, dtype=np.int16), (count, 1))
    distance, regions = time, [np.arange(count)]
    if is_missing.any():
        detour, first_hop, regions = _detours(time)
        distance = np.where(is_missing, detour, time)
        # A move out of a region exists, but no cycle can take it.
        is_indirect = is_missing | ((first_hop == NO_PATH) & ~np.eye(count, dtype=bool))
        next_hop[is_indirect] = first_hop[is_indirect]
    apart = np.where((next_hop == NO_PATH) | np.eye(count, dtype=bool), _FAR, distance)
    # Times include service at the start, which says nothing about how near that node is.
    entering = np.where(apart == _FAR, _FAR, apart - apart.min(axis=1, keepdims=True) // 2).T
    network = Network(
        time=time,
        cost=np.ascontiguousarray(problem.move_cost, dtype=np.float64),
        can_wait=np.ascontiguousarray(problem.can_wait),
        distance=distance,
        next_hop=next_hop,
        nearest=np.stack([nearest(apart), nearest(entering)]),
        wait_cost=float(problem.wait_cost),
        quantum=int(np.gcd.reduce(time, axis=None)),
        has_waits=bool(problem.can_wait.any()),
        is_concave=_is_concave(curves),
    )
    return network, regions


def _is_concave(curves: Curves) -> bool:
    is_steeper = np.diff(curves.rise) > 0
    is_steeper[curves.first[1:-1] - 1] = False
    return not is_steeper.any()


def nearest(apart: Real[np.ndarray, "nodes nodes"]) -> Int[np.ndarray, "nodes neighbours"]:
    """The columns of each row's least entries, in order."""
    width = max(min(_NEIGHBOURS, len(apart) - 1), 1)
    chosen = np.argpartition(apart, width - 1, axis=1)[:, :width]
    order = np.argsort(np.take_along_axis(apart, chosen, axis=1), axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(chosen, order, axis=1))


def _detours(
    time: Int[np.ndarray, "nodes nodes"],
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Quick paths within each region: their times, their first hops, and the regions."""
    from scipy.sparse import csgraph, csr_array  # Slow to load, and most problems never need it.

    _, labels = csgraph.connected_components(csr_array(time), connection="strong")
    groups = (np.flatnonzero(labels == label) for label in np.unique(labels))
    regions = [group for group in groups if len(group) > 1 or time[group[0], group[0]] != NO_MOVE]
    inside = np.where(labels[:, None] == labels[None], time, NO_MOVE)
    # All pairs on a dense graph would take cubic time: keep the short moves, and a tree out of
    # and into each region, so that it stays connected.
    is_kept = np.zeros(time.shape, dtype=bool)
    for moves, kept in ((inside, is_kept), (inside.T, is_kept.T)):
        np.put_along_axis(kept, nearest(np.where(moves == NO_MOVE, _FAR, moves)), True, axis=1)
        roots = [region[0] for region in regions]
        _, parent, _ = csgraph.dijkstra(
            csr_array(moves), indices=roots, min_only=True, return_predecessors=True
        )
        kept[parent[parent >= 0], np.flatnonzero(parent >= 0)] = True
    backwards = csr_array(np.where(is_kept, inside, NO_MOVE).T)
    length, hop = csgraph.dijkstra(backwards, return_predecessors=True)
    has_path = hop.T >= 0
    return np.where(has_path, length.T, 0).astype(np.int64), np.maximum(hop.T, NO_PATH), regions
