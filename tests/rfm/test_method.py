"""The paper's whole method as one function, and what a GPU would run of it."""

import re
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import export

import ihrrp_jax as ir
from ihrrp_jax.rfm.precision import enable_x64
from tests.random_problems import random_problem
from tests.rfm.cases import one_way_problem, pick

pytestmark = pytest.mark.slow

TWO_NODES, KEYS = ir.two_node_problem(), jax.random.split(jax.random.key(0), 4)
SHORT = {"walk_length": 1_000, "longest": 30}


def nested(function):
    by_rate = jax.vmap(
        lambda problem, key, rate: function(problem, key, learning_rate=rate), (None, None, 0)
    )
    return jax.jit(jax.vmap(jax.vmap(by_rate, (None, 0, None)), (0, None, None)))


def assert_same(found, expected):
    jax.tree.map(partial(np.testing.assert_allclose, rtol=1e-7, atol=1e-9), found, expected)


def test_one_call_over_problems_restarts_and_rates_gives_what_single_calls_give():
    """The single calls are on the bare problems, of which the stack pads the first."""
    problems, rates = [TWO_NODES, random_problem(3), random_problem(4)], jnp.array([0.1, 0.4])
    method = partial(ir.paper_method, steps=12, **SHORT)
    found = jax.device_get(nested(method)(ir.stack_problems(problems), KEYS, rates))
    for place in np.ndindex(3, 4, 2):
        problem, one = problems[place[0]], pick(found, place)
        alone = method(problem, KEYS[place[1]], learning_rate=float(rates[place[2]]))
        for name in ("value", "history", "cycle_history"):
            assert_same(getattr(one, name), getattr(alone, name))
        assert one.cycle.value == np.nanmax(one.cycle_history)
        assert one.cycle.value == pytest.approx(ir.evaluate(problem, one.cycle.to_cycle()))
        assert one.value == pytest.approx(ir.evaluate(problem, one.strategy))
    assert found.cycle.value[0].max() == pytest.approx(1.9)


def test_it_trains_as_train_does_and_goes_on_exactly():
    whole = ir.paper_method(TWO_NODES, KEYS[0], steps=24, **SHORT)
    first = ir.paper_method(TWO_NODES, KEYS[0], steps=12, **SHORT)
    second = ir.paper_method(TWO_NODES, KEYS[0], steps=12, state=first.state, **SHORT)
    assert_same(whole[:4], tuple(ir.train(TWO_NODES, KEYS[0], steps=24)))
    assert_same((second.state, second.cycle), (whole.state, whole.cycle))
    assert_same(np.append(first.cycle_history, second.cycle_history), whole.cycle_history)
    with pytest.raises(ir.InputError, match="longest is 300"):
        ir.paper_method(TWO_NODES, KEYS[0], state=first.state)
    with pytest.raises(TypeError, match="restarts"):
        ir.paper_method(TWO_NODES, KEYS[0], restarts=3)


def test_a_start_is_walked_in_its_best_component():
    problem = one_way_problem()
    start = ir.Strategy([0, 3, 1, 2], [1, 1, 1, 1], moves=[(0, 2), (1, 1), (2, 3), (3, 2)])
    found = ir.paper_method(problem, 0, start=start, steps=1, walk_length=9, longest=4)
    assert set(found.cycle.to_cycle().stops) == {1, 2} and found.cycle.value == pytest.approx(3)


@pytest.mark.parametrize("is_sparse", [False, True])
def test_a_walk_in_pieces_is_the_walk_in_turn(monkeypatch, is_sparse):
    """Its chain has a period, so that walks from different states never meet."""
    chances = np.random.default_rng(0).random((6, 6)) * (np.add.outer(range(6), range(6)) % 2)
    strategy = ir.Strategy([0, 1] * 3, chances / chances.sum(axis=1, keepdims=True))
    walk = partial(
        ir.sample_walk, TWO_NODES, strategy.to_sparse() if is_sparse else strategy, 0, start=3
    )
    in_turn = walk(length=1_000)
    monkeypatch.setattr(jax.lax, "platform_dependent", lambda *given, cpu, default: default(*given))
    with jax.numpy_rank_promotion("warn"):  # Any other setting has it traced again.
        assert_same(walk(length=1_000), in_turn)


def test_the_new_functions_lower_for_cuda_with_no_callback_and_no_long_loop():
    def everything(problem, key, learning_rate):
        def objective(strategy):
            hits = ir.hitting_times(problem, strategy, horizon=20)
            spread = ir.gap_moments(problem, strategy).variance[0]
            return ir.site_values(problem, strategy).min() + hits.mean() - spread

        found = ir.paper_method(problem, key, learning_rate=learning_rate)
        return found, jax.grad(objective)(found.strategy)

    with enable_x64(False):
        stack = ir.stack_problems([ir.grid_problem(1), TWO_NODES])
        exported = export.export(nested(everything), platforms=["cuda"])(stack, KEYS, jnp.ones(2))
    text = re.sub(r"#loc.*", "", exported.mlir_module())  # The places name this test.
    assert "callback" not in text and "lapack" not in text and "f64" not in text
    turns = [
        int(re.search(rf"{limit} = stablehlo.constant dense<(\d+)>", function)[1])
        for function in text.split("func.func")
        for limit in re.findall(r"cond \{\s+%\w+ = stablehlo.compare +LT, %\w+, (%c\w*)", function)
    ]
    assert max(turns) == 317  # The root of the walk's length.
