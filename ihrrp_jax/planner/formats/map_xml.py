"""The placemarks of KML and the waypoints of GPX. Links in them are never followed."""

import html
import re
from collections.abc import Iterable
from contextlib import suppress
from xml.etree.ElementTree import Element

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.formats.containers import xml_tree
from ihrrp_jax.planner.formats.grid import Grid
from ihrrp_jax.planner.formats.layers import Feature, Shape, layer_grid
from ihrrp_jax.planner.notices import Note

_LONGEST_DESCRIPTION = 20_000
_KML_SHAPES = {"Point": Shape.POINT, "Polygon": Shape.AREA, "LineString": Shape.LINE}
_GPX_FIELDS = {"name": "name", "desc": "description", "cmt": "comment", "type": "type"}
_HTML_ROW = re.compile(r"<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>\s*</tr>", re.I)
_HOURS = re.compile(r"[\d:.]{1,5} ?([ap]m)? ?[-–] ?\d|closed", re.I)
_LABELLED = re.compile(r"^([^\W\d][^:\n]{0,39}): (.*)$", re.M)


def map_xml_grid(texts: Iterable[str]) -> Grid:
    """The grid of a GPX document, or of some KML documents."""
    roots = list(map(xml_tree, texts))
    if roots[0].tag == "gpx":
        return _gpx_grid(roots[0])
    if roots[0].tag not in ("kml", "Document", "Folder"):
        raise InputError("this is XML, but neither KML nor GPX. Save the table as .xlsx or CSV.")
    features = [each for root in roots for each in _placemarks(root, "")]
    has_links = len(roots) == 1 and roots[0].find(".//NetworkLink") is not None
    findings = [Note.LINKS_NOT_FOLLOWED()] * has_links
    return layer_grid(features, form="KML", noun="placemark", findings=findings)


def _placemarks(parent: Element, folder: str) -> list[Feature]:
    found = []
    if parent.tag == "Folder":
        folder = parent.findtext("name") or ""
    for child in parent:
        if child.tag == "Placemark":
            found.append(_placemark(child, folder))
        else:
            found += _placemarks(child, folder)
    return found


def _placemark(mark: Element, folder: str) -> Feature:
    data = {
        each.get("name", ""): each.findtext("value") or each.text or ""
        for each in mark.iter()
        if each.tag in ("Data", "SimpleData")
    }
    properties = {key: text for key in ("name", "address") if (text := mark.findtext(key))}
    properties = _described(mark.findtext("description") or "", data) | properties
    if "name" in properties:  # It goes first, as in a table.
        properties = {"name": properties.pop("name")} | properties
    if folder:
        properties.setdefault("folder", folder)
    for tag, shape in _KML_SHAPES.items():
        if (geometry := mark.find(f".//{tag}")) is not None:
            text = ",".join(
                part.strip() for part in geometry.findtext(".//coordinates", "").split(",")
            )
            return Feature(properties, shape, _points(each.split(",") for each in text.split()))
    return Feature(properties)


def _described(description: str, data: dict[str, str]) -> dict[str, str]:
    """The properties in `data` and in a description, which may be text or a list of fields."""
    description = description[:_LONGEST_DESCRIPTION]
    if rows := _HTML_ROW.findall(description):
        return {html.unescape(key): html.unescape(value) for key, value in rows} | data
    lines = re.sub(r"<(br|/p|/div|/li|/tr)\b[^<>]*>", "\n", description, flags=re.I)
    text = html.unescape(re.sub(r"</?[a-zA-Z][^<>]*>", "", lines)).strip()
    # "Mon: 9-5" is no field. It belongs to the hours that the text gives.
    fields = {
        key: value
        for key, value in _LABELLED.findall(text)
        if key in data or "hours" in key.lower() or not _HOURS.match(value)
    }
    rest = _LABELLED.sub(lambda line: "" if line[1] in fields else line[0], text).strip()
    return fields | ({"description": rest} if rest else {}) | data


def _points(pairs: Iterable[Iterable[str]]) -> list[tuple[float, float]]:
    with suppress(ValueError):  # Its row is named for having no position.
        return [(float(x), float(y)) for x, y, *_ in pairs]
    return []


def _gpx_grid(root: Element) -> Grid:
    """The waypoints, or failing those the points of the routes."""
    marks = root.findall("wpt") or root.findall("rte/rtept")
    features = []
    for mark in marks:
        properties = {
            name: text for tag, name in _GPX_FIELDS.items() if (text := mark.findtext(tag))
        }
        extensions = (each for each in mark.iterfind("extensions//*") if len(each) == 0)
        properties = {each.tag: each.text or "" for each in extensions} | properties
        point = _points([(mark.get("lon", ""), mark.get("lat", ""))])
        features.append(Feature(properties, Shape.POINT, point))
    unread = {"routes": root.find("wpt") is not None and root.find("rte") is not None}
    unread["tracks"] = root.find("trk") is not None
    findings = [Note.PARTS_NOT_READ(parts=what) for what, is_there in unread.items() if is_there]
    return layer_grid(features, form="GPX", noun="waypoint", findings=findings)
