"""When crews work and rest, on one clock for all, and what that leaves of a site's hours."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import time
from typing import Any

from ihrrp_jax.model.node import Shifts
from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE, WEEK_DAYS, Span, span_text
from ihrrp_jax.planner.inputs.crews.reader import CrewRow
from ihrrp_jax.planner.inputs.reading import Reading
from ihrrp_jax.planner.inputs.sites.places import Place
from ihrrp_jax.planner.notices import Note
from ihrrp_jax.planner.settings import Settings

_BREAK_LEEWAY = HOUR  # To either side of the middle of a shift, for a break with no time given.


@dataclass(frozen=True, kw_only=True)
class WorkingWeek:
    """One shift that spans the hours and the days of all crews."""

    shift_seconds: int
    start_seconds: int  # After midnight. The problem's time counts from it.
    crews: int
    workdays: tuple[int, ...]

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

    def calendar(self, place: Place, *, is_fleet: bool) -> dict[str, Any]:
        """The fields of a node that say when service may start: `days` and `open` if they can."""
        span = self.open_span(place)
        # Crews that work around the clock may meet a place's hours of two days.
        meets_two_days = span and (span[0] + DAY < self.shift_seconds or span[1] > DAY)
        if place.hours is None and not (is_fleet and meets_two_days):
            if span and span[1] - span[0] < place.service_seconds:
                return {"days": ()}
            starts = span and _starts_within(span, place.service_seconds)
            return {"days": place.days, "open": starts}
        by_day = [self.windows_on(place, day) for day in range(WEEK_DAYS)]
        open_days = [day for day, windows in enumerate(by_day) if windows]
        usual = {by_day[day] for day in [d for d in open_days if d in self.workdays] or open_days}
        if len(usual) == 1 and len(windows := usual.pop()) == 1:
            days = [day for day in open_days if by_day[day] == windows]
            return {"days": days, "open": windows[0]}
        return {"hours": by_day}

    def has_short_hours(self, place: Place) -> bool:
        """Whether any span of a place's hours is too short for its service."""
        days = range(WEEK_DAYS) if place.hours else ()
        spans = [self.open_span(place)]
        spans += [span for day in days for span in self._spans_on(place, day)]
        return any(closes - opens < place.service_seconds for opens, closes in filter(None, spans))

    def windows_on(self, place: Place, day: int) -> tuple[Span, ...]:
        """When service may start on a weekday."""
        service = place.service_seconds
        spans = [span for span in self._spans_on(place, day) if span[1] - span[0] >= service]
        # Later hours are kept only if there are no others, to show why there is no visit.
        within = [span for span in spans if span[0] < self.shift_seconds] or spans[:1]
        return tuple(_starts_within(span, service) for span in within)

    def _spans_on(self, place: Place, day: int) -> list[Span]:
        if place.days is not None and day not in place.days:
            return []
        span = self.open_span(place)
        daily = [(span[0] + self.start_seconds, span[1] + self.start_seconds)] if span else []
        spans: list[Span] = []
        for ahead in (-1, 0, 1):
            offset = ahead * DAY - self.start_seconds
            for opens, closes in place.hours[(day + ahead) % WEEK_DAYS] if place.hours else daily:
                opens, closes = opens + offset, closes + offset
                if spans and opens <= spans[-1][1]:
                    spans[-1] = spans[-1][0], max(spans[-1][1], closes)
                elif closes > 0 and (ahead < 1 or opens < self.shift_seconds):
                    spans.append((opens, closes))
        return spans


def _starts_within(span: Span, service: int) -> Span:
    """The starts that end by closing time. If all are before the shift, no crew can make that 0."""
    return max(span[0], 0), max(span[1] - service, 0)


def working_span(crew: CrewRow, settings: Settings) -> Span:
    """Its earliest leaving and latest return, in seconds after midnight of its day."""
    first = settings.day_start % DAY if crew.earliest is None else crew.earliest % DAY
    if crew.latest is None:
        return first, first + (crew.shift_seconds or settings.shift)
    if crew.earliest is None and crew.latest % DAY <= first and crew.latest % DAY:
        # It is done before others begin, which is an early shift and not one of twenty hours.
        first = (crew.latest - (crew.shift_seconds or settings.shift)) % DAY
    return first, first + ((crew.latest - first) % DAY or DAY)


def common_week(crews: Sequence[CrewRow], settings: Settings) -> WorkingWeek:
    """One shift that spans all crews' hours and days. The problem's time counts from its start."""
    firsts, lasts = zip(*(working_span(crew, settings) for crew in crews), strict=True)
    return WorkingWeek(
        start_seconds=min(firsts),
        shift_seconds=max(lasts) - min(firsts),
        crews=len(crews),
        workdays=tuple(sorted({day for crew in crews for day in crew.days or settings.workdays})),
    )


def timing_of(crew: CrewRow, settings: Settings, origin: int, reading: Reading) -> dict[str, Any]:
    """The fields of a `Crew` that hold its days, hours and break, from `origin` after midnight."""
    first, last = (end - origin for end in working_span(crew, settings))
    # The usual shift is not meant to cut short the hours that a crew table gives.
    longest = crew.shift_seconds or (settings.shift if "shift" in settings.given else last - first)
    fields = {
        "days": crew.days or settings.workdays,
        "hours": (first, last),
        "longest": longest if longest < last - first else None,
    }
    if crew.rest is None or not crew.rest.seconds:
        return fields
    if crew.rest.window is None:
        middle = (first + last) // 2 // MINUTE * MINUTE
        windows = [(max(middle - _BREAK_LEEWAY, first), middle + _BREAK_LEEWAY)]
    else:
        opens, closes = crew.rest.window
        windows = [(opens - origin + day, closes - origin + day) for day in (0, DAY, -DAY)]
    for opens, closes in windows:
        if first < closes < last:
            window = max(opens, 0), closes
            return fields | {"break_length": crew.rest.seconds, "break_window": window}
    reading.note(Note.NO_BREAK, name=crew.name, time=span_text([windows[0][1] + origin]))
    return fields
