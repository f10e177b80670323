"""Who gets an answer."""

import re
from contextlib import contextmanager
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from threading import Thread

import pytest

from ihrrp_jax.app import passwords, uploads
from ihrrp_jax.app.access import Access
from tests.project.firm import day

PASSWORD = "correct horse"
ATTEMPTS = """async ([root, key]) => {
  const body = JSON.stringify({ version: 1, change: { kind: "remove", name: "s5" } });
  const options = { credentials: "include" }, path = `${root}/api/projects/${key}`;
  const read = await fetch(`${path}/sites`, options).then((own) => own.text(), () => null);
  const blind = { ...options, method: "POST", mode: "no-cors", body };
  await fetch(`${path}/changes`, blind).catch(() => {});
  const loads = (tag, src) => new Promise((resolve) => {
    const handlers = { onload: () => resolve(true), onerror: () => resolve(false) };
    document.body.append(Object.assign(document.createElement(tag), { src, ...handlers }));
  });
  await loads("iframe", root);
  const hasPicture = await loads("img", `${path}/files/plan.png`);
  return [read, hasPicture, await loads("script", `${path}/sites`)];
}"""


def routes_of(app, link=None):
    """Each method and path, with values that would work. Those of crews need a `link`."""
    task = app.propose("off", first=str(day(3)))["id"]
    values = {"key": app.key, "id_": task, "day": day(1), "number": 2, "ending": "html"}
    paths = app.data("/openapi.json")["paths"]
    found = [(method, path.format(link=link, **values)) for path in paths for method in paths[path]]
    assert len(found) > 25
    return [own for own in found if own[1] != "/api/session" and "/None/" not in own[1]]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Authorization": None}, 401),
        ({"Authorization": "Bearer wrong"}, 401),
        ({"Authorization": "Bearer "}, 401),
        ({"Host": "rebound.example"}, 400),
        ({"Host": "127.0.0.1.example"}, 400),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ],
)
def test_every_route_is_closed(app, project, headers, status):
    for method, path in routes_of(app):
        response = app.request(method, path, headers=headers, json={})
        assert (response.status_code, list(response.json())) == (status, ["detail"]), path
    assert len(project.history) == 1


def test_the_token_becomes_a_session_of_this_run_alone(app, start, path):
    del app.headers["Authorization"]
    app.get("/?token=wrong")
    assert app.get("~").status_code == 401
    redirect = (page := app.get(f"/?token={app.token}")).history[0]
    assert re.search("httponly; samesite=strict", redirect.headers["set-cookie"], re.I)
    assert "token" not in page.url and "firm" not in page.text
    assert "unsafe" not in page.headers["Content-Security-Policy"]
    assert app.data("~")["name"] == "firm"
    later = start(path)
    cookie = f"ihrrp-{later.root.rpartition(':')[2]}={app.cookies.values()[0]}"
    assert later.get("~", headers={"Authorization": None, "Cookie": cookie}).status_code == 401


def test_a_password_replaces_the_token_and_attempts_are_limited(start, path):
    app = start(path, host="0.0.0.0", password=passwords.hashed(PASSWORD))
    app.get(f"/?token={app.token}")
    assert app.get("~").status_code == 401
    assert app.post("/api/session", json={"password": PASSWORD}).json()["is_in"]
    assert app.get("~").ok
    cookies = app.cookies.copy()
    app.delete("/api/session")
    assert app.get("~", cookies=cookies).status_code == 401
    statuses = [
        app.post("/api/session", json={"password": own}, headers={"X-Forwarded-For": f"10.0.0.{i}"})
        for i, own in enumerate([*"abcde", PASSWORD])
    ]
    assert [own.status_code for own in statuses] == [401] * 5 + [429]
    assert app.get("~").status_code == 401


@pytest.mark.parametrize(
    ("host", "asked", "is_answered"),
    [
        ("127.0.0.1", "localhost:80", True),
        ("127.0.0.1", "[::1]:80", True),
        ("127.0.0.1", "192.0.2.1", False),
        ("127.0.0.1", "[", False),
        ("0.0.0.0", "192.0.2.1:80", True),
        ("0.0.0.0", "rebound.example", False),
        ("office.example", "Office.example:80", True),
    ],
)
def test_the_names_that_it_answers_to(host, asked, is_answered):
    assert Access(host).answers_to(asked) == is_answered


def test_sizes_are_limited(app, monkeypatch):
    monkeypatch.setitem(uploads.MOST_BYTES, "table", 2**20)
    for content in (b"x" * (2**20 + 1), iter([b"x" * 2**20, b"x"])):
        response = app.post("/api/uploads?name=a", data=content)
        assert (response.status_code, response.json()["detail"]) == (
            413,
            "A table may have at most 1 MB.",
        )
    assert app.post("~/changes", data=b" " * (2**22 + 1)).status_code == 413
    assert app.post("~/changes", data=iter([b"{}"])).status_code == 411


def test_no_request_names_a_path(start, tmp_path):
    (secret := tmp_path / "secret.csv").write_text("name,lat,lon,every\nsecret,1,1,7\n")
    (folder := tmp_path / "projects").mkdir()
    app = start()
    app.office.folder = folder
    for name in ("roads", "fleet", "matrix", "visits", "current", "keep", "start", "crs"):
        body = {"files": {"sites": "example"}, "settings": {name: str(secret)}}
        assert app.post("/api/checks", json=body).status_code == 422
    assert "no longer has" in app.task("/api/checks", {"files": {"sites": str(secret)}})["error"]
    assert app.get("/static/..%2Fserver.py").status_code == 404
    table = app.upload("../../x/../up.csv", secret.read_bytes())
    for _ in range(2):
        app.create({"files": {"sites": table}})
    error = app.task("/api/projects", {"files": {"sites": table, "keep": table}})["error"]
    assert error.startswith("up.csv: ")
    body = {"files": {"sites": table, "roads": app.upload("../a.osm.pbf", b"no map", "map")}}
    assert "is no map" in app.task("/api/projects", body)["error"]
    names = {path.name for path in tmp_path.rglob("*")}
    assert names == {"secret.csv", "projects", "up.ihrrp", "up-2.ihrrp"}


@contextmanager
def another_site(folder):
    (folder / "index.html").write_text("<title>Another site</title><body>")
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)
    ) as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server.server_port
        server.shutdown()


@pytest.mark.slow
def test_another_sites_page_gets_nothing_even_beside_a_session(visit, start, path, tmp_path):
    app = start(path, host="0.0.0.0", password=passwords.hashed(PASSWORD))
    screen = visit(app)
    screen.type("Password", PASSWORD)
    screen.check()
    screen.press("Sign in")
    screen.sees("No site is late")
    started = []
    app.office.tasks.start = lambda *given: started.append(given)
    with another_site(tmp_path) as port:
        page = screen.page.context.new_page()
        for host in ("localhost", "127.0.0.1"):  # To the second, the browser sends our cookie.
            page.goto(f"http://{host}:{port}/")
            assert page.evaluate(ATTEMPTS, [app.root, app.key]) == [None, False, False]
            assert not page.frames[1].url.startswith(app.root)
    assert not started
    screen.press("Sign out")
    screen.sees("Password")
