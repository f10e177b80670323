"""Each route and each crew's work, as people read them and as plain data."""

from collections.abc import Callable, Iterable, Sequence
from enum import StrEnum
from itertools import pairwise
from typing import Any, NamedTuple

from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.road_map import RoadMap
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.clock import clock_text, duration_text
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Day, Load, TimedRoute
from ihrrp_jax.planner.plan.sites import load_text

TRIP_LOAD_MEANING = (
    "A trip load is the sum since the base or the last tip: what is aboard if the crew collects, "
    "and what it has handed out if it delivers."
)


class Step(StrEnum):
    """What a line is about."""

    START = "start"
    SITE = "site"
    TIP = "tip"
    BREAK = "break"
    END = "end"


class SheetLine(NamedTuple):
    """A step of a route. Its times are as in `Stop`, and its words hold users' text."""

    step: Step
    number: int | None  # Of a stop, from 1.
    node: int | None
    arrival: int
    start: int
    departure: int | None
    drive: int | None
    load: str = ""
    trip_load: str = ""
    note: str = ""
    km: float | None = None  # From the place before.


def has_loads(plan: Plan) -> bool:
    """Whether any site has something to collect or deliver."""
    return any(any(node.load) or any(node.load_per_day) for node in plan.nodes)


def crew_label(plan: Plan, route: TimedRoute) -> str | int:
    """What tables call a route's crew: its name, or else its number from 1."""
    return plan.fleet[route.crew].name if plan.has_fleet or plan.until else route.crew + 1


def itinerary(plan: Plan, route: TimedRoute) -> list[SheetLine]:
    """From the start to the end, with tips and the break in their places."""
    return sheet_lines(route, plan.terms.load_names, plan.fleet[route.crew].capacity, plan.roads)


def sheet_lines(
    route: TimedRoute, names: Sequence[str], capacity: Sequence[float], roads: RoadMap | None = None
) -> list[SheetLine]:
    """The same without a plan. `names` are those of the kinds of load."""
    is_loaded, trips = any(map(any, route.trip_loads)), iter(route.trips)

    def text(load: Load) -> str:
        return load_text(load, names) if is_loaded else ""

    def next_trip(place: int) -> str:
        """Whoever delivers must know this before setting off."""
        if not is_loaded or place == len(route.stops) or place in route.tips:
            return ""
        return f"next trip {load_text(next(trips), names, capacity)}"

    times = (route.start, route.start, route.sets_off, None)
    lines = [SheetLine(Step.START, None, route.origin, *times, note=next_trip(0))]
    for i, stop in enumerate(route.stops):
        if i in route.tips:
            ended = f"trip of {text(route.loads[i])} ends" if any(route.loads[i]) else ""
            note = "; ".join(filter(None, [ended, next_trip(i + 1)]))
            lines.append(SheetLine(Step.TIP, i + 1, *stop, note=note))
        else:
            loads = text(route.loads[i]), text(route.trip_loads[i])
            lines.append(SheetLine(Step.SITE, i + 1, *stop, *loads))
    end = SheetLine(Step.END, None, route.destination, route.end, route.end, None, route.last_drive)
    lines.append(end)
    if roads and roads.legs:
        moves = zip(lines[1:], pairwise(route.path), strict=True)
        lines[1:] = [line._replace(km=roads.km(move)) for line, move in moves]
    if rest := route.rest:
        line = SheetLine(Step.BREAK, None, None, rest.start, rest.start, rest.end, None)
        lines.insert(rest.after + 1, line)
    return lines


def rounded_km(plan: Plan, path: Sequence[int]) -> float | None:
    """The length of a path of nodes to ten metres, if it is known."""
    return None if (km := plan.roads.km(path)) is None else round(km, 2)


def heaviest(trips: list[Load]) -> Load:
    """The most of each kind that any of these trips moves."""
    return tuple(map(max, zip(*trips, strict=True)))


def route_facts(plan: Plan, day: Day, route: TimedRoute) -> dict[str, Any]:
    """A route as plain data."""
    rest = route.rest
    return {
        "date": day.date.isoformat(),
        "crew": crew_label(plan, route),
        "from": plan.nodes[route.origin].name,
        "to": plan.nodes[route.destination].name,
        "start": clock_text(route.start),
        "end": clock_text(route.end),
        "driving_minutes": round(route.driving_minutes, 1),
        "driving_km": rounded_km(plan, route.path),
        "waiting_minutes": round(route.waiting_minutes, 1),
        "stops": [plan.nodes[stop.node].name for stop in route.stops],
        "tips": [place + 1 for place in route.tips],
        "break": rest
        and {"after": rest.after, "start": clock_text(rest.start), "end": clock_text(rest.end)},
        "trip_loads": [list(load) for load in route.trip_loads if load],
    }


class CrewWork(NamedTuple):
    """A crew and its routes."""

    crew: Crew
    routes: list[TimedRoute]

    def text(
        self,
        load_names: Sequence[str] = (),
        *,
        clock: Callable[[int], str] = clock_text,
        duration: Callable[[float], str] = duration_text,
    ) -> str:
        """One line, which holds users' text."""
        crew, routes, facts = self.crew, self.routes, self.facts()
        if not routes:
            return "no routes"
        bases = crew.start if crew.end in (None, crew.start) else f"{crew.start} to {crew.end}"
        first, last = (clock(pick(route.start for route in routes)) for pick in (min, max))
        leaving = f"at {first}" if first == last else f"between {first} and {last}"
        back = clock(max(route.end for route in routes))
        parts = [
            f"{counted(len(routes), 'route')} from {bases}",
            f"leaves {leaving}, back by {back}",
            f"{duration(sum(route.minutes for route in routes))} on duty",
        ]
        if overtime := sum(route.overtime_minutes for route in routes):
            parts[-1] += f", {duration(overtime)} of it overtime"
        if breaks := facts["breaks"]:
            parts.append(counted(breaks, "break"))
        if tips := facts["tips"]:
            parts.append(f"{counted(tips, 'stop')} to unload or reload")
        if any(load := facts["heaviest_trip"]):
            parts.append(f"heaviest trip {load_text(load, load_names, crew.capacity)}")
        return "; ".join(parts)

    def facts(self) -> dict[str, Any]:
        """What needs no clock, as plain data."""
        return {
            "name": self.crew.name,
            "from": self.crew.start,
            "to": self.crew.start if self.crew.end is None else self.crew.end,
            "routes": len(self.routes),
            "breaks": sum(route.rest is not None for route in self.routes),
            "tips": sum(len(route.tips) for route in self.routes),
            "heaviest_trip": list(heaviest([trip for r in self.routes for trip in r.trips])),
            "capacity": list(self.crew.capacity),
        }


def work_by_crew(fleet: Sequence[Crew], routes: Iterable[TimedRoute]) -> list[CrewWork]:
    """An entry for each crew, also for one that stays at home."""
    found = [CrewWork(crew, []) for crew in fleet]
    for route in routes:
        found[route.crew].routes.append(route)
    return found


def crew_lines(plan: Plan) -> list[tuple[str, str]]:
    """For a fleet, each crew's name and its work in a cycle, or with contracts on all dates."""
    crews = work_by_crew(plan.fleet, plan.totalled().routes) if plan.has_fleet else ()
    return [(work.crew.name, work.text(plan.terms.load_names)) for work in crews]
