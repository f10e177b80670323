"""Where each site's period comes from if its cell does not settle it, and what it must fit."""

import re
from collections.abc import Sequence
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.cells.frequency import DAILY, Frequency
from ihrrp_jax.planner.cells.numbers import NUMBER
from ihrrp_jax.planner.cells.text import key_of
from ihrrp_jax.planner.clock import WEEK_DAYS, longest_gap
from ihrrp_jax.planner.inputs.columns import Cells, Column
from ihrrp_jax.planner.inputs.sites.calendars import gap_of
from ihrrp_jax.planner.inputs.sites.conversions import Values
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.inputs.unused import role_nearly_named, why_unused
from ihrrp_jax.planner.notices import Caveat, Code, Option
from ihrrp_jax.planner.settings import SETTINGS

_LENGTH_HEADERS = re.compile(r"interval|period|gap|every|cycle|turnus|rhythmus")  # No counts.
# As weeks, months or visits these are usual. Any other number shows that its column is in days.
_UNTELLING_NUMBERS = frozenset((8, 12, 13, 16, 24, 26, 52))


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


def is_vague(column: Column, texts: list[str]) -> bool:
    """Whether neither header nor cells show a period: "Visits" may count anything."""
    num_bare = sum(bool(re.fullmatch(r"[\d.,]+", text)) for text in texts)
    return column.is_loose and not column.unit and num_bare > sum(map(bool, texts)) / 2


def periods_from_patterns(table: Table, values: Values) -> None:
    """A site with a pattern needs no period of its own."""
    found = [own and Frequency(max(map(longest_gap, own))) for own in values["pattern"]]
    _complete(table, values, found, "the longest gap in each pattern")


def settle_periods(sites: Table, values: Values) -> None:
    """Turn "every" into days and a "rate", and refuse each site whose period will not do."""
    periods, known = values["every"], values["days"][: len(sites.rows)]
    if any(own and own.turns for own in known):  # A timetable that names weeks says how often.
        found = [(gap := own and gap_of(own)) and Frequency(gap, DAILY) for own in known]
        _complete(sites, values, found, "each of a site's days and weeks")
    if "every" not in sites.reading.used:
        raise InputError(_no_periods(sites))
    dated: dict[Code, list[str]] = {Caveat.RECURRENCE_DATES: [], Caveat.SEASONS: []}
    for row, own, hours, least in zip(sites.rows, periods, known, values["min gap"], strict=False):
        dated[Caveat.RECURRENCE_DATES] += [sites.name_of(row.line)] * bool(own and own.has_dates)
        dated[Caveat.SEASONS] += [sites.name_of(row.line)] * bool(hours and hours.has_closed_dates)
        if own is None and row.line not in sites.faults:
            cure = f"Fill it in or give {Option('every')}; for the depot, {Option('depot')}."
            sites.refuse(row.line, f"It has no period. {cure}")
        elif own and least and least > own.days:
            fault = f"Its min gap of {least} days is longer than its period of {own.days}."
            sites.refuse(row.line, f"{fault} Shorten the one or lengthen the other.")
    for code, names in dated.items():
        sites.reading.note(code, names=names)
    values["rate"] = [own and own.rate for own in periods]
    values["every"] = [own and own.days for own in periods]


def _complete(table: Table, values: Values, found: Sequence[Any], source: str) -> None:
    if lacking := [i for i, period in enumerate(found) if period and values["every"][i] is None]:
        table.use("every", source, after="; else ")
    for i in lacking:
        values["every"][i] = found[i]


def _no_periods(table: Table) -> str:
    near = [c for c in table.free_columns() if role_nearly_named(table, c) == "every"]
    unused = {c.number: c for c in [*near, *table.candidates("every")]}.values()
    hints = ", ".join(f"{column} ({why_unused(table, column)})" for column in unused)
    return (
        "no column says how often to visit. Add a column 'every', name one with "
        f"{argument('columns', {'every': 'HEADER'})}, or give all sites one period, as in "
        f"{argument('every', '2 weeks')}."
        + f" {argument('every', 'daily')} visits each site on all of its days."
        * bool({"days", "weekdays"} & table.columns.keys())
        + f" Ignored: {hints}." * bool(hints)
    )
