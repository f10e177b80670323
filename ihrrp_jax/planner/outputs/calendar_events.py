"""A plan's routes as events: one that recurs for each route of the cycle, and single ones."""

import uuid
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from ihrrp_jax.planner.plan.changes import CalendarEntry
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import TimedRoute

_NAMESPACE = uuid.UUID("7b0c1f0e-52a5-4d0b-9a55-3f1c6f4be7d1")


class RouteEvent(NamedTuple):
    """An event, how often it occurs with its exceptions counted, or None if for ever, and those."""

    entry: CalendarEntry
    route: TimedRoute
    occurrences: int | None = None
    exceptions: tuple[date, ...] = ()


def calendar_name(plan: Plan) -> str:
    """What tells a plan's calendar from others. Plans of the same work share it."""
    if plan.replan and plan.replan.calendar:
        return plan.replan.calendar
    names = [node.name for node in plan.nodes]
    work = plan.terms.source or (plan.problem.name, names, plan.depot.lat, plan.depot.lon)
    return str(uuid.uuid5(_NAMESPACE, repr(work)))


def uid_of(calendar: str, key: str) -> str:
    """An event's UID."""
    try:
        return str(uuid.uuid5(uuid.UUID(calendar), key))
    except ValueError:  # A file that was edited may have any name.
        return str(uuid.uuid5(_NAMESPACE, f"{calendar} {key}"))


def crew_key(plan: Plan, crew: int) -> str:
    """What the events call a crew."""
    return plan.fleet[crew].name if plan.has_fleet or plan.issued is not None else str(crew + 1)


def earlier_entries(plan: Plan) -> Sequence[CalendarEntry]:
    """The events that a calendar may have from earlier plans."""
    if plan.issued is not None:
        return [_single(day, crew) for day, crew in sorted(plan.issued)]
    return plan.replan.entries if plan.replan else ()


def _single(day: date, crew: str) -> CalendarEntry:
    return CalendarEntry(f"{day} {crew} once", crew, day, 0)


def route_events(plan: Plan) -> list[RouteEvent]:
    """The events. One that goes on from an earlier plan's has its key, and so updates it."""
    length, events = len(plan.cycle), []
    recurring = [day.routes if plan.issued is None else () for day in plan.cycle]
    earlier = {
        (old.crew, old.first.toordinal() % length): old.key
        for old in earlier_entries(plan)
        if old.interval == length
    }
    for d, usual in enumerate(plan.cycle):
        laps = plan.days[d::length]
        for route in recurring[d]:
            if not (kept := [i for i, day in enumerate(laps) if route in day.routes]):
                continue
            crew, own = crew_key(plan, route.crew), laps[kept[0] : kept[-1] + 1]
            key = earlier.get((crew, usual.date.toordinal() % length), f"{usual.date} {crew}")
            exceptions = tuple(day.date for day in own if route not in day.routes)
            entry = CalendarEntry(key, crew, own[0].date, length)
            events.append(RouteEvent(entry, route, len(own) if plan.until else None, exceptions))
    for d, day in enumerate(plan.days):
        for route in (route for route in day.routes if route not in recurring[d % length]):
            events.append(RouteEvent(_single(day.date, crew_key(plan, route.crew)), route))
    return events
