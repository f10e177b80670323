"""Dates, and lists of dates and ranges such as `2027-03-01..2027-03-05; 2027-04-02`."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.planner.cells.text import LONGEST_CELL, Unclear, Unreadable, tidy
from ihrrp_jax.planner.clock import SPREADSHEET_EPOCH, YEARS, DateRange

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_TIME_OF_DAY = r"(?:[t ]\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[+-]\d\d:?\d\d)?)?"
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([./-]) ?(\d{{1,2}})\2 ?(\d{{4}}|\d\d){_TIME_OF_DAY}")
_YEAR_FIRST = re.compile(rf"(\d{{4}})[./年-] ?(\d{{1,2}})[./月-] ?(\d{{1,2}})[日.]?{_TIME_OF_DAY}")
_DASH = re.compile(r" ?(?:\.{2,}|-+|/) ?| (?:to|until|till|bis|au|al?|t/m|tot) ")
_DAY_AND_MONTH = re.compile(r"(?<![\d-])(?<!\d{4}[./])(\d\d?)([./-]) ?(\d\d?)\2 ?\d{2,4}")
_CURE = "Give dates with their years, such as 2027-03-01..2027-03-05; 2027-04-02."


def order_in(texts: Iterable[str]) -> str | None:
    """Whether the dates within some texts show the order to be "dmy" or "mdy"."""
    matches = [match for text in texts for match in _DAY_AND_MONTH.finditer(tidy(text))]
    is_day_first = any(int(match[1]) > 12 for match in matches)
    is_month_first = any(int(match[3]) > 12 for match in matches)
    return None if is_day_first == is_month_first else "dmy" if is_day_first else "mdy"


def read_date(text: str, order: str | None = None, epoch: date = SPREADSHEET_EPOCH) -> date:
    """A date. `order` says how to read 03/04/2025; without it that is refused."""
    text = tidy(text)
    try:
        if match := _YEAR_FIRST.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
            return date(*map(int, match.groups()))
        if re.fullmatch(r"[3-7]\d{4}([.,]\d+)?", text):  # A spreadsheet's number of the day.
            return epoch + timedelta(days=int(text[:5]))
        if match := _YEAR_LAST.fullmatch(text):
            day, month = int(match[1]), int(match[3])
            order = order or order_in([text]) or ("dmy" if match[2] == "." else None)
            if order is None and day != month:
                raise Unclear(f"Day or month first? Give {argument('date_order', 'dmy')} or mdy.")
            day, month = (month, day) if order == "mdy" else (day, month)
            return date(_full_year(match[4]), month, day)
        words = re.findall(r"[a-z]{3,}", text)
        (month,) = (m for m, name in enumerate(_MONTHS, 1) if any(map(name.startswith, words)))
        day_text, year_text = re.findall(r"\d+", re.sub(f"{_TIME_OF_DAY}$", "", text))
        return date(_full_year(year_text), month, int(day_text))
    except (ValueError, OverflowError):
        raise Unreadable("Give a date, such as 2025-03-31.") from None


def _full_year(text: str) -> int:
    return int(text) + 2000 * (len(text) == 2)


def read_date_ranges(
    text: str, order: str | None = None, epoch: date = SPREADSHEET_EPOCH
) -> tuple[DateRange, ...]:
    """The ranges in a list. A single date is a range of one day."""
    order = order or order_in([text])
    # The comma in "Jan 4, 2027" parts nothing.
    items = re.split(r"[;\n|&]| (?:and|und|et) |,(?! ?\d{4}(?:$|[ ,;]|\.\.))", text)
    if max(map(len, items)) >= LONGEST_CELL:
        raise Unreadable(_CURE)
    return tuple(_read_range(tidy(item), order, epoch) for item in items if item.strip())


def _read_range(text: str, order: str | None, epoch: date) -> DateRange:
    text, cure = re.sub(r"^(from|vom?n?|du|del) ", "", text), Unreadable(_CURE)
    halves = [(text[: dash.start()], text[dash.end() :]) for dash in _DASH.finditer(text)]
    for ends in [(text, text), *halves]:
        try:
            first, last = (read_date(end, order, epoch) for end in ends)
        except Unreadable as fault:
            cure = fault if isinstance(fault, Unclear) else cure
            continue
        if first > last:
            raise Unclear("The range ends before it begins.")
        return first, last
    raise cure


def read_day(text: str, order: str | None, today: date | None = None) -> date:
    """A date on which a plan may start or end."""
    if (day := today if today and text == "today" else read_date(text, order)).year not in YEARS:
        raise Unreadable("Give a date such as 2027-01-04.")
    return day


def has_time_of_day(text: str) -> bool:
    """Whether a date goes on with a time. Midnight is how many programs write none."""
    return bool(re.search(r"[t ](?!0?0:00|12:00(:00)? ?am)\d\d?:\d\d", tidy(text)))
