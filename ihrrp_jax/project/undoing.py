"""Takes a change back. The log and the past stay as they are."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.project.past import is_same_outlook
from ihrrp_jax.project.planning import Draft, Planner
from ihrrp_jax.project.promises import has_same_past
from ihrrp_jax.project.records import DayRoute, Kind, State, Step, keyed


def step_to_undo(steps: Sequence[Step]) -> Step:
    """The newest change that has not been undone."""
    undone = {step.undoes for step in steps}
    for step in reversed(steps):
        if step.kind == Kind.CHANGE and step.number not in undone:
            return step
    raise InputError("There is no change to undo. Entries of the log are never undone.")


def step_to_redo(steps: Sequence[Step]) -> Step:
    """The newest undoing that has not been redone, if no new change has followed it."""
    redone = {step.undoes for step in steps}
    for step in reversed(steps):
        if step.kind == Kind.CHANGE and step.undoes is None:
            break
        if step.kind == Kind.UNDO and step.number not in redone:
            return step
    raise InputError("There is nothing to redo. That works after an undo, until the next change.")


def first_made(steps: Sequence[Step], step: Step) -> Step:
    """The change that an undoing or a redoing is about, or else the step itself."""
    while step.undoes:
        step = steps[step.undoes - 1]
    return step


def restored(planner: Planner, now: State, then: State) -> Draft:
    """An earlier state. It is mended only if the days since, or the log, ask for that."""
    start = now.start(planner.today)
    gone = {n: place._replace(is_listed=False) for n, place in now.places.items()}
    state = replace(
        then,
        facts=then.facts._replace(changed_on=now.facts.changed_on, last_tick=now.facts.last_tick),
        places=gone | dict(then.places),
        visits=now.visits,
        logged_days=now.logged_days,
    ).surprised_by({*then.surprises, *now.surprises})
    settled = _settled(now, then, start)
    if (
        then.facts.until == now.facts.until
        and settled == _settled(state, then, start)
        and is_same_outlook(then, state, start)
    ):
        if has_same_past(then, now, start):
            return Draft(state)
        return Draft(planner.with_promises(replace(state, promises=now.promises)))
    begun = {site for r in settled.values() if r.date == start for site in r.stops}
    begun = {site for site in begun if now.places[site].kind == "site"}  # Tips are for all.
    later = then.facts.until
    ahead = [r.without(begun) if r.date == start else r for r in then.routes_from(start)]
    routes = (
        keyed([*ahead, *(route for route in now.routes.values() if route.date > later)]) | settled
    )
    pins = [
        *(pin for pin in then.pins.values() if pin.date >= start),
        *(pin for pin in now.pins.values() if pin.date < start),
    ]
    facts = state.facts._replace(until=now.facts.until, planned_until=now.facts.planned_until)
    return planner.mended(
        replace(state, facts=facts, routes=routes, pins=keyed(pins), promises=now.promises)
    )


def _settled(state: State, then: State, start: date) -> dict[tuple[date, str], DayRoute]:
    """The routes that are past, or have since made a visit that they then did not have."""

    def has_begun(route: DayRoute) -> bool:
        old = then.routes.get(route[:2])
        new = (site for site in route.stops if not (old and site in old.stops))
        done = (site for site in new if state.is_done(site, start) > then.is_done(site, start))
        return any(state.visits[site, start].crew == route.crew for site in done)

    routes = state.routes.values()
    return keyed(r for r in routes if r.date < start or (r.date == start and has_begun(r)))
