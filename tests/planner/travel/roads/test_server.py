"""Plans with an OSRM server, and what happens when it fails."""

import socket
from types import SimpleNamespace

import pytest

import ihrrp_jax as ir
from ihrrp_jax.planner.travel.roads import connection
from tests.planner.stages import sentences, travel_times
from tests.planner.travel.roads.servers import free_port, osrm_server, passed_on, stand_in
from tests.planner.travel.roads.town import sites_csv

REAL_PAUSES = connection.PAUSES
OK = (200, {}, b'{"code": "Ok"}')
MANY = sites_csv(**{f"s{i}": (i % 11, i // 3 + 0.5 + (i // 3 == 5)) for i in range(27)})


@pytest.fixture(autouse=True)
def fresh_and_hasty(cache, tmp_path, monkeypatch):
    cache(tmp_path / "cache")
    monkeypatch.setattr(connection, "PAUSES", (0.01, 0.01))


@pytest.mark.slow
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
    assert (later.seconds == on_foot).all() and "earlier replies are used" in sentences(
        later.findings
    )[0]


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
    assert all(path.endswith("&key=secret") and sent["Authorization"] for path, sent in log)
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
    assert "not checked for ferries" in plan.terms.notices[0]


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


@pytest.fixture
def sleeps(monkeypatch):
    """The connection's pauses, on a clock that only they move."""
    slept = []
    clock = SimpleNamespace(sleep=slept.append, monotonic=lambda: sum(slept))
    monkeypatch.setattr(connection, "time", clock)
    monkeypatch.setattr(connection, "PAUSES", REAL_PAUSES)
    return slept


@pytest.mark.parametrize(("is_private", "pauses"), [(True, [1]), (False, [1, 1, 1])])
def test_a_public_server_gets_our_name_and_a_request_a_second(
    sleeps, monkeypatch, is_private, pauses
):
    monkeypatch.setattr(connection, "_is_private", lambda _: is_private)
    with stand_in(lambda _, count: (503, {}, b"") if count == 2 else OK) as (url, log):
        server = connection.Connection(url)
        assert [server.ask("/route")["code"] for _ in range(3)] == ["Ok"] * 3
    assert sleeps == pauses
    assert [sent["User-Agent"] for _, sent in log] == [f"ihrrp_jax/{ir.__version__}"] * 4


@pytest.mark.parametrize(
    ("addresses", "is_private"),
    [
        (["127.0.0.1", "::1"], True),
        (["192.168.1.9", "10.1.2.3", "172.17.0.2", "100.64.0.7", "fd00::5"], True),
        (["172.32.0.1"], False),
        (["10.1.2.3", "2a00::1"], False),
        (None, False),
    ],
)
def test_a_host_is_private_if_all_its_addresses_are(monkeypatch, addresses, is_private):
    def look_up(*_):
        if addresses is None:
            raise socket.gaierror
        return [(0, 0, 0, "", (address, 0)) for address in addresses]

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    assert connection._is_private("osrm.example") is is_private


@pytest.mark.parametrize(("asked", "pause"), [("7", 7), ("86400", 30), ("0", 1), ("soon", 1)])
def test_a_server_may_ask_for_a_pause_within_limits(sleeps, asked, pause):
    busy = (429, {"Retry-After": asked}, b"")
    with stand_in(lambda _, count: busy if count == 1 else OK) as (url, _):
        assert connection.Connection(url).ask("/route") == {"code": "Ok"}
    assert sleeps == [pause]


def test_a_failing_connection_shows_no_secret_in_the_error_or_the_log(read, caplog):
    with pytest.raises(ir.InputError, match="cannot be reached, in 3 tries") as error:
        travel_times(read(sites_csv()), roads=f"http://me:secret@127.0.0.1:{free_port()}?k=secret")
    assert "secret" not in f"{error.value}{caplog.text}"


def test_a_reply_that_breaks_off_is_not_used(read):
    with (
        stand_in(lambda *_: (200, {"Content-Length": "99"}, OK[2])) as (url, _),
        pytest.raises(ir.InputError, match="no whole reply"),
    ):
        travel_times(read(sites_csv()), roads=url)


def test_https_to_a_plain_server_is_named(town, read):
    with osrm_server(town) as hangs_up, stand_in(lambda *_: OK) as (replies, _):
        for url in (hangs_up, replies):
            with pytest.raises(ir.InputError, match=r"not answer in https.*plain http"):
                travel_times(read(sites_csv()), roads=url.replace("http", "https"))
