"""The features of a GeoJSON file (RFC 7946, and the `crs` member that came before it)."""

import json
import re
from typing import Any

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.documents import check_json_size
from ihrrp_jax.planner.formats.containers import refusing_damage
from ihrrp_jax.planner.formats.grid import Grid
from ihrrp_jax.planner.formats.layers import MAX_FEATURES, Feature, Shape, layer_grid

_SHAPES = {
    **dict.fromkeys(("Point", "MultiPoint"), Shape.POINT),
    **dict.fromkeys(("LineString", "MultiLineString"), Shape.LINE),
    **dict.fromkeys(("Polygon", "MultiPolygon"), Shape.AREA),
}


def geojson_grid(text: str) -> Grid:
    """The grid of a feature collection, or of one feature."""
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
    try:
        return _SHAPES[geometry["type"]], [(float(x), float(y)) for x, y, *_ in points]
    except (TypeError, ValueError):  # Its row is named for having no position.
        return Shape.POINT, []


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
