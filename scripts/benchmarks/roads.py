"""Plans on real roads: against OSRM, against opening hours, and against straight lines.

Beside each TOWN.osm.pbf lies TOWN-pois.csv, with name, lat, lon and opening_hours.
"""

import argparse
import csv
import math
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import osrm
from opening_hours import OpeningHours, State

import ihrrp_jax as ir
from benchmarks.runs import print_table
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.travel.roads import table_pages
from ihrrp_jax.planner.travel.roads.graph import GRAPH, graph_folder
from ihrrp_jax.planner.travel.roads.profile import Profile

_FIRST_DAY = date(2027, 1, 4)
_SERVICE, _SHIFT = 10 * 60, 8 * 3600
_SITES_PER_CREW = 150


def engine_of(extract: Path) -> Any:
    """OSRM itself, on the graph that the package has built."""
    return table_pages.engine_of(str(graph_folder(extract, Profile(), lambda _: None) / GRAPH))


def _own_seconds(engine: Any, plan: Plan, path: list[int]) -> list[float]:
    """The route service's time for each leg, which owes nothing to the table."""
    stops = [(plan.nodes[v].lon, plan.nodes[v].lat) for v in path]
    reply = engine.Route(osrm.RouteParameters(coordinates=stops, continue_straight=False))
    return [leg["duration"] for leg in reply["routes"][0]["legs"]]


def _on_roads(engine: Any, plan: Plan) -> tuple[float, int]:
    """The minutes of driving in a week by OSRM's times, and how many routes then overrun."""
    driving, overruns = 0.0, 0
    for route in plan.routes:
        seconds = sum(_own_seconds(engine, plan, route.path))
        driving += seconds / 60 * 7 / len(plan.days)
        overruns += seconds + 60 * (route.service_minutes + route.waiting_minutes) > _SHIFT
    return driving, overruns


def _visits_when_closed(plan: Plan, tags: dict[int, str]) -> tuple[int, int]:
    """How many visits the library can judge, and how many of them it finds closed at any time."""
    verdicts = []
    for day in plan.days:
        midnight = datetime.combine(day.date, time())
        for stop in (stop for route in day.routes for stop in route.stops if stop.node in tags):
            try:
                rules = OpeningHours(tags[stop.node])
            except Exception:
                continue
            span = (midnight + timedelta(minutes=end) for end in (stop.start, stop.departure))
            verdicts.append(any(state != State.OPEN for _, _, state, _ in rules.intervals(*span)))
    return len(verdicts), sum(verdicts)


def _rows(extract: Path, seconds: float) -> tuple[list[object], list[object]]:
    town = extract.name.partition(".")[0]
    path, engine = extract.with_name(f"{town}-pois.csv"), engine_of(extract)
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    reading = {"every": 7, "service": _SERVICE / 60, "depot": f"{rows[0]['lat']},{rows[0]['lon']}"}
    options = {"first_day": _FIRST_DAY, "time_limit": seconds}
    options["crews"] = math.ceil(len(rows) / _SITES_PER_CREW)
    table = ir.read_sites(path, **reading)
    plan = ir.plan(table, roads=extract, **options)
    errors = [
        abs(plan.problem.time[move] - plan.nodes[move[0]].service - own)
        for route in plan.routes
        for move, own in zip(
            pairwise(route.path), _own_seconds(engine, plan, route.path), strict=True
        )
    ]
    tagged = {v: s for v, s in enumerate(table.sites, start=1) if rows[s.row]["opening_hours"]}
    read = {v: s for v, s in tagged.items() if (s.hours, s.opens, s.days) != (None,) * 3}
    judged, closed = _visits_when_closed(
        plan, {v: rows[s.row]["opening_hours"] for v, s in read.items()}
    )
    checks = [town, len(rows), len(plan.troubled_sites), len(errors), f"{max(errors):.1f}"]
    checks += [
        f"{_on_roads(engine, plan)[1]} of {len(plan.routes)}",
        f"{len(read)} of {len(tagged)}",
    ]

    # Without hours, so that a plan timed again differs in its driving alone.
    table = ir.read_sites(path, columns={"hours": ""}, **reading)
    cut_off = {s.name for s in plan.troubled_sites if s.reason.cause == "unreachable"}
    table = replace(table, sites=[site for site in table.sites if site.name not in cut_off])
    straight, real = ir.plan(table, **options), ir.plan(table, roads=extract, **options)
    (before, overruns), (after, still) = (_on_roads(engine, each) for each in (straight, real))
    saving = [town, f"{before:.0f}", f"{after:.0f}", f"{1 - after / before:.0%}"]
    saving += [f"{overruns} of {len(straight.routes)}", f"{still} of {len(real.routes)}"]
    return [*checks, f"{closed} of {judged}"], saving


def main(arguments: list[str]) -> None:
    """Print the checks of each town's plan, and what planning on its roads saves."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extracts", type=Path, nargs="+")
    parser.add_argument("--seconds", type=float, default=15, help="for each plan")
    options = parser.parse_args(arguments)
    checks, savings = zip(*(_rows(each, options.seconds) for each in options.extracts), strict=True)
    header = ["Town", "Sites", "Late or left out", "Legs", "Worst leg's error (s)", "Overruns"]
    print_table([*header, "Hours read", "Visits when closed"], checks)
    header = ["Town", "Straight-line plan (min/week)", "Plan on roads", "Saved"]
    print_table([*header, "Its overruns", "On roads"], savings)
