"""Problems that are small enough to solve exactly, and on which cuts are needed."""

import numpy as np

from ihrrp_jax.model.node import Node
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem


def clustered_problem(seed):
    """Three close machines with unlike periods, and a depot further off that is due often."""
    rng = np.random.default_rng(seed)
    due = Payoff([(rng.integers(7, 11), 0)], slope=rng.choice([-20, -1, 0]))
    nodes = [Node("depot", due)]
    for v, every in enumerate(rng.choice([8, 10, 12, 15, 16], 3)):
        pay = rng.integers(10, 30)
        nodes.append(Node(f"m{v}", Payoff.pro_rata(every=every, pay=pay, late_fee=pay / 4)))
    time = np.ones((4, 4), dtype=int)
    time[0, 1:], time[1:, 0] = rng.integers(2, 4, (2, 3))
    wait = rng.random((4, 4)) < rng.choice([0.3, 1])
    return Problem(nodes, time, wait=wait, move_cost=time, wait_cost=rng.choice([0, 0.1]))
