import json
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

import pytest
import recurring_ical_events
from icalendar import Calendar

import ihrrp_jax as ir
from ihrrp_jax.planner.outputs.calendar_events import calendar_name, uid_of
from ihrrp_jax.planner.outputs.calendar_zone import vtimezone
from ihrrp_jax.planner.outputs.ics import crews_ics, plan_ics
from ihrrp_jax.planner.plan.kept import KeptPlan
from tests.calendar_app import App, Zone, parse, text
from tests.project.firm import DEPOT, MONDAY, customers, day
from tests.release import results

FILES = Path(results.__file__).with_name("files")
BOTH = customers({"every": 7, "days": "Mon"}, {"every": 7, "days": "Thu"})
ODD_ZONES = ["Europe/Berlin", "Europe/Dublin", "Asia/Tokyo", "Africa/Casablanca", "Africa/Cairo"]
ODD_ZONES += ["Australia/Lord_Howe", "America/Santiago", "America/Nuuk", "Asia/Gaza"]

pytestmark = pytest.mark.usefixtures("loose_bound")


def planned(sites, today=MONDAY, **options):
    return ir.plan(sites, **{"first_day": today, "today": today, "iterations": 100} | options)


def app_with(*contents):
    app = App()
    for content in contents:
        app.take(content)
    return app


def days_in(app):
    return [(shift.start.date() - MONDAY).days for shift in app.shifts(MONDAY, day(20))]


def check_zone(name, first, last, hours):
    calendar = Calendar()
    calendar.add_component(vtimezone(name, first, last))
    own, real = Zone(parse(calendar.to_ical())["VTIMEZONE"][0]), ZoneInfo(name)
    start, end = datetime(first, 1, 1), datetime(last, 12, 31)
    moments = [start + timedelta(hours=h) for h in range(0, 24 * (end - start).days, hours)]
    for when, before, after in own.changes:
        moments += [when + side + timedelta(minutes=m) for side in (before, after) for m in (-1, 0)]
    for local in (local for local in moments if start <= local <= end):
        assert local - own.utc(local) == real.utcoffset(local), (name, local)


@pytest.mark.parametrize("name", ODD_ZONES)
def test_a_zone_s_own_rules_give_its_offsets(name):
    check_zone(name, 2026, 2047, 47)


@pytest.mark.slow
def test_so_do_those_of_every_zone():
    for name in sorted(available_timezones() - {"localtime"}):
        check_zone(name, 2023, 2030, 97)


def test_a_regular_zone_has_just_the_two_rules_that_outlook_reads():
    (zone,) = parse(plan_ics(planned(BOTH)))["VTIMEZONE"]
    found = [
        (text(own, "DTSTART")[8:], text(own, "RRULE"))
        for own in zone["DAYLIGHT"] + zone["STANDARD"]
    ]
    assert found == [
        ("T020000", "FREQ=YEARLY;BYDAY=-1SU;BYMONTH=3"),
        ("T030000", "FREQ=YEARLY;BYDAY=-1SU;BYMONTH=10"),
    ]


@pytest.mark.parametrize("first", [date(2030, 3, 30), date(2030, 10, 26)])
def test_a_night_shift_keeps_its_length_if_its_first_is_on_a_change_of_the_clocks(first):
    plan = planned(customers("weekly", service=400), first, workdays="Sat", day_start="22:00")
    shifts = app_with(plan_ics(plan)).shifts(first, first + timedelta(days=400))
    assert {shift.minutes for shift in shifts} == {plan.routes[0].end - plan.routes[0].start}
    zone = ZoneInfo("Europe/Berlin")
    assert {s.start.replace(tzinfo=UTC).astimezone(zone).time() for s in shifts} == {time(22)}


@pytest.mark.parametrize(("first", "days"), [(2, [0, 7, 14]), (7, [0, 3, 7, 14])])
def test_a_replan_leaves_the_days_before_it_and_a_later_one_repeats_that(first, days):
    old = planned(BOTH)
    new = planned(BOTH[:2], day(2), first_day=day(first), keep=old)
    again = planned(BOTH[:2], day(2), first_day=day(first), keep=new)
    for plan in (new, again):
        assert days_in(app_with(plan_ics(old), plan_ics(plan))) == days


def test_a_cancellation_is_repeated_until_its_route_comes_back():
    old = plan = planned(BOTH)
    for today in (MONDAY, MONDAY, day(70), day(700)):
        plan = planned(BOTH[:2], today, keep=plan)
    app = app_with(plan_ics(old), plan_ics(plan))
    assert len(app.shifts(day(700), day(706))) == 1
    app.take(plan_ics(planned(BOTH, day(700), keep=plan)))
    assert len(app.shifts(day(700), day(706))) == 2
    assert len(plan.replan.entries) <= 3


def test_a_crew_that_has_gone_gets_a_file_that_ends_its_routes():
    old = planned(BOTH)
    files = crews_ics(planned(BOTH, day(7), keep=old, fleet=[{"name": "Ash"}]))
    assert list(files) == ["Ash", "Crew 1"]
    assert days_in(app_with(crews_ics(old)["Crew 1"], files["Crew 1"])) == [0, 3]
    assert days_in(app_with(files["Ash"])) == [7, 10, 14, 17]


def test_an_event_has_the_details_of_its_places():
    site = BOTH[1] | {"address": "Oak Lane 2", "phone": "089 123456", "notes": "Dog; ring, wait"}
    event = parse(plan_ics(planned([DEPOT | {"address": "Yard 1"}, site])))["VEVENT"][0]
    assert text(event, "LOCATION") == "Depot, Yard 1"
    lines = text(event, "DESCRIPTION").split("\n")
    assert lines[3:6] == [
        "  Address: Oak Lane 2",
        "  Phone: 089 123456",
        "  Notes: Dog; ring, wait",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("release", ["v1", "v2"])
def test_the_calendar_of_an_earlier_release_goes_on_with_its_past(release):
    stored = FILES / f"{release}-plan.schedule.json"
    options = results.DATED if release == "v2" else {}
    first = date(2030, 1, 30)
    plan = ir.plan(
        FILES / f"{release}-plan.sites.csv",
        **options | {"keep": stored, "first_day": first, "iterations": 0},
    )
    events = {text(event, "UID"): event for event in parse(plan_ics(plan))["VEVENT"]}
    keys = [event[0] for event in json.loads(stored.read_bytes())["meta"].get("events", ())]
    keys = keys or [f"{entry.first} {entry.crew[5:]}" for entry in plan.replan.entries]
    assert {uid_of(calendar_name(plan), key) for key in keys} <= events.keys()
    past = recurring_ical_events.of(Calendar.from_ical(plan_ics(plan))).between(MONDAY, first)
    kept = KeptPlan(json.loads(stored.read_bytes()), b"", first)
    visits = list(kept.visits_before(first))
    by_day = [(str(event.start)[:10], event["description"]) for event in past]
    assert {when for when, _ in by_day} == {str(when) for when, _ in visits}
    assert all(any(w == str(when) and name in t for w, t in by_day) for when, name in visits)
    assert any(isinstance(event.start, datetime) for event in past)


@pytest.mark.parametrize(("field", "value"), [(3, 10**12), (4, "x"), (6, 5), (9, [10**12, 0])])
def test_a_damaged_event_is_refused(tmp_path, field, value):
    ir.save_plan(path := tmp_path / "plan.json", planned(BOTH))
    document = json.loads(path.read_bytes())
    document["meta"]["events"][0][field] = value
    path.write_text(json.dumps(document))
    with pytest.raises(ir.InputError, match=rf"meta\.events\.0\.{field}"):
        planned(BOTH, keep=path)
