"""An earlier plan's .json file, read by names alone, as its sites and crews may be gone."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import PathLike, located, read_bytes
from ihrrp_jax.model.files.documents import fields, kind_of, read_json
from ihrrp_jax.planner.clock import WEEK_DAYS, YEARS
from ihrrp_jax.planner.dates.changes import CalendarEntry
from ihrrp_jax.planner.dates.plan import Plan
from ihrrp_jax.planner.outputs.schedule import plan_json

_LOOKS_BACK = 1_100  # Days.


class NamedRoute(NamedTuple):
    """A crew's name, or its number from 1 among alike crews, and the names of its stops."""

    crew: str | int
    stops: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class KeptPlan:
    """What the file says. The first release wrote only the first three.

    Attributes:
        cycle: The routes of each day.
        day_0: The date of the cycle's first day.
        first_day: The date on which the plan began.
        dates: The routes of the dates that departed from the cycle.
        week_1: The Monday of the week that a table's numbered weeks count from.
        periods: By name, each site's period.
        last_visits: By name, the last visits that its table did not give.
        digest: That of its problem.
        calendar: What its calendar's UIDs are made of, beside the keys of `entries`.
        entries: The events of that calendar.
    """

    cycle: Sequence[Sequence[NamedRoute]]
    day_0: date
    first_day: date
    dates: Mapping[date, Sequence[NamedRoute]]
    week_1: date
    periods: Mapping[str, Any] | None
    last_visits: Mapping[str, date]
    digest: Any
    calendar: str | None
    entries: tuple[CalendarEntry, ...]
    content: bytes

    def visits_before(self, end: date) -> Iterator[tuple[date, str]]:
        """The stops that it planned before a date, in order."""
        first = max(self.first_day, end - timedelta(days=_LOOKS_BACK))
        for day in (first + timedelta(days=d) for d in range((end - first).days)):
            usual = self.cycle[(day - self.day_0).days % len(self.cycle)]
            yield from ((day, name) for route in self.dates.get(day, usual) for name in route.stops)


def read_kept_plan(given: Plan | PathLike, first_day: date) -> KeptPlan:
    """A plan or its file. One without dates is taken to begin in the week of `first_day`."""
    if isinstance(given, Plan):
        return _kept_plan(json.loads(content := plan_json(given)), first_day, content)
    document, content = read_json(given), read_bytes(given)
    with located(f"{given}: "):
        return _kept_plan(document, first_day, content)


def _kept_plan(document: Any, first_day: date, content: bytes) -> KeptPlan:
    kind_of(document, "schedule")
    days = document.get("days")
    if not isinstance(days, list) or not days or len(days) % WEEK_DAYS:
        raise InputError("this is no plan of whole weeks. Give the .json file of an earlier plan.")
    cycle = [_routes(routes, f"days[{d}]") for d, routes in enumerate(days)]
    meta = _mapping(document.get("meta", {}), "meta")
    monday = first_day - timedelta(days=first_day.weekday())
    day_0 = _date(meta.get("day_0", str(monday)), "meta.day_0")
    if day_0.weekday():
        raise InputError(f"meta.day_0 is {day_0}. Give a Monday.")
    began = _date(meta.get("first_day", str(first_day)), "meta.first_day")
    dates, lasts = (_mapping(meta.get(key, {}), f"meta.{key}") for key in ("dates", "last_visits"))
    if "events" in meta:
        entries = [_entry(each) for each in checks.items(meta["events"], "meta.events")]
    else:  # The first release had one recurring event for each route.
        laid_out = (began + timedelta(days=d) for d in range(len(cycle) * ("day_0" in meta)))
        entries = [
            CalendarEntry(f"{day} {route.crew}", str(route.crew), day, len(cycle))
            for day in laid_out
            for route in cycle[(day - day_0).days % len(cycle)]
        ]
    return KeptPlan(
        cycle=cycle,
        day_0=day_0,
        first_day=began,
        dates={_date(day, "meta.dates"): _routes(dates[day], f"meta.dates.{day}") for day in dates},
        week_1=_date(meta.get("week_1", str(day_0)), "meta.week_1"),
        periods=_mapping(meta["periods"], "meta.periods") if "periods" in meta else None,
        last_visits={name: _date(day, "meta.last_visits") for name, day in lasts.items()},
        digest=meta.get("digest"),
        calendar=checks.text(meta["calendar"], "meta.calendar") if "calendar" in meta else None,
        entries=tuple(entries),
        content=content,
    )


def _routes(value: Any, place: str) -> list[NamedRoute]:
    routes = []
    for r, entry in enumerate(filter(None, checks.items(value, place))):
        crew: str | int = r + 1
        if isinstance(entry, dict):
            fields(entry, f"{place}[{r}]", required=("crew", "stops"), optional=entry.keys())
            crew, entry = checks.text(entry["crew"], f"{place}[{r}].crew"), entry["stops"]
        stops = (checks.text(name, f"{place}[{r}]") for name in checks.items(entry, place))
        routes.append(NamedRoute(crew, tuple(stops)))
    return routes


def _entry(value: Any) -> CalendarEntry:
    key, crew, first, interval = checks.items(value, "meta.events", length=4)
    texts = (checks.text(text, "meta.events") for text in (key, crew))
    return CalendarEntry(
        next(texts), next(texts), _date(first, "meta.events"), checks.whole(interval, "meta.events")
    )


def _mapping(value: Any, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{place} is {quote(value)}. Give an object: {{...}}.")
    return value


def _date(value: Any, place: str) -> date:
    try:
        if (day := date.fromisoformat(value)).year in YEARS:
            return day
    except (TypeError, ValueError):
        pass
    raise InputError(f"{place} has {quote(value)}. Give a date such as 2027-01-04.")
