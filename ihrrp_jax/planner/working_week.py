"""When crews work, and what that leaves of a site's opening hours."""

from dataclasses import dataclass
from datetime import time
from typing import Self

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.limits import MAX_CREWS
from ihrrp_jax.model.node import Shifts
from ihrrp_jax.planner import defaults
from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE, WEEK_DAYS
from ihrrp_jax.planner.sites.calendar_cells import read_clock, read_weekdays
from ihrrp_jax.planner.sites.demands import read_option
from ihrrp_jax.planner.sites.quantities import read_duration
from ihrrp_jax.planner.sites.table import SiteRow


@dataclass(frozen=True, kw_only=True)
class WorkingWeek:
    """The crews' shifts.

    Attributes:
        shift_seconds: The length of a shift.
        start_seconds: When it starts, after midnight.
        crews: How many crews work on each working day.
        workdays: Those days; Monday is 0.
    """

    shift_seconds: int
    start_seconds: int
    crews: int
    workdays: tuple[int, ...]

    @classmethod
    def read(
        cls,
        *,
        shift: str | float = defaults.SHIFT,
        day_start: str | time = defaults.DAY_START,
        crews: int = defaults.CREWS,
        workdays: str = defaults.WORKDAYS,
    ) -> Self:
        """The week that a user's options describe."""
        shift_seconds = read_option("shift", shift, _read_shift)
        if not shift_seconds:
            raise InputError(
                f"{argument('shift')} is {quote(shift)}. Give a length of time, such as 8h."
            )
        return cls(
            shift_seconds=shift_seconds,
            start_seconds=read_option("day_start", day_start, read_clock) % DAY,
            crews=checks.whole(crews, argument("crews"), low=1, high=MAX_CREWS),
            workdays=read_option("workdays", workdays, read_weekdays),
        )

    @property
    def shifts(self) -> Shifts:
        """The same as a problem holds it."""
        crews = [self.crews * (day in self.workdays) for day in range(WEEK_DAYS)]
        return Shifts(length=self.shift_seconds, crews=crews)

    @property
    def start(self) -> time:
        """The time of day at which shifts start."""
        hours, seconds = divmod(self.start_seconds, HOUR)
        return time(hours, *divmod(seconds, MINUTE))

    def visit_days(self, site: SiteRow) -> list[int]:
        """The weekdays on which a crew works and a site takes visits."""
        return [day for day in self.workdays if site.days is None or day in site.days]

    def open_span(self, site: SiteRow) -> tuple[int, int] | None:
        """When a site opens and closes, from the start of the shift. None if it never closes."""
        if site.opens is None and site.closes is None:
            return None
        opens = site.opens or 0
        closes = DAY if site.closes is None else site.closes
        if closes < opens or closes == 0:  # It closes after midnight.
            closes += DAY
        if closes - opens >= DAY:
            return None
        # A shift may meet yesterday's, today's or tomorrow's hours: take what it shares most of.
        offsets = (day * DAY - self.start_seconds for day in (0, 1, -1))
        spans = [(opens + offset, closes + offset) for offset in offsets]
        return max(spans, key=lambda span: min(span[1], self.shift_seconds) - max(span[0], 0))

    def window(self, site: SiteRow) -> tuple[int, int] | None:
        """The earliest and latest start of service that has it done by closing time.

        Where the hours are shorter than the service, it starts as the site opens.
        """
        if (span := self.open_span(site)) is None:
            return None
        opens, closes = span
        return max(opens, 0), max(closes - site.service_seconds, opens, 0)


def _read_shift(text: str) -> int:
    """A bare number is hours up to 24, and minutes from there on."""
    is_minutes = text.strip().isdecimal() and int(text) > DAY // HOUR
    return read_duration(text, MINUTE if is_minutes else HOUR)
