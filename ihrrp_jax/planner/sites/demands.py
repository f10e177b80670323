"""The columns that say what a site asks for, and the options that fill their gaps."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.sites import calendar_cells, frequency, opening_hours, quantities, rates
from ihrrp_jax.planner.sites.calendar_columns import read_further_columns
from ihrrp_jax.planner.sites.calendars import Calendars, note_unread
from ihrrp_jax.planner.sites.cells import LONGEST_CELL, Cells, texts_of
from ihrrp_jax.planner.sites.conversions import (
    settle_hours,
    settle_rates,
    settle_weekly_hours,
)
from ihrrp_jax.planner.sites.date_ranges import order_in, read_date_ranges
from ihrrp_jax.planner.sites.frequency import Frequency
from ihrrp_jax.planner.sites.header import Column, Sheet
from ihrrp_jax.planner.sites.meanings import frequency_text, meanings
from ihrrp_jax.planner.sites.osm_hours import with_osm_rules
from ihrrp_jax.planner.sites.periods import Periods, is_vague
from ihrrp_jax.planner.sites.position_columns import columns_argument
from ihrrp_jax.planner.sites.quantities import Unreadable
from ihrrp_jax.planner.sites.weekdays import in_any_language, read_patterns
from ihrrp_jax.planner.sites.weekly_hours import WeeklyHours, read_days, read_hours, read_spans
from ihrrp_jax.planner.tables.grid import Row

DEFAULT_SERVICE = "5 min"
_READERS: dict[str, Callable[..., Any]] = {
    "every": frequency.read_frequency,
    "service": quantities.read_duration,
    "pay": rates.read_pay,
    "late": rates.read_late_fee,
    "days": in_any_language(read_days),
    "hours": in_any_language(read_hours),
    "opens": opening_hours.read_end,
    "closes": opening_hours.read_end,
    "last visit": calendar_cells.read_date,
    "next visit": calendar_cells.read_date,
    "closed dates": read_date_ranges,
    "pattern": read_patterns,
    "min gap": frequency.read_gap,
}
_BLANKS = {
    "closed dates": ("never", "none", "no"),
    "next visit": ("none", "tbc", "tbd", "?"),
    "last visit": ("never", "none", "unknown", "new", "?"),
    "late": ("none",),
    "pattern": ("none", "any", "any day"),
    "min gap": ("none",),
}
_OF_UNLOADING = ("service", "days", "hours", "opens", "closes")  # The rest are only for sites.
_DATED = ("next visit", "closed dates")  # Often noted loosely, so a bad cell is only named.
_DOUBTFUL = ("pattern", "min gap")  # Even under their own names they may be something else.


def read_option(name: str, value: object, read: Callable[[str], Any]) -> Any:
    """An option's value, read as a cell would be."""
    try:
        return read(str(value)[:LONGEST_CELL])
    except Unreadable as cure:
        raise InputError(f"{argument(name)} is {quote(value)}. {cure}") from None


def read_fillers(
    given: Mapping[str, object], date_order: str | None, every_unit: str | None
) -> dict[str, Any]:
    """For each role that has an option, its value."""
    readers: dict[str, Callable[..., Any]] = _READERS | {
        "last visit": partial(calendar_cells.read_date, order=date_order),
        "every": partial(frequency.read_frequency, unit=every_unit or "days"),
    }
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
        every_unit: What bare numbers in the column of periods are, if the user said so.
    """

    sheet: Sheet
    rows: list[Row]
    num_sites: int
    options: Mapping[str, object]
    mark: str
    date_order: str | None
    every_unit: str | None

    def read(self) -> dict[str, list[Any]]:
        """For each role, each row's value or None. Rows with a fault are refused."""
        fillers = read_fillers(self.options, self.date_order, self.every_unit)
        values = {role: self._from_column(role) for role in _READERS}
        self._periods.take_from_patterns(values)
        self._pair_lists(values)
        periods = [own or fillers.get("every") for own in values["every"]]
        if "days" in fillers:  # These hold beside any hours.
            self._fill_all(values, {"days": fillers.pop("days")})
        self._gather_calendars(values, periods)
        self._fill_all(values, fillers)
        if "service" not in fillers:
            seconds = quantities.read_duration(DEFAULT_SERVICE)
            source = f"{DEFAULT_SERVICE} (see {argument('service', ...)})"
            self._fill("service", values["service"], seconds, source)
        values["closed dates"] = [own or () for own in values["closed dates"]]
        known = values["days"]
        self._periods.take_from_weeks(values["every"], known)
        self._periods.require(values["every"])
        self._periods.warn_of_dates(values["every"], known)
        values["rate"] = [own and own.rate for own in values["every"]]
        values["every"] = [own and own.days for own in values["every"]]
        self._periods.check_gaps(values["every"], values["min gap"])
        places = [self.sheet.grid.place(row) for row in self.rows]
        self.sheet.reading.notices += [
            *settle_hours(values, places),
            *settle_weekly_hours(values, known, places),
            *settle_rates(values, places),
        ]
        return values

    @property
    def _periods(self) -> Periods:
        return Periods(self.sheet, self.rows, self.num_sites, self.every_unit)

    def _pair_lists(self, values: dict[str, list[Any]]) -> None:
        """`Tue; Sat` beside `14-18; 8-12` gives each day its own hours."""
        if not {"days", "hours"} <= (columns := self.sheet.columns).keys():
            return
        texts = (texts_of(columns[role], self.rows) for role in ("days", "hours"))
        for i, (days, hours) in enumerate(zip(*texts, strict=True)):
            lists = [re.split("[;,]", text) for text in (days, hours)]
            if len(lists[0]) == len(lists[1]) > 1:
                with suppress(Unreadable):
                    spans = [span for text in lists[1] for span in read_spans([text])[0]]
                    # "9-12, 2-5" is one day with its afternoon.
                    is_one_day = all(map(str.isdecimal, re.split(r"[\s,:.-]+", hours)))
                    is_out_of_order = any(b[0] < a[1] for a, b in pairwise(spans))
                    if (";" in days and ";" in hours) or (is_out_of_order and not is_one_day):
                        rules = "; ".join(map(" ".join, zip(*lists, strict=True)))
                        values["hours"][i] = _READERS["hours"](rules)

    def _fill_all(self, values: dict[str, list[Any]], fillers: Mapping[str, Any]) -> None:
        for role, filler in fillers.items():
            own = list(values[role])
            self._fill(role, values[role], filler, argument(_option_of(role), self.options[role]))
            for i, hours in enumerate(values["days"] if role in ("opens", "closes") else ()):
                if hours and hours.has_ends:  # Its hours by weekday are no empty cell.
                    values[role][i] = own[i]

    def _gather_calendars(
        self, values: dict[str, list[Any]], periods: list[Frequency | None]
    ) -> None:
        """Gather all that the table says of days and hours into "days", "opens" and "closes"."""
        gaps = [own and own.days for own in periods]
        ends = list(zip(values["opens"], values["closes"], strict=True))
        has_usual_hours = any(self.options.get(role) for role in ("opens", "closes"))
        calendars = Calendars(
            self.sheet, self.rows, list(values["days"]), ends, gaps, has_usual_hours
        )
        for i, (hours, period) in enumerate(zip(values["hours"], periods, strict=True)):
            if isinstance(hours, WeeklyHours):
                # Times in columns of their own go first.
                calendars.add(i, WeeklyHours.on(hours.days, hours.turns) if any(ends[i]) else hours)
            elif hours is not None:
                ends[i] = ends[i][0] or hours[0], ends[i][1] or hours[1]
            calendars.add(i, period.when if period and i < self.num_sites else None)
        read_further_columns(calendars)
        values["days"] = calendars.known
        values["opens"], values["closes"] = ([own[i] for own in calendars.ends] for i in (0, 1))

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
            if role == "closed dates" and not column.is_loose and any(texts[self.num_sites :]):
                self.sheet.reading.caveats.append(f"{column} is not kept for places to unload.")
            if role not in _OF_UNLOADING:
                texts[self.num_sites :] = [""] * (len(texts) - self.num_sites)
            has_filler = self.options.get(role) is not None and self.every_unit is None
            if role == "every" and has_filler and is_vague(column, texts):
                self.sheet.remarks[column.number] = (
                    f"{argument('every', ...)} is used; if these are days between visits, give "
                    f"{columns_argument(every=column)} and {argument('every_unit', 'days')}"
                )
                continue
            cells = Cells.read(column, self.rows, texts, self._reader(role, column, texts))
            if cells.is_something_else(is_doubtful=role in _DOUBTFUL):
                cells.dismiss(self.sheet, role)
                continue
            if role in _DATED or (role == "hours" and _is_free_text(cells)):
                note_unread(self.sheet, cells)
            else:
                cells.refuse(self.sheet)
            unit = self._periods.unit_of(column, cells) if role == "every" else column.unit
            self.sheet.use(role, f"{column}{meanings(role, unit, texts, cells.values)}", column)
            return cells.values
        return [None] * len(self.rows)

    def _reader(self, role: str, column: Column, cells: list[str]) -> Callable[[str], Any]:
        options: dict[str, Any] = {}
        if role == "days":
            return in_any_language(read_days, cells)
        if role == "hours":
            is_osm_tag = column.header.lower() in ("opening_hours", "opening_ho")
            return with_osm_rules(in_any_language(read_hours, cells), is_osm_tag=is_osm_tag)
        if role == "every":
            unit = self.every_unit or column.unit or "days"
            options = {"unit": unit, "may_be_days": not column.is_loose}
        elif role == "min gap" and column.unit:
            options = {"unit": column.unit}
        elif role == "service" and column.unit:
            options = {"unit": quantities.SECONDS_IN[column.unit]}
        elif role in ("pay", "late"):
            options = {"mark": quantities.decimal_mark(cells) or self.mark, "unit": column.unit}
        elif role in ("last visit", *_DATED):
            order = self.date_order or order_in(cells)
            options = {"order": order, "epoch": self.sheet.grid.epoch}
        return partial(_READERS[role], **options)

    def _fill(self, role: str, values: list[Any], filler: Any, source: str) -> None:
        # Only the time of service is also assumed for a place to unload.
        end = len(values) if role == "service" else self.num_sites
        rows = zip(self.rows, values[:end], strict=False)
        count = sum(value is None and row.line not in self.sheet.faults for row, value in rows)
        values[:end] = [filler if value is None else value for value in values[:end]]
        if role == "every" and not re.fullmatch(
            f"{filler.days} ?(d|days?)?", str(self.options[role])
        ):
            source += f" = {frequency_text(filler)}"
        if role not in self.sheet.reading.used:
            self.sheet.use(role, source)
        elif count:
            self.sheet.reading.used[role] += f"; {source} in {count:,} empty"
            self.sheet.reading.used[role] += " cell" if count == 1 else " cells"
        elif self.options.get(role) is not None:
            option = argument(_option_of(role), ...)
            self.sheet.reading.used[role] += f"; no cell is empty, so {option} is not used"


def _is_free_text(cells: Cells) -> bool:
    """Whether hours are mostly more than a span. Those come from maps, and some always stray."""
    num_rich = len(cells.cures) + sum(isinstance(value, WeeklyHours) for value in cells.values)
    is_mostly_rich = num_rich > sum(map(bool, cells.texts)) / 2
    return is_mostly_rich and not cells.column.is_forced
