"""The parts to build an objective from: site values, hitting times and moments of gaps."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from jax.flatten_util import ravel_pytree

import ihrrp_jax as ir
from tests.random_problems import seeds
from tests.rfm.cases import FIGURE_1B, twins

TWO_NODES, HORIZON = ir.two_node_problem(), 9


def parts(problem, strategy):
    hits = ir.hitting_times(problem, strategy, horizon=HORIZON)
    return ir.site_values(problem, strategy), hits, *ir.gap_moments(problem, strategy)


@pytest.mark.slow
@given(seed=seeds)
def test_both_forms_give_the_score_s_earnings_and_rates(seed):
    problem, dense, sparse = twins(seed, rare=[1, 1e-8][seed % 2])
    score, (values, _, means, _) = ir.score(problem, dense), (found := parts(problem, dense))
    assert values.sum() - score.cost == pytest.approx(score.value, abs=1e-10)
    if len(score.components) == 1 or score.components[1].value < score.value - 1e-9:
        np.testing.assert_allclose(values, score.earnings, atol=1e-10)
        np.testing.assert_allclose(1 / means, score.visit_rates, atol=1e-12)
        for by_matrix, by_list in zip(found, parts(problem, sparse), strict=True):
            np.testing.assert_allclose(by_list, by_matrix, rtol=1e-7, atol=1e-12)


@pytest.mark.slow
@settings(max_examples=8)
@given(seed=seeds)
def test_hitting_times_and_moments_agree_with_a_long_walk(seed):
    problem, _, strategy = twins(seed)
    _, hits, means, variances = map(np.asarray, parts(problem, strategy))
    states, nodes, waits = map(np.asarray, ir.sample_walk(problem, strategy, seed, length=400_000))
    clock = np.append(0, np.cumsum(problem.time[nodes[:-1], nodes[1:]] + waits))
    for node in range(3):
        visits = np.flatnonzero(nodes == node)
        gaps, squares = np.diff(clock[visits]), (np.diff(clock[visits]) - means[node]) ** 2
        assert gaps.mean() == pytest.approx(
            means[node], abs=6 * gaps.std() / len(gaps) ** 0.5 + 1e-3
        )
        assert squares.mean() == pytest.approx(variances[node], rel=0.06, abs=1e-9)
        for state in np.flatnonzero(np.bincount(states) > 5_000):
            left = np.flatnonzero(states[: visits[-1]] == state)
            times = clock[visits[np.searchsorted(visits, left, side="right")]] - clock[left]
            seen = np.bincount(times, minlength=HORIZON + 1)[: HORIZON + 1] / len(left)
            np.testing.assert_allclose(hits[state, node], seen, atol=0.02)


def test_moments_are_those_of_the_whole_distribution():
    mean, variance = ir.gap_moments(TWO_NODES, FIGURE_1B)
    np.testing.assert_allclose(mean, [1.084, 1 + 1 / 0.084], rtol=1e-12)
    np.testing.assert_allclose(variance, [0.084 * 0.916, 0.916 / 0.084**2], rtol=1e-12)


@pytest.mark.slow
def test_a_long_cycle_has_no_variance_in_single_precision_and_a_node_left_out_has_no_gaps():
    problem = ir.Problem(
        [*TWO_NODES.nodes, ir.Node("w", ir.Payoff([(1, 0)], slope=-2))], [[7001] * 3] * 3
    )
    strategy = ir.Strategy([0, 1], jnp.array([[0, 1], [1, 0]], np.float32))
    values, hits, means, variances = parts(problem, strategy)
    assert (means.tolist(), variances.tolist()) == ([14002, 14002, np.inf], [0, 0, np.inf])
    assert values[2] == -2 and hits.shape == (2, 3, HORIZON + 1)


@pytest.mark.slow
def test_a_broken_rule_gives_nan_and_a_huge_table_is_refused():
    values, hits, means, variances = parts(
        ir.Problem(TWO_NODES.nodes, [[None, 1], [1, 1]]), FIGURE_1B
    )
    assert np.isnan([values, means, variances]).all() and np.isnan(hits[..., 1:]).all()
    with pytest.raises(ir.InputError, match="shorter horizon"):
        ir.hitting_times(TWO_NODES, FIGURE_1B, horizon=10**8)


def scaled(steps, pair):
    """One number from all parts, after each real leaf is scaled by `exp` of its steps."""
    reals, rest = eqx.partition(pair, eqx.is_inexact_array)
    flat, unflatten = ravel_pytree(reals)
    values, hits, means, variances = parts(*eqx.combine(unflatten(flat * jnp.exp(steps)), rest))
    spread = jnp.where(jnp.isfinite(means), means + variances, 0)
    return jnp.stack([(values**2).sum(), (hits**2).sum(), jnp.log1p(spread).sum()])


def size_of(pair):
    return len(ravel_pytree(eqx.filter(pair, eqx.is_inexact_array))[0])


@pytest.mark.slow
@pytest.mark.parametrize("form", [1, 2], ids=["dense", "sparse"])
def test_gradients_agree_with_differences(form):
    at, jacobian = jax.jit(scaled), jax.jit(jax.jacrev(scaled))

    @settings(max_examples=15)
    @given(seed=seeds)
    def check(seed):
        problem, strategy = twins(seed)[0], twins(seed)[form]
        pair = (problem.arrays(), strategy)
        way = np.random.default_rng(seed).normal(size=size_of(pair))
        expected = (at(1e-6 * way, pair) - at(-1e-6 * way, pair)) / 2e-6
        np.testing.assert_allclose(jacobian(0 * way, pair) @ way, expected, rtol=1e-5, atol=1e-7)

    check()


@pytest.mark.slow
def test_forward_and_second_derivatives_agree_with_differences():
    logits, way = np.random.default_rng(0).normal(size=(2, 2, 2, 2))

    def output(logits):
        return (
            ir.hitting_times(TWO_NODES, ir.Strategy.from_logits(TWO_NODES, logits), horizon=5) ** 2
        ).sum()

    both = jax.jit(lambda at: jax.jvp(jax.value_and_grad(output), (at,), (way,)))
    ahead, behind = (both(logits + size * way)[0] for size in (1e-5, -1e-5))
    for found, high, low in zip(both(logits)[1], ahead, behind, strict=True):
        np.testing.assert_allclose(found, (high - low) / 2e-5, atol=1e-8)
        assert np.abs(found).max() > 0.01


@pytest.mark.slow
def test_padding_that_is_masked_out_spoils_no_gradient():
    def loss(problem, logits):
        strategy = ir.Strategy.from_logits(problem, logits)
        mean, variance = ir.gap_moments(problem, strategy)
        parts = variance / mean**2 + jax.numpy.log(ir.site_values(problem, strategy))
        return parts.sum(where=problem.is_real)

    problem, gradient = ir.two_node_problem(), jax.jit(jax.grad(loss, 1))
    padded = jax.tree.map(lambda leaf: leaf[0], ir.stack_problems([problem], num_nodes=3))
    expected = np.pad(gradient(problem.arrays(), np.zeros((2, 2))), (0, 1))
    np.testing.assert_allclose(gradient(padded, np.zeros((3, 3))), expected, equal_nan=False)
