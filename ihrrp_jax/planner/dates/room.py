"""The room that a rota's shifts have left."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model.calendar_rules import CalendarRules
from ihrrp_jax.model.problem import NO_MOVE, Problem
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.model.timing import time_warp_via

_IDLE = 0  # The number of the empty route, and of its one leg: a crew that stays at the depot.


class _Legs(NamedTuple):
    """Moves between which a stop might go, with the slack on either side."""

    origin: Int[np.ndarray, " legs"]
    target: Int[np.ndarray, " legs"]
    leaves: Int[np.ndarray, " legs"]  # When service starts at the origin.
    latest: Int[np.ndarray, " legs"]  # The latest arrival at the target that harms no later stop.
    cost: Float[np.ndarray, " legs"]


@dataclass(frozen=True)
class Room:
    """Where one more stop would fit, with every other stop left on its route and in its order."""

    problem: Problem
    rules: CalendarRules
    legs: _Legs  # Of every distinct route.
    first_legs: Int[np.ndarray, " routes"]
    sizes: Int[np.ndarray, " routes"]
    routes_by_day: Int[np.ndarray, "days crews"]  # Padded by repeating a route.

    @classmethod
    def of(cls, problem: Problem, rules: CalendarRules, rota: Rota) -> Self:
        """The room in a rota."""
        numbers: dict[tuple[int, ...], int] = {(): _IDLE}
        table = np.full((len(rota), max(map(len, rota.days)) + 1), _IDLE)
        for day, routes in enumerate(rota.days):
            listed = [numbers.setdefault(tuple(route), len(numbers)) for route in routes]
            if len(routes) >= rules.crews[day % len(rules.crews)] and listed:
                table[day] = listed[0]
            table[day, : len(listed)] = listed
        legs = [_legs_of(problem, rules, route) for route in numbers]
        sizes = np.array([len(route) + 1 for route in numbers])
        joined = _Legs(*map(np.concatenate, zip(*legs, strict=True)))
        return cls(problem, rules, joined, np.cumsum(sizes) - sizes, sizes, table)

    def fits_alone(self, node: int) -> bool:
        """Whether a route with this one stop keeps the rules."""
        return bool(self._try(node, np.array([_IDLE]))[1][0])

    def cheapest_visit(
        self, node: int, days: Int[np.ndarray, " days"]
    ) -> tuple[Float[np.ndarray, " days"], Float[np.ndarray, " days"]]:
        """What a stop would cost on each of these working days: where it fits, and anywhere."""
        routes, places = np.unique(self.routes_by_day[days], return_inverse=True)
        sizes = self.sizes[routes]
        firsts = np.cumsum(sizes) - sizes
        legs = np.arange(sizes.sum()) + np.repeat(self.first_legs[routes] - firsts, sizes)
        cost, fits = self._try(node, legs)
        by_route = np.minimum.reduceat([np.where(fits, cost, np.inf), cost], firsts, axis=1)
        fitting, anywhere = by_route[:, places.reshape(len(days), -1)].min(axis=2)
        return fitting, anywhere

    def _try(
        self, node: int, chosen: Int[np.ndarray, " legs"]
    ) -> tuple[Float[np.ndarray, " legs"], Bool[np.ndarray, " legs"]]:
        """What a stop on each leg would cost, and whether the route would keep its times."""
        origin, target, leaves, latest, old_cost = (column[chosen] for column in self.legs)
        time, cost = np.asarray(self.problem.time), np.asarray(self.problem.move_cost)
        there, onward = time[:, node].copy()[origin], time[node][target]
        added = cost[:, node].copy()[origin] + cost[node][target] - old_cost
        added[(there == NO_MOVE) | (onward == NO_MOVE)] = np.inf
        opens, closes = self.rules.opens[node], self.rules.closes[node]
        time_warp = time_warp_via(leaves + there, opens, closes, onward, latest)
        return added, (time_warp == 0) & np.isfinite(added)


def _legs_of(problem: Problem, rules: CalendarRules, route: Sequence[int]) -> _Legs:
    path = np.array([rules.depot, *route, rules.depot])
    leaves = [0, *rules.service_starts(problem.time, route)[:-1]]
    latest = rules.latest_starts(problem.time, route)
    cost = np.asarray(problem.move_cost)[path[:-1], path[1:]] if route else np.zeros(1)
    return _Legs(path[:-1], path[1:], np.array(leaves), np.array(latest), cost)
