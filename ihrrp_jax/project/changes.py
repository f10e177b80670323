"""The changes that touch a project's tables, each from its basis to a proposal."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.addresses.lookup import SERVERS
from ihrrp_jax.planner.clock import date_text
from ihrrp_jax.planner.formats.grid import cell_text
from ihrrp_jax.planner.formats.opening import Source, is_path
from ihrrp_jax.planner.inputs.rows import with_suffixes
from ihrrp_jax.planner.notices import Notice
from ihrrp_jax.project import editing
from ihrrp_jax.project.basis import Basis
from ihrrp_jax.project.by_hand import placed
from ihrrp_jax.project.days_off import without_days_off
from ihrrp_jax.project.figures import Appraisal, figures_of
from ihrrp_jax.project.importing import check_is_changeable, imported
from ihrrp_jax.project.make_ups import without_make_ups
from ihrrp_jax.project.new_crews import with_work_for
from ihrrp_jax.project.offers import with_later_visits, with_urgent_job
from ihrrp_jax.project.past import is_same_outlook, open_misses, past_of
from ihrrp_jax.project.planning import Draft
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.proposal import Proposal
from ihrrp_jax.project.records import ONE_DAY, Kind, State, TableRow
from ihrrp_jax.project.site_changes import only_details_differ, site_changes
from ihrrp_jax.project.tables import CREWS, SITES, rows_in, with_rows
from ihrrp_jax.project.typed import crew_named, find_crew, find_site, site_named

_TABLES = ("sites", "fleet", "visits", "matrix")


def update(basis: Basis, given: Mapping[str, Any], reset: Collection[str]) -> Proposal:
    """New tables, settings or a log."""
    check_is_changeable(given)
    if not (given or reset):
        raise InputError("There is nothing to take in. Give a table or a setting.")
    settings = {key: value for key, value in given.items() if key != "sites"}
    old = basis.posed
    posed, notices = imported(basis.planner, basis.state, given.get("sites"), settings, reset)
    files = [_name_of(own) or key for key, own in given.items() if key in _TABLES]
    # An address may hold a password.
    options = [
        argument(k, ... if k in ("roads", *SERVERS) else v)
        for k, v in given.items()
        if k not in _TABLES
    ]
    parts = {"imported": files, "set": options, "reset": list(map(argument, reset))}
    text = "; ".join(f"{verb} {', '.join(own)}" for verb, own in parts.items() if own)
    text = text[0].upper() + text[1:]
    if set(given) == {"visits"} and not reset:
        return logged(basis, text, posed.state, notices)
    return _with_tables_changed(basis, text, posed.state, notices, old=old)


def _name_of(table: Any) -> str:
    name = table.name if isinstance(table, Source) else table
    return Path(name).name if is_path(name) else ""


def logged(basis: Basis, text: str, state: State, notices: Collection[Notice] = ()) -> Proposal:
    """A new log. The routes are mended only if it shows something that was not planned."""
    planner, start = basis.planner, basis.start
    if not is_same_outlook(basis.state, state, start):
        was, now = (open_misses(past_of(own, start)) for own in (basis.state, state))
        made = [site for site, day in was.items() if site not in now and day < start]
        draft = planner.mended(without_make_ups(planner.pose(state), made) if made else state)
    elif any(key[1] < state.facts.first_day for key in state.visits.keys() - basis.state.visits):
        draft = Draft(planner.with_promises(state))  # Nothing says yet what was owed then.
    else:
        draft = Draft(state)
    return basis.proposal(text, draft._replace(notices=[*notices, *draft.notices]), kind=Kind.LOG)


def add(
    basis: Basis,
    noun: str,
    name: Any,
    cells: Mapping[str, Any],
    first: tuple[date | None, int | None, str | None],
) -> Proposal:
    """A new customer or job, perhaps with the date, the time and the crew of its first visit."""
    day, time, crew = first
    if day is None and (crew or time is not None):
        raise InputError(f"A time or a crew is for one date. Give {argument('on', ...)} too.")
    old, given = basis.posed, {key: value for key, value in cells.items() if value is not None}
    # A customer's earlier turns would come before the date that was agreed.
    given = given if noun == "job" else {"not before": day} | given
    state, place = editing.with_new_site(basis.planner, basis.state, name, given)
    posed = basis.planner.pose(state)
    text = f"Added the {noun} {quote(place.name)}"
    if day is None:
        state = with_urgent_job(posed, place.number) if noun == "job" else posed.state
        return _with_tables_changed(basis, text, state, old=old)
    draft = placed(posed, place.number, day, time, crew)
    state = with_later_visits(replace(posed, state=draft.state), place.number, day)
    return _with_tables_changed(basis, f"{text} on {date_text(day)}", state, old=old, draft=draft)


def add_crew(basis: Basis, name: Any, like: str | None) -> Proposal:
    """One crew more: a copy of another's row, or without a table of crews a higher number."""
    old, state = basis.posed, basis.state
    if old.bare.roster.reading is None:
        if name:
            cure = f"Leave the name out, or give {argument('fleet', ...)}."
            raise InputError(f"Without a table of crews, they are numbered. {cure}")
        settings = state.facts.settings | {"crews": old.bare.settings.crews + 1}
        state = replace(state, facts=state.facts._replace(settings=settings))
        return _with_tables_changed(basis, "Added a crew", state, old=old)
    like = like or state.facts.crews[0]
    name = with_suffixes([*state.facts.crews, cell_text(name) or like])[-1]
    planner, used = basis.planner, old.bare.roster.reading.used
    rows = {crew: editing.row_of_crew(planner, state, crew) for crew in state.facts.crews}
    new = rows[like]._replace(line=rows_in(state, CREWS)[-1].line + 1)
    state = with_rows(state, CREWS, [*rows_in(state, CREWS), new])
    edits = [(new, {"name": name} | ({"away": ""} if "away" in used else {}))]
    if not editing.stored_table(planner, basis.state, CREWS).candidates("name"):
        edits += [(row, {"name": crew}) for crew, row in rows.items()]
    for row, cells in edits:
        state, _ = editing.with_cells(planner, replace(old, state=state), row, cells)
    if editing.crew_on_line(planner, state, new.line) != name:  # As "Total" would be.
        raise InputError(
            f"A row called {quote(name)} would not be read as a crew. Give another name."
        )
    state = without_days_off(state, name, [(basis.start, date.max - ONE_DAY)])  # A namesake's.
    text = f"Added the crew {quote(name)}, like {quote(like)}"
    return _with_tables_changed(basis, text, state, old=old)


def edit(basis: Basis, name: Any, cells: Mapping[str, Any], *, is_crew: bool) -> Proposal:
    """Other cells for a site or a crew."""
    if not cells:
        raise InputError("There is nothing to change. Give a column and its new value.")
    planner = basis.planner
    old = basis.posed
    row, called = _row_named(basis, name, is_crew)
    state, notices = editing.with_cells(planner, old, row, cells)
    if row.source == SITES and (place := find_site(state.places.values(), name)):
        state = editing.with_place_renamed(planner, old, state, place, row.line)
    if row.source == CREWS:
        new_name = editing.crew_on_line(planner, state, row.line) or called
        state = editing.with_crew_renamed(state, basis.start, called, new_name)
        basis = basis.seen_as(editing.with_crew_renamed(basis.state, basis.start, called, new_name))
    listed = ", ".join(f"{header} to {quote(str(value))}" for header, value in cells.items())
    return _with_tables_changed(basis, f"Edited {quote(called)}: {listed}", state, notices, old=old)


def remove(basis: Basis, name: Any, *, is_crew: bool) -> Proposal:
    """A site or a crew less."""
    old, (row, called) = basis.posed, _row_named(basis, name, is_crew)
    if row.source == CREWS and len(old.crews) == 1:
        raise InputError(f"{quote(called)} is the only crew. Add another first.")
    return _with_tables_changed(
        basis, f"Removed {quote(called)}", editing.without_row(basis.state, row), old=old
    )


def _row_named(basis: Basis, name: Any, is_crew: bool) -> tuple[TableRow, str]:
    """A site's row, or else a crew's; and its name."""
    place = None if is_crew else find_site(basis.state.places.values(), name)
    crew = (crew_named if is_crew else find_crew)(basis.state, name)
    if crew and not (place and place.is_listed):
        return editing.row_of_crew(basis.planner, basis.state, crew), crew
    if not place and (row := editing.unused_row(basis.planner, basis.posed, cell_text(name))):
        return row, cell_text(name)
    place = place or site_named(basis.state, name)
    return editing.row_of_place(basis.planner, basis.posed, place), place.name


def _with_tables_changed(
    basis: Basis,
    text: str,
    state: State,
    notices: Collection[Notice] = (),
    *,
    old: Posed,
    draft: Draft | None = None,
) -> Proposal:
    planner = basis.planner
    posed = planner.pose(state)
    is_mended = only_details_differ(old, posed)
    mended = Draft(posed.state) if is_mended else planner.mended(posed.state)
    notices = [*notices, *posed.notices]  # Only the first reading of new tables has them.
    new = [crew for crew in mended.state.facts.crews if crew not in basis.state.facts.crews]
    gone = set(basis.state.facts.crews) - set(mended.state.facts.crews)
    mended = _with_work(basis, mended, new[len(gone) :])  # The others have taken over.
    mended = mended._replace(
        notices=[*notices, *mended.notices], faults=draft.faults if draft else ()
    )
    return basis.proposal(
        text, mended, sites=site_changes(planner, old, planner.pose(mended.state))
    )


def _with_work(basis: Basis, draft: Draft, crews: list[str]) -> Draft:
    if not crews:
        return draft
    state, notices = with_work_for(basis.planner.pose(draft.state), crews)
    return draft._replace(state=state, notices=[*draft.notices, *notices])


def replan(basis: Basis, *, is_fresh: bool) -> Proposal:
    """A search for the late sites and after the crews' ticks, or for a whole new plan."""
    if is_fresh:
        draft = basis.planner.mended(basis.state, is_fresh=True)
        was, now = (
            {route.crew for route in own.routes_from(basis.start)}
            for own in (basis.state, draft.state)
        )
        # Where crews have wages, one that stays at home may be just what saves.
        idle = [] if basis.posed.bare.has_real_costs else sorted(was - now)
        return basis.proposal("Planned afresh", _with_work(basis, draft, idle))
    draft = Draft(basis.state)
    if basis.state.surprises:
        draft = basis.planner.mended(basis.state)
    elif lateness := _lateness(basis.state, basis.start):
        mended = basis.planner.mended(basis.state)
        draft = mended if _lateness(mended.state, basis.start) < lateness else draft
    return basis.proposal("Replanned", draft)


def _lateness(state: State, start: date) -> int:
    """Roughly the days, with a visit that does not come as a year."""
    late = figures_of(Appraisal.of(state, start)).late
    return sum((own.comes - own.due).days if own.comes and own.due else 365 for own in late)
