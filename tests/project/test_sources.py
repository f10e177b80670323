"""A project takes all that `plan` takes, and needs none of it again."""

import json
from pathlib import Path

import openpyxl
import pytest

import ihrrp_jax as ir
from ihrrp_jax.planner.outputs.rows import plan_csv
from tests.project.firm import MONDAY, calls, create, customers, dates_of, day, rows_of

SITES = customers("weekly", "weekly", "2 weeks")
RELEASED = Path(__file__).parents[1] / "release/files"


def workbook(folder):
    book = openpyxl.Workbook()
    book.active.title = "Customers"
    book.active.append(headers := list(SITES[1]))
    for site in SITES:
        book.active.append([site.get(header) for header in headers])
    crews = book.create_sheet("Crews")
    for row in (["name", "days"], ["Elm", "Mon-Fri"], ["Oak", "Mon-Fri"]):
        crews.append(row)
    book.save(folder / "firm.xlsx")
    return folder / "firm.xlsx", {"fleet": None}, "Elm", "48.15,11.6"


def layer(folder):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [site["lon"], site["lat"]]},
            "properties": {k: v for k, v in site.items() if k not in ("lat", "lon")},
        }
        for site in SITES
    ]
    path = folder / "firm.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path, {}, "Ash", "48.15,11.6"


def plane(folder):
    (path := folder / "firm.csv").write_text(
        "name;x;y;every\nDepot;0;0;\ns0;1500,5;2000;7\ns1;-3000;100;7\ns2;0;4000;14\n"
    )
    return path, {"plane_unit": "m", "fleet": None, "crews": 2}, "Crew 1", "1000,1000"


@pytest.mark.parametrize("source", [workbook, layer, plane])
def test_any_table_can_be_changed_once_its_file_is_gone(source, tmp_path):
    table, settings, crew, position = source(tmp_path)
    create(tmp_path / "firm.ihrrp", table, **settings)
    table.unlink()
    project = ir.Project(tmp_path / "firm.ihrrp", today=MONDAY)
    project.away(crew, f"{day(0)}..{day(6)}").accept()
    project.edit("s2", {"every": "weekly", "days": "Thu"}).accept()
    assert project.offer(position)[0].driving_minutes < 20
    job = project.job("Leak", position, due=day(2))
    job.accept()
    assert job.driving_minutes < 20
    assert dates_of(project, "Leak")[0] <= day(2)
    assert dates_of(project, "s2") == [day(3 + 7 * week) for week in range(6)]
    assert crew not in {
        own for (_, when), (own, _) in calls(rows_of(project)).items() if when < day(7)
    }


def test_a_project_takes_over_a_plan_of_an_earlier_release(tmp_path):
    sites, stored = RELEASED / "v2-plan.sites.csv", RELEASED / "v2-plan.schedule.json"
    settings = {"fleet": RELEASED / "v2-plan.crews.csv", "skip_bad_rows": True, "keep": stored}
    settings |= {"until": "2030-02-03", "closed": "2030-01-28", "months": "4-weeks"}
    plan = ir.plan(sites, first_day=day(7), iterations=0, **settings)
    project = create(tmp_path / "firm.ihrrp", sites, first_day=day(7), iterations=0, **settings)
    assert plan_csv(project.plan()).splitlines()[1:] == plan_csv(plan).splitlines()[1:]


def test_the_current_routes_can_be_a_project_s_start(tmp_path):
    current = [{"site": name, "date": day(3), "crew": "Birch"} for name in ("s1", "s0")]
    project = create(tmp_path / "firm.ihrrp", SITES[:3], current=current, iterations=0)
    assert dates_of(project, "s0")[:2] == dates_of(project, "s1")[:2] == [day(3), day(10)]
