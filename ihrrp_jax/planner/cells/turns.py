"""The weeks in which a site takes visits: `1st and 3rd`, `week 2`, `even weeks`."""

import re
from collections.abc import Collection, Mapping
from datetime import date, timedelta
from enum import IntEnum
from typing import NamedTuple, Self

from ihrrp_jax.planner.cells.text import Unreadable, tidy
from ihrrp_jax.planner.clock import WEEK_DAYS

MONTH_WEEKS = 4
MOST_WEEKS = 13
LAST_WEEK = 4  # Of a month: its fourth or its fifth.
_MOST_WORKDAYS = 23
EVERY_WEEK = ("all", "both", "every", "weekly")
WEEK_MARKS = "\ue200-\ue2ff"  # A character for each origin and week, in a text that is being read.
_FIRST_MARK, _MARKS_PER_ORIGIN = 0xE200, 16
_ORDINALS = (
    r"first|erste[nr]?|premier|primer[oa]?|prim[oa]|primeir[oa]|eerste",
    r"second|zweite[nr]?|deuxième|segundo|second[oa]|tweede",
    r"third|dritte[nr]?|troisième|tercer[oa]?|terz[oa]|terceir[oa]|derde",
    r"fourth|vierte[nr]?|quatrième|cuart[oa]|quarto|vierde",
    r"last|letzte[nr]?|dernier|[úu]ltim[oa]|laatste",
)
WEEK = r"(?:weeks?|wk|woche|semaine|semana|settimana)"
_NUMBER = r"(?:1[0-3]|[1-9])(?!\d|[:.]\d|h\b| ?- ?\d| ?[ap]m\b)"
_LIST = r" ?(?:[&,+/]|and|und|et|y|en?) ?"
_WORKDAY = re.compile(
    r"(?:(?:on|the|am|le|el|il|no|de) )*(?P<every>(?:every|each|jeden|chaque|cada|ogni|elke) )?"
    rf"(?P<place>\d\d?(?:st|nd|rd|th|er|[eè]me|e|o|°|\.)|{'|'.join(_ORDINALS)}) ?"
    r"(?:(?:work(?:ing)?|business|(?P<week>week))[ -]?day|(?:werk|arbeits)tag|jour ouvr(?:é|able)"
    r"|día (?:hábil|laborable)|giorno lavorativo|dia útil|werkdag)\b"
    r"(?P<month>(?: \w+){0,2}? (?:month|monats?|mois|m[eê]se?|maand)\b)?"
)
_CURE = "Give weeks such as 1st & 3rd, or week 2."


class Origin(IntEnum):
    """What week 1 is."""

    PLAN = 0  # Its first week.
    MONTH = 1  # The week of a month's first Monday.
    YEAR = 2  # An odd week of the year.


class Turns(NamedTuple):
    """The weeks of a cycle in which a site takes visits.

    Attributes:
        weeks: For each weekday those weeks, from 0. None is every week.
        origin: What week 0 is; or a date in it.
        length: How many weeks the cycle has. 0 until the rest of the table has shown that.
    """

    weeks: tuple[tuple[int, ...] | None, ...]
    origin: Origin | date
    length: int = 0

    @classmethod
    def of(cls, marks_by_day: Mapping[int, Collection[str]]) -> Self | None:
        """The turns that the marks of some weekdays stand for. None if there are no marks."""
        pairs = {
            day: [divmod(ord(mark) - _FIRST_MARK, _MARKS_PER_ORIGIN) for mark in marks]
            for day, marks in marks_by_day.items()
        }
        if not (origins := {origin for own in pairs.values() for origin, _ in own}):
            return None
        if len(origins) > 1:
            raise Unreadable(_CURE)
        weeks = (sorted({week for _, week in pairs.get(day, ())}) for day in range(WEEK_DAYS))
        origin = Origin(origins.pop())
        length = {Origin.MONTH: MONTH_WEEKS, Origin.YEAR: 2}.get(origin, 0)
        return cls(tuple(tuple(own) or None for own in weeks), origin, length)

    @property
    def last_week(self) -> int:
        """The highest number among the weeks, from 1."""
        return 1 + max(week for own in self.weeks for week in own or ())

    @property
    def cycle_weeks(self) -> list[tuple[int, ...] | None]:
        """Each weekday's weeks in a cycle, where a month's last is the fourth."""
        most = MONTH_WEEKS - 1 if self.origin is Origin.MONTH else MOST_WEEKS
        return [own and tuple(sorted({min(week, most) for week in own})) for own in self.weeks]

    def week_of(self, monday: date) -> int:
        """Which week of the cycle a plan's first week is."""
        if isinstance(self.origin, date):
            return ((monday - self.origin).days + self.origin.weekday()) // WEEK_DAYS % self.length
        weeks = {
            Origin.MONTH: (monday.day - 1) // WEEK_DAYS,
            Origin.YEAR: monday.isocalendar().week - 1,
        }
        return weeks.get(self.origin, 0) % self.length

    def has(self, day: date) -> bool:
        """Whether a date is among turns that count the weeks of its month."""
        own, is_last = self.weeks[day.weekday()], (day + timedelta(weeks=1)).month != day.month
        week = (day.day - 1) // WEEK_DAYS
        return own is None or (week < LAST_WEEK and week in own) or (is_last and LAST_WEEK in own)

    def days(self, weekdays: Collection[int], first_week: int = 0) -> list[int]:
        """The days of the cycle that have visits, counted from the Monday of `first_week`."""
        return [
            week * WEEK_DAYS + day
            for week in range(self.length)
            for day, own in enumerate(self.cycle_weeks)
            if day in weekdays
            and (own is None or any((first_week + week - w) % self.length == 0 for w in own))
        ]


def with_week_marks(text: str) -> str:
    """A tidy text with a mark for each week that it names, whose digits could pass for hours."""

    def mark(origin: Origin, week: int) -> str:
        return chr(_FIRST_MARK + origin * _MARKS_PER_ORIGIN + week)

    def marks(origin: Origin, numbers: str) -> str:
        return "".join(mark(origin, int(number) - 1) for number in re.findall(r"\d+", numbers))

    def of_month(match: re.Match[str]) -> str:
        return marks(Origin.MONTH, match[0])

    text = re.sub(f"[\ue100-\ue1ff{WEEK_MARKS}]", "?", text)
    numbered = rf"\b{WEEK} ?{_NUMBER}(?:{_LIST}(?:{WEEK} ?)?{_NUMBER})*"
    text = re.sub(numbered, lambda match: marks(Origin.PLAN, match[0]), text)
    text = re.sub(rf"\b{WEEK} ([a-d])\b", lambda m: mark(Origin.PLAN, "abcd".index(m[1])), text)
    for week, words in enumerate(("odd|ungeraden?", "even|geraden?")):
        text = re.sub(rf"\b(?:{words})(?: (?:{WEEK}n?|kw))?\b", mark(Origin.YEAR, week), text)
    # OpenStreetMap's brackets hold for their own day alone.
    bracket = r"\b(\w+) ?(\[(?:[1-4],)*(?:[1-4]|-1)\])"
    text = re.sub(
        bracket, lambda m: f"{marks(Origin.MONTH, m[2].replace('-1', '5'))} {m[1]} each", text
    )
    text = re.sub(r"第[1-4](?:[・、,][1-4](?![\d:]))*週?", of_month, text)
    ending = r"(?:st|nd|rd|th|er|re|[eè]me|e|ste|de|o|°)\b|\.(?!\d)"
    text = re.sub(rf"(?<![\w:.-])[1-4](?:{ending})", of_month, text)
    for week, words in enumerate(_ORDINALS):
        text = re.sub(rf"\b(?:{words})\b", mark(Origin.MONTH, week), text)
    return re.sub(rf"(?<=[{WEEK_MARKS}]) {WEEK}\b", "", text)


def cut_workday(text: str) -> tuple[str, int | None]:
    """A tidy text with plain days in place of `last workday`, and which one of the month it is."""
    if not (match := _WORKDAY.search(text)):
        return text, None
    if digits := re.match(r"\d+", match["place"]):
        place = int(digits[0])
    else:
        week = next(i for i, words in enumerate(_ORDINALS) if re.fullmatch(words, match["place"]))
        place = -1 if week == LAST_WEEK else week + 1
    is_period = match["every"] and place > 1 and not match["month"]  # As in "every 2nd workday".
    has_more = match.start() or not re.fullmatch(r"[ ,:]*(\d.*)?", rest := text[match.end() :])
    if is_period or has_more or not 0 < abs(place) <= _MOST_WORKDAYS:
        raise Unreadable("Give one working day of the month, such as 2nd workday or last workday.")
    return ("weekdays" if match["week"] else "any day") + rest, place


def read_turns(text: str, *, is_week_column: bool = False) -> Turns:
    """The weeks in a text that names nothing else. Under a header for them, `1, 3` will do."""
    text = re.sub(r"^(\d+)\.0+$", r"\1", tidy(text))
    if is_week_column and re.fullmatch(rf"[a-d]|\d\d?(?:{_LIST}\d\d?)*", text):
        text = f"week {text}"
    marked = re.sub(r"\b(?:and|und|et|y|en?)\b|[ &,+/・、]", "", with_week_marks(text))
    if re.fullmatch(f"[{WEEK_MARKS}]+", marked):
        turns = Turns.of(dict.fromkeys(range(WEEK_DAYS), marked))
        assert turns is not None
        return turns
    raise Unreadable(_CURE)
