"""Turns a project's state into the planner's problem. The steps that take long are remembered."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.formats.map_sources import is_server
from ihrrp_jax.planner.formulation.problem import Formulation, formulate
from ihrrp_jax.planner.formulation.roster import Roster, make_roster
from ihrrp_jax.planner.inputs.crews.reader import CrewTable, read_crews
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.inputs.sites.reader import sites_in
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.planner.pipeline import counting_from
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.planner.travel.sources import travel_times
from ihrrp_jax.project import travel
from ihrrp_jax.project.identity import identified
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import Place, State, TableRow
from ihrrp_jax.project.tables import ADDED, CREWS, SITES, rows_in, source_of, with_added


class Last:
    """Remembers one result, with what it was made of."""

    def __init__(self) -> None:
        self._pair: tuple[Any, Any] | None = None

    def of(self, key: Any, make: Callable[[], Any]) -> Any:
        """The result for a key."""
        if (pair := self._pair) is None or pair[0] != key:
            pair = self._pair = key, make()
        return pair[1]


class _Tables(NamedTuple):
    """What a state's tables come to, whatever its plan and its log."""

    formulation: Formulation
    listed: list[Place]
    records: dict[str, Any]  # The fields of the state that follow from them.
    facts: dict[str, Any]
    notices: list[Notice]  # Of this reading alone.


class Poser:
    """Poses the states of one project, whose file lies in `folder`."""

    def __init__(self, folder: Path, report: travel.Report) -> None:
        self._folder, self._report = folder, report
        self.forget()

    def forget(self) -> None:
        """Free all that is remembered."""
        self._read, self._known, self._tables = Last(), Last(), Last()

    def apart(self) -> "Poser":
        """One for a state that will not be kept, which leaves this one's problem remembered."""
        (other := copy(self)).learn_from(self)
        return other

    def learn_from(self, other: "Poser") -> None:
        """Remember what another does."""
        self._read, self._known, self._tables = map(
            copy, (other._read, other._known, other._tables)
        )

    def settings(self, state: State, today: date) -> Settings:
        """Those for the dates that can still be changed."""
        typed = dict(state.facts.settings)
        if "roads" in typed:
            typed["roads"] = self.map_file(typed["roads"])
        return Settings.read(
            **typed, first_day=state.start(today), until=state.facts.until, today=today
        )

    def map_file(self, roads: str) -> str:
        """The setting `roads`. A map that has moved along with the project is found beside it."""
        beside = self._folder / Path(roads).name
        has_moved = not (is_server(roads) or Path(roads).exists()) and beside.is_file()
        return str(beside) if has_moved else roads

    def read(self, state: State, today: date) -> tuple[SiteTable, CrewTable | None]:
        """The tables, without the sites that were added by hand."""
        facts = state.facts
        rows = {name: rows_in(state, name) for name in (SITES, CREWS)}

        def read() -> tuple[SiteTable, CrewTable | None]:
            sites = source_of(facts.grids[SITES], rows[SITES])
            settings = self.settings(state, today)
            fleet = source_of(facts.grids[CREWS], rows[CREWS]) if rows[CREWS] else None
            crews = read_crews(replace(settings, fleet=fleet), sites)
            # Addresses were looked up as they came in, and are not again.
            stored = replace(settings, sheet=None, roads=None, nominatim=None, photon=None)
            return sites_in(sites, stored, crews.bases if crews else ()), crews

        table, crews = self._read.of((rows, facts.grids, facts.settings, today), read)
        if table.is_depot_guessed and facts.depot:  # It must not wander as customers come and go.
            shown = {"position": ",".join(f"{x / table.plane_km:.8g}" for x in facts.depot)}
            findings = [
                replace(own, facts={**own.facts, **shown}) if own.code is Note.NO_DEPOT else own
                for own in table.reading.findings
            ]
            depot = replace(table.depot, position=facts.depot)
            table = replace(table, depot=depot, reading=replace(table.reading, findings=findings))
        return counting_from(table, facts.week_1), crews

    def pose(self, state: State, today: date, *, matrix: Any = None) -> Posed:
        """The problem of a state. A `matrix` replaces its travel times."""
        facts = state.facts

        def key(own: State) -> tuple[Any, ...]:
            dates = today, own.start(today), facts.until, facts.week_1
            return own.table_rows, own.places, own.spots, facts.grids, facts.settings, dates

        tables = self._tables.of(
            (key(state), matrix is None or object()), lambda: self._formulated(state, today, matrix)
        )
        state = replace(state, facts=facts._replace(**tables.facts), **tables.records)
        settled = tables._replace(notices=[])
        self._tables.of((key(state), True), lambda: settled)
        return Posed(state, tables.formulation, tables.listed, tables.notices)

    def stored_roads(
        self, state: State, table: SiteTable, settings: Settings
    ) -> travel.StoredRoads:
        """The times on roads for a table's places."""
        return travel.StoredRoads(table, settings, self._unpacked(state.spots), self._report)

    def _unpacked(self, spots: travel.Spots) -> dict[str, travel.Known]:
        return self._known.of(spots, lambda: travel.unpacked(spots))

    def roster(
        self, state: State, today: date
    ) -> tuple[Roster, list[Place], dict[int, Place], list[Notice]]:
        """The crews and all places, with what `identified` says of those. It needs no travel."""
        settings = self.settings(state, today)
        own, crews = self.read(state, today)
        added: Sequence[TableRow] = rows_in(state, ADDED)
        table = with_added(own, added, settings)
        lines = zip(table.sites[len(own.sites) :], added, strict=True)
        roster = make_roster(table, settings, crews)
        return roster, *identified(state.places, roster.table, {s.line: r.line for s, r in lines})

    def _formulated(self, state: State, today: date, matrix: Any) -> _Tables:
        settings = self.settings(state, today)
        roster, listed, places, notices = self.roster(state, today)
        table = roster.table
        if state.facts.travel.get("is_planar", table.is_planar) != table.is_planar:
            cure = f"Give {argument('crs', ...)} or {argument('plane_unit', ...)} as before."
            raise InputError(f"A project cannot mix positions on Earth and on a plane. {cure}")
        if matrix is not None:
            read = travel.from_matrix(roster.table, listed, replace(settings, matrix=matrix))
            state = replace(state, spots=read.spots, facts=state.facts._replace(travel=read.about))
            notices += read.times.findings
        found = self._travel(state, roster, listed, settings)
        facts = {
            "travel": found.about | {"is_planar": table.is_planar},
            "depot": tuple(map(float, table.depot.position)) * table.is_depot_guessed,
        }
        formulation = formulate(roster, found.times, settings, state.facts.week_1)
        return _Tables(
            formulation, listed, {"places": places, "spots": found.spots}, facts, notices
        )

    def _travel(
        self, state: State, roster: Roster, listed: Sequence[Place], settings: Settings
    ) -> travel.Travel:
        table = roster.table
        spots = state.spots
        about = state.facts.travel
        if settings.roads is not None:
            needs_metres = any(crew.max_distance is not None for crew in roster.crews)
            return self.stored_roads(state, table, settings).travel(
                spots, about, needs_metres=needs_metres
            )
        if not spots:
            return travel.Travel(travel_times(table, settings), spots, {})
        times = travel.by_matrix(table, listed, settings, self._unpacked(spots), about)
        return travel.Travel(times, spots, about)
