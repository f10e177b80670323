import math
from itertools import product

import numpy as np
import pytest

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.scenarios import deadline_problem, two_node_problem, vending_problem
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.exact import estimate_states, is_small, solve_exact
from ihrrp_jax.search.exact.size import StateGraphSize, size_of
from ihrrp_jax.search.exact.states import build_graph
from tests.cases import first_fast
from tests.random_problems import random_problem, random_shift_problem


@pytest.mark.parametrize(
    ("problem", "optimum", "stops"),
    [
        (two_node_problem(), 1.9, 10),
        (deadline_problem([2, 4, 4]), 1, 4),
        (deadline_problem([3, 4, 5, 8]), 1, 8),
        (deadline_problem([2, 3, 12]), 8 / 9, 12),
        (deadline_problem([9, 9, 9]), 1, 3),
    ],
)
def test_known_optima_by_short_cycles(problem, optimum, stops):
    assert is_small(problem)
    cycle, supremum = solve_exact(problem, Budget())
    assert supremum == score(problem, cycle).value == pytest.approx(optimum, rel=1e-12)
    assert len(cycle) <= stops


def all_cycles(problem, most_stops, longest_wait):
    for length in range(1, most_stops + 1):
        for stops in product(range(problem.num_nodes), repeat=length):
            moves = (stops, (*stops[1:], stops[0]))
            if stops[0] == min(stops) and problem.has_move[moves].all():
                choices = [range(1 + longest_wait * may) for may in problem.can_wait[moves]]
                yield from (Cycle(stops, waits) for waits in product(*choices))


@pytest.mark.parametrize("seed", first_fast(range(40)))
def test_no_short_cycle_is_better(seed):
    problem = random_problem(seed, num_nodes=2 + seed % 2, horizon=4, longest_move=2)
    cycle, supremum = solve_exact(problem, Budget())
    value = score(problem, cycle).value
    best = max(score(problem, other).value for other in all_cycles(problem, 4 - seed % 2, 3))
    assert best <= value + 1e-12
    assert value == pytest.approx(supremum, abs=1e-4 if max(cycle.waits) > 4 else 1e-12)


def test_the_estimate_is_never_too_low():
    """The graph's arrays are sized by it."""
    for seed in range(150):
        longest_move = 1 + seed % 7
        problem = random_problem(
            seed, num_nodes=1 + seed % 4, horizon=12, longest_move=longest_move
        )
        graph = build_graph(problem, problem.has_move, StateGraphSize(1e4, 1e6, 4), Budget())
        size = size_of(problem)
        assert len(graph.node) <= size.states
        assert len(graph.target) <= size.edges


def test_idling_is_a_supremum_that_no_cycle_attains():
    nodes = [Node("a", Payoff([(1, -1)])), Node("b", Payoff([(3, -2)], slope=-0.25))]
    problem = Problem(nodes, [[None, 1], [1, 1]], wait=[[False, True], [False, False]])
    cycle, supremum = solve_exact(problem, Budget())
    assert supremum == -0.25
    assert -0.25001 < score(problem, cycle).value < -0.25


def test_a_wait_on_no_cycle_allows_no_idling():
    nodes = [Node("a"), Node("b", Payoff([(1, -1)]))]
    problem = Problem(nodes, [[None, 1], [None, 1]], wait=[[False, True], [False, False]])
    assert solve_exact(problem, Budget()) == (Cycle([1]), -1)


def test_long_moves_keep_a_problem_with_long_horizons_small():
    time = np.random.default_rng(0).integers(900_000, 1_100_000, (5, 5))
    problem = deadline_problem([5_500_000] * 5, time)
    assert is_small(problem)
    cycle, supremum = solve_exact(problem, Budget())
    assert (len(cycle), supremum) == (5, pytest.approx(1))


def test_refusals():
    large, with_shifts = vending_problem(15), random_shift_problem(0)
    assert not is_small(large)
    assert not is_small(with_shifts)
    assert 1e20 < estimate_states(large) < math.inf
    with pytest.raises(InputError, match=r"too large.* \d(\.\d)?e\+\d+ states"):
        solve_exact(large, Budget())
    with pytest.raises(InputError, match="shifts"):
        solve_exact(with_shifts, Budget())


def test_a_spent_budget_gives_nothing():
    assert solve_exact(two_node_problem(), Budget(time_limit=0)) is None
