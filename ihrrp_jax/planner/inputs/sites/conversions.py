"""Cells whose meaning depends on others of their row, and the periods that follow from them."""

import re
from collections.abc import Sequence
from itertools import compress
from typing import Any, TypeAlias

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.cells.durations import SECONDS_IN, UNIT_NAMES, is_range
from ihrrp_jax.planner.cells.frequency import DAILY, MONTHLY, Frequency
from ihrrp_jax.planner.cells.numbers import may_be_thousands
from ihrrp_jax.planner.cells.text import NUMBER, key_of, tidy
from ihrrp_jax.planner.cells.weekly_hours import WeeklyHours
from ihrrp_jax.planner.clock import DAY, WEEK_DAYS, longest_gap, span_text
from ihrrp_jax.planner.inputs.table import Cells, Column, Table, columns_option
from ihrrp_jax.planner.inputs.unused import role_nearly_named, why_unused
from ihrrp_jax.planner.notices import Caveat, Note, Option
from ihrrp_jax.planner.settings import SETTINGS

Values: TypeAlias = dict[str, list[Any]]  # For each role, each row's value or None.
_LENGTH_HEADERS = re.compile(r"interval|period|gap|every|cycle|turnus|rhythmus")  # No counts.
# As weeks, months or visits these are usual. Any other number shows that its column is in days.
_UNTELLING_NUMBERS = frozenset((8, 12, 13, 16, 24, 26, 52))


def settle_weekly_hours(table: Table, values: Values) -> None:
    """Turn what "days" knows of each row's week into "days", "hours", "turns" and the like."""
    guessed, overnight, known = {}, {}, values["days"]
    for role in ("days", "hours", "turns", "workday", "dated hours"):
        values[role] = [None] * len(known)
    for i, (row, hours) in enumerate(zip(table.rows, known, strict=True)):
        if hours is None:
            continue
        values["turns"][i] = hours.turns if hours.turns and hours.turns.length > 1 else None
        values["workday"][i] = hours.workday
        if not hours.has_times and not hours.rules:
            values["days"][i] = hours.days
            continue
        opens, closes = values["opens"][i], values["closes"][i]
        if opens is not None or closes is not None:
            span = opens or 0, (closes or DAY) + DAY * (0 < (closes or 0) <= (opens or 0))
            hours = hours.within(WeeklyHours(((span,),) * WEEK_DAYS))
        values["hours"][i], values["opens"][i], values["closes"][i] = hours.spans, None, None
        values["dated hours"][i] = (hours.rules, hours.limits) if hours.rules else None
        if hours.is_repaired and hours.days:
            guessed[row.line] = ", ".join(map(span_text, hours.spans[hours.days[0]]))
        elif nights := [span for own in hours.spans for span in own if span[1] > DAY]:
            overnight[row.line] = span_text(nights[0])
    table.note_cases(Note.AM_OR_PM, guessed)
    table.note_cases(Note.OVERNIGHT, overnight)


def settle_rates(table: Table, values: Values) -> None:
    """Turn each row's pay into that of a visit, and its fee into that of a day."""
    pairs = zip(values["every"], values["rate"], strict=True)
    mean_gaps = [rate.days / rate.visits if rate and rate != DAILY else gap for gap, rate in pairs]
    for role, code, lengths in (
        ("pay", Note.PAY_CONVERTED, mean_gaps),
        ("late", Note.FEE_CONVERTED, [1] * len(mean_gaps)),
    ):
        converted = {}
        for i, (rate, days) in enumerate(zip(values[role], lengths, strict=True)):
            values[role][i] = amount = rate.over(days) if rate and days else None
            if amount is not None and rate.days:
                converted[table.rows[i].line] = f"{rate.amount:g} per {rate.per} = {amount:g}"
        table.note_cases(code, converted)


def meanings(cells: Cells, *, has_calendar_months: bool) -> str:
    """What was made of the cells that could be read in more than one way."""
    pairs, unit = zip(cells.texts, cells.values, strict=True), cells.column.unit
    read, notes = {text: value for text, value in pairs if value is not None}, []
    has_numbers = any(re.fullmatch(NUMBER, text) for text in read)
    match cells.column.role:
        case "every":
            named = re.sub("^per[ -]", "visits per ", unit or "days between visits")
            plain = r"\d+|(every )?\d+ ?(d|days?|w|weeks?)|weekly|daily|fortnightly"
            worded = {t: v for c, v in read.items() if not re.fullmatch(plain, t := tidy(c))}
            notes = [f"numbers are {named}"] * has_numbers
            notes += [
                f"{quote(text)} = {period.by_calendar if has_calendar_months else period}"
                for text, period in worded.items()
            ]
        case "service":
            notes = [f"numbers are {UNIT_NAMES[SECONDS_IN[unit or 'min']]}"] * has_numbers
            notes += [f"{quote(c)} = {v / 60:g} min" for c, v in read.items() if ":" in c][:1]
        case "pay" | "late":
            notes = [f"{quote(c)} = {v.amount:g}" for c, v in read.items() if may_be_thousands(c)]
        case "last visit":
            unclear = [c for c, day in read.items() if not c.startswith(str(day.year))]
            notes = [f"{quote(c)} = {read[c]}" for c in unclear[:1]]
    return f" ({'; '.join(notes[:6])})" if notes else ""


def check_unit(cells: Cells) -> None:
    """Ask what a column's bare numbers are, if they could as well be weeks, months or counts."""
    key, bare = key_of(cells.column.header), (t for t in cells.texts if re.fullmatch(NUMBER, t))
    numbers = {float(text.replace(",", ".")) for text in bare} - {0}
    if not numbers or key in ("every", "maxgap"):
        return
    has_week = WEEK_DAYS in numbers and (
        _LENGTH_HEADERS.search(key) or max(numbers) > WEEK_DAYS or min(numbers) == WEEK_DAYS
    )
    if not has_week and all(n <= WEEK_DAYS or n in _UNTELLING_NUMBERS for n in numbers):
        first, *others = SETTINGS["every_unit"].choices
        raise InputError(
            f"{cells.column} holds {', '.join(f'{n:g}' for n in sorted(numbers))}, which could be "
            "days, weeks or months between visits, or a number of visits. Give "
            f"{argument('every_unit', first)}, {', '.join(others[:-1])} or {others[-1]}."
        )


def set_aside_if_vague(table: Table, column: Column, texts: list[str]) -> bool:
    """Whether neither header nor cells show a period: "Visits" may count anything."""
    num_bare = sum(bool(re.fullmatch(r"[\d.,]+", text)) for text in texts)
    if is_vague := column.is_loose and not column.unit and num_bare > sum(map(bool, texts)) / 2:
        table.why_unused[column.number] = (
            f"{Option('every')} is used; if these are days between visits, give "
            f"{columns_option(every=column)} and {Option('every_unit', 'days')}"
        )
    return is_vague


def note_ranges(table: Table, cells: Cells) -> None:
    """Say where a service such as `10-15 min` was taken to be the longer."""
    read = zip(cells.lines, cells.texts, cells.values, strict=True)
    longer = {line: f"{quote(t)} = {v / 60:g} min" for line, t, v in read if v and is_range(t)}
    table.note_cases(Note.LONGER_SERVICE, longer)


def periods_from_patterns(table: Table, values: Values) -> None:
    """A site with a pattern needs no period of its own."""
    found = [own and Frequency(max(map(longest_gap, own))) for own in values["pattern"]]
    _complete(table, values, found, "the longest gap in each pattern")


def periods_from_days(sites: Table, values: Values) -> None:
    """Nor does one whose days are those of a month, or stand in a timetable that names weeks."""
    known = values["days"][: len(sites.rows)]
    _complete(sites, values, [own and own.workday and MONTHLY for own in known], "each month")
    if any(own and own.turns for own in known):
        found = [Frequency(own.longest_gap, DAILY) if own and own.days else None for own in known]
        _complete(sites, values, found, "each of a site's days and weeks")


def settle_periods(sites: Table, values: Values) -> None:
    """Turn "every" into days and a "rate", and refuse each site whose period will not do."""
    periods, known = values["every"], values["days"][: len(sites.rows)]
    if "every" not in sites.reading.used:
        raise InputError(_no_periods(sites))
    for row, own, least in zip(sites.rows, periods, values["min gap"], strict=False):
        if own is None and row.line not in sites.faults:
            cure = f"Fill it in or give {Option('every')}; for the depot, {Option('depot')}."
            sites.refuse(row.line, f"It has no period. {cure}")
        elif own and least and least > own.days:
            fault = f"Its min gap of {least} days is longer than its period of {own.days}."
            sites.refuse(row.line, f"{fault} Shorten the one or lengthen the other.")
    names = [sites.name_of(row.line) for row in sites.rows]
    timed = compress(names, (own and own.has_times for own in periods))
    seasonal = compress(names, (own and own.has_closed_dates for own in known))
    sites.reading.note(Caveat.RECURRENCE_TIMES, names=list(timed))
    sites.reading.note(Caveat.SEASONS, names=list(seasonal))
    values["period"] = periods
    values["rate"] = [own and own.rate for own in periods]
    values["every"] = [own and own.days for own in periods]


def _complete(table: Table, values: Values, found: Sequence[Any], source: str) -> None:
    if lacking := [i for i, period in enumerate(found) if period and values["every"][i] is None]:
        table.use("every", source=source, after="; else ")
    for i in lacking:
        values["every"][i] = found[i]


def unused_periods(table: Table) -> list[Column]:
    """The columns that may have been meant to say how often."""
    near = [c for c in table.free_columns() if role_nearly_named(table, c) == "every"]
    return list({c.number: c for c in [*near, *table.candidates("every")]}.values())


def _no_periods(table: Table) -> str:
    hints = ", ".join(f"{column} ({why_unused(table, column)})" for column in unused_periods(table))
    text = (
        "no column says how often to visit. Add a column 'every', name one with "
        f"{argument('columns', {'every': 'HEADER'})}, or give all sites one period, as in "
        f"{argument('every', '2 weeks')}."
    )
    if {"days", "weekdays"} & table.columns.keys():
        text += f" {argument('every', 'daily')} visits each site on all of its days."
    return f"{text} Ignored: {hints}." if hints else text
