"""How well each node's next visit can be guessed. High entropy alone does not protect a node."""

import math

import numpy as np

from ihrrp_jax.model import checks
from ihrrp_jax.model.problem import Problem, checked_problem
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.chain import numpy_chain
from ihrrp_jax.runtime.kernel import kernel
from ihrrp_jax.training.exact_parts import ScanMoves, scan_moves, shares
from ihrrp_jax.training.scoring import best_component, is_cycle

_WORK = 4e9  # Times times moves, for all nodes together: a few seconds.
_MOST_CELLS = 2**25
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
    found: list[float | None] = [None] * problem.num_nodes
    times_left = int(_WORK / len(moves.target))
    for node in np.argsort(-visits, kind="stable").tolist():
        if _USUAL_GAPS * (share @ chain.mean_time()) > times_left * visits[node]:
            break
        gap = share @ chain.mean_time() / visits[node]
        last = int(min(times_left, max(10 * _USUAL_GAPS * gap, times_left / len(visits))))
        width, memory = max(math.ceil(window * gap - 1e-9), 1), min(int(moves.time.max()), last) + 1
        own = np.flatnonzero(nodes == node)
        if memory * len(nodes) + width * len(own) <= _MOST_CELLS:
            weights = share[own] / visits[node]
            chance, times = _best_guess(moves, own, weights, width, memory, last)
            found[node], times_left = min(chance, 1.0) if times < last else None, times_left - times
    return tuple(found)


@kernel
def _best_guess(
    moves: ScanMoves, own: np.ndarray, weights: np.ndarray, width: int, memory: int, last: int
) -> tuple[float, int]:
    """Go up the time to the next visit until no later span can beat the best, or to `last`."""
    size = len(moves.first) - 1
    # By time, in a ring, and state: the chance that it is so long from arriving there to a visit.
    arriving, recent = np.zeros((memory, size)), np.zeros((width, len(own)))
    waiting, go = np.zeros(len(moves.target)), 1 / (1 + moves.linger)
    in_span, best, later = np.zeros(len(own)), np.zeros(len(own)), np.ones(len(own))
    for state in own:
        arriving[0, state] = 1
    for time in range(1, last):
        row = time % memory
        for state in range(size):
            total = 0.0
            for i in range(moves.first[state], moves.first[state + 1]):
                if moves.time[i] <= time:
                    ahead = arriving[row - moves.time[i], moves.target[i]]  # Negative rows wrap.
                    waiting[i] = (ahead + moves.linger[i] * waiting[i]) * go[i]
                    waiting[i] = waiting[i] if waiting[i] > _TINY else 0.0
                    total += moves.probability[i] * waiting[i]
            arriving[row, state] = total
        doubt = 0.0
        for k, state in enumerate(own):
            chance, arriving[row, state] = arriving[row, state], 0.0
            in_span[k] += chance - recent[time % width, k]
            recent[time % width, k], later[k] = chance, later[k] - chance
            best[k] = max(best[k], in_span[k])
            doubt += weights[k] * max(later[k] + in_span[k] - best[k], 0.0)
        if doubt < _DOUBT:
            return (weights * best).sum(), time
    return 0.0, last
