"""Real travel times, kept in the project so that only a new position needs the map.

Each position is stored with its times to and from those before it, so adding one adds a record.
"""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.cells.durations import FLOAT_NOISE
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.notices import Note
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.planner.travel.sources import travel_times
from ihrrp_jax.planner.travel.times import TravelTimes, cut_off_notices
from ihrrp_jax.project.records import Place, Spot, keyed

if TYPE_CHECKING:
    from ihrrp_jax.planner.travel.on_roads import Roads

Spots = Mapping[tuple[str, int], Spot]
Report = Callable[[Progress], None]
DURATION, DISTANCE = "duration", "distance"
_FEW = 48  # With more new positions than this, asking for the whole table is as quick.


class Known(NamedTuple):
    """A table between named positions, in whole seconds or metres, and where each meets a road."""

    names: list[str]
    cells: Float[np.ndarray, "spots spots"]
    on_road: Float[np.ndarray, "spots 2"]

    def between(self, names: Sequence[str]) -> Float[np.ndarray, "places places"]:
        """The table of some of its positions."""
        rows = self.rows(names)
        return self.cells[rows][:, rows].astype(np.float64)

    def rows(self, names: Sequence[str]) -> list[int]:
        """Where they stand in it."""
        return list(map({name: i for i, name in enumerate(self.names)}.__getitem__, names))


class Travel(NamedTuple):
    """The times for a table, and what the project is to keep of them."""

    times: TravelTimes
    spots: Spots
    about: dict[str, Any]


def unpacked(spots: Spots) -> dict[str, Known]:
    """The table of each measure."""
    tables = {}
    for measure in {spot.measure for spot in spots.values()}:
        own = sorted(spot for spot in spots.values() if spot.measure == measure)
        cells = np.zeros((2, len(own), len(own)), np.float32)
        for k, spot in enumerate(own):
            cells[0, k, :k], cells[1, k, :k] = _numbers(spot.outward), _numbers(spot.inward)
        on_road = np.array([spot.on_road or (np.nan, np.nan) for spot in own])
        tables[measure] = Known([spot.name for spot in own], cells[0] + cells[1].T, on_road)
    return tables


def _numbers(packed: bytes) -> np.ndarray:
    return np.frombuffer(zlib.decompress(packed), "<f4")


def _packed(measure: str, known: Known, first: int = 0) -> dict[tuple[str, int], Spot]:
    def pack(cells: np.ndarray) -> bytes:
        return zlib.compress(cells.astype("<f4").tobytes(), 1)

    cells = known.cells
    is_on_road = np.isfinite(known.on_road).all(axis=1)
    on_road = [
        tuple(own) * bool(is_on)
        for own, is_on in zip(known.on_road.tolist(), is_on_road, strict=True)
    ]
    return keyed(
        Spot(measure, k, known.names[k], on_road[k], pack(cells[k, :k]), pack(cells[:k, k]))
        for k in range(first, len(cells))
    )


def _whole(cells: np.ndarray) -> np.ndarray:
    return np.ceil(np.clip(cells - FLOAT_NOISE, 0, None)).astype(np.float32)


def from_matrix(table: SiteTable, places: Sequence[Place], settings: Settings) -> Travel:
    """Read the setting `matrix`. Sites that were added by hand are in none."""
    is_kept = [not place.is_added for place in places]
    own = replace(
        table, sites=[s for s, kept in zip(table.sites, is_kept[1:], strict=False) if kept]
    )
    times = travel_times(own, settings)
    names = [_name(p) for p in places if not p.is_added]
    tables = {DURATION: times.seconds, DISTANCE: times.measure() if times.measure else None}
    spots: dict[tuple[str, int], Spot] = {}
    for measure, cells in tables.items():
        if cells is not None:
            nowhere = np.full((len(cells), 2), np.nan)
            spots |= _packed(measure, Known(names[: len(cells)], _whole(cells), nowhere))
    about = {key: getattr(times, key) for key in ("source", "is_estimate", "is_from_map")}
    return Travel(times, spots, about)


def _name(place: Place) -> str:
    """In a matrix, two sites at one position may have times of their own."""
    return f"{place.number} at {place.position}"


def by_matrix(
    table: SiteTable,
    places: Sequence[Place],
    settings: Settings,
    known: Mapping[str, Known],
    about: Mapping[str, Any],
) -> TravelTimes:
    """The stored times of a matrix, and an estimate for the places that it lacks."""
    estimate = travel_times(table, replace(settings, matrix=None))
    names = list(map(_name, places))

    def filled(cells: np.ndarray, own: Known) -> list[int]:
        has = set(own.names)
        found = [v for v, name in enumerate(names) if name in has]
        cells[np.ix_(found, found)] = own.between([names[v] for v in found])
        return [v for v, name in enumerate(names) if name not in has]

    def measure() -> np.ndarray:
        filled(metres := np.full(estimate.seconds.shape, np.nan), known[DISTANCE])
        return metres

    lacking = [places[v].name for v in filled(estimate.seconds, known[DURATION])]
    how = estimate.source.removeprefix("an estimate: ")
    return TravelTimes(
        estimate.seconds,
        about["source"],
        Note.NOT_IN_MATRIX.naming(lacking, path="The matrix", how=how),
        is_estimate=about["is_estimate"] or bool(lacking),
        is_from_map=about["is_from_map"],
        measure=measure if DISTANCE in known else None,
    )


class StoredRoads:
    """The times on roads for a table's places. The map is opened only if it is needed."""

    def __init__(
        self, table: SiteTable, settings: Settings, known: Mapping[str, Known], report: Report
    ) -> None:
        self._table = table
        self._settings = settings
        self._known = dict(known)
        self._report = report
        self._names = [
            f"{lat!r},{lon - 360 * (lon > 180)!r}" for lat, lon in table.positions.tolist()
        ]

    def travel(self, spots: Spots, about: dict[str, Any], *, needs_metres: bool) -> Travel:
        """The times, with any positions that the project does not know yet looked up."""
        roads, is_first = None, not spots
        for measure in (DURATION, DISTANCE)[: 1 + needs_metres]:
            has = set(self._known[measure].names if measure in self._known else ())
            if new := list(dict.fromkeys(name for name in self._names if name not in has)):
                roads = roads or self._opened(None if is_first else new[0])
                spots = self._extended(roads, measure, new, spots)
        seconds = self._known[DURATION].between(self._names)
        if roads is None:
            times = TravelTimes(
                seconds, about["source"], cut_off_notices(self._table, seconds), is_from_map=True
            )
        else:
            times = roads.checked(seconds, self._on_road())
        metres = self._known.get(DISTANCE) if needs_metres else None
        times = replace(
            times,
            trace=times.trace if is_first else None,
            measure=metres and (lambda: metres.between(self._names)),
        )
        return Travel(times, spots, {"source": times.source})

    def with_courses(self) -> TravelTimes:
        """Times that can trace the routes, for which the map is needed."""
        return self._opened(None).checked(
            self._known[DURATION].between(self._names), self._on_road()
        )

    def _on_road(self) -> Float[np.ndarray, "places 2"]:
        return self._known[DURATION].on_road[self._known[DURATION].rows(self._names)]

    def _opened(self, new: str | None) -> "Roads":
        from ihrrp_jax.planner.travel.on_roads import Roads

        try:
            return Roads(self._table, self._settings, self._report)
        except InputError as error:
            if new is None:
                raise
            name = quote(self._table.places[self._names.index(new)].name)
            cure = f"If it has moved, set {argument('roads', ...)} anew."
            raise InputError(f"The position of {name} needs the map. {error} {cure}") from None

    def _extended(self, roads: "Roads", measure: str, new: list[str], spots: Spots) -> Spots:
        def table(names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
            positions = np.array([name.split(",") for name in names], np.float64)
            try:
                cells, on_road = roads.router.table(positions, self._report, measure)
            except InputError:
                if measure == DURATION:
                    raise
                return np.full(
                    (len(names),) * 2, np.nan
                ), positions  # Some servers give only times.
            return _whole(cells), on_road

        old = self._known.get(measure)
        if old is None or len(new) > _FEW:
            names = list(dict.fromkeys(self._names))
            self._known[measure] = Known(names, *table(names))
            others = {key: spot for key, spot in spots.items() if spot.measure != measure}
            return others | _packed(measure, self._known[measure])
        size, count = len(old.names), len(new)
        names = [*old.names, *new]
        cells = np.pad(old.cells, (0, count))
        for first in range(0, size, 2 * _FEW - count):
            rows = [*range(size, size + count), *range(first, min(first + 2 * _FEW - count, size))]
            block, on_road = table([names[i] for i in rows])
            cells[size:, rows], cells[rows, size:] = block[:count], block[:, :count]
        self._known[measure] = Known(names, cells, np.concatenate([old.on_road, on_road[:count]]))
        return {**spots, **_packed(measure, self._known[measure], size)}
