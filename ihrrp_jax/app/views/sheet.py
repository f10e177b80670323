"""What a crew's phone gets: its own routes, and nothing of other crews or of the office's log."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Any

from ihrrp_jax.planner.inputs.sites.details import Details
from ihrrp_jax.planner.outputs.itinerary import SheetLine, sheet_lines
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import DayRoute, Outcome, State, Tick, Visit
from ihrrp_jax.project.routes import timed


def reports_view(state: State, crew: str, day: date, said: Mapping[int, Tick]) -> dict[int, Any]:
    """By site, what has become of a day's stops. The crew has last `said` those ticks."""
    route = state.routes.get((day, crew))
    return {
        site: own | {"name": state.places[site].name}
        for site in {*(route.stops if route else ()), *said}
        if (own := _report(state.visits.get((site, day)), crew, said.get(site)))
    }


def _report(visit: Visit | None, crew: str, tick: Tick | None) -> dict[str, Any] | None:
    """The log decides, but only the crew's own words are passed on."""
    if visit is None or visit.outcome == Outcome.ASSUMED:
        return None
    if visit.crew == crew and tick and tick.outcome == visit.outcome:
        own = ("outcome", "time", "reason", "note")
        return {field: getattr(tick, field) for field in own} | {"is_own": True}
    is_news = visit.crew == crew or visit.outcome == Outcome.DONE
    return {"outcome": visit.outcome, "is_own": False} if is_news else None


def lines_of(posed: Posed, stored: DayRoute) -> list[dict[str, Any]]:
    """A route from its start to its end. Times are minutes after its day's midnight."""
    bare, places = posed.bare, posed.state.places
    route = timed(stored, lambda number: number, 0, bare.rules.num_kinds)
    capacity = bare.roster.crews[posed.crews[stored.crew]].capacity

    def about(site: int) -> dict[str, Any]:
        details = bare.terms.details.get(posed.nodes.get(site, -1), Details())
        lat, lon = places[site].position
        is_on_earth = not bare.roster.table.is_planar
        return {
            "site": site,
            "name": places[site].name,
            "where": f"{lat:.6f},{math.remainder(lon, 360):.6f}" if is_on_earth else None,
            **details._asdict(),
            "phone": details.phone_parts(),
        }

    def line(own: SheetLine) -> dict[str, Any]:
        fields = ("step", "number", "arrival", "start", "departure", "load", "note")
        place = {} if own.node is None else about(own.node)
        return {field: getattr(own, field) for field in fields} | place

    return list(map(line, sheet_lines(route, bare.terms.load_names, capacity)))
