"""Every cut that the rounds find must hold for every cycle, good or bad."""

from itertools import pairwise

import numpy as np
import pytest

from ihrrp_jax.model.scenarios import vending_problem
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.bound import upper_bound
from ihrrp_jax.search.bound.programme import Programme
from ihrrp_jax.search.bound.relaxation import EARLY, FIGURES, LATE, LONG_RATE, SHARE
from ihrrp_jax.search.exact import solve_exact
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
    result, trips = score(problem, cycle), relaxation.trips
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
        ways = (starts & ~ends) * (time + trips.homeward[u])
        ways += (ends & ~starts) * (time + trips.outward[v])
        excess += cuts.is_trip * (inside_time + ways) / trips.length
        excess -= (starts & ~ends) + cuts.allowance * inside_time
    return excess


def test_every_cut_holds_for_every_cycle(programmes):
    kinds = np.zeros(4, dtype=int)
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
        is_gap = ~cuts.is_trip & (cuts.allowance == 0)
        kinds += np.sum([is_gap, cuts.is_trip, is_stay, is_clash], axis=1)
    assert kinds.all()


@pytest.mark.parametrize("seed", range(4))
def test_the_proof_agrees_with_the_solver_at_the_optimum(programmes, seed):
    """The two price the cuts by separate code."""
    found = upper_bound(vending_problem(14, seed=seed), Budget(), seconds=None)
    assert found == pytest.approx(programmes[-1].value, rel=1e-5)
