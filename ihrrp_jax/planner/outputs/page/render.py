"""Fills the page's templates from a plan."""

import math
import re
from importlib.resources import files
from typing import Any

from jinja2 import Template
from markupsafe import Markup, escape

from ihrrp_jax.model.node import Node
from ihrrp_jax.model.road_map import CREDIT
from ihrrp_jax.model.text import WEEKDAYS, counted, one_line
from ihrrp_jax.planner.clock import MONTHS, WEEK_DAYS, date_text, duration_text
from ihrrp_jax.planner.outputs import date_words, words
from ihrrp_jax.planner.outputs.itinerary import TRIP_LOAD_MEANING, crew_lines, has_loads, itinerary
from ihrrp_jax.planner.outputs.page.map_data import leaflet, map_data
from ihrrp_jax.planner.outputs.templating import templates_of
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import TimedRoute

# Android and the iPhone both take this. Where scripts run, each gets a link to its own map.
_DIRECTIONS = "https://www.google.com/maps/dir/?api=1&amp;destination="


def _template() -> Template:
    environment = templates_of(__package__)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    # A load may wrap, but not between a number and its unit.
    environment.filters["load"] = lambda text: escape(re.sub(r"(?<=\d) ", "\xa0", text))
    environment.globals |= {
        "words": words,
        "date_words": date_words,
        "itinerary": itinerary,
        "counted": counted,
        "months": MONTHS,
        "date": date_text,
        "duration": duration_text,
        "leaflet": leaflet,
        "asset": lambda name: Markup((files(__package__) / "static" / name).read_text("utf-8")),
    }
    return environment.get_template("page.html.jinja")


# Compiled on import, which the command line does before the search rather than after it.
_TEMPLATE = _template()


def plan_html(plan: Plan) -> bytes:
    """The page: trouble, totals, a week grid, each day's routes, and a table of the sites."""
    working = {day.date.weekday() for day in plan.cycle if day.crews}
    layout, length = map_data(plan.nodes, plan.roads), len(plan.cycle)
    weekdays: list[set[int]] = [set() for _ in plan.nodes]
    served_by: list[set[int]] = [set() for _ in plan.nodes]
    for day in plan.totalled().cycle:
        for route in day.routes:
            for stop in route.stops:
                if length % WEEK_DAYS == 0:
                    weekdays[stop.node].add(day.date.weekday())
                if plan.has_fleet:
                    served_by[stop.node].add(route.crew)
    first_alike: dict[int, int] = {}  # A sheet that recurs is written once.
    sheet_of = [
        first_alike.setdefault(d % length, d)
        if day.routes and day.routes == plan.cycle[d % length].routes and not day.away
        else d
        for d, day in enumerate(plan.days)
    ]
    names = [escape(one_line(node.name)) for node in plan.nodes]
    details = {node: own for node, own in plan.terms.details.items() if own.labelled()}
    has_crews = plan.crews > 1 or plan.has_fleet
    crew_names = [one_line(crew.name) for crew in plan.fleet]
    longest_route = max((route.minutes for route in plan.totalled().routes), default=0)

    page = _TEMPLATE.render(
        plan=plan,
        title=one_line(plan.problem.name or "Route plan"),
        names=names,
        details=details,
        stop_names=[
            Markup(f'<a href="#site-{node}">{name}</a>') if node in details else name
            for node, name in enumerate(names)
        ],
        links=[_map_link(node) for node in plan.nodes],
        notices=[one_line(str(notice)) for notice in plan.terms.findings if not notice.is_caveat],
        has_crews=has_crews,
        crew_names=crew_names,
        crew_lines=crew_lines(plan),
        served_by=[", ".join(crew_names[c] for c in sorted(crews)) for crews in served_by],
        full_bar=plan.shift_minutes if words.has_real_shifts(plan) else longest_route,
        load_meaning=TRIP_LOAD_MEANING if has_loads(plan) else None,
        has_map=layout is not None,
        credit=CREDIT if plan.terms.is_from_map or plan.roads.has_lines else None,
        cells=[*[None] * plan.first_day.weekday(), *range(len(plan.days))],
        reports=list(date_words.reports(plan)),
        remarks=date_words.stop_remarks(plan),
        changed={day for change in plan.changes for day in (change.usual_date, change.new_date)},
        sheet_of=sheet_of,
        columns=[(name, day in working) for day, name in enumerate(WEEKDAYS)],
        weekdays=[", ".join(WEEKDAYS[day] for day in sorted(days)) for days in weekdays],
        data={
            "firstDay": plan.first_day.isoformat(),
            "numDays": len(plan.days),
            "cycleDays": 0 if plan.until else length,
            "sheetOf": sheet_of,
            "routes": {
                d: [_route_data(route) for route in plan.days[d].routes] for d in set(sheet_of)
            },
            "hasCrews": has_crews,
            "weekdays": WEEKDAYS,
            "months": MONTHS,
            "bases": plan.bases,
            "tips": plan.tips,
            "crews": crew_names,
            "names": [one_line(node.name) for node in plan.nodes],
            "troubled": [site.node for site in plan.sites if site.reason],
            "map": layout,
        },
    )
    return page.encode(errors="replace")  # A notice may quote a file name that is not Unicode.


def _route_data(route: TimedRoute) -> dict[str, Any]:
    return {
        "crew": route.crew,
        "from": route.origin,
        "to": route.destination,
        "start": route.start,
        "end": route.end,
        "nodes": [stop.node for stop in route.stops],
        "times": [stop.start for stop in route.stops],
    }


def _map_link(node: Node) -> Markup:
    """A link that starts navigation."""
    if node.lat is None or node.lon is None:
        return Markup()
    where = f"{node.lat:.5f},{math.remainder(node.lon, 360):.5f}"
    return Markup(f'<a href="{_DIRECTIONS}{where}">Map</a>')
