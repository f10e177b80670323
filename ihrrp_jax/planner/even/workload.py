"""How evenly a rota loads its crews and days, and what that costs beside the usual rota."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.route_times import route_times
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.model.score import Score, score

MOST_EXTRA = 0.1  # The share by which driving may rise, and all costs too.
_CREWS_WEIGHT, _IDLE_WEIGHT, _EXTRA_WEIGHT = 3.0, 0.5, 1.0  # Beside that of uneven routes.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Workload:
    """A rota with its figures."""

    rota: Rota
    scored: Score
    duties: Float[np.ndarray, "days crews"]
    room: Float[np.ndarray, "days crews"]  # The longest duty, or 0 on a day off.
    driving: float  # Of a day.
    trip: float  # What a route drives out and back, on average.

    @classmethod
    def of(cls, rules: FleetRules, rota: Rota) -> Self:
        """Those of a valid rota."""
        room = rules.works.T * [float(crew.longest_duty) for crew in rules.crews]
        room = np.tile(room, (len(rota) // rules.pattern_days, 1))
        duties, driving, trips = np.zeros(room.shape), 0, 0
        for day, routes in enumerate(rota.days):
            for route in routes:
                assert isinstance(route, Route)
                duties[day, route.crew] = route_times(rules, route, day % rules.pattern_days).duty
                path = rules.path(route)
                legs = rules.usage(path[:-1], path[1:])[1]
                driving, trips = driving + legs.sum(), trips + legs[0] + legs[-1]
        trip = max(trips / (sum(map(len, rota.days)) or 1), 1.0)
        return cls(rota, score(rules.problem, rota), duties, room, driving / len(rota), trip)

    def rises(self, usual: "Workload") -> tuple[float, float]:
        """The shares by which it drives more and costs more."""
        pairs = (self.driving, usual.driving), (self.scored.cost, usual.scored.cost)
        driving, cost = ((new - old) / max(old, _ROUNDING) for new, old in pairs)
        return driving, cost

    def extra(self, usual: "Workload") -> float:
        """The larger of those. It is infinite if sites are served worse."""
        earned, wanted = (math.fsum(each.scored.earnings) for each in (self, usual))
        is_worse = earned < wanted - _ROUNDING * (abs(wanted) + usual.scored.cost)
        return math.inf if is_worse else max(self.rises(usual))

    def badness(self, usual: "Workload") -> float:
        """How uneven the crews and the days are, and what that costs. Infinite over the cap."""
        if (extra := self.extra(usual)) > MOST_EXTRA or not self.duties.any():
            return np.inf
        duties, room, is_out = self.duties, self.room, self.duties > 0
        return (
            _CREWS_WEIGHT * _spread(duties.sum(axis=0), room.sum(axis=0))
            + _spread(duties[is_out], room[is_out])
            + _IDLE_WEIGHT * _spread(duties, room)
            + _EXTRA_WEIGHT * extra
        )


def _spread(hours: np.ndarray, room: np.ndarray) -> float:
    """How much the shares of the room that are worked differ, relative to their mean."""
    shares = hours / np.maximum(room, 1) * (room.sum() / hours.sum())
    return float(np.sqrt(np.average((shares - 1) ** 2, weights=room)))
