from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from IPython.lib.pretty import pretty

import ihrrp_jax as ir
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search import parallel
from ihrrp_jax.search.cycles import search_cycle
from ihrrp_jax.search.cycles.tidy import without_idle_stops
from tests.random_problems import random_cycle, random_problem, seeds


def searched(problem, *, iterations=300_000, bound=np.inf, **options):
    budget = Budget(iterations=iterations)
    budget.bound = bound
    return search_cycle(problem, budget, seed=0, **options)[0]


@given(seeds)
@settings(max_examples=80)
def test_search_reaches_exact_which_is_under_the_bound(seed):
    problem = random_problem(seed, num_nodes=1 + seed % 4)
    exact = ir.solve(problem, method="exact")
    found = ir.evaluate(problem, searched(problem, bound=exact.bound))
    assert exact.value - 1e-6 <= found <= exact.bound + 1e-9
    assert exact.bound <= ir.bound(problem) + 1e-9


@pytest.mark.parametrize(
    ("deadlines", "value"), [((2, 4, 4), 1), ((3, 4, 5, 8), 1), ((2, 3, 12), 8 / 9)]
)
def test_pinwheels(deadlines, value):
    problem = ir.deadline_problem(deadlines)
    assert ir.evaluate(problem, searched(problem, bound=value)) == pytest.approx(value)
    result = ir.solve(problem)
    assert result.value == pytest.approx(value)
    assert (result.method, result.stop_reason, result.gap) == ("exact", "optimal", 0)


@given(seeds)
def test_the_result_is_never_worse_than_the_start(seed):
    problem = random_problem(seed, num_nodes=8, horizon=60)
    start = random_cycle(seed, problem, steps=40)
    found = searched(problem, iterations=0, starts=[start], construct=False)
    assert ir.evaluate(problem, found) >= ir.evaluate(problem, start)


def test_a_good_start_survives_a_run_with_no_time():
    problem = ir.vending_problem(12)
    good = ir.solve(problem, iterations=400_000)
    assert ir.solve(problem, time_limit=0).value < good.value
    assert ir.solve(problem, time_limit=0, start=good.schedule).value >= good.value


@pytest.mark.slow
def test_counted_iterations_repeat_on_any_number_of_cores(monkeypatch):
    problem, schedules = ir.vending_problem(12), set()
    for cores in (1, 2, 7):
        monkeypatch.setattr(parallel, "available_cores", lambda cores=cores: cores)
        result = ir.solve(problem, iterations=200_000, seed=5)
        schedules.add((result.schedule, result.bound, result.stop_reason))
    assert len(schedules) == 1
    assert result.stop_reason == "iterations"
    assert ir.solve(problem, iterations=200_000, seed=6).schedule != result.schedule


def test_a_tree_is_patrolled_and_the_search_stops_at_the_bound():
    rng = np.random.default_rng(0)
    time = np.full((25, 25), np.inf)
    for child in range(1, 25):
        parent = rng.integers(child)
        time[child, parent] = time[parent, child] = rng.integers(5, 50)
    problem = ir.deadline_problem([time[np.isfinite(time)].sum()] * 25, time)
    result = ir.solve(problem, iterations=10**8)
    assert (result.value, result.stop_reason) == (pytest.approx(1), "optimal")


def test_the_better_of_two_separate_regions_is_found():
    pays = [1, 1, 1, 9, 9, 9, 100]
    nodes = [ir.Node(f"n{v}", ir.Payoff.pro_rata(every=300, pay=p)) for v, p in enumerate(pays)]
    time = np.full((7, 7), np.inf)
    time[:3, :3] = time[3:6, 3:6] = time[0, 3] = time[4, 6] = 10  # Node 6 is a dead end.
    assert set(searched(ir.Problem(nodes, time)).stops) == {3, 4, 5}


def test_the_search_says_when_idling_is_best():
    nodes = [ir.Node(f"n{v}", ir.Payoff.pro_rata(every=5000, pay=1)) for v in range(12)]
    problem = ir.Problem(nodes, np.full((12, 12), 7), move_cost=np.full((12, 12), 5))
    result = ir.solve(problem, iterations=10**7)
    assert (result.method, result.stop_reason) == ("search", "idle")
    assert -1e-6 <= result.value < 0


@pytest.mark.slow
def test_a_very_long_horizon_beside_a_short_one_is_no_burden():
    base = ir.vending_problem(6)
    rare = ir.Payoff.pro_rata(every=10**12, pay=10**6)
    nodes = [*base.nodes[:-1], replace(base.nodes[-1], payoff=rare)]
    problem = ir.Problem(nodes, base.time, move_cost=base.move_cost)
    without = ir.Problem(nodes[:-1], base.time[:-1, :-1], move_cost=base.move_cost[:-1, :-1])
    value = ir.solve(problem, iterations=500_000).value
    assert value == pytest.approx(ir.solve(without, iterations=500_000).value, rel=0.02)


@pytest.mark.slow
def test_the_paper_s_periodic_mean_is_beaten_on_a_grid():
    assert ir.solve(ir.grid_problem(10), iterations=300_000).value > 10


def test_a_cheap_move_into_a_dead_end_is_not_taken():
    nodes = [ir.Node("a", ir.Payoff.pro_rata(every=100_000, pay=50)), ir.Node("b"), ir.Node("c")]
    problem = ir.Problem(nodes, [[np.inf, 5, 1], [5, None, None], [None, None, None]])
    assert ir.evaluate(problem, searched(problem, iterations=1000)) == pytest.approx(50 / 100_000)


@pytest.mark.slow
@given(seeds)
@settings(max_examples=60)
def test_any_sparse_graph_gets_a_valid_cycle_under_its_bound(seed):
    base, rng = random_problem(seed, num_nodes=7, horizon=200), np.random.default_rng(seed)
    has_move = rng.random((7, 7)) < 0.25
    has_move[0, seed % 2] = has_move[seed % 2, 0] = True
    time = np.where(has_move, rng.integers(1, 30, (7, 7)), np.inf)
    problem = ir.Problem(base.nodes, time, wait=base.can_wait, move_cost=base.move_cost)
    assert ir.evaluate(problem, searched(problem, iterations=20_000)) <= ir.bound(problem) + 1e-9


def test_the_exact_solver_says_when_idling_is_best_even_with_no_time():
    problem = ir.Problem([ir.Node("a", ir.Payoff([(10, 1)]))], [[1]], move_cost=[[100]])
    result = ir.solve(problem, time_limit=0)
    assert (result.method, result.stop_reason, result.bound) == ("exact", "idle", 0)


def test_stops_that_only_pass_the_time_become_a_wait():
    nodes = [ir.Node("a", ir.Payoff([(9, 0), (10, 5)])), ir.Node("b")]
    problem = ir.Problem(nodes, [[2, 2], [2, 2]])
    assert without_idle_stops(problem, ir.Cycle([0, 1, 1, 1, 1])) == ir.Cycle([0], [8])


@pytest.mark.slow
@given(seeds)
@settings(max_examples=200)
def test_tidying_keeps_the_period_and_loses_nothing(seed):
    problem = random_problem(seed, num_nodes=4, horizon=20)
    cycle = random_cycle(seed, problem, steps=20)
    before, after = (ir.score(problem, c) for c in (cycle, without_idle_stops(problem, cycle)))
    assert after.period == before.period
    assert after.value >= before.value - 1e-12


@pytest.mark.slow
def test_hundreds_of_machines_come_near_the_bound():
    problem = ir.vending_problem(400)
    result = ir.solve(problem, iterations=4_000_000)
    assert result.gap < 0.04
    assert f"value={result.value}" in pretty(result)[:500]
    assert max(ir.score(problem, result.schedule).gaps[problem.depot]) <= 480


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_large_sparse_problem_with_a_depot_gets_a_valid_cycle(seed):
    base, rng = ir.vending_problem(100, seed=seed), np.random.default_rng(seed)
    time = np.where(rng.random(base.time.shape) < 0.2, base.time, np.inf)
    problem = ir.Problem(base.nodes, time, wait=rng.random(time.shape) < seed / 3)
    cycle = searched(problem, iterations=100_000)
    assert len(set(cycle.stops)) > 50
    assert ir.evaluate(problem, cycle) <= ir.bound(problem, time_limit=0)
