"""Seeded small problems that use every feature of the model."""

import numpy as np
from hypothesis import strategies

from ihrrp_jax.model.node import Node, Shifts
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Cycle

seeds = strategies.integers(0, 2**31)


def random_payoff(rng, horizon):
    gaps = np.sort(rng.choice(horizon + 1, rng.integers(1, min(horizon, 3) + 2), replace=False))
    points = [(gap, rng.integers(-3, 12)) for gap in gaps]
    return Payoff(points, slope=rng.choice([0, 0, -0.5, -2, 0.25]))


def random_problem(seed, *, num_nodes=3, horizon=6, longest_move=3):
    """Asymmetric, with costs, missing moves and waits on some moves. A ring joins all nodes."""
    rng = np.random.default_rng(seed)
    shape = (num_nodes, num_nodes)
    has_move = (rng.random(shape) < 0.7) | np.roll(np.eye(num_nodes, dtype=bool), 1, axis=1)
    return Problem(
        [Node(f"n{v}", random_payoff(rng, horizon)) for v in range(num_nodes)],
        np.where(has_move, rng.integers(1, longest_move + 1, shape), np.inf),
        wait=rng.random(shape) < rng.choice([0, 0.5, 1]),
        move_cost=rng.integers(0, 4, shape) * rng.choice([0, 0.5]),
        wait_cost=rng.choice([0, 0.25]),
    )


def random_cycle(seed, problem, *, steps=8):
    """A random walk, led home along the ring."""
    rng = np.random.default_rng(seed)
    path = [0]
    for _ in range(rng.integers(1, steps + 1)):
        path.append(rng.choice(np.flatnonzero(problem.has_move[path[-1]])))
    while path[-1] != 0:
        path.append((path[-1] + 1) % problem.num_nodes)
    waits = rng.integers(0, 4, len(path) - 1) * problem.can_wait[path[:-1], path[1:]]
    return Cycle(path[:-1], waits)


def random_shift_problem(seed, *, num_sites=3, pattern_days=2, horizon=4, shift_length=14):
    """With days, opening hours, missing moves and no triangle inequality."""
    rng = np.random.default_rng(seed)
    nodes = [Node("depot")]
    for v in range(num_sites):
        days = np.flatnonzero(rng.random(pattern_days) < 0.7) if rng.random() < 0.3 else None
        hours = np.sort(rng.integers(0, shift_length, 2)) if rng.random() < 0.3 else None
        nodes.append(Node(f"s{v}", random_payoff(rng, horizon), days=days, open=hours))
    shape = (len(nodes), len(nodes))
    crews = rng.integers(0, 3, pattern_days)
    crews[rng.integers(pattern_days)] = rng.integers(1, 3)
    return Problem(
        nodes,
        np.where(rng.random(shape) < 0.85, rng.integers(1, 9, shape), np.inf),
        move_cost=rng.integers(0, 6, shape) * 0.5,
        depot="depot",
        shifts=Shifts(length=shift_length, crews=crews),
    )
