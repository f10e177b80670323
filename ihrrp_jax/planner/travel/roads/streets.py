"""The streets and water of an extract: read once, and cut to what lies near a plan's routes."""

from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.road_map import STREET_KINDS, Line

_KINDS = (*STREET_KINDS, "coast")
_MAIN_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
_STREETS = ("residential", "unclassified", "living_street", "pedestrian", "road", "busway")
_PATHS = ("service", "track", "path", "footway", "cycleway", "bridleway", "steps")
_BY_TAG = {
    **{("highway", f"{name}{end}"): "main road" for name in _MAIN_ROADS for end in ("", "_link")},
    **{("highway", name): "street" for name in _STREETS},
    **{("highway", name): "path" for name in _PATHS},
    **{("waterway", name): "river" for name in ("river", "canal", "stream")},
    ("natural", "coastline"): "coast",
}
_WATER = (("natural", "water"), ("waterway", "riverbank"), ("landuse", "reservoir"))
_REACH_KM = {"lake": 12.0, "main road": 12.0, "street": 4.0, "river": 4.0, "path": 0.6}
_MOST_POINTS = 200_000  # A page stays small and smooth with these.
_PER_DEGREE = 10**7  # As OpenStreetMap stores positions.
_KM_PER_DEGREE = 111.195
_CELLS = 500  # On each side of the grid that measures nearness.


def save_streets(extract: Path, target: Path) -> None:
    """Write all lines of an extract, each with its kind and the feature that it belongs to."""
    import osmium

    points, lines = array("i"), array("q")
    # Areas need a file in order, and a map edited by hand may not be. Streets are only a backdrop.
    for with_areas in (True, False):
        del points[:], lines[:]
        with suppress(RuntimeError):
            for number, (kind, runs) in enumerate(_features(extract, with_areas=with_areas)):
                for run in runs:
                    lines.extend((len(points) // 2, _KINDS.index(kind), number))
                    points.extend(run)
            break
    with osmium.io.Reader(str(extract), osmium.osm.NOTHING) as reader:
        box = reader.header().box()
    corners = [(end.lat, end.lon) for end in (box.bottom_left, box.top_right) if box.valid()]
    table = {"points": np.array(points).reshape(-1, 2), "lines": np.array(lines).reshape(-1, 3)}
    np.savez(target, box=np.array(corners), **table)  # type: ignore[arg-type]


def _features(extract: Path, *, with_areas: bool) -> Iterator[tuple[str, Iterable[list[int]]]]:
    import osmium

    source = osmium.FileProcessor(str(extract)).with_locations()
    if with_areas:
        source = source.with_areas(osmium.filter.TagFilter(*_WATER))
    source = source.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY | osmium.osm.AREA))
    each: Any
    for each in source.with_filter(osmium.filter.TagFilter(*_BY_TAG, *_WATER)):
        tags = [(key, each.tags.get(key)) for key in ("highway", "waterway", "natural", "landuse")]
        if each.is_area():
            if not set(tags).isdisjoint(_WATER):
                rings = (
                    r for outer in each.outer_rings() for r in (outer, *each.inner_rings(outer))
                )
                yield "lake", [run for ring in rings for run in _runs(ring)]
            continue
        kind = next(filter(None, map(_BY_TAG.get, tags)), None)
        if kind and (kind != "river" or "tunnel" not in each.tags):
            yield kind, _runs(each.nodes)


def _runs(nodes: Any) -> list[list[int]]:
    """The stretches of a way whose nodes are in the extract."""
    runs: list[list[int]] = [[]]
    for node in nodes:
        if (location := node.location).valid():
            runs[-1] += location.y, location.x
        elif runs[-1]:
            runs.append([])
    return [run for run in runs if len(run) > 2]


def map_box(path: Path) -> Float[np.ndarray, "2 2"] | None:
    """The south-west and the north-east corner of the area that an extract says it covers."""
    with np.load(path) as saved:
        return saved["box"] if saved["box"].size else None


def streets_near(path: Path, route_points: Line) -> dict[str, list[Line]]:
    """By kind the lines around some points; the nearest and largest, if there are too many."""
    with np.load(path) as saved:
        points, (starts, kinds, features) = saved["points"] / _PER_DEGREE, saved["lines"].T
    if not len(starts):
        return {}
    ends = np.append(starts[1:], len(points))
    km_per_degree = _KM_PER_DEGREE * np.array([1, np.cos(np.radians(route_points[:, 0].mean()))])
    margin = max(_REACH_KM.values()) / km_per_degree
    low = np.maximum(route_points.min(axis=0) - margin, points.min(axis=0))
    high = np.minimum(route_points.max(axis=0) + margin, points.max(axis=0))
    if (high <= low).any():
        return {}
    km = np.minimum.reduceat(_km_from(route_points, points, low, high, km_per_degree), starts)
    nearest = np.full(features.max() + 1, np.inf)  # A lake and its islands go together.
    np.minimum.at(nearest, features, km)
    reach = np.array([_REACH_KM.get(kind, np.nan) for kind in _KINDS])
    shares = (nearest[features] + 0.05) / reach[kinds]
    order = np.argsort(shares, kind="stable")[: np.count_nonzero(shares <= 1)]
    found: dict[str, list[Line]] = {}
    for i in order[np.cumsum((ends - starts)[order]) <= _MOST_POINTS]:
        found.setdefault(_KINDS[kinds[i]], []).append(points[starts[i] : ends[i]].copy())
    is_coast = (kinds == _KINDS.index("coast")) & np.isfinite(km)
    if coasts := [points[starts[i] : ends[i]] for i in np.flatnonzero(is_coast)]:
        from ihrrp_jax.planner.travel.roads.sea import sea_rings  # Slow to import.

        found["sea"] = sea_rings(coasts, low, high, km_per_degree)
    return {kind: found[kind] for kind in STREET_KINDS if found.get(kind)}


def _km_from(
    near: Line, points: Line, low: np.ndarray, high: np.ndarray, km_per_degree: np.ndarray
) -> Float[np.ndarray, " points"]:
    """Roughly how far each point is from the nearest of `near`; infinite outside a box."""
    from scipy.ndimage import distance_transform_edt  # Slow to import.

    step = (high - low) / (_CELLS - 1)

    def cells(positions: Line) -> tuple[np.ndarray, ...]:
        return tuple(np.clip(np.rint((positions - low) / step), 0, _CELLS - 1).astype(np.int64).T)

    is_empty = np.ones((_CELLS, _CELLS), dtype=bool)
    is_empty[cells(near)] = False
    km = distance_transform_edt(is_empty, sampling=step * km_per_degree)[cells(points)]
    return np.where(((points >= low) & (points <= high)).all(axis=1), km, np.inf)
