"""An earlier plan's .json file, read by names and ids, as its sites and crews may be gone."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import chain, repeat
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.documents import kind_of
from ihrrp_jax.planner.clock import WEEK_DAYS, YEARS, monday_of
from ihrrp_jax.planner.inputs.sites.ids import are_renumbered, new_names
from ihrrp_jax.planner.inputs.sites.places import SiteRow
from ihrrp_jax.planner.inputs.visits.rota import NamedRoute
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.planner.plan.calendar import LOOKS_BACK, CalendarEntry
from ihrrp_jax.planner.plan.changes import Call

_LOOKS_BACK = 1_100  # Days.
_Text = Annotated[str, Field(min_length=0)]  # With a limit, half of a surrogate pair is refused.
_Date = Annotated[date, Field(ge=date(YEARS.start, 1, 1), lt=date(YEARS.stop, 1, 1))]

_Count = Annotated[int, Field(ge=0, le=100_000)]
_Minutes = Annotated[int, Field(ge=-100_000, le=100_000)]
_OldEvent = tuple[_Text, _Text, _Date, _Count]  # These are the fields of `CalendarEntry`.
_Times = tuple[_Minutes, _Minutes] | None
_Event = tuple[
    _Text, _Text, _Date, _Count, date, date, _Text, _Text, _Text, _Times, tuple[_Date, ...]
]


class _Route(BaseModel):
    crew: _Text
    stops: list[_Text]
    starts: list[int] = []  # Of each stop, in minutes.


_Day = list[_Route | list[_Text] | None]


class _Meta(BaseModel):
    """The first release wrote only the first two."""

    first_day: _Date | None = None
    day_0: _Date | None = None  # The date of the cycle's first day.
    week_1: _Date | None = None  # The Monday from which a table's numbered weeks count.
    until: _Date | None = None
    starts: list[dict[_Text, list[int]]] = []  # By day of the cycle and crew.
    dates: dict[_Date, _Day] = {}  # Those that departed from the cycle.
    periods: dict[str, Any] | None = None
    last_visits: dict[str, _Date] = {}  # Those that its table did not give.
    jobs: dict[str, tuple[_Date, _Date]] = {}  # Each one's date, and from when a visit counts.
    ids: dict[str, _Text] = {}  # The names of the sites that had one.
    digest: Any = None  # Of its problem.
    dates_digest: Any = None  # Of all else that its dates went by.
    calendar: _Text | None = None  # What its UIDs are made of, beside the keys of the events.
    events: list[_Event] | list[_OldEvent] | None = None
    revision: _Count = 0  # How many plans went before it.


class _File(BaseModel):
    days: list[_Day] = []
    meta: _Meta = _Meta()


class KeptPlan:
    """What the file says. One without dates is taken to begin in the week of `first_day`."""

    def __init__(self, document: Any, content: bytes, first_day: date) -> None:
        kind_of(document, "schedule")
        try:
            stored = _File.model_validate(document)
        except ValidationError as faults:
            fault = max(faults.errors(), key=lambda fault: len(fault["loc"]))
            place = ".".join(str(key) for key in fault["loc"] if not re.search(r"^_|\[", str(key)))
            raise InputError(f"{place} is {quote(fault['input'])}. {fault['msg']}.") from None
        if not stored.days or len(stored.days) % WEEK_DAYS:
            raise InputError(
                "this is no plan of whole weeks. Give the .json file of an earlier plan."
            )
        self.meta, self.content = stored.meta, content
        self.cycle = list(map(_routes, stored.days))
        self._dates = {day: _routes(routes) for day, routes in self.meta.dates.items()}
        self.first_day = self.meta.first_day or first_day
        self.day_0 = self.meta.day_0 or monday_of(first_day)
        self.week_1 = self.meta.week_1 or self.day_0
        if self.day_0.weekday():
            raise InputError(f"meta.day_0 is {self.day_0}. Give a Monday.")

    def follow(self, sites: Sequence[SiteRow]) -> list[Notice]:
        """Give its sites the names that their ids have today."""
        meta, now = self.meta, {site.id: site.name for site in sites if site.id}
        if not (meta.ids and now):
            return []
        if are_renumbered(meta.ids, now):
            return [Note.RENUMBERED()]
        names = new_names(meta.ids, now, meta.periods or ())

        def renamed(routes: list[NamedRoute]) -> list[NamedRoute]:
            return [r._replace(stops=tuple(names.get(s, s) for s in r.stops)) for r in routes]

        self.cycle = list(map(renamed, self.cycle))
        self._dates = {day: renamed(routes) for day, routes in self._dates.items()}
        meta.periods = meta.periods and {names.get(n, n): p for n, p in meta.periods.items()}
        meta.jobs = {names.get(n, n): dates for n, dates in meta.jobs.items()}
        meta.last_visits = {names.get(n, n): day for n, day in meta.last_visits.items()}
        return []

    def entries(self, today: date) -> tuple[CalendarEntry, ...]:
        """The events of its calendar, but for those that have been over for weeks."""
        events: Sequence[Any] = self.meta.events or ()
        if (
            self.meta.events is None and self.meta.day_0
        ):  # The first release had one for each route.
            days = (self.first_day + timedelta(days=d) for d in range(len(self.cycle)))
            routes = ((day, route.crew) for day in days for route in self._usual(day))
            events = [(f"{day} {crew}", str(crew), day, len(self.cycle)) for day, crew in routes]
        found = (CalendarEntry(*e) if e[4:] else self._old_entry(*e) for e in events)
        return tuple(entry for entry in found if entry.reach >= today - LOOKS_BACK)

    def _old_entry(self, key: str, label: str, first: date, interval: int) -> CalendarEntry:
        """Earlier releases kept no times or words. This has no title, and lists its stops."""

        def route_on(day: date) -> NamedRoute | None:
            return next((r for r in self.routes_on(day) if label in _labels(r.crew)), None)

        route = route_on(first)
        crew = crew_name(route.crew) if route else label
        last = (self.meta.until or date.max) if interval else first
        laps = (day for day in self._dates if interval and not (day - first).days % interval)
        skipped = tuple(day for day in laps if day > first and route_on(day) != route)
        text = "\n".join(route.stops if route else ())
        return CalendarEntry(key, crew, first, interval, last, last, "", "", text, None, skipped)

    def visits_before(self, end: date) -> Iterator[tuple[date, str]]:
        """The stops that it planned before a date, in order."""
        first = max(self.first_day, end - timedelta(days=_LOOKS_BACK))
        count = min(
            (end - first).days,
            (self.meta.until - first).days + 1 if self.meta.until else _LOOKS_BACK,
        )
        for day in (first + timedelta(days=d) for d in range(count)):
            yield from ((day, name) for route in self.routes_on(day) for name in route.stops)

    @property
    def last_day(self) -> date:
        """Its last date. An older file does not say, so a cycle after its last change is taken."""
        if "until" in self.meta.model_fields_set or not self._dates:
            return self.meta.until or date.max
        return max(self._dates) + timedelta(days=len(self.cycle))

    def routes_on(self, day: date) -> list[NamedRoute]:
        """Its routes on a date."""
        return self._dates[day] if day in self._dates else self._usual(day)

    def calls_on(self, day: date) -> Iterator[tuple[str, Call]]:
        """Its stops on a date, each with its name."""
        usual = self.meta.starts[(day - self.day_0).days % len(self.cycle) :][:1]
        starts = usual[0] if usual else {}
        if day in self._dates:
            starts = {r.crew: r.starts for r in self.meta.dates[day] if isinstance(r, _Route)}
        for label, stops in self.routes_on(day):
            times = chain(starts.get(crew := crew_name(label), ()), repeat(None))
            yield from ((name, Call(day, t, crew)) for name, t in zip(stops, times, strict=False))

    def _usual(self, day: date) -> list[NamedRoute]:
        return self.cycle[(day - self.day_0).days % len(self.cycle)]


def crew_name(label: str | int) -> str:
    """The name of a crew that a file may only number."""
    return f"Crew {label}" if isinstance(label, int) else label


def _labels(label: str | int) -> tuple[str, ...]:
    """Of alike crews, the cycle and the events have numbers, and the dates have names."""
    return crew_name(label), crew_name(label).removeprefix("Crew ")


def _routes(day: Sequence[Any]) -> list[NamedRoute]:
    return [
        NamedRoute(own.crew, tuple(own.stops))
        if isinstance(own, _Route)
        else NamedRoute(r, tuple(own))
        for r, own in enumerate(filter(None, day), start=1)
    ]
