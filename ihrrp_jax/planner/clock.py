"""Units of time, and times of day and durations as text."""

import math
from functools import cache

MINUTE, HOUR, DAY = 60, 3_600, 86_400  # In seconds.
WEEK_DAYS = 7
YEARS = range(1900, 9000)  # Leaves room for the longest cycle before dates run out.
MINUTE_NOISE = 1e-9  # Rounding of floats, which must not push a whole minute up to the next.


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
