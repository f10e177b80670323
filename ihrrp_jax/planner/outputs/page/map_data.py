"""What a map of routes draws, as whole numbers, and the library that draws it."""

import re
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from ihrrp_jax.model.node import Node
from ihrrp_jax.model.road_map import Leg, Line, RoadMap

_STEPS_PER_DEGREE = 10**5  # About a metre.
_MOST_ROUTE_POINTS = 400_000
_FARTHEST_NORTH = 85  # Where a web map ends.


def leaflet(name: str) -> Markup:
    """A file of Leaflet, without its references to pictures and source maps, which are not used."""
    text = (files("xstatic.pkg.leaflet") / "data" / name).read_text("utf-8")
    if name.endswith(".css"):
        return Markup(re.sub(r"(?s)/\*.*?\*/|[\w-]+: url\([^)]*\);?", "", text))
    return Markup(re.sub(r"//# sourceMappingURL=.*", "", text))


class Frame(NamedTuple):
    """A point of the map is `origin` plus `scale` times its degrees. All are north, then east."""

    is_on_earth: bool
    origin: tuple[float, float]
    scale: float

    @classmethod
    def around(cls, points: Line, *, is_on_earth: bool) -> "Frame":
        """That for some points, of which at least one is known."""
        known = points[~np.isnan(points[:, 0])]
        if is_on_earth:  # From one of them, sites on both sides of the antimeridian stay together.
            return cls(True, (0.0, float(known[0, 1])), 1.0)
        # A degree at the equator is as good as a plane.
        return cls(
            False, tuple(known.min(axis=0).tolist()), np.ptp(known, axis=0).max().item() or 1
        )

    def steps(self, line: Line) -> np.ndarray:
        """Points as whole steps of latitude and longitude."""
        north, east = ((line - self.origin) / self.scale).T
        degrees = np.clip(north, -_FARTHEST_NORTH, _FARTHEST_NORTH), (east + 180) % 360 - 180
        return np.rint(np.column_stack(degrees) * _STEPS_PER_DEGREE).astype(np.int64)

    def legs(self, legs: Mapping[tuple[int, int], Leg]) -> dict[str, list[int]]:
        """The course of each leg that has one, by its ends."""
        lines = {move: self.steps(leg.line) for move, leg in legs.items() if leg.line is not None}
        grain = 1
        while sum(len(line) - 2 for line in lines.values()) > _MOST_ROUTE_POINTS:
            grain *= 2
            lines = {move: _thinned(line, grain) for move, line in lines.items()}
        return {f"{start} {end}": _differences(line) for (start, end), line in lines.items()}

    def data(self, points: Line, roads: RoadMap) -> dict[str, Any]:
        """Each point that is known, each leg's course and the streets, for map.js."""
        places = zip(self.steps(np.nan_to_num(points)).tolist(), points[:, 0], strict=True)
        return {
            "isOnEarth": self.is_on_earth,
            "stepsPerDegree": _STEPS_PER_DEGREE,
            "origin": self.origin,
            "scale": self.scale,
            "points": [None if np.isnan(north) else place for place, north in places],
            "legs": self.legs(roads.legs),
            "streets": [
                (kind, [_differences(_thinned(self.steps(line), 1)) for line in lines])
                for kind, lines in roads.streets.items()
            ],
        }


def map_data(nodes: Sequence[Node], roads: RoadMap) -> dict[str, Any] | None:
    """The map of some nodes, if any has a position."""
    is_on_earth = any(node.lat is not None for node in nodes)
    given = [
        (node.lat, node.lon) if is_on_earth else (node.xy or (None, None))[::-1] for node in nodes
    ]
    if np.isnan(points := np.array(given, dtype=np.float64)).all():
        return None
    return Frame.around(points, is_on_earth=is_on_earth).data(points, roads)


def _thinned(line: np.ndarray, grain: int) -> np.ndarray:
    """The line with its ends, and one point for each square of this size that it passes."""
    is_kept = np.ones(len(line), dtype=bool)
    is_kept[1:-1] = np.diff(line[:-1] // grain, axis=0).any(axis=1)
    return line[is_kept]


def _differences(line: np.ndarray) -> list[int]:
    """Each point as a step from the one before, which takes few digits."""
    return np.diff(line, axis=0, prepend=0).ravel().tolist()
