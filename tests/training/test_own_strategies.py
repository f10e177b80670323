"""What a researcher does with a strategy of their own: Algorithm 2, `score`, and saving it."""

import jax
import numpy as np
import pytest
from hypothesis import given

import ihrrp_jax as ir
from tests.random_problems import seeds
from tests.rfm.cases import FIGURE_1B, one_shape_problem
from tests.rfm.oracle import random_strategy

TWO_NODES, KEY = ir.two_node_problem(), jax.random.key(0)


@pytest.mark.slow
@given(seed=seeds)
def test_the_best_cycle_is_the_best_closed_stretch(seed):
    problem = one_shape_problem(seed)
    walk = ir.sample_walk(problem, random_strategy(seed, problem), jax.random.key(seed), length=30)
    states, nodes, waits = map(np.asarray, walk)
    stretches = [
        ir.evaluate(problem, ir.Cycle(nodes[a:b], waits[a:b]))
        for a in range(30)
        for b in range(a + 1, min(a + 8, 30) + 1)
        if states[a] == states[b]
    ]
    found = ir.best_cycle(problem, walk, max_length=8)
    assert ir.evaluate(problem, found) == pytest.approx(max(stretches), abs=1e-9)


@pytest.mark.slow
def test_a_walk_that_is_open_foreign_or_batched_is_refused():
    there_and_back = ir.Strategy([0, 1], [[0, 1], [1, 0]])
    walk = ir.sample_walk(TWO_NODES, there_and_back, KEY, length=4)
    with pytest.raises(ir.InputError, match="never comes back"):
        ir.best_cycle(TWO_NODES, walk, max_length=1)
    with pytest.raises(ir.InputError, match="not one that this problem allows"):
        ir.best_cycle(ir.Problem(TWO_NODES.nodes, [[1, None], [1, 1]]), walk)
    with pytest.raises(ir.InputError, match="node of the walk"):
        ir.best_cycle(ir.Problem(TWO_NODES.nodes[:1], [[1]]), walk)
    with pytest.raises(ir.InputError, match="one walk"):
        ir.best_cycle(TWO_NODES, jax.tree.map(lambda leaf: leaf[None], walk))


def test_score_gives_a_strategy_s_parts():
    parts = ir.score(TWO_NODES, FIGURE_1B)
    np.testing.assert_allclose(parts.visit_rates, np.array([1, 0.084]) / 1.084)
    np.testing.assert_allclose(parts.earnings, np.array([1, 0.84 * 0.916**8]) / 1.084)
    assert parts.value == pytest.approx(sum(parts.earnings))


@pytest.mark.slow
@given(seed=seeds)
def test_saving_changes_no_value_however_rare_a_move(tmp_path_factory, seed):
    problem, path = one_shape_problem(seed), tmp_path_factory.mktemp("saved") / "s.json"
    logits = np.random.default_rng(seed).normal(size=(2, 6, 6)) * np.array([20, 3])[:, None, None]
    strategy = ir.Strategy.from_logits(problem, *logits.astype([np.float32, np.float64][seed % 2]))
    ir.save_strategy(path, problem, strategy)
    assert ir.evaluate(problem, ir.load_strategy(path, problem)) == ir.evaluate(problem, strategy)


@pytest.mark.slow
def test_training_on_vending_machines_delivers_what_it_believes(shared):
    problem = ir.load_problem(shared / "problems" / "vending-015.json")
    training = ir.optimize(problem, steps=200, restarts=2)
    assert np.nanmax(training.history) == pytest.approx(training.value, rel=0.005)
