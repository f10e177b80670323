"""iCalendar's rules of recurrence (RFC 5545, 3.3.10), with the dates that may go with them."""

import re
from calendar import isleap
from contextlib import suppress
from datetime import MAXYEAR, date, datetime, timedelta
from itertools import count
from typing import NamedTuple

from ihrrp_jax.planner.cells.text import Unclear
from ihrrp_jax.planner.clock import WEEK_DAYS, YEARS

CURE = "Give a rule such as FREQ=WEEKLY;INTERVAL=2 or FREQ=MONTHLY;BYDAY=2TU."
_NO_DATES = "The rule names no date, or does not recur. Check its days, months and dates."
_DAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")
_PLAIN = {"FREQ", "INTERVAL", "BYDAY", "WKST"}
_DATED = {"BYMONTHDAY", "BYSETPOS", "BYMONTH", "BYYEARDAY", "BYWEEKNO", "UNTIL", "COUNT"}
_TIMED = {"BYHOUR", "BYMINUTE", "BYSECOND"}
_STAMP = r"\d{8}(?:T\d{6}Z?)?"
_DATES = re.compile(rf"(DTSTART|DTEND|EXDATE|RDATE)(?:;.*?)?[:=] ?({_STAMP}(?:, ?{_STAMP})*)")
_SAMPLE_YEARS, _CALENDAR_YEARS = 4, 28


class Rule(NamedTuple):
    """A rule, taken apart."""

    freq: str
    interval: int
    weekdays: tuple[int, ...]  # Those of its visits, if it names them.
    has_times: bool  # Whether times of day were dropped from it.
    text: str | None = None  # For `dateutil`, if it names dates that a cycle of weeks cannot keep.
    mean_gap: float = 0  # Between those dates, in days.


def read_rule(text: str) -> Rule:
    """The rule in a tidy text."""
    try:
        return _read(text.upper())
    except (ValueError, KeyError, IndexError, TypeError, OverflowError):
        raise Unclear(CURE) from None


def _read(text: str) -> Rule:
    stamps: dict[str, list[str]] = {}
    for name, listed in _DATES.findall(text):
        stamps.setdefault(name, []).extend(re.findall(_STAMP, listed))
    stamps.pop("DTEND", None)
    body = _DATES.sub("", text).rpartition("RRULE:")[2].replace(" ", "")
    parts = dict(part.split("=") for part in body.split(";") if part)
    freq, interval = parts["FREQ"], int(parts.get("INTERVAL", 1))
    if text.count("FREQ=") > 1 or parts.keys() - _PLAIN - _DATED - _TIMED or interval < 1:
        raise Unclear(CURE)
    if freq not in ("DAILY", "WEEKLY", "MONTHLY", "YEARLY"):
        raise Unclear(CURE)
    codes = parts["BYDAY"].split(",") if "BYDAY" in parts else []
    weekdays = tuple(sorted({_DAYS.index(code[-2:]) for code in codes}))
    (start,) = stamps.get("DTSTART", [""])
    has_times = bool(_TIMED & parts.keys() or start[9:15].strip("0"))
    is_numbered = any(code[:-2] for code in codes)
    skips_months = bool(codes) and (freq == "YEARLY" or (freq == "MONTHLY" and interval > 1))
    if not (stamps or _DATED & parts.keys() or is_numbered or skips_months):
        return Rule(freq, interval, weekdays, has_times)
    if is_numbered and freq != "YEARLY":  # Under another frequency `dateutil` drops the numbers.
        parts["FREQ"] = "MONTHLY"
    parts = {key: value for key, value in parts.items() if key not in _TIMED}
    weekdays = () if "RDATE" in stamps else weekdays
    return Rule(freq, interval, weekdays, has_times, *_by_dates(parts, stamps, start))


def _by_dates(parts: dict[str, str], stamps: dict[str, list[str]], start: str) -> tuple[str, float]:
    """The rule in whole days, so that its exceptions meet its dates, and their mean gap."""
    from dateutil.rrule import rrulestr

    if until := parts.get("UNTIL", "").replace("-", "").replace(":", ""):
        ends_early = until[9:] != "" and until[9:15] < start[9:15]  # Before that day's visit.
        parts["UNTIL"] = f"{_day(until) - timedelta(days=ends_early):%Y%m%d}"
    lines = [f"{key}:{','.join(f'{_day(s):%Y%m%d}' for s in own)}" for key, own in stamps.items()]
    text = "\n".join([*lines, f"RRULE:{_joined(parts)}"])
    first = _day(start) if start else datetime(YEARS[0], 1, 1)
    gap = _mean_gap({k: v for k, v in parts.items() if k not in ("UNTIL", "COUNT")}, first)
    dates = rrulestr(text, dtstart=first, forceset=True, ignoretz=True)
    if next(iter(dates), None) is None:
        raise Unclear(_NO_DATES)
    return text, gap


def _mean_gap(parts: dict[str, str], first: datetime) -> float:
    """`dateutil` looks for a date until years run out, so the rule is tried in their last ones."""
    from dateutil.rrule import rrulestr

    def calendar_of(year: int) -> tuple[bool, int]:
        return isleap(year), date(year, 1, 1).weekday()

    years = count(MAXYEAR - _CALENDAR_YEARS, -1)
    year = next(year for year in years if calendar_of(year) == calendar_of(first.year))
    rule, days = rrulestr(_joined(parts), dtstart=first.replace(year=year)), list[date]()
    with suppress(ValueError):  # The last week reaches beyond the last year.
        for day in rule:
            days.append(day)
            if (day - days[0]).days >= _SAMPLE_YEARS * 365.25 - WEEK_DAYS:
                break
    if len(days) < 2:
        raise Unclear(_NO_DATES)
    return (days[-1] - days[0]).days / (len(days) - 1)


def _joined(parts: dict[str, str]) -> str:
    return ";".join(map("=".join, parts.items()))


def _day(stamp: str) -> datetime:
    if (day := datetime.strptime(stamp[:8], "%Y%m%d")).year < YEARS[0]:
        raise Unclear(CURE)
    return day
