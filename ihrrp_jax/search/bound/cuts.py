"""Finding sets of nodes, without the anchor, that a solution leaves too seldom.

A gap cut asks for an exit in each long gap of one member. A trip cut asks for enough exits to
fit the time spent in the set into trips from the anchor. docs/bound.md proves both.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.sparse import coo_array, csgraph, csr_array

from ihrrp_jax.search.bound.relaxation import Trips

TRIP_CUT = -1  # In `Cuts.node`.
_LEAST_VIOLATION = 0.01  # As a share of what the cut asks for.
_BOND_LEVELS = (1e-6, 0.3, 0.6, 0.9, 1.2, 1.6)  # A tour gives a bond of 1, a shuttle of 2.
_LOAD_SCALES = (1.0, 0.8, 0.6, 0.4)  # A lighter load finds the smaller sets within a large one.
_FLOW_UNITS = 2**20  # SciPy's maximum flow takes whole numbers.
_FLOW_WORK = 50_000  # Maximum flows times nodes, in one round.
_NODES_PER_CUT = 10  # If clusters give a cut for so many nodes, flows can wait.


class Cuts(NamedTuple):
    """Sets of nodes, each with the member whose long gaps must leave it, or `TRIP_CUT`."""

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
    time: Int[np.ndarray, " moves"]
    busy: Float[np.ndarray, " nodes"]
    late: float
    need: Float[np.ndarray, " nodes"]  # How often a set around each node must be left.
    anchor: int
    trips: Trips


def violated_cuts(traffic: Traffic, should_stop: Callable[[], bool]) -> Cuts:
    """Cuts that the traffic breaks."""
    num_nodes = len(traffic.need)
    groupings = list(_clusters(traffic))
    around_gaps = [inside for group in groupings for inside in _seldom_left(traffic, group)]
    if len(around_gaps) * _NODES_PER_CUT < num_nodes:
        around_gaps += _bottlenecks(traffic, should_stop)
    groupings += _overloads(traffic)
    found = [(inside, int(np.argmax(traffic.need * inside))) for inside in around_gaps]
    found += [(inside, TRIP_CUT) for group in groupings for inside in _overfull(traffic, group)]
    distinct = {(inside.tobytes(), node): (inside, node) for inside, node in found}
    if not distinct:
        return Cuts.none(num_nodes)
    return Cuts(*map(np.array, zip(*distinct.values(), strict=True)))


def _groups(traffic: Traffic, tail: np.ndarray, head: np.ndarray) -> Int[np.ndarray, " nodes"]:
    """A number for each group of nodes that the given links join. The anchor stays alone."""
    is_kept = (tail != traffic.anchor) & (head != traffic.anchor)
    links = (np.ones(is_kept.sum()), (tail[is_kept], head[is_kept]))
    graph = csr_array(links, shape=(len(traffic.need),) * 2)
    return csgraph.connected_components(graph, directed=False)[1]


def _clusters(traffic: Traffic) -> Iterator[Int[np.ndarray, " nodes"]]:
    """Groupings of the nodes that heavy traffic binds together."""
    num_nodes = len(traffic.need)
    visits = np.bincount(traffic.tail, traffic.rate, num_nodes)
    one_way = coo_array((traffic.rate, (traffic.tail, traffic.head)), shape=(num_nodes,) * 2)
    links = (one_way + one_way.T).tocoo()
    bond = links.data / np.maximum(visits[links.row], visits[links.col])
    for level in _BOND_LEVELS:
        yield _groups(traffic, links.row[bond > level], links.col[bond > level])


def _seldom_left(traffic: Traffic, group: np.ndarray) -> list[Bool[np.ndarray, " nodes"]]:
    """The groups that break a gap cut."""
    source, target = group[traffic.tail], group[traffic.head]
    exits = np.bincount(source, traffic.rate * (source != target), len(group))
    needs = np.zeros(len(group))
    np.maximum.at(needs, group, traffic.need)
    return [group == each for each in np.flatnonzero(exits < needs * (1 - _LEAST_VIOLATION))]


def _bottlenecks(
    traffic: Traffic, should_stop: Callable[[], bool]
) -> Iterator[Bool[np.ndarray, " nodes"]]:
    """Sets that break a gap cut, from minimum cuts between the neediest nodes and the anchor."""
    need = traffic.need
    if need.max() <= 0:
        return
    unit = need.max() / _FLOW_UNITS
    graph = _network(traffic.tail, traffic.head, traffic.rate / unit, len(need))
    is_settled = need <= 0
    for _ in range(_FLOW_WORK // len(need)):
        if is_settled.all() or should_stop():
            return
        source = int(np.argmax(np.where(is_settled, 0, need)))
        flow = csgraph.maximum_flow(graph, source, traffic.anchor)
        is_settled[source] = True
        if flow.flow_value * unit < need[source] * (1 - _LEAST_VIOLATION):
            inside = _reached(graph - flow.flow, source)
            is_settled |= inside
            yield inside


def _loads(traffic: Traffic) -> tuple[Float[np.ndarray, " nodes"], Float[np.ndarray, " moves"]]:
    """The time that each node adds to trips, and the time that each move has room for."""
    tail, head, rate, trips = traffic.tail, traffic.head, traffic.rate, traffic.trips
    num_nodes = len(traffic.need)
    arrivals = np.bincount(head, rate * (trips.outward[tail] + traffic.time), num_nodes)
    load = traffic.busy + arrivals - trips.outward * np.bincount(tail, rate, num_nodes)
    load[traffic.anchor] = 0
    return load, rate * trips.spare(tail, head, traffic.time)


def _overfull(traffic: Traffic, group: np.ndarray) -> list[Bool[np.ndarray, " nodes"]]:
    """The groups that break a trip cut."""
    load, room = _loads(traffic)
    source, target = group[traffic.tail], group[traffic.head]
    loads = np.bincount(group, load, len(group))
    rooms = np.bincount(source, room * (source != target), len(group)) + traffic.late
    is_broken = loads - rooms > _LEAST_VIOLATION * np.abs(loads) + load.max() / _FLOW_UNITS
    is_broken[group[traffic.anchor]] = False
    return [group == each for each in np.flatnonzero(is_broken)]


def _overloads(traffic: Traffic) -> Iterator[Int[np.ndarray, " nodes"]]:
    """Groupings of the nodes whose load cannot flow to the anchor along the moves' room."""
    load, room = _loads(traffic)
    if load.max() <= 0:
        return
    num_nodes, unit = len(load), np.abs(load).sum() / _FLOW_UNITS
    nodes, source = np.arange(num_nodes), num_nodes
    tail = np.concatenate([traffic.tail, np.where(load > 0, source, nodes)])
    head = np.concatenate([traffic.head, np.where(load > 0, nodes, traffic.anchor)])
    for scale in _LOAD_SCALES:
        capacity = np.concatenate([np.maximum(room, 0), np.abs(load) * scale]) / unit
        graph = _network(tail, head, capacity, num_nodes + 1)
        stuck = _reached(graph - csgraph.maximum_flow(graph, source, traffic.anchor).flow, source)
        is_link = stuck[traffic.tail] & stuck[traffic.head]
        yield _groups(traffic, traffic.tail[is_link], traffic.head[is_link])


def _network(tail: np.ndarray, head: np.ndarray, capacity: np.ndarray, size: int) -> csr_array:
    whole = np.minimum(np.ceil(capacity), 2 * _FLOW_UNITS).astype(np.int32)
    return csr_array((whole, (tail.astype(np.int32), head.astype(np.int32))), shape=(size, size))


def _reached(residual: csr_array, source: int) -> Bool[np.ndarray, " nodes"]:
    is_reached = np.zeros(residual.shape[0], dtype=bool)
    is_reached[csgraph.breadth_first_order(residual > 0, source)[0]] = True
    return is_reached
