"""A small firm's tables, and what its project's own CSV says."""

import csv
import io
import sqlite3
import uuid
from contextlib import closing
from datetime import date, timedelta

import numpy as np

from ihrrp_jax import Project
from ihrrp_jax.planner.outputs.rows import plan_csv
from ihrrp_jax.project.records import Tick
from ihrrp_jax.project.typed import site_named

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


def tick(project, site, when, crew, outcome="done", reason="", note=""):
    """Report a visit as a crew's phone would."""
    number = site_named(project._state, site).number
    project._opened.book.add(
        [Tick(uuid.uuid4().hex, number, when, outcome, 600, crew, reason, note)]
    )


def log_of(project):
    """By site and date, the outcome, the crew, the reason and the note."""
    state = project._state
    return {
        (state.places[own.site].name, own.date): (own.outcome, own.crew, own.reason, own.note)
        for own in state.visits.values()
    }


def num_ticks(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("SELECT count(*) FROM ticks").fetchone()[0]
