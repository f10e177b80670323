"""The rota that is driven today, from a table with a row for each visit."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from statistics import median_low
from typing import Any, NamedTuple

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.cells.hours import read_clock
from ihrrp_jax.planner.cells.text import Unreadable, tidy
from ihrrp_jax.planner.cells.turns import EVERY_WEEK, read_turns
from ihrrp_jax.planner.cells.weekdays import in_any_language, plain_days
from ihrrp_jax.planner.clock import WEEK_DAYS, monday_of
from ihrrp_jax.planner.formats.opening import open_source
from ihrrp_jax.planner.inputs.sites.places import SiteRow, SiteTable
from ihrrp_jax.planner.inputs.visits.table import VisitTable, find_visits
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.planner.settings import Settings

_MOST_WEEKS = 106


class _Call(NamedTuple):
    day: int  # From a Monday.
    crew: str
    order: tuple[float, int]
    node: int


class NamedRoute(NamedTuple):
    """A crew's name, or its number from 1 among alike crews, and the names of its stops."""

    crew: str | int
    stops: tuple[str, ...]


def read_current_rota(
    sites: SiteTable, settings: Settings, periods: Sequence[float | None], crews: Sequence[str]
) -> tuple[list[list[NamedRoute]], list[Notice]]:
    """The routes of one cycle from the Monday of the plan's first week, and notices."""
    source = open_source(settings.current, "current", settings.encoding)
    with located(f"{source.name}: "):
        rota = find_visits(source, "rota", sites)
        days, is_dated = _days(rota, monday_of(settings.first_day), settings.date_order)
        if not (calls := _calls(rota, days, sites)):
            raise InputError("has no visit to any site of the table. Give a row for each visit.")
    first = min(call.day for call in calls) // WEEK_DAYS * WEEK_DAYS if is_dated else 0
    calls, table = [call._replace(day=call.day - first) for call in calls], rota.table
    if table.candidates("every"):
        calls, length = _repeated_by_period(calls, periods)
    else:
        length = _cycle_length(calls, periods if is_dated or "week" in table.columns else None)
    cycle: list[dict[str, list[str]]] = [{} for _ in range(length)]
    names, spellings = [place.name for place in sites.places], {tidy(name): name for name in crews}
    for call in sorted(call for call in calls if call.day < length):
        cycle[(call.day + first) % length].setdefault(call.crew, []).append(names[call.node])
    table.reading.note(Note.ROTA_LENGTH, length=counted(length // WEEK_DAYS, "week"))
    if "crew" not in table.columns and len(crews) > 1:
        table.reading.note(Note.ROTA_WITHOUT_CREWS)

    def crew_of(text: str) -> str:
        return spellings.get(tidy(text)) or spellings.get(f"crew {text}") or text

    routes = [[NamedRoute(crew_of(c), tuple(stops)) for c, stops in day.items()] for day in cycle]
    return routes, rota.findings()


def _days(table: VisitTable, monday: date, order: str | None) -> tuple[list[Sequence[int]], bool]:
    """Each row's days, counted from a Monday, and whether they come from dates."""
    if dates := table.dates(order):
        middle = median_low(filter(None, dates.values))
        days: list[Sequence[int]] = [[(day - monday).days] if day else [] for day in dates.values]
        near = sorted(d for d in set(filter(None, dates.values)) if abs((d - middle).days) <= 371)
        for i, day in enumerate(dates.values):
            if day and not near[0] <= day <= near[-1]:
                table.name(i, "not used, as the date is over a year from the others", f", {day},")
                table.nodes[i] = None
        return days, True
    weekdays = table.read("day", lambda texts: in_any_language(plain_days, texts))
    if weekdays is None:
        raise InputError("no column holds dates or weekdays. Add a column 'date' or 'day'.")
    weeks = table.read("week", lambda _: _read_weeks)
    listed = weeks.values if weeks else [(0,)] * len(weekdays.values)
    every_week = range(1 + max(week for own in listed for week in own or (0,)))
    listed = [
        () if weeks and i in weeks.cures else own or every_week for i, own in enumerate(listed)
    ]
    return [
        [week * WEEK_DAYS + day for week in own_weeks for day in own or ()]
        for own, own_weeks in zip(weekdays.values, listed, strict=True)
    ], False


def _read_weeks(text: str) -> tuple[int, ...]:
    with suppress(ValueError):
        if (number := float(text.replace(",", "."))) in range(1, _MOST_WEEKS):
            return (int(number) - 1,)
    if tidy(text) in EVERY_WEEK:
        return ()
    return read_turns(text, is_week_column=True).cycle_weeks[0] or ()


def _read_place(text: str) -> float:
    if not re.fullmatch(r"\d{1,6}([.,]\d+)?([eE]\+?0?\d)?", text):
        raise Unreadable("Give a number.")
    return float(text.replace(",", "."))


def _calls(table: VisitTable, days: list[Sequence[int]], sites: SiteTable) -> list[_Call]:
    crews = table.read("crew", lambda _: str)
    order = table.read("stop", lambda _: _read_place) or table.read("start", lambda _: read_clock)
    calls, seen, places = [], set[Any](), sites.places
    for i, v in enumerate(table.nodes):
        if v is None or not (isinstance(places[v], SiteRow) or places[v] in sites.tips):
            continue
        if not days[i]:
            table.name(i, "not used, as the day cannot be read")
        place = order.values[i] if order else 0
        for day in days[i]:
            if isinstance(places[v], SiteRow) and (v, day) in seen:
                table.name(i, "counted once, as the visit is there twice")
                continue
            seen.add((v, day))
            crew = (crews.values[i] if crews else None) or ""
            calls.append(_Call(day, crew, (math.inf if place is None else place, i), v))
    return calls


def _repeated_by_period(
    calls: list[_Call], periods: Sequence[float | None]
) -> tuple[list[_Call], int]:
    """In a table with periods, each row stands for a visit in every one of them."""
    steps = [max(int(periods[call.node] or 0) // WEEK_DAYS, 1) for call in calls]
    weeks = min(math.lcm(*steps), _MOST_WEEKS)
    repeated = {}
    for call, step in zip(calls, steps, strict=True):
        for day in range(call.day % (step * WEEK_DAYS), weeks * WEEK_DAYS, step * WEEK_DAYS):
            repeated[day, call.node] = call._replace(day=day)
    return list(repeated.values()), weeks * WEEK_DAYS


def _cycle_length(calls: list[_Call], periods: Sequence[float | None] | None) -> int:
    """The days after which the table repeats itself, or else those that it spans."""
    span = max(call.day for call in calls) // WEEK_DAYS + 1
    visits = {(call.day, call.crew, call.node) for call in calls}
    end = max(day for day, _, _ in visits)
    for length in range(WEEK_DAYS, span * WEEK_DAYS // 2 + 1, WEEK_DAYS):
        # A long table may end within a week. In a short one, that would hide a real difference.
        last = end if 3 * length <= span * WEEK_DAYS else span * WEEK_DAYS - 1
        later = {(day + length, *rest) for day, *rest in visits if day + length <= last}
        if later == {visit for visit in visits if visit[0] >= length}:
            return length
    counts = Counter(call.node for call in calls)
    # Its last weeks may have no visits: monthly sites that are all served in the first.
    lasting = (n * int(periods[v] or 0) for v, n in counts.items() if periods and periods[v])
    return min(max(span, min(lasting, default=0) // WEEK_DAYS), _MOST_WEEKS) * WEEK_DAYS
