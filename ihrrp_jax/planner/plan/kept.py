"""An earlier plan's .json file, read by names and ids, as its sites and crews may be gone."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Annotated, Any

from pydantic import BaseModel, Field, NonNegativeInt, ValidationError

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.documents import kind_of
from ihrrp_jax.planner.clock import WEEK_DAYS, YEARS, monday_of
from ihrrp_jax.planner.inputs.sites.ids import are_renumbered, new_names
from ihrrp_jax.planner.inputs.sites.places import SiteRow
from ihrrp_jax.planner.inputs.visits.rota import NamedRoute
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.planner.plan.changes import CalendarEntry

_LOOKS_BACK = 1_100  # Days.
_Text = Annotated[str, Field(min_length=0)]  # With a limit, half of a surrogate pair is refused.
_Date = Annotated[date, Field(ge=date(YEARS.start, 1, 1), lt=date(YEARS.stop, 1, 1))]


class _Route(BaseModel):
    crew: _Text
    stops: list[_Text]


_Day = list[_Route | list[_Text] | None]


class _Meta(BaseModel):
    """The first release wrote only the first two."""

    first_day: _Date | None = None
    day_0: _Date | None = None  # The date of the cycle's first day.
    week_1: _Date | None = None  # The Monday from which a table's numbered weeks count.
    dates: dict[_Date, _Day] = {}  # Those that departed from the cycle.
    periods: dict[str, Any] | None = None
    last_visits: dict[str, _Date] = {}  # Those that its table did not give.
    ids: dict[str, _Text] = {}  # The names of the sites that had one.
    digest: Any = None  # Of its problem.
    calendar: _Text | None = None  # What its UIDs are made of, beside the keys of the events.
    events: list[tuple[_Text, _Text, _Date, NonNegativeInt]] | None = None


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
        meta.last_visits = {names.get(n, n): day for n, day in meta.last_visits.items()}
        return []

    @property
    def entries(self) -> tuple[CalendarEntry, ...]:
        """The events of its calendar. The first release had a recurring one for each route."""
        if self.meta.events is not None or self.meta.day_0 is None:
            return tuple(CalendarEntry(*event) for event in self.meta.events or ())
        days = (self.first_day + timedelta(days=d) for d in range(len(self.cycle)))
        return tuple(
            CalendarEntry(f"{day} {route.crew}", str(route.crew), day, len(self.cycle))
            for day in days
            for route in self._usual(day)
        )

    def visits_before(self, end: date) -> Iterator[tuple[date, str]]:
        """The stops that it planned before a date, in order."""
        first = max(self.first_day, end - timedelta(days=_LOOKS_BACK))
        for day in (first + timedelta(days=d) for d in range((end - first).days)):
            routes = self._dates[day] if day in self._dates else self._usual(day)
            yield from ((day, name) for route in routes for name in route.stops)

    def _usual(self, day: date) -> list[NamedRoute]:
        return self.cycle[(day - self.day_0).days % len(self.cycle)]


def _routes(day: Sequence[Any]) -> list[NamedRoute]:
    return [
        NamedRoute(own.crew, tuple(own.stops))
        if isinstance(own, _Route)
        else NamedRoute(r, tuple(own))
        for r, own in enumerate(filter(None, day), start=1)
    ]
