"""The columns that say what a site asks for, and the options that fill their gaps."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.sites import calendar_cells, opening_hours, quantities, rates
from ihrrp_jax.planner.sites.cells import LONGEST_CELL, Cells, texts_of
from ihrrp_jax.planner.sites.conversions import (
    longest_gap,
    settle_hours,
    settle_rates,
    settle_weekly_hours,
)
from ihrrp_jax.planner.sites.header import Column, Sheet
from ihrrp_jax.planner.sites.positions import columns_argument
from ihrrp_jax.planner.sites.quantities import Unreadable, tidy
from ihrrp_jax.planner.sites.weekly_hours import WeeklyHours, read_hours
from ihrrp_jax.planner.tables.grid import Row

DEFAULT_SERVICE = "5 min"
_READERS: dict[str, Callable[..., Any]] = {
    "every": quantities.read_period,
    "service": quantities.read_duration,
    "pay": rates.read_pay,
    "late": rates.read_late_fee,
    "days": calendar_cells.read_weekdays,
    "hours": read_hours,
    "opens": opening_hours.read_end,
    "closes": opening_hours.read_end,
    "last visit": calendar_cells.read_date,
    "pattern": calendar_cells.read_patterns,
    "min gap": quantities.read_gap,
}
_BLANKS = {
    "last visit": ("never", "none", "unknown", "new", "?"),
    "late": ("none",),
    "pattern": ("none", "any", "any day"),
    "min gap": ("none",),
}
_OF_UNLOADING = ("service", "days", "hours", "opens", "closes")  # The rest are only for sites.
_DOUBTFUL = ("pattern", "min gap")  # Even under their own names they may be something else.
_BARE_NUMBER = re.compile(r"[\d.,]+")


def read_option(name: str, value: object, read: Callable[[str], Any]) -> Any:
    """An option's value, read as a cell would be."""
    try:
        return read(str(value)[:LONGEST_CELL])
    except Unreadable as cure:
        raise InputError(f"{argument(name)} is {quote(value)}. {cure}") from None


def read_fillers(given: Mapping[str, object], date_order: str | None) -> dict[str, Any]:
    """For each role that has an option, its value."""
    readers = _READERS | {"last visit": partial(calendar_cells.read_date, order=date_order)}
    return {
        role: read_option(_option_of(role), value, readers[role])
        for role, value in given.items()
        if value is not None
    }


def _option_of(role: str) -> str:
    return role.replace(" ", "_")


@dataclass(frozen=True, kw_only=True)
class Demands:
    """Reads what the sites of a sheet ask for.

    Attributes:
        rows: The rows of sites, then those of places to unload. A depot asks for nothing.
        num_sites: How many of them are sites.
        options: What the user gave for each role, to fill absent columns and empty cells.
        mark: The decimal mark of the file's positions.
        date_order: "dmy" or "mdy", if the user gave it.
    """

    sheet: Sheet
    rows: list[Row]
    num_sites: int
    options: Mapping[str, object]
    mark: str
    date_order: str | None

    def read(self) -> dict[str, list[Any]]:
        """For each role, each row's value or None. Rows with a fault are refused."""
        fillers = read_fillers(self.options, self.date_order)
        values = {role: self._from_column(role) for role in _READERS}
        places = [self.sheet.grid.place(row) for row in self.rows]
        notices = settle_weekly_hours(values, places)
        self._take_periods_from_patterns(values)
        for end, role in enumerate(("opens", "closes")):
            pairs = zip(values[role], values["hours"], strict=True)
            values[role] = [hours[end] if own is None and hours else own for own, hours in pairs]
        for role, filler in fillers.items():
            self._fill(role, values[role], filler, argument(_option_of(role), self.options[role]))
        if "service" not in fillers:
            seconds = quantities.read_duration(DEFAULT_SERVICE)
            source = f"{DEFAULT_SERVICE} (see {argument('service', ...)})"
            self._fill("service", values["service"], seconds, source)
        self._require_periods(values["every"])
        self._check_gaps(values["every"], values["min gap"])
        notices += settle_hours(values, places) + settle_rates(values, places)
        self.sheet.reading.notices += notices
        return values

    def depot_service(self, row: Row) -> int:
        """The time to load at a depot. Its row need hold nothing that makes sense."""
        if (column := self.sheet.columns.get("service")) is None:
            return 0
        texts = texts_of(column, [row])
        return (
            Cells.read(column, [row], texts, self._reader("service", column, texts)).values[0] or 0
        )

    def _from_column(self, role: str) -> list[Any]:
        for column in self.sheet.candidates(role)[:8]:
            texts = texts_of(column, self.rows, _BLANKS.get(role, ()))
            if role not in _OF_UNLOADING:
                texts[self.num_sites :] = [""] * (len(texts) - self.num_sites)
            if role == "every" and self.options.get(role) is not None and _is_vague(column, texts):
                self.sheet.remarks[column.number] = (
                    f"{argument('every', ...)} is used; if these are days between visits, give "
                    f"{columns_argument(every=column)}"
                )
                continue
            cells = Cells.read(column, self.rows, texts, self._reader(role, column, texts))
            if cells.is_something_else(is_doubtful=role in _DOUBTFUL):
                cells.dismiss(self.sheet, role)
                continue
            if role == "hours" and _is_free_text(cells):
                self._notice_unread_hours(cells)
            else:
                cells.refuse(self.sheet)
            source = f"{column}{_meanings(role, column, texts, cells.values)}"
            self.sheet.use(role, source, column)
            return cells.values
        return [None] * len(self.rows)

    def _notice_unread_hours(self, cells: Cells) -> None:
        if cells.cures:
            i = min(cells.cures)
            self.sheet.reading.notices.append(
                f"Hours that cannot be read ({len(cells.cures):,}) are taken as any time, as "
                f"{quote(cells.texts[i])} on {self.sheet.grid.place(self.rows[i])}. "
                f"{cells.cures[i]}"
            )

    def _take_periods_from_patterns(self, values: dict[str, list[Any]]) -> None:
        pairs = enumerate(zip(values["every"], values["pattern"], strict=True))
        if lacking := [i for i, (period, patterns) in pairs if patterns and period is None]:
            for i in lacking:
                values["every"][i] = max(map(longest_gap, values["pattern"][i]))
            own = self.sheet.reading.used.get("every")
            source = f"{own}; else the pattern" if own else "the longest gap in each pattern"
            self.sheet.use("every", source)

    def _check_gaps(self, periods: list[int | None], least_gaps: list[int | None]) -> None:
        for row, period, least in zip(self.rows, periods, least_gaps, strict=True):
            if period and least and least > period:
                fault = f"Its min gap of {least} days is longer than its period of {period}."
                self.sheet.refuse(row, f"{fault} Shorten the one or lengthen the other.")

    def _reader(self, role: str, column: Column, cells: list[str]) -> Callable[[str], Any]:
        options: dict[str, Any] = {}
        if role in ("every", "min gap") and column.unit:
            options = {"unit": column.unit}
        elif role == "service" and column.unit:
            options = {"unit": quantities.SECONDS_IN[column.unit]}
        elif role in ("pay", "late"):
            options = {"mark": quantities.decimal_mark(cells) or self.mark, "unit": column.unit}
        elif role == "last visit":
            options = {"order": self.date_order or calendar_cells.date_order(cells)}
        return partial(_READERS[role], **options)

    def _fill(self, role: str, values: list[Any], filler: Any, source: str) -> None:
        # Only the time of service is also assumed for a place to unload.
        end = len(values) if role == "service" else self.num_sites
        rows = zip(self.rows, values[:end], strict=False)
        count = sum(value is None and row.line not in self.sheet.faults for row, value in rows)
        values[:end] = [filler if value is None else value for value in values[:end]]
        if role == "every" and not re.fullmatch(r"\d+ ?(d|days?)?", str(self.options[role])):
            source += f" = {_days_text(filler)}"
        if role not in self.sheet.reading.used:
            self.sheet.use(role, source)
        elif count:
            self.sheet.reading.used[role] += f"; {source} in {count:,} empty"
            self.sheet.reading.used[role] += " cell" if count == 1 else " cells"
        elif self.options.get(role) is not None:
            option = argument(_option_of(role), ...)
            self.sheet.reading.used[role] += f"; no cell is empty, so {option} is not used"

    def _require_periods(self, periods: list[int | None]) -> None:
        if "every" not in self.sheet.reading.used:
            hints = [entry for entry in self.sheet.ignored() if "'every'" in entry]
            raise InputError(
                "no column says how often to visit. Add a column 'every', name one with "
                f"{argument('columns', {'every': 'HEADER'})}, or give all sites one period, as in "
                f"{argument('every', '2 weeks')}."
                + (f" Ignored: {', '.join(hints)}." if hints else "")
            )
        for row, period in zip(self.rows[: self.num_sites], periods, strict=False):
            if period is None and row.line not in self.sheet.faults:
                every, depot = argument("every", ...), argument("depot", ...)
                cure = f"Fill it in or give {every}; for the depot, {depot}."
                self.sheet.refuse(row, f"It has no period. {cure}")


def _is_free_text(cells: Cells) -> bool:
    """Whether hours are mostly more than a span. Those come from maps, and some always stray."""
    num_rich = len(cells.cures) + sum(isinstance(value, WeeklyHours) for value in cells.values)
    is_mostly_rich = num_rich > sum(map(bool, cells.texts)) / 2
    return is_mostly_rich and not cells.column.is_forced


def _is_vague(column: Column, cells: list[str]) -> bool:
    """Whether neither header nor cells show a period: "Visits" may count anything."""
    num_bare = sum(bool(_BARE_NUMBER.fullmatch(cell)) for cell in cells)
    return column.is_loose and not column.unit and num_bare > sum(map(bool, cells)) / 2


def _days_text(days: int) -> str:
    return "every working day" if days == 1 else f"{days} days"


def _meanings(role: str, column: Column, cells: list[str], values: list[Any]) -> str:
    """What was made of the cells that could be read in more than one way."""
    read = {cell: value for cell, value in zip(cells, values, strict=True) if value is not None}
    notes = []
    has_bare_numbers = any(map(_BARE_NUMBER.fullmatch, read))
    if role == "every":
        unit = (column.unit or "days between visits").replace("per ", "visits per ")
        notes = [f"numbers are {unit}"] * has_bare_numbers
        plain = r"\d+|(every )?\d+ ?(d|days?|w|weeks?)|weekly|daily|fortnightly"
        worded = {tidy(cell): v for cell, v in read.items() if not re.fullmatch(plain, tidy(cell))}
        notes += [f"{quote(cell)} = {_days_text(days)}" for cell, days in worded.items()]
    elif role == "service":
        notes = [
            f"numbers are {quantities.UNIT_NAMES[quantities.SECONDS_IN[column.unit or 'min']]}"
        ] * has_bare_numbers
        notes += [f"{quote(c)} = {v / 60:g} min" for c, v in read.items() if ":" in c][:1]
    elif role in ("pay", "late"):
        notes = [
            f"{quote(c)} = {v.amount:g}" for c, v in read.items() if quantities.may_be_thousands(c)
        ]
    elif role == "last visit":
        notes = [f"{quote(c)} = {v}" for c, v in read.items() if not c.startswith(str(v.year))][:1]
    return f" ({'; '.join(notes[:6])})" if notes else ""
