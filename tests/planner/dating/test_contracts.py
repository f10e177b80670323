"""What was sold is planned: each kind of contract, by the dates in the plan's own table."""

from datetime import date
from itertools import pairwise

import pytest

from ihrrp_jax import plan, save_plan
from ihrrp_jax.planner.outputs.date_words import reports
from ihrrp_jax.planner.outputs.page.render import plan_html
from tests.planner.dating.tables import MONDAY, day, rows_of, town, visit_days

YEAR = {"first_day": "2027-01-01", "until": "2027-12-31"}


def dates_of(plan, name="s0"):
    return [date.fromisoformat(row["date"]) for row in rows_of(plan) if row["site"] == name]


def test_a_count_is_one_visit_in_each_part_and_evenly_spaced(plan_for):
    table = town("every", "monthly", "quarterly", "8 times a year", "twice a month")
    found = plan_for(table, months="calendar", **YEAR)
    monthly, quarterly, eight, twice = (dates_of(found, f"s{i}") for i in range(4))
    assert [d.month for d in monthly] == list(range(1, 13))
    assert [(d.month - 1) // 3 for d in quarterly] == [0, 1, 2, 3]
    assert [(d - date(2027, 1, 1)).days * 8 // 365 for d in eight] == list(range(8))
    assert [d.month for d in twice] == sorted([*range(1, 13)] * 2)
    for own in (monthly, quarterly, eight, twice):
        assert min((b - a).days for a, b in pairwise(own)) >= 365 / len(own) / 2
    assert [site.visits_sold for site in found.sites] == [12, 4, 8, 24]
    assert "8 sold, 8 planned" in plan_html(found).decode() and not found.troubled_sites


def test_four_weeks_stay_the_default_month_and_the_plan_says_so(plan_for):
    found = plan_for(town("every", "monthly"))
    assert found.days == found.cycle and "13 visits a year and not 12" in found.terms.notices[0]


def test_no_visit_is_made_or_owed_outside_a_term_or_a_season(plan_for):
    rows = "14,,2026-12-31,", "14,2027-06-01,2027-08-15,", "14,,,Nov-Feb"
    found = plan_for(town("every,contract start,contract end,season", *rows), **YEAR)
    ended, summer, winter = (dates_of(found, f"s{i}") for i in range(3))
    assert not ended and not found.troubled_sites and len(summer) in (5, 6)
    assert date(2027, 6, 1) <= summer[0] < date(2027, 6, 15) and summer[-1] <= date(2027, 8, 15)
    assert {d.month for d in winter} == {1, 2, 11, 12}


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        (",1st Fri", ["01-01", "02-05", "03-05", "04-02"]),
        ("monthly,last Fri", ["01-29", "02-26", "03-26", "04-30"]),
        ("monthly,last workday", ["01-29", "02-26", "03-31", "04-30"]),
        ("FREQ=MONTHLY;BYMONTHDAY=15;COUNT=3,", ["01-15", "02-15", "03-15"]),
    ],
)
def test_days_of_the_month_are_those_of_the_calendar(plan_for, cells, days):
    found = plan_for(town("every,days", cells), first_day="2027-01-01", until="2027-04-30")
    assert [f"{d:%m-%d}" for d in dates_of(found)] == days and not found.troubled_sites


@pytest.mark.parametrize("cells", ["weekly,Mon", "monthly,3rd Mon"])
def test_a_closed_fixed_day_is_reported_or_slips(plan_for, cells):
    table, options = town("every,days", cells), {"closed": day(14), "until": day(27)}
    assert plan_for(table, **options).troubled_sites[0].reason.cause == "closed_date"
    slipped = plan_for(table, slip=True, **options)
    assert 15 in visit_days(slipped)["s0"] and not slipped.troubled_sites


def test_jobs_due_dates_and_appointments(plan_for):
    rows = [f"once,{day(8)},{day(10)},", f"yearly,,{day(17)},", "on call,,,"]
    rows += [f"on call,,,{day(2)} 14:00", f"once,,{day(-3)},"]
    found = plan_for(town("every,not before,due,next visit", *rows), until=day(55))
    job, yearly, idle, booked, overdue = visit_days(found).values()
    assert len(job) == len(yearly) == 1 and 8 <= job[0] <= 10 and yearly[0] <= 17
    assert (idle, booked, overdue) == ([], [2], [0])
    assert [row["start"] for row in rows_of(found) if row["site"] == "s3"] == ["14:00"]
    assert [(s.name, s.first_visit_days_late) for s in found.troubled_sites] == [("s4", 3)]


def test_visits_in_the_log_count_towards_what_is_owed(plan_for):
    log = [
        {"site": s, "date": d} for s, d in [("s0", "2026-12-01"), ("s0", day(1)), ("s2", day(1))]
    ]
    options = {"first_day": day(7), "until": "2027-02-28", "months": "calendar", "today": day(7)}
    found = plan_for(town("every", "monthly", "monthly", "once"), visits=log, **options)
    rows = [(s.visits_sold, s.visits_done, len(s.visits)) for s in found.sites]
    assert rows == [(3, 2, 1), (3, 0, 2), (1, 1, 0)]
    assert (found.punctuality.gaps, found.punctuality.not_made) == (3, 1)


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("contract start,contract end", "weekly,2027-03-01,2027-02-01", "is before its"),
        ("season,days", "weekly,1 Jan - 1 Jan,Sun", "season has no day"),
        ("not before,due", f"once,{day(5)},{day(6)}", "nobody who can serve it works"),
    ],
)
def test_an_impossible_contract_is_named_with_its_row(plan_for, header, cells, words):
    found = plan_for(town(f"every,{header}", cells, "weekly"), until=day(69))
    (site,) = found.troubled_sites
    assert site.reason.text.startswith("Line 3: ") and words in site.reason.text
    assert len(visit_days(found)["s1"]) == 10


def test_a_single_date_closes_no_weekday(plan_for):
    table = town("every,opening_hours", "daily,Mo-Fr 08:00-18:00; Jan 07 off; Jan 08 14:00-16:00")
    found = plan_for(table, until=day(11))
    assert visit_days(found)["s0"] == [0, 1, 2, 4, 7, 8, 9, 10, 11]
    assert rows_of(found)[3]["start"] == "14:00"


def test_a_preferred_crew_is_covered_for(plan_for):
    crews = [{"name": "Ann", "away": f"{day(7)}..{day(18)}"}, {"name": "Bob", "away": ""}]
    found = plan_for(town("every,preferred crew", "weekly,Ann"), fleet=crews, until=day(27))
    assert [row["crew"] for row in rows_of(found)] == ["Ann", "Bob", "Bob", "Ann"]
    assert not found.troubled_sites


@pytest.mark.parametrize("every", ["weekly", "once"])
def test_priority_says_who_is_served_when_not_all_fits(plan_for, every):
    rows = [f"{every},400,{priority}" for priority in (3, 1, 2, 1, 3, 2, 1)]
    found = plan_for(town("every,service,priority", *rows), until=day(6))
    assert {site.name for site in found.troubled_sites} == {"s0", "s4"}


def test_a_replan_tells_only_what_changed_since_the_last_plan(plan_for, tmp_path):
    table = town("every,service", *["weekly,60", "monthly,60", "6 times a year,60"] * 5)
    crews = [{"name": name, "away": ""} for name in ("Ann", "Bob")]
    options = {"months": "calendar", "holidays": "DE-BY", "until": day(120)}
    save_plan(tmp_path / "old.json", old := plan_for(table, fleet=crews, **options))
    sick = next(each for each in old.days[20:] if each.routes)
    options |= {"keep": tmp_path / "old.json", "first_day": sick.date}
    same = plan_for(table, fleet=crews, **options)
    assert not same.replan.moves and same.days == old.days[(sick.date - MONDAY).days :]
    lost = sick.routes[0]
    crews[lost.crew]["away"] = str(sick.date)
    new = plan_for(table, fleet=crews, **options)
    moves = new.replan.moves
    gone = [m for m in moves if (m.before.date, m.before.crew) != (m.after.date, m.after.crew)]
    assert {move.site for move in gone} == {old.nodes[s.node].name for s in lost.stops}
    assert {move.before.date for move in gone} == {sick.date}
    assert all(abs(m.after.start - m.before.start) > 30 for m in moves if m not in gone)
    assert next(reports(new)).heading == f"{len({move.site for move in moves})} sites to be told"


def test_a_time_that_moves_by_over_half_an_hour_is_told(plan_for):
    old = plan_for(town("every,days,opens", "weekly,Mon,09:00"), until=day(6))
    for opens, told in (("09:30", []), ("09:31", [(540, 571)])):
        new = plan_for(town("every,days,opens", f"weekly,Mon,{opens}"), until=day(6), keep=old)
        assert [(move.before.start, move.after.start) for move in new.replan.moves] == told


@pytest.mark.parametrize(
    ("cells", "count"),
    [
        ("monthly,2027-01-16,2027-07-15,", 6),
        ("quarterly,2027-02-15,2027-08-14,", 2),
        ("yearly,2027-03-01,2027-05-31,", 1),
        ("yearly,,,May-Jun", 1),
        ("12 weeks,,,1 Jun - 30 Jun", 1),
    ],
)
def test_a_term_is_owed_as_many_visits_as_it_is_long(plan_for, cells, count):
    table = town("every,contract start,contract end,season", cells)
    found = plan_for(table, months="calendar", **YEAR)
    assert len(dates_of(found)) == count and not found.troubled_sites


def test_an_appointment_takes_the_place_of_a_fixed_date_near_it(plan_for):
    table = town("every,days,next visit", "monthly,1st Tue,2027-01-12")
    found = plan_for(table, until="2027-02-28")
    assert [f"{d:%m-%d}" for d in dates_of(found)] == ["01-12", "02-02"]
    assert not found.troubled_sites


def test_a_served_call_stays_done_and_a_new_date_is_a_new_call(plan_for):
    old = plan_for(town("every,due", f"on call,{day(3)}"), until=day(40))
    for due, count in ((3, 0), (11, 1)):
        table = town("every,due", f"on call,{day(due)}")
        new = plan_for(table, keep=old, first_day=day(7), until=day(40))
        assert len(dates_of(new)) == count and not new.troubled_sites


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "counts"),
    [
        ("counts", {"first_day": "2026-01-01", "until": "2026-12-31"}, [12, 8, 6, 5, 4]),
        ("nth_weekday", {}, [11, 12, 12]),
        ("season_and_nth", {}, [10, 52]),
        ("once", {"first_day": "2026-03-02", "until": "2026-04-30"}, [2, 1]),
        ("slip", {"holidays": "US", "slip": True}, [52, 52]),
    ],
)
def test_the_shared_contracts_get_what_was_sold(shared, name, options, counts):
    options = {"first_day": MONDAY, "until": "2027-12-31", "months": "calendar"} | options
    found = plan(shared / f"cases/contracts/{name}.csv", iterations=500, **options)
    assert [len(site.visits) for site in found.sites] == counts and not found.troubled_sites


def test_a_site_is_not_visited_twice_in_a_week_to_regain_its_turn(plan_for):
    table = town("every,last visit,days", f"4 weeks,{day(-27)},", f"weekly,{day(-5)},Wed")
    days = visit_days(plan_for(table, until=day(120)))["s0"]
    assert days[0] <= 1 and min(b - a for a, b in pairwise(days)) >= 14
