"""A rota put on the calendar: dated routes with times, and how each site fares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from jaxtyping import Int

from ihrrp_jax.model.calendar_rules import CalendarRules
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import Result
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.dates.crews import crews_needed
from ihrrp_jax.planner.dates.routes import Day, Route, Timetable
from ihrrp_jax.planner.dates.terms import PlanTerms, next_monday
from ihrrp_jax.planner.dates.trouble import Cause, Diagnosis, Reason, gain_of_visits

__all__ = ["Plan", "PlanTerms", "Site", "Status", "make_plan", "next_monday"]


class Status(StrEnum):
    """How a site fares, worst first."""

    LEFT_OUT = "left_out"
    LATE = "late"
    FIRST_VISIT_LATE = "first_visit_late"
    ON_TIME = "on_time"
    NOT_NEEDED = "not_needed"  # Never visited, and a visit would bring nothing.


@dataclass(frozen=True, kw_only=True)
class Site:
    """One site in a plan.

    Attributes:
        node: Its number in the problem.
        name: Its name.
        period: The longest gap wanted, in days, if there is one.
        visits: The numbers, in `Plan.days`, of the days with a visit.
        gaps: The days before each of those visits, once the plan repeats.
        last_visit: The date of the last visit before the plan, if it is known.
        first_visit: The date of its first visit in the plan.
        first_visit_days_late: How long after its due date that is.
        status: How it fares.
        reason: Why it is late or left out, if it is.
    """

    node: int
    name: str
    period: float | None
    visits: tuple[int, ...]
    gaps: tuple[int, ...]
    last_visit: date | None
    first_visit: date | None
    first_visit_days_late: int
    status: Status
    reason: Reason | None

    def facts(self) -> dict[str, Any]:
        """How the site fares, as plain data."""
        return {
            "status": self.status.value,
            "period_days": self.period,
            "visits": len(self.visits),
            "shortest_gap": min(self.gaps, default=None),
            "longest_gap": max(self.gaps, default=None),
            "first_visit": self.first_visit and self.first_visit.isoformat(),
            "first_visit_days_late": self.first_visit_days_late,
            "cause": self.reason and self.reason.cause.value,
            "reason": self.reason and self.reason.text,
        }


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A rota on the calendar. It repeats after its last day.

    Attributes:
        problem: The problem that was solved.
        nodes: Its nodes.
        terms: Its clock, periods and last visits.
        result: The solver's result, with value and bound per day.
        rota: The result's rota, rotated to fit the last visits.
        rota_start: The date of the rota's day 0. If the crews' pattern is in weeks, that is the
            Monday of the first day's week.
        days: One cycle, from the first day on.
        sites: Every node but the depot, in the problem's order.
        shift_minutes: The length of a shift.
        cost: What the moves cost per day.
        crews_needed: Roughly how many crews a day it would take, if the work does not fit.
    """

    problem: Problem
    nodes: tuple[Node, ...]
    terms: PlanTerms
    result: Result
    rota: Rota
    rota_start: date
    days: tuple[Day, ...]
    sites: tuple[Site, ...]
    shift_minutes: float
    cost: float
    crews_needed: int | None

    def __repr__(self) -> str:
        return (
            f"<Plan of {len(self.days)} days from {self.first_day}: {len(self.sites)} sites, "
            f"{len(self.troubled_sites) + len(self.terms.skipped_rows)} late or left out>"
        )

    @property
    def first_day(self) -> date:
        """The date on which the plan starts."""
        return self.days[0].date

    @property
    def depot(self) -> Node:
        """Where routes start and end."""
        return self.nodes[self.problem.depot or 0]

    @property
    def crews(self) -> int:
        """The most crews at hand on one day."""
        return max(day.crews for day in self.days)

    @property
    def routes(self) -> list[Route]:
        """The routes of one cycle."""
        return [route for day in self.days for route in day.routes]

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
    def service_hours(self) -> float:
        """The service in one cycle."""
        return sum(route.service_minutes for route in self.routes) / 60

    @property
    def waiting_hours(self) -> float:
        """The waiting for sites to open in one cycle."""
        return sum(route.waiting_minutes for route in self.routes) / 60

    @property
    def num_shifts(self) -> int:
        """How many shifts are at hand in one cycle."""
        return sum(day.crews for day in self.days)

    @property
    def shift_use(self) -> float:
        """The share of all shifts' time that routes take."""
        return sum(route.minutes for route in self.routes) / (self.num_shifts * self.shift_minutes)


def make_plan(problem: Problem, result: Result, *, first_day: date, terms: PlanTerms) -> Plan:
    """Put the result for a problem with shifts on the calendar, from `first_day` on."""
    rules, nodes, rota = CalendarRules.of(problem), problem.nodes, result.schedule
    if not isinstance(rota, Rota):
        raise InputError("A plan is made of days. Give the result for a problem with shifts.")
    if (date.max - first_day).days < len(rota) + 2 * WEEK_DAYS:
        raise InputError(f"The first day, {first_day}, is too far ahead. Give an earlier one.")
    pattern_days = len(rules.crews)
    lead = first_day.weekday() if pattern_days % WEEK_DAYS == 0 else 0
    turns = _allowed_turns(rota, rules)
    lateness = _lateness(_visits(rota, len(nodes)), turns + lead, len(rota), first_day, terms)
    days_late, sites_late, days_early = lateness
    moves_weekdays = turns % pattern_days > 0
    if turn := int(turns[np.lexsort((days_early, moves_weekdays, sites_late, days_late))[0]]):
        rota = rota.rotated(turn)
    service = np.array([node.service for node in nodes], dtype=np.float64)
    timetable = Timetable(problem, rules, service, terms)
    timed = cache(timetable.route)  # A long cycle drives many of its routes again.
    days = tuple(
        Day(
            date=first_day + timedelta(days=d),
            crews=int(rules.crews[(lead + d) % pattern_days]),
            routes=tuple(timed(route) for route in rota.days[(lead + d) % len(rota)] if route),
        )
        for d in range(len(rota))
    )
    diagnosis = Diagnosis(timetable, rota)
    sites = tuple(
        _site(v, nodes[v], visits, diagnosis, first_day, lead)
        for v, visits in enumerate(_visits(rota, len(nodes)))
        if v != rules.depot
    )
    crowded_out = {
        site.node: site.gaps for site in sites if site.reason and site.reason.cause == Cause.NO_ROOM
    }
    paths = ([rules.depot, *route, rules.depot] for routes in rota.days for route in routes)
    move_cost = np.asarray(problem.move_cost)
    return Plan(
        problem=problem,
        nodes=nodes,
        terms=terms,
        result=result,
        rota=rota,
        rota_start=first_day - timedelta(days=lead),
        days=days,
        sites=sites,
        shift_minutes=timetable.minutes(rules.shift_length),
        cost=math.fsum(move_cost[path[:-1], path[1:]].sum() for path in paths) / len(rota),
        crews_needed=crews_needed(timetable, len(rota), crowded_out) if crowded_out else None,
    )


def _visits(rota: Rota, num_nodes: int) -> list[list[int]]:
    visits: list[list[int]] = [[] for _ in range(num_nodes)]
    for day, routes in enumerate(rota.days):
        for route in routes:
            for v in route:
                visits[v].append(day)
    return visits


def _due(terms: PlanTerms, node: int, first_day: date) -> int | None:
    """On which day of the plan a site's first visit is due. Negative if it is overdue."""
    last_visit, period = terms.last_visits[node], terms.periods[node]
    if last_visit is None or period is None:
        return None
    return (last_visit - first_day).days + math.ceil(period)


def _allowed_turns(rota: Rota, rules: CalendarRules) -> Int[np.ndarray, " turns"]:
    """The rotations that leave each route on a day that has a crew for it and suits its stops."""
    offsets = np.arange(len(rules.crews))
    fits = np.ones(len(offsets), dtype=bool)
    for day, routes in enumerate(rota.days):
        if routes:
            stops = [v for route in routes for v in route]
            suits = rules.is_allowed[stops].all(axis=0) & (rules.crews >= len(routes))
            fits &= suits[(day - offsets) % len(offsets)]
    fits[0] = True
    return np.flatnonzero(np.resize(fits, len(rota)))


def _lateness(
    visits: Sequence[Sequence[int]],
    starts: np.ndarray,
    cycle_days: int,
    first_day: date,
    terms: PlanTerms,
) -> Int[np.ndarray, "3 starts"]:
    """For each day of the rota to start on: first visits' days late, sites late and days early."""
    starts = starts % cycle_days
    days_late, sites_late, days_early = np.zeros((3, len(starts)), dtype=np.int64)
    for v, days in enumerate(visits):
        if days and (due := _due(terms, v, first_day)) is not None:
            ahead = np.array([*days, days[0] + cycle_days])
            delay = ahead[np.searchsorted(ahead, starts)] - starts - due
            days_late += np.maximum(delay, 0)
            sites_late += delay > 0
            days_early += np.maximum(-delay, 0)
    return np.stack([days_late, sites_late, days_early])


def _site(
    v: int, node: Node, rota_visits: list[int], diagnosis: Diagnosis, first_day: date, lead: int
) -> Site:
    terms, cycle_days = diagnosis.timetable.terms, len(diagnosis.rota)
    period, due = terms.periods[v], _due(terms, v, first_day)
    visits = sorted((day - lead) % cycle_days for day in rota_visits)
    gaps = [b - a for a, b in pairwise([visits[-1] - cycle_days, *visits])] if visits else []
    days_late = max(0, visits[0] - due) if visits and due is not None else 0
    status, reason = Status.ON_TIME, None
    if not visits and period is None and not (node.payoff and gain_of_visits(node.payoff) > 0):
        status = Status.NOT_NEEDED
    elif not visits:
        status, reason = Status.LEFT_OUT, diagnosis.why_left_out(v)
    elif period is not None and max(gaps) > math.ceil(period):
        status, reason = Status.LATE, diagnosis.why_late(v, rota_visits, math.ceil(period))
    elif due is not None and days_late:
        status, reason = Status.FIRST_VISIT_LATE, _why_first_visit_is_late(due)
    return Site(
        node=v,
        name=node.name,
        period=period,
        visits=tuple(visits),
        gaps=tuple(gaps),
        last_visit=terms.last_visits[v],
        first_visit=first_day + timedelta(days=visits[0]) if visits else None,
        first_visit_days_late=days_late,
        status=status,
        reason=reason,
    )


def _why_first_visit_is_late(due: int) -> Reason:
    if due < 0:
        return Reason(Cause.OVERDUE, "It is already overdue when the plan starts.")
    return Reason(Cause.FIRST_VISIT, "It falls due before its turn in the cycle that fits best.")
