"""A rota put on the calendar: dated routes with times, and how each site fares."""

import math
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from ihrrp_jax.model.fleet import Crew, Fleet
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import Result
from ihrrp_jax.model.road_map import RoadMap
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.planner.cells.zones import zone_of, zones_at
from ihrrp_jax.planner.plan.calendar import Issued
from ihrrp_jax.planner.plan.changes import Change, Comparison, Punctuality, Replan
from ihrrp_jax.planner.plan.routes import Day, TimedRoute
from ihrrp_jax.planner.plan.sites import MoreCrews, Site, Status
from ihrrp_jax.planner.plan.terms import PlanTerms


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A rota on the calendar. Without an end, its cycle repeats after its last day.

    Attributes:
        problem: The problem that was solved.
        nodes: Its nodes.
        terms: Its clock, periods and last visits.
        result: The solver's result, with value and bound per day.
        rota: The result's rota, rotated to fit the last visits.
        rota_start: The date of the rota's day 0. If the crews' pattern is in weeks, that is the
            Monday of the first day's week.
        cycle: The days that repeat, as they would fall from the first day on.
        days: The real dates from the first day on: up to `until`, or else whole cycles, of which
            the last is undisturbed. If no date differs, that is just `cycle`.
        until: The last day, if the plan has an end.
        changes: The visits that depart from the cycle.
        has_contracts: Whether some sites go by the dates of their contracts. The cycle then only
            gives them their usual weekdays and crews.
        replan: How it follows from the plan that it keeps.
        punctuality: What the log of visits shows.
        comparison: The rota that is driven today, beside this one.
        sites: Every node but the bases and tips, in the problem's order.
        fleet: The crews. Those of a problem with `Shifts` are named "Crew 1" and so on.
        bases: The numbers of the nodes where crews start or end.
        tips: The numbers of the nodes that unload.
        shift_minutes: The length of the longest shift.
        shift_hours: The length of all shifts that are at hand in one cycle.
        cost: What the moves and the crews cost per day.
        more_crews: Roughly which further crews it would take, if the work does not fit.
        issued: Only in a project, the routes that are past or cancelled. Its calendar has those
            too, and no event recurs.
        roads: The course and length of each leg, and the streets around them, where known.
    """

    problem: Problem
    nodes: tuple[Node, ...]
    terms: PlanTerms
    result: Result
    rota: Rota
    rota_start: date
    cycle: tuple[Day, ...]
    days: tuple[Day, ...]
    sites: tuple[Site, ...]
    fleet: tuple[Crew, ...]
    bases: tuple[int, ...]
    tips: tuple[int, ...]
    shift_minutes: float
    shift_hours: float
    cost: float
    more_crews: tuple[MoreCrews, ...]
    roads: RoadMap = field(default_factory=RoadMap, compare=False)
    until: date | None = None
    changes: tuple[Change, ...] = ()
    has_contracts: bool = False
    replan: Replan | None = None
    punctuality: Punctuality | None = None
    comparison: Comparison | None = None
    issued: Issued | None = None

    def __repr__(self) -> str:
        return (
            f"<Plan of {len(self.days)} days from {self.first_day}: {len(self.sites)} sites, "
            f"{len(self.troubled_sites) + len(self.terms.skipped_rows)} late or left out>"
        )

    def totalled(self) -> "Plan":
        """The plan whose totals a person wants: with contracts, its cycle is all its dates."""
        if not self.has_contracts:
            return self
        hours = self.shift_hours / self.num_shifts * sum(day.crews for day in self.days)
        return replace(self, cycle=self.days, shift_hours=hours)

    @property
    def first_day(self) -> date:
        """The date on which the plan starts."""
        return self.days[0].date

    @cached_property
    def zones(self) -> list[str]:
        """The time zones in which its places lie, the depot's first."""
        return zones_at([self.depot, *self.nodes])

    @property
    def timezone(self) -> str | None:
        """The zone of its clock: the one that was given, or else that of its places."""
        return zone_of(self.terms.timezone, () if self.terms.timezone else self.zones)

    @property
    def depot(self) -> Node:
        """Where routes start and end. With several bases, where the first crew starts."""
        return self.nodes[self.bases[0]]

    @property
    def has_fleet(self) -> bool:
        """Whether the crews have names and rules of their own."""
        return isinstance(self.problem.shifts, Fleet)

    @property
    def crews(self) -> int:
        """The most crews at hand on one day."""
        return max(day.crews for day in self.cycle)

    @property
    def crews_needed(self) -> int | None:
        """Roughly how many crews a day it would take, if the work does not fit."""
        extra = sum(more.number for more in self.more_crews)
        return self.crews + extra if extra else None

    @property
    def routes(self) -> list[TimedRoute]:
        """The routes of one cycle."""
        return [route for day in self.cycle for route in day.routes]

    @property
    def troubled_sites(self) -> list[Site]:
        """The sites that are late or left out, worst first."""

        def rank(site: Site) -> tuple[int, float]:
            excess = max(site.gaps, default=0) - (site.period or 0)
            late = excess if site.status == Status.LATE else site.first_visit_days_late
            return list(Status).index(site.status), -late

        return sorted((site for site in self.sites if site.reason), key=rank)

    @property
    def driving_hours(self) -> float:
        """The driving in one cycle."""
        return sum(route.driving_minutes for route in self.routes) / 60

    @property
    def driving_km(self) -> float | None:
        """The distance in one cycle, if that of each leg is known."""
        lengths = [self.roads.km(route.path) for route in self.routes]
        return None if None in lengths or not lengths else math.fsum(filter(None, lengths))

    @property
    def service_hours(self) -> float:
        """The service in one cycle."""
        return sum(route.service_minutes for route in self.routes) / 60

    @property
    def waiting_hours(self) -> float:
        """The waiting in one cycle, for sites to open or for a break to begin."""
        return sum(route.waiting_minutes for route in self.routes) / 60

    @property
    def break_hours(self) -> float:
        """The breaks in one cycle."""
        return sum(route.break_minutes for route in self.routes) / 60

    @property
    def num_shifts(self) -> int:
        """How many shifts are at hand in one cycle."""
        return sum(day.crews for day in self.cycle)

    @property
    def shift_use(self) -> float:
        """The share of all shifts' time that routes take."""
        return sum(route.minutes for route in self.routes) / (60 * self.shift_hours or 1)
