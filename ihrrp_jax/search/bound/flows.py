"""Finding broken gap cuts, by clustering and by maximum flows."""

from collections.abc import Callable, Iterator

import numpy as np
from jaxtyping import Bool, Int
from scipy.sparse import coo_array, csgraph, csr_array

from ihrrp_jax.search.bound.cuts import LEAST_VIOLATION, Cuts, Traffic, gap_cuts
from ihrrp_jax.search.bound.relaxation import Relaxation

_BOND_LEVELS = (1e-6, 0.3, 0.6, 0.9, 1.2, 1.6)  # A tour gives a bond of 1, a shuttle of 2.
_LOAD_SCALES = (1.0, 0.8, 0.6, 0.4)  # A lighter load finds the smaller sets within a large one.
_FLOW_UNITS = 2**20  # SciPy's maximum flow takes whole numbers.
_FLOW_WORK = 1_000_000  # Flows times moves in one round: enough for all of 500 nodes.


def cuts_from_flows(
    relaxation: Relaxation, traffic: Traffic, should_stop: Callable[[], bool]
) -> Cuts:
    """Gap cuts that the traffic breaks."""
    anchor, need = relaxation.anchor, traffic.needs(relaxation)
    groupings = clusters(traffic, anchor)
    seldom = [inside for group in groupings for inside in _seldom_left(traffic, need, group)]
    seldom += _bottlenecks(traffic, need, anchor, should_stop)
    neediest = np.array([np.argmax(need * inside) for inside in seldom], dtype=np.int64)
    return gap_cuts(relaxation, np.array(seldom, dtype=bool).reshape(-1, len(need)), neediest)


def _groups(
    tail: np.ndarray, head: np.ndarray, num_nodes: int, anchor: int
) -> Int[np.ndarray, " nodes"]:
    """A number for each group of nodes that the given links join. The anchor stays alone."""
    is_kept = (tail != anchor) & (head != anchor)
    graph = _network(tail[is_kept], head[is_kept], np.ones(is_kept.sum()), num_nodes)
    return csgraph.connected_components(graph, directed=False)[1]


def clusters(traffic: Traffic, anchor: int) -> Iterator[Int[np.ndarray, " nodes"]]:
    """Groupings of the nodes that heavy traffic binds together."""
    num_nodes = len(traffic.busy)
    visits = np.bincount(traffic.tail, traffic.rate, num_nodes)
    one_way = coo_array((traffic.rate, (traffic.tail, traffic.head)), shape=(num_nodes,) * 2)
    links = (one_way + one_way.T).tocoo()
    bond = links.data / np.maximum(visits[links.row], visits[links.col])
    for level in _BOND_LEVELS:
        yield _groups(links.row[bond > level], links.col[bond > level], num_nodes, anchor)


def _seldom_left(
    traffic: Traffic, need: np.ndarray, group: np.ndarray
) -> list[Bool[np.ndarray, " nodes"]]:
    """The groups that break a gap cut."""
    source, target = group[traffic.tail], group[traffic.head]
    exits = np.bincount(source, traffic.rate * (source != target), len(group))
    needs = np.zeros(len(group))
    np.maximum.at(needs, group, need)
    is_broken = exits < needs * (1 - LEAST_VIOLATION) - need.max() / _FLOW_UNITS
    return [group == each for each in np.flatnonzero(is_broken)]


def _bottlenecks(
    traffic: Traffic, need: np.ndarray, anchor: int, should_stop: Callable[[], bool]
) -> Iterator[Bool[np.ndarray, " nodes"]]:
    """Sets that break a gap cut, from minimum cuts between the neediest nodes and the anchor."""
    if not need.any():
        return
    unit = need.max() / _FLOW_UNITS
    graph = _network(traffic.tail, traffic.head, traffic.rate / unit, len(need))
    is_settled = need <= unit
    for _ in range(_FLOW_WORK // (len(traffic.rate) + 1) + 1):
        if is_settled.all() or should_stop():
            return
        source = int(np.argmax(np.where(is_settled, 0, need)))
        flow = csgraph.maximum_flow(graph, source, anchor)
        is_settled[source] = True
        if flow.flow_value * unit < need[source] * (1 - LEAST_VIOLATION):
            inside = _reached(graph - flow.flow, source)
            is_settled |= inside
            yield inside


def overloads(
    traffic: Traffic, load: np.ndarray, anchor: int
) -> Iterator[Int[np.ndarray, " nodes"]]:
    """Groupings of the nodes whose load cannot flow to the anchor in one vehicle a move."""
    if load.max() <= 0:
        return
    num_nodes, unit = len(load), np.abs(load).sum() / _FLOW_UNITS
    nodes, source = np.arange(num_nodes), num_nodes
    tail = np.concatenate([traffic.tail, np.where(load > 0, source, nodes)])
    head = np.concatenate([traffic.head, np.where(load > 0, nodes, anchor)])
    for scale in _LOAD_SCALES:
        capacity = np.concatenate([traffic.rate, np.abs(load) * scale]) / unit
        graph = _network(tail, head, capacity, num_nodes + 1)
        is_stuck = _reached(graph - csgraph.maximum_flow(graph, source, anchor).flow, source)
        is_link = is_stuck[traffic.tail] & is_stuck[traffic.head]
        yield _groups(traffic.tail[is_link], traffic.head[is_link], num_nodes, anchor)


def _network(tail: np.ndarray, head: np.ndarray, capacity: np.ndarray, size: int) -> csr_array:
    whole = np.minimum(np.ceil(capacity), 2 * _FLOW_UNITS).astype(np.int32)
    return csr_array((whole, (tail.astype(np.int32), head.astype(np.int32))), shape=(size, size))


def _reached(residual: csr_array, source: int) -> Bool[np.ndarray, " nodes"]:
    is_reached = np.zeros(residual.shape[0], dtype=bool)
    is_reached[csgraph.breadth_first_order(residual > 0, source)[0]] = True
    return is_reached
