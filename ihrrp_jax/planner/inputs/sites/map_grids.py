"""Coordinate systems that the user or the file names, and their positions in degrees."""

import re
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote

if TYPE_CHECKING:
    from pyproj import CRS

_CODE = re.compile(r"(?:(EPSG|ESRI):{1,2} ?)?(\d{4,6})", re.I)
_MARGIN_DEGREES = 1.0


class Projection:
    """A coordinate system, by a code such as "EPSG:27700" or in WKT."""

    def __init__(self, text: str) -> None:
        self.text, self._crs = text, _system(text)
        self.is_in_degrees = self._crs.is_geographic

    def __str__(self) -> str:
        code, name = _code_in(self.text), quote(self._crs.name)
        return f"{code}, {name}" if code else name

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

    def on_grid(self, degrees: Float[np.ndarray, "rows 2"]) -> Float[np.ndarray, "rows 2"]:
        """The other way round."""
        from pyproj import Transformer

        to_grid = Transformer.from_crs("EPSG:4326", self._crs, always_xy=True)
        return np.column_stack(to_grid.transform(degrees[:, 1].tolist(), degrees[:, 0].tolist()))

    def covers(self, degrees: Float[np.ndarray, "rows 2"]) -> bool:
        """Whether most of some positions lie where the system is meant to be used."""
        (lat, lon), area = degrees.T, self._crs.area_of_use
        if area is None:
            return bool(np.isfinite(lat).mean() >= 0.5)
        width = (area.east - area.west) % 360 or 360
        is_inside = (lon - area.west + _MARGIN_DEGREES) % 360 <= width + 2 * _MARGIN_DEGREES
        is_inside &= (lat >= area.south - _MARGIN_DEGREES) & (lat <= area.north + _MARGIN_DEGREES)
        return bool(is_inside.mean() >= 0.5)


def _code_in(text: str) -> str | None:
    code = _CODE.fullmatch(text.strip())
    return f"{(code[1] or 'EPSG').upper()}:{code[2]}" if code else None


@cache
def _system(text: str) -> "CRS":
    """Only codes and WKT: PROJ's own strings can name files."""
    from pyproj import CRS  # It is slow to load, and most tables are in degrees.
    from pyproj.exceptions import CRSError

    with suppress(CRSError, ValueError):
        crs = CRS.from_string(code) if (code := _code_in(text)) else CRS.from_wkt(text)
        if crs.is_projected or crs.is_geographic:
            return crs
    raise InputError(f"The coordinate system {quote(text)} is not known. {_cure()}")


def _cure() -> str:
    return f"Give the code of the map grid, as in {argument('crs', 'EPSG:27700')}."


def in_degrees(pair: tuple[float, float], crs: str | None) -> tuple[float, float]:
    """A position that a user typed: latitude and longitude, or else x and y on the table's grid."""
    if crs is None or (abs(pair[0]) <= 360 and abs(pair[1]) <= 360):
        return pair
    lat, lon = np.nan_to_num(Projection(crs).degrees(np.array([pair]))[0]).tolist()
    return lat, lon
