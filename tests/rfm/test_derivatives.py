"""Derivatives that are right however rare a move is, or else refused."""

from fractions import Fraction

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from jax.flatten_util import ravel_pytree

import ihrrp_jax as ir
from ihrrp_jax.rfm.precision import enable_x64
from tests.random_problems import seeds
from tests.rfm.cases import FIGURE_1B, one_shape_problem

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


@pytest.mark.slow
@given(seed=seeds)
def test_the_gradient_of_nearly_separate_loops_agrees_with_finite_differences(seed):
    logits, way = loops(seed, 40), np.random.default_rng(seed).normal(size=(SIZE, SIZE))
    expected = float(value_of(logits + 1e-5 * way) - value_of(logits - 1e-5 * way)) / 2e-5
    assert np.vdot(gradient_of(logits), way) == pytest.approx(expected, abs=1e-7)
    assert np.vdot(gradient_of(np.float32(logits)), way) == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("value", [ir.strategy_value, ir.estimate_value])
@pytest.mark.parametrize("leaf", [lambda p: p.time, lambda p: p.payoffs.gaps])
def test_a_derivative_by_times_is_refused(value, leaf):
    problem = ir.two_node_problem()
    gradient = jax.grad(lambda times: value(eqx.tree_at(leaf, problem, times), FIGURE_1B))
    with pytest.raises(ir.InputError, match="no derivative"):
        gradient(leaf(problem).astype(float))


def nasty(seed):
    """A problem with padding, and nearly separate loops that wait in both ways, some for long."""
    rng, drawn = np.random.default_rng(seed), one_shape_problem(seed)
    nodes = [*drawn.nodes[:2], ir.Node("short", ir.Payoff([(2, 1), (4, 3)], slope=-0.3))]
    problem = ir.Problem(
        nodes, np.maximum(drawn.time, 1), move_cost=rng.random((3, 3)), wait_cost=0.1
    )
    soft = ir.Strategy.from_logits(problem, loops(seed, 25), 2 * rng.normal(size=(SIZE, SIZE)))
    waits = rng.integers(0, 3, (SIZE, SIZE))
    return problem, ir.Strategy(soft.nodes, soft.probabilities, waits=waits, linger=soft.linger)


OUTPUTS = {
    "exact": ir.strategy_value,
    "estimate": ir.estimate_value,
    "shares": lambda *pair: (ir.invariant_distribution(*pair) ** 2).sum(),
    "gaps": lambda *pair: (ir.return_times(*pair, 1, horizon=8) ** 2).sum(),
}


def moved(output):
    """The output after each real leaf is scaled, entry by entry, by `exp` of a step."""

    def at(steps, reals, rest):
        scaled = jax.tree.map(lambda leaf, step: leaf * jnp.exp(step), reals, steps)
        return OUTPUTS[output](*eqx.combine(scaled, rest))

    return at


@pytest.mark.slow
@pytest.mark.parametrize("output", OUTPUTS)
def test_the_gradient_by_every_leaf_agrees_with_finite_differences(output):
    at = moved(output)
    value, gradient = jax.jit(at), jax.jit(jax.grad(at))
    forward = jax.jit(
        lambda zero, way, *parts: jax.jvp(lambda s: at(s, *parts), (zero,), (way,))[1]
    )

    @settings(max_examples=10)
    @given(seed=seeds)
    def check(seed):
        problem, strategy = nasty(seed)
        parts = eqx.partition(jax.device_get((problem.arrays(), strategy)), eqx.is_inexact_array)
        zeros, shape = jax.tree.flatten(jax.tree.map(np.zeros_like, parts[0]))
        assert len(zeros) == 6
        zero, rng = shape.unflatten(zeros), np.random.default_rng(seed)
        with enable_x64(False):
            single = jax.tree.leaves(gradient(zero, *parts))
        for i, found in enumerate(jax.tree.leaves(gradient(zero, *parts))):
            way = rng.normal(size=found.shape)
            ahead, behind, whole = (
                shape.unflatten([*zeros[:i], size * way, *zeros[i + 1 :]])
                for size in (1e-6, -1e-6, 1)
            )
            expected = float(value(ahead, *parts) - value(behind, *parts)) / 2e-6
            assert np.vdot(found, way) == pytest.approx(
                expected, rel=1e-4, abs=1e-4 if output == "estimate" else 1e-7
            )
            assert forward(zero, whole, *parts) == pytest.approx(np.vdot(found, way), abs=1e-9)
            assert np.vdot(single[i], way) == pytest.approx(expected, rel=2e-3, abs=2e-3)

    check()


@pytest.mark.slow
@pytest.mark.parametrize("output", ["exact", "estimate", "gaps"])
def test_second_derivatives_agree_with_finite_differences_in_both_modes(output):
    problem, strategy = nasty(1)
    parts = eqx.partition((problem.arrays(), strategy), eqx.is_inexact_array)
    rng = np.random.default_rng(0)
    way = jax.tree.map(lambda leaf: rng.normal(size=leaf.shape), parts[0])
    flat, unflatten = ravel_pytree(way)
    gradient = jax.jit(jax.grad(lambda steps: moved(output)(unflatten(steps), *parts)))
    expected = (gradient(1e-5 * flat) - gradient(-1e-5 * flat)) / 2e-5
    assert np.abs(expected).max() > 0.01
    forward = jax.jvp(gradient, (0 * flat,), (flat,))[1]
    reverse = jax.grad(lambda steps: gradient(steps) @ flat)(0 * flat)
    np.testing.assert_allclose([forward, reverse], [expected] * 2, rtol=1e-4, atol=1e-5)


@pytest.mark.slow
def test_the_gradient_by_a_blurred_payoff_agrees_with_finite_differences():
    def value(terms):
        payoff = ir.Payoff([(0, terms[0]), (20, terms[1]), (3000, terms[2])], slope=terms[3])
        problem = ir.Problem([ir.Node("a", payoff), ir.Node("b", payoff)], [[700, 900], [800, 600]])
        return ir.estimate_value(problem, FIGURE_1B, points=48)

    terms = np.array([1, 50, 200, -0.1])
    expected = [value(terms + unit) - value(terms) for unit in np.eye(4)]
    np.testing.assert_allclose(jax.grad(value)(terms), expected, rtol=1e-6)


@pytest.mark.slow
def test_waits_that_are_not_whole_give_nan():
    def value(wait):
        waits = jnp.full((2, 2), wait)
        return ir.strategy_value(
            ir.two_node_problem(), ir.Strategy([0, 1], np.eye(2)[::-1], waits=waits)
        )

    np.testing.assert_allclose(jax.vmap(value)(jnp.array([4.0, 4.5])), [1.1, np.nan])
