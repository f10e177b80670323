"""Algorithm 2 in JAX: against Numba's, the printed one, and brute force."""

import jax
import numpy as np
import pytest
from hypothesis import given

import ihrrp_jax as ir
from ihrrp_jax.rfm import stretches
from ihrrp_jax.rfm.cycles import curves_of
from ihrrp_jax.rfm.precision import enable_x64
from ihrrp_jax.rfm.walks import Walk
from scripts.benchmarks.baselines import printed_best_value
from tests.random_problems import random_problem, seeds
from tests.rfm.cases import drawn_walk

pytestmark = pytest.mark.slow

TWO_NODES, LONGEST = ir.two_node_problem(), 24
PACE = stretches._Pace(groups=3, moves=5)  # As on a GPU, and neither divides the work evenly.


def case(seed, length=150):
    """Some problems are padded, and some are grids, with their steep slopes and long waits."""
    rng = np.random.default_rng(seed)
    drawn = random_problem(seed, num_nodes=int(rng.integers(2, 6)), horizon=25)
    problem = drawn if seed % 3 else ir.grid_problem(1, seed=seed)
    walk = Walk(*drawn_walk(rng, problem, length, 3 if seed % 3 else 900))
    return (
        problem,
        jax.tree.map(lambda leaf: leaf[0], ir.stack_problems([problem], num_nodes=5)),
        walk,
    )


@given(seed=seeds)
def test_it_finds_what_numba_and_the_printed_algorithm_find(seed):
    problem, arrays, walk = case(seed)
    found = ir.find_cycle(arrays, walk, longest=LONGEST)
    best = ir.evaluate(problem, ir.best_cycle(problem, walk, max_length=LONGEST))
    assert found.value == pytest.approx(best, abs=1e-10)
    assert found.value == pytest.approx(printed_best_value(problem, *walk, LONGEST), abs=1e-10)
    assert found.value == pytest.approx(ir.evaluate(problem, found.to_cycle()), abs=1e-10)
    assert found.stops.shape == found.waits.shape == (LONGEST,)


@jax.jit
def by_start(problem, walk):
    curves = curves_of(problem)
    stops = stretches._stops_of(problem, curves, walk, LONGEST, PACE)
    starts = jax.numpy.arange(len(walk.waits), dtype=np.int32)
    alone = jax.tree.map(lambda leaf: leaf[None], stops)
    values, _ = stretches._best_from(curves, alone, jax.numpy.int32(0), starts, LONGEST)
    return values, stretches._bounds(curves, stops, LONGEST, PACE)


@given(seed=seeds)
def test_each_start_has_the_value_of_brute_force_and_a_bound_on_it(seed):
    problem, arrays, (states, nodes, waits) = case(seed, length=30)
    expected = np.full(30, -np.inf)
    for a, b in np.argwhere(states[:, None] == states[None]):
        if 0 < b - a <= LONGEST:
            expected[a] = max(expected[a], ir.evaluate(problem, ir.Cycle(nodes[a:b], waits[a:b])))
    values, bounds = jax.device_get(by_start(arrays, Walk(states, nodes, waits)))
    np.testing.assert_allclose(values, expected, atol=1e-10)
    assert (bounds >= expected).all()


@pytest.mark.parametrize("pace", [stretches._CPU, PACE])
def test_walks_that_share_turns_each_get_their_own_best_cycle(monkeypatch, pace):
    monkeypatch.setattr(stretches, "_GROUP_CELLS", 400)  # Sixteen starts to a group.
    monkeypatch.setattr(stretches, "_CPU", pace)
    monkeypatch.setattr(stretches, "_ACCELERATOR", pace)
    rng = np.random.default_rng(0)
    problems = [ir.grid_problem(1, seed=seed) for seed in range(3)]
    walks = [[Walk(*drawn_walk(rng, each, 203, 900)) for _ in range(4)] for each in problems]

    def find(problem, walk):
        return stretches.best_stretch.__wrapped__(problem, walk, LONGEST).value

    found = jax.jit(jax.vmap(jax.vmap(find, (None, 0))))(
        ir.stack_problems(problems),
        Walk(*(np.array([[walk[part] for walk in row] for row in walks]) for part in range(3))),
    )
    expected = [
        [printed_best_value(problem, *walk, LONGEST) for walk in row]
        for problem, row in zip(problems, walks, strict=True)
    ]
    np.testing.assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("slope", [-0.5, -1e15])
def test_a_long_walk_with_long_payoffs_and_a_steep_slope(slope):
    rng = np.random.default_rng(0)
    nodes = [ir.Node(f"n{v}", ir.Payoff.from_table(rng.random(40) * 9)) for v in range(11)]
    nodes.append(ir.Node("base", ir.Payoff([(25, 0)], slope=slope)))
    problem = ir.Problem(nodes, rng.integers(1, 4, (12, 12)))
    walk = Walk(*drawn_walk(rng, problem, 15_000, 2))
    best = ir.evaluate(problem, ir.best_cycle(problem, walk, max_length=LONGEST))
    assert ir.find_cycle(problem, walk, longest=LONGEST).value == pytest.approx(best, rel=1e-12)


def test_single_precision_keeps_short_gaps_after_a_long_wait_and_marks_a_bad_walk():
    nodes = np.array([0, 0, 1, *[0] * 9, 1])
    waits = np.array([2**31 - 9, *[0] * 11])
    rows = [(nodes, nodes, waits), (np.arange(13), nodes, waits), (nodes, nodes, -waits)]
    rows += [(nodes, 2 * nodes, waits), (-np.ones(13, int),) * 2 + (-np.ones(12, int),)]
    with enable_x64(False):
        found = jax.vmap(ir.find_cycle, (None, 0))(
            TWO_NODES, Walk(*map(np.array, zip(*rows, strict=True)))
        )
        with pytest.raises(ir.InputError, match="enable_x64"):
            ir.find_cycle(TWO_NODES, Walk(nodes, nodes, 2 * waits))
    np.testing.assert_allclose(found.value, [1.9, *[np.nan] * 4], rtol=1e-6)
    assert (np.asarray(found.stops[1:]) == -1).all()
    with pytest.raises(ir.InputError, match="one cycle"):
        found.to_cycle()
    with pytest.raises(ir.InputError, match="No cycle"):
        jax.tree.map(lambda leaf: leaf[1], found).to_cycle()


@pytest.mark.parametrize(
    ("walk", "longest", "message"),
    [
        ([0, 1, 0], 3, "one walk"),
        (Walk(*np.zeros((3, 2, 4), int)), 3, "one walk"),
        (Walk(*np.zeros((3, 4), int)), 3, "one wait fewer"),
        (Walk([0, 0], [0, 0], [0.5]), 3, "whole numbers"),
        (Walk([0, 0], [0, 0], [0]), 0, "longest"),
    ],
)
def test_misuse_is_refused(walk, longest, message):
    with pytest.raises(ir.InputError, match=message):
        ir.find_cycle(TWO_NODES, walk, longest=longest)
