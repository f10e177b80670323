"""What floating point proves about a state graph, whatever it has rounded on the way.

Take any `value` and any number `bias` for each state, and let an edge's reduced gain be
`gain - value * time + bias[target] - bias[source]`. Round a cycle the biases cancel, so a cycle is
worth more than `value` only if its reduced gains add up to more than 0.
"""

import math

import numpy as np
from jaxtyping import Float
from scipy.sparse import csgraph, csr_array

from ihrrp_jax.runtime.kernel import kernel
from ihrrp_jax.search.exact.ratio import Policy
from ihrrp_jax.search.exact.states import EPSILON, StateGraph

_SUM_ROUNDING = 1e-6  # Far more than a sum over all states can lose.


def certify(graph: StateGraph, policy: Policy, value: float) -> tuple[float, StateGraph]:
    """A bound on all cycles, and a part of the graph that holds the best one.

    `policy` must be `best_policy`'s, and some cycle must be worth `value` or more.
    """
    reduced = np.empty(len(graph.target))
    _reduce_gains(graph, policy, value, reduced)
    excess = float((reduced / graph.time).max()) * (1 + 2 * EPSILON)
    bound = math.nextafter(value + excess, math.inf) if excess > 0 else value
    # The best cycle passes no state twice, so its other edges make up for no greater loss.
    recoverable = np.maximum(np.maximum.reduceat(reduced, graph.first[:-1]), 0).sum()
    return bound, _cycles_of(graph, np.flatnonzero(reduced >= -recoverable * (1 + _SUM_ROUNDING)))


@kernel
def _reduce_gains(
    graph: StateGraph, policy: Policy, value: float, reduced: Float[np.ndarray, " edges"]
) -> None:
    """Round each reduced gain up. No edge leads to a higher ratio, so none to a lower returns."""
    for state in range(len(graph.node)):
        for edge in range(graph.first[state], graph.first[state + 1]):
            target = graph.target[edge]
            gain, charge = graph.gain[edge], value * graph.time[edge]
            climb = policy.bias[target] - policy.bias[state]
            rounding = 4 * EPSILON * (abs(gain) + abs(charge) + abs(climb))
            is_on_cycle = policy.ratio[target] == policy.ratio[state]
            reduced[edge] = gain - charge + climb + rounding if is_on_cycle else -np.inf


def _cycles_of(graph: StateGraph, edges: np.ndarray) -> StateGraph:
    """The graph of those of the given edges that form cycles among themselves."""
    source, target, count = graph.sources(edges), graph.target[edges], len(graph.node)
    links = csr_array((np.ones(len(edges), dtype=bool), (source, target)), shape=(count, count))
    group = csgraph.connected_components(links, connection="strong")[1]
    is_inside = group[source] == group[target]
    edges, (states, first) = edges[is_inside], np.unique(source[is_inside], return_index=True)
    return StateGraph(
        node=graph.node[states],
        ages=graph.ages[states],
        first=np.append(first, len(edges)),
        target=np.searchsorted(states, graph.target[edges]).astype(np.int32),
        time=graph.time[edges],
        gain=graph.gain[edges],
    )
