"""Walks, the value of a cycle, and the best cycle of a walk."""

import jax
import numpy as np
import pytest
from hypothesis import given

from ihrrp_jax.model.scenarios import grid_problem, two_node_problem
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.cycles import cycle_value
from ihrrp_jax.rfm.walks import sample_walk
from ihrrp_jax.training.best_cycle import CycleFinder
from scripts.benchmarks.baselines import printed_best_value
from tests.random_problems import random_cycle, random_problem, seeds
from tests.rfm.cases import drawn_walk, one_shape_problem


@pytest.mark.slow
@given(seed=seeds)
def test_cycle_value_ignores_rotation_repetition_and_padding(seed):
    problem = one_shape_problem(seed)
    cycle = random_cycle(seed, problem)
    variants = [cycle, cycle.rotated(len(cycle) // 2), Cycle(cycle.stops * 2, cycle.waits * 2)]
    stops = np.array([[*c.stops, *[-1] * (24 - len(c))] for c in variants])
    waits = np.array([[*c.waits, *[5] * (24 - len(c))] for c in variants])
    values = jax.vmap(cycle_value, (None, 0, 0))(problem, stops, waits)
    np.testing.assert_allclose(values, score(problem, cycle).value, atol=1e-12)


def test_a_cycle_that_breaks_a_rule_is_nan():
    problem = two_node_problem()
    assert cycle_value(problem, Cycle([0, 0, 1], [0, 7, 0])) == pytest.approx(1.2)
    for stops, waits in ([0, 2, 1], [0, 0, 0]), ([0, 0, 1], [0, -1, 0]), ([0, -1, 1], [0, 0, 0]):
        assert np.isnan(cycle_value(problem, stops, waits))


@given(seed=seeds)
def test_the_incremental_search_equals_the_printed_one(seed):
    rng = np.random.default_rng(seed)
    is_grid = seed % 3 == 0
    problem = grid_problem(1) if is_grid else random_problem(seed, num_nodes=5, horizon=25)
    walk = drawn_walk(rng, problem, 300, 400 if is_grid else 3)
    longest = int(rng.integers(3, 60))
    cycle, value = CycleFinder(problem).best_cycle(*walk, max_length=longest)
    assert value == pytest.approx(printed_best_value(problem, *walk, longest), abs=1e-10)
    assert value == pytest.approx(score(problem, cycle).value, abs=1e-10)
    assert len(cycle) <= longest


@pytest.mark.slow
def test_walks_keep_to_the_strategy_under_vmap():
    chances = np.array([[0, 0.25, 0.75], [1, 0, 0], [0.5, 0.5, 0]])
    strategy = Strategy([0, 0, 1], chances, waits=2 * (chances == 1), linger=0.8 * (chances == 1))
    keys = jax.random.split(jax.random.key(0), 2)
    walks = jax.vmap(lambda key: sample_walk(two_node_problem(), strategy, key, start=0))(keys)
    states, waits = np.asarray(walks.states[0]), np.asarray(walks.waits[0])
    counts = np.zeros((3, 3))
    np.add.at(counts, (states[:-1], states[1:]), 1)
    assert not counts[chances == 0].any()
    np.testing.assert_allclose(counts / counts.sum(axis=1, keepdims=True), chances, atol=0.01)
    assert waits[states[:-1] == 1].mean() == pytest.approx(2 + 4, abs=0.1)
    assert (states != walks.states[1]).any()
