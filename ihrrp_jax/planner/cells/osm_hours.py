"""OpenStreetMap's `opening_hours`, where they say more than our own reader knows."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import reduce

from ihrrp_jax.planner.cells.hours import TypedTime
from ihrrp_jax.planner.cells.text import LONGEST_CELL, Unreadable
from ihrrp_jax.planner.cells.weekly_hours import (
    EVERY_DAY,
    Spans,
    WeeklyHours,
    common,
    without_holiday_rules,
)
from ihrrp_jax.planner.clock import DAY, WEEK_DAYS, Span, monday_of

_WEEKS_AHEAD = 54  # Every season, and each weekday at every place in a month.
_NO_CLOCK_TIME = re.compile(r'sunrise|sunset|dawn|dusk|\d\+|"')
Hours = tuple[TypedTime, TypedTime] | WeeklyHours


def with_osm_rules(
    read: Callable[[str], Hours], today: date, *, is_osm_tag: bool
) -> Callable[[str], Hours]:
    """A reader that falls back on OpenStreetMap's rules. Under their tag it never allows more.

    Ours goes first, since those rules reject `9-5` and take `9:00-5:00` for a night.
    """

    def read_both(text: str) -> Hours:
        try:
            hours = read(text)
        except Unreadable:
            if (by_rules := _all_year(text, today, _WEEKS_AHEAD)) is None:
                raise
            return by_rules
        if not isinstance(hours, WeeklyHours) or hours.is_repaired or hours.turns:
            return hours
        # After a semicolon, hours without days replace those of all days by these rules.
        by_rules = _all_year(text, today, 1) if is_osm_tag and ";" in text else None
        return both if by_rules and (both := _inside(hours, by_rules)).days else hours

    return read_both


def _inside(hours: WeeklyHours, by_rules: WeeklyHours) -> WeeklyHours:
    """The rules give each date's own times, so a night is checked against both its days."""
    spans = []
    for day, own in enumerate(hours.spans):
        allowed = list(by_rules.spans[day])
        next_morning = by_rules.spans[(day + 1) % WEEK_DAYS][:1]
        if allowed and next_morning and (allowed[-1][1], next_morning[0][0]) == (DAY, 0):
            allowed[-1] = allowed[-1][0], DAY + next_morning[0][1]
        spans.append(common(own, tuple(allowed)))
    return hours._replace(spans=tuple(spans))


def _all_year(text: str, today: date, weeks: int) -> WeeklyHours | None:
    """The hours that hold in each of the coming weeks; failing that, whenever the site is open."""
    if _NO_CLOCK_TIME.search(text) or len(text) >= LONGEST_CELL or ":" not in text:
        return None
    from opening_hours import OpeningHours, State  # It is slow to load, and seldom needed.

    # The library would apply a rule such as "SH Mo-Fr" all year.
    text, in_school_holidays = without_holiday_rules(text)
    monday = datetime.combine(monday_of(today), time())
    dates: list[list[Span]] = [[] for _ in range(weeks * WEEK_DAYS)]
    try:
        found = list(OpeningHours(text).intervals(monday, monday + timedelta(weeks=weeks)))
    except KeyboardInterrupt:
        raise
    except BaseException:  # A panic in its Rust code is no `Exception`.
        return None
    for start, end, state, _ in found:
        if state == State.OPEN:
            opens, closes = (int((moment - monday).total_seconds()) for moment in (start, end))
            for day in range(opens // DAY, min(-(-closes // DAY), len(dates))):
                dates[day].append((max(opens - day * DAY, 0), min(closes - day * DAY, DAY)))
    by_weekday = [list(map(tuple, dates[day::WEEK_DAYS])) for day in EVERY_DAY]
    if any(always := tuple(reduce(common, own) for own in by_weekday)):
        return WeeklyHours(always, has_closed_dates=bool(in_school_holidays))
    in_season = tuple(_whenever_open(own) for own in by_weekday)
    return WeeklyHours(in_season, has_closed_dates=True) if any(in_season) else None


def _whenever_open(dates: list[Spans]) -> Spans:
    return reduce(common, filter(None, dates)) if any(dates) else ()
