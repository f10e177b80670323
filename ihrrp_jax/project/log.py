"""Visits go into the log: one at a time, or from a table."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.cells.dates import has_time_of_day
from ihrrp_jax.planner.cells.hours import read_clock
from ihrrp_jax.planner.cells.text import Unreadable, tidy
from ihrrp_jax.planner.clock import MINUTE, date_text, monday_of
from ihrrp_jax.planner.inputs.sites.places import SiteRow
from ihrrp_jax.planner.inputs.visits.log import NOT_YET, Log, read_log
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.planner.plan.changes import Call
from ihrrp_jax.project.figures import calls_in
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import ONE_DAY, LoggedDay, Outcome, Place, State, Visit, keyed
from ihrrp_jax.project.typed import find_crew

_WEEK = timedelta(weeks=1)
_DAY_MINUTES, _SAME_SHIFT_MINUTES = 24 * 60, 6 * 60
_PAST_MIDNIGHT = re.compile(r"(2[4-9]|[34]\d):([0-5]\d)")  # As a plan's own table has it.
_CLOCK = re.compile(r"(?<=[t ])\d\d?:\d\d(:\d\d)?( ?[ap]m)?")


def with_visit(state: State, visit: Visit, today: date) -> State:
    """The state with an entry, which adds to or replaces any for that site and date."""
    if visit.date > today:
        raise InputError(f"{date_text(visit.date)} has not come yet. Give a date up to {today}.")
    return replace(state, visits={**state.visits, **_entered(state, [(visit, False)])})


def without_visit(state: State, site: Place, day: date) -> State:
    """The state without an entry that was a mistake."""
    if (site.number, day) not in state.visits:
        raise InputError(f"The log has nothing for {quote(site.name)} on {date_text(day)}.")
    return replace(
        state, visits={k: own for k, own in state.visits.items() if k != (site.number, day)}
    )


def with_log(posed: Posed, given: Any) -> tuple[State, list[Notice]]:
    """The state with a table of visits, which is taken to be whole from its first week on."""
    state = posed.state
    table = posed.bare.roster.table
    settings = posed.bare.settings
    gone = [
        place for place in state.places.values() if not place.is_listed and place.kind == "site"
    ]
    rows = [SiteRow(name=p.name, id=p.id, position=(0, 0), every_days=1) for p in gone]
    log = read_log(replace(table, sites=(*table.sites, *rows)), replace(settings, visits=given))
    numbers = [place.number for place in (*posed.listed[: 1 + len(table.sites)], *gone)]
    crewed = replace(state, facts=state.facts._replace(crews=tuple(posed.crews)))
    found = sorted(
        _entries(crewed, log, numbers, settings.today), key=lambda pair: _is_done(pair[0])
    )
    entries = _entered(state, found)
    new = {key: own for key, own in entries.items() if own != state.visits.get(key)}
    undone = (site for (site, day), own in new.items() if state.is_done(site, day) > _is_done(own))
    corrected = Note.LOG_CORRECTS.naming(dict.fromkeys(state.places[site].name for site in undone))
    done = sum(map(_is_done, new.values()))
    path = log.table.table.reading.path if log.table else "The log"
    notices = [
        *log.findings,
        Note.LOG_READ(path=path, done=done, missed=len(new) - done),
        *corrected,
    ]
    state = replace(state, visits={**state.visits, **new})
    if not (days := [visit.date for visit in entries.values() if _is_done(visit)]):
        return state, notices  # It notes only what went wrong.
    first, last = (
        monday_of(min(days)),
        min(max(settings.today - ONE_DAY, *days), posed.start - ONE_DAY),
    )
    if (newest := max(day for _, day in entries)) < last - _WEEK:  # It is an old one.
        last = monday_of(newest) + _WEEK - ONE_DAY
        notices.append(Note.LOG_ENDS(last=newest, day=last))
    span = (first + timedelta(days=d) for d in range((last - first).days + 1))
    logged = keyed(LoggedDay(day) for day in span if day not in state.logged_days)
    lacking = sum(
        state.places[site].kind == "site" and (site, route.date) not in state.visits
        for route in state.routes.values()
        if route.date in logged
        for site in route.stops
    )
    notices += [Note.NOT_IN_LOG(first=first, last=last, count=counted(lacking, "visit"))] * bool(
        lacking
    )
    return replace(state, logged_days={**state.logged_days, **logged}), notices


def _is_done(visit: Visit) -> bool:
    return visit.outcome == Outcome.DONE


def _entries(
    state: State, log: Log, numbers: list[int], today: date
) -> Iterator[tuple[Visit, bool]]:
    """Each with whether its date and time are one time stamp."""
    if (visits := log.table) is None:
        return
    table, empty = visits.table, [""] * len(visits.nodes)

    def texts(role: str) -> list[str]:
        columns = [table.columns[role]] if role in table.columns else table.candidates(role)
        return next((table.cells(column) for column in columns), empty)

    times, crews, notes, reasons, statuses, dates = map(
        texts, ("start", "crew", "note", "reason", "status", "date")
    )
    names = {text: find_crew(state, text) or text for text in set(crews) if text}
    for i, (day, is_made) in log.rows.items():
        site, time = numbers[visits.nodes[i] or 0], _time_in(times[i], dates[i])
        visit = Visit(site, day, Outcome.DONE, time, names.get(crews[i], ""), "", notes[i])
        if not is_made:
            is_stale = state.is_done(site, day) and NOT_YET.fullmatch(tidy(statuses[i]))
            if is_stale or day > today:
                continue
            visit = visit._replace(outcome=Outcome.MISSED, reason=reasons[i] or statuses[i])
        if day <= state.facts.until:
            yield visit, bool(dates[i]) and has_time_of_day(dates[i])


def _time_in(cell: str, dated: str) -> int | None:
    """That of a column of times, or else the one after the date."""
    if late := _PAST_MIDNIGHT.fullmatch(cell):
        return int(late[1]) * 60 + int(late[2])
    stamps = (_CLOCK.search(tidy(text)) for text in (cell, dated) if text and has_time_of_day(text))
    for text in filter(None, [cell.removesuffix(" +1"), *(stamp and stamp[0] for stamp in stamps)]):
        with suppress(Unreadable):
            return read_clock(text) // MINUTE + _DAY_MINUTES * cell.endswith(" +1")
    return None


def _entered(state: State, visits: Sequence[tuple[Visit, bool]]) -> dict[tuple[int, date], Visit]:
    """Entries as the log keeps them: on their routes' dates, and with what it knows already."""
    days = {visit.date - earlier for visit, _ in visits for earlier in (timedelta(0), ONE_DAY)}
    calls = calls_in(route for route in state.routes.values() if route.date in days)
    entries = {}
    for visit, is_stamp in visits:
        planned = calls.get(visit.site, {})
        if is_stamp or visit.date not in planned:
            visit = _on_its_shift(visit, planned.get(visit.date - ONE_DAY))
        visit = _merged(state.visits.get(visit[:2]), visit)
        if not visit.crew and visit.date in planned:
            visit = visit._replace(crew=planned[visit.date].crew)
        entries[visit[:2]] = visit
    return entries


def _on_its_shift(visit: Visit, eve: Call | None) -> Visit:
    """A visit after midnight belongs to the route of the evening before."""
    if eve is None or eve.start is None or visit.time is None:
        return visit
    time = visit.time + _DAY_MINUTES
    is_same = time - eve.start < _SAME_SHIFT_MINUTES
    return visit._replace(date=eve.date, time=time) if is_same else visit


def _merged(old: Visit | None, new: Visit) -> Visit:
    """What an entry leaves out stays as it was. A reason goes with its outcome."""
    if old is None:
        return new
    is_same = old.outcome == new.outcome
    both = new._replace(
        time=old.time if new.time is None and is_same else new.time,
        crew=new.crew or old.crew,
        reason=new.reason or (old.reason if is_same else ""),
        note=new.note or old.note,
    )
    return old if both == old._replace(claims=()) else both
