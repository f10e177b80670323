"""The colour of each stop, which the map and the timeline share."""

from typing import NamedTuple

import numpy as np

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Cycle, Schedule
from ihrrp_jax.model.text import WEEKDAYS
from ihrrp_jax.plots.style import COLOURS


class Moves(NamedTuple):
    """Every move of a schedule, with the time or day of the stop that it leaves."""

    tail: np.ndarray
    head: np.ndarray
    start: np.ndarray
    colour: np.ndarray  # A place in `COLOURS`: by trip from the depot, or by day.


def has_weeks(problem: Problem) -> bool:
    """Whether the problem's days have names."""
    return problem.shifts is not None and len(problem.shifts.crews) == len(WEEKDAYS)


def moves_of(problem: Problem, schedule: Schedule) -> Moves:
    """The moves of a schedule that keeps the problem's rules."""
    if isinstance(schedule, Cycle):
        tail = np.array(schedule.stops)
        head = np.roll(tail, -1)
        time = problem.time[tail, head] + np.array(schedule.waits)
        sets_out = (tail == problem.depot) & (head != tail)
        trip = (np.cumsum(sets_out) - 1) % max(sets_out.sum(), 1)
        return Moves(tail, head, np.cumsum(time) - time, trip % len(COLOURS))
    moves = [
        (v, u, day)
        for day, routes in enumerate(schedule.days)
        for route in routes
        for v, u in zip([problem.depot, *route], [*route, problem.depot], strict=True)
    ]
    tail, head, day = np.array(moves, dtype=np.int64).reshape(-1, 3).T
    return Moves(tail, head, day, day % len(WEEKDAYS if has_weeks(problem) else COLOURS))
