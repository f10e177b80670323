"""A table of sites as a planner keeps it, and the account of how it was read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import Flag, auto
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.sites.turns import Turns

Span: TypeAlias = tuple[int, int]
_EARTH_RADIUS_KM = 6371.0088
_MOST_LISTED = 100


class VisitRate(NamedTuple):
    """So many visits in so many days."""

    visits: int
    days: int


DAILY = VisitRate(1, 1)  # On each day on which a visit is possible.


@dataclass(frozen=True, kw_only=True)
class Place:
    """A named position.

    Attributes:
        name: Unique within its table.
        position: Latitude and longitude in degrees, or x and y in kilometres on a plane.
        row: Its number among the file's rows of sites, from 0. None if it is not in the file.
        line: Where a user finds that row.
        service_seconds: How long a visit takes.
        days: The weekdays on which it takes visits; Monday is 0. None is any day.
        opens: When it opens, in seconds after midnight.
        closes: When it closes, in seconds after midnight.
        hours: For each weekday when it opens and closes, if one span does not say that.
        turns: The weeks in which it takes visits, if not in all.
    """

    name: str
    position: tuple[float, float]
    row: int | None = None
    line: int = 0
    service_seconds: int = 0
    days: tuple[int, ...] | None = None
    opens: int | None = None
    closes: int | None = None
    hours: tuple[tuple[Span, ...], ...] | None = None
    turns: Turns | None = None


class Kind(Flag):
    """What a place that is no site is for. With none, it is only some crew's base."""

    NONE = 0
    DEPOT = auto()
    UNLOAD = auto()


@dataclass(frozen=True, kw_only=True)
class Facility(Place):
    """A depot, a crew's base, or a place to unload. Its service is the time for that."""

    kind: Kind = Kind.DEPOT


@dataclass(frozen=True, kw_only=True)
class SiteRow(Place):
    """A site and what it asks for.

    Attributes:
        every_days: The longest gap wanted between visits.
        rate: How many visits it wants, if the table counts them. They are then spread evenly.
        pay: What a visit pays after a full period.
        late_fee: The fee for each day beyond the period.
        last_visit: The date of the last visit before the plan.
        next_visit: The date of an appointment.
        closed_dates: The first and the last day of each stretch in which it takes no visits.
        patterns: Choices of weekdays, of which its visits follow one.
        min_gap_days: The shortest gap allowed.
    """

    every_days: int
    rate: VisitRate | None = None
    pay: float | None = None
    late_fee: float | None = None
    last_visit: date | None = None
    next_visit: date | None = None
    closed_dates: tuple[tuple[date, date], ...] = ()
    patterns: tuple[tuple[int, ...], ...] | None = None
    min_gap_days: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class FleetColumn:
    """A column of loads, skills or crews. It is used only if the crews give it a meaning.

    Attributes:
        role: What it would fill.
        header: What messages call it.
        is_certain: Whether the user gave it that role.
        is_loose: Whether its header may as well mean something else.
        texts: Each site's cell, by its line.
        values: What was made of that, or None.
        faults: What is wrong with a cell, by its line.
    """

    role: str
    header: str
    is_certain: bool
    is_loose: bool
    texts: Mapping[int, str]
    values: Mapping[int, Any]
    faults: Mapping[int, str]


@dataclass(frozen=True)
class SkippedRow:
    """A row that could not be used: its site's name, where it stands, and what is wrong."""

    name: str
    place: str
    fault: str

    @property
    def reason(self) -> str:
        """Why its site has no visits."""
        return f"{self.place.capitalize()} cannot be used. {self.fault}"


@dataclass(kw_only=True)
class Reading:
    """How a table was read. The reader fills it in as it goes.

    Attributes:
        path: The file.
        form: Its kind, encoding and separator or sheet, and where the header is.
        used: For each role, where its values came from.
        ignored: Each column that was not used, with a hint if it may have been meant.
        notices: What was assumed, changed or left out.
        caveats: The rules that the table seems to hold, and that a plan will not keep.
        row_noun: What a user calls a row of this file.
        sheet: The sheet, if the file is a workbook.
        other_sheets: The workbook's other sheets that are not empty.
        skipped_rows: The rows that were left out for a fault.
    """

    path: str
    form: str = ""
    used: dict[str, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    row_noun: str = "line"
    sheet: str | None = None
    other_sheets: list[str] = field(default_factory=list)
    skipped_rows: list[SkippedRow] = field(default_factory=list)

    @property
    def where(self) -> str:
        """The file, with the sheet if it is a workbook."""
        return self.path if self.sheet is None else f"{self.path}, sheet {quote(self.sheet)}"

    def place(self, line: int) -> str:
        """Where a user finds a row."""
        return f"{self.row_noun} {line}"


@dataclass(frozen=True, kw_only=True, repr=False)
class SiteTable:
    """The sites of a table in the file's order, and their depot.

    Attributes:
        sites: Every row that gets visits.
        depot: Where routes start and end, unless a crew has a base of its own.
        facilities: Further depots and bases, and the places to unload.
        fleet_columns: The sites' loads, the skills that they need, and their crews.
        plane_km: How many kilometres the file's unit is, if positions are on a plane.
        crs: The map grid that the file's positions were on, before they became degrees.
        allows_far: Whether positions far from the others, or from any road, are accepted.
        skips_bad_rows: Whether rows with a fault are left out, and do not stop the run.
        is_planar: Whether positions are kilometres on a plane and not degrees.
        num_rows: How many rows of sites the file has, with the depot's and any left out.
        reading: How the file was read.
    """

    sites: Sequence[SiteRow]
    depot: Facility
    facilities: Sequence[Facility] = ()
    fleet_columns: Sequence[FleetColumn] = ()
    plane_km: float = 1.0
    crs: str | None = None
    allows_far: bool = False
    skips_bad_rows: bool = False
    is_planar: bool
    num_rows: int
    reading: Reading

    def __repr__(self) -> str:
        return f"<SiteTable of {len(self.sites)} sites from {self.reading.path}>"

    @property
    def places(self) -> list[Place]:
        """The depot, the sites, and the other facilities: the order of the problem's nodes."""
        return [self.depot, *self.sites, *self.facilities]

    @property
    def positions(self) -> Float[np.ndarray, "places 2"]:
        """The position of each place."""
        return np.array([place.position for place in self.places])

    @property
    def is_paid(self) -> bool:
        """Whether the table is a contract with pay or late fees."""
        return any(site.pay is not None or site.late_fee is not None for site in self.sites)


def distances_km(
    origins: Float[np.ndarray, "origins 2"],
    targets: Float[np.ndarray, "targets 2"],
    *,
    is_planar: bool,
) -> Float[np.ndarray, "origins targets"]:
    """Straight lines on a plane, or great circles."""
    if not is_planar:
        origins, targets = _on_unit_sphere(origins), _on_unit_sphere(targets)
    squares = np.zeros((len(origins), len(targets)))
    for here, there in zip(origins.T, targets.T, strict=True):
        squares += np.subtract.outer(here, there) ** 2
    chords = np.sqrt(squares, out=squares)
    return chords if is_planar else _arc_km(chords)


def km_apart(
    first: Float[np.ndarray, "pairs 2"],
    second: Float[np.ndarray, "pairs 2"],
    *,
    is_planar: bool = False,
) -> Float[np.ndarray, " pairs"]:
    """The same between the two positions of each pair."""
    if is_planar:
        return np.linalg.norm(first - second, axis=1)
    return _arc_km(np.linalg.norm(_on_unit_sphere(first) - _on_unit_sphere(second), axis=1))


def _arc_km(chords: np.ndarray) -> np.ndarray:
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))


def centre_of(positions: Float[np.ndarray, "places 2"], *, is_planar: bool) -> tuple[float, float]:
    """The mean position, which holds across the 180th meridian too."""
    if is_planar:
        first, second = positions.mean(axis=0)
    else:
        x, y, z = _on_unit_sphere(positions).mean(axis=0)
        first, second = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    return round(float(first), 6), round(float(second), 6)


def _on_unit_sphere(positions: Float[np.ndarray, "places 2"]) -> Float[np.ndarray, "places 3"]:
    lat, lon = np.radians(positions).T
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)


def naming_some(names: Sequence[str]) -> str:
    """The first of some names, and how many more there are."""
    return quote(names[0]) + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")


def listing(names: Sequence[str]) -> str:
    """Some names, all of them unless they are very many."""
    more = f" and {len(names) - _MOST_LISTED:,} more" * (len(names) > _MOST_LISTED)
    return ", ".join(map(quote, names[:_MOST_LISTED])) + more


def with_suffixes(names: Sequence[str]) -> list[str]:
    """Names made unique: the second "Park" becomes "Park (2)", unless that is taken."""
    taken = set(names)
    counts: dict[str, int] = {}
    unique = []
    for name in names:
        counts[name] = counts.get(name, 0) + 1
        while counts[name] > 1 and f"{name} ({counts[name]})" in taken:
            counts[name] += 1
        unique.append(name if counts[name] == 1 else f"{name} ({counts[name]})")
    return unique
