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
from ihrrp_jax.planner.cells.hours import SPAN
from ihrrp_jax.planner.cells.text import NO, YES, Unreadable, key_of, keys_of, tidy, words_in
from ihrrp_jax.planner.cells.weekdays import ENGLISH, in_any_language, plain_days
from ihrrp_jax.planner.cells.weekly_hours import CLOSED, read_days
from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.inputs.sites.synonyms import CREW_WORDS, FORBIDDING, VEHICLE_WORDS
from ihrrp_jax.planner.inputs.table import Column, Table, columns_option
from ihrrp_jax.planner.inputs.vocabulary import Match
from ihrrp_jax.planner.notices import Caveat, some

_DAYS, _HOURS, _DATES, _COUNTS, _TICKS = "days", "hours", "dates", "counts or limits", "yes or no"
_BY_ROLE = {
    **dict.fromkeys(("days", "closed days", "week", "pattern"), _DAYS),
    **dict.fromkeys(("hours", "opens", "closes", "lunch", "from", "to", "shift", "break"), _HOURS),
    **dict.fromkeys(("away", "closed dates", "next visit"), _DATES),
    **dict.fromkeys(("load", "fill", "capacity"), "loads"),
    **dict.fromkeys(("every", "min gap"), "periods"),
    **dict.fromkeys(("needs", "skills"), "skills"),
    **{"crew": "crews", "active": "a status"},
}
_BY_WORD = {
    _DAYS: keys_of("weekday, weekdays, wochentag, wochentage, ruhetag, dow, 曜日"),
    _HOURS: keys_of(
        "hours, window, windows, öffnungszeit, öffnungszeiten, horaire, horaires, horario, orario"
    ),
    _DATES: keys_of(
        """due, deadline, until, expiry, expires, expiration, valid, season, seasonal, months,
        fällig, frist, gültig, saison, échéance, temporada, vencimiento, scadenza, stagione"""
    ),
    "loads": keys_of(
        "load, loads, weight, kg, tonnes, lbs, volume, litres, pallets, demand, gewicht"
    ),
    "crews": keys_of(f"crew, crews, {CREW_WORDS}, {VEHICLE_WORDS}"),
    "skills": keys_of("skill, skills, certification, certificate, qualification, equipment"),
    "periods": keys_of("frequency, interval, recurrence, periodicity"),
    "a status": keys_of("status, active, inactive, paused, suspended, cancelled"),
    _COUNTS: keys_of(
        """people, persons, staff, workers, men, visits, priority, needed, required, personen,
        personnes, personas, anzahl, priorität, priorité, prioridad"""
    ),
}
_LIMITS = keys_of("max, maximum, minimum, limit, limits, radius, least, maximal, máximo, massimo")
# Such a header explains numbers, and the second kind dates too. Neither explains days or hours.
_FIGURES = keys_of("sales, revenue, price, cost, value, travel, elevation, altitude, ele, accuracy")
_RECORDS = keys_of(
    """created, updated, modified, edited, timestamp, phone, telephone, tel, telefon, téléphone,
    teléfono, teléfonos, mobile, fax, email, url, website, photo, zip, postcode, postal, plz"""
)
_LABELS = keys_of(
    """id, no, nr, num, number, numero, nummer, code, código, ref, house, housenumber, hausnummer,
    floor, unit, suite, district, ward, index"""
)
_PLACES = ("name", "lat", "lon", "x", "y", "position")
_ROLES = {_DAYS: "days", _HOURS: "hours", "loads": "load", "crews": "crew"}
_DAY_WORDS = keys_of("day, days, jour, jours, día, días, giorno, giorni")
_WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thur?s?|fri|sat(?:ur)?|sun)(?:days?)?"
_MONTH = (
    r"(?:jan(?:uary?|vier)?|ene(?:ro)?|f[eé][bv](?:ruary?|rier|rero)?|m[aä]r(?:ch|z|zo|s)?"
    r"|a[pbv]r(?:il)?|ma[iy]o?|ju[nl](?:[eiy]|io)?|juin|juil(?:let)?|aug(?:ust)?|ago(?:sto)?|août"
    r"|(?:sep|sept|nov|d[eé][cz]|dic)(?:i?emb(?:er|re))?|o[ck]t(?:[ou]b(?:er|re))?"
    r"|summer|winter|spring|autumn|sommer|été|hiver|verano|invierno)\b"
)
_CLOCK = r"\d\d?(?::\d\d|h\d\d| ?[ap]m\b)"
_DATE = r"\d{4}[-/.年]\d\d?[-/.月]\d\d?|\d\d?[./-]\d\d?[./-](?:\d\d){1,2}\b"
_IN_ANY_CELL = {
    _HOURS: rf"(?<![\w:-]){_CLOCK} ?(?:-|to|bis|à) ?\d|\b(?:before|after|until|by) {_CLOCK}"
    r"|\b(?:mornings?|afternoons?|nights?) only|\bonly (?:in the )?(?:morning|afternoon|at night)",
    _DAYS: rf"(?:{CLOSED}|\b(?:only|not|open|never|except|every)) (?:on )?{_WEEKDAY}\b"
    rf"|\b{_WEEKDAY} (?:only|closed)\b|\b{_WEEKDAY} ?(?:-|to) ?{_WEEKDAY}\b|[月火水木金土日]曜"
    rf"|(?:{CLOSED}) (?:\w+ )?"
    r"(?:\w+di|dimanche|\w+tags?|mittwochs?|\w+es|sábados?|domingos?|\w+dì)\b",
    _DATES: rf"(?:{CLOSED}|\b(?:until|till|from|before|after|only|not|ends?|starts?|due|bis|ab))"
    rf" (?:in |on |im )?(?:{_DATE}|(?:\d\d?\w* )?{_MONTH})|\b{_MONTH} ?(?:only|(?:-|to) ?{_MONTH})"
    r"|\bseasonal|\bterm.time|\bby appointment",
    _COUNTS: r"\b(?:\d|two|three)[ -](?:people|persons?|m[ae]n|technicians)\b",
    "a status": r"\b(?:on hold|paused|suspended|cancell?ed|do not (?:visit|service))\b",
}
_IN_MOST_CELLS = {
    "loads": r"\d[\d.,]* ?(?:kg|t|lbs?|m3|l|litres|pallets?|crates?)",
    _DATES: rf"(?!1899)(?:.*?\b)?(?:{_DATE}).*"
    rf"|(?:\d\d?\w*[ .-]+)?{_MONTH}(?:[\d ,.'/-]|{_MONTH}|to)*"
    r"|(?:19|20)\d\d(?:0\d|1[0-2])[0-3]\d"
    r"|\d\d?[./](?:20\d\d|\d\d?\.? ?- ?\d.*)|20\d\d-\d\d|q[1-4].*",
    _HOURS: rf"{_CLOCK}(?::\d\d)?(?: ?[ap]m|z)?|1899-12-3.*|mornings?|afternoons?|evenings?|[ap]m"
    rf"|.*(?<![a-z]){_WEEKDAY}(?![a-z]).*\d\d?:\d\d.*|mo(?:-..)? \d\d:\d\d.*",
}
_AS_ANY_CELL = {_DATES: rf"(?!1899)(?:{_DATE})(?:[ t]\d\d?:.*)?", _HOURS: r"\d\d?:\d\d(?::00)?"}
_DATE_HEADER = r"dat[eua]|fecha|start|end|debut|fin|begin|contra[ct]|vertrag"
_DATE_SERIAL = r"[45]\d{4}"  # As a spreadsheet counts the days from 2009 to 2064.
_TIME_HEADER = r"times?$|hour|slot|zeit|heure|creneau|hora|時|^(start|end|debut|fin|arriv|depart)"
_TIME_CELL = rf"{SPAN}|\d\d?(?:[.,]\d\d?|h\d*)?|\d{{3,4}}"
_COUNT = r"[<>≤≥]? ?\d{1,4}(?:[.,]\d\d?)?(?: ?- ?\d{1,4})? ?(?:[%x+]|k?m|mi|h|hrs?|mins?|stops?)?"
_NEAR_MISS = 0.78
_FEWEST_DAYS, _FEWEST_IDS, _SAMPLE = 3, 10, 12


def account_for_unused(table: Table) -> None:
    """List the columns without a role, with a caveat for each kind of rule that they may hold."""
    by_kind: dict[str, list[Column]] = {}
    of_days = _named_after_days(table.free_columns())
    for column in table.free_columns(None):
        if column.header or any(table.cells(column)):
            remark = why_unused(table, column)
            table.reading.ignored.append(f"{column} ({remark})" if remark else str(column))
        texts = [] if column.number in table.harmless else list(filter(None, table.texts(column)))
        if texts and (kind := _kind_of_rule(table, column, texts) or _DAYS * (column in of_days)):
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
    key, unwanted = key_of(column.header), (*table.columns, *_PLACES[1:], "kind")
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
    if kind := next((_BY_ROLE[role] for role in sorted(roles) if role in _BY_ROLE), None):
        return kind
    if not _LIMITS.isdisjoint(words):
        return _COUNTS
    is_record = not _RECORDS.isdisjoint(words)
    is_fact = is_record or not _FIGURES.isdisjoint(words)
    named = () if is_fact else (k for k, own in _BY_WORD.items() if not own.isdisjoint(words))
    explained = (_COUNTS, _TICKS, "loads") * is_fact + (_DATES,) * is_record
    kinds = _kinds_of_cells(table, words, roles, cells, named)
    return next((kind for kind in kinds if kind not in explained), None)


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
    yield from (kind for kind, pattern in _IN_ANY_CELL.items() if re.search(pattern, whole))
    yield from named
    yield from (kind for kind, pattern in _IN_MOST_CELLS.items() if mostly(pattern))
    yield from (kind for kind, own in _AS_ANY_CELL.items() if re.search(f"(?m)^{own}$", whole))
    is_place = not roles.isdisjoint(_PLACES)
    is_label = is_place or (not _LABELS.isdisjoint(words) and "of" not in words)
    if re.search(_TIME_HEADER, key) and mostly(_TIME_CELL):
        yield _HOURS
    if re.search(_DATE_HEADER, key) and not is_label and mostly(_DATE_SERIAL):
        yield _DATES
    has_day_word = any(b in _DAY_WORDS and a not in ("a", "per") for a, b in pairwise(["", *words]))
    if (
        (has_day_word and not roles)
        or any(re.fullmatch(_WEEKDAY, word) for word in words)
        or re.fullmatch(r"(week|wk|woche|semaine|semana)[1-6a-d]", key)
        or (key.endswith("day") and mostly(r"(m|tu?|w|th|r|f|sa?|su|[ ,/-])+"))
        # Beside a column of days, a route's name such as "Monday 1" only repeats it.
        or (not roles and "days" not in table.columns and mostly(rf".*\b{_WEEKDAY}(?<=day).*"))
        or _mostly_read(texts, _days_reader(texts, is_place=is_place))
    ):
        yield _DAYS
    if set(texts) <= YES | NO or any(len(text) > 1 and text in YES for text in texts):
        yield _TICKS
    if _mostly_read(texts, read_period):
        yield "periods"
    if mostly(_COUNT) and not is_label and not _are_numbers_of_rows(cells):
        yield _COUNTS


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
