"""What a schedule is worth, node by node, straight from the definitions."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import fsum

import numpy as np

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.paths import between, check_path
from ihrrp_jax.model.payoff_arrays import PayoffArrays
from ihrrp_jax.model.problem import Problem, checked_problem
from ihrrp_jax.model.rota_checks import Costs, follow_rota
from ihrrp_jax.model.schedule import Cycle, Rota, Schedule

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
        cost: What moves, waits and crews cost per time unit.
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
        period, (visits, costs) = len(schedule), follow_rota(problem, schedule)
    else:
        cure = "Give a Cycle or a Rota, such as a result's .schedule."
        if hasattr(schedule, "probabilities"):  # A `Strategy`, whose module loads JAX.
            cure += " A Strategy has its own functions, such as plot_strategy."
        raise InputError(f"The schedule is {quote(schedule)}. {cure}")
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


def _follow_cycle(problem: Problem, cycle: Cycle, visits: list[list[int]]) -> tuple[int, Costs]:
    if problem.shifts is not None:
        raise InputError("The problem has shifts, so its schedule needs days, not a cycle.")
    path = [*cycle.stops, cycle.stops[0]]
    check_path(problem, path, "The cycle")
    clock = 0
    for i, ((v, u), wait) in enumerate(zip(pairwise(path), cycle.waits, strict=True)):
        if wait and not problem.can_wait[v, u]:
            raise InputError(
                f"cycle[{i}].wait is {wait}, but the move {between(problem, v, u)} allows no "
                "wait. Set it to 0."
            )
        visits[v].append(clock)
        clock += int(problem.time[v, u]) + wait
    move_costs = np.asarray(problem.move_cost)[path[:-1], path[1:]]
    waiting = (float(problem.wait_cost), sum(cycle.waits))
    return clock, [*((price, 1) for price in move_costs.tolist()), waiting]
