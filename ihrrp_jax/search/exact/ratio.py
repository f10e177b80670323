"""The cycle of greatest gain per time in a graph, by Howard's policy iteration."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse import csgraph, csr_array

from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.runtime.kernel import inner, kernel
from ihrrp_jax.search.exact.states import StateGraph

_ROUNDING = 1e-14  # An improvement must exceed this share of the terms that it is made of.
_SWEEPS_PER_DOUBLING = 100  # Of that share, so that rounding cannot keep the loop going.
_TIGHT = 1e-12
_SHORTENING_WORK = 2_000_000  # Edges looked at in the search for a short cycle.
_MOST_STARTS = 200
_NEW, _ON_PATH, _DONE = 0, 1, 2


class Policy(NamedTuple):
    """An edge out of each state, and where following those edges leads."""

    edge: Int[np.ndarray, " states"]
    ratio: Float[np.ndarray, " states"]  # Of the cycle that is reached.
    bias: Float[np.ndarray, " states"]  # What the way there gains beyond that ratio.


def best_policy(graph: StateGraph, budget: Budget) -> Policy | None:
    """The policy that leads from each state to the best cycle it can reach; None if out of time."""
    count = len(graph.node)
    policy = Policy(graph.first[:-1].copy(), np.zeros(count), np.zeros(count))
    marks, path = np.empty(count, dtype=np.int8), np.empty(count, dtype=np.int64)
    sweeps = 0
    while budget.remaining:
        marks[:] = _NEW
        _evaluate(graph, policy, marks, path)
        if not _improve(graph, policy, _ROUNDING * 2 ** (sweeps / _SWEEPS_PER_DOUBLING)):
            return policy
        sweeps += 1
    return None


def policy_cycle(graph: StateGraph, policy: Policy) -> list[int]:
    """The edges of the policy's best cycle."""
    state = int(policy.ratio.argmax())
    place: dict[int, int] = {}
    while state not in place:
        place[state] = len(place)
        state = int(graph.target[policy.edge[state]])
    return policy.edge[list(place)[place[state] :]].tolist()


def short_cycle(graph: StateGraph, policy: Policy) -> list[int]:
    """The edges of a cycle of few stops, then of little time, among those as good as the best."""
    best, count = policy_cycle(graph, policy), len(graph.node)
    is_tight = np.zeros(len(graph.target), dtype=bool)
    _mark_tight(graph, policy, policy.ratio.max(), is_tight)
    edges = np.flatnonzero(is_tight)
    tail = graph.sources(edges)
    # Of parallel edges the first has the shortest wait.
    kept = np.unique(tail * count + graph.target[edges], return_index=True)[1]
    edges, tail, head = edges[kept], tail[kept].astype(np.int32), graph.target[edges[kept]]
    length = 1 + graph.time[edges] / (graph.time.max() * (len(best) + 1.0))
    tight = csr_array((length, (tail, head)), shape=(count, count))
    group = csgraph.connected_components(tight, connection="strong")[1]
    starts = np.unique(tail[group[tail] == group[head]])
    shortest = np.inf
    for start in starts[: min(_SHORTENING_WORK // (len(edges) + count) + 1, _MOST_STARTS)]:
        limit = min(shortest, len(best) + 1)
        distance, previous = csgraph.dijkstra(
            tight, indices=start, limit=limit, return_predecessors=True
        )
        closing = np.flatnonzero(head == start)
        totals = distance[tail[closing]] + length[closing]
        if totals.min() < limit:
            shortest, states = totals.min(), [start, tail[closing[totals.argmin()]]]
            while states[-1] != start:
                states.append(previous[states[-1]])
            walk = np.array(states[::-1], dtype=np.int64)
            keys = tail.astype(np.int64) * count + head
            best = edges[np.searchsorted(keys, walk[:-1] * count + walk[1:])].tolist()
    return best


@kernel
def _evaluate(graph: StateGraph, policy: Policy, marks: np.ndarray, path: np.ndarray) -> None:
    """Set the ratio and bias of every state from the policy's edges."""
    for start in range(len(marks)):
        state, length = start, 0
        while marks[state] == _NEW:
            marks[state], path[length] = _ON_PATH, state
            state, length = int(graph.target[policy.edge[state]]), length + 1
        if marks[state] == _ON_PATH:
            _evaluate_cycle(graph, policy, state)
        for i in range(length - 1, -1, -1):
            state, edge = path[i], policy.edge[path[i]]
            policy.ratio[state] = policy.ratio[graph.target[edge]]
            policy.bias[state] = _bias_by(graph, policy, edge)
            marks[state] = _DONE


@inner
def _evaluate_cycle(graph: StateGraph, policy: Policy, member: int) -> None:
    """Set one state's ratio and bias, counting from the cycle's lowest state.

    A cycle that survives a sweep so keeps its figures, wherever it is entered.
    """
    root, state = member, int(graph.target[policy.edge[member]])
    while state != member:
        root, state = min(root, state), int(graph.target[policy.edge[state]])
    gain, time, gain_before, time_before = 0.0, 0.0, 0.0, 0.0
    state = root
    while time == 0 or state != root:
        if state == member:
            gain_before, time_before = gain, time
        edge = policy.edge[state]
        gain, time = gain + graph.gain[edge], time + graph.time[edge]
        state = int(graph.target[edge])
    policy.ratio[member] = gain / time
    policy.bias[member] = gain / time * time_before - gain_before


@inner
def _bias_by(graph: StateGraph, policy: Policy, edge: int) -> float:
    target = graph.target[edge]
    return graph.gain[edge] - policy.ratio[target] * graph.time[edge] + policy.bias[target]


@inner
def _magnitude(graph: StateGraph, policy: Policy, edge: int) -> float:
    target = graph.target[edge]
    charge = policy.ratio[target] * graph.time[edge]
    return abs(graph.gain[edge]) + abs(charge) + abs(policy.bias[target])


@kernel
def _improve(graph: StateGraph, policy: Policy, rounding: float) -> bool:
    """Switch states to better edges. Late states go first, so that news travels down chains."""
    has_changed = False
    for state in range(len(policy.edge) - 1, -1, -1):
        chosen = policy.edge[state]
        ratio, bias = policy.ratio[graph.target[chosen]], _bias_by(graph, policy, chosen)
        for edge in range(graph.first[state], graph.first[state + 1]):
            new_ratio = policy.ratio[graph.target[edge]]
            if new_ratio < ratio:
                continue
            new_bias = _bias_by(graph, policy, edge)
            if new_ratio > ratio or (
                new_bias > bias
                and new_bias - bias
                > rounding * (_magnitude(graph, policy, edge) + _magnitude(graph, policy, chosen))
            ):
                chosen, ratio, bias = edge, new_ratio, new_bias
        has_changed |= chosen != policy.edge[state]
        policy.edge[state], policy.ratio[state], policy.bias[state] = chosen, ratio, bias
    return has_changed


@kernel
def _mark_tight(graph: StateGraph, policy: Policy, ratio: float, is_tight: np.ndarray) -> None:
    """Mark the edges that lose nothing against the policy. Their cycles are the best ones."""
    for state in range(len(policy.edge)):
        if policy.ratio[state] >= ratio - _TIGHT * abs(ratio):
            for edge in range(graph.first[state], graph.first[state + 1]):
                loss = policy.bias[state] - _bias_by(graph, policy, edge)
                is_level = policy.ratio[graph.target[edge]] == policy.ratio[state]
                is_tight[edge] = is_level and loss <= _TIGHT * _magnitude(graph, policy, edge)
