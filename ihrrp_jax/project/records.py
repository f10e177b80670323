"""All that a project holds, as plain records. A change makes a new `State` of an old one.

Sites are known by the numbers of their `Place`, and crews by their names. Times of day are
minutes after midnight.
"""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, NamedTuple, TypeVar

ONE_DAY = dt.timedelta(days=1)


class Facts(NamedTuple):
    """What there is only one of."""

    uid: str  # What the events of its calendars are named after.
    first_day: dt.date
    weekly_until: dt.date  # The last day that its first week asked for. That moves on each week.
    until: dt.date  # The last day to plan.
    planned_from: dt.date  # No day has been left out from this one on.
    planned_until: dt.date  # The last day that has been planned.
    changed_on: dt.date  # The days before this one are past, whatever the clock says.
    week_1: dt.date  # The Monday of the cycle's day 0.
    settings: dict[str, Any]  # As they were typed.
    grids: dict[str, Any]  # By table, all about it but its rows.
    travel: dict[str, Any]  # Where real travel times came from.
    depot: tuple[float, ...] = ()  # Where it was put, if no table says.
    crews: tuple[str, ...] = ()
    cycle_days: int = 0
    digest: str = ""  # Of the problem that the cycle was made for.
    notices: tuple[str, ...] = ()  # Those that have been told.
    last_tick: str = ""  # The log has the crews' ticks up to the one with this id.
    surprises: tuple[tuple[int, str], ...] = ()  # Those of `State`, with the dates as text.


class TableRow(NamedTuple):
    """A row of the "sites" or the "crews", as text.

    A site that was "added" by hand has its place's number as its line, and headers and cells in
    turn.
    """

    source: str
    line: int
    cells: tuple[str, ...]
    unrounded: tuple[tuple[int, str], ...] = ()


class Place(NamedTuple):
    """A site, a tip or a base that the project has ever known, as it last was."""

    number: int
    name: str
    id: str | None
    position: tuple[float, ...]
    kind: str  # "site", "tip" or "base".
    is_added: bool = False  # By hand.
    is_listed: bool = True


class Standing(NamedTuple):
    """What the last search made of a site."""

    site: int
    period: float | None  # In the cycle.
    job_date: dt.date | None
    job_since: dt.date | None
    trouble: str | None  # Why it is late or left out.
    is_lasting: bool  # Whether that holds although no single visit is late.


class Promised(StrEnum):
    """How visits fall due."""

    GAP = "gap"  # Each within a period of the last.
    RATE = "rate"  # The same, and each planned one is owed.
    DAILY = "daily"  # The same, and one that is missed cannot be made up.
    RANGE = "range"  # One visit.
    JOB = "job"  # One visit, however late.


class Promise(NamedTuple):
    """What a site was owed on some dates, by the contract that it had then."""

    site: int
    first: dt.date
    kind: str
    last: dt.date | None
    due: dt.date  # Of the first visit.
    period: int = 0
    slips: tuple[tuple[str, str], ...] = ()  # Dates, each with the closed one that it stands for.


class CycleRoute(NamedTuple):
    """A route of the cycle, which gives sites their usual days."""

    day: int
    crew: str
    stops: tuple[int, ...]


class Fault(NamedTuple):
    """A broken rule, the number of the site that it concerns if any, and by how much."""

    rule: str
    site: int | None
    amount: float
    text: str


class DayRoute(NamedTuple):
    """A route on its date."""

    date: dt.date
    crew: str
    stops: tuple[int, ...]
    starts: tuple[int, ...]
    driving_minutes: float
    duty_minutes: float
    leave: int | None  # This and the next are as in `Route`.
    break_after: int | None
    timing: str  # JSON, with the rest of its `TimedRoute`.
    is_ordered: bool = False  # By hand.
    faults: tuple[tuple[Any, ...], ...] = ()  # Each is a `Fault` that the planner has insisted on.

    @property
    def is_fixed(self) -> bool:
        """Whether no search may touch it."""
        return self.is_ordered or bool(self.faults)

    def without(self, sites: Iterable[int]) -> "DayRoute":
        """The route without some stops. It must be timed anew."""
        gone = set(sites)
        kept = [pair for pair in zip(self.stops, self.starts, strict=True) if pair[0] not in gone]
        return self._replace(stops=tuple(s for s, _ in kept), starts=tuple(t for _, t in kept))


class Pin(NamedTuple):
    """A visit that was placed by hand, and the date of the one that it stands for."""

    site: int
    date: dt.date
    stands_for: dt.date
    time: int | None = None


class DaysOff(NamedTuple):
    """An absence, or with the crew "" some closed days."""

    crew: str
    first: dt.date
    last: dt.date


class Outcome(StrEnum):
    """What became of a visit."""

    DONE = "done"
    MISSED = "missed"
    ASSUMED = "assumed"  # It was planned, and nobody has said that it was not made.


class Visit(NamedTuple):
    """An entry of the log."""

    site: int
    date: dt.date
    outcome: str
    time: int | None = None
    crew: str = ""
    reason: str = ""
    note: str = ""
    claims: tuple[tuple[Any, ...], ...] = ()  # Each is a `Claim`. It has none unless it was ticked.


class Claim(NamedTuple):
    """What a crew has last ticked of a visit, or else what the office had logged before."""

    is_ticked: bool
    outcome: str
    time: int | None
    crew: str
    reason: str
    note: str


class Tick(NamedTuple):
    """What a crew has said of a stop, as in a `Visit`. Without an outcome, it takes that back."""

    id: str  # Made by the phone, which may send a tick any number of times.
    site: int
    date: dt.date
    outcome: str
    time: int | None
    crew: str
    reason: str
    note: str


class LoggedDay(NamedTuple):
    """A date of which the log has every visit that was made."""

    date: dt.date


class Spot(NamedTuple):
    """A position's row and column of a table of "duration" or "distance", up to its own number."""

    measure: str
    number: int
    name: str
    on_road: tuple[float, ...]
    outward: bytes
    inward: bytes


# So many of a record's first fields tell it from the others.
KEY_SIZES: dict[type, int] = {
    **{Facts: 1, TableRow: 2, Place: 1, Standing: 1, Promise: 3, CycleRoute: 2, DayRoute: 2},
    **{Pin: 2, DaysOff: 3, Visit: 2, LoggedDay: 1, Spot: 2},
}
Record = TypeVar("Record", bound=tuple)


def keyed(records: Iterable[Record]) -> dict[Any, Record]:
    """Records by their keys. A key of one field is no tuple."""
    return {r[:size] if (size := KEY_SIZES[type(r)]) > 1 else r[0]: r for r in records}


@dataclass(frozen=True, kw_only=True)
class State:
    """A project at one version."""

    facts: Facts
    table_rows: Mapping[tuple[str, int], TableRow] = field(default_factory=dict)
    places: Mapping[int, Place] = field(default_factory=dict)
    standings: Mapping[int, Standing] = field(default_factory=dict)
    promises: Mapping[tuple[int, dt.date, str], Promise] = field(default_factory=dict)
    cycle: Mapping[tuple[int, str], CycleRoute] = field(default_factory=dict)
    routes: Mapping[tuple[dt.date, str], DayRoute] = field(default_factory=dict)
    pins: Mapping[tuple[int, dt.date], Pin] = field(default_factory=dict)
    days_off: Mapping[tuple[str, dt.date, dt.date], DaysOff] = field(default_factory=dict)
    visits: Mapping[tuple[int, dt.date], Visit] = field(default_factory=dict)
    logged_days: Mapping[dt.date, LoggedDay] = field(default_factory=dict)
    spots: Mapping[tuple[str, int], Spot] = field(default_factory=dict)

    def start(self, today: dt.date) -> dt.date:
        """The first day that can still be changed."""
        return max(today, self.facts.changed_on, self.facts.first_day)

    def routes_from(self, first: dt.date) -> Iterator[DayRoute]:
        """Those from a date on, in no order."""
        return (route for route in self.routes.values() if route.date >= first)

    def route_with(self, site: int, day: dt.date) -> DayRoute | None:
        """The route that calls at a site on a date."""
        return next((r for r in self.routes.values() if r.date == day and site in r.stops), None)

    def is_done(self, site: int, day: dt.date) -> bool:
        """Whether the log has a visit as made."""
        return (site, day) in self.visits and self.visits[site, day].outcome == Outcome.DONE

    def is_missed(self, site: int, day: dt.date) -> bool:
        """Whether the log has a visit as not made."""
        return (site, day) in self.visits and self.visits[site, day].outcome == Outcome.MISSED

    def counts_as_made(self, site: int, day: dt.date) -> bool:
        """Whether the log says so, or says nothing of a visit that is planned."""
        if (site, day) in self.visits:
            return not self.is_missed(site, day)
        return day not in self.logged_days and self.route_with(site, day) is not None

    @property
    def surprises(self) -> list[tuple[int, dt.date]]:
        """The visits that went otherwise than the routes assume, by what the crews have ticked."""
        return [(site, dt.date.fromisoformat(day)) for site, day in self.facts.surprises]

    def surprised_by(self, visits: Iterable[tuple[int, dt.date]]) -> "State":
        """The state with those surprises."""
        stored = tuple(sorted((site, day.isoformat()) for site, day in visits))
        return replace(self, facts=self.facts._replace(surprises=stored))

    def is_under_way(self, route: DayRoute) -> bool:
        """Whether the log has any of a route's stops as made."""
        return any(self.is_done(site, route.date) for site in route.stops)


class Kind(StrEnum):
    """What a step of the history is. Only a change can be undone."""

    START = "start"
    CHANGE = "change"
    LOG = "log"
    ROLL = "roll"
    UNDO = "undo"


class Step(NamedTuple):
    """An entry of the history.

    Attributes:
        number: It counts from 1.
        saved_at: The machine's time, in ISO form with its offset.
        today: The day of planning.
        kind: "start", "change", "log", "roll" or "undo".
        text: What was done.
        undoes: The number of the step that it takes back. A redo is a change that has one.
    """

    number: int
    saved_at: str
    today: dt.date
    kind: str
    text: str
    undoes: int | None = None
