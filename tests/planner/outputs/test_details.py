"""Addresses, phones, notes and chosen columns in the tables and the maps."""

import csv
import io
import json
from xml.etree.ElementTree import fromstring

import pytest
from openpyxl import load_workbook

from ihrrp_jax import plan
from ihrrp_jax.planner.outputs.maps import plan_geojson, plan_gpx
from ihrrp_jax.planner.outputs.rows import plan_csv
from ihrrp_jax.planner.outputs.xlsx import plan_xlsx

NOTE = "=1+1 <b>&\nRing"
CHOSEN = ["back", "Result", "=Floor", "geometry"]
SITES = [
    ["id", "name", "lat", "lon", "Address", "Tel.", "Remarks", "Key safe", *CHOSEN],
    ["", "Depot", 53.35, -6.28, "1 Yard Rd"],
    [
        "A1",
        "Quay",
        53.36,
        -6.27,
        "2 Quay St",
        "+353 1 234567",
        NOTE,
        "K4711",
        "b",
        "failed",
        "02",
        "g",
    ],
    ["A2", "Mill", 53.34, -6.26, "", "01 7654321", "", "K4712"],
]
HEADERS = ["id", "address", "phone", "notes", "site_back", "site_Result", "=Floor", "geometry"]
SETTINGS = {"every": 7, "first_day": "2030-03-04", "iterations": 20, "show": CHOSEN}


@pytest.fixture(scope="module")
def planned():
    return plan(SITES, **SETTINGS)


@pytest.mark.parametrize("write", [plan_csv, plan_gpx, plan_geojson])
def test_other_columns_stay_out(planned, write):
    assert b"K471" not in write(planned)


def test_csv(planned):
    header, *rows = csv.reader(io.StringIO(plan_csv(planned).decode("utf-8-sig")))
    assert header[-9:] == ["back", *HEADERS[:6], "'=Floor", "geometry"]
    cells = ["2 Quay St", "'+353 1 234567", f"'{NOTE}", "b", "failed", "02", "g"]
    assert {row[-8]: row[-7:] for row in rows} == {"A1": cells, "A2": ["", "01 7654321", *[""] * 5]}


def test_workbook(planned):
    header, *rows = load_workbook(io.BytesIO(plan_xlsx(planned)))["Stops"].rows
    row = next(row[-8:] for row in rows if row[-8].value == "A1")
    assert [cell.value for cell in header[-8:]] == HEADERS
    assert [cell.value for cell in row] == [SITES[2][0], *SITES[2][4:7], *SITES[2][8:]]
    assert {cell.data_type for cell in (*header, *row)} == {"s"}


def test_gpx(planned):
    root = fromstring(plan_gpx(planned))
    for tag in ("wpt", "rtept"):
        points = {own[0].text: own for own in root.iterfind(f".//{{*}}{tag}")}
        assert [own.tag.split("}")[1] for own in points["Quay"]] == ["name", "cmt", "desc"]
        assert "Phone: +353 1 234567\nNotes: =1+1 <b>& Ring\nback: b" in points["Quay"][2].text
        assert points["Depot"][1].text == "Address: 1 Yard Rd"


def test_geojson(planned):
    features = json.loads(plan_geojson(planned))["features"]
    own = next(f["properties"] for f in features if f["properties"]["name"] == "Quay")
    assert (own["kind"], own["notes"], own["geometry"]) == ("site", NOTE, "g")


@pytest.mark.parametrize(
    ("role", "first_day"), [("visits", "2030-03-11"), ("current", "2030-03-04")]
)
def test_the_csv_serves_as_a_log_and_as_a_rota(planned, tmp_path, role, first_day):
    (path := tmp_path / "plan.csv").write_bytes(plan_csv(planned))
    again = plan(SITES, **SETTINGS | {role: path, "first_day": first_day, "today": first_day})
    assert not [notice for notice in again.terms.notices if "not counted" in notice]
    assert again.comparison if role == "current" else all(site.last_visit for site in again.sites)
