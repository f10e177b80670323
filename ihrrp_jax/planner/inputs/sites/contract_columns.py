"""The columns of a contract. A cell that cannot be read stops nothing, and is named."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.cells.dates import has_time_of_day, order_in
from ihrrp_jax.planner.cells.frequency import ONCE, Frequency
from ihrrp_jax.planner.cells.seasons import read_seasons, seasons_text
from ihrrp_jax.planner.cells.terms import (
    read_appointment_time,
    read_limit,
    read_priority,
    split_appointment,
)
from ihrrp_jax.planner.cells.text import Unreadable, key_of, keys_of
from ihrrp_jax.planner.clock import MINUTE, clock_text
from ihrrp_jax.planner.inputs.sites.contract import Contract, DatedHours
from ihrrp_jax.planner.inputs.sites.conversions import Values, unused_periods
from ihrrp_jax.planner.inputs.table import MOSTLY, Cells, Column, Reader, Table
from ihrrp_jax.planner.notices import Note
from ihrrp_jax.planner.settings import Settings

_IS_LAST = {"contract start": False, "contract end": True, "not before": False, "due": True}
_BLANKS = ("none", "tbc", "tbd", "?")
_TIME_HEADERS = keys_of("time, at, start time, slot, uhrzeit, zeit, heure, hora, ora, tijd, 時刻")
_FARTHEST_START_YEARS = 30


def read_appointments(sites: Table, settings: Settings) -> Values:
    """Each site's "next visit" and its "appointment time"."""
    found: Values = {role: [None] * len(sites.rows) for role in ("next visit", "appointment time")}
    for cells in _fitting(sites, "next visit", settings):
        found["next visit"] = [own and own[0] for own in cells.values]
        _use(sites, cells, found["next visit"])
        times = [own[1] if own else "" for own in cells.values]
        _add_times(sites, sites.read(cells.column, read_appointment_time, times), found)
        for column in _time_columns(sites, cells):
            own = sites.read(column, read_appointment_time, sites.texts(column, _BLANKS))
            if any(own.texts) and not sites.dismisses(own, "appointment time", is_doubtful=True):
                _add_times(sites, own, found)
                sites.taken.add(column.number)
                break
        break
    return found


def _time_columns(sites: Table, dates: Cells) -> Iterator[Column]:
    """A mere `time` counts if it follows the dates, and is empty wherever they are."""
    yield from sites.candidates("appointment time")
    for column in () if "appointment time" in sites.forced else sites.free_columns():
        if column.number == dates.column.number + 1 and key_of(column.header) in _TIME_HEADERS:
            pairs = zip(dates.texts, sites.texts(column), strict=True)
            if all(day or not time for day, time in pairs):
                yield column


def _add_times(sites: Table, cells: Cells, found: Values) -> None:
    timed = [i for i, seconds in enumerate(cells.values) if seconds]
    stray = {i: Unreadable("Give its date too.") for i in timed if not found["next visit"][i]}
    sites.warn_of_unread(replace(cells, cures=cells.cures | stray))
    if kept := [i for i in timed if i not in stray]:
        meant = {cells.texts[i]: clock_text(cells.values[i] // MINUTE) for i in kept}
        notes = [f"{quote(t)} = {own}" for t, own in meant.items() if t not in (own, f"{own}:00")]
        source = str(cells.column) + f" ({'; '.join(notes[:3])})" * bool(notes)
        sites.use("appointment time", cells.column, source=source, after="; ")
    for i in kept:
        found["appointment time"][i] = cells.values[i]


def read_terms(sites: Table, settings: Settings) -> Values:
    """Each site's dates, its "season" and its "priority"."""
    found: Values = {}
    for role in (*_IS_LAST, "season", "priority"):
        found[role] = [None] * len(sites.rows)
        for cells in _fitting(sites, role, settings):
            if role in _IS_LAST and cells.column.is_loose and _is_of_one_visit(cells, found):
                sites.why_unused[cells.column.number] = "it seems to time a single visit"
                continue
            found[role] = cells.values
            _use(sites, cells, cells.values)
            break
    return found


def _fitting(sites: Table, role: str, settings: Settings) -> Iterator[Cells]:
    """The columns for a role whose cells bear their header out, best first."""
    columns, weeks = sites.candidates(role), sites.columns.get("week")
    if weeks and role not in sites.forced and role in sites.words.roles_of(weeks.header):
        columns.append(weeks._replace(role=role))  # A timetable's first dates also start it.
    for column in columns:
        texts = sites.texts(column, _BLANKS)
        cells = sites.read(column, _reader(sites, column, texts, settings), texts)
        if (any(texts) or not column.is_loose) and not sites.dismisses(cells, role):
            yield cells


def _reader(sites: Table, column: Column, texts: list[str], settings: Settings) -> Reader:
    if column.role == "priority":
        return read_priority
    order, epoch = settings.date_order or order_in(texts) or _order_of(sites), sites.grid.epoch
    if column.role == "season":
        return partial(read_seasons, order=order)
    if column.role == "next visit":
        return partial(split_appointment, order=order, epoch=epoch)

    def read(text: str) -> date | None:
        day = read_limit(text, order, epoch, is_last=_IS_LAST[column.role])
        is_far = day and day.year > settings.today.year + _FARTHEST_START_YEARS
        if day and is_far and column.role == "contract start" and not re.search(r"\d{4}", text):
            return day.replace(year=day.year - 100)  # As in "1.3.98".
        return day

    return read


def _order_of(sites: Table) -> str | None:
    """What all columns of dates together show of the order of day and month."""
    roles, numbers = {*_IS_LAST, "last visit", "next visit"}, range(len(sites.header.cells))
    columns = [c for c in map(sites.column, numbers) if roles & sites.words.roles_of(c.header)]
    return order_in({text for column in columns for text in sites.texts(column)})


def _is_of_one_visit(cells: Cells, found: Values) -> bool:
    """Whether `Start` and `End` are those of a diary's entry, and not of a term."""
    if cells.column.role not in ("contract start", "contract end"):
        return False
    rows = zip(cells.texts, cells.values, found["contract start"], strict=True)
    signs = [
        day == start or (has_time_of_day(text) and "23:59" not in text)
        for text, day, start in rows
        if day
    ]
    return sum(signs) > MOSTLY * len(signs)


def _use(sites: Table, cells: Cells, values: list[Any]) -> None:
    """Record a column with the first cell that may be read in another way."""
    role, read = cells.column.role, zip(cells.texts, values, strict=True)
    shown: Any = {"season": seasons_text, "priority": "{:g}".format}.get(role, str)
    meant = {text: shown(value) for text, value in read if value is not None}
    notes = [f"{quote(text)} = {own}" for text, own in meant.items() if not text.startswith(own)]
    notes = ["1 is the last to be late"] * (role == "priority") + notes[:1]
    sites.use(role, cells.column, source=str(cells.column) + f" ({'; '.join(notes)})" * bool(notes))
    sites.warn_of_unread(cells)


def find_one_off_jobs(sites: Table, values: Values) -> None:
    """A row with a date to keep, but no period and no earlier visit, gets one visit."""
    has_periods = "every" in sites.reading.used
    if not has_periods and unused_periods(sites):  # Its user is asked about that column.
        return
    roles = ["due", "next visit"] + ["not before"] * (not has_periods)
    jobs = [
        i
        for i, row in enumerate(sites.rows)
        if not (values["every"][i] or values["last visit"][i] or row.line in sites.faults)
        and any(values[role][i] for role in roles)
    ]
    for i in jobs:
        values["every"][i] = ONCE
    if jobs:
        sites.use("every", source="once, for a row with a date and no period", after="; else ")
    if has_periods:  # Among periods, an empty cell may be an oversight.
        sites.reading.note(Note.ONE_OFF, names=[sites.name_of(sites.rows[i].line) for i in jobs])


def contract_of(values: Values, i: int, *, is_site: bool) -> Contract:
    """What the settled values of a row say of dates."""
    hours = values["dated hours"][i] and DatedHours(*values["dated hours"][i])
    if not is_site:
        return Contract(hours=hours)
    period = values["period"][i] or Frequency(0)  # A row without one is refused.
    return Contract(
        start=values["contract start"][i],
        end=values["contract end"][i],
        seasons=values["season"][i] or (),
        due=values["due"][i],
        not_before=values["not before"][i],
        appointment_time=values["appointment time"][i],
        count=period.in_months,
        recurrence=period.recurrence,
        workday=values["workday"][i],
        hours=hours,
        is_once=period.is_once,
        is_on_call=period.is_on_call,
    )
