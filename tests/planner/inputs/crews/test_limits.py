"""A crew's `max stops`, `max driving` and `max km`, from the table to the plan and its reasons."""

import json

import pytest

from ihrrp_jax import InputError, plan
from ihrrp_jax.planner.notices import Caveat
from ihrrp_jax.planner.plan.sites import Cause
from tests.planner.inputs.crews.conftest import TOWN

# A kilometre is a minute.
SEARCH = {"first_day": "2027-01-04", "iterations": 1000, "speed": 60, "detour": 1}
CROSS = "name,x,y,every\nDepot,0,0,\nN,0,10,7\nE,10,0,7\nS,0,-10,7\nW,-10,0,7\n"


@pytest.mark.parametrize(
    ("header", "cell", "limits"),
    [
        ("max stops", "12", {"max_stops": 12}),
        ("Max. Stopps pro Tour", "12 Stopps", {"max_stops": 12}),
        ("MaxOrderCount", "12.0", {"max_stops": 12}),
        ("Jobs per day", "8", {"max_stops": 8}),
        ("Máximo de paradas", "8", {"max_stops": 8}),
        ("最大訪問数", "8件", {"max_stops": 8}),
        ("max stops", "unlimited", {}),
        ("max driving", "30 min", {"max_driving": 1800}),
        ("Max driving hours per day", "4.5", {"max_driving": 16200}),
        ("Max drive time (min)", "20", {"max_driving": 1200}),
        ("Max. Lenkzeit", "4:30", {"max_driving": 16200}),
        ("Temps de conduite max", "3h", {"max_driving": 10800}),
        ("max km", "120", {"max_distance": 120_000}),
        ("Max km per day", "80.5 km", {"max_distance": 80_500}),
        ("max km", "50 mi", {"max_distance": 80_467}),
        ("max km", "1.20E+02", {"max_distance": 120_000}),
        ("Daily mileage limit", "50", {"max_distance": 80_467}),
        ("Max distance (miles)", "50", {"max_distance": 80_467}),
        ("Max distance in m", "90000", {"max_distance": 90_000}),
        ("Distanza massima", "90", {"max_distance": 90_000}),
    ],
)
def test_usual_headers_and_units_are_read(pose, header, cell, limits):
    posed = pose(crew_table=f"name,{header}\nVan,{cell}\n")
    assert posed.roster.crews[0].limits == limits
    assert (posed.problem.distance is not None) == ("max_distance" in limits)
    assert not any(notice.is_caveat for notice in posed.terms.findings)


@pytest.mark.parametrize(
    ("header", "cell"),
    [("max stops", "0"), ("max stops", "2.5"), ("max driving", "far"), ("max km", "75 m")],
)
def test_a_limit_that_makes_no_sense_is_refused(pose, header, cell):
    with pytest.raises(InputError, match=f"'{header}' is '{cell}'"):
        pose(crew_table=f"name,{header}\nVan,{cell}\n")


def test_the_account_names_the_limits(pose):
    posed = pose(crew_table="name,max stops,max driving,max km\nVan,2,30 min,50 mi\n")
    assert "2 stops and 30 min of driving and 80.5 km on a route" in posed.account["crew 1"]


@pytest.mark.parametrize("has_distances", [False, True])
def test_a_matrix_gives_its_own_distances_or_a_caveat(pose, save, has_distances):
    cells = [[600 * (v != u) for u in range(4)] for v in range(4)]
    reply = {"durations": cells} | ({"distances": cells} if has_distances else {})
    posed = pose(TOWN, "name,max km\nVan,9\n", matrix=save(json.dumps(reply), "reply.json"))
    assert (posed.problem.distance.tolist() == cells) == has_distances
    assert any(n.code is Caveat.ESTIMATED_KM for n in posed.terms.findings) != has_distances


def planned(save, limits, sites=CROSS):
    return plan(save(sites), fleet=[{"name": "Van", "days": "Mon-Fri", **limits}], **SEARCH)


@pytest.mark.parametrize("limits", [{"max stops": 2}, {"max driving": "35 min"}, {"max km": 35}])
def test_a_limit_splits_the_route(save, limits):
    result = planned(save, limits)
    assert not result.troubled_sites
    assert {len(route.stops) for route in result.routes} == {2}
    assert not any(notice.is_caveat for notice in result.terms.findings)


@pytest.mark.parametrize(
    ("limits", "named"),
    [
        ({"max driving": "35 min", "max km": 99}, "'Van', 35 min of driving on a route"),
        ({"max stops": 3, "max km": 35}, "'Van', 35 km on a route"),
        ({"max driving": "35 min", "max km": 35}, "'Van', 35 min of driving and 35 km on a route"),
    ],
)
def test_a_site_beyond_a_limit_names_it(save, limits, named):
    (site,) = planned(save, limits, f"{CROSS}Far,20,0,7\n").troubled_sites
    assert (site.name, site.reason.cause) == ("Far", Cause.LIMIT)
    assert named in site.reason.text


def test_sites_without_room_name_the_limit_and_ask_for_enough_crews(save):
    result = planned(save, {"max stops": 1}, CROSS.replace(",7", ",1"))
    assert result.troubled_sites
    for site in result.troubled_sites:
        assert site.reason.cause is Cause.NO_ROOM
        assert "raise the limit of 'Van', 1 stop on a route" in site.reason.text
    assert sum(number for number, _ in result.more_crews) == 3


def test_the_shared_case_keeps_both_limits(shared):
    cases = shared / "cases" / "contracts"
    result = plan(cases / "limits.csv", fleet=cases / "limits_crews.csv", iterations=1000)
    assert not result.troubled_sites
    assert all(len(r.stops) <= 2 and r.driving_minutes <= 30 for r in result.routes)
