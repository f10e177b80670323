"""Fills the page's templates from a plan."""

import math
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup, escape

from ihrrp_jax.model.node import Node
from ihrrp_jax.model.text import WEEKDAYS, counted, one_line
from ihrrp_jax.planner.clock import WEEK_DAYS, clock_text, duration_text
from ihrrp_jax.planner.dates.plan import Plan, Site
from ihrrp_jax.planner.outputs import words
from ihrrp_jax.planner.outputs.crew_work import crew_lines
from ihrrp_jax.planner.outputs.itinerary import TRIP_LOAD_MEANING, has_loads, itinerary

_KM_PER_DEGREE = 111.195
_MAP_STEPS = 10**6  # Positions are kept to this fraction of the map's extent.


def _template() -> Template:
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["clock"] = clock_text
    environment.filters["one_line"] = one_line
    environment.globals |= {
        "words": words,
        "itinerary": itinerary,
        "counted": counted,
        "duration": duration_text,
        "asset": lambda name: Markup((files(__package__) / "static" / name).read_text("utf-8")),
    }
    return environment.get_template("page.html.jinja")


# Compiled on import, which the command line does before the search rather than after it.
_TEMPLATE = _template()


def plan_html(plan: Plan) -> bytes:
    """The page: trouble, totals, a week grid, each day's routes, and a table of the sites."""
    first_weekday = plan.first_day.weekday()
    cells: list[int | None] = [*[None] * first_weekday, *range(len(plan.days))]
    working = {day.date.weekday() for day in plan.days if day.crews}
    layout = _map_layout(plan.nodes)

    def weekdays_of(site: Site) -> str:
        days = sorted({(first_weekday + d) % WEEK_DAYS for d in site.visits})
        return "" if len(plan.days) % WEEK_DAYS else ", ".join(WEEKDAYS[day] for day in days)

    crew_names = [one_line(crew.name) for crew in plan.fleet]
    served_by: list[set[int]] = [set() for _ in plan.nodes]
    for route in plan.routes if plan.has_fleet else ():
        for stop in route.stops:
            served_by[stop.node].add(route.crew)
    longest_route = max((route.minutes for route in plan.routes), default=0)

    page = _TEMPLATE.render(
        plan=plan,
        title=one_line(plan.problem.name or "Route plan"),
        names=[escape(one_line(node.name)) for node in plan.nodes],
        links=[_map_link(node) for node in plan.nodes],
        notices=[one_line(notice) for notice in plan.terms.notices],
        has_crews=plan.crews > 1 or plan.has_fleet,
        crew_names=crew_names,
        crew_lines=crew_lines(plan),
        served_by=[", ".join(crew_names[c] for c in sorted(crews)) for crews in served_by],
        full_bar=plan.shift_minutes if words.has_real_shifts(plan) else longest_route,
        load_meaning=TRIP_LOAD_MEANING if has_loads(plan) else None,
        has_map=layout is not None,
        cells=cells,
        columns=[(name, day in working) for day, name in enumerate(WEEKDAYS)],
        weekdays_of=weekdays_of,
        data={
            "firstDay": plan.first_day.isoformat(),
            "cycleDays": len(plan.days),
            "weekdays": WEEKDAYS,
            "months": words.MONTHS,
            "bases": plan.bases,
            "tips": plan.tips,
            "crews": crew_names,
            "names": [one_line(node.name) for node in plan.nodes],
            "troubled": [site.node for site in plan.sites if site.reason],
            "map": layout,
        },
    )
    return page.encode(errors="replace")  # A notice may quote a file name that is not Unicode.


def _map_link(node: Node) -> Markup:
    """A link that a phone opens in its own map."""
    if node.lat is None or node.lon is None:
        return Markup()
    where = f"{node.lat:.5f},{math.remainder(node.lon, 360):.5f}"
    return Markup(f'<a href="geo:{where}?q={where}">{where}</a>')


def _map_layout(nodes: Sequence[Node]) -> dict[str, Any] | None:
    """Each node's place on a square of whole steps with north up, and a step's true length."""
    is_on_earth = any(node.lat is not None for node in nodes)
    given = [(node.lon, node.lat) if is_on_earth else node.xy or (None, None) for node in nodes]
    points = np.array(given, dtype=np.float64)
    is_placed = ~np.isnan(points[:, 0])
    if not is_placed.any():
        return None
    if is_on_earth:
        # Measured from one of the places, sites on both sides of the antimeridian stay together.
        east = (points[:, 0] - points[is_placed][0, 0] + 180) % 360 - 180
        points[:, 0] = east * math.cos(math.radians(points[is_placed, 1].mean()))
        points *= _KM_PER_DEGREE
    points[:, 1] *= -1
    points -= points[is_placed].min(axis=0)
    step = float(points[is_placed].max()) / _MAP_STEPS or 1 / _MAP_STEPS
    steps = np.rint(np.nan_to_num(points / step)).astype(np.int64).tolist()
    return {
        "points": [point if ok else None for point, ok in zip(steps, is_placed, strict=True)],
        "kmPerStep": step if is_on_earth else None,
    }
