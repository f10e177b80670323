"""Spreads the work over days and crews.

The search runs on a copy of the problem that charges for duty beyond each crew's share. The charge
is no real cost, so the result is scored, and bounded, on the problem itself.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ihrrp_jax.model.fleet import Fleet
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import Progress, Result, StopReason, meets_bound
from ihrrp_jax.model.route_times import as_route, route_times
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.model.score import score
from ihrrp_jax.planner.clock import HOUR, MINUTE, WEEK_DAYS
from ihrrp_jax.planner.formulation.payoffs import dearest_week, punctual_payoffs
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.search.solver import solve

_STAGES = (0.2, 0.3, 0.5)  # Shares of the budget: without the charge, then with it twice.
_NEW_TRIP = 0.75  # A new route also saves some driving on the one that it relieves.
_CHARGE = 5  # A minute beyond a crew's share weighs as much as so many minutes of driving.


def solve_evenly(
    formulation: Formulation,
    *,
    time_limit: float | None,
    iterations: int | None,
    start: Rota | None,
    progress: Callable[[Progress], None],
    **search: Any,
) -> tuple[Result, list[Notice]]:
    """The result of `solve` for an even plan, and a notice of what evenness costs."""
    problem, results = formulation.problem, list[Result]()
    for stage, share in enumerate(_STAGES):
        if results and results[-1].stop_reason == StopReason.INTERRUPTED:
            break
        results.append(
            solve(
                _charged(formulation, results[0], results[-1]) if results else problem,
                time_limit=time_limit and time_limit * share,
                iterations=iterations and round(iterations * share),
                start=results[-1].schedule if results else start,
                progress=_in_stage(progress, stage),
                **search,
            )
        )
    first, last, notices = results[0], results[-1], []
    even, least = (score(problem, result.schedule).cost for result in (last, first))
    if even > least * 1.005 > 0:
        verb = "costs" if formulation.has_real_costs else "drives"
        notices.append(Note.COST_OF_EVEN(verb=verb, share=even / least - 1))
    last = replace(last, bound=first.bound, seconds=sum(result.seconds for result in results))
    return rescored(problem, last, last.schedule, is_timed=iterations is None), notices


def rescored(problem: Problem, result: Result, rota: Any, *, is_timed: bool = False) -> Result:
    """A result with another rota, or one that was found for another problem with the same bound."""
    value, reason = score(problem, rota).value, result.stop_reason
    if reason == StopReason.OPTIMAL and not meets_bound(value, result.bound):
        reason = StopReason.TIME_LIMIT if is_timed else StopReason.ITERATIONS
    return replace(
        result, schedule=rota, value=value, bound=max(result.bound, value), stop_reason=reason
    )


def _in_stage(progress: Callable[[Progress], None], stage: int) -> Callable[[Progress], None]:
    def report(news: Progress) -> None:
        fraction = sum(_STAGES[:stage]) + _STAGES[stage] * news.fraction
        progress(replace(news, fraction=fraction, value=None, bound=None))  # They hold the charge.

    return report


def _even_share(problem: Problem, rota: Rota) -> float:
    """The share of its longest duty that each crew would work on each of its days."""
    rules, duties, trips = FleetRules.of(problem), [], []
    for day, routes in enumerate(rota.days):
        for number, stops in enumerate(routes):
            route = as_route(rules, stops, number, day % rules.pattern_days)
            duties.append(route_times(rules, route, day % rules.pattern_days).duty)
            start, end = rules.start[route.crew], rules.end[route.crew]
            for v in (v for v in route if rules.is_site[v]):
                trips.append(problem.time[start, v] + problem.time[v, end] - rules.nodes[v].service)
    repeats = len(rota) // rules.pattern_days
    at_hand = repeats * sum(len(crew.days or ()) * crew.longest_duty for crew in rules.crews)
    # Each idle day that gets a route adds a trip out and back, as long as there are visits for it.
    more_routes = min(repeats * int(rules.works.sum()), len(trips)) - len(duties)
    return float(sum(duties) + more_routes * np.mean(trips or [0]) * _NEW_TRIP) / at_hand


def _charged(formulation: Formulation, first: Result, latest: Result) -> Problem:
    problem, terms = formulation.problem, formulation.terms
    assert isinstance(problem.shifts, Fleet) and isinstance(latest.schedule, Rota)
    share = _even_share(problem, latest.schedule)
    fleet = problem.shifts
    per_second = formulation.driving_cost / HOUR + max(crew.time_cost for crew in fleet.crews)
    charge = _CHARGE * (per_second or 1 / MINUTE)
    crews = [
        replace(
            crew,
            regular=round(share * crew.longest_duty),
            overtime_cost=crew.overtime_cost + charge,
        )
        for crew in fleet.crews
    ]
    # Periods come first. Under a contract, that is the service which paid without the charge.
    gaps = score(problem, first.schedule).gaps
    periods = {
        v: max([own.due, *(gaps[v] if terms.is_paid and own.due == own.period else ())])
        for v, own in enumerate(formulation.cadences, start=1)
        if gaps[v] or not terms.is_paid
    }
    nodes = list(problem.nodes)
    if periods:
        week = dearest_week(crews, formulation.driving_cost) * WEEK_DAYS / fleet.pattern_days
        cadences = [replace(formulation.cadences[v - 1], due=p) for v, p in periods.items()]
        payoffs = punctual_payoffs(cadences, week)
        for v, payoff in zip(periods, payoffs, strict=True):
            nodes[v] = replace(nodes[v], payoff=payoff)
    return Problem(
        nodes,
        np.where(problem.has_move, problem.time, np.inf),
        move_cost=problem.move_cost,
        depot=problem.names[0],
        shifts=replace(fleet, crews=crews),
    )
