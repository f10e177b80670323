from datetime import UTC, date, datetime, timedelta

import pytest
import recurring_ical_events
from icalendar import Calendar

from ihrrp_jax.planner.outputs.ics import plan_ics
from tests.planner.dating.tables import day, rows_of, town

TABLE = town("every,service", *["weekly,100", "2 weeks,60"] * 5)


def occurrences(calendar, first=date(2027, 1, 1)):
    events = recurring_ical_events.of(calendar).between(first, date(2029, 1, 1))
    return [event for event in events if event.get("status") != "CANCELLED"]


def starts(events):
    return sorted(f"{event['dtstart'].dt:%Y-%m-%d %H:%M}" for event in events)


def leaving_times(plan):
    return sorted(f"{row['date']} {row['leave']}" for row in rows_of(plan) if row["stop"] == "1")


@pytest.mark.slow
def test_the_events_expand_to_the_table_across_both_changes_of_the_clocks(plan_for):
    plan = plan_for(TABLE, holidays="DE-BY", closed="2027-08-02..2027-08-06", until="2027-11-20")
    calendar = Calendar.from_ical(plan_ics(plan))
    events = occurrences(calendar)
    assert starts(events) == leaving_times(plan)
    assert any("exdate" in event for event in calendar.walk("VEVENT"))
    (zone,) = calendar.walk("VTIMEZONE")
    own = zone.to_tz(lookup_tzid=False)  # From the file's own rules, and not from its name.
    for event in events:
        start = event["dtstart"].dt
        assert start.replace(tzinfo=own).astimezone(UTC) == start.astimezone(UTC)
    assert {e["dtstart"].dt.utcoffset() for e in events} == {timedelta(hours=h) for h in (1, 2)}


@pytest.mark.slow
def test_the_zone_may_be_named_or_left_out(plan_for):
    assert b"TZID=America/New_York:" in plan_ics(plan_for(TABLE, timezone="america/new york"))
    assert b"TZID" not in plan_ics(plan_for(TABLE, timezone="none"))
    assert plan_for("name,x,y,every\nDepot,0,0\na,1,1,7", plane_unit="km").timezone is None


@pytest.mark.slow
def test_a_replanned_calendar_updates_and_cancels_the_old_events(plan_for):
    old = plan_for(TABLE, until=day(60), closed="2027-02-01..2027-02-03")
    table = town("every,service", "weekly,100", "2 weeks,60")
    new = plan_for(table, name="other.csv", keep=old, first_day=day(7), until=day(70))
    imported = {}
    for plan in (old, new):
        imported |= {e["uid"]: e for e in Calendar.from_ical(plan_ics(plan)).walk("VEVENT")}
    merged = Calendar()
    merged.subcomponents = list(imported.values())
    assert starts(occurrences(merged, datetime(2027, 1, 11))) == leaving_times(new)
    assert starts(occurrences(merged))[0] == leaving_times(old)[0]
