"""The room that a rota's shifts have left, and the crews that more work would take."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Int

from ihrrp_jax.model.calendar_rules import CalendarRules
from ihrrp_jax.model.plan_routes import Timetable
from ihrrp_jax.model.problem import NO_MOVE, Problem
from ihrrp_jax.model.schedule import Rota

_NEAR_SITES = 8  # The next stop is seldom the very nearest site: that may be due on another day.


class _Legs(NamedTuple):
    """Moves between which a stop might go, with the slack on either side."""

    origin: Int[np.ndarray, " legs"]
    target: Int[np.ndarray, " legs"]
    leaves: Int[np.ndarray, " legs"]  # When service starts at the origin.
    latest: Int[np.ndarray, " legs"]  # The latest arrival at the target that harms no later stop.


@dataclass(frozen=True)
class Room:
    """Where one more stop would fit, with every other stop left on its route and in its order."""

    problem: Problem
    rules: CalendarRules
    legs: _Legs  # Of every distinct route. The first stands for a crew that stays at the depot.
    first_legs: Int[np.ndarray, " routes"]
    routes_by_day: Int[np.ndarray, "days crews"]  # Padded by repeating a route.

    @classmethod
    def of(cls, problem: Problem, rules: CalendarRules, rota: Rota) -> Self:
        """The room in a rota."""
        numbers: dict[tuple[int, ...], int] = {(): 0}
        table = np.zeros((len(rota), max(map(len, rota.days)) + 1), dtype=np.int64)
        for day, routes in enumerate(rota.days):
            listed = [numbers.setdefault(tuple(route), len(numbers)) for route in routes]
            if len(routes) >= rules.crews[day % len(rules.crews)] and listed:
                table[day] = listed[0]
            table[day, : len(listed)] = listed
        legs = [_legs_of(problem, rules, route) for route in numbers]
        first_legs = np.cumsum([0, *(part.shape[1] for part in legs[:-1])])
        return cls(problem, rules, _Legs(*np.concatenate(legs, axis=1)), first_legs, table)

    def has_idle_crew(self, days: Int[np.ndarray, " days"]) -> bool:
        """Whether a crew stays at the depot on one of these working days."""
        return bool((self.routes_by_day[days] == 0).any())

    def fits_alone(self, node: int) -> bool:
        """Whether a route with this one stop keeps the rules."""
        return bool(np.isfinite(self._costs(node, np.array([0]))[0]))

    def cheapest_visit(self, node: int, days: Int[np.ndarray, " days"]) -> np.ndarray:
        """What a stop would add to the cost on each of these working days; infinite if no room."""
        routes, places = np.unique(self.routes_by_day[days], return_inverse=True)
        sizes = np.diff(self.first_legs, append=len(self.legs.origin))[routes]
        firsts = np.cumsum(sizes) - sizes
        legs = np.arange(sizes.sum()) + np.repeat(self.first_legs[routes] - firsts, sizes)
        by_route = np.minimum.reduceat(self._costs(node, legs), firsts)
        return by_route[places.reshape(len(days), -1)].min(axis=1)

    def _costs(self, node: int, chosen: Int[np.ndarray, " legs"]) -> np.ndarray:
        origin, target, leaves, latest = (column[chosen] for column in self.legs)
        time, cost = np.asarray(self.problem.time), np.asarray(self.problem.move_cost)
        there, onward = time[origin, node], time[node, target]
        start = np.maximum(leaves + there, self.rules.opens[node])
        fits = (there != NO_MOVE) & (onward != NO_MOVE)
        fits &= (start <= self.rules.closes[node]) & (start + onward <= latest)
        origin, target = origin[fits], target[fits]
        saved = np.where(chosen[fits] == 0, 0.0, cost[origin, target])
        added = np.full(len(chosen), np.inf)
        added[fits] = cost[origin, node] + cost[node, target] - saved
        return added


def _legs_of(
    problem: Problem, rules: CalendarRules, route: Sequence[int]
) -> Int[np.ndarray, "4 legs"]:
    path = np.array([rules.depot, *route, rules.depot])
    leaves = [0, *rules.service_starts(problem.time, route)[:-1]]
    elapsed = np.cumsum(np.asarray(problem.time)[path[:-1], path[1:]])
    latest = elapsed + np.minimum.accumulate((rules.closes[path[1:]] - elapsed)[::-1])[::-1]
    return np.array([path[:-1], path[1:], leaves, latest])


def crews_needed(timetable: Timetable, rota: Rota, missing_visits: Mapping[int, float]) -> int:
    """Roughly how many crews a day would also make these further visits per cycle."""
    rules, time = timetable.rules, np.asarray(timetable.problem.time)
    pattern_days = len(rules.crews)
    is_site = np.arange(len(time)) != rules.depot

    def shifts_per_visit(v: int) -> float:
        """A route is a trip out and back, and between them hops from one site to a near one."""
        service = timetable.service[v]
        hops = np.sort(time[v][is_site & (time[v] != NO_MOVE) & (np.arange(len(time)) != v)])
        stop = hops[:_NEAR_SITES].mean() if len(hops) else rules.shift_length
        trip = max(time[rules.depot, v] + time[v, rules.depot] - service, 0)
        return min(1.0, stop / max(rules.shift_length - trip, 1))

    # Work that only some days can take needs its crews on those days.
    work: dict[bytes, float] = defaultdict(float)
    for v, count in missing_visits.items():
        work[(rules.is_allowed[v] & (rules.crews > 0)).tobytes()] += count * shifts_per_visit(v)
    days = np.array([np.frombuffer(key, dtype=bool) for key in work])
    shifts = np.array(list(work.values()))
    repeats = len(rota) // pattern_days
    extra = max(shifts[(days <= some).all(axis=1)].sum() / (some.sum() * repeats) for some in days)
    return int(rules.crews.max()) + max(1, math.ceil(extra))
