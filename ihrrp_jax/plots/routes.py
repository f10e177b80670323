"""The colour of each stop, which the map and the timeline share."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ihrrp_jax.model.fleet import Fleet
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Cycle, Route, Schedule
from ihrrp_jax.model.text import WEEKDAYS
from ihrrp_jax.plots.style import COLOURS


class DrawnMoves(NamedTuple):
    """Every move of a schedule, with the time or day of the stop that it leaves."""

    tail: np.ndarray
    head: np.ndarray
    start: np.ndarray
    colour: np.ndarray  # A place in `COLOURS`: by trip from the depot, by day or by crew.


def has_weeks(problem: Problem) -> bool:
    """Whether the problem's days have names."""
    return problem.shifts is not None and problem.shifts.pattern_days % len(WEEKDAYS) == 0


def is_by_crew(problem: Problem) -> bool:
    """Whether colours stand for crews. With only one crew, days tell more."""
    return isinstance(problem.shifts, Fleet) and len(problem.shifts.crews) > 1


def colour_of(problem: Problem, day: int, crew: int) -> int:
    """A route's place in `COLOURS`."""
    if is_by_crew(problem):
        return crew % len(COLOURS)
    return day % len(WEEKDAYS if has_weeks(problem) else COLOURS)


def moves_of(problem: Problem, schedule: Schedule) -> DrawnMoves:
    """The moves of a schedule that keeps the problem's rules."""
    if isinstance(schedule, Cycle):
        tail = np.array(schedule.stops)
        head = np.roll(tail, -1)
        time = problem.time[tail, head] + np.array(schedule.waits)
        sets_out = (tail == problem.depot) & (head != tail)
        trip = (np.cumsum(sets_out) - 1) % max(sets_out.sum(), 1)
        return DrawnMoves(tail, head, np.cumsum(time) - time, trip % len(COLOURS))
    rules, moves = FleetRules.of(problem), []
    for day, routes in enumerate(schedule.days):
        for route in routes:
            crew = route.crew if isinstance(route, Route) else 0
            path, colour = (
                [rules.start[crew], *route, rules.end[crew]],
                colour_of(problem, day, crew),
            )
            moves += [(v, u, day, colour) for v, u in pairwise(path)]
    return DrawnMoves(*np.array(moves, dtype=np.int64).reshape(-1, 4).T)
