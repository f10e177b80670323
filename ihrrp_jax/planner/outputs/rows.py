"""A plan as tables with a row per stop or per route, and the first as CSV."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, TypeAlias

from ihrrp_jax.model.road_map import CREDIT
from ihrrp_jax.model.text import WEEKDAYS, csv_text
from ihrrp_jax.planner.cells.text import tidy
from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.inputs.sites.details import Details
from ihrrp_jax.planner.inputs.visits.table import VISIT_WORDS
from ihrrp_jax.planner.outputs.itinerary import crew_label, has_loads, heaviest, rounded_km
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Break, Day, TimedRoute

Columns: TypeAlias = dict[str, list[Any]]  # By their headers. A cell that is None is empty.
# These hold minutes after the midnight of the row's date.
CLOCK_COLUMNS = {"arrival", "start", "departure", "leave", "back", "break_start", "break_end"}
_DETAILS = ("address", "phone", "notes")


def stop_table(plan: Plan) -> Columns:
    """The stops, by date and crew."""
    dated = [(day, route) for day in plan.days for route in day.routes]
    calls = [(route, i) for _, route in dated for i in range(len(route.stops))]
    stops = [route.stops[i] for route, i in calls]
    nodes = [plan.nodes[stop.node] for stop in stops]

    def for_each_stop(columns: Columns) -> Columns:
        numbers = [r for r, (_, route) in enumerate(dated) for _ in route.stops]
        return {header: [cells[r] for r in numbers] for header, cells in columns.items()}

    table: Columns = for_each_stop(_day_columns(plan, dated)) | {
        "stop": [i + 1 for _, i in calls],
        "site": [node.name for node in nodes],
        "arrival": [stop.arrival for stop in stops],
        "start": [stop.start for stop in stops],
        "departure": [stop.departure for stop in stops],
        "drive_minutes": [stop.drive for stop in stops],
        "wait_minutes": [stop.wait for stop in stops],
    }
    if any(node.lat is not None for node in plan.nodes):
        table["latitude"] = [node.lat for node in nodes]
        table["longitude"] = [node.lon for node in nodes]
    elif any(node.xy for node in plan.nodes):
        table["x"] = [node.xy and node.xy[0] for node in nodes]
        table["y"] = [node.xy and node.xy[1] for node in nodes]
    table |= for_each_stop(_duty_columns(plan, [route for _, route in dated]))
    if plan.has_fleet:
        table["kind"] = ["unload" if node.unload else "site" for node in nodes]
    table |= _load_columns(plan, "load", [route.loads[i] for route, i in calls])
    table |= _load_columns(plan, "trip_load", [route.trip_loads[i] for route, i in calls])
    if plan.roads.legs:
        moves = (move for _, route in dated for move in pairwise(route.path[:-1]))
        table["drive_km"] = [rounded_km(plan, move) for move in moves]
    if plan.terms.is_from_map:
        table["attribution"] = [CREDIT] * len(stops)
    if plan.terms.ids:
        table["id"] = [plan.terms.ids.get(stop.node) for stop in stops]
    return table | detail_columns(plan, [stop.node for stop in stops], table)


def detail_columns(plan: Plan, nodes: Sequence[int], others: Collection[str]) -> Columns:
    """What the crews are told of some nodes, under headers that differ from the `others`."""
    known, nothing = plan.terms.details, Details()
    table: Columns = {
        field: [getattr(known.get(v, nothing), field) or None for v in nodes]
        for field in _DETAILS
        if any(getattr(own, field) for own in known.values())
    }
    chosen = {v: dict(own.others) for v, own in known.items()}
    for label in dict.fromkeys(label for cells in chosen.values() for label in cells):
        taken = set(map(tidy, (*others, *table, *_DETAILS, *CLOCK_COLUMNS)))
        # When the table comes back as a log, a site's "Status" must not pass for its visit's.
        header = f"site_{label}" if VISIT_WORDS.roles_of(label) - {"name"} else label
        while tidy(header) in taken:
            header = f"site_{header}"
        table[header] = [chosen.get(v, {}).get(label) or None for v in nodes]
    return table


def route_table(plan: Plan) -> Columns:
    """The routes, by date and crew."""
    dated = [(day, route) for day in plan.days for route in day.routes]
    routes = [route for _, route in dated]
    table = {
        **_day_columns(plan, dated),
        **_duty_columns(plan, routes),
        "sites": [len(route.stops) - len(route.tips) for route in routes],
        "tips": [len(route.tips) for route in routes],
        "duty_minutes": [round(route.minutes, 1) for route in routes],
        "drive_minutes": [round(route.driving_minutes, 1) for route in routes],
        "wait_minutes": [round(route.waiting_minutes, 1) for route in routes],
        **_load_columns(plan, "heaviest_trip", [heaviest(route.trips) for route in routes]),
        **_load_columns(plan, "capacity", [plan.fleet[route.crew].capacity for route in routes]),
    }
    if plan.roads.legs:
        table["drive_km"] = [rounded_km(plan, route.path) for route in routes]
    return table


def _day_columns(plan: Plan, dated: list[tuple[Day, TimedRoute]]) -> Columns:
    return {
        "date": [day.date for day, _ in dated],
        "weekday": [WEEKDAYS[day.date.weekday()] for day, _ in dated],
        "week": [(day.date - plan.first_day).days // WEEK_DAYS + 1 for day, _ in dated],
        "crew": [crew_label(plan, route) for _, route in dated],
    }


def _duty_columns(plan: Plan, routes: list[TimedRoute]) -> Columns:
    table: Columns = {"leave": [r.start for r in routes], "back": [r.end for r in routes]}
    if plan.has_fleet:
        table["from"] = [plan.nodes[route.origin].name for route in routes]
        table["to"] = [plan.nodes[route.destination].name for route in routes]
        for field in Break._fields:
            table[f"break_{field}"] = [getattr(route.rest, field, None) for route in routes]
    return table


def _load_columns(plan: Plan, stem: str, loads: list[Sequence[float]]) -> Columns:
    """A column for each kind of load. One kind needs no label, so it has none."""
    if not has_loads(plan):
        return {}
    kinds = max(max(len(node.load), len(node.load_per_day)) for node in plan.nodes)
    labels = [re.sub(r"\W+", "_", name).strip("_") for name in plan.terms.load_names]
    if len(labels) != kinds or len(set(filter(None, labels))) != kinds:
        labels = [str(kind + 1) for kind in range(kinds)]
    headers = [f"{stem}_{label}" for label in labels] if kinds > 1 else [stem]
    return {
        header: [_plain(load[kind]) if load else None for load in loads]
        for kind, header in enumerate(headers)
    }


def _plain(number: float) -> float:
    return int(number) if number % 1 == 0 else number


def plan_csv(plan: Plan) -> bytes:
    """The stops as CSV, in UTF-8 with the mark that Excel needs to see that it is."""
    table, text = stop_table(plan), io.StringIO()
    clock = cache(lambda t: "" if t is None else f"{t // 60:02}:{t % 60:02}")
    other = cache(_cell_text)
    spelt = (map(clock if header in CLOCK_COLUMNS else other, table[header]) for header in table)
    csv.writer(text).writerows([map(csv_text, table), *zip(*spelt, strict=True)])
    return text.getvalue().encode("utf-8-sig")


def _cell_text(cell: object) -> str:
    if isinstance(cell, str):
        return csv_text(cell)
    return "" if cell is None else str(cell)
