"""A large move: take out all visits of a node but one, and put in the best set again.

Small moves rarely change how often a node is visited, as all its gaps must change at once.
"""

import math

from ihrrp_jax.model.problem_arrays import NO_MOVE
from ihrrp_jax.runtime.curves import Curves, gain
from ihrrp_jax.runtime.kernel import as_bool, inlined, inner
from ihrrp_jax.search.cycles.annealer import (
    Annealer,
    candidate_fits,
    candidate_gain,
    keep_if_best,
    value_of,
)
from ihrrp_jax.search.cycles.candidate import absorb, append, begin, period_change
from ihrrp_jax.search.cycles.delta import commit
from ihrrp_jax.search.cycles.moves import NO_NODE
from ihrrp_jax.search.cycles.network import Network
from ihrrp_jax.search.cycles.ring import (
    ENDLESS,
    NO_STOP,
    advance_cursor,
    copy_out,
    fill,
    length,
    stop_at,
    stop_by_index,
)
from ihrrp_jax.search.rng import below, uniform

_SLOTS_PER_HORIZON = 32
_LONGEST_HORIZONS = 1.5  # No longer gap is put in, and no shorter period gets a second visit.
_LONGEST_GAP = int(_LONGEST_HORIZONS * _SLOTS_PER_HORIZON)
_ANEW_SHARE = 0.4  # Of respacings, those that keep no visit…
_LEAVING_SHARE = 0.3  # …and of those, the ones that put none back.
_PLACES = 10  # Tried for a first visit.
_END = -1


@inner
def _edit(annealer: Annealer, network: Network, curves: Curves, node: int, is_final: bool) -> float:
    """Visit `node` at the cursor, or with `NO_NODE` drop the next stop; return the net gain."""
    ring, candidate = annealer.ring, annealer.candidate
    high = 1 if node == NO_NODE else 0
    begin(candidate, ring, -1, high)
    if node != NO_NODE:
        append(candidate, network, node, 0)
    append(candidate, network, stop_at(ring, high).node, stop_at(ring, high).wait)
    if not candidate_fits(annealer) or candidate.frame.end == candidate.frame.begin:
        return -math.inf
    for direction in (1, -1):
        if period_change(candidate, ring):
            absorb(
                candidate,
                ring,
                network,
                period_change(candidate, ring),
                (candidate.frame.begin, direction, 0),
            )
    charge = period_change(candidate, ring) * value_of(ring)
    change = candidate_gain(annealer, network, curves, -math.inf)
    if is_final:
        commit(annealer.workspace, ring, candidate, network, curves)
        ring.totals.payoff += change
    return change - charge


@inlined
def _advance_to(annealer: Annealer, curves: Curves, index: int) -> None:
    while annealer.ring.totals.head < index:
        advance_cursor(annealer.ring, curves)


@inner
def _drop_visits(
    annealer: Annealer, network: Network, curves: Curves, node: int, keeps_one: bool
) -> bool:
    """Drop a node's visits, or all but one. Missing moves may forbid it."""
    span = annealer.ring.spans[node]
    while span.first != (span.last if keeps_one else NO_STOP):
        _advance_to(annealer, curves, span.first)
        before = length(annealer.ring)
        _edit(annealer, network, curves, NO_NODE, True)
        if length(annealer.ring) >= before:
            return False
    return True


@inlined
def _begin_anew(annealer: Annealer, network: Network, curves: Curves, node: int) -> None:
    """Drop all visits of a node, and mostly give it one at the quickest of the next places."""
    ring, distance = annealer.ring, network.distance
    may_leave = ring.spans[node].first != NO_STOP and uniform(annealer.rng) < _LEAVING_SHARE
    if not _drop_visits(annealer, network, curves, node, as_bool(0)) or may_leave:
        return
    quickest, place = ENDLESS, 0
    for offset in range(min(_PLACES, length(ring))):
        source, target = stop_at(ring, offset - 1), stop_at(ring, offset).node
        detour = distance[source.node, node] + distance[node, target]
        detour -= distance[source.node, target] + source.wait
        if detour < quickest:
            quickest, place = detour, offset
    _advance_to(annealer, curves, ring.totals.head + place)
    _edit(annealer, network, curves, node, True)


@inlined
def _survey(
    annealer: Annealer, network: Network, curves: Curves, node: int, num_slots: int
) -> None:
    """Go once round the cycle, and note the best place for a visit in each slot of time."""
    ring, period = annealer.ring, annealer.ring.totals.period
    kept_time = stop_by_index(ring, ring.spans[node].last).time - period
    for slot in annealer.slots[:num_slots]:
        slot.gain = -math.inf
    for position in range(length(ring)):
        source, target = stop_at(ring, -1), stop_at(ring, 0).node
        slot = annealer.slots[
            int((source.time - period - kept_time) / period * num_slots) % num_slots
        ]
        detour = network.cost[source.node, node] + network.cost[node, target] - source.cost
        if -detour > slot.gain and network.time[source.node, node] != NO_MOVE:
            net = _edit(annealer, network, curves, node, False)
            trace = annealer.workspace.traces[node]
            time = trace.before - kept_time
            if 0 < time < period:
                net -= gain(curves, node, time) + gain(curves, node, trace.after - trace.before)
                net += gain(curves, node, period)
                if net > slot.gain:
                    slot.position, slot.time, slot.gain = position, time, net
        advance_cursor(ring, curves)


@inlined
def _choose(annealer: Annealer, curves: Curves, node: int, num_slots: int) -> int:
    """Link the best slots by dynamic programming, and return the first."""
    slots, period, first = annealer.slots, annealer.ring.totals.period, _END
    for i in range(num_slots - 1, -2, -1):  # -1 stands for the kept visit.
        if i >= 0 and slots[i].gain == -math.inf:
            continue
        time = slots[i].time if i >= 0 else 0
        best, first = gain(curves, node, period - time), _END
        for j in range(i + 1, min(i + 1 + _LONGEST_GAP, num_slots)):
            if slots[j].gain > -math.inf and slots[j].time > time:
                total = gain(curves, node, slots[j].time - time) + slots[j].onward
                if total > best:
                    best, first = total, j
        if i >= 0:
            slots[i].onward, slots[i].next = best + slots[i].gain, first
    return first


@inner
def respace(annealer: Annealer, network: Network, curves: Curves, temperature: float) -> None:
    """Respace a random node, and undo that unless it passes the Metropolis test."""
    ring = annealer.ring
    node = below(annealer.rng, len(ring.spans))
    horizon = max(curves.start[curves.first[node + 1] - 1], 1)
    span, is_free = ring.spans[node], not annealer.workspace.traces[node].drop_penalty
    # With concave payoffs a node's first visit pays, so small moves can bring it in or drop it.
    starts_anew = is_free and not network.is_concave
    starts_anew = starts_anew and (span.first == NO_STOP or uniform(annealer.rng) < _ANEW_SHARE)
    is_rare = span.first == span.last and _LONGEST_HORIZONS * horizon > ring.totals.period
    if not starts_anew and (span.first == NO_STOP or is_rare):
        return
    keep_if_best(annealer)
    old_value, old_length = value_of(ring), copy_out(ring, annealer.solution)
    _advance_to(annealer, curves, ring.totals.head + below(annealer.rng, old_length))
    if starts_anew:
        _begin_anew(annealer, network, curves, node)
    if span.first != NO_STOP and _drop_visits(annealer, network, curves, node, as_bool(1)):
        _advance_to(annealer, curves, span.first + 1)
        wanted = _SLOTS_PER_HORIZON * ring.totals.period / horizon
        num_slots = int(min(wanted + 1, len(annealer.slots)))
        _survey(annealer, network, curves, node, num_slots)
        slot, origin = _choose(annealer, curves, node, num_slots), ring.totals.head
        while slot != _END:
            _advance_to(annealer, curves, origin + annealer.slots[slot].position)
            _edit(annealer, network, curves, node, True)
            slot = annealer.slots[slot].next
    net = (value_of(ring) - old_value) * ring.totals.period
    if net < temperature * math.log(uniform(annealer.rng)):
        fill(ring, network, curves, annealer.solution[:old_length])
