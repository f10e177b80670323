"""Days, weeks and hours that stand elsewhere than in the columns for those roles.

These columns are found by guessing, so a cell that cannot be read stops nothing. It is named.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.planner.sites.calendars import MOSTLY, Calendars, is_mostly_read, note_unread
from ihrrp_jax.planner.sites.cells import Cells, texts_of
from ihrrp_jax.planner.sites.header import Column
from ihrrp_jax.planner.sites.opening_hours import SPAN, Clock, read_end
from ihrrp_jax.planner.sites.quantities import Unreadable, tidy
from ihrrp_jax.planner.sites.vocabulary import key_of, keys_of, words_in
from ihrrp_jax.planner.sites.week_columns import read_week_columns
from ihrrp_jax.planner.sites.weekday_columns import read_weekday_columns
from ihrrp_jax.planner.sites.weekdays import in_any_language, plain_days
from ihrrp_jax.planner.sites.weekly_hours import (
    EVERY_DAY,
    WeeklyHours,
    read_days,
    read_spans,
    read_weekly_hours,
)
from ihrrp_jax.planner.sites.words import FORBIDDING

_FROM = keys_of("start, from, begin, von, ab, beginn, de, début, desde, inicio, dalle, van, 開始")
_TO = keys_of("end, to, until, finish, bis, ende, à, fin, hasta, alle, fine, tot, 終了")
_ARRIVAL = keys_of("arrive, arrives, arrival, ankunft, arrivée, llegada, arrivo, aankomst")
_DEPARTURE = keys_of("depart, departs, departure, leave, abfahrt, salida, partenza, vertrek")
_OPENS, _CLOSES = keys_of("open, opens, opening"), keys_of("close, closes, closing")
_TIME_WORDS = keys_of("time, at, window, tw, visit, uhrzeit, zeit, heure, hora")
_LATER_WORDS = keys_of("2, pm, afternoon, second, nachmittag, tarde")
_LUNCH_WORDS = keys_of("lunch, break, closed, pause, mittagspause")
_CLOCK = re.compile(r"\d\d?(:\d\d|[.h]\d\d| ?[ap]m)")
_TIME_HEADER = re.compile(
    r"times?|slot|(uhr|markt|halte)?zeit(en)?|heures?|creneau|horas?|ora|tijd"
)
_MOST_LINES = 6


def read_further_columns(calendars: Calendars) -> None:
    """Add what the columns without a role say."""
    if not calendars.is_off("days") and (
        cells := read_weekday_columns(calendars.sheet, calendars.rows)
    ):
        calendars.add_column(cells)
    _read_timetable_text(calendars)
    _read_pair_of_times(calendars)
    _read_spans_beside_days(calendars)
    _read_closures(calendars)
    read_week_columns(calendars)


def _read_timetable_text(calendars: Calendars) -> None:
    """A column of any name in which nearly every cell has days and hours."""
    if calendars.has_days or calendars.has_times or calendars.is_off("days", "hours"):
        return
    for column, texts in calendars.free_columns():
        if not FORBIDDING.isdisjoint(words_in(column.header)):
            continue
        if sum(bool(re.search(SPAN, tidy(text))) for text in texts) < MOSTLY * len(texts):
            continue
        cells = Cells.read(column, calendars.rows, texts, in_any_language(_read_some_lines, texts))
        if is_mostly_read(cells) and not calendars.is_at_odds(column, cells.values):
            calendars.sheet.use("hours", f"{column} (days and hours)", column)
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
                cells = Cells.read(column, calendars.rows, texts, read_end)
                has_clocks = bool(more) or any(_CLOCK.match(tidy(text)) for text in texts)
                if has_clocks and is_mostly_read(cells):
                    found.append(cells)
                    break
    return found if len(found) == 2 else None


def _read_pair_of_times(calendars: Calendars) -> None:
    """`from` and `to`, or in a timetable `arrive` and `depart`."""
    if calendars.has_times or calendars.is_off("opens", "closes", "hours"):
        return
    pair = _pair(calendars, _FROM, _TO) or (
        calendars.has_days and _pair(calendars, _ARRIVAL, _DEPARTURE)
    )
    if pair:
        # A stop that is over within the minute is not one of twelve hours.
        calendars.ends = [
            (a, Clock(a.seconds + 1, "")) if a and a == b and a.seconds else (a, b)
            for a, b in zip(pair[0].values, pair[1].values, strict=True)
        ]
        for role, cells in zip(("opens", "closes"), pair, strict=True):
            calendars.sheet.use(role, str(cells.column), cells.column)
            note_unread(calendars.sheet, cells)
        calendars.sheet.reading.notices.append(
            f"Each visit is kept between {pair[0].column} and {pair[1].column}. To plan new "
            f"times, give {argument('columns', {'hours': ''})}."
        )


def _read_spans_beside_days(calendars: Calendars) -> None:
    """In a timetable, a column such as `time` holds the hours."""
    if calendars.has_times or not calendars.has_days or calendars.is_off("hours"):
        return
    for column, texts in calendars.free_columns():
        if _TIME_HEADER.fullmatch(key_of(column.header)):
            read = partial(read_weekly_hours, language="en")
            spans = [text if re.search(SPAN, tidy(text)) else "?" * bool(text) for text in texts]
            if is_mostly_read(Cells.read(column, calendars.rows, spans, read)):
                calendars.sheet.use("hours", str(column), column)
                calendars.add_column(Cells.read(column, calendars.rows, texts, read))
                return


def _read_closures(calendars: Calendars) -> None:
    """Closed days, a closure at midday, and hours after it."""
    for column in calendars.sheet.candidates("closed days")[:1]:
        texts = texts_of(column, calendars.rows, ("none", "no", "never", "keiner", "なし", "無休"))
        read = partial(_all_days_but, in_any_language(plain_days, texts))
        _use_if_read(calendars, "closed days", Cells.read(column, calendars.rows, texts, read))
    for column in calendars.sheet.candidates("lunch")[:1]:
        has_hours = calendars.has_times or calendars.has_usual_hours
        if key_of(column.header) == "lunch" and not (column.is_forced or has_hours):
            continue  # It may as well be when lunch is served.
        texts = texts_of(column, calendars.rows, ("none", "no"))
        _use_if_read(calendars, "lunch", Cells.read(column, calendars.rows, texts, _all_day_but))
    if not calendars.is_off("lunch") and (pair := _pair(calendars, _FROM, _TO, _LUNCH_WORDS)):
        spans = ["-".join(filter(None, own)) for own in zip(*(c.texts for c in pair), strict=True)]
        cells = Cells.read(pair[0].column, calendars.rows, spans, _all_day_but)
        _use_if_read(calendars, "lunch", cells, pair[1].column)
    if pair := _pair(calendars, _FROM | _OPENS, _TO | _CLOSES, _LATER_WORDS):
        _add_later_hours(calendars, *pair)


def _use_if_read(calendars: Calendars, role: str, cells: Cells, *others: Column) -> None:
    if cells.is_something_else(is_doubtful=True):
        cells.dismiss(calendars.sheet, role)
    elif any(cells.texts):
        columns = (cells.column, *others)
        calendars.sheet.use(role, " and ".join(map(str, columns)), *columns)
        calendars.add_column(cells)


def _add_later_hours(calendars: Calendars, opens: Cells, closes: Cells) -> None:
    if not any(all(ends) for ends in calendars.ends):
        return
    texts = [
        ", ".join(f"{a.text}-{b.text}" for a, b in (first, later) if a and b) * any(later)
        for first, *later in zip(calendars.ends, opens.values, closes.values, strict=True)
    ]
    cells = Cells.read(
        opens.column, calendars.rows, texts, partial(read_weekly_hours, language="en")
    )
    calendars.ends = [
        (None, None) if own else ends
        for own, ends in zip(cells.values, calendars.ends, strict=True)
    ]
    calendars.sheet.use(
        "later hours", f"{opens.column} and {closes.column}", opens.column, closes.column
    )
    calendars.add_column(cells)
    for each in (opens, closes):
        note_unread(calendars.sheet, each)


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
