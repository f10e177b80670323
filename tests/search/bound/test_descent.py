"""What large problems get, tried on small ones: prices by descent, and moves by blocks."""

import pytest

from ihrrp_jax import bound, vending_problem
from ihrrp_jax.model import blocks
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.bound import allowance, quick_bound, rounds
from ihrrp_jax.search.exact import solve_exact
from tests.cases import first_fast
from tests.random_fleets import random_fleet_problem
from tests.random_problems import random_problem, random_shift_problem
from tests.search.bound.problems import clustered_problem, loaded_problem, unlike_crews_problem
from tests.search.brute_force_fleet import best_fleet_rota
from tests.search.brute_force_rota import best_rota_value
from tests.search.rotas.towns import town_problem

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def by_descent(monkeypatch):
    monkeypatch.setattr(rounds, "_MOST_NODES_FOR_SIMPLEX", 0)
    monkeypatch.setattr(allowance, "_FIXED_WORK", 60_000_000)


@pytest.mark.parametrize("seed", first_fast(range(12)))
def test_no_cycle_beats_it(by_descent, seed):
    for problem in (clustered_problem(seed), random_problem(seed, num_nodes=1 + seed % 4)):
        assert solve_exact(problem, Budget())[1] - 1e-13 <= bound(problem) <= quick_bound(problem)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_no_rota_beats_it(by_descent, seed):
    problem = random_shift_problem(seed, pattern_days=2, horizon=4)
    assert max(best_rota_value(problem, days) for days in (2, 4)) - 1e-13 <= bound(problem)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_with_fleets_it_stays_under_the_first_bound(by_descent, seed):
    for problem in (loaded_problem(seed), random_fleet_problem(seed)):
        assert bound(problem) <= quick_bound(problem)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_no_rota_of_unlike_crews_beats_it(by_descent, monkeypatch, seed):
    monkeypatch.setattr(rounds, "_MOST_ROUNDS", 3)
    monkeypatch.setattr(allowance, "_FIXED_WORK", 10**9)
    problem = unlike_crews_problem(seed)
    assert best_fleet_rota(problem)[0] - 1e-13 <= bound(problem) < quick_bound(problem)


@pytest.mark.slow
@pytest.mark.parametrize("problem", [vending_problem(60), town_problem(120)])
def test_it_brings_most_of_what_the_simplex_method_does(monkeypatch, problem):
    first, by_simplex = quick_bound(problem), bound(problem)
    monkeypatch.setattr(rounds, "_MOST_NODES_FOR_SIMPLEX", 0)
    assert first - bound(problem) > 0.9 * (first - by_simplex) > 0


@pytest.mark.parametrize("problem", [vending_problem(20), town_problem(30)])
def test_blocks_of_rows_do_not_matter(monkeypatch, problem):
    first, last = quick_bound(problem), bound(problem)
    monkeypatch.setattr(blocks, "_CELLS", 100)
    assert quick_bound(problem) == first
    assert bound(problem) == pytest.approx(last, rel=1e-3)
