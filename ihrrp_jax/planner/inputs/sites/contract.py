"""What a customer was sold, beyond a longest gap that holds for ever."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ihrrp_jax.planner.cells.frequency import Count
from ihrrp_jax.planner.cells.seasons import MonthDay
from ihrrp_jax.planner.clock import Span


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

    def covers(self, day: date) -> bool:
        """Whether a date lies in the term and in a season."""
        own = day.month, day.day
        in_season = (a <= own <= b if a <= b else not b < own < a for a, b in self.seasons)
        return (self.start or day) <= day <= (self.end or day) and (
            not self.seasons or any(in_season)
        )
