"""Which rows are no sites: depots, crews' bases, places to unload, and customers who are gone."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.cells.coordinates import read_pair
from ihrrp_jax.planner.cells.text import Unreadable, key_of, keys_of, read_yes_or_no, tidy, words_in
from ihrrp_jax.planner.distances import centre_of, distances_km
from ihrrp_jax.planner.inputs.rows import row_named
from ihrrp_jax.planner.inputs.sites.map_grids import in_degrees
from ihrrp_jax.planner.inputs.sites.places import Kind, SiteTable
from ihrrp_jax.planner.inputs.sites.positions import is_on_earth
from ihrrp_jax.planner.inputs.sites.strays import BEYOND_A_DAY_KM
from ihrrp_jax.planner.inputs.sites.synonyms import ACTIVE, INACTIVE
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.inputs.vocabulary import Match
from ihrrp_jax.planner.notices import Note, Option

# Not "store" or "warehouse": those are as often a kind of customer.
_KINDS = {
    **dict.fromkeys(keys_of("depot, base, yard, betriebshof, depósito"), Kind.DEPOT),
    **dict.fromkeys(
        keys_of(
            """unload, unloading, reload, reloading, refill, tip, dump, landfill, disposal,
            transfer station, entladen, deponie, déchargement, descarga, vertedero"""
        ),
        Kind.UNLOAD,
    ),
}
_SITE_WORDS = keys_of("site, stop, customer, client, visit, job, kunde, cliente")
DEPOT = "depot"
_FAR_CENTRE_KM, _FAR_CENTRE_HOPS = 15, 3  # So far from every site, the centre is between towns.
_SAMPLE = 300


def find_facilities(
    table: Table,
    names: Sequence[str],
    depot: str | None,
    bases: Collection[str],
    *,
    has_every: bool,
) -> tuple[dict[int, Kind], int | None]:
    """What each such row is, by its number, and which is the depot of crews that have none."""
    has_period = _has_own_period(table)
    kinds = _from_column(table, names, has_period)
    first = _depot_row(names, depot)
    if depot is None:
        for i, name in enumerate(names):
            words = words_in(name)
            is_repeat = len(words) == 2 and words[0] == DEPOT and words[1].isdecimal()
            # "Depot Road" may be a site, so it must lack the period that it would then need.
            is_named = is_repeat or (words[:1] == [DEPOT] and not has_every)
            if i == first or (is_named and not has_period[i]):
                kinds[i] = kinds.get(i, Kind.NONE) | Kind.DEPOT
        if first is None:
            first = min((i for i, kind in kinds.items() if Kind.DEPOT in kind), default=None)
    else:  # The depot that is asked for is the only one.
        kinds = {i: kind & ~Kind.DEPOT for i, kind in kinds.items()}
        if first is not None:
            kinds[first] = kinds.get(first, Kind.NONE) | Kind.DEPOT
    for base in bases:
        if (row := row_named(names, base)) is not None and row not in kinds:
            kinds[row] = Kind.NONE
            if has_period[row]:
                line = table.rows[row].line
                table.reading.note(Note.BASE_NOT_VISITED, line=line, name=names[row])
    return dict(sorted(kinds.items())), first


def _has_own_period(table: Table) -> list[bool]:
    columns = [column for role in ("every", "pattern") for column in table.candidates(role)[:1]]
    texts = [table.texts(column, ("0", "none", "never")) for column in columns]
    return [any(cells[i] for cells in texts) for i in range(len(table.rows))]


def _kind_in(text: str) -> Kind:
    if (key := key_of(text)) in _KINDS:
        return _KINDS[key]
    kinds = {_KINDS.get(word) for word in words_in(text) if word != "and"}
    return Kind.DEPOT | Kind.UNLOAD if kinds == {Kind.DEPOT, Kind.UNLOAD} else Kind.NONE


def _from_column(table: Table, names: Sequence[str], has_period: list[bool]) -> dict[int, Kind]:
    for column in table.candidates("kind"):
        texts = table.texts(column)
        marked = {i: kind for i, text in enumerate(texts) if (kind := _kind_in(text))}
        others = {key_of(text) for i, text in enumerate(texts) if text and i not in marked}
        # Among shops and schools, a depot with a period is one more kind of customer.
        if not (column.is_forced or (column.match == Match.OWN_NAME and others <= _SITE_WORDS)):
            if visited := [i for i in marked if has_period[i] and key_of(names[i]) != DEPOT]:
                facts = {"name": names[visited[0]], "text": texts[visited[0]]}
                table.reading.note(Note.DEPOT_VISITED, column, table.rows[visited[0]].line, **facts)
            marked = {i: kind for i, kind in marked.items() if i not in visited}
        if marked:
            counts = {
                noun: sum(kind in each for each in marked.values())
                for kind, noun in ((Kind.DEPOT, "depot"), (Kind.UNLOAD, "unloading place"))
            }
            found = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
            table.use("kind", column, source=f"{column} ({found})")
            return marked
        if column.match == Match.OWN_NAME and any(texts):
            table.why_unused[column.number] = "it marks no row as depot or unload"
    return {}


def inactive_lines(table: Table) -> set[int]:
    """The lines of the sites that get no visits now, by a column such as `status`."""
    for column in table.candidates("active"):
        texts = table.texts(column)
        cells = table.read(column, _is_active, texts)
        if len(cells.cures) < sum(map(bool, texts)):
            table.use("active", column)
            table.warn_of_unread(cells)
            lines = list(compress(cells.lines, (value is False for value in cells.values)))
            table.reading.note(Note.INACTIVE, column, names=list(map(table.name_of, lines)))
            return set(lines)
    return set()


def _is_active(text: str) -> bool:
    if (key := key_of(text)) in ACTIVE or key in INACTIVE:
        return key in ACTIVE
    with suppress(Unreadable):
        if len(text) > 1 or tidy(text) not in "sojx":  # As a status, these may stand for anything.
            return read_yes_or_no(text)
    raise Unreadable("It is visited. Write active or inactive.")


def _depot_row(names: Sequence[str], depot: str | None) -> int | None:
    """The row that `depot` names, or else the one named depot. None if there is none."""
    if depot is None:
        return next((i for i, name in enumerate(names) if key_of(name) == DEPOT), None)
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
        position, where = _amid_sites(table)
        reading.used[DEPOT] = where
        shown = ",".join(f"{each / table.plane_km:.8g}" for each in position)
        reading.note(Note.NO_DEPOT, where=where, position=shown)
    return replace(table, depot=replace(table.depot, position=position))


def _amid_sites(table: SiteTable) -> tuple[tuple[float, float], str]:
    sites = np.array([site.position for site in table.sites])
    km = partial(distances_km, is_planar=table.is_planar)
    sample = sites[:: len(sites) // _SAMPLE + 1]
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
    is_possible = table.is_planar or is_on_earth(both_ways)[0]
    if not is_possible or (away > BEYOND_A_DAY_KM and not table.allows_far):
        cure = f"Give its latitude first; or, if it is right, {Option('allow_far', True)}."
        if if_swapped <= BEYOND_A_DAY_KM:
            cure = "Latitude and longitude look swapped, there or in the table. Change one round."
        raise Unreadable(f"is {away:,.0f} km from the nearest site. {cure}")
    return float(both_ways[0, 0]), float(both_ways[0, 1])
