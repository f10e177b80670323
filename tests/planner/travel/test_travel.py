"""Estimated travel times, and real ones from a file."""

import json

import numpy as np
import pytest

from ihrrp_jax.model.errors import InputError
from tests.planner.stages import sentences, travel_times

SITES = "name,lat,lon\nA,53.31,-6.21\nDepot,53.30,-6.20\nB,53.32,-6.23\n"
WANTED = [[0, 180, 330], [240, 0, np.inf], [360, 420, 0]]  # Depot, A, B.
LOCATIONS = [[-6.20, 53.30], [-6.21, 53.31], [-6.23, 53.32]]


def osrm_reply(order, *, has_waypoints=True):
    rows = np.array(WANTED)[np.ix_(order, order)].tolist()
    reply = {"code": "Ok", "durations": [[None if t == np.inf else t for t in r] for r in rows]}
    if has_waypoints:
        moved = [[LOCATIONS[v][0], LOCATIONS[v][1] + 0.001] for v in order]
        points = [{"hint": "", "distance": 111.2, "name": "Road", "location": at} for at in moved]
        reply |= {"sources": points, "destinations": points}
    return json.dumps(reply)


def test_the_estimate_is_a_great_circle_times_the_detour(read):
    table = read("name,lat,lon\ndepot,60,25\nnorth,60.1,25\neast,60,25.2")
    travel = travel_times(table, speed=60, detour=1.5)
    assert travel.seconds[0] == pytest.approx([0, 11.1195 * 90, 11.1195 * 90], rel=1e-4)
    assert travel.is_estimate


@pytest.mark.parametrize(
    "text",
    [
        ",A,Depot,B\nA,0,4,\nDepot,3,0,5.5\nB,7,6,0",
        "Times\n\nfrom/to;b;DEPOT;other;a\nother;1;1;0;1\na;null;4;1;\nb;-;6;1;7\ndepot;5,5;0;1;3",
        "seconds\tDepot\tA\tB\nDepot\t0\t180\t330\nA\t240\t0\tinf\nB\t360\t420\t0",
        '"Depot","A","B"\n"Depot",0,3,5.5\n"A",4,0,NA\n"B",6,7,0',
        ",Depot,A,B\nDepot,0,0:03,0:05:30\nA,4 min,0,x\nB,6,7,0",
        ",name,Depot,A,B\n,,min,min,min\n0,Depot,0,3,5.5\n1,Ａ,4,0,\n2,B,6,7,0",
        osrm_reply([1, 0, 2]),
        osrm_reply([2, 1, 0]),
        osrm_reply([1, 0, 2], has_waypoints=False),
    ],
)
def test_real_times_keep_their_direction(read, save, text):
    travel = travel_times(read(SITES), matrix=save(text, "times"))
    assert travel.seconds.tolist() == WANTED
    assert not travel.is_estimate


@pytest.mark.parametrize("has_waypoints", [True, False])
def test_a_depot_without_a_row(read, save, has_waypoints):
    table = read(SITES.replace("Depot,53.30,-6.20\n", ""), depot="53.30,-6.20")
    whole = save(osrm_reply([0, 1, 2], has_waypoints=has_waypoints), "whole")
    assert travel_times(table, matrix=whole).seconds.tolist() == WANTED
    travel = travel_times(table, matrix=save(osrm_reply([1, 2], has_waypoints=has_waypoints), "t"))
    assert travel.seconds[0] == pytest.approx(travel_times(table).seconds[0])
    assert (travel.seconds[2, 1], travel.is_estimate) == (420, True)


def test_a_row_left_out_does_not_shift_the_others(read, save):
    table = read(SITES.replace("A,53.31", "A,?"), skip_bad_rows=True)
    reply = save(osrm_reply([1, 0, 2], has_waypoints=False), "times")
    assert travel_times(table, matrix=reply).seconds.tolist() == [[0, 330], [360, 0]]


def test_seconds_taken_for_minutes_get_a_notice(read, save):
    matrix = save(",Depot,A,B\nDepot,0,180,330\nA,240,0,200\nB,360,420,0", "times")
    assert "matrix_unit='s'" in sentences(travel_times(read(SITES), matrix=matrix).findings)[0]
    assert not sentences(travel_times(read(SITES), matrix=matrix, matrix_unit="s").findings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",A,Depot\nA,0,4\nDepot,3,0", "first row lacks 'B'"),
        (",A,Depot,B\nA,0,4,1\nDepot,3,0,-5\nB,7,6,0", "line 3, column 'B' is '-5'"),
        (",A,Depot,B\nA,0,4,1\nDepot,3,0,5,5\nB,7,6,0", "line 3 has more cells"),
        (",A,Depot,B\nA,0,4,1\nDepot,3,0,5\nB,7", "line 4 has fewer cells"),
        ("0,1,2\n1,0,2\n2,1,0", "no row names the sites"),
        ('{"code": "TooBig", "message": "Too many table coordinates"}', "TooBig"),
        ('{"code": "Ok", "distances": [[0]]}', "annotations=duration"),
        ('{"code": "Ok", "durations": [[0, 1, 2]]}', "all pairs"),
        ('{"code": "Ok", "durations": [[0]]}', "3 rows"),
        (osrm_reply([0, 1]), "near 'B'"),
        (osrm_reply([0, 1, 2])[:-9], "not valid JSON"),
    ],
)
def test_refusals(read, save, text, message):
    with pytest.raises(InputError, match=message):
        travel_times(read(SITES), matrix=save(text, "times"))


def valhalla_reply(form):
    times = [[None if t == np.inf else t for t in row] for row in WANTED]
    km = [[t and t / 100 for t in row] for row in times]
    pairs = [
        [
            {"from_index": v, "to_index": u, "time": times[v][u], "distance": km[v][u]}
            for u in range(3)
        ]
        for v in range(3)
    ]
    places = [{"lat": lat, "lon": lon} for lon, lat in LOCATIONS]
    replies = {
        "verbose": {"sources_to_targets": pairs, "sources": places, "targets": places},
        "nested": {"sources_to_targets": pairs, "sources": [places], "targets": [places]},
        "concise": {"sources_to_targets": {"durations": times, "distances": km}},
    }
    return json.dumps(replies[form] | {"units": "kilometers"})


@pytest.mark.parametrize("form", ["verbose", "nested", "concise"])
def test_valhalla_s_reply_gives_times_and_distances(read, save, form):
    table = read("name,lat,lon\nDepot,53.30,-6.20\nA,53.31,-6.21\nB,53.32,-6.23\n")
    travel = travel_times(table, matrix=save(valhalla_reply(form), "times"))
    assert travel.seconds.tolist() == WANTED
    assert travel.trace([[0, 2, 1, 0]])[0].km([0, 2, 1, 0]) == pytest.approx(3.3 + 4.2 + 2.4)


def reply_with(durations, moved_to=LOCATIONS):
    """A reply for the depot, A and B, whose waypoints lie due north or south of them."""
    pairs = zip(moved_to, LOCATIONS, strict=True)
    points = [{"location": at, "distance": abs(at[1] - own[1]) * 111_195} for at, own in pairs]
    return json.dumps({"durations": durations, "sources": points, "destinations": points})


TIMES = [[0, 180, 330], [240, 0, 200], [360, 420, 0]]


def test_a_saved_reply_names_what_was_moved_far_or_is_cut_off(read, save):
    times = [[0, 180, None], [240, 0, None], [360, 420, 0]]
    reply = reply_with(times, [LOCATIONS[0], [-6.21, 53.314], LOCATIONS[2]])
    moved, cut_off = sentences(travel_times(read(SITES), matrix=save(reply, "times")).findings)
    assert "'A' 445 m" in moved and "other sites: 'B'." in cut_off


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (reply_with(TIMES, [*LOCATIONS[:2], [-6.23, 54.32]]), "off the map.*'B' 111.2 km"),
        (reply_with([[0, 180, 330], [240, 0, 0], [360, 420, 0]]), "0 from 'A' to 'B'"),
        (json.dumps({"durations": [[0] * 3] * 3}), "0 from 'Depot' to 'B'"),
        (reply_with([[0, 180, 330], [240, 0, -60], [360, 420, 0]]), "Give seconds"),
        ('{"error_code": 171, "error": "No suitable edges near location"}', "No suitable edges"),
    ],
)
def test_a_saved_reply_that_cannot_be_true_is_refused(read, save, reply, message):
    with pytest.raises(InputError, match=message):
        travel_times(read(SITES), matrix=save(reply, "times"))


def test_a_time_just_below_zero_is_zero_and_a_walk_between_sites_is_named(read, save):
    table = read("name,lat,lon\nDepot,53.30,-6.20\nA,53.31,-6.21\nB,53.315,-6.21\n")
    reply = json.dumps({"durations": [[-0.1, 180, 330], [240, 0, -0.1], [360, 9, 0]]})
    travel = travel_times(table, matrix=save(reply, "times"))
    assert travel.seconds[1].tolist() == [240, 0, 0]
    assert "0 from 'A' to 'B', which are 0.6 km apart" in sentences(travel.findings)[0]
