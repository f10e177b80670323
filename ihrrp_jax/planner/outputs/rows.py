"""A plan as tables with a row per stop or per route, and the first as CSV."""

import csv
import io
import re
from collections.abc import Iterator
from enum import Enum, auto
from functools import cache
from typing import Any

from ihrrp_jax.model.road_map import CREDIT
from ihrrp_jax.model.text import WEEKDAYS, csv_text
from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.outputs.itinerary import (
    crew_label,
    has_loads,
    heaviest,
    names_crews,
    rounded_km,
)
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Day, TimedRoute


class ColumnKind(Enum):
    """What a column holds. A clock time is in minutes after the midnight of the row's date."""

    TEXT = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()


def _position_names(plan: Plan) -> tuple[str, ...]:
    if any(node.lat is not None for node in plan.nodes):
        return ("latitude", "longitude")
    return ("x", "y") if any(node.xy for node in plan.nodes) else ()


def _load_columns(plan: Plan, *stems: str) -> dict[str, ColumnKind]:
    """For each stem a column for each kind of load. One kind needs no label, so it has none."""
    if not has_loads(plan):
        return {}
    kinds = max(max(len(node.load), len(node.load_per_day)) for node in plan.nodes)
    labels = [re.sub(r"\W+", "_", name).strip("_") for name in plan.terms.load_names]
    if len(labels) != kinds or len(set(filter(None, labels))) != kinds:
        labels = [str(kind + 1) for kind in range(kinds)]
    endings = [f"_{label}" for label in labels] if kinds > 1 else [""]
    return {stem + ending: ColumnKind.NUMBER for stem in stems for ending in endings}


def _distance_column(plan: Plan) -> dict[str, ColumnKind]:
    return {"drive_km": ColumnKind.NUMBER} if plan.roads.legs else {}


def _distance(plan: Plan, path: list[int]) -> tuple[float | None, ...]:
    return (rounded_km(plan, path),) if plan.roads.legs else ()


def _day_columns(plan: Plan) -> dict[str, ColumnKind]:
    crew = ColumnKind.TEXT if names_crews(plan) else ColumnKind.NUMBER
    return {
        "date": ColumnKind.DATE,
        "weekday": ColumnKind.TEXT,
        "week": ColumnKind.NUMBER,
        "crew": crew,
    }


def _day_cells(plan: Plan, day: Day, route: TimedRoute) -> tuple[Any, ...]:
    week = (day.date - plan.first_day).days // WEEK_DAYS + 1
    return day.date, WEEKDAYS[day.date.weekday()], week, crew_label(plan, route)


def _duty_columns(plan: Plan) -> dict[str, ColumnKind]:
    columns = dict.fromkeys(("leave", "back"), ColumnKind.CLOCK)
    if plan.has_fleet:
        columns |= dict.fromkeys(("from", "to"), ColumnKind.TEXT)
        columns |= {
            "break_after": ColumnKind.NUMBER,
            "break_start": ColumnKind.CLOCK,
            "break_end": ColumnKind.CLOCK,
        }
    return columns


def _duty_cells(plan: Plan, route: TimedRoute) -> tuple[Any, ...]:
    if not plan.has_fleet:
        return route.start, route.end
    bases = (plan.nodes[v].name for v in (route.origin, route.destination))
    return route.start, route.end, *bases, *(route.rest or (None,) * 3)


def stop_columns(plan: Plan) -> dict[str, ColumnKind]:
    """The headers of `stop_rows`, and what stands under each."""
    return {
        **_day_columns(plan),
        "stop": ColumnKind.NUMBER,
        "site": ColumnKind.TEXT,
        **dict.fromkeys(("arrival", "start", "departure"), ColumnKind.CLOCK),
        **dict.fromkeys(
            ("drive_minutes", "wait_minutes", *_position_names(plan)), ColumnKind.NUMBER
        ),
        **_duty_columns(plan),
        **({"kind": ColumnKind.TEXT} if plan.has_fleet else {}),
        **_load_columns(plan, "load", "trip_load"),
        **_distance_column(plan),
        **({"attribution": ColumnKind.TEXT} if plan.terms.is_from_map else {}),
    }


def stop_rows(plan: Plan) -> Iterator[tuple[Any, ...]]:
    """The stops, by date and crew."""
    axes, is_loaded = _position_names(plan), has_loads(plan)
    positions = [
        (node.xy or (None, None) if "x" in axes else (node.lat, node.lon))[: len(axes)]
        for node in plan.nodes
    ]
    kinds = [("unload" if node.unload else "site",) * plan.has_fleet for node in plan.nodes]
    for day in plan.days:
        for route in day.routes:
            when, duty = _day_cells(plan, day, route), _duty_cells(plan, route)
            path = route.path
            for i, stop in enumerate(route.stops):
                v, times = stop.node, (stop.arrival, stop.start, stop.departure)
                call = (i + 1, plan.nodes[v].name, *times, stop.drive, stop.wait, *positions[v])
                loads = (*route.loads[i], *route.trip_loads[i]) if is_loaded else ()
                yield (
                    *when,
                    *call,
                    *duty,
                    *kinds[v],
                    *map(_plain, loads),
                    *_distance(plan, path[i : i + 2]),
                    *(CREDIT,) * plan.terms.is_from_map,
                )


def route_columns(plan: Plan) -> dict[str, ColumnKind]:
    """The headers of `route_rows`, and what stands under each."""
    totals = ("sites", "tips", "duty_minutes", "drive_minutes", "wait_minutes")
    columns = _day_columns(plan) | _duty_columns(plan) | dict.fromkeys(totals, ColumnKind.NUMBER)
    return columns | _load_columns(plan, "heaviest_trip", "capacity") | _distance_column(plan)


def route_rows(plan: Plan) -> Iterator[tuple[Any, ...]]:
    """The routes, by date and crew."""
    unknown = (None,) * len(_load_columns(plan, "capacity"))
    for day in plan.days:
        for route in day.routes:
            minutes = (route.minutes, route.driving_minutes, route.waiting_minutes)
            calls = (len(route.stops) - len(route.tips), len(route.tips))
            loads = (heaviest(route.trips), plan.fleet[route.crew].capacity) if unknown else ()
            yield (
                *_day_cells(plan, day, route),
                *_duty_cells(plan, route),
                *calls,
                *(round(each, 1) for each in minutes),
                *(each for load in loads for each in load or unknown),
                *_distance(plan, route.path),
            )


def _plain(number: float) -> float:
    return int(number) if number.is_integer() else number


def plan_csv(plan: Plan) -> bytes:
    """The stops as CSV, in UTF-8 with the mark that Excel needs to see that it is."""
    columns = stop_columns(plan)
    spellings = {
        ColumnKind.TEXT: cache(csv_text),
        ColumnKind.CLOCK: cache(lambda t: "" if t is None else f"{t // 60:02}:{t % 60:02}"),
        ColumnKind.DATE: cache(str),
        ColumnKind.NUMBER: cache(lambda number: "" if number is None else str(number)),
    }
    cells = zip(columns.values(), zip(*stop_rows(plan), strict=True), strict=False)
    spelt = (map(spellings[kind], column) for kind, column in cells)
    text = io.StringIO()
    csv.writer(text).writerows([list(columns), *zip(*spelt, strict=True)])
    return text.getvalue().encode("utf-8-sig")
