"""A small firm's tables, and what its project's own CSV says."""

import csv
import io
from datetime import date, timedelta

import numpy as np

from ihrrp_jax import Project
from ihrrp_jax.planner.outputs.rows import plan_csv

MONDAY = date(2030, 1, 7)
CREWS = [{"name": "Ash"}, {"name": "Birch"}]
DEPOT = {"name": "Depot", "lat": 48.14, "lon": 11.58}


def day(number):
    return MONDAY + timedelta(days=number)


def position(seed):
    return np.random.default_rng(seed).normal((48.14, 11.58), 0.03).round(5).tolist()


def customers(*periods, **shared):
    """Sites s0, s1, … with the ids K0, K1, …. A period may be a dictionary of cells."""
    return [DEPOT] + [
        {
            "id": f"K{i}",
            "name": f"s{i}",
            "lat": position(i)[0],
            "lon": position(i)[1],
            "service": 30,
        }
        | shared
        | (own if isinstance(own, dict) else {"every": own})
        for i, own in enumerate(periods)
    ]


def create(path, sites, **settings):
    usual = {"fleet": CREWS, "first_day": MONDAY, "until": day(41), "today": MONDAY}
    return Project.create(path, sites, **usual | {"iterations": 200} | settings)


def rows_of(project, **dates):
    text = plan_csv(project.plan(**{"first_day": MONDAY} | dates)).decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text)))


def calls(rows):
    """By site and date, the crew and the start."""
    return {(r["site"], date.fromisoformat(r["date"])): (r["crew"], r["start"]) for r in rows}


def days_of(project, site):
    return [(when - MONDAY).days for when in dates_of(project, site)]


def dates_of(project, site):
    return [when for name, when in calls(rows_of(project)) if name == site]
