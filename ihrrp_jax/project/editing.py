"""Rows that are added, edited and removed by hand."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.planner.cells.text import key_of, tidy
from ihrrp_jax.planner.formats.grid import cell_text
from ihrrp_jax.planner.inputs.crews.header import find_crews
from ihrrp_jax.planner.inputs.reading import Reading
from ihrrp_jax.planner.inputs.rows import with_suffixes
from ihrrp_jax.planner.inputs.sites.address_columns import (
    ADDRESS_ROLES,
    WITH_STREET,
    address_among,
    address_role,
    addresses_in,
    is_of_site,
    is_within_line,
)
from ihrrp_jax.planner.inputs.sites.addresses import crs_in, own_positions
from ihrrp_jax.planner.inputs.sites.detail_columns import columns_of
from ihrrp_jax.planner.inputs.sites.detail_headers import DETAIL_ROLES, detail_role
from ihrrp_jax.planner.inputs.sites.header import SITE_ROLES, find_sites, role_named
from ihrrp_jax.planner.inputs.sites.ids import as_typed
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.inputs.sites.synonyms import POSITION_ROLES, SITE_WORDS
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.inputs.vocabulary import Match, Vocabulary
from ihrrp_jax.planner.notices import Notice
from ihrrp_jax.project.addresses import stored_address, with_row_placed
from ihrrp_jax.project.placing import Placer
from ihrrp_jax.project.planning import Planner
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import Place, State, TableRow, keyed
from ihrrp_jax.project.tables import (
    ADDED,
    CREWS,
    SITES,
    added_row,
    cells_of,
    chosen_labels,
    rows_in,
    source_of,
)

OF_POSITIONS = (*POSITION_ROLES, "lon", "y")
_WITHOUT_UNITS = ("name", *OF_POSITIONS, *ADDRESS_ROLES, *DETAIL_ROLES)


def stored_table(planner: Planner, state: State, source: str) -> Table:
    """The header and the rows of the sites or the crews."""
    own = source_of(state.facts.grids[source], rows_in(state, source))
    settings = planner.poser.settings(state, planner.today)
    if source == SITES:
        return find_sites(own, {role_named(r): str(h) for r, h in (settings.columns or {}).items()})
    table = find_crews(replace(settings, fleet=own), own)
    assert table
    return table


def role_of(words: Vocabulary, header: str) -> str | None:
    """What a header usually means."""
    meanings = words.meanings_of(header)
    return next((m.role for m in meanings if m.match <= Match.USUAL), None)


def _position_cells(table: SiteTable, position: tuple[float, float]) -> dict[str, str]:
    headers = ("x", "y") if table.is_planar else ("lat", "lon")
    return {header: f"{value:.7f}" for header, value in zip(headers, position, strict=True)}


def _added_cells(placer: Placer, table: SiteTable, typed: Mapping[str, Any]) -> dict[str, str]:
    cells: dict[str, str] = {}
    given = placer.with_address_apart(typed).items()
    chosen = {key_of(label): label for label in chosen_labels(table)}
    # Of two addresses, the site's is written last.
    for header, value in sorted(given, key=lambda p: bool(address_role(p[0])) and is_of_site(p[0])):
        role = role_of(SITE_WORDS, header) or address_role(header) or detail_role(header)
        if role is None and key_of(header) in chosen:
            cells[chosen[key_of(header)]] = cell_text(value)
        elif role is None:
            hint = did_you_mean(header, (*SITE_ROLES, *chosen.values()))
            raise InputError(f"A site has no column {quote(header)}.{hint}")
        elif role == "position":
            cells |= _position_cells(table, placer.position(value))
        else:  # Any other header may give a unit.
            is_plain = key_of(header) == key_of(role) or role in _WITHOUT_UNITS
            cells[role if is_plain else header] = cell_text(value)
    return cells


def with_new_site(
    planner: Planner, state: State, name: Any, typed: Mapping[str, Any]
) -> tuple[State, Place]:
    """The state with a site that is added by hand. A name that is taken gets a suffix."""
    table = planner.poser.read(state, planner.today)[0]
    listed = [place for place in state.places.values() if place.is_listed]
    if not (name := cell_text(name)):
        raise InputError("The name is empty. Give one.")
    name = with_suffixes([*(place.name for place in listed), name])[-1]
    placer, given = Placer(planner, state), {k: v for k, v in typed.items() if v is not None}
    cells = {"name": name} | _added_cells(placer, table, given)
    if cells.keys().isdisjoint(OF_POSITIONS) and (address := address_among(cells)):
        cells |= _position_cells(table, placer.position(address))
    if taken := [p.name for p in listed if p.id and tidy(p.id) == tidy(cells.get("id", ""))]:
        raise InputError(
            f"{quote(taken[0])} has the id {quote(cells['id'])} already. Give another."
        )
    place = Place(max(state.places) + 1, name, None, (), "site", is_added=True)
    return replace(
        state, table_rows={**state.table_rows, **keyed([added_row(place.number, cells)])}
    ), place


def row_of_place(planner: Planner, posed: Posed, place: Place) -> TableRow:
    """Its row. One that is not listed may have a row that is inactive."""
    state = posed.state
    if (ADDED, place.number) in state.table_rows:
        return state.table_rows[ADDED, place.number]
    if place.is_listed:
        row = state.table_rows.get(
            (SITES, posed.bare.roster.table.places[posed.nodes[place.number]].line)
        )
    else:
        row = unused_row(planner, posed, place.id or place.name)
    if row is None:
        raise InputError(f"{quote(place.name)} has no row in the table of sites.")
    return row


def unused_row(planner: Planner, posed: Posed, name: str) -> TableRow | None:
    """The row with a name or an id that gives no site, such as an inactive one."""
    used = {own.line for own in posed.bare.roster.table.places}
    rows = stored_table(planner, posed.state, SITES).rows
    line = next((row.line for row in rows if name in row.cells and row.line not in used), None)
    return posed.state.table_rows[SITES, line] if name and line else None


def row_of_crew(planner: Planner, state: State, name: str) -> TableRow:
    """Its row."""
    if (crews := planner.poser.read(state, planner.today)[1]) is None:
        raise InputError(
            "The crews come from the settings. Change those, or import a table of crews."
        )
    return state.table_rows[CREWS, next(crew.line for crew in crews.crews if crew.name == name)]


def crew_on_line(planner: Planner, state: State, line: int) -> str | None:
    """Its name."""
    crews = planner.poser.read(state, planner.today)[1]
    return next((crew.name for crew in crews.crews if crew.line == line), None) if crews else None


def with_crew_renamed(state: State, start: date, old: str, new: str) -> State:
    """A crew keeps its days off and its coming routes. The past keeps its old name."""

    def renamed(record: Any) -> Any:
        return record._replace(crew=new) if record.crew == old else record

    if new in state.facts.crews:
        return state
    crews = tuple(new if crew == old else crew for crew in state.facts.crews)
    return replace(
        state,
        facts=state.facts._replace(crews=crews),
        routes=keyed(renamed(r) if r.date >= start else r for r in state.routes.values()),
        cycle=keyed(map(renamed, state.cycle.values())),
        days_off=keyed(map(renamed, state.days_off.values())),
    )


def without_row(state: State, row: TableRow) -> State:
    """The state without a site or a crew."""
    return replace(
        state, table_rows={key: own for key, own in state.table_rows.items() if own != row}
    )


def with_cells(
    planner: Planner, posed: Posed, row: TableRow, typed: Mapping[str, Any]
) -> tuple[State, list[Notice]]:
    """The state with some cells of a row changed. A site whose address changes is moved there."""
    state, roster = posed.state, posed.bare.roster
    placer = Placer(planner, state)
    if row.source == ADDED:
        return _with_added_cells(placer, roster.table, row, typed)
    if row.source == CREWS:
        assert roster.reading
        return _with_texts(planner, state, roster.reading, row, typed), []
    table, cells = stored_table(planner, state, SITES), placer.with_address_apart(typed)
    position = placer.position(cells.pop("position")) if "position" in cells else None
    old, notices = stored_address(planner, state, row.line), list[Notice]()
    state = _with_texts(planner, state, roster.table.reading, row, _by_column(table, row, cells))
    new, read = state.table_rows[row[:2]].cells, planner.poser.settings(state, planner.today)
    numbers = [own.number for own in own_positions(table, read, crs_in(read)).columns]
    was, now = ([own[n : n + 1] for n in numbers] for own in (row.cells, new))
    # A first address only describes the position that a site has.
    if not position and was == now and (old or not any(map(any, was))):
        position, notices = placer.after_move(old, stored_address(planner, state, row.line))
    return (with_row_placed(planner, state, row.line, position) if position else state), notices


def _with_added_cells(
    placer: Placer, table: SiteTable, row: TableRow, typed: Mapping[str, Any]
) -> tuple[State, list[Notice]]:
    new, old, notices = _added_cells(placer, table, typed), cells_of(row), list[Notice]()
    _check_parts(old, new)
    roles = {role_of(SITE_WORDS, header) or header for header in new}
    roles.update(ADDRESS_ROLES if "address" in roles else ())
    cells = {h: text for h, text in old.items() if (role_of(SITE_WORDS, h) or h) not in roles} | new
    if not cells.get("name"):
        raise InputError("The name is empty. Give one.")
    if roles.isdisjoint(OF_POSITIONS) and address_among(old):
        position, notices = placer.after_move(address_among(old), address_among(cells))
        cells |= _position_cells(table, position) if position else {}
    rows = {**placer.state.table_rows, **keyed([added_row(row.line, cells)])}
    return replace(placer.state, table_rows=rows), notices


def _check_parts(old: Mapping[str, str], new: Mapping[str, str]) -> None:
    """Cells by their roles. A new part would stand beside the old one, and the site would stay."""
    for role, text in new.items():
        if "address" not in new and is_within_line(old, role, text):
            raise InputError(
                f"The {role} cannot be changed alone, as the address "
                f"{quote(old.get('street') or old['address'])} is in one cell. Give the whole "
                "address as 'address'."
            )


def _by_column(table: Table, row: TableRow, typed: Mapping[str, Any]) -> dict[str, Any]:
    """With the table's headers for the roles of an address. A whole one replaces all its parts."""
    read = next(own for own in table.rows if own.line == row.line)
    columns, cells = addresses_in(table).columns_for(read), dict[str, Any]()
    roles = dict.fromkeys(table.header.cells, "") | {own.header: own.role for own in columns}
    _check_parts(
        {own.role: read.cell(own.number) for own in reversed(columns)},
        {roles.get(h, address_role(h) or ""): cell_text(value) for h, value in typed.items()},
    )
    for header, value in typed.items():
        is_known = key_of(header) in map(key_of, table.header.cells)
        role = None if header in table.header.cells else address_role(header)
        if header in DETAIL_ROLES and not is_known:
            cells[next((own.header for own in columns_of(table, header)), header)] = value
        elif role == "address" and columns:
            first = next(own for own in columns if own.role in WITH_STREET)
            cells = {own.header: "" for own in columns} | cells | {first.header: value}
        else:
            cells[next((own.header for own in columns if own.role == role), header)] = value
    return cells


def _with_texts(
    planner: Planner, state: State, reading: Reading, row: TableRow, typed: Mapping[str, Any]
) -> State:
    """A role that has no column gets one."""
    for header, value in typed.items():
        table = stored_table(planner, state, row.source)
        if (column := _column(table, reading, header)) is None:
            state, column = _with_column(state, table, header)
        row = state.table_rows[row[:2]]
        texts = [*row.cells, *[""] * (column + 1 - len(row.cells))]
        texts[column] = cell_text(value)
        row = row._replace(
            cells=tuple(texts), unrounded=tuple(p for p in row.unrounded if p[0] != column)
        )
        state = replace(state, table_rows={**state.table_rows, **keyed([row])})
    return state


def _column(table: Table, reading: Reading, header: str) -> int | None:
    headers = table.header.cells
    for fold in (str, key_of):
        if fold(header) and fold(header) in (folded := list(map(fold, headers))):
            return folded.index(fold(header))
    role = role_of(table.words, header)
    if (
        role is None
        and table.reading.table == SITES
        and (address_role(header) or detail_role(header))
    ):
        return None
    if role is None or (role in OF_POSITIONS and not table.candidates(role)):
        hint = did_you_mean(header, [*headers, *table.words.roles])
        raise InputError(f"No column is called {quote(header)}.{hint} {table.headers_text()}")
    columns = [table.column(i) for i in range(len(headers))]
    used = (c for c in table.candidates(role) + columns if str(c) in reading.used.get(role, ""))
    return next((column.number for column in used), None)


def _with_column(state: State, table: Table, header: str) -> tuple[State, int]:
    """In a map's layer the last column holds the points, and stays the last."""
    source = table.reading.table
    at = len(table.header.cells) - table.grid.is_layer

    def widened(row: TableRow) -> TableRow:
        text = header if row.line == table.header.line else ""
        return row._replace(cells=(*row.cells[:at], text, *row.cells[at:]))

    rows = (r for r in rows_in(state, source) if r.line == table.header.line or table.grid.is_layer)
    return replace(state, table_rows={**state.table_rows, **keyed(map(widened, rows))}), at


def with_place_renamed(
    planner: Planner, old: Posed, state: State, place: Place, line: int
) -> State:
    """A row whose name or id was edited is still the same site."""
    for row in planner.poser.read(state, planner.today)[0].places:
        if row.line == line and not place.is_added:
            others = [as_typed(own.name) for own in old.listed if own.number != place.number]
            if row.name != place.name and as_typed(row.name) in others:
                raise InputError(f"Another site is called {quote(row.name)}. Give another name.")
            same = place._replace(name=row.name, id=getattr(row, "id", None))
            return replace(state, places={**state.places, place.number: same})
    return state
