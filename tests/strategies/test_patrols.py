"""The search for a patrol, its cycles and its bound."""

import signal
from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import ihrrp_jax as ir
from ihrrp_jax.model.intruder import intruder_of
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.strategies.patrols import ascent, bound, cycles, drafts
from ihrrp_jax.strategies.patrols.boards import Boards, BoardSize
from ihrrp_jax.strategies.patrols.curve import protection_curve
from ihrrp_jax.strategies.patrols.goal import Goal
from ihrrp_jax.strategies.patrols.ground import ground_of
from ihrrp_jax.strategies.patrols.starts import Starts
from ihrrp_jax.strategies.patrols.trainer import Contender, Trainer
from tests.random_problems import random_problem

SEES = ("move", "state", "node")


def graph(time):
    time = np.where(np.array(time) > 0, time, np.inf)
    return ir.Problem([ir.Node(f"n{v}") for v in range(len(time))], time, wait=False)


def star(arms):
    time = np.zeros((arms + 1, arms + 1))
    time[0, 1:] = time[1:, 0] = 1
    return graph(time)


def grounds(count, sees, *, num_nodes=4, times=(3, 9)):
    """Random problems on which a patrol has some hope, every other one with losses."""
    for seed in range(count):
        problem, rng = random_problem(seed, num_nodes=num_nodes), np.random.default_rng(seed)
        attack = rng.integers(*times, num_nodes) * (np.arange(num_nodes) != rng.integers(9))
        attack[seed % num_nodes] = times[1]  # So that all share a program.
        loss = rng.integers(1, 4, num_nodes) if seed % 2 else None
        try:
            yield ground_of(problem, intruder_of(problem, attack, sees, loss))
        except ir.InputError:
            continue


def new_drafts(ground, count):
    starts = Starts(Goal(ground, 1), cycles.short_tour(ground, ground.targets, 0), [])
    made = starts.drafts(np.random.default_rng(0))
    return starts, [next(made) for _ in range(count)]


def until(level, problem, **options):
    """Presses Ctrl-C once the patrol is that good, so that no test depends on speed."""
    pressed = []

    def progress(now):
        if not pressed and (now.value or 0) >= level:
            pressed.append(signal.raise_signal(signal.SIGINT))

    return ir.optimize(problem, time_limit=200, progress=progress, **options)


def level_of(ground, patrol):
    intruder = ground.intruder
    options = {"sees": intruder.sees, "loss": intruder.stakes}
    return ir.weak_spot(ground.problem, patrol, intruder.attack_time, **options).protection


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_memory_is_found_and_ctrl_c_returns_the_best_so_far(monkeypatch, backend):
    monkeypatch.setattr(jax, "default_backend", lambda: backend)  # It decides how to batch.
    # Without memory the best is 1 - (3/4)², which is under 0.44. Two arms of four are the most.
    problem, times = star(4), [0, 4, 4, 4, 4]
    found = until(0.49, problem, attack_time=times)
    assert found.stop_reason == "interrupted"
    assert 0.49 <= found.protection <= found.bound < 0.67
    assert found.protection == pytest.approx(ir.protection(problem, found.strategy, times))
    assert (found.cycle_protection, len(found.score.components)) == (0, 1)
    assert set(ir.draw_rounds(problem, found, 200, seed=0).nodes) == set(range(5))


@pytest.mark.slow
def test_the_asked_share_of_the_value_is_kept():
    problem = ir.vending_problem(4)
    cycle = ir.solve(problem, iterations=100_000).schedule
    found = until(0.05, problem, attack_time=100, keep_value=0.8, start=cycle)
    assert found.start_value == ir.evaluate(problem, cycle)
    assert ir.evaluate(problem, found.strategy) >= 0.8 * found.start_value
    assert found.protection >= 0.05 > found.cycle_protection


def test_neither_rounding_nor_one_long_attack_hides_a_move_that_is_just_in_time():
    problem = graph((1 - np.eye(4)) * (300 + np.arange(4))[None])
    ground = ground_of(problem, intruder_of(problem, [304, 304, 304, 86_400], "state", None))
    (even,) = new_drafts(ground, 3)[1][2:]
    boards = Boards(Goal(ground, 1), BoardSize(24, 400), np.full(4, 300), work=1.0)
    sites = boards.board(even, 0.0)[0].sites
    assert sites.gain.shape[1] < 2_000
    assert sites.gain[0, sites.lag.max(), :4].all()


@pytest.mark.slow
def test_a_tour_that_just_fits_is_the_answer():
    xy = np.array(list(product(range(6), repeat=2)))
    problem = graph(np.abs(xy[:, None] - xy[None]).sum(axis=-1) == 1)
    for sees, time in (("move", 36), ("state", 35)):
        found = ir.optimize(problem, attack_time=time, sees=sees, time_limit=200)
        assert (found.protection, found.bound, found.stop_reason) == (1, 1, "optimal")


def test_a_cycle_may_return_to_one_target_often():
    problem = graph(1 - np.eye(5))
    found = ir.optimize(problem, attack_time=[2, 4, 8, 16, 16], sees="move", time_limit=200)
    assert found.protection == found.cycle_protection == 1


@pytest.mark.slow
def test_without_time_the_start_is_kept_and_a_notice_says_so():
    problem, notices = star(3), []
    start = ir.Strategy(range(4), [[0, 1 / 3, 1 / 3, 1 / 3], *[[1, 0, 0, 0]] * 3])
    options = {"start": start, "time_limit": 0, "memory": 2, "progress": notices.append}
    found = ir.optimize(problem, attack_time=[0, 3, 3, 3], **options)
    assert found.protection == pytest.approx(1 / 3)
    said = " ".join(each.notice or "" for each in notices)
    assert "does not use memory" in said
    assert "longer time_limit" in said


@pytest.mark.slow
@pytest.mark.parametrize("sees", SEES[:2])
def test_no_short_cycle_protects_better_than_the_one_found(sees):
    levels = []
    for ground in grounds(20, sees, num_nodes=3):
        budget, has_move = Budget(time_limit=200), ground.problem.has_move
        budget.bound = bound.protection_bound(ground, budget)
        found = cycles.guarding_cycle(ground, 0, budget)
        walks = (walk for length in range(1, 5) for walk in product(range(3), repeat=length))
        closed = (w for w in walks if w[0] == min(w) and has_move[w, np.roll(w, -1)].all())
        best = max(level_of(ground, ir.Cycle(walk)) for walk in closed)
        floor = 1 - ground.intruder.stakes[ground.intruder.targets].max()
        assert best <= (level_of(ground, found) if found else floor) <= budget.bound + 1e-12
        levels.append(best)
    assert min(levels) < 1 == max(levels)


@pytest.mark.slow
@pytest.mark.parametrize("sees", SEES)
def test_no_bound_is_below_a_trained_strategy(sees):
    gaps = []
    for ground in grounds(16, sees, num_nodes=5, times=(4, 8)):
        exact = bound.protection_bound(ground, Budget())
        flows = bound._game_of_flows(ground, ground.targets, Budget())
        boards = Boards(Goal(ground, 1), BoardSize(46, 256), np.ones(1, int), np.inf)
        offers = [Contender(each) for each in new_drafts(ground, 4)[1]]
        entries = Trainer(Budget()).trained(boards, offers, 150, 6.0)
        best = max(entry.weak_spot.protection for entry in entries)
        assert best <= exact + 1e-12
        assert best <= flows
        if sees != "move":  # Flows relax the game, so only a lost target could set them apart.
            assert exact <= flows + 1e-9
        gaps.append(exact - best)
    assert np.quantile(gaps, 0.25) < 0.1


@pytest.mark.parametrize(("arms", "most"), [(5, 2 / 4), (30, 2.5 / 30)])
def test_the_bound_on_a_star_is_near_the_arms_that_fit(arms, most):
    problem = star(arms)
    ground = ground_of(problem, intruder_of(problem, [0] + [4] * arms, "state", None))
    assert 2 / arms <= bound.protection_bound(ground, Budget()) <= most + 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("sees", SEES)
def test_the_ascent_sees_the_exact_figures_and_their_gradient(sees):
    ground = next(
        each for each in grounds(9, sees, times=(9, 14)) if each.intruder.stakes.min() < 1
    )
    draft, goal = new_drafts(ground, 4)[1][-1], Goal(ground, 1, least_value=2.0, value_unit=4.0)
    size = BoardSize(len(draft.nodes) + 3, len(draft.origin) + 5)
    board, chance = jax.device_put(Boards(goal, size, np.ones(1, int), np.inf).board(draft, 0.0))

    @jax.jit
    def aim(logits):
        chance = ascent._softmax(board, logits)
        return ascent._aim(board, chance, sees, jnp.float32(3), jnp.float32(0))

    logits = np.log(np.maximum(chance, 1e-9))
    slope, (merit, shortfall) = jax.grad(aim, has_aux=True)(logits)
    entry = goal.judged(draft.as_strategy())
    assert (float(merit), float(shortfall)) == pytest.approx(
        (entry.merit, entry.shortfall), abs=1e-4
    )
    way = 0.02 * slope / np.linalg.norm(slope)
    change = aim(logits + way)[0] - aim(logits - way)[0]
    assert float(change) == pytest.approx(2 * float((slope * way).sum()), rel=0.02)


def test_splitting_keeps_the_behaviour_and_merging_keeps_every_node():
    rng = np.random.default_rng(0)
    for ground in grounds(8, "state", times=(6, 12)):
        for draft in new_drafts(ground, 4)[1]:
            larger = drafts.split(draft, 2 * len(draft.nodes), 10**4, rng)
            levels = [level_of(ground, each.as_strategy()) for each in (draft, larger)]
            assert levels[0] == pytest.approx(levels[1])
            smaller = drafts.pruned(drafts.merged(larger, len(larger.nodes) // 3, rng))
            assert set(smaller.nodes) == set(draft.nodes)
            assert len(smaller.nodes) <= len(larger.nodes) >= len(draft.nodes)


def test_the_curve_of_a_cycle_jumps_where_its_tour_fits():
    problem = graph(70 * np.roll(np.eye(5), 1, axis=1))
    cycle = ir.Strategy.from_cycle(problem, ir.Cycle(range(5)))
    curve = protection_curve(problem, cycle, intruder_of(problem, 200, "move", None), 2)
    assert (curve[349], curve[350], max(curve)) == (0, 1, 400)


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (star(3), {"attack_time": [0, 1, 5, 5]}, "'n1' cannot be reached in time from 'n2'"),
        (star(2), {"attack_time": 3, "sees": "move", "entropy": 1}, "two aims"),
        (graph([[0, 3], [3, 0]]), {"attack_time": [5, 0], "sees": "move"}, "has left 'n0'"),
        (graph([[1, 1], [0, 1]]), {"attack_time": 9}, "'n0' cannot be reached in time from 'n1'"),
        (graph([[1, 1], [0, 0]]), {"attack_time": 9}, "'n1' has no move"),
        (star(2), {"attack_time": 4, "keep_value": 90}, "keep_value is 90"),
        (star(2), {"keep_value": 0.9}, "Give attack_time too"),
        (star(1_000), {"attack_time": 4}, "at most 1,000"),
        (star(100), {"attack_time": 10**7}, "coarser time unit"),
    ],
)
def test_hopeless_requests_are_refused_by_name(problem, options, message):
    with pytest.raises(ir.InputError, match=message):
        ir.optimize(problem, **options)


@pytest.mark.slow
def test_a_lesser_target_out_of_reach_is_given_up_with_a_notice():
    problem, notices = graph([[0, 1, 9], [1, 0, 9], [9, 9, 0]]), []
    found = ir.optimize(problem, attack_time=4, loss=[4, 4, 1], progress=notices.append)
    assert (found.protection, found.stop_reason) == (0.75, "optimal")
    assert any("'n2' is given up" in (each.notice or "") for each in notices)
