"""A plan for map programs and navigation apps: GeoJSON (RFC 7946) and GPX 1.1."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.documents import to_bytes
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.road_map import CREDIT
from ihrrp_jax.model.text import WEEKDAYS, one_line
from ihrrp_jax.planner.clock import clock_text
from ihrrp_jax.planner.outputs.itinerary import itinerary, route_facts
from ihrrp_jax.planner.outputs.rows import detail_columns
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import TimedRoute

Position = tuple[float, float]  # Longitude, then latitude.
_DECIMALS = 7  # About a centimetre.
_NAMESPACE = "http://www.topografix.com/GPX/1/1"
_NOT_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")


def check_has_degrees(nodes: Sequence[Node], format_name: str = "GeoJSON") -> None:
    """Refuse a plane, or no positions at all: GeoJSON and GPX know only degrees."""
    if all(node.lat is None for node in nodes):
        raise InputError(
            f"{format_name} needs latitudes and longitudes, and these sites have none. "
            "Give them, or ask for .html or .csv instead."
        )


def plan_geojson(plan: Plan) -> bytes:
    """The bases, the tips, the sites and the routes, told apart by `kind`."""
    check_has_degrees(plan.nodes)
    positions = [position_of(node) for node in plan.nodes]
    places: list[tuple[int, dict[str, Any]]] = [
        (v, {"kind": kind, "name": plan.nodes[v].name})
        for kind, nodes in (("depot", plan.bases), ("unload", plan.tips))
        for v in nodes
    ]
    places += [
        (site.node, {"kind": "site", "name": site.name, **site.facts()}) for site in plan.sites
    ]
    told = detail_columns(plan, range(len(plan.nodes)), {key for _, own in places for key in own})
    features = [
        _feature(_point(positions[v]), **own, **{key: cells[v] for key, cells in told.items()})
        for v, own in places
    ]
    for day in plan.days:
        for route in day.routes:
            line = _line(course(plan, route))
            who = plan.fleet[route.crew].name if plan.has_fleet else f"crew {route.crew + 1}"
            facts = route_facts(plan, day, route)
            features.append(_feature(line, kind="route", name=f"{day.date}, {who}", **facts))
    credit = {"attribution": CREDIT} if plan.terms.is_from_map else {}
    return to_bytes({"type": "FeatureCollection", **credit, "features": features})


def course(plan: Plan, route: TimedRoute) -> list[Position]:
    """A route's points: along its roads, and straight where those are not known."""
    points: list[Position] = []
    for move in pairwise(route.path):
        if (line := plan.roads.line(*move)) is None:
            leg = [position for v in move if (position := position_of(plan.nodes[v]))]
        else:
            leg = [(lon, lat) for lat, lon in line.tolist()]
        points += leg[bool(points) and points[-1:] == leg[:1] :]
    return points


def position_of(node: Node) -> Position | None:
    """Where a node is, if it has degrees."""
    if node.lat is None or node.lon is None:
        return None
    return round(math.remainder(node.lon, 360), _DECIMALS), round(node.lat, _DECIMALS)


def _feature(geometry: dict[str, Any] | None, /, **properties: Any) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _point(position: Position | None) -> dict[str, Any] | None:
    return {"type": "Point", "coordinates": position} if position else None


def _line(path: list[Position]) -> dict[str, Any] | None:
    """A path, cut where it crosses the antimeridian as section 3.1.9 asks."""
    if len(path) < 2:
        return None
    parts = [[path[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(path):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            span = next_lon + 2 * edge - lon
            crossing = round(lat + (next_lat - lat) * (edge - lon) / (span or 1), _DECIMALS)
            parts[-1].append((edge, crossing))
            parts.append([(-edge, crossing)])
        parts[-1].append((next_lon, next_lat))
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}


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
            point = _add_point(root, "wpt", position)
            _add_place(point, plan, v, [])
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
            # GPX's own times are in UTC, and the plan's are on the local clock.
            number = f"Stop {line.number}, " if line.number else ""
            _add_place(point, plan, line.node, [number + clock_text(line.start)])


def _add_place(point: Element, plan: Plan, node: int, lead: list[str]) -> None:
    """Some devices show only the comment, and some apps only the description."""
    details = plan.terms.details.get(node)
    told = [f"{label}: {text}" for label, text in details.labelled()] if details else []
    _add_text(point, "name", plan.nodes[node].name)
    for tag, lines in (("cmt", told), ("desc", lead + told)):
        if lines:
            _add_text(point, tag, *lines)


def _add_point(parent: Element, tag: str, position: Position) -> Element:
    lon, lat = position
    return SubElement(parent, tag, lat=f"{lat:.7f}", lon=f"{-lon if lon == 180 else lon:.7f}")


def _add_text(parent: Element, tag: str, *lines: str) -> None:
    SubElement(parent, tag).text = _NOT_XML.sub("?", "\n".join(map(one_line, lines)))
