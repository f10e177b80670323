"""The pure evaluators and the exact host entry."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given

from ihrrp_jax.evaluation.scoring import evaluate_strategy
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.scenarios import grid_problem, two_node_problem
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.model.stacks import stack_problems
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.matrices import inverse
from ihrrp_jax.rfm.precision import enable_x64
from ihrrp_jax.rfm.values import (
    estimate_value,
    invariant_distribution,
    return_times,
    strategy_value,
)
from ihrrp_jax.rfm.walks import sample_walk
from scripts.benchmarks.baselines import plain_value_function
from tests.cases import first_fast
from tests.random_problems import random_cycle, random_problem, seeds
from tests.rfm.cases import FIGURE_1B, one_shape_problem, one_way_problem
from tests.rfm.oracle import oracle_value, random_strategy


def stacked(trees):
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def test_figure_1b_and_its_return_times():
    problem = two_node_problem()
    assert evaluate_strategy(problem, FIGURE_1B).value == pytest.approx(1.3066, abs=5e-5)
    expected = [0, 0, *(0.084 * 0.916 ** np.arange(9))]
    np.testing.assert_allclose(return_times(problem, FIGURE_1B, "u"), expected, atol=1e-14)


@pytest.mark.parametrize("density", first_fast([0.0, 0.2, 0.7], 1))
@given(seed=seeds)
def test_all_evaluators_agree_with_the_oracle(density, seed):
    problem = one_shape_problem(seed)
    strategy = random_strategy(seed + 1, problem, density=density)
    expected = oracle_value(problem, strategy)
    assert strategy_value(problem, strategy) == pytest.approx(expected, abs=1e-9)
    assert evaluate_strategy(problem, strategy).value == pytest.approx(expected, abs=1e-9)
    assert estimate_value(problem, strategy) == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
def test_unequal_horizons_and_a_node_without_states():
    drawn = random_problem(5, num_nodes=4)
    problem = Problem(drawn.nodes, np.maximum(drawn.time, 1))
    strategy = random_strategy(1, problem, nodes=(3, 0, 1, 0, 3, 1), density=0.25)
    (part,) = evaluate_strategy(problem, strategy).components
    assert len(part.states) < np.count_nonzero(strategy.probabilities[list(part.states)])
    assert 2 * np.count_nonzero(strategy.probabilities[list(part.states)]) < len(part.states) ** 2
    expected = oracle_value(problem, strategy)
    assert evaluate_strategy(problem, strategy).value == pytest.approx(expected, abs=1e-9)
    assert strategy_value(problem, strategy) == pytest.approx(expected, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_long_simulation_agrees(seed):
    problem = one_shape_problem(seed)
    strategy = random_strategy(seed, problem)
    _, nodes, waits = map(np.asarray, sample_walk(problem, strategy, jax.random.key(seed)))
    clock = np.append(0, np.cumsum(problem.time[nodes[:-1], nodes[1:]] + waits))
    total = -problem.move_cost[nodes[:-1], nodes[1:]].sum() - problem.wait_cost * waits.sum()
    for v, payoff in enumerate(map(problem.payoffs.of, range(3))):
        visits = clock[nodes == v]
        total += payoff(np.diff(visits)).sum() if len(visits) else payoff.slope * clock[-1]
    assert total / clock[-1] == pytest.approx(float(strategy_value(problem, strategy)), abs=0.03)


@pytest.mark.slow
@pytest.mark.timeout(120, method="thread")
@pytest.mark.parametrize(
    ("evaluator", "tolerance"), [(strategy_value, 1e-6), (estimate_value, 1e-4)]
)
def test_gradients_under_nested_vmap_agree_with_finite_differences(evaluator, tolerance):
    """For the problem's payoffs and costs too, with memory, and with several components."""
    problems = [one_shape_problem(seed) for seed in range(10)]
    rows = [
        [random_strategy(7 * i, p, density=d) for d in (0, 0.3, 1)] for i, p in enumerate(problems)
    ]
    gradient = eqx.filter_grad(lambda pair: evaluator(*pair))
    inner = jax.vmap(lambda problem, strategy: gradient((problem, strategy)), (None, 0))
    found = jax.jit(jax.vmap(inner))(stack_problems(problems), stacked(map(stacked, rows)))
    rng, step = np.random.default_rng(0), 1e-6
    for i, j in np.ndindex(len(problems), 3):
        reals, rest = eqx.partition((problems[i].arrays(), rows[i][j]), eqx.is_inexact_array)
        way = jax.tree.map(lambda leaf: leaf * rng.normal(size=leaf.shape), reals)
        ends = [jax.tree.map(lambda x, d, h=h: x + h * d, reals, way) for h in (step, -step)]
        high, low = (strategy_value(*eqx.combine(end, rest)) for end in ends)
        pairs = zip(jax.tree.leaves(found), jax.tree.leaves(way), strict=True)
        slopes = (np.asarray(g)[i, j] * d for g, d in pairs)
        assert sum(map(np.sum, slopes)) == pytest.approx(
            float(high - low) / (2 * step), abs=tolerance
        )


@pytest.mark.slow
@pytest.mark.timeout(120, method="thread")
def test_independent_batched_evaluators_in_one_program_call_no_lapack():
    """Two batched LAPACK calls side by side can deadlock XLA."""
    problem = one_shape_problem(0)
    rows = [[random_strategy(2 * i + j, problem) for j in range(2)] for i in range(2)]

    def both(strategy):
        def first_share(probabilities):
            changed = eqx.tree_at(lambda s: s.probabilities, strategy, probabilities)
            return invariant_distribution(problem, changed)[0]

        return jax.grad(first_share)(strategy.probabilities), return_times(problem, strategy, 1)

    batch = stacked(map(stacked, rows))
    program = jax.jit(jax.vmap(jax.vmap(both))).lower(batch).compile()
    assert 'custom_call_target="lapack' not in program.as_text()
    gradients, gaps = program(batch)
    assert np.isfinite(gradients).all()
    np.testing.assert_allclose(gaps[1, 0], return_times(problem, rows[1][0], 1), atol=1e-14)


@pytest.mark.slow
@given(seed=seeds)
def test_proposition_1(seed):
    """Taking the slopes out of the payoffs lowers the value by their sum."""
    problem = one_shape_problem(seed)
    payoffs, strategy = problem.payoffs, random_strategy(seed, problem, density=0.2)
    parts = (payoffs.pays - payoffs.slopes[:, None] * payoffs.gaps, 0 * payoffs.slopes)
    flat = eqx.tree_at(lambda p: (p.payoffs.pays, p.payoffs.slopes), problem, parts)
    expected = oracle_value(flat, strategy) + payoffs.slopes.sum()
    assert strategy_value(problem, strategy) == pytest.approx(expected, abs=1e-9)


@pytest.mark.slow
@given(seed=seeds)
def test_relabelling_changes_nothing(seed):
    problem = one_shape_problem(seed)
    strategy, order = random_strategy(seed, problem), [2, 0, 1]
    pairs = np.ix_(order, order)
    relabelled = Problem(
        [problem.nodes[v] for v in order],
        np.where(problem.has_move, problem.time, np.inf)[pairs],
        wait=problem.can_wait[pairs],
        move_cost=problem.move_cost[pairs],
        wait_cost=problem.wait_cost,
    )
    nodes = [order.index(v) for v in strategy.nodes]
    moved = Strategy(nodes, strategy.probabilities, waits=strategy.waits, linger=strategy.linger)
    expected = evaluate_strategy(problem, strategy).value
    assert evaluate_strategy(relabelled, moved).value == pytest.approx(expected, abs=1e-10)


@pytest.mark.slow
@given(seed=seeds)
def test_a_cycle_converts_to_a_strategy_of_its_value(seed):
    problem = random_problem(seed)
    cycle = random_cycle(seed, problem)
    strategy = Strategy.from_cycle(problem, cycle)
    expected = score(problem, cycle).value
    assert evaluate_strategy(problem, strategy).value == pytest.approx(expected, abs=1e-12)
    with_zeros = eqx.tree_at(
        lambda s: s.linger, strategy, 0.0 * strategy.waits, is_leaf=lambda x: x is None
    )
    assert oracle_value(problem, with_zeros) == pytest.approx(expected, abs=1e-9)


@pytest.mark.slow
def test_the_best_component_counts_and_is_reported():
    problem = one_way_problem()
    strategy = Strategy([0, 3, 1, 2], [[0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]])
    found = evaluate_strategy(problem, strategy)
    assert [(part.states, part.value) for part in found.components] == [((2, 3), 3), ((1,), 1)]
    np.testing.assert_allclose(invariant_distribution(problem, strategy), [0, 0, 0.5, 0.5])


@pytest.mark.slow
def test_a_very_rare_move_costs_no_accuracy():
    strategy = Strategy([0, 1], [[1 - 1e-15, 1e-15], [3e-15, 1 - 3e-15]])
    # Three visits to v, of one time unit each, for each to u of two.
    assert evaluate_strategy(two_node_problem(), strategy).value == pytest.approx(0.6, abs=1e-12)


@pytest.mark.slow
def test_a_broken_rule_gives_nan_or_an_error():
    problem = one_shape_problem(0)
    strategy = random_strategy(0, problem)
    strategy = eqx.tree_at(lambda s: s.waits, strategy, strategy.waits + 1)
    barred = eqx.tree_at(lambda p: p.can_wait, problem, np.zeros((3, 3), bool))
    assert np.isnan(strategy_value(barred, strategy))
    with pytest.raises(InputError, match="allows no wait"):
        evaluate_strategy(barred, strategy)


@pytest.mark.slow
def test_a_long_horizon_is_estimated_closely_and_the_plain_scan_agrees():
    problem = grid_problem(2)
    logits = np.random.default_rng(0).normal(size=(2, 9, 9))
    logits[0, :, 1:3] -= 3
    strategy = Strategy.from_logits(problem, *logits)
    exact = float(strategy_value(problem, strategy))
    assert estimate_value(problem, strategy) == pytest.approx(exact, rel=1e-4)
    assert jax.jit(plain_value_function(problem))(strategy) == pytest.approx(exact, rel=1e-9)


@pytest.mark.slow
def test_a_huge_horizon_is_refused_by_the_scan_only():
    nodes = [Node(name, Payoff.pro_rata(every=10**10, pay=10**10)) for name in "ab"]
    problem = Problem(nodes, [[1, 1], [1, 1]])
    for evaluator in (evaluate_strategy, strategy_value):
        with pytest.raises(InputError, match="coarser time unit"):
            evaluator(problem, FIGURE_1B)
    assert estimate_value(problem, FIGURE_1B) == pytest.approx(2, rel=1e-4)
    assert evaluate_strategy(problem, Strategy.from_cycle(problem, Cycle([0, 1]))).value == 2


@pytest.mark.slow
def test_a_corner_near_gap_0_is_not_blurred_into_longer_gaps():
    payoff = Payoff([(0, 0), (20, 50), (3000, 200)])
    problem = Problem([Node("a", payoff), Node("b", payoff)], [[700, 900], [800, 600]])
    exact = evaluate_strategy(problem, FIGURE_1B).value
    assert estimate_value(problem, FIGURE_1B, points=96) == pytest.approx(exact, rel=1e-3)


@pytest.mark.slow
def test_inverse_in_blocks():
    rng = np.random.default_rng(0)
    matrix = np.eye(50) - rng.random((50, 50)) * np.exp(6j * rng.random((50, 50))) / 50
    np.testing.assert_allclose(
        inverse(jnp.array(matrix[None]))[0], np.linalg.inv(matrix), atol=1e-13
    )


@pytest.mark.slow
def test_single_precision_works_without_x64():
    with enable_x64(False):
        value = strategy_value(two_node_problem(), FIGURE_1B)
        exact = evaluate_strategy(two_node_problem(), FIGURE_1B).value
    assert value.dtype == np.float32
    assert float(value) == pytest.approx(exact, rel=1e-5)
    assert exact == pytest.approx(float(strategy_value(two_node_problem(), FIGURE_1B)), rel=1e-13)


@pytest.mark.slow
def test_a_chain_that_single_precision_would_split_is_refused():
    problem, strategy = two_node_problem(), Strategy([0, 1], [[1, 1e-50], [0, 1]])
    with enable_x64(False):
        with pytest.raises(InputError, match="chance of 1e-50"):
            strategy_value(problem, strategy)
        assert strategy_value(problem, Strategy([0, 1], [[1, 1e-50], [1, 0]])) == 1
    assert strategy_value(problem, strategy) == 0


@pytest.mark.slow
def test_a_strategy_that_breaks_a_rule_has_no_walk():
    problem = Problem(two_node_problem().nodes, [[None, 1], [1, None]])
    assert sample_walk(problem, FIGURE_1B, 0, length=2).nodes.tolist() == [-1] * 3
