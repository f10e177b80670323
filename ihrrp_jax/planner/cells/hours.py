"""Times of day, and the spans, shifts and breaks that people often type without am or pm."""

import re
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from ihrrp_jax.planner.cells.durations import SECONDS_IN, read_duration, read_shift
from ihrrp_jax.planner.cells.text import NO_OR_NONE, Unclear, Unreadable, tidy
from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE, Span

_TIME = (
    r"(?:\d{1,2}(?:[:.hu時时]?\d\d(?::\d\d)?分?)?"
    r"(?: ?(?:[ap]\.?m\b\.?|(?:h|hs|u|uhr|uur)\b|[時时시])|[ap]\b)?|noon|midnight)"
)
_UNTIL = r" ?(?:-|から) ?| (?:to|till?|until|bis|à|a|a las|às|alle|tot|hasta|do|до) "
SPAN = rf"{_TIME}(?:{_UNTIL}){_TIME}"
ALL_DAY = r"24 ?h? ?(?:/|sur|su) ?(?:24 ?h?|7)\b|24 ?(?:hours|hrs|h|horas|stunden)\b|all day|24時間"
_HALF_DAY = DAY // 2
DAWN = 6 * HOUR  # Hardly any site closes by then, or opens before it and stays open till evening.
_AT = r" ?@ ?| ?\(|, |; ?| (?:at|between|from|um|zwischen|entre) "
_BREAK_CURE = "Give its length and when it may start, such as 30min@11:30-13:00."
_LONGEST_BREAK = 4 * HOUR


def read_clock(text: str) -> int:
    """Seconds after midnight in `8`, `08:30`, `8.30`, `0830`, `8h30` or `2 pm`."""
    text = re.sub(r"^1(899-12-3[01]|900-01-01)[t ]", "", tidy(text))  # A spreadsheet's day zero.
    text = re.sub(r"(?<=\d)[時时시點点] ?(?:(\d\d)[分분]?)?$", lambda m: f":{m[1] or '00'}", text)
    text = {"noon": "12:00", "midday": "12:00", "midnight": "0:00"}.get(text, text)
    if re.fullmatch(r"0[.,](\d{3,18}|[1-9]\d?)", text):  # A spreadsheet's fraction of a day.
        return round(float(text.replace(",", ".")) * DAY / MINUTE) * MINUTE
    match = re.fullmatch(
        r"(\d{1,2})(?:(?:[:.,]| ?[hu] ?)?([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?)?"
        r" ?(?:([ap])\.? ?m?\.?|h|uhr|uur|u|hs|z)?",
        text,
    )
    if match and not (match[4] and int(match[1]) > 12):
        hour = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
        seconds = hour * HOUR + int(match[2] or 0) * MINUTE + int(match[3] or 0)
        if seconds <= DAY:
            return seconds
    raise Unreadable("Give a time of day, such as 08:30 or 2 pm.")


class TypedTime(NamedTuple):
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


Ends: TypeAlias = tuple[TypedTime | None, TypedTime | None]


def read_end(text: str) -> TypedTime:
    """An opening or closing time."""
    return TypedTime(read_clock(text), tidy(text))


def read_span(text: str) -> tuple[TypedTime, TypedTime]:
    """When a site opens and closes, from `08:00-17:00`."""
    text = tidy(text)
    if re.fullmatch(rf"{ALL_DAY}|always|any( ?time)?", text):
        text = "00:00-24:00"
    ends = re.split(_UNTIL, text)
    if len(ends) != 2:
        raise Unreadable("Give one span of hours, such as 08:00-17:00.")
    return read_end(ends[0]), read_end(ends[1])


def meant_span(
    opens: TypedTime | None, closes: TypedTime | None, *, is_one_cell: bool
) -> tuple[int | None, int | None]:
    """The seconds after midnight that `9-5`, `8:30-1:00` or `2-6 pm` stand for."""
    if closes is None:
        return opens and opens.seconds, None
    end, is_early = closes.seconds, closes.is_plain and closes.seconds <= DAWN
    if opens is None:
        return None, end + _HALF_DAY * is_early
    start = opens.seconds
    if opens.is_plain and DAWN <= start < _HALF_DAY and re.fullmatch(r"12 ?a\.?m\.?", closes.text):
        return start, _HALF_DAY if is_one_cell else end  # In "10-12 am" both are before noon.
    is_12_hour = opens.is_plain or opens.says_pm or start <= _HALF_DAY
    if closes.is_plain and is_12_hour and end <= start < end + _HALF_DAY:
        end += _HALF_DAY
        return start, end - DAY * (end > DAY)
    if opens.is_plain and is_early and start < end:
        return start + _HALF_DAY, end + _HALF_DAY
    # In a column of its own, 9 beside 10 pm is the morning.
    takes_pm = opens.is_plain and closes.says_pm and (is_one_cell or start < DAWN)
    return start + _HALF_DAY * (takes_pm and start + _HALF_DAY < end), end


def is_unclear(opens: TypedTime | None, closes: TypedTime | None) -> bool:
    """Whether a span such as `4:30-6:30` may as well be the morning as the afternoon."""
    if not (opens and closes and opens.is_plain and closes.is_plain):
        return False
    return opens.seconds < min(closes.seconds, DAWN + HOUR) and closes.seconds < _HALF_DAY


def read_shift_or_span(text: str, unit: str | None = None) -> int | tuple[TypedTime, TypedTime]:
    """A shift's length, or its span such as `07:00-15:30`."""
    with suppress(Unreadable):
        return read_shift(text, unit)
    with suppress(Unreadable):
        return read_span(text)
    raise Unreadable("Give a length such as 8h, or hours such as 07:00-15:30.")


class BreakRule(NamedTuple):
    """A break's seconds, and its earliest and latest start after midnight if they are given."""

    seconds: int
    window: Span | None = None


def read_break(text: str, unit: str | None = None) -> BreakRule:
    """`30min@11:30-13:00`, `45 min at 12:00`, `12:00-12:30`, a bare length, or `none`."""
    text, size = tidy(text).removesuffix(")"), SECONDS_IN[unit or "min"]
    if text in NO_OR_NONE:
        return BreakRule(0)
    parts = re.split(_AT, text, maxsplit=1)
    if len(parts) == 1 and (match := re.fullmatch(r"(.*[^\W\d]\.?) (\d.*-.*)", text)):
        parts = [match[1], match[2]]
    try:
        if len(parts) == 2:
            found = BreakRule(read_duration(parts[0], size), read_window(parts[1]))
        elif re.search(r".-| to ", text):
            first, last = read_window(text)
            found = BreakRule(last - first, (first, first))
        else:
            found = BreakRule(read_duration(text, size))
    except Unreadable:
        raise Unreadable(_BREAK_CURE) from None
    # "12:00" is when it starts and "0.5" is half an hour, more likely than either is a length.
    if found.seconds > _LONGEST_BREAK or 0 < found.seconds <= MINUTE:
        raise Unclear(_BREAK_CURE)
    return found


def read_window(text: str) -> Span:
    """The earliest and latest start in `12:00` or `2-4 pm`."""
    with suppress(Unreadable):
        clock = read_end(text)
        start = clock.seconds + _HALF_DAY * (clock.is_plain and clock.seconds < DAWN)
        return start, start
    first, last = meant_span(*read_span(re.sub(r" (and|und|et|y) ", "-", text)), is_one_cell=True)
    assert first is not None and last is not None
    if last - first == _HALF_DAY:  # "12:00-12:00" is no twelve hours.
        last = first
    return first, last + DAY * (last < first)
