"""Public timetables and maps, each compared row by row with a plain reading of the file."""

import csv
import json
import re
from datetime import date, datetime, time, timedelta

import pytest
from opening_hours import OpeningHours
from pyproj import Transformer

import ihrrp_jax as ir
from ihrrp_jax.planner.cells.osm_hours import spans_by_date

MONDAY = date(2027, 1, 4)
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri"]


def rows_of(path):
    with path.open(encoding="cp1252", newline="") as file:
        return list(csv.DictReader(file))


def seconds(text):
    hours, minutes = re.split("[:.]", text)[:2]
    return int(hours) * 3600 + int(minutes) * 60


def degrees(crs, x, y):
    return Transformer.from_crs(crs, 4326).transform(float(x), float(y))


def assert_is(site, position, period, day, ends, weeks):
    """`weeks` are those of its visits among the four from `MONDAY`, from 1."""
    weekday = DAYS.index(day[:3])
    span = site.hours[weekday][0] if site.hours else (site.opens, site.closes)
    days = site.days or tuple(d for d, spans in enumerate(site.hours) if spans)
    assert site.position == pytest.approx(position, abs=1e-6)
    assert (site.every_days, days, span) == (period, (weekday,), tuple(map(seconds, ends)))
    turns, found = site.turns, [1, 2, 3, 4]
    if turns:
        own = turns.days(days, turns.week_of(MONDAY))
        found = [w + 1 for w in range(4) if w % turns.length * 7 + weekday in own]
    assert found == weeks, site.name


def every_other_week(first):
    return [2, 4] if (date.fromisoformat(first) - MONDAY).days // 7 % 2 else [1, 3]


@pytest.mark.slow
def test_north_somerset(shared):
    path = shared / "data/sites/north_somerset.csv"
    with pytest.raises(ir.InputError, match="every_unit"):
        ir.read_sites(path, crs="EPSG:27700")
    table = ir.read_sites(path, crs="EPSG:27700", every_unit="weeks")
    for site, row in zip(table.sites, rows_of(path), strict=True):
        position, ends = degrees(27700, row["X"], row["Y"]), (row["Start"], row["End"])
        assert_is(site, position, 14, row["Day"], ends, every_other_week(row["Date"]))


def test_hillingdon(shared):
    path = shared / "data/sites/hillingdon.csv"
    table = ir.read_sites(path)
    for site, row in zip(table.sites, rows_of(path), strict=True):
        position, ends = (
            (float(row["geoy"]), float(row["geox"])),
            (row["arrival"], row["departure"]),
        )
        assert_is(site, position, 14, row["day"], ends, every_other_week(row["start"]))
        assert site.name.startswith(row["stop"])
    assert any("lost its minus sign" in notice for notice in table.reading.notices)


@pytest.mark.slow
def test_cambridgeshire(shared):
    path = shared / "data/sites/cambridgeshire.csv"
    for site, row in zip(ir.read_sites(path, crs=27700).sites, rows_of(path), strict=True):
        position, ends = (
            degrees(27700, row["Easting"], row["Northing"]),
            (row["Arrive"], row["Depart"]),
        )
        weeks = list(map(int, re.findall(r"\d", row["B"])))
        assert_is(site, position, 14 if "twice" in row["Freq"] else 28, row["Day"], ends, weeks)
        assert site.service_seconds == seconds(row["stop duration"])


def test_angus(shared):
    path = shared / "data/sites/angus.geojson"
    features = json.loads(path.read_bytes())["features"]
    for site, feature in zip(ir.read_sites(path).sites, features, strict=True):
        row, position = feature["properties"], degrees(3857, *feature["geometry"]["coordinates"])
        ends, weeks = (row["time_arrive"], row["time_depart"]), [row["week"], row["week"] + 2]
        assert_is(site, position, 14, row["day"], ends, weeks)
        assert site.name.startswith(row["location"].strip())


def test_midlothian(shared):
    path = shared / "data/sites/midlothian.kml"
    folders = path.read_text("utf-8").split("<Folder>")[1:]
    marks = [
        (head, mark) for head, *own in (f.split("<Placemark>") for f in folders) for mark in own
    ]
    for site, (folder, mark) in zip(ir.read_sites(path).sites, marks, strict=True):
        lon, lat = map(float, re.search(r"<coordinates>\s*(.*),(.*),", mark).groups())
        day = re.search("|".join(f"{day}\\w*day" for day in DAYS), mark)[0]
        ends = re.search(r"(\d+[:.]\d\d) ?[-–] ?(\d+[:.]\d\d)", mark).groups()
        week = re.search(r"Week ?(\d)", mark) or (
            day in folder and re.search(r"Week (\d) \w", folder)
        )
        weeks = [int(week[1]), int(week[1]) + 2] if week else [1, 2, 3, 4]
        assert_is(site, (lat, lon), 14 if week else 7, day, ends, weeks)


@pytest.mark.parametrize("town", ["monaco", "liechtenstein", "helsinki"])
def test_no_hours_that_were_read_lie_outside_those_of_the_map(shared, town):
    path = shared / f"data/roads/{town}-pois.csv"
    table = ir.read_sites(path, every=7)
    with path.open(encoding="utf-8", newline="") as file:
        tags = [row["opening_hours"] for row in csv.DictReader(file)]
    tagged = [(site, tags[site.row]) for site in table.sites if tags[site.row]]
    unread = [site for site, _ in tagged if (site.hours, site.opens, site.days) == (None,) * 3]
    assert len(unread) <= 0.05 * len(tagged)
    assert all(repr(site.name) in table.reading.caveats[0] for site in unread)
    checked = 0
    for site, tag in tagged:
        if site.hours and (rules := _rules_of(tag)):
            dated = site.contract.hours
            by_date = spans_by_date(dated.rules, MONDAY, 364) if dated else site.hours * 52
            for day in range(0, 364, 5):
                midnight = datetime.combine(MONDAY + timedelta(days=day), time())
                for span in by_date[day]:
                    opens, closes = (midnight + timedelta(seconds=end) for end in span)
                    assert {str(state) for *_, state, _ in rules.intervals(opens, closes)} == {
                        "open"
                    }, tag
                    checked += 1
    assert checked > 20 * len(tagged)


def _rules_of(tag):
    try:
        return OpeningHours(tag)
    except Exception:
        return None
