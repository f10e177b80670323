"""A problem without the fleet's rules has kernels of its own, which must find the same rotas."""

import pytest

from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.rotas import network, search_rota
from ihrrp_jax.search.rotas.network import Network, PlainNetwork, leanest
from ihrrp_jax.search.rotas.problem_data import ProblemData
from tests.cases import first_fast
from tests.random_problems import random_shift_problem
from tests.search.rotas.towns import town_problem


def with_compiled(monkeypatch, *classes):
    monkeypatch.setattr(network, "is_ready", lambda _, given, *others: type(given) in classes)


@pytest.mark.parametrize("seed", first_fast(range(6), 1))
def test_both_kernels_find_the_same_rota(monkeypatch, seed):
    problem = random_shift_problem(seed, num_sites=15, horizon=9) if seed else town_problem(60)
    rotas = []
    for compiled in (Network, PlainNetwork):
        with_compiled(monkeypatch, compiled)
        rotas.append(search_rota(problem, Budget(iterations=2000), seed=seed)[0])
    assert rotas[0] == rotas[1]


@pytest.mark.parametrize(
    ("compiled", "chosen"),
    [((), PlainNetwork), ((Network,), Network), ((Network, PlainNetwork), PlainNetwork)],
)
def test_nothing_is_compiled_that_a_compiled_kernel_can_do(monkeypatch, compiled, chosen):
    with_compiled(monkeypatch, *compiled)
    assert type(leanest(None, ProblemData.of(town_problem(5)).network)) is chosen


@pytest.mark.parametrize("rule", ["has_tips", "needs_passes", "has_growing_loads"])
def test_a_rule_of_the_fleet_is_never_left_out(monkeypatch, rule):
    with_compiled(monkeypatch, PlainNetwork)
    given = ProblemData.of(town_problem(5)).network._replace(**{rule: True})
    assert leanest(None, given) is given
