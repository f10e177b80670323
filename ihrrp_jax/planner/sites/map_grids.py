"""Positions on a map grid that the user or the file names."""

import re

import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.sites.header import Sheet
from ihrrp_jax.planner.sites.position_columns import (
    Positions,
    columns_argument,
    either_way_degrees,
    one_column,
    two_columns,
    with_decimal_mark,
)
from ihrrp_jax.planner.sites.projection import Projection


def declared_crs(sheet: Sheet) -> str | None:
    """The grid that a header such as "X (EPSG:27700)" or a cell such as "SRID=27700;…" names."""
    if (degrees := two_columns(sheet, "lat", "lon")) and degrees.fits_degrees():
        return None
    headers = [column.header for role in ("x", "position") for column in sheet.candidates(role)]
    codes = [re.search(r"EPSG[ :_]*(\d{4,6})", header, re.I) for header in headers[:1]]
    codes += [re.match(r"SRID=(\d{4,6});", cell, re.I) for cell in sheet.rows[0].cells]
    return next((f"EPSG:{code[1]}" for code in codes if code and code[1] != "4326"), None)


def projected(sheet: Sheet, forced: set[str], projection: Projection) -> Positions | None:
    """The degrees of positions that are given in some system."""
    on_grid = not projection.is_in_degrees
    pairs = [] if "position" in forced else [("x", "y"), ("lon", "lat")]
    if forced & {"lat", "lon"} or not (on_grid or forced & {"x", "y"}):
        pairs.reverse()
    options = [two_columns(sheet, *roles, prefers_large=on_grid) for roles in pairs]
    options.append((single := one_column(sheet)) and single.swapped())
    known = [found for found in options if found and len(found.known)]
    fitting = [found for found in known if either_way_degrees(found) != on_grid]
    if not fitting:
        if known:
            raise InputError(
                f"{known[0].columns[0]} holds {known[0].known[0, 0]:g}, which is no position in "
                f"{projection}. Give the right {argument('crs', ...)}, or none for degrees."
            )
        return None
    xy = with_decimal_mark(sheet, fitting[0]) if on_grid else fitting[0]
    x, y = xy.columns[0], xy.columns[-1]
    fits_swapped = x != y and projection.covers(projection.degrees(xy.known[:, ::-1]))
    fits = projection.covers(degrees := projection.degrees(xy.known))
    is_open = projection.has_x_north and not forced and "east" not in x.header.lower()
    if fits and fits_swapped and is_open:
        raise InputError(
            f"in {projection}, {x} may be the easting or the northing. For the easting give "
            f"{columns_argument(x=x, y=y)}, and for the northing {columns_argument(x=y, y=x)}."
        )
    if not fits:
        if fits_swapped:
            raise InputError(
                f"{x} looks like the northing in {projection}. Give {columns_argument(x=y, y=x)}."
            )
        sheet.reading.notices.append(
            f"The positions lie outside the area of {projection}: the first is at latitude "
            f"{degrees[0, 0]:.2f}, longitude {degrees[0, 1]:.2f}. Check {argument('crs', ...)}."
        )
    values = np.where(xy.values.any(axis=1, keepdims=True), projection.degrees(xy.values), 0)
    return Positions(values, xy.columns, crs=projection.text)
