"""What the page's map draws, as whole numbers, and the library that draws it."""

import re
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np
from markupsafe import Markup

from ihrrp_jax.model.node import Node
from ihrrp_jax.model.road_map import Line, RoadMap

_STEPS_PER_DEGREE = 10**5  # About a metre.
_MOST_ROUTE_POINTS = 400_000
_FARTHEST_NORTH = 85  # Where a web map ends.


def leaflet(name: str) -> Markup:
    """A file of Leaflet, without its references to pictures and source maps, which are not used."""
    text = (files("xstatic.pkg.leaflet") / "data" / name).read_text("utf-8")
    if name.endswith(".css"):
        return Markup(re.sub(r"(?s)/\*.*?\*/|[\w-]+: url\([^)]*\);?", "", text))
    return Markup(re.sub(r"//# sourceMappingURL=.*", "", text))


def map_data(nodes: Sequence[Node], roads: RoadMap) -> dict[str, Any] | None:
    """Each node's place, each leg's course and the streets, in steps of latitude and longitude."""
    is_on_earth = any(node.lat is not None for node in nodes)
    given = [
        (node.lat, node.lon) if is_on_earth else (node.xy or (None, None))[::-1] for node in nodes
    ]
    points = np.array(given, dtype=np.float64)
    is_placed = ~np.isnan(points[:, 0])
    if not is_placed.any():
        return None
    if not is_on_earth:  # A degree at the equator is as good as a plane.
        points -= points[is_placed].min(axis=0)
        points /= points[is_placed].max() or 1
    first = points[is_placed][0, 1]

    def in_steps(line: Line) -> np.ndarray:
        # Measured from one of the places, sites on both sides of the antimeridian stay together.
        east = (line[:, 1] - first + 180) % 360 - 180
        north = np.clip(line[:, 0], -_FARTHEST_NORTH, _FARTHEST_NORTH)
        return np.rint(np.column_stack([north, east]) * _STEPS_PER_DEGREE).astype(np.int64)

    places = in_steps(np.nan_to_num(points)).tolist()
    legs = {move: in_steps(leg.line) for move, leg in roads.legs.items() if leg.line is not None}
    grain = 1
    while sum(len(line) - 2 for line in legs.values()) > _MOST_ROUTE_POINTS:
        grain *= 2
        legs = {move: _thinned(line, grain) for move, line in legs.items()}
    return {
        "isOnEarth": is_on_earth,
        "stepsPerDegree": _STEPS_PER_DEGREE,
        "points": [place if ok else None for place, ok in zip(places, is_placed, strict=True)],
        "legs": {f"{start} {end}": _differences(line) for (start, end), line in legs.items()},
        "streets": [
            (kind, [_differences(_thinned(in_steps(line), 1)) for line in lines])
            for kind, lines in roads.streets.items()
        ],
    }


def _thinned(line: np.ndarray, grain: int) -> np.ndarray:
    """The line with its ends, and one point for each square of this size that it passes."""
    is_kept = np.ones(len(line), dtype=bool)
    is_kept[1:-1] = np.diff(line[:-1] // grain, axis=0).any(axis=1)
    return line[is_kept]


def _differences(line: np.ndarray) -> list[int]:
    """Each point as a step from the one before, which takes few digits."""
    return np.diff(line, axis=0, prepend=0).ravel().tolist()
