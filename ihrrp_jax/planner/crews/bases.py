"""Where crews start, end and unload."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ihrrp_jax.model.errors import did_you_mean, quote
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.planner.crews.table import CrewRow, CrewTable
from ihrrp_jax.planner.sites import naming
from ihrrp_jax.planner.sites.coordinates import read_geometry, read_pair
from ihrrp_jax.planner.sites.faults import report_faults
from ihrrp_jax.planner.sites.position_columns import is_on_earth
from ihrrp_jax.planner.sites.projection import in_degrees
from ihrrp_jax.planner.sites.quantities import Unreadable
from ihrrp_jax.planner.sites.strays import BEYOND_A_DAY_KM
from ihrrp_jax.planner.sites.table import (
    Facility,
    Kind,
    SiteTable,
    SkippedRow,
    distances_km,
    with_suffixes,
)


def depots_of(table: SiteTable) -> list[Facility]:
    """The table's depots, the first one first."""
    return [table.depot, *(each for each in table.facilities if Kind.DEPOT in each.kind)]


def find_bases(table: SiteTable, fleet: CrewTable) -> tuple[SiteTable, list[CrewRow]]:
    """The table with a place for each base given by position, and the crews with places' names."""
    crews, bad = [], []
    for crew in fleet.crews:
        names, faults = {}, []
        for role, text in (("start", crew.start), ("end", crew.end)):
            try:
                if text is not None:
                    table, names[role] = _base(table, text, f"{crew.name} {role}")
            except Unreadable as cure:
                faults.append(f"{fleet.headers[role]} is {quote(text)}, {cure}")
        if faults:
            bad.append(SkippedRow(crew.name, fleet.reading.place(crew.line), " ".join(faults)))
        start = names.get("start", table.depot.name)
        crews.append(replace(crew, start=start, end=names.get("end", start)))
    with located(f"{fleet.reading.where}: "):
        report_faults(bad, fleet.reading, can_skip=False)
    return table, crews


def _base(table: SiteTable, text: str, new_name: str) -> tuple[SiteTable, str]:
    known = [table.depot, *table.facilities]
    if (i := naming.row_named([place.name for place in known], text)) is not None:
        return table, known[i].name
    names = [place.name for place in table.places]
    if naming.row_named(names, text) is not None:
        raise Unreadable("which is a site. Mark its row as depot in a column 'kind'.")
    point = read_geometry(text)
    if (pair := point[::-1] if point and table.is_planar else point or read_pair(text)) is None:
        hint = " For a time of day, call the column 'from' or 'to'." if text.isdecimal() else ""
        raise Unreadable(
            f"which names no row of the sites.{did_you_mean(text, names)} Give a row's name, or a "
            f"position as LAT,LON.{hint}"
        )
    pair = in_degrees(pair[::-1] if point and abs(pair[0]) > 360 and table.crs else pair, table.crs)
    both_ways = np.array([pair, pair[::-1]]) * table.plane_km
    away, if_swapped = distances_km(both_ways, table.positions, is_planar=table.is_planar).min(1)
    if away > BEYOND_A_DAY_KM or not (table.is_planar or is_on_earth(both_ways)[0]):
        cure = "They look swapped" if if_swapped <= BEYOND_A_DAY_KM else "Check both numbers"
        raise Unreadable(f"which is {away:,.0f} km from the sites. Give LAT,LON. {cure}.")
    position = float(both_ways[0, 0]), float(both_ways[0, 1])
    if same := [place for place in known if place.position == position]:
        return table, same[0].name
    base = Facility(name=with_suffixes([*names, new_name])[-1], position=position, kind=Kind.NONE)
    return replace(table, facilities=(*table.facilities, base)), base.name


def keep_used(table: SiteTable, crews: Sequence[CrewRow], *, has_loads: bool) -> SiteTable:
    """The table with only the facilities that serve a purpose, each marked if vans unload there.

    Vans unload at the table's places for that; without any, at its depots; or else at the bases.
    """
    reading, bases = table.reading, {name for crew in crews for name in (crew.start, crew.end)}
    places = [table.depot, *table.facilities]
    if reading.used.get(naming.DEPOT) == naming.CENTRE and table.depot.name not in bases:
        del places[0], reading.used[naming.DEPOT]
        reading.notices = [text for text in reading.notices if not text.startswith(naming.NO_DEPOT)]
    tips = {place.name for place in places if Kind.UNLOAD in place.kind}
    unloading = (
        (tips or {place.name for place in places if Kind.DEPOT in place.kind} or bases)
        if has_loads
        else set()
    )
    for place in places:
        if place.name not in bases and place.name not in unloading:
            why = (
                "there are no loads within a capacity"
                if place.name in tips
                else "no crew starts there"
            )
            reading.notices.append(f"{quote(place.name)} is not used, as {why}.")
    kept = [
        replace(place, kind=place.kind | Kind.UNLOAD)
        if place.name in unloading
        else Facility(
            name=place.name, position=place.position, row=place.row, kind=place.kind & ~Kind.UNLOAD
        )
        for place in places
        if place.name in bases or place.name in unloading
    ]
    first = next(place for place in kept if place.name in bases)
    # Those without a row come last, where a matrix of travel times does not reach.
    others = sorted((each for each in kept if each is not first), key=lambda each: each.row is None)
    return replace(table, depot=first, facilities=tuple(others))
