"""Problems that are small enough to solve exactly, and on which cuts are needed."""

import numpy as np

from ihrrp_jax.model.fleet import Crew, Fleet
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


def loaded_problem(seed):
    """Close sites that fill a van or two, far from the bases and the tip."""
    rng = np.random.default_rng(seed)
    days, num_sites = [(1, 4), (2, 4), (3, 3)][seed % 3]
    nodes = [Node("north"), Node("south"), Node("tip", unload=True)]
    for v in range(num_sites):
        payoff = Payoff.pro_rata(every=rng.integers(1, 4), pay=rng.integers(5, 40), late_fee=9)
        rules = {
            "load_per_day": rng.integers(1, 4) / 10,
            "load_limit": rng.integers(3, 9) / 10,
            "min_gap": 2,
            "patterns": [[day] for day in range(days)] + [range(days)] * rng.integers(2),
        }
        chosen = {key: rule for key, rule in rules.items() if rng.random() < 0.35}
        nodes.append(Node(f"s{v}", payoff, load=rng.integers(1, 7) / 10, **chosen))
    time = np.ones((len(nodes), len(nodes)), dtype=int)
    time[:3] = time[:, :3] = rng.integers(3, 5)
    crews = [
        Crew(base, start=base, hours=(0, rng.integers(12, 24)), capacity=rng.choice([0.8, 1, 1]))
        for base in ("north", "south")
    ]
    return Problem(nodes, time, move_cost=time, shifts=Fleet(crews, pattern_days=days))


def unlike_crews_problem(seed):
    """Scattered sites, a roomy van, and a small one on other days that alone has a skill."""
    rng = np.random.default_rng(seed)
    days, nodes = 2 + seed % 2, [Node("yard", unload=rng.random() < 0.5)]
    for v in range(6 - days):
        payoff = Payoff.pro_rata(every=rng.integers(1, 5), pay=rng.integers(20, 60), late_fee=9)
        rules = {
            "needs": ["gas"],
            "load_per_day": rng.integers(1, 4),
            "load_limit": rng.integers(3, 9),
            "patterns": [[0], range(1, days), range(days)],
            "days": [0, days - 1],
        }
        chosen = {key: rule for key, rule in rules.items() if rng.random() < 0.35}
        nodes.append(Node(f"s{v}", payoff, load=rng.integers(1, 4), **chosen))
    spots = rng.integers(0, 4, (len(nodes), 2))
    time = np.abs(spots[:, None] - spots[None]).sum(axis=2) + 1
    small = {"hours": (0, rng.integers(9, 16)), "days": range(1, days), "skills": ["gas"]}
    crews = [
        Crew("roomy", start="yard", hours=(0, 20), capacity=12, days=[0, rng.integers(1, days)]),
        Crew("small", start="yard", capacity=rng.integers(3, 7), **small),
    ]
    return Problem(nodes, time, move_cost=time, shifts=Fleet(crews, pattern_days=days))
