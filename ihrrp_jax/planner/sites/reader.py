"""A file to a table of sites."""

from collections.abc import Collection, Mapping
from datetime import date, time
from typing import Any

import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import PathLike, located, read_bytes
from ihrrp_jax.model.limits import MAX_NODES
from ihrrp_jax.planner.sites import naming
from ihrrp_jax.planner.sites.asides import without_asides
from ihrrp_jax.planner.sites.demands import Demands, read_fillers
from ihrrp_jax.planner.sites.header import Sheet, find_sheet, role_named
from ihrrp_jax.planner.sites.positions import read_positions
from ihrrp_jax.planner.sites.quantities import decimal_mark
from ihrrp_jax.planner.sites.strays import check_positions
from ihrrp_jax.planner.sites.table import (
    Place,
    Reading,
    SiteRow,
    SiteTable,
    SkippedRow,
    with_suffixes,
)
from ihrrp_jax.planner.sites.words import KILOMETRES_IN, KNOWN_HEADERS
from ihrrp_jax.planner.tables.opening import grids_of

MAX_TABLE_BYTES = 64 * 2**20
_MOST_ROWS_NAMED = 200
_FIELDS = {
    "every": "every_days",
    "service": "service_seconds",
    "pay": "pay",
    "late": "late_fee",
    "days": "days",
    "opens": "opens",
    "closes": "closes",
    "last visit": "last_visit",
}


def read_sites(
    path: PathLike,
    *,
    depot: str | tuple[float, float] | None = None,
    every: str | float | None = None,
    service: str | float | None = None,
    pay: str | float | None = None,
    late: str | float | None = None,
    days: str | None = None,
    opens: str | time | None = None,
    closes: str | time | None = None,
    last_visit: str | date | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    plane_unit: str | None = None,
    skip_bad_rows: bool = False,
    allow_far: bool = False,
) -> SiteTable:
    """Read a CSV, TSV or xlsx table of sites. Its `reading` says how that was done.

    Args:
        path: The file.
        depot: A row's name, or a position. Without it: the row named depot, or else the centre.
        every: The period, such as 7 (days) or "2 weeks". This option and the next seven fill
            absent columns and empty cells, and are written as those cells would be.
        service: How long a visit takes; a number is minutes. The default is 5.
        pay: What a visit pays after a full period.
        late: The fee for each day beyond the period.
        days: The weekdays on which sites take visits, such as "Mon-Wed, Fri".
        opens: When sites open.
        closes: When sites close.
        last_visit: The date of the last visit.
        columns: The header for a role, as in `{"name": "Kunde"}`. An empty one turns a role off.
        sheet: The sheet of a workbook. Without it: the first that has positions.
        encoding: The encoding of a text file, if the guess is wrong.
        date_order: "dmy" or "mdy", for dates such as 03/04/2025.
        plane_unit: "km", "m", "mi" or "ft": positions are x and y on a plane, in this unit.
        skip_bad_rows: Leave out rows that cannot be read, with a notice, and do not stop.
        allow_far: Accept positions that are far from all the others.

    >>> from ihrrp_jax.examples import EXAMPLE_SITES
    >>> read_sites(EXAMPLE_SITES).depot.name
    'Depot'
    """
    given = (every, service, pay, late, days, opens, closes, last_visit)
    options = dict(zip(_FIELDS, given, strict=True))
    check_choice("date_order", date_order, ("dmy", "mdy"))
    check_choice("plane_unit", plane_unit, KILOMETRES_IN)
    read_fillers(options, date_order)  # A bad option is not the file's fault.
    headers = {role_named(role): str(header) for role, header in (columns or {}).items()}
    if depot is not None and not isinstance(depot, str):
        depot = ", ".join(map(str, np.ravel(depot)))
    content, reading = read_bytes(path, limit=MAX_TABLE_BYTES), Reading(path=str(path))
    with located(f"{path}: "):
        clues = [*KNOWN_HEADERS, *headers.values()]
        grids = grids_of(content, clues=clues, encoding=encoding, sheet=sheet)
        table = find_sheet(grids, headers, reading)
        positions = without_asides(table, read_positions(table, plane_unit))
        names = naming.read_names(table)
        depot_row = naming.depot_row(names, depot)
        _check_widths(table)
        check_positions(table, positions, names, depot_row=depot_row, allow_far=allow_far)
        numbers = [i for i in range(len(names)) if i != depot_row]
        rows = [table.rows[i] for i in numbers]
        mark = decimal_mark(table.cells(positions.columns[0])) or "."
        values = Demands(
            sheet=table, rows=rows, options=options, mark=mark, date_order=date_order
        ).read()
        _report_faults(table, names, depot_row, skip_bad_rows=skip_bad_rows)
        points = [(a, b) for a, b in (positions.values * positions.scale).tolist()]
        sites = [
            SiteRow(name=names[i], position=points[i], row=i, **_fields(values, k))
            for k, i in enumerate(numbers)
            if table.rows[i].line not in table.faults
        ]
        if not 0 < len(sites) < MAX_NODES:
            cure = "Split the table by district" if sites else "Add a row for each"
            raise InputError(
                f"has {len(sites):,} sites; a plan takes 1 to {MAX_NODES - 1:,}. {cure}."
            )
        if depot_row is None:
            known = np.array([site.position for site in sites])
            position = naming.depot_position(depot, known, positions, reading, allow_far=allow_far)
            home = Place(name=with_suffixes([*names, naming.DEPOT])[-1], position=position)
        else:
            home = Place(name=names[depot_row], position=points[depot_row], row=depot_row)
            place = table.grid.place(table.rows[depot_row])
            reading.used[naming.DEPOT] = f"{quote(home.name)} on {place}"
    reading.ignored = table.ignored()
    is_planar = positions.unit is not None
    return SiteTable(
        sites=tuple(sites), depot=home, is_planar=is_planar, num_rows=len(names), reading=reading
    )


def check_choice(name: str, value: str | None, choices: Collection[str]) -> None:
    """Refuse an option that is given and is not among its choices."""
    if value is not None and value not in choices:
        raise InputError(f"{argument(name)} is {quote(value)}. Give one of {', '.join(choices)}.")


def _fields(values: Mapping[str, list[Any]], row: int) -> dict[str, Any]:
    return {field: values[role][row] for role, field in _FIELDS.items()}


def _check_widths(sheet: Sheet) -> None:
    """A cell beyond the header means that a separator in some text has shifted the rest."""
    width = len(sheet.header.cells)
    for row in sheet.rows:
        if any(row.cells[width:]):
            sheet.refuse(
                row,
                f"It has {len(row.cells)} cells and the header has {width}. Put quotes around a "
                "cell that holds the separator, or give each column a header.",
            )


def _report_faults(
    sheet: Sheet, names: list[str], depot_row: int | None, *, skip_bad_rows: bool
) -> None:
    bad = {
        i: SkippedRow(names[i], sheet.grid.place(row), " ".join(sheet.faults[row.line]))
        for i, row in enumerate(sheet.rows)
        if row.line in sheet.faults
    }
    faults = [f"{row.place}, {quote(row.name)}: {row.fault}" for row in bad.values()]
    can_skip = depot_row not in bad and len(bad) + (depot_row is not None) < len(names)
    if not bad or (skip_bad_rows and can_skip):
        sheet.reading.notices.extend(f"Left out {fault}" for fault in faults)
        sheet.reading.skipped_rows.extend(bad.values())
        return
    lines = [f"  {fault}" for fault in faults]
    if len(lines) > _MOST_ROWS_NAMED:
        lines[_MOST_ROWS_NAMED:] = [f"  and {len(lines) - _MOST_ROWS_NAMED:,} more"]
    count, them = ("1 row", "it") if len(bad) == 1 else (f"{len(bad):,} rows", "them")
    skip = f", or leave {them} out with {argument('skip_bad_rows', True)}"
    cure = f"Correct {them}{skip if can_skip else ''}."
    raise InputError("\n".join([f"{count} cannot be used.", *lines, cure]))
