"""The incremental bookkeeping against full evaluation."""

import numpy as np
import pytest
from hypothesis import given, settings

from ihrrp_jax import Cycle, evaluate
from ihrrp_jax.runtime.curves import curves_of
from ihrrp_jax.search.cycles.anneal import AnnealingParameters, anneal
from ihrrp_jax.search.cycles.annealer import new_annealer
from ihrrp_jax.search.cycles.move_weights import CHANGE_WAIT, SWAP
from ihrrp_jax.search.cycles.network import network_of
from ihrrp_jax.search.rng import new_rng
from tests.random_problems import random_cycle, random_problem, seeds

HOT = 20.0


def changes(seed, parameters, calls):
    """Anneal, and check the running value after each call. Yields the kinds that changed it."""
    problem = random_problem(seed, num_nodes=2 + seed % 9, horizon=40, longest_move=5)
    curves = curves_of(problem)
    network, _ = network_of(problem, curves)
    start = random_cycle(seed, problem, steps=30)
    solution = np.array([start.stops, start.waits]).T
    annealer = new_annealer(solution, new_rng(seed), np.zeros(problem.num_nodes, dtype=bool))
    value, slopes = evaluate(problem, start), problem.payoffs.slopes.sum()
    for _ in range(calls):
        annealer.move_weights.tries[:] = 1
        anneal(annealer, network, curves, parameters)
        before, totals = value, annealer.ring.totals
        value = evaluate(problem, Cycle(*annealer.solution[: annealer.state["length"]].T))
        assert totals["payoff"] / totals["period"] + slopes == pytest.approx(value, abs=1e-9)
        if abs(value - before) > 1e-9:
            yield int(annealer.move_weights.tries.argmax())
    best = Cycle(*annealer.best_solution[: annealer.state["best_length"]].T)
    assert annealer.state["best_value"] + slopes == pytest.approx(evaluate(problem, best), abs=1e-9)


def test_each_kind_of_move_agrees_with_a_full_evaluation():
    made = {
        kind for seed in range(30) for kind in changes(seed, AnnealingParameters(1, HOT), calls=100)
    }
    assert made == set(range(CHANGE_WAIT, SWAP + 1))


@pytest.mark.slow
@given(seeds)
@settings(max_examples=60)
def test_long_runs_with_respacing_agree_with_a_full_evaluation(seed):
    list(changes(seed, AnnealingParameters(2000, 1.0, 50 * (seed % 2), 0.2), calls=4))
