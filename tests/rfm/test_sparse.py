"""Sparse strategies: they agree with dense ones, and need no matrix over their states."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings

import ihrrp_jax as ir
from ihrrp_jax.rfm import sparse_markov
from ihrrp_jax.rfm.fronts import front_of
from ihrrp_jax.rfm.precision import enable_x64
from tests.random_problems import seeds
from tests.rfm.cases import AT_PAIRS, twins

TWO_NODES, KEY = ir.two_node_problem(), jax.random.key(0)


def ladder(size, *, seed=0, far=0, reach=4):
    """A ring of states with skips of a few states, and `far` moves from each to anywhere."""
    rng, states = np.random.default_rng(seed), np.arange(size)
    ends = [states + 1, states + rng.integers(2, reach + 1, size)]
    ends += [rng.integers(0, size, size) for _ in range(far)]
    moves = np.unique(np.column_stack([np.tile(states, len(ends)), np.ravel(ends) % size]), axis=0)
    weights = rng.random(len(moves)) + 0.1
    chances = weights / np.bincount(moves[:, 0], weights)[moves[:, 0]]
    return ir.Strategy(rng.integers(0, 2, size), chances, moves=moves)


def by_chances(function, problem):
    def of(chances, strategy):
        return function(problem, eqx.tree_at(lambda s: s.probabilities, strategy, chances))

    return of


def mean_gap(problem, strategy):
    return ir.return_times(problem, strategy, 1, horizon=12) @ jnp.arange(13.0)


def first_share(problem, strategy):
    return ir.invariant_distribution(problem, strategy)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "function", [ir.strategy_value, ir.estimate_value, ir.entropy, mean_gap, first_share]
)
def test_sparse_and_dense_agree_in_value_and_gradient(function):
    both = eqx.filter_jit(eqx.filter_value_and_grad(lambda pair: function(*pair)))
    for seed in range(40):
        problem, dense, sparse = twins(seed, rare=[1, 1, 1e-8, 1e-60][seed % 4])
        value, (by_problem, by_matrix) = both((problem.arrays(), dense))
        found, (by_same, by_list) = both((problem.arrays(), sparse))
        assert found == pytest.approx(float(value), rel=1e-9, abs=1e-11)
        for name in ("probabilities", "linger"):
            expected = getattr(by_matrix, name)[AT_PAIRS]
            # Between parts of equal value, the last digit of that value counts 1 / rare times.
            np.testing.assert_allclose(getattr(by_list, name), expected, rtol=1e-7, atol=1e-7)
        np.testing.assert_allclose(by_same.payoffs.pays, by_problem.payoffs.pays, atol=1e-10)


@pytest.mark.slow
@settings(max_examples=25)
@given(seed=seeds)
def test_the_score_of_either_form_is_the_pure_value_and_entropy(seed):
    problem, dense, sparse = twins(seed)
    found = ir.score(problem, sparse)
    assert found == ir.score(problem, dense) == ir.score(problem, sparse.to_dense().to_sparse())
    assert found.value == pytest.approx(float(ir.strategy_value(problem, sparse)), abs=1e-10)
    if len(found.components) == 1 or found.components[1].value < found.value - 1e-9:
        assert found.entropy == pytest.approx(float(ir.entropy(problem, sparse)), abs=1e-10)


@pytest.mark.slow
@settings(max_examples=8)
@given(seed=seeds)
def test_a_long_walk_has_the_exact_payoff_and_entropy(seed):
    problem, _, sparse = twins(seed)
    states, nodes, waits = map(np.asarray, ir.sample_walk(problem, sparse, seed, length=400_000))
    moves = (nodes[:-1], nodes[1:])
    clock = np.append(0, np.cumsum(problem.time[moves] + waits))
    paid = -(problem.move_cost[moves] + problem.wait_cost * waits).sum()
    for node, slope in enumerate(problem.payoffs.slopes):
        gaps = np.diff(clock[nodes == node])
        paid += problem.payoffs.pay(node, gaps).sum() if len(gaps) else slope * clock[-1]
    assert paid / clock[-1] == pytest.approx(float(ir.strategy_value(problem, sparse)), abs=0.02)
    counts = np.zeros((6, 3))
    np.add.at(counts, (states[:-1], nodes[1:]), 1)
    seen = counts[states[:-1], nodes[1:]] / counts.sum(axis=1)[states[:-1]]
    assert -np.log2(seen).mean() == pytest.approx(float(ir.entropy(problem, sparse)), abs=0.01)


@pytest.mark.slow
def test_entropy_counts_neither_waits_nor_states_of_one_node():
    moves = [(0, 1), (0, 1), (0, 2), (1, 0), (2, 0)]
    strategy = ir.Strategy([0, 1, 1], [0.3, 0.3, 0.4, 1, 1], waits=[0, 5, 0, 0, 0], moves=moves)
    assert ir.entropy(TWO_NODES, strategy) == ir.score(TWO_NODES, strategy).entropy == 0


@pytest.mark.slow
def test_two_moves_between_the_same_states_are_both_taken():
    strategy = ir.Strategy([1], [0.25, 0.75], waits=[0, 8], moves=[(0, 0), (0, 0)])
    expected = 0.75 * 10 / (0.25 * 2 + 0.75 * 10)
    for function in (ir.evaluate, ir.strategy_value, ir.estimate_value):
        assert function(TWO_NODES, strategy) == pytest.approx(expected)
    assert ir.return_times(TWO_NODES, strategy, "u")[np.array([2, 10])].tolist() == [0.25, 0.75]
    waits = ir.sample_walk(TWO_NODES, strategy, KEY).waits
    assert set(waits.tolist()) == {0, 8} and waits.mean() == pytest.approx(6, abs=0.05)
    with pytest.raises(ir.InputError, match="matrix cannot hold"):
        strategy.to_dense()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("far", "apart", "is_iterated"), [(0, 1, False), (2, 1, True), (2, 1e-30, False), (2, 0, False)]
)
def test_a_large_chain_agrees_with_its_matrix_however_it_mixes(far, apart, is_iterated):
    sparse = ladder(480, far=far)
    origins, targets = sparse.moves.origins, sparse.moves.targets
    is_across = (origins < 200) != (targets < 200)
    is_shut_in = sparse.moves.sum_leaving(1 - is_across)[origins] == 0
    chances = sparse.probabilities * np.where(is_across & ~is_shut_in, apart, 1)
    chances = jnp.asarray(chances / sparse.moves.sum_leaving(chances)[origins])
    turns = sparse_markov.bottom_components(sparse.moves, chances).turns
    most = sparse_markov._affordable_turns(sparse.moves)
    assert bool(most) == bool(far) and bool(most and turns <= most) == is_iterated

    both = jax.value_and_grad(by_chances(ir.strategy_value, TWO_NODES))
    value, gradient = both(chances, sparse)
    expected, by_matrix = both(sparse.moves.as_matrix(chances), sparse.to_dense())
    assert value == pytest.approx(float(expected), rel=1e-11)
    weighted = (chances * gradient, chances * sparse.moves.from_matrix(by_matrix))
    np.testing.assert_allclose(*weighted, atol=1e-12)
    edited = eqx.tree_at(lambda s: s.probabilities, sparse, chances)
    assert ir.evaluate(TWO_NODES, edited) == pytest.approx(float(expected), rel=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("far", [0, 2])
def test_second_derivatives_and_batches(far):
    start, rng = ladder(400, far=far), np.random.default_rng(1)
    logits, way = jnp.asarray(rng.normal(size=(2, len(start.moves))))

    def objective(logits):
        strategy = start.with_logits(logits)
        return ir.strategy_value(TWO_NODES, strategy) + ir.entropy(TWO_NODES, strategy)

    gradients = jax.vmap(jax.grad(objective))(jnp.stack([logits + 1e-5 * way, logits - 1e-5 * way]))
    bend = jax.jvp(jax.grad(objective), (logits,), (way,))[1]
    np.testing.assert_allclose(bend, (gradients[0] - gradients[1]) / 2e-5, atol=1e-8)
    assert np.abs(bend).max() > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("far", [0, 2])
def test_twenty_thousand_states_need_no_matrix_in_either_precision(far):
    strategy = ladder(20_000, far=far)
    assert far or front_of(strategy.moves).width < 12
    share = np.asarray(ir.invariant_distribution(TWO_NODES, strategy))
    np.testing.assert_allclose(
        strategy.moves.as_sparse_matrix(strategy.probabilities).T @ share, share
    )
    value = float(ir.strategy_value(TWO_NODES, strategy))
    with enable_x64(False):
        single, gradient = jax.value_and_grad(ir.strategy_value, 1)(TWO_NODES, strategy)
    assert float(single) == pytest.approx(value, rel=1e-4)
    assert np.isfinite(gradient.probabilities).all()


@pytest.mark.slow
def test_train_takes_the_same_steps_on_either_form():
    problem, dense, sparse = twins(3)
    by_matrix, by_list = (
        ir.train(problem, KEY, start=start, steps=8, evaluator="scan") for start in (dense, sparse)
    )
    np.testing.assert_allclose(by_list.history, by_matrix.history, rtol=1e-6)
    assert by_list.history[0] == pytest.approx(ir.evaluate(problem, sparse))
    assert by_list.value == pytest.approx(ir.evaluate(problem, by_list.strategy))
    assert by_list.value > by_list.history[0] + 0.01
    assert by_list.strategy.moves == sparse.moves
    assert ((by_list.strategy.probabilities == 0) == (sparse.probabilities == 0)).all()
    again = ir.train(problem, KEY, start=sparse, logits=by_list.logits, steps=8, evaluator="scan")
    assert again.history[0] == pytest.approx(float(by_list.value))


@pytest.mark.slow
def test_a_price_on_entropy_is_trained_under_vmap():
    start = ladder(40)

    def trained(price):
        def loss(strategy):
            return -price * ir.entropy(TWO_NODES, strategy)

        found = ir.train(TWO_NODES, KEY, start=start, extra_loss=loss)
        return found.value, ir.entropy(TWO_NODES, found.strategy)

    values, entropies = jax.vmap(trained)(jnp.array([0.0, 5.0]))
    assert values[0] > values[1] and entropies[1] > entropies[0] + 0.2


@pytest.mark.slow
def test_a_broken_rule_gives_nan_and_no_walk():
    problem = ir.Problem(TWO_NODES.nodes, TWO_NODES.time, wait=False)
    strategy = ir.Strategy([0, 1], [1, 1], waits=[0, 3], moves=[(0, 1), (1, 0)])
    assert np.isnan(ir.strategy_value(problem, strategy)) and np.isnan(
        ir.entropy(problem, strategy)
    )
    assert (ir.sample_walk(problem, strategy, KEY, length=5).nodes == -1).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"moves": []}, "moves is empty"),
        ({"moves": [(0, 1), (1, 2)]}, r"moves\[1\]\[1\] is 2"),
        ({"moves": [(0, 1), (1,)]}, r"moves\[1\] has 1 entries"),
        ({"probabilities": [[0, 1], [1, 0]]}, "Give 2 numbers"),
        ({"probabilities": [1, 0.5]}, "state 1 sum to 0.5"),
        ({"waits": [0, -1]}, r"waits\[1\] is -1"),
        ({"linger": [1, 0]}, r"linger\[0\] is 1"),
    ],
)
def test_a_bad_list_is_refused_with_its_place(change, message):
    with pytest.raises(ir.InputError, match=message):
        ir.Strategy([0, 1], **{"probabilities": [1, 1], "moves": [(0, 1), (1, 0)]} | change)
