"""Dates, times and rotation."""

from datetime import date, time, timedelta

import pytest
from hypothesis import given, strategies

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.model.score import score
from ihrrp_jax.planner.clock import clock_text, next_monday
from ihrrp_jax.planner.plan.sites import Cause, Status
from ihrrp_jax.planner.plan.terms import PlanTerms
from tests.planner.plans import (
    MONDAY,
    fleet_plan,
    fleet_problem,
    plan_of,
    problem_of,
    site,
    town_plan,
    van,
)


def times_of(route):
    return [tuple(map(clock_text, (s.arrival, s.start, s.departure))) for s in route.stops]


def test_times_and_totals():
    plan = town_plan()
    route = plan.days[0].routes[0]
    assert times_of(route) == [("08:10", "08:10", "08:30"), ("08:40", "09:00", "09:15")]
    assert clock_text(route.end) == "09:25"
    hours = (plan.driving_hours, plan.service_hours, plan.waiting_hours)
    assert hours == pytest.approx((70 / 60, 1, 20 / 60))
    assert plan.shift_use == pytest.approx(150 / (20 * 480))
    assert [site.gaps for site in plan.sites] == [(7, 7), (14,), (14,), ()]
    assert plan.cost == pytest.approx(score(plan.problem, plan.rota).cost)


def test_seconds_are_rounded_up_and_do_not_pile_up():
    problem = problem_of([site(f"s{i}") for i in range(60)], drive=61, length=28_800, unit="s")
    stops = plan_of(problem, {0: [list(range(1, 61))]}).days[0].routes[0].stops
    assert [stop.arrival - 480 for stop in stops] == [-(-61 * i // 60) for i in range(1, 61)]


def test_a_night_shift_crosses_midnight():
    plan = plan_of(problem_of([site("a", service=30)]), {0: [[1]]}, shift_start=time(23, 45))
    assert times_of(plan.days[0].routes[0]) == [("23:55", "23:55", "00:25 +1")]


def test_a_plan_that_starts_on_a_wednesday_keeps_its_weekdays():
    plan = town_plan(first_day=MONDAY + timedelta(days=2))
    assert [day.date for day in plan.days if day.routes] == [date(2027, 1, 11), date(2027, 1, 18)]
    assert [day.crews for day in plan.days[:7]] == [2, 2, 2, 0, 0, 2, 2]
    assert plan.rota_start == MONDAY


def test_a_pattern_that_is_not_weeks_starts_on_the_first_day():
    problem = problem_of([site("a", 3)], crews=(1, 0, 0))
    plan = plan_of(problem, {0: [[1]]}, days=3, first_day=date(2027, 1, 7))
    assert plan.sites[0].first_visit == plan.rota_start == date(2027, 1, 7)


@given(
    strategies.lists(strategies.integers(1, 35), min_size=3, max_size=3), strategies.integers(0, 6)
)
def test_no_rotation_is_less_late(ages, weekday):
    first_day = MONDAY + timedelta(days=weekday)
    visits = (1, 10, 25)
    plan = plan_of(
        problem_of([site(name, 28) for name in "abc"]),
        {day: [[v]] for v, day in enumerate(visits, start=1)},
        days=28,
        first_day=first_day,
        last_visits=[None, *(first_day - timedelta(days=age) for age in ages)],
    )
    lateness = [
        sum(
            max(0, (d - turn - weekday) % 28 + age - 28)
            for d, age in zip(visits, ages, strict=True)
        )
        for turn in range(28)
        if all((d - turn) % 7 < 5 for d in visits)
    ]
    assert sum(site.first_visit_days_late for site in plan.sites) == min(lateness)
    assert score(plan.problem, plan.rota).value == pytest.approx(plan.result.value)
    for fared in plan.sites:
        assert plan.rota.days[(fared.first_visit - plan.rota_start).days % 28] == ((fared.node,),)
        assert (fared.status == Status.FIRST_VISIT_LATE) == (fared.first_visit_days_late > 0)


@pytest.mark.parametrize(
    ("days", "crews", "weekday"),
    [(None, (2,) * 5, 0), ([1, 3], (2,) * 5, 1), (None, (1, 1, 2, 2, 2), 2), ([3], (2,) * 5, 3)],
)
def test_routes_move_to_other_weekdays_where_sites_and_crews_allow(days, crews, weekday):
    problem = problem_of([site("a"), site("b", days=days)], crews=(*crews, 0, 0))
    plan = plan_of(problem, {3: [[1], [2]]}, last_visits=[None, MONDAY - timedelta(days=7), None])
    assert plan.sites[0].first_visit == MONDAY + timedelta(days=weekday)
    assert score(problem, plan.rota).value == pytest.approx(plan.result.value)
    assert plan_of(problem, {3: [[1], [2]]}).sites[0].first_visit.weekday() == 3


def test_late_first_visits_say_whether_the_site_was_overdue():
    last_visits = [None, MONDAY - timedelta(days=9), MONDAY - timedelta(days=6)]
    plan = plan_of(
        problem_of([site("a", days=[3]), site("b")]), {3: [[1, 2]]}, last_visits=last_visits
    )
    found = [(site.first_visit_days_late, site.reason.cause) for site in plan.sites]
    assert found == [(5, Cause.OVERDUE), (2, Cause.FIRST_VISIT)]


@pytest.mark.parametrize(
    ("payoff", "period"),
    [
        (Payoff.pro_rata(every=10, pay=5, late_fee=1), 10),
        (Payoff.pro_rata(every=10, pay=5), 10),
        (Payoff([(7, 0)], slope=-1), 7),
        (Payoff([(4, 0), (5, 9), (8, 9), (9, 0)]), 8),
        (Payoff([(1, 3)]), None),
        (Payoff([(1, 3)], slope=1), None),
        (None, None),
    ],
)
def test_a_bare_problem_gives_its_periods(payoff, period):
    assert PlanTerms.of(problem_of([Node("a", payoff)])).periods == (None, period)


@pytest.mark.parametrize(
    ("unit", "length", "seconds", "is_guess"),
    [
        ("Minutes", 480, 60, False),
        ("ms", 28_800_000, 0.001, False),
        ("10 s", 2_880, 10, False),
        ("h", 12, 3_600, False),
        (None, 480, 60, True),
        ("tick", 28_800, 1, True),
        ("h", 10**12, 28_800 / 10**12, True),
    ],
)
def test_a_bare_problem_gives_its_clock(unit, length, seconds, is_guess):
    terms = PlanTerms.of(problem_of([site("a")], unit=unit, length=length))
    assert terms.seconds_per_unit == seconds
    assert ("unit" in terms.notices[0]) == is_guess


def test_next_monday_is_never_today():
    assert next_monday(MONDAY) == next_monday(date(2027, 1, 10)) == date(2027, 1, 11)


def test_the_end_of_the_calendar_is_refused():
    with pytest.raises(InputError, match="earlier"):
        town_plan(first_day=date(9999, 12, 30))


def test_a_crew_leaves_later_rather_than_wait():
    plan = plan_of(problem_of([site("a"), site("b", open=(360, 420))]), {0: [[1, 2]]})
    (route,) = plan.routes
    assert (clock_text(route.start), route.waiting_minutes, route.minutes) == ("13:40", 0, 30)
    assert plan.rota.days[0] == ((1, 2),)


def test_a_fleet_has_breaks_tips_loads_and_bases():
    plan = fleet_plan()
    first, second = plan.days[0].routes
    assert times_of(first) == [
        ("08:25", "08:25", "08:45"),
        ("08:55", "08:55", "09:05"),
        ("09:45", "09:45", "10:00"),
    ]
    assert (first.rest, [stop.drive for stop in first.stops]) == ((2, 545, 575), [10, 10, 10])
    assert (first.loads, first.trips) == (((80,), (80,), (60,)), [(80,), (60,)])
    assert (second.origin, second.destination, second.loads) == (0, 5, ((10,),))
    assert plan.days[3].routes[0].loads == ((7.5,),)
    assert [site.name for site in plan.sites] == ["Café", "School", "Mill"]
    assert (plan.depot.name, plan.bases, plan.tips) == ("Depot", (0, 5), (4,))
    assert plan.shift_use == pytest.approx((115 + 2 * 25) / (5 * 480 + 2 * 240))
    assert plan.cost == pytest.approx(score(plan.problem, plan.rota).cost)


def test_waiting_for_a_break_is_neither_driving_nor_the_break():
    problem = fleet_problem([site("a")], [van(break_length=30, break_window=(60, 90))])
    (route,) = plan_of(problem, {0: [Route(0, [1], break_after=1)]}).routes
    assert (route.last_drive, route.waiting_minutes, route.minutes) == (10, 40, 90)


@pytest.mark.parametrize(
    ("rules", "crew_days", "weekday"),
    [
        ({}, range(7), 0),
        ({}, [1, 2, 3], 1),
        ({"patterns": [[2], [3]]}, range(7), 2),
        ({"hours": [[(0, 5)], [(0, 5)], [(0, 99)], [(0, 99)], [], [], []]}, range(7), 2),
    ],
)
def test_a_fleet_moves_to_other_weekdays_only_within_its_rules(rules, crew_days, weekday):
    problem = fleet_problem([site("a", **rules)], [van(days=crew_days)])
    plan = plan_of(problem, {3: [Route(0, [1])]}, last_visits=[None, MONDAY - timedelta(days=7)])
    assert plan.sites[0].first_visit == MONDAY + timedelta(days=weekday)
    assert score(problem, plan.rota).value == plan.result.value


def test_a_rotation_does_not_part_the_same_days_between_two_weeks():
    problem = fleet_problem([site("a", 14, same_days=True), site("b", 14)], [van(days=None)])
    routes = {0: [Route(0, [1])], 3: [Route(0, [1, 2])]}
    last_visits = [None, None, MONDAY - timedelta(days=14)]
    plan = plan_of(problem, routes, days=14, last_visits=last_visits)
    assert plan.sites[1].first_visit_days_late == 3


def test_a_fleet_without_real_hours_gets_a_clock_from_its_routes():
    crews = [van(hours=(0, 10**9), days=None)]
    problem = fleet_problem([site("a")], crews, drive=10**6, pattern_days=1)
    terms = PlanTerms.of(problem, Rota([[Route(0, [1])]]))
    assert terms.seconds_per_unit * 2 * 10**6 == pytest.approx(8 * 3_600)


def test_a_fleet_that_starts_late_in_its_day_counts_from_midnight():
    problem = fleet_problem([site("a")], [van(hours=(420, 960))])
    assert clock_text(plan_of(problem, {0: [Route(0, [1])]}).routes[0].start) == "07:00"
