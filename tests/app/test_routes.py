"""The routes, without a browser."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import openpyxl
import pytest
import schemathesis
from hypothesis import Phase, given, settings

from ihrrp_jax import Project
from ihrrp_jax.app import passwords
from ihrrp_jax.cli.app import main
from tests.app.phone import Link
from tests.app.running import Client
from tests.project.firm import MONDAY, dates_of, day, rows_of


@contextmanager
def command(path):
    arguments = ["app", path, "--no-browser", "--port", "0", "--today", str(MONDAY)]
    with subprocess.Popen(
        [sys.executable, "-m", "ihrrp_jax", *arguments], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield Client(process.stdout.readline().strip(), path), process
        finally:
            process.kill()


@pytest.mark.slow
def test_a_killed_server_loses_no_accepted_change(path, project):
    first, second = map(str, dates_of(project, "s5")[1:3])
    with command(path) as (app, _):
        assert app.root.startswith("http://127.0.0.1:")
        assert app.accept(app.propose("move", site="s5", date=first, new_date=first)).ok
        app.propose("move", site="s5", date=second, new_date=second)
    with command(path) as (app, process):
        coming = app.data(f"~/sites/{app.data('~/sites', query='K5')['sites'][0]['site']}")[
            "coming"
        ]
        assert [visit["date"] for visit in coming if visit["is_pinned"]] == [first]
        process.terminate()
        assert (process.wait(), process.stdout.read()) == (0, "")


def test_of_changes_that_race_one_is_saved_and_once(app, project):
    tasks = [app.propose("off", crew=crew, first=str(day(8))) for crew in ("Ash", "Birch")]
    with ThreadPoolExecutor(6) as pool:
        statuses = [response.status_code for response in pool.map(app.accept, tasks * 3)]
    assert statuses in ([200, 409] * 3, [409, 200] * 3)
    assert len(project.history) == 2
    assert app.propose("undo", version=1)["state"] == "outdated"


def test_a_stale_tab_overwrites_no_log_and_no_restored_file(app, project):
    project.record("s5", "today", missed="Locked out").accept()
    assert app.propose("log", version=1, site="s5", date=str(MONDAY))["state"] == "outdated"
    assert app.propose("remove", version=1, name="s6")["state"] == "done"
    assert "older copy" in app.propose("remove", version=9, name="s6")["error"]


def test_a_crew_is_told_from_a_site_of_its_name(app, project):
    assert "Give another name" in app.propose("crew", name="Total")["error"]
    assert app.accept(app.propose("crew", name="s5")).ok
    assert app.propose("edit", name="Ash", cells={"name": ""}, is_crew=True)["state"] == "failed"
    assert app.accept(app.propose("remove", name="s5", is_crew=True)).ok
    assert app.data("~")["crews"] == ["Ash", "Birch"] and dates_of(project, "s5")


def test_a_plane_is_in_the_unit_of_its_table(start):
    app = start()
    table = b"name,x,y,every\ndepot,2000,3000,\na,12000,3000,7\nb,9000,8000,7\nc,,,7"
    body = {"files": {"sites": app.upload("plane.csv", table)}}
    drawn = app.task("/api/checks", body)["result"]["ground"]["map"]
    assert (drawn["origin"], drawn["scale"]) == ([3000, 2000], 10000)
    app.create(body | {"placings": [{"line": 5, "position": [4000, 5000]}]})
    assert app.data("~/map")["map"]["origin"] == [3000, 2000]
    assert app.accept(app.propose("edit", name="b", cells={"position": "7000, 6000"})).ok
    positions = {own["name"]: own["position"] for own in (app.data(f"~/sites/{n}") for n in (3, 4))}
    assert positions == {"b": [7000, 6000], "c": [4000, 5000]}


def test_projects_that_are_made_at_once_each_get_a_name(start):
    app = start()
    body = {"files": {"sites": app.upload("a.csv", b"name,lat,lon,every\na,48.1,11.5,7")}}
    tasks = [app.task("/api/projects", body) for _ in range(3)]
    with ThreadPoolExecutor(3) as pool:
        assert len({own.json()["key"] for own in pool.map(app.accept, tasks)}) == 3


def test_a_broken_rule_needs_insisting(app, project):
    task = app.propose(
        "move", site="s5", date=str(dates_of(project, "s5")[1]), new_date=str(day(12))
    )
    assert "does not work on that day" in task["result"]["broken_rules"][0]
    assert app.accept(task).status_code == 400
    assert app.accept(task, insist=True).ok
    assert "does not work on that day" in app.data("~/attention")["caveats"][0]


def test_weeks_that_come_into_view_are_planned_and_saved(start, path):
    app = start(path, today=day(70))
    assert app.data("~")["lacks_weeks"]
    assert app.task("~/weeks", {})["state"] == "done"
    assert not (overview := app.data("~"))["lacks_weeks"]
    assert overview["until"] == str(Project(path, today=day(70)).plan().until)
    week = app.data("~/week")
    assert sum(cell["visits"] for crew in week["crews"] for cell in crew["days"]) >= 14
    assert not app.data("~/week", day="1999-01-01")["days"][0]["is_planned"]


def test_the_board_has_the_exported_routes(app, project):
    project.away("Ash", day(8)).accept()
    project.close(day(9)).accept()
    rows, week = rows_of(project), app.data("~/week", day=day(9))
    for crew in week["crews"]:
        for when, cell in zip((own["date"] for own in week["days"]), crew["days"], strict=True):
            own = [r for r in rows if (r["date"], r["crew"]) == (when, crew["name"])]
            routes = [r for r in app.data(f"~/days/{when}") if r["crew"] == crew["name"]]
            shown = [(stop["name"], stop["time"]) for route in routes for stop in route["stops"]]
            assert shown == [(r["site"], r["start"]) for r in own if r["site"] != "Depot"]
            assert cell["visits"] == len(shown)
            assert len(shown) * 50 / 480 <= cell.get("share", 0) <= 1
    statuses = [cell["status"] for cell in week["crews"][0]["days"]]
    assert statuses == ["works", "away", "closed", "works", "works", "off", "off"]


@pytest.mark.parametrize("query", ["BACKEREI", "gross", "baeck", "k0", "ashby rue", "d’ete"])
def test_a_site_is_found_by_any_part(app, query):
    assert [own["name"] for own in app.data("~/sites", query=query)["sites"]] == ["Bäckerei Groß"]


def test_a_workbook_keeps_its_crews_through_corrections(start, tmp_path):
    book = openpyxl.Workbook()
    for row in (("name", "lat", "lon", "every"), ("a", 48.1, 11.5, 7), ("b", 48.2, 11.6, "?!")):
        book.active.append(row)
    crews = book.create_sheet("Crews")
    for row in (("name", "days"), ("Ash", "Mon-Wed"), ("Birch", "Fri")):
        crews.append(row)
    book.save(content := io.BytesIO())
    app = start()
    body = {"files": {"sites": app.upload("book.xlsx", content.getvalue())}}
    assert app.task("/api/checks", body)["result"]["bad_lines"] == [3]
    assert "cannot be used" in app.task("/api/projects", body)["error"]
    body["corrections"] = [{"line": 3, "column": 3, "text": "14"}]
    assert app.task("/api/checks", body)["result"]["crews"] == ["Ash", "Birch"]
    app.create(body)
    assert app.data("~")["crews"] == ["Ash", "Birch"]
    assert app.data("~/sites", query="b")["sites"][0]["contract"] == "every 14 days"


def test_a_network_needs_a_password_of_which_only_the_hash_is_stored(monkeypatch, tmp_path, capsys):
    served = []
    monkeypatch.setattr(
        "ihrrp_jax.app.serving.serve", lambda _, access, *a, **k: served.append(access)
    )
    monkeypatch.setattr(passwords, "user_config_path", lambda _: tmp_path)
    monkeypatch.setattr("typer.prompt", lambda *_, **__: "correct horse")
    for is_terminal, status in ((False, 2), (True, 0), (False, 0)):
        monkeypatch.setattr(sys.stdin, "isatty", lambda own=is_terminal: own)
        with pytest.raises(SystemExit, match=f"^{status}$"):
            main(["app", "--host", "0.0.0.0"])
    assert "needs a password" in capsys.readouterr().err
    assert [passwords.is_right("correct horse", own.password) for own in served] == [True, True]
    assert (tmp_path / "app" / "password").read_text().startswith("$argon2")


def test_the_demo_opens_its_project(monkeypatch, tmp_path):
    served = []
    monkeypatch.setattr(
        "ihrrp_jax.app.serving.serve", lambda own, *_, **__: served.append(own.paths())
    )
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["demo", "--app", "--iterations", "50"])
    assert list(served[0].values()) == [tmp_path / "example.ihrrp"]


@pytest.mark.slow
def test_schemathesis_finds_no_server_error(app):
    schema = schemathesis.openapi.from_dict(app.data("/openapi.json"))
    task, count = app.propose("replan")["id"], []
    link = Link(app, "Birch").address.split("/")[-1]
    for operation in (result.ok() for result in schema.get_all_operations()):

        @settings(max_examples=20, phases=[Phase.generate])
        @given(
            operation.as_strategy() | operation.as_strategy(schemathesis.GenerationMode.NEGATIVE)
        )
        def ask(case):
            known = {"key": app.key, "id_": task, "link": link}
            case.path_parameters |= {k: v for k, v in known.items() if k in case.path_parameters}
            if not isinstance(case.body, bytes) and "://" in str(case.body):
                return  # It would have the app ask some server.
            response = case.call(app.root, headers={"Authorization": f"Bearer {app.token}"})
            count.append(response.status_code)
            assert response.status_code < 500
            if b'"state":"running"' in response.content:
                app.post(f"/api/tasks/{response.json()['id']}/stop")
                assert app.get(f"/api/tasks/{response.json()['id']}?wait=1").ok

        ask()
    assert count.count(200) > 100
