"""Any route can be timed, and tells each rule that it breaks."""

from itertools import product

import numpy as np
import pytest

from ihrrp_jax.model.best_times import best_times
from ihrrp_jax.model.fleet import Crew, Fleet
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.route_times import Rule, route_times
from ihrrp_jax.model.schedule import Route


def rules_of(nodes, time, **crew):
    fleet = Fleet([Crew("Van", start="Yard", **crew)])
    return FleetRules.of(Problem([Node("Yard"), *nodes], time, shifts=fleet))


def test_every_violation_is_listed_with_its_stop_and_amount():
    nodes = [Node("a", open=(0, 12), load=4), Node("b", days=[1], needs=["gas"], load=4)]
    crew = {"hours": (5, 30), "longest": 20, "days": [1], "capacity": 7, "returns_empty": True}
    nodes.append(Node("tip", unload=True))
    rules = rules_of(nodes, np.full((4, 4), 10), break_length=3, break_window=(8, 9), **crew)
    times = route_times(rules, Route(0, [1, 2], leave=4), 0, [(4,), (8,)])
    assert (times.starts, times.back) == ([14, 24], 34)
    assert set(times.violations) == {
        *((Rule.WORKDAY, None, 0), (Rule.LEAVING, None, 1), (Rule.HOURS, 0, 2)),
        *((Rule.SKILL, 1, 0), (Rule.DAYS, 1, 0), (Rule.CAPACITY, 1, 1), (Rule.RETURN, 2, 4)),
        *((Rule.LONGEST_DUTY, None, 10), (Rule.BREAK, None, 3), (Rule.RETURNS_EMPTY, None, 0)),
    }
    rested = route_times(rules, Route(0, [3], break_after=1), 1)
    assert (Rule.BREAK_WINDOW, 1, 6) in rested.violations


@pytest.mark.parametrize("seed", range(4))
def test_the_best_times_keep_the_rules_whenever_any_times_do(seed):
    rng, outcomes = np.random.default_rng(seed), set()
    for _ in range(60):
        hours = np.sort(rng.integers(0, 45, (3, 4))).reshape(3, 2, 2).tolist()
        nodes = [Node(f"s{i}", service=1, hours=[own] * 7) for i, own in enumerate(hours)]
        window = np.sort(rng.integers(0, 40, 2)).tolist()
        crew = {"longest": int(rng.integers(12, 45)), "time_cost": int(rng.integers(2))}
        time = rng.integers(2, 7, (4, 4))
        rules = rules_of(nodes, time, hours=(0, 50), break_length=4, break_window=window, **crew)
        ways = product(range(50), [None, 0, 1, 2, 3])
        routes = (Route(0, [1, 2, 3], leave=leave, break_after=after) for leave, after in ways)
        is_possible = any(not route_times(rules, route, 0).violations for route in routes)
        assert is_possible == (not best_times(rules, Route(0, [1, 2, 3]), 0).violations)
        outcomes.add(is_possible)
    assert outcomes == {True, False}
