"""A large move: take out all visits of a node but one, and put in the best set again.

Small moves rarely change how often a node is visited, as all its gaps must change at once.
"""

import math

from ihrrp_jax.model.problem import NO_MOVE
from ihrrp_jax.runtime.curves import Curves, gain
from ihrrp_jax.runtime.kernel import inlined, inner
from ihrrp_jax.search.cycles.appraise import commit
from ihrrp_jax.search.cycles.chain import Chain, draft_fits, draft_gain, keep_if_best, value_of
from ihrrp_jax.search.cycles.draft import absorb, append, begin, overrun
from ihrrp_jax.search.cycles.moves import NO_NODE
from ihrrp_jax.search.cycles.network import Network
from ihrrp_jax.search.cycles.ring import (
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
_END = -1


@inner
def _edit(chain: Chain, network: Network, curves: Curves, node: int, is_final: bool) -> float:
    """Visit `node` at the cursor, or with `NO_NODE` drop the next stop; return the net gain."""
    ring, draft = chain.ring, chain.draft
    high = 1 if node == NO_NODE else 0
    begin(draft, ring, -1, high)
    if node != NO_NODE:
        append(draft, network, node, 0)
    append(draft, network, stop_at(ring, high).node, stop_at(ring, high).wait)
    if not draft_fits(chain) or draft.frame.end == draft.frame.begin:
        return -math.inf
    for direction in (1, -1):
        if overrun(draft, ring):
            absorb(draft, ring, network, overrun(draft, ring), (draft.frame.begin, direction, 0))
    charge = overrun(draft, ring) * value_of(ring)
    change = draft_gain(chain, network, curves, -math.inf)
    if is_final:
        commit(chain.ledger, ring, draft, network, curves)
        ring.totals.payoff += change
    return change - charge


@inlined
def _advance_to(chain: Chain, curves: Curves, index: int) -> None:
    while chain.ring.totals.head < index:
        advance_cursor(chain.ring, curves)


@inlined
def _keep_one_visit(chain: Chain, network: Network, curves: Curves, node: int) -> bool:
    """Drop the other visits and put the cursor after that one. Missing moves may forbid it."""
    span = chain.ring.spans[node]
    while span.first != span.last:
        _advance_to(chain, curves, span.first)
        before = length(chain.ring)
        _edit(chain, network, curves, NO_NODE, True)
        if length(chain.ring) >= before:
            return False
    _advance_to(chain, curves, span.first + 1)
    return True


@inlined
def _survey(chain: Chain, network: Network, curves: Curves, node: int, num_slots: int) -> None:
    """Go once round the cycle, and note the best place for a visit in each slot of time."""
    ring, period = chain.ring, chain.ring.totals.period
    kept_time = stop_by_index(ring, ring.spans[node].last).time - period
    for slot in chain.slots[:num_slots]:
        slot.gain = -math.inf
    for position in range(length(ring)):
        source, target = stop_at(ring, -1), stop_at(ring, 0).node
        slot = chain.slots[int((source.time - period - kept_time) / period * num_slots) % num_slots]
        detour = network.cost[source.node, node] + network.cost[node, target] - source.cost
        if -detour > slot.gain and network.time[source.node, node] != NO_MOVE:
            net = _edit(chain, network, curves, node, False)
            trace = chain.ledger.traces[node]
            time = trace.before - kept_time
            if 0 < time < period:
                net -= gain(curves, node, time) + gain(curves, node, trace.after - trace.before)
                net += gain(curves, node, period)
                if net > slot.gain:
                    slot.position, slot.time, slot.gain = position, time, net
        advance_cursor(ring, curves)


@inlined
def _choose(chain: Chain, curves: Curves, node: int, num_slots: int) -> int:
    """Link the best slots by dynamic programming, and return the first."""
    slots, period, first = chain.slots, chain.ring.totals.period, _END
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
def respace(chain: Chain, network: Network, curves: Curves, temperature: float) -> None:
    """Respace a random node, and undo that unless it passes the Metropolis test."""
    ring = chain.ring
    node = below(chain.rng, len(ring.spans))
    horizon = max(curves.start[curves.first[node + 1] - 1], 1)
    if ring.spans[node].first == NO_STOP:
        return
    has_one_visit = ring.spans[node].first == ring.spans[node].last
    if has_one_visit and _LONGEST_HORIZONS * horizon > ring.totals.period:
        return
    keep_if_best(chain)
    old_value, old_length = value_of(ring), copy_out(ring, chain.route)
    _advance_to(chain, curves, ring.totals.head + below(chain.rng, old_length))
    if _keep_one_visit(chain, network, curves, node):
        wanted = _SLOTS_PER_HORIZON * ring.totals.period / horizon
        num_slots = int(min(wanted + 1, len(chain.slots)))
        _survey(chain, network, curves, node, num_slots)
        slot, origin = _choose(chain, curves, node, num_slots), ring.totals.head
        while slot != _END:
            _advance_to(chain, curves, origin + chain.slots[slot].position)
            _edit(chain, network, curves, node, True)
            slot = chain.slots[slot].next
    net = (value_of(ring) - old_value) * ring.totals.period
    if net < temperature * math.log(uniform(chain.rng)):
        fill(ring, network, curves, chain.route[:old_length])
