"""The search's own prices and times, against the scorer's rules."""

from itertools import pairwise

import numpy as np
import pytest

from ihrrp_jax.model.route_times import Rule, route_times
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.search.rng import new_rng
from ihrrp_jax.search.rotas import anneal, offers, solution
from ihrrp_jax.search.rotas.annealer import Annealer
from ihrrp_jax.search.rotas.insertion import ANY_CREW, INSERTION, RepairParameters
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.rotas.routes import NOWHERE
from tests.random_fleets import DAY, random_fleet_problem

REPAIR = RepairParameters(3.0, 7.0, 1.0, 0.0, False, False)


def scattered(seed, **options):
    """A search whose routes hold stops at random, and a site that has none."""
    problem = random_fleet_problem(seed, num_sites=5, chance=0.5, **options)
    data, rng = ProblemData.of(problem), np.random.default_rng(seed)
    if len(data.sites) < 2:
        return None, None
    annealer, network = Annealer(data, 2, new_rng(seed)), data.network
    left_out, visits = rng.choice(data.sites), []
    _crews, days = data.slots(2)
    for node in rng.permutation(np.flatnonzero(data.rules.is_site | data.rules.is_tip)):
        for day in np.unique(days):
            route = rng.choice(np.flatnonzero(days == day))
            is_open = network.hours["is_allowed"][day % len(data.crews), node]
            has_room = sum(r == route for r, _ in visits) + 4 < data.width(2)
            if node != left_out and is_open and has_room and rng.random() < 0.5:
                visits.append((route, node))
    annealer._run(anneal.Work(visits=np.array(visits, np.int64).reshape(-1, 2)))
    return annealer, int(left_out)


OF_THE_CREW = (Rule.WORKDAY, Rule.SKILL, Rule.RETURNS_EMPTY)  # The search sees to these elsewhere.


def penalised_cost(routes):
    totals = routes.totals[:-1]
    penalties = REPAIR.time_warp_penalty * totals["time_warp"]
    return (totals["cost"] + penalties + REPAIR.overload_penalty * totals["overload"]).sum()


def shortest_duty(rules, crew, stops, weekday):
    duties = []
    for leave in range(DAY * 2):
        for break_after in (None, *range(len(stops) + 1)):
            route = Route(crew, stops, leave=leave, break_after=break_after)
            times = route_times(rules, route, weekday)
            if all(broken.rule in OF_THE_CREW for broken in times.violations):
                duties.append(times.duty)
    return min(duties, default=None)


@pytest.mark.slow
def test_a_route_gets_the_shortest_duty_of_all_leaving_times_and_breaks():
    feasible = infeasible = 0
    for seed in range(150):
        annealer, _ = scattered(seed, is_metric=True)
        if not annealer:
            continue
        rules, routes = annealer.data.rules, annealer._state[1].routes
        for row, totals in zip(routes.stops, routes.totals[:-1], strict=False):
            if stops := row["node"][1 : totals["size"] + 1].tolist():
                duty = shortest_duty(rules, int(totals["crew"]), stops, totals["weekday"])
                assert duty == (None if totals["time_warp"] else totals["duty"]), seed
                feasible, infeasible = feasible + (duty is not None), infeasible + (duty is None)
    assert min(feasible, infeasible) > 100


@pytest.mark.slow
def test_a_route_is_overloaded_just_when_a_trip_does_not_fit():
    seen = set()
    for seed in range(100):
        annealer, _ = scattered(seed)
        if not annealer:
            continue
        rules, (_, state, _) = annealer.data.rules, annealer._state
        for row, totals in zip(state.routes.stops, state.routes.totals[:-1], strict=False):
            aboard, fits = np.zeros(rules.num_kinds, object), True
            for node in row["node"][1 : totals["size"] + 1]:
                if rules.is_tip[node]:
                    aboard[:] = 0
                    continue
                days = np.flatnonzero(state.route_of[node] != NOWHERE).tolist()
                pairs = pairwise([days[-1] - state.route_of.shape[1], *days])
                aboard += rules.load(node, next(b - a for a, b in pairs if b == totals["day"]))
                fits &= rules.fits(aboard, totals["crew"])
            assert fits == (totals["overload"] == 0), seed
            seen.add(fits)
    assert seen == {True, False}


def test_each_incremental_price_agrees_with_a_full_evaluation():
    sides = []
    for seed in range(200):
        annealer, node = scattered(seed)
        if not annealer:
            continue
        (network, state, incumbents), rng = annealer._state, new_rng(seed)
        num_days = state.route_of.shape[1]
        stretch = offers.Stretch(node, num_days - 1, 1, num_days, ANY_CREW, 1, False, np.inf, False)
        insertions, gains = np.zeros(num_days + 1, INSERTION), np.zeros(num_days + 1)
        offers.list_insertions(network, state, insertions, stretch, REPAIR, rng)
        before = penalised_cost(state.routes)
        for found in insertions[1:]:
            if found["route"] == NOWHERE:
                continue
            if found["is_estimate"]:
                offers.settle(network, state, found, stretch, REPAIR, rng)
            offers.gains_by_load(network, state, found, stretch, REPAIR.overload_penalty, gains)
            for gap in np.flatnonzero(np.isfinite(network.gains[node, : num_days + 1]))[1:]:
                price, found["gap"] = found["price"] + network.gains[node, gap] - gains[gap], gap
                solution.insert(network, state, node, found)
                assert penalised_cost(state.routes) - before == pytest.approx(price), seed
                solution.undo(network, state, incumbents.accepted)
                sides.append(found["side"])
    assert np.bincount(sides).min() > 10
