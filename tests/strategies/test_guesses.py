"""How well the next visit can be guessed."""

import numpy as np
import pytest
from hypothesis import given, settings

import ihrrp_jax as ir
from tests.random_problems import seeds
from tests.rfm.test_sparse import twins

THREE_NODES = ir.Problem([ir.Node(name) for name in "abc"], np.ones((3, 3), int))


@pytest.mark.slow
@settings(max_examples=8)
@given(seed=seeds)
def test_a_guesser_who_studies_a_long_walk_does_as_well(seed):
    problem, _, strategy = twins(seed)
    states, nodes, waits = map(np.asarray, ir.sample_walk(problem, strategy, 0, length=400_000))
    clock = np.append(0, np.cumsum(problem.time[nodes[:-1], nodes[1:]] + waits))
    rates = ir.score(problem, strategy).visit_rates
    for node, chance in enumerate(ir.guess_chances(problem, strategy, window=0.3)):
        gaps, left = np.diff(clock[nodes == node]), states[nodes == node][:-1]
        span = np.ones(int(np.ceil(0.3 / rates[node])))
        hits = sum(np.convolve(np.bincount(gaps[left == s]), span).max() for s in set(left))
        assert chance == pytest.approx(hits / len(gaps), abs=0.01)


def test_a_cycle_is_guessed_though_its_gaps_differ():
    cycle = ir.Strategy.from_cycle(THREE_NODES, ir.Cycle([0, 1, 0], [10**9, 0, 5]))
    assert ir.guess_chances(THREE_NODES, cycle) == (1, 1, None)


def test_bits_that_are_spent_elsewhere_protect_no_node():
    strategy = ir.Strategy([0, 1, 2], [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]])
    assert ir.score(THREE_NODES, strategy).entropy == pytest.approx(0.5)
    assert ir.guess_chances(THREE_NODES, strategy) == pytest.approx((1, 0.5, 0.5))


def test_pure_chance_is_guessed_about_as_often_as_the_window_is_wide():
    strategy = ir.Strategy([0], [[1]], linger=[[0.999]])
    assert ir.guess_chances(THREE_NODES, strategy)[0] == pytest.approx(1 - 0.999**100)


def test_a_node_that_is_all_but_never_visited_gets_no_figure():
    strategy = ir.Strategy([0, 1], [[1 - 1e-12, 1e-12], [1, 0]])
    assert ir.guess_chances(THREE_NODES, strategy) == (pytest.approx(1), None, None)
