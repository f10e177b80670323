"""A source to a table of sites."""

from collections.abc import Collection, Mapping
from itertools import islice
from typing import Any

import numpy as np

from ihrrp_jax.model.errors import InputError, did_you_mean
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.model.limits import MAX_SITES
from ihrrp_jax.planner.cells.coordinates import looks_like_position
from ihrrp_jax.planner.cells.numbers import decimal_mark
from ihrrp_jax.planner.formats.opening import Source, TableLike, open_source
from ihrrp_jax.planner.inputs.rows import check_rows, check_widths, name_rows, with_suffixes
from ihrrp_jax.planner.inputs.sites.demands import Demands, fleet_columns
from ihrrp_jax.planner.inputs.sites.facilities import (
    DEPOT,
    find_facilities,
    inactive_lines,
    with_depot_placed,
)
from ihrrp_jax.planner.inputs.sites.header import find_sites, role_named
from ihrrp_jax.planner.inputs.sites.map_grids import Projection
from ihrrp_jax.planner.inputs.sites.places import Facility, Kind, SiteRow, SiteTable
from ihrrp_jax.planner.inputs.sites.position_columns import Positions, is_mostly
from ihrrp_jax.planner.inputs.sites.positions import read_positions
from ihrrp_jax.planner.inputs.sites.strays import check_positions, without_asides
from ihrrp_jax.planner.inputs.table import Column, Table
from ihrrp_jax.planner.inputs.unused import account_for_unused
from ihrrp_jax.planner.inputs.vocabulary import Match
from ihrrp_jax.planner.notices import Note, Option
from ihrrp_jax.planner.settings import OF_THE_TABLE, Settings, takes_settings

_PLACE_FIELDS = {"service": "service_seconds"} | {
    role: role for role in ("days", "opens", "closes", "hours", "turns")
}
_SITE_FIELDS = _PLACE_FIELDS | {
    **{"every": "every_days", "late": "late_fee", "pattern": "patterns", "min gap": "min_gap_days"},
    **{r: r.replace(" ", "_") for r in ("rate", "pay", "last visit", "next visit", "closed dates")},
}


@takes_settings(OF_THE_TABLE)
def read_sites(path: TableLike, *, bases: Collection[str] = (), **settings: Any) -> SiteTable:
    """Read a table of sites. Its `reading` says how that was done.

    The settings from `every` to `last_visit` fill absent columns and empty cells, and are written
    as those cells would be.

    Args:
        path: A text file, a workbook or a map layer; its bytes; a list of rows; or a DataFrame.
        bases: The names of rows where crews start or end, which are then no sites.
        **settings: Those of the table.

    >>> from ihrrp_jax.examples import EXAMPLE_SITES
    >>> read_sites(EXAMPLE_SITES).depot.name
    'Depot'
    >>> read_sites([{"name": "Quay", "lat": 53.35, "lon": -6.28}], every="weekly").sites[0].name
    'Quay'
    """
    if others := sorted(settings.keys() - {*OF_THE_TABLE}):
        raise TypeError(
            f"read_sites has no setting {others[0]}.{did_you_mean(others[0], OF_THE_TABLE)}"
        )
    read = Settings.read(**settings)
    return sites_in(open_source(path, "sites", read.encoding), read, bases)


def sites_in(source: Source, settings: Settings, bases: Collection[str] = ()) -> SiteTable:
    """The sites of a source."""
    crs = None if settings.crs is None else Projection(str(settings.crs)).text
    headers = {role_named(role): str(header) for role, header in (settings.columns or {}).items()}
    source = source if settings.sheet is None else source.sheet(settings.sheet)
    with located(f"{source.name}: "):
        table = find_sites(source, headers)
        check_rows(table, skips_hidden=settings.skip_hidden_rows)
        positions = without_asides(table, read_positions(table, settings.plane_unit, crs))
        sites = _read_rows(table, positions, settings, bases)
    account_for_unused(table)
    return sites


def _read_rows(
    table: Table, positions: Positions, settings: Settings, bases: Collection[str]
) -> SiteTable:
    rows, names, depot = table.rows, _read_names(table), settings.depot
    depot = depot if isinstance(depot, str | None) else ", ".join(map(str, np.ravel(depot)))
    kinds, depot_row = find_facilities(table, names, depot, bases, has_every=bool(settings.every))
    inactive = inactive_lines(table.only(row for i, row in enumerate(rows) if i not in kinds))
    check_widths(table)
    check_positions(table, positions, facility_rows=kinds, allow_far=settings.allow_far)
    site_rows = [i for i, row in enumerate(rows) if i not in kinds and row.line not in inactive]
    asking = site_rows + [i for i, kind in kinds.items() if kind == Kind.UNLOAD]
    mark = decimal_mark(table.cells(positions.columns[0])) or "."
    demands = Demands(table.only(rows[i] for i in asking), len(site_rows), settings, mark)
    values, order = demands.read(), {i: k for k, i in enumerate(asking)}
    faults = {line: own for line, own in table.faults.items() if line not in inactive}
    good = [i for i in site_rows if rows[i].line not in faults]
    can_skip = good and len(faults) == len(site_rows) - len(good)
    table.reading.report_faults(faults, table.names, settings.skip_bad_rows if can_skip else None)
    if not 0 < len(good) <= MAX_SITES:
        cure = "Split the table by district" if good else "Add a row for each"
        if inactive and not good:
            cure = f"To plan those that are inactive, give {Option('columns', {'active': ''})}"
        raise InputError(f"has {len(good):,} sites; a plan takes 1 to {MAX_SITES:,}. {cure}.")
    points = (positions.values * positions.scale).tolist()

    def fields(i: int, by_role: Mapping[str, str]) -> dict[str, Any]:
        place = {"name": names[i], "position": tuple(points[i]), "row": i, "line": rows[i].line}
        if i not in order:
            return place | {"service_seconds": demands.depot_service(rows[i])}
        return place | {name: values[role][order[i]] for role, name in by_role.items()}

    facilities = {i: Facility(kind=kind, **fields(i, _PLACE_FIELDS)) for i, kind in kinds.items()}
    no_row = Facility(name=with_suffixes([*names, DEPOT])[-1], position=tuple(points[good[0]]))
    sites = SiteTable(
        sites=tuple(SiteRow(**fields(i, _SITE_FIELDS)) for i in good),
        depot=no_row if depot_row is None else facilities.pop(depot_row),
        facilities=tuple(facilities.values()),
        fleet_columns=tuple(fleet_columns(table.only(rows[i] for i in good), mark)),
        is_depot_guessed=depot_row is None and depot is None,
        is_planar=positions.unit is not None,
        plane_km=positions.scale,
        crs=positions.crs,
        allows_far=settings.allow_far,
        skips_bad_rows=settings.skip_bad_rows,
        num_rows=len(names),
        reading=table.reading,
    )
    return with_depot_placed(sites, depot)


def _read_names(table: Table) -> list[str]:
    def merit(column: Column) -> tuple[bool, Match, int]:
        cells = table.cells(column)
        distinct = len(set(cells) - {""})
        # A header such as "city name" holds the same few values, and an empty column holds none.
        telling = distinct if column.match >= Match.LOOSE else sum(map(bool, cells))
        return telling <= len(cells) / 2 and column.match != Match.OWN_NAME, column.match, -distinct

    def is_words(column: Column) -> bool:
        words = {cell for cell in table.cells(column) if cell[:1].isalpha()}
        return len(words) > len(table.rows) / 2 and table.words.roles_of(column.header) <= {"kind"}

    columns = [
        column
        for column in table.candidates("name")
        if column.is_forced
        or (any(table.cells(column)) and not is_mostly(table, column, looks_like_position))
    ]
    # Under a header in an unknown language, the first column of distinct words will do.
    others = () if "name" in table.forced else filter(is_words, table.free_columns())
    columns += [column._replace(match=Match.NUMBER) for column in islice(others, 1)]
    places = [table.grid.place(row).capitalize() for row in table.rows]
    if not (column := min(columns, key=merit, default=None)):
        table.use("name", "none found, so sites are named by their place in the file")
        return name_rows(table, places)
    table.use("name", column, column)
    if unnamed := [i for i, name in enumerate(table.cells(column)) if not name]:
        facts = {"count": len(unnamed), "name": places[unnamed[0]]}
        table.reading.note(Note.UNNAMED_ROWS, column, table.rows[unnamed[0]].line, **facts)
    pairs = zip(table.cells(column), places, strict=True)
    return name_rows(table, [name or place for name, place in pairs])
