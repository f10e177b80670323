"""The pure `protection`, and the exact `weak_spot`, against simulated break-ins and each other."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import ihrrp_jax as ir
from tests.cases import first_fast
from tests.rfm.cases import AT_PAIRS, twins

SEES = ("move", "state", "node")
SEEDS = range(12)


def drawn_intruder(seed):
    rng = np.random.default_rng(seed)
    times = rng.integers(4, 16, 3) * (np.arange(3) != rng.integers(6))
    return times, rng.uniform(0.5, 3, 3)


def simulated(problem, strategy, states, times, sees, length=60_000):
    """Each target's least share of catches, over the kinds of moment in one long walk."""
    rng, nodes = np.random.default_rng(0), np.array(strategy.nodes)
    sums, walk = np.cumsum(strategy.probabilities, axis=1), [states[0]]
    for draw in rng.random(length):
        walk.append(np.searchsorted(sums[walk[-1]], draw * sums[walk[-1], -1]))
    here, there = np.array(walk[:-1]), np.array(walk[1:])
    waits = strategy.waits[here, there] + rng.geometric(1 - strategy.linger[here, there]) - 1
    legs = problem.time[nodes[here], nodes[there]] + waits
    clock = np.cumsum(legs) - legs
    moments = {"node": nodes[here], "state": here, "move": here * len(nodes) + there}[sees]
    counts, least = np.bincount(moments), {}
    for target in np.flatnonzero(times):
        visits = np.append(clock[nodes[here] == target], np.inf)
        following = visits[np.searchsorted(visits, clock, "right" if sees == "move" else "left")]
        caught = np.bincount(moments, following - clock <= times[target])
        least[target] = (caught[counts > 0] / counts[counts > 0]).min()
    return least, 2 / np.sqrt(counts[counts > 0].min())


@pytest.mark.slow
@pytest.mark.parametrize("sees", SEES)
def test_agrees_with_simulated_break_ins(sees):
    errors = []
    for seed in range(6):
        (problem, dense, _), (times, _) = twins(seed), drawn_intruder(seed)
        weak = ir.weak_spot(problem, dense, times, sees=sees)
        least, error = simulated(problem, dense, weak.states, times, sees)
        assert {v: weak.chances[v] for v in least} == pytest.approx(least, abs=error)
        found = ir.protection(problem, dense, times, sees=sees)
        assert found == pytest.approx(min(least.values()), abs=error)
        errors.append(error)
    assert min(errors) < 0.03


@pytest.mark.parametrize("sees", first_fast(SEES, 1))
def test_dense_sparse_and_exact_agree(sees):
    for seed in SEEDS:
        (problem, dense, sparse), (times, loss) = twins(seed), drawn_intruder(seed)
        weak = ir.weak_spot(problem, sparse, times, sees=sees, loss=loss)
        escapes = [loss[v] * (1 - weak.chances[v]) for v in np.flatnonzero(times)]
        assert weak.protection == pytest.approx(1 - max(escapes) / loss.max())
        for strategy in (dense, sparse):
            found = ir.protection(problem, strategy, times, sees=sees, loss=loss)
            assert found == pytest.approx(weak.protection, abs=1e-12)


@pytest.mark.slow
def test_knowing_more_or_being_quicker_never_harms_the_intruder():
    for seed in SEEDS:
        (problem, dense, _), (times, _) = twins(seed), drawn_intruder(seed)
        levels = np.array(
            [
                [
                    ir.protection(
                        problem, dense, np.maximum(times - less, np.sign(times)), sees=sees
                    )
                    for sees in SEES
                ]
                for less in (5, 3, 1, 0)
            ]
        )
        assert (np.diff(levels, axis=0) >= -1e-12).all()
        assert (np.diff(levels, axis=1) >= -1e-12).all()


@pytest.mark.slow
@pytest.mark.parametrize(("sees", "form"), [("move", 1), ("state", 2), ("node", 1), ("node", 2)])
def test_gradients_agree_with_differences(sees, form):
    @jax.jit
    @jax.value_and_grad
    def level(free, problem, strategy, times):
        trained = strategy.with_logits(*free[:2])
        return ir.protection(problem, trained, times, sees=sees, loss=jnp.exp(free[2]))

    sizes = []
    for seed in range(6):
        both, rng = twins(seed), np.random.default_rng(seed)
        shapes = [both[form].probabilities.shape] * 2 + [3]
        free, way = ([rng.normal(0, 0.3, shape) for shape in shapes] for _ in range(2))
        rest = ir.stack_problems([both[0]], horizon=16), both[form], drawn_intruder(seed)[0]
        rest = jax.tree.map(lambda leaf: leaf[0], rest[0]), *rest[1:]
        ends = [
            level([f + h * w for f, w in zip(free, way, strict=True)], *rest)[0]
            for h in (1e-6, -1e-6)
        ]
        slope = sum((g * w).sum() for g, w in zip(level(free, *rest)[1], way, strict=True))
        assert slope == pytest.approx(float(ends[0] - ends[1]) / 2e-6, abs=1e-7)
        sizes.append(abs(slope))
    assert max(sizes) > 0.01


@pytest.mark.slow
def test_maps_over_problems_strategies_and_attack_times():
    problems, strategies, _ = zip(*map(twins, range(4)), strict=True)
    times = np.array([drawn_intruder(seed)[0] for seed in range(3)] + [[5, 2_000, 5]])
    batch = jax.tree.map(lambda *leaves: np.stack(leaves), *strategies)
    stack = ir.stack_problems(problems, num_nodes=4)
    found = jax.vmap(ir.protection)(stack, batch, np.pad(times, ((0, 0), (0, 1)), "edge"))
    each = zip(problems[:3], strategies, times, strict=False)
    assert found[:3].tolist() == pytest.approx([ir.weak_spot(*one).protection for one in each])
    assert np.isnan(found[3])


@pytest.mark.slow
def test_the_component_that_protects_best_counts_whatever_it_earns():
    problem = ir.two_node_problem()
    strategy = ir.Strategy([0, 0, 1, 0], [1] * 4, moves=[(0, 0), (1, 2), (2, 1), (3, 0)])
    assert ir.score(problem, strategy).components[0].states == (0,)
    assert ir.protection(problem, strategy, 1) == 1
    assert ir.weak_spot(problem, strategy, 1).states == (1, 2)


@pytest.mark.slow
def test_the_rarest_move_is_a_moment_to_strike():
    problem = ir.deadline_problem([1, 1, 1])
    chances = [[0, 1, 0, 0], [0, 0, 1, 0], [1, 0, 0, 1e-200], [0, 0, 1, 0]]
    strategy = ir.Strategy([0, 1, 2, 2], chances)
    assert ir.protection(problem, strategy, 2) == 0
    assert ir.protection(problem, strategy, 2, sees="node") == 1
    weak = ir.weak_spot(problem, strategy, 3, sees="move")
    assert (weak.protection, weak.target, weak.state, weak.next_state) == (0, 1, 2, 3)


@pytest.mark.slow
def test_traced_losses_below_zero_give_no_number():
    problem, dense, _ = twins(0)
    assert np.isnan(jax.jit(lambda loss: ir.protection(problem, dense, 9, loss=loss))(-np.ones(3)))


@pytest.mark.slow
def test_a_broken_rule_gives_no_number():
    problem, _, sparse = twins(0)
    barred = ~problem.has_move[np.ix_(sparse.nodes, sparse.nodes)][AT_PAIRS]
    assert barred.any()
    broken = jax.tree.map(lambda leaf: leaf, sparse)
    object.__setattr__(broken, "probabilities", sparse.probabilities + barred)
    assert np.isnan(ir.protection(problem, broken, 9))


@pytest.mark.parametrize("function", [ir.protection, ir.weak_spot])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"attack_time": [1, 2, 3]}, "attack_time has 3 entries, and the problem has 2 nodes"),
        ({"attack_time": [1, -2]}, "attack_time for node 'u' is -2"),
        ({"attack_time": 2.5}, "attack_time is 2.5"),
        ({"attack_time": 0}, "0 everywhere"),
        ({"attack_time": 10**9}, "attack_time × states must be within"),
        ({"attack_time": [0, 3], "loss": [1, 0]}, "loss is 0 at every target"),
        ({"attack_time": 3, "loss": [np.nan, 1]}, "loss for node 'v' is nan"),
        ({"attack_time": 3, "sees": "moves"}, "Did you mean 'move'"),
    ],
)
def test_bad_arguments_are_named(function, options, message):
    with pytest.raises(ir.InputError, match=message):
        function(ir.two_node_problem(), ir.Strategy([0, 1], [[0, 1], [1, 0]]), **options)
