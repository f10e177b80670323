"""A state's saved routes as events: each crew's feed, and what an export repeats of the past."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from math import remainder
from pathlib import Path

from ihrrp_jax.model.node import LOAD_FIELDS, Node
from ihrrp_jax.planner.cells.zones import zone_of, zones_at
from ihrrp_jax.planner.formulation.roster import Roster
from ihrrp_jax.planner.outputs.calendar_events import name_for, single_key
from ihrrp_jax.planner.outputs.calendar_words import Wording
from ihrrp_jax.planner.plan.calendar import LOOKS_BACK, CalendarEntry, Issued
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.project.planning import Planner
from ihrrp_jax.project.records import DayRoute, Place, State
from ihrrp_jax.project.routes import timed
from ihrrp_jax.project.store.file import ProjectFile


def feeds_of(planner: Planner, state: State, revision: int = 0) -> Callable[[str], bytes]:
    """By a crew's name, its saved routes from some weeks back. Threads may share the function.

    An app drops the events that a feed no longer has, so it needs no cancellations. `revision` is
    the number of the state's step.
    """
    from ihrrp_jax.planner.outputs.ics import Edition  # Its library is slow to load.

    settings, roster, listed = _tables(planner, state)
    by_crew = dict[str, list[DayRoute]]()
    for route in state.routes_from(planner.today - LOOKS_BACK):
        if route.date <= state.facts.until:
            by_crew.setdefault(route.crew, []).append(route)
    on_earth = [] if roster.table.is_planar else listed
    nodes = [Node(p.name, lat=p.position[0], lon=remainder(p.position[1], 360)) for p in on_earth]
    base = [v for v, place in enumerate(on_earth) if place.name == roster.crews[0].start]
    zones = zones_at([*(nodes[v] for v in base), *nodes])
    edition = Edition(
        name=name_for(state.facts.uid),
        wording=_wording(state, settings, roster, listed),
        zone=zone_of(settings.timezone, zones),
        first_day=planner.today,
        revision=revision,
        is_feed=True,
    )
    return lambda crew: edition.ics(_entries(edition.wording, roster, by_crew.get(crew, ())), crew)


def issued_of(planner: Planner, state: State, file: ProjectFile, first: date) -> Issued:
    """What the calendar of a plan from a date on must say as well, to put an older one right."""
    settings, roster, listed = _tables(planner, state)
    wording, since = _wording(state, settings, roster, listed), first - LOOKS_BACK
    past = (route for route in state.routes_from(since) if route.date < first)
    cancelled = (
        CalendarEntry(single_key(day, crew), crew, day, 0, date.min, day, wording.heading(crew))
        for day, crew in sorted(file.routes_ever() - state.routes.keys())
        if day >= since
    )
    return Issued((*_entries(wording, roster, past), *cancelled), file.steps()[-1].number)


def _tables(planner: Planner, state: State) -> tuple[Settings, Roster, list[Place]]:
    until = max(state.facts.until, state.start(planner.today))  # Settings cannot end before today.
    state = replace(state, facts=state.facts._replace(until=until))
    roster, listed, *_ = planner.poser.roster(state, planner.today)
    return planner.poser.settings(state, planner.today), roster, listed


def _wording(state: State, settings: Settings, roster: Roster, listed: list[Place]) -> Wording:
    pairs, travel = zip(listed, roster.table.places, strict=True), state.facts.travel
    is_from_map = settings.roads is not None
    return Wording(
        title=Path(roster.table.reading.path).stem,
        has_crews=roster.needs_fleet or settings.even or len(roster.crews) > 1,
        names={number: place.name for number, place in state.places.items()},
        details={place.number: row.details for place, row in pairs},
        load_names=roster.load_names,
        capacities={crew.name: crew.capacity for crew in roster.crews},
        is_travel_estimated=not is_from_map
        and (travel.get("is_estimate", True) or any(place.is_added for place in listed)),
        is_from_map=is_from_map or travel.get("is_from_map", False),
    )


def _entries(wording: Wording, roster: Roster, routes: Iterable[DayRoute]) -> list[CalendarEntry]:
    loads = (own.get(key, ()) for own in roster.rules for key in LOAD_FIELDS)
    kinds = max(map(len, [*loads, *(crew.capacity for crew in roster.crews)]))
    return [
        wording.entry(single_key(r.date, r.crew), r.date, r.crew, timed(r, int, 0, kinds))
        for r in routes
    ]
