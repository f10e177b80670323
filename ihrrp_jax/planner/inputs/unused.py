"""Columns that were not used. A verdict must not pass over one that could be a rule.

Dates, times, ticks and counts could be, whatever their header. Names, codes and prices could not.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Set
from contextlib import suppress
from difflib import get_close_matches
from functools import partial
from itertools import pairwise

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.cells.frequency import read_period
from ihrrp_jax.planner.cells.text import NO, YES, Unreadable, key_of, tidy, words_in
from ihrrp_jax.planner.cells.weekdays import ENGLISH, in_any_language, plain_days
from ihrrp_jax.planner.cells.weekly_hours import read_days
from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.inputs import rule_signs as signs
from ihrrp_jax.planner.inputs.rule_signs import (
    COUNTS,
    DATES,
    DAYS,
    HOURS,
    RULES,
    STATUS,
    TICKS,
    WEEKDAY,
)
from ihrrp_jax.planner.inputs.sites.detail_headers import DETAIL_ROLES
from ihrrp_jax.planner.inputs.sites.synonyms import FORBIDDING, INACTIVE
from ihrrp_jax.planner.inputs.table import Column, Table, columns_option
from ihrrp_jax.planner.inputs.vocabulary import Match
from ihrrp_jax.planner.notices import Caveat, some

_PLACES = ("name", "lat", "lon", "x", "y", "position")
# These are near too many other headers, such as "Contract no". Their cells give them away.
_TERMS = (
    "contract start",
    "contract end",
    "season",
    "due",
    "not before",
    "priority",
    "appointment time",
    "preferred crew",
)
_ROLES = {DAYS: "days", HOURS: "hours", "loads": "load", "crews": "crew"}
_NEAR_MISS = 0.78
_FEWEST_DAYS, _FEWEST_IDS, _SAMPLE = 3, 10, 12


def account_for_unused(table: Table) -> None:
    """List the columns without a role, with a caveat for each kind of rule that they may hold."""
    by_kind: dict[str, list[Column]] = {}
    of_days = _named_after_days(table.free_columns())
    # What the crews are only told may be a rule all the same.
    told = (number for number, role in table.shown.items() if role in DETAIL_ROLES)
    for column in sorted({*table.free_columns(None), *map(table.column, told)}):
        if column.number not in table.shown and (column.header or any(table.cells(column))):
            remark = why_unused(table, column)
            table.reading.ignored.append(f"{column} ({remark})" if remark else str(column))
        texts = [] if column.number in table.harmless else list(filter(None, table.texts(column)))
        if texts and (kind := _kind_of_rule(table, column, texts) or DAYS * (column in of_days)):
            by_kind.setdefault(kind, []).append(column)
    for kind, (first, *others) in by_kind.items():
        note, why = partial(table.reading.note, kind=kind), table.why_unused.get(first.number)
        is_plain = first.header and FORBIDDING.isdisjoint(words_in(first.header))
        if others:
            note(Caveat.UNUSED_RULES, first, columns=some(list(map(str, [first, *others]))))
        elif is_plain and not why and kind in _ROLES and table.reading.table == "sites":
            note(Caveat.USABLE_RULE, first, option=columns_option(**{_ROLES[kind]: first}))
        else:
            note(Caveat.UNUSED_RULE, first, cure=f" ({why})" if why else "")


def why_unused(table: Table, column: Column) -> str | None:
    """Why a column is not in use, or what it may have been meant for."""
    role = role_nearly_named(table, column) if any(table.cells(column)) else None
    return table.why_unused.get(column.number) or (role and f"did you mean {quote(role)}?")


def role_nearly_named(table: Table, column: Column) -> str | None:
    """The role without a column that a header names but for a slip. Slips seldom come first."""
    key, unwanted = key_of(column.header), (*table.columns, *_PLACES[1:], "kind", "id", *_TERMS)
    roles = {
        word: meaning.role
        for word, meanings in table.words.meanings.items()
        if word[:1] == key[:1] or word in key
        for meaning in meanings[:1]
        if meaning.role not in unwanted and meaning.match <= Match.LOOSE
    }
    near = get_close_matches(key, roles, n=1, cutoff=_NEAR_MISS)
    return roles[near[0]] if near and len(key) > 2 else None


def _kind_of_rule(table: Table, column: Column, cells: list[str]) -> str | None:
    words, roles = words_in(column.header), table.words.roles_of(column.header)
    words += ["notes"] * (column.number == table.forced.get("notes"))
    if kind := next((signs.BY_ROLE[role] for role in sorted(roles) if role in signs.BY_ROLE), None):
        return kind
    is_of_crews = table.reading.table == "crews"
    if signs.LIMITS.intersection(words) or (is_of_crews and signs.CREW_LIMITS.intersection(words)):
        return COUNTS
    explained = _explained_by(words)
    named = [kind for kind, own in signs.BY_WORD.items() if own.intersection(words)]
    if (
        explained
        or named == ["crews"] * is_of_crews
        or (named == ["skills"] and words[-1] in signs.LABELS)
    ):
        named = []
    for kind in _kinds_of_cells(table, words, roles, cells, named):
        if kind not in explained:
            return kind
    near = role_nearly_named(table, column)  # "State" is near "status", and is mostly a place.
    return None if explained or near == "active" else signs.BY_ROLE.get(near or "")


def _explained_by(words: list[str]) -> set[str]:
    """The kinds of cell that are no rule under a header."""
    if signs.RECORDS.intersection(words):
        return {COUNTS, "loads", DATES}
    if words == ["travel", "time"]:
        return {COUNTS, HOURS}
    return {COUNTS, "loads"} if signs.FIGURES.intersection(words) else set()


def _kinds_of_cells(
    table: Table, words: list[str], roles: Set[str], cells: list[str], named: Iterable[str]
) -> Iterator[str]:
    """What a column may hold, surest first. `named` is what its header's words suggest."""
    texts, key = list(dict.fromkeys(map(tidy, cells))), "".join(words)
    # One date in most rows counts, and so do many dates among rows of "none".
    samples = [[tidy(text) for text in own[:: len(own) // 200 + 1]] for own in (texts, cells)]

    def mostly(pattern: str) -> bool:
        return any(sum(bool(re.fullmatch(pattern, t)) for t in s) > len(s) / 2 for s in samples)

    whole = "\n".join(texts)
    yield from (kind for kind, pattern in signs.IN_ANY_CELL.items() if re.search(pattern, whole))
    yield from named
    yield from (kind for kind, pattern in signs.IN_MOST_CELLS.items() if mostly(pattern))
    yield from (kind for kind, own in signs.AS_ANY_CELL.items() if re.search(f"(?m)^{own}$", whole))
    is_place = not roles.isdisjoint(_PLACES)
    is_numbering = signs.LABELS.intersection(words) or key.endswith(("nummer", "nr"))
    is_label = is_place or "id" in roles or (is_numbering and "of" not in words)
    if re.search(signs.TIME_HEADER, key) and mostly(signs.TIME_CELL):
        yield HOURS
    if re.search(signs.DATE_HEADER, " ".join(words)) and not is_label and mostly(r".*\d.*"):
        yield DATES
    has_day_word = any(
        b in signs.DAY_WORDS and a not in ("a", "per") for a, b in pairwise(["", *words])
    )
    if (
        (has_day_word and not roles)
        or any(re.fullmatch(WEEKDAY, word) for word in words)
        or re.fullmatch(r"(week|wk|woche|semaine|semana)[1-6a-d]", key)
        or (key.endswith("day") and mostly(r"(m|tu?|w|th|r|f|sa?|su|[ ,/-])+"))
        # Beside a column of days, a route's name such as "Monday 1" only repeats it.
        or (not roles and "days" not in table.columns and mostly(rf".*\b{WEEKDAY}(?<=day).*"))
        or _mostly_read(texts, _days_reader(texts, is_place=is_place))
    ):
        yield DAYS
    if not INACTIVE.isdisjoint(map(key_of, texts)):
        yield STATUS
    ticks = (YES | NO).intersection(texts)
    if len(ticks) == len(texts) or any(len(t) > 1 for t in ticks & YES) or {"y", "n"} <= ticks:
        yield TICKS
    if _mostly_read(texts, read_period):
        yield "periods"
    if mostly(signs.COUNT) and not is_label and not _are_numbers_of_rows(cells):
        yield COUNTS
    if re.search(signs.NOTES, key) and re.search(signs.IN_A_NOTE, whole):
        yield RULES


def _are_numbers_of_rows(cells: list[str]) -> bool:
    """Whether whole numbers only tell the rows apart."""
    if not all(cell.isascii() and cell.isdecimal() for cell in cells):
        return False
    counts_up = len(cells) > _FEWEST_DAYS and all(int(a) < int(b) for a, b in pairwise(cells))
    return counts_up and (len(cells) >= _FEWEST_IDS or int(cells[-1]) <= len(cells))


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


def _days_reader(texts: list[str], *, is_place: bool) -> Callable[[str], bool]:
    read = in_any_language(read_days, is_quick=all(map(str.isascii, texts[:_SAMPLE])))
    if is_place:  # Nearly every table has an address, and other languages are slow to load.
        read = partial(read_days, language=ENGLISH)
    return lambda text: 0 < len(read(text).days) < WEEK_DAYS


def _mostly_read(texts: list[str], read: Callable[[str], object]) -> bool:
    """Whether most cells are words that make sense. Two letters may as well be a code."""
    sample, count = [text for text in texts[:_SAMPLE] if len(text) > 2 or not text.isascii()], 0
    if not all(re.search(r"[^\W\d]", text) for text in sample):
        return False
    for i, text in enumerate(sample):
        with suppress(Unreadable):
            count += bool(read(text))
        if i - count >= 1:  # Two cells are something else.
            return False
    return count > len(sample) / 2
