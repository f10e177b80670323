"""A source to a table of sites."""

from collections.abc import Collection
from typing import Any

from ihrrp_jax.model.errors import InputError, did_you_mean
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.model.limits import MAX_SITES
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.cells.numbers import decimal_mark
from ihrrp_jax.planner.formats.opening import Source, TableLike, open_source
from ihrrp_jax.planner.inputs.rows import check_widths, with_suffixes
from ihrrp_jax.planner.inputs.sites.addresses import crs_in
from ihrrp_jax.planner.inputs.sites.demands import fleet_columns, read_demands
from ihrrp_jax.planner.inputs.sites.detail_columns import read_details
from ihrrp_jax.planner.inputs.sites.facilities import (
    DEPOT,
    find_facilities,
    inactive_lines,
    with_depot_placed,
)
from ihrrp_jax.planner.inputs.sites.header import find_sites, role_named
from ihrrp_jax.planner.inputs.sites.ids import read_ids
from ihrrp_jax.planner.inputs.sites.locating import Located, Report, locate
from ihrrp_jax.planner.inputs.sites.places import Facility, SiteRow, SiteTable
from ihrrp_jax.planner.inputs.sites.strays import check_positions
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.inputs.unused import account_for_unused
from ihrrp_jax.planner.notices import Option
from ihrrp_jax.planner.settings import OF_THE_TABLE, Settings, takes_settings

_SETTINGS = [*OF_THE_TABLE, "roads"]


def _quiet(_: Progress) -> None:
    pass


@takes_settings(_SETTINGS)
def read_sites(path: TableLike, *, bases: Collection[str] = (), **settings: Any) -> SiteTable:
    """Read a table of sites. Its `reading` says how that was done.

    The settings from `every` to `last_visit` fill absent columns and empty cells, and are written
    as those cells would be. Here `roads` only serves to look addresses up.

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
    if others := sorted(settings.keys() - {*_SETTINGS}):
        raise TypeError(
            f"read_sites has no setting {others[0]}.{did_you_mean(others[0], _SETTINGS)}"
        )
    read = Settings.read(**settings)
    return sites_in(open_source(path, "sites", read.encoding), read, bases)


def sites_in(
    source: Source, settings: Settings, bases: Collection[str] = (), report: Report = _quiet
) -> SiteTable:
    """The sites of a source."""
    return sites_of(table_in(source, settings), settings, bases, report)


def table_in(source: Source, settings: Settings) -> Table:
    """The header and the rows of a source's sites."""
    headers = {role_named(role): str(header) for role, header in (settings.columns or {}).items()}
    source = source if settings.sheet is None else source.sheet(settings.sheet)
    with located(f"{source.name}: "):
        return find_sites(source, headers)


def sites_of(
    table: Table, settings: Settings, bases: Collection[str] = (), report: Report = _quiet
) -> SiteTable:
    """Read such a table. Even if that fails, it has its `roles`, `faults` and `matches` so far."""
    crs = crs_in(settings)
    with located(f"{table.reading.path}: "):
        sites = _read_rows(table, locate(table, settings, crs, report), settings, bases)
    account_for_unused(table)
    return sites


def _read_rows(
    table: Table, found: Located, settings: Settings, bases: Collection[str]
) -> SiteTable:
    positions, names, depot, why_none = found
    kinds, depot_row = find_facilities(table, names, depot, bases, has_every=bool(settings.every))
    customers = [i for i in range(len(names)) if i not in kinds]
    inactive = inactive_lines(table.only(customers))
    active = [i for i in customers if table.rows[i].line not in inactive]
    ids = read_ids(table.only(customers))
    check_widths(table)
    check_positions(table, positions, why_none, facility_rows=kinds, allow_far=settings.allow_far)
    table.mark = decimal_mark(c for own in positions.columns[:1] for c in table.cells(own)) or "."
    asked = read_demands(table, active, kinds, settings)
    details = read_details(table, names, settings.show)
    good = _without_faults(table, active, inactive, skips=settings.skip_bad_rows)
    points = list(map(tuple, (positions.values * positions.scale).tolist()))

    def fields(i: int) -> dict[str, Any]:
        place = {"name": names[i], "position": points[i], "row": i, "line": table.rows[i].line}
        return place | {"details": details[i]} | asked.get(i, {})

    facilities = {i: Facility(kind=kind, **fields(i)) for i, kind in kinds.items()}
    unplaced = Facility(name=with_suffixes([*names, DEPOT])[-1], position=points[good[0]])
    sites = SiteTable(
        sites=tuple(SiteRow(id=ids.get(table.rows[i].line), **fields(i)) for i in good),
        depot=unplaced if depot_row is None else facilities.pop(depot_row),
        facilities=tuple(facilities.values()),
        fleet_columns=tuple(fleet_columns(table.only(good))),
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


def _without_faults(table: Table, sites: list[int], inactive: set[int], skips: bool) -> list[int]:
    """The rows of the sites that can be planned. The others are reported, or stop the run."""
    faults = {line: own for line, own in table.faults.items() if line not in inactive}
    good = [i for i in sites if table.rows[i].line not in faults]
    can_skip = good and len(faults) == len(sites) - len(good)  # A facility is never left out.
    table.reading.report_faults(faults, table.names, skips if can_skip else None)
    if not 0 < len(good) <= MAX_SITES:
        cure = "Split the table by district" if good else "Add a row for each"
        if inactive and not good:
            cure = f"To plan those that are inactive, give {Option('columns', {'active': ''})}"
        raise InputError(f"has {len(good):,} sites; a plan takes 1 to {MAX_SITES:,}. {cure}.")
    return good
