"""What a customer was sold, beyond a longest gap that holds for ever."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, TypeAlias

from ihrrp_jax.planner.clock import Span

MonthDay: TypeAlias = tuple[int, int]


class Count(NamedTuple):
    """So many visits in so many months."""

    visits: int
    months: int
    is_stated: bool = False  # As in "8 times a year", which holds however months are taken.


class DatedHours(NamedTuple):
    """OpenStreetMap's rules, and for each weekday the spans that other columns leave of them."""

    rules: str
    limits: tuple[tuple[Span, ...], ...]


@dataclass(frozen=True, kw_only=True)
class Contract:
    """The terms of a site that are about dates.

    Attributes:
        start: The first day on which a visit is made or owed.
        end: The last such day.
        seasons: The first and the last day of each stretch of a year that has visits.
        due: The last date for the next visit.
        not_before: The first date for the next visit.
        appointment_time: When the appointment starts, in seconds after midnight.
        count: The period in months, if it was written in months or years.
        recurrence: An iCalendar rule that names dates, with its DTSTART if it has one.
        workday: Which working day of each month: 1 is the first, and -1 the last.
        hours: Opening hours that may differ from week to week.
        is_once: Whether it gets one visit only.
        is_on_call: Whether it gets a visit only when it has an appointment or a due date.
    """

    start: date | None = None
    end: date | None = None
    seasons: tuple[tuple[MonthDay, MonthDay], ...] = ()
    due: date | None = None
    not_before: date | None = None
    appointment_time: int | None = None
    count: Count | None = None
    recurrence: str | None = None
    workday: int | None = None
    hours: DatedHours | None = None
    is_once: bool = False
    is_on_call: bool = False
