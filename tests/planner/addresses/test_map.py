import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from ihrrp_jax import InputError
from ihrrp_jax.planner.addresses import extract
from ihrrp_jax.planner.addresses.lookup import look_up
from ihrrp_jax.planner.settings import Settings
from tests.planner.addresses.valley import AHORN, BUECHEL, CORNY, at

MILL = at("Mühlestrasse", "4")


def found(address, path):
    return look_up([address], Settings.read(roads=path))[0]


@pytest.mark.parametrize(
    ("address", "position"),
    [
        ("Mühlestrasse 4, 9401 Ahorn", MILL),
        ("MUEHLESTRASSE 4", MILL),
        ("muhle str. 4, ahorn", MILL),
        ("Mühle-Straße Nr. 4\nFL-9401 Ahorn\nLiechtenstein", MILL),
        ("4, Mühlestr, 9401", MILL),
        ("Mühelstrasse4 Ahron", MILL),
        ("Büchel Bau AG, c/o Frick, Mühlestrasse 4, 2. Stock, Ahorn", MILL),
        ("Büro 2, Mühlestrasse 4 c/o Frick Ahorn", MILL),
        ("Mühlestrasse 4-6, Ahorn", MILL),
        ("Mühlestrasse 4, Mühlestr. 4, Ahorn", MILL),
        ("Mühlestrasse 4, Kirchplatz, Ahorn", MILL),
        ("Kirchplatz, 4 Mühlestrasse, Ahorn", MILL),
        ("2 Oak St, Liechtenstein", at("Oak Street")),
        ("2 bd de la Gare, Suisse", at("Boulevard de la Gare")),
        ("St. Annag. 12 A", at("Sankt Annagasse", "12a")),
        ("Kirchplatz 22", at("Kirchplatz", "20-24")),
        ("Landstr. 4, Buechel", at("Landstrasse", "4", BUECHEL)),
        ("Landstr. 4, 9401", at("Landstrasse", "4", AHORN)),
        ("Flat 2, 4 Oak St, Büchel", at("Oak Street", "4")),
        ("2/4 Fifth Ave", at("5th Avenue", "4")),
        ("2 bd Gare, 7777 Kornach", at("Boulevard de la Gare")),
        ("Hinterhof 7, Ahorn", (AHORN, 9.51)),
        ("9 rue Haute, Corny", (CORNY, 9.51)),
    ],
)
def test_an_address_is_found_as_people_write_it(valley, address, position):
    match = found(address, valley)
    assert (match.is_sure, match.precision, match.doubt) == (True, "house", "")
    assert match.position == pytest.approx(position, abs=1e-6)


@pytest.mark.parametrize(
    ("address", "precision", "doubt"),
    [
        ("Landstrasse 4", "house", "Several houses.*Ahorn, Büchel"),
        ("Landstrasse 20", "house", "no town, and Büchel has"),
        ("Mühlestrasse 4, Büchel", "house", "not have .* in Büchel"),
        ("Mühlestrasse 4, 9402 Ahorn", "house", "postcode 9402"),
        ("Mühlestrasse 4, 8001", "house", "postcode 8001"),
        ("Mühlestrasse 4, 9401 Zürich", "house", "no town 'zurich'"),
        ("Mühlestrasse 4, Bad Ahorn", "house", "no town 'bad ahorn'"),
        ("Zürich, Mühlestrasse 4", "house", "names no town"),
        ("Mühlestrasse 4, Germany", "house", "in Germany"),
        ("2 Oak St, Schweiz", "house", "in Schweiz"),
        ("2 Oak St, Büchel, Schweiz", "house", "in Schweiz"),
        ("2 Oak St, CH", "house", "in CH"),
        ("Mühlestrasse 4, Schweiz", "house", "in Schweiz"),
        ("Mühlestrasse 4, Ahornb.", "house", "in Ahornberg"),
        ("Mühlestrasse 4, 9401 Ahorn, Rietweg 2, 9401 Ahorn", "house", "second .*'Rietweg 2'"),
        ("Rietweg 2 (früher Rietweg 4), Ahorn", "house", "second address"),
        ("Alte Mühlestrasse 4, Ahorn", "house", "another street"),
        ("4 Oak Street North, Büchel", "house", "another street"),
        ("Riesweg 4, Ahorn", "house", "any of 'Riedweg', 'Rietweg'"),
        ("4 Oak Ct, Büchel", "house", "only similar"),
        ("Sankt Annaw. 4, Ahorn", "house", "only similar"),
        ("2 Mühlestrasse 4, Ahorn", "house", "both before and after"),
        ("Mühlestrasse 6, Ahorn", "street", "no number 6"),
        ("Mühlestrasse 12, Ahorn", "street", "no number 12"),
        ("Mühlestrasse 6-2, Ahorn", "street", "no number 6-2"),
        ("Top 4, Mühlestrasse 99, Ahorn", "street", "no number 99"),
        ("Landstrasse 20, Büchel", "street", "no number 20"),
        ("Mühlestrasse, 9401 Ahorn", "street", "no house number"),
        ("4 6th Avenue, Büchel", "street", ""),
        ("Seeweg 4, Corny", "town", "no such street"),
        ("Seeweg 4, 9402", "town", "no such street"),
        ("Seeweg 4, Zürich", "none", "neither"),
        (" ? ", "none", "empty"),
    ],
)
def test_a_doubt_makes_it_a_guess(valley, address, precision, doubt):
    match = found(address, valley)
    assert (match.is_sure, match.precision) == (False, precision)
    assert (match.position is None) == (precision == "none")
    assert re.search(doubt, match.doubt)


def test_the_guess_for_a_missing_house_is_its_neighbour(valley):
    match = found("Landstrasse 6, Büchel", valley)
    assert match.position == pytest.approx(at("Landstrasse", "4", BUECHEL))
    assert match.found == "Landstrasse 4, 9402 Büchel"


def test_a_map_is_read_once_whatever_the_threads_and_again_after_damage(valley, cache):
    def readings():
        extract._last.clear()
        news, settings = [], Settings.read(roads=valley)
        with ThreadPoolExecutor(3) as pool:
            jobs = [pool.submit(look_up, ["Mühlestr 4"], settings, news.append) for _ in range(3)]
        assert all(job.result()[0].is_sure for job in jobs)
        return sum(bool(own.notice) for own in news)

    assert [readings(), readings()] == [1, 0]
    next((cache / "addresses").iterdir()).write_text("[1")
    assert readings() == 1


def test_a_map_that_is_empty_or_cut_short(valley, tmp_path):
    (path := tmp_path / "map.osm").write_text('<osm version="0.6"></osm>')
    assert found("Mühlestrasse 4", path).precision == "none"
    path.write_bytes(valley.read_bytes()[:999])
    with pytest.raises(InputError, match="cut short"):
        found("Mühlestrasse 4", path)


@pytest.mark.parametrize("roads", [None, "http://127.0.0.1:1"])
def test_there_is_no_default_server(roads):
    with pytest.raises(InputError, match=r"a map as roads=.*nominatim=.*photon="):
        found("Mühlestrasse 4", roads)
