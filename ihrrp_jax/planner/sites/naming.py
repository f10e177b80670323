"""The names of a sheet's rows, and which of them is the depot."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.planner.sites.coordinates import read_pair
from ihrrp_jax.planner.sites.header import Column, Sheet
from ihrrp_jax.planner.sites.position_columns import Positions, is_on_earth
from ihrrp_jax.planner.sites.projection import in_degrees
from ihrrp_jax.planner.sites.quantities import tidy
from ihrrp_jax.planner.sites.strays import BEYOND_A_DAY_KM
from ihrrp_jax.planner.sites.table import Reading, centre_of, distances_km, with_suffixes
from ihrrp_jax.planner.sites.vocabulary import Match, key_of
from ihrrp_jax.planner.sites.words import meanings_of

DEPOT = "depot"
CENTRE = "the centre of the sites"
NO_DEPOT = "No depot was given"


def read_names(sheet: Sheet) -> list[str]:
    """A unique name for each row."""

    def merit(column: Column) -> tuple[bool, Match, int]:
        cells = sheet.cells(column)
        distinct = len(set(cells) - {""})
        # A header such as "city name" holds the same few values, and an empty column holds none.
        telling = distinct if column.match >= Match.LOOSE else sum(map(bool, cells))
        return telling <= len(cells) / 2 and column.match != Match.OWN_NAME, column.match, -distinct

    columns = [c for c in sheet.candidates("name") if c.is_forced or any(sheet.cells(c))]
    column = min([*columns, *_first_text(sheet)], key=merit, default=None)
    given = sheet.cells(column) if column else [""] * len(sheet.rows)
    if column:
        sheet.use("name", str(column), column)
    else:
        sheet.use("name", "none found, so sites are named by their place in the file")
    places = [sheet.grid.place(row).capitalize() for row in sheet.rows]
    names = [name or place for name, place in zip(given, places, strict=True)]
    if column and "" in given:
        example = quote(places[given.index("")])
        sheet.reading.notices.append(
            f"Rows without a name ({given.count(''):,}) are named by their place, as in {example}."
        )
    return unique_names(names, sheet.reading)


def unique_names(names: Sequence[str], reading: Reading) -> list[str]:
    """The names with a suffix on those that repeat, and a notice of that."""
    unique = with_suffixes(names)
    if changed := [new for new, old in zip(unique, names, strict=True) if new != old]:
        reading.notices.append(
            f"Names that repeat ({len(changed):,}) got a suffix, as in {quote(changed[0])}."
        )
    return unique


def _first_text(sheet: Sheet) -> list[Column]:
    """Under a header in an unknown language, the first column of distinct words."""
    if "name" in sheet.forced:
        return []
    for number in sheet.free_columns():
        column = sheet.column(number, Match.NUMBER)
        words = {cell for cell in sheet.cells(column) if cell[:1].isalpha()}
        roles = {meaning.role for meaning in meanings_of(column.header)}
        if len(words) > len(sheet.rows) / 2 and roles <= {"kind"}:
            return [column]
    return []


def row_named(names: Sequence[str], name: str) -> int | None:
    """Where a name stands among others: as it is, or else in any case and spacing."""
    for fold in (str.strip, tidy):
        if fold(name) in (folded := list(map(fold, names))):
            return folded.index(fold(name))
    return None


def depot_row(names: Sequence[str], depot: str | None) -> int | None:
    """The row that `depot` names, or else the one named depot. None if there is none."""
    if depot is None:
        rows = [i for i, name in enumerate(names) if key_of(name) == DEPOT]
        return rows[0] if rows else None
    if (row := row_named(names, depot)) is not None:
        return row
    if read_pair(depot) is None:
        raise InputError(
            f"{argument('depot')} is {quote(depot)}, which names no row."
            f"{did_you_mean(depot, names)} Give a row's name, or a position as LAT,LON."
        )
    return None


def depot_position(
    depot: str | None,
    sites: Float[np.ndarray, "sites 2"],
    positions: Positions,
    reading: Reading,
    *,
    allow_far: bool,
) -> tuple[float, float]:
    """Where a depot is that has no row: at `depot`, or else at the centre of the sites."""
    is_planar = positions.unit is not None
    pair = read_pair(depot) if depot else None
    if pair is None:
        first, second = centre_of(sites, is_planar=is_planar)
        shown = f"{first / positions.scale:.8g},{second / positions.scale:.8g}"
        reading.used[DEPOT] = CENTRE
        reading.notices.append(
            f"{NO_DEPOT}, so routes start at {CENTRE}, {shown}. Give "
            f"{argument('depot', ...)}, or add a row named depot."
        )
        return first, second
    pair = in_degrees(pair, positions.crs)
    both_ways = np.array([pair, pair[::-1]]) * positions.scale
    away, away_if_swapped = distances_km(both_ways, sites, is_planar=is_planar).min(axis=1)
    if not (is_planar or is_on_earth(both_ways)[0]) or (away > BEYOND_A_DAY_KM and not allow_far):
        allow = argument("allow_far", True)
        cure = f"Give its latitude, then its longitude; or {allow} if it is right."
        if away_if_swapped <= BEYOND_A_DAY_KM:
            cure = "Latitude and longitude look swapped, there or in the table. Change one round."
        raise InputError(
            f"{argument('depot', depot)} is {away:,.0f} km from the nearest site. {cure}"
        )
    reading.used[DEPOT] = argument("depot", depot)
    return float(both_ways[0, 0]), float(both_ways[0, 1])
