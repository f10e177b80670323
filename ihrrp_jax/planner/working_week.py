"""When crews work, and what that leaves of a site's opening hours."""

from dataclasses import dataclass
from datetime import time
from typing import Any, Self

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.limits import MAX_CREWS
from ihrrp_jax.model.node import Shifts
from ihrrp_jax.planner import defaults
from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE, WEEK_DAYS
from ihrrp_jax.planner.sites.calendar_cells import read_clock
from ihrrp_jax.planner.sites.demands import read_option
from ihrrp_jax.planner.sites.quantities import read_shift
from ihrrp_jax.planner.sites.table import Place, Span
from ihrrp_jax.planner.sites.weekdays import read_weekdays


@dataclass(frozen=True, kw_only=True)
class WorkingWeek:
    """The crews' shifts.

    Attributes:
        shift_seconds: The length of a shift.
        start_seconds: When it starts, after midnight.
        crews: How many crews work on each working day.
        workdays: Those days; Monday is 0.
        is_shift_given: Whether the user gave the length.
    """

    shift_seconds: int
    start_seconds: int
    crews: int
    workdays: tuple[int, ...]
    is_shift_given: bool = False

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
        shift_seconds = read_option("shift", shift, read_shift)
        if not shift_seconds:
            raise InputError(
                f"{argument('shift')} is {quote(shift)}. Give a length of time, such as 8h."
            )
        return cls(
            shift_seconds=shift_seconds,
            start_seconds=read_option("day_start", day_start, read_clock) % DAY,
            crews=checks.whole(crews, argument("crews"), low=1, high=MAX_CREWS),
            workdays=read_option("workdays", workdays, read_weekdays),
            is_shift_given=not isinstance(shift, defaults.Assumed),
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

    def open_span(self, site: Place) -> Span | None:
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

    def window(self, site: Place) -> Span | None:
        """The earliest and latest start of service that has it done by closing time.

        Where the hours are shorter than the service, it starts as the site opens.
        """
        if (span := self.open_span(site)) is None:
            return None
        return _starts_within(span, site.service_seconds)

    def calendar(self, place: Place, *, is_fleet: bool) -> dict[str, Any]:
        """The fields of a node that say when service may start: `days` and `open` if they can."""
        span = self.open_span(place)
        # Crews that work around the clock may meet a place's hours of two days.
        meets_two_days = span and (span[0] + DAY < self.shift_seconds or span[1] > DAY)
        if place.hours is None and not (is_fleet and meets_two_days):
            return {"days": place.days, "open": self.window(place)}
        by_day = [self._windows_on(place, day) for day in range(WEEK_DAYS)]
        open_days = [day for day, windows in enumerate(by_day) if windows]
        usual = {by_day[day] for day in [d for d in open_days if d in self.workdays] or open_days}
        if len(usual) == 1 and len(windows := usual.pop()) == 1:
            return {
                "days": [day for day in open_days if by_day[day] == windows],
                "open": windows[0],
            }
        return {"hours": by_day}

    def _windows_on(self, place: Place, day: int) -> tuple[Span, ...]:
        if place.days is not None and day not in place.days:
            return ()
        daily = tuple(
            (opens + self.start_seconds, closes + self.start_seconds)
            for opens, closes in filter(None, [self.open_span(place)])
        )
        spans: list[Span] = []
        for ahead in (-1, 0, 1):
            offset = ahead * DAY - self.start_seconds
            for opens, closes in place.hours[(day + ahead) % WEEK_DAYS] if place.hours else daily:
                opens, closes = opens + offset, closes + offset
                if spans and opens <= spans[-1][1]:
                    spans[-1] = spans[-1][0], max(spans[-1][1], closes)
                elif closes > 0 and (ahead < 1 or opens < self.shift_seconds):
                    spans.append((opens, closes))
        # Later hours are kept only if there are no others, to show why there is no visit.
        within = [span for span in spans if span[0] < self.shift_seconds] or spans[:1]
        return tuple(_starts_within(span, place.service_seconds) for span in within)


def _starts_within(span: Span, service: int) -> Span:
    opens, closes = span
    return max(opens, 0), max(closes - service, opens, 0)
