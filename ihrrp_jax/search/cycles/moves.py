"""The moves of the search. Each describes new stops round the cursor as an `Edit`."""

from typing import NamedTuple

from ihrrp_jax.runtime.kernel import inlined
from ihrrp_jax.search.cycles.network import ENTERING, LEAVING, Network
from ihrrp_jax.search.cycles.ring import NO_STOP, Ring, length, stop_at
from ihrrp_jax.search.rng import Rng, below, uniform

NO_NODE = -1
_NEARBY_STOPS = 6  # How far along the cycle a partner is drawn when nearness in space is ignored.
_NEARBY_PARTNER_CHANCE = 0.15
# Marks on a draw from 0 to 1 that choose a newcomer. Above the last, it is any node.
_NEAR_LAST_STOP, _NEAR_NEXT_STOP, _VISITED_NEARBY = 0.35, 0.6, 0.8
_RETURN_CHANCE = 0.15
_SINGLE_REPLACEMENT_CHANCE = 0.8
_LONGEST_SEGMENT = 1000


class Segment(NamedTuple):
    """`count` of the ring's stops in a row, from offset `first`, in steps of 1 or -1."""

    first: int
    count: int  # type: ignore[assignment]
    step: int


class Edit(NamedTuple):
    """Between offsets `low` and `high` come `node`, if there is one, and then three segments."""

    low: int
    high: int
    node: int
    segments: tuple[Segment, Segment, Segment]


@inlined
def _segment(first: int, last: int) -> Segment:
    return Segment(first, abs(last - first) + 1, 1 if last >= first else -1)


@inlined
def _no_segment() -> Segment:
    return Segment(0, 0, 1)


@inlined
def _short(rng: Rng) -> int:
    """1 half of the time, 2 a sixth, and so on, with a long tail."""
    return int(1 / max(uniform(rng), 1 / _LONGEST_SEGMENT))


@inlined
def _neighbour(rng: Rng, network: Network, side: int, node: int) -> int:
    rank = int(uniform(rng) ** 2 * network.nearest.shape[2])  # Mostly the very nearest.
    return network.nearest[side, node, rank]


@inlined
def _newcomer(rng: Rng, ring: Ring, network: Network) -> int:
    """A node to visit at the cursor: a near one, one that is visited close by, or any."""
    draw = uniform(rng)
    if draw < _NEAR_LAST_STOP:
        return _neighbour(rng, network, LEAVING, stop_at(ring, -1).node)
    if draw < _NEAR_NEXT_STOP:
        return _neighbour(rng, network, ENTERING, stop_at(ring, 0).node)
    if draw < _VISITED_NEARBY:
        reach = min(_NEARBY_STOPS, length(ring))
        return stop_at(ring, below(rng, 2 * reach) - reach).node
    return below(rng, len(ring.spans))


@inlined
def _visit_of(ring: Ring, node: int, is_ahead: bool) -> int:
    """The offset of a node's next or previous stop; 0 or -1 if it has none."""
    span = ring.spans[node]
    if span.first == NO_STOP:
        return 0 if is_ahead else -1
    return span.first - ring.totals.head if is_ahead else span.last - ring.totals.tail


@inlined
def _partner(rng: Rng, ring: Ring, network: Network, side: int) -> int:
    """The offset of a stop that could follow the stop before the cursor, or lead the one after."""
    if uniform(rng) < _NEARBY_PARTNER_CHANCE:
        reach = min(_NEARBY_STOPS, length(ring))
        return below(rng, 2 * reach) - reach
    node = _neighbour(rng, network, side, stop_at(ring, -1 if side == LEAVING else 0).node)
    ahead, behind = _visit_of(ring, node, True), _visit_of(ring, node, False)
    return ahead if uniform(rng) * (ahead - behind) < -behind else behind  # Mostly the closer.


@inlined
def keep_stops() -> Edit:
    """No change of stops, for a change of waits."""
    return Edit(-1, 0, NO_NODE, (_no_segment(), _no_segment(), _no_segment()))


@inlined
def insert_stop(rng: Rng, ring: Ring, network: Network) -> Edit:
    """A new stop at the cursor, now and then with a return to the stop before it."""
    back = _segment(-1, -1) if uniform(rng) < _RETURN_CHANCE else _no_segment()
    return Edit(-1, 0, _newcomer(rng, ring, network), (back, _no_segment(), _no_segment()))


@inlined
def remove_stops(rng: Rng) -> Edit:
    """Drop the first few stops after the cursor."""
    return Edit(-1, _short(rng), NO_NODE, (_no_segment(), _no_segment(), _no_segment()))


@inlined
def replace_stops(rng: Rng, ring: Ring, network: Network) -> Edit:
    """Another node in place of the first one or two stops after the cursor."""
    count = 1 if uniform(rng) < _SINGLE_REPLACEMENT_CHANCE else 2
    return Edit(
        -1, count, _newcomer(rng, ring, network), (_no_segment(), _no_segment(), _no_segment())
    )


@inlined
def reverse_segment(rng: Rng, ring: Ring, network: Network) -> Edit:
    """2-opt: turn round the stops between the cursor and a partner."""
    side = below(rng, 2)
    cut = _partner(rng, ring, network, side) + (1 if side == LEAVING else 0)
    first, last = (0, cut - 1) if cut > 0 else (min(cut, -1), -1)
    return Edit(first - 1, last + 1, NO_NODE, (_segment(last, first), _no_segment(), _no_segment()))


@inlined
def _fetch(near_end: int, far_end: int) -> Edit:
    """Bring a segment to the cursor, to be walked from `near_end` to `far_end`."""
    first, last, fetched = (
        min(near_end, far_end),
        max(near_end, far_end),
        _segment(near_end, far_end),
    )
    if first > 0:
        return Edit(-1, last + 1, NO_NODE, (fetched, _segment(0, first - 1), _no_segment()))
    if last < -1:
        return Edit(first - 1, 0, NO_NODE, (_segment(last + 1, -1), fetched, _no_segment()))
    return keep_stops()


@inlined
def relocate_segment(rng: Rng, ring: Ring, network: Network) -> Edit:
    """Or-opt: bring a partner to the cursor, with a few stops from either side of it."""
    side = below(rng, 2)
    partner = _partner(rng, ring, network, side)
    other = partner + (_short(rng) - 1) * (2 * below(rng, 2) - 1)
    return _fetch(partner, other) if side == LEAVING else _fetch(other, partner)


@inlined
def exchange_segments(rng: Rng, ring: Ring, network: Network) -> Edit:
    """3-opt with no reversal: bring the segment between two partners to the cursor."""
    first = _partner(rng, ring, network, LEAVING)
    last = _visit_of(ring, _neighbour(rng, network, ENTERING, stop_at(ring, 0).node), first >= 0)
    return _fetch(first, last) if first <= last else keep_stops()


@inlined
def swap_stops(rng: Rng, ring: Ring, network: Network) -> Edit:
    """Exchange the stop after the cursor with a partner."""
    partner = _partner(rng, ring, network, LEAVING)
    first, last = min(partner, 0), max(partner, 0)
    if first == last:
        return keep_stops()
    between = Segment(first + 1, last - first - 1, 1)
    return Edit(
        first - 1, last + 1, NO_NODE, (_segment(last, last), between, _segment(first, first))
    )
