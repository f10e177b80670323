"""Each crew's hours and break, on one clock for all."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE, clock_text
from ihrrp_jax.planner.crews.table import CrewRow
from ihrrp_jax.planner.sites.table import Span
from ihrrp_jax.planner.working_week import WorkingWeek

_BREAK_LEEWAY = HOUR  # To either side of the middle of a shift, for a break with no time given.


def working_span(crew: CrewRow, week: WorkingWeek) -> Span:
    """Its earliest leaving and latest return, in seconds after midnight of its day."""
    first = week.start_seconds if crew.earliest is None else crew.earliest % DAY
    if crew.latest is None:
        return first, first + (crew.shift_seconds or week.shift_seconds)
    if crew.earliest is None and crew.latest % DAY <= first and crew.latest % DAY:
        # It is done before others begin, which is an early shift and not one of twenty hours.
        first = (crew.latest - (crew.shift_seconds or week.shift_seconds)) % DAY
    return first, first + ((crew.latest - first) % DAY or DAY)


def common_week(crews: Sequence[CrewRow], week: WorkingWeek) -> WorkingWeek:
    """One shift that spans all crews' hours and days. The problem's time counts from its start."""
    firsts, lasts = zip(*(working_span(crew, week) for crew in crews), strict=True)
    return replace(
        week,
        start_seconds=min(firsts),
        shift_seconds=max(lasts) - min(firsts),
        crews=len(crews),
        workdays=tuple(sorted({day for crew in crews for day in crew.days or week.workdays})),
    )


def timing_of(crew: CrewRow, week: WorkingWeek, origin: int, notices: list[str]) -> dict[str, Any]:
    """The fields of a `Crew` that hold its days, hours and break, from `origin` after midnight."""
    first, last = (end - origin for end in working_span(crew, week))
    # The usual shift is not meant to cut short the hours that a crew table gives.
    longest = crew.shift_seconds or (week.shift_seconds if week.is_shift_given else last - first)
    fields = {
        "days": crew.days or week.workdays,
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
    closing = clock_text((windows[0][1] + origin) % DAY // MINUTE)
    notices.append(
        f"{quote(crew.name)} takes no break, as it is never out both before and after {closing}, "
        "when the break would start at the latest."
    )
    return fields
