"""Problems and strategies that several test files use."""

import jax
import numpy as np

from ihrrp_jax.model.node import Node
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.strategy import Strategy
from tests.random_problems import random_problem

FIGURE_1B = Strategy([0, 1], [[0.916, 0.084], [1, 0]])
HORIZON = 6
NODES = np.arange(6) % 3
PAIRS = np.random.default_rng(0).permutation(np.argwhere(np.ones((6, 6))))
AT_PAIRS = tuple(PAIRS.T)


def one_shape_problem(seed):
    """A random problem with as many points in each payoff as the next."""
    drawn = random_problem(seed, horizon=HORIZON)
    nodes = []
    for node in drawn.nodes:
        payoff = node.payoff or Payoff([(0, 0)])
        points = [(gap, float(payoff(gap))) for gap in range(HORIZON + 1)]
        nodes.append(Node(node.name, Payoff(points, slope=payoff.slope)))
    return Problem(
        nodes,
        np.where(drawn.has_move, drawn.time, np.inf),
        wait=drawn.can_wait,
        move_cost=drawn.move_cost,
        wait_cost=drawn.wait_cost,
    )


def one_way_problem():
    """The depot leads to a rich pair of nodes, and on to a poor one. Nothing leads back."""
    pays = {"depot": 0, "rich": 6, "twin": 6, "poor": 1}
    nodes = [Node(name, Payoff([(1, pay)])) for name, pay in pays.items()]
    time = [[None, 1, None, None], [None, None, 2, 1], [None, 2, None, None], [None] * 3 + [1]]
    return Problem(nodes, time, depot="depot", wait=False)


def twins(seed, *, rare=1.0):
    """A problem, and one strategy in both forms. It may have several components."""
    problem, rng = one_shape_problem(seed), np.random.default_rng(seed)
    has_move, can_wait = (
        each[np.ix_(NODES, NODES)] for each in (problem.has_move, problem.can_wait)
    )
    weights = rng.random((6, 6)) * (rng.random((6, 6)) < rng.choice([0.1, 0.3, 0.8])) * has_move
    weights[np.arange(6), (NODES + 1) % 3 + 3 * (np.arange(6) // 3)] += 0.3
    weights[:3, 3:] *= rare
    weights[3:, :3] *= rare
    arrays = {
        "probabilities": weights / weights.sum(axis=1, keepdims=True),
        "waits": rng.integers(0, 3, (6, 6)) * can_wait,
        "linger": rng.random((6, 6)) * 0.6 * can_wait,
    }
    listed = {name: each[AT_PAIRS] for name, each in arrays.items()}
    return problem, Strategy(NODES, **arrays), Strategy(NODES, **listed, moves=PAIRS)


def drawn_walk(rng, problem, length, longest_wait):
    nodes = [0]
    for _ in range(length):
        nodes.append(rng.choice(np.flatnonzero(problem.has_move[nodes[-1]])))
    nodes = np.array(nodes)
    waits = rng.integers(0, longest_wait, length) * problem.can_wait[nodes[:-1], nodes[1:]]
    return 2 * nodes + rng.integers(0, 2, length + 1), nodes, waits


def pick(batch, place):
    return jax.tree.map(lambda leaf: leaf[place], batch)
