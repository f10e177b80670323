"""The plain versions that the tuned code is measured against. The tests check that they agree."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numba
import numpy as np
from jax import lax
from jaxtyping import Array

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.strategy import Strategy


def plain_value_function(problem: Problem) -> Callable[[Strategy], Array]:
    """The value of a memoryless strategy by the scan over age, left to automatic differentiation.

    Nodes are grouped by horizon, the scan keeps a ring of ages, and blocks of steps are
    checkpointed so that the gradient fits in memory.
    """
    time, size = np.maximum(problem.time, 1), problem.num_nodes
    payoffs = [problem.payoffs.of(v) for v in range(size)]
    ring = problem.longest_move + 1

    def group_gains(moves: Array, linger: Array, horizon: int) -> tuple[np.ndarray, Array]:
        members = np.flatnonzero(np.array(problem.horizons) == horizon)
        block = math.isqrt(horizon) + 1
        ages = np.arange(block * math.ceil((horizon + 1) / block))[::-1]
        gains = np.stack([payoffs[v](ages) - payoffs[v].slope * ages for v in members], axis=1)
        is_own = np.arange(size)[:, None] == members[None, :]

        def step(carry: tuple, now: tuple) -> tuple[tuple, None]:
            (worth, lingering), (age, excess) = carry, now
            ahead = worth[(age + time) % ring, np.arange(size)[None, :]]
            lingering = (1 - linger[..., None]) * ahead + linger[..., None] * lingering
            leaving = (moves[..., None] * lingering).sum(axis=1)
            here = jnp.where(is_own & (age > 0), excess[None, :], leaving)
            return (worth.at[age % ring].set(here), lingering), None

        start = (jnp.zeros((ring, size, len(members))), jnp.zeros((size, size, len(members))))
        blocks = (ages.reshape(-1, block), (gains - gains[:1]).reshape(-1, block, len(members)))
        run_block = jax.checkpoint(lambda carry, part: lax.scan(step, carry, part))
        (worth, _), _ = lax.scan(run_block, start, blocks)
        return members, gains[0] + worth[0, members, np.arange(len(members))]

    def value(strategy: Strategy) -> Array:
        moves, linger = jnp.asarray(strategy.probabilities), jnp.asarray(strategy.linger)
        share = jnp.linalg.solve((jnp.eye(size) - moves + 1).T, jnp.ones(size))
        groups = [group_gains(moves, linger, horizon) for horizon in set(problem.horizons)]
        gain = sum((share[members] * gains).sum() for members, gains in groups)
        flow, wait = share[:, None] * moves, linger / (1 - linger)
        cost = (flow * (problem.move_cost + problem.wait_cost * wait)).sum()
        return (gain - cost) / (
            flow * (time.astype(float) + wait)
        ).sum() + problem.payoffs.slopes.sum()

    return value


def printed_best_value(
    problem: Problem, states: np.ndarray, nodes: np.ndarray, waits: np.ndarray, max_length: int
) -> float:
    """Algorithm 2 with every cycle evaluated in full, compiled, with payoffs in a table."""
    states, nodes, waits = (np.array(array, np.int64) for array in (states, nodes, waits))
    ages = np.arange(max(problem.horizons) + 1)
    pays = np.stack([problem.payoffs.of(v)(ages) for v in range(problem.num_nodes)])
    times = problem.time[nodes[:-1], nodes[1:]] + waits
    costs = problem.move_cost[nodes[:-1], nodes[1:]] + problem.wait_cost * waits
    return _printed(states, nodes, times, costs, pays, problem.payoffs.slopes, max_length)


@numba.njit
def _printed(
    states: np.ndarray,
    nodes: np.ndarray,
    times: np.ndarray,
    costs: np.ndarray,
    pays: np.ndarray,
    slopes: np.ndarray,
    max_length: int,
) -> float:
    best, horizon = -np.inf, pays.shape[1] - 1
    first, last = np.empty(len(slopes), np.int64), np.empty(len(slopes), np.int64)
    for end in range(1, len(states)):
        for start in range(max(end - max_length, 0), end):
            if states[start] != states[end]:
                continue
            last[:] = -1
            total, clock, penalty = 0.0, 0, 0.0
            for i in range(start, end):
                v = nodes[i]
                if last[v] < 0:
                    first[v] = clock
                else:
                    gap = clock - last[v]
                    total += pays[v, min(gap, horizon)] + slopes[v] * max(gap - horizon, 0)
                last[v] = clock
                total, clock = total - costs[i], clock + times[i]
            for v in range(len(slopes)):
                if last[v] < 0:
                    penalty += slopes[v]
                else:
                    gap = clock + first[v] - last[v]
                    total += pays[v, min(gap, horizon)] + slopes[v] * max(gap - horizon, 0)
            best = max(best, penalty + total / clock)
    return best
