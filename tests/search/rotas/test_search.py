import numpy as np
import pytest

from ihrrp_jax.model.node import Node, Shifts
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search import parallel
from ihrrp_jax.search.rng import new_rng
from ihrrp_jax.search.rotas import search_rota
from ihrrp_jax.search.rotas.annealer import Annealer
from ihrrp_jax.search.rotas.problem_data import ProblemData
from tests.cases import first_fast
from tests.random_problems import random_shift_problem
from tests.search.brute_force_rota import best_rota_value

WEEKDAYS = [1, 1, 1, 1, 1, 0, 0]


def search(problem, iterations=2000, seed=0, start=None):
    return search_rota(problem, Budget(iterations=iterations), seed=seed, start=start)[0]


def due(every):
    return Payoff([(every, 0)], slope=-1e4)


def town(periods, *, crews=WEEKDAYS, shift=480, service=15, unit=1, is_driving_free=False):
    """Sites on a plane, to be kept on time with the least driving."""
    x, y = np.random.default_rng(0).uniform(0, 30, (2, len(periods) + 1))
    driving = np.ceil(np.hypot(x[:, None] - x, y[:, None] - y))
    return Problem(
        [Node("depot"), *(Node(f"s{v}", due(every)) for v, every in enumerate(periods))],
        (driving + service) * unit,
        move_cost=None if is_driving_free else driving,
        depot="depot",
        shifts=Shifts(length=shift * unit, crews=crews),
    )


def late_sites(problem, rota):
    gaps = score(problem, rota).gaps
    sites = range(1, problem.num_nodes)
    return [v for v in sites if not gaps[v] or max(gaps[v]) > problem.horizons[v]]


def daily(nodes, time, *, length, move_cost=None):
    shifts = Shifts(length=length, crews=[1])
    return Problem(nodes, time, move_cost=move_cost, depot="depot", shifts=shifts)


@pytest.mark.parametrize("seed", first_fast(range(40)))
def test_every_plan_keeps_every_rule_and_is_worth_at_least_what_was_reported(seed):
    """`score` raises on a broken rule. These problems have no triangle inequality."""
    problem = random_shift_problem(
        seed, num_sites=4 + seed, pattern_days=1 + seed % 7, horizon=9, shift_length=8 + seed
    )
    reports = []
    budget = Budget(iterations=[0, 1, 30, 300][seed % 4], progress=reports.append)
    rota, _ = search_rota(problem, budget, seed=seed)
    values = [report.value for report in reports]
    assert score(problem, rota).value >= max(values, default=-np.inf) - 1e-9
    assert (np.diff(values) > -1e-9).all()


@pytest.mark.parametrize("seed", first_fast(range(20)))
def test_the_value_kept_edit_by_edit_agrees_with_a_full_evaluation(seed):
    problem = random_shift_problem(seed, num_sites=12, pattern_days=3, horizon=8, shift_length=20)
    if seed % 2:
        moves = np.where(problem.has_move, problem.time, np.inf)
        problem = Problem(problem.nodes, moves, depot="depot", shifts=problem.shifts)
    data = ProblemData.of(problem)
    annealer = Annealer(data, 1 + seed % 3, new_rng(seed))
    for cooling in np.linspace(0, 1, 8):
        annealer.advance(50, cooling=cooling, strictness=cooling)
        best = annealer.finish()
        assert score(problem, best.to_rota(data)).value == pytest.approx(best.value)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_tiny_cases_reach_brute_force_with_no_longer_a_cycle(seed):
    pattern_days = 1 + seed % 3
    problem = random_shift_problem(seed, pattern_days=pattern_days)
    rota = search(problem, 40_000)
    value = score(problem, rota).value
    for num_days in range(pattern_days, 7, pattern_days):
        best = best_rota_value(problem, num_days)
        assert value > best + 1e-9 if num_days < len(rota) else value >= best - 1e-9
        assert num_days != len(rota) or value == pytest.approx(best)


def test_a_site_that_pays_nothing_is_visited_as_a_shortcut():
    nodes = [Node("depot"), Node("far", due(1)), Node("bridge")]
    problem = daily(nodes, [[1, 20, 2], [3, 1, 20], [20, 2, 1]], length=10)
    assert search(problem) == Rota([[[2, 1]]])


def test_sites_that_only_a_one_way_ring_reaches_are_served():
    ring = np.where(np.roll(np.eye(5), 1, axis=1), 2, np.inf)
    problem = daily([Node("depot"), *(Node(f"s{v}", due(1)) for v in range(4))], ring, length=10)
    assert search(problem, 20_000) == Rota([[[1, 2, 3, 4]]])


def test_a_far_village_is_served_though_no_site_pays_for_the_trip_alone():
    time = np.ones((7, 7))
    time[0, 1:] = time[1:, 0] = 20
    nodes = [Node("depot"), *(Node(f"s{v}", Payoff([(1, 10)])) for v in range(6))]
    problem = daily(nodes, time, length=60, move_cost=time)
    assert score(problem, search(problem)).value == 6 * 10 - 45


@pytest.mark.parametrize(
    ("hours", "served"), [((0, 6), 1), ((0, 5), 0), ((9, 9), 1), ((11, 12), 0)]
)
def test_the_depot_has_opening_hours_too(hours, served):
    nodes = [Node("depot", open=hours), Node("site", due(1))]
    problem = daily(nodes, [[1, 3], [3, 1]], length=10)
    assert len(score(problem, search(problem, 100)).visits[1]) == served


def test_a_depot_alone_stays_idle():
    rota, reason = search_rota(daily([Node("depot")], [[1]], length=5), Budget(), seed=0)
    assert (rota, reason) == (Rota([[]]), StopReason.OPTIMAL)


@pytest.mark.slow
@pytest.mark.parametrize(("every", "weeks"), [(7, 1), (14, 2), (21, 3), (91, 13), (365, 52)])
def test_the_cycle_is_as_long_as_the_period_and_no_longer(every, weeks):
    problem = town([every] * 5)
    rota = search(problem)
    assert len(rota) == 7 * weeks
    assert not late_sites(problem, rota)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, 60])
@pytest.mark.parametrize("is_driving_free", [False, True])
def test_periods_from_days_to_a_year_are_all_kept(unit, is_driving_free):
    periods = [3, 4] * 2 + [7] * 10 + [30, 90, 182, 365] * 25
    problem = town(periods, unit=unit, is_driving_free=is_driving_free)
    assert not late_sites(problem, search(problem, 500))


def test_work_that_does_not_fit_fills_every_shift():
    problem = town([7] * 40, service=100, shift=100 + 3 * 100 + 4 * 24)
    assert len(late_sites(problem, search(problem))) == 40 - 5 * 3


@pytest.mark.slow
def test_a_full_week_is_packed_though_the_greedy_plan_leaves_sites_late():
    problem = town([4, 7, 14, 28] * 25, shift=400)
    assert late_sites(problem, search(problem, 0))
    assert not late_sites(problem, search(problem, 10_000))


@pytest.mark.slow
def test_counted_iterations_give_one_result_on_any_number_of_cores(monkeypatch):
    problem, rotas = town([4, 7, 14, 28] * 10), []
    for cores in (1, 2, 8):
        monkeypatch.setattr(parallel, "available_cores", lambda cores=cores: cores)
        rotas.append(search(problem, 600, seed=3))
    assert rotas[0] == rotas[1] == rotas[2] != search(problem, 600, seed=4)


@pytest.mark.slow
@pytest.mark.parametrize("iterations", [0, 1, 50])
def test_the_result_is_never_worse_than_the_start(iterations):
    problem = town([4, 7, 14, 28] * 10)
    start = search(problem, 3000)
    start_value = score(problem, start).value
    assert score(problem, search(problem, iterations)).value < start_value
    assert score(problem, search(problem, iterations, start=start)).value >= start_value


def test_a_start_too_long_to_search_still_counts():
    problem = town([2100])
    start = Rota([[[1]]] + [[]] * 2099)
    assert search(problem, 10, start=start) == start


def test_a_start_that_repeats_itself_is_shortened():
    problem = town([7] * 4)
    assert len(search(problem, 0, start=Rota(search(problem).days * 3))) == 7


def test_no_time_at_all_still_gives_a_complete_plan():
    problem = town([4, 7, 14, 28] * 5)
    rota, reason = search_rota(problem, Budget(time_limit=0), seed=0)
    assert reason == StopReason.TIME_LIMIT
    assert not late_sites(problem, rota)


def test_an_interrupt_gives_the_best_plan_so_far():
    problem, values = town([4, 7, 14, 28] * 5), []

    def interrupt_at_the_third(progress):
        values.append(progress.value)
        if len(values) >= 3:
            budget.stop.set()

    budget = Budget(time_limit=200, progress=interrupt_at_the_third)
    rota, reason = search_rota(problem, budget, seed=0)
    assert reason == StopReason.INTERRUPTED
    assert score(problem, rota).value >= values[-1] - 1e-6
