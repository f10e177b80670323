"""Problems and strategies that several test files use."""

import numpy as np

from ihrrp_jax.model.node import Node
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.strategy import Strategy
from tests.random_problems import random_problem

FIGURE_1B = Strategy([0, 1], [[0.916, 0.084], [1, 0]])
HORIZON = 6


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
