"""A table of crews, as people write it, and the crews that come of it."""

import pytest

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.node import Shifts
from ihrrp_jax.planner.inputs.sites.reader import read_sites
from tests.planner.inputs.crews.conftest import TOWN, remarks, town_with

HOUR = 3600
LOADED = town_with("load (kg);needs", "100;gas", "200;", "300;")
SITE_ROWS = [line.split(",") for line in TOWN.splitlines()]


def crews_of(formulation):
    return formulation.problem.shifts.crews


def test_every_column_reaches_its_crew(pose):
    posed = pose(
        LOADED,
        "name,start,end,days,from,to,shift,capacity,skills,break,cost per hour,cost per route,"
        "overtime after,overtime per hour,returns empty\n"
        'Van 1,"52.25, -1.35",depot,Mon-Wed,09:00,19:00,9h,1.2 t,"Gas, ladder",'
        "30min@11:30-13:00,36,10,8h,54,yes\nVan 2,,,,7:00\n",
        capacity="500 kg",
    )
    first, second = crews_of(posed)
    assert first == Crew(
        "Van 1",
        start="Van 1 start",
        end="Depot",
        days=(0, 1, 2),
        hours=(2 * HOUR, 12 * HOUR),
        longest=9 * HOUR,
        capacity=1.2,
        skills=("Gas", "ladder"),
        break_length=1800,
        break_window=(4.5 * HOUR, 6 * HOUR),
        time_cost=0.01,
        route_cost=10,
        regular=8 * HOUR,
        overtime_cost=0.005,
    )
    assert second == Crew("Van 2", start="Depot", days=range(5), hours=(0, 8 * HOUR), capacity=0.5)
    assert (posed.terms.shift_start.hour, posed.terms.load_names) == (7, ("t",))
    assert posed.problem.names == ("Depot", "A", "B", "C", "Van 1 start")
    assert (posed.problem.nodes[1].needs, posed.problem.nodes[1].load) == (("Gas",), (0.1,))
    assert posed.terms.periods == (None, 7, 7, 7, None)


@pytest.mark.parametrize(
    "content",
    [
        "Fahrzeug;Arbeitstage;Von;Bis;Nutzlast (kg)\nVan;Mo-Mi;7.00;15.30;1.200".encode("cp1252"),
        "Véhicule\tJours\tDébut\tFin\tCapacité\nVan\tlun-mer\t7h\t15h30\t1 200".encode("utf-16"),
        "Our crews\n\nTeam,Work days,Start,End,Payload kg\n# new\nVan,M-W,7 am,3:30 pm,1200\nTotal",
        'vehicle|days|hours|capacity\nVan|Mon, Tue, Wed|7-3:30|"1,200 kg"',
        "crew,days,start time,shift (h),max load\nVan,Mon-Wed,07:00:00,8.5,1200",
    ],
)
def test_other_ways_to_write_the_same_crew(pose, content):
    (crew,) = crews_of(posed := pose(LOADED, content))
    assert crew == Crew("Van", start="Depot", days=(0, 1, 2), hours=(0, 8.5 * HOUR), capacity=1200)
    assert posed.terms.shift_start.hour == 7


@pytest.mark.parametrize(
    ("text", "minutes", "window"),
    [
        ("30min@11:30-13:00", 30, (3.5, 5)),
        ("45 min between 11:30 and 1", 45, (3.5, 5)),
        ("1h at 1", 60, (5, 5)),
        ("0:30 (12-2)", 30, (4, 6)),
        ("30 min 12:00-13:00", 30, (4, 5)),
        ("12:00-12:30", 30, (4, 4)),
        ("30", 30, (3, 5)),
    ],
)
def test_spellings_of_a_break(pose, text, minutes, window):
    for posed in (pose(break_=text), pose(TOWN, f"name;break\nVan;{text}")):
        (crew,) = crews_of(posed)
        assert (crew.break_length / 60, *(t / HOUR for t in crew.break_window)) == (
            minutes,
            *window,
        )


@pytest.mark.parametrize("text", ["12:00", "0.5", "lunch", "30min@noonish", "9-17"])
def test_an_unclear_break_is_refused(pose, text):
    with pytest.raises(InputError, match=r"break_ is .*30min@11:30-13:00"):
        pose(break_=text)


def test_the_break_option_spares_those_who_take_none(pose):
    table = "name,from,break\nDay,8,\nHurried,8,none\nNight,22:00,\nLong,8,60"
    posed = pose(TOWN, table, break_="30min@11:30-13:00")
    day, hurried, night, long = crews_of(posed)
    assert (day.break_length, hurried.break_length, night.break_length) == (1800, None, None)
    assert (long.break_length, long.break_window) == (HOUR, day.break_window)
    assert "'Night' takes no break" in remarks(posed)


def test_only_a_shift_that_is_given_cuts_a_crew_s_hours(pose):
    table = "name,from,to\nVan,06:00,18:00"
    assert crews_of(pose(TOWN, table))[0].longest_duty == 12 * HOUR
    assert crews_of(pose(TOWN, table, shift="8h"))[0].longest_duty == 8 * HOUR


def test_a_night_crew_meets_the_next_morning_s_hours(pose):
    posed = pose(
        town_with("hours", "05:00-09:00"), "name,from,to\nDay,6:00,14:00\nNight,22:00,6:00"
    )
    assert crews_of(posed)[1].hours == (16 * HOUR, 24 * HOUR)
    assert posed.problem.nodes[1].hours[0] == ((0, 3 * HOUR - 300), (23 * HOUR, 27 * HOUR - 300))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,start\nVan,Depto", r"line 2, 'Van': 'start' is 'Depto'.*Did you mean 'Depot'"),
        ("name;start\nVan;-1.3, 52.2", "look swapped"),
        ("name,start\nVan,7", "call the column 'from'"),
        ("name,days\nVan,Mon\nCar,someday", r"line 3, 'Car': 'days' is 'someday'. Give days"),
        ("name,capacity\nVan,big\nCar,big\nBus,big", "3 rows cannot be used"),
        ("name,capacity\nVan,0", "above 0"),
        ("name,days\nVan,Mon,Tue", "Put quotes"),
        ("name,days\nVan,Mon\n,Tue", "Give the crew a name"),
        ("name,overtime after\nVan,8", "go together"),
        ("name,days", "Add the crews"),
        ("1,2\n3,4", "holds no table of crews"),
        (TOWN, "holds no table of crews"),
    ],
)
def test_errors_name_the_file_the_cell_and_the_cure(pose, table, message):
    with pytest.raises(InputError, match=rf"(?s)crews.csv: .*{message}"):
        pose(TOWN, table)


def test_a_row_that_is_a_base_needs_no_period(pose, save):
    sites, table = TOWN.replace("Depot", "Yard"), "name,base\nVan,yard"
    posed = pose(sites, table)
    assert (posed.problem.names, posed.terms.notices) == (("Yard", "A", "B", "C"), ())
    with pytest.raises(InputError, match="which is a site"):
        pose(read_sites(save(sites), every=7), table)


def test_bases_by_position_get_estimated_times_beside_a_matrix(pose, save):
    matrix = save(",Depot,A,B,C\nDepot,0,3,5,4\nA,4,0,2,5\nB,6,7,0,9\nC,4,5,9,0", "times.csv")
    table = "name,lat,lon\nVan 1,,\nVan 2,52.25,-1.35\nVan 3,52.25,-1.35"
    posed, estimated = pose(TOWN, table, matrix=matrix), pose(TOWN, table)
    assert posed.problem.time[0].tolist() == [1, 180, 300, 240, estimated.problem.time[0, 4]]
    assert posed.problem.time[4].tolist() == estimated.problem.time[4].tolist()
    assert posed.terms.is_travel_estimated


def test_a_depot_without_a_row_may_serve_only_to_reload(pose, save):
    matrix = save(",Depot,A,B,C\nDepot,0,3,5,4\nA,4,0,2,5\nB,6,7,0,9\nC,4,5,9,0", "times.csv")
    options = {"depot": "52.25, -1.35", "capacity": 900, "matrix": matrix}
    problem = pose(LOADED, "name,start,end\nVan,Depot,C", **options).problem
    assert problem.names == ("Depot", "A", "B", "C", "depot")
    assert [node.unload for node in problem.nodes] == [False] * 4 + [True]
    assert problem.time[0, :4].tolist() == [1, 180, 300, 240]


def test_what_is_not_used_is_said(pose):
    posed = pose(TOWN, "name,away,capacty,phone\nVan,August,5,1", crews=3)
    assert "for 'Van'. Line 2 has 'August'" in remarks(posed) and "crews=3 is not used" in remarks(
        posed
    )
    assert "'capacty' (did you mean 'capacity'?)" in posed.roster.reading.ignored


@pytest.mark.parametrize("crews_first", [False, True])
def test_a_sheet_of_crews_is_found_beside_the_sites(pose, workbook, crews_first):
    sheets = {"Sites": SITE_ROWS, "Crews": [["name", "end"], ["Van", "52.251, -1.351"]]}
    book = workbook(**dict(reversed(sheets.items()) if crews_first else sheets.items()))
    for fleet in (None, book, "crews"):
        posed = pose(book, fleet=fleet)
        assert ([crew.name for crew in crews_of(posed)], posed.terms.notices) == (["Van"], ())
    assert isinstance(pose(book, fleet="none").problem.shifts, Shifts)
    with pytest.raises(InputError, match=r"no sheet 'Crows'. Did you mean 'Crews'"):
        pose(book, fleet="Crows")


def test_other_sheets_are_crews_only_on_request(pose, workbook):
    vans, rota = (
        [["van", "start date", "depot"], ["Van", "2030-01-07", "East"]],
        [["name", "days"], ["Car", "Mon"]],
    )
    book = workbook(Sites=SITE_ROWS, Vans=vans, Rota=rota)
    assert isinstance(pose(book).problem.shifts, Shifts)
    posed = pose(book, fleet="Rota")
    assert crews_of(posed)[0].name == "Car"
    assert posed.terms.notices == ("Sheets not read: 'Vans'. sheet=... picks another.",)


def test_a_day_late_costs_more_than_the_dearest_crews(pose):
    posed = pose(TOWN, "name,cost per hour,cost per route\nVan,5000,900")
    late, on_time = posed.problem.nodes[1].payoff([8, 7])
    assert on_time - late > 20 * (8 * (5000 + 30) + 900)
    assert "the crews' costs and 30 an hour of driving" in posed.account["aim"]
