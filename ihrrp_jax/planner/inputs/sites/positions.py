"""Which columns hold the position, and whether that is degrees or a plane."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean
from ihrrp_jax.planner.cells.coordinates import (
    looks_like_position,
    read_coordinate,
    read_geometry,
    read_pair,
)
from ihrrp_jax.planner.cells.numbers import decimal_mark
from ihrrp_jax.planner.cells.text import Unreadable, key_of
from ihrrp_jax.planner.inputs.sites.map_grids import Projection
from ihrrp_jax.planner.inputs.sites.synonyms import KILOMETRES_IN
from ihrrp_jax.planner.inputs.table import Column, Table, columns_option
from ihrrp_jax.planner.inputs.vocabulary import Match
from ihrrp_jax.planner.notices import Note, Option

_SAMPLE_ROWS = 50
_LARGEST_COORDINATE = 1e9
_SAME_POINT_DEGREES = 0.01
_WIDEST_REGION_DEGREES = 5  # No crew covers more, so a wider spread speaks for a plane.
_DECIMALS_OF_DEGREES = 3  # Fewer would put a site a kilometre off.
_LARGEST_PLANE_KM = 1_000  # Larger numbers are metres.
_GRID_METRES = 50_000  # A plane of the user's own seldom reaches so far.


@dataclass(frozen=True)
class Positions:
    """A position for each row of a table; NaN where it cannot be read."""

    values: Float[np.ndarray, "rows 2"]  # Latitude and longitude, or x and y in the file's unit.
    columns: tuple[Column, ...]  # One or two. None if the table has only addresses.
    unit: str | None = None  # Of the plane. None for degrees.
    crs: str | None = None  # The map grid from which degrees were worked out.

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

    def may_be_degrees(self) -> bool:
        """The same in one order or the other."""
        return self.fits_degrees() or self.swapped().fits_degrees()


def is_on_earth(values: Float[np.ndarray, "rows 2"]) -> np.ndarray:
    """Which pairs can be a latitude and a longitude. Some files count longitude up to 360."""
    return (np.abs(values[:, 0]) <= 90) & (values[:, 1] >= -180) & (values[:, 1] <= 360)


def _two_columns(table: Table, *roles: str, prefers_large: bool = False) -> Positions | None:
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


def _one_column(table: Table) -> Positions | None:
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
    return found.swapped() if is_x_first or not found.may_be_degrees() else found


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


def _with_decimal_mark(table: Table, plane: Positions) -> Positions:
    """The same read again by the mark that two columns show, as 1,200 may be a thousand there."""
    mark = decimal_mark(cell for column in plane.columns for cell in table.cells(column))
    if mark is None or len(plane.columns) == 1:
        return plane
    cells = zip(*map(table.cells, plane.columns), strict=True)
    return replace(plane, values=np.array([[_coordinate(c, mark) for c in xy] for xy in cells]))


def read_positions(table: Table, plane_unit: str | None, crs: str | None) -> Positions | None:
    """Choose the columns of the position, and read them."""
    table = replace(table, rows=[row.exact() for row in table.rows])  # Rounded is another street.
    forced = {role for role, column in table.forced.items() if column is not None}
    geometry = table.column(len(table.header.cells) - 1)
    has_own_columns = bool(forced & {"lat", "lon", "x", "y", "position"})
    if table.grid.is_layer and not has_own_columns and any(table.cells(geometry)):
        table.forced["position"] = geometry.number
        forced.add("position")
        crs = crs or (None if plane_unit else table.grid.crs)
    crs = crs or (None if plane_unit else _declared_crs(table))
    if crs is not None:
        found = _projected(table, forced, Projection(crs))
    elif forced & {"x", "y"} or (plane_unit and not forced & {"lat", "lon", "position"}):
        plane = _two_columns(table, "x", "y") or _one_column(table)
        found = plane and _as_plane(table, plane, plane_unit)
    else:
        found = _degrees_first(table, forced, plane_unit)
    return found


def no_positions(table: Table) -> InputError:
    """The error for a table that has neither positions nor addresses."""
    hints = {did_you_mean(cell, ("latitude", "longitude")) for cell in table.header.cells}
    two = argument("columns", {"lat": "HEADER", "lon": "HEADER"})
    one, address = (argument("columns", {role: "HEADER"}) for role in ("position", "address"))
    return InputError(
        f"no columns hold a position ({table.reading.form}). {table.headers_text()}"
        f"{''.join(sorted(hints))} Name them with {two}, or {one} if one cell holds both. "
        f"For addresses, give {address}."
    )


def use_positions(table: Table, found: Positions, plane_unit: str | None) -> None:
    """Record where the positions come from."""
    first, last = found.columns[0], found.columns[-1]
    names = f"{first}" if first == last else f"{first} and {last}"
    if found.unit:
        option = Option("plane_unit")
        source = f"{names} as x and y on a plane, in {found.unit} ({option} changes that)"
        if plane_unit is None and len(found.known) and np.abs(found.known).max() > _GRID_METRES:
            option = Option("crs", "EPSG:3857")
            table.reading.note(Note.UNNAMED_GRID, first, unit=found.unit, option=option)
    elif first == last or found.crs:
        lat, lon = found.known[0] if len(found.known) else (np.nan, np.nan)
        names += f" in {Projection(found.crs)}" if found.crs else ""
        source = f"{names}; the first is at latitude {lat:g}, longitude {lon:g}"
    else:
        source = f"{first} as latitude, {last} as longitude"
    table.use("position", *found.columns, source=source)


def _degrees_first(table: Table, forced: set[str], plane_unit: str | None) -> Positions | None:
    named = None if "position" in forced else _two_columns(table, "lat", "lon")
    if named and (named.fits_degrees() or forced & {"lat", "lon"}):
        return _as_named(table, named)
    single = _one_column(table)
    if single and (degrees := _as_degrees(table, single)):
        return degrees
    if named and named.swapped().fits_degrees():
        return _as_named(table, named)
    if "position" not in forced and (plane := _two_columns(table, "x", "y")):
        return _degrees_or_plane(table, plane)
    if single:
        return _as_plane(table, single, plane_unit)
    return named and _as_named(table, named)


def _as_named(table: Table, named: Positions) -> Positions:
    """Columns that say which is which are never changed round unasked."""
    lat, lon = named.columns
    if named.fits_degrees() or not len(named.known):
        return named
    if named.swapped().fits_degrees():
        raise InputError(
            f"latitude and longitude look swapped: {lat} holds {named.known[0, 0]:g}, and no "
            f"latitude is beyond 90. Give {columns_option(lat=lon, lon=lat)}."
        )
    row = table.rows[int(np.isnan(named.values).any(axis=1).argmin())]
    raise InputError(
        f"{table.grid.place(row)}: {lat} holds {row.cell(lat.number)}, which is not degrees. If "
        "a spreadsheet has lost the decimal marks, export the table again. For metres on a map "
        f"grid give {argument('crs', ...)}, or {columns_option(x=lon, y=lat)}."
    )


def _as_degrees(table: Table, found: Positions) -> Positions | None:
    if found.fits_degrees() or not len(found.known):
        return found
    if not found.swapped().fits_degrees():
        return None
    table.reading.note(Note.SWAPPED, found.columns[0])
    return found.swapped()


def _degrees_or_plane(table: Table, plane: Positions) -> Positions:
    x, y = plane.columns
    if x.unit or not len(plane.known) or not plane.may_be_degrees():
        return _as_plane(table, plane, None)
    fractions = (re.search(r"[.,](\d+)", cell) for c in (x, y) for cell in table.cells(c) if cell)
    decimals = np.median([len(match[1]) if match else 0 for match in fractions])
    middle = np.median(plane.known, axis=0)
    spread = 2 * np.median(np.abs(plane.known - middle).max(axis=1))
    is_off_origin = np.abs(middle).max() > max(2 * _WIDEST_REGION_DEGREES, 10 * spread)
    if decimals >= _DECIMALS_OF_DEGREES and spread <= _WIDEST_REGION_DEGREES and is_off_origin:
        return _as_degrees(table, plane.swapped()) or plane.swapped()
    if decimals == 0 or (decimals < _DECIMALS_OF_DEGREES and spread > _WIDEST_REGION_DEGREES):
        return _as_plane(table, plane, None)
    raise InputError(
        f"{x} and {y} may be degrees or a plane. For degrees give "
        f"{columns_option(lon=x, lat=y)}; for a plane give {columns_option(x=x, y=y)}."
    )


def _as_plane(table: Table, plane: Positions, unit: str | None) -> Positions:
    plane = plane.swapped() if len(plane.columns) == 1 else _with_decimal_mark(table, plane)
    is_large = len(plane.known) and np.median(np.abs(plane.known).max(axis=1)) > _LARGEST_PLANE_KM
    return replace(plane, unit=unit or plane.columns[0].unit or ("m" if is_large else "km"))


def _declared_crs(table: Table) -> str | None:
    """The grid that a header such as "X (EPSG:27700)" or a cell such as "SRID=27700;…" names."""
    if (degrees := _two_columns(table, "lat", "lon")) and degrees.fits_degrees():
        return None
    headers = [column.header for role in ("x", "position") for column in table.candidates(role)]
    codes = [re.search(r"EPSG[ :_]*(\d{4,6})", header, re.I) for header in headers[:1]]
    codes += [re.match(r"SRID=(\d{4,6});", cell, re.I) for cell in table.rows[0].cells]
    return next((f"EPSG:{code[1]}" for code in codes if code and code[1] != "4326"), None)


def _projected(table: Table, forced: set[str], projection: Projection) -> Positions | None:
    """The degrees of positions that are given in some system."""
    on_grid = not projection.is_in_degrees
    pairs = [] if "position" in forced else [("x", "y"), ("lon", "lat")]
    if forced & {"lat", "lon"} or not (on_grid or forced & {"x", "y"}):
        pairs.reverse()
    options = [_two_columns(table, *roles, prefers_large=on_grid) for roles in pairs]
    options.append((single := _one_column(table)) and single.swapped())
    known = [found for found in options if found and len(found.known)]
    fitting = [found for found in known if found.may_be_degrees() != on_grid]
    if not known:
        return None
    if not fitting:
        raise InputError(
            f"{known[0].columns[0]} holds {known[0].known[0, 0]:g}, which is no position in "
            f"{projection}. Give the right {argument('crs', ...)}, or none for degrees."
        )
    xy = _with_decimal_mark(table, fitting[0]) if on_grid else fitting[0]
    x, y = xy.columns[0], xy.columns[-1]
    fits_swapped = x != y and projection.covers(projection.degrees(xy.known[:, ::-1]))
    fits = projection.covers(degrees := projection.degrees(xy.known))
    is_open = projection.has_x_north and not forced and "east" not in x.header.lower()
    if fits and fits_swapped and is_open:
        raise InputError(
            f"in {projection}, {x} may be the easting or the northing. For the easting give "
            f"{columns_option(x=x, y=y)}, and for the northing {columns_option(x=y, y=x)}."
        )
    if fits_swapped and not fits:
        raise InputError(
            f"{x} looks like the northing in {projection}. Give {columns_option(x=y, y=x)}."
        )
    if not fits:
        lat, lon = degrees[0].tolist()
        table.reading.note(Note.OUTSIDE_THE_GRID, x, grid=str(projection), lat=lat, lon=lon)
    values = np.where(xy.values.any(axis=1, keepdims=True), projection.degrees(xy.values), 0)
    return Positions(values, xy.columns, crs=projection.text)
