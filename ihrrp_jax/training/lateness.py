"""How late a strategy is at a node, by sums that never subtract.

The paper's Proposition 1 finds this as the difference of two numbers near 1. A steep slope
multiplies the rounding of that difference until it drowns the pay.
"""

import numpy as np
from jaxtyping import Bool, Float

from ihrrp_jax.rfm.chain import Chain
from ihrrp_jax.runtime.kernel import kernel


def expected_lateness(
    chain: Chain, is_own: Bool[np.ndarray, " states"], horizon: int
) -> Float[np.ndarray, " states"]:
    """From each of a node's states, by how much the next gap is expected to pass the horizon.

    `chain` holds NumPy arrays, and is one bottom component.
    """
    probability = np.asarray(chain.probability)
    moves = probability - np.diag(probability.diagonal())
    away = np.ix_(~is_own, ~is_own)
    time_to_node = np.zeros(len(is_own))
    generator = np.diag(moves.sum(axis=1)) - moves
    time_to_node[~is_own] = np.linalg.solve(generator[away], chain.mean_time()[~is_own])

    used = origin, target = np.nonzero(probability)
    linger = np.zeros(len(origin)) if chain.linger is None else np.asarray(chain.linger)[used]
    edges = (origin.copy(), target.copy(), probability[used], np.asarray(chain.time)[used], linger)
    return _scan(edges, is_own, time_to_node, horizon)


@kernel
def _scan(edges: tuple, is_own: np.ndarray, time_to_node: np.ndarray, horizon: int) -> np.ndarray:
    """Go down the node's ages. `late[age, state]` is the lateness to expect on arriving there."""
    origin, target, probability, time, linger = edges
    late, by_move = np.zeros((horizon + 1, len(is_own))), np.empty(len(origin))
    for i in range(len(origin)):
        by_move[i] = 1 + time[i] + linger[i] + time_to_node[target[i]]
    for age in range(horizon, -1, -1):
        for i in range(len(origin)):
            arrival = age + int(time[i])
            if arrival <= horizon:
                ahead = late[arrival, target[i]]
            else:
                ahead = arrival - horizon + time_to_node[target[i]]
            by_move[i] = (ahead + linger[i] * by_move[i]) / (1 + linger[i])
            if age == 0 or not is_own[origin[i]]:
                late[age, origin[i]] += probability[i] * by_move[i]
    return late[0].copy()
