"""Small tables of sites, and what a plan's own CSV says of them."""

import csv
import io
from datetime import date, timedelta

import numpy as np

from ihrrp_jax.planner.outputs.rows import plan_csv

MONDAY = date(2027, 1, 4)


def day(number):
    return MONDAY + timedelta(days=number)


def town(header, *rows, first=0):
    """Sites s0, s1, … with these further cells. Each name has its own fixed position."""
    lines = [f"name,lat,lon,{header}", "Depot,48.14,11.58"]
    for i, row in enumerate(rows, start=first):
        lat, lon = np.random.default_rng(i).normal((48.14, 11.58), 0.03)
        lines.append(f"s{i},{lat:.5f},{lon:.5f},{row}")
    return "\n".join(lines)


def rows_of(plan):
    return list(csv.DictReader(io.StringIO(plan_csv(plan).decode("utf-8-sig"))))


def visit_days(plan):
    """By site, the days of its rows, counted from `MONDAY`."""
    days = {site.name: [] for site in plan.sites}
    for row in rows_of(plan):
        days.get(row["site"], []).append((date.fromisoformat(row["date"]) - MONDAY).days)
    return days


def slots(plan):
    """By site, its days in the first eight weeks of the cycle, counted from `MONDAY`, and crews."""
    found, start = {}, (plan.first_day - MONDAY).days
    for number in range(56):
        for route in plan.cycle[(number - start) % len(plan.cycle)].routes:
            for stop in route.stops:
                found.setdefault(plan.nodes[stop.node].name, []).append((number, route.crew))
    return found
