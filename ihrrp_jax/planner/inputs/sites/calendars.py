"""What is known of each row's days and hours, and the columns that say which weeks are its own."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from ihrrp_jax.planner.cells.dates import order_in, read_date
from ihrrp_jax.planner.cells.hours import Ends
from ihrrp_jax.planner.cells.text import Unreadable, key_of, keys_of, tidy, words_in
from ihrrp_jax.planner.cells.turns import (
    EVERY_WEEK,
    MONTH_WEEKS,
    MOST_WEEKS,
    WEEK,
    WEEK_MARKS,
    Turns,
    read_turns,
    with_week_marks,
)
from ihrrp_jax.planner.cells.weekdays import in_any_language
from ihrrp_jax.planner.cells.weekly_hours import EVERY_DAY, WeeklyHours, read_days
from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.inputs.table import MOSTLY, Cells, Column, Table, columns_option
from ihrrp_jax.planner.notices import Caveat

_FIRST_DATES = keys_of("date, start, start date, first visit, first date, dtstart, datum, fecha")
_OTHER_ORDINALS = keys_of(
    "floor, level, storey, street, avenue, side, priority, rank, class, order, shift, etage, étage"
)
_MOST_TEXTS = 200


@dataclass
class Calendars:
    """What is known so far of each row's days and hours."""

    table: Table
    known: list[WeeklyHours | None]
    ends: list[Ends]  # Where two columns or one span give them.
    periods: Sequence[int | None]
    has_usual_hours: bool  # Whether a setting gives hours for the rows that have none.
    are_ends_a_stay: bool = False  # Whether they are a timetable's arrival and departure.
    _texts: dict[Column, list[str]] = field(default_factory=dict)

    def add(self, row: int, hours: WeeklyHours | None) -> None:
        """Allow a row only what both it and `hours` allow."""
        if hours is not None:
            own = self.known[row]
            self.known[row] = hours if own is None else own.within(hours)

    @property
    def has_days(self) -> bool:
        """Whether any row is limited to some weekdays."""
        return any(own and len(own.days) < WEEK_DAYS for own in self.known)

    @property
    def has_times(self) -> bool:
        """Whether any row is limited to some hours."""
        return any(map(any, self.ends)) or any(own and own.has_times for own in self.known)

    def free_columns(self) -> Iterator[tuple[Column, list[str]]]:
        """Each column that has no role yet and is not empty, with its cells."""
        for column in self.table.free_columns():
            if column not in self._texts:
                self._texts[column] = self.table.texts(column)
            if any(self._texts[column]):
                yield column, self._texts[column]

    def use(self, role: str, cells: Cells, *others: Column, **account: str) -> None:
        """Add each row's cell under a role, and name those that cannot be read."""
        self.table.use(role, cells.column, *others, **account)
        for i, hours in enumerate(cells.values):
            self.add(i, hours)
        self.table.warn_of_unread(cells)

    def is_at_odds(self, column: Column, found: Sequence[WeeklyHours | None]) -> bool:
        """Whether a column's weeks would make most periods impossible. The periods then count."""
        both = zip(self.known, found, strict=True)
        joined = [own.within(new) if own and new else new for own, new in both]
        pairs = zip(self.with_lengths(joined), self.periods, strict=True)
        verdicts = [own.longest_gap > period for own, period in pairs if own and period]
        if is_at_odds := sum(verdicts) > len(verdicts) / 2:
            self.table.why_unused[column.number] = "its weeks are too far apart for the periods"
        return is_at_odds

    def with_lengths(self, known: Sequence[WeeklyHours | None]) -> list[WeeklyHours | None]:
        """`week 2` is one of as many weeks as the table names, or as the site's period has."""
        open_ended = [own.turns for own in known if own and own.turns and not own.turns.length]
        most = max((turns.last_week for turns in open_ended), default=1)
        settled = []
        for own, period in zip(known, self.periods, strict=True):
            if own and own.turns and not own.turns.length:
                weeks = (period or 0) // WEEK_DAYS
                is_single = all(len(each or ()) <= 1 for each in own.turns.weeks)
                fits = 1 < weeks < most and most % weeks == 0 and is_single
                is_longer = most < weeks <= MOST_WEEKS and (weeks % most or weeks <= MONTH_WEEKS)
                length = weeks if fits or is_longer else most
                own = own._replace(turns=own.turns._replace(length=length))
            settled.append(own)
        return settled


def read_week_columns(calendars: Calendars) -> None:
    """Give each row with days its turns, and find how many weeks those have."""
    if calendars.has_days and not calendars.table.is_off("week"):
        if "week" not in calendars.table.forced:
            _read_first_dates(calendars)
        _read_weeks(calendars)
    calendars.known = calendars.with_lengths(calendars.known)


def _read_first_dates(calendars: Calendars) -> None:
    """In a timetable, a date on the row's weekday shows which weeks are its own."""
    for column, texts in calendars.free_columns():
        if key_of(column.header) not in _FIRST_DATES:
            continue
        read = partial(read_date, order=order_in(texts), epoch=calendars.table.grid.epoch)
        dates = calendars.table.read(column, read, texts).values
        fitting = [
            (i, day)
            for i, (day, own) in enumerate(zip(dates, calendars.known, strict=True))
            if day and own and own.days == (day.weekday(),)
        ]
        if len(fitting) < MOSTLY * len(texts):
            continue
        turns = {
            i: Turns(((0,),) * WEEK_DAYS, day, period // WEEK_DAYS)
            for i, day in fitting
            if (period := calendars.periods[i] or 0) in (2 * WEEK_DAYS, MONTH_WEEKS * WEEK_DAYS)
        }
        if turns:
            source = f"{column} (visits keep the weeks of these dates)"
            calendars.table.use("week", column, source=source)
            for i, own in turns.items():
                calendars.add(i, WeeklyHours.on(EVERY_DAY, own))
            return


def _read_weeks(calendars: Calendars) -> None:
    """A column of weeks, or of texts such as `Tuesday week 2`, for rows that have none yet."""
    named = calendars.table.candidates("week")[:1]
    others = [
        column
        for column, texts in calendars.free_columns()
        if column.number not in [each.number for each in named]
        and _OTHER_ORDINALS.isdisjoint(words_in(column.header))
        and _mostly_name_weeks(texts)
    ]
    for column in [*named, *others]:
        texts = calendars.table.texts(column, EVERY_WEEK)
        read = in_any_language(partial(_read_cell, is_week_column=column in named), texts)
        cells = calendars.table.read(column, read, texts)
        if not (any(texts) and cells.is_mostly_read):
            continue
        # A text for another weekday says nothing about this row's weeks.
        found = [
            WeeklyHours.on(EVERY_DAY, new.turns)
            if new and own and not own.turns and set(own.days) <= set(new.days)
            else None
            for new, own in zip(cells.values, calendars.known, strict=True)
        ]
        if not any(found):
            calendars.table.why_unused[column.number] = "other columns give the weeks"
            calendars.table.harmless.add(column.number)
        elif column in others and not _says_weeks(calendars.table, column, texts):
            kind, option = "weeks of the month", columns_option(week=column)
            calendars.table.reading.note(Caveat.USABLE_RULE, column, kind=kind, option=option)
            calendars.table.harmless.add(column.number)
        elif column.is_forced or not calendars.is_at_odds(column, found):
            calendars.use("week", replace(cells, values=found), after="; else ")


def _says_weeks(table: Table, column: Column, texts: Sequence[str]) -> bool:
    """A bare "2nd" could be anything, unless it stands beside the days."""
    days = table.columns.get("days")
    is_beside = days is not None and abs(days.number - column.number) == 1
    return is_beside or any(re.search(WEEK, tidy(text)) for text in (column.header, *texts))


def _mostly_name_weeks(texts: Sequence[str]) -> bool:
    distinct = set(filter(None, texts))
    marked = (re.search(f"[{WEEK_MARKS}]", with_week_marks(tidy(text))) for text in distinct)
    return len(distinct) <= _MOST_TEXTS and sum(map(bool, marked)) >= MOSTLY * len(distinct)


def _read_cell(text: str, language: str, *, is_week_column: bool) -> WeeklyHours:
    with suppress(Unreadable):
        return WeeklyHours.on(EVERY_DAY, read_turns(text, is_week_column=is_week_column))
    hours = read_days(re.sub(r"\b(stops?|route|round)\b", "", tidy(text)), language)
    if hours.turns is None:
        raise Unreadable("Give weeks such as 1st & 3rd, or week 2.")
    return hours
