"""The search on problems with a fleet, against the scorer and a brute force."""

import numpy as np
import pytest

from ihrrp_jax.model.fleet import Crew, Fleet
from ihrrp_jax.model.node import Node, Shifts
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.rng import new_rng
from ihrrp_jax.search.rotas import search_rota
from ihrrp_jax.search.rotas.annealer import Annealer
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.solver import solve
from tests.cases import first_fast
from tests.random_fleets import random_fleet_problem
from tests.search.brute_force_fleet import best_fleet_rota


def search(problem, iterations, seed=0, **options):
    return search_rota(problem, Budget(iterations=iterations), seed=seed, **options)[0]


@pytest.mark.parametrize("seed", first_fast(range(60)))
def test_every_plan_keeps_every_rule_and_is_worth_what_the_search_reckons(seed):
    """`score` raises on a broken rule."""
    problem = random_fleet_problem(seed, num_sites=4 + seed % 9, num_crews=1 + seed % 4)
    data = ProblemData.of(problem)
    assert score(problem, search(problem, [0, 1, 30, 300][seed % 4])).value >= data.empty_value
    if len(data.sites):
        annealer = Annealer(data, min(1 + seed % 3, data.most_patterns), new_rng(seed))
        for cooling in np.linspace(0, 1, 8):
            annealer.advance(50, cooling=cooling, strictness=cooling)
            best = annealer.finish()
            assert score(problem, best.to_rota(data)).value == pytest.approx(best.value)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_tiny_cases_reach_brute_force(seed):
    problem = random_fleet_problem(seed, has_gains=False)
    assert score(problem, search(problem, 30_000)).value >= best_fleet_rota(problem)[0] - 1e-9


@pytest.mark.parametrize("seed", first_fast(range(10)))
def test_the_result_is_never_worse_than_the_start(seed):
    problem = random_fleet_problem(seed)
    value, start = best_fleet_rota(problem)
    assert score(problem, search(problem, seed % 3, start=start)).value >= value


def star(sites, crews, *, others=(), drive=10, pattern_days=7):
    """Sites that lie together, a drive from the yard."""
    nodes = [Node("yard"), *sites, *others]
    moves = np.ones((len(nodes), len(nodes)))
    moves[0, 1:] = moves[1:, 0] = drive
    return Problem(nodes, moves, move_cost=moves, shifts=Fleet(crews, pattern_days=pattern_days))


def due(every):
    return Payoff([(every, 0)], slope=-1e4)


def van(**rules):
    return Crew("Van", start="yard", hours=(0, 480), **rules)


def test_a_bin_is_emptied_before_it_outgrows_the_van():
    problem = star([Node("bin", due(14), load_per_day=10)], [van(capacity=40)], pattern_days=1)
    assert score(problem, search(problem, 2000)).gaps[1] == (4,)


@pytest.mark.slow
def test_gaps_are_chosen_so_that_bins_share_a_trip():
    """Two bins fit one van after three days, which is cheaper than a trip each after four."""
    bins = [Node(f"bin {v}", due(4), load_per_day=10) for v in range(2)]
    problem = star(bins, [van(capacity=60)], pattern_days=1)
    assert score(problem, search(problem, 40_000)).value == pytest.approx(-21 / 3)


def test_a_full_van_goes_to_the_tip_and_comes_home_empty():
    bins = [Node(f"bin {v}", due(1), load=0.1) for v in range(6)]
    crew, tip = van(capacity=0.3, returns_empty=True), Node("tip", unload=True)
    ((route,),) = search(star(bins, [crew], others=[tip], pattern_days=1), 500).days
    assert [place for place, node in enumerate(route.stops) if node == 7] == [3, 7]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_no_stop_at_a_tip_is_made_for_nothing(seed):
    """The tip lies at the yard, so that a needless stop there is free."""
    bins = [Node(f"bin {v}", due(2), load=1) for v in range(3)]
    moves = np.ones((5, 5))
    moves[np.ix_([0, 4], [0, 4])] = 0
    nodes, fleet = [Node("yard"), *bins, Node("tip", unload=True)], Fleet([van(capacity=2)])
    problem = Problem(nodes, np.ones((5, 5)), move_cost=moves, shifts=fleet)
    for route in (route for day in search(problem, 3000, seed).days for route in day):
        assert route.stops.count(4) == (len(set(route.stops) - {4}) == 3)


def test_days_that_are_remembered_keep_each_weekdays_rules():
    """The same visits come up on all days, but one order will not do for both."""
    early, late = [(10, 20)], [(100, 110)]
    shops = [Node("a", due(1), hours=[early, late]), Node("b", due(1), hours=[late, early])]
    problem = star(shops, [van()], pattern_days=2)
    assert [day[0].stops for day in search(problem, 2000).days] == [(1, 2), (2, 1)]


def test_a_crew_leaves_late_rather_than_wait():
    problem = star([Node("shop", due(1), open=(300, 400))], [van(time_cost=1)], pattern_days=1)
    rota = search(problem, 100)
    assert (rota.days[0][0].leave, score(problem, rota).value) == (290, -40)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_of_two_plans_that_drive_the_same_the_one_that_waits_less_wins(seed):
    hours = [(10, 10), (20, 20), (300, 300), (310, 310)]
    shops = [Node(f"shop {v}", due(7), open=span) for v, span in enumerate(hours)]
    moves = np.full((5, 5), 10)
    costs = np.where(np.arange(5) == 0, 0, moves)  # Each visit costs the same, on any route.
    shifts = Shifts(length=480, crews=[1, 1, 0, 0, 0, 0, 0])
    problem = Problem([Node("yard"), *shops], moves, move_cost=costs, depot="yard", shifts=shifts)
    assert {route for day in search(problem, 2000, seed).days for route in day} == {(1, 2), (3, 4)}


@pytest.mark.slow
def test_a_longer_cycle_must_save_what_is_asked():
    sites = [Node("weekly", due(7)), Node("fortnightly", due(14))]
    problem = star(sites, [van(days=[0])], drive=100)
    assert len(search(problem, 40_000)) == 14
    assert len(search(problem, 40_000, least_saving=0.01)) == 7


def test_sites_that_no_crew_can_serve_are_named_first_and_the_rest_is_planned():
    sites = [Node("boiler", due(7), needs=["gas"]), Node("skip", due(7), load=9), Node("a", due(7))]
    problem, reports = star(sites, [van(capacity=5)]), []
    result = solve(problem, iterations=200, progress=reports.append)
    assert "'boiler'" in reports[0].notice
    assert "'skip'" in reports[1].notice
    assert list(map(len, score(problem, result.schedule).visits)) == [0, 0, 0, 1]
