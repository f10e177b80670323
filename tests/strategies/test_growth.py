"""Strategies that are grown from a start, to an entropy."""

import math
import signal
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given

import ihrrp_jax as ir
from ihrrp_jax.evaluation.scoring import best_component
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.strategies.growth import search
from ihrrp_jax.strategies.growth.graph import graph_of, strategy_of, tidied
from ihrrp_jax.strategies.growth.prices import prices_of
from ihrrp_jax.strategies.growth.reach import most_entropy
from ihrrp_jax.strategies.growth.scenarios import pays_of
from tests.random_problems import random_cycle, random_problem, seeds
from tests.rfm.cases import one_way_problem
from tests.rfm.test_sparse import twins

TWO_NODES, GOLDEN = ir.two_node_problem(), math.log2((1 + math.sqrt(5)) / 2)


@pytest.fixture(scope="module")
def vending():
    problem = ir.vending_problem(8)
    return problem, ir.solve(problem, iterations=500_000).schedule


@pytest.mark.slow
@given(seed=seeds)
def test_the_result_has_the_entropy_and_the_value_that_it_claims(seed):
    problem = random_problem(seed, num_nodes=4, horizon=12)
    asked = [0.01, 0.3, 0.7, 0.99, 1][seed % 5] * most_entropy(problem)[0]
    found = ir.optimize(problem, start=random_cycle(seed, problem), entropy=asked, steps=8)
    scored = ir.score(problem, found.strategy)
    assert (scored.value, scored.entropy) == (found.value, found.entropy)
    assert scored.entropy >= asked - 1e-7 and len(scored.components) == 1
    assert len(set(found.strategy.moves)) == len(found.strategy.moves)


@pytest.mark.slow
@given(seed=seeds)
def test_at_entropy_0_the_result_is_no_worse_than_its_start(seed):
    problem, dense, sparse = twins(seed)
    start = [random_cycle(seed, problem), dense, sparse][seed % 3]
    found = ir.optimize(problem, start=start, entropy=0, steps=5)
    assert found.start_value == pytest.approx(ir.evaluate(problem, start), abs=1e-12)
    assert found.value >= found.start_value


@pytest.mark.slow
def test_a_memoryless_start_grows_the_memory_that_it_needs():
    found = ir.optimize(TWO_NODES, start=ir.Strategy([0, 1], [[0.916, 0.084], [1, 0]]))
    assert found.start_value < 1.31 and found.value > 1.8


@pytest.mark.slow
def test_half_a_bit_keeps_most_of_a_cycle_and_a_seed_repeats_it(vending, monkeypatch):
    problem, cycle = vending
    found = ir.optimize(problem, start=cycle, entropy=0.5, steps=20)
    assert found.entropy >= 0.5 and found.value > 0.95 * ir.evaluate(problem, cycle)
    assert found.history[0, -1] == pytest.approx(found.value, rel=0.05)
    assert ir.strategy_value(problem, found.strategy) == pytest.approx(found.value)
    monkeypatch.setattr(search, "available_cores", lambda: 1)
    assert ir.optimize(problem, start=cycle, entropy=0.5, steps=20).value == found.value
    assert ir.optimize(problem, start=cycle, entropy=0.5, steps=20, seed=1).value != found.value


def test_without_a_start_it_solves_for_a_cycle():
    found = ir.optimize(TWO_NODES, entropy=0.1)
    assert found.start_value == pytest.approx(1.9) and found.entropy >= 0.1 and found.value > 1.7


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_sampled_prices_are_the_exact_gradient(seed):
    problem, _, sparse = twins(seed)
    graph = graph_of(best_component(problem, sparse)[0])
    graph, pays = tidied(graph, np.ones(len(graph.node))), pays_of(problem, np.ones(3, bool))
    with ThreadPoolExecutor(1) as pool:
        prices = prices_of(problem, pays, graph, pool, effort=2_000, kept=0, seed=(0,))
    strategy, logits = strategy_of(graph), jnp.log(graph.probability)
    assert prices.value == pytest.approx(ir.evaluate(problem, strategy), abs=0.02)
    ends = (graph.node[graph.origin], graph.node[graph.target])
    mean_time = prices.share @ graph.means(problem.time[ends] + graph.wait + graph.linger)
    bits = prices.entropy_bias[graph.target] - np.log2(graph.node_chances())
    for function, worth in ((ir.strategy_value, prices.move_value / mean_time), (ir.entropy, bits)):
        exact = jax.grad(lambda at, of=function: of(problem, strategy.with_logits(at)))(logits)
        flow = prices.share[graph.origin] * graph.probability
        sampled = flow * (worth - graph.means(worth)[graph.origin])
        np.testing.assert_allclose(sampled, exact, atol=0.03 * np.abs(exact).max() + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "most"),
    [
        (TWO_NODES, 1),
        (ir.Problem(TWO_NODES.nodes, [[1, 1], [1, None]]), GOLDEN),
        (one_way_problem(), 0),
    ],
)
def test_the_most_entropy_is_reached_and_more_is_refused(problem, most):
    assert ir.optimize(problem, entropy=most, steps=5).entropy == pytest.approx(most, abs=1e-7)
    with pytest.raises(ir.InputError, match=f"more than {math.floor(most * 1e4) / 1e4:g} bits"):
        ir.optimize(problem, entropy=most + 0.001)


@pytest.mark.slow
def test_it_leaves_a_region_that_lacks_the_entropy():
    nodes = [
        ir.Node(name, ir.Payoff([(1, pay)])) for name, pay in zip("abc", (9, 1, 1), strict=True)
    ]
    problem = ir.Problem(nodes, [[1, 1, None], [None, 1, 1], [None, 1, 1]])
    found = ir.optimize(problem, entropy=0.5, steps=5)
    assert (found.start_value, set(found.strategy.nodes)) == (9, {1, 2}) and found.entropy >= 0.5


@pytest.mark.slow
def test_a_node_with_an_endless_horizon_is_left_alone():
    far = ir.Node("far", ir.Payoff([(0, 0), (10**11, 1)]))
    problem = ir.Problem([*TWO_NODES.nodes, far], np.ones((3, 3), int))
    found = ir.optimize(problem, start=ir.Cycle([0, 0, 1]), entropy=0.9, steps=10)
    assert found.entropy >= 0.9 and set(found.strategy.nodes) == {0, 1}
    with pytest.raises(ir.InputError, match="coarser time unit"):
        ir.optimize(problem, start=ir.Cycle([0, 2]), entropy=0.5)


@pytest.mark.slow
def test_ctrl_c_gives_a_strategy_that_still_has_the_entropy(vending):
    def press(progress):
        if progress.fraction == 0.1:
            signal.raise_signal(signal.SIGINT)

    found = ir.optimize(vending[0], start=vending[1], entropy=0.3, progress=press)
    assert found.stop_reason is StopReason.INTERRUPTED and found.entropy >= 0.3
    assert np.isnan(found.history[0, 5:]).all()


def test_options_that_do_not_apply_are_named():
    told = []
    ir.optimize(TWO_NODES, entropy=0, steps=1, memory=2, restarts=3, progress=told.append)
    assert any("uses memory, restarts." in (each.notice or "") for each in told)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"entropy": -1}, "entropy is -1"),
        ({"entropy": math.nan}, "entropy is nan"),
        ({"entropy": "1"}, "entropy is '1'"),
        ({"start": [0, 1]}, "Give a Cycle"),
        ({"start": ir.Cycle([0, 2])}, "node"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ir.InputError, match=message):
        ir.optimize(TWO_NODES, **options)


@pytest.mark.slow
def test_the_price_of_surprise_falls_and_is_drawn():
    price = ir.price_of_surprise(TWO_NODES, steps=10)
    assert price.entropies == (0.25, 0.5, 1) and price.start.value == pytest.approx(1.9)
    assert price.values[0] > price.values[1] > price.values[2]
    for entropy, value, strategy in zip(
        price.entropies, price.values, price.strategies, strict=True
    ):
        scored = ir.score(TWO_NODES, strategy)
        assert scored.value == value and scored.entropy >= entropy - 1e-7
    drawn = {line.get_label(): line.get_xydata().tolist() for line in price.plot().lines}
    assert drawn["Cycle"] == [[0, price.start.value]]
    assert drawn["Memoryless strategy"] == [[price.memoryless.entropy, price.memoryless.value]]
    assert [value for _, value in drawn["Best strategy found"]] == list(price.values)


@pytest.mark.slow
def test_entropy_is_held_where_deadlines_are_tight():
    """A tour is worth less and less for each bit, so no fixed temperature holds it halfway."""
    size = 12
    angles = 2 * np.pi * np.arange(size) / size
    places = 30 * np.column_stack([np.cos(angles), np.sin(angles)])
    time = np.linalg.norm(places[:, None] - places[None], axis=-1).round()
    time[np.diag_indices(size)] = np.inf
    deadline = ir.Payoff([(size * int(time[0, 1]), 0)], slope=-1)
    problem = ir.Problem([ir.Node(f"n{v}", deadline) for v in range(size)], time)
    found = ir.optimize(problem, start=ir.Cycle(range(size)), entropy=0.8, steps=25)
    assert found.entropy == pytest.approx(0.8, abs=1e-3)
    assert np.ptp(found.history[0, -8:]) < 0.2 * abs(found.value)
