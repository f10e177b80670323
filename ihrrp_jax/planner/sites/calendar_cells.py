"""Times of day and dates, as people type them."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE
from ihrrp_jax.planner.sites.quantities import Unclear, Unreadable, tidy
from ihrrp_jax.planner.tables.grid import SPREADSHEET_EPOCH

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_TIME_OF_DAY = r"(?:[t ]\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[+-]\d\d:?\d\d)?)?"
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([./-]) ?(\d{{1,2}})\2 ?(\d{{4}}|\d\d){_TIME_OF_DAY}")
_YEAR_FIRST = re.compile(rf"(\d{{4}})[./年-] ?(\d{{1,2}})[./月-] ?(\d{{1,2}})[日.]?{_TIME_OF_DAY}")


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


def date_order(texts: Iterable[str]) -> str | None:
    """Whether some of these dates show the order to be "dmy" or "mdy"."""
    matches = [match for text in texts if (match := _YEAR_LAST.fullmatch(tidy(text)))]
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
            order = order or date_order([text]) or ("dmy" if match[2] == "." else None)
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
