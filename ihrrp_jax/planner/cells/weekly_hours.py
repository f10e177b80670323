"""Days, hours or both in one cell: `Mo-Fr 09:00-12:00,14:00-18:00; Sa 9-12`, or `1st Wed`."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple, Self, TypeAlias

from ihrrp_jax.planner.cells.hours import (
    ALL_DAY,
    SPAN,
    TypedTime,
    is_unclear,
    meant_span,
    read_span,
)
from ihrrp_jax.planner.cells.text import LONGEST_CELL, Unreadable, tidy
from ihrrp_jax.planner.cells.turns import Turns, cut_workday, with_week_marks
from ihrrp_jax.planner.cells.weekdays import (
    DAYS_CURE,
    HOLIDAYS,
    in_any_language,
    marked_days,
    without_initials,
)
from ihrrp_jax.planner.clock import DAY, WEEK_DAYS, Span, longest_gap

Spans: TypeAlias = tuple[Span, ...]
WHOLE_DAY: Spans = ((0, DAY),)
EVERY_DAY = range(WEEK_DAYS)
CLOSED = (
    r"\b(?:off|closed|geschlossen|ruhetag|fermée?|cerrado|chiuso|fechado|encerrado|gesloten|stängt"
    r"|stengt|lukket|suljettu|zamknięte|nieczynne|zavřeno|zatvorené|zatvoreno|zaprto|zárva|închis"
    r"|kapalı|tancat|tutup|закрыто|выходной|зачинено|вихідний|κλειστά)\b|定休日?|休業|休み|休館|휴무"
)
_EXCEPT = r"\b(?:except|not|außer|ausser|sauf|excepto|salvo|tranne|exceto|behalve)\b"
_LUNCH = r"\b(?:(?:closed )?(?:for )?lunch(?: break)?|break|(?:mittags)?pause|pausa|pauze)\b|昼休み"
_PAUSE = re.compile(rf"\(? ?(?:{_LUNCH}|{CLOSED}):? ?(?:from )?({SPAN}) ?\)?|({SPAN}) off\b")
_TIMES = re.compile(rf"({SPAN}|{ALL_DAY}|{CLOSED})")
_CLOSED_FIRST = re.compile(
    rf"(?:{CLOSED}|{_EXCEPT}):? ?((?:(?!{CLOSED})[^\d;)])+)(?=[;)]|$|[,.] ?\d)"
)
_CLOSED_THEN_OPEN = re.compile(  # As in "Closed Sun, Mon-Sat 9-5".
    rf"((?:^|; ?)(?:{CLOSED})[^\d;]+?)[,.]"
    r"(?= ?(?:open|ouvert|geöffnet|abierto|aperto)\b|[^\d;,.]+\d)"
)
_HOLIDAY_RULE = re.compile(  # "PH Mo-Fr" is a holiday on a weekday, and "PH, Mo-Fr" is either.
    r"(?:^|;|\|\||(?<=\d),) ?(?:ph(?= [a-z]{2}\b)|(?P<school>(?:ph, ?)?sh|school holidays"
    r"|(?:in den )?(?:schul)?ferien|vacances(?: scolaires)?))\b(?!,):? ?"
    r"(?P<rule>.*?)(?=;|\|\||(?<=\d), ?[a-z]|$)",
    re.I,
)
_GLUE = re.compile(r"\b(?:and|und|et|y|e|en|open|from|von|de|dalle|das|van)\b|[\s;:|,&/+()、・.-]")
_CURE = "Give hours such as 08:00-17:00, or Mon-Fri 9-12, 14-17; Sat 9-12."


class WeeklyHours(NamedTuple):
    """When a site takes visits."""

    spans: tuple[Spans, ...]  # For each weekday, when it opens and closes.
    turns: Turns | None = None  # The weeks in which that holds, if not in all.
    is_repaired: bool = False  # Whether am or pm was guessed for any time.
    has_closed_dates: bool = False  # Whether it also closes in school holidays.
    workday: int | None = None  # The one working day of each month; -1 is the last.
    rules: str | None = None  # OpenStreetMap's, if they go by date. `spans` are then the usual.
    limits: tuple[Spans, ...] = (WHOLE_DAY,) * WEEK_DAYS  # What all else allows beside `rules`.

    @classmethod
    def on(cls, days: Iterable[int], turns: Turns | None = None) -> Self:
        """Any time on some weekdays."""
        chosen = set(days)
        return cls(tuple(WHOLE_DAY * (day in chosen) for day in EVERY_DAY), turns)

    @property
    def days(self) -> tuple[int, ...]:
        """The weekdays on which it opens."""
        return tuple(day for day, spans in enumerate(self.spans) if spans)

    @property
    def has_times(self) -> bool:
        """Whether it says more than on which days it opens."""
        return any(spans and spans != WHOLE_DAY for spans in self.spans)

    @property
    def has_ends(self) -> bool:
        """Whether it says when a day begins or ends, and not only when it pauses."""
        return any(spans and (spans[0][0], spans[-1][1]) != WHOLE_DAY[0] for spans in self.spans)

    @property
    def longest_gap(self) -> int:
        """The most days between visits on each of its days and turns. 0 if it never opens."""
        if not self.days or self.turns is None:
            return longest_gap(self.days) if self.days else 0
        return longest_gap(self.turns.days(self.days), self.turns.length * WEEK_DAYS)

    def within(self, other: Self) -> Self:
        """The times that both allow."""
        limits = (own.limits if own.rules else own.spans for own in (self, other))
        rules = self.rules or other.rules
        return self._replace(
            spans=_in_both(self.spans, other.spans),
            turns=self.turns or other.turns,
            is_repaired=self.is_repaired or other.is_repaired,
            has_closed_dates=self.has_closed_dates or other.has_closed_dates,
            workday=self.workday or other.workday,
            rules=rules,
            limits=_in_both(*limits) if rules else self.limits,
        )

    def without(self, pause: Span, days: Iterable[int] = EVERY_DAY) -> Self:
        """The same with a closure on some weekdays."""
        rest, chosen = ((0, pause[0]), (pause[1], 2 * DAY)), set(days)
        spans = (common(own, rest) if day in chosen else own for day, own in enumerate(self.spans))
        return self._replace(spans=tuple(spans))


def _in_both(first: Sequence[Spans], second: Sequence[Spans]) -> tuple[Spans, ...]:
    pairs = zip(first, second, strict=True)
    return tuple(b if a == WHOLE_DAY else a if b == WHOLE_DAY else common(a, b) for a, b in pairs)


def common(first: Spans, second: Spans) -> Spans:
    """The times that lie in both."""
    overlaps = ((max(a, c), min(b, d)) for a, b in first for c, d in second)
    return tuple(sorted(span for span in overlaps if span[0] < span[1]))


def read_days(text: str, language: str) -> WeeklyHours:
    """A cell that must name days, and may go on with their hours."""
    hours = read_weekly_hours(text, language)
    if hours.has_times and not re.search(r"[^\W\d]", re.sub(SPAN, "", tidy(text))):
        raise Unreadable(DAYS_CURE)
    return hours


def read_any_days(text: str) -> WeeklyHours:
    """The same in any language."""
    return in_any_language(read_days)(text)


def read_hours(text: str, language: str) -> tuple[TypedTime, TypedTime] | WeeklyHours:
    """One span for every day, or else the spans of each weekday."""
    with suppress(Unreadable):
        return read_span(text)
    return read_weekly_hours(text, language)


def read_weekly_hours(text: str, language: str) -> WeeklyHours:
    """Days that are not named are closed, unless only closed ones are named."""
    if len(text) >= LONGEST_CELL:
        raise Unreadable(_CURE)
    text, in_school_holidays = without_holiday_rules(text)
    if in_school_holidays:
        hours = read_weekly_hours(text, language)
        is_safe = all(_covers(rule, hours, language) for rule in in_school_holidays)
        return hours._replace(has_closed_dates=not is_safe)
    text, workday = cut_workday(tidy(text))
    text = without_initials(with_week_marks(text))
    if re.fullmatch(CLOSED, text):
        return WeeklyHours.on(())
    text, pauses = _cut_pauses(text, language)
    text, closed = _cut_closed_days(text, language)
    try:
        hours = _from_rules(_rules(text, has_closures=bool(pauses or closed)), language)
    except Unreadable:
        if not re.search(r"\d", text):
            raise
        raise Unreadable(_CURE) from None
    for pause, days in pauses:
        hours = hours.without(pause, days)
    return hours.within(WeeklyHours.on(set(EVERY_DAY) - closed))._replace(workday=workday)


def without_holiday_rules(text: str) -> tuple[str, list[str]]:
    """A text without the rules that hold only in holidays, and those for school holidays."""
    school = [match["rule"] for match in _HOLIDAY_RULE.finditer(text) if match["school"]]
    return _HOLIDAY_RULE.sub("", text).strip(" ;,"), school


def _covers(rule: str, usual: WeeklyHours, language: str) -> bool:
    """Whether a site is open for all its usual hours under another rule too."""
    with suppress(Unreadable):
        other = read_weekly_hours(rule, language)
        days = EVERY_DAY if re.search(CLOSED, tidy(rule)) else other.days
        return all(usual.within(other).spans[day] == usual.spans[day] for day in days)
    return False


def _is_blank(text: str) -> bool:
    return not _GLUE.sub("", text)


def _days_in(lead: str, language: str) -> dict[int, frozenset[str]]:
    if _is_blank(lead):
        return dict.fromkeys(EVERY_DAY, frozenset())
    # Public holidays are not known, so a rule for them alone says nothing about the week.
    if _is_blank(lead := HOLIDAYS.sub("", lead)):
        return {}
    return marked_days(re.sub(r"\b(dalle|das|van)\b|^[\s;:|,&/+().]*-|- *$", "", lead), language)


def _cut_pauses(text: str, language: str) -> tuple[str, list[tuple[Span, Iterable[int]]]]:
    """The text without closures such as `closed 12-13`, and each of those with its days."""
    pauses: list[tuple[Span, Iterable[int]]] = []
    while match := _PAUSE.search(text):
        *_, lead = re.split(rf"{SPAN}|{CLOSED}|;", text[: match.start()])
        if not re.search(SPAN, text[: match.start()]):  # These days are the open ones.
            lead = ""
        (pause,), _ = read_spans([match[1] or match[2]])
        pauses.append((pause, _days_in(lead, language)))
        text = f"{text[: match.start() - len(lead)]} {text[match.end() :]}"
    return text, pauses


def _cut_closed_days(text: str, language: str) -> tuple[str, set[int]]:
    """The text without phrases such as `closed on Wed and Sun`, and the days in them."""
    closed: set[int] = set()

    def cut(match: re.Match[str]) -> str:
        *_, lead = re.split(rf"{SPAN}|[;,(]", text[: match.start()])
        # In "Sat closed, Sun 9-12" the word ends the rule before it.
        is_ending = not re.match(_EXCEPT, match[0]) and not _is_blank(lead)
        if is_ending or _is_blank(match[1]):
            return match[0]
        days = _days_in(match[1], language)
        if any(days.values()):
            raise Unreadable("A day that is closed only in some weeks cannot be planned.")
        closed.update(days)
        return ";"

    return _CLOSED_FIRST.sub(cut, _CLOSED_THEN_OPEN.sub(r"\1;", text)), closed


def _rules(text: str, *, has_closures: bool) -> list[tuple[str, list[str]]]:
    """For each rule the text of its days, and its spans."""
    pieces = _TIMES.split(text)
    leads, times = pieces[:-1:2], pieces[1::2]
    if not times:
        if _is_blank(text) and not has_closures:
            raise Unreadable(_CURE)
        return [(text, ["all day"])]
    if not _is_blank(pieces[-1]):  # The days follow their hours, as in "9-5 Mon-Fri".
        if not _is_blank(leads[0]) or any(map(_is_blank, pieces[2::2])):
            raise Unreadable(_CURE)
        leads = pieces[2::2]
    if len(times) > 1 and _is_blank(leads[0]) and re.fullmatch(CLOSED, times[0]):
        raise Unreadable(_CURE)  # Which of the days after it are the closed ones?
    rules: list[tuple[str, list[str]]] = []
    for lead, time in zip(leads, times, strict=True):
        if not _is_blank(lead) or not rules:
            rules.append((lead, []))
        rules[-1][1].append(time)
    if all(re.fullmatch(CLOSED, time) for time in times):  # As in "Sun closed".
        rules.insert(0, ("", ["all day"]))
    return rules


def _from_rules(rules: Sequence[tuple[str, list[str]]], language: str) -> WeeklyHours:
    week: list[Spans] = [()] * WEEK_DAYS
    marks: dict[int, frozenset[str]] = {}
    is_repaired, earlier_days = False, []
    for lead, times in rules:
        has_clock = re.search(r"\d", "".join(times))
        days = _days_in(re.sub(r"\bam\W*$", "", lead) if has_clock else lead, language)
        spans, has_changed = read_spans(times)
        is_repaired |= has_changed
        for day, own_marks in days.items():
            if marks.get(day, own_marks) != own_marks:  # The same weekday, in other weeks.
                if spans != week[day] or not (own_marks and marks[day]):
                    raise Unreadable("Hours that differ from week to week cannot be planned.")
                own_marks |= marks[day]
            # A later rule replaces an earlier one if they overlap, or after a semicolon.
            is_added = ";" not in lead or days in earlier_days
            adds = spans and is_added and not common(week[day], spans)
            week[day], marks[day] = tuple(sorted(week[day] + spans)) if adds else spans, own_marks
        earlier_days.append(days)
    if not any(week):
        raise Unreadable(_CURE)
    return WeeklyHours(tuple(week), Turns.of(marks), is_repaired)


def read_spans(times: Sequence[str]) -> tuple[Spans, bool]:
    """The spans of one day, and whether any was taken to be on a 12-hour clock."""
    spans: list[Span] = []
    is_repaired = False
    if len(times) == 1 and re.fullmatch(CLOSED, times[0]):
        return (), False
    for text in times:
        first, last = read_span(text)
        opens, closes = meant_span(first, last, is_one_cell=True)
        assert opens is not None and closes is not None
        is_plain = first.is_plain and last.is_plain and opens < closes <= DAY // 2
        if spans and spans[-1][1] <= opens + DAY // 2:  # As in "09:00-12:00, 01:00-05:00".
            is_plain |= 0 < opens < closes <= DAY // 4
        if is_plain and spans and opens < spans[-1][0]:  # As in "9-12, 3-7".
            opens, closes = opens + DAY // 2, closes + DAY // 2
        is_repaired |= (opens, closes) != (first.seconds, last.seconds) or is_unclear(first, last)
        spans.append((opens, closes + DAY * (closes <= opens)))
    spans.sort()
    if any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
        raise Unreadable(_CURE)  # One of them is something else, such as a closure for lunch.
    return tuple(spans), is_repaired
