"""Numbers, weekdays and users' text, as a person sees them."""

import re
from collections.abc import Sequence

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")  # Day 0 of a week is a Monday.

# Control characters could move the cursor, and direction marks could reorder a whole line.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]+")
# Where a spreadsheet may see a formula begin: at the start of the text, or, in a country where
# it splits lines at semicolons and so pays no heed to our quotes, after one.
_FORMULA_START = re.compile(r"^(?=\s*[=+\-@＝＋－＠]|[\t\r])|(?<=[;\r\n])(?=[ \"]*[=+\-@])")


def day_name(day: int, pattern_days: int) -> str:
    """A day of a pattern, such as "Tue", "Tue of week 2" or "day 1"."""
    week, weekday = divmod(day, len(WEEKDAYS))
    if pattern_days % len(WEEKDAYS):
        return f"day {day}"
    return WEEKDAYS[weekday] + f" of week {week + 1}" * (pattern_days > len(WEEKDAYS))


def weekly_days(days: Sequence[int], pattern_days: int) -> tuple[Sequence[int], int]:
    """Some days of a pattern and its length; those of one week if all its weeks are alike."""
    weekdays = sorted({day % len(WEEKDAYS) for day in days})
    if len(weekdays) * pattern_days == len(days) * len(WEEKDAYS) and pattern_days % 7 == 0:
        return weekdays, len(WEEKDAYS)
    return days, pattern_days


def csv_text(text: str) -> str:
    """A user's text as a cell that no spreadsheet takes for a formula."""
    return _FORMULA_START.sub("'", text.replace("\0", " "))


def one_line(text: str) -> str:
    """A user's text with a space in place of line breaks and control characters."""
    return _UNPRINTABLE.sub(" ", text)


def amount(value: float) -> str:
    """A value to seven significant digits."""
    return f"{value + 0.0:,.7g}"


def percent(share: float, digits: int = 1) -> str:
    """A share from 0 to 1. Only nothing is shown as 0%, and only all as 100%.

    >>> percent(1), percent(0.9999), percent(0.25), percent(1e-9)
    ('100%', '>99.9%', '25.0%', '<0.1%')
    """
    share, least = float(share), 10.0 ** -(digits + 2)
    if share in (0, 1):
        return f"{share:.0%}"
    shown = f"{min(max(share, least), 1 - least):.{digits}%}"
    return "<" * (share < least) + ">" * (share > 1 - least) + shown


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 stop" or "2 stops"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
