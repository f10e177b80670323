"""Days, weeks and hours that stand elsewhere than in the columns for those roles.

These columns are found by guessing, so a cell that cannot be read stops nothing. It is named.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from ihrrp_jax.planner.cells.hours import SPAN, TypedTime, read_end
from ihrrp_jax.planner.cells.text import Unreadable, key_of, keys_of, tidy, words_in
from ihrrp_jax.planner.cells.weekdays import in_any_language, plain_days
from ihrrp_jax.planner.cells.weekly_hours import (
    EVERY_DAY,
    WeeklyHours,
    read_days,
    read_spans,
    read_weekly_hours,
)
from ihrrp_jax.planner.inputs.sites.calendars import Calendars, read_week_columns
from ihrrp_jax.planner.inputs.sites.synonyms import FORBIDDING
from ihrrp_jax.planner.inputs.sites.weekday_columns import read_weekday_columns
from ihrrp_jax.planner.inputs.table import MOSTLY, Cells, Column
from ihrrp_jax.planner.notices import Note, Option

_FROM = keys_of("start, from, begin, von, ab, beginn, de, début, desde, inicio, dalle, van, 開始")
_TO = keys_of("end, to, until, finish, bis, ende, à, fin, hasta, alle, fine, tot, 終了")
_ARRIVAL = keys_of(
    """arrive, arrives, arrival, ankunft, ankunftszeit, arrivée, llegada, arrivo, aankomst, 到着,
    到着時刻, 到着時間, 抵達時間, 到達時間, 到达时间, 도착시간"""
)
_DEPARTURE = keys_of(
    """depart, departs, departure, leave, abfahrt, abfahrtszeit, salida, partenza, vertrek, 出発,
    出発時刻, 出発時間, 離開時間, 离开时间, 출발시간"""
)
_OPENS, _CLOSES = keys_of("open, opens, opening"), keys_of("close, closes, closing")
_TIME_WORDS = keys_of("time, at, window, tw, visit, uhrzeit, zeit, heure, d, hora")
_LATER_WORDS = keys_of("2, pm, afternoon, second, nachmittag, tarde")
_LUNCH_WORDS = keys_of("lunch, break, closed, pause, mittagspause")
_CLOCK = r"\d\d?(:\d\d|[.h]\d\d| ?[ap]m)"
_TIME_HEADER = re.compile(
    r"times?|slot|(uhr|markt|halte)?zeit(en)?|heures?|creneau|horas?|ora|tijd"
)
_MOST_LINES = 6


def read_further_columns(calendars: Calendars) -> None:
    """Add what the columns without a role say."""
    if not calendars.table.is_off("days") and (cells := read_weekday_columns(calendars.table)):
        calendars.add_column(cells)
    _read_timetable_text(calendars)
    _read_pair_of_times(calendars)
    _read_spans_beside_days(calendars)
    _read_closures(calendars)
    read_week_columns(calendars)


def _read_timetable_text(calendars: Calendars) -> None:
    """A column of any name in which nearly every cell has days and hours."""
    if calendars.has_days or calendars.has_times or calendars.table.is_off("days", "hours"):
        return
    for column, texts in calendars.free_columns():
        if not FORBIDDING.isdisjoint(words_in(column.header)):
            continue
        if sum(bool(re.search(SPAN, tidy(text))) for text in texts) < MOSTLY * len(texts):
            continue
        cells = calendars.table.read(column, in_any_language(_read_some_lines, texts), texts)
        if cells.is_mostly_read and not calendars.is_at_odds(column, cells.values):
            calendars.table.use("hours", f"{column} (days and hours)", column)
            calendars.add_column(cells)
            return


def _pair(
    calendars: Calendars, first: frozenset[str], last: frozenset[str], *more: frozenset[str]
) -> Any:
    """Two columns of times whose headers have a word of `first` and `last`, and of `more`."""
    found = []
    for wanted in (first, last):
        for column, texts in calendars.free_columns():
            words = set(words_in(re.sub(r"(?<=\D)(?=\d)", " ", column.header))) - _TIME_WORDS
            needed = (wanted, *more)
            if all(words & own for own in needed) and not words.difference(*needed):
                cells = calendars.table.read(column, read_end, texts)
                # Under "from" alone, 2019 is more likely a year than a time.
                is_timed = first is _ARRIVAL or words < set(words_in(column.header))
                clock = rf"{_CLOCK}|\d{{3,4}}$" if is_timed else _CLOCK
                has_clocks = bool(more) or any(re.match(clock, tidy(text)) for text in texts)
                if has_clocks and cells.is_mostly_read:
                    found.append(cells)
                    break
    return found if len(found) == 2 else None


def _read_pair_of_times(calendars: Calendars) -> None:
    """`from` and `to`, or in a timetable `arrive` and `depart`."""
    table = calendars.table
    if calendars.has_times or table.is_off("opens", "closes", "hours"):
        return
    hours = _pair(calendars, _FROM, _TO)
    if pair := hours or _pair(calendars, _ARRIVAL, _DEPARTURE):
        calendars.are_ends_a_stay = not hours
        # A stop that is over within the minute is not one of twelve hours.
        calendars.ends = [
            (a, TypedTime(a.seconds, "")) if a and a == b else (a, b)
            for a, b in zip(pair[0].values, pair[1].values, strict=True)
        ]
        for role, cells in zip(("opens", "closes"), pair, strict=True):
            table.use(role, cells.column, cells.column)
            table.warn_of_unread(cells)
        first, last = (cells.column for cells in pair)
        option = Option("columns", {"hours": ""})
        table.reading.note(Note.TIMETABLE, first, first=first, last=last, option=option)


def _read_spans_beside_days(calendars: Calendars) -> None:
    """In a timetable, a column such as `time` holds the hours."""
    if calendars.has_times or not calendars.has_days or calendars.table.is_off("hours"):
        return
    for column, texts in calendars.free_columns():
        if _TIME_HEADER.fullmatch(key_of(column.header)):
            read = partial(read_weekly_hours, language="en")
            spans = [text if re.search(SPAN, tidy(text)) else "?" * bool(text) for text in texts]
            if calendars.table.read(column, read, spans).is_mostly_read:
                calendars.table.use("hours", str(column), column)
                calendars.add_column(calendars.table.read(column, read, texts))
                return


def _read_closures(calendars: Calendars) -> None:
    """Closed days, a closure at midday, and hours after it."""
    for column in calendars.table.candidates("closed days")[:1]:
        texts = calendars.table.texts(column, ("none", "no", "never", "keiner", "なし", "無休"))
        read = partial(_all_days_but, in_any_language(plain_days, texts))
        _use_if_read(calendars, "closed days", calendars.table.read(column, read, texts))
    for column in calendars.table.candidates("lunch")[:1]:
        has_hours = calendars.has_times or calendars.has_usual_hours
        if key_of(column.header) == "lunch" and not (column.is_forced or has_hours):
            continue  # It may as well be when lunch is served.
        texts = calendars.table.texts(column, ("none", "no"))
        _use_if_read(calendars, "lunch", calendars.table.read(column, _all_day_but, texts))
    if not calendars.table.is_off("lunch") and (pair := _pair(calendars, _FROM, _TO, _LUNCH_WORDS)):
        spans = ["-".join(filter(None, own)) for own in zip(*(c.texts for c in pair), strict=True)]
        cells = calendars.table.read(pair[0].column, _all_day_but, spans)
        _use_if_read(calendars, "lunch", cells, pair[1].column)
    if pair := _pair(calendars, _FROM | _OPENS, _TO | _CLOSES, _LATER_WORDS):
        _add_later_hours(calendars, *pair)


def _use_if_read(calendars: Calendars, role: str, cells: Cells, *others: Column) -> None:
    if not calendars.table.dismisses(cells, role, is_doubtful=True) and any(cells.texts):
        columns = (cells.column, *others)
        calendars.table.use(role, " and ".join(map(str, columns)), *columns)
        calendars.add_column(cells)


def _add_later_hours(calendars: Calendars, opens: Cells, closes: Cells) -> None:
    if not any(all(ends) for ends in calendars.ends):
        return
    texts = [
        ", ".join(f"{a.text}-{b.text}" for a, b in (first, later) if a and b) * any(later)
        for first, *later in zip(calendars.ends, opens.values, closes.values, strict=True)
    ]
    cells = calendars.table.read(opens.column, partial(read_weekly_hours, language="en"), texts)
    calendars.ends = [
        (None, None) if own else ends
        for own, ends in zip(cells.values, calendars.ends, strict=True)
    ]
    calendars.table.use(
        "later hours", f"{opens.column} and {closes.column}", opens.column, closes.column
    )
    calendars.add_column(cells)
    for each in (opens, closes):
        calendars.table.warn_of_unread(each)


def _read_some_lines(text: str, language: str) -> WeeklyHours:
    """The days and hours in a text whose first or last lines may say something else."""
    lines = text.splitlines()[:_MOST_LINES]
    for size in range(len(lines), 0, -1):
        for first in range(len(lines) - size + 1):
            others = " ".join(lines[:first] + lines[first + size :])
            with suppress(Unreadable):
                hours = read_days(" ".join(lines[first : first + size]), language)
                if hours.has_times and not re.search(SPAN, tidy(others)):
                    return hours
    raise Unreadable("Give days and hours on a line of their own, such as Mon 9:30-10:30.")


def _all_days_but(read: Callable[[str], tuple[int, ...]], text: str) -> WeeklyHours:
    return WeeklyHours.on(set(EVERY_DAY) - set(read(text)))


def _all_day_but(text: str) -> WeeklyHours:
    (pause,), is_repaired = read_spans([text])
    return WeeklyHours.on(EVERY_DAY).without(pause)._replace(is_repaired=is_repaired)
