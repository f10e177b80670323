"""The sites of a table, and the places that serve them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import Flag, auto

import numpy as np
from jaxtyping import Float

from ihrrp_jax.planner.cells.frequency import VisitRate
from ihrrp_jax.planner.cells.turns import Turns
from ihrrp_jax.planner.clock import Span
from ihrrp_jax.planner.inputs.reading import Reading
from ihrrp_jax.planner.inputs.sites.contract import Contract
from ihrrp_jax.planner.inputs.sites.details import Details
from ihrrp_jax.planner.inputs.table import Cells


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
        closed_dates: The first and the last day of each stretch in which it takes no visits.
        contract: Its terms about dates. Of a place to unload, only the hours count.
        details: What its crew is told of it.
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
    closed_dates: tuple[tuple[date, date], ...] = ()
    contract: Contract = field(default_factory=Contract)
    details: Details = field(default_factory=Details)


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
        id: What it is known by in logs, rotas and later plans, if not by its name.
        every_days: The longest gap wanted between visits.
        rate: How many visits it wants, if the table counts them. They are then spread evenly.
        pay: What a visit pays after a full period.
        late_fee: The fee for each day beyond the period.
        last_visit: The date of the last visit before the plan.
        next_visit: The date of an appointment.
        patterns: Choices of weekdays, of which its visits follow one.
        min_gap_days: The shortest gap allowed.
        priority: The lower it is, the later the site is to be late when not all fits.
    """

    id: str | None = None
    every_days: int
    rate: VisitRate | None = None
    pay: float | None = None
    late_fee: float | None = None
    last_visit: date | None = None
    next_visit: date | None = None
    patterns: tuple[tuple[int, ...], ...] | None = None
    min_gap_days: int | None = None
    priority: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class SiteTable:
    """The sites of a table in the file's order, and their depot.

    Attributes:
        sites: Every row that gets visits.
        depot: Where routes start and end, unless a crew has a base of its own.
        facilities: Further depots and bases, and the places to unload.
        fleet_columns: The sites' loads, skills and crews, which only crews give a meaning.
        is_depot_guessed: Whether no depot was given, so that it was put among the sites.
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
    fleet_columns: Sequence[Cells] = ()
    is_depot_guessed: bool = False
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
    def depots(self) -> list[Facility]:
        """Its depots, the first one first."""
        return [self.depot, *(each for each in self.facilities if Kind.DEPOT in each.kind)]

    @property
    def tips(self) -> list[Facility]:
        """The places where vehicles unload."""
        return [each for each in (self.depot, *self.facilities) if Kind.UNLOAD in each.kind]

    @property
    def positions(self) -> Float[np.ndarray, "places 2"]:
        """The position of each place."""
        return np.array([place.position for place in self.places])

    @property
    def is_paid(self) -> bool:
        """Whether the table is a contract with pay or late fees."""
        return any(site.pay is not None or site.late_fee is not None for site in self.sites)
