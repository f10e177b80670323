"""The board of crews by days, and the stops of one day."""

from datetime import date, timedelta
from typing import Any

from ihrrp_jax.app.views.outlook import Outlook
from ihrrp_jax.planner.clock import MINUTE, WEEK_DAYS, clock_text, duration_text, monday_of
from ihrrp_jax.project.records import DayRoute, Outcome
from ihrrp_jax.project.routes import timed
from ihrrp_jax.project.words import said_text


def week_view(outlook: Outlook, day: date | None) -> dict[str, Any]:
    """The week around a day, or else around the next day with routes."""
    state, start = outlook.state, outlook.start
    day = day or min((own for own in outlook.routes if own >= start), default=start)
    dates = [monday_of(day) + timedelta(days=d) for d in range(WEEK_DAYS)]
    routes = {route[:2]: route for own in dates for route in outlook.routes.get(own, ())}
    crews = list(dict.fromkeys([*outlook.posed.crews, *sorted(crew for _, crew in routes)]))
    almanac, late = outlook.almanac, _late_visits(outlook)
    return {
        "day": day,
        "days": [
            {
                "date": own,
                "closure": almanac.closures.get(almanac.day(own)),
                "is_past": own < start,
                "is_planned": state.facts.first_day <= own <= state.facts.until,
            }
            for own in dates
        ],
        "crews": [
            {
                "name": crew,
                "days": [_cell(outlook, own, crew, routes.get((own, crew)), late) for own in dates],
            }
            for crew in crews
        ],
    }


def _late_visits(outlook: Outlook) -> set[tuple[int, date | None]]:
    late = outlook.basis.appraisal.late
    return {(site, visit.comes) for site, own in late.items() for visit in own}


def _cell(
    outlook: Outlook, day: date, crew: str, route: DayRoute | None, late: set[Any]
) -> dict[str, Any]:
    almanac, c = outlook.almanac, outlook.posed.crews.get(crew)
    status, d = "off", almanac.day(day)
    if c is not None and d in almanac.span and almanac.is_on_duty[c, d]:
        status = "works" if almanac.works[c, d] else "closed" if almanac.is_closed[d] else "away"
    if route is None:
        return {"status": status, "visits": 0}
    places = outlook.state.places
    shift = None if c is None else outlook.roster.crews[c].longest_duty / MINUTE
    return {
        "status": status,
        "visits": sum(places[site].kind == "site" for site in route.stops),
        "done": sum(outlook.state.is_done(site, day) for site in route.stops),
        "not_done": len(outlook.missed.get((day, crew), ())),
        "duty": duration_text(route.duty_minutes),
        "share": shift and route.duty_minutes / shift,
        "late": sum((site, day) in late for site in route.stops),
        "breaks_a_rule": bool(outlook.faults(route)),
    }


def day_view(outlook: Outlook, day: date) -> list[dict[str, Any]]:
    """Each route of a day, with its stops."""
    late = _late_visits(outlook)
    return [_route(outlook, route, late) for route in sorted(outlook.routes.get(day, ()))]


def _route(outlook: Outlook, stored: DayRoute, late: set[Any]) -> dict[str, Any]:
    state, day = outlook.state, stored.date
    route = timed(stored, lambda number: number, 0, 0)

    def outcome(site: int) -> str | None:
        if visit := state.visits.get((site, day)):
            return None if visit.outcome == Outcome.ASSUMED else visit.outcome
        is_site = state.places[site].kind == "site"
        return Outcome.MISSED if is_site and day in state.logged_days else None

    rest = route.rest
    return {
        "crew": stored.crew,
        "from": {"site": route.origin, "name": state.places[route.origin].name},
        "to": {"site": route.destination, "name": state.places[route.destination].name},
        "start": clock_text(route.start),
        "end": clock_text(route.end),
        "driving": duration_text(route.driving_minutes),
        "break": rest and {"after": rest.after, "start": clock_text(rest.start)},
        "is_fixed": stored.is_fixed,
        "faults": outlook.faults(stored),
        # Such a stop has left today's route, to be planned again.
        "not_done": [
            {"site": site, "name": state.places[site].name}
            for site in outlook.missed.get((day, stored.crew), ())
            if site not in stored.stops
        ],
        "stops": [
            {
                "site": stop.node,
                "name": state.places[stop.node].name,
                "is_site": state.places[stop.node].kind == "site",
                "time": clock_text(stop.start),
                "is_pinned": (stop.node, day) in state.pins,
                "is_late": (stop.node, day) in late,
                "outcome": outcome(stop.node),
                "is_logged": (stop.node, day) in state.visits,
                "said": said_text(state.visits.get((stop.node, day)), stored.crew),
            }
            for stop in route.stops
        ],
    }
