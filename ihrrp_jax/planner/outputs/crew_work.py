"""What each crew does in a cycle, in words and as plain data."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.clock import clock_text, duration_text
from ihrrp_jax.planner.outputs.itinerary import heaviest
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Load, TimedRoute
from ihrrp_jax.planner.plan.wording import load_text


@dataclass(frozen=True)
class CrewWork:
    """A crew and its routes."""

    crew: Crew
    routes: list[TimedRoute]

    @property
    def heaviest_trip(self) -> Load:
        """The most of each kind that a trip moves."""
        return heaviest([trip for route in self.routes for trip in route.trips])

    def text(
        self,
        load_names: Sequence[str] = (),
        *,
        clock: Callable[[int], str] = clock_text,
        duration: Callable[[float], str] = duration_text,
    ) -> str:
        """One line, which holds users' text."""
        crew, routes = self.crew, self.routes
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
        if breaks := sum(route.rest is not None for route in routes):
            parts.append(counted(breaks, "break"))
        if tips := sum(len(route.tips) for route in routes):
            parts.append(f"{counted(tips, 'call')} at a tip")
        if any(load := self.heaviest_trip):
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
            "heaviest_trip": list(self.heaviest_trip),
            "capacity": list(self.crew.capacity),
        }


def work_by_crew(fleet: Sequence[Crew], routes: Iterable[TimedRoute]) -> list[CrewWork]:
    """An entry for each crew, also for one that stays at home."""
    found = [CrewWork(crew, []) for crew in fleet]
    for route in routes:
        found[route.crew].routes.append(route)
    return found


def crew_lines(plan: Plan) -> list[tuple[str, str]]:
    """For a fleet, each crew's name and its work in a cycle."""
    return [
        (work.crew.name, work.text(plan.terms.load_names))
        for work in work_by_crew(plan.fleet, plan.routes)
        if plan.has_fleet
    ]
