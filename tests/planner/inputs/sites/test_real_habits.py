"""What real tables do, each with the result that its writer meant."""

from datetime import date

import pytest

import ihrrp_jax as ir
from ihrrp_jax.planner.notices import Note
from ihrrp_jax.planner.outputs.words import troubles
from tests.planner.formats.test_layers import shapefile_parts, zipped
from tests.planner.stages import prepare

HOUR = 3600
DEPOT = {"name": "Depot", "lat": 47.0, "lon": 8.0}


def table(*rows):
    """A depot, and a site near it for each row."""
    named = ({"name": f"s{i}", "lat": 47.01 + i / 500, "lon": 8.0} for i in range(len(rows)))
    return [DEPOT, *(site | row for site, row in zip(named, rows, strict=True))]


def site_of(**cells):
    return ir.read_sites(table(cells), every=7).sites[0]


def plan_of(sites, **settings):
    return ir.plan(sites, **{"every": 7, "first_day": "2030-01-07", "iterations": 100} | settings)


def codes(terms):
    return {notice.code for notice in terms.findings}


@pytest.mark.parametrize(
    "hours", ["8:30-9:15, 12-15", "Mon-Fri 8:30-9:15, 12-15", "Mon 8-9; Tue 12-15"]
)
def test_a_span_shorter_than_the_service_is_not_used(hours):
    plan = plan_of(table({"service": 75, "hours": hours}))
    assert [stop.start for route in plan.routes for stop in route.stops] == [12 * 60]
    assert Note.SHORT_HOURS in codes(plan.terms) and not plan.troubled_sites


@pytest.mark.parametrize("hours", ["10:00-10:30", "Mon-Fri 10:00-10:30, 14:00-14:30"])
def test_a_site_with_no_span_long_enough_is_left_out(hours):
    (site,) = plan_of(table({"service": 40, "hours": hours})).sites
    assert (site.status, site.reason.cause) == ("left_out", "opening_hours")
    assert "service of 40 min" in site.reason.text


@pytest.mark.parametrize(("capacity", "warning"), [(22, None), (20, "Its load is 21 after 7 days")])
def test_a_growing_load_is_weighed_when_it_is_due(capacity, warning):
    formulation = prepare(table({"fill": 3}), every=7, capacity=capacity)
    assert [warning in text for text in formulation.terms.notices] == [True] * bool(warning)
    told = []
    ir.solve(
        formulation.problem, iterations=10, progress=lambda news: told.append(news.notice or "")
    )
    assert any("before it is due" in text for text in told) == bool(warning)


@pytest.mark.parametrize(
    ("rule", "is_caveat"),
    [
        ("SH Mo-Fr 07:00-19:00", False),
        ("PH Mo-Fr 07:00-19:00", False),
        ("school holidays: Mon-Fri 7:00-19:00", False),
        ("SH Mo-Fr 07:00-12:00", True),
        ("SH off", True),
    ],
)
@pytest.mark.parametrize("season", ["", "Jan-Dec "])  # Only OpenStreetMap's own rules read this.
def test_hours_for_holidays_do_not_hold_all_year(rule, is_caveat, season):
    found = ir.read_sites(table({"opening_hours": f"{season}Mo-Fr 13:00-17:00; {rule}"}), every=7)
    assert found.sites[0].hours == (((13 * HOUR, 17 * HOUR),),) * 5 + ((),) * 2
    assert found.reading.caveats if is_caveat else season or not found.reading.caveats


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Account status", ["active", "On hold", "", "Cancelled"]),
        ("aktiv", ["ja", "nein", "ja", "pausiert"]),
        ("Active", [True, False, True, False]),
    ],
)
def test_inactive_sites_are_left_out_whatever_their_other_cells(header, cells):
    rows = table(*({header: cell} for cell in cells))
    rows[2]["lat"] = ""
    found = ir.read_sites(rows, every=7)
    assert [site.name for site in found.sites] == ["s0", "s2"]
    assert found.reading.notices[0].endswith("'s1', 's3'.") and not found.reading.caveats


def test_a_status_that_is_not_understood_is_visited_and_named():
    found = ir.read_sites(table({"status": "active"}, {"status": "prospect"}), every=7)
    assert len(found.sites) == 2 and "'s1'" in found.reading.caveats[0]


@pytest.mark.parametrize(
    ("cells", "minutes"),
    [
        ({"arrival": "9:40", "departure": "10:05"}, 25),
        ({"到着時刻": "0940", "出発時刻": "1005"}, 25),
        ({"arrival": 940, "departure": 1005}, 25),
        ({"arrival": "9:40", "departure": "10:05", "service": 10}, 10),
        ({"Start time": "0940", "End time": "1005"}, 5),
    ],
)
def test_a_stop_lasts_from_its_arrival_to_its_departure(cells, minutes):
    site = site_of(**cells)
    assert (site.opens, site.closes, site.service_seconds) == (34_800, 36_300, 60 * minutes)


def test_a_stop_of_no_length_starts_on_time():
    (route,) = plan_of(table({"arrival": "9:40", "departure": "9:40"})).routes
    assert (route.stops[0].start, route.stops[0].departure) == (580, 585)


@pytest.mark.parametrize(
    ("word", "days"),
    [
        *((word, 182) for word in ("half yearly", "Semi-annual", "halbjährlich", "semestral")),
        *(("half monthly", 14), ("halbmonatlich", 14), ("bimestral", 56), ("trimestrielle", 84)),
    ],
)
def test_words_for_periods(word, days):
    assert site_of(every=word).every_days == days


@pytest.mark.parametrize(
    ("text", "minutes"), [("20-30", 30), ("1 to 1.5 h", 90), ("45 min - 1 h", 60)]
)
def test_the_longer_of_two_lengths_is_taken_with_a_notice(text, minutes):
    found = ir.read_sites(table({"service": text}), every=7)
    assert found.sites[0].service_seconds == 60 * minutes
    assert codes(found.reading) == {Note.LONGER_SERVICE}


def test_spellings_of_hours():
    assert (site_of(hours="24h/24").opens, site_of(hours="24/24").closes) == (0, 24 * HOUR)
    by_day = site_of(hours="L-J: 8-15; V: 8-13; D: 10-12").hours
    assert [spans[0][1] // HOUR if spans else None for spans in by_day] == [15] * 4 + [13, None, 12]


@pytest.mark.parametrize(
    ("hours", "is_told"), [("5:15-7:45", True), ("Tue 5-8", True), ("05:15-07:45", False)]
)
def test_an_hour_that_may_be_am_or_pm_gets_a_notice(hours, is_told):
    assert (
        Note.AM_OR_PM in codes(ir.read_sites(table({"hours": hours}), every=7).reading)
    ) == is_told


@pytest.mark.parametrize(
    "text", ["Sat, Sun and holidays", "sábados, domingos y feriados", "sabato, domenica e festivi"]
)
def test_holidays_beside_weekdays_leave_those(text):
    assert site_of(days=text).days == (5, 6)


def test_a_table_without_a_header_is_told_so_with_its_ragged_line(read):
    lines = [f"Kiosk {i},47.{i}1,8.{i}2" for i in range(6)]
    lines[4] = lines[4].replace(".", ",")
    with pytest.raises(ir.InputError, match=r"has no header.* Line 5 also has 5 cells"):
        read("\n".join(lines))


def test_a_position_is_no_name():
    rows = [{"Firm": name, "Place": f"(47.0{i}1, 8.001)"} for i, name in enumerate(["Ash", "Elm"])]
    assert [site.name for site in ir.read_sites(rows, every=7).sites] == ["Ash", "Elm"]


def test_each_site_has_its_own_reason():
    (trouble,) = troubles(plan_of(table({"days": "Sat"}, {"days": "Sun"}, {"days": "Sat"})))
    named = {
        text.split()[5]: [site.name for site in own] for text, own in trouble.by_reason.items()
    }
    assert named == {"Sat,": ["s0", "s2"], "Sun,": ["s1"]}


def test_a_guessed_depot_is_not_between_two_towns():
    sites = [{"name": f"s{i}", "lat": 47 + i / 200 + 3.5 * (i > 5), "lon": 8} for i in range(9)]
    plan = plan_of(sites)
    assert 47 <= plan.depot.lat < 47.03
    assert [site.name for site in plan.troubled_sites] == ["s6", "s7", "s8"]
    assert "depot=" in plan.troubled_sites[0].reason.text


@pytest.mark.parametrize(
    ("stated", "encoding"),
    [("885915", "iso8859-15"), ("8859-1", "latin-1"), ("OEM 850", "cp850"), ("65001", "utf-8")],
)
def test_a_shapefile_s_own_names_for_code_pages(read, stated, encoding):
    found = read(zipped(**shapefile_parts(encoding), a_cpg=stated))
    assert [site.name for site in found.sites] == ["Café", "Mølle"]


def test_a_visit_by_appointment_alone_is_not_called_left_out():
    sites = table({"next visit": date(2030, 1, 9), "pay": 0.01, "late": 0})
    (site,) = plan_of(sites, until="2030-02-03").sites
    assert (site.visits, site.status) == ((2,), "late")
