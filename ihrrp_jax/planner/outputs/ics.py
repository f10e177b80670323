"""A plan as an iCalendar file (RFC 5545): an event for each route, recurring with the cycle."""

import re
import uuid
from datetime import UTC, date, datetime, time, timedelta

from icalendar import Calendar, Event, vText

from ihrrp_jax.planner.clock import WEEK_DAYS, clock_text
from ihrrp_jax.planner.dates.plan import Plan
from ihrrp_jax.planner.dates.routes import Route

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


def plan_ics(plan: Plan) -> bytes:
    """The calendar. Its times have no zone, so 08:00 stays 08:00 when the clocks change."""
    title = _BREAKS_A_LINE.sub(" ", plan.problem.name or "Route plan")
    names = [_BREAKS_A_LINE.sub(" ", node.name) for node in plan.nodes]
    depot = _BREAKS_A_LINE.sub(" ", plan.depot.name)
    weeks, rest = divmod(len(plan.days), WEEK_DAYS)
    rule = (
        {"freq": "DAILY", "interval": len(plan.days)}
        if rest
        else {"freq": "WEEKLY", "interval": weeks}
    )
    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", "-//ihrrp_jax//Route plan//EN")
    calendar["x-wr-calname"] = _Text(title)
    # A plan made anew for the same work and dates gets the same UIDs, so it can replace the old.
    work = plan.terms.source or (plan.problem.name, names, plan.depot.lat, plan.depot.lon)
    owner = uuid.uuid5(_UID_NAMESPACE, repr(work))
    now, has_one_crew = datetime.now(UTC), plan.crews == 1

    def add_event(day: date, crew: int, summary: str) -> Event:
        event = Event()
        event.add("uid", str(uuid.uuid5(owner, f"{day} {crew}")))
        event.add("dtstamp", now)
        event.add("sequence", max(0, int((now - _FIRST_REVISION).total_seconds())))
        event["summary"] = _Text(summary)
        calendar.add_component(event)
        return event

    for day in plan.days:
        midnight = datetime.combine(day.date, time())
        for crew, route in enumerate(day.routes, start=1):
            who = title if has_one_crew else f"Crew {crew}, {title}"
            stops = f"{len(route.stops)} stop{'s' * (len(route.stops) > 1)}"
            event = add_event(day.date, crew, f"{who}: {stops}")
            event.add("dtstart", midnight + timedelta(minutes=route.start))
            event.add("dtend", midnight + timedelta(minutes=max(route.end, route.start + 1)))
            event.add("rrule", rule)
            event["location"] = _Text(depot)
            event["description"] = _Text(_itinerary(plan, route, names, depot))
    if not calendar.subcomponents:  # Section 3.6 wants at least one.
        add_event(plan.first_day, 0, f"{title}: no routes").add("dtstart", plan.first_day)
    return calendar.to_ical()


def _itinerary(plan: Plan, route: Route, names: list[str], depot: str) -> str:
    lines = [f"{clock_text(route.start)} Start at {depot}"]
    for stop in route.stops:
        wait = f" (wait until {clock_text(stop.start)})" if stop.wait else ""
        lines.append(f"{clock_text(stop.arrival)} {names[stop.node]}{wait}")
    lines.append(f"{clock_text(route.end)} Back at {depot}")
    if plan.terms.is_travel_estimated:
        lines.append("Travel times are an estimate.")
    return "\n".join(lines)
