"""Opening hours with several spans, or by weekday: `Mo-Fr 09:00-12:00,14:00-18:00; Sa 9-12`."""

import re
from itertools import pairwise
from typing import NamedTuple

from ihrrp_jax.planner.clock import DAY, WEEK_DAYS
from ihrrp_jax.planner.sites.calendar_cells import read_weekday_lists
from ihrrp_jax.planner.sites.cells import LONGEST_CELL
from ihrrp_jax.planner.sites.opening_hours import Clock, meant_span, read_span
from ihrrp_jax.planner.sites.quantities import Unreadable, tidy
from ihrrp_jax.planner.sites.table import Span

_TIME = r"(?:\d{1,2}(?:[:.h]?\d\d)?(?: ?(?:[ap]\.?m\b\.?|h\b|uhr))?|noon|midnight)"
_CLOSED = r"off|closed|geschlossen|fermé|cerrado|chiuso|gesloten"
_TIMES = re.compile(rf"({_TIME}(?: ?- ?| to ){_TIME}|24 ?(?:hours|hrs|h)\b|\b(?:{_CLOSED})\b)")
_CLOSED_FIRST = re.compile(rf"(?:^|[,;]) ?({_CLOSED}) (?:on )?([^\d;]+)(?=;|$)")
_HOLIDAYS = re.compile(r"\b(?:ph|(?:public |bank )?holidays)\b")
_GLUE = re.compile(r"\b(?:and|und|et|open|from)\b|[;:|]|^[ ,&/+]+|[ ,&/+]+$")
_CURE = "Give hours such as 08:00-17:00, or Mon-Fri 9-12, 14-17; Sat 9-12."


class WeeklyHours(NamedTuple):
    """For each weekday its spans, and whether any was taken to be on a 12-hour clock."""

    spans: tuple[tuple[Span, ...], ...]
    is_repaired: bool


def read_hours(text: str) -> tuple[Clock, Clock] | WeeklyHours:
    """One span for every day, or else the spans of each weekday."""
    try:
        return read_span(text)
    except Unreadable:
        pass
    pieces = _TIMES.split(_CLOSED_FIRST.sub(r"; \2 \1", tidy(text)))
    leads, times = pieces[:-1:2], pieces[1::2]
    if not times or len(text) >= LONGEST_CELL:
        raise Unreadable(_CURE)
    if not _bare(leads[0]) and re.fullmatch(_CLOSED, times[0]):  # As in "closed Mon, 9-5".
        raise Unreadable(_CURE)
    if _bare(pieces[-1]):  # The days follow their hours, as in "9-5 Mon-Fri".
        if _bare(leads[0]) or not all(map(_bare, pieces[2::2])):
            raise Unreadable(_CURE)
        leads = pieces[2::2]
    rules: list[tuple[str, list[str]]] = []
    for lead, time in zip(leads, times, strict=True):
        if _bare(lead) or not rules:
            rules.append((lead, []))
        rules[-1][1].append(time)
    # Public holidays are not known, so a rule for them alone says nothing about the week.
    rules = [(lead, own) for lead, own in rules if _days_text(lead) or not _bare(lead)]
    try:
        days = read_weekday_lists([_days_text(lead) or "daily" for lead, _ in rules])
        return _week(rules, days)
    except Unreadable:
        raise Unreadable(_CURE) from None


def _bare(lead: str) -> str:
    return _GLUE.sub(" ", _GLUE.sub(" ", lead)).strip()


def _days_text(lead: str) -> str:
    return _bare(_HOLIDAYS.sub("", lead))


def _week(rules: list[tuple[str, list[str]]], days: list[tuple[int, ...]]) -> WeeklyHours:
    week: list[tuple[Span, ...]] = [()] * WEEK_DAYS
    is_repaired = False
    for i, ((lead, times), own_days) in enumerate(zip(rules, days, strict=True)):
        spans, has_changed = _spans(times)
        is_repaired |= has_changed
        for day in own_days:
            # A later rule replaces an earlier one, unless it plainly adds to it.
            is_apart = all(b <= c or d <= a for a, b in week[day] for c, d in spans)
            adds = spans and is_apart and (lead.strip().startswith(",") or own_days in days[:i])
            week[day] = tuple(sorted(week[day] + spans)) if adds else spans
    if not any(week):
        raise Unreadable(_CURE)
    return WeeklyHours(tuple(week), is_repaired)


def _spans(times: list[str]) -> tuple[tuple[Span, ...], bool]:
    spans: list[Span] = []
    is_repaired = False
    if len(times) == 1 and re.fullmatch(_CLOSED, times[0]):
        return (), False
    for text in times:
        first, last = read_span(text)
        opens, closes = meant_span(first, last, is_one_cell=True)
        assert opens is not None and closes is not None
        is_plain = first.is_plain and last.is_plain and opens < closes <= DAY // 2
        if is_plain and spans and opens < spans[-1][0]:  # As in "9-12, 3-7".
            opens, closes = opens + DAY // 2, closes + DAY // 2
        is_repaired |= (opens, closes) != (first.seconds, last.seconds)
        spans.append((opens, closes + DAY * (closes <= opens)))
    spans.sort()
    if any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
        raise Unreadable(_CURE)  # One of them is something else, such as a closure for lunch.
    return tuple(spans), is_repaired
