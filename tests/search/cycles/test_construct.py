"""Large cycles as they are built, before any annealing."""

from dataclasses import replace

import numpy as np
import pytest

import ihrrp_jax as ir
from ihrrp_jax.runtime.curves import curves_of
from ihrrp_jax.search.cycles.construct import build, greedy_tour
from ihrrp_jax.search.cycles.network import network_of
from ihrrp_jax.search.cycles.outline import outlines_of


def built(problem):
    """The best score of a few cycles along a greedy tour, and the period that they aim at."""
    curves, rng = curves_of(problem), np.random.default_rng(0)
    network, regions = network_of(problem, curves)
    outline = max(outlines_of(network, curves, regions, 0.0), key=lambda each: each.promise)
    order = greedy_tour(network.distance, rng)
    outline = replace(
        outline, nodes=np.array(order), visits=outline.visits[order], is_in_order=True
    )
    is_held = np.asarray(problem.payoffs.slopes) < 0
    cycles = [ir.Cycle(*build(outline, network, is_held, rng).T) for _ in range(8)]
    scores = [ir.score(problem, cycle) for cycle in cycles]
    return max(scores, key=lambda each: each.value), outline.period


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_depot_is_never_late_and_spare_time_fills_the_period(seed):
    problem = ir.vending_problem(100, seed=seed)
    scored, period = built(problem)
    assert max(scored.gaps[problem.depot]) <= 480
    assert all(map(len, scored.gaps))
    assert 0.95 * period <= scored.period <= 1.05 * period


@pytest.mark.slow
@pytest.mark.parametrize("has_self_moves", [False, True])
@pytest.mark.parametrize("waiting", [0, 0.5, 1])
def test_a_cycle_is_valid_where_it_cannot_rest_at_the_depot(has_self_moves, waiting):
    base, rng = ir.vending_problem(100), np.random.default_rng(0)
    time = base.time.astype(float)
    if not has_self_moves:
        np.fill_diagonal(time, np.inf)
    wait = rng.random(time.shape) < waiting
    scored, _ = built(ir.Problem(base.nodes, time, wait=wait, move_cost=base.move_cost))
    assert all(map(len, scored.gaps))
    assert max(scored.gaps[base.depot]) <= 480


@pytest.mark.slow
def test_a_detour_costs_no_other_stop_its_wait():
    base = ir.vending_problem(100)
    time = base.time.astype(float)
    time[base.depot, 1::7] = np.inf
    scored, _ = built(ir.Problem(base.nodes, time, move_cost=base.move_cost))
    assert max(scored.gaps[base.depot]) <= 480
    assert scored.value > 0.95 * built(base)[0].value
