"""Problems as pytrees: edited leaves, traced fields, and the way back out of JAX."""

import copy
import pickle
import subprocess
import sys

import equinox as eqx
import jax
import numpy as np
import pytest
from hypothesis import given

import ihrrp_jax as ir
from tests.random_problems import random_cycle, random_problem, seeds
from tests.rfm.cases import FIGURE_1B
from tests.rfm.oracle import random_strategy


def with_payoffs(problem, payoffs):
    return ir.Problem(
        [ir.Node(name, payoff) for name, payoff in zip(problem.names, payoffs, strict=True)],
        np.where(problem.has_move, problem.time, np.inf),
        wait=problem.can_wait,
        move_cost=problem.move_cost,
        wait_cost=problem.wait_cost,
    )


def edited_and_rebuilt(seed):
    """New pays and gaps at the real points alone, once through the leaves and once built anew."""
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    gaps, pays, payoffs = problem.payoffs.gaps.copy(), problem.payoffs.pays.copy(), []
    for v, node in enumerate(problem.nodes):
        count = len(node.payoff.points) if node.payoff else 1
        gaps[v, :count] = np.sort(rng.choice(rng.choice([8, 30]), count, replace=False))
        pays[v, :count] = rng.normal(size=count)
        points = list(zip(gaps[v, :count], pays[v, :count], strict=True))
        payoffs.append(ir.Payoff(points, slope=problem.payoffs.slopes[v]))
    edited = eqx.tree_at(lambda p: (p.payoffs.gaps, p.payoffs.pays), problem, (gaps, pays))
    return edited, with_payoffs(problem, payoffs)


@pytest.mark.slow
@given(seed=seeds)
def test_edited_payoffs_are_worth_what_rebuilt_ones_are(seed):
    edited, rebuilt = edited_and_rebuilt(seed)
    strategy, cycle = random_strategy(seed, rebuilt), random_cycle(seed, rebuilt)
    assert (edited.nodes, edited.horizons) == (rebuilt.nodes, rebuilt.horizons)
    expected = ir.evaluate(rebuilt, strategy)
    assert ir.evaluate(edited, strategy) == expected
    assert ir.strategy_value(edited, strategy) == pytest.approx(expected, abs=1e-9)
    assert ir.estimate_value(edited, strategy) == pytest.approx(expected, abs=1e-4)
    assert ir.evaluate(edited, cycle) == ir.evaluate(rebuilt, cycle)


@pytest.mark.slow
def test_an_edited_problem_is_solved_saved_and_passed_through_jit(tmp_path):
    edited, rebuilt = next(
        pair for pair in map(edited_and_rebuilt, range(20)) if max(pair[1].horizons) > 16
    )
    strategy, cycle = random_strategy(0, rebuilt), random_cycle(0, rebuilt)
    assert jax.jit(ir.strategy_value)(edited, strategy) == pytest.approx(
        ir.evaluate(rebuilt, strategy)
    )
    assert ir.cycle_value(edited, cycle) == pytest.approx(ir.evaluate(rebuilt, cycle))
    assert ir.bound(edited) == ir.bound(rebuilt)
    ir.save_problem(tmp_path / "edited.json", edited)
    assert ir.load_problem(tmp_path / "edited.json") == rebuilt


def test_padding_becomes_a_point_only_when_it_is_given_a_later_gap():
    problem = with_payoffs(
        ir.two_node_problem(), [ir.Payoff([(1, 1)]), ir.Payoff([(9, 0), (10, 9)])]
    )
    pays = np.array([[1, 7], [0, 9.0]])
    masked = eqx.tree_at(lambda p: p.payoffs.pays, problem, pays)
    assert (masked.nodes, masked.payoffs.pay(0, 5)) == (problem.nodes, 1)
    longer = eqx.tree_at(lambda p: p.payoffs.gaps, masked, np.array([[1, 3], [9, 10]]))
    assert longer.nodes[0].payoff == ir.Payoff([(1, 1), (3, 7)])


@pytest.mark.slow
def test_gaps_that_do_not_rise_are_refused_or_give_nan():
    problem = ir.two_node_problem()
    broken = eqx.tree_at(lambda p: p.payoffs.gaps, problem, problem.payoffs.gaps[:, ::-1])
    assert np.isnan(ir.strategy_value(broken, FIGURE_1B))
    with pytest.raises(ir.InputError, match="rising order"):
        ir.evaluate(broken, FIGURE_1B)


@pytest.mark.slow
def test_traced_gaps_past_the_scan_give_nan_and_are_still_estimated():
    problem = ir.two_node_problem()

    @jax.jit
    def values(factor):
        stretched = eqx.tree_at(lambda p: p.payoffs.gaps, problem, problem.payoffs.gaps * factor)
        return ir.strategy_value(stretched, FIGURE_1B), ir.estimate_value(stretched, FIGURE_1B)

    exact, estimate = values(3)
    known = eqx.tree_at(lambda p: p.payoffs.gaps, problem, problem.payoffs.gaps * 3)
    assert np.isnan(exact)
    assert estimate == pytest.approx(ir.evaluate(known, FIGURE_1B), abs=1e-5)


def test_every_real_field_of_a_node_may_be_traced():
    def build(x):
        fields = {"xy": (x, 2.0), "lat": x, "lon": 2 * x, "service": x}
        return ir.Problem([ir.Node("a", ir.Payoff([(1, x)], slope=-x), **fields)], [[4]])

    assert jax.jit(build)(1.5).nodes == build(1.5).nodes
    assert jax.grad(lambda x: build(x).nodes[0].lon)(1.5) == 2
    assert jax.vmap(build)(np.arange(3.0)).payoffs.slopes.tolist() == [[0], [-1], [-2]]


def test_a_traced_or_batched_problem_is_refused_by_what_is_not_pure():
    problem = ir.two_node_problem()
    with pytest.raises(ir.InputError, match="not pure"):
        jax.jit(lambda p: ir.evaluate(p, ir.Cycle([0])))(problem)
    with pytest.raises(ir.InputError, match="batch of problems"):
        ir.bound(jax.tree.map(lambda leaf: leaf[None], problem))


@pytest.mark.slow
def test_a_copy_is_equal_and_a_pickle_is_a_pytree_in_a_new_process():
    problem = ir.grid_problem(1)
    assert copy.deepcopy(problem) == problem != ir.grid_problem(1, seed=1)
    assert problem.arrays() == ir.grid_problem(1).arrays()
    assert "time=i64[5,5]" in repr(problem)
    code = "import pickle, sys, jax; print(len(jax.tree.leaves(pickle.load(sys.stdin.buffer))))"
    for each in (problem, problem.arrays()):
        done = subprocess.run(
            [sys.executable, "-c", code], input=pickle.dumps(each), capture_output=True
        )
        assert int(done.stdout) == len(jax.tree.leaves(each)) > 1


@pytest.mark.slow
def test_an_edit_that_fits_keeps_the_structure():
    problem = ir.two_node_problem()
    edits = (3 * problem.time, problem.payoffs.gaps + 4)
    slow = eqx.tree_at(lambda p: (p.time, p.payoffs.gaps), problem, edits)
    both = jax.tree.map(lambda *leaves: np.stack(leaves), problem, slow)
    found = jax.vmap(ir.strategy_value, (0, None))(both, FIGURE_1B)
    np.testing.assert_allclose(found, [ir.evaluate(each, FIGURE_1B) for each in (problem, slow)])
