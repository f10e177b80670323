"""A crew's break, hours and costs, as people type them."""

import re
from contextlib import suppress

from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE
from ihrrp_jax.planner.crews.table import Break
from ihrrp_jax.planner.sites.calendar_cells import read_clock
from ihrrp_jax.planner.sites.loads import Amount, read_amounts
from ihrrp_jax.planner.sites.opening_hours import Clock, meant_span, read_end, read_span
from ihrrp_jax.planner.sites.quantities import (
    SECONDS_IN,
    Unclear,
    Unreadable,
    read_duration,
    read_money,
    read_shift,
    tidy,
)
from ihrrp_jax.planner.sites.table import Span

_YES = ("yes", "y", "true", "1", "x", "✓", "ja", "wahr", "oui", "vrai", "sí", "si", "sì", "sim")
_NO = ("no", "n", "false", "0", "none", "nein", "keine", "falsch", "non", "faux", "não", "nee")
_NO_LIMIT = ("none", "unlimited", "no limit", "any")
_AT = r" ?@ ?| ?\(|, |; ?| (?:at|between|from|um|zwischen|entre) "
_BREAK_CURE = "Give its length and when it may start, such as 30min@11:30-13:00."
_LONGEST_BREAK = 4 * HOUR
_DAWN = 6 * HOUR


def read_yes_or_no(text: str) -> bool:
    """A tick, or a word for yes or no."""
    if tidy(text) not in (*_YES, *_NO):
        raise Unreadable("Give yes or no.")
    return tidy(text) in _YES


def read_break(text: str, unit: int = MINUTE) -> Break:
    """`30min@11:30-13:00`, `45 min at 12:00`, `12:00-12:30`, a bare length, or `none`."""
    text = tidy(text).removesuffix(")")
    if text in _NO:
        return Break(0)
    parts = re.split(_AT, text, maxsplit=1)
    if len(parts) == 1 and (match := re.fullmatch(r"(.*[^\W\d]\.?) (\d.*-.*)", text)):
        parts = [match[1], match[2]]
    try:
        if len(parts) == 2:
            found = Break(read_duration(parts[0], unit), _read_window(parts[1]))
        elif re.search(r".-| to ", text):
            first, last = _read_window(text)
            found = Break(last - first, (first, first))
        else:
            found = Break(read_duration(text, unit))
    except Unreadable:
        raise Unreadable(_BREAK_CURE) from None
    # "12:00" is when it starts and "0.5" is half an hour, more likely than either is a length.
    if found.seconds > _LONGEST_BREAK or 0 < found.seconds <= MINUTE:
        raise Unclear(_BREAK_CURE)
    return found


def _read_window(text: str) -> Span:
    with suppress(Unreadable):
        clock = read_end(text)
        start = clock.seconds + DAY // 2 * (clock.is_plain and clock.seconds < _DAWN)
        return start, start
    first, last = meant_span(*read_span(re.sub(r" (and|und|et|y) ", "-", text)), is_one_cell=True)
    assert first is not None and last is not None
    if last - first == DAY // 2:  # "12:00-12:00" is no twelve hours.
        last = first
    return first, last + DAY * (last < first)


def read_length(text: str, unit: str | None = None) -> int:
    """The seconds of a duty. A header's `unit` is that of bare numbers."""
    if seconds := read_duration(text, SECONDS_IN[unit]) if unit else read_shift(text):
        return seconds
    raise Unclear("Give a length of time above 0, such as 8h.")


def read_length_or_hours(text: str, unit: str | None = None) -> int | tuple[Clock, Clock]:
    """A shift's length, or its span such as `07:00-15:30`."""
    with suppress(Unreadable):
        return read_length(text, unit)
    try:
        return read_span(text)
    except Unreadable:
        raise Unreadable("Give a length such as 8h, or hours such as 07:00-15:30.") from None


def read_capacity(text: str, mark: str = ".", header: str = "") -> tuple[Amount, ...]:
    """What a vehicle holds of each kind of load. Nothing stands for no limit."""
    if tidy(text) in _NO_LIMIT:
        return ()
    amounts = read_amounts(text, mark, header)
    if any(amount.days for amount in amounts):
        raise Unclear("Give what the vehicle holds at one time, such as 800 kg.")
    if not any(amount.number for amount in amounts):
        raise Unclear("Give a capacity above 0, such as 800 kg.")
    return amounts


def read_hourly_cost(text: str, mark: str = ".") -> float:
    """An amount such as `32` or `€32/h`."""
    return read_money(re.sub(r"( ?/ ?| per | an )(h|hr|hour|std)\.?$", "", tidy(text)), mark)


def is_time_of_day(text: str) -> bool:
    """Whether a cell is a time, such as `8` or `07:30`."""
    try:
        read_clock(text)
    except Unreadable:
        return False
    return True
