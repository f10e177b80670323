"""Algorithm 1 as a pure function."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from hypothesis import given, settings

import ihrrp_jax as ir
from ihrrp_jax.rfm.precision import enable_x64
from tests.random_problems import seeds
from tests.rfm.cases import one_shape_problem, one_way_problem

TWO_NODES, KEY = ir.two_node_problem(), jax.random.key(0)


@settings(max_examples=10)
@given(seed=seeds)
def test_the_result_is_one_strategy_and_a_warm_start_goes_on_from_it(seed):
    problem = one_shape_problem(seed)
    start = tuple(np.random.default_rng(seed).normal(size=(2, 6, 6)))
    first = ir.train(problem, KEY, logits=start, steps=10)
    assert first.value == pytest.approx(ir.evaluate(problem, first.strategy), abs=1e-9)
    assert first.value == pytest.approx(float(first.history.max()), abs=1e-9)
    again = ir.Strategy.from_logits(problem, first.logits)
    assert first.value == pytest.approx(ir.evaluate(problem, again), abs=1e-9)
    second = ir.train(problem, KEY, logits=first.logits, steps=10)
    assert second.history[0] == pytest.approx(float(first.value), abs=1e-9)


def test_optimize_takes_the_same_steps_from_the_same_start():
    start = np.random.default_rng([7, 0]).uniform(-0.5, 0.5, (2, 2, 2))
    trained = ir.train(TWO_NODES, KEY, logits=tuple(start))
    optimized = ir.optimize(TWO_NODES, seed=jax.random.key(7), restarts=1)
    assert optimized.seed == 7
    np.testing.assert_allclose(trained.history, optimized.history[0], rtol=1e-9)
    assert trained.strategy == ir.Strategy.from_logits(TWO_NODES, *trained.logits)
    assert trained.history[0] == pytest.approx(
        ir.evaluate(TWO_NODES, ir.Strategy.from_logits(TWO_NODES, *start))
    )


def test_a_seed_is_its_key_in_either_style():
    keys = (3, jax.random.key(3), jax.random.PRNGKey(3), KEY)
    values = [float(ir.train(TWO_NODES, key).history[0]) for key in keys]
    assert values[0] == values[1] == values[2] != values[3]


def test_a_loss_on_the_gaps_is_trained():
    def shortest_gaps(weight):
        def loss(strategy):
            return -weight * ir.return_times(TWO_NODES, strategy, "u")[2]

        found = ir.train(TWO_NODES, KEY, extra_loss=loss, logits=np.zeros((2, 2)))
        return ir.return_times(TWO_NODES, found.strategy, "u")[2], found

    chances, found = jax.vmap(shortest_gaps)(jnp.array([0.0, 5.0]))
    np.testing.assert_allclose(chances, [0.084, 1], atol=0.01)
    assert found.value[0] > 1.3 > found.value[1]
    assert found.strategy.linger is None


def test_it_keeps_to_the_best_region_and_its_logits_say_so():
    problem = one_way_problem()
    found = jax.jit(lambda problem: ir.train(problem, KEY, steps=2))(problem)
    assert found.value == pytest.approx(3)
    assert ir.Strategy.from_logits(problem, *found.logits) == found.strategy
    assert np.isfinite(found.logits.move).all()


def test_linger_logits_may_be_one_whole_number():
    assert (ir.Strategy.from_logits(TWO_NODES, [[0, 1], [1, 0]], 0).linger == 0.5).all()


def test_a_dead_end_gets_no_chance():
    problem = ir.Problem([ir.Node("a", ir.Payoff([(1, 2)])), ir.Node("b")], [[1, 1], [None, None]])
    for build in (ir.Strategy.from_logits, jax.jit(ir.Strategy.from_logits)):
        assert ir.evaluate(problem, build(problem, np.zeros((2, 2)))) == 2


def test_single_precision_and_memory():
    with enable_x64(False):
        found = ir.train(ir.grid_problem(1), 0, memory=2, optimizer=optax.adam(0.3, 0.8, 0.7))
    assert (found.value.dtype, len(found.strategy.nodes)) == (np.float32, 10)
    assert found.value == pytest.approx(ir.evaluate(ir.grid_problem(1), found.strategy), abs=0.02)
    assert found.value > found.history[0] + 1


def test_a_run_that_diverges_returns_its_best_step():
    found = ir.train(TWO_NODES, KEY, learning_rate=1e308)
    assert np.isnan(found.history[1:]).all()
    assert found.value == pytest.approx(float(found.history[0]))


def test_a_derivative_through_it_is_refused():
    def priced(pay):
        return ir.Problem([ir.Node("a", ir.Payoff([(1, pay)]))], [[2]])

    with pytest.raises(ir.InputError, match="stop_gradient"):
        jax.grad(lambda pay: ir.train(priced(pay), KEY).value)(1.0)
    with pytest.raises(ir.InputError, match="stop_gradient"):
        jax.grad(lambda rate: ir.train(priced(1), KEY, optimizer=optax.sgd(rate)).value)(1.0)

    def as_told(pay):
        strategy = ir.train(jax.lax.stop_gradient(priced(pay)), KEY, steps=1, logits=[[0]]).strategy
        return ir.strategy_value(priced(pay), strategy)

    assert jax.grad(as_told)(1.0) == pytest.approx(0.5)


@pytest.mark.parametrize(
    "options",
    [
        {"key": "a"},
        {"key": np.arange(3)},
        {"key": jax.random.split(KEY)},
        {"steps": 0},
        {"memory": 0},
        {"memory": 2, "logits": np.zeros((2, 2))},
        {"logits": np.zeros((3, 3))},
        {"logits": np.zeros((2, 3))},
        {"logits": "zeros"},
        {"extra_loss": 1.0},
        {"extra_loss": lambda strategy: strategy.probabilities},
        {"logits": {"move": 1, "linger": 2}},
        {"extra_loss": lambda strategy: None},
        {"optimizer": lambda rate: 3},
        {"optimizer": "adam"},
        {"learning_rate": -1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ir.InputError, match=next(iter(options))):
        ir.train(TWO_NODES, **{"key": KEY} | options)


def test_a_sharp_payoff_does_not_fool_the_estimate():
    """On a blurred window, a punctual strategy is paid for the ripple beside the edge."""
    window = ir.Payoff([(1999, 0), (2000, 2000), (2100, 2000), (2101, 0)])
    problem = ir.Problem([ir.Node("a", window), ir.Node("b", window)], [[2200, 1020], [1020, 2200]])
    fixed, refined = (ir.train(problem, KEY, evaluator="estimate", points=n) for n in (48, None))
    assert abs(fixed.history.max() / fixed.value - 1) > 0.05
    assert refined.history.max() == pytest.approx(float(refined.value), rel=0.01)
    assert ir.estimate_value(problem, refined.strategy) == pytest.approx(
        float(refined.value), rel=0.01
    )
