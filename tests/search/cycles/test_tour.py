from itertools import permutations

import numpy as np
import pytest

import ihrrp_jax as ir
from ihrrp_jax.runtime.curves import curves_of
from ihrrp_jax.search.cycles import tour
from ihrrp_jax.search.cycles.network import network_of
from ihrrp_jax.search.rng import new_rng
from tests.cases import first_fast


@pytest.mark.parametrize("seed", first_fast(range(12)))
def test_the_shortest_lap_is_that_of_a_brute_force(seed):
    """Times are symmetric, symmetric but for service, or neither."""
    rng, size = np.random.default_rng(seed), tour.FEWEST_NODES
    time = rng.integers(1, 50, (size, size))
    if seed % 3 < 2:
        time = time + time.T + seed % 3 * rng.integers(0, 99, (size, 1))
    problem = ir.deadline_problem([99] * size, time)
    graph = tour.graph_of(network_of(problem, curves_of(problem))[0], np.arange(size), 0.3)
    lap = tour.new_tour(list(range(size)), new_rng(seed))
    tour.shorten(graph, lap, 400)
    orders = np.array([(0, *rest) for rest in permutations(range(1, size))])
    shortest = time[orders, np.roll(orders, -1, axis=1)].sum(axis=1).min()
    assert graph.is_symmetric == (seed % 3 < 2)
    assert sorted(lap.best) == list(range(size))
    assert time[lap.best, np.roll(lap.best, -1)].sum() == shortest


def test_a_lattice_is_toured_within_its_optimal_length():
    x, y = 100 * np.random.default_rng(0).permutation(list(np.ndindex(14, 14))).T
    time = np.maximum(np.hypot(x[:, None] - x, y[:, None] - y).round(), 1)
    result = ir.solve(ir.deadline_problem([100 * 196] * 196, time), iterations=2_000_000)
    assert (result.value, result.stop_reason) == (pytest.approx(1), "optimal")


def test_a_tour_that_is_planted_one_way_is_found():
    rng = np.random.default_rng(0)
    time, order = rng.integers(10, 100, (80, 80)), rng.permutation(80)
    time[order, np.roll(order, -1)] = 10
    np.fill_diagonal(time, 100)
    result = ir.solve(ir.deadline_problem([800] * 80, time), iterations=4_000_000)
    assert result.value == pytest.approx(1)
