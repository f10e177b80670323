"""Positions that are probably mistakes, and rows that have none as they are no sites."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.cells.text import key_of
from ihrrp_jax.planner.distances import distances_km
from ihrrp_jax.planner.formats.grid import Row
from ihrrp_jax.planner.inputs.rows import drop_asides
from ihrrp_jax.planner.inputs.sites.positions import Positions, is_on_earth
from ihrrp_jax.planner.inputs.table import Column, Table, columns_option
from ihrrp_jax.planner.notices import Note

_FAR_RADII = 10  # A stray is this many times as far from the middle as the typical site.
_ODD_KM = 30  # So far from every other site it earns a notice: a crew could still drive there.
_FAR_KM = 100  # So far from every other site it is taken for a mistake.
BEYOND_A_DAY_KM = 500  # So far away, even several sites together are a mistake.
_MOST_NOTICES = 5
# South, north, west and east of areas with no towns, where swapped positions often land.
_EMPTY_AREAS = (
    (-90, -56, -180, 360),
    (79, 90, -180, 360),
    (-3, 11, 52, 72),
    (-11, -5, 42, 70),
    (12, 22, 60, 68),
    (-56, -35, -50, 110),
)


def check_positions(
    table: Table,
    positions: Positions,
    why_none: Mapping[int, str],
    *,
    facility_rows: Collection[int],
    allow_far: bool,
) -> None:
    """Refuse each row whose position is unreadable, at (0, 0) or far from all the others."""
    values, is_planar = positions.values * positions.scale, positions.unit is not None
    is_good = ~np.isnan(values).any(axis=1)
    is_zero = ~values.any(axis=1) & (not is_planar)
    is_good &= ~is_zero & (is_planar or is_on_earth(values))
    good = values[is_good]
    middle = np.quantile(good, 0.5, axis=0, method="lower") if len(good) else np.zeros(2)

    def from_middle(points: Float[np.ndarray, "rows 2"]) -> Float[np.ndarray, " rows"]:
        return distances_km(np.nan_to_num(points), middle[None], is_planar=is_planar)[:, 0]

    away, away_if_swapped = from_middle(values), from_middle(values[:, ::-1])
    limit = max(_ODD_KM, _FAR_RADII * np.median(away[is_good])) if len(good) else 0
    is_negative = np.nan_to_num(middle) < 0
    signs = np.where(is_negative[None] == (values < 0), 1, -1)
    away_if_signed, odd = from_middle(values * signs), []
    for i, row in enumerate(table.rows):
        cells = [row.cell(column.number) for column in positions.columns]
        given = f"The position {', '.join(map(quote, cells))}"
        hint = " Latitude and longitude look swapped." if away_if_swapped[i] <= limit else ""
        if away_if_signed[i] <= limit < away[i]:
            axis = int(signs[i].argmin())
            name = ("x", "y")[axis] if is_planar else ("latitude", "longitude")[axis]
            change = "lost its" if is_negative[axis] else "gained a"
            hint = f" Its {name} seems to have {change} minus sign."
        if match := table.matches.get(row.line):
            given, hint = f"Its address, found as {match.found},", ""
        if not any(cells) and np.isnan(values[i]).any():
            table.refuse(row.line, why_none.get(row.line, "It has no position."))
        elif np.isnan(values[i]).any():
            table.refuse(row.line, f"{given} cannot be read.")
        elif is_zero[i]:
            table.refuse(row.line, "The position is (0, 0), which stands for unknown.")
        elif not is_good[i]:
            table.refuse(row.line, f"{given} is not on Earth.{hint}")
        elif away[i] > limit and not allow_far:
            nearest = np.partition(distances_km(values[[i]], good, is_planar=is_planar)[0], 1)[1]
            fault = f"{given} is {away[i]:,.0f} km from the other sites."
            if away[i] > BEYOND_A_DAY_KM or (nearest > _FAR_KM and i not in facility_rows):
                cure = f" If that is right, give {argument('allow_far', True)}."
                table.refuse(row.line, fault + (hint or cure))
            elif nearest > _ODD_KM:
                odd.append((row.line, fault + hint))
    for line, fault in odd[:_MOST_NOTICES]:
        table.reading.note(Note.STRAY, line=line, name=table.name_of(line), fault=fault)
    if len(odd) > _MOST_NOTICES:
        table.reading.note(Note.MORE_STRAYS, count=len(odd) - _MOST_NOTICES)
    is_typed = len(good) and positions.columns and not is_planar
    if is_typed and _is_empty(*middle) and not _is_empty(*middle[::-1]):
        lat, lon = positions.columns[0], positions.columns[-1]
        option = columns_option(lat=lon, lon=lat)
        cure = "put the latitude first" if lat == lon else f"give {option}"
        table.reading.note(Note.AT_SEA, lat, lat=middle[0], lon=middle[1], cure=cure)


def without_asides(table: Table, positions: Positions, addresses: Sequence[Column]) -> Positions:
    """Drop totals, comments and repeated headers from a table, and give the others' positions."""
    values, is_unread = positions.values, np.isnan(positions.values).any(axis=1)

    def is_header(row: Row) -> bool:  # Perhaps in another language.
        cells = ((row.cell(column.number), key_of(column.header)) for column in positions.columns)
        same = [c and (key_of(c) == key or table.words.meanings_of(c)) for c, key in cells]
        again = [key_of(row.cell(own.number)) == key_of(own.header) != "" for own in addresses]
        return any(own and all(own) for own in (same, again))

    def has_no_position(i: int) -> bool:  # A site may be called Total too.
        return bool(is_unread[i] or np.allclose(values[i], np.nansum(values[:i], axis=0)))

    if table.grid.is_layer:  # Every feature is meant.
        return positions
    kept = drop_asides(table, np.flatnonzero(is_unread).tolist(), is_header, has_no_position)
    return replace(positions, values=values[kept])


def _is_empty(lat: float, lon: float) -> bool:
    return abs(lat) > 90 or any(s <= lat <= n and w <= lon <= e for s, n, w, e in _EMPTY_AREAS)
