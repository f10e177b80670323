"""The columns that may hold a position, and the numbers in them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from jaxtyping import Float

from ihrrp_jax.planner.cells.coordinates import (
    looks_like_position,
    read_coordinate,
    read_geometry,
    read_pair,
)
from ihrrp_jax.planner.cells.numbers import decimal_mark
from ihrrp_jax.planner.cells.text import Unreadable, key_of
from ihrrp_jax.planner.inputs.sites.synonyms import KILOMETRES_IN
from ihrrp_jax.planner.inputs.table import Column, Table
from ihrrp_jax.planner.inputs.vocabulary import Match

_SAMPLE_ROWS = 50
_LARGEST_COORDINATE = 1e9
_SAME_POINT_DEGREES = 0.01


@dataclass(frozen=True)
class Positions:
    """A position for each row of a table; NaN where it cannot be read.

    Attributes:
        values: Latitude and longitude, or x and y in the file's unit.
        columns: Where they stand: one column or two.
        unit: The plane's unit. None for degrees.
        crs: The map grid from which degrees were worked out, if there is one.
    """

    values: Float[np.ndarray, "rows 2"]
    columns: tuple[Column, ...]
    unit: str | None = None
    crs: str | None = None

    @property
    def known(self) -> Float[np.ndarray, "known 2"]:
        """The positions that could be read, but for (0, 0), which often stands for none."""
        values = self.values[~np.isnan(self.values).any(axis=1)]
        return values[values.any(axis=1)] if values.any() else values

    @property
    def scale(self) -> float:
        """The factor that turns the values into degrees or kilometres."""
        return KILOMETRES_IN[self.unit] if self.unit else 1.0

    def swapped(self) -> Self:
        """The same with its two coordinates changed round."""
        return replace(self, values=self.values[:, ::-1], columns=self.columns[::-1])

    def fits_degrees(self) -> bool:
        """Whether most values can be a latitude and a longitude."""
        return bool(len(self.known)) and bool(is_on_earth(self.known).mean() >= 0.5)


def is_on_earth(values: Float[np.ndarray, "rows 2"]) -> np.ndarray:
    """Which pairs can be a latitude and a longitude. Some files count longitude up to 360."""
    return (np.abs(values[:, 0]) <= 90) & (values[:, 1] >= -180) & (values[:, 1] <= 360)


def two_columns(table: Table, *roles: str, prefers_large: bool = False) -> Positions | None:
    """Of several pairs, one that can be degrees goes before a national grid, or after it."""
    chosen = []
    for role in roles:
        options: list[tuple[bool, int, Column, np.ndarray]] = []
        for column in table.candidates(role):
            values = np.array([_coordinate(cell) for cell in table.cells(column)])
            known = np.abs(values[~np.isnan(values)])
            if column.match <= Match.USUAL or len(known) >= len(values) / 2:
                is_unfit = not len(known) or (np.median(known) > 360) != prefers_large
                options.append((bool(is_unfit), len(options), column, values))
        if not options:
            return None
        chosen.append(min(options)[2:])
    (first, first_values), (second, second_values) = chosen
    if first.number == second.number:
        return None
    return Positions(np.stack([first_values, second_values], axis=1), (first, second))


def _coordinate(cell: str, mark: str | None = None) -> float:
    try:
        value = read_coordinate(cell, mark=mark)
    except Unreadable:
        return np.nan
    return value if abs(value) <= _LARGEST_COORDINATE else np.nan


def one_column(table: Table) -> Positions | None:
    """A column of points, y first. Plain pairs go before geometry, which then shows their order."""
    columns = table.candidates("position")
    if "position" not in table.forced:
        columns = [c for c in columns if is_mostly(table, c, lambda cell: _point(cell) is not None)]
        columns += [c for c in table.free_columns(None) if is_mostly(table, c, looks_like_position)]
    if not columns:
        return None
    geometries = [c for c in columns if is_mostly(table, c, read_geometry)]
    column = next((c for c in columns if c not in geometries), columns[0])
    found = _points(table, column)
    if column in geometries:
        return found
    if geometries and (check := _points(table, geometries[0])).fits_degrees():
        is_same = np.abs(found.values[:, ::-1] - check.values) < _SAME_POINT_DEGREES
        return found.swapped() if is_same.mean() > 0.5 else found
    is_x_first = re.search(r"(lon|lng).*lat|xy$", key_of(column.header))
    return found.swapped() if is_x_first or not either_way_degrees(found) else found


def either_way_degrees(found: Positions) -> bool:
    """Whether the numbers can be degrees, in one order or the other."""
    return found.fits_degrees() or found.swapped().fits_degrees()


def is_mostly(table: Table, column: Column, test: Callable[[str], object]) -> bool:
    """Whether at least half of a column's first cells pass a test."""
    cells = list(filter(None, table.cells(column)))[:_SAMPLE_ROWS]
    return bool(cells) and sum(bool(test(cell)) for cell in cells) >= len(cells) / 2


def _point(cell: str) -> tuple[float, float] | None:
    point = read_geometry(cell) or read_pair(cell)
    return point if point and max(map(abs, point)) <= _LARGEST_COORDINATE else None


def _points(table: Table, column: Column) -> Positions:
    points = [_point(cell) or (np.nan, np.nan) for cell in table.cells(column)]
    return Positions(np.array(points), (column,))


def with_decimal_mark(table: Table, plane: Positions) -> Positions:
    """The same read again by the mark that two columns show, as 1,200 may be a thousand there."""
    mark = decimal_mark(cell for column in plane.columns for cell in table.cells(column))
    if mark is None or len(plane.columns) == 1:
        return plane
    cells = zip(*map(table.cells, plane.columns), strict=True)
    return replace(plane, values=np.array([[_coordinate(c, mark) for c in xy] for xy in cells]))
