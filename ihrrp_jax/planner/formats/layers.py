"""A layer of a map as a grid: a row for each feature, with its properties and one point.

The layers here are GeoJSON, KML and GPX. Links in them are never followed.
"""

import html
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.documents import check_json_size
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.formats.containers import SMALLER_FILE, refusing_damage, xml_tree
from ihrrp_jax.planner.formats.grid import MAX_COLUMNS, Grid, Row, cell_text
from ihrrp_jax.planner.notices import Note, Notice

MAX_FEATURES = 100_000
_LONGEST_DESCRIPTION = 20_000
_GPX_FIELDS = {"name": "name", "desc": "description", "cmt": "comment", "type": "type"}
_HTML_ROW = re.compile(r"<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>\s*</tr>", re.I)
_HOURS = re.compile(r"[\d:.]{1,5} ?([ap]m)? ?[-–] ?\d|closed", re.I)
_LABELLED = re.compile(r"^([^\W\d][^:\n]{0,39}): (.*)$", re.M)


class Shape(Enum):
    """What a feature's points make."""

    POINT = auto()
    LINE = auto()
    AREA = auto()


# As GeoJSON and KML name them. Of a placemark's several, the first here counts.
_SHAPES = {"Point": Shape.POINT, "Polygon": Shape.AREA, "LineString": Shape.LINE}


class Feature(NamedTuple):
    """A thing on a map. `points` are x and y; for an area, those of its outline."""

    properties: Mapping[str, Any]
    shape: Shape = Shape.POINT
    points: Sequence[Sequence[float]] = ()


def layer_grid(
    features: Sequence[Feature],
    *,
    form: str,
    noun: str = "feature",
    crs: str | None = None,
    name: str | None = None,
    findings: Sequence[Notice] = (),
) -> Grid:
    """The grid of some features. Lines count as sites only where there is nothing else."""
    if not features:
        lack = f"has no {noun}. Add a point for each site."
        raise InputError(" ".join([lack, *map(str, findings)]))
    numbered, findings = list(enumerate(features, start=1)), list(findings)
    lines = [(i, each) for i, each in numbered if each.shape == Shape.LINE]
    if lines and len(lines) < len(features):
        numbered = [(i, each) for i, each in numbered if each.shape != Shape.LINE]
        findings.append(Note.LINES_LEFT_OUT(features=_some(lines, noun)))
    if wide := [(i, each) for i, each in numbered if len(each.points) > 1]:
        findings.append(Note.TAKEN_AT_THE_MIDDLE(features=_some(wide, noun)))
    keys = list(dict.fromkeys(key for _, each in numbered for key in each.properties))
    if len(keys) > MAX_COLUMNS or len(features) > MAX_FEATURES:
        raise InputError(
            f"has over {MAX_FEATURES:,} {noun}s or {MAX_COLUMNS:,} properties. {SMALLER_FILE}"
        )

    def rows() -> Iterator[Row]:
        yield Row(0, [*map(cell_text, keys), "geometry"])
        for i, feature in numbered:
            cells = [*(cell_text(feature.properties.get(key)) for key in keys), _middle(feature)]
            if any(cells):
                yield Row(i, cells)

    return Grid(
        form=form, rows=rows, sheet=name, noun=noun, findings=findings, is_layer=True, crs=crs
    )


def _some(numbered: Sequence[tuple[int, Feature]], noun: str) -> str:
    number, first = numbered[0]
    name = f", {quote(first.properties['name'])}" if first.properties.get("name") else ""
    if len(numbered) == 1:
        return f"{noun} {number}{name}{',' * bool(name)} is"
    return f"{counted(len(numbered), noun)}, such as {noun} {number}{name}, are"


def _middle(feature: Feature) -> str:
    points = np.array([point[:2] for point in feature.points], dtype=np.float64)
    if not len(points) or not np.isfinite(points).all():
        return ""
    with np.errstate(all="ignore"):
        if feature.shape == Shape.LINE and len(points) > 1:
            along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
            x, y = (np.interp(along[-1] / 2, along, axis) for axis in points.T)
        else:
            x, y = points.min(axis=0) / 2 + points.max(axis=0) / 2
    return f"POINT ({x:.15g} {y:.15g})"


def geojson_grid(text: str) -> Grid:
    """The grid of a feature collection or a feature (RFC 7946, and the `crs` from before it)."""
    check_json_size(text.encode())
    with refusing_damage("GeoJSON", "Export it again."):
        document = json.loads(text)
        kind = document.get("type")
        if kind not in ("FeatureCollection", "Feature"):
            raise InputError("this is JSON, but no GeoJSON with features. Export it so, or as CSV.")
        entries = [document] if kind == "Feature" else document["features"][: MAX_FEATURES + 1]
        features = [
            Feature(_properties(each), *_geometry(each.get("geometry"))) for each in entries
        ]
        return layer_grid(features, form="GeoJSON", crs=_declared_crs(document.get("crs")))


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in (feature.get("properties") or {}).items():
        flat |= value if isinstance(value, dict) else {key: value}  # As in OpenStreetMap's "tags".
    if "id" in feature:
        flat.setdefault("id", feature["id"])
    return flat


def _geometry(geometry: Any) -> tuple[Shape, list[tuple[float, float]]]:
    if not geometry:
        return Shape.POINT, []
    if geometry["type"] == "GeometryCollection":
        parts = map(_geometry, geometry["geometries"])
        return min(parts, key=lambda part: part[0].value, default=(Shape.POINT, []))
    points = geometry.get("coordinates") or []
    while points and points[0] and isinstance(points[0], list) and isinstance(points[0][0], list):
        points = max(points, key=len)  # An outline, or the largest of several parts.
    if points and not isinstance(points[0], list):
        points = [points]
    shape, pairs = _SHAPES[geometry["type"].removeprefix("Multi")], _points(points)
    return Shape.POINT if points and not pairs else shape, pairs


def _declared_crs(member: Any) -> str | None:
    if not member:
        return None
    stated = member.get("properties") or {}
    name = str(stated.get("name") or stated.get("href") or f"{member['type']}:{stated.get('code')}")
    if re.search(r"CRS:?84$|\b4326$", name):
        return None
    if code := re.search(r"\b(EPSG|ESRI)\b.{0,20}?(\d{4,6})\D*$", name[-200:], re.I):
        return f"{code[1].upper()}:{code[2]}"
    return f"the unknown {quote(name)}"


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
    for tag, shape in _SHAPES.items():
        if (geometry := mark.find(f".//{tag}")) is not None:
            parts = geometry.findtext(".//coordinates", "").split(",")
            text = ",".join(map(str.strip, parts))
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


def _points(pairs: Iterable[Iterable[Any]]) -> list[tuple[float, float]]:
    with suppress(TypeError, ValueError):  # Its row is named for having no position.
        return [(float(x), float(y)) for x, y, *_ in pairs]
    return []


def _gpx_grid(root: Element) -> Grid:
    """The waypoints, or failing those the points of the routes."""
    marks = root.findall("wpt") or root.findall("rte/rtept")
    features = []
    for mark in marks:
        own = {name: text for tag, name in _GPX_FIELDS.items() if (text := mark.findtext(tag))}
        extensions = (each for each in mark.iterfind("extensions//*") if len(each) == 0)
        properties = {each.tag: each.text or "" for each in extensions} | own
        point = _points([(mark.get("lon", ""), mark.get("lat", ""))])
        features.append(Feature(properties, Shape.POINT, point))
    unread = {"routes": root.find("wpt") is not None and root.find("rte") is not None}
    unread["tracks"] = root.find("trk") is not None
    findings = [Note.PARTS_NOT_READ(parts=what) for what, is_there in unread.items() if is_there]
    return layer_grid(features, form="GPX", noun="waypoint", findings=findings)
