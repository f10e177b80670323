"""Columns that were not used although they look like rules. A verdict must not pass over them."""

import re
from contextlib import suppress
from itertools import islice, pairwise

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.planner.sites.cells import texts_of
from ihrrp_jax.planner.sites.header import Column, Sheet
from ihrrp_jax.planner.sites.opening_hours import SPAN
from ihrrp_jax.planner.sites.quantities import Unreadable, tidy
from ihrrp_jax.planner.sites.vocabulary import keys_of, words_in
from ihrrp_jax.planner.sites.weekdays import in_any_language, plain_days
from ihrrp_jax.planner.sites.weekly_hours import CLOSED, read_days
from ihrrp_jax.planner.sites.words import CREW_WORDS, FORBIDDING, VEHICLE_WORDS

_BY_ROLE = {
    **dict.fromkeys(("days", "closed days", "week", "away", "closed dates", "next visit"), "days"),
    **dict.fromkeys(("hours", "opens", "closes", "lunch", "from", "to", "shift", "break"), "hours"),
    **dict.fromkeys(("load", "fill"), "loads"),
    "crew": "crews",
    "needs": "skills",
}
_WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thur?s?|fri|sat(?:ur)?|sun)(?:days?)?"
_BY_WORD = {
    "days": keys_of("weekday, weekdays, wochentag, wochentage, ruhetag, dow, 曜日"),
    "hours": keys_of(
        "hours, window, windows, öffnungszeit, öffnungszeiten, horaire, horaires, horario, orario"
    ),
    "loads": keys_of(
        "load, loads, weight, kg, tonnes, lbs, volume, litres, pallets, demand, gewicht"
    ),
    "crews": keys_of(f"crew, crews, {CREW_WORDS}, {VEHICLE_WORDS}"),
}
_COLUMN_ROLES = {"days": "days", "hours": "hours", "loads": "load", "crews": "crew"}
_DAY_WORDS = keys_of("day, days, jour, jours, día, días, giorno, giorni")
_NOT_RULES = keys_of(
    """created, updated, modified, edited, timestamp, last, since, per, travel, drive, driving,
    duration, phone, email, total, url, id"""
)
_CLOCK = r"\d\d?(?::\d\d|h\d\d| ?[ap]m\b)"
_IN_A_TEXT = {
    "hours": re.compile(
        rf"(?<![\w:-]){_CLOCK} ?(?:-|to|bis|à) ?\d|\b(?:before|after|until) {_CLOCK}"
    ),
    "days": re.compile(
        rf"(?:{CLOSED}|\b(?:only|not|open|never|except|every)) (?:on )?{_WEEKDAY}\b"
        rf"|\b{_WEEKDAY} (?:only|closed)\b|\b{_WEEKDAY} ?(?:-|to) ?{_WEEKDAY}\b|[月火水木金土日]曜"
        rf"|(?:{CLOSED}) (?:\w+ )?"
        r"(?:\w+di|dimanche|\w+tags?|mittwochs?|\w+es|sábados?|domingos?|\w+dì)\b"
    ),
}
_LOAD = re.compile(r"\d[\d.,]* ?(?:kg|t|lbs?|m3|l|litres|pallets?|crates?)")
_TIME_HEADER = re.compile(
    r"times?$|hour|slot|zeit|heure|creneau|hora"
    r"|^(start|end|debut|fin|arrive|depart|arrival|departure)$"
)
_TIME_CELL = rf"^(?:{SPAN}|[ap]m|\d\d?(?:[.,]\d\d?|h\d*)?|\d{{3,4}})$|^1899-12-3"
_FEWEST_DAYS = 3
_SAMPLE = 12
_MOST_COLUMNS = 200


def caveats_on_unused(sheet: Sheet, *, has_options: bool = True) -> list[str]:
    """A sentence for each kind of rule that unused columns seem to hold."""
    by_kind: dict[str, list[Column]] = {}
    free = [
        sheet.column(i) for i in sheet.free_columns()[:_MOST_COLUMNS] if i not in sheet.repeated
    ]
    of_days = _named_after_days(free)
    for column in free:
        is_of_a_day = column in of_days and any(sheet.cells(column))
        if kind := _looks_like(sheet, column) or "days" * is_of_a_day:
            by_kind.setdefault(kind, []).append(column)
    caveats = []
    for kind, columns in by_kind.items():
        cure, first, role = "", columns[0], _COLUMN_ROLES.get(kind)
        if first.number in sheet.remarks:
            cure = f" ({sheet.remarks[first.number]})"
        elif has_options and role and len(columns) == 1 and _is_plain(first):
            cure = f"; {argument('columns', {role: first.header})} uses it"
        verbs = ("looks", "was") if len(columns) == 1 else ("look", "were")
        names = ", ".join(map(str, columns))
        caveats.append(f"{names} {verbs[0]} like {kind} and {verbs[1]} not used{cure}.")
    return caveats


def _is_plain(column: Column) -> bool:
    return bool(column.header) and FORBIDDING.isdisjoint(words_in(column.header))


def _looks_like(sheet: Sheet, column: Column) -> str | None:
    texts = list(dict.fromkeys(map(tidy, filter(None, texts_of(column, sheet.rows)))))
    if not texts:
        return None
    roles = [meaning.role for meaning in sheet.words.meanings_of(column.header)]
    if kind := next(filter(None, map(_BY_ROLE.get, roles)), None):
        return kind
    for kind, pattern in _IN_A_TEXT.items():
        if any(map(pattern.search, texts)):
            return kind
    if sum(bool(_LOAD.fullmatch(text)) for text in texts) > len(texts) / 2:
        return "loads"
    words = words_in(column.header)
    if not _NOT_RULES.isdisjoint(words):
        return None
    for kind, telling in _BY_WORD.items():
        if not telling.isdisjoint(words):
            return kind
    if (
        sum(bool(re.fullmatch(rf"{_CLOCK}(:\d\d)?( ?[ap]m|z)?", text)) for text in texts)
        > len(texts) / 2
    ):
        return None if roles else "hours"  # It may be a second length of service.
    if not roles and (kind := _by_header_and_cells(words, texts, "days" in sheet.columns)):
        return kind
    has_day_word = any(b in _DAY_WORDS and a != "a" for a, b in pairwise(["", *words]))
    is_a_count = all(text.isdecimal() for text in texts) and max(map(len, texts)) > 1
    if (has_day_word and not is_a_count and not roles) or any(
        re.fullmatch(_WEEKDAY, w) for w in words
    ):
        return "days"
    return "days" if _are_days(texts) else None


def _by_header_and_cells(words: list[str], texts: list[str], has_days: bool) -> str | None:
    def mostly(pattern: str) -> bool:
        return sum(bool(re.search(pattern, text)) for text in texts) > len(texts) / 2

    key = "".join(words)
    if _TIME_HEADER.search(key) and mostly(_TIME_CELL):
        return "hours"
    if mostly(rf"(?<![a-z]){_WEEKDAY}(?![a-z]).*\d\d?:\d\d|^mo(-..)? \d\d:\d\d"):
        return "hours"
    if re.fullmatch(r"(week|wk|woche|semaine|semana)[1-6a-d]", key):
        return "days"
    if key.endswith("day") and mostly(r"^(m|tu?|w|th|r|f|sa?|su|[ ,/-])+$"):
        return "days"
    # Beside a column of days, a route's name such as "Monday 1" only repeats it.
    return (
        "days" if not has_days and mostly(r"\b(mon|tues|wednes|thurs|fri|satur|sun)day") else None
    )


def _named_after_days(columns: list[Column]) -> list[Column]:
    """The columns whose headers begin with different weekdays, if there are several."""
    firsts = {column: next(iter(words_in(column.header)), "") for column in columns}
    if len(set(firsts.values())) < _FEWEST_DAYS:
        return []
    read, days = in_any_language(plain_days, is_quick=True), {}
    for column, word in firsts.items():
        with suppress(Unreadable):
            if len(word) > 1 or not word.isascii():
                days[column] = read(word)
    return list(days) if len(set(days.values())) >= _FEWEST_DAYS else []


def _are_days(texts: list[str]) -> bool:
    """Whether most cells are days in some language. Two letters may as well be a code."""
    sample = [text for text in islice(texts, _SAMPLE) if len(text) > 2 or not text.isascii()]
    if not all(re.search(r"[^\W\d]", text) for text in sample):
        return False
    read, count = in_any_language(read_days, is_quick=all(map(str.isascii, sample))), 0
    for i, text in enumerate(sample):
        with suppress(Unreadable):
            count += 0 < len(read(text).days) < 7
        if i - count >= 1:  # Two cells are something else.
            return False
    return count > len(sample) / 2
