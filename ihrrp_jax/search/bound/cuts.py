"""Connectivity cuts: a set without the anchor is left as often as a node in it has a long gap."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.sparse import coo_array, csgraph, csr_array

_LEAST_VIOLATION = 0.01  # As a share of what the cut asks for.
_BOND_LEVELS = (1e-6, 0.3, 0.6, 0.9, 1.2, 1.6)  # A tour gives a bond of 1, a shuttle of 2.
_FLOW_UNITS = 2**20  # SciPy's maximum flow takes whole numbers.
_FLOW_WORK = 50_000  # Maximum flows times nodes, in one round.
_NODES_PER_CUT = 10  # If clusters give a cut for so many nodes, flows can wait.


class Cuts(NamedTuple):
    """Sets of nodes, each with the member whose long gaps must leave it."""

    is_inside: Bool[np.ndarray, "cuts nodes"]
    node: Int[np.ndarray, " cuts"]

    @classmethod
    def none(cls, num_nodes: int) -> Self:
        """No cuts."""
        return cls(np.zeros((0, num_nodes), dtype=bool), np.zeros(0, dtype=np.int64))

    def take(self, chosen: np.ndarray) -> "Cuts":
        """The chosen cuts."""
        return Cuts(self.is_inside[chosen], self.node[chosen])


class Traffic(NamedTuple):
    """A solution of the programme, as far as cuts see it."""

    tail: Int[np.ndarray, " moves"]
    head: Int[np.ndarray, " moves"]
    rate: Float[np.ndarray, " moves"]
    need: Float[np.ndarray, " nodes"]  # How often a set around each node must be left.
    anchor: int


def violated_cuts(traffic: Traffic, should_stop: Callable[[], bool]) -> Cuts:
    """Cuts that the traffic breaks."""
    num_nodes = len(traffic.need)
    found = {inside.tobytes(): inside for inside in _clusters(traffic)}
    if len(found) * _NODES_PER_CUT < num_nodes:
        found |= {inside.tobytes(): inside for inside in _bottlenecks(traffic, should_stop)}
    if not found:
        return Cuts.none(num_nodes)
    is_inside = np.array(list(found.values()))
    return Cuts(is_inside, np.array([np.argmax(traffic.need * row) for row in is_inside]))


def _clusters(traffic: Traffic) -> Iterator[Bool[np.ndarray, " nodes"]]:
    """Violated sets among the groups of nodes that heavy traffic binds together."""
    tail, head, rate, need, anchor = traffic
    num_nodes = len(need)
    visits = np.bincount(tail, rate, num_nodes)
    one_way = coo_array((rate, (tail, head)), shape=(num_nodes, num_nodes))
    links = (one_way + one_way.T).tocoo()
    bond = links.data / np.maximum(visits[links.row], visits[links.col])
    bond[(links.row == anchor) | (links.col == anchor)] = 0
    for level in _BOND_LEVELS:
        ends = (links.row[bond > level], links.col[bond > level])
        graph = csr_array((np.ones(len(ends[0])), ends), shape=links.shape)
        count, group = csgraph.connected_components(graph, directed=False)
        exits = np.bincount(group[tail], rate * (group[tail] != group[head]), count)
        needs = np.zeros(count)
        np.maximum.at(needs, group, need)
        for violated in np.flatnonzero(exits < needs * (1 - _LEAST_VIOLATION)):
            yield group == violated


def _bottlenecks(
    traffic: Traffic, should_stop: Callable[[], bool]
) -> Iterator[Bool[np.ndarray, " nodes"]]:
    """Violated sets from minimum cuts between the neediest nodes and the anchor."""
    tail, head, rate, need, anchor = traffic
    if need.max() <= 0:
        return
    num_nodes, unit = len(need), need.max() / _FLOW_UNITS
    capacity = np.minimum(np.ceil(rate / unit), _FLOW_UNITS).astype(np.int32)
    ends = (tail.astype(np.int32), head.astype(np.int32))
    graph = csr_array((capacity, ends), shape=(num_nodes, num_nodes))
    is_settled = need <= 0
    for _ in range(_FLOW_WORK // num_nodes):
        if is_settled.all() or should_stop():
            return
        source = int(np.argmax(np.where(is_settled, 0, need)))
        flow = csgraph.maximum_flow(graph, source, anchor)
        is_settled[source] = True
        if flow.flow_value * unit < need[source] * (1 - _LEAST_VIOLATION):
            reached = csgraph.breadth_first_order(graph - flow.flow > 0, source)[0]
            inside = np.zeros(num_nodes, dtype=bool)
            inside[reached] = True
            is_settled |= inside
            yield inside
