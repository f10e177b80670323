"""Which columns hold the position, and whether that is degrees or a plane."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean
from ihrrp_jax.planner.sites.coordinates import (
    looks_like_position,
    read_coordinate,
    read_geometry,
    read_pair,
)
from ihrrp_jax.planner.sites.header import Column, Sheet, headers_text
from ihrrp_jax.planner.sites.quantities import Unreadable, decimal_mark
from ihrrp_jax.planner.sites.vocabulary import Match, key_of
from ihrrp_jax.planner.sites.words import KILOMETRES_IN

_SAMPLE_ROWS = 50
_LARGEST_COORDINATE = 1e9
_WIDEST_REGION_DEGREES = 5  # No crew covers more, so a wider spread speaks for a plane.
_DECIMALS_OF_DEGREES = 3  # Fewer would put a site a kilometre off.
_LARGEST_PLANE_KM = 1_000  # Larger numbers are metres.
_SAME_POINT_DEGREES = 0.01


@dataclass(frozen=True)
class Positions:
    """A position for each row of a sheet; NaN where it cannot be read.

    Attributes:
        values: Latitude and longitude, or x and y in the file's unit.
        columns: Where they stand: one column or two.
        unit: The plane's unit. None for degrees.
    """

    values: Float[np.ndarray, "rows 2"]
    columns: tuple[Column, ...]
    unit: str | None = None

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


def read_positions(sheet: Sheet, plane_unit: str | None) -> Positions:
    """Choose the columns of the position, and read them."""
    forced = {role for role, column in sheet.forced.items() if column is not None}
    if forced & {"x", "y"} or (plane_unit and not forced & {"lat", "lon", "position"}):
        plane = _two_columns(sheet, "x", "y") or _one_column(sheet)
        found = plane and _as_plane(sheet, plane, plane_unit)
    else:
        found = _choose(sheet, forced, plane_unit)
    if found is None:
        hints = {did_you_mean(cell, ("latitude", "longitude")) for cell in sheet.header.cells}
        two = argument("columns", {"lat": "HEADER", "lon": "HEADER"})
        one = argument("columns", {"position": "HEADER"})
        raise InputError(
            f"no columns hold a position ({sheet.reading.form}). {headers_text(sheet.header)}"
            f"{''.join(sorted(hints))} Name them with {two}, or {one} if one cell holds both. "
            "Addresses must be geocoded first."
        )
    first, last = found.columns[0], found.columns[-1]
    if found.unit:
        names = f"{first}" if first == last else f"{first} and {last}"
        option = argument("plane_unit", ...)
        source = f"{names} as x and y on a plane, in {found.unit} ({option} changes that)"
    elif first == last:
        lat, lon = found.known[0] if len(found.known) else (np.nan, np.nan)
        source = f"{first}; the first is at latitude {lat:g}, longitude {lon:g}"
    else:
        source = f"{first} as latitude, {last} as longitude"
    sheet.use("position", source, *found.columns)
    return found


def _choose(sheet: Sheet, forced: set[str], plane_unit: str | None) -> Positions | None:
    named = None if "position" in forced else _two_columns(sheet, "lat", "lon")
    if named and (named.fits_degrees() or forced & {"lat", "lon"}):
        return _as_named(sheet, named)
    single = _one_column(sheet)
    if single and (degrees := _as_degrees(sheet, single)):
        return degrees
    if named and named.swapped().fits_degrees():
        return _as_named(sheet, named)
    if "position" not in forced and (plane := _two_columns(sheet, "x", "y")):
        return _degrees_or_plane(sheet, plane)
    if single:
        return _as_plane(sheet, single, plane_unit)
    return named and _as_named(sheet, named)


def _two_columns(sheet: Sheet, *roles: str) -> Positions | None:
    """Of several pairs, one that can be degrees goes before a national grid."""
    chosen = []
    for role in roles:
        options: list[tuple[bool, int, Column, np.ndarray]] = []
        for column in sheet.candidates(role)[:8]:
            values = np.array([_coordinate(cell) for cell in sheet.cells(column)])
            known = np.abs(values[~np.isnan(values)])
            if column.match <= Match.USUAL or len(known) >= len(values) / 2:
                is_large = not len(known) or np.median(known) > 360
                options.append((bool(is_large), len(options), column, values))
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


def _one_column(sheet: Sheet) -> Positions | None:
    """A column of points, y first. Plain pairs go before geometry, which then shows their order."""
    columns = sheet.candidates("position")
    if "position" not in sheet.forced:
        columns = [c for c in columns if _mostly(sheet, c, lambda cell: _point(cell) is not None)]
        others = map(sheet.column, sheet.free_columns())
        columns += [c for c in others if _mostly(sheet, c, looks_like_position)]
    if not columns:
        return None
    geometries = [c for c in columns if _mostly(sheet, c, read_geometry)]
    column = next((c for c in columns if c not in geometries), columns[0])
    found = _points(sheet, column)
    if column in geometries:
        return found
    if geometries and (check := _points(sheet, geometries[0])).fits_degrees():
        is_same = np.abs(found.values[:, ::-1] - check.values) < _SAME_POINT_DEGREES
        return found.swapped() if is_same.mean() > 0.5 else found
    is_x_first = re.search(r"(lon|lng).*lat|xy$", key_of(column.header))
    return found.swapped() if is_x_first or not _either_way_degrees(found) else found


def _either_way_degrees(found: Positions) -> bool:
    return found.fits_degrees() or found.swapped().fits_degrees()


def _mostly(sheet: Sheet, column: Column, test: Callable[[str], object]) -> bool:
    cells = list(filter(None, sheet.cells(column)))[:_SAMPLE_ROWS]
    return bool(cells) and sum(bool(test(cell)) for cell in cells) >= len(cells) / 2


def _point(cell: str) -> tuple[float, float] | None:
    point = read_geometry(cell) or read_pair(cell)
    return point if point and max(map(abs, point)) <= _LARGEST_COORDINATE else None


def _points(sheet: Sheet, column: Column) -> Positions:
    points = [_point(cell) or (np.nan, np.nan) for cell in sheet.cells(column)]
    return Positions(np.array(points), (column,))


def _as_named(sheet: Sheet, named: Positions) -> Positions:
    """Columns that say which is which are never changed round unasked."""
    lat, lon = named.columns
    if named.fits_degrees() or not len(named.known):
        return named
    if named.swapped().fits_degrees():
        raise InputError(
            f"latitude and longitude look swapped: {lat} holds {named.known[0, 0]:g}, and no "
            f"latitude is beyond 90. Give {columns_argument(lat=lon, lon=lat)}."
        )
    row = sheet.rows[int(np.isnan(named.values).any(axis=1).argmin())]
    raise InputError(
        f"{sheet.grid.place(row)}: {lat} holds {row.cell(lat.number)}, which is not degrees. If "
        "a spreadsheet has lost the decimal marks, export the table again. For metres on a map "
        f"grid give {columns_argument(x=lon, y=lat)}."
    )


def _as_degrees(sheet: Sheet, found: Positions) -> Positions | None:
    if found.fits_degrees() or not len(found.known):
        return found
    if not found.swapped().fits_degrees():
        return None
    sheet.reading.notices.append(
        "Latitude and longitude look swapped, as no latitude is beyond 90. They were changed round."
    )
    return found.swapped()


def _degrees_or_plane(sheet: Sheet, plane: Positions) -> Positions:
    x, y = plane.columns
    if x.unit or not len(plane.known) or not _either_way_degrees(plane):
        return _as_plane(sheet, plane, None)
    fractions = (re.search(r"[.,](\d+)", cell) for c in (x, y) for cell in sheet.cells(c) if cell)
    decimals = np.median([len(match[1]) if match else 0 for match in fractions])
    middle = np.median(plane.known, axis=0)
    spread = 2 * np.median(np.abs(plane.known - middle).max(axis=1))
    is_off_origin = np.abs(middle).max() > max(2 * _WIDEST_REGION_DEGREES, 10 * spread)
    if decimals >= _DECIMALS_OF_DEGREES and spread <= _WIDEST_REGION_DEGREES and is_off_origin:
        return _as_degrees(sheet, plane.swapped()) or plane.swapped()
    if decimals == 0 or (decimals < _DECIMALS_OF_DEGREES and spread > _WIDEST_REGION_DEGREES):
        return _as_plane(sheet, plane, None)
    raise InputError(
        f"{x} and {y} may be degrees or a plane. For degrees give "
        f"{columns_argument(lon=x, lat=y)}; for a plane give {columns_argument(x=x, y=y)}."
    )


def _as_plane(sheet: Sheet, plane: Positions, unit: str | None) -> Positions:
    if len(plane.columns) == 1:
        plane = plane.swapped()
    elif mark := decimal_mark(cell for column in plane.columns for cell in sheet.cells(column)):
        cells = zip(*map(sheet.cells, plane.columns), strict=True)
        plane = replace(
            plane, values=np.array([[_coordinate(c, mark) for c in xy] for xy in cells])
        )
    is_large = len(plane.known) and np.median(np.abs(plane.known).max(axis=1)) > _LARGEST_PLANE_KM
    return replace(plane, unit=unit or plane.columns[0].unit or ("m" if is_large else "km"))


def columns_argument(**columns: Column) -> str:
    """The option that gives these columns these roles, ready to paste."""
    return argument("columns", {role: c.header or c.number + 1 for role, c in columns.items()})
