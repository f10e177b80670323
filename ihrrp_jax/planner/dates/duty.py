"""Whether a crew can drive a sequence of stops, if it may choose when to leave and to rest."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.fleet_rules import Windows


class Leg(NamedTuple):
    """A move, with the service that it begins with and the hours of the place that it leads to."""

    time: int
    service: float
    windows: Windows


def start_within(arrival: float, windows: Windows) -> float:
    """When service starts. Infinite if the place opens no more."""
    for opens, closes in windows:
        if arrival <= closes:
            return max(arrival, opens)
    return math.inf


def short_duty(crew: Crew, legs: Sequence[Leg]) -> float:
    """A duty in which the crew can drive these legs; infinite if there is none.

    If its time has a cost, it leaves as late as it can without coming back later.
    """
    first, last = crew.hours
    busy, back = sum(leg.time for leg in legs), partial(_back, crew, legs)
    if crew.break_window is None:
        return _duty(crew, partial(back, False), busy, first, last)
    due = crew.break_window[1]
    return min(
        _duty(crew, partial(back, False), busy, first, min(due, last)),
        _duty(crew, partial(back, False), busy, max(first, due), last),
        _duty(crew, partial(back, True), busy + (crew.break_length or 0), first, last),
    )


def _duty(crew: Crew, back_at: Callable[[int], float], busy: int, leave: int, last: int) -> float:
    if busy > min(crew.longest_duty, last - leave):
        return math.inf
    # Leaving later never brings a crew back sooner, so no leaving time that is skipped would do.
    while (back := back_at(leave)) <= last and back - leave > crew.longest_duty:
        leave = math.ceil(back - crew.longest_duty)
    if back > last:
        return math.inf
    if crew.time_cost or crew.overtime_cost:
        leave += bisect_right(range(leave + 1, int(back) - busy + 1), back, key=back_at)
    return back - leave


def _back(crew: Crew, legs: Sequence[Leg], rests: bool, leave: int) -> float:
    """The earliest return, with the break on whichever leg is best or with none."""
    opens, closes = crew.break_window or (0, 0)
    unrested, rested = float(leave), math.inf
    for time, service, windows in legs:
        if rests:
            rested += time
            if (begin := max(unrested + service, opens)) <= closes:
                rested = min(rested, max(unrested + time, begin) + (crew.break_length or 0))
            rested = start_within(rested, windows)
        unrested = start_within(unrested + time, windows)
    return rested if rests else unrested
