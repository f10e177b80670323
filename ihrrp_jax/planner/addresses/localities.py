"""The town and the postcode of each point of a map, most of which do not say theirs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.planner.addresses.gazetteer import Locality
from ihrrp_jax.planner.distances import in_space_km

POSTAL = 0  # As the level of a boundary.
TOWN_LEVELS, LOWEST_LEVEL = range(6, 9), 11
# Roughly how far such a place reaches, in km.
TOWN_REACH = {"city": 12.0, "town": 5.0, "village": 2.5}
PART_REACH = {"borough": 4.0, "suburb": 2.0, "quarter": 1.0, "neighbourhood": 0.6, "hamlet": 0.6}
_NEIGHBOURS, _NEIGHBOUR_KM, _IN_TOWN_KM = 5, 0.4, 3.0
_APART_KM = 1e5  # On a fourth axis, between the points of different towns.


class Tagged(NamedTuple):
    """A house or a point of a street, with what its own tags say."""

    street: str
    number: str
    position: tuple[float, float]
    town: str = ""
    postcode: str = ""
    part: str = ""
    country: str = ""


class Place(NamedTuple):
    """The middle of a town or of a part of one."""

    name: str
    kind: str
    position: tuple[float, float]


class Boundary(NamedTuple):
    """An area by its outer and inner rings."""

    name: str
    level: int
    rings: list[Float[np.ndarray, "corners 2"]]

    def holds(self, positions: Float[np.ndarray, "points 2"]) -> Bool[np.ndarray, " points"]:
        """Which positions are inside."""
        from matplotlib.path import Path

        inside = np.zeros(len(positions), dtype=bool)
        lat, lon = positions.T
        for ring in self.rings:
            (south, west), (north, east) = ring.min(axis=0), ring.max(axis=0)
            near = np.flatnonzero((lat >= south) & (lat <= north) & (lon >= west) & (lon <= east))
            inside[near] ^= Path(ring).contains_points(positions[near])
        return inside


def localities_of(
    points: Sequence[Tagged], places: Sequence[Place], boundaries: Sequence[Boundary]
) -> Iterator[Locality]:
    """From a point's tags, the boundaries around it, its neighbours and the nearest places."""
    positions = np.array(
        [own.position for own in points] + [own.position for own in places]
    ).reshape(-1, 2)
    size = len(points)
    of_towns = _innermost([b for b in boundaries if b.level in TOWN_LEVELS], positions)
    bounded = [own.name if own else "" for own in of_towns]
    numbers = {id(own): i for i, own in enumerate([None, *boundaries])}
    space = np.column_stack(
        [in_space_km(positions), [numbers[id(b)] * _APART_KM for b in of_towns]]
    )

    def within(level: int) -> list[str]:
        found = _innermost([own for own in boundaries if own.level == level], positions[:size])
        return [own.name if own else "" for own in found]

    def of_neighbours(tags: list[str], km_in_town: float) -> list[str]:
        """What most of the nearest say, since single tags are often wrong."""
        sources = np.flatnonzero(list(map(bool, tags)))
        km, nearest = _nearest(space[sources], space[:size], _NEIGHBOURS)
        reach = np.where(list(map(bool, bounded[:size])), km_in_town, _NEIGHBOUR_KM)
        is_near = km <= np.minimum(reach, km[:, 0] + _NEIGHBOUR_KM)[:, None]
        texts = np.array([*(tags[i] for i in sources), ""], dtype=object)
        rows = texts[np.where(is_near, nearest, -1)].tolist()
        return [row[0] if row[0] == row[-1] else _commonest(row) for row in rows]

    def of_places(reach: dict[str, float], *, by_size: bool = False) -> list[str]:
        best, names = np.full(size, np.inf), np.full(size, "", dtype=object)
        for kind, most in reach.items():
            own = [i for i, place in enumerate(places) if place.kind == kind]
            km, nearest = (a[:, 0] for a in _nearest(space[size:][own], space[:size], 1))
            merit = np.where(km <= most, km / most**0.5 if by_size else km, np.inf)
            wins = merit < best
            best[wins], names[wins] = merit[wins], [places[own[i]].name for i in nearest[wins]]
        return names.tolist()

    columns = zip(
        points,
        of_neighbours([point.country for point in points], _IN_TOWN_KM),
        bounded,
        of_neighbours([point.town for point in points], _NEIGHBOUR_KM),
        of_places(TOWN_REACH),
        of_places(TOWN_REACH, by_size=True),
        of_neighbours([point.postcode for point in points], _IN_TOWN_KM),
        within(POSTAL),
        of_places(PART_REACH),
        *map(within, range(TOWN_LEVELS.stop, LOWEST_LEVEL + 1)),
        strict=False,
    )
    for point, country, area, beside, nearest, largest, code_beside, area_code, *parts in columns:
        # The nearest place may lie beyond a border, so without one it is the last resort.
        towns = [area, point.town, beside]
        towns += [largest, nearest] * bool(area or not any(towns))
        names = tuple(dict.fromkeys(filter(None, [*towns, point.part, *parts])))
        codes = dict.fromkeys(filter(None, [point.postcode, area_code or code_beside]))
        yield Locality(next(filter(None, towns), ""), names, tuple(codes), country)


def _commonest(texts: list[str]) -> str:
    counts = Counter(filter(None, texts))
    return max(counts, key=counts.__getitem__, default="")


def _innermost(
    boundaries: list[Boundary], positions: Float[np.ndarray, "points 2"]
) -> list[Boundary | None]:
    ordered = sorted(boundaries, key=lambda own: own.level)
    numbers = np.full(len(positions), -1)
    for i, boundary in enumerate(ordered):
        numbers[boundary.holds(positions)] = i
    choices = [*ordered, None]
    return [choices[i] for i in numbers.tolist()]


def _nearest(
    sources: Float[np.ndarray, "sources 4"], targets: Float[np.ndarray, "targets 4"], count: int
) -> tuple[Float[np.ndarray, "targets count"], Int[np.ndarray, "targets count"]]:
    """The km to the nearest sources in the same town, and their numbers. Infinite where none is."""
    from scipy.spatial import KDTree

    reach = max(TOWN_REACH.values())
    return KDTree(sources).query(targets, range(1, count + 1), distance_upper_bound=reach)
