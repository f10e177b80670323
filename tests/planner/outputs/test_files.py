"""Every file is read back by other software than wrote it."""

import csv
import io
import json
import re
from datetime import date, datetime, time, timedelta
from pathlib import Path

import icalendar
import openpyxl
import pytest
import recurring_ical_events

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.schedule_json import schedule_from_document
from ihrrp_jax.model.node import Node
from ihrrp_jax.planner.outputs.saving import (
    PLAN_SUFFIXES,
    check_plan_outputs,
    plan_makers,
)
from tests.planner.plans import (
    AWKWARD_NAMES,
    MONDAY,
    awkward_plan,
    fleet_plan,
    plan_of,
    problem_of,
    site,
    town_plan,
)
from tests.random_problems import random_problem


def made(plan, suffix):
    return plan_makers(plan)[suffix]()


def events_of(plan):
    return icalendar.Calendar.from_ical(made(plan, ".ics")).walk("VEVENT")


def csv_rows(plan, **dialect):
    text = io.StringIO(made(plan, ".csv").decode("utf-8-sig"), newline="")
    return list(csv.reader(text, **dialect))


@pytest.mark.parametrize(
    "plan",
    [
        town_plan(),
        fleet_plan(),
        town_plan(first_day=date(2027, 3, 27), shift_start=time(23, 30)),
        plan_of(problem_of([site("a")], crews=(1, 1, 0)), {1: [[1]]}, days=6),
    ],
)
def test_the_calendar_expands_to_the_plan_repeated(plan):
    calendar = icalendar.Calendar.from_ical(made(plan, ".ics"))
    cycle = timedelta(days=len(plan.days))
    events = recurring_ical_events.of(calendar).between(
        plan.first_day - cycle, plan.first_day + 30 * cycle
    )
    expected = [
        tuple(
            datetime.combine(day.date, time()) + repeat * cycle + timedelta(minutes=minutes)
            for minutes in (route.start, route.end)
        )
        for repeat in range(30)
        for day in plan.days
        for route in day.routes
    ]
    found = [tuple(e[key].dt.replace(tzinfo=None) for key in ("DTSTART", "DTEND")) for e in events]
    assert sorted(found) == sorted(expected)


def test_an_event_lists_its_stops():
    assert events_of(town_plan())[0]["DESCRIPTION"].split("\n") == [
        "08:00 Start at Depot",
        "08:10 Café",
        "08:40 School (wait until 09:00)",
        "09:25 Back at Depot",
    ]


def test_uids_are_distinct_and_outlast_a_new_plan():
    uids = [event["UID"] for event in events_of(town_plan())]
    assert len(set(uids)) == 3
    assert uids == [event["UID"] for event in events_of(town_plan(shift_start=time(6)))]
    assert not set(uids) & {event["UID"] for event in events_of(awkward_plan())}


def test_calendar_lines_keep_rfc_5545():
    content = made(awkward_plan(), ".ics")
    assert content.endswith(b"END:VCALENDAR\r\n")
    for line in content.split(b"\r\n"):
        assert len(line) <= 75 and not re.search("[\x00-\x1f\x7f]", line.decode())
    lines = content.decode().replace("\r\n ", "").split("\r\n")
    for start in ("VERSION:2.0", "PRODID:", "UID:", "END:VEVENT", "RRULE:FREQ=WEEKLY;INTERVAL=1"):
        assert sum(line.startswith(start) for line in lines) == 1
    assert any(re.fullmatch(r"DTSTAMP:\d{8}T\d{6}Z", line) for line in lines)
    (description,) = (line for line in lines if line.startswith("DESCRIPTION:"))
    assert r"Yard\\North\; gate 2\, left\n" in description


def test_a_calendar_without_routes_still_has_a_component():
    (event,) = events_of(awkward_plan(is_visited=False))
    assert "no routes" in event["SUMMARY"]


def test_csv_has_a_row_per_stop():
    assert made(town_plan(), ".csv").decode().splitlines() == [
        "\ufeffdate,weekday,week,crew,stop,site,arrival,start,departure,drive_minutes,"
        "wait_minutes,latitude,longitude,leave,back",
        "2027-01-04,Mon,1,1,1,Café,08:10,08:10,08:30,10,0,50.01,14.0,08:00,09:25",
        "2027-01-04,Mon,1,1,2,School,08:40,09:00,09:15,10,20,50.02,14.03,08:00,09:25",
        "2027-01-04,Mon,1,2,1,Mill,08:10,08:10,08:15,10,0,49.99,14.02,08:00,08:25",
        "2027-01-11,Mon,2,1,1,Café,08:10,08:10,08:30,10,0,50.01,14.0,08:00,08:40",
    ]


@pytest.mark.parametrize("delimiter", ",;")
def test_no_csv_cell_is_a_formula(delimiter):
    cells = [cell for row in csv_rows(awkward_plan(), delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]


def test_csv_changes_only_the_names_that_it_must():
    names = [row[5] for row in csv_rows(awkward_plan())[1:]]
    assert names[:6] == [*(f"'{name}" for name in AWKWARD_NAMES[:3]), *AWKWARD_NAMES[3:6]]


def test_the_workbook_has_real_dates_and_times():
    book = openpyxl.load_workbook(io.BytesIO(made(town_plan(shift_start=time(23, 45)), ".xlsx")))
    rows = list(book["Stops"].values)
    assert len(rows) == 5
    assert rows[1][:6] == (datetime(2027, 1, 4), "Mon", 1, 1, 1, "Café")
    assert rows[1][6:9] == tuple(timedelta(hours=23, minutes=m) for m in (55, 55, 75))
    assert [row[1] for row in book["Sites"].values][1:] == [
        "on time",
        "on time",
        "late",
        "left out",
    ]


def test_names_in_the_workbook_are_text():
    book = openpyxl.load_workbook(io.BytesIO(made(awkward_plan(), ".xlsx")))
    for cells in (book["Stops"]["F"][1:], book["Sites"]["A"][1:]):
        assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}
        assert tuple(openpyxl.utils.escape.unescape(cell.value) for cell in cells) == AWKWARD_NAMES


def test_geojson_has_longitude_first():
    document = json.loads(made(town_plan(), ".geojson"))
    features = document.pop("features")
    assert document == {"type": "FeatureCollection"}
    assert [f["properties"]["kind"] for f in features] == ["depot", *["site"] * 4, *["route"] * 3]
    assert features[4]["properties"]["cause"] == "too_far"
    assert features[5]["properties"]["stops"] == ["Café", "School"]
    line = [[14, 50], [14, 50.01], [14.03, 50.02], [14, 50]]
    assert features[5]["geometry"] == {"type": "LineString", "coordinates": line}


def test_geojson_cuts_a_route_at_the_antimeridian():
    sites = [site("east", lat=-18, lon=181), site("nowhere")]
    problem = problem_of(sites, depot=Node("west", lat=-16, lon=179))
    *_, unplaced, route = json.loads(made(plan_of(problem, {0: [[1, 2]]}), ".geojson"))["features"]
    assert unplaced["geometry"] is None
    assert route["geometry"]["type"] == "MultiLineString"
    assert route["geometry"]["coordinates"] == [
        [[179, -16], [180, -17]],
        [[-180, -17], [-179, -18], [-180, -17]],
        [[180, -17], [179, -16]],
    ]


def test_json_is_the_rotated_rota():
    plan = town_plan(last_visits=[None, None, MONDAY - timedelta(days=7), None, None])
    document = json.loads(made(plan, ".json"))
    assert document["days"][7] == [["Café", "School"], ["Mill"]]
    assert schedule_from_document(document, plan.problem) == plan.rota
    assert (document["value"], document["meta"]["day_0"]) == (plan.result.value, "2027-01-04")


@pytest.mark.slow
@pytest.mark.parametrize("suffix", PLAN_SUFFIXES)
def test_a_plan_without_routes_can_be_written(suffix):
    plan = awkward_plan(is_visited=False)
    check_plan_outputs([Path(f"plan{suffix.upper()}")], plan.problem)
    assert made(plan, suffix)


def test_formats_that_cannot_be_made_are_refused_before_the_search():
    with pytest.raises(InputError, match=r"plan\.geojson: GeoJSON needs latitudes"):
        check_plan_outputs([Path("plan.geojson")], problem_of([site("a", xy=(1, 2))]))
    with pytest.raises(InputError, match=r"plan\.ics: .* no shifts"):
        check_plan_outputs([Path("plan.ics")], random_problem(0))
