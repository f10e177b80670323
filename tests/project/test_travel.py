"""Real travel times are kept in the project."""

import shutil
from itertools import pairwise

import numpy as np
import pytest

import ihrrp_jax as ir
from tests.planner.travel.roads.conftest import cache, shared_cache, town  # noqa: F401
from tests.planner.travel.roads.town import at
from tests.project.firm import MONDAY, create, customers, dates_of, day, rows_of

PLACES = {"Depot": (2, 1.5), "West": (11, 4.5), "East": (11, 6.5), "Mill": (4, 9.5)}


def town_sites(**more):
    return [
        {"name": name, "lat": at(*place)[0], "lon": at(*place)[1], "every": 7}
        for name, place in (PLACES | more).items()
    ]


def legs(plan):
    names = [node.name for node in plan.nodes]
    time = np.asarray(plan.problem.time)
    return {(a, b): time[i, j] for i, a in enumerate(names) for j, b in enumerate(names) if i != j}


@pytest.fixture
def on_roads(town, tmp_path):  # noqa: F811
    (tmp_path / "maps").mkdir()
    roads = shutil.copy(town, tmp_path / "maps/town.osm")
    return create(tmp_path / "town.ihrrp", town_sites(), roads=roads, until=day(13))


@pytest.mark.slow
def test_a_new_position_gets_the_times_that_a_plan_would_have(on_roads, town):  # noqa: F811
    on_roads.add("Pond", at(9, 2.5), every=7).accept()
    sites = town_sites(Pond=(9, 2.5))
    direct = ir.plan(sites, roads=town, first_day=MONDAY, iterations=10)
    plan = on_roads.plan()
    assert legs(plan) == legs(direct)
    assert plan.roads and not plan.terms.caveats


@pytest.mark.slow
def test_without_its_map_a_project_lacks_only_new_positions_and_drawn_roads(on_roads, tmp_path):
    before = legs(on_roads.plan())
    (other := tmp_path / "other machine").mkdir()
    project = ir.Project(shutil.move(tmp_path / "town.ihrrp", other), today=MONDAY, iterations=50)
    moved = shutil.move(tmp_path / "maps/town.osm", tmp_path / "elsewhere.osm")
    project.away("Ash", day(0)).accept()
    project.job("Leak", at(*PLACES["Mill"]), due=day(3)).accept()
    project.replan(fresh=True).accept()
    plan = project.plan()
    assert before.items() <= legs(plan).items()
    assert "straight" in " ".join(plan.terms.caveats)
    with pytest.raises(ir.InputError, match="'Pond' needs the map"):
        project.add("Pond", at(9, 2.5), every=7)
    shutil.copy(moved, other / "town.osm")
    project.add("Pond", at(9, 2.5), every=7).accept()
    assert dates_of(project, "Pond")


def test_a_matrix_is_read_once_and_a_site_that_it_lacks_is_named(tmp_path):
    sites = customers("weekly", "weekly", "weekly")
    names, minutes = [site["name"] for site in sites], np.arange(16).reshape(4, 4) + 20
    np.fill_diagonal(minutes, 0)
    rows = (",".join([name, *map(str, own)]) for name, own in zip(names, minutes, strict=True))
    (matrix := tmp_path / "times.csv").write_text("\n".join([",".join(["", *names]), *rows]))
    create(tmp_path / "firm.ihrrp", sites, matrix=matrix)
    matrix.unlink()
    project = ir.Project(tmp_path / "firm.ihrrp", today=MONDAY)
    project.update([sites[0], *sites[:1:-1]]).accept()  # One is gone, and the others change places.
    plan = project.plan()
    for route in (route for each in plan.days for route in each.routes):
        path = [names.index(plan.nodes[v].name) for v in route.path]
        assert route.driving_minutes == sum(minutes[a, b] for a, b in pairwise(path))
    assert {row["site"] for row in rows_of(project)} >= {"s1", "s2"}
    assert "'New'" in " ".join(project.add("New", "48.15,11.6", every=7).notices)
