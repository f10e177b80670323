"""Cells whose meaning depends on another cell of their row. Each change gets a notice."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.clock import DAY, MINUTE, WEEK_DAYS, clock_text
from ihrrp_jax.planner.sites.opening_hours import meant_span
from ihrrp_jax.planner.sites.table import DAILY
from ihrrp_jax.planner.sites.weekly_hours import WeeklyHours

_MOST_EXAMPLES = 6


def longest_gap(days: Sequence[int], cycle_days: int = WEEK_DAYS) -> int:
    """The most days from one of these days of a cycle to the next."""
    return max(b - a for a, b in pairwise([*days, days[0] + cycle_days]))


def settle_weekly_hours(
    values: dict[str, list[Any]], known: Sequence[WeeklyHours | None], places: list[str]
) -> list[str]:
    """Turn what is known of each row's week into "days", "week" and "turns"; give the notices."""
    repaired, overnight = [], []
    values["days"], values["week"], values["turns"] = ([None] * len(places) for _ in range(3))
    for i, hours in enumerate(known):
        if hours is None:
            continue
        values["turns"][i] = hours.turns if hours.turns and hours.turns.length > 1 else None
        if not hours.has_times:
            values["days"][i] = hours.days
            continue
        opens, closes = values["opens"][i], values["closes"][i]
        if opens is not None or closes is not None:
            span = opens or 0, (closes or DAY) + DAY * (0 < (closes or 0) <= (opens or 0))
            hours = hours.within(WeeklyHours(((span,),) * WEEK_DAYS))
        values["week"][i], values["opens"][i], values["closes"][i] = hours.spans, None, None
        if hours.is_repaired and hours.days:
            ends = (
                [clock_text(end % DAY // MINUTE) for end in s] for s in hours.spans[hours.days[0]]
            )
            repaired.append((", ".join(map("-".join, ends)), places[i]))
        elif nights := [span for own in hours.spans for span in own if span[1] > DAY]:
            overnight.append(
                ("-".join(clock_text(t % DAY // MINUTE) for t in nights[0]), places[i])
            )
    return [
        *_notice("Hours by weekday are read on a 12-hour clock", repaired),
        *_notice("Hours by weekday are read as running overnight", overnight),
    ]


def settle_hours(values: dict[str, list[Any]], places: list[str]) -> list[str]:
    """Turn each row's opening and closing time into seconds, and give the notices."""
    repaired, overnight = [], []
    for i, place in enumerate(places):
        ends = values["opens"][i], values["closes"][i]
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
    pairs = zip(values["every"], values["rate"], strict=True)
    mean_gaps = [rate.days / rate.visits if rate and rate != DAILY else gap for gap, rate in pairs]
    for role, what, lengths in (
        ("pay", "Pay is converted to one visit", mean_gaps),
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
