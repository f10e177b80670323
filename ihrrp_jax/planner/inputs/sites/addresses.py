"""Where the rows of a table are: at their own positions, or else at their addresses."""

import re
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.addresses.lookup import how_to_look_up, look_up, sources_of
from ihrrp_jax.planner.cells.coordinates import read_geometry, read_pair
from ihrrp_jax.planner.cells.numbers import decimal_mark
from ihrrp_jax.planner.formats.grid import Grid, Row
from ihrrp_jax.planner.inputs.rows import check_rows, row_named
from ihrrp_jax.planner.inputs.sites.address_columns import Addresses, addresses_in
from ihrrp_jax.planner.inputs.sites.map_grids import Projection
from ihrrp_jax.planner.inputs.sites.names import read_names
from ihrrp_jax.planner.inputs.sites.positions import (
    Positions,
    is_mostly,
    no_positions,
    read_positions,
    use_positions,
)
from ihrrp_jax.planner.inputs.sites.strays import without_asides
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.settings import Settings

Report: TypeAlias = Callable[[Progress], None]


class Located(NamedTuple):
    """The position and the name of each row, the depot as a row's name or a position, and by line
    why an address gave no position."""

    positions: Positions
    names: list[str]
    depot: str | None
    why_none: dict[int, str]


def crs_in(settings: Settings) -> str | None:
    """The map grid that the user has named."""
    return None if settings.crs is None else Projection(str(settings.crs)).text


def unread(table: Table) -> Table:
    """A copy of a fresh table, on which a reading leaves the table itself as it is."""
    own = {key: deepcopy(getattr(table, key)) for key in ("forced", "reading")}
    return Table(table.grid, table.header, list(table.rows), words=table.words, **own)


def own_positions(table: Table, settings: Settings, crs: str | None) -> Positions:
    """Those in a table's cells. Empty columns for x and y do not make it a plane."""
    found = read_positions(table, settings.plane_unit, crs)
    is_said = bool(crs or settings.plane_unit)
    if found and not (found.unit and not is_said and len(lacking(table, found)) == len(table.rows)):
        return found
    if not is_said and addresses_in(table).columns:
        return Positions(np.full((len(table.rows), 2), np.nan), ())
    if found is None:
        raise no_positions(table)
    return found


def lacking(table: Table, positions: Positions) -> list[int]:
    """The numbers of the rows whose cells for a position are empty."""
    unknown = np.flatnonzero(np.isnan(positions.values).any(axis=1)).tolist()
    return [i for i in unknown if not any(table.rows[i].cell(c.number) for c in positions.columns)]


def locate(table: Table, settings: Settings, crs: str | None, report: Report) -> Located:
    """Read a table's positions and names, and look up the addresses of the rows without one."""
    check_rows(table, skips_hidden=settings.skip_hidden_rows)
    positions = own_positions(table, settings, crs)
    if positions.columns:
        use_positions(table, positions, settings.plane_unit)
    sources, stored = sources_of(settings), table.grid.address_faults
    is_named = any(table.forced.get(role) is not None for role in ("address", "street"))
    may_need = not positions.unit and (stored is not None or is_named or lacking(table, positions))
    addresses = addresses_in(table) if may_need else Addresses()
    positions = without_asides(table, positions, addresses.columns)
    texts = {i: text for i in lacking(table, positions) if (text := addresses.of(table.rows[i]))}
    if positions.columns and not (texts and sources) and stored is None and not is_named:
        addresses = Addresses()  # They play no part.
    if addresses.columns:
        table.use("address", *addresses.columns)
    names = read_names(table, addresses)
    if sources and texts:
        positions = _with_matches(table, positions, texts, settings, report)
    elif not len(positions.known) and texts and stored is None:
        raise InputError(f"no columns hold a position, only addresses. {how_to_look_up()}")
    why_none = {}
    for i in lacking(table, positions) if addresses.columns or texts else ():
        line = table.rows[i].line
        if (match := table.matches.get(line)) and not match.is_sure:
            why_none[line] = f"The address is {quote(texts[i])}. {match.fault}"
        elif not match:
            fault = (
                f"It has no position. {how_to_look_up()}" if i in texts else "It has no address."
            )
            why_none[line] = (stored or {}).get(line, fault) if i in texts else fault
    return Located(positions, names, _depot(settings, names, positions, report), why_none)


def _with_matches(
    table: Table, positions: Positions, texts: dict[int, str], settings: Settings, report: Report
) -> Positions:
    values = positions.values.copy()
    for i, match in zip(texts, look_up(list(texts.values()), settings, report), strict=True):
        table.matches[table.rows[i].line] = match
        if match.is_sure:
            values[i] = match.position
    table.reading.used["address"] += f"; {summary_of(table, settings)}"
    return replace(positions, values=values)


def summary_of(table: Table, settings: Settings) -> str:
    """How many of a table's addresses were found, and where."""
    sure = sum(match.is_sure for match in table.matches.values())
    return f"{sure:,} of {len(table.matches):,} found {' or '.join(sources_of(settings))}"


def _depot(
    settings: Settings, names: list[str], positions: Positions, report: Report
) -> str | None:
    """An address gets its position in brackets, and then reads as a position."""
    depot = settings.depot
    if not isinstance(depot, str | None):  # A pair of numbers.
        return ", ".join(map(str, np.ravel(depot)))
    may_be_address = (
        depot and re.search(r"\d", depot) and sources_of(settings) and not positions.unit
    )
    if not depot or not may_be_address or read_pair(depot) or row_named(names, depot) is not None:
        return depot
    [match] = look_up([depot], settings, report)
    if not (match.is_sure and match.position):
        raise InputError(
            f"{argument('depot')} is {quote(depot)}, which names no row."
            f"{did_you_mean(depot, names)} As an address it is not sure. {match.fault} Give a "
            "row's name, or a position as LAT,LON."
        )
    return "{} ({}, {})".format(depot, *match.position)


def with_positions(
    table: Table, positions: Mapping[int, tuple[float, float]], settings: Settings
) -> Grid:
    """A fresh table's grid with positions, by line, in its own columns or in new ones at the end.

    They are latitude and longitude, or x and y in kilometres on a plane.
    """
    crs = crs_in(settings)
    own = own_positions(unread(table), settings, crs)
    lines = [row.line for row in table.rows if row.line in positions]
    wanted = np.array([positions[line] for line in lines], dtype=float).reshape(-1, 2)
    values = Projection(own.crs).on_grid(wanted) if own.crs else wanted / own.scale
    # Which comes first in a cell follows from the whole column, so only a reading can tell.
    for pairs in (values, values[:, ::-1]):
        grid = _written(table, own, dict(zip(lines, pairs.tolist(), strict=True)))
        header, *rows = (row for row in grid.rows() if row.line >= table.header.line)
        again = replace(unread(table), grid=grid, header=header, rows=rows)
        if not (lines and own.columns) or _holds(again, lines, wanted, settings, crs):
            is_plain = lines and own.columns and not _fills_in(table, own, lines)
            return grid if is_plain else replace(grid, address_faults=grid.address_faults or {})
    raise InputError(
        f"{table.reading.path}: such a position cannot be written into {own.columns[0]}. Check "
        "it, or type it there as the others are."
    )


def _fills_in(table: Table, own: Positions, lines: list[int]) -> bool:
    return not {table.rows[i].line for i in lacking(table, own)}.isdisjoint(lines)


def _holds(
    table: Table, lines: list[int], wanted: np.ndarray, settings: Settings, crs: str | None
) -> bool:
    try:
        read = own_positions(table, settings, crs)
    except InputError:
        return False
    values = read.values[np.isin([row.line for row in table.rows], lines)] * read.scale
    return bool(np.allclose(values, wanted, rtol=0, atol=1e-5))


def _written(table: Table, own: Positions, pairs: Mapping[int, list[float]]) -> Grid:
    numbers = [column.number for column in own.columns]
    width = len(table.header.cells) - table.grid.is_layer  # A layer's points stay last.
    is_geometry = len(numbers) == 1 and is_mostly(table, own.columns[0], read_geometry)
    cells = [cell for column in own.columns for cell in table.cells(column)]
    mark = (len(numbers) == 2 and decimal_mark(cells)) or "."

    def written(row: Row) -> Row:
        texts = [f"{value:.7f}".replace(".", mark) for value in pairs.get(row.line, ())]
        if len(numbers) == 1 and texts:
            texts = ["POINT ({1} {0})".format(*texts) if is_geometry else ", ".join(texts)]
        padded = [*row.cells, *[""] * (max([width - 1, *numbers]) + 1 - len(row.cells))]
        if not numbers and row.line >= table.header.line:
            padded[width:width] = ["lat", "lon"] if row == table.header else texts or ["", ""]
            return row._replace(cells=padded)
        if not texts:
            return row
        for number, text in zip(numbers, texts, strict=True):
            padded[number] = text
        exact = {i: text for i, text in (row.unrounded or {}).items() if i not in numbers}
        return Row(row.line, padded, exact)

    rows = list(map(written, table.grid.rows()))

    def each_row() -> Iterator[Row]:
        return iter(rows)

    return replace(table.grid, rows=each_row)
