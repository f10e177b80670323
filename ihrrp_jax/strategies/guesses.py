"""How well each node's next visit can be guessed. High entropy alone does not protect a node."""

from typing import NamedTuple

import numpy as np

from ihrrp_jax.evaluation.exact_parts import ScanMoves, scan_moves, shares
from ihrrp_jax.evaluation.scoring import best_component, is_cycle
from ihrrp_jax.model import checks
from ihrrp_jax.model.problem import Problem, checked_problem
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.chain import numpy_chain
from ihrrp_jax.runtime.kernel import inner, kernel

_WORK = 5 * 10**8  # Time units times moves, for all batches together: under half a minute.
_BATCH, _ALIKE = 16, 3  # So many nodes are taken at once, if their mean gaps are within this ratio.
_MOST_CELLS = 2**26
_USUAL_GAPS = 3  # So many mean gaps settle the best guess, unless the gaps are very uneven.
_DOUBT = 1e-4
_TINY = 1e-200  # Smaller chances become 0, since processors are slow on the very smallest.


def guess_chances(
    problem: Problem, strategy: Strategy, *, window: float = 0.1
) -> tuple[float | None, ...]:
    """For each node, the chance that the best guess of the time of its next visit is right.

    The guesser knows the strategy, and its state at the node's last visit. A guess is a span of
    time as long as `window` times the node's mean gap. A cycle gives 1, and visits at wholly random
    times about `window`. It is None for a node that is never visited, or too seldom to work it out.

    >>> from ihrrp_jax import two_node_problem
    >>> strategy = Strategy([0, 1], [[0.75, 0.25], [1, 0]])
    >>> guess_chances(two_node_problem(), strategy)
    (0.75, 0.25)
    """
    window = checks.number(window, "window", low=0, high=1)
    best, _ = best_component(problem := checked_problem(problem), strategy)
    if is_cycle(best):
        return tuple(1.0 if node in best.nodes else None for node in range(problem.num_nodes))
    chain, nodes = numpy_chain(problem, best), np.array(best.nodes)
    share, moves = shares(chain), scan_moves(chain)
    visits = np.bincount(nodes, share, problem.num_nodes)
    gaps = share @ chain.mean_time() / np.maximum(visits, _TINY)
    found: list[float | None] = [None] * problem.num_nodes
    left, times_left = np.argsort(gaps, kind="stable"), _WORK // len(moves.target)
    while len(left := left[_USUAL_GAPS * gaps[left] < times_left]):
        batch = left[:_BATCH][gaps[left[:_BATCH]] <= _ALIKE * gaps[left[0]]]
        left, own = left[len(batch) :], np.flatnonzero(np.isin(nodes, batch))
        fair = times_left * len(batch) / (len(batch) + len(left))
        last = int(min(times_left, max(10 * _USUAL_GAPS * gaps[batch[-1]], fair)))
        width = np.maximum(np.ceil(window * gaps[nodes[own]] - 1e-9), 1).astype(np.int64)
        memory = min(int(moves.time.max()), last) + 1
        if memory * len(nodes) * _BATCH + width.max() * len(own) <= _MOST_CELLS:
            lane = (nodes[own, None] == batch[None, :]).argmax(axis=1)
            guesser = _Guesser(own, lane, share[own] / visits[nodes[own]], width)
            chances, doubts, times = _best_guesses(moves, guesser, memory, last)
            for node, chance, doubt in zip(batch, chances.tolist(), doubts, strict=False):
                found[node] = min(chance, 1.0) if doubt < _DOUBT else None
            times_left -= times
    return tuple(found)


class _Guesser(NamedTuple):
    """The states of a batch of nodes, from which a guess is made."""

    state: np.ndarray
    lane: np.ndarray  # The node's place in the batch.
    weight: np.ndarray  # Of the node's visits.
    width: np.ndarray  # Of a guess.


@kernel
def _best_guesses(
    moves: ScanMoves, guesser: _Guesser, memory: int, last: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Go up the time to the next visit until no later span can beat the best, or to `last`.

    Returns each node's chance, what later spans could still add to it, and the time reached.
    """
    size, count, lanes = len(moves.first) - 1, len(guesser.state), guesser.lane.max() + 1
    # By time, in a ring: the chance that a visit comes so long after arriving at a state.
    arriving, recent = np.zeros((memory, size, lanes)), np.zeros((guesser.width.max(), count))
    waiting, total = np.zeros((len(moves.target), lanes)), np.zeros(lanes)
    in_span, best, later = np.zeros(count), np.zeros(count), np.ones(count)
    chances, doubts, time = np.zeros(lanes), np.ones(lanes), 0
    for k in range(count):
        arriving[0, guesser.state[k], guesser.lane[k]] = 1
    while time < last and doubts.max() >= _DOUBT:
        time += 1
        _step_up(moves, time, arriving, waiting, total)
        chances[:] = doubts[:] = 0
        for k in range(count):
            cell, oldest = (
                (time % memory, guesser.state[k], guesser.lane[k]),
                time % guesser.width[k],
            )
            chance, arriving[cell] = arriving[cell], 0.0
            in_span[k] += chance - recent[oldest, k]
            recent[oldest, k], later[k], best[k] = (
                chance,
                later[k] - chance,
                max(best[k], in_span[k]),
            )
            chances[guesser.lane[k]] += guesser.weight[k] * best[k]
            doubts[guesser.lane[k]] += guesser.weight[k] * max(later[k] + in_span[k] - best[k], 0.0)
    return chances, doubts, time


@inner
def _step_up(
    moves: ScanMoves, time: int, arriving: np.ndarray, waiting: np.ndarray, total: np.ndarray
) -> None:
    row, lanes = time % len(arriving), np.uint64(len(total))
    for state in range(len(moves.first) - 1):
        for u in range(lanes):
            total[u] = 0
        for i in range(moves.first[state], moves.first[state + 1]):
            if moves.time[i] > time:
                continue
            ahead = arriving[row - moves.time[i], moves.target[i]]  # A negative row wraps round.
            if moves.linger[i]:
                linger, go, earlier = moves.linger[i], 1 / (1 + moves.linger[i]), waiting[i]
                for u in range(lanes):
                    mean = (ahead[u] + linger * earlier[u]) * go
                    earlier[u] = mean if mean > _TINY else 0.0
                ahead = earlier
            for u in range(lanes):
                total[u] += moves.probability[i] * ahead[u]
        for u in range(lanes):
            arriving[row, state, u] = total[u] if total[u] > _TINY else 0.0
