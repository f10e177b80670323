"""Sites in a few towns, with mixed periods and alike crews."""

import numpy as np

from ihrrp_jax import Node, Payoff, Problem, Shifts


def town_problem(num_sites):
    rng = np.random.default_rng(num_sites)
    centres = rng.uniform(-40, 40, (6, 2))
    x, y = np.vstack([[0, 0], rng.choice(centres, num_sites) + rng.normal(0, 4, (num_sites, 2))]).T
    driving = np.ceil(np.hypot(x[:, None] - x, y[:, None] - y))
    nodes = [Node("depot")]
    for v, every in enumerate(rng.choice([7, 14], num_sites)):
        nodes.append(Node(f"s{v}", Payoff([(every, 0)], slope=-10_000), service=12))
    time = np.maximum(driving + np.array([[node.service] for node in nodes]), 1)
    shifts = Shifts(length=480, crews=[num_sites // 130 + 1] * 5 + [0, 0])
    return Problem(nodes, time, move_cost=driving, depot="depot", shifts=shifts)
