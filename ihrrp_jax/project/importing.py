"""Takes tables, settings and a log into a project: for the first time, or anew."""

import os
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.planner.addresses.lookup import SERVERS
from ihrrp_jax.planner.cells.text import tidy
from ihrrp_jax.planner.formats.opening import Source, is_path, open_source
from ihrrp_jax.planner.inputs.crews.header import NO_FLEET, find_crews
from ihrrp_jax.planner.inputs.sites.header import find_sites, role_named
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.project.addresses import with_sites_placed
from ihrrp_jax.project.days_off import EVERYONE, with_days_off
from ihrrp_jax.project.editing import stored_table
from ihrrp_jax.project.log import with_log
from ihrrp_jax.project.planning import Planner
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import State
from ihrrp_jax.project.tables import ADDED, CREWS, SITES, cells_of, rows_in, with_rows, with_table
from ihrrp_jax.project.typed import as_stored

ONLY_AT_FIRST = ("first_day", "until", "keep", "current", "start")
_NOT_STORED = (*ONLY_AT_FIRST, "fleet", "visits", "matrix", "closed")
_OF_ROADS = ("roads", "profile", "avoid")
_OF_ADDRESSES = frozenset(("roads", *SERVERS, "columns", "depot", "skip_hidden_rows"))


def imported(
    planner: Planner,
    state: State,
    sites: Any,
    typed: Mapping[str, Any],
    reset: Collection[str] = (),
) -> tuple[Posed, list[Notice]]:
    """A state with new tables, settings and a log, as far as they are given. Nothing is planned."""
    old, state = state, _with_settings(state, typed, reset)
    settings = replace(planner.poser.settings(state, planner.today), given=typed)
    closed = Settings.read(closed=typed.get("closed"), date_order=settings.date_order).closed
    start = (
        state.start(planner.today)
        if state.routes
        else min([a for a, _ in closed], default=planner.today)
    )
    state = with_days_off(state, EVERYONE, [(max(a, start), b) for a, b in closed if b >= start])
    state, table, notices = _with_tables(state, sites, typed.get("fleet"), settings)
    if table or not _OF_ADDRESSES.isdisjoint(typed):
        state, of_addresses = with_sites_placed(planner, old, state, table)
        notices = notices + of_addresses
    if sites is not None:
        state, taken = _without_added_twice(planner, state)
        notices += taken
    posed = planner.pose(state, matrix=typed.get("matrix"))
    notices += posed.notices
    if sites is not None:
        notices += _check_ids(planner, state, posed)
    if (log := typed.get("visits")) is not None:
        state, of_log = with_log(posed, log)
        posed, notices = replace(posed, state=state), notices + of_log
    return posed, notices


def _with_settings(state: State, typed: Mapping[str, Any], reset: Collection[str]) -> State:
    old = state.facts.settings
    has_matrix = bool(state.spots) and "roads" not in state.facts.settings
    known = [*old, *["matrix"] * has_matrix]
    for name in (name for name in reset if name not in known):
        hint = did_you_mean(name, known)
        raise InputError(f"{quote(name)} is not set, so it cannot be reset.{hint}")
    dropped = {*reset, *(_OF_ROADS if "matrix" in typed or "roads" in reset else ())}
    dropped.update(() if typed.keys().isdisjoint(SERVERS) else SERVERS)
    new = {key: value for key, value in old.items() if key not in dropped}
    new |= as_stored({key: value for key, value in typed.items() if key not in _NOT_STORED})
    if typed.get("columns"):
        new["columns"] = {
            role_named(r): h
            for own in (old.get("columns", {}), new["columns"])
            for r, h in own.items()
        }
    if "roads" in typed and Path(new["roads"]).is_file():
        new["roads"] = str(Path(new["roads"]).resolve())
    is_anew = (
        "matrix" in {*typed, *reset}
        or "roads" in typed
        or any(old.get(k) != new.get(k) for k in _OF_ROADS)
    )
    facts = state.facts._replace(settings=new)
    return replace(state, facts=facts, spots={} if is_anew else state.spots)


def _with_tables(
    state: State, sites: Any, fleet: Any, settings: Settings
) -> tuple[State, Table | None, list[Notice]]:
    """The state with any new crews, and the new table of sites, which is not yet in it."""
    source, notices = Source("", []), list[Notice]()
    crews_from = state.facts.grids.get("crews_from")  # None, a sheet's name, or True for a file.
    if sites is not None:
        # An encoding from an earlier file must not override a plain sign of Unicode.
        source = open_source(
            sites, "sites" if "encoding" in settings.given else "table", settings.encoding
        )
        source = (
            source if is_path(sites) or isinstance(sites, Source) else source._replace(name="sites")
        )
    if fleet is not None:
        is_file = not is_path(fleet) or os.path.exists(fleet)  # noqa: PTH110
        crews_from = is_file or str(fleet)
    has_sheets = any(grid.sheet for grid in source.grids)
    if fleet is not None or (has_sheets and crews_from is not True):
        crews = find_crews(replace(settings, fleet=crews_from if fleet is None else fleet), source)
        if crews:
            state = with_table(state, CREWS, crews)
            notices = crews.reading.findings
        elif str(fleet).casefold() in ("", NO_FLEET) and fleet is not None:
            state = with_rows(state, CREWS, [])
    state = replace(
        state, facts=state.facts._replace(grids=state.facts.grids | {"crews_from": crews_from})
    )
    if sites is None:
        return state, None, notices
    if settings.sheet and (has_sheets or "sheet" in settings.given):
        source = source.sheet(settings.sheet)
    try:
        table = find_sites(
            source, {role_named(r): str(h) for r, h in (settings.columns or {}).items()}
        )
    except InputError as fault:
        raise InputError(f"{source.name}: {fault}") from None
    reading = table.reading
    of_crews = state.facts.grids.get(CREWS, {}).get("sheet")
    reading.withdraw(Note.SHEETS_NOT_READ)
    reading.withdraw(Note.POSITION_IN_TITLE)  # Each later reading tells of that.
    reading.note(
        Note.SHEETS_NOT_READ, names=[name for name in reading.other_sheets if name != of_crews]
    )
    return state, table, notices + reading.findings


def _without_added_twice(planner: Planner, state: State) -> tuple[State, list[Notice]]:
    """A customer who was added by hand, and has since reached the table, is the same site."""
    sites = (
        planner.poser.read(state, planner.today)[0].sites
        if (added := rows_in(state, ADDED))
        else ()
    )
    known = [place for place in state.places.values() if place.is_listed and not place.is_added]
    ids = {tidy(site.id) for site in sites if site.id} - {tidy(p.id) for p in known if p.id}
    names = {tidy(site.name) for site in sites} - {tidy(place.name) for place in known}
    jobs = {tidy(site.name) for site in sites if site.contract.is_once}
    taken = {
        row.line: place._replace(
            is_added=False, id=place.id if tidy(place.id or "") in ids else None
        )
        for row in added
        if tidy((place := state.places[row.line]).id or "") in ids
        or (
            tidy(place.name) in names
            and (cells_of(row).get("every") == "once") == (tidy(place.name) in jobs)
        )
    }
    state = with_rows(
        replace(state, places={**state.places, **taken}),
        ADDED,
        (r for r in added if r.line not in taken),
    )
    return state, Note.NOW_IN_TABLE.naming(place.name for place in taken.values())


def _check_ids(planner: Planner, old: State, posed: Posed) -> list[Notice]:
    """A column in which an id repeats holds none, and no site may lose its past through that."""
    known = [place for place in old.places.values() if place.id and place.is_listed]
    if not known or any(place.id for place in posed.listed if not place.is_added):
        return []
    table = stored_table(planner, posed.state, SITES)
    for column in table.candidates("id"):
        counts = Counter(map(tidy, filter(None, table.texts(column))))
        if twice := next((text for text in table.texts(column) if counts[tidy(text)] > 1), None):
            for place in known:
                if place.number not in posed.nodes and counts[tidy(place.id or "")]:
                    raise InputError(
                        f"The id {quote(twice)} is in {column} twice, so {quote(place.name)} "
                        "cannot be found by its id. Give each site its own."
                    )
            return [Note.IDS_REPEAT(id=twice)]
    return []


def check_is_changeable(typed: Collection[str]) -> None:
    """Refuse a setting that only a new project takes."""
    for name in (name for name in ONLY_AT_FIRST if name in typed):
        raise InputError(f"{argument(name, ...)} is only for a new project. Leave it out.")
