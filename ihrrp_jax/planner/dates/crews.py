"""Roughly how many crews it would take to make the visits for which a rota has no room."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import chain, count

import numpy as np

from ihrrp_jax.model.problem import NO_MOVE
from ihrrp_jax.planner.dates.routes import Timetable

_NEAR_SITES = 8  # The next stop is seldom the very nearest site: that may be due on another day.


def crews_needed(timetable: Timetable, cycle_days: int, gaps: Mapping[int, Sequence[int]]) -> int:
    """The crews a day that would also keep the periods of these nodes, which now have `gaps`."""
    rules, time = timetable.rules, np.asarray(timetable.problem.time)
    nodes = np.array(list(gaps))
    workdays = rules.is_allowed[nodes] & (rules.crews > 0)
    visits = np.array(
        [
            _missing_visits(gaps[v], timetable.terms.periods[v], cycle_days, tuple(days))
            for v, days in zip(gaps, workdays.tolist(), strict=True)
        ]
    )
    # A route is a trip out and back, and between the two it hops from site to site.
    hop = np.array([_hop(timetable, v) for v in gaps])
    out, back = time[rules.depot, nodes], time[nodes, rules.depot]
    opens, closes = rules.opens[nodes], rules.closes[nodes]

    # Work that is tied to some days or hours needs its crews then, so take the worst such time.
    times = np.column_stack([opens, closes, workdays])
    anytime = [0, rules.shift_length, *(rules.crews > 0)]
    extra = 0.0
    for first, last, *days in np.unique(np.vstack([times, anytime]), axis=0):
        has_other_days = workdays[:, np.equal(days, 0)].any(axis=1)
        is_within = (opens >= first) & (closes <= last) & ~has_other_days
        span = np.minimum(last, rules.shift_length - back) - np.maximum(first, out)
        routes = visits / (1 + np.maximum(span, 0) // hop)
        extra = max(extra, routes[is_within].sum() / (np.mean(days) * cycle_days))
    return int(rules.crews.max()) + max(1, math.ceil(round(extra, 6)))


def _hop(timetable: Timetable, node: int) -> float:
    """The usual time from the start of service here to the next stop."""
    times = np.asarray(timetable.problem.time)[node].copy()
    times[[node, timetable.rules.depot]] = NO_MOVE
    times = times[times != NO_MOVE]
    return np.sort(times)[:_NEAR_SITES].mean() if len(times) else timetable.rules.shift_length


def _missing_visits(
    gaps: Sequence[int], period: float | None, cycle_days: int, is_workday: tuple[bool, ...]
) -> float:
    """How many more visits a cycle needs to keep a site's period."""
    mean_gap = _mean_gap(math.ceil(period or cycle_days), is_workday)
    return max(cycle_days / mean_gap - len(gaps), 0.0)


@lru_cache
def _mean_gap(period: int, is_workday: tuple[bool, ...]) -> float:
    """The mean gap if each visit comes on the last workday in time, or failing that the next."""
    pattern_days = len(is_workday)
    day = is_workday.index(True)
    seen: dict[int, tuple[int, int]] = {}
    while day % pattern_days not in seen:
        seen[day % pattern_days] = (day, len(seen))
        choices = chain(range(day + period, day, -1), count(day + period))
        day = next(later for later in choices if is_workday[later % pattern_days])
    first_day, visits_before = seen[day % pattern_days]
    return (day - first_day) / (len(seen) - visits_before)
