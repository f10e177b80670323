"""A new project: its first plan, with the past of any plan that it takes over."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

from ihrrp_jax.model.files.disk import PathLike
from ihrrp_jax.planner.clock import monday_of
from ihrrp_jax.planner.formats.opening import TableLike
from ihrrp_jax.planner.pipeline import read_kept, read_starts
from ihrrp_jax.planner.plan.kept import KeptPlan
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.project.basis import new_step
from ihrrp_jax.project.importing import imported
from ihrrp_jax.project.planning import Draft, Planner
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import ONE_DAY, Facts, Kind, Outcome, Standing, State, Visit, keyed
from ihrrp_jax.project.store.file import ProjectFile
from ihrrp_jax.project.tables import SITES

_OF_A_RUN = ("today", "time_limit", "iterations", "seed", "progress", "stop")
_WEEKS_AHEAD = timedelta(weeks=13)


def new_project(
    path: PathLike, sites: TableLike, settings: Mapping[str, Any]
) -> tuple[Draft, Callable[..., None]]:
    """A new project's first plan, and what saves it: there, or at another path."""
    (file := ProjectFile(path)).check_is_free()
    given = {key: value for key, value in settings.items() if value is not None}
    run = {key: given.pop(key) for key in _OF_A_RUN if key in given}
    planner = Planner.for_file(file.path, **run)
    draft = _first_draft(planner, sites, {"months": "calendar"} | given)
    text = f"Made the project from {draft.state.facts.grids[SITES]['name']}"
    step = new_step(1, planner.today, Kind.START, text)
    return draft, lambda at=path: ProjectFile(at).create(draft.state, step)


def _first_draft(planner: Planner, sites: Any, typed: Mapping[str, Any]) -> Draft:
    settings = Settings.read(**typed, today=planner.today)
    first_day, kept = settings.first_day, read_kept(settings)
    until = settings.until or first_day + _WEEKS_AHEAD - ONE_DAY
    facts = Facts(
        uid=str(uuid.uuid4()),
        first_day=first_day,
        weekly_until=until,
        until=until,
        planned_from=first_day,
        planned_until=first_day - ONE_DAY,
        changed_on=first_day,
        week_1=kept.week_1 if kept else monday_of(first_day),
        settings={},
        grids={},
        travel={},
    )
    planner = replace(planner, today=min(planner.today, first_day))
    posed, notices = imported(planner, State(facts=facts), sites, typed)
    if kept:
        notices += kept.follow(posed.bare.roster.table.sites)
        posed = replace(posed, state=_with_past_of(kept, posed))
    starts = replace(posed.bare.settings, start=settings.start, current=settings.current)
    start, current, of_rota = read_starts(replace(posed.bare, settings=starts))
    return planner.searched(posed, kept, start, current)._replace(notices=notices + of_rota)


def _with_past_of(kept: KeptPlan, posed: Posed) -> State:
    """As for `plan`, an earlier plan's visits are taken as made unless a log says otherwise."""
    state = posed.state
    numbers = {p.name: p.number for p in posed.listed if p.kind == "site"}
    days = [
        *((day, name) for name, day in kept.meta.last_visits.items()),
        *kept.visits_before(posed.start),
    ]
    visits = [
        Visit(numbers[name], day, Outcome.MISSED if day in state.logged_days else Outcome.ASSUMED)
        for day, name in days
        if name in numbers and day < posed.start
    ]
    jobs = [
        Standing(numbers[name], None, *own, None, False)
        for name, own in kept.meta.jobs.items()
        if name in numbers
    ]
    return replace(state, visits=keyed(visits) | dict(state.visits), standings=keyed(jobs))
