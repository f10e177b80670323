"""A file to a table of sites."""

import re
from collections.abc import Collection, Mapping
from datetime import date, time
from typing import Any

import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import PathLike, located, read_bytes
from ihrrp_jax.model.limits import MAX_SITES
from ihrrp_jax.planner.sites import naming
from ihrrp_jax.planner.sites.asides import check_formulas, settle_hidden_rows, without_asides
from ihrrp_jax.planner.sites.demands import Demands, read_fillers
from ihrrp_jax.planner.sites.facilities import Facilities, find_facilities
from ihrrp_jax.planner.sites.faults import report_faults
from ihrrp_jax.planner.sites.fleet_columns import read_fleet_columns
from ihrrp_jax.planner.sites.frequency import EVERY_UNITS
from ihrrp_jax.planner.sites.header import Sheet, check_widths, find_sheet, role_named
from ihrrp_jax.planner.sites.positions import read_positions
from ihrrp_jax.planner.sites.projection import Projection
from ihrrp_jax.planner.sites.quantities import decimal_mark
from ihrrp_jax.planner.sites.strays import check_positions
from ihrrp_jax.planner.sites.table import (
    Facility,
    Kind,
    Reading,
    SiteRow,
    SiteTable,
    SkippedRow,
    with_suffixes,
)
from ihrrp_jax.planner.sites.unused import caveats_on_unused
from ihrrp_jax.planner.sites.words import KILOMETRES_IN, SITE_WORDS
from ihrrp_jax.planner.tables.opening import grids_of

MAX_TABLE_BYTES = 64 * 2**20
_OPTIONS = ("every", "service", "pay", "late", "days", "opens", "closes", "last visit")
_PLACE_FIELDS = {
    "service": "service_seconds",
    "days": "days",
    "opens": "opens",
    "closes": "closes",
    "week": "hours",
    "turns": "turns",
}
_SITE_FIELDS = _PLACE_FIELDS | {
    "every": "every_days",
    "rate": "rate",
    "pay": "pay",
    "late": "late_fee",
    "last visit": "last_visit",
    "next visit": "next_visit",
    "closed dates": "closed_dates",
    "pattern": "patterns",
    "min gap": "min_gap_days",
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
    every_unit: str | None = None,
    plane_unit: str | None = None,
    crs: str | int | None = None,
    skip_bad_rows: bool = False,
    skip_hidden_rows: bool = False,
    allow_far: bool = False,
    bases: Collection[str] = (),
) -> SiteTable:
    """Read a table of sites: text, a workbook or a map layer. Its `reading` says how that was done.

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
        every_unit: "days", "weeks", "months", "per-week" or "per-month": what bare periods are.
        crs: The map grid that positions are on, such as "EPSG:27700", if the file does not say.
        plane_unit: "km", "m", "mi" or "ft": positions are x and y on a plane, in this unit.
        skip_bad_rows: Leave out rows that cannot be read, with a notice, and do not stop.
        skip_hidden_rows: Leave out the rows that a workbook hides, as a filter does.
        allow_far: Accept positions that are far from all the others, or from any road.
        bases: The names of rows where crews start or end, which are then no sites.

    >>> from ihrrp_jax.examples import EXAMPLE_SITES
    >>> read_sites(EXAMPLE_SITES).depot.name
    'Depot'
    """
    given = (every, service, pay, late, days, opens, closes, last_visit)
    options = dict(zip(_OPTIONS, given, strict=True))
    check_choice("date_order", date_order, ("dmy", "mdy"))
    check_choice("plane_unit", plane_unit, KILOMETRES_IN)
    every_unit = every_unit and re.sub("[ _]", "-", every_unit)
    check_choice("every_unit", every_unit, EVERY_UNITS)
    unit = EVERY_UNITS.get(every_unit or "")
    read_fillers(options, date_order, unit)  # A bad option is not the file's fault.
    crs = None if crs is None else Projection(str(crs)).text
    if crs and plane_unit:
        raise InputError(f"Give {argument('crs', ...)} or {argument('plane_unit', ...)}, not both.")
    headers = {role_named(role): str(header) for role, header in (columns or {}).items()}
    if depot is not None and not isinstance(depot, str):
        depot = ", ".join(map(str, np.ravel(depot)))
    content, reading = read_bytes(path, limit=MAX_TABLE_BYTES), Reading(path=str(path))
    with located(f"{path}: "):
        clues = [*SITE_WORDS.known_headers, *headers.values()]
        grids = grids_of(content, clues=clues, encoding=encoding, sheet=sheet)
        table = find_sheet(grids, headers, reading)
        check_formulas(table)
        settle_hidden_rows(table, skips=skip_hidden_rows)
        positions = without_asides(table, read_positions(table, plane_unit, crs))
        names = naming.read_names(table)
        table.names = {row.line: name for row, name in zip(table.rows, names, strict=True)}
        found = find_facilities(table, names, depot, bases, has_every=every is not None)
        check_widths(table)
        check_positions(table, positions, names, facility_rows=found.kinds, allow_far=allow_far)
        site_rows = [i for i in range(len(names)) if i not in found.kinds]
        numbers = site_rows + [i for i, kind in found.kinds.items() if kind == Kind.UNLOAD]
        rows = [table.rows[i] for i in numbers]
        mark = decimal_mark(table.cells(positions.columns[0])) or "."
        demands = Demands(
            sheet=table,
            rows=rows,
            num_sites=len(site_rows),
            options=options,
            mark=mark,
            date_order=date_order,
            every_unit=unit,
        )
        values = demands.read()
        fleet_columns = read_fleet_columns(table, rows[: len(site_rows)], mark)
        _report_faults(table, names, found, skip_bad_rows=skip_bad_rows)
        points = [(a, b) for a, b in (positions.values * positions.scale).tolist()]

        def fields(i: int, k: int | None, by_role: Mapping[str, str]) -> dict[str, Any]:
            row = table.rows[i]
            place = {"name": names[i], "position": points[i], "row": i, "line": row.line}
            if k is None:
                return place | {"service_seconds": demands.depot_service(row)}
            return place | {field: values[role][k] for role, field in by_role.items()}

        sites = [
            SiteRow(**fields(i, k, _SITE_FIELDS))
            for k, i in enumerate(site_rows)
            if table.rows[i].line not in table.faults
        ]
        order = {i: k for k, i in enumerate(numbers)}
        facilities = {
            i: Facility(kind=kind, **fields(i, order.get(i), _PLACE_FIELDS))
            for i, kind in found.kinds.items()
        }
        if not 0 < len(sites) <= MAX_SITES:
            cure = "Split the table by district" if sites else "Add a row for each"
            raise InputError(f"has {len(sites):,} sites; a plan takes 1 to {MAX_SITES:,}. {cure}.")
        if found.depot_row is None:
            known = np.array([site.position for site in sites])
            position = naming.depot_position(depot, known, positions, reading, allow_far=allow_far)
            home = Facility(name=with_suffixes([*names, naming.DEPOT])[-1], position=position)
        else:
            home = facilities.pop(found.depot_row)
            depots = [home, *(each for each in facilities.values() if Kind.DEPOT in each.kind)]
            listed = (f"{quote(each.name)} on {reading.place(each.line)}" for each in depots)
            reading.used[naming.DEPOT] = ", ".join(listed)
    reading.ignored = table.ignored()
    reading.caveats += caveats_on_unused(table)
    return SiteTable(
        sites=tuple(sites),
        depot=home,
        facilities=tuple(facilities.values()),
        fleet_columns=tuple(fleet_columns),
        is_planar=positions.unit is not None,
        plane_km=positions.scale,
        crs=positions.crs,
        allows_far=allow_far,
        skips_bad_rows=skip_bad_rows,
        num_rows=len(names),
        reading=reading,
    )


def check_choice(name: str, value: str | None, choices: Collection[str]) -> None:
    """Refuse an option that is given and is not among its choices."""
    if value is not None and value not in choices:
        raise InputError(f"{argument(name)} is {quote(value)}. Give one of {', '.join(choices)}.")


def _report_faults(
    sheet: Sheet, names: list[str], facilities: Facilities, *, skip_bad_rows: bool
) -> None:
    bad = {
        i: SkippedRow(names[i], sheet.grid.place(row), " ".join(sheet.faults[row.line]))
        for i, row in enumerate(sheet.rows)
        if row.line in sheet.faults
    }
    num_sites = len(names) - len(facilities.kinds)
    can_skip = bad.keys().isdisjoint(facilities.kinds) and len(bad) < num_sites
    report_faults(list(bad.values()), sheet.reading, can_skip=can_skip, skips=skip_bad_rows)
