"""Numbers and lengths of time, as people type them.

Each reader raises `Unreadable` with the cure; its caller knows the place.
"""

import math
import re
import unicodedata
from collections.abc import Iterable

from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE

_MAX_MONEY = 1e12
_FLOAT_NOISE = 1e-6
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—−~〜"), "-")
_CURRENCY = r"(?:[a-z]{0,2}[$€£¥₹₩₽₺₪円元원]|eur|euros?|usd|gbp|chf|[a-z]{2}[kdnyl]|kr\.?|kč|zł|ft)"
NUMBER = r"\d{1,9}(?:[.,]\d{1,18})?|[.,]\d{1,18}"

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


class Unreadable(Exception):
    """A cell or flag makes no sense in its role. The message is the cure."""


class Unclear(Unreadable):
    """A cell that is of its role beyond doubt, but cannot be used as it stands."""


def tidy(text: str) -> str:
    """Text in lower case, with plain digits, dashes and single spaces."""
    if not text.isascii() or "~" in text:
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    return " ".join(text.lower().split())


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that some of these numbers show to be the decimal one."""
    found = (re.search(r"\d([.,])(?:\d{1,2}|\d{4,})(?![\d.,])", text) for text in texts)
    marks = [match[1] for match in found if match]
    return max(".,", key=marks.count) if marks else None


def may_be_thousands(text: str) -> bool:
    """Whether a number such as 1,200 can be read in two ways."""
    return bool(re.fullmatch(r"\D*[1-9]\d{0,2}[.,]\d{3}\D*", text))


def read_number(text: str, mark: str = ".") -> float:
    """A number with either decimal mark. `mark` decides only what 1,200 and 1.200 mean."""
    digits = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", tidy(text).removeprefix("'"))
    for group, point in (",.", ".,"):
        is_grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{point}]\d+)?", digits)
        if is_grouped and not (group == mark and may_be_thousands(digits)):
            digits = digits.replace(group, "")
            break
    if not re.fullmatch(r"[+-]?(\d{1,30}([.,]\d{0,60})?|[.,]\d{1,60})(e[+-]?\d{1,2})?", digits):
        raise Unreadable("Give a number.")
    return float(digits.replace(",", "."))


def read_money(text: str, mark: str = ".") -> float:
    """An amount, with or without a currency."""
    bare = re.sub(r"[.,]--?$", "", tidy(text))
    amount = read_number(re.sub(rf"^{_CURRENCY} ?| ?{_CURRENCY}$", "", bare), mark)
    if not 0 <= amount <= _MAX_MONEY:
        raise Unreadable(f"Give an amount from 0 to {_MAX_MONEY:g}, with no minus sign.")
    return amount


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
    return math.ceil(seconds - _FLOAT_NOISE)


def read_shift(text: str) -> int:
    """The seconds in a shift. A bare number is hours up to 24, and minutes from there on."""
    is_minutes = text.strip().isdecimal() and int(text) > DAY // HOUR
    return read_duration(text, MINUTE if is_minutes else HOUR)
