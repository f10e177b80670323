"""A crew's break."""

import re
from contextlib import suppress
from typing import NamedTuple

from ihrrp_jax.planner.cells.durations import read_duration
from ihrrp_jax.planner.cells.hours import DAWN, meant_span, read_end, read_span
from ihrrp_jax.planner.cells.text import NO, Unclear, Unreadable, tidy
from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE, Span

_AT = r" ?@ ?| ?\(|, |; ?| (?:at|between|from|um|zwischen|entre) "
_BREAK_CURE = "Give its length and when it may start, such as 30min@11:30-13:00."
_LONGEST_BREAK = 4 * HOUR


class BreakRule(NamedTuple):
    """A break's seconds, and its earliest and latest start after midnight if they are given."""

    seconds: int
    window: Span | None = None


def read_break(text: str, unit: int = MINUTE) -> BreakRule:
    """`30min@11:30-13:00`, `45 min at 12:00`, `12:00-12:30`, a bare length, or `none`."""
    text = tidy(text).removesuffix(")")
    if text in (*NO, "none", "keine"):
        return BreakRule(0)
    parts = re.split(_AT, text, maxsplit=1)
    if len(parts) == 1 and (match := re.fullmatch(r"(.*[^\W\d]\.?) (\d.*-.*)", text)):
        parts = [match[1], match[2]]
    try:
        if len(parts) == 2:
            found = BreakRule(read_duration(parts[0], unit), _read_window(parts[1]))
        elif re.search(r".-| to ", text):
            first, last = _read_window(text)
            found = BreakRule(last - first, (first, first))
        else:
            found = BreakRule(read_duration(text, unit))
    except Unreadable:
        raise Unreadable(_BREAK_CURE) from None
    # "12:00" is when it starts and "0.5" is half an hour, more likely than either is a length.
    if found.seconds > _LONGEST_BREAK or 0 < found.seconds <= MINUTE:
        raise Unclear(_BREAK_CURE)
    return found


def _read_window(text: str) -> Span:
    with suppress(Unreadable):
        clock = read_end(text)
        start = clock.seconds + DAY // 2 * (clock.is_plain and clock.seconds < DAWN)
        return start, start
    first, last = meant_span(*read_span(re.sub(r" (and|und|et|y) ", "-", text)), is_one_cell=True)
    assert first is not None and last is not None
    if last - first == DAY // 2:  # "12:00-12:00" is no twelve hours.
        last = first
    return first, last + DAY * (last < first)
