"""Derivatives that are right however rare a move is, or else refused."""

from fractions import Fraction

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given

import ihrrp_jax as ir
from ihrrp_jax.rfm.precision import enable_x64
from tests.random_problems import seeds
from tests.rfm.cases import FIGURE_1B

SIZE = 6
EVEN = ir.Problem([ir.Node(name) for name in "abc"], np.ones((3, 3)))


def loops(seed, apart):
    """Logits of two or three loops, shuffled, with ways between them that are unequally rare."""
    rng = np.random.default_rng(seed)
    loop = rng.permutation(np.arange(SIZE) % rng.integers(2, 4))
    rarity = apart * rng.uniform(0.5, 1, 3)[loop]
    return rng.normal(size=(SIZE, SIZE)) - rarity[:, None] * (loop[:, None] != loop[None, :])


def exact_shares(weights):
    """The invariant distribution by Gauss-Jordan elimination in fractions."""
    chain = [[weight / sum(row) for weight in row] for row in weights]
    rows = [[chain[j][i] - (i == j) for j in range(SIZE)] + [0] for i in range(SIZE - 1)]
    rows.append([Fraction(1)] * (SIZE + 1))
    for k in range(SIZE):
        pivot = rows[k] = [entry / rows[k][k] for entry in rows[k]]
        for row in (row for row in rows if row is not pivot):
            row[:] = [entry - row[k] * above for entry, above in zip(row, pivot, strict=True)]
    return np.array([row[-1] for row in rows])


def exact_jacobian(logits):
    weights, step = np.vectorize(Fraction, otypes=[object])(np.exp(logits)), Fraction(1, 2**80)
    shares, jacobian = exact_shares(weights), np.zeros((SIZE, SIZE, SIZE))
    for move in np.ndindex(SIZE, SIZE):
        changed = weights.copy()
        changed[move] *= 1 + step
        jacobian[:, *move] = (exact_shares(changed) - shares) / step
    return jacobian


def shares_of(logits):
    return ir.invariant_distribution(EVEN, ir.Strategy.from_logits(EVEN, logits))


@pytest.mark.parametrize("mode", [jax.jacrev, jax.jacfwd])
@pytest.mark.parametrize(("is_double", "tolerance"), [(False, 1e-5), (True, 1e-13)])
def test_shares_of_nearly_separate_loops_have_the_exact_derivative(mode, is_double, tolerance):
    with enable_x64(is_double):
        jacobian = jax.jit(mode(shares_of))
        for seed, apart in enumerate([0, 18, 18, 40, 40, 70]):
            logits = loops(seed, apart)
            found = jacobian(jnp.asarray(logits))
            np.testing.assert_allclose(found, exact_jacobian(logits), atol=tolerance)


VALUED = ir.Problem(
    [ir.Node(f"n{v}", ir.Payoff.pro_rata(every=3 + v, pay=2 + v, late_fee=0.2)) for v in range(3)],
    [[1, 2, 3], [2, 1, 1], [1, 3, 2]],
)


@jax.jit
def value_of(logits):
    return ir.strategy_value(VALUED, ir.Strategy.from_logits(VALUED, logits))


gradient_of = jax.jit(jax.grad(value_of))


@given(seed=seeds)
def test_the_gradient_of_nearly_separate_loops_agrees_with_finite_differences(seed):
    logits, way = loops(seed, 40), np.random.default_rng(seed).normal(size=(SIZE, SIZE))
    expected = float(value_of(logits + 1e-5 * way) - value_of(logits - 1e-5 * way)) / 2e-5
    assert np.vdot(gradient_of(logits), way) == pytest.approx(expected, abs=1e-7)
    assert np.vdot(gradient_of(np.float32(logits)), way) == pytest.approx(expected, abs=1e-4)


def test_second_derivatives_of_the_shares_agree_with_finite_differences():
    logits, way = loops(0, 18), np.random.default_rng(0).normal(size=(SIZE, SIZE))
    gradient = jax.jit(jax.grad(lambda logits: shares_of(logits)[0]))
    expected = (gradient(logits + 1e-5 * way) - gradient(logits - 1e-5 * way)) / 2e-5
    np.testing.assert_allclose(jax.jvp(gradient, (logits,), (way,))[1], expected, atol=1e-8)


def contract(terms):
    pay, late_fee, wait_cost, move_cost, first_pay = terms
    kiosk = ir.Node("kiosk", ir.Payoff.pro_rata(every=6, pay=pay, late_fee=late_fee))
    well = ir.Node("well", ir.Payoff.from_table([first_pay, 2, 3]))
    costs = [[0, move_cost], [1, None]]
    return ir.Problem([well, kiosk], [[1, 2], [1, None]], wait_cost=wait_cost, move_cost=costs)


@pytest.mark.parametrize("value", [ir.strategy_value, ir.estimate_value])
def test_a_problem_is_built_from_traced_amounts(value):
    strategy = ir.Strategy([0, 1], [[0.7, 0.3], [1, 0]], linger=[[0.2, 0.5], [0, 0]])
    terms = np.array([[5, 0.5, 0.1, 2, 1], [3, 0, 0, 0, 4]])
    both = jax.value_and_grad(lambda terms: value(contract(terms), strategy))
    for row, found, gradient in zip(terms, *jax.jit(jax.vmap(both))(terms), strict=True):
        exact = ir.evaluate(contract(row), strategy)
        # The value is linear in each of them.
        slopes = [ir.evaluate(contract(row + unit), strategy) - exact for unit in np.eye(5)]
        assert float(found) == pytest.approx(exact, abs=1e-5)
        np.testing.assert_allclose(gradient, slopes, atol=1e-5)
    np.testing.assert_allclose(both(terms[-1])[1], slopes, atol=1e-5)


def test_a_traced_payoff_can_be_called():
    assert jax.grad(lambda pay: ir.Payoff.pro_rata(every=4, pay=pay)(1))(3.0) == 0.25


@pytest.mark.parametrize(
    "build",
    [
        lambda x: ir.Payoff.pro_rata(every=x, pay=1),
        lambda x: ir.Payoff([(x, 1)]),
        lambda x: ir.Problem([ir.Node("a")], [[x]]),
    ],
)
def test_a_traced_time_is_refused(build):
    with pytest.raises(ir.InputError, match="traced by JAX"):
        jax.grad(build)(2.0)


@pytest.mark.parametrize("value", [ir.strategy_value, ir.estimate_value])
@pytest.mark.parametrize("leaf", [lambda p: p.time, lambda p: p.payoffs.gaps])
def test_a_derivative_by_times_is_refused(value, leaf):
    problem = ir.two_node_problem()
    gradient = jax.grad(lambda times: value(eqx.tree_at(leaf, problem, times), FIGURE_1B))
    with pytest.raises(ir.InputError, match="no derivative"):
        gradient(leaf(problem).astype(float))
