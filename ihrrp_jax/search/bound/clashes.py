"""Finding broken cuts on stays: the stretches for which the agent remains in a small set.

A node needs a stay for each gap that leaves the set. Two nodes whose ideal gaps clash can share
only every second, third or fourth of them.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.search.bound.cuts import LEAST_VIOLATION, Cuts, Traffic
from ihrrp_jax.search.bound.relaxation import EARLY, LATE, LONG_RATE, SHARE, Relaxation

_MOST_NODES = 400  # The search holds arrays of nodes × nodes.
_LARGEST_SET = 20
_BEATS = (2, 3, 4)
_LEAST_MISS = 0.02  # Of the shorter ideal gap. Closer misses are too cheap to mend to matter.


class _Sets(NamedTuple):
    """From each seed, a set that grows by one node a step. Exits are infinite once it cannot."""

    node: Int[np.ndarray, "seeds steps"]
    exits: Float[np.ndarray, "seeds steps"]
    inside_time: Float[np.ndarray, "seeds steps"]


class _Clashes(NamedTuple):
    """Meetings bought by a time unit that moves the slow node ahead of the fast one, or back."""

    ahead: Float[np.ndarray, "beats slow fast"]
    behind: Float[np.ndarray, "beats slow fast"]
    is_clash: np.ndarray


class _Choice(NamedTuple):
    """The most broken cut from each seed. With `slow` equal to `fast` it has one member."""

    violation: Float[np.ndarray, " seeds"]
    step: Int[np.ndarray, " seeds"]
    beat: Int[np.ndarray, " seeds"]
    slow: Int[np.ndarray, " seeds"]
    fast: Int[np.ndarray, " seeds"]


def cuts_from_clashes(relaxation: Relaxation, traffic: Traffic) -> Cuts:
    """Stay cuts and clash cuts that the traffic breaks."""
    num_nodes, ideal = len(traffic.busy), relaxation.ideal_gap
    if ideal is None or not 1 < num_nodes <= _MOST_NODES:
        return Cuts.none(num_nodes)
    sets, clashes = _grow_sets(relaxation, traffic), _clashes(ideal)
    need = traffic.needs(relaxation)
    choice = _most_broken(sets, clashes, ideal, need, traffic.figures)
    seeds = np.flatnonzero(choice.violation > LEAST_VIOLATION)
    _, step, beat, slow, fast = (field[seeds] for field in choice)

    cuts = Cuts.blank(np.zeros((len(seeds), num_nodes), dtype=bool), relaxation.anchor)
    for inside, seed, last in zip(cuts.is_inside, seeds, step, strict=True):
        inside[sets.node[seed, : last + 1]] = True
    is_pair = slow != fast
    for place, node, counts in ((1, slow, True), (2, fast, is_pair)):
        by_time = _stays(ideal[node], traffic.figures[node, LATE], sets.inside_time[seeds, step])
        is_by_anchor = need[node] >= by_time
        per_gap = (counts & ~is_by_anchor) / ideal[node]
        cuts.member[:, place] = node
        cuts.charge[:, place, LONG_RATE] = counts & is_by_anchor
        cuts.charge[:, 0, LATE] -= (counts & is_by_anchor) * relaxation.late_weight[node]
        cuts.charge[:, place, SHARE], cuts.charge[:, place, LATE] = per_gap, -per_gap
        cuts.allowance[:] += per_gap

    in_step = is_pair / (np.array(_BEATS)[beat] * ideal[slow])
    ahead, behind = (is_pair * table[beat, slow, fast] for table in clashes[:2])
    cuts.charge[:, 1, SHARE] -= in_step
    cuts.charge[:, 1, EARLY] -= in_step + ahead
    cuts.charge[:, 1, LATE] -= behind - in_step
    cuts.charge[:, 2, EARLY] -= behind
    cuts.charge[:, 2, LATE] -= ahead
    cuts.allowance[:] += ahead + behind
    return cuts


def _stays(ideal: np.ndarray, late: np.ndarray, inside_time: np.ndarray) -> np.ndarray:
    """The stays that a node needs because its gaps cannot all be spent inside the set."""
    return (1 - late - inside_time) / ideal


def _grow_sets(relaxation: Relaxation, traffic: Traffic) -> _Sets:
    """Each set takes in the node that sends the greatest share of its traffic there."""
    num_nodes = len(traffic.busy)
    rate = np.zeros((num_nodes, num_nodes))
    np.add.at(rate, (traffic.tail, traffic.head), traffic.rate)
    visits, time = rate.sum(axis=1), rate * relaxation.moves.problem.time
    rate, time = rate + rate.T, time + time.T
    per_visit = np.divide(1, visits, out=np.zeros(num_nodes), where=visits > 0)
    new = np.delete(np.arange(num_nodes), relaxation.anchor)
    seeds = np.arange(len(new))
    link_rate, link_time = np.zeros((2, len(new), num_nodes))
    is_barred = np.zeros(link_rate.shape, dtype=bool)
    is_barred[:, relaxation.anchor] = True
    exits, inside_time = np.zeros((2, len(new)))
    steps = []
    for _ in range(min(_LARGEST_SET, len(new))):
        exits = exits + visits[new] - link_rate[seeds, new]
        inside_time = inside_time + traffic.busy[new] + link_time[seeds, new]
        steps.append((new, exits, inside_time))
        link_rate += rate[new]
        link_time += time[new]
        is_barred[seeds, new] = True
        pull = np.where(is_barred, 0, link_rate * per_visit[None, :])
        new = pull.argmax(axis=1)
        exits = np.where(pull[seeds, new] > 0, exits, np.inf)
    return _Sets(*(np.stack(field, axis=1) for field in zip(*steps, strict=True)))


def _clashes(ideal: Float[np.ndarray, " nodes"]) -> _Clashes:
    """What it takes for two nodes to meet again after fewer gaps of the slow one than a beat."""
    slow, fast = ideal[:, None], ideal[None, :]
    ahead, behind = np.zeros((2, len(_BEATS), len(ideal), len(ideal)))
    is_clash = np.repeat((slow > fast)[None], len(_BEATS), axis=0)
    for gaps in range(1, max(_BEATS)):
        over = (gaps * slow) % fast
        for i, beat in enumerate(_BEATS):
            if gaps < beat:
                is_clash[i] &= np.minimum(over, fast - over) > _LEAST_MISS * fast
                ahead[i] = np.maximum(ahead[i], (1 - gaps / beat) / np.maximum(over, 1))
                behind[i] = np.maximum(behind[i], (1 - gaps / beat) / (fast - over))
    return _Clashes(ahead, behind, is_clash)


def _most_broken(
    sets: _Sets, clashes: _Clashes, ideal: np.ndarray, need: np.ndarray, figures: np.ndarray
) -> _Choice:
    early, late = figures[:, EARLY], figures[:, LATE]
    in_step = ((1 + early - late) / ideal)[None, :, None] / np.array(_BEATS)[:, None, None]
    slip = (early[:, None] + late[None, :])[None]
    meetings = in_step + clashes.ahead * slip + clashes.behind * slip.mT
    meetings[~clashes.is_clash] = np.inf
    pairs = (slice(None), sets.node[:, :, None], sets.node[:, None, :])
    meetings = meetings[pairs].swapaxes(0, 1)
    per_time = (clashes.ahead + clashes.behind)[pairs].swapaxes(0, 1)

    seeds = np.arange(len(sets.node))
    best = _Choice(np.zeros(len(seeds)), *np.zeros((4, len(seeds)), dtype=np.int64))
    for step in range(sets.node.shape[1]):
        size, inside_time = step + 1, sets.inside_time[:, step, None]
        node = sets.node[:, :size]
        stays = np.maximum(need[node], _stays(ideal[node], late[node], inside_time))
        asked = stays[:, None, :, None] + stays[:, None, None, :] - meetings[..., :size, :size]
        asked -= per_time[..., :size, :size] * inside_time[..., None, None]
        asked[:, 0, np.arange(size), np.arange(size)] = stays
        where = np.unravel_index(asked.reshape(len(seeds), -1).argmax(axis=1), asked.shape[1:])
        slow, fast = node[seeds, where[1]], node[seeds, where[2]]
        violation = (asked[seeds, *where] - sets.exits[:, step]) * ideal[fast]
        found = (violation, np.full(len(seeds), step), where[0], slow, fast)
        is_better = violation > best.violation
        best = _Choice(*(np.where(is_better, *pair) for pair in zip(found, best, strict=True)))
    return best
