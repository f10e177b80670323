"""A fleet's files hold its crews by name, its breaks, tips, loads and bases."""

import csv
import io
import json
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import icalendar
import openpyxl
import pytest

from ihrrp_jax.cli.outputs import check_outputs, write_outputs
from ihrrp_jax.cli.schedule_outputs import result_makers
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.schedule_json import schedule_from_document
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.planner.outputs.saving import crew_paths, plan_makers, save_plan
from ihrrp_jax.planner.plan.changes import Replan
from tests.planner.plans import AWKWARD_NAMES, fleet_plan, fleet_problem, plan_of, site, van


def made(plan, suffix):
    return plan_makers(plan)[suffix]()


def events_in(content):
    return icalendar.Calendar.from_ical(content).walk("VEVENT")


def csv_rows(plan):
    return list(csv.DictReader(io.StringIO(made(plan, ".csv").decode("utf-8-sig"), newline="")))


def test_the_table_has_names_bases_breaks_tips_and_loads():
    rows = csv_rows(fleet_plan())
    keys = ("crew", "site", "kind", "leave", "to", "break_start", "load", "trip_load")
    assert [",".join(row[key] for key in keys) for row in rows] == [
        "Van 1,Café,site,08:15,Depot,09:05,80,80",
        "Van 1,Tip,unload,08:15,Depot,09:05,80,0",
        "Van 1,School,site,08:15,Depot,09:05,60,60",
        "Van 2,Mill,site,09:00,Yard,,10,10",
        "Van 2,Mill,site,09:30,Yard,,7.5,7.5",
    ]


@pytest.mark.parametrize(
    ("names", "endings"), [(["kg", "=m3"], ["kg", "m3"]), ([], "12"), (["kg", "kg"], "12")]
)
def test_each_kind_of_load_has_its_own_column(names, endings):
    problem = fleet_problem([site("a", load=[0.1, 5]), site("b", load=[0.2, 6])], [van()])
    _, row = csv_rows(plan_of(problem, {0: [Route(0, [1, 2])]}, load_names=names))
    assert [row[f"trip_load_{ending}"] for ending in endings] == ["0.3", "11"]


def test_the_workbook_has_a_row_per_route():
    book = openpyxl.load_workbook(io.BytesIO(made(fleet_plan(), ".xlsx")))
    headers, *rows = book["Routes"].values
    first, second, _ = (dict(zip(headers, row, strict=True)) for row in rows)
    assert (first["crew"], first["break_end"]) == ("Van 1", timedelta(hours=9, minutes=35))
    assert [first[key] for key in ("sites", "tips", "heaviest_trip", "capacity")] == [2, 1, 80, 100]
    assert (second["to"], second["break_end"], second["capacity"]) == ("Yard", None, None)


def test_an_event_names_its_crew_and_lists_its_day():
    first, second, _ = events_in(made(fleet_plan(), ".ics"))
    assert first["SUMMARY"] == "Van 1, Route plan: 3 stops"
    assert first["DESCRIPTION"].split("\n")[:6] == [
        "08:15 Start at Depot (next trip 80 of 100 kg)",
        "08:25 Café (load 80 kg; trip load 80 kg)",
        "08:55 Tip: Tip (trip of 80 kg ends; next trip 60 of 100 kg)",
        "09:05 Break until 09:35",
        "09:45 School (load 60 kg; trip load 60 kg)",
        "10:10 Back at Depot",
    ]
    assert "09:25 End at Yard" in second["DESCRIPTION"]


def test_geojson_has_every_base_and_tip():
    features = json.loads(made(fleet_plan(), ".geojson"))["features"]
    places = [(each["properties"]["kind"], each["properties"]["name"]) for each in features[:4]]
    assert places == [("depot", "Depot"), ("depot", "Yard"), ("unload", "Tip"), ("site", "Café")]
    assert features[-1]["properties"]["crew"] == "Van 2"
    assert features[-1]["geometry"]["coordinates"] == [[14, 50], [14.02, 49.99], [14.04, 49.98]]


def test_the_schedule_reads_back():
    plan = fleet_plan()
    assert schedule_from_document(json.loads(made(plan, ".json")), plan.problem) == plan.rota


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_a_crew_s_name_stays_text(name):
    plan = fleet_plan([name, "Van 2"], load_names=[name])
    assert not csv_rows(plan)[0]["crew"].startswith(("=", "+", "-", "@"))
    assert len(events_in(made(plan, ".ics"))) == 3
    book = openpyxl.load_workbook(io.BytesIO(made(plan, ".xlsx")))
    for cell in (book["Stops"]["D2"], book["Routes"]["D2"]):
        assert (cell.data_type, openpyxl.utils.escape.unescape(cell.value)) == ("s", name)


def test_the_crews_calendars_add_up_to_the_whole(tmp_path):
    plan = fleet_plan()
    save_plan(tmp_path / "for {crew}.ics", plan)
    events = {path.name: events_in(path.read_bytes()) for path in sorted(tmp_path.iterdir())}
    assert {name: len(own) for name, own in events.items()} == {
        "for Van-1.ics": 1,
        "for Van-2.ics": 2,
    }
    uids = [event["UID"] for own in events.values() for event in own]
    assert uids == [event["UID"] for event in events_in(made(plan, ".ics"))]


def test_a_solved_problem_has_calendars_for_its_crews_too(tmp_path):
    problem = fleet_problem([site("a")], [van(), van("Van 2"), van("Van 3")])
    result = plan_of(problem, {0: [Route(0, [1])]}).result
    write_outputs([tmp_path / "{crew}.ics"], result_makers(problem, result))
    second, third = (events_in((tmp_path / f"Van-{n}.ics").read_bytes())[0] for n in (2, 3))
    assert second["SUMMARY"] == "Van 2, Route plan: no routes"
    assert second["UID"] != third["UID"]


def test_crews_files_have_safe_and_distinct_names():
    names = ["../up", "a/b", "A\\B", "a b 2", "NUL", "...", "🚚", "दल", "é", "e\u0301", "x" * 300]
    stems = ["up", "a-b", "A-B-2", "a-b-2-2", "NUL-2", "crew", "crew-2", "दल", "é", "é-2", "x" * 40]
    assert crew_paths(Path("out/{crew}.ics"), names) == [Path(f"out/{s}.ics") for s in stems]


def test_files_for_each_crew_are_only_calendars_and_spare_the_inputs(tmp_path):
    with pytest.raises(InputError, match="only a calendar"):
        save_plan(tmp_path / "{crew}.html", fleet_plan())
    (given := tmp_path / "[a] Van-1.ics").write_text("")
    check_outputs([tmp_path / "b {crew}.ics"], [".ics"], inputs=[given])
    with pytest.raises(InputError, match="this is an input"):
        check_outputs([tmp_path / "[a] {crew}.ics"], [".ics"], inputs=[given])


def test_a_fresh_plan_saves_costs_and_not_driving_if_only_overtime_is_paid():
    earlier = {"changes": (), "content": b"", "calendar": None, "entries": ()}
    replan = Replan(saving=0.1, is_fresh_better=True, late_days_saved=0, **earlier)
    assert b"would save 10% of the costs" in made(replace(fleet_plan(), replan=replan), ".html")
