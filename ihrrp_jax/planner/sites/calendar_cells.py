"""Weekdays, times of day and dates, as people type them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE, WEEK_DAYS
from ihrrp_jax.planner.sites.quantities import Unclear, Unreadable, tidy

_WEEKS = (  # English goes first and wins; the others must agree with each other.
    "mondays tuesdays wednesdays thursdays fridays saturdays sundays",
    "montags dienstags mittwochs donnerstags freitags samstags sonntags",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miércoles jueves viernes sábado domingo",
    "lunes martes miercoles jueves viernes sabado domingo",
    "lunedì martedì mercoledì giovedì venerdì sabato domenica",
    "segunda terça quarta quinta sexta sábado domingo",
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
    "月曜日 火曜日 水曜日 木曜日 金曜日 土曜日 日曜日",
)
_DAY_GROUPS = {
    r"any( ?day)?|all( days| week)?|daily|every ?day|24/7|täglich": "mon-sun",
    r"(week|work|working |business )days?": "mon-fri",
    r"weekends?": "sat-sun",
    r"weds": "wed",
    r"mwf": "mon,wed,fri",
    r"tth": "tue,thu",
}
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_TIME_OF_DAY = r"(?:[t ]\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[+-]\d\d:?\d\d)?)?"
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([./-]) ?(\d{{1,2}})\2 ?(\d{{4}}|\d\d){_TIME_OF_DAY}")
_YEAR_FIRST = re.compile(rf"(\d{{4}})[./年-] ?(\d{{1,2}})[./月-] ?(\d{{1,2}})[日.]?{_TIME_OF_DAY}")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def read_weekdays(text: str) -> tuple[int, ...]:
    """The days in `Mon-Wed, Fri`; Monday is 0."""
    return read_weekday_lists([text])[0]


def read_weekday_lists(texts: Sequence[str]) -> list[tuple[int, ...]]:
    """The days in each of some texts, which are all in one language."""
    parts = list(map(_parts_of, texts))
    spans = [[part.split("-") for part in own] for own in parts]
    english, *others = (tuple(_days_in_language(s, week.split()) for s in spans) for week in _WEEKS)
    readings = {english} if all(english) else set(filter(all, others))
    has_initials = re.search(r"\b[a-z]\b", " ".join(part for own in parts for part in own))
    if len(readings) != 1 or (has_initials and not all(english)):
        raise Unreadable("Give days of the week, such as Mon-Wed, Fri.")
    return list(readings.pop())


def read_patterns(text: str) -> tuple[tuple[int, ...], ...]:
    """The choices of days in `Mon+Thu or Tue+Fri`."""
    text = tidy(text)
    marks = r"\b(?:or|oder|ou|o|of)\b|[;|]" + ("|[,/]" if re.search(r"[+&]", text) else "")
    choices = [part for part in re.split(marks, text) if part.strip()]
    # Single letters, as in "F", are more likely the codes of some other kind of pattern.
    with suppress(Unreadable):
        if choices and len(text) > 1:
            return tuple(dict.fromkeys(read_weekday_lists(choices)))
    raise Unreadable("Give the days of each choice, such as Mon+Thu or Tue+Fri.")


def _parts_of(text: str) -> list[str]:
    text = re.sub(r" ?(-| (to|through|thru|bis|à|au|a) ) ?", "-", tidy(text).replace(".", " "))
    for words, days in _DAY_GROUPS.items():
        text = re.sub(rf"\b(?:{words})\b", days, text)
    parts = re.split(r"[ ,;/&+|、・]+", re.sub(r"\b(and|or|only|und|et|y)\b", ",", text))
    return list(filter(None, parts))


def _days_in_language(spans: list[list[str]], names: list[str]) -> tuple[int, ...]:
    days: set[int] = set()
    for span in spans:
        ends = [[d for d, name in enumerate(names) if name.startswith(word)] for word in span]
        if any(len(matches) != 1 for matches in ends):
            return ()
        if len(ends) == 2:
            (first,), (last,) = ends
            days.update((first + i) % WEEK_DAYS for i in range((last - first) % WEEK_DAYS + 1))
        else:  # One day, or a list such as Mon-Wed-Fri.
            days.update(day for (day,) in ends)
    return tuple(sorted(days))


def read_clock(text: str) -> int:
    """Seconds after midnight in `8`, `08:30`, `8.30`, `0830`, `8h30` or `2 pm`."""
    text = re.sub(r"^1(899-12-3[01]|900-01-01)[t ]", "", tidy(text))  # A spreadsheet's day zero.
    text = {"noon": "12:00", "midday": "12:00", "midnight": "0:00"}.get(text, text)
    if re.fullmatch(r"0[.,](\d{3,18}|[1-9]\d?)", text):  # A spreadsheet's fraction of a day.
        return round(float(text.replace(",", ".")) * DAY / MINUTE) * MINUTE
    match = re.fullmatch(
        r"(\d{1,2})(?:(?:[:.]| ?h ?)?([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?)?"
        r" ?(?:([ap])\.? ?m?\.?|h|uhr)?",
        text,
    )
    if match and not (match[4] and int(match[1]) > 12):
        hour = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
        seconds = hour * HOUR + int(match[2] or 0) * MINUTE + int(match[3] or 0)
        if seconds <= DAY:
            return seconds
    raise Unreadable("Give a time of day, such as 08:30 or 2 pm.")


def date_order(texts: Iterable[str]) -> str | None:
    """Whether some of these dates show the order to be "dmy" or "mdy"."""
    matches = [match for text in texts if (match := _YEAR_LAST.fullmatch(tidy(text)))]
    is_day_first = any(int(match[1]) > 12 for match in matches)
    is_month_first = any(int(match[3]) > 12 for match in matches)
    return None if is_day_first == is_month_first else "dmy" if is_day_first else "mdy"


def read_date(text: str, order: str | None = None) -> date:
    """A date. `order` says how to read 03/04/2025; without it that is refused."""
    text = tidy(text)
    try:
        if match := _YEAR_FIRST.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
            return date(*map(int, match.groups()))
        if re.fullmatch(r"[3-7]\d{4}([.,]\d+)?", text):  # A spreadsheet's number of the day.
            return _SPREADSHEET_EPOCH + timedelta(days=int(text[:5]))
        if match := _YEAR_LAST.fullmatch(text):
            day, month = int(match[1]), int(match[3])
            order = order or date_order([text]) or ("dmy" if match[2] == "." else None)
            if order is None and day != month:
                raise Unclear(f"Day or month first? Give {argument('date_order', 'dmy')} or mdy.")
            day, month = (month, day) if order == "mdy" else (day, month)
            return date(_full_year(match[4]), month, day)
        words = re.findall(r"[a-z]{3,}", text)
        (month,) = (m for m, name in enumerate(_MONTHS, 1) if any(map(name.startswith, words)))
        day_text, year_text = re.findall(r"\d+", re.sub(f"{_TIME_OF_DAY}$", "", text))
        return date(_full_year(year_text), month, int(day_text))
    except (ValueError, OverflowError):
        raise Unreadable("Give a date, such as 2025-03-31.") from None


def _full_year(text: str) -> int:
    return int(text) + 2000 * (len(text) == 2)
