"""Evens out the crews' hours and the lengths of their days, at a capped cost.

The usual search comes first. Its routes are then dealt out, which is free, and levelled in a few
steps. A step is kept only if the plan stays within the cap and gains enough for what it costs.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ihrrp_jax.model.fleet import Fleet
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import Progress, Result, StopReason, meets_bound
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.model.score import Score, score
from ihrrp_jax.planner.clock import HOUR, MINUTE, WEEK_DAYS, duration_text
from ihrrp_jax.planner.even.dealing import dealt
from ihrrp_jax.planner.even.levelling import Levelling, Task
from ihrrp_jax.planner.even.workload import MOST_EXTRA, Workload
from ihrrp_jax.planner.formulation.payoffs import dearest_week, punctual_payoffs
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.parallel import num_workers, run_parallel
from ihrrp_jax.search.rng import new_rng
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.rotas.snapshot import Snapshot
from ihrrp_jax.search.solver import solve

_USUAL_SHARE = 0.7  # Of the time. Counted, the usual search gets all its iterations,
_STEPS, _STEP_SHARE = 5, 0.1  # and each step this share of them on top.
_TIMID, _BOLD = 0.4, 1.5  # How a worker's next step changes if its last passed the cap, or not.
_STUB = 0.4  # A route under this share of the mean had better be shared out among the others.
_FIRST_STREAM = 1000  # Of random numbers: beyond those of the usual search.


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
    problem, rules = formulation.problem, FleetRules.of(formulation.problem)
    result = solve(
        problem,
        time_limit=time_limit and time_limit * _USUAL_SHARE,
        iterations=iterations,
        start=start,
        progress=_between(progress, 0, _USUAL_SHARE),
        **search,
    )
    assert isinstance(result.schedule, Rota)
    if not any(result.schedule.days):
        return result, []
    budget = Budget(
        time_limit=time_limit and time_limit * (1 - _USUAL_SHARE),
        iterations=iterations and round(iterations * _STEP_SHARE),
    )
    began, usual = time.monotonic(), Workload.of(rules, result.schedule)
    with budget.running():
        even = Workload.of(rules, dealt(rules, usual.rota))
        if budget.remaining and result.stop_reason != StopReason.INTERRUPTED:
            report = _between(progress, _USUAL_SHARE, 1)
            even = _levelled(formulation, usual, even, budget, search.get("seed", 0), report)
    reason = StopReason.INTERRUPTED if budget.is_interrupted else result.stop_reason
    result = replace(result, seconds=result.seconds + time.monotonic() - began, stop_reason=reason)
    rota = even.rota.shortest(rules.pattern_days)
    notice = _notice(formulation, usual, even)
    return rescored(problem, result, rota, is_timed=iterations is None), [notice]


def rescored(problem: Problem, result: Result, rota: Any, *, is_timed: bool = False) -> Result:
    """A result with another rota, or one that was found for another problem with the same bound."""
    value, reason = score(problem, rota).value, result.stop_reason
    if reason == StopReason.OPTIMAL and not meets_bound(value, result.bound):
        reason = StopReason.TIME_LIMIT if is_timed else StopReason.ITERATIONS
    return replace(
        result, schedule=rota, value=value, bound=max(result.bound, value), stop_reason=reason
    )


def _between(
    progress: Callable[[Progress], None], first: float, last: float
) -> Callable[[Progress], None]:
    def report(news: Progress) -> None:
        fraction = first + (last - first) * news.fraction
        progress(replace(news, fraction=fraction, value=None, bound=None))  # The value will fall.

    return report


def _levelled(
    formulation: Formulation,
    usual: Workload,
    best: Workload,
    budget: Budget,
    seed: int,
    progress: Callable[[Progress], None],
) -> Workload:
    """In each step one worker keeps the number of routes, and one opens more."""
    rules = FleetRules.of(formulation.problem)
    charge = formulation.driving_cost / HOUR + max(crew.time_cost for crew in rules.crews)
    charge = charge or 1 / MINUTE
    data = ProblemData.of(_punctual(formulation, usual.scored, charge))
    rngs, boldness = [new_rng(seed, _FIRST_STREAM + worker) for worker in range(2)], [1.0, 1.0]
    for step in range(_STEPS):
        progress(Progress(fraction=step / _STEPS))
        spare = (MOST_EXTRA - best.extra(usual)) * len(best.rota)
        handed = _handed_over(rules, best, boldness[0] * spare * usual.scored.cost)
        first, second = (Snapshot.of(data, rota, best.scored) for rota in (handed, best.rota))
        if not (budget.remaining and first and second):
            break
        count = np.count_nonzero(best.duties)
        more = max(int(boldness[1] * spare * usual.driving / best.trip), 1)
        share = best.duties.sum() / best.room[best.duties > 0].sum()
        tasks = [
            Task(first, share, charge * boldness[0], _STUB, rngs[0]),
            Task(second, share * count / (count + more), charge, 0.0, rngs[1]),
        ]
        with budget.allowing(budget.remaining / (_STEPS - step)):
            run_parallel(levelling := Levelling(data, tasks, num_workers(budget)), budget)
        for worker, rota in enumerate(levelling.rotas()):
            found = Workload.of(rules, dealt(rules, rota))
            boldness[worker] *= _TIMID if found.extra(usual) > MOST_EXTRA else _BOLD
            best = min(best, found, key=lambda each: each.badness(usual))
    return best


def _handed_over(rules: FleetRules, workload: Workload, allowance: float) -> Rota:
    """Give routes of the busiest crews to idle ones with other bases, hours or wages.

    The routes may then break rules on times and loads, which the search mends.
    """
    days: list[list[Any]] = [list(routes) for routes in workload.rota.days]
    duties, room = workload.duties.copy(), np.maximum(workload.room.sum(axis=0), 1)

    def cost(route: Route, duty: float) -> float:
        crew, path = rules.crews[route.crew], rules.path(route)
        moves = rules.problem.move_cost[path[:-1], path[1:]].sum()
        return moves + crew.route_cost + crew.time_cost * duty

    while True:
        hours, offers = duties.sum(axis=0), []
        busy = int((hours / room).argmax())
        for day in np.flatnonzero(duties[:, busy]).tolist():
            old, duty = next(r for r in days[day] if r.crew == busy), duties[day, busy]
            reliefs = (hours[busy] - duty / 2) / room[busy] - (hours + duty / 2) / room
            is_able = rules.has_skills[list(old)].all(axis=0) & (workload.room[day] > 0)
            for c in np.flatnonzero(is_able & (duties[day] == 0) & (reliefs > 0)).tolist():
                if rules.crews[c].returns_empty == rules.crews[busy].returns_empty and not any(
                    rules.nodes[v].same_crew for v in old
                ):
                    extra = cost(new := Route(c, old.stops), duty) - cost(old, duty)
                    offers.append((extra / (duty * reliefs[c]), extra, day, old, new))
        if not (offers := [offer for offer in offers if offer[1] <= allowance]):
            return Rota(days)
        _, extra, day, old, new = min(offers, key=lambda offer: offer[0])
        days[day][days[day].index(old)], allowance = new, allowance - extra
        duties[day, new.crew], duties[day, busy] = duties[day, busy], 0


def _punctual(formulation: Formulation, usual: Score, charge: float) -> Problem:
    """The problem with the periods first, whatever the charges, and with every duty priced."""
    problem, terms, fleet = formulation.problem, formulation.terms, formulation.problem.shifts
    assert isinstance(fleet, Fleet)
    crews = [  # With a price for overtime, the search times each duty exactly.
        replace(c, regular=0, overtime_cost=c.overtime_cost + charge / 1000) for c in fleet.crews
    ]
    # Under a contract, the period is the service which paid without the charges.
    periods = {
        v: max([own.due, *(usual.gaps[v] if terms.is_paid and own.due == own.period else ())])
        for v, own in enumerate(formulation.cadences, start=1)
        if usual.gaps[v] or not terms.is_paid
    }
    nodes = list(problem.nodes)
    if periods:
        hourly = formulation.driving_cost + _BOLD**_STEPS * charge * HOUR
        week = dearest_week(crews, hourly) * WEEK_DAYS / fleet.pattern_days
        cadences = [replace(formulation.cadences[v - 1], due=p) for v, p in periods.items()]
        for v, payoff in zip(periods, punctual_payoffs(cadences, week), strict=True):
            nodes[v] = replace(nodes[v], payoff=payoff)
    return Problem(
        nodes,
        np.where(problem.has_move, problem.time, np.inf),
        move_cost=problem.move_cost,
        distance=problem.distance,
        depot=problem.names[0],
        shifts=replace(fleet, crews=crews),
    )


def _notice(formulation: Formulation, usual: Workload, even: Workload) -> Notice:
    driving, cost = map(_more, even.rises(usual))
    rises = f"drives {driving}" + f" and costs {cost}" * formulation.has_real_costs
    weekly = even.duties.sum(axis=0)[even.room.any(axis=0)] * WEEK_DAYS / len(even.rota)
    return Note.COST_OF_EVEN(
        rises=rises, weeks=_span(weekly), days=_span(even.duties[even.duties > 0])
    )


def _more(rise: float) -> str:
    return "no more" if rise < 1e-9 else f"{max(rise, 0.001):.1%} more"


def _span(seconds: np.ndarray) -> str:
    ends = (duration_text(round(each / MINUTE)) for each in (seconds.min(), seconds.max()))
    return " to ".join(dict.fromkeys(ends))
