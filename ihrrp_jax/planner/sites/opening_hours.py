"""Opening hours, which people often type on a 12-hour clock without am or pm."""

import re
from typing import NamedTuple

from ihrrp_jax.planner.clock import DAY, HOUR
from ihrrp_jax.planner.sites.calendar_cells import read_clock
from ihrrp_jax.planner.sites.quantities import Unreadable, tidy

_TIME = (
    r"(?:\d{1,2}(?:[:.hu時时]?\d\d(?::\d\d)?分?)?"
    r"(?: ?(?:[ap]\.?m\b\.?|(?:h|hs|u|uhr|uur)\b|[時时시]))?|noon|midnight)"
)
_UNTIL = r" ?(?:-|から) ?| (?:to|till?|until|bis|à|a|a las|às|alle|tot|hasta|do|до) "
SPAN = rf"{_TIME}(?:{_UNTIL}){_TIME}"
_HALF_DAY = DAY // 2
_DAWN = 6 * HOUR  # Hardly any site closes by then, or opens before it and stays open till evening.


class Clock(NamedTuple):
    """One end of a span: the seconds after midnight if it is taken at its word, and its text."""

    seconds: int
    text: str

    @property
    def is_plain(self) -> bool:
        """Whether it may be am or pm. A leading zero shows a 24-hour clock."""
        return bool(re.fullmatch(r"([1-9]|1[0-2])([:.]\d\d(:\d\d)?)?", self.text))

    @property
    def says_pm(self) -> bool:
        """Whether it ends in pm."""
        return bool(re.search(r"p\.? ?m?\.?$", self.text))


def read_end(text: str) -> Clock:
    """An opening or closing time."""
    return Clock(read_clock(text), tidy(text))


def read_span(text: str) -> tuple[Clock, Clock]:
    """When a site opens and closes, from `08:00-17:00`."""
    text = tidy(text)
    if re.fullmatch(r"24 ?(/7|h|hrs|hours)|always|any( ?time)?|all day|24時間", text):
        text = "00:00-24:00"
    ends = re.split(_UNTIL, text)
    if len(ends) != 2:
        raise Unreadable("Give one span of hours, such as 08:00-17:00.")
    return read_end(ends[0]), read_end(ends[1])


def meant_span(
    opens: Clock | None, closes: Clock | None, *, is_one_cell: bool
) -> tuple[int | None, int | None]:
    """The seconds after midnight that `9-5`, `8:30-1:00` or `2-6 pm` stand for."""
    if closes is None:
        return opens and opens.seconds, None
    end, is_early = closes.seconds, closes.is_plain and closes.seconds <= _DAWN
    if opens is None:
        return None, end + _HALF_DAY * is_early
    start = opens.seconds
    if opens.is_plain and _DAWN <= start < _HALF_DAY and re.fullmatch(r"12 ?a\.?m\.?", closes.text):
        return start, _HALF_DAY if is_one_cell else end  # In "10-12 am" both are before noon.
    is_12_hour = opens.is_plain or opens.says_pm or start <= _HALF_DAY
    if closes.is_plain and is_12_hour and end <= start < end + _HALF_DAY:
        end += _HALF_DAY
        return start, end - DAY * (end > DAY)
    if opens.is_plain and is_early and start < end:
        return start + _HALF_DAY, end + _HALF_DAY
    # In a column of its own, 9 beside 10 pm is the morning.
    takes_pm = opens.is_plain and closes.says_pm and (is_one_cell or start < _DAWN)
    return start + _HALF_DAY * (takes_pm and start + _HALF_DAY < end), end
