import numpy as np
import pytest

from ihrrp_jax import score, solve
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.rotas import search_rota
from ihrrp_jax.search.rotas.layout import transposed
from ihrrp_jax.search.rotas.problem_data import ProblemData
from tests.search.rotas.towns import town_problem


def test_a_sweep_meets_every_site_and_keeps_neighbours_together():
    problem = town_problem(520)
    data = ProblemData.of(problem)
    assert data.is_large
    assert sorted(data.by_place) == sorted(data.sites)
    steps = problem.move_cost[data.by_place[:-1], data.by_place[1:]]
    assert steps.mean() < problem.move_cost.mean() / 5


@pytest.mark.slow
def test_a_large_plan_is_punctual_repeatable_and_near_its_bound():
    problem = town_problem(520)
    result = solve(problem, iterations=40_000)
    scored = score(problem, result.schedule)
    assert result.value == -scored.cost
    assert 0 < result.gap < 0.25
    assert search_rota(problem, Budget(iterations=40_000), seed=0)[0] == result.schedule


def test_only_symmetric_costs_share_their_memory():
    cost = np.add.outer(np.arange(600.0), np.arange(600.0))
    assert transposed(cost) is cost
    cost[599, 598] += 1
    assert (transposed(cost) == cost.T).all()
