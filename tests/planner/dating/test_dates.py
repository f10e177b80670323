import io
from datetime import date
from itertools import pairwise

import openpyxl
import pytest

from ihrrp_jax import InputError
from ihrrp_jax.planner.cells.dates import read_date_ranges
from ihrrp_jax.planner.cells.text import Unreadable
from ihrrp_jax.planner.outputs.page.render import plan_html
from ihrrp_jax.planner.outputs.words import lateness_text
from ihrrp_jax.planner.outputs.xlsx import plan_xlsx
from ihrrp_jax.planner.pipeline import Pipeline
from ihrrp_jax.planner.settings import Settings
from tests.planner.dating.tables import day, rows_of, town, visit_days

WEEKLY = town("every,service", *["weekly,100"] * 8)


def longest_gap(days):
    return max(b - a for a, b in pairwise(days))


@pytest.mark.slow
def test_without_dates_a_plan_is_its_cycle_and_says_that_it_has_no_holidays(plan_for):
    plan = plan_for(WEEKLY)
    assert plan.days == plan.cycle and not plan.changes
    assert any("No public holidays" in notice for notice in plan.terms.notices)
    assert not any("holidays" in text for text in plan_for(WEEKLY, holidays="none").terms.notices)


@pytest.mark.slow
def test_an_end_gives_every_date_and_names_the_crew(plan_for):
    plan = plan_for(WEEKLY, until=day(20))
    assert [each.date for each in plan.days] == [day(d) for d in range(21)]
    assert len(rows_of(plan)) == 24 and {row["crew"] for row in rows_of(plan)} == {"Crew 1"}


@pytest.mark.slow
def test_visits_leave_a_closed_day_early_and_the_cycle_resumes(plan_for):
    usual = visit_days(plan_for(WEEKLY, until=day(34)))
    closed = usual["s0"][1]
    plan = plan_for(WEEKLY, until=day(34), closed=[day(closed)])
    days = visit_days(plan)
    assert not plan.troubled_sites and plan.days[closed].closure == "Closed"
    assert closed not in days["s0"] and longest_gap(days["s0"]) <= 7
    assert all(days[name][-2:] == usual[name][-2:] for name in days)
    assert all(days[name] == usual[name] for name in days if closed not in usual[name])
    moved = [change for change in plan.changes if change.usual_date]
    assert {change.site for change in moved} == {n for n in usual if closed in usual[n]}
    assert all(change.new_date and "closed" in change.reason for change in moved)


def test_a_site_with_no_other_day_is_called_late(plan_for):
    plan = plan_for(town("every,days", "weekly,Fri"), first_day="2026-12-14", holidays="gb-eng")
    assert plan.until == date(2027, 12, 12) and not plan.days[11].routes
    (site,) = plan.troubled_sites
    assert lateness_text(site) == "gap of 21 days, 7 days wanted"
    assert "25 Dec 2026" in site.reason.text and plan.days[11].closure == "Christmas Day"


def test_without_an_end_the_last_cycle_is_undisturbed(plan_for):
    plan = plan_for(WEEKLY, closed="2027-01-11..2027-01-12")
    assert plan.until is None and len(plan.days) % 7 == 0
    assert [each.routes for each in plan.days[-7:]] == [each.routes for each in plan.cycle]


def test_another_crew_stands_in(plan_for, write):
    crews = write("crews.csv", "name,away\nAnn,11.1.2027 - 22.1.2027\nBob,2027-02-01..2027-02-05")
    plan = plan_for(WEEKLY, fleet=crews, until=day(41))
    assert not plan.troubled_sites and not plan.terms.caveats
    assert {row["crew"] for row in rows_of(plan) if row["week"] in "23"} == {"Bob"}
    assert {row["crew"] for row in rows_of(plan) if row["week"] == "5"} == {"Ann"}


def test_a_site_takes_no_visit_on_its_closed_dates(plan_for):
    plan = plan_for(town("every,closed dates", "weekly,2027-01-11 to 2027-01-22"), until=day(34))
    assert not [d for d in visit_days(plan)["s0"] if 7 <= d <= 18]
    assert max(plan.troubled_sites[0].gaps) in (17, 18, 19)  # It may wait for its usual day.


def test_no_first_visit_is_late_while_there_is_room(plan_for):
    ages = range(4, 28, 2)
    plan = plan_for(town("every,service,last visit", *(f"4 weeks,100,{day(-a)}" for a in ages)))
    assert not plan.troubled_sites
    assert all(
        days[0] + age <= 28 for days, age in zip(visit_days(plan).values(), ages, strict=True)
    )


@pytest.mark.parametrize("until", [None, day(400)])
def test_a_yearly_visit_comes_near_its_date(plan_for, until):
    ages = [30, 100, 200, 340]
    plan = plan_for(town("every,last visit", *(f"yearly,{day(-a)}" for a in ages)), until=until)
    firsts = [days[0] + age for days, age in zip(visit_days(plan).values(), ages, strict=True)]
    assert all(336 <= gap <= 364 for gap in firsts) and not plan.troubled_sites


def test_a_yearly_site_skips_the_turns_of_a_short_cycle(plan_for):
    weekly = plan_for(town("every", "weekly", "weekly"))
    table = town("every,last visit", "weekly", "weekly", f"yearly,{day(-200)}")
    (visit,) = visit_days(plan_for(table, keep=weekly, until=day(360)))["s2"]
    assert 136 <= visit <= 164


def test_an_appointment_is_the_next_visit_even_on_a_full_day(plan_for):
    table = town("every,service,next visit", *["weekly,200"] * 9, f"weekly,200,{day(3)}")
    plan = plan_for(table, until=day(20), workdays="Mon-Sat")
    assert visit_days(plan)["s9"][0] == 3 and not plan.terms.caveats
    closed = plan_for(table, until=day(20), workdays="Mon-Sat", closed=day(3))
    assert "appointment of 's9' on 2027-01-07 is not kept" in closed.terms.caveats[0]


def test_a_missed_visit_is_made_up_first_with_its_real_load(plan_for, write):
    table = town("every,days,fill", "weekly,,2", "weekly,Thu,1")
    old = plan_for(table, capacity=100)
    log = write("log.csv", f"site,date\ns0,{day(-4)}\ns1,{day(-4)}\ns1,{day(3)}")
    plan = plan_for(table, capacity=100, first_day=day(7), keep=old, visits=log)
    first = rows_of(plan)[0]
    assert (first["site"], first["date"], first["load"]) == ("s0", str(day(7)), "22")
    assert plan.punctuality.missed == ("s0",)
    assert (plan.punctuality.gaps, plan.punctuality.late) == (1, 0)


def test_a_visit_logged_as_not_made_is_missed_even_just_after_another(plan_for, write):
    table = town("every,days", "weekly,Thu")
    log = write("log.csv", f"site,date,status\ns0,{day(2)},done\ns0,{day(3)},not done")
    plan = plan_for(table, first_day=day(7), keep=plan_for(table), visits=log)
    assert plan.punctuality.missed == ("s0",)


@pytest.mark.parametrize(
    ("status", "other", "counts"),
    [
        ("van broke down", "ok", False),
        ("Done", "ok", True),
        ("done.", "ok", True),
        ("✓", "ok", True),
        ("", "ok", False),
        ("", "missed", True),
    ],
)
def test_a_status_that_is_not_understood_is_asked_about(status, other, counts):
    log = f"site,date,status\ns0,{day(-2)},{status}\ns1,{day(-2)},{other}".encode()
    terms = (
        Pipeline(Settings.read(visits=log, first_day=day(0)))
        .prepare(WEEKLY.encode())
        .formulation.terms
    )
    assert terms.last_visits[1] == (day(-2) if counts else None)
    unclear = [notice for notice in terms.notices if "is unclear" in notice]
    assert [status in notice and "line 2" in notice for notice in unclear] == [True] * (not counts)


@pytest.mark.parametrize(("today", "not_made", "share"), [(0, 2, 33), (-8, 1, 50)])
def test_a_visit_that_was_due_and_not_made_lowers_punctuality(plan_for, today, not_made, share):
    """The second site fell due ten and three days before the plan."""
    log = [{"site": name, "date": day(d)} for name, d in [("s0", -13), ("s0", -6), ("s1", -17)]]
    plan = plan_for(WEEKLY, visits=log, today=day(today))
    assert (plan.punctuality.gaps, plan.punctuality.not_made) == (1, not_made)
    assert f"{share}% were on time; {not_made} not made" in plan_html(plan).decode()


@pytest.mark.parametrize(
    ("code", "closed", "hint"),
    [("DE-BY", None, "DE-BY+catholic"), ("de-by + Catholic", "Assumption Day", None)],
)
def test_further_holidays_are_named_and_can_be_chosen(plan_for, code, closed, hint):
    plan = plan_for(WEEKLY, holidays=code, first_day="2028-08-07", until="2028-08-31")
    assert plan.days[8].closure == closed
    said = [notice for notice in plan.terms.notices if "also close" in notice]
    assert said == [
        f"Some also close on Tue 15 Aug 2028. If you do, give holidays='{hint}'."
    ] * bool(hint)
    with pytest.raises(InputError, match=r"After a plus, give any of: .*catholic"):
        plan_for(WEEKLY, holidays="DE-BY+carnival")


def test_the_workbook_counts_the_visits_of_a_plan_with_an_end(plan_for):
    book = openpyxl.load_workbook(io.BytesIO(plan_xlsx(plan_for(WEEKLY, until=day(20)))))
    header, *rows = book["Sites"].values
    assert [row[header.index("visits")] for row in rows] == [3] * 8


def test_more_than_a_van_holds_is_said(plan_for):
    plan = plan_for(town("every,fill,last visit", f"weekly,10,{day(-30)}"), capacity=100)
    assert "More has built up" in plan.terms.caveats[0] and rows_of(plan)[0]["load"] == "100"


def test_each_odd_row_of_a_log_is_named(plan_for, write):
    rows = [f"s0,{day(-16)},", f"S0,{day(-6)},", f"s0,{day(-6)},", f"s11,{day(-3)},"]
    rows += ["s1,2062-01-01,", "s2,soon,", f"s3,{day(-2)},missed", f"Depot,{day(-2)},"]
    plan = plan_for(WEEKLY, visits=write("log.csv", "\n".join(["Customer,Date,Status", *rows])))
    said = " ".join(plan.terms.notices)
    assert all(f"on line {line}" in said for line in (4, 5, 6, 7, 8)) and "line 9" not in said
    assert [site.last_visit for site in plan.sites[:4]] == [day(-6), None, None, None]
    assert (plan.punctuality.visits, plan.punctuality.late_days) == (2, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": "2026-01-01"}, "from the first day"),
        ({"holidays": "Bavaria"}, "country's code"),
        ({"holidays": "DE-XX"}, "regions of DE"),
        ({"closed": "2027-02-02..2027-02-01"}, "ends before"),
        ({"closed": "03/04/2027"}, "Day or month"),
        ({"timezone": "Berlin"}, "Did you mean 'Europe/Berlin'"),
    ],
)
def test_a_bad_option_is_refused(plan_for, options, message):
    with pytest.raises(InputError, match=message):
        plan_for(WEEKLY, **options)


@pytest.mark.parametrize(
    "text",
    [
        "2027-01-05..2027-01-14; 2027-02-01",
        "2027-01-05/2027-01-14,2027-02-01",
        "5.1.2027-14.1.2027, 1.2.2027",
        "1/5/2027 – 1/14/2027 and 2/1/2027",
        "Jan 5, 2027 to Jan 14, 2027, 1 Feb 2027",
    ],
)
def test_ranges_as_people_write_them(text):
    assert read_date_ranges(text) == ((day(1), day(10)), (day(28), day(28)))


@pytest.mark.parametrize("text", ["5-14 Jan 2027", "August", "5 Jan", "Mon"])
def test_half_a_range_is_not_guessed(text):
    with pytest.raises(Unreadable):
        read_date_ranges(text)
