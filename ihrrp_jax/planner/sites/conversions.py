"""Cells whose meaning depends on another cell of their row. Each change gets a notice."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.clock import DAY, MINUTE, WEEK_DAYS, clock_text
from ihrrp_jax.planner.sites.opening_hours import meant_span
from ihrrp_jax.planner.sites.weekly_hours import WeeklyHours

_MOST_EXAMPLES = 6


def longest_gap(weekdays: Sequence[int]) -> int:
    """The most days from one of these weekdays to the next."""
    return max(b - a for a, b in pairwise([*weekdays, weekdays[0] + WEEK_DAYS]))


def settle_weekly_hours(values: dict[str, list[Any]], places: list[str]) -> list[str]:
    """Move hours that are more than one span to the entry "week", and give the notices."""
    repaired = []
    values["week"] = [None] * len(places)
    for i, hours in enumerate(values["hours"]):
        if not isinstance(hours, WeeklyHours):
            continue
        values["hours"][i] = None
        open_days = tuple(day for day, spans in enumerate(hours.spans) if spans)
        if values["opens"][i] is None and values["closes"][i] is None:
            values["week"][i] = hours.spans
        elif values["days"][i] is None:  # Times in columns of their own go first.
            values["days"][i] = open_days
        if hours.is_repaired:
            ends = (
                [clock_text(end % DAY // MINUTE) for end in s] for s in hours.spans[open_days[0]]
            )
            repaired.append((", ".join(map("-".join, ends)), places[i]))
    return _notice("Hours by weekday are read on a 12-hour clock", repaired)


def settle_hours(values: dict[str, list[Any]], places: list[str]) -> list[str]:
    """Turn each row's opening and closing time into seconds, and give the notices."""
    repaired, overnight = [], []
    for i, place in enumerate(places):
        ends = (None, None) if values["week"][i] else (values["opens"][i], values["closes"][i])
        opens, closes = span = meant_span(*ends, is_one_cell=ends == values["hours"][i])
        values["opens"][i], values["closes"][i] = span
        if closes is None:
            continue
        typed = quote("-".join(end.text for end in ends if end))
        meant = "-".join(clock_text(end // MINUTE) for end in span if end is not None)
        if span != tuple(end and end.seconds for end in ends):
            repaired.append((f"{typed} = {meant}", place))
        if opens is not None and 0 < closes < opens:
            overnight.append((meant, place))
    return [
        *_notice("Hours are read on a 12-hour clock", repaired),
        *_notice("Hours run overnight (if not meant, write 17:00 or 5 pm)", overnight),
    ]


def settle_rates(values: dict[str, list[Any]], places: list[str]) -> list[str]:
    """Turn each row's pay into that of a visit and its fee into that of a day; give the notices."""
    notices = []
    for role, what, lengths in (
        ("pay", "Pay is converted to one visit", values["every"]),
        ("late", "The late fee is converted to one day", [1] * len(places)),
    ):
        converted = []
        for i, (rate, days) in enumerate(zip(values[role], lengths, strict=True)):
            values[role][i] = amount = rate.over(days) if rate and days else None
            if amount is not None and rate.days:
                converted.append((f"{rate.amount:g} per {rate.per} = {amount:g}", places[i]))
        notices += _notice(what, converted)
    return notices


def _notice(what: str, cases: list[tuple[str, str]]) -> list[str]:
    """A sentence with the first place of each different case, if there are any."""
    firsts: dict[str, str] = {}
    for case, place in cases:
        firsts.setdefault(case, f"{case} on {place}")
    examples = "; ".join(list(firsts.values())[:_MOST_EXAMPLES])
    rows = "1 row" if len(cases) == 1 else f"{len(cases):,} rows, such as"
    return [f"{what} in {rows}: {examples}."] if cases else []
