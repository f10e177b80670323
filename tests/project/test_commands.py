"""The commands, as scripts and people use them."""

import json
import shlex

import pytest
from icalendar import Calendar

from ihrrp_jax.cli.app import main
from ihrrp_jax.planner.outputs.saving import PLAN_SUFFIXES
from tests.project.firm import MONDAY, calls, dates_of, day, rows_of


@pytest.fixture
def run(path, monkeypatch, capsys):
    monkeypatch.chdir(path.parent)

    def run(command, line="", status=0, today=MONDAY):
        with pytest.raises(SystemExit) as ending:
            main(["project", command, path.name, *shlex.split(line), f"--today={today}"])
        printed = capsys.readouterr()
        assert ending.value.code == status, printed
        return json.loads(printed.out) if "--json" in line else printed

    return run


def test_offers_and_reports_have_their_keys(run, project):
    offers = run("offer", "48.15,11.6 --every weekly --service 20 --json")["offers"]
    assert 3 <= len(offers) <= 5 and set(offers[0]) == {"date", "crew", "driving_minutes"}
    assert sorted(offers, key=lambda offer: round(offer["driving_minutes"], 6)) == offers
    first, second = dates_of(project, "s0")[:2]
    run("log", f"s0 {first}", today=first)
    run("log", f"K0 {second} --missed 'Nobody in'", today=day(27))
    report = run("report", "--site s0 --json", today=day(27))
    assert [report[key] for key in ("due", "on_time", "late", "missed")] == [2, 1, 0, 1]


def test_trying_shows_before_and_after_and_leaves_the_file(run, path):
    content = path.read_bytes()
    for command, line in [
        ("away", f"Ash {day(0)}..{day(4)}"),
        ("replan", "--fresh --iterations 100"),
        ("import", "--speed 20"),
    ]:
        printed = run(command, f"{line} --try")
        assert "Before" in printed.out and "Birch, hours" in printed.out
        assert path.read_bytes() == content
    tried, made = (run("close", f"{day(8)} --json {flag}") for flag in ("--try", ""))
    assert made == tried | {"step": 2}


def test_a_broken_rule_is_named_and_needs_insisting(run, project):
    line = f"s0 {dates_of(project, 's0')[0]} {day(5)} --crew Ash"
    assert "does not work on that day" in " ".join(run("move", line, status=2).err.split())
    assert len(project.history) == 1
    run("move", f"{line} --insist")
    assert ("s0", day(5)) in calls(rows_of(project))


def test_a_southern_latitude_is_no_flag(tmp_path, run, path):
    path.unlink()
    (tmp_path / "s.csv").write_text("name,lat,lon,every\nDepot,-33.9,18.4,\nA,-33.92,18.42,7\n")
    run("new", f"s.csv --from {MONDAY} --iterations 20")
    assert run("offer", "-33.91,18.41 --json")["offers"]
    assert run("job", f"Leak -33.91,18.41 --due {day(3)} --json")["sites"][0]["site"] == "Leak"


@pytest.mark.slow
def test_every_export_has_the_past_of_a_site_and_a_crew_that_are_gone(run, project, path):
    crew = calls(rows_of(project))["s0", dates_of(project, "s0")[0]][0]
    run("remove", "s0", today=day(7))
    run("remove", crew, today=day(7))
    run(
        "export", f"--from {MONDAY} " + " ".join(f"--out p{s}" for s in PLAN_SUFFIXES), today=day(7)
    )
    for suffix in (".csv", ".html", ".ics", ".gpx", ".geojson"):
        text = path.with_name(f"p{suffix}").read_text()
        assert "s0" in text and crew in text, suffix


def test_a_calendar_cancels_the_routes_that_a_change_took_away(run, path, project):
    def events():
        run("export", "--out p.ics")
        found = Calendar.from_ical(path.with_name("p.ics").read_bytes()).walk("VEVENT")
        return {str(event["UID"]): event for event in found}

    before, closed = events(), dates_of(project, "s0")[1]
    run("close", str(closed))
    after = events()
    lost = [uid for uid, event in before.items() if event.start.date() == closed]
    assert lost and before.keys() <= after.keys()
    assert {str(after[uid]["STATUS"]) for uid in lost} == {"CANCELLED"}
    assert all(after[uid]["SEQUENCE"] >= before[uid]["SEQUENCE"] for uid in lost)


def test_an_export_replaces_no_table_that_was_imported(run, path):
    (table := path.with_name("crews.csv")).write_text("name\nAsh\nBirch\n")
    run("import", "--fleet crews.csv")
    run("export", "--out crews.csv", status=2)
    assert table.read_text() == "name\nAsh\nBirch\n"
