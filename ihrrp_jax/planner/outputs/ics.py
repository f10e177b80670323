"""A plan as an iCalendar file (RFC 5545): an event for each route, recurring with the cycle."""

import re
import uuid
from datetime import UTC, date, datetime, time, timedelta

from icalendar import Calendar, Event, vText

from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.clock import WEEK_DAYS, clock_text
from ihrrp_jax.planner.dates.plan import Plan
from ihrrp_jax.planner.dates.routes import TimedRoute
from ihrrp_jax.planner.outputs.itinerary import TRIP_LOAD_MEANING, Step, crew_label, itinerary

_UID_NAMESPACE = uuid.UUID("7b0c1f0e-52a5-4d0b-9a55-3f1c6f4be7d1")
# No record of earlier plans is kept, so a revision's number is the seconds since this moment.
_FIRST_REVISION = datetime(2025, 1, 1, tzinfo=UTC)
# Section 3.3.11 allows no control character, and some readers end a line at the others.
_BREAKS_A_LINE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
_ESCAPES = str.maketrans({"\\": r"\\", ";": r"\;", ",": r"\,", "\n": r"\n"})


class _Text(vText):
    r"""Text that keeps a backslash before an N, as in "Yard\North": vText makes it a line break."""

    def to_ical(self) -> bytes:
        return self.translate(_ESCAPES).encode()


def plan_ics(plan: Plan, *, crew: int | None = None) -> bytes:
    """The calendar of all crews, or of one.

    Its times have no zone, so 08:00 stays 08:00 when the clocks change.
    """
    title = _BREAKS_A_LINE.sub(" ", plan.problem.name or "Route plan")
    names = [_BREAKS_A_LINE.sub(" ", node.name) for node in plan.nodes]
    titles = [f"{_BREAKS_A_LINE.sub(' ', each.name)}, {title}" for each in plan.fleet]
    if plan.crews == 1 and not plan.has_fleet:
        titles = [title]
    own_title = title if crew is None else titles[crew]
    weeks, rest = divmod(len(plan.days), WEEK_DAYS)
    rule = (
        {"freq": "DAILY", "interval": len(plan.days)}
        if rest
        else {"freq": "WEEKLY", "interval": weeks}
    )
    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", "-//ihrrp_jax//Route plan//EN")
    calendar["x-wr-calname"] = _Text(own_title)
    # A plan made anew for the same work and dates gets the same UIDs, so it can replace the old.
    work = plan.terms.source or (plan.problem.name, names, plan.depot.lat, plan.depot.lon)
    owner = uuid.uuid5(_UID_NAMESPACE, repr(work))
    now = datetime.now(UTC)

    def add_event(day: date, who: str | int, summary: str) -> Event:
        event = Event()
        event.add("uid", str(uuid.uuid5(owner, f"{day} {who}")))
        event.add("dtstamp", now)
        event.add("sequence", max(0, int((now - _FIRST_REVISION).total_seconds())))
        event["summary"] = _Text(summary)
        calendar.add_component(event)
        return event

    for day in plan.days:
        midnight = datetime.combine(day.date, time())
        for route in (route for route in day.routes if crew in (None, route.crew)):
            summary = f"{titles[route.crew]}: {counted(len(route.stops), 'stop')}"
            event = add_event(day.date, crew_label(plan, route), summary)
            event.add("dtstart", midnight + timedelta(minutes=route.start))
            event.add("dtend", midnight + timedelta(minutes=max(route.end, route.start + 1)))
            event.add("rrule", rule)
            event["location"] = _Text(names[route.origin])
            event["description"] = _Text(_description(plan, route, names))
    if not calendar.subcomponents:  # Section 3.6 wants at least one.
        who = 0 if crew is None else f"0 {plan.fleet[crew].name}"
        add_event(plan.first_day, who, f"{own_title}: no routes").add("dtstart", plan.first_day)
    return calendar.to_ical()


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
    return "\n".join(lines)
