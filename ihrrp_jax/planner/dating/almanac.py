"""The days around a plan, and who works on them."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import cache

import numpy as np
from jaxtyping import Bool

from ihrrp_jax.planner.clock import WEEK_DAYS, DateRange
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.inputs.sites.contract import Contract, MonthDay
from ihrrp_jax.planner.public_holidays import public_holidays

NO_HOLIDAY = "Closed"
Days = Bool[np.ndarray, " days"]
_AHEAD, _BACK = 400, 1_100  # A contract's year may lie mostly outside the plan, and a log far back.


class Almanac:
    """Days count from the plan's first. In an array the past comes last, so a day is its index.

    Attributes:
        num_days: How many the plan has.
        span: All that are known.
        days: The number of each.
        closures: The days without routes, each with its holiday's name or `NO_HOLIDAY`.
        is_on_duty: Whether a crew's week has it work on a day.
        works: Whether it does, and is neither closed nor away.
    """

    def __init__(self, formulation: Formulation, num_days: int) -> None:
        settings, roster = formulation.settings, formulation.roster
        self.first_day, self.num_days = settings.first_day, num_days
        self.span = range(-_BACK, num_days + _AHEAD)
        self.days = np.roll(self.span, -_BACK)
        self.dates = (np.datetime64(self.first_day) + self.days).tolist()
        self.weekdays = (self.days + self.first_day.weekday()) % WEEK_DAYS
        holidays = public_holidays(settings.holidays, self.date(-_BACK), len(self.span))
        self.closures = dict.fromkeys(self.days[self.within(settings.closed)].tolist(), NO_HOLIDAY)
        self.closures |= {self.day(day): name for day, name in holidays.items()}
        self.is_on_duty = np.array(
            [np.isin(self.weekdays, crew.days or ()) for crew in roster.crews]
        )
        self.is_closed = np.isin(self.days, list(self.closures))
        is_away = np.array([self.within(away) for away in roster.absences])
        self.works = self.is_on_duty & ~is_away & ~self.is_closed
        self._month_days = np.array([100 * day.month + day.day for day in self.dates])
        self.in_season = cache(self._in_season)

    def day(self, when: date) -> int:
        """A date's number."""
        return (when - self.first_day).days

    def date(self, day: int) -> date:
        """A number's date."""
        return self.first_day + timedelta(days=day)

    def within(self, ranges: Iterable[DateRange]) -> Days:
        """The days in any of some ranges."""
        found = np.zeros(len(self.days), bool)
        for first, last in ranges:
            found |= (self.day(first) <= self.days) & (self.days <= self.day(last))
        return found

    def in_term(self, contract: Contract) -> Days:
        """The days in a contract's term and seasons."""
        term = contract.start or date.min, contract.end or date.max
        return self.within([term]) & self.in_season(contract.seasons)

    def _in_season(self, seasons: tuple[tuple[MonthDay, MonthDay], ...]) -> Days:
        found = np.full(len(self.days), not seasons)
        for first, last in ([100 * month + day for month, day in ends] for ends in seasons):
            is_begun, is_on = self._month_days >= first, self._month_days <= last
            found |= is_begun & is_on if first <= last else is_begun | is_on
        return found

    def among(self, chosen: Days, first: int, last: int) -> list[int]:
        """The chosen days from one to another."""
        days = np.arange(max(first, self.span.start), min(last + 1, self.span.stop))
        return days[chosen[days]].tolist()

    def runs(self, chosen: Days) -> list[tuple[int, int]]:
        """The first and the last day of each stretch of chosen days."""
        in_order = np.concatenate([[False], chosen[-_BACK:], chosen[:-_BACK], [False]])
        edges = np.flatnonzero(in_order[1:] != in_order[:-1]) - _BACK
        return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))
