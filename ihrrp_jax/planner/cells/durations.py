"""Lengths of time."""

import math
import re

from ihrrp_jax.planner.cells.text import NUMBER, Unclear, Unreadable, tidy
from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE

FLOAT_NOISE = 1e-6  # So that 0.1 minutes is 6 seconds and not 7.
SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "秒"), 1),
    **dict.fromkeys(("m", "mn", "min", "mins", "minute", "minutes", "'", "分"), MINUTE),
    **dict.fromkeys(("minuten", "minutos", "minuti"), MINUTE),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "heures", "horas", "時間"), HOUR),
}
UNIT_NAMES = {1: "seconds", MINUTE: "minutes", HOUR: "hours"}
# A month is four weeks, so that a monthly visit keeps its weekday and is never late.
DAYS_IN = {
    **dict.fromkeys(("d", "day", "days", "tag", "tage", "j", "jours", "días", "dias", "日"), 1),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks", "woche", "wochen", "週", "週間"), 7),
    **dict.fromkeys(
        ("semaine", "semaines", "semana", "semanas", "settimana", "settimane", "weken"), 7
    ),
    **dict.fromkeys(("fortnight", "fortnights"), 14),
    **dict.fromkeys(("mo", "mth", "mths", "month", "months", "monat", "monate", "mois"), 28),
    **dict.fromkeys(("mes", "meses", "mês", "mese", "mesi", "maand", "maanden"), 28),
    **dict.fromkeys(("quarter", "quarters"), 84),
    **dict.fromkeys(("y", "yr", "year", "years", "annum", "jahr", "año", "jaar"), 364),
}
RATE_WORDS = {
    **{"hourly": "hour", "daily": "day", "weekly": "week", "fortnightly": "fortnight"},
    **{"monthly": "month", "quarterly": "quarter", "yearly": "year", "annual": "year"},
    **{"annually": "year", "monatlich": "month", "mensuel": "month", "mensual": "month"},
}
_YEAR = 365.25
# Money goes by the calendar's months, not by whole weeks as periods do.
_CALENDAR_DAYS = {DAYS_IN["month"]: _YEAR / 12, DAYS_IN["quarter"]: _YEAR / 4, DAYS_IN["y"]: _YEAR}
_RANGE = re.compile(rf"((?:{NUMBER}) ?[^\W\d]*?) ?(?:-|to|bis|à) ?((?:{NUMBER}) ?([^\W\d]*))\.?")


def read_duration(text: str, unit: int = MINUTE) -> int:
    """Seconds, rounded up, in `15`, `15 min`, `1h30` or `0:15`. A bare number counts in `unit`."""
    cure = Unreadable("Give a length of time up to 24 h, such as 15 min, 1.5 h or 0:15.")
    text = tidy(text).removesuffix(".")
    if clock := re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,6})?))?", text):
        seconds = int(clock[1]) * HOUR + int(clock[2]) * MINUTE + float(clock[3] or 0)
    else:
        part = rf"({NUMBER}) ?([^\d\s.,]*) ?"
        if not re.fullmatch(f"(?:{part}){{1,3}}", text):
            raise cure
        seconds, last_unit = 0.0, None
        for number, word in re.findall(part, text):
            if word not in SECONDS_IN and (word or last_unit not in (None, HOUR)):
                raise cure
            size = SECONDS_IN.get(word, MINUTE if last_unit else unit)
            seconds += float(number.replace(",", ".")) * size
            last_unit = size if word else 1
    if seconds > DAY:
        raise cure
    return math.ceil(seconds - FLOAT_NOISE)


def calendar_days(span: str) -> float | None:
    """How long a span such as "month" is on average, if it is a day or more."""
    return _CALENDAR_DAYS.get(DAYS_IN[span], DAYS_IN[span]) if span in DAYS_IN else None


def read_service(text: str, unit: str | None = None) -> int:
    """How long a visit takes, in `unit` or else in minutes. Of `10-15 min` that is the longer."""
    size = SECONDS_IN[unit or "min"]
    if ends := _RANGE.fullmatch(tidy(text)):
        return max(read_duration(end, SECONDS_IN.get(ends[3], size)) for end in ends.group(1, 2))
    return read_duration(text, size)


def is_range(text: str) -> bool:
    """Whether a cell holds two lengths, as `10-15 min` does."""
    return bool(_RANGE.fullmatch(tidy(text)))


def read_shift(text: str, unit: str | None = None) -> int:
    """The seconds of a duty. Without a `unit`, a bare number is hours up to 24, then minutes."""
    is_minutes = text.strip().isdecimal() and int(text) > DAY // HOUR
    if seconds := read_duration(text, SECONDS_IN[unit or ("min" if is_minutes else "h")]):
        return seconds
    raise Unclear("Give a length of time above 0, such as 8h.")


def read_unit(text: str) -> str:
    """A unit of time."""
    if text not in SECONDS_IN:
        raise Unreadable("Give s, min or h.")
    return text
