"""A table's own positions, and how those of its addresses are written in beside them."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace

import numpy as np

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.cells.coordinates import read_geometry
from ihrrp_jax.planner.cells.numbers import decimal_mark
from ihrrp_jax.planner.formats.grid import Grid, Row
from ihrrp_jax.planner.inputs.sites.address_columns import addresses_in
from ihrrp_jax.planner.inputs.sites.map_grids import Projection
from ihrrp_jax.planner.inputs.sites.positions import (
    Positions,
    is_mostly,
    no_positions,
    read_positions,
)
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.settings import Settings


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
    had_none = table.grid.had_only_addresses or not numbers
    return replace(table.grid, rows=lambda: iter(rows), had_only_addresses=had_none)
