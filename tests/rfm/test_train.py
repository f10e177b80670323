"""Algorithm 1 as a pure function."""

import pickle
from functools import partial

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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_seed_is_its_key_in_either_style():
    keys = (3, jax.random.key(3), jax.random.PRNGKey(3), KEY)
    values = [float(ir.train(TWO_NODES, key).history[0]) for key in keys]
    assert values[0] == values[1] == values[2] != values[3]


@pytest.mark.slow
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


@pytest.mark.slow
def test_it_keeps_to_the_best_region_and_its_logits_say_so():
    problem = one_way_problem()
    found = jax.jit(lambda problem: ir.train(problem, KEY, steps=2))(problem)
    assert found.value == pytest.approx(3)
    assert ir.Strategy.from_logits(problem, *found.logits) == found.strategy
    assert np.isfinite(found.logits.move).all()


@pytest.mark.slow
def test_linger_logits_may_be_one_whole_number():
    assert (ir.Strategy.from_logits(TWO_NODES, [[0, 1], [1, 0]], 0).linger == 0.5).all()


@pytest.mark.slow
def test_a_dead_end_gets_no_chance():
    problem = ir.Problem([ir.Node("a", ir.Payoff([(1, 2)])), ir.Node("b")], [[1, 1], [None, None]])
    for build in (ir.Strategy.from_logits, jax.jit(ir.Strategy.from_logits)):
        assert ir.evaluate(problem, build(problem, np.zeros((2, 2)))) == 2


@pytest.mark.slow
def test_single_precision_and_memory():
    with enable_x64(False):
        found = ir.train(ir.grid_problem(1), 0, memory=2, optimizer=optax.adam(0.3, 0.8, 0.7))
    assert (found.value.dtype, len(found.strategy.nodes)) == (np.float32, 10)
    assert found.value == pytest.approx(ir.evaluate(ir.grid_problem(1), found.strategy), abs=0.02)
    assert found.value > found.history[0] + 1


@pytest.mark.slow
def test_a_run_that_diverges_returns_its_best_step():
    found = ir.train(TWO_NODES, KEY, learning_rate=1e308)
    assert np.isnan(found.history[1:]).all()
    assert found.value == pytest.approx(float(found.history[0]))


@pytest.mark.slow
def test_an_objective_is_maximised_and_reported_in_place_of_the_value():
    def worst(strategy):
        return ir.site_values(TWO_NODES, strategy).min()

    fair, usual = ir.train(TWO_NODES, KEY, objective=worst), ir.train(TWO_NODES, KEY)
    assert fair.value == pytest.approx(min(ir.score(TWO_NODES, fair.strategy).earnings))
    assert fair.value == pytest.approx(float(fair.history.max()))
    assert fair.value > worst(usual.strategy) + 0.005


SPARSE = ir.Strategy(
    [0, 1], [0.8, 0.1, 0.1, 1], moves=[(0, 0), (0, 1), (0, 1), (1, 0)], waits=[0, 0, 7, 0]
)
WINDOW = ir.Payoff([(1999, 0), (2000, 2000), (2100, 2000), (2101, 0)])
SHARP = ir.Problem(
    [ir.Node("a", WINDOW), ir.Node("b", WINDOW), ir.Node("c")],
    [[2200, 1020, 9], [1020, 2200, 9], [None] * 3],
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "start", "options"),
    [
        (SHARP, None, {"learning_rate": optax.cosine_decay_schedule(1.0, 25)}),
        (TWO_NODES, SPARSE, {"optimizer": optax.sgd(-0.1, momentum=0.9)}),
    ],
)
def test_ten_steps_and_ten_more_equal_twenty(problem, start, options):
    """The first refines its points on the way, and the second, which descends, is best first."""
    whole, first = (ir.train(problem, KEY, steps=n, start=start, **options) for n in (20, 10))
    second = ir.train(
        problem, 1, steps=10, state=pickle.loads(pickle.dumps(first)).state, **options
    )
    joined = second._replace(history=jnp.append(first.history, second.history))
    jax.tree.map(partial(np.testing.assert_allclose, rtol=1e-12), joined, whole)
    assert second.state.steps == 20
    if start is None:
        assert (first.state.ascent.points > 48).any()
        assert ir.Strategy.from_logits(problem, first.state.logits).probabilities[:, 2].max() == 0
    else:
        assert whole.history.argmax() < 10


@pytest.mark.slow
def test_a_state_goes_on_under_a_new_objective_without_its_old_best():
    def staying(level, sign, strategy):
        return level + sign * strategy.probabilities[0, 0]

    def run(level, sign, state):
        objective = jax.tree_util.Partial(staying, jnp.array(level), jnp.array(sign))
        return ir.train(TWO_NODES, KEY, objective=objective, state=state)

    first = run(9.0, 1.0, None)
    second = run(0.0, -1.0, first.state)
    assert first.value > 9.99 and second.value == second.history.max() > second.history[0]
    for message, options in {
        "another optimizer": {"optimizer": optax.sgd},
        "logits is given": {"logits": first.logits},
        "another start": {"start": SPARSE},
        "memory is 2": {"memory": 2},
    }.items():
        with pytest.raises(ir.InputError, match=message):
            ir.train(TWO_NODES, KEY, state=first.state, **options)


@pytest.mark.slow
def test_an_objective_sees_the_present_value_of_a_variable_and_compiles_only_if_that_is_new():
    traces = []

    def weighted(strategy):
        traces.append(1)
        return weight + strategy.probabilities[1] @ table + 0 * jax.random.uniform(KEY)

    options = {"objective": weighted, "steps": 1, "logits": np.zeros((2, 2))}
    for weight, table in [(1.0, np.zeros(2)), (1 + 1e-9, np.zeros(2)), (1 + 1e-9, np.ones(2))]:
        assert ir.train(TWO_NODES, KEY, **options).value == weight + table[0]
    traces.clear()
    ir.train(TWO_NODES, KEY, **options)
    assert len(traces) == 1


@pytest.mark.slow
def test_a_logit_without_a_gradient_stays_and_a_new_start_gives_its_waits():
    start = ir.Strategy([0, 1], [1, 1], moves=[(0, 1), (1, 0)], linger=[0.5, 0.5], waits=[7, 0])
    options = {"objective": lambda s: s.linger[0], "optimizer": optax.lion(0.3, weight_decay=0)}
    first = ir.train(TWO_NODES, KEY, start=start, steps=2, **options)
    assert first.state.logits.linger[0] > first.state.logits.linger[1] == 0
    other = ir.Strategy([0, 1], [1, 1], moves=start.moves, linger=[0.5, 0.5], waits=[3, 0])
    second = ir.train(TWO_NODES, KEY, start=other, state=first.state, steps=2, **options)
    assert second.strategy.waits.tolist() == [3, 0]


@pytest.mark.slow
def test_a_schedule_sets_each_step_s_rate_here_and_in_optimize():
    schedule, start = (
        optax.linear_schedule(0.5, 0, 5),
        np.random.default_rng([0, 0]).uniform(-0.5, 0.5, (2, 2, 2)),
    )
    trained = ir.train(TWO_NODES, KEY, logits=start, learning_rate=schedule, steps=8)
    history = trained.history.tolist()
    assert history[4] != pytest.approx(history[5]) and history[5] == pytest.approx(history[7])
    optimized = ir.optimize(TWO_NODES, learning_rate=schedule, restarts=1, steps=8)
    np.testing.assert_allclose(optimized.history[0], history, rtol=1e-7)  # Optax's is float32.
    with pytest.raises(ir.InputError, match="schedule"):
        ir.sweep(TWO_NODES, learning_rate=schedule)


@pytest.mark.slow
@pytest.mark.parametrize("function", [partial(ir.train, key=0), ir.optimize, ir.sweep])
def test_a_setting_that_the_optimiser_would_ignore_is_pointed_out(function):
    with pytest.raises(ir.InputError, match="learning_rate is given"):
        function(TWO_NODES, optimizer=optax.adam(0.1), learning_rate=0.3)
    with pytest.warns(UserWarning, match="beta2 has no effect"), pytest.raises(ir.InputError):
        function(TWO_NODES, optimizer=optax.adam, beta2=0.99, start_scale=-1)


@pytest.mark.slow
@jax.numpy_dtype_promotion("standard")  # JAX's own derivative of beta2 ** count mixes types.
def test_the_gradient_through_it_agrees_with_differences():
    """A missing move and a node with one move have no gradient, where Adam's root has no slope."""

    def trained(inputs):
        rate, beta2, weight, pay = inputs[:4]
        nodes = [ir.Node("a", ir.Payoff([(1, 1)])), ir.Node("b", ir.Payoff([(2, 0), (6, pay)]))]
        problem = ir.Problem(nodes, [[1, 1], [1, None]], wait=[[True, False], [True, False]])
        found = ir.train(
            problem,
            KEY,
            logits=inputs[4:].reshape(2, 2, 2),
            extra_loss=lambda strategy: weight * strategy.probabilities[0, 0] ** 2,
            learning_rate=rate,
            beta2=beta2,
            steps=4,
        )
        return found.value + found.history.mean()

    both = jax.jit(jax.value_and_grad(trained))
    inputs = np.append([0.3, 0.7, 0.8, 9], np.random.default_rng(0).normal(size=8))
    expected = [
        (both(inputs + step)[0] - both(inputs - step)[0]) / 2e-6 for step in 1e-6 * np.eye(12)
    ]
    np.testing.assert_allclose(both(inputs)[1], expected, rtol=1e-4, atol=1e-7)
    assert np.abs(expected[:5]).min() > 1e-6


@pytest.mark.slow
def test_logits_may_be_any_pair_and_in_half_precision():
    pair = jnp.array(np.random.default_rng(0).normal(size=(2, 2, 2)), jnp.bfloat16)
    expected = ir.Strategy.from_logits(TWO_NODES, *pair.astype(np.float32))
    for each in (pair, tuple(pair), list(pair)):
        assert ir.Strategy.from_logits(TWO_NODES, each) == expected
    assert ir.Strategy.from_logits(TWO_NODES, (pair[0], None)).linger is None
    assert expected.with_logits(tuple(pair)) == expected
    assert SPARSE.with_logits((np.zeros(4, np.float16), None)).probabilities[3] == 1


@pytest.mark.parametrize(
    "options",
    [
        {"key": "a"},
        {"key": np.arange(3)},
        {"key": jax.random.split(KEY)},
        {"steps": 0},
        {"learning_rate": optax.adam},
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
        {"objective": 1.0},
        {"objective": lambda strategy: strategy.probabilities[0]},
        {"state": (1, 2)},
        {"learning_rate": -1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ir.InputError, match=next(iter(options))):
        ir.train(TWO_NODES, **{"key": KEY} | options)


@pytest.mark.slow
def test_a_sharp_payoff_does_not_fool_the_estimate():
    """On a blurred window, a punctual strategy is paid for the ripple beside the edge."""
    problem = ir.Problem([ir.Node("a", WINDOW), ir.Node("b", WINDOW)], [[2200, 1020], [1020, 2200]])
    fixed, refined = (ir.train(problem, KEY, evaluator="estimate", points=n) for n in (48, None))
    assert abs(fixed.history.max() / fixed.value - 1) > 0.05
    assert refined.history.max() == pytest.approx(float(refined.value), rel=0.01)
    assert ir.estimate_value(problem, refined.strategy) == pytest.approx(
        float(refined.value), rel=0.01
    )
