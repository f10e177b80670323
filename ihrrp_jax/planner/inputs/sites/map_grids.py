"""Positions on a map grid that the user or the file names."""

import re
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.inputs.sites.position_columns import (
    Positions,
    either_way_degrees,
    one_column,
    two_columns,
    with_decimal_mark,
)
from ihrrp_jax.planner.inputs.table import Table, columns_option
from ihrrp_jax.planner.notices import Note

if TYPE_CHECKING:
    from pyproj import CRS

_CODE = re.compile(r"(?:(EPSG|ESRI):{1,2} ?)?(\d{4,6})", re.I)
_MARGIN_DEGREES = 1.0


class Projection:
    """A coordinate system, by a code such as "EPSG:27700" or in WKT."""

    def __init__(self, text: str) -> None:
        self.text, self._crs = text, _system(text)

    def __str__(self) -> str:
        code = _CODE.fullmatch(self.text.strip())
        prefix = f"{(code[1] or 'EPSG').upper()}:{code[2]}, " if code else ""
        return f"{prefix}{quote(self._crs.name)}"

    @property
    def is_in_degrees(self) -> bool:
        """Whether its x and y are a longitude and a latitude."""
        return self._crs.is_geographic

    @property
    def has_x_north(self) -> bool:
        """Whether its own X is the northing, though map programs call the easting so."""
        first = self._crs.axis_info[0]
        return self._crs.is_projected and first.direction == "north" and first.abbrev.lower() == "x"

    def degrees(self, xy: Float[np.ndarray, "rows 2"]) -> Float[np.ndarray, "rows 2"]:
        """The latitude and longitude of each east and north; NaN where there are none."""
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            to_wgs84 = Transformer.from_crs(self._crs, "EPSG:4326", always_xy=True)
            lon, lat = to_wgs84.transform(xy[:, 0].tolist(), xy[:, 1].tolist())
        except ProjError:
            raise InputError(f"{self} cannot be turned into degrees. {_cure()}") from None
        values = np.round(np.column_stack([lat, lon]), 8)
        return np.where(np.isfinite(values), values, np.nan)

    def covers(self, degrees: Float[np.ndarray, "rows 2"]) -> bool:
        """Whether most of some positions lie where the system is meant to be used."""
        (lat, lon), area = degrees.T, self._crs.area_of_use
        if area is None:
            return bool(np.isfinite(lat).mean() >= 0.5)
        width = (area.east - area.west) % 360 or 360
        is_inside = (lon - area.west + _MARGIN_DEGREES) % 360 <= width + 2 * _MARGIN_DEGREES
        is_inside &= (lat >= area.south - _MARGIN_DEGREES) & (lat <= area.north + _MARGIN_DEGREES)
        return bool(is_inside.mean() >= 0.5)


@cache
def _system(text: str) -> "CRS":
    """Only codes and WKT: PROJ's own strings can name files."""
    from pyproj import CRS  # It is slow to load, and most tables are in degrees.
    from pyproj.exceptions import CRSError

    try:
        code = _CODE.fullmatch(text.strip())
        crs = (
            CRS.from_authority((code[1] or "EPSG").upper(), code[2]) if code else CRS.from_wkt(text)
        )
        if crs.is_projected or crs.is_geographic:
            return crs
    except (CRSError, ValueError):
        pass
    raise InputError(f"The coordinate system {quote(text)} is not known. {_cure()}")


def _cure() -> str:
    return f"Give the code of the map grid, as in {argument('crs', 'EPSG:27700')}."


def in_degrees(pair: tuple[float, float], crs: str | None) -> tuple[float, float]:
    """A position that a user typed: latitude and longitude, or else x and y on the table's grid."""
    if crs is None or (abs(pair[0]) <= 360 and abs(pair[1]) <= 360):
        return pair
    lat, lon = np.nan_to_num(Projection(crs).degrees(np.array([pair]))[0]).tolist()
    return lat, lon


def declared_crs(table: Table) -> str | None:
    """The grid that a header such as "X (EPSG:27700)" or a cell such as "SRID=27700;…" names."""
    if (degrees := two_columns(table, "lat", "lon")) and degrees.fits_degrees():
        return None
    headers = [column.header for role in ("x", "position") for column in table.candidates(role)]
    codes = [re.search(r"EPSG[ :_]*(\d{4,6})", header, re.I) for header in headers[:1]]
    codes += [re.match(r"SRID=(\d{4,6});", cell, re.I) for cell in table.rows[0].cells]
    return next((f"EPSG:{code[1]}" for code in codes if code and code[1] != "4326"), None)


def projected(table: Table, forced: set[str], projection: Projection) -> Positions | None:
    """The degrees of positions that are given in some system."""
    on_grid = not projection.is_in_degrees
    pairs = [] if "position" in forced else [("x", "y"), ("lon", "lat")]
    if forced & {"lat", "lon"} or not (on_grid or forced & {"x", "y"}):
        pairs.reverse()
    options = [two_columns(table, *roles, prefers_large=on_grid) for roles in pairs]
    options.append((single := one_column(table)) and single.swapped())
    known = [found for found in options if found and len(found.known)]
    fitting = [found for found in known if either_way_degrees(found) != on_grid]
    if not fitting:
        if known:
            raise InputError(
                f"{known[0].columns[0]} holds {known[0].known[0, 0]:g}, which is no position in "
                f"{projection}. Give the right {argument('crs', ...)}, or none for degrees."
            )
        return None
    xy = with_decimal_mark(table, fitting[0]) if on_grid else fitting[0]
    x, y = xy.columns[0], xy.columns[-1]
    fits_swapped = x != y and projection.covers(projection.degrees(xy.known[:, ::-1]))
    fits = projection.covers(degrees := projection.degrees(xy.known))
    is_open = projection.has_x_north and not forced and "east" not in x.header.lower()
    if fits and fits_swapped and is_open:
        raise InputError(
            f"in {projection}, {x} may be the easting or the northing. For the easting give "
            f"{columns_option(x=x, y=y)}, and for the northing {columns_option(x=y, y=x)}."
        )
    if not fits:
        if fits_swapped:
            raise InputError(
                f"{x} looks like the northing in {projection}. Give {columns_option(x=y, y=x)}."
            )
        lat, lon = degrees[0].tolist()
        table.reading.note(Note.OUTSIDE_THE_GRID, x, grid=str(projection), lat=lat, lon=lon)
    values = np.where(xy.values.any(axis=1, keepdims=True), projection.degrees(xy.values), 0)
    return Positions(values, xy.columns, crs=projection.text)
