"""Motorways, tunnels, tolls and ferries, from a map file and from a server."""

import json
import re

import numpy as np
import pytest

import ihrrp_jax as ir
from ihrrp_jax.planner.travel.roads.profile import Profile
from tests.planner.stages import prepare, sentences, travel_times
from tests.planner.travel.roads.servers import osrm_server, passed_on, stand_in
from tests.planner.travel.roads.town import BESIDE, FERRY, sites_csv, town_xml

WEST, EAST, FIFTH, SIXTH = 1, 2, 4, 5
VILLAGE = {"Inn": (3, 23.5), "Chapel": (6, 25.5)}
# The motorway joins the first two, and the toll bridge West and East.
ALL_KINDS = sites_csv(Start=(0, 0.5), End=(11, 1.5), Inn=VILLAGE["Inn"])


@pytest.fixture(scope="module")
def server(busy_town):
    with osrm_server(busy_town, limit=4) as url:
        yield url


@pytest.fixture(params=["busy_town", "server"])
def roads(request):
    return request.getfixturevalue(request.param)


def seconds_to_its_street(read, roads, row, column):
    street = (round(row), column) if column > 0 else (row, 0)
    seconds = travel_times(read(sites_csv(A=(row, column), B=street)), roads=roads).seconds
    return seconds[FIFTH, SIXTH] + seconds[SIXTH, FIFTH]


@pytest.mark.parametrize("site", ["Motorway", "Link"])
def test_no_site_is_put_on_a_motorway(read, roads, site):
    assert seconds_to_its_street(read, roads, *BESIDE[site]) < 1


@pytest.mark.parametrize("place", [BESIDE["Tunnel"], BESIDE["Fast"]])
def test_a_map_puts_no_site_in_a_tunnel_or_on_an_expressway(read, busy_town, place):
    assert seconds_to_its_street(read, busy_town, *place) < 1


def test_no_site_is_put_on_a_ferry(read, roads):
    (notice,) = sentences(travel_times(read(sites_csv(Buoy=(3, 13))), roads=roads).findings)
    assert "'Buoy' 286 m" in notice


def test_other_sites_keep_osrm_s_own_times(read, busy_town, server):
    table = read(sites_csv(Passage=(2.5, 3.5), Yard=(4.3, 7.1), Start=(0, 0.5), End=(11, 1.5)))
    listed = ";".join(f"{lon},{lat}" for lat, lon in table.positions.tolist()[-4:])
    own = json.loads(passed_on(server, f"/table/v1/driving/{listed}")[2])["durations"]
    for roads in (busy_town, server):
        travel = travel_times(table, roads=roads)
        assert travel.seconds[-4:, -4:] == pytest.approx(np.array(own), abs=0.01)


def test_stops_that_a_server_cannot_move_are_named(read, server):
    def without_exclude(path, _):
        refusal = (400, {}, b'{"code": "InvalidValue"}')
        return refusal if "exclude" in path else passed_on(server, path)

    table = read(sites_csv(Motorway=BESIDE["Motorway"], Tunnel=BESIDE["Tunnel"]))
    with stand_in(without_exclude) as (limited, _):
        for url, named in [(server, "'Tunnel'"), (limited, "'Motorway', 'Tunnel'")]:
            (notice,) = sentences(
                travel_times(table, roads=url).trace([[0, 1, FIFTH, SIXTH, 0]])[1]
            )
            assert f"far off: {named}." in notice


def test_a_ferry_is_named_with_the_sites_beyond_it(roads, save):
    plan = ir.plan(save(sites_csv(**VILLAGE)), roads=roads, iterations=200, holidays="none")
    (notice,) = plan.terms.notices
    assert notice.startswith("The plan takes the ferry 'Heron', for 'Inn', 'Chapel'. Its timetable")


@pytest.mark.slow
def test_a_ferry_is_named_only_if_taken_and_also_as_a_short_cut(town, read, save):
    short_cut = ([(11, 5), (11.2, 5.5), (11, 6)], FERRY | {"duration": "00:06"})
    table = read(sites_csv(Depot=(0, 4.5)))
    trace = travel_times(table, roads=save(town_xml([short_cut]), "map.osm")).trace
    assert sentences(trace([[0, WEST, 0], [0, EAST, 0]])[1]) == []
    (notice,) = sentences(trace([[0, 3, EAST, WEST, 0]])[1])
    assert "a ferry that has no name on the map, for 'West', 'East'." in notice


def changes(read, roads, avoid):
    """Whether the trips by ferry, toll bridge and motorway take longer."""
    free, bound = (travel_times(read(ALL_KINDS), roads=roads, avoid=a) for a in (None, avoid))
    moves = [(0, 6), (WEST, EAST), (FIFTH, SIXTH)]
    return [bool(bound.seconds[move] > free.seconds[move] + 30) for move in moves]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "avoid"), list(enumerate(["ferry", "tolls", "Motorways"])))
def test_each_kind_can_be_avoided(read, roads, kind, avoid):
    assert changes(read, roads, avoid) == [i == kind for i in range(3)]


def test_a_map_avoids_all_at_once_and_a_server_says_that_it_cannot(read, busy_town, server):
    assert changes(read, busy_town, "ferries, toll,motorway") == [True] * 3
    with pytest.raises(ir.InputError, match=r"cannot avoid ferries and tolls.*one kind"):
        changes(read, server, ["tolls", "ferries"])


def test_the_drawn_route_avoids_what_the_times_avoid(read, roads):
    road_map, _ = travel_times(read(sites_csv()), roads=roads, avoid="tolls").trace([[WEST, EAST]])
    assert road_map.km([WEST, EAST]) > 4.8


@pytest.mark.parametrize("profile", ["car", "bike", "foot"])
def test_without_its_ferry_an_island_is_cut_off_and_not_moved(read, busy_town, profile):
    table = read(sites_csv(Inn=VILLAGE["Inn"]))
    (notice,) = sentences(
        travel_times(table, roads=busy_town, profile=profile, avoid="ferries").findings
    )
    assert notice.startswith("Cut off, with no way to or from the other sites: 'Inn'.")


def test_a_server_that_ignores_what_to_avoid_is_refused(read, server):
    with (
        stand_in(lambda path, _: passed_on(server, re.sub("&exclude=[a-z]+", "", path))) as (
            url,
            _,
        ),
        pytest.raises(ir.InputError, match=r"cannot avoid tolls.*ignores"),
    ):
        travel_times(read(sites_csv()), roads=url, avoid="tolls")


def test_what_to_avoid_may_be_spelled_in_several_ways():
    spellings = ["tolls,ferries", " Ferry toll", ["ferries", "toll,tolls"]]
    assert {Profile.read(None, each) for each in spellings} == {Profile("car", ("ferry", "toll"))}


def test_a_map_avoids_car_trains_and_tolls_for_cars_alone(town, read, save):
    train = ([(11, 5), (11, 6)], {"route": "shuttle_train", "motorcar": "yes", "duration": "00:01"})
    bridge = ([(10, 5), (10, 6)], {"highway": "primary", "toll:motorcar": "yes"})
    roads, table = save(town_xml([train, bridge]), "map.osm"), read(sites_csv())
    seconds = travel_times(table, roads=roads, avoid="ferries,tolls").seconds
    assert 4.8 / 25 * 3600 < seconds[WEST, EAST] < np.inf  # Round by the southern bridge.


def test_a_limit_on_km_is_kept_on_the_roads(roads):
    def lengths(**limits):
        fleet = [{"name": "Van", "days": "Mon-Fri", **limits}]
        result = ir.plan(sites_csv().encode(), fleet=fleet, roads=roads, iterations=500)
        assert not any(notice.is_caveat for notice in result.terms.findings)
        return result, [result.roads.km(route.path) for route in result.routes]

    most = 0.9 * max(lengths()[1])
    result, km = lengths(**{"max km": round(most, 3)})
    assert max(km) <= most
    for route, real in zip(result.routes, km, strict=True):
        planned = result.problem.distance[route.path[:-1], route.path[1:]].sum() / 1000
        assert planned == pytest.approx(real, abs=0.01)


def test_a_server_is_asked_for_distances_only_for_a_limit_and_may_lack_them(server):
    def only_times(path, _):
        return passed_on(server, path.replace("&annotations=distance", ""))

    with stand_in(only_times) as (url, log):
        for limits in ({}, {"max km": 50}):
            fleet = [{"name": "Van", "days": "Mon-Fri", **limits}]
            said = prepare(sites_csv().encode(), fleet=fleet, roads=url).terms.notices
            assert any("distance" in path for path, _ in log) == bool(limits)
            assert any("'max km' is kept by straight" in text for text in said) == bool(limits)
