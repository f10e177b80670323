"""Loads, skills, crews, patterns, kinds and hours in a table of sites."""

import pytest

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.problem_json import save_problem
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.node import Shifts
from ihrrp_jax.planner.inputs.sites.reader import read_sites
from tests.planner.inputs.crews.conftest import TOWN, remarks, town_with

HOUR = 3600


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("kind", ("shop", "store", "depot")),
        ("size", ("large", "small", "12")),
        ("size", ("120", "80", "TBD")),
        ("crew", ("2", "2", "2")),
        ("crew", ("North", "South", "East")),
        ("load", ("heavy", "light", "light")),
        ("load", ("10", "20", "?")),
        ("fill", ("80%", "10%", "55%")),
        ("Fill (%)", ("80", "10", "55")),
        ("needs", ("new lock", "paint", "")),
        ("pattern", ("striped", "F", "plain")),
        ("min gap", ("wide", "narrow", "3")),
    ],
)
@pytest.mark.parametrize("crews", [1, 2])
def test_a_column_that_cannot_be_used_changes_nothing(pose, tmp_path, header, cells, crews):
    posed = pose(town_with(header, *cells), crews=crews)
    save_problem(tmp_path / "with.json", posed.problem)
    save_problem(tmp_path / "without.json", pose(crews=crews).problem)
    assert (tmp_path / "with.json").read_bytes() == (tmp_path / "without.json").read_bytes()
    assert repr(header) in remarks(posed)
    assert header not in posed.roster.table.reading.used


@pytest.mark.parametrize(
    ("header", "cell", "capacity", "after_a_week", "held", "units"),
    [
        ("load", "12", 40, (12,), (40,), ()),
        ("Demand (kg)", "1200", 3000, (1200,), (3000,), ("kg",)),
        ("Demand (kg)", "1200", "3.5 t", (1.2,), (3.5,), ("t",)),
        ("weight_lbs", "100", "50kg", (45.359237,), (50,), ("kg",)),
        ("load", "1 crate", "9 crates", (1,), (9,), ("crates",)),
        ("Load (sacks)", "2", 9, (2,), (9,), ("sacks",)),
        ("load", "240 l + 30 kg", "1 t, 6 m³", (0.03, 0.24), (1, 6), ("t", "m3")),
        ("Volume (m3);Weight (kg)", "0,5;80", "900 kg 4 m3", (80, 0.5), (900, 4), ("kg", "m3")),
        ("Quantity;Weight (kg)", "3;80", "900 kg", (80,), (900,), ("kg",)),
        ("load", "2 x 240 l", "2 cubic metres", (0.48,), (2,), ("m3",)),
        ("load", "1.2E+03", 3000, (1200,), (3000,), ()),
        ("load", "2 roll cages", "9 roll cages", (2,), (9,), ("roll cages",)),
        ("load;fill", "1;2", 40, (15,), (40,), ()),
        ("fill;size", "2;10", 40, (10,), (40,), ()),
        ("load;size", "20;10", 40, (20,), (40,), ()),
        ("Fill (l/week);Bin size (l)", "70;240", "1 m3", (0.07,), (1,), ("m3",)),
        ("Demand per week", "14", 40, (14,), (40,), ()),
    ],
)
def test_loads_and_capacities_meet_in_one_unit(
    pose, header, cell, capacity, after_a_week, held, units
):
    posed = pose(town_with(header, cell), capacity=capacity)
    rules = FleetRules.of(posed.problem)
    assert tuple(map(float, rules.load(1, 7))) == after_a_week
    assert (rules.crews[0].capacity, posed.terms.load_names) == (held, units)


@pytest.mark.parametrize(
    ("header", "cells", "capacity", "message"),
    [
        ("load", ("800 kg", "1 t"), 3000, "the capacity has numbers without a unit"),
        ("load", ("800", "1 t"), "3000 kg", "'load' has numbers without a unit"),
        ("Weight (kg);Volume (m3)", ("800;1",), 3000, "kg and m3"),
        ("load (m3)", ("1",), "900 kg", "in m3, and the capacity is in kg"),
        ("load", ("8 kg", "8 kgg"), "90 kg", "line 4, 'B': 'load' is '8 kgg'. No capacity"),
        ("load", ("8", "9", "?"), 90, "line 5, 'C': 'load' is '\\?'. Give a number"),
        ("load", ("8",), "3k", "capacity is '3k'"),
        ("Load (100 kg)", ("8",), 900, "a plain unit"),
        ("Load (100 kg)", ("8",), "900 kg", "a plain unit"),
        ("hours", ("9-5", "9-5", "9-5, 12-1"), None, "Give hours such as"),
        ("hours", ("9-5", "9-5", "9-5, most days"), None, "Give hours such as"),
        ("load", ("-8",), 90, "no minus sign"),
        ("load;fill;size", ("8;1;5",), 90, "holds its load"),
        ("min gap", ("8",), None, "longer than its period"),
        ("pattern", ("Mon", "Tue", "Mon or never"), None, "such as Mon\\+Thu or Tue\\+Fri"),
    ],
)
def test_what_could_be_a_wrong_number_is_refused(pose, header, cells, capacity, message):
    with pytest.raises(InputError, match=message):
        pose(town_with(header, *cells), capacity=capacity)


def test_a_bad_load_can_be_skipped_and_the_table_is_left_as_it_was(pose, save):
    table = read_sites(save(town_with("load", "8", "?", "9")), skip_bad_rows=True)
    posed = pose(table, capacity=20)
    assert posed.problem.names == ("Depot", "A", "C")
    assert [row.name for row in posed.terms.skipped_rows] == ["B"]
    assert pose(table).problem.names == ("Depot", "A", "B", "C")
    assert not table.reading.notices


def test_loads_and_capacities_alone_get_a_notice(pose):
    for posed, notice in (
        (pose(town_with("Demand (kg)", "5")), "Give capacity=..."),
        (pose(capacity=5), "no site has a load"),
    ):
        assert isinstance(posed.problem.shifts, Shifts)
        assert notice in " ".join(posed.terms.notices)
    partly = pose(town_with("Weight (kg);Volume (m3)", "5;1"), capacity="90 kg")
    assert "No capacity is in m3" in " ".join(partly.terms.notices)


def test_vans_reload_at_the_depot_unless_there_is_a_place_for_that(pose):
    sites = town_with("load;service;kind;hours", "5", depot=";20")
    depot = (alone := pose(sites, capacity=9).problem).nodes[0]
    assert (depot.unload, depot.service, alone.shifts.crews[0].returns_empty) == (
        True,
        20 * 60,
        False,
    )
    sites += "Tip;52.23;-1.3;;;10;unload;9:00-12:00\n"
    problem = pose(sites, capacity=9).problem
    depot, _, tip = problem.nodes
    assert (depot.unload, depot.service, problem.shifts.crews[0].returns_empty) == (False, 0, True)
    assert (tip.unload, tip.service, tip.open) == (True, 600, (HOUR, 4 * HOUR - 600))
    assert (
        not pose(sites, "name,returns empty\nVan,no", capacity=9)
        .problem.shifts.crews[0]
        .returns_empty
    )
    unloaded = pose(sites)
    assert unloaded.problem.names == ("Depot", "A") and "'Tip' is not used" in remarks(unloaded)


@pytest.mark.parametrize(
    ("sites", "second"),
    [
        (TOWN + "Depot,52.24,-1.37,", "Depot (2)"),
        (TOWN + "Depot North,52.24,-1.37,", "Depot North"),
        (town_with("type", "shop") + "Mill;52.24;-1.37;;Depot", "Mill"),
    ],
)
def test_each_depot_has_its_crews(pose, sites, second):
    posed = pose(sites, crews=2)
    assert [crew.start for crew in posed.problem.shifts.crews] == ["Depot", "Depot", second, second]
    assert posed.account["crews"].startswith("2 at each of 2 depots")


def test_a_depot_with_a_period_is_a_site(pose):
    problem = pose(TOWN + "Depot,52.24,-1.37,7").problem
    assert isinstance(problem.shifts, Shifts) and problem.nodes[-1].payoff


def able_crews(problem):
    rules = FleetRules.of(problem)
    return [
        [c.name for c, ok in zip(rules.crews, row, strict=True) if ok]
        for row in rules.has_skills[1:4]
    ]


def test_crews_take_the_names_in_a_column(pose):
    posed = pose(town_with("Technician", "West", "east", ""), crews=3)
    assert able_crews(posed.problem) == [["West"], ["east"], ["West", "east", "Crew 1"]]
    assert "give crews=2" in remarks(pose(town_with("Technician", "West", "East")))


def test_a_site_s_crew_and_skills_are_those_of_the_crew_table(pose):
    table = "name,skills\nVan 1,Gas\nVan 2,gas + ladder"
    posed = pose(town_with("crew;needs", "van 1;", ";GAS, Ladder", ";laddr"), table)
    assert able_crews(posed.problem) == [["Van 1"], ["Van 2"], []]
    assert "No crew has the skill 'laddr'. Did you mean 'ladder'?" in remarks(posed)
    with pytest.raises(InputError, match=r"line 3, 'A': 'crew' is 'Van2'.*Did you mean 'Van 2'"):
        pose(town_with("crew", "Van2"), table)
    assert "names none of the crews" in remarks(pose(town_with("Driver", "agency"), table))


@pytest.mark.parametrize(
    "text", ["Mon+Thu or Tue+Fri", "Mo+Do oder Di+Fr", "Mon+Thu / Tue+Fri", "Mon, Thu | Tue, Fri"]
)
def test_a_pattern_also_gives_the_period(pose, text):
    posed = pose(f"name;lat;lon;pattern;min gap\nDepot;52.2;-1.3\nA;52.21;-1.31;{text};2")
    site = posed.problem.nodes[1]
    assert (site.patterns, site.min_gap, posed.terms.periods[1]) == (((0, 3), (1, 4)), 2, 4)


def test_a_monthly_site_keeps_one_of_its_days_and_is_not_made_weekly(pose):
    site = pose(town_with("pattern", "Tue or Thu").replace(";7;", ";monthly;")).problem.nodes[1]
    assert (site.patterns, site.days, site.same_days) == (None, (1, 3), True)


SPLIT = ((9, 12), (14, 17))


@pytest.mark.parametrize(
    ("text", "monday", "wednesday", "saturday"),
    [
        ("Mo-Fr 09:00-12:00,14:00-17:00; Sa 09:00-12:00", SPLIT, SPLIT, ((9, 12),)),
        ("9-12, 14-17", SPLIT, SPLIT, SPLIT),
        ("9-12 and 2-5", SPLIT, SPLIT, SPLIT),
        ("9-12, 3-7", *[((9, 12), (15, 19))] * 3),
        ("Mon-Fri: 9am-5pm, Wed 9-1, Sat closed", ((9, 17),), ((9, 13),), ()),
        ("Mo-Sa 09:00-12:00, Mo 14:00-17:00; We off; PH off", SPLIT, (), ((9, 12),)),
        ("Mo, Di 9-12 Uhr und 14-17 Uhr; Mi 8-10", SPLIT, ((8, 10),), ()),
        ("9-5 Mon-Fri, 9-12 Sat", ((9, 17),), ((9, 17),), ((9, 12),)),
        ("9-5, closed on Wed and Sun", ((9, 17),), (), ((9, 17),)),
        ("Tu 22:00-10:00; Sa 9-12", (), ((8, 10),), ((9, 12),)),
    ],
)
def test_hours_by_weekday(pose, text, monday, wednesday, saturday):
    posed = pose(town_with("hours", f'"{text}"'), workdays="Mon-Sat", shift=12, service=0)
    windows = FleetRules.of(posed.problem).windows[1]
    on_the_clock = [tuple((8 + a / HOUR, 8 + b / HOUR) for a, b in day) for day in windows]
    assert on_the_clock[0:6:2][:2] + on_the_clock[5:6] == [monday, wednesday, saturday]


def test_one_span_on_all_working_days_needs_no_fleet(pose):
    problem = pose(town_with("opening_hours", '"Tu-Fr 13:00-15:00; Sa 09:00-12:00"')).problem
    assert isinstance(problem.shifts, Shifts)
    assert (problem.nodes[1].days, problem.nodes[1].open) == (
        (1, 2, 3, 4),
        (5 * HOUR, 7 * HOUR - 300),
    )


def test_a_stray_cell_among_hours_from_a_map_stops_nothing(pose):
    posed = pose(town_with("opening_hours", "Mo-Fr 9-12", "Mo 9-12", "in summer 9-12"))
    assert "is not used, for 'C'. Line 5 has 'in summer 9-12'" in remarks(posed)
