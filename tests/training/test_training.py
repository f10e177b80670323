"""Algorithm 1, and the paper's protocol."""

import signal
import threading

import numpy as np
import optax
import pytest

from ihrrp_jax.evaluation.scoring import evaluate_strategy
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.scenarios import two_node_problem
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.solver import solve
from ihrrp_jax.strategies.optimizer import optimize
from ihrrp_jax.training.paper import solve_paper, starting_cycles
from ihrrp_jax.training.protocol import PaperProtocol
from tests.random_problems import random_shift_problem
from tests.rfm.cases import one_way_problem


def test_training_finds_figure_1b_and_keeps_the_best():
    training = optimize(two_node_problem())
    assert training.value >= 1.3065
    assert training.value == evaluate_strategy(two_node_problem(), training.strategy).value
    assert training.history.shape == (12, 50)
    assert training.value == pytest.approx(training.history.max(), abs=1e-4)


@pytest.mark.slow
def test_another_optimizer_on_the_scan_with_memory():
    training = optimize(
        two_node_problem(), optimizer=optax.sgd, evaluator="scan", memory=2, restarts=1, steps=20
    )
    assert training.strategy.states == ((0, 0), (0, 1), (1, 0), (1, 1))
    assert (np.diff(training.history) > 0).all()
    assert training.value == pytest.approx(training.history[0, -1], abs=1e-12)


@pytest.mark.slow
def test_ctrl_c_returns_the_best_so_far():
    pressed = threading.Event()

    def press(progress):
        if progress.fraction and not pressed.is_set():
            pressed.set()
            signal.raise_signal(signal.SIGINT)

    training = optimize(two_node_problem(), steps=10**6, progress=press)
    assert training.stop_reason is StopReason.INTERRUPTED
    assert training.value == pytest.approx(np.nanmax(training.history), abs=1e-4)


@pytest.mark.slow
def test_the_protocol_finds_the_optimal_cycle():
    problem = two_node_problem()
    protocol = PaperProtocol(restarts=2, steps=20, walk_length=20_000)
    result = solve(problem, method="paper", protocol=protocol, iterations=1)
    record = result.record
    assert result.value == pytest.approx(1.9)
    assert score(problem, record.cycles[1][3]).value == pytest.approx(record.cycle_values[1, 3])
    exact = [evaluate_strategy(problem, strategy).value for strategy in record.strategies]
    np.testing.assert_allclose(exact, record.strategy_estimates.max(axis=1), atol=1e-5)
    assert solve(problem).record is None
    assert [score(problem, c).value for c in starting_cycles(problem)] == pytest.approx([1.9] * 2)


@pytest.mark.slow
def test_a_region_that_can_be_left_is_found_though_the_depot_is_transient():
    run = solve_paper(one_way_problem(), restarts=1, steps=2, walk_length=10)
    assert (sorted(run.cycle.stops), run.value, run.record.cycle_values.max()) == ([1, 2], 3, 3)
    unclosed = solve_paper(
        one_way_problem(), restarts=1, steps=2, walk_length=10, max_cycle_length=1
    )
    assert (unclosed.value, unclosed.record.cycles) == (3, ((None, None),))


@pytest.mark.slow
def test_no_time_still_gives_a_valid_cycle():
    run = solve_paper(two_node_problem(), budget=Budget(time_limit=0))
    assert run.stop_reason is StopReason.TIME_LIMIT
    assert run.value == score(two_node_problem(), run.cycle).value


@pytest.mark.parametrize(
    "options",
    [
        {"memory": 0},
        {"memory": 1000},
        {"steps": 0},
        {"restarts": 10**9},
        {"seed": -1},
        {"learning_rate": float("nan")},
        {"dtype": "int8"},
        {"optimizer": "adam"},
        {"evaluator": "fast"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        optimize(two_node_problem(), **options)


def test_shifts_and_huge_horizons_are_refused_before_training():
    with pytest.raises(InputError, match="has shifts"):
        optimize(random_shift_problem(0))
    with pytest.raises(InputError, match="coarser time unit"):
        optimize(Problem([Node("a", Payoff.pro_rata(every=10**9, pay=1))], [[1]]))
