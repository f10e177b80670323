"""What a crew's link opens, without a browser."""

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from ihrrp_jax import InputError, Project
from ihrrp_jax.app.access import read_public_url
from tests.app.phone import Link, new_tick
from tests.app.test_access import routes_of
from tests.project.firm import MONDAY, create, customers, day, log_of, num_ticks, rows_of

PUBLIC = "https://routes.example"


@pytest.fixture(scope="module")
def _made(tmp_path_factory):
    """Each crew has three sites on every working day, which are named after it."""
    cells = [
        {"name": f"{crew}-site-{i}", "crew": crew, "notes": f"{crew}-note", "Key code": "key-4711"}
        for crew in ("Ash", "Birch")
        for i in range(3)
    ]
    path = tmp_path_factory.mktemp("links") / "firm.ihrrp"
    create(path, customers(*cells, every="5 a week"), until=day(13))
    return path


def everything(app, link, key):
    """The answers to each route, with a key wherever one can be put."""
    headers, body = {"Authorization": f"Bearer {key}"}, {"ticks": [], "crew": "Birch"}
    options = {"headers": headers, "json": body, "params": {"token": key, "crew": "Birch"}}
    routes = [*routes_of(app, link=key), ("get", "/"), ("get", f"/crew/{app.key}/{key}")]
    return {own: link.request(own[0], app.root + own[1], **options) for own in routes}


def test_a_link_gets_nothing_of_another_crew_or_of_the_office(app, project):
    ash, birch = Link(app, "Ash"), Link(app, "Birch")
    birch.send(new_tick(birch.stops(MONDAY)["Birch-site-0"], MONDAY, note="Birch-said"))
    project.record("Ash-site-0", MONDAY, note="office-note").accept()
    opened = []
    for key in (ash.address.split("/")[-1], ash.feed.split("/")[-2]):
        answers = everything(app, ash, key)
        assert not [
            w for a in answers.values() for w in ("Birch", "key-47", "office-n") if w in a.text
        ]
        paths = (path for (_, path), answer in answers.items() if answer.ok and path != "/")
        opened.append({path.partition(key)[2]: answers.get(("get", path)) for path in paths})
    assert list(map(set, opened)) == [{"", "/sheet", "/ticks"}, {"/routes.ics"}]
    assert "Ash-note" in opened[0]["/sheet"].text and "Ash-site" in opened[1]["/routes.ics"].text
    assert set(app.data("~/links")["links"]) == {"Ash", "Birch"}


def test_a_revoked_link_gets_nothing_also_after_an_undo_and_a_restart(app, start, path, project):
    ash = Link(app, "Ash")
    site = ash.stops(MONDAY)["Ash-site-0"]
    project.close(day(2)).accept()
    assert app.delete("~/links", params={"crew": "Ash"}).json()["links"] == {}
    project.undo().accept()
    assert Link(app, "Ash").address != ash.address
    for own in (app, start(path)):
        for key in (ash.address.split("/")[-1], ash.feed.split("/")[-2]):
            answers = everything(own, ash, key)
            assert [path for (_, path), answer in answers.items() if answer.ok] == ["/"]
            assert not [answer for answer in answers.values() if "Ash" in answer.text]
    assert ash.send(new_tick(site, MONDAY)).status_code == 404
    assert not log_of(project)


def test_a_crew_reports_only_on_its_own_stops_and_each_tick_counts_once(app, project):
    ash, birch = Link(app, "Ash"), Link(app, "Birch")
    own, other = ash.stops(MONDAY)["Ash-site-0"], birch.stops(MONDAY)["Birch-site-0"]
    done, back = new_tick(own, MONDAY), new_tick(own, MONDAY, "")
    wrong = [new_tick(other, MONDAY), new_tick(0, MONDAY), new_tick(999, MONDAY)]
    wrong += [new_tick(own, day(-1)), new_tick(own, day(-60))]
    receipt = ash.send(done, done, *wrong, new_tick(own, day(1))).json()
    assert set(receipt["stored"]) == {done["id"]}
    assert list(receipt["refused"]) == [tick["id"] for tick in wrong]
    assert list(log_of(project)) == [("Ash-site-0", MONDAY)]
    ash.send(back)
    assert ash.send(done).json()["stored"] == [done["id"]]
    assert not log_of(project)


def test_a_note_arrives_as_it_was_typed(app, path):
    ash, note = Link(app, "Ash"), '=1+1 "ж" \\u0041 <b>\n😀 \x7f\x01 [1]'
    site = ash.stops(MONDAY)["Ash-site-0"]
    receipt = ash.send(new_tick(site, MONDAY, "missed", reason="12", note=f"\0{note}")).json()
    assert receipt["reports"][str(MONDAY)][str(site)]["note"] == note
    assert list(log_of(Project(path)).values()) == [("missed", "Ash", "12", note)]


def test_a_crews_request_never_changes_the_plan(start, path):
    ash = Link(start(path, today=day(40)), "Ash")
    content = path.read_bytes()
    assert not any(own["is_planned"] or own["lines"] for own in ash.sheet()["days"])
    assert "Ash-site-0" in ash.request("get", ash.feed).text
    assert path.read_bytes() == content


def test_a_fault_of_the_file_is_not_told_to_a_crew_and_takes_no_tick(app, path):
    ash = Link(app, "Ash")
    tick = new_tick(ash.stops(MONDAY)["Ash-site-0"], MONDAY)
    path.chmod(0o444)
    assert (answer := ash.send(tick)).status_code == 503 and "firm" not in answer.text
    path.chmod(0o644)
    assert ash.send(tick).json()["stored"] == [tick["id"]]


def test_the_public_name_opens_only_what_is_for_crews(start, path):
    app = start(path, public_url=PUBLIC)
    ash, headers = Link(app, "Ash"), {"Host": "routes.example", "Origin": PUBLIC}
    assert ash.address.startswith(f"{PUBLIC}/crew/")
    routes = routes_of(app, link=ash.address.split("/")[-1])
    for method, route in [*routes, ("get", "/"), ("get", "/api/session"), ("get", "/openapi.json")]:
        answer = app.request(method, route, headers=headers, json={"ticks": []})
        assert answer.ok == route.endswith(("/sheet", "/ticks")), route
    own = ash.address.removeprefix(PUBLIC)
    assert app.post(f"{own}/ticks", json={"ticks": []}, headers={"Origin": PUBLIC}).ok
    assert app.get(own, headers={"Sec-Fetch-Site": "cross-site"}).ok  # As from a mail.
    assert read_public_url("HTTPS://Routes.example/") == PUBLIC
    with pytest.raises(InputError, match="without a path"):
        read_public_url(f"{PUBLIC}/routes")


def test_on_a_network_a_link_names_the_machine(start, path):
    assert f"//{socket.gethostname()}:" in Link(start(path, host="0.0.0.0"), "Ash").address


@pytest.mark.slow
def test_fifty_crews_report_during_a_replan_and_no_tick_is_lost(start, tmp_path):
    names = [f"Van {i}" for i in range(50)]
    sites = customers(*({"crew": name} for name in names * 3), every="5 a week")
    fleet = [{"name": name} for name in names]
    project = create(path := tmp_path / "fifty.ihrrp", sites, fleet=fleet, until=day(6))
    app = start(path)
    links = [Link(app, name) for name in names]

    def report(link):
        ticks = [new_tick(site, MONDAY) for site in link.stops(MONDAY).values()]
        return [link.send(tick).json()["stored"] == [tick["id"]] for tick in ticks * 2]

    with ThreadPoolExecutor(51) as pool:
        replan = pool.submit(lambda: app.accept(app.propose("off", first=str(day(2)))))
        assert list(pool.map(report, links)) == [[True] * 6] * 50
    assert replan.result().ok
    rows = rows_of(project)
    expected = {
        (r["site"], MONDAY): ("done", r["crew"], "", "") for r in rows if r["date"] == str(MONDAY)
    }
    assert log_of(Project(path)) == expected and len(expected) == num_ticks(path) == 150
    assert str(day(2)) not in {row["date"] for row in rows}
