"""What a crew's phone gets: its own routes, and nothing of other crews or of the office's log."""

import math
from collections import defaultdict
from datetime import date
from itertools import repeat
from typing import Any

from ihrrp_jax.planner.inputs.sites.details import Details
from ihrrp_jax.planner.outputs.itinerary import SheetLine, sheet_lines
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import Claim, DayRoute, Outcome, State
from ihrrp_jax.project.routes import timed


def reports_view(state: State, day: date) -> dict[str, dict[int, Any]]:
    """By crew and site, what has become of a day's stops. A crew gets only its own words."""
    routes = filter(None, (state.routes.get((day, crew)) for crew in state.facts.crews))
    planned = {site: route.crew for route in routes for site in route.stops}
    reports = defaultdict[str, dict[int, Any]](dict)
    for visit in filter(None, map(state.visits.get, zip(state.places, repeat(day)))):
        if visit.outcome == Outcome.ASSUMED:
            continue
        ticked = {own.crew: own for own in map(Claim._make, visit.claims) if own.is_ticked}
        for crew in filter(None, {planned.get(visit.site), *ticked}):
            is_own = crew in ticked and ticked[crew].outcome == visit.outcome
            said = ticked[crew]._asdict() if is_own else {"outcome": visit.outcome}
            reports[crew][visit.site] = said | {"name": state.places[visit.site].name}
    return reports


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
