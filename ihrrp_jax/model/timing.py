"""The timing of a route with time windows, for the scorer, the search and the planner alike.

A crew that is early waits. One that is late is set back to the closing time, and the setback is
its time warp: a route is feasible if it has none.

Each function takes numbers or arrays of them, and Numba can compile it.
"""

from typing import Any, TypeAlias

import numpy as np

Time: TypeAlias = Any  # A whole number, or an array of them.


def start_of_service(arrival: Time, opens: Time, closes: Time) -> tuple[Time, Time]:
    """When service starts at a stop, and the time warp that this takes."""
    ready = np.maximum(arrival, opens)
    start = np.minimum(ready, closes)
    return start, ready - start


def latest_start(next_latest: Time, time_out: Time, opens: Time, closes: Time) -> Time:
    """The latest start at a stop that adds no time warp, given that of the next stop."""
    return np.maximum(np.minimum(next_latest - time_out, closes), opens)


def time_warp_from(arrival: Time, latest: Time) -> Time:
    """The time warp that an arrival adds to the rest of a route, given the stop's latest start."""
    return np.maximum(arrival - latest, 0)


def time_warp_via(
    arrival: Time, opens: Time, closes: Time, time_out: Time, next_latest: Time
) -> Time:
    """The time warp at an inserted stop, and what it adds to the rest of the route."""
    start, time_warp = start_of_service(arrival, opens, closes)
    return time_warp + time_warp_from(start + time_out, next_latest)
