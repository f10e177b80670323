"""The places where the paper needs care, as listed in docs/research/paper.md."""

from itertools import product

import numpy as np
import pytest

import ihrrp_jax as ih

V, U = 0, 1


def algorithm_3(problem, cycle, *, last):
    """The paper's evaluation, with its loop running over the positions 0 to `last`."""
    first, latest, pay, clock = {}, {}, 0.0, 0
    for position in range(last + 1):
        i = position % len(cycle)
        node = cycle.stops[i]
        if node in latest:
            pay += problem.nodes[node].payoff(clock - latest[node])
        first.setdefault(node, clock)
        latest[node] = clock
        clock += problem.time[node, cycle.stops[(i + 1) % len(cycle)]] + cycle.waits[i]
    pay += sum(problem.nodes[v].payoff(clock + first[v] - latest[v]) for v in first)
    return pay / clock


def cycles_with_memory(memory):
    """Cycles on two nodes with at most `memory` stops at each, which is what that memory allows.

    A cycle through u is a series of trips from u. As v's pay is constant, the only wait that can
    help is the one that makes a trip last 10.
    """
    yield ih.Cycle([V])
    for count in range(1, memory + 1):
        for trips in product(product(range(memory + 1), (False, True)), repeat=count):
            if sum(visits for visits, _ in trips) <= memory:
                stops, waits = [], []
                for visits, is_prolonged in trips:
                    stops += [U] + [V] * visits
                    waits += [is_prolonged * (10 - max(visits + 1, 2))] + [0] * visits
                yield ih.Cycle(stops, waits)


def test_algorithm_3_must_stop_before_the_closing_node():
    problem, cycle = ih.two_node_problem(), ih.Cycle([V] * 9 + [U])
    assert ih.evaluate(problem, cycle) == pytest.approx(19 / 10)
    assert algorithm_3(problem, cycle, last=len(cycle) - 1) == pytest.approx(19 / 10)
    assert algorithm_3(problem, cycle, last=len(cycle)) == pytest.approx(20 / 11)


def test_proposition_1_holds_with_another_constant():
    depot = ih.grid_problem(2).nodes[0].payoff
    gaps = depot.horizon + np.arange(5)
    assert depot(depot.horizon) == 0
    assert (depot(gaps) - depot.slope * gaps).tolist() == [48_000] * 5

    payoffs = [ih.Payoff([(2, 3), (4, 1)], slope=-2), ih.Payoff([(3, 5)], slope=-0.5)]
    levelled = [
        ih.Payoff.from_function(lambda gap, p=p: p(gap) - p.slope * gap, horizon=p.horizon)
        for p in payoffs
    ]
    original, changed = (
        ih.Problem([ih.Node("v", v), ih.Node("u", u)], [[1, 2], [3, 1]])
        for v, u in (payoffs, levelled)
    )
    for cycle in (ih.Cycle([V]), ih.Cycle([V, V, U], [0, 4, 1])):
        assert ih.evaluate(original, cycle) == pytest.approx(ih.evaluate(changed, cycle) - 2.5)


def test_figure_1c_is_worth_more_than_its_caption_says():
    assert ih.evaluate(ih.two_node_problem(), ih.Cycle([V, V, U], [0, 7, 0])) == pytest.approx(1.2)


@pytest.mark.parametrize(("memory", "value"), [(1, 1.1), (2, 1.2), (3, 1.3), (4, 1.4)])
def test_best_deterministic_value_by_memory(memory, value):
    problem = ih.two_node_problem()
    best = max(ih.evaluate(problem, cycle) for cycle in cycles_with_memory(memory))
    assert best == pytest.approx(value)


def test_a_coin_beats_three_memory_states_but_not_four():
    coin = ih.Strategy([V, U], [[0.916, 0.084], [1, 0]])
    assert ih.evaluate(ih.two_node_problem(), coin) == pytest.approx(1.307, abs=5e-4)


def test_the_optimum_is_the_best_ratio_and_not_the_best_pay_per_move():
    nodes = [ih.Node("quick", ih.Payoff([(1, 2)])), ih.Node("slow", ih.Payoff([(1, 5)]))]
    result = ih.solve(ih.Problem(nodes, [[1, 5], [5, 5]], wait=False), method="exact")
    assert (result.schedule.stops, result.value) == ((0,), 2)


def test_no_cycle_is_optimal_if_all_lose_and_waiting_is_free():
    problem = ih.Problem([ih.Node("v", ih.Payoff([(1, -1)]))], [[1]])
    values = [ih.evaluate(problem, ih.Cycle([V], [wait])) for wait in (0, 9, 999)]
    assert values == pytest.approx([-1, -0.1, -0.001])
    assert ih.solve(problem).stop_reason == "idle"


def test_the_weights_of_the_value_are_visit_rates_and_not_shares_of_time():
    nodes = [ih.Node("v", ih.Payoff([(1, 2)])), ih.Node("u", ih.Payoff([(1, 6)]))]
    problem = ih.Problem(nodes, [[None, 1], [3, None]])
    value = ih.evaluate(problem, ih.Strategy([V, U], [[0, 1], [1, 0]]))
    rates, shares_of_time = np.array([1, 1]) / 4, np.array([1, 3]) / 4
    assert value == pytest.approx(rates @ [2, 6])
    assert value != pytest.approx(shares_of_time @ [2, 6])


def test_grids_follow_the_formula_except_where_it_gives_no_time():
    problem = ih.grid_problem(20)
    cells = np.array([node.xy for node in problem.nodes])
    formula = 10 * np.abs(cells[:, None] - cells[None]).sum(axis=-1)
    assert (problem.time - formula == 10 * np.eye(len(cells))).all()


def test_long_nodes_are_compulsory():
    assert ih.evaluate(ih.grid_problem(4), ih.Cycle([0])) == -4


@pytest.mark.parametrize("k", [2, 6])
def test_no_schedule_comes_near_the_papers_bound(k):
    assert k <= ih.bound(ih.grid_problem(k)) <= k + 0.1
