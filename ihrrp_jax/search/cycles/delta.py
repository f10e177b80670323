"""Delta evaluation: what a candidate would gain, and how it is made part of the cycle."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Int, Shaped

from ihrrp_jax.runtime.curves import Curves, gain
from ihrrp_jax.runtime.kernel import inlined, inner
from ihrrp_jax.search.cycles.candidate import Candidate, period_change
from ihrrp_jax.search.cycles.network import Network
from ihrrp_jax.search.cycles.ring import (
    ENDLESS,
    NO_STOP,
    Ring,
    advance_cursor,
    pop,
    push,
    refresh_span,
    stop_at,
    stop_by_index,
    time_at,
)

_NEVER = -ENDLESS

_TRACE = np.dtype(
    [
        ("stamp", "i8"),  # Equals the workspace's while the candidate touches the node.
        ("before", "i8"),  # The time of its latest visit so far.
        ("after", "i8"),  # The time of its first visit after the candidate.
        ("drop_penalty", "f8"),  # Charged for dropping its only visit.
    ]
)


class Workspace(NamedTuple):
    """Scratch space: the nodes that a candidate touches."""

    traces: Shaped[np.ndarray, " nodes"]
    touched: Int[np.ndarray, " nodes"]
    tally: Any


def new_workspace(is_held: Bool[np.ndarray, " nodes"]) -> Workspace:
    """An empty workspace. No candidate may drop the only visit of a held node."""
    traces = np.zeros(len(is_held), _TRACE)
    traces["drop_penalty"][is_held] = np.inf
    tally = np.zeros(1, [("stamp", "i8"), ("count", "i8")])[0]
    return Workspace(traces, np.zeros(len(is_held), np.int64), tally)


@inlined
def _touch(workspace: Workspace, ring: Ring, candidate: Candidate, node: int) -> float:
    """Find a node's visits on either side of the candidate; return what the gaps between earned."""
    trace, span, tally = workspace.traces[node], ring.spans[node], workspace.tally
    if trace.stamp == tally.stamp:
        return 0.0
    trace.stamp, workspace.touched[tally.count] = tally.stamp, node
    tally.count += 1
    first_kept = ring.totals.head + candidate.frame.high
    last_kept = ring.totals.tail + candidate.frame.low
    earned, ahead, behind = span.earned, span.first, span.last
    while behind > last_kept:
        earned += stop_by_index(ring, behind).earned
        behind = stop_by_index(ring, behind).previous
    if behind < first_kept:  # No visit of this node stays.
        while behind != NO_STOP:
            earned += stop_by_index(ring, behind).earned
            behind = stop_by_index(ring, behind).previous
        trace.before = trace.after = _NEVER
        return earned
    while ahead < first_kept:
        ahead = stop_by_index(ring, ahead).following
        earned += stop_by_index(ring, ahead).earned
    trace.before = stop_by_index(ring, behind).time - ring.totals.period
    trace.after = stop_by_index(ring, ahead).time + period_change(candidate, ring)
    return earned


@inlined
def local_gain(
    workspace: Workspace, ring: Ring, candidate: Candidate, network: Network, curves: Curves
) -> float:
    """The change in costs, and in the payoffs of the nodes that the candidate touches."""
    frame = candidate.frame
    workspace.tally.stamp += 1
    workspace.tally.count = 0
    change = stop_at(ring, frame.low).cost
    for offset in range(frame.low + 1, frame.high):
        stop = stop_at(ring, offset)
        change += stop.cost - _touch(workspace, ring, candidate, stop.node)
    clock, period = time_at(ring, frame.low), ring.totals.period + period_change(candidate, ring)
    for i in range(frame.begin, frame.end):
        source, node = candidate.entries[i], candidate.entries[i + 1].node
        change -= network.cost[source.node, node] + source.wait * network.wait_cost
        clock += network.time[source.node, node] + source.wait
        if i + 1 < frame.end:
            change -= _touch(workspace, ring, candidate, node)
            trace = workspace.traces[node]
            if trace.before == _NEVER:
                trace.after = clock + period
            else:
                change += gain(curves, node, clock - trace.before)
            trace.before = clock
    for i in range(workspace.tally.count):
        trace = workspace.traces[workspace.touched[i]]
        if trace.before == _NEVER:
            change -= trace.drop_penalty
        else:
            change += gain(curves, workspace.touched[i], trace.after - trace.before)
    return change


@inlined
def untouched_rise(workspace: Workspace, ring: Ring) -> float:
    """What the other nodes gain per time unit by which the period grows, to first order."""
    rise = ring.totals.rise
    for i in range(workspace.tally.count):
        rise -= ring.spans[workspace.touched[i]].rise
    return rise


@inlined
def bend_gain(workspace: Workspace, ring: Ring, curves: Curves, stretch: int) -> float:
    """What the first order misses: the other nodes' gaps that pass a corner of their payoff."""
    change = 0.0
    for node in range(len(ring.spans)):
        span = ring.spans[node]
        is_bent = (stretch < span.floor) | (stretch > span.ceiling)
        if is_bent and workspace.traces[node].stamp != workspace.tally.stamp:
            change += gain(curves, node, span.gap + stretch) - span.earned - span.rise * stretch
    return change


@inner
def commit(
    workspace: Workspace, ring: Ring, candidate: Candidate, network: Network, curves: Curves
) -> None:
    """Apply the candidate that was evaluated last. The caller updates the total payoff."""
    frame, stretch = candidate.frame, period_change(candidate, ring)
    for _ in range(frame.high):
        advance_cursor(ring, curves)
    for _ in range(frame.low + 1, frame.high):
        pop(ring)
    stop = stop_at(ring, -1)
    for i in range(frame.begin, frame.end):
        wait, node = candidate.entries[i].wait, candidate.entries[i + 1].node
        stop.wait, stop.cost = wait, network.cost[stop.node, node] + wait * network.wait_cost
        if i + 1 < frame.end:
            stop = push(ring, curves, node, stop.time + network.time[stop.node, node] + wait)
    ring.totals.period += stretch
    for i in range(len(ring.spans) if stretch else workspace.tally.count):
        refresh_span(ring, curves, i if stretch else workspace.touched[i])
