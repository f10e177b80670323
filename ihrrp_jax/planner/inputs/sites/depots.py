"""Which row is the depot, or where a depot without a row is."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.planner.cells.coordinates import read_pair
from ihrrp_jax.planner.cells.text import Unreadable, key_of
from ihrrp_jax.planner.distances import centre_of, distances_km
from ihrrp_jax.planner.inputs.names import row_named
from ihrrp_jax.planner.inputs.sites.map_grids import in_degrees
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.inputs.sites.position_columns import is_on_earth
from ihrrp_jax.planner.inputs.sites.strays import BEYOND_A_DAY_KM
from ihrrp_jax.planner.notices import Note, Option

DEPOT = "depot"
_FAR_CENTRE_KM, _FAR_CENTRE_HOPS = 15, 3  # So far from every site, the centre is between towns.
_SAMPLE = 300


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


def with_depot_placed(table: SiteTable, typed: str | None) -> SiteTable:
    """The table with a depot that has no row at the position that was typed, or among the sites."""
    reading = table.reading
    if table.depot.row is not None:
        places = (f"{quote(each.name)} on {reading.place(each.line)}" for each in table.depots)
        reading.used[DEPOT] = ", ".join(places)
        return table
    if pair := typed and read_pair(typed):
        reading.used[DEPOT] = argument("depot", typed)
        try:
            position = base_at(pair, table)
        except Unreadable as cure:
            raise InputError(f"{argument('depot', typed)} {cure}") from None
    else:
        position, reading.used[DEPOT] = _amid_sites(table)
        shown = ",".join(f"{each / table.plane_km:.8g}" for each in position)
        reading.note(Note.NO_DEPOT, where=reading.used[DEPOT], position=shown)
    return replace(table, depot=replace(table.depot, position=position))


def _amid_sites(table: SiteTable) -> tuple[tuple[float, float], str]:
    sites = np.array([site.position for site in table.sites])
    km, sample = (
        partial(distances_km, is_planar=table.is_planar),
        sites[:: len(sites) // _SAMPLE + 1],
    )
    centre, apart = centre_of(sites, is_planar=table.is_planar), np.sort(km(sample, sample), axis=1)
    hop = np.median(apart[:, :2].max(axis=1))
    if km(np.array([centre]), sites).min() <= max(_FAR_CENTRE_KM, _FAR_CENTRE_HOPS * hop):
        return centre, "the centre of the sites"
    first, second = sample[apart[:, : len(sample) // 2 + 1].sum(axis=1).argmin()].tolist()
    return (first, second), "the middle of the largest group of sites"


def base_at(pair: tuple[float, float], table: SiteTable) -> tuple[float, float]:
    """A position that a user has typed for a base, in the terms of a table's own."""
    pair = in_degrees(pair, table.crs)
    both_ways = np.array([pair, pair[::-1]]) * table.plane_km
    away, if_swapped = distances_km(both_ways, table.positions, is_planar=table.is_planar).min(1)
    if (away > BEYOND_A_DAY_KM and not table.allows_far) or not (
        table.is_planar or is_on_earth(both_ways)[0]
    ):
        cure = f"Give its latitude first; or, if it is right, {Option('allow_far', True)}."
        if if_swapped <= BEYOND_A_DAY_KM:
            cure = "Latitude and longitude look swapped, there or in the table. Change one round."
        raise Unreadable(f"is {away:,.0f} km from the nearest site. {cure}")
    return float(both_ways[0, 0]), float(both_ways[0, 1])
