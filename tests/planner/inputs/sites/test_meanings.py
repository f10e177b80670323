"""Cells, headers and matrices that could be taken for something else."""

import io
import json
from datetime import UTC, date, datetime

import icalendar
import numpy as np
import openpyxl
import pytest
from rich.console import Console

from ihrrp_jax.cli.summaries.plan import plan_facts, plan_summary
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.result import Result, StopReason
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.planner.inputs.sites.reader import read_sites
from ihrrp_jax.planner.on_calendar import make_plan
from ihrrp_jax.planner.outputs import ics as plan_ics
from ihrrp_jax.planner.outputs.page.render import plan_html
from ihrrp_jax.planner.outputs.xlsx import plan_xlsx
from ihrrp_jax.planner.settings import Settings
from tests.planner.stages import prepare, travel_times

TOWN = "name,lat,lon\nDepot,53.30,-6.20\nA,53.31,-6.21\nB,53.32,-6.23\n"
TIMES = ",Depot,A,B\nDepot,0,3,5\nA,4,0,2\nB,6,7,0"


def table_with(header, *cells):
    rows = "".join(f"s{i};53.3{i}11;-6.2011;{cell}\n" for i, cell in enumerate(cells))
    return f"name;lat;lon;{header}\n{rows}"


def notices(table):
    return " ".join(table.reading.notices)


@pytest.mark.parametrize("header", ["hours", "opens;closes"])
@pytest.mark.parametrize(
    ("span", "hours", "notice"),
    [
        ("9-3", (9, 15), "guessed"),
        ("8:30-1:00", (8.5, 13), "guessed"),
        ("12:30-4", (12.5, 16), "guessed"),
        ("9-9", (9, 21), "guessed"),
        ("1-5", (13, 17), "guessed"),
        ("2-6 pm", (14, 18), "guessed"),
        ("6pm-11", (18, 23), "guessed"),
        ("9-5 pm", (9, 17), None),
        ("9am-5pm", (9, 17), None),
        ("7-11", (7, 11), None),
        ("01:00-05:00", (1, 5), None),
        ("22-6", (22, 6), "overnight"),
        ("10:00-02:00", (10, 2), "overnight"),
    ],
)
def test_hours_on_either_clock(read, header, span, hours, notice):
    table = read(table_with(header, span if header == "hours" else span.replace("-", ";")))
    assert (table.sites[0].opens / 3600, table.sites[0].closes / 3600) == hours
    said = [word for word in ("guessed", "overnight") if word in notices(table)]
    assert said == ([notice] if notice else [])


def test_hours_from_flags_and_separate_columns(read):
    assert read(TOWN, opens="9", closes="5").sites[0].closes == 17 * 3600
    assert read(TOWN, closes="5").sites[0].closes == 17 * 3600
    assert read(table_with("opens;closes", "9;10 pm")).sites[0].opens == 9 * 3600
    assert read(table_with("hours", "9am to 5pm", "24/7")).sites[1].closes == 24 * 3600


@pytest.mark.parametrize(
    ("header", "cell"), [("Duration", 20), ("Open", 9), ("Opening hours", "9-17"), ("Day", "Mon")]
)
def test_one_bad_cell_does_not_dismiss_a_loosely_named_column(read, header, cell):
    with pytest.raises(InputError, match=r"1 row cannot be used.\n  line 3.*'TBD'"):
        read(table_with(header, cell, "TBD", cell))
    assert "not read as" in read(table_with(header, cell, "TBD", "TBD")).reading.ignored[0]


@pytest.mark.parametrize(
    "text",
    [
        "Name;Lat, Lon\nA;53.3496, -6.2782",
        "Name;Coordinates (lat, lon);Address\nA;53.3496, -6.2782;1 Quay St, Dublin",
        'Our sites\nDepot,"53.3401, -6.2601"\nname,lat,lon\nA,53.3496,-6.2782',
        "Customer;Acme\nDepot;53.3401, -6.2601\nname;gps\nA;53.3496, -6.2782",
        "Our sites\nDepot;53.3401, -6.2601\nsite;where\nA;53.3496, -6.2782",
    ],
)
def test_the_header_is_found(read, text):
    table = read(text)
    assert [(site.name, site.position) for site in table.sites] == [("A", (53.3496, -6.2782))]
    assert ("line 2, above the header" in notices(table)) == ("Depot" in text)


@pytest.mark.parametrize(
    ("header", "cell", "days"),
    [
        ("Frequency (days/week)", 5, 1),
        ("Frequency (days per week)", 2, 4),
        ("Frequency (per 4 weeks)", 2, 14),
        ("Visits (monthly)", 2, 14),
        ("Interval (days/weeks)", 5, 5),
        ("Interval (hours)", 48, 2),
        ("Visits per week", 0.5, 14),
        ("Visits per week", "1,5", 4),
        ("Visits per week", "2.0", 4),
        ("Cycle", "2 weeks", 14),
    ],
)
def test_a_header_gives_the_unit_of_a_period(read, header, cell, days):
    assert read(table_with(header, cell)).sites[0].every_days == days


@pytest.mark.parametrize("header", ["Visits", "Cycle"])
def test_the_flag_goes_before_bare_numbers_under_a_vague_header(read, header):
    text = table_with(header, 3, 120)
    assert [site.every_days for site in read(text).sites] == [7, 7]
    assert f"columns={ {'every': header} }" in read(text).reading.ignored[0]
    assert read(text, columns={"every": header}).sites[0].every_days == 3
    assert read(text, every=None).sites[0].every_days == 3


@pytest.mark.parametrize(
    ("header", "cell", "amount", "is_converted"),
    [
        ("pay", "40/visit", 40, False),
        ("Pay per visit", 40, 40, False),
        ("pay", "€10 per day", 70, True),
        ("Revenue (monthly)", 365.25, 84, True),
        ("late", "€5 per day", 5, False),
        ("late", "5 per hour", 120, True),
        ("Late fee (per week)", 35, 5, True),
        ("Late fee (per week)", "35/day", 35, False),
    ],
)
def test_rates_are_converted(read, header, cell, amount, is_converted):
    table = read(table_with(header, cell))
    assert (table.sites[0].pay or table.sites[0].late_fee) == pytest.approx(amount)
    assert ("converted" in notices(table)) == is_converted


@pytest.mark.parametrize(
    ("header", "cell"), [("pay", "40/hour"), ("Pay (per km)", 2), ("late", "5 per visit")]
)
def test_other_rates_are_refused(read, header, cell):
    with pytest.raises(InputError, match=r"That is .* per (hour|km|visit)"):
        read(table_with(header, cell, cell, cell))


@pytest.mark.parametrize(
    ("caption", "seconds"),
    [
        ("Bob's travel times\n", 180),
        ("Times at 30 km/h\n", 180),
        ("Second depot for an 8 h shift\n", 180),
        ("Distance matrix\n", 180),
        ("Distance matrix (s)\n", 3),
        ("Times in seconds by van\n", 3),
        ("duration_s", 3),
    ],
)
def test_a_matrix_states_its_unit(read, save, caption, seconds):
    assert travel_times(read(TOWN), matrix=save(caption + TIMES, "t")).seconds[0, 1] == seconds


@pytest.mark.parametrize("caption", ["km", "distance_km", "Distance (m)", "Roads in miles\n"])
def test_distances_are_not_times(read, save, caption):
    matrix = save(caption + TIMES, "t")
    with pytest.raises(InputError, match="holds distances"):
        travel_times(read(TOWN), matrix=matrix)
    assert travel_times(read(TOWN), matrix=matrix, matrix_unit="min").seconds[0, 1] == 180


def test_only_neighbours_are_no_time_apart(read, save):
    matrix = save(TIMES.replace("6,7", "6,0"), "t")
    with pytest.raises(InputError, match="line 4 has 0 from 'B' to 'A'"):
        travel_times(read(TOWN), matrix=matrix)
    close = read(TOWN.replace("53.32,-6.23", "53.311,-6.21"))
    assert travel_times(close, matrix=matrix).seconds[2, 1] == 0


def osrm_reply(*waypoints):
    points = [{"location": [-6.2, lat], "distance": metres} for lat, metres in waypoints]
    durations = np.arange(len(points) ** 2).reshape(len(points), -1).tolist()
    return json.dumps({"durations": durations, "sources": points, "destinations": points})


def street(latitude):
    return f"name,lat,lon\nDepot,53.30,-6.2\nA,53.31,-6.2\nB,{latitude},-6.2\n"


@pytest.mark.parametrize("metres", [None, 3])
@pytest.mark.parametrize("latitude", [53.3107, 53.315])
def test_a_site_does_not_borrow_a_waypoint(read, save, metres, latitude):
    reply = save(osrm_reply((53.30, metres), (53.31, metres)), "t")
    with pytest.raises(InputError, match="near 'B'"):
        travel_times(read(street(latitude)), matrix=reply)
    assert travel_times(read(street(53.3101)), matrix=reply).seconds[0].tolist() == [0, 1, 1]


def test_sites_on_both_sides_of_a_road_have_a_waypoint_each(read, save):
    reply = save(osrm_reply((53.311, 111.2), (53.311, 111.2), (53.30, 0)), "t")
    assert sorted(travel_times(read(street(53.312)), matrix=reply).seconds[0]) == [0, 6, 7]


def plan_for(table):
    formulation = prepare(table, first_day=date(2030, 1, 7))
    rota = Rota([[list(range(1, len(table.places)))], *([] for _ in range(6))])
    figures = {"value": 0.0, "bound": 0.0, "seed": 0, "seconds": 0.0}
    result = Result(schedule=rota, stop_reason=StopReason.TIME_LIMIT, method="search", **figures)
    return make_plan(
        formulation.problem, result, first_day=formulation.first_day, terms=formulation.terms
    )


def test_skipped_rows_come_first_as_left_out(read):
    plan = plan_for(read(TOWN + "<b>C,?,-6.2", skip_bad_rows=True))
    console = Console(file=io.StringIO(), color_system=None)
    console.print(plan_summary(plan))
    text, page = " ".join(console.file.getvalue().split()), plan_html(plan).decode()
    assert text.startswith("1 row of the table is left out <b>C: Line 5 cannot be used.")
    assert "<summary>1 row of the table is left out" in page and "<b>C" not in page
    assert "Every site is visited" not in text + page
    rows = list(openpyxl.load_workbook(io.BytesIO(plan_xlsx(plan)))["Sites"].values)
    assert rows[1][:2] == ("<b>C", "left out")
    (entry,) = plan_facts(plan)["trouble"]
    assert (entry["cause"], set(entry)) == ("bad_row", {"name", *plan.sites[0].facts()})


def test_calendar_events_belong_to_their_table_and_are_revised(save, tmp_path, monkeypatch):
    def event(text, name, year):
        class Clock(datetime):
            @classmethod
            def now(cls, tz=None):
                return datetime(year, 1, 1, tzinfo=UTC)

        monkeypatch.setattr(plan_ics, "datetime", Clock)
        content = plan_ics.plan_ics(plan_for(read_sites(save(text, name), every=7)))
        return icalendar.Calendar.from_ical(content).walk("VEVENT")[0]

    (tmp_path / "north").mkdir()
    first, edited = event(TOWN, "s.csv", 2029), event(TOWN + "C,53.33,-6.2", "s.csv", 2030)
    assert first["UID"] == edited["UID"] != event(TOWN, "north/s.csv", 2029)["UID"]
    assert first["SEQUENCE"] < edited["SEQUENCE"] < 2**31


def test_a_long_list_is_read_whole(read):
    days = [date(2027, month, day) for month in (1, 2) for day in range(1, 23)]
    listed = ", ".join(f"{day:%d.%m.%y}" for day in days)
    site = read(table_with("closed dates", listed)).sites[0]
    assert (
        site.closed_dates
        == Settings.read(closed=listed).closed
        == tuple(zip(days, days, strict=True))
    )
    skills = {f"ticket {number}" for number in range(60)}
    (needs,) = read(table_with("needs", ", ".join(skills))).fleet_columns
    assert len(needs.values[0]) == len(skills)


def test_equal_times_are_an_appointment_beside_others_that_are(read):
    site = read(table_with("hours", "10:00-10:00", "14:00-14:00")).sites[0]
    assert site.opens == 10 * 3600 and site.closes < 11 * 3600
    assert read(table_with("hours", "10:00-10:00", "9-5")).sites[0].closes == 22 * 3600
