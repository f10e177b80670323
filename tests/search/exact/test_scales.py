"""Values, bounds and claims against exact arithmetic, at the limits of slopes, pays and times."""

from fractions import Fraction

import numpy as np
import pytest

import ihrrp_jax as ir
from tests.random_problems import random_problem, random_shift_problem
from tests.search.exact.oracle import is_bound, value_of

LAST_DIGITS = Fraction(1, 10**12)
SCALES = ("steep", "rising", "tiny", "huge", "mixed", "cancelling", "long")


def extreme_problem(seed, scale):
    rng = np.random.default_rng(seed)
    plain = random_problem(seed, num_nodes=2 + seed % 2, horizon=7)
    money = {"tiny": 1e-15, "huge": 7e13}.get(scale, 0.1)
    unit = 10**11 + 1 if scale == "long" else 1
    offset = 1e14 * (scale == "cancelling")  # Each visit pays it and each move costs it.
    nodes = []
    for node in plain.nodes:
        points, slope = (node.payoff.points, node.payoff.slope) if node.payoff else ([(0, 0)], 0)
        size = 10 ** rng.uniform(-12, 13) if scale == "mixed" else money
        steep = -(10 ** rng.uniform(6, 15))
        slopes = {"rising": rng.choice([steep, -steep]), "long": steep, "mixed": steep}
        slope = slopes.get(scale, steep if scale == "steep" else money * slope) * (slope != 0)
        points = [(gap * unit, pay * size + offset) for gap, pay in points]
        nodes.append(ir.Node(node.name, ir.Payoff(points, slope=slope)))
    return ir.Problem(
        nodes,
        np.where(plain.has_move, plain.time * unit, np.inf),
        wait=plain.can_wait & (unit == 1),
        move_cost=plain.move_cost * money + offset,
        wait_cost=plain.wait_cost * money,
    )


def nudged(number):
    return Fraction(number) + LAST_DIGITS * abs(Fraction(number))


def test_the_oracle_tells_a_bound_from_a_lower_number():
    assert is_bound(ir.two_node_problem(), Fraction(19, 10))
    assert not is_bound(ir.two_node_problem(), Fraction(19, 10) - Fraction(1, 10**30))


@pytest.mark.parametrize("scale", SCALES)
def test_the_exact_solver_finds_the_optimum_and_a_true_bound(scale):
    for seed in range(40):
        problem = extreme_problem(seed, scale)
        result = ir.solve(problem, method="exact")
        value = value_of(problem, result.schedule)
        assert abs(Fraction(result.value) - value) <= LAST_DIGITS * abs(value), seed
        assert result.value <= result.bound
        assert is_bound(problem, nudged(result.bound)), seed
        assert result.is_optimal or result.stop_reason == "idle", seed


@pytest.mark.slow
@pytest.mark.parametrize("scale", SCALES)
def test_the_linear_programme_stays_above_the_optimum(scale):
    for seed in range(15):
        problem = extreme_problem(seed, scale)
        assert is_bound(problem, nudged(ir.bound(problem))), seed


@pytest.mark.parametrize("slope", [-100, -1e8, -1e9, -1e12, -1e15])
def test_a_steep_return_to_base_hides_no_better_cycle(slope):
    base = ir.Node("base", ir.Payoff([(30_000, 0)], slope=slope))
    site = ir.Node("site", ir.Payoff([(0, 0), (2_400, 1)]))
    problem = ir.Problem([base, site], [[400, 2_500], [3_500, 500]], wait=False)
    result = ir.solve(problem)
    # As many stays at the site as the base allows, each paid pro rata, and a full pay on arrival.
    assert result.value == pytest.approx((48 * 500 / 2_400 + 1) / 30_000, rel=1e-12)
    assert (result.bound, result.stop_reason) == (result.value, "optimal")


def test_a_pay_near_the_end_of_a_steep_piece_keeps_its_digits():
    horizon = 999_999_999_989
    node = ir.Node("a", ir.Payoff([(0, -123456789.1), (horizon, 0)]))
    problem, cycle = ir.Problem([node], [[horizon - 1]]), ir.Cycle([0])
    assert ir.score(problem, cycle).value == float(value_of(problem, cycle))


def test_a_large_graph_of_ties_is_certified_in_floating_point():
    problem = ir.deadline_problem([12] * 5)
    result = ir.solve(problem, method="exact")
    assert (result.value, result.stop_reason) == (pytest.approx(1, rel=1e-14), "optimal")
    assert 1 <= result.bound < 1 + 1e-12


def with_payoffs(problem, change, money=1.0):
    nodes = [ir.Node(node.name, node.payoff and change(node.payoff)) for node in problem.nodes]
    time, cost = np.where(problem.has_move, problem.time, np.inf), problem.move_cost * money
    depot = problem.names[problem.depot]
    return ir.Problem(nodes, time, move_cost=cost, depot=depot, shifts=problem.shifts)


def test_small_amounts_do_not_make_the_first_cycle_optimal():
    def shrunk(payoff):
        points = [(gap, pay * 1e-14) for gap, pay in payoff.points]
        return ir.Payoff(points, slope=payoff.slope * 1e-14)

    result = ir.solve(with_payoffs(ir.vending_problem(12), shrunk, 1e-14), iterations=1_000)
    assert (result.is_optimal, result.stop_reason) == (False, "iterations")
    assert result.gap > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("has_shifts", [False, True])
def test_rounding_in_the_search_is_no_proof(has_shifts):
    def steep(payoff):
        return ir.Payoff(payoff.points, slope=-1e15 * (payoff.slope < 0))

    for seed in range(6):
        rota = random_shift_problem(seed, num_sites=5, horizon=9, shift_length=40)
        plain = rota if has_shifts else ir.vending_problem(8, seed=seed)
        result = ir.solve(with_payoffs(plain, steep), iterations=3_000, seed=seed)
        assert (result.stop_reason == "optimal") == result.is_optimal, seed
        assert result.value <= result.bound


def test_the_reported_case_of_a_steep_slope(shared):
    problem = ir.load_problem(shared / "cases/solver/steep_slope.json")
    better = ir.load_schedule(shared / "cases/solver/steep_better.json", problem)
    result = ir.solve(problem)
    assert result.bound == result.value == pytest.approx(ir.evaluate(problem, better), rel=1e-12)
