import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given

import ihrrp_jax as ir
from ihrrp_jax.runtime.curves import curves_of, gain
from tests.random_problems import random_cycle, random_problem, seeds


def test_the_cycles_of_figure_1():
    problem = ir.two_node_problem()
    assert ir.evaluate(problem, ir.Cycle([0] * 9 + [1])) == pytest.approx(1.9)
    scored = ir.score(problem, ir.Cycle([0, 0, 1], [0, 7, 0]))
    assert (scored.value, scored.period, scored.gaps) == (1.2, 10, ((9, 1), (10,)))


@given(seeds)
def test_rotating_repeating_and_relabelling_change_nothing(seed):
    problem = random_problem(seed, num_nodes=4)
    cycle = random_cycle(seed, problem)
    value = pytest.approx(ir.evaluate(problem, cycle))
    assert ir.evaluate(problem, cycle.rotated(seed % len(cycle))) == value
    thrice = ir.Cycle(cycle.stops * 3, cycle.waits * 3)
    assert ir.evaluate(problem, thrice) == value
    assert thrice.shortest() == cycle.shortest()
    order = np.random.default_rng(seed).permutation(4)
    cells = np.ix_(order, order)
    relabelled = ir.Problem(
        [problem.nodes[v] for v in order],
        np.where(problem.has_move, problem.time, np.inf)[cells],
        wait=problem.can_wait[cells],
        move_cost=problem.move_cost[cells],
        wait_cost=problem.wait_cost,
    )
    renamed = ir.Cycle(np.argsort(order)[list(cycle.stops)], cycle.waits)
    assert ir.evaluate(relabelled, renamed) == value


@given(seeds)
def test_proposition_1_holds_for_cycles(seed):
    problem = random_problem(seed, num_nodes=4)
    scored, curves = ir.score(problem, random_cycle(seed, problem)), curves_of(problem)
    total = sum(gain(curves, v, gap) for v, gaps in enumerate(scored.gaps) for gap in gaps)
    expected = total / scored.period - scored.cost + problem.payoffs.slopes.sum()
    assert scored.value == pytest.approx(expected)


def test_a_function_becomes_the_same_payoff():
    payoff = ir.Payoff.from_function(lambda gap: min(gap, 9) ** 0.5, horizon=30, slope=-2)
    gaps = np.arange(1, 40)
    expected = np.minimum(gaps, 9) ** 0.5 - 2 * np.maximum(gaps - 30, 0)
    np.testing.assert_allclose(payoff(gaps), expected)
    assert len(payoff.points) == 10


def test_the_grid_has_the_paper_s_payoffs():
    problem = ir.grid_problem(3)
    depot, long, short = (problem.nodes[v].payoff for v in (0, 1, -1))
    assert problem.num_nodes == len({node.xy for node in problem.nodes}) == 13
    assert depot([480, 481]).tolist() == [0, -100]
    assert long([5999, 6000, 7800, 7801]).tolist() == [0, 6000, 6000, 5999]
    assert short([19, 20, 40, 41]).tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("cycle", "message"),
    [
        (ir.Cycle([0, 0]), "no such move"),
        (ir.Cycle([0, 1], [0, 2]), r"cycle\[1\].wait is 2"),
        (ir.Cycle([0, 2]), "from 0 to 1"),
        (ir.Rota([[[1]]]), "no shifts"),
    ],
)
def test_a_broken_cycle_is_refused(cycle, message):
    problem = ir.Problem([ir.Node("a"), ir.Node("b")], [[None, 1], [1, 1]], wait=False)
    with pytest.raises(ir.InputError, match=message):
        ir.evaluate(problem, cycle)


@pytest.mark.parametrize(
    ("days", "message"),
    [
        ([[[1]]], "multiple of 2"),
        ([[[1], [2]], []], "at most 1"),
        ([[[1, 1]], []], "one visit of the day"),
        ([[[0]], []], "the depot"),
        ([[], [[2]]], "no visit on that day"),
        ([[[1, 2]], []], "after its latest time 3"),
        ([[[2, 1, 3]], []], "after its latest time 7"),
    ],
)
def test_a_broken_rota_is_refused(days, message):
    nodes = [ir.Node("d"), ir.Node("a"), ir.Node("b", days=[0], open=(0, 3)), ir.Node("c")]
    shifts = ir.Shifts(length=7, crews=[1, 1])
    problem = ir.Problem(nodes, np.full((4, 4), 2), depot="d", shifts=shifts)
    with pytest.raises(ir.InputError, match=message):
        ir.evaluate(problem, ir.Rota(days))


@pytest.mark.parametrize("seed", range(5))
def test_the_independent_scorer_agrees(shared, tmp_path, seed):
    problem = random_problem(seed, num_nodes=5)
    ir.save_problem(tmp_path / "p.json", problem)
    ir.save_schedule(tmp_path / "s.json", problem, random_cycle(seed, problem))
    command = [sys.executable, shared / "check.py", tmp_path / "p.json", tmp_path / "s.json"]
    assert subprocess.run(command, capture_output=True).returncode == 0
