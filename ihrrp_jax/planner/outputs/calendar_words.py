"""What a calendar's event says of a route."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

from ihrrp_jax.model.road_map import CREDIT
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.clock import clock_text
from ihrrp_jax.planner.inputs.sites.details import Details
from ihrrp_jax.planner.outputs.itinerary import TRIP_LOAD_MEANING, Step, sheet_lines
from ihrrp_jax.planner.plan.calendar import CalendarEntry
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import TimedRoute

_LINE_BREAKS = re.compile("[\r\n]+")


@dataclass(frozen=True, kw_only=True)
class Wording:
    """All that the events need beside the routes. Places go by the routes' numbers for them."""

    title: str
    has_crews: bool  # If not, there is only one, which has no name of its own.
    names: Mapping[int, str]
    details: Mapping[int, Details]
    load_names: Sequence[str]
    capacities: Mapping[str, Sequence[float]]
    is_travel_estimated: bool
    is_from_map: bool

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """That of a plan."""
        return cls(
            title=plan.problem.name or "Route plan",
            has_crews=plan.has_fleet or len(plan.fleet) > 1,
            names={v: node.name for v, node in enumerate(plan.nodes)},
            details=plan.terms.details,
            load_names=plan.terms.load_names,
            capacities={crew.name: crew.capacity for crew in plan.fleet},
            is_travel_estimated=plan.terms.is_travel_estimated,
            is_from_map=plan.terms.is_from_map,
        )

    def heading(self, crew: str | None) -> str:
        """What a crew's calendar is called, or that of all."""
        return f"{crew}, {self.title}" if crew and self.has_crews else self.title

    def entry(self, key: str, day: date, crew: str, route: TimedRoute) -> CalendarEntry:
        """A route on one date."""
        base = self.names[route.origin], self.details.get(route.origin, Details()).address
        return CalendarEntry(
            key,
            crew,
            first=day,
            interval=0,
            last=day,
            reach=day,
            title=f"{self.heading(crew)}: {counted(len(route.stops), 'stop')}",
            place=", ".join(filter(None, base)),
            text="\n".join(_LINE_BREAKS.sub(" ", line) for line in self._lines(crew, route)),
            times=(route.start, max(route.end, route.start + 1)),
        )

    def _lines(self, crew: str, route: TimedRoute) -> list[str]:
        is_round = route.destination == route.origin
        leads = {
            Step.START: "Start at ",
            Step.TIP: "Tip: ",
            Step.END: "Back at " if is_round else "End at ",
        }
        lines = []
        for line in sheet_lines(route, self.load_names, self.capacities.get(crew, ())):
            if line.node is None:
                lines.append(f"{clock_text(line.arrival)} Break until {clock_text(line.departure)}")
                continue
            what = leads.get(line.step, "") + self.names[line.node]
            wait = f"wait until {clock_text(line.start)}" if line.start > line.arrival else ""
            load = line.load and f"load {line.load}; trip load {line.trip_load}"
            notes = "; ".join(filter(None, [wait, load, line.note]))
            lines.append(f"{clock_text(line.arrival)} {what}" + f" ({notes})" * bool(notes))
            if line.node in self.details and not (line.step is Step.END and is_round):
                lines += [f"  {key}: {text}" for key, text in self.details[line.node].labelled()]
        if any(map(any, route.trip_loads)):
            lines.append(TRIP_LOAD_MEANING)
        if self.is_travel_estimated:
            lines.append("Travel times are an estimate.")
        if self.is_from_map:
            lines.append(f"Travel times from roads {CREDIT}.")
        return lines
