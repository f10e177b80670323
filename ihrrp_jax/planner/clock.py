"""Units of time, weeks, and dates, times of day and durations as text."""

import math
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from functools import cache
from itertools import pairwise
from typing import TypeAlias

from ihrrp_jax.model.text import WEEKDAYS

MINUTE, HOUR, DAY = 60, 3_600, 86_400  # In seconds.
WEEK_DAYS = 7
YEARS = range(1900, 9000)  # Leaves room for the longest cycle before dates run out.
MINUTE_NOISE = 1e-9  # Rounding of floats, which must not push a whole minute up to the next.
Span: TypeAlias = tuple[int, int]
DateRange: TypeAlias = tuple[date, date]  # Both ends belong to it.
# Not strftime's names, which follow the locale while the words around them do not.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
SPREADSHEET_EPOCH = date(1899, 12, 30)


@cache
def clock_text(minutes: int) -> str:
    """A time of day such as "08:05", or "01:30 +1" on the day after the shift starts."""
    days, rest = divmod(minutes, 24 * 60)
    return f"{rest // 60:02}:{rest % 60:02}" + (f" +{days}" if days else "")


def duration_text(minutes: float) -> str:
    """A duration such as "45 min", "8 h" or "7 h 05 min", rounded up."""
    hours, rest = divmod(math.ceil(minutes - MINUTE_NOISE), 60)
    if not hours:
        return f"{rest} min"
    return f"{hours:,} h {rest:02} min" if rest else f"{hours:,} h"


def longest_gap(days: Sequence[int], cycle_days: int = WEEK_DAYS) -> int:
    """The most days from one of these days of a cycle to the next."""
    return max(b - a for a, b in pairwise([*days, days[0] + cycle_days]))


def next_monday(today: date) -> date:
    """The first Monday after a day."""
    return monday_of(today) + timedelta(weeks=1)


def monday_of(day: date) -> date:
    """The Monday of a day's week."""
    return day - timedelta(days=day.weekday())


def date_text(day: date, *, year: bool = True) -> str:
    """A date such as "Mon 4 Jan 2027"."""
    text = f"{WEEKDAYS[day.weekday()]} {day.day} {MONTHS[day.month - 1]}"
    return f"{text} {day.year}" if year else text


def hours_text(seconds: int, width: int = 1) -> str:
    """Hours in at least `width` digits, minutes, and any seconds."""
    minutes, rest = divmod(seconds, MINUTE)
    return f"{minutes // 60:0{width}}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")


def span_text(seconds: Iterable[int | None]) -> str:
    """Times of day such as "08:00-16:30"."""
    return "-".join(clock_text(end % DAY // MINUTE) for end in seconds if end is not None)
