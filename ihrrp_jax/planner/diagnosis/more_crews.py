"""Roughly how many crews it would take to make the visits for which a rota has no room."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from ihrrp_jax.model.fleet import ROUTE_LIMITS
from ihrrp_jax.model.problem import NO_MOVE
from ihrrp_jax.planner.diagnosis.trouble import Diagnosis
from ihrrp_jax.planner.plan.sites import MoreCrews

_NEAR_SITES = 8  # The next stop is seldom the very nearest site: that may be due on another day.
_DECIMALS = 6  # So that rounding in floats asks for no crew.


class _Work(NamedTuple):
    """What a site still needs, if a crew like the one that suits it best were to do it."""

    visits: float
    hop: float
    most_stops: float  # On one route, for all that the vehicle holds and its crew's limits.
    out: float  # The earliest arrival.
    back: float  # The latest start that gets the crew home.
    on_site: float  # What the longest duty leaves between those.
    opens: float
    closes: float


def more_crews(diagnosis: Diagnosis, nodes: Sequence[int]) -> tuple[MoreCrews, ...]:
    """The further crews that would also keep the periods of these sites, skilled ones first."""
    rules = diagnosis.rules
    by_skills: dict[tuple[str, ...], list[int]] = {}
    for v in nodes:
        needs = () if rules.has_skills[v].all() else tuple(sorted(rules.nodes[v].needs))
        by_skills.setdefault(needs, []).append(v)
    found: list[MoreCrews] = []
    spare: dict[tuple[str, ...], float] = {}  # What the crews found so far have left to give.
    for skills in sorted(by_skills, key=lambda skills: (-len(skills), skills)):
        needed = max(_crews_for(diagnosis, by_skills[skills]), 10.0 ** (1 - _DECIMALS))
        for others in spare:
            taken = min(spare[others], needed) * set(skills).issubset(others)
            spare[others], needed = spare[others] - taken, needed - taken
        if number := math.ceil(round(needed, _DECIMALS)):
            found.append(MoreCrews(number, skills))
            spare[skills] = number - needed
    return tuple(found)


def _crews_for(diagnosis: Diagnosis, nodes: Sequence[int]) -> float:
    calls = [diagnosis.calls(v) for v in nodes]
    workdays = np.array([own.any(axis=0) for own in calls])
    rows = [_work(diagnosis, v, own) for v, own in zip(nodes, calls, strict=True)]
    visits, hop, most_stops, out, back, on_site, opens, closes = np.array(rows).T

    # Work that is tied to some days or hours needs its crews then, so take the worst such time.
    times = np.column_stack([opens, closes, workdays])
    anytime = [0, closes.max(), *workdays.max(axis=0)]
    extra = 0.0
    for first, last, *days in np.unique(np.vstack([times, anytime]), axis=0):
        has_other_days = workdays[:, np.equal(days, 0)].any(axis=1)
        is_within = (opens >= first) & (closes <= last) & ~has_other_days
        # A route is a trip out and back, and between the two it hops from site to site.
        span = np.minimum(np.minimum(last, back) - np.maximum(first, out), on_site)
        routes = visits / np.minimum(1 + np.maximum(span, 0) // hop, most_stops)
        extra = max(extra, routes[is_within].sum() / (np.mean(days) * len(diagnosis.days)))
    return extra


def _work(diagnosis: Diagnosis, node: int, calls: np.ndarray) -> _Work:
    rules, reach, cycle_days = diagnosis.rules, diagnosis.reach, len(diagnosis.days)
    site, period = rules.nodes[node], diagnosis.timetable.terms.periods[node]
    gap = _mean_gap(math.ceil(period or cycle_days), tuple(calls.max(axis=0).tolist()))
    if site.patterns:
        gap = min(gap, rules.pattern_days / min(len(each) for each in site.patterns if each))
    load = reach.loads(np.array([node]), np.array([gap]))
    shares = np.divide(load, np.maximum(reach.capacity, np.finfo(float).eps))
    per_trip = np.maximum(np.floor(1 / shares.max(axis=1, initial=np.finfo(float).eps)), 1)
    trips = reach.outward[node] + reach.homeward[node]
    limits = [crew.longest_duty - (crew.break_length or 0) for crew in rules.crews]
    on_site, hop = limits - trips, _hop(diagnosis, node)
    allowed = _stops_within_limits(diagnosis, node)
    stops = np.minimum(1 + np.maximum(on_site, 0) // hop, np.minimum(per_trip, allowed))
    c = int(np.where(calls.any(axis=1), stops, 0).argmax())
    most_stops, time = per_trip[c], rules.problem.time
    tips = np.flatnonzero(rules.is_tip & (time[node] != NO_MOVE) & (time[:, node] != NO_MOVE))
    if len(tips):  # A full vehicle then costs only time.
        to_unload = (time[node, tips] + time[tips, node]).min()
        hop, most_stops = hop + max(to_unload - hop, 0) / most_stops, math.inf
    first, last = rules.crews[c].hours
    windows = [window for day in rules.windows[node] for window in day]
    return _Work(
        visits=max(cycle_days / gap - len(diagnosis.visits[node]), 0.0),
        hop=hop,
        most_stops=max(min(most_stops, allowed[c]), 1),
        out=first + reach.outward[node, c],
        back=last - reach.homeward[node, c],
        on_site=on_site[c],
        opens=min(opens for opens, _ in windows),
        closes=min(max(closes for _, closes in windows), last),
    )


def _stops_within_limits(diagnosis: Diagnosis, node: int) -> np.ndarray:
    """For each crew, about how many sites near this one its limits allow on a route."""
    rules = diagnosis.rules
    most = np.array(
        [[crew.limits.get(key, np.inf) for crew in rules.crews] for key in ROUTE_LIMITS]
    )
    if np.isinf(most).all():
        return most[0]
    others = np.flatnonzero(rules.is_site & (rules.problem.time[node] != NO_MOVE))
    hops = np.sort(rules.usage(node, others[others != node]))[:, :_NEAR_SITES]
    hop = np.maximum(hops.sum(axis=1, keepdims=True) / max(hops.shape[1], 1), 1)
    spare = most - rules.usage(rules.start, node) - rules.usage(node, rules.end)
    return 1 + np.floor(spare / hop).min(axis=0)


def _hop(diagnosis: Diagnosis, node: int) -> float:
    """The usual time from the start of service here to the next site."""
    rules = diagnosis.rules
    times = np.where(rules.is_site, rules.problem.time[node], NO_MOVE)
    times[node] = NO_MOVE
    times = times[times != NO_MOVE]
    return np.sort(times)[:_NEAR_SITES].mean() if len(times) else math.inf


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
