"""A column for each weekday, with ticks or with hours."""

import re
from collections.abc import Sequence
from contextlib import suppress

from ihrrp_jax.planner.cells.text import NO, YES, Unreadable, key_of, keys_of, spaced, tidy
from ihrrp_jax.planner.cells.weekdays import in_any_language, plain_days
from ihrrp_jax.planner.cells.weekly_hours import CLOSED, WHOLE_DAY, WeeklyHours, read_weekly_hours
from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.inputs.table import Cells, Column, Table
from ihrrp_jax.planner.notices import Note

_YES = YES | {"open"}
_ENDS = {
    **dict.fromkeys(keys_of("open, opens, opening, start, from, von, début, ouverture"), 0),
    **dict.fromkeys(keys_of("close, closes, closing, end, to, until, bis, fin, fermeture"), 1),
}
_ASIDES = keys_of("hours, hrs, time, times, visit, delivery, service, is, öffnungszeiten, horaires")
_INITIALS = re.compile(r"m,tu?,w,(t|th|r),f(,sa?(,(s|su|u))?)?|l,m,[mx],j,v(,s(,d)?)?")
_NO_TIME = re.compile(r"0[0:.]* ?- ?0[0:.]*")
_FEWEST_DAYS = 3


def read_weekday_columns(table: Table) -> Cells | None:
    """What those columns say of each row, if there are any. Days without a column are closed."""
    texts = {column: table.texts(column) for column in table.free_columns()}
    # Few tables have such columns, and the names of days are slow to load.
    fitting = [column for column in texts if _may_be_of_a_day(texts[column])]
    if sum(any(texts[column]) for column in fitting) < 2 or len(fitting) < _FEWEST_DAYS:
        return None
    by_day = _by_initials(fitting) or _by_names(fitting)
    if len(by_day) < _FEWEST_DAYS:
        return None
    cells_by_day = {
        day: [_joined(*own) for own in zip(*map(texts.get, ends), strict=True)]
        for day, ends in by_day.items()
    }
    lines = ["|".join(cells) for cells in zip(*cells_by_day.values(), strict=True)]

    def read(line: str) -> WeeklyHours:
        days = dict(zip(by_day, map(_read_day, line.split("|")), strict=True))
        spans = (days[day].spans[0] if day in days else () for day in range(WEEK_DAYS))
        return WeeklyHours(tuple(spans), is_repaired=any(own.is_repaired for own in days.values()))

    used = [column for ends in by_day.values() for column in ends]
    cells = table.read(used[0], read, [line * bool(line.strip("|")) for line in lines])
    if cells.is_something_else(is_doubtful=True):
        return None
    if any(_NO_TIME.fullmatch(text) for own in cells_by_day.values() for text in own):
        table.reading.note(Note.MIDNIGHT_TO_MIDNIGHT, used[0])
    table.use("weekdays", f"{used[0]} to {used[-1]}", *used)
    return cells


def _may_be_of_a_day(texts: list[str]) -> bool:
    distinct = {tidy(text) for text in texts if text}
    fitting = (
        t in _YES or t in NO or re.match(rf"\d\d?([:.h ap-]|$)|\d{{4}}|{CLOSED}", t)
        for t in distinct
    )
    return sum(map(bool, fitting)) >= len(distinct) / 2


def _by_initials(columns: Sequence[Column]) -> dict[int, list[Column]]:
    short = [column for column in columns if 0 < len(key_of(column.header)) <= 2]
    for first in range(len(short)):
        for last in range(min(first + WEEK_DAYS, len(short)), first, -1):
            if _INITIALS.fullmatch(",".join(key_of(c.header) for c in short[first:last])):
                return {day: [column] for day, column in enumerate(short[first:last])}
    return {}


def _by_names(columns: Sequence[Column]) -> dict[int, list[Column]]:
    """For each day its column, or its two columns for opening and closing."""
    names, ends = {}, {}
    for column in columns:
        words = re.split(r"[\s_:()/?]+", spaced(column.header[:100]))
        has_more = len(words) > 1  # "To" alone is a Thursday in the north.
        rest = [w for w in words if not has_more or key_of(w) not in (*_ENDS, *_ASIDES)]
        ends[column] = max((_ENDS.get(key_of(word), 0) for word in words if has_more), default=0)
        if len(name := " ".join(rest).strip()) > 1 or not name.isascii():
            names[column] = name
    read = in_any_language(plain_days, names.values())
    by_day: dict[int, list[Column]] = {}
    for column in sorted(names, key=ends.__getitem__):
        with suppress(Unreadable):
            if len(days := read(names[column])) == 1:
                by_day.setdefault(days[0], []).append(column)
    if any([ends[column] for column in own] not in ([0], [0, 1]) for own in by_day.values()):
        return {}
    return dict(sorted(by_day.items()))


def _joined(first: str, last: str = "") -> str:
    is_word = not any(map(str.isdecimal, first))
    return (f"{first}-{last}" if last and not is_word else first).replace("|", ",")


def _read_day(text: str) -> WeeklyHours:
    if (
        (word := tidy(text).removesuffix("\ufe0f")) in _YES
        or word in NO
        or not word
        or _NO_TIME.fullmatch(word)
    ):
        return WeeklyHours((WHOLE_DAY * (word in _YES),))
    hours = read_weekly_hours(text, "en")
    if len(set(hours.spans)) > 1:
        raise Unreadable("Give a tick, or hours such as 9-17.")
    return hours
