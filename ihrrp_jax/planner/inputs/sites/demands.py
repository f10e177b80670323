"""The columns that say what a site asks for, and the settings that fill their gaps."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.cells.dates import read_date, read_date_ranges
from ihrrp_jax.planner.cells.durations import read_service
from ihrrp_jax.planner.cells.frequency import read_frequency, read_gap
from ihrrp_jax.planner.cells.hours import read_end
from ihrrp_jax.planner.cells.loads import read_amounts
from ihrrp_jax.planner.cells.numbers import decimal_mark, read_late_fee, read_pay
from ihrrp_jax.planner.cells.osm_hours import with_osm_rules
from ihrrp_jax.planner.cells.text import NO_WORDS, Unreadable, read_words
from ihrrp_jax.planner.cells.weekdays import in_any_language, read_patterns
from ihrrp_jax.planner.cells.weekly_hours import WeeklyHours, read_days, read_hours, read_spans
from ihrrp_jax.planner.clock import DAY, MINUTE
from ihrrp_jax.planner.inputs.roles import Role
from ihrrp_jax.planner.inputs.rows import meant_spans
from ihrrp_jax.planner.inputs.sites.calendar_columns import read_further_columns
from ihrrp_jax.planner.inputs.sites.calendars import Calendars
from ihrrp_jax.planner.inputs.sites.contract_columns import (
    contract_of,
    find_one_off_jobs,
    read_appointments,
    read_terms,
)
from ihrrp_jax.planner.inputs.sites.conversions import (
    Values,
    check_unit,
    meanings,
    note_ranges,
    periods_from_days,
    periods_from_patterns,
    set_aside_if_vague,
    settle_periods,
    settle_rates,
    settle_weekly_hours,
)
from ihrrp_jax.planner.inputs.sites.places import Kind
from ihrrp_jax.planner.inputs.sites.synonyms import LOAD_ROLES
from ihrrp_jax.planner.inputs.table import Cells, Column, Reader, Table
from ihrrp_jax.planner.notices import Caveat, Option
from ihrrp_jax.planner.settings import SETTINGS, Settings, Topic

_USUAL_SERVICE = 5 * MINUTE
_DATES = ("order", "epoch")
_ROLES = {  # In the order in which they are read.
    "every": Role("every_days", read_frequency, ("unit",)),
    "service": Role("service_seconds", read_service, ("unit",)),
    "pay": Role("pay", read_pay, ("mark", "unit")),
    "late": Role("late_fee", read_late_fee, ("mark", "unit"), ("none",)),
    "days": Role("days", read_days, ("language",)),
    "hours": Role("hours", read_hours, ("language",)),
    "opens": Role("opens", read_end),
    "closes": Role("closes", read_end),
    "last visit": Role("last_visit", read_date, _DATES, ("never", "none", "unknown", "new", "?")),
    "closed dates": Role(
        "closed_dates", read_date_ranges, _DATES, ("never", "none", "no"), is_lenient=True
    ),
    "pattern": Role("patterns", read_patterns, blanks=("none", "any", "any day")),
    "min gap": Role("min_gap_days", read_gap, ("unit",), ("none",)),
}
_OF_UNLOADING = ("service", "days", "hours", "opens", "closes", "closed dates")
_OPENING = ("days", "hours", "opens", "closes", "closed days", "closed dates")
_DOUBTFUL = ("pattern", "min gap")  # Even under their own names they may be something else.
_FILLERS = {name.replace("_", " "): name for name, s in SETTINGS.items() if s.topic == Topic.CELLS}


def read_demands(
    table: Table, sites: list[int], kinds: Mapping[int, Kind], settings: Settings
) -> dict[int, dict[str, Any]]:
    """By row, the fields of what each site or facility asks for. Rows with a fault are refused."""
    asking = sites + [i for i, kind in kinds.items() if kind == Kind.UNLOAD]
    values, asked = _Demands(table.only(asking), len(sites), settings).read(), {}
    for k, i in enumerate(asking):
        roles = _ROLES if k < len(sites) else _OF_UNLOADING
        asked[i] = {_ROLES[role].field: values[role][k] for role in roles}
        asked[i]["turns"] = values["turns"][k]
        asked[i]["contract"] = contract_of(values, k, is_site=k < len(sites))
    for k, i in enumerate(sites):
        asked[i] |= {
            key.replace(" ", "_"): values[key][k] for key in ("rate", "next visit", "priority")
        }
    # A depot only has a time to load, and its row need hold nothing that makes sense.
    depots = table.only(others := [i for i in kinds if i not in asked])
    for opening in dict.fromkeys(table.columns[role] for role in _OPENING if role in table.columns):
        texts = zip(depots.rows, depots.texts(opening), strict=True)
        names = [table.names[row.line] for row, text in texts if text]
        table.reading.note(Caveat.NOT_FOR_DEPOTS, opening, names=names)
    if column := table.columns.get("service"):
        loading = depots.read(column, partial(read_service, unit=column.unit), depots.texts(column))
        asked |= {i: {"service_seconds": loading.values[k] or 0} for k, i in enumerate(others)}
    return asked


@dataclass(frozen=True)
class _Demands:
    table: Table  # The rows of sites, then those of places to unload.
    num_sites: int
    settings: Settings

    def read(self) -> Values:
        table, values = self.table, {role: self._from_column(role) for role in _ROLES}
        sites = table.only(range(self.num_sites))
        values |= read_appointments(sites, self.settings)
        periods_from_patterns(table, values)
        self._pair_lists(values)
        self._fill(values, "days")  # These hold beside any hours.
        calendars = self._calendars(values)
        values["days"] = calendars.known
        values |= read_terms(sites, self.settings)  # A timetable has had its pick of the columns.
        values["opens"], values["closes"] = ([own[i] for own in calendars.ends] for i in (0, 1))
        for role in (role for role in _FILLERS if role != "days"):
            self._fill(values, role)
        ends = zip(values["opens"], values["closes"], strict=True)
        values["opens"], values["closes"] = meant_spans(table, ends, values["hours"])
        self._settle_service(values, is_timetable=calendars.are_ends_a_stay)
        periods_from_days(sites, values)
        find_one_off_jobs(sites, values)
        settle_periods(sites, values)
        settle_weekly_hours(table, values)
        settle_rates(table, values)
        values["closed dates"] = [own or () for own in values["closed dates"]]
        return values

    def _from_column(self, role: str) -> list[Any]:
        """Each row's value or None, from the best column whose cells bear its header out."""
        table, settings = self.table, self.settings
        for column in table.candidates(role):
            texts = table.texts(column, _ROLES[role].blanks)
            if role not in _OF_UNLOADING:
                texts[self.num_sites :] = [""] * (len(texts) - self.num_sites)
            if role == "every":
                column = column._replace(unit=settings.every_unit or column.unit)
                if settings.every and set_aside_if_vague(table, column, texts):
                    continue
            cells = table.read(column, self._reader(column, texts), texts)
            if table.dismisses(cells, role, is_doubtful=role in _DOUBTFUL):
                continue
            is_lenient = _ROLES[role].is_lenient or (role == "hours" and _is_free_text(cells))
            (table.warn_of_unread if is_lenient else table.refuse_unread)(cells)
            if role == "every" and not column.unit:
                check_unit(cells)
            if role == "service":
                note_ranges(table, cells)
            read_as = meanings(cells, has_calendar_months=settings.months == "calendar")
            table.use(role, column, source=f"{column}{read_as}")
            return cells.values
        return [None] * len(table.rows)

    def _reader(self, column: Column, texts: list[str]) -> Reader:
        read = _ROLES[column.role].reader(self.table, column, texts, self.settings)
        if column.role == "hours":
            is_tag = column.header.lower() in ("opening_hours", "opening_ho")
            return with_osm_rules(read, self.settings.today, is_osm_tag=is_tag)
        if column.role == "every" and column.is_loose:
            return partial(read_frequency, unit=column.unit, may_be_days=False)
        return read

    def _pair_lists(self, values: Values) -> None:
        """`Tue; Sat` beside `14-18; 8-12` gives each day its own hours."""
        if not {"days", "hours"} <= (columns := self.table.columns).keys():
            return
        texts = (self.table.texts(columns[role]) for role in ("days", "hours"))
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
                        values["hours"][i] = in_any_language(read_hours)(rules)

    def _calendars(self, values: Values) -> Calendars:
        """All that the table says of days and hours."""
        periods = [own or self.settings.every for own in values["every"]]
        gaps = [own and own.days for own in periods]
        ends = list(zip(values["opens"], values["closes"], strict=True))
        has_usual_hours = bool(self.settings.opens or self.settings.closes)
        calendars = Calendars(self.table, list(values["days"]), ends, gaps, has_usual_hours)
        for i, (hours, period) in enumerate(zip(values["hours"], periods, strict=True)):
            if isinstance(hours, WeeklyHours):
                # Times in columns of their own go first.
                days = WeeklyHours.on(hours.days, hours.turns)._replace(workday=hours.workday)
                calendars.add(i, days if any(ends[i]) and not hours.rules else hours)
            elif hours is not None:
                ends[i] = ends[i][0] or hours[0], ends[i][1] or hours[1]
            calendars.add(i, period.when if period and i < self.num_sites else None)
        read_further_columns(calendars)
        return calendars

    def _fill(self, values: Values, role: str) -> None:
        """Fill a role's empty cells from its setting, if that is given."""
        name, table = _FILLERS[role], self.table
        if (filler := getattr(self.settings, name)) is None:
            return
        source = argument(name, typed := self.settings.given[name])
        if role == "every" and not re.fullmatch(f"{filler.days} ?(d|days?)?", str(typed)):
            source += f" = {filler}"
        if role == "service":  # Only that is also assumed for a place to unload.
            rows = list(range(len(table.rows)))
        elif role in ("opens", "closes"):  # Hours by weekday are no empty cell.
            weeks = enumerate(values["days"][: self.num_sites])
            rows = [i for i, hours in weeks if not (hours and hours.has_ends)]
        else:
            rows = list(range(self.num_sites))
        if not self._fill_in(values, role, dict.fromkeys(rows, filler), source):
            table.use(role, source=f"no cell is empty, so {Option(name)} is not used", after="; ")

    def _fill_in(self, values: Values, role: str, fillers: Mapping[int, Any], source: str) -> bool:
        """Put each filler into its cell if that is empty, and say whether any was."""
        table, empty = self.table, [i for i in fillers if values[role][i] is None]
        for i in empty:
            values[role][i] = fillers[i]
        if count := sum(table.rows[i].line not in table.faults for i in empty):
            where = f" in {counted(count, 'empty cell')}" * (role in table.reading.used)
            table.use(role, source=source + where, after="; ")
        return bool(count)

    def _settle_service(self, values: Values, *, is_timetable: bool) -> None:
        spans = dict(enumerate(zip(values["opens"], values["closes"], strict=True)))
        lengths = {i: (b - a) % DAY for i, (a, b) in spans.items() if None not in (a, b)}
        if is_timetable:
            stays = {i: length for i, length in lengths.items() if length}
            self._fill_in(values, "service", stays, "from arrival to departure")
        source = f"{_USUAL_SERVICE // MINUTE} min (see {Option('service')})"
        self._fill_in(values, "service", dict.fromkeys(spans, _USUAL_SERVICE), source)
        for i, (opens, closes) in spans.items():
            if opens and opens == closes:  # One moment is when the visit starts.
                values["closes"][i] = (opens + values["service"][i]) % DAY


def _is_free_text(cells: Cells) -> bool:
    """Whether hours are mostly more than a span. Those come from maps, and some always stray."""
    num_rich = len(cells.cures) + sum(isinstance(value, WeeklyHours) for value in cells.values)
    is_mostly_rich = num_rich > sum(map(bool, cells.texts)) / 2
    return is_mostly_rich and not cells.column.is_forced


def fleet_columns(sites: Table) -> Iterator[Cells]:
    """The loads, skills and crews. Whether they are used is not known yet, so no fault counts."""

    def reader(column: Column, texts: list[str]) -> Reader:
        if column.role in LOAD_ROLES:
            mark = decimal_mark(texts) or sites.mark
            return partial(read_amounts, mark=mark, header=column.header)
        return read_words if column.role == "needs" else str

    for role in (*LOAD_ROLES, "needs", "crew", "preferred crew"):
        # Loads may have a column for each kind, as in kg and m3.
        most = None if role in LOAD_ROLES else 1
        for cells in islice(sites.fitting(role, reader, NO_WORDS), most):
            sites.use(role, cells.column, after=", ")
            yield cells
