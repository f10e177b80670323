"""Builders for the paper's scenarios."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ihrrp_jax.model import checks
from ihrrp_jax.model.limits import MAX_NODES
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem

_SHIFT_MINUTES = 480
_DEPOT_PAYOFF = Payoff([(_SHIFT_MINUTES, 0)], slope=-100)
_GRID_SIDE = 12
_GRID_EDGE_MINUTES = 10
_TOWN_SIDE_MINUTES = 40


def two_node_problem() -> Problem:
    """The paper's Figure 1. The best cycle is worth 1.9."""
    nodes = [Node("v", Payoff([(1, 1)])), Node("u", Payoff([(9, 0), (10, 10)]))]
    return Problem(nodes, [[1, 1], [1, 2]], name="two-nodes")


def grid_problem(k: int, *, seed: int = 0) -> Problem:
    """The paper's S_k: a depot, `k` machines of long period and `3k` of short, on a 12 × 12 grid.

    Machines get distinct cells and a self-move takes 10 minutes, so that no time is 0.
    """
    k = checks.whole(k, "k", low=1, high=(_GRID_SIDE**2 - 1) // 4)
    centre = (_GRID_SIDE // 2, _GRID_SIDE // 2)
    free = [cell for cell in np.ndindex(_GRID_SIDE, _GRID_SIDE) if cell != centre]
    cells = np.array([centre, *_generator(seed).permutation(free)[: 4 * k]])
    long = Payoff([(5999, 0), (6000, 6000), (7800, 6000)], slope=-1)
    short = Payoff([(19, 0), (20, 1), (40, 1), (41, 0)])
    nodes = [Node("depot", _DEPOT_PAYOFF, xy=centre)]
    nodes += [Node(f"long{i}", long, xy=cells[1 + i]) for i in range(k)]
    nodes += [Node(f"short{i}", short, xy=cells[1 + k + i]) for i in range(3 * k)]
    edges = np.abs(cells[:, None] - cells[None]).sum(axis=-1)
    time = _GRID_EDGE_MINUTES * np.maximum(edges, 1)
    return Problem(nodes, time, depot="depot", name=f"grid-k{k:02}", unit="min")


def vending_problem(machines: int, *, seed: int = 0) -> Problem:
    """Vending machines in a town, in working minutes, with a depot that is due every shift.

    Pay is pro rata, lateness costs twice the rate of pay, and driving and service cost 0.5 a
    minute. Periods grow with the number of machines, so that one agent can just about keep them.
    """
    machines = checks.whole(machines, "machines", low=1, high=MAX_NODES - 1)
    rng = _generator(seed)
    xy = rng.uniform(0, _TOWN_SIDE_MINUTES, (machines + 1, 2)).round(2)
    xy[0] = _TOWN_SIDE_MINUTES / 2
    service = np.array([0, *rng.choice([10, 20, 30], machines)])
    distance = np.hypot(*(xy.T[:, :, None] - xy.T[:, None, :]))
    time = np.maximum(np.ceil(distance) + service[:, None], 1)
    relative_periods = rng.choice([2, 3, 4, 6, 10], machines)
    typical_leg = 2 * _TOWN_SIDE_MINUTES / np.sqrt(machines) + 2
    workload = np.sum((service[1:] + typical_leg) / relative_periods)
    nodes = [Node("depot", _DEPOT_PAYOFF, xy=xy[0])]
    for v, pay in enumerate(rng.choice([40, 80, 120], machines), start=1):
        every = int(np.ceil(workload * relative_periods[v - 1]))
        payoff = Payoff.pro_rata(every=every, pay=pay, late_fee=2 * pay / every)
        nodes.append(Node(f"m{v - 1}", payoff, xy=xy[v], service=service[v]))
    name = f"vending-{machines:03}"
    return Problem(nodes, time, move_cost=time / 2, depot="depot", name=name, unit="min")


def deadline_problem(deadlines: Sequence[int], time: Any = None) -> Problem:
    """Revisit every node within its deadline: the cyclic routing of the paper's Theorem 2.

    A schedule is worth 1 exactly when it meets every deadline. Each time unit late costs 1, and
    there are no waits. Without `time` every move takes 1, which is pinwheel scheduling.
    """
    listed = checks.items(deadlines, "deadlines")
    count = checks.whole(len(listed), "The number of deadlines", low=1, high=MAX_NODES)
    nodes = []
    for v, given in enumerate(listed):
        deadline = checks.whole(given, f"deadlines[{v}]", low=1)
        payoff = Payoff.pro_rata(every=deadline, pay=deadline / count, late_fee=1)
        nodes.append(Node(f"n{v}", payoff))
    time = np.ones((count, count)) if time is None else time
    return Problem(nodes, time, wait=False, name="deadlines")


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(checks.seed(seed))
