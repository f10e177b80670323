"""What a schedule is worth, node by node, straight from the definitions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import fsum

import numpy as np

from ihrrp_jax.model.calendar_rules import CalendarRules
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.payoff_arrays import PayoffArrays
from ihrrp_jax.model.problem import NO_MOVE, Problem, checked_problem
from ihrrp_jax.model.schedule import Cycle, Rota, Schedule

Costs = list[tuple[float, int]]  # Prices, each with how often it is paid.
_MOST_CANCELLATION = 1e3  # Past this, floats would leave the value fewer than twelve digits.


@dataclass(frozen=True)
class Score:
    """A schedule's value and its parts. With shifts, times and gaps are in days.

    Attributes:
        value: The mean payoff per time unit: the sum of `earnings`, less `cost`.
        period: The time after which the schedule repeats.
        visits: For each node, the times of its visits within one period.
        gaps: For each node, the gap before each of those visits.
        earnings: What each node adds per time unit; its slope if it is never visited.
        cost: What moves and waits cost per time unit.
    """

    value: float
    period: int
    visits: tuple[tuple[int, ...], ...]
    gaps: tuple[tuple[int, ...], ...]
    earnings: tuple[float, ...]
    cost: float


def score(problem: Problem, schedule: Schedule) -> Score:
    """Score a schedule. Raises `InputError` if it breaks a rule of the problem."""
    problem = checked_problem(problem)
    visits: list[list[int]] = [[] for _ in range(problem.num_nodes)]
    if isinstance(schedule, Cycle):
        period, costs = _follow_cycle(problem, schedule, visits)
    elif isinstance(schedule, Rota):
        period, costs = _follow_rota(problem, schedule, visits)
    else:
        raise InputError(f"The schedule is {quote(schedule)}. Give a Cycle or a Rota.")
    gaps = [
        tuple(b - a for a, b in pairwise([times[-1] - period, *times])) if times else ()
        for times in visits
    ]
    payoffs = problem.payoffs
    earnings = tuple(
        fsum(payoffs.pay(v, node_gaps)) / period if node_gaps else float(payoffs.slopes[v])
        for v, node_gaps in enumerate(gaps)
    )
    cost = fsum(price * count for price, count in costs) / period
    value = fsum([*earnings, -cost])
    if _size_of_terms(payoffs, gaps, costs, period) > _MOST_CANCELLATION * abs(value):
        value = _value_in_fractions(payoffs, gaps, costs, period)
    return Score(value, period, tuple(map(tuple, visits)), tuple(gaps), earnings, cost)


def _size_of_terms(
    payoffs: PayoffArrays, gaps: list[tuple[int, ...]], costs: Costs, period: int
) -> float:
    """What the value would be if none of its terms cancelled. Rounding is a share of this."""
    terms = []
    for v, own in enumerate(gaps):
        # A pay is reckoned from the corner before its gap, which may be far larger than it.
        corners = np.searchsorted(payoffs.gaps[v, 1:], own, side="right")
        sizes = np.abs(payoffs.pays[v, corners]) + np.abs(payoffs.pay(v, own))
        terms.append(sizes.sum() if own else abs(payoffs.slopes[v]) * period)
    return fsum([*terms, *(abs(price) * count for price, count in costs)]) / period


def _value_in_fractions(
    payoffs: PayoffArrays, gaps: list[tuple[int, ...]], costs: Costs, period: int
) -> float:
    total = Fraction()
    for (price, count), times in Counter(costs).items():
        total -= Fraction(price) * count * times
    for v, own in enumerate(gaps):
        pays = [count * payoffs.exact_pay(v, gap) for gap, count in Counter(own).items()]
        total += sum(pays) if own else Fraction(float(payoffs.slopes[v])) * period
    return float(total / period)


def _between(problem: Problem, v: int, u: int) -> str:
    return f"from {quote(problem.names[v])} to {quote(problem.names[u])}"


def _check_path(problem: Problem, path: Sequence[int], place: str) -> None:
    if max(path) >= problem.num_nodes:
        raise InputError(
            f"{place} names node {max(path)}. Number the nodes from 0 to {problem.num_nodes - 1}."
        )
    for v, u in pairwise(path):
        if problem.time[v, u] == NO_MOVE:
            raise InputError(
                f"{place} goes {_between(problem, v, u)}, but there is no such move. "
                "Go by way of another node."
            )


def _follow_cycle(problem: Problem, cycle: Cycle, visits: list[list[int]]) -> tuple[int, Costs]:
    if problem.shifts is not None:
        raise InputError("The problem has shifts, so its schedule needs days, not a cycle.")
    path = [*cycle.stops, cycle.stops[0]]
    _check_path(problem, path, "The cycle")
    clock = 0
    for i, ((v, u), wait) in enumerate(zip(pairwise(path), cycle.waits, strict=True)):
        if wait and not problem.can_wait[v, u]:
            raise InputError(
                f"cycle[{i}].wait is {wait}, but the move {_between(problem, v, u)} allows no "
                "wait. Set it to 0."
            )
        visits[v].append(clock)
        clock += int(problem.time[v, u]) + wait
    move_costs = np.asarray(problem.move_cost)[path[:-1], path[1:]]
    waiting = (float(problem.wait_cost), sum(cycle.waits))
    return clock, [*((price, 1) for price in move_costs.tolist()), waiting]


def _follow_rota(problem: Problem, rota: Rota, visits: list[list[int]]) -> tuple[int, Costs]:
    rules = CalendarRules.of(problem)
    pattern_days = len(rules.crews)
    if len(rota) % pattern_days:
        raise InputError(f"days has {len(rota)} entries. Give a multiple of {pattern_days}.")
    costs: list[float] = []
    for day, routes in enumerate(rota.days):
        if len(routes) > (crews := rules.crews[day % pattern_days]):
            raise InputError(f"days[{day}] has {len(routes)} routes. Give at most {crews}.")
        for r, route in enumerate(routes):
            place = f"days[{day}][{r}]"
            path = [rules.depot, *route, rules.depot]
            _check_path(problem, path, place)
            _check_hours(problem, rules, route, place)
            for v in route:
                if fault := _visit_fault(rules, v, day, visits[v]):
                    raise InputError(f"{place} visits {quote(problem.names[v])}, {fault}")
                visits[v].append(day)
            costs.extend(np.asarray(problem.move_cost)[path[:-1], path[1:]].tolist())
    return len(rota), [(price, 1) for price in costs]


def _visit_fault(rules: CalendarRules, node: int, day: int, earlier: list[int]) -> str | None:
    if node == rules.depot:
        return "the depot. List routes without it."
    if earlier and earlier[-1] == day:
        return "which has had its one visit of the day. Remove this one."
    if not rules.is_allowed[node, day % len(rules.crews)]:
        return "which takes no visit on that day. Move it to one of its days."
    return None


def _check_hours(problem: Problem, rules: CalendarRules, route: Sequence[int], place: str) -> None:
    starts = rules.service_starts(problem.time, route)
    for v, start in zip([*route, rules.depot], starts, strict=True):
        if start > rules.closes[v]:
            raise InputError(
                f"{place} reaches {quote(problem.names[v])} at {start}, after its latest time "
                f"{rules.closes[v]}. Shorten or reorder the route."
            )
