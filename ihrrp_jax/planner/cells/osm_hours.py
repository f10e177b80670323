"""OpenStreetMap's `opening_hours`, where they say more than our own reader knows."""

import re
from collections import Counter
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from ihrrp_jax.planner.cells.hours import TypedTime
from ihrrp_jax.planner.cells.text import LONGEST_CELL, Unreadable
from ihrrp_jax.planner.cells.weekly_hours import (
    EVERY_DAY,
    Spans,
    WeeklyHours,
    common,
    without_holiday_rules,
)
from ihrrp_jax.planner.clock import DAY, MONTHS, WEEK_DAYS, Span, monday_of

_YEAR_WEEKS = 53  # Every season, and each weekday at every place in a month.
_USUAL_YEAR = date(2024, 1, 1)  # A fixed one, so that the day of the run changes nothing.
_YEAR = re.compile(r"\b20\d\d\b")
_BY_DATE = re.compile(rf"\b(?:{'|'.join(MONTHS)}|week|easter)|{_YEAR.pattern}", re.I)
_CLOSED_ON_HOLIDAYS = re.compile(r"(?:^|;) ?PH (?:off|closed) ?(?=;|$)")
_NO_CLOCK_TIME = re.compile(r'sunrise|sunset|dawn|dusk|\d\+|"')
Hours = tuple[TypedTime, TypedTime] | WeeklyHours


def with_osm_rules(
    read: Callable[[str], Hours], today: date, *, is_osm_tag: bool
) -> Callable[[str], Hours]:
    """A reader that falls back on OpenStreetMap's rules. Under their tag it never allows more.

    Ours goes first, since those rules reject `9-5` and take `9:00-5:00` for a night.
    """

    def read_both(text: str) -> Hours:
        # To our reader, "Mar" is a Tuesday and "week 2" a week of the plan.
        if is_osm_tag and _BY_DATE.search(text) and (by_rules := _usual_hours(text, today)):
            return by_rules
        try:
            hours = read(text)
        except Unreadable:
            if (by_rules := _usual_hours(text, today)) is None:
                raise
            return by_rules
        if not isinstance(hours, WeeklyHours) or hours.is_repaired or hours.turns:
            return hours
        # After a semicolon, hours without days replace those of all days by these rules.
        by_rules = _usual_hours(text, today) if is_osm_tag and ";" in text else None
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


def _usual_hours(text: str, today: date) -> WeeklyHours | None:
    """For each weekday the hours that it most often has when the site is open."""
    if _NO_CLOCK_TIME.search(text) or len(text) >= LONGEST_CELL or not re.search(":|24/7", text):
        return None
    # The library would apply a rule such as "SH Mo-Fr" all year.
    text, in_school_holidays = without_holiday_rules(_CLOSED_ON_HOLIDAYS.sub("", text))
    is_dated = bool(_BY_DATE.search(text)) or "[" in text
    first, weeks = _USUAL_YEAR, _YEAR_WEEKS if is_dated else 1
    if _YEAR.search(text):
        first, weeks = monday_of(today), 2 * _YEAR_WEEKS
    try:
        dates = spans_by_date(text, first, weeks * WEEK_DAYS)
    except KeyboardInterrupt:
        raise
    except BaseException:  # A panic in the library's Rust code is no `Exception`.
        return None
    counts = (Counter(filter(None, dates[day::WEEK_DAYS])) for day in EVERY_DAY)
    usual = tuple(max(own, key=own.__getitem__, default=()) for own in counts)
    hours = WeeklyHours(usual, has_closed_dates=bool(in_school_holidays))
    return hours._replace(rules=text if is_dated else None) if any(usual) else None


@lru_cache(maxsize=1024)
def spans_by_date(rules: str, first_day: date, num_days: int) -> list[Spans]:
    """Each date's own spans, in seconds after its midnight. Callers share the list."""
    from opening_hours import OpeningHours, State  # It is slow to load, and seldom needed.

    first = datetime.combine(first_day, time())
    dates: list[list[Span]] = [[] for _ in range(num_days)]
    for start, end, state, _ in OpeningHours(rules).intervals(first, first + timedelta(num_days)):
        if state == State.OPEN:
            opens, closes = (int((moment - first).total_seconds()) for moment in (start, end))
            for day in range(opens // DAY, min(-(-closes // DAY), num_days)):
                dates[day].append((max(opens - day * DAY, 0), min(closes - day * DAY, DAY)))
    return list(map(tuple, dates))
