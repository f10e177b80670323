"""A rate gives that many visits, evenly spread, and a bare number is never guessed at."""

import json
from datetime import date

import pytest

import ihrrp_jax as ir
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.planner.outputs import words
from tests.planner.inputs.sites.test_meanings import table_with
from tests.planner.plans import plan_of
from tests.planner.stages import prepare

MONDAY = date(2027, 1, 4)


@pytest.fixture
def planned(save):
    def plan(header, *cells, **options):
        path = save(table_with(header, *cells))
        return ir.plan(path, depot="53.3,-6.2", first_day=MONDAY, iterations=1_500, **options)

    return plan


def per_month(plan):
    return [len(site.visits) * 28 / len(plan.days) for site in plan.sites]


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"even": True}, {"pay": 40, "late": 50}])
def test_visits_a_month_are_counted_and_even(planned, options):
    plan = planned("Visits per month", 1, 2, 3, 6, 8, 12, **options)
    assert per_month(plan) == [1, 2, 3, 6, 8, 12]
    assert [max(site.gaps) for site in plan.sites] == [28, 14, 10, 5, 4, 3]
    assert min(plan.sites[2].gaps) >= 7
    assert [min(site.gaps) for site in plan.sites[3:]] == [4, 3, 2]
    assert not plan.troubled_sites


@pytest.mark.slow
@pytest.mark.parametrize("workdays", ["Mon-Fri", "Mon-Sat", "Mon-Sun"])
def test_visits_a_week_are_counted_in_any_working_week(planned, workdays):
    plan = planned("Visits per week", 1, 2, 3, 4, 5, workdays=workdays)
    assert per_month(plan) == [4, 8, 12, 16, 20]
    assert not plan.troubled_sites


def test_rates_that_a_longest_gap_can_hold_need_no_fleet(planned):
    assert not planned("Visits per week", 1, 2, 3, 5).has_fleet


@pytest.mark.slow
def test_daily_is_each_day_that_is_possible(planned):
    cells = ("daily;Mon, Thu", "daily;", "twice a week;Mon, Tue", "3 a week;Mon, Tue")
    plan = planned("every;days", *cells)
    assert per_month(plan) == [8, 20, 8, 8]
    assert [(site.name, site.reason.cause) for site in plan.troubled_sites] == [("s3", "days")]


def test_daily_leaves_out_a_day_on_which_the_site_opens_after_work(planned):
    plan = planned("every;hours", "daily;Mon-Tue 9-12, Wed 18-20, Thu 10-12")
    assert (plan.sites[0].visits, plan.troubled_sites) == ((0, 1, 3), [])


def test_a_missed_day_is_late_although_the_weekend_is_longer(read):
    posed = prepare(read(table_with("every", "daily")))
    terms = {key: getattr(posed.terms, key) for key in ("periods", "visits_per_day")}
    (site,) = plan_of(posed.problem, {day: [[1]] for day in (0, 1, 3, 4)}, **terms).troubled_sites
    assert (words.lateness_text(site), site.reason.cause) == (
        "4 visits a cycle, 5 wanted",
        "unfinished",
    )


@pytest.mark.parametrize(
    ("cell", "days"), [("daily", range(5)), ("twice a week", [0, 3]), ("4 a week", [0, 1, 3, 4])]
)
def test_each_counted_visit_earns_its_pay_and_no_fee(read, cell, days):
    table = read(table_with("every", cell), pay=70, late=1000)
    problem = prepare(table, driving_cost=0).problem
    route = ir.Route(0, [1]) if isinstance(problem.shifts, ir.Fleet) else [1]
    rota = Rota([[route] * (day in days) for day in range(7)])
    assert ir.evaluate(problem, rota) == pytest.approx(10 * len(days))


def test_weekly_sites_keep_their_day_beside_one_of_a_month(planned):
    cells = ("monthly;3rd Friday", "weekly;", "2 weeks;", "10 days;", "twice a week;")
    plan = planned("every;day", *cells, same_days=True)
    assert [len({day % 7 for day in site.visits}) for site in plan.sites] == [1, 1, 1, 1, 2]
    assert (plan.sites[0].visits[:3], plan.troubled_sites) == ((11, 46, 74), [])


@pytest.mark.parametrize(
    ("header", "cells", "days"),
    [
        ("Frequency", [2, 4], None),
        ("Frequency", [1, 3, 7], None),
        ("Frequency", [4, 12, 26, 52], None),
        ("Interval", [2, 4], None),
        ("Frequency", [7, 14, 28], [7, 14, 28]),
        ("Frequency", [7], [7]),
        ("Frequency", [2, 10], [2, 10]),
        ("Interval", [3, 7], [3, 7]),
        ("every", [2, 4], [2, 4]),
        ("Frequency (days)", [2, 4], [2, 4]),
    ],
)
def test_a_bare_frequency_is_days_only_if_that_is_plain(read, header, cells, days):
    if days is None:
        with pytest.raises(
            ir.InputError, match="every_unit='days', weeks, months, per-week, per-month or"
        ):
            read(table_with(header, *cells))
    else:
        assert [site.every_days for site in read(table_with(header, *cells)).sites] == days


@pytest.mark.parametrize(
    ("unit", "days"),
    [("days", 2), ("weeks", 14), ("months", 56), ("per-week", 4), ("per-month", 14)],
)
def test_the_unit_is_for_bare_numbers_alone(read, unit, days):
    table = read(table_with("Frequency", 2, "10 days"), every_unit=unit)
    assert [site.every_days for site in table.sites] == [days, 10]


@pytest.mark.parametrize(
    ("cell", "period", "days"),
    [
        ("FREQ=WEEKLY;INTERVAL=2", 14, None),
        ("FREQ=DAILY;INTERVAL=10", 10, None),
        ("FREQ=WEEKLY;BYDAY=MO,TH", 4, (0, 3)),
        ("FREQ=WEEKLY;INTERVAL=3;BYDAY=WE", 21, (2,)),
        ("every other Tuesday", 14, (1,)),
        ("every Monday", 7, (0,)),
        ("monthly on Friday", 28, (4,)),
        ("Mon, Thu", 4, (0, 3)),
        ("14-tägig", 14, None),
    ],
)
def test_a_period_may_name_its_days(read, cell, period, days):
    (site,) = read(table_with("frequency", f'"{cell}"')).sites
    assert (site.every_days, site.days) == (period, days)


def test_dates_in_a_rule_are_not_dropped(read):
    (site,) = read(table_with("frequency", '"FREQ=MONTHLY;BYMONTHDAY=15"')).sites
    assert site.contract.recurrence == "RRULE:FREQ=MONTHLY;BYMONTHDAY=15"


def test_twice_a_month_is_not_made_weekly_for_a_shorter_cycle(planned):
    assert per_month(planned("every", "weekly", "twice a month", "weekly")) == [4, 2, 4]


def test_a_plan_without_named_crews_still_starts_a_search(save):
    days = [[["s0", "s1"]], [], [], [["s0"]], [], [], []]
    start = save(json.dumps({"format": "ihrrp-schedule/1", "days": days}), "old.json")
    table = save(table_with("every;days", "twice a week;", "weekly;Mon", "monthly;1st Tue"))
    plan = ir.plan(table, workdays="Mon-Sat", start=start, iterations=0, first_day=MONDAY)
    assert (plan.has_fleet, per_month(plan)[:2]) == (True, [8, 4])
