"""A plan as GPX 1.1, for a navigation app: each route's stops, and its track along the roads."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ihrrp_jax.model.road_map import CREDIT
from ihrrp_jax.model.text import WEEKDAYS, one_line
from ihrrp_jax.planner.clock import clock_text
from ihrrp_jax.planner.outputs.geojson import Position, check_has_degrees, course, position_of
from ihrrp_jax.planner.outputs.itinerary import itinerary
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import TimedRoute

_NAMESPACE = "http://www.topografix.com/GPX/1/1"
_NOT_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")


def plan_gpx(plan: Plan, *, crew: int | None = None) -> bytes:
    """The routes of all crews or of one."""
    check_has_degrees(plan.nodes, "GPX")
    root = Element("gpx", version="1.1", creator="ihrrp_jax", xmlns=_NAMESPACE)
    about = SubElement(root, "metadata")
    _add_text(about, "name", plan.problem.name or "Route plan")
    if plan.terms.is_from_map:
        _add_text(about, "desc", f"Roads {CREDIT}")
    routes = [
        (f"{day.date} {WEEKDAYS[day.date.weekday()]}, {plan.fleet[route.crew].name}", route)
        for day in plan.days
        for route in day.routes
        if crew in (None, route.crew)
    ]
    # The schema wants waypoints first, then routes, then tracks.
    for v in dict.fromkeys(v for _, route in routes for v in route.path):
        if position := position_of(plan.nodes[v]):
            _add_text(_add_point(root, "wpt", position), "name", plan.nodes[v].name)
    for name, route in routes:
        _add_route(SubElement(root, "rte"), plan, name, route)
    for name, route in routes if plan.roads.has_lines else ():
        _add_text(track := SubElement(root, "trk"), "name", name)
        segment = SubElement(track, "trkseg")
        for position in course(plan, route):
            _add_point(segment, "trkpt", position)
    indent(root, space="")
    return tostring(root, encoding="utf-8", xml_declaration=True)


def _add_route(element: Element, plan: Plan, name: str, route: TimedRoute) -> None:
    _add_text(element, "name", name)
    for line in itinerary(plan, route):
        if line.node is not None and (position := position_of(plan.nodes[line.node])):
            point = _add_point(element, "rtept", position)
            _add_text(point, "name", plan.nodes[line.node].name)
            # GPX's own times are in UTC, and the plan's are on the local clock.
            _add_text(
                point, "desc", f"Stop {line.number}, " * bool(line.number) + clock_text(line.start)
            )


def _add_point(parent: Element, tag: str, position: Position) -> Element:
    lon, lat = position
    return SubElement(parent, tag, lat=f"{lat:.7f}", lon=f"{-lon if lon == 180 else lon:.7f}")


def _add_text(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = _NOT_XML.sub("?", one_line(text))
