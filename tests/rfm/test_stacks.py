"""Many problems under one `vmap`, and programs that like problems share."""

from contextlib import contextmanager

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from hypothesis import given, settings
from jax import export, monitoring

import ihrrp_jax as ir
from ihrrp_jax.rfm.precision import enable_x64
from tests.random_problems import random_problem, random_shift_problem, seeds
from tests.rfm.cases import FIGURE_1B

GRIDS = [ir.grid_problem(1, seed=seed) for seed in range(3)]
COMPILED = []
monitoring.register_event_duration_secs_listener(
    lambda event, *_, **__: COMPILED.append(event) if "backend_compile" in event else None
)


@contextmanager
def compiling(*, at_all):
    before = len(COMPILED)
    yield
    assert (len(COMPILED) > before) == at_all


def of_five_nodes(seed):
    nodes = [ir.Node(f"n{v}", ir.Payoff.from_table(np.arange(7) ** 2)) for v in range(5)]
    return ir.Problem(nodes, np.random.default_rng(seed).integers(1, 4, (5, 5)), depot="n2")


@jax.jit
@jax.vmap
def everything(problem, logits):
    strategy = ir.Strategy.from_logits(problem, *logits)
    return (
        ir.strategy_value(problem, strategy),
        ir.estimate_value(problem, strategy),
        ir.invariant_distribution(problem, strategy),
        ir.return_times(problem, strategy, 1, horizon=9),
        ir.sample_walk(problem, strategy, jax.random.key(0), length=40),
        strategy,
    )


@pytest.mark.slow
@settings(max_examples=8)
@given(seed=seeds)
def test_padded_problems_give_what_they_give_alone(seed):
    problems = [random_problem(seed), random_problem(seed + 1, num_nodes=2), of_five_nodes(seed)]
    logits = np.random.default_rng(seed).normal(size=(3, 2, 10, 10))
    found = jax.device_get(everything(ir.stack_problems(problems), logits))
    for i, problem in enumerate(problems):
        value, estimate, shares, gaps, walk, padded = jax.tree.map(lambda leaf, i=i: leaf[i], found)
        size = 2 * problem.num_nodes
        alone = ir.Strategy.from_logits(problem, *logits[i, :, :size, :size])
        assert value == pytest.approx(ir.evaluate(problem, alone), abs=1e-9)
        assert value == pytest.approx(ir.evaluate(problem, padded), abs=1e-9)
        assert estimate == pytest.approx(value, abs=1e-4)
        np.testing.assert_allclose(
            shares[:size], ir.invariant_distribution(problem, alone), atol=1e-12
        )
        np.testing.assert_allclose(gaps, ir.return_times(problem, alone, 1, horizon=9), atol=1e-12)
        assert problem.has_move[walk.nodes[:-1], walk.nodes[1:]].all()
    assert found[4].nodes[2, 0] == 2


@pytest.mark.slow
def test_a_padded_strategy_is_valued_and_saved_on_its_own_problem(tmp_path):
    problem = ir.two_node_problem()
    padded = ir.Strategy([0, 1, 2], np.pad(FIGURE_1B.probabilities, (0, 1)))
    assert ir.strategy_value(problem, padded) == pytest.approx(ir.evaluate(problem, FIGURE_1B))
    ir.save_strategy(tmp_path / "s.json", problem, padded)
    assert ir.load_strategy(tmp_path / "s.json", problem) == FIGURE_1B
    with pytest.raises(ir.InputError, match="state 2 sum to 0"):
        ir.Strategy([0, 1, 2], [[0, 1, 0], [0, 0, 1], [0, 0, 0]])


@pytest.mark.slow
def test_stacks_of_a_chosen_size_are_alike_and_tell_their_real_nodes():
    lonely = ir.Problem([ir.Node("a"), ir.Node("cut off")], [[1, None], [None, None]])
    small, large = (
        ir.stack_problems([each], num_nodes=6, horizon=7_800) for each in (lonely, GRIDS[0])
    )
    assert jax.tree.map(np.shape, small) == jax.tree.map(np.shape, large)
    assert small.is_real.tolist() == [[True, True, False, False, False, False]]
    assert small.horizon == 8_192


@pytest.mark.slow
def test_cycles_are_valued_on_a_stack():
    problems = [ir.two_node_problem(), GRIDS[0]]
    found = jax.vmap(ir.cycle_value, (0, None))(ir.stack_problems(problems), np.array([0, 1]))
    np.testing.assert_allclose(found, [ir.evaluate(each, ir.Cycle([0, 1])) for each in problems])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ir.stack_problems([]), "empty"),
        (lambda: ir.stack_problems(GRIDS[0]), "Give a list"),
        (lambda: ir.stack_problems(GRIDS, num_nodes=4), "num_nodes is 4.* from 5"),
        (lambda: ir.stack_problems(GRIDS, horizon=7_000), "horizon is 7000.* from 7800"),
        (lambda: ir.stack_problems(["grid.json"]), "Give a Problem"),
        (lambda: ir.stack_problems([random_shift_problem(0)]), "has shifts"),
        (lambda: ir.strategy_value(ir.stack_problems(GRIDS), FIGURE_1B), "jax.vmap"),
        (lambda: ir.return_times(GRIDS[0].arrays(), FIGURE_1B, "depot"), "no names"),
        (lambda: ir.optimize(GRIDS[0].arrays()), "Give a Problem"),
    ],
)
def test_misuse_is_refused(call, message):
    with pytest.raises(ir.InputError, match=message):
        call()


def test_a_stack_refuses_times_that_32_bits_would_wrap():
    slow = ir.Problem([ir.Node("a"), ir.Node("b")], [[2**32 + 1] * 2] * 2)
    with enable_x64(False), pytest.raises(ir.InputError, match="enable_x64"):
        jax.vmap(ir.strategy_value, (0, None))(ir.stack_problems([GRIDS[0], slow]), FIGURE_1B)


@pytest.mark.slow
def test_a_new_instance_seed_or_rate_compiles_nothing():
    own = jax.jit(ir.strategy_value)
    strategy = ir.Strategy(range(5), np.full((5, 5), 0.2))

    def use(problem, seed, rate):
        key = jax.random.key(seed)
        return (
            ir.train(problem, key, steps=3, optimizer=optax.sgd, learning_rate=rate).value,
            ir.strategy_value(problem, strategy),
            ir.estimate_value(problem, strategy),
            ir.return_times(problem, strategy, 1)[-1],
            ir.cycle_value(problem, [0, 1]),
            own(problem.arrays(), strategy),
            ir.sample_walk(problem, strategy, key, length=5).nodes,
        )

    with compiling(at_all=True):
        first = use(GRIDS[0], 0, 0.1)
    with compiling(at_all=False):
        second = use(GRIDS[1], 1, 0.2)
    assert all(old != new for old, new in zip(first[:3], second[:3], strict=True))


def nested(evaluator, steps):
    def run(problem, key, rate):
        return ir.train(problem, key, optimizer=optax.adam(rate), steps=steps, evaluator=evaluator)

    by_rate = jax.vmap(run, (None, None, 0))
    return jax.jit(jax.vmap(jax.vmap(by_rate, (None, 0, None)), (0, None, None)))


@pytest.mark.slow
def test_instances_restarts_and_rates_train_in_one_nested_vmap():
    problems, keys = [GRIDS[0], ir.two_node_problem()], jax.random.split(jax.random.key(0), 3)
    found = nested("auto", 60)(ir.stack_problems(problems), keys, jnp.array([0.0, 0.5]))
    assert found.history.shape == (2, 3, 2, 60)
    assert (found.value[..., 1] > found.value[..., 0]).all()
    assert found.value[1].max() > 1.29
    padded = [leaf[1, 0, 1] for leaf in found.logits]
    with pytest.raises(ir.InputError, match="trained in a stack"):
        ir.Strategy.from_logits(problems[1], *padded)
    cut = ir.Strategy.from_logits(problems[1], *(leaf[:2, :2] for leaf in padded))
    assert found.value[1, 0, 1] == pytest.approx(ir.evaluate(problems[1], cut))
    for i, problem in enumerate(problems):
        strategy = jax.tree.map(lambda leaf, i=i: leaf[i, 2, 1], found.strategy)
        assert found.value[i, 2, 1] == pytest.approx(ir.evaluate(problem, strategy), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("evaluator", ["scan", "estimate"])
def test_the_nested_vmap_lowers_for_cuda_in_single_precision(evaluator):
    with enable_x64(False):
        inputs = (ir.stack_problems(GRIDS), jax.random.split(jax.random.key(0), 2), jnp.ones(2))
        exported = export.export(nested(evaluator, 5), platforms=["cuda"])(*inputs)
    assert "callback" not in exported.mlir_module()
    assert "lapack" not in exported.mlir_module()
    assert np.float64 not in [shape.dtype for shape in exported.out_avals]


@pytest.mark.slow
def test_the_scan_has_one_length_for_a_whole_stack():
    """With a length for each member, every turn would copy all ages: hundreds of times the work."""
    stack = ir.stack_problems([ir.two_node_problem(), GRIDS[0]])
    program = jax.jit(jax.vmap(jax.grad(ir.strategy_value, 1), (0, None))).lower(stack, FIGURE_1B)
    buffer = f"x{stack.horizon + 1}x2x2xf64>"
    lines = [line for line in program.as_text().splitlines() if buffer in line]
    assert lines
    assert not [line for line in lines if "stablehlo.select" in line]
