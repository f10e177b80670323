"""A plan's routes as events, and what becomes of the events of the plans before it.

A day of the cycle and a crew keep one UID through all replans, so few events are endless, and
each file can speak of all of them. Any calendar is thus put right by the newest file alone.
"""

import uuid
from collections.abc import Iterator, Sequence
from datetime import date

from ihrrp_jax.planner.outputs.calendar_words import Wording
from ihrrp_jax.planner.plan.calendar import CalendarEntry, Issued
from ihrrp_jax.planner.plan.plan import Plan

_NAMESPACE = uuid.UUID("7b0c1f0e-52a5-4d0b-9a55-3f1c6f4be7d1")


def calendar_name(plan: Plan) -> str:
    """What tells a plan's calendar from others. Plans of the same work share it."""
    if plan.replan and plan.replan.calendar:
        return plan.replan.calendar
    names = [node.name for node in plan.nodes]
    return name_for(plan.terms.source or (plan.problem.name, names, plan.depot.lat, plan.depot.lon))


def name_for(work: object) -> str:
    """The name of the calendar of a table or a project."""
    return str(uuid.uuid5(_NAMESPACE, repr(work)))


def uid_of(calendar: str, key: str) -> str:
    """An event's UID."""
    try:
        return str(uuid.uuid5(uuid.UUID(calendar), key))
    except ValueError:  # A file that was edited may have any name.
        return str(uuid.uuid5(_NAMESPACE, f"{calendar} {key}"))


def single_key(day: date, crew: str) -> str:
    """That of an event which does not recur."""
    return f"{day} {crew} once"


def issued_before(plan: Plan) -> Issued:
    """The events that a calendar may have from earlier files, and this plan's revision."""
    if plan.replan:
        return Issued(plan.replan.entries, plan.replan.revision)
    return plan.issued or Issued()


def entries_of(plan: Plan) -> list[CalendarEntry]:
    """The plan's events, and the earlier ones as far as they come before its first day."""
    wording = Wording.of(plan)
    earlier = [e if e.title else _worded(e, plan, wording) for e in issued_before(plan).entries]
    rests = {old.key: old.before(plan.first_day) for old in earlier}
    found = dict(rests)
    for new in _own_entries(plan, wording, earlier):
        if rest := rests.get(new.key):
            new = new._replace(reach=max(new.reach, rest.reach))
        if rest and not rest.is_cancelled:  # The UID goes on, so its earlier days need another.
            key = _past_key(rest)
            reach = max(plan.first_day, rests[key].reach if key in rests else date.min)
            found[key] = rest._replace(key=key, reach=reach)
        found[new.key] = new
    return list(found.values())


def _worded(old: CalendarEntry, plan: Plan, wording: Wording) -> CalendarEntry:
    """An event of which only the stops are known. The cycle has its times, if it has that route."""
    stops = old.text.split("\n")
    for route in plan.cycle[(old.first - plan.first_day).days % len(plan.cycle)].routes:
        names = [wording.names[stop.node] for stop in route.stops]
        if (plan.fleet[route.crew].name, names) == (old.crew, stops):
            own = wording.entry(old.key, old.first, old.crew, route)
            return old._replace(title=own.title, place=own.place, text=own.text, times=own.times)
    return old._replace(title=wording.heading(old.crew))


def _past_key(entry: CalendarEntry) -> str:
    return f"{entry.first} {entry.crew} past"


def _own_entries(
    plan: Plan, wording: Wording, earlier: Sequence[CalendarEntry]
) -> Iterator[CalendarEntry]:
    """One that recurs for each route of the cycle, and single ones for the routes that differ."""
    length, names = len(plan.cycle), [crew.name for crew in plan.fleet]
    has_names = plan.has_fleet or plan.issued is not None
    labels = names if has_names else [str(c + 1) for c in range(len(names))]
    recurring = [day.routes if plan.issued is None else () for day in plan.cycle]
    keys = {
        (old.crew, old.first.toordinal() % length): old.key
        for old in earlier
        if old.interval == length and old.key != _past_key(old)
    }
    for d, usual in enumerate(plan.cycle):
        laps = plan.days[d::length]
        for route in recurring[d]:
            if not (kept := [i for i, day in enumerate(laps) if route in day.routes]):
                continue
            crew, own = names[route.crew], laps[kept[0] : kept[-1] + 1]
            fresh = f"{usual.date} {labels[route.crew]}"
            key = keys.get((crew, usual.date.toordinal() % length), fresh)
            last = own[-1].date if plan.until else date.max
            skipped = tuple(day.date for day in own if route not in day.routes)
            entry = wording.entry(key, own[0].date, crew, route)
            yield entry._replace(interval=length, last=last, reach=last, skipped=skipped)
    for d, day in enumerate(plan.days):
        for route in (route for route in day.routes if route not in recurring[d % length]):
            key = single_key(day.date, labels[route.crew])
            yield wording.entry(key, day.date, names[route.crew], route)
