"""Each reason for which a site is late or left out is a true one."""

import numpy as np
import pytest
from hypothesis import given, settings

import ihrrp_jax as ir
from ihrrp_jax.model.node import Node
from ihrrp_jax.planner.plan.sites import Cause, Status
from tests.planner.plans import insertions, plan_of, problem_of, site
from tests.random_problems import random_shift_problem, seeds

INF = np.inf


@pytest.mark.parametrize(
    ("node", "drive", "cause", "words"),
    [
        (site("a"), [[1, INF], [9, 1]], Cause.UNREACHABLE, "to it from the depot"),
        (site("a"), [[1, 9], [INF, 1]], Cause.UNREACHABLE, "back to the depot"),
        (site("a", service=5), 240, Cause.TOO_FAR, "8 h 05 min"),
        (site("a", open=(0, 5)), 10, Cause.OPENING_HOURS, "by 08:05, and no crew can be there"),
        (site("a", open=(475, 600)), 10, Cause.OPENING_HOURS, "opens at 15:55"),
        (site("a", days=[5, 6]), 10, Cause.DAYS, "when no crew works"),
        (site("a", pay=19, late_fee=0), 10, Cause.NOT_WORTH_IT, "cost more"),
        (site("a", pay=21, late_fee=0), 10, Cause.UNFINISHED, "more time"),
    ],
)
def test_why_a_site_is_left_out(node, drive, cause, words):
    plan = plan_of(problem_of([node], drive=drive), {})
    (fared,) = plan.troubled_sites
    assert (fared.status, fared.reason.cause) == (Status.LEFT_OUT, cause)
    assert words in fared.reason.text
    assert plan.crews_needed is None


def test_a_site_is_not_too_far_if_a_way_through_another_is_short():
    drive = [[1, 10, 900], [10, 1, 10], [10, 10, 1]]
    plan = plan_of(problem_of([site("via"), site("far")], drive=drive), {0: [[1]]})
    assert plan.sites[1].reason.cause == Cause.UNFINISHED


def test_a_weekend_makes_a_daily_period_impossible():
    plan = plan_of(problem_of([site("a", 1)]), {day: [[1]] for day in range(5)})
    text = plan.sites[0].reason.text
    assert text.startswith("With visits only on Mon-Fri, a gap of 3 days is unavoidable. Add a day")
    assert plan.crews_needed is None


def test_a_node_that_pays_nothing_is_no_trouble():
    plan = plan_of(problem_of([Node("junction")]), {})
    assert (plan.sites[0].status, plan.troubled_sites) == (Status.NOT_NEEDED, [])


@pytest.mark.parametrize(
    ("num_sites", "days", "crews"), [(11, None, 2), (29, None, 3), (8, [0], 4)]
)
def test_crews_needed_when_a_shift_holds_two_stops(num_sites, days, crews):
    problem = problem_of([site(f"s{i}", service=220, days=days) for i in range(num_sites)])
    plan = plan_of(problem, {day: [[2 * day + 1, 2 * day + 2]] for day in days or range(5)})
    assert {site.reason.cause for site in plan.troubled_sites} == {Cause.NO_ROOM}
    assert plan.crews_needed == crews


def test_no_crew_is_asked_for_a_site_that_would_not_pay():
    sites = [site("full day", service=460), site("poor", pay=1, late_fee=0)]
    plan = plan_of(problem_of(sites, crews=(1,)), {0: [[1]]}, days=1)
    assert (plan.sites[1].reason.cause, plan.crews_needed) == (Cause.NOT_WORTH_IT, None)


@pytest.mark.slow
@settings(max_examples=120)
@given(seeds)
def test_reasons_agree_with_trying_every_further_stop(seed):
    rng = np.random.default_rng(seed)
    problem = random_shift_problem(seed, num_sites=4)
    days = [[] for _ in range(4)]
    for node in rng.integers(1, 5, 5):
        if options := list(insertions(problem, days, int(node))):
            days = options[rng.integers(len(options))][1]
    plan = plan_of(problem, dict(enumerate(days)), days=4)
    for fared in plan.troubled_sites:
        options = list(insertions(problem, days, fared.node))
        if fared.visits:
            gaps = np.diff(fared.visits, append=fared.visits[0] + 4)
            begin = fared.visits[gaps.argmax()]
            options = [option for option in options if (option[0] - begin) % 4 < gaps.max()]
        is_improvable = any(value > plan.result.value + 1e-9 for *_, value in options)
        if fared.reason.cause == Cause.UNFINISHED:
            assert options and (is_improvable or not fared.visits)
        elif fared.reason.cause == Cause.NOT_WORTH_IT:
            assert not is_improvable
        elif not (fared.reason.cause == Cause.DAYS and fared.visits):
            assert not options


def test_crews_needed_when_opening_hours_allow_two_stops_a_shift():
    problem = problem_of([site(f"s{i}", service=20, open=(0, 45)) for i in range(40)])
    plan = plan_of(problem, {day: [[2 * day + 1, 2 * day + 2]] for day in range(5)})
    assert "within its opening hours" in plan.troubled_sites[0].reason.text
    assert plan.crews_needed == 4


def test_crews_needed_count_the_visits_that_weekends_add():
    # Every six days on Mondays to Fridays is five visits in four weeks, a mean gap of 5.6.
    problem = problem_of(
        [site("all day", 1, service=460)] + [site(f"s{i}", 6, service=460) for i in range(17)]
    )
    plan = plan_of(problem, {day: [[1]] for day in range(5)})
    assert plan.crews_needed == 6


@pytest.mark.parametrize(
    ("hours", "day_start", "closes"),
    [
        ("09:00-17:00", "20:00", "17:00"),
        ("06:00-08:10", "08:00", "08:10"),
        ("Mon 05:00-06:00; Tue 05:00-07:00", "08:00", "07:00"),
    ],
)
def test_a_site_that_closes_too_early_is_told_its_own_hour(save, hours, day_start, closes):
    table = save(f"name,x,y,every,service,hours\nDepot,0,0\nShop,3,4,7,20,{hours}\n")
    (fared,) = ir.plan(table, day_start=day_start, iterations=10).troubled_sites
    assert fared.reason.text.startswith(
        f"It closes at {closes}, too early for a crew that sets out at {day_start}."
    )


@pytest.mark.parametrize("hours", [(0, 0), (9, 12)])
@pytest.mark.parametrize("move_cost", [None, [[0, 1], [1, 0]]])
def test_a_depot_that_is_never_open_gives_the_empty_rota_and_says_why(hours, move_cost):
    nodes = [Node("yard", open=hours), site("a")]
    shifts = ir.Shifts(length=8, crews=[1] * 7)
    problem = ir.Problem(nodes, [[1, 1], [1, 1]], move_cost=move_cost, depot="yard", shifts=shifts)
    result = ir.solve(problem, iterations=10)
    assert (result.schedule, result.stop_reason) == (ir.Rota([[]] * 7), "optimal")
    assert "depot's hours" in plan_of(problem, {}).sites[0].reason.text
