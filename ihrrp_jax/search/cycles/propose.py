"""Draws a move, discards it cheaply if it looks hopeless, and else writes it out with its waits."""

from ihrrp_jax.runtime.curves import Curves, gain
from ihrrp_jax.runtime.kernel import inlined
from ihrrp_jax.search.cycles import moves
from ihrrp_jax.search.cycles.candidate import (
    REACH,
    Candidate,
    absorb,
    append,
    begin,
    change_wait,
    period_change,
)
from ihrrp_jax.search.cycles.move_weights import (
    CHANGE_WAIT,
    EXCHANGE,
    INSERT,
    RELOCATE,
    REMOVE,
    REPLACE,
    REVERSE,
    SWAP,
)
from ihrrp_jax.search.cycles.moves import NO_NODE, Edit, Segment
from ihrrp_jax.search.cycles.network import Network
from ihrrp_jax.search.cycles.ring import (
    ENDLESS,
    NO_STOP,
    Ring,
    length,
    stop_at,
    stop_by_index,
    time_at,
)
from ihrrp_jax.search.rng import Rng, below, uniform

_SHORT_SEGMENT = 3
_WHOLE_QUANTA_SHARE = 0.98  # Other waits leave slivers of time that no move can use.
_TRUSTED_STOPS = 1.5  # A hopeless-looking edit of n stops is evaluated with chance this / n.
_FREE_PERIOD_SHARE = 0.2  # How often the period is left to change although waits could keep it.
_JOINS_VETO_CHANCE = 0.75  # Otherwise better gaps may still make up for dearer joins.
_FAR_WAIT_CHANCE = 0.2  # That an edit's time comes from a wait some stops away.
_PIN_CHANCE = 0.7  # That a long segment keeps its times.
# Marks on a draw from 0 to 1 that choose a change of wait. Above the last, it is any amount.
_WHOLE_WAIT, _ONE_MOVE, _TO_A_CORNER = 0.25, 0.45, 0.7


@inlined
def draw_edit(rng: Rng, ring: Ring, network: Network, kind: int) -> Edit:
    """A random edit of one kind."""
    if kind == INSERT:
        return moves.insert_stop(rng, ring, network)
    if kind == REMOVE:
        return moves.remove_stops(rng)
    if kind == REPLACE:
        return moves.replace_stops(rng, ring, network)
    if kind == REVERSE:
        return moves.reverse_segment(rng, ring, network)
    if kind == RELOCATE:
        return moves.relocate_segment(rng, ring, network)
    if kind == EXCHANGE:
        return moves.exchange_segments(rng, ring, network)
    if kind == SWAP:
        return moves.swap_stops(rng, ring, network)
    return moves.keep_stops()


@inlined
def _leg(network: Network, price: float, source: int, target: int) -> float:
    return network.cost[source, target] + price * network.distance[source, target]


@inlined
def _shift_gain(ring: Ring, curves: Curves, offset: int, shift: int) -> float:
    """What one stop's node gains if that stop alone moves in time, short of its next one."""
    stop, period = stop_at(ring, offset), ring.totals.period
    span = ring.spans[stop.node]
    if span.first == span.last:
        return 0.0
    before = after = span.gap
    if stop.previous != NO_STOP:
        before = stop.time - stop_by_index(ring, stop.previous).time
    if stop.following != NO_STOP:
        after = stop_by_index(ring, stop.following).time - stop.time
    shift = min(max(shift % period if abs(shift) > period else shift, -before), after)
    change = gain(curves, stop.node, before + shift) + gain(curves, stop.node, after - shift)
    return change - gain(curves, stop.node, before) - gain(curves, stop.node, after)


@inlined
def _last_of(segment: Segment) -> int:
    return segment.first + (segment.count - 1) * segment.step


@inlined
def is_promising(
    rng: Rng, ring: Ring, network: Network, curves: Curves, edit: Edit, threshold: float
) -> bool:
    """Judge a reordering in constant time, by its new joins and the stops that it moves far."""
    if uniform(rng) * (edit.high - edit.low) < _TRUSTED_STOPS:
        return True
    price = max(ring.totals.payoff / ring.totals.period - ring.totals.rise, 0.0)
    source, clock = stop_at(ring, edit.low).node, time_at(ring, edit.low + 1)
    estimate = _leg(network, price, source, stop_at(ring, edit.low + 1).node)
    for segment in edit.segments:
        if segment.count:
            first, last = stop_at(ring, segment.first).node, stop_at(ring, _last_of(segment)).node
            bottom, top = (
                min(segment.first, _last_of(segment)),
                max(segment.first, _last_of(segment)),
            )
            estimate += _leg(network, price, stop_at(ring, top).node, stop_at(ring, top + 1).node)
            estimate -= _leg(network, price, source, first)
            if segment.step < 0:  # Exact if times are symmetric but for service.
                estimate += _leg(network, price, last, first) - _leg(network, price, first, last)
            source = last
    estimate -= _leg(network, price, source, stop_at(ring, edit.high).node)
    if estimate < threshold and uniform(rng) < _JOINS_VETO_CHANCE:
        return False
    for segment in edit.segments:
        if segment.count:
            bottom, top = (
                min(segment.first, _last_of(segment)),
                max(segment.first, _last_of(segment)),
            )
            if segment.count <= _SHORT_SEGMENT or segment.step < 0:
                estimate += _shift_gain(
                    ring, curves, segment.first, clock - time_at(ring, segment.first)
                )
            clock += time_at(ring, top + 1) - time_at(ring, bottom)
            if segment.count > 1 and (segment.count <= _SHORT_SEGMENT or segment.step < 0):
                last_offset = _last_of(segment)
                shift = clock - time_at(ring, last_offset + 1)
                estimate += _shift_gain(ring, curves, last_offset, shift)
    return estimate >= threshold


@inlined
def write_stops(candidate: Candidate, ring: Ring, network: Network, edit: Edit) -> tuple[int, int]:
    """Write an edit out. Return the first entry of its longest forward segment, and its delay."""
    begin(candidate, ring, edit.low, edit.high)
    pinned, delay, longest = 0, 0, _SHORT_SEGMENT
    if edit.node != NO_NODE:
        append(candidate, network, edit.node, 0)
    for segment in edit.segments:
        for i in range(segment.count):
            offset = segment.first + i * segment.step
            # A wait belongs to a move, so in a reversed segment it comes from the stop before.
            wait = stop_at(ring, offset if segment.step > 0 else offset - 1).wait
            is_joined = segment.step < 0 and i + 1 == segment.count
            append(candidate, network, stop_at(ring, offset).node, 0 if is_joined else wait)
            if i == 0 and segment.step > 0 and segment.count > longest:
                pinned, longest = candidate.frame.end, segment.count
                delay = candidate.frame.clock - time_at(ring, offset)
    append(candidate, network, stop_at(ring, edit.high).node, stop_at(ring, edit.high).wait)
    if candidate.frame.end == candidate.frame.begin:
        candidate.frame.is_valid = False
    return pinned, delay


@inlined
def _wait_change(rng: Rng, ring: Ring) -> int:
    """All of the wait, the time of a move, the way to a payoff's corner, or any amount."""
    wait, draw, sign = stop_at(ring, -1).wait, uniform(rng), 2 * below(rng, 2) - 1
    if wait and draw < _WHOLE_WAIT:
        return -wait
    some_stop = below(rng, length(ring)) - 1
    move_time = time_at(ring, some_stop + 1) - time_at(ring, some_stop)
    if draw < _ONE_MOVE:
        return sign * move_time if wait else move_time
    if draw < _TO_A_CORNER:
        span = ring.spans[stop_at(ring, some_stop if uniform(rng) < 0.5 else 0).node]
        if wait and (sign < 0 or span.ceiling == ENDLESS):
            return span.floor
        if span.ceiling != ENDLESS:
            return span.ceiling
    amount = int((2.0 * max(move_time, wait)) * uniform(rng) ** 3) + 1
    return sign * amount if wait else amount


@inlined
def write_waits(
    rng: Rng, candidate: Candidate, ring: Ring, network: Network, kind: int, pin: tuple[int, int]
) -> None:
    """Mostly keep the period, and the times of a long segment, by changing nearby waits."""
    frame, (pinned, delay) = candidate.frame, pin
    direction, skipped = 2 * below(rng, 2) - 1, 0
    if kind == CHANGE_WAIT:
        change = _wait_change(rng, ring)
        if uniform(rng) < _WHOLE_QUANTA_SHARE:
            change = -(-change // network.quantum) * network.quantum
        frame.is_valid = change_wait(candidate, network, frame.begin, change) != 0
    if not frame.is_valid or uniform(rng) < _FREE_PERIOD_SHARE:
        return
    if kind == CHANGE_WAIT or uniform(rng) < _FAR_WAIT_CHANCE:
        skipped = 1 + int(uniform(rng) ** 3 * (REACH - 1))
    entry = frame.begin if direction > 0 else frame.end - 1
    if delay and uniform(rng) < _PIN_CHANCE:
        entry = frame.end - 1
        absorb(
            candidate,
            ring,
            network,
            delay,
            (max(pinned - 1, frame.begin), 2 * below(rng, 2) - 1, 0),
        )
    excess = period_change(candidate, ring)
    if excess:
        excess = absorb(candidate, ring, network, excess, (entry, direction, skipped))
    if excess:
        absorb(candidate, ring, network, excess, (entry, -direction, skipped))
