"""Each crew's hours and break, on one clock for all."""

from collections.abc import Sequence
from typing import Any

from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE, Span, span_text
from ihrrp_jax.planner.formulation.week import WorkingWeek
from ihrrp_jax.planner.inputs.crews.rows import CrewRow
from ihrrp_jax.planner.inputs.reading import Reading
from ihrrp_jax.planner.notices import Note
from ihrrp_jax.planner.settings import Settings

_BREAK_LEEWAY = HOUR  # To either side of the middle of a shift, for a break with no time given.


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
            return fields | {
                "break_length": crew.rest.seconds,
                "break_window": (max(opens, 0), closes),
            }
    reading.note(Note.NO_BREAK, name=crew.name, time=span_text([windows[0][1] + origin]))
    return fields
