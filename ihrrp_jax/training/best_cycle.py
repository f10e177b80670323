"""The best cycle within a walk (the paper's Algorithm 2), evaluated incrementally.

From each start the window grows a stop at a time, and keeps the sum over the gaps within it.
When it closes a cycle only the gaps that wrap round are missing, one for each distinct node, and
an optimistic bound on them rules out most cycles at once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.limits import MAX_STOPS, MAX_TIME
from ihrrp_jax.model.problem import Problem, check_no_shifts, checked_problem
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.tracing import is_traced
from ihrrp_jax.rfm.walks import Walk, checked_walk
from ihrrp_jax.runtime.curves import Curves, curves_of, gain
from ihrrp_jax.runtime.kernel import inner, kernel

_MOST_LEVELS = 8
_SLICE_WORK = 10**7  # Starts times the window: a few hundredths of a second.
_NEVER = -1


class _TiltedPays(NamedTuple):
    """Payoffs as `Q + tilt * gap`, which is bounded above, and ceilings on them."""

    curves: Curves
    tilt: Float[np.ndarray, " nodes"]
    level_end: Int[np.ndarray, " levels"]
    ceiling: Float[np.ndarray, "levels nodes"]  # Over all gaps up to the level's end.


class _Trail(NamedTuple):
    state: Int[np.ndarray, " stops"]
    node: Int[np.ndarray, " stops"]
    clock: Int[np.ndarray, " stops"]
    cost: Float[np.ndarray, " stops"]  # Of the move that leaves the stop.
    previous: Int[np.ndarray, " stops"]  # The node's previous stop.
    net: Float[np.ndarray, " stops"]  # The pay for the gap since then, less `cost`.


class _Best(NamedTuple):
    value: float  # Without the sum of the slopes.
    start: int
    end: int


def best_cycle(problem: Problem, walk: Walk, *, max_length: int = 300) -> Cycle:
    """The best stretch of a walk that leads from a state back to it (the paper's Algorithm 2).

    It has at most `max_length` moves. This runs on the host; `find_cycle` is for `jit` and `vmap`.

    >>> import jax
    >>> from ihrrp_jax import Strategy, evaluate, sample_walk, two_node_problem
    >>> problem, strategy = two_node_problem(), Strategy([0, 1], [[0.9, 0.1], [1, 0]])
    >>> evaluate(problem, best_cycle(problem, sample_walk(problem, strategy, jax.random.key(0))))
    1.9
    """
    check_no_shifts(problem)
    problem = checked_problem(problem)
    max_length = checks.whole(max_length, "max_length", low=1, high=MAX_STOPS)
    found = CycleFinder(problem).best_cycle(*_checked_walk(problem, walk), max_length=max_length)
    if found is None:
        raise InputError(
            f"The walk never comes back to a state within {max_length:,} moves. Sample a longer "
            "walk, or raise max_length."
        )
    return found[0]


def _checked_walk(problem: Problem, walk: Walk) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if isinstance(walk, Walk) and is_traced(tuple(walk)):
        raise InputError("The walk is traced by JAX. Use find_cycle, which is pure.")
    states, nodes, waits = map(np.asarray, checked_walk(walk))
    for node in (nodes.min(), nodes.max()):
        checks.whole(node, "A node of the walk", high=problem.num_nodes - 1)
    moves = (nodes[:-1], nodes[1:])
    is_allowed = (waits == 0) | ((waits > 0) & (waits <= MAX_TIME) & problem.can_wait[moves])
    for i in np.flatnonzero(~(is_allowed & problem.has_move[moves]))[:1]:
        origin, target = (quote(problem.names[node]) for node in nodes[i : i + 2])
        raise InputError(
            f"Move {i} of the walk, from {origin} to {target} with a wait of {waits[i]}, is not "
            "one that this problem allows."
        )
    return states, nodes, waits


class CycleFinder:
    """Finds the best cycles in walks on one problem. Threads may share it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._prices = _prices_of(problem)

    def best_cycle(
        self,
        states: np.ndarray,
        nodes: np.ndarray,
        waits: np.ndarray,
        *,
        max_length: int,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> tuple[Cycle, float] | None:
        """The best stretch of at most `max_length` moves from a state back to it, and its value.

        None if there is no such stretch.
        """
        problem, nodes, waits = self._problem, np.array(nodes, np.int64), np.array(waits, np.int64)
        moves = (nodes[:-1], nodes[1:])
        clock = np.append(0, np.cumsum(np.asarray(problem.time)[moves] + waits))
        cost = np.append(np.asarray(problem.move_cost)[moves] + float(problem.wait_cost) * waits, 0)
        blanks = (np.empty_like(nodes), np.empty_like(cost))
        trail = _Trail(np.array(states, np.int64), nodes, clock, cost, *blanks)
        _link_visits(self._prices, trail)
        best, count = _Best(-np.inf, 0, 0), max(_SLICE_WORK // max_length, 1)
        for first in range(0, len(waits), count):
            starts = (first, min(first + count, len(waits)))
            best = _search(self._prices, trail, starts, max_length, best)
            if should_stop():
                break
        if not best.end:
            return None
        cycle = Cycle(nodes[best.start : best.end].tolist(), waits[best.start : best.end].tolist())
        return cycle.shortest(), best.value + float(problem.payoffs.slopes.sum())


def _prices_of(problem: Problem) -> _TiltedPays:
    curves, tilt = curves_of(problem), np.minimum(np.asarray(problem.payoffs.slopes), 0.0)
    corners = np.unique(curves.start[curves.start > 0])
    picks = np.unique(np.linspace(0, len(corners) - 1, min(len(corners), _MOST_LEVELS)).round())
    level_end = np.append(corners[picks.astype(int)], np.iinfo(np.int64).max)
    ceiling = np.empty((len(level_end), problem.num_nodes))
    for v in range(problem.num_nodes):
        pieces = slice(curves.first[v], curves.first[v + 1])
        gaps = curves.start[pieces]
        pays = curves.height[pieces] + tilt[v] * gaps
        passed = np.maximum.accumulate(pays)[np.searchsorted(gaps, level_end, side="right") - 1]
        ceiling[:, v] = np.maximum(passed, np.interp(level_end, gaps, pays))
    return _TiltedPays(curves, tilt, level_end, ceiling)


@inner
def _pay(prices: _TiltedPays, node: int, gap: int) -> float:
    return gain(prices.curves, node, gap) + prices.tilt[node] * gap


@kernel
def _link_visits(prices: _TiltedPays, trail: _Trail) -> None:
    latest = np.full(len(prices.tilt), _NEVER)
    for stop, node in enumerate(trail.node):
        trail.previous[stop], trail.net[stop] = latest[node], -trail.cost[stop]
        if latest[node] != _NEVER:
            trail.net[stop] += _pay(prices, node, trail.clock[stop] - trail.clock[latest[node]])
        latest[node] = stop


@kernel
def _search(
    prices: _TiltedPays, trail: _Trail, starts: tuple[int, int], max_length: int, best: _Best
) -> _Best:
    seen = np.empty(len(prices.tilt), np.int64)  # The window's distinct nodes.
    first, last = np.empty_like(seen), np.empty_like(seen)  # By node, the times of those visits.
    for start in range(*starts):
        best = _search_from(prices, trail, (seen, first, last), start, max_length, best)
    return best


@inner
def _search_from(
    prices: _TiltedPays, trail: _Trail, window: tuple, start: int, max_length: int, best: _Best
) -> _Best:
    seen, first, last = window
    count, level, inside, hope, tilt = 0, 0, 0.0, 0.0, 0.0
    home, began = trail.state[start], trail.clock[start]
    # Unsigned indices spare a test for negative ones in the hottest loop.
    for stop in range(np.uint64(start), np.uint64(min(start + max_length, len(trail.node) - 1))):
        node, end = np.uint64(trail.node[stop]), stop + np.uint64(1)
        last[node] = trail.clock[stop]
        if trail.previous[stop] >= start:
            inside += trail.net[stop]
        else:
            seen[count], first[node] = node, trail.clock[stop]
            count += 1
            inside -= trail.cost[stop]
            hope += prices.ceiling[level, node]
            tilt += prices.tilt[node]
        period = trail.clock[end] - began
        if period > prices.level_end[level]:
            while period > prices.level_end[level]:
                level += 1
            hope = 0.0
            for i in range(count):
                hope += prices.ceiling[level, seen[i]]
        needed = (best.value + tilt) * period
        total = inside + hope
        if total > needed and trail.state[end] == home:
            for i in range(count):
                v = seen[i]
                total += _pay(prices, v, period - last[v] + first[v]) - prices.ceiling[level, v]
                if total <= needed:
                    break
            if total > needed:
                best = _Best(total / period - tilt, start, np.int64(end))  # type: ignore[arg-type]
    return best
