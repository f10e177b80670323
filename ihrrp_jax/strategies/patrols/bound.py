"""A protection that no strategy exceeds.

The patrol must stand at a target some time, or give it up. From there it can do no better than in
a single game, in which it draws one walk and the intruder picks one target. That game is solved
exactly for a few targets that lie far apart, and relaxed to flows for all of them.
"""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.optimize import linprog
from scipy.sparse import csgraph, csr_array, hstack, vstack

from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.strategies.patrols.ground import Ground

_FEW = 12
_MOST_MOVES = 50_000  # For the flows.
_MARGIN = 1e-6  # Above the tolerance of the linear programmes.
_FLOW_UNITS = 2**20
_LEAST_VIOLATION = 1e-3
_LEAST_SECONDS = 0.2

Nodes = Int[np.ndarray, " _nodes"]


def protection_bound(ground: Ground, budget: Budget) -> float:
    """The least of the bounds that the budget has time for."""
    intruder, best = ground.intruder, 1.0
    lost = np.setdiff1d(intruder.targets, ground.targets)
    best -= intruder.stakes[lost].max(initial=0)
    with budget.allowing(budget.remaining / 2):
        few = _far_apart(ground)
        for start in few:
            best = min(best, max(_exact_game(ground, start, few), 1 - intruder.stakes[start]))
            if not budget.remaining:
                break
    if len(few) < len(ground.targets) and np.count_nonzero(ground.time) <= _MOST_MOVES:
        limits = intruder.attack_time[ground.targets]
        for limit in np.unique(np.quantile(limits, [0, 0.5, 1], method="higher"))[::-1]:
            if budget.remaining:
                best = min(best, _game_of_flows(ground, ground.targets[limits <= limit], budget))
    return float(best)


def _far_apart(ground: Ground) -> Nodes:
    """Targets that are dear, and far from each other for the time that a break-in takes."""
    targets, intruder = ground.targets, ground.intruder
    apart = ground.distance[np.ix_(targets, targets)]
    weight = intruder.stakes[targets] / intruder.attack_time[targets]
    chosen, nearest = [], (apart + apart.T).mean(axis=0) + 1
    for _ in range(min(_FEW, len(targets))):
        chosen.append(last := (nearest * weight).argmax())
        nearest = np.minimum(nearest, apart[last] + apart[:, last])
    return targets[chosen]


def _exact_game(ground: Ground, start: int, targets: Nodes) -> float:
    """If he sees the move, the patrol can only choose the one that leaves it the best game."""
    is_seen = ground.intruder.sees == "move"
    firsts = np.flatnonzero(ground.time[start]) if is_seen else np.array([start])
    arrivals = ground.distance[np.ix_(firsts, targets)] + is_seen * ground.time[start, firsts, None]
    if len(firsts) > 2 * _FEW:  # Too many to try, so each target is reached by its own best.
        arrivals = arrivals.min(axis=0, keepdims=True)
    stakes = ground.intruder.stakes[targets]
    return max(_game_value(_catchable(ground, targets, first), stakes) for first in arrivals)


def _catchable(
    ground: Ground, targets: Nodes, arrivals: Float[np.ndarray, " targets"]
) -> Bool[np.ndarray, "sets targets"]:
    """The largest sets of targets that one walk reaches in time, by Held and Karp's recurrence."""
    bits, sets = 1 << np.arange(len(targets)), np.arange(1 << len(targets))
    has = sets[:, None] & bits[None] > 0
    apart, limits = ground.distance[np.ix_(targets, targets)], ground.intruder.attack_time[targets]
    earliest = np.full(has.shape, np.inf)  # By the set so far, and its last member.
    earliest[bits, np.arange(len(bits))] = np.where(arrivals <= limits, arrivals, np.inf)
    for size in range(2, len(bits) + 1):
        whole, last = np.nonzero(has & (has.sum(axis=1) == size)[:, None])
        time = (earliest[whole ^ bits[last]] + apart.T[last]).min(axis=1)
        earliest[whole, last] = np.where(time <= limits[last], time, np.inf)
    is_possible = np.isfinite(earliest).any(axis=1) | (sets == 0)
    return has[is_possible & (has | ~is_possible[sets[:, None] | bits[None]]).all(axis=1)]


def _game_value(is_caught: Bool[np.ndarray, "walks targets"], stakes: np.ndarray) -> float:
    """What the best walk earns against his best mixture. An error in that only raises it."""
    levels = np.where(is_caught, 1, 1 - stakes[None])
    is_value = np.arange(len(stakes) + 1) == len(stakes)
    rows = np.column_stack([levels, -np.ones(len(levels))])
    found = linprog(is_value, rows, np.zeros(len(rows)), ~is_value[None] * 1.0, [1.0])
    mixture = np.maximum(found.x[:-1], 0)
    return float(np.ceil((levels @ mixture).max() / mixture.sum() * 1e12) / 1e12)


def _game_of_flows(ground: Ground, targets: Nodes, budget: Budget) -> float:
    """The unknowns are how often the walk takes each move, and last the protection.

    The moves fit in the longest attack, and only the start is left more often than it is entered.
    Any set without the start is entered as often as its dearest target needs.
    """
    stakes, count = np.zeros(len(ground.time)), len(ground.time)
    stakes[targets] = ground.intruder.stakes[targets]
    dearest = np.flatnonzero(stakes == stakes.max())
    start = dearest[ground.distance[np.ix_(dearest, targets)].max(axis=1).argmin()]
    tail, head = np.nonzero(ground.time)
    leaves, enters = (
        csr_array((np.ones(len(ends)), (ends, np.arange(len(ends)))), (count, len(ends)))
        for ends in (tail, head)
    )
    time = ground.time[tail, head][None] / ground.intruder.attack_time[targets].max()
    rows = [hstack([vstack([csr_array(time), leaves - enters]), csr_array((count + 1, 1))])]
    limits = [np.append(1.0, np.arange(count) == start)]
    cuts, best = [np.arange(count) == v for v in targets if v != start], 1.0
    while cuts and budget.remaining:
        dear = np.array([stakes[inside].max() for inside in cuts])
        entries = vstack([csr_array((inside[head] & ~inside[tail])[None]) for inside in cuts])
        rows.append(hstack([entries * -dear[:, None], csr_array(np.ones((len(cuts), 1)))]))
        limits.append(1 - dear)
        aim, ranges = -np.append(np.zeros(len(tail)), 1), [(0, None)] * len(tail) + [(0, 1)]
        seconds = {"time_limit": max(budget.remaining, _LEAST_SECONDS)}
        found = linprog(aim, vstack(rows), np.concatenate(limits), bounds=ranges, options=seconds)
        if not found.success:
            break
        best = min(best, found.x[-1] + _MARGIN)
        needs = np.where(stakes > 0, 1 - (1 - found.x[-1]) / np.maximum(stakes, _MARGIN), 0)
        cuts = list(_seldom_entered(tail, head, found.x[:-1], needs, start))
    return max(best, 1 - stakes[start])


def _seldom_entered(
    tail: Nodes, head: Nodes, flows: np.ndarray, needs: np.ndarray, start: int
) -> Iterator[Bool[np.ndarray, " nodes"]]:
    """Sets that the flows enter too seldom, from minimum cuts."""
    units = np.ceil(np.clip(flows, 0, 1) * _FLOW_UNITS).astype(np.int32)
    ends = (head.astype(np.int32), tail.astype(np.int32))
    backwards = csr_array((units, ends), (len(needs),) * 2)
    backwards.eliminate_zeros()
    is_settled = (needs <= 0) | (np.arange(len(needs)) == start)
    for target in np.argsort(-needs):
        if is_settled[target]:
            continue
        flow = csgraph.maximum_flow(backwards, target, start)
        if flow.flow_value < (needs[target] - _LEAST_VIOLATION) * _FLOW_UNITS:
            inside = np.zeros(len(needs), bool)
            inside[csgraph.breadth_first_order(backwards - flow.flow > 0, target)[0]] = True
            is_settled |= inside
            yield inside
