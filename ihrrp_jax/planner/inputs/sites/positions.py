"""Which columns hold the position, and whether that is degrees or a plane."""

import re
from dataclasses import replace

import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean
from ihrrp_jax.planner.inputs.sites.map_grids import Projection, declared_crs, projected
from ihrrp_jax.planner.inputs.sites.position_columns import (
    Positions,
    either_way_degrees,
    one_column,
    two_columns,
    with_decimal_mark,
)
from ihrrp_jax.planner.inputs.table import Table, columns_option
from ihrrp_jax.planner.notices import Note, Option

_WIDEST_REGION_DEGREES = 5  # No crew covers more, so a wider spread speaks for a plane.
_DECIMALS_OF_DEGREES = 3  # Fewer would put a site a kilometre off.
_LARGEST_PLANE_KM = 1_000  # Larger numbers are metres.
_GRID_METRES = 50_000  # A plane of the user's own seldom reaches so far.


def read_positions(table: Table, plane_unit: str | None, crs: str | None = None) -> Positions:
    """Choose the columns of the position, and read them."""
    table = table.only(row.exact() for row in table.rows)  # Rounded, it would be another street.
    forced = {role for role, column in table.forced.items() if column is not None}
    geometry = table.column(len(table.header.cells) - 1)
    has_own_columns = bool(forced & {"lat", "lon", "x", "y", "position"})
    if table.grid.is_layer and not has_own_columns and any(table.cells(geometry)):
        table.forced["position"] = geometry.number
        forced.add("position")
        crs = crs or (None if plane_unit else table.grid.crs)
    crs = crs or (None if plane_unit else declared_crs(table))
    if crs is not None:
        found = projected(table, forced, Projection(crs))
    elif forced & {"x", "y"} or (plane_unit and not forced & {"lat", "lon", "position"}):
        plane = two_columns(table, "x", "y") or one_column(table)
        found = plane and _as_plane(table, plane, plane_unit)
    else:
        found = _choose(table, forced, plane_unit)
    if found is None:
        hints = {did_you_mean(cell, ("latitude", "longitude")) for cell in table.header.cells}
        two = argument("columns", {"lat": "HEADER", "lon": "HEADER"})
        one = argument("columns", {"position": "HEADER"})
        raise InputError(
            f"no columns hold a position ({table.reading.form}). {table.headers_text()}"
            f"{''.join(sorted(hints))} Name them with {two}, or {one} if one cell holds both. "
            "Addresses must be geocoded first."
        )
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
    table.use("position", source, *found.columns)
    return found


def _choose(table: Table, forced: set[str], plane_unit: str | None) -> Positions | None:
    named = None if "position" in forced else two_columns(table, "lat", "lon")
    if named and (named.fits_degrees() or forced & {"lat", "lon"}):
        return _as_named(table, named)
    single = one_column(table)
    if single and (degrees := _as_degrees(table, single)):
        return degrees
    if named and named.swapped().fits_degrees():
        return _as_named(table, named)
    if "position" not in forced and (plane := two_columns(table, "x", "y")):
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
    if x.unit or not len(plane.known) or not either_way_degrees(plane):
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
    plane = plane.swapped() if len(plane.columns) == 1 else with_decimal_mark(table, plane)
    is_large = len(plane.known) and np.median(np.abs(plane.known).max(axis=1)) > _LARGEST_PLANE_KM
    return replace(plane, unit=unit or plane.columns[0].unit or ("m" if is_large else "km"))
