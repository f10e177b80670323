"""The names of months, and stretches of a year such as `May-Sep` or `15 Apr - 15 Oct`."""

import re
from calendar import monthrange
from functools import cache
from typing import TypeAlias

from ihrrp_jax.planner.cells.text import Unclear, Unreadable, key_of, keys_of, tidy
from ihrrp_jax.planner.cells.weekdays import LANGUAGES
from ihrrp_jax.planner.clock import MONTHS

MonthDay: TypeAlias = tuple[int, int]
Season: TypeAlias = tuple[MonthDay, MonthDay]
_ALL_YEAR = keys_of(
    """all year, all year round, year round, all, whole year, full year, always, any, none, no,
    ganzjährig, ganzes jahr, toute l'année, todo el año, tutto l'anno, todo o ano, ano todo,
    hele jaar, het hele jaar, 通年"""
)
_ITEMS = r"[,;&+|、]|(?<!\d)/| (?:and|und|et|y|e|en) "
_UNTIL = r" ?(?:-+|\.\.+|から) ?| (?:to|till?|until|through|thru|bis|à|au|al?|hasta|até|tot|t/m) "
_FILLERS = r"\b(?:from|of|the|only|in|vo[nm]|im|nur|du|del?|desde|dal?|van)\b|\bd'"
_ORDINAL = r"(?<=\d)(?:st|nd|rd|th|er|o)\b"
_LEAP_YEAR = 2024
_CURE = "Give months or days of the year, such as May-Sep or 15 Apr - 15 Oct."


def month_named(word: str) -> int | None:
    """The month, from 1, by the first group of languages that knows the word and is agreed."""
    for group in LANGUAGES:
        if months := _months(group).get(key_of(word)):
            return min(months) if len(months) == 1 else None
    return None


@cache
def _months(languages: tuple[str, ...]) -> dict[str, set[int]]:
    from babel import Locale

    found: dict[str, set[int]] = {"sept": {9}, "mrz": {3}, "maerz": {3}, "janner": {1}}
    for language in languages:
        for by_width in Locale.parse(language).months.values():
            for width in ("wide", "abbreviated"):
                for month, name in by_width[width].items():
                    found.setdefault(key_of(name), set()).add(month)
    return found


def read_seasons(text: str, order: str | None = None) -> tuple[Season, ...]:
    """The first and last day of each stretch. February ends on the 29th."""
    if key_of(text) in _ALL_YEAR:
        return ()
    if (text := tidy(text)).isdecimal():  # More likely a code or a length than a month.
        raise Unreadable(_CURE)
    pairs = [(int(a), int(b)) for a, b in re.findall(r"(\d\d?)/(\d\d?)", text)]
    if any(max(pair) > len(MONTHS) for pair in pairs):
        order = "dmy" if any(first > len(MONTHS) for first, _ in pairs) else "mdy"
    items = [item for item in re.split(_ITEMS, text.replace("t/m", "-")) if item.strip()]
    if not items:
        raise Unreadable(_CURE)
    seasons = tuple(_read_season(item, order) for item in items)
    return () if ((1, 1), (12, 31)) in seasons else seasons


def _read_season(text: str, order: str | None) -> Season:
    ends = [re.sub(f"{_FILLERS}|{_ORDINAL}", "", end).strip() for end in re.split(_UNTIL, text)]
    # "From May" has no end.
    if len(ends) > 2 or (len(ends) == 1 and re.match(r" ?(from|vo[nm]|du|desde|dal?) ", text)):
        raise Unreadable(_CURE)
    (month, day), (last_month, last_day) = (_read_end(end, order) for end in (ends[0], ends[-1]))
    if ends[0].rstrip(".").isdecimal() and last_day:  # As in "1-15 Aug".
        month, day = last_month, month
    elif ends[-1].isdecimal() and day:  # As in "Aug 1-15".
        last_month, last_day = month, last_month
    for m, d in ((month, day), (last_month, last_day)):
        if not 1 <= m <= len(MONTHS) or not (d is None or 1 <= d <= monthrange(_LEAP_YEAR, m)[1]):
            raise Unreadable(_CURE)
    return (month, day or 1), (last_month, last_day or monthrange(_LEAP_YEAR, last_month)[1])


def _read_end(text: str, order: str | None) -> tuple[int, int | None]:
    """A month, and its day if one is given."""
    if match := re.fullmatch(r"(\d\d?)(?:\.|[月월] ?(?:(\d\d?)[日일])?)?", text):
        return int(match[1]), int(match[2]) if match[2] else None
    if match := re.fullmatch(r"(\d\d?)([./]) ?(\d\d?)\.?", text):
        first, second = int(match[1]), int(match[3])
        if match[2] == "/" and order is None and first != second:
            raise Unclear("Day or month first? Write the months as words.")
        return (first, second) if match[2] == "/" and order == "mdy" else (second, first)
    match = re.fullmatch(r"(\d\d?)?[. ]*(\D+?)[. ]*(\d\d?)?", text)
    if not match or (match[1] and match[3]) or not (month := month_named(match[2])):
        raise Unreadable(_CURE)
    return month, int(day) if (day := match[1] or match[3]) else None


def seasons_text(seasons: tuple[Season, ...]) -> str:
    """Stretches as in "1 May-30 Sep"."""
    texts = ("-".join(f"{day} {MONTHS[month - 1]}" for month, day in own) for own in seasons)
    return ", ".join(texts) or "all year"
