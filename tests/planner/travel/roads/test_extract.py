"""Plans on the roads of a map file."""

import json
import sys
from datetime import date
from itertools import pairwise

import gpxpy
import numpy as np
import pytest
from matplotlib.path import Path

import ihrrp_jax as ir
from ihrrp_jax.planner.formats import map_sources
from ihrrp_jax.planner.outputs.maps import plan_geojson, plan_gpx
from ihrrp_jax.planner.outputs.page.render import plan_html
from ihrrp_jax.planner.outputs.rows import plan_csv
from ihrrp_jax.planner.travel.roads import extract, graph, table_pages
from ihrrp_jax.planner.travel.roads.extract import Extract
from ihrrp_jax.planner.travel.roads.profile import Profile
from tests.planner.outputs.test_page import browser, opened  # noqa: F401
from tests.planner.stages import sentences, travel_times
from tests.planner.travel.roads.town import at, sites_csv, town_xml

WEST, EAST = 1, 2
BRIDGE = at(0, 6)


@pytest.fixture
def plan(town, save):
    return ir.plan(save(sites_csv()), roads=town, first_day=date(2027, 1, 4), iterations=200)


def test_a_car_takes_the_bridge_and_a_walker_the_footbridge(town, read):
    by_car, on_foot = (
        travel_times(read(sites_csv()), roads=town, profile=p) for p in ("car", "foot")
    )
    assert by_car.seconds[WEST, EAST] > 4.8 / 25 * 3600  # 4.9 km of streets at 25 km/h.
    assert on_foot.seconds[WEST, EAST] == pytest.approx(0.286 / 5 * 3600, rel=0.02)
    assert not by_car.findings and not by_car.is_estimate


@pytest.mark.parametrize("python", [sys.executable, "no such program"], ids=["shared", "alone"])
def test_pages_and_a_second_process_change_no_time(town, read, monkeypatch, python):
    table = read(sites_csv(Hut=(8, 2.5), Village=(3, 23.5), Barn=(5, 7.5)))
    whole = travel_times(table, roads=town).seconds
    monkeypatch.setattr(extract, "_PAGE_SIZE", 2)
    monkeypatch.setattr(sys, "executable", python)
    asked, page_of = [], table_pages.page_of
    monkeypatch.setattr(table_pages, "page_of", lambda *task: asked.append(1) or page_of(*task))
    assert travel_times(table, roads=town).seconds.tolist() == whole.tolist()
    assert len(asked) == (16 if python == "no such program" else 8)


def test_every_leg_is_osrm_s_own(town, plan):
    router = Extract(town, Profile(), print)
    (route,) = plan.routes
    for move in pairwise(route.path):
        ends = np.array([(plan.nodes[v].lat, plan.nodes[v].lon) for v in move])
        own = router.route(ends)["routes"][0]
        assert plan.problem.time[move] - plan.nodes[move[0]].service == np.ceil(own["duration"])
        assert plan.roads.legs[move].metres == pytest.approx(own["distance"], abs=1)
        assert plan.roads.line(*move)[[0, -1]] == pytest.approx(ends, abs=1e-5)


def test_the_files_follow_the_roads(plan):
    line = json.loads(plan_geojson(plan))["features"][-1]
    assert list(BRIDGE[::-1]) in line["geometry"]["coordinates"]
    assert line["properties"]["driving_km"] == pytest.approx(plan.driving_km, abs=0.01)
    document = gpxpy.parse(plan_gpx(plan).decode())
    assert [point.name for point in document.routes[0].points] == [
        plan.nodes[v].name for v in plan.routes[0].path
    ]
    assert document.length_2d() / 1000 == pytest.approx(plan.driving_km, rel=0.01)
    header, first, *_ = plan_csv(plan).decode().splitlines()
    assert header.endswith(",drive_km,attribution") and float(first.split(",")[-2]) > 1
    assert first.endswith("OpenStreetMap contributors")
    axes = ir.plot_map(plan.problem, plan.rota, roads=plan.roads)
    drawn = np.concatenate(
        [path.vertices for each in axes.collections[-4:] for path in each.get_paths()]
    )
    assert BRIDGE[0] in drawn[:, 1] and "OpenStreetMap" in axes.texts[0].get_text()
    assert "OpenStreetMap" in ir.plot_map(plan.problem, plan.rota).texts[0].get_text()


def test_the_water_is_where_the_map_has_it(plan):
    def is_wet(kind, row, column):
        return any(Path(ring).contains_point(at(row, column)) for ring in plan.roads.streets[kind])

    assert [is_wet("sea", -2, 5), is_wet("sea", 1, 5)] == [True, False]
    assert [is_wet("lake", 9.5, 1.5), is_wet("lake", 8.5, 1.5)] == [True, False]
    assert {"river", "street", "main road"} < set(plan.roads.streets)


@pytest.mark.slow
def test_the_page_draws_streets_offline_and_gives_credit(plan, opened):  # noqa: F811
    page = opened(plan)
    assert "© OpenStreetMap contributors" in page.inner_text("figcaption")
    assert " km" in page.inner_text("#sheet .route p") and "Distance" in page.inner_text(".figures")
    page.wait_for_function(
        """() => {
            const canvas = document.querySelector("#map canvas"), { width, height } = canvas;
            const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
            return data.filter(Boolean).length > 20000;
        }"""
    )
    assert b"estimate" not in plan_html(plan).partition(b"<body>")[2].partition(b"<script")[0]


def test_a_site_far_from_a_road_or_cut_off_is_named(town, save):
    plan = ir.plan(
        save(sites_csv(Hut=(13, 2), Village=(3, 23.5))), roads=town, iterations=200, holidays="none"
    )
    moved, cut_off = plan.terms.notices
    assert "'Hut' 445 m" in moved and "'Village'" not in moved
    assert cut_off.startswith("Cut off, with no way to or from the other sites: 'Village'.")
    assert [(site.name, site.reason.cause) for site in plan.troubled_sites] == [
        ("Village", "unreachable")
    ]


def test_a_site_off_the_map_stops_the_run(town, read):
    with pytest.raises(ir.InputError, match=r"off the map.*'Farm' 6\.4 km.*allow_far=True"):
        travel_times(read(sites_csv(Farm=(40, 2))), roads=town)
    travel = travel_times(read(sites_csv(Farm=(40, 2)), allow_far=True), roads=town)
    assert "'Farm' 6.4 km" in sentences(travel.findings)[0]
    with pytest.raises(ir.InputError, match="off the map"):
        travel_times(read(sites_csv().replace("lat,lon", "lon,lat"), allow_far=True), roads=town)


def builds(path, profile="car"):
    reports = []
    graph.graph_folder(path, Profile(profile), reports.append)
    return any(report.notice for report in reports)


@pytest.mark.slow
def test_a_graph_is_kept_by_content_and_profile_and_only_if_whole(town, save, cache, tmp_path):
    folder = cache(tmp_path / "cache") / "roads"
    assert [builds(town), builds(town), builds(save(town_xml(), "copy"))] == [True, False, False]
    (first,) = folder.iterdir()
    assert builds(town, "bike") and builds(save(town_xml().replace("primary", "trunk"), "copy"))
    (first / "map.osrm.hsgr").write_bytes(b"cut short")
    assert [builds(town), builds(town)] == [True, False]


@pytest.mark.parametrize("stop", [KeyboardInterrupt, InterruptedError])
def test_an_interrupted_build_leaves_nothing(town, cache, tmp_path, stop):
    def interrupt(report):
        if report.fraction > 0.4:
            raise stop

    folder = cache(tmp_path / "cache") / "roads"
    with pytest.raises(stop):
        graph.graph_folder(town, Profile(), interrupt)
    assert not list(folder.iterdir())


def test_it_works_where_no_cache_can_be_written(town, read, save, cache):
    cache(save("", "a file"))
    assert np.isfinite(travel_times(read(sites_csv()), roads=town).seconds).all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,lat,lon", "no extract of OpenStreetMap"),
        (b"\0\0\0\x0d\n\tOSMHeader\x18\x7f", "OSRM cannot read it"),
        (town_xml()[:5000], "OSRM cannot read it"),
        (town_xml().replace("highway", "barrier"), "no way for profile='car'"),
    ],
    ids=["table", "header", "cut short", "no roads"],
)
def test_a_bad_map_is_refused(town, read, save, content, message):
    with pytest.raises(ir.InputError, match=message):
        travel_times(read(sites_csv()), roads=save(content, "map.osm.pbf"))


@pytest.mark.parametrize(
    ("minor", "message"), [(11, "python3.12 -m venv"), (12, r"roads': run pip")]
)
def test_without_the_extra_it_says_what_to_do(read, save, monkeypatch, minor, message):
    version = type("Version", (tuple,), {"minor": minor})((3, minor))
    monkeypatch.setattr(map_sources, "find_spec", lambda _: None)
    monkeypatch.setattr(map_sources, "sys", type("System", (), {"version_info": version}))
    with pytest.raises(ir.InputError, match=message):
        travel_times(read(sites_csv()), roads=save(town_xml(), "town.osm"))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x,y\n1,2\n3,4", {"roads": "town.osm"}, "Name their map grid"),
        (sites_csv(), {"roads": "town.osm", "matrix": "times.csv"}, "not both"),
        (sites_csv(), {"roads": "town.osm", "profile": "van"}, "one of car, bike, foot"),
        (sites_csv(), {"profile": "bike"}, "needs roads"),
        (sites_csv(), {"avoid": "tolls"}, "needs roads"),
        (sites_csv(), {"roads": "town.osm", "avoid": "tolls,hills"}, "'hills'. Give any of"),
        (sites_csv(), {"roads": "town.osm", "avoid": "toll", "profile": "bike"}, "only ferries"),
        (sites_csv(), {"roads": "localhost:5000"}, "begins with http://"),
    ],
)
def test_options_that_do_not_fit_are_refused(read, text, options, message):
    with pytest.raises(ir.InputError, match=message):
        travel_times(read(text), **options)
