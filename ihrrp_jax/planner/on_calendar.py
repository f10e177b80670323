"""Puts a rota on the calendar, from where first visits are least late, and judges each site."""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from itertools import pairwise

import numpy as np

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import Result
from ihrrp_jax.model.rota_checks import follow_rota
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.diagnosis.more_crews import more_crews
from ihrrp_jax.planner.diagnosis.trouble import Diagnosis, gain_of_visits
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Day, Timetable, routes_by_day
from ihrrp_jax.planner.plan.sites import CROWDED, Cause, Reason, Site, Status
from ihrrp_jax.planner.plan.terms import PlanTerms


def make_plan(
    problem: Problem, result: Result, *, first_day: date, terms: PlanTerms, may_turn: bool = True
) -> Plan:
    """Put the result for a problem with shifts on the calendar, from `first_day` on.

    If it may turn, the cycle begins where it suits the last visits best.
    """
    rules, rota = FleetRules.of(problem), result.schedule
    if not isinstance(rota, Rota):
        raise InputError("A plan is made of days. Give the result for a problem with shifts.")
    if (date.max - first_day).days < len(rota) + 2 * WEEK_DAYS:
        raise InputError(f"The first day, {first_day}, is too far ahead. Give an earlier one.")
    lead = first_day.weekday() if rules.pattern_days % WEEK_DAYS == 0 else 0
    visits, costs = follow_rota(problem, rota)
    if may_turn and (turn := _best_turn(rules, rota, visits, first_day, lead, terms)):
        rota = rota.rotated(turn)
        visits = [sorted((day - turn) % len(rota) for day in days) for days in visits]
    timetable = Timetable(rules, terms)
    diagnosis = Diagnosis(timetable, routes_by_day(rules, rota), visits)
    timed = timetable.timed(diagnosis.days, diagnosis.gaps)
    at_hand = rules.works.sum(axis=0).tolist()
    days = tuple(
        Day(
            date=first_day + timedelta(days=d),
            crews=at_hand[(lead + d) % rules.pattern_days],
            routes=timed[(lead + d) % len(rota)],
        )
        for d in range(len(rota))
    )
    sites = tuple(_site(v, diagnosis, first_day, lead) for v in rules.is_site.nonzero()[0].tolist())
    crowded_out = [site.node for site in sites if site.reason and site.reason.cause in CROWDED]
    shifts = [
        (timetable.minutes(timetable.shift_length(c)), count * len(rota) // rules.pattern_days)
        for c, count in enumerate(rules.works.sum(axis=1).tolist())
        if count
    ]
    return Plan(
        problem=problem,
        nodes=rules.nodes,
        terms=terms,
        result=result,
        rota=rota,
        rota_start=first_day - timedelta(days=lead),
        cycle=days,
        days=days,
        sites=sites,
        fleet=rules.crews,
        bases=tuple(dict.fromkeys([*rules.start.tolist(), *rules.end.tolist()])),
        tips=tuple(rules.is_tip.nonzero()[0].tolist()),
        shift_minutes=max(minutes for minutes, _ in shifts),
        shift_hours=sum(minutes * count for minutes, count in shifts) / 60,
        cost=math.fsum(price * count for price, count in costs) / len(rota),
        more_crews=more_crews(diagnosis, [v for v in crowded_out if not diagnosis.own_crew(v)]),
    )


def _site(v: int, diagnosis: Diagnosis, first_day: date, lead: int) -> Site:
    """How a site fares in a plan whose first day is day `lead` of the rota."""
    terms, node = diagnosis.timetable.terms, diagnosis.rules.nodes[v]
    rota_visits, cycle_days = diagnosis.visits[v], len(diagnosis.days)
    period, due = terms.periods[v], terms.first_due(v, first_day)
    visits = sorted((day - lead) % cycle_days for day in rota_visits)
    gaps = [b - a for a, b in pairwise([visits[-1] - cycle_days, *visits])] if visits else []
    days_late = max(0, visits[0] - due) if visits and due is not None else 0
    wanted = math.ceil(rate * cycle_days) if (rate := terms.visits_per_day[v]) else None
    status, reason = Status.ON_TIME, None
    if not visits and period is None and not (node.payoff and gain_of_visits(node.payoff) > 0):
        status = Status.NOT_NEEDED
    elif not visits:
        status, reason = Status.LEFT_OUT, diagnosis.why_left_out(v)
    elif period is not None and max(gaps) > math.ceil(period):
        status, reason = Status.LATE, diagnosis.why_late(v, math.ceil(period))
    elif len(visits) < (wanted or 0):
        status, reason = Status.LATE, diagnosis.why_no_visit(v)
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
        visits_wanted=wanted,
        visits_per_cycle=len(visits),
        contract=terms.contracts.get(v, ""),
    )


def _why_first_visit_is_late(due: int) -> Reason:
    if due < 0:
        return Reason(Cause.OVERDUE, "It is already overdue when the plan starts. Add a visit.")
    text = "It falls due before its turn in the cycle that fits best. Add a visit."
    return Reason(Cause.FIRST_VISIT, text)


def _best_turn(
    rules: FleetRules,
    rota: Rota,
    visits: Sequence[Sequence[int]],
    first_day: date,
    lead: int,
    terms: PlanTerms,
) -> int:
    """The day with which the rota should begin, if the plan starts `lead` days into it."""
    turns = np.arange(len(rota))
    starts = (turns + lead) % len(rota)
    days_late, sites_late, days_early = np.zeros((3, len(rota)), dtype=np.int64)
    for v, days in enumerate(visits):
        if days and (due := terms.first_due(v, first_day)) is not None:
            ahead = np.array([*days, days[0] + len(rota)])
            delay = ahead[np.searchsorted(ahead, starts)] - starts - due  # Of its first visit.
            days_late += np.maximum(delay, 0)
            sites_late += delay > 0
            days_early += np.maximum(-delay, 0)
    offsets = turns % rules.pattern_days
    ranked = np.lexsort((days_early, offsets > 0, sites_late, days_late)).tolist()
    is_allowed = cache(lambda offset: offset == 0 or _may_move_weekdays(rules, rota, offset))
    return next(turn for turn in ranked if is_allowed(turn % rules.pattern_days))


def _may_move_weekdays(rules: FleetRules, rota: Rota, offset: int) -> bool:
    """Whether every rule, and the value, would stay with all routes so many days earlier."""
    for day, routes in enumerate(rota.days):
        old, new = day % rules.pattern_days, (day - offset) % rules.pattern_days
        for number, route in enumerate(routes):
            if not rules.works[route.crew if isinstance(route, Route) else number, new]:
                return False
            # Other hours might do too, but they would change the waits, which may have a cost.
            if any(rules.windows[v][old] != rules.windows[v][new] for v in route):
                return False
    try:
        follow_rota(rules.problem, rota.rotated(offset))  # For patterns and same days.
    except InputError:
        return False
    return True
