"""Where crews start, end and unload."""

from collections.abc import Sequence
from dataclasses import replace

from ihrrp_jax.model.errors import did_you_mean, quote
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.planner.cells.coordinates import read_geometry, read_pair
from ihrrp_jax.planner.cells.text import Unreadable
from ihrrp_jax.planner.inputs.crews.rows import CrewRow, CrewTable
from ihrrp_jax.planner.inputs.names import row_named, with_suffixes
from ihrrp_jax.planner.inputs.sites.depots import DEPOT, base_at
from ihrrp_jax.planner.inputs.sites.places import Facility, Kind, SiteTable
from ihrrp_jax.planner.notices import Note


def find_bases(table: SiteTable, fleet: CrewTable) -> tuple[SiteTable, list[CrewRow]]:
    """The table with a place for each base given by position, and the crews with places' names."""
    crews, faults = [], dict[int, list[str]]()
    for crew in fleet.crews:
        names = {}
        for role, text in (("start", crew.start), ("end", crew.end)):
            try:
                if text is not None:
                    table, names[role] = _base(table, text, f"{crew.name} {role}")
            except Unreadable as cure:
                fault = f"{fleet.columns[role]} is {quote(text)}, which {cure}"
                faults.setdefault(crew.line, []).append(fault)
        start = names.get("start", table.depot.name)
        crews.append(replace(crew, start=start, end=names.get("end", start)))
    with located(f"{fleet.reading.where}: "):
        fleet.reading.report_faults(faults, {crew.line: crew.name for crew in crews})
    return table, crews


def _base(table: SiteTable, text: str, new_name: str) -> tuple[SiteTable, str]:
    known = [table.depot, *table.facilities]
    if (i := row_named([place.name for place in known], text)) is not None:
        return table, known[i].name
    names = [place.name for place in table.places]
    if row_named(names, text) is not None:
        raise Unreadable("is a site. Mark its row as depot in a column 'kind'.")
    point = read_geometry(text)
    if (pair := point[::-1] if point and table.is_planar else point or read_pair(text)) is None:
        hint = " For a time of day, call the column 'from' or 'to'." if text.isdecimal() else ""
        raise Unreadable(
            f"names no row of the sites.{did_you_mean(text, names)} Give a row's name, or a "
            f"position as LAT,LON.{hint}"
        )
    position = base_at(pair[::-1] if point and abs(pair[0]) > 360 and table.crs else pair, table)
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
    if table.is_depot_guessed and table.depot.name not in bases:
        del places[0], reading.used[DEPOT]
        reading.withdraw(Note.NO_DEPOT)
        table = replace(table, is_depot_guessed=False)
    tips = {place.name for place in table.tips}
    unloading = (
        (tips or {place.name for place in places if Kind.DEPOT in place.kind} or bases)
        if has_loads
        else set()
    )
    for place in places:
        if place.name not in bases and place.name not in unloading:
            code = Note.UNUSED_TIP if place.name in tips else Note.UNUSED_BASE
            reading.note(code, line=place.line or None, name=place.name)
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
