"""OSRM's own server, and stand-ins that fail. All listen on the loopback interface only."""

import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import requests

import ihrrp_jax as ir
from ihrrp_jax.planner.roads import connection
from ihrrp_jax.planner.roads.graph import GRAPH, graph_folder
from ihrrp_jax.planner.travel.sources import travel_times
from tests.planner.roads.town import sites_csv

MANY = sites_csv(**{f"s{i}": (i % 11, i // 3 + 0.5 + (i // 3 == 5)) for i in range(27)})


@pytest.fixture(autouse=True)
def fresh_and_hasty(cache, tmp_path, monkeypatch):
    cache(tmp_path / "cache")
    monkeypatch.setattr(connection, "PAUSES", (0.01, 0.01))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def osrm_server(town, *, profile="car", port=None, limit=10):
    import osrm

    port, folder = port or free_port(), graph_folder(town, profile, lambda _: None)
    program = Path(osrm.__file__).parent / "bin" / "osrm-routed"
    options = ["--ip=127.0.0.1", f"--port={port}", f"--max-table-size={limit}", "--verbosity=NONE"]
    with subprocess.Popen([program, GRAPH, *options], cwd=folder) as process:
        try:
            while process.poll() is None:
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.02)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


@contextmanager
def stand_in(answer):
    """A server whose status, headers and body come from `answer(path, count)`, and its log."""
    log = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            log.append((self.path, self.headers.get("Authorization")))
            status, headers, body = answer(self.path, len(log))
            with suppress(OSError):
                self.send_response(status)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", log
        finally:
            server.shutdown()


def passed_on(url, path):
    with requests.Session() as session:
        session.trust_env = False
        reply = session.get(
            url + path.replace("/osrm/", "/").replace("&key=secret", ""), timeout=30
        )
    return reply.status_code, {}, reply.content


def test_a_server_gives_in_pages_what_the_map_gives(town, save):
    with osrm_server(town) as url:
        plans = [
            ir.plan(save(MANY), roads=roads, iterations=200, holidays="none")
            for roads in (town, url)
        ]
    assert plans[0].problem.time.tolist() == plans[1].problem.time.tolist()
    assert plans[0].driving_km == pytest.approx(plans[1].driving_km)
    assert plans[1].roads.has_lines and not plans[1].terms.notices


def test_replies_are_kept_until_the_server_changes(town, read):
    table, port = read(MANY), free_port()
    with stand_in(lambda path, _: passed_on(f"http://127.0.0.1:{port}", path)) as (url, log):
        with osrm_server(town, port=port):
            first = travel_times(table, roads=url).seconds
            log.clear()
            assert (travel_times(table, roads=url).seconds == first).all()
            assert [path.split("/")[1] for path, _ in log] == ["route"]
        with osrm_server(town, port=port, profile="foot"):
            on_foot = travel_times(table, roads=url).seconds
    assert on_foot.sum() > 2 * first.sum()
    later = travel_times(table, roads=url)
    assert (later.seconds == on_foot).all() and "earlier replies are used" in later.notices[0]


def test_a_busy_server_is_asked_again_and_secrets_stay_out_of_the_plan(town, save, monkeypatch):
    with osrm_server(town) as real, stand_in(lambda *_: (500, {}, b"")) as (proxy, proxied):
        monkeypatch.setenv("http_proxy", proxy)
        monkeypatch.setenv("no_proxy", "")

        def answer(path, count):
            return passed_on(real, path) if count % 3 == 0 else ((429, 503)[count % 2], {}, b"")

        with stand_in(answer) as (url, log):
            address = url.replace("//", "//me:secret@") + "/osrm/?key=secret"
            plan = ir.plan(
                save(sites_csv()), roads=address, profile="bike", iterations=200, holidays="none"
            )
    assert plan.driving_km > 5 and not proxied
    assert all(path.endswith("&key=secret") and password for path, password in log)
    (notice,) = plan.terms.notices
    assert "has one profile" in notice and "secret" not in notice


def test_a_server_that_stops_after_the_table_does_not_cost_the_plan(town, save):
    with osrm_server(town) as real:

        def answer(path, _):
            return (503, {}, b"") if "geojson" in path else passed_on(real, path)

        with stand_in(answer) as (url, _):
            plan = ir.plan(save(sites_csv()), roads=url, iterations=200, holidays="none")
    assert (plan.troubled_sites, plan.driving_km) == ([], None)
    assert "drawn straight" in plan.terms.notices[0]


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (503, b"", "fails with status 503, in 3 tries"),
        (403, b"", "refuses access"),
        (200, b"<html>Welcome</html>", "is not OSRM's"),
        (200, b'{"code": "Ok", "durations": [[0]]}', "not the one asked for"),
        (400, b'{"code": "TooBig"}', "even the smallest table"),
        (400, b'{"code": "NoSegment", "message": "coordinate 1"}', "off its map"),
        (400, b'{"code": "InvalidQuery", "message": "malformed"}', "refuses the table.*malformed"),
    ],
)
def test_faults_are_put_in_plain_words(read, status, body, message):
    with (
        stand_in(lambda *_: (status, {}, body)) as (url, _),
        pytest.raises(ir.InputError, match=f"{url}: .*{message}"),
    ):
        travel_times(read(sites_csv()), roads=url)


def test_a_server_that_is_silent_or_gone(read, monkeypatch):
    monkeypatch.setattr(connection, "REPLY_SECONDS", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        with pytest.raises(ir.InputError, match="did not answer in time"):
            travel_times(read(sites_csv()), roads=url)
    with pytest.raises(ir.InputError, match="cannot be reached"):
        travel_times(read(sites_csv()), roads=url)


def test_positions_follow_no_redirect(read):
    with (
        stand_in(lambda *_: (200, {}, b"{}")) as (other, log),
        stand_in(lambda path, _: (302, {"Location": other + path}, b"")) as (url, _),
        pytest.raises(ir.InputError, match=f"redirects to '{other}'"),
    ):
        travel_times(read(sites_csv()), roads=url)
    assert not log
