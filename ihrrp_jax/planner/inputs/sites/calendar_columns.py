"""Days, weeks and hours that stand elsewhere than in the columns for those roles.

These columns are found by guessing, so a cell that cannot be read stops nothing. It is named.
"""

import re
from collections.abc import Callable, Sequence, Set
from contextlib import suppress
from functools import partial

from ihrrp_jax.planner.cells.hours import SPAN, TypedTime, read_end
from ihrrp_jax.planner.cells.text import (
    NO,
    YES,
    Unreadable,
    key_of,
    keys_of,
    spaced,
    tidy,
    words_in,
)
from ihrrp_jax.planner.cells.weekdays import in_any_language, plain_days
from ihrrp_jax.planner.cells.weekly_hours import (
    CLOSED,
    EVERY_DAY,
    WHOLE_DAY,
    WeeklyHours,
    read_days,
    read_spans,
    read_weekly_hours,
)
from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.inputs.sites.calendars import Calendars, read_week_columns
from ihrrp_jax.planner.inputs.sites.synonyms import FORBIDDING
from ihrrp_jax.planner.inputs.table import MOSTLY, Cells, Column
from ihrrp_jax.planner.notices import Note, Option

_FROM = keys_of("start, from, begin, von, ab, beginn, de, début, desde, inicio, dalle, van, 開始")
_TO = keys_of("end, to, until, finish, bis, ende, à, fin, hasta, alle, fine, tot, 終了")
_ARRIVAL = keys_of(
    """arrive, arrives, arrival, ankunft, ankunftszeit, arrivée, llegada, arrivo, aankomst, 到着,
    到着時刻, 到着時間, 抵達時間, 到達時間, 到达时间, 도착시간"""
)
_DEPARTURE = keys_of(
    """depart, departs, departure, leave, abfahrt, abfahrtszeit, salida, partenza, vertrek, 出発,
    出発時刻, 出発時間, 離開時間, 离开时间, 출발시간"""
)
_OPENS, _CLOSES = keys_of("open, opens, opening"), keys_of("close, closes, closing")
_TIME_WORDS = keys_of("time, at, window, tw, visit, uhrzeit, zeit, heure, d, hora")
_LATER_WORDS = keys_of("2, pm, afternoon, second, nachmittag, tarde")
_LUNCH_WORDS = keys_of("lunch, break, closed, pause, mittagspause")
_CLOCK = r"\d\d?(:\d\d|[.h]\d\d| ?[ap]m)"
_TIME_HEADER = re.compile(
    r"times?|slot|(uhr|markt|halte)?zeit(en)?|heures?|creneau|horas?|ora|tijd"
)
_MOST_LINES = 6
_YES = YES | {"open"}
_ENDS = {
    **dict.fromkeys(keys_of("open, opens, opening, start, from, von, début, ouverture"), 0),
    **dict.fromkeys(keys_of("close, closes, closing, end, to, until, bis, fin, fermeture"), 1),
}
_ASIDES = keys_of("hours, hrs, time, times, visit, delivery, service, is, öffnungszeiten, horaires")
_INITIALS = re.compile(r"m,tu?,w,(t|th|r),f(,sa?(,(s|su|u))?)?|l,m,[mx],j,v(,s(,d)?)?")
_NO_TIME = re.compile(r"0[0:.]* ?- ?0[0:.]*")
_FEWEST_DAYS = 3


def read_further_columns(calendars: Calendars) -> None:
    """Add what the columns without a role say."""
    if not calendars.table.is_off("days"):
        _read_weekday_columns(calendars)
    _read_timetable_text(calendars)
    _read_pair_of_times(calendars)
    _read_spans_beside_days(calendars)
    _read_closures(calendars)
    read_week_columns(calendars)


def _read_timetable_text(calendars: Calendars) -> None:
    """A column of any name in which nearly every cell has days and hours."""
    if calendars.has_days or calendars.has_times or calendars.table.is_off("days", "hours"):
        return
    for column, texts in calendars.free_columns():
        if not FORBIDDING.isdisjoint(words_in(column.header)):
            continue
        if sum(bool(re.search(SPAN, tidy(text))) for text in texts) < MOSTLY * len(texts):
            continue
        cells = calendars.table.read(column, in_any_language(_read_some_lines, texts), texts)
        if cells.is_mostly_read and not calendars.is_at_odds(column, cells.values):
            calendars.use("hours", cells, source=f"{column} (days and hours)")
            return


def _pair(calendars: Calendars, first: Set[str], last: Set[str], *more: Set[str]) -> list[Cells]:
    """Two columns of times whose headers have a word of `first` and `last`, and of `more`."""
    found = []
    for wanted in (first, last):
        for column, texts in calendars.free_columns():
            words = set(words_in(re.sub(r"(?<=\D)(?=\d)", " ", column.header))) - _TIME_WORDS
            needed = (wanted, *more)
            if all(words & own for own in needed) and not words.difference(*needed):
                cells = calendars.table.read(column, read_end, texts)
                # Under "from" alone, 2019 is more likely a year than a time.
                is_timed = first is _ARRIVAL or words < set(words_in(column.header))
                clock = rf"{_CLOCK}|\d{{3,4}}$" if is_timed else _CLOCK
                has_clocks = bool(more) or any(re.match(clock, tidy(text)) for text in texts)
                if has_clocks and cells.is_mostly_read:
                    found.append(cells)
                    break
    return found if len(found) == 2 else []


def _read_pair_of_times(calendars: Calendars) -> None:
    """`from` and `to`, or in a timetable `arrive` and `depart`."""
    table = calendars.table
    if calendars.has_times or table.is_off("opens", "closes", "hours"):
        return
    hours = _pair(calendars, _FROM, _TO)
    if pair := hours or _pair(calendars, _ARRIVAL, _DEPARTURE):
        calendars.are_ends_a_stay = not hours
        # A stop that is over within the minute is not one of twelve hours.
        calendars.ends = [
            (a, TypedTime(a.seconds, "")) if a and a == b else (a, b)
            for a, b in zip(pair[0].values, pair[1].values, strict=True)
        ]
        for role, cells in zip(("opens", "closes"), pair, strict=True):
            table.use(role, cells.column)
            table.warn_of_unread(cells)
        first, last = (cells.column for cells in pair)
        option = Option("columns", {"hours": ""})
        table.reading.note(Note.TIMETABLE, first, first=first, last=last, option=option)


def _read_spans_beside_days(calendars: Calendars) -> None:
    """In a timetable, a column such as `time` holds the hours."""
    if calendars.has_times or not calendars.has_days or calendars.table.is_off("hours"):
        return
    for column, texts in calendars.free_columns():
        if _TIME_HEADER.fullmatch(key_of(column.header)):
            read = partial(read_weekly_hours, language="en")
            spans = [text if re.search(SPAN, tidy(text)) else "?" * bool(text) for text in texts]
            if calendars.table.read(column, read, spans).is_mostly_read:
                calendars.use("hours", calendars.table.read(column, read, texts))
                return


def _read_closures(calendars: Calendars) -> None:
    """Closed days, a closure at midday, and hours after it."""
    table = calendars.table
    for column in table.candidates("closed days")[:1]:
        texts = table.texts(column, ("none", "no", "never", "keiner", "なし", "無休"))
        read = partial(_all_days_but, in_any_language(plain_days, texts))
        _use_if_read(calendars, "closed days", table.read(column, read, texts))
    for column in table.candidates("lunch")[:1]:
        has_hours = calendars.has_times or calendars.has_usual_hours
        if key_of(column.header) == "lunch" and not (column.is_forced or has_hours):
            continue  # It may as well be when lunch is served.
        texts = table.texts(column, ("none", "no"))
        _use_if_read(calendars, "lunch", table.read(column, _all_day_but, texts))
    if not table.is_off("lunch") and (pair := _pair(calendars, _FROM, _TO, _LUNCH_WORDS)):
        spans = ["-".join(filter(None, own)) for own in zip(*(c.texts for c in pair), strict=True)]
        cells = table.read(pair[0].column, _all_day_but, spans)
        _use_if_read(calendars, "lunch", cells, pair[1].column)
    if pair := _pair(calendars, _FROM | _OPENS, _TO | _CLOSES, _LATER_WORDS):
        _add_later_hours(calendars, *pair)


def _use_if_read(calendars: Calendars, role: str, cells: Cells, *others: Column) -> None:
    if not calendars.table.dismisses(cells, role, is_doubtful=True) and any(cells.texts):
        calendars.use(role, cells, *others)


def _add_later_hours(calendars: Calendars, opens: Cells, closes: Cells) -> None:
    if not any(all(ends) for ends in calendars.ends):
        return
    texts = [
        ", ".join(f"{a.text}-{b.text}" for a, b in (first, later) if a and b) * any(later)
        for first, *later in zip(calendars.ends, opens.values, closes.values, strict=True)
    ]
    cells = calendars.table.read(opens.column, partial(read_weekly_hours, language="en"), texts)
    pairs = zip(cells.values, calendars.ends, strict=True)
    calendars.ends = [(None, None) if own else ends for own, ends in pairs]
    calendars.use("later hours", cells, closes.column)
    for each in (opens, closes):
        calendars.table.warn_of_unread(each)


def _read_some_lines(text: str, language: str) -> WeeklyHours:
    """The days and hours in a text whose first or last lines may say something else."""
    lines = text.splitlines()[:_MOST_LINES]
    for size in range(len(lines), 0, -1):
        for first in range(len(lines) - size + 1):
            others = " ".join(lines[:first] + lines[first + size :])
            with suppress(Unreadable):
                hours = read_days(" ".join(lines[first : first + size]), language)
                if hours.has_times and not re.search(SPAN, tidy(others)):
                    return hours
    raise Unreadable("Give days and hours on a line of their own, such as Mon 9:30-10:30.")


def _all_days_but(read: Callable[[str], tuple[int, ...]], text: str) -> WeeklyHours:
    return WeeklyHours.on(set(EVERY_DAY) - set(read(text)))


def _all_day_but(text: str) -> WeeklyHours:
    (pause,), is_repaired = read_spans([text])
    return WeeklyHours.on(EVERY_DAY).without(pause)._replace(is_repaired=is_repaired)


def _read_weekday_columns(calendars: Calendars) -> None:
    """A column for each weekday, with ticks or with hours. Days without a column are closed."""
    table = calendars.table
    texts = {column: table.texts(column) for column in table.free_columns()}
    # Few tables have such columns, and the names of days are slow to load.
    fitting = [column for column in texts if _may_be_of_a_day(texts[column])]
    if sum(any(texts[column]) for column in fitting) < 2 or len(fitting) < _FEWEST_DAYS:
        return
    by_day = _by_initials(fitting) or _by_names(fitting)
    if len(by_day) < _FEWEST_DAYS:
        return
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
        return
    if any(_NO_TIME.fullmatch(text) for own in cells_by_day.values() for text in own):
        table.reading.note(Note.MIDNIGHT_TO_MIDNIGHT, used[0])
    calendars.use("weekdays", cells, *used[1:], source=f"{used[0]} to {used[-1]}")


def _may_be_of_a_day(texts: list[str]) -> bool:
    distinct = {tidy(text) for text in texts if text}
    hours = rf"\d\d?([:.h ap-]|$)|\d{{4}}|{CLOSED}"
    fitting = [text for text in distinct if text in _YES or text in NO or re.match(hours, text)]
    return len(fitting) >= len(distinct) / 2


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
    word = tidy(text).removesuffix("\ufe0f")
    if not word or word in _YES or word in NO or _NO_TIME.fullmatch(word):
        return WeeklyHours((WHOLE_DAY * (word in _YES),))
    hours = read_weekly_hours(text, "en")
    if len(set(hours.spans)) > 1:
        raise Unreadable("Give a tick, or hours such as 9-17.")
    return hours
