import csv
import threading
from dataclasses import replace

import numpy as np
import pytest

from ihrrp_jax.model.files.problem_json import load_problem
from ihrrp_jax.model.node import Node, Shifts
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import meets_bound
from ihrrp_jax.model.scenarios import deadline_problem, two_node_problem, vending_problem
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.bound import quick_bound, upper_bound
from ihrrp_jax.search.bound.programme import Programme
from ihrrp_jax.search.exact import solve_exact
from tests.cases import first_fast
from tests.random_problems import random_problem, random_shift_problem
from tests.search.bound.problems import clustered_problem
from tests.search.brute_force_rota import best_rota_value


def bound(problem):
    return upper_bound(problem, Budget(), seconds=None)


def rebuilt(problem, *, money=1.0, time=1, extra_cost=0.0, has_move=True):
    """The problem in other units, with other costs or with fewer moves."""
    nodes = []
    for v, node in enumerate(problem.nodes):
        old = problem.payoffs.of(v)
        points = [(gap * time, pay * money) for gap, pay in old.points]
        nodes.append(replace(node, payoff=Payoff(points, slope=old.slope * money / time)))
    return Problem(
        nodes,
        np.where(problem.has_move & has_move, problem.time * time, np.inf),
        wait=problem.can_wait,
        move_cost=(problem.move_cost + extra_cost) * money,
        wait_cost=(problem.wait_cost + extra_cost / 4) * money / time,
    )


@pytest.mark.parametrize(
    ("problem", "optimum"), [(two_node_problem(), 1.9), (deadline_problem([3, 4, 5, 8]), 1)]
)
def test_known_optima_meet_the_bound(problem, optimum):
    for found in (quick_bound(problem), bound(problem)):
        assert found >= optimum
        assert meets_bound(optimum, found)


@pytest.mark.parametrize("seed", first_fast(range(150)))
def test_no_cycle_beats_the_bound(seed):
    """Also with negative costs, and with moves that lead nowhere."""
    count = 1 + seed % 4
    problem = random_problem(seed, num_nodes=count, horizon=9)
    has_move = np.ones((count, count), dtype=bool)
    if seed % 3 == 0 and problem.has_move[-1, -1]:
        has_move[-1, :-1] = False
    problem = rebuilt(problem, extra_cost=-(seed % 5 == 0), has_move=has_move)
    assert solve_exact(problem, Budget())[1] - 1e-13 <= bound(problem) <= quick_bound(problem)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_the_bound_holds_where_cuts_bite(seed):
    problem = clustered_problem(seed)
    assert solve_exact(problem, Budget())[1] - 1e-13 <= bound(problem)


@pytest.mark.parametrize("seed", first_fast(range(80)))
def test_no_rota_beats_the_bound(seed):
    pattern_days = 1 + seed % 3
    problem = random_shift_problem(seed, pattern_days=pattern_days, horizon=4 + seed % 4)
    lengths = range(pattern_days, 7, pattern_days)
    best = max(best_rota_value(problem, num_days) for num_days in lengths)
    assert best - 1e-13 <= bound(problem) <= quick_bound(problem)


@pytest.mark.slow
@pytest.mark.parametrize(("money", "time"), [(1e-6, 1), (1e10, 1), (1, 10**6), (1e-6, 10**7)])
def test_units_do_not_matter(money, time):
    problem = vending_problem(12)
    scaled = bound(rebuilt(problem, money=money, time=time)) * time / money
    assert scaled == pytest.approx(bound(problem), rel=1e-3)


@pytest.mark.slow
def test_a_payoff_of_thousands_of_points():
    hill = Payoff.from_function(lambda gap: 100 * np.sin(gap / 2000) ** 3, horizon=5000)
    problem = Problem([Node("hill", hill)], [[1]], wait_cost=0.01)
    gaps = np.arange(1, 5001)
    assert bound(problem) == pytest.approx(((hill(gaps) - 0.01 * (gaps - 1)) / gaps).max())


def test_weekends_and_sites_out_of_reach_count():
    often, far = (Payoff.pro_rata(every=3, pay=30, late_fee=100) for _ in range(2))
    problem = Problem(
        [Node("depot"), Node("often", often), Node("far", far)],
        [[None, 1, 9], [1, None, 9], [9, 9, None]],
        move_cost=np.ones((3, 3)),
        depot="depot",
        shifts=Shifts(length=10, crews=[1, 1, 1, 1, 1, 0, 0]),
    )
    assert bound(problem) == pytest.approx(10 - 3 * 2 / 7 - 100)


def test_routes_without_stops_may_pay():
    shifts = Shifts(length=5, crews=[2, 0])
    problem = Problem([Node("depot")], [[1]], move_cost=[[-3]], depot="depot", shifts=shifts)
    assert bound(problem) == pytest.approx(3)


def test_a_depot_that_closes_at_once_allows_no_route():
    nodes = [Node("depot", open=(0, 0)), Node("site", Payoff([(1, 9)], slope=-2))]
    problem = Problem(nodes, np.ones((2, 2)), depot="depot", shifts=Shifts(length=5, crews=[1]))
    assert bound(problem) == pytest.approx(-2)


def test_any_prices_give_a_true_bound(monkeypatch):
    solve, rng = Programme.solve, np.random.default_rng(0)

    def spoilt(*arguments):
        pivots, prices = solve(*arguments)
        return pivots, type(prices)(*(x * rng.uniform(0.9, 1.1, np.shape(x)) for x in prices))

    monkeypatch.setattr(Programme, "solve", spoilt)
    for problem in map(clustered_problem, range(6)):
        assert solve_exact(problem, Budget())[1] - 1e-13 <= bound(problem)


def test_the_bound_is_stored_and_repeats_in_any_thread():
    problem, budget = vending_problem(20), Budget()
    thread = threading.Thread(target=upper_bound, args=(problem, budget), kwargs={"seconds": None})
    thread.start()
    thread.join()
    assert budget.bound == bound(problem) < quick_bound(problem)


def test_without_time_the_quick_bound_is_given():
    problem, interrupted = vending_problem(20), Budget()
    interrupted.stop.set()
    assert upper_bound(problem, Budget(), seconds=0) == quick_bound(problem)
    assert upper_bound(problem, interrupted, seconds=None) == quick_bound(problem)


@pytest.mark.slow
def test_a_large_programme_stops_at_the_pivot_at_which_the_budget_ends():
    class Countdown(Budget):
        looks = 0

        @property
        def remaining(self):
            self.looks += 1
            return float(self.looks < 100)

    problem, budget = vending_problem(400), Countdown()
    assert upper_bound(problem, budget, seconds=None) <= quick_bound(problem)
    assert 100 <= budget.looks < 110


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "closed"),
    [
        ("vending-015", 0.4),
        ("vending-040", 0.38),
        ("rota-040", 0.8),
        ("windows-012", 0.25),
        ("grid-k06", 0),
        ("tsp-gr24", 0),
    ],
)
def test_the_bound_closes_part_of_the_reference_gap(shared, name, closed):
    with (shared / "problems" / "reference.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["problem"] == name)
    value, plain = float(row["reference"]), float(row["bound"])
    found = bound(load_problem(shared / "problems" / f"{name}.json"))
    assert value <= found <= plain - closed * (plain - value) + 1e-9
