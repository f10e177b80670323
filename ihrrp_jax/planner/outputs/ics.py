"""A plan as an iCalendar file (RFC 5545): an event for each route, which recurs with the cycle."""

import re
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from icalendar import Calendar, Event, Timezone, vText

from ihrrp_jax.model.road_map import CREDIT
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.clock import WEEK_DAYS, clock_text
from ihrrp_jax.planner.outputs.calendar_events import (
    calendar_name,
    crew_key,
    earlier_entries,
    route_events,
    uid_of,
)
from ihrrp_jax.planner.outputs.itinerary import TRIP_LOAD_MEANING, Step, itinerary
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import TimedRoute

_ZONE_BEHIND, _ZONE_AHEAD = timedelta(days=400), timedelta(days=7_300)  # Its changes of clock.
# A plan need not know the one before, so a revision's number is the seconds since this moment.
_FIRST_REVISION = datetime(2025, 1, 1, tzinfo=UTC)
# Section 3.3.11 allows no control character, and some readers end a line at the others.
_BREAKS_A_LINE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
_ESCAPES = str.maketrans({"\\": r"\\", ";": r"\;", ",": r"\,", "\n": r"\n"})


class _Text(vText):
    r"""Text that keeps a backslash before an N, as in "Yard\North": vText makes it a line break."""

    def to_ical(self) -> bytes:
        return self.translate(_ESCAPES).encode()


def plan_ics(plan: Plan, *, crew: int | None = None) -> bytes:
    """The calendar of all crews, or of one. Times stay on the local clock when that changes."""
    title = _BREAKS_A_LINE.sub(" ", plan.problem.name or "Route plan")
    names = [_BREAKS_A_LINE.sub(" ", node.name) for node in plan.nodes]
    titles = [f"{_BREAKS_A_LINE.sub(' ', each.name)}, {title}" for each in plan.fleet]
    if plan.crews == 1 and not plan.has_fleet:
        titles = [title]
    own_title = title if crew is None else titles[crew]
    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", "-//ihrrp_jax//Route plan//EN")
    calendar["x-wr-calname"] = _Text(own_title)
    zone = ZoneInfo(plan.timezone) if plan.timezone else None
    name, now = calendar_name(plan), datetime.now(UTC)
    own = None if crew is None else crew_key(plan, crew)

    def add_event(key: str, summary: str) -> Event:
        event = Event()
        event.add("uid", uid_of(name, key))
        event.add("dtstamp", now)
        event.add("sequence", max(0, int((now - _FIRST_REVISION).total_seconds())))
        event["summary"] = _Text(summary)
        calendar.add_component(event)
        return event

    def moment(day: date, minutes: int) -> datetime:
        return datetime.combine(day, time(), zone) + timedelta(minutes=minutes)

    events = route_events(plan)
    for entry, route, count, exceptions in (e for e in events if own in (None, e.entry.crew)):
        event = add_event(entry.key, f"{titles[route.crew]}: {counted(len(route.stops), 'stop')}")
        event.add("dtstart", moment(entry.first, route.start))
        event.add("dtend", moment(entry.first, max(route.end, route.start + 1)))
        if entry.interval:
            event.add("rrule", _rule(entry.interval) | ({"count": count} if count else {}))
        for day in exceptions:
            event.add("exdate", moment(day, route.start))
        event["location"] = _Text(names[route.origin])
        event["description"] = _Text(_description(plan, route, names))
    keys = {event.entry.key for event in events}
    for old in earlier_entries(plan):
        is_past = not old.interval and old.first < plan.first_day
        if old.key not in keys and own in (None, old.crew) and not is_past:
            event = add_event(old.key, f"Cancelled: {own_title}")
            event.add("dtstart", old.first)
            event.add("status", "CANCELLED")
    if not calendar.subcomponents:  # Section 3.6 wants at least one.
        key = f"{plan.first_day} 0" + ("" if crew is None else f" {plan.fleet[crew].name}")
        add_event(key, f"{own_title}: no routes").add("dtstart", plan.first_day)
    if zone is not None:
        last = plan.until or plan.days[-1].date + _ZONE_AHEAD
        first, last = plan.first_day - _ZONE_BEHIND, last + _ZONE_BEHIND
        changes = Timezone.from_tzinfo(zone, first_date=first, last_date=last)
        calendar.subcomponents.insert(0, changes)
    return calendar.to_ical()


def _rule(days: int) -> dict[str, str | int]:
    weeks, rest = divmod(days, WEEK_DAYS)
    return {"freq": "DAILY", "interval": days} if rest else {"freq": "WEEKLY", "interval": weeks}


def _description(plan: Plan, route: TimedRoute, names: list[str]) -> str:
    leads = {
        Step.START: "Start at ",
        Step.TIP: "Tip: ",
        Step.END: "Back at " if route.destination == route.origin else "End at ",
    }
    lines = []
    for line in itinerary(plan, route):
        if line.node is None:
            what = f"Break until {clock_text(line.departure)}"
        else:
            what = leads.get(line.step, "") + names[line.node]
        wait = f"wait until {clock_text(line.start)}" if line.start > line.arrival else ""
        load = line.load and f"load {line.load}; trip load {line.trip_load}"
        notes = "; ".join(filter(None, [wait, load, line.note]))
        lines.append(f"{clock_text(line.arrival)} {what}" + f" ({notes})" * bool(notes))
    if any(map(any, route.trip_loads)):
        lines.append(TRIP_LOAD_MEANING)
    if plan.terms.is_travel_estimated:
        lines.append("Travel times are an estimate.")
    if plan.terms.is_from_map:
        lines.append(f"Travel times from roads {CREDIT}.")
    return "\n".join(lines)
