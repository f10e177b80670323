"""A file or a sheet to a table of crews."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.limits import MAX_CREWS
from ihrrp_jax.planner.cells.dates import read_date_ranges
from ihrrp_jax.planner.cells.durations import read_shift
from ihrrp_jax.planner.cells.hours import BreakRule, read_break, read_end, read_shift_or_span
from ihrrp_jax.planner.cells.limits import NO_LIMIT, read_distance, read_driving, read_stops
from ihrrp_jax.planner.cells.loads import Amount, read_capacity
from ihrrp_jax.planner.cells.numbers import read_hourly_cost, read_money
from ihrrp_jax.planner.cells.text import NO_WORDS, read_words, read_yes_or_no
from ihrrp_jax.planner.cells.weekdays import plain_days
from ihrrp_jax.planner.clock import DateRange
from ihrrp_jax.planner.formats.opening import Source
from ihrrp_jax.planner.inputs.crews.header import NO_FLEET, find_crews
from ihrrp_jax.planner.inputs.reading import Reading
from ihrrp_jax.planner.inputs.roles import Role
from ihrrp_jax.planner.inputs.rows import (
    check_rows,
    check_widths,
    drop_asides,
    meant_spans,
    name_rows,
)
from ihrrp_jax.planner.inputs.table import Column, Table
from ihrrp_jax.planner.inputs.unused import account_for_unused
from ihrrp_jax.planner.inputs.vocabulary import Match
from ihrrp_jax.planner.settings import Settings

_ROLES = {
    "start": Role("start", str),
    "end": Role("end", str),
    "days": Role("days", plain_days, ("language",)),
    "from": Role("earliest", read_end),
    "to": Role("latest", read_end),
    "shift": Role("shift_seconds", read_shift_or_span, ("unit",)),
    "capacity": Role("capacity", read_capacity, ("mark", "header")),
    "skills": Role("skills", read_words, blanks=NO_WORDS),
    "break": Role("rest", read_break, ("unit",)),
    "cost per hour": Role("hourly_cost", read_hourly_cost, ("mark",)),
    "cost per route": Role("route_cost", read_money, ("mark",)),
    "overtime after": Role("regular_seconds", read_shift, ("unit",)),
    "overtime per hour": Role("overtime_cost", read_hourly_cost, ("mark",)),
    "max stops": Role("max_stops", read_stops, blanks=NO_LIMIT),
    "max driving": Role("max_driving_seconds", read_driving, ("unit",), NO_LIMIT),
    "max km": Role("max_metres", read_distance, ("mark", "unit"), NO_LIMIT),
    "returns empty": Role("returns_empty", read_yes_or_no),
    "away": Role(
        "away", read_date_ranges, ("order", "epoch"), ("none", "no", "never"), is_lenient=True
    ),
}


@dataclass(frozen=True, kw_only=True)
class CrewRow:
    """What is said of one crew. None is an empty cell, which the settings fill."""

    name: str
    line: int = 0
    start: str | None = None  # A row's name or a position, as typed.
    end: str | None = None
    days: tuple[int, ...] | None = None
    earliest: int | None = None  # When it may leave, in seconds after midnight.
    latest: int | None = None
    shift_seconds: int | None = None
    capacity: tuple[Amount, ...] | None = None
    skills: tuple[str, ...] | None = None
    rest: BreakRule | None = None  # One of no length stands for none.
    hourly_cost: float | None = None
    route_cost: float | None = None
    regular_seconds: int | None = None  # The duty after which overtime begins.
    overtime_cost: float | None = None  # Of an hour, in all.
    max_stops: int | None = None  # This and the next two are for each route.
    max_driving_seconds: int | None = None
    max_metres: int | None = None
    returns_empty: bool | None = None
    away: tuple[DateRange, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class CrewTable:
    """The crews in the file's order, how it was read, and each role's column."""

    crews: Sequence[CrewRow]
    reading: Reading
    columns: Mapping[str, Column]

    @property
    def bases(self) -> list[str]:
        """Every start and end, as typed."""
        ends = (base for crew in self.crews for base in (crew.start, crew.end))
        return list(dict.fromkeys(filter(None, ends)))


def read_crews(settings: Settings, sites: Source) -> CrewTable | None:
    """The crew table that `fleet` gives, or else one beside the sites in their workbook."""
    if (table := find_crews(settings, sites)) is None:
        return None
    try:
        crews = _read_rows(table, settings)
    except InputError as fault:
        option, is_guessed = argument("fleet", NO_FLEET), settings.fleet is None
        cure = f" If this sheet is not the crews, give {option}." if is_guessed else ""
        raise InputError(f"{table.reading.where}: {fault}{cure}") from None
    account_for_unused(table)
    return CrewTable(crews=tuple(crews), reading=table.reading, columns=table.columns)


def _read_rows(table: Table, settings: Settings) -> list[CrewRow]:
    check_rows(table)
    drop_asides(table, range(len(table.rows)), lambda row: row.cells == table.header.cells)
    if not 0 < len(table.rows) <= MAX_CREWS:
        raise InputError(f"has {len(table.rows):,} crews. Give 1 to {MAX_CREWS:,}, a row for each.")
    check_widths(table)
    names = _read_names(table)
    _tell_times_from_places(table)
    # Files with semicolons come from countries that write 1.200 for twelve hundred.
    table.mark = "," if table.grid.separator == ";" else "."
    values = {role: _from_columns(table, role, settings) for role in _ROLES}
    _settle_starts(table, values)
    _settle_hours(table, values)
    crews = []
    for i, (name, row) in enumerate(zip(names, table.rows, strict=True)):
        fields = {role.field: values[key][i] for key, role in _ROLES.items()}
        crews.append(crew := CrewRow(name=name, line=row.line, **fields))
        if crew.line not in table.faults and (fault := _overtime_fault(crew)):
            table.refuse(crew.line, fault)
    table.reading.report_faults(table.faults, table.names)
    return crews


def _filled(table: Table, role: str) -> list[Column]:
    return [column for column in table.candidates(role) if any(table.cells(column))]


def _read_names(table: Table) -> list[str]:
    columns = _filled(table, "name")
    # "Van" beside "Driver": the one that tells the rows apart, and else the first.
    columns.sort(key=lambda c: (c.match != Match.OWN_NAME, -len(set(table.cells(c)) - {""})))
    if not columns and not table.words.meanings_of(table.header.cell(0)):
        columns = [table.column(0)]
    if not columns:
        table.use("name", source="none found, so crews are numbered")
        return name_rows(table, [f"Crew {i + 1}" for i in range(len(table.rows))])
    table.use("name", columns[0])
    for name, row in zip(names := table.cells(columns[0]), table.rows, strict=True):
        if not name:
            cure = "Give the crew a name, or delete the row."
            table.refuse(row.line, f"{columns[0]} is empty. {cure}")
        elif len(table.header.cells) > 2 and sum(map(bool, row.cells)) == 1 and len(name) > 40:
            table.refuse(row.line, "It looks like a note. Delete it, or begin it with '# '.")
    return name_rows(table, [name or f"Crew {i + 1}" for i, name in enumerate(names)])


def _tell_times_from_places(table: Table) -> None:
    """Headers such as "Start" and "From" may stand for times or places, so their cells decide."""
    for place, time in (("start", "from"), ("end", "to")):
        places, times = _filled(table, place), _filled(table, time)
        for column in places if not times else ():
            # A bare number may be the name of a row.
            texts = [text * (not text.isdecimal()) for text in table.texts(column)]
            if any(table.read(column, read_end, texts).values):
                table.forced[time] = column.number
        for column in times if not places else ():
            if not any(char.isdigit() for text in table.cells(column) for char in text[:1]):
                table.forced[place] = column.number


def _from_columns(table: Table, role: str, settings: Settings) -> list[Any]:
    """Each row's value. Only a capacity may have several columns, as in kg and m3."""
    values: list[Any] = [None] * len(table.rows)
    how = _ROLES[role]
    for column in table.candidates(role):
        texts = table.texts(column, how.blanks)
        cells = table.read(column, how.reader(table, column, texts, settings), texts)
        if column.is_loose and table.dismisses(cells, role):
            continue
        if role not in table.columns:
            values = cells.values
        elif _measures(cells.values).isdisjoint({None, *_measures(values)}) and any(texts):
            pairs = zip(values, cells.values, strict=True)
            values = [(a or ()) + (b or ()) or None for a, b in pairs]
        else:
            continue
        (table.warn_of_unread if how.is_lenient else table.refuse_unread)(cells)
        table.use(role, column, after=", ")
        if role != "capacity" or None in _measures(values):
            break
    return values


def _measures(capacities: list[Any]) -> set[str | None]:
    return {amount.measure for amounts in capacities for amount in amounts or ()}


def _settle_starts(table: Table, values: dict[str, list[Any]]) -> None:
    """Take an empty start from columns of latitude and longitude."""
    columns = [column for role in ("lat", "lon") for column in table.candidates(role)[:1]]
    if len(columns) == 2:
        pairs = zip(*(table.texts(column) for column in columns), strict=True)
        values["start"] = [
            start or ("; ".join(pair) if any(pair) else None)
            for start, pair in zip(values["start"], pairs, strict=True)
        ]
        table.use("start", *columns, after=", or else ")


def _settle_hours(table: Table, values: dict[str, list[Any]]) -> None:
    spans = [shift if isinstance(shift, tuple) else (None, None) for shift in values["shift"]]
    values["shift"] = [None if isinstance(own, tuple) else own for own in values["shift"]]
    given = zip(values["from"], values["to"], spans, strict=True)
    ends = [(first or span[0], last or span[1]) for first, last, span in given]
    values["from"], values["to"] = meant_spans(table, ends, spans)


def _overtime_fault(crew: CrewRow) -> str | None:
    if (crew.regular_seconds is None) != (crew.overtime_cost is None):
        return "'overtime after' and 'overtime per hour' go together. Give both or neither."
    if crew.overtime_cost is not None and crew.overtime_cost < (crew.hourly_cost or 0):
        return "Its overtime costs less than its other hours. Give the whole cost of such an hour."
    return None
