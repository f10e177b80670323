from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

from ihrrp_jax import InputError
from ihrrp_jax.planner.addresses.lookup import look_up
from ihrrp_jax.planner.settings import Settings
from tests.planner.addresses.valley import place

HERE, THERE = (47.2, 9.5), (47.3, 9.5)
HOUSE = place(HERE, "Seestrasse", "5")


@pytest.mark.parametrize("kind", ["nominatim", "photon"])
@pytest.mark.parametrize(
    ("address", "places", "precision", "is_sure"),
    [
        ("Seestr. 5, 7000 Dorn", [HOUSE], "house", True),
        ("Seestr. 5, Dorn", [place(THERE, "Seestrasse", "5", "Esch"), HOUSE], "house", True),
        ("Seestr. 5", [HOUSE], "house", False),
        ("Seestr. 5, Esch", [HOUSE], "house", False),
        ("Seestr. 5, 8000 Dorn", [HOUSE], "house", False),
        ("Seestr. 5, Dorn", [HOUSE, place(THERE, "Seestrasse", "5")], "house", False),
        ("Seestr. 7, Dorn", [HOUSE], "street", False),
        ("Seestr. 5, Dorn", [place(HERE, "Seestrasse")], "street", False),
        ("Bergweg 5, Dorn", [HOUSE], "street", False),
        ("Seestr. 5, Dorn", [place(HERE)], "town", False),
        ("Seestr. 5, Dorn", [], "none", False),
    ],
)
def test_an_answer_must_bear_the_address_out(server, kind, address, places, precision, is_sure):
    server.replies[""] = places
    [match] = look_up([address], Settings.read(**{kind: server.url}))
    assert (match.precision, match.is_sure, bool(match.doubt)) == (precision, is_sure, not is_sure)
    assert match.position == (HERE if places else None)


def test_only_what_the_map_lacks_is_sent_and_only_once(server, valley):
    server.replies["Seestrasse"] = [HOUSE]
    lake = "Frick AG\nc/o Beck, Seestrasse 5, 2. Stock, Dorn"
    addresses = ["Mühlestrasse 4", lake, "Rietweg 6, Ahorn", "Landstrasse 4", lake]
    for _ in range(2):
        matches = look_up(addresses, Settings.read(roads=valley, nominatim=f"{server.url}/search"))
        assert [match.is_sure for match in matches] == [True, True, False, False, True]
        assert matches[2].precision == "street"
    assert [query for query, *_ in server.asked] == ["Seestrasse 5, Dorn", "Rietweg 6, Ahorn"]
    _, path, headers, _ = server.asked[0]
    assert path.startswith("/search?") and headers["User-Agent"].startswith("ihrrp_jax/")


def test_threads_share_one_pace(server, monkeypatch):
    monkeypatch.setattr("ihrrp_jax.planner.addresses.server.PACE", 0.05)
    settings = Settings.read(photon=server.url)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda street: look_up([f"{street} 1", f"{street} 2"], settings), "AB"))
    times = [when for *_, when in server.asked]
    assert len(times) == 4 and all(b - a >= 0.05 for a, b in pairwise(times))


@pytest.mark.parametrize(
    ("reply", "said", "tries"),
    [
        ((503, ""), "status 503, in 3 tries", 3),
        ((429, ""), "too busy", 3),
        ((401, ""), "refuses access", 1),
        ((302, ""), "redirects", 1),
        ((404, ""), "not Nominatim's", 1),
        ((200, "<html>"), "not Nominatim's", 1),
        ((200, "[7]"), "not Nominatim's", 1),
        ((200, '[{"lat": "north"}]'), "not Nominatim's", 1),
    ],
)
def test_a_failure_keeps_the_answers_so_far_and_the_password_secret(server, reply, said, tries):
    server.replies |= {"Seestrasse": [HOUSE], "Bergweg": reply}
    settings = Settings.read(nominatim=server.url.replace("//", "//ann:secret@") + "?key=hidden")
    with pytest.raises(InputError, match=said) as caught:
        look_up(["Seestrasse 5, Dorn", "Bergweg 1"], settings)
    assert "secret" not in str(caught.value) and "hidden" not in str(caught.value)
    assert look_up(["Seestrasse 5, Dorn"], settings)[0].is_sure
    _, path, headers, _ = server.asked[0]
    assert len(server.asked) == 1 + tries and "key=hidden" in path
    assert headers["Authorization"] == f"Basic {b64encode(b'ann:secret').decode()}"


def test_a_report_stops_it(server):
    def report(_):
        if server.asked:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        look_up(["A 1", "B 2"], Settings.read(photon=server.url), report)
    assert len(server.asked) == 1


@pytest.mark.parametrize("url", ["localhost", "http://", "http://[", "ftp://127.0.0.1"])
def test_a_server_needs_a_whole_address(url):
    with pytest.raises(InputError, match="photon is no valid address"):
        look_up(["A 1"], Settings.read(photon=url))


def test_one_server_at_most(server):
    with pytest.raises(InputError, match="not both"):
        Settings.read(nominatim=server.url, photon=server.url)
