"""A cycle cut open at a cursor, so that a change near the cursor costs only its own size.

The stops lie in a queue. Its head is the stop after the cursor, at offset 0, and its tail the
stop before, at offset -1. Each node has one gap that spans the cursor, from its last stop in the
queue round to its first. A change of the period alters those gaps and nothing else.
"""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Int, Shaped

from ihrrp_jax.runtime.curves import Curves, gain, piece_at
from ihrrp_jax.runtime.kernel import inlined, inner
from ihrrp_jax.search.cycles.network import Network

NO_STOP = -1
ENDLESS = 2**62

_STOP = np.dtype(
    [
        ("node", "i8"),
        ("wait", "i8"),
        ("time", "i8"),
        ("previous", "i8"),  # The same node's stops before and after this one in the queue.
        ("following", "i8"),
        ("earned", "f8"),  # For the gap since `previous`; 0 at the node's first stop.
        ("cost", "f8"),  # Of the move that leaves, with its wait.
    ]
)
_SPAN = np.dtype(
    [
        ("first", "i8"),
        ("last", "i8"),
        ("gap", "i8"),
        ("earned", "f8"),
        ("rise", "f8"),  # The payoff's slope, while the gap changes by `floor` to `ceiling`.
        ("floor", "i8"),
        ("ceiling", "i8"),
    ]
)
_TOTALS = np.dtype(
    [("head", "i8"), ("tail", "i8"), ("period", "i8"), ("payoff", "f8"), ("rise", "f8")]
)


class Ring(NamedTuple):
    """The queue of stops, each node's spanning gap, and the sums over them."""

    stops: Shaped[np.ndarray, " capacity"]  # A power of two: indices grow and wrap by a mask.
    spans: Shaped[np.ndarray, " nodes"]
    totals: Any


def new_ring(num_nodes: int, capacity: int) -> Ring:
    """An empty ring with room for at least `capacity` stops."""
    stops = np.zeros(1 << capacity.bit_length(), _STOP)
    return Ring(stops, np.zeros(num_nodes, _SPAN), np.zeros(1, _TOTALS)[0])


@inlined
def length(ring: Ring) -> int:
    """The number of stops."""
    return ring.totals.tail - ring.totals.head


@inlined
def stop_by_index(ring: Ring, index: int) -> Any:
    """The stop with a running index, as links hold them."""
    return ring.stops[np.uint64(index & (len(ring.stops) - 1))]


@inlined
def stop_at(ring: Ring, offset: int) -> Any:
    """The stop at an offset from the cursor."""
    return stop_by_index(ring, (ring.totals.head if offset >= 0 else ring.totals.tail) + offset)


@inlined
def time_at(ring: Ring, offset: int) -> int:
    """The time of a stop, on a clock that runs on across the cursor."""
    return stop_at(ring, offset).time - (0 if offset >= 0 else ring.totals.period)


@inlined
def push(ring: Ring, curves: Curves, node: int, time: int) -> Any:
    """Add a stop at the tail. The caller sets its wait and cost, and refreshes its span."""
    span, index = ring.spans[node], ring.totals.tail
    stop = stop_by_index(ring, index)
    stop.node, stop.time, stop.previous, stop.following = node, time, span.last, NO_STOP
    if span.last == NO_STOP:
        span.first, stop.earned = index, 0.0
    else:
        previous = stop_by_index(ring, span.last)
        previous.following, stop.earned = index, gain(curves, node, time - previous.time)
    span.last = index
    ring.totals.tail += 1
    return stop


@inlined
def pop(ring: Ring) -> None:
    """Remove the stop at the tail."""
    stop = stop_at(ring, -1)
    span = ring.spans[stop.node]
    span.last = stop.previous
    if stop.previous == NO_STOP:
        span.first = NO_STOP
    else:
        stop_by_index(ring, stop.previous).following = NO_STOP
    ring.totals.tail -= 1


@inlined
def refresh_span(ring: Ring, curves: Curves, node: int) -> None:
    """Recompute the gap of a node that spans the cursor."""
    span = ring.spans[node]
    ring.totals.rise -= span.rise
    if span.first == NO_STOP:
        span.earned, span.rise, span.floor, span.ceiling = 0.0, 0.0, -ENDLESS, ENDLESS
        return
    first, last = stop_by_index(ring, span.first), stop_by_index(ring, span.last)
    span.gap = first.time + ring.totals.period - last.time
    piece = piece_at(curves, node, span.gap)
    is_last_piece = piece + 1 == curves.first[node + 1]
    span.floor = curves.start[piece] - span.gap
    span.ceiling = ENDLESS if is_last_piece else curves.start[piece + 1] - span.gap
    span.rise = curves.rise[piece]
    span.earned = curves.height[piece] - span.rise * span.floor
    ring.totals.rise += span.rise


@inner
def advance_cursor(ring: Ring, curves: Curves) -> None:
    """Move the cursor past one stop. The cycle stays the same."""
    stop = stop_at(ring, 0)
    moved = push(ring, curves, stop.node, stop.time + ring.totals.period)
    moved.wait, moved.cost = stop.wait, stop.cost
    following = stop_by_index(ring, stop.following)
    following.previous, following.earned = NO_STOP, 0.0
    ring.spans[stop.node].first = stop.following
    ring.totals.head += 1
    refresh_span(ring, curves, stop.node)


@inner
def fill(
    ring: Ring, network: Network, curves: Curves, solution: Int[np.ndarray, "stops 2"]
) -> None:
    """Make the ring hold a cycle, given as a node and a wait for each stop."""
    totals = ring.totals
    totals.head, totals.tail, totals.period, totals.payoff, totals.rise = 0, 0, 0, 0.0, 0.0
    for span in ring.spans:
        span.first, span.last, span.rise = NO_STOP, NO_STOP, 0.0
    for i in range(len(solution)):
        node, wait, target = solution[i, 0], solution[i, 1], solution[(i + 1) % len(solution), 0]
        stop = push(ring, curves, node, totals.period)
        stop.wait, stop.cost = wait, network.cost[node, target] + wait * network.wait_cost
        totals.period += network.time[node, target] + wait
        totals.payoff += stop.earned - stop.cost
    for node in range(len(ring.spans)):
        refresh_span(ring, curves, node)
        totals.payoff += ring.spans[node].earned


@inner
def copy_out(ring: Ring, solution: Int[np.ndarray, "capacity 2"]) -> int:
    """Write each stop's node and wait into `solution`, and return their number."""
    for i in range(length(ring)):
        solution[i, 0], solution[i, 1] = stop_at(ring, i).node, stop_at(ring, i).wait
    return length(ring)
