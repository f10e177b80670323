"""Every cut that the rounds find must hold for every cycle, good or bad."""

from itertools import combinations, pairwise

import numpy as np
import pytest

from ihrrp_jax import Node, Payoff, Problem, Shifts
from ihrrp_jax.model.scenarios import vending_problem
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.bound import upper_bound
from ihrrp_jax.search.bound.cycles import relax_cycles
from ihrrp_jax.search.bound.programme import Programme
from ihrrp_jax.search.bound.relaxation import EARLY, FIGURES, LATE, LONG_RATE, SHARE
from ihrrp_jax.search.exact import solve_exact
from tests.cases import first_fast
from tests.random_problems import random_cycle
from tests.search.bound.problems import clustered_problem


@pytest.fixture
def programmes(monkeypatch):
    """The programmes that get cuts, none of which is then dropped."""
    seen = []
    monkeypatch.setattr(Programme, "drop_slack_cuts", lambda programme: seen.append(programme))
    return seen


def excesses(problem, relaxation, cuts, cycle):
    """By how much a cycle breaks each cut in one period, from the definitions in the docs."""
    result = score(problem, cycle)
    figures = np.zeros((problem.num_nodes, FIGURES))
    for v, gaps in enumerate(map(np.array, result.gaps)):
        ideal = relaxation.ideal_gap[v]
        is_long = np.clip(1 - (ideal - gaps) * relaxation.late_weight[v], 0, 1)
        figures[v, SHARE] = result.period
        figures[v, LONG_RATE] = is_long.sum() * (relaxation.late_weight[v] > 0)
        figures[v, EARLY] = np.maximum(ideal - gaps, 0).sum()
        figures[v, LATE] = np.maximum(gaps - ideal, 0).sum() if len(gaps) else result.period
    excess = (cuts.charge * figures[cuts.member]).sum(axis=(1, 2))
    for (v, u), wait in zip(pairwise([*cycle.stops, cycle.stops[0]]), cycle.waits, strict=True):
        starts, ends, time = cuts.is_inside[:, v], cuts.is_inside[:, u], problem.time[v, u]
        inside_time = starts * wait + (starts & ends) * time
        excess -= (starts & ~ends) + cuts.allowance * inside_time
    return excess


@pytest.mark.slow
def test_every_cut_holds_for_every_cycle(programmes):
    kinds = np.zeros(3, dtype=int)
    tiny = [clustered_problem(seed) for seed in range(25)]
    for problem in [*tiny, vending_problem(10), vending_problem(25)]:
        upper_bound(problem, Budget(), seconds=None)
        relaxation, cuts = programmes[-1].relaxation, programmes[-1].cuts
        assert not cuts.is_inside[:, relaxation.anchor].any()
        cycles = [random_cycle(seed, problem, steps=12) for seed in range(20)]
        if problem.num_nodes == 4:
            cycles.append(solve_exact(problem, Budget())[0])
        for cycle in cycles:
            assert (excesses(problem, relaxation, cuts, cycle) <= 1e-9).all()
        is_clash = cuts.charge[:, 2, EARLY] != 0
        is_stay = ~is_clash & (cuts.allowance > 0)
        is_gap = cuts.allowance == 0
        kinds += np.sum([is_gap, is_stay, is_clash], axis=1)
    assert kinds.all()


@pytest.mark.parametrize("seed", first_fast(range(25)))
def test_the_work_of_every_set_fits_its_exits_in_every_cycle(seed):
    """The condition under which the flow of work exists, from the definitions in the docs."""
    problem = clustered_problem(seed)
    relaxation = relax_cycles(problem)
    trips, anchor = relaxation.trips, relaxation.anchor
    others = [v for v in range(problem.num_nodes) if v != anchor]
    cycles = [random_cycle(each, problem, steps=12) for each in range(20)]
    for cycle in [*cycles, solve_exact(problem, Budget())[0]]:
        result, tail = score(problem, cycle), np.array(cycle.stops)
        head, waits = np.roll(tail, -1), np.array(cycle.waits)
        time, gaps = problem.time[tail, head], np.array(result.gaps[anchor])
        late = np.maximum(gaps - trips.length, 0).sum() if len(gaps) else result.period
        for inside in (s for size in (1, 2, 3) for s in combinations(others, size)):
            starts, ends = np.isin(tail, inside), np.isin(head, inside)
            work = ends @ (trips.outward[tail] + time) + starts @ (waits - trips.outward[tail])
            assert work <= (starts & ~ends) @ trips.spare(tail, head, time) + late + 1e-9


def test_a_far_village_pays_for_each_trip_that_its_work_fills():
    """A shift has time for four of its twelve sites, so it takes three trips of 80."""
    daily = Payoff([(1, 0)], slope=-1000)
    nodes = [Node("depot"), *(Node(str(v), daily) for v in range(12))]
    driving = np.zeros((13, 13))
    driving[0, 1:] = driving[1:, 0] = 40
    time = np.maximum(driving + np.array([[0], *[[5]] * 12]), 1)
    shifts = Shifts(length=100, crews=[6])
    problem = Problem(nodes, time, move_cost=driving, depot="depot", shifts=shifts)
    assert upper_bound(problem, Budget(), seconds=None) == pytest.approx(-3 * 80)


@pytest.mark.parametrize("seed", range(4))
def test_the_proof_agrees_with_the_solver_at_the_optimum(programmes, seed):
    """The two price the cuts by separate code."""
    found = upper_bound(vending_problem(14, seed=seed), Budget(), seconds=None)
    assert found == pytest.approx(programmes[-1].value, rel=1e-5)
