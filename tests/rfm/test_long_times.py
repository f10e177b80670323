"""Times beyond 32 bits give the right value or a refusal, in JAX's default mode too."""

import json

import jax
import numpy as np
import pytest

import ihrrp_jax as ir
from ihrrp_jax.rfm.precision import enable_x64

LONG = 2**32 + 7
PROBLEM = ir.two_node_problem()
CYCLE = ir.Cycle([0, 0, 1], [0, LONG, 0])


@pytest.fixture(autouse=True)
def single_precision():
    with enable_x64(False):
        yield


@pytest.mark.slow
@pytest.mark.parametrize("value", [ir.strategy_value, jax.jit(ir.strategy_value)])
def test_a_long_wait_does_not_wrap(value):
    strategy = ir.Strategy.from_cycle(PROBLEM, CYCLE)
    assert float(value(PROBLEM, strategy)) == pytest.approx(12 / (LONG + 3), rel=1e-5)


@pytest.mark.slow
def test_a_long_wait_is_no_short_return():
    chances = ir.return_times(PROBLEM, ir.Strategy.from_cycle(PROBLEM, CYCLE), "u")
    assert not chances.any()


@pytest.mark.slow
def test_a_walk_refuses_or_marks_a_wait_that_it_cannot_hold():
    strategy, key = ir.Strategy.from_cycle(PROBLEM, CYCLE), jax.random.key(0)

    def walk(strategy):
        return ir.sample_walk(PROBLEM, strategy, key, length=3, start=0).waits

    with pytest.raises(ir.InputError, match=r"wait of 4,294,967,303.*enable_x64"):
        walk(strategy)
    assert jax.jit(walk)(strategy).tolist() == [0, -1, 0]


@pytest.mark.slow
def test_a_walk_in_64_bits_holds_a_long_wait():
    with enable_x64(True):
        problem = ir.two_node_problem()
        strategy = ir.Strategy.from_cycle(problem, CYCLE)
        walk = ir.sample_walk(problem, strategy, jax.random.key(0), length=3, start=0)
    assert walk.waits.tolist() == [0, LONG, 0]


def test_a_long_wait_is_saved_as_a_whole_number(tmp_path):
    ir.save_strategy(tmp_path / "s.json", PROBLEM, ir.Strategy.from_cycle(PROBLEM, CYCLE))
    (wait,) = (m["wait"] for m in json.loads((tmp_path / "s.json").read_text())["moves"][1:2])
    assert (wait, type(wait)) == (LONG, int)


@pytest.mark.slow
def test_short_gaps_after_a_long_wait_keep_their_pay():
    window = ir.Payoff([(2, 0), (3, 1e6), (4, 0)])
    problem = ir.Problem([ir.Node("a", window), ir.Node("b")], [[3, 1], [2, 1]])
    cycle = ir.Cycle([0, 1, 0, 0, 1, 0], [0, LONG, 0, 0, 0, 0])
    assert float(ir.cycle_value(problem, cycle)) == pytest.approx(3e6 / (LONG + 12), rel=1e-5)


@pytest.mark.slow
def test_a_steep_slope_that_is_never_met_costs_a_cycle_no_digits():
    base = ir.Node("base", ir.Payoff([(480, 0)], slope=-1e15))
    problem = ir.Problem([base, ir.Node("a", ir.Payoff([(1, 1)]))], [[1, 3], [4, 1]])
    assert float(ir.cycle_value(problem, [0, 1])) == pytest.approx(1 / 7)


@pytest.mark.slow
def test_long_waits_are_batched_as_floats():
    stops, waits = np.array([CYCLE.stops]), np.array([CYCLE.waits], dtype=float)
    (value,) = jax.vmap(ir.cycle_value, (None, 0, 0))(PROBLEM, stops, waits)
    assert float(value) == pytest.approx(12 / (LONG + 3), rel=1e-5)


def test_fractions_are_not_cut_down_to_nodes():
    with pytest.raises(TypeError):
        ir.cycle_value(PROBLEM, np.array([0, 0.9, 1.7]))


def test_a_huge_node_number_is_no_node():
    assert np.isnan(ir.cycle_value(PROBLEM, np.array([2**32, 1])))
