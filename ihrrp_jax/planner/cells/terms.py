"""The cells of a contract: its dates, an appointment's time, and a priority."""

import re
from calendar import monthrange
from contextlib import suppress
from datetime import date

from ihrrp_jax.planner.cells.dates import read_date
from ihrrp_jax.planner.cells.hours import read_window
from ihrrp_jax.planner.cells.seasons import month_named
from ihrrp_jax.planner.cells.text import NUMBER, Unreadable, key_of, keys_of, tidy
from ihrrp_jax.planner.clock import MONTHS, YEARS

_NO_DATE = keys_of(
    """none, no, never, open, open ended, ongoing, rolling, indefinite, indefinitely, unlimited,
    permanent, evergreen, no end, no end date, no expiry, until further notice, until cancelled,
    any, any time, unbefristet, offen, laufend, bis auf weiteres, keine, indéterminée, illimité,
    durée indéterminée, en cours, indefinido, indefinida, indeterminato, tempo indeterminato,
    indeterminado, onbepaald, onbepaalde tijd, doorlopend, 無期限, なし, 0, 0000-00-00"""
)
_BEFORE_A_TIME = re.compile(
    r"(?:(?<=\d)t|(?<=日)|[ ,@]+(?:(?:at|from|between|um|ab|à|a las|alle|às|om) )?)"
    r"(?=\d\d?(?:[:.hu時]| ?[ap]\.?m|$| ?-| \D)|\d{4}$"
    r"|noon|midday|[ap]m$|morning|afternoon|evening)"
)
_RANKS = (
    "critical, urgent, emergency, highest, very high, top, kritisch, dringend, sehr hoch, urgente",
    "a, high, hoch, haute, élevée, alta, alto, hoog, 高",
    "b, medium, med, normal, standard, mittel, moyenne, normale, media, medio, gemiddeld, 中",
    "c, low, niedrig, gering, basse, faible, baja, bajo, bassa, baixa, laag, 低",
    "d, lowest, very low, sehr niedrig",
)
_PRIORITIES = {key: float(rank) for rank, words in enumerate(_RANKS) for key in keys_of(words)}


def read_limit(text: str, order: str | None, epoch: date, *, is_last: bool) -> date | None:
    """The first or last date of something. A month stands for that end of it."""
    if key_of(text) in _NO_DATE:
        return None
    text = re.sub(r"[^\W\d_]{3,}", _in_english, re.sub(r"(?<=\d)er\b", "", tidy(text)))
    if match := re.fullmatch(r"([a-z]{3}|\d\d?)[ ./-]+(\d{4})|(\d{4})[/-](\d\d?)", text):
        first = read_date(f"{match[2] or match[3]}-{_month(match[1] or match[4])}-1")
        day = first.replace(day=monthrange(first.year, first.month)[1]) if is_last else first
    else:
        day = read_date(text, order, epoch)
    if day.year <= 1 or day.year in (YEARS[0] - 1, YEARS[0]) or day.year > YEARS[-1]:
        return None  # What databases write for no date.
    if day.year not in YEARS:
        raise Unreadable("Give a date, such as 2025-03-31.")
    return day


def _in_english(word: re.Match[str]) -> str:
    """Beside a month, a weekday could pass for one in another language."""
    month = None if re.match("mon|tue|wed|thu|fri|sat|sun", word[0]) else month_named(word[0])
    return MONTHS[month - 1].lower() if month else word[0]


def _month(text: str) -> int:
    return int(text) if text.isdecimal() else month_named(text) or 0


def split_appointment(text: str, order: str | None, epoch: date) -> tuple[date, str]:
    """An appointment's date, and the text of its time if it has one."""
    if serial := re.fullmatch(r"\d{5}[.,](\d+)", text := tidy(text)):
        return read_date(text, order, epoch), f"0.{serial[1][:12]:0<3}"
    for gap in _BEFORE_A_TIME.finditer(text):
        with suppress(Unreadable):
            if (day := read_date(text[: gap.start()], order, epoch)).year in YEARS:
                return day, text[gap.end() :]
    return read_date(text, order, epoch), ""


def read_appointment_time(text: str) -> int | None:
    """Seconds after midnight; of a window, its start. Midnight is how many programs write none."""
    text = tidy(text)
    zone = re.search(r"(?:(?<=\d)z| ?utc| ?\+\d\d:?\d\d|(?<=:\d\d:\d\d)-\d\d:?\d\d)$", text)
    try:
        seconds = read_window(text[: zone.start()] if zone else text)[0]
    except Unreadable:
        raise Unreadable("Only the date is kept. Give a time such as 14:00 or 2 pm.") from None
    if seconds and zone and not re.search("[1-9]", zone[0]):
        raise Unreadable("Only the date is kept. Give the local time, not UTC.")
    return seconds or None


def read_priority(text: str) -> float:
    """The number in `2`, `P2` or `2 - medium`, or the rank of a word or a letter."""
    if (key := key_of(text)) in _PRIORITIES and "+" not in text:
        return _PRIORITIES[key]
    pattern = rf"(?:p|prio|priority)?[ .]?({NUMBER})(?:st|nd|rd|th|[ .:=-]+\(?[^\W\d]\D*)?"
    if match := re.fullmatch(pattern, tidy(text)):
        return float(match[1].replace(",", "."))
    raise Unreadable("Give a number, where 1 is the last to be late, or high, medium or low.")
