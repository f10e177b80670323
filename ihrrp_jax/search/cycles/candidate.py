"""A proposed rewrite of the stops round the cursor.

A candidate replaces what lies between the ring's offsets `low < 0 <= high`. Its first and last
entries are the stops at those offsets, which stay.
"""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Shaped

from ihrrp_jax.model.limits import MAX_TIME
from ihrrp_jax.model.problem_arrays import NO_MOVE
from ihrrp_jax.runtime.kernel import inlined, inner
from ihrrp_jax.search.cycles.network import NO_PATH, Network
from ihrrp_jax.search.cycles.ring import Ring, length, stop_at, time_at

REACH = 24  # How many stops away a wait may give or take time.
_MARGIN = 4 * REACH  # Room at both ends of the entries, for a candidate to grow into.

_ENTRY = np.dtype([("node", "i8"), ("wait", "i8")])
_FRAME = np.dtype(
    [
        ("low", "i8"),
        ("high", "i8"),
        ("begin", "i8"),  # The entries in use, both included.
        ("end", "i8"),
        ("clock", "i8"),  # When the last entry is reached.
        ("is_valid", "?"),
    ],
    align=True,
)


class Candidate(NamedTuple):
    """The new stops, and where they belong."""

    entries: Shaped[np.ndarray, " capacity"]
    frame: Any


def new_candidate(capacity: int) -> Candidate:
    """An empty candidate with room for `capacity` stops."""
    return Candidate(np.zeros(capacity + 2 * _MARGIN, _ENTRY), np.zeros(1, _FRAME)[0])


@inlined
def begin(candidate: Candidate, ring: Ring, low: int, high: int) -> None:
    """Start a candidate with the stop at `low`."""
    frame, first = candidate.frame, candidate.entries[_MARGIN]
    frame.low, frame.high, frame.begin, frame.end = low, high, _MARGIN, _MARGIN
    frame.clock, frame.is_valid = time_at(ring, low), high - low <= length(ring)
    first.node, first.wait = stop_at(ring, low).node, stop_at(ring, low).wait


@inlined
def append(candidate: Candidate, network: Network, node: int, wait: int) -> None:
    """Go on to a node: by a detour if there is no move, and not at all if already there."""
    frame = candidate.frame
    while True:
        last = candidate.entries[frame.end]
        hop = node
        if network.time[last.node, node] == NO_MOVE:
            if last.node == node:
                break
            hop = network.next_hop[last.node, node]
        if hop == NO_PATH or frame.end + _MARGIN >= len(candidate.entries):
            frame.is_valid = False
            return
        if last.wait and not network.can_wait[last.node, hop]:
            last.wait = 0
        frame.clock += network.time[last.node, hop] + last.wait
        frame.end += 1
        candidate.entries[frame.end].node, candidate.entries[frame.end].wait = hop, 0
        if hop == node:
            break
    candidate.entries[frame.end].wait = wait


@inlined
def period_change(candidate: Candidate, ring: Ring) -> int:
    """By how much a finished candidate lengthens the period."""
    return candidate.frame.clock - time_at(ring, candidate.frame.high)


@inlined
def change_wait(candidate: Candidate, network: Network, entry: int, change: int) -> int:
    """Change the wait after an entry as far as is allowed, and return the change made."""
    stop = candidate.entries[entry]
    if not network.can_wait[stop.node, candidate.entries[entry + 1].node]:
        return 0
    change = min(max(change, -stop.wait), MAX_TIME - stop.wait)
    stop.wait += change
    candidate.frame.clock += change
    return change


@inlined
def _grow(candidate: Candidate, ring: Ring, direction: int) -> bool:
    """Take one more of the ring's stops into a finished candidate, if there is one."""
    frame = candidate.frame
    if frame.high - frame.low >= length(ring):
        return False
    if direction > 0:
        frame.clock += time_at(ring, frame.high + 1) - time_at(ring, frame.high)
        frame.high += 1
        frame.end += 1
        entry, stop = candidate.entries[frame.end], stop_at(ring, frame.high)
    else:
        frame.low -= 1
        frame.begin -= 1
        entry, stop = candidate.entries[frame.begin], stop_at(ring, frame.low)
    entry.node, entry.wait = stop.node, stop.wait
    return True


@inner
def absorb(
    candidate: Candidate, ring: Ring, network: Network, excess: int, walk: tuple[int, int, int]
) -> int:
    """Let waits make up for `excess` time, and return what is left of it.

    `walk` is the entry to start from, the direction, and how many moves to pass over first.
    """
    entry, direction, skipped = walk
    frame = candidate.frame
    needed = frame.low, frame.high, frame.begin, frame.end, frame.clock
    for step in range(REACH):
        if not frame.begin <= entry < frame.end and not _grow(candidate, ring, direction):
            break
        change = change_wait(candidate, network, entry, -excess) if step >= skipped else 0
        if change:
            excess += change
            needed = frame.low, frame.high, frame.begin, frame.end, frame.clock
            if excess == 0:
                break
        entry += direction
    frame.low, frame.high, frame.begin, frame.end, frame.clock = needed
    return excess
