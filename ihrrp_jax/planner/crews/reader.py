"""A file or a sheet to a table of crews."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import PathLike, located
from ihrrp_jax.model.limits import MAX_CREWS
from ihrrp_jax.planner.crews import cells as crew_cells
from ihrrp_jax.planner.crews.finding import NO_FLEET, find_crew_sheet
from ihrrp_jax.planner.crews.table import CrewRow, CrewTable
from ihrrp_jax.planner.sites import asides
from ihrrp_jax.planner.sites.cells import Cells, texts_of
from ihrrp_jax.planner.sites.conversions import settle_hours
from ihrrp_jax.planner.sites.date_ranges import order_in, read_date_ranges
from ihrrp_jax.planner.sites.faults import report_faults
from ihrrp_jax.planner.sites.fleet_columns import NO_WORDS, read_words
from ihrrp_jax.planner.sites.header import Column, Sheet, check_widths
from ihrrp_jax.planner.sites.loads import measure_of
from ihrrp_jax.planner.sites.naming import unique_names
from ihrrp_jax.planner.sites.opening_hours import read_end
from ihrrp_jax.planner.sites.quantities import SECONDS_IN, decimal_mark, read_money
from ihrrp_jax.planner.sites.table import SkippedRow
from ihrrp_jax.planner.sites.unused import caveats_on_unused
from ihrrp_jax.planner.sites.vocabulary import Match
from ihrrp_jax.planner.sites.weekdays import in_any_language, plain_days

_FIELDS = {
    "start": "start",
    "end": "end",
    "days": "days",
    "from": "earliest",
    "to": "latest",
    "shift": "shift_seconds",
    "capacity": "capacity",
    "skills": "skills",
    "break": "rest",
    "cost per hour": "hourly_cost",
    "cost per route": "route_cost",
    "overtime after": "regular_seconds",
    "overtime per hour": "overtime_cost",
    "returns empty": "returns_empty",
}
_MOST_COLUMNS = 8


def read_crews(
    fleet: PathLike | None,
    sites: PathLike,
    *,
    encoding: str | None = None,
    date_order: str | None = None,
) -> CrewTable | None:
    """The crew table that `fleet` names, or else one beside the sites in their workbook."""
    if (sheet := find_crew_sheet(fleet, sites, encoding=encoding)) is None:
        return None
    reading = sheet.reading
    with located(f"{reading.where}: "):
        try:
            crews = _read_rows(sheet, date_order)
        except InputError as fault:
            if fleet is not None:
                raise
            cure = f"If this sheet is not the crews, give {argument('fleet', NO_FLEET)}."
            raise InputError(f"{fault} {cure}") from None
    reading.ignored = sheet.ignored()
    reading.caveats += caveats_on_unused(sheet, has_options=False)
    headers = {role: str(column) for role, column in sheet.columns.items()}
    return CrewTable(crews=tuple(crews), reading=reading, headers=headers)


def _read_rows(sheet: Sheet, date_order: str | None) -> list[CrewRow]:
    _drop_asides(sheet)
    if not 0 < len(sheet.rows) <= MAX_CREWS:
        raise InputError(f"has {len(sheet.rows):,} crews. Give 1 to {MAX_CREWS:,}, a row for each.")
    check_widths(sheet)
    names = _read_names(sheet)
    _tell_times_from_places(sheet)
    values = {role: _from_columns(sheet, role) for role in _FIELDS}
    _settle_starts(sheet, values)
    _settle_hours(sheet, values)
    away = _read_absences(sheet, names, date_order)
    crews = [
        CrewRow(
            name=name,
            line=row.line,
            away=away[i],
            **{key: values[role][i] for role, key in _FIELDS.items()},
        )
        for i, (name, row) in enumerate(zip(names, sheet.rows, strict=True))
    ]
    for crew, row in zip(crews, sheet.rows, strict=True):
        if row.line not in sheet.faults and (fault := _overtime_fault(crew)):
            sheet.refuse(row, fault)
    bad = [
        SkippedRow(crew.name, sheet.reading.place(crew.line), " ".join(sheet.faults[crew.line]))
        for crew in crews
        if crew.line in sheet.faults
    ]
    report_faults(bad, sheet.reading, can_skip=False)
    return crews


def _drop_asides(sheet: Sheet) -> None:
    firsts = [next(filter(None, row.cells)) for row in sheet.rows]
    found = {
        i
        for i, row in enumerate(sheet.rows)
        if asides.COMMENT.match(firsts[i]) or row.cells == sheet.header.cells
    }
    last = max(set(range(len(firsts))) - found, default=0)
    if asides.TOTAL.fullmatch(firsts[last].casefold()):
        found.add(last)
    asides.drop_rows(sheet, found)


def _read_names(sheet: Sheet) -> list[str]:
    columns = [column for column in sheet.candidates("name") if any(sheet.cells(column))]
    # "Van" beside "Driver": the one that tells the rows apart, and else the first.
    columns.sort(key=lambda c: (c.match != Match.OWN_NAME, -len(set(sheet.cells(c)) - {""})))
    if not columns and not sheet.words.meanings_of(sheet.header.cell(0)):
        columns = [sheet.column(0)]
    if not columns:
        sheet.use("name", "none found, so crews are numbered")
        return [f"Crew {i + 1}" for i in range(len(sheet.rows))]
    sheet.use("name", str(columns[0]), columns[0])
    for name, row in zip(names := sheet.cells(columns[0]), sheet.rows, strict=True):
        if not name:
            sheet.refuse(row, f"{columns[0]} is empty. Give the crew a name, or delete the row.")
        elif len(sheet.header.cells) > 2 and sum(map(bool, row.cells)) == 1 and len(name) > 40:
            sheet.refuse(row, "It looks like a note. Delete it, or begin it with '# '.")
    given = [name or f"Crew {i + 1}" for i, name in enumerate(names)]
    return unique_names(given, sheet.reading)


def _tell_times_from_places(sheet: Sheet) -> None:
    """ "Start" and "From" may each hold times or places, so their cells decide."""
    for place, time in (("start", "from"), ("end", "to")):
        places, times = (
            [c for c in sheet.candidates(r) if any(sheet.cells(c))] for r in (place, time)
        )
        for column in places if not times else ():
            texts = list(filter(None, texts_of(column, sheet.rows)))
            # A bare number may be the name of a row.
            if any(crew_cells.is_time_of_day(text) and not text.isdecimal() for text in texts):
                sheet.forced[time] = column.number
        for column in times if not places else ():
            if not any(char.isdigit() for text in sheet.cells(column) for char in text[:1]):
                sheet.forced[place] = column.number


def _from_columns(sheet: Sheet, role: str) -> list[Any]:
    """Each row's value. Only a capacity may have several columns, as in kg and m3."""
    values: list[Any] = [None] * len(sheet.rows)
    for column in sheet.candidates(role)[:_MOST_COLUMNS]:
        texts = texts_of(column, sheet.rows, NO_WORDS if role == "skills" else ())
        cells = Cells.read(column, sheet.rows, texts, _reader(role, column, texts, sheet))
        if column.is_loose and cells.is_something_else():
            cells.dismiss(sheet, role)
            continue
        if (earlier := sheet.reading.used.get(role)) is None:
            values = cells.values
        elif _measures(cells.values).isdisjoint({None, *_measures(values)}) and any(texts):
            values = [
                (a or ()) + (b or ()) or None for a, b in zip(values, cells.values, strict=True)
            ]
        else:
            continue
        cells.refuse(sheet)
        sheet.use(role, f"{earlier}, {column}" if earlier else str(column), column)
        if role != "capacity" or None in _measures(values):
            break
    return values


def _measures(capacities: list[Any]) -> set[str | None]:
    return {a.unit and measure_of(a.unit)[0] for amounts in capacities for a in amounts or ()}


def _reader(role: str, column: Column, texts: list[str], sheet: Sheet) -> Callable[[str], Any]:
    # Files with semicolons come from countries that write 1.200 for twelve hundred.
    mark = decimal_mark(texts) or ("," if sheet.grid.form.endswith("semicolons") else ".")
    readers: dict[str, Callable[[str], Any]] = {
        "start": str,
        "end": str,
        "days": in_any_language(plain_days, texts * (role == "days")),
        "from": read_end,
        "to": read_end,
        "shift": partial(crew_cells.read_length_or_hours, unit=column.unit),
        "capacity": partial(crew_cells.read_capacity, mark=mark, header=column.header),
        "skills": read_words,
        "break": partial(crew_cells.read_break, unit=SECONDS_IN[column.unit or "min"]),
        "cost per hour": partial(crew_cells.read_hourly_cost, mark=mark),
        "cost per route": partial(read_money, mark=mark),
        "overtime after": partial(crew_cells.read_length, unit=column.unit),
        "overtime per hour": partial(crew_cells.read_hourly_cost, mark=mark),
        "returns empty": crew_cells.read_yes_or_no,
    }
    return readers[role]


def _settle_starts(sheet: Sheet, values: dict[str, list[Any]]) -> None:
    """Take an empty start from columns of latitude and longitude."""
    columns = [column for role in ("lat", "lon") for column in sheet.candidates(role)[:1]]
    if len(columns) == 2:
        pairs = zip(*(texts_of(column, sheet.rows) for column in columns), strict=True)
        values["start"] = [
            start or ("; ".join(pair) if any(pair) else None)
            for start, pair in zip(values["start"], pairs, strict=True)
        ]
        own, both = sheet.reading.used.get("start"), " and ".join(map(str, columns))
        sheet.use("start", f"{own}, or else {both}" if own else both, *columns)


def _settle_hours(sheet: Sheet, values: dict[str, list[Any]]) -> None:
    spans = [shift if isinstance(shift, tuple) else None for shift in values["shift"]]
    values["shift"] = [
        None if span else own for span, own in zip(spans, values["shift"], strict=True)
    ]
    ends: dict[str, list[Any]] = {"hours": spans}
    for end, (role, key) in enumerate((("from", "opens"), ("to", "closes"))):
        ends[key] = [
            own or (span and span[end]) for own, span in zip(values[role], spans, strict=True)
        ]
    sheet.reading.notices += settle_hours(ends, [sheet.grid.place(row) for row in sheet.rows])
    values["from"], values["to"] = ends["opens"], ends["closes"]


def _read_absences(sheet: Sheet, names: list[str], date_order: str | None) -> list[Any]:
    """Each crew's dates away. They are often noted loosely, so a bad cell is only named."""
    for column in sheet.candidates("away")[:1]:
        texts = texts_of(column, sheet.rows, ("none", "no", "never"))
        order = date_order or order_in(texts)
        read = partial(read_date_ranges, order=order, epoch=sheet.grid.epoch)
        cells = Cells.read(column, sheet.rows, texts, read)
        sheet.use("away", str(column), column)
        sheet.reading.caveats += [
            f"{column} is {quote(texts[i])} for {quote(names[i])} and was not used. {cure}"
            for i, cure in cells.cures.items()
        ]
        return cells.values
    return [None] * len(names)


def _overtime_fault(crew: CrewRow) -> str | None:
    if (crew.regular_seconds is None) != (crew.overtime_cost is None):
        return "'overtime after' and 'overtime per hour' go together. Give both or neither."
    if crew.overtime_cost is not None and crew.overtime_cost < (crew.hourly_cost or 0):
        return "Its overtime costs less than its other hours. Give the whole cost of such an hour."
    return None
