"""Routes on the clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.calendar_rules import CalendarRules
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.planner.clock import HOUR, MINUTE, MINUTE_NOISE
from ihrrp_jax.planner.dates.terms import PlanTerms


class Stop(NamedTuple):
    """A visit. Times are minutes after the midnight before the shift starts, rounded up.

    Attributes:
        node: The number of the site's node.
        arrival: When the crew gets there.
        start: When service starts, after any wait for the site to open.
        departure: When service ends.
        drive: The minutes since the crew left the place before.
    """

    node: int
    arrival: int
    start: int
    departure: int
    drive: int

    @property
    def wait(self) -> int:
        """The minutes spent waiting for the site to open."""
        return self.start - self.arrival


@dataclass(frozen=True, kw_only=True)
class Route:
    """One crew's shift, from the depot and back. Times are as in `Stop`; totals are not rounded."""

    stops: tuple[Stop, ...]
    start: int
    end: int
    driving_minutes: float
    service_minutes: float
    waiting_minutes: float

    @property
    def minutes(self) -> float:
        """How much of the shift is used."""
        return self.driving_minutes + self.service_minutes + self.waiting_minutes


@dataclass(frozen=True, kw_only=True)
class Day:
    """A date in the plan's first cycle, the crews at hand, and a route for each that goes out."""

    date: date
    crews: int
    routes: tuple[Route, ...]


@dataclass(frozen=True)
class Timetable:
    """Turns a problem's time units into times of day."""

    problem: Problem
    rules: CalendarRules
    service: Float[np.ndarray, " nodes"]
    terms: PlanTerms

    def minutes(self, units: float) -> float:
        """A duration in minutes."""
        return float(units) * self.terms.seconds_per_unit / MINUTE

    def clock(self, units: Sequence[float] | np.ndarray) -> list[int]:
        """Times since the start of the shift as times of day. None is earlier than the truth."""
        start = self.terms.shift_start
        seconds = np.asarray(units) * float(self.terms.seconds_per_unit)
        seconds += start.hour * HOUR + start.minute * MINUTE + start.second
        return np.ceil(seconds / MINUTE - MINUTE_NOISE).astype(np.int64).tolist()

    def route(self, nodes: Sequence[int]) -> Route:
        """The times of a route."""
        path = np.array([self.rules.depot, *nodes, self.rules.depot])
        moves = np.asarray(self.problem.time)[path[:-1], path[1:]]
        service = np.minimum(self.service[path[:-1]], moves)
        starts = np.array([0, *self.rules.service_starts(self.problem.time, nodes)])
        arrival = self.clock(starts[:-1] + moves)
        start, departure = self.clock(starts), self.clock(starts[:-1] + service)
        stops = (
            Stop(v, arrival[i], start[i + 1], departure[i + 1], arrival[i] - departure[i])
            for i, v in enumerate(nodes)
        )
        return Route(
            stops=tuple(stops),
            start=start[0],
            end=start[-1],
            driving_minutes=self.minutes((moves - service).sum()),
            service_minutes=self.minutes(service.sum()),
            waiting_minutes=self.minutes(starts[-1] - moves.sum()),
        )
