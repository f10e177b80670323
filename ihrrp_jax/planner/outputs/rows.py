"""A plan as a table with a row per stop, and that table as CSV."""

import csv
import io
from collections.abc import Iterator
from enum import Enum, auto
from functools import cache
from typing import Any

from ihrrp_jax.model.text import WEEKDAYS, csv_text
from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.dates.plan import Plan


class Kind(Enum):
    """What a column holds. A clock time is in minutes after the midnight of the row's date."""

    TEXT = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()


def _position_names(plan: Plan) -> tuple[str, ...]:
    if any(node.lat is not None for node in plan.nodes):
        return ("latitude", "longitude")
    return ("x", "y") if any(node.xy for node in plan.nodes) else ()


def stop_columns(plan: Plan) -> dict[str, Kind]:
    """The headers of `stop_rows`, and what stands under each."""
    return {
        "date": Kind.DATE,
        "weekday": Kind.TEXT,
        **dict.fromkeys(("week", "crew", "stop"), Kind.NUMBER),
        "site": Kind.TEXT,
        **dict.fromkeys(("arrival", "start", "departure"), Kind.CLOCK),
        **dict.fromkeys(("drive_minutes", "wait_minutes", *_position_names(plan)), Kind.NUMBER),
    }


def stop_rows(plan: Plan) -> Iterator[tuple[Any, ...]]:
    """The stops of the first cycle, by date and crew."""
    axes = _position_names(plan)
    positions = [
        (node.xy or (None, None) if "x" in axes else (node.lat, node.lon))[: len(axes)]
        for node in plan.nodes
    ]
    for d, day in enumerate(plan.days):
        when = (day.date, WEEKDAYS[day.date.weekday()], d // WEEK_DAYS + 1)
        for crew, route in enumerate(day.routes, start=1):
            for number, stop in enumerate(route.stops, start=1):
                name = plan.nodes[stop.node].name
                times = (stop.arrival, stop.start, stop.departure, stop.drive, stop.wait)
                yield (*when, crew, number, name, *times, *positions[stop.node])


def plan_csv(plan: Plan) -> bytes:
    """The stops as CSV, in UTF-8 with the mark that Excel needs to see that it is."""
    columns = stop_columns(plan)
    spellings = {
        Kind.TEXT: cache(csv_text),
        Kind.CLOCK: cache(lambda minutes: f"{minutes // 60:02}:{minutes % 60:02}"),
        Kind.DATE: cache(str),
        Kind.NUMBER: cache(lambda number: "" if number is None else str(number)),
    }
    cells = zip(columns.values(), zip(*stop_rows(plan), strict=True), strict=False)
    spelt = (map(spellings[kind], column) for kind, column in cells)
    text = io.StringIO()
    csv.writer(text).writerows([list(columns), *zip(*spelt, strict=True)])
    return text.getvalue().encode("utf-8-sig")
