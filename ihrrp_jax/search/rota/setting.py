"""What all searches on a problem share: its arrays, its scales, and how much room a cycle gets."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from jaxtyping import Int

from ihrrp_jax.model.calendar_rules import CalendarRules
from ihrrp_jax.model.problem import NO_MOVE, Problem
from ihrrp_jax.search.rota.network import Network, network_of

_USUAL_DAYS = 371  # Any cycle up to 53 weeks may be tried; a longer one if a payoff asks for it.
_MOST_DAYS = 1500
_MOST_SITE_DAYS = 4_000_000
_MOST_STOPS = 2_000_000  # Room in the routes of one search.
_USUAL_WIDTH = 64  # Cycles are kept short enough for routes to have this much room.
_LEAST_WIDTH = 8
_SCALE_NEIGHBOURS = 10
_ITERATION_SECONDS, _STOP_SECONDS, _ROUTE_SECONDS = 3e-6, 15e-9, 200e-9
_TIE_BREAK = 0.01  # Where driving is free, its time is priced at this share of what time earns.


@dataclass(frozen=True)
class Setting:
    """A problem as the searches see it."""

    network: Network
    crews: Int[np.ndarray, " pattern_days"]
    sites: Int[np.ndarray, " sites"]  # Those open on some working day, the most pressing first.
    most_patterns: int
    most_stops: int  # That fit into a shift.
    idle_value: float  # Of visiting nobody.
    cost_scale: float  # What a slightly worse order of stops costs.
    time_price: float
    lowest_overtime_price: float
    highest_overtime_price: float

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Prepare a problem with shifts."""
        rules = CalendarRules.of(problem)
        crews = np.minimum(rules.crews, problem.num_nodes)
        most_stops = _most_stops(problem, rules)
        days = min(
            max(_USUAL_DAYS, 2 * len(crews), *problem.horizons),
            _MOST_DAYS,
            _MOST_SITE_DAYS // problem.num_nodes,
        )
        room = _MOST_STOPS // (int(crews.sum()) * min(most_stops + 2, _USUAL_WIDTH))
        most_patterns = max(min(days // len(crews), room), 1)
        network = network_of(problem, rules, most_patterns * len(crews))
        sites = np.flatnonzero(network.is_allowed.any(axis=1))
        cost_scale, time_scale, time_price = _scales(network, sites)
        dearest_move = max(network.cost.max(), -network.cost.min())
        return cls(
            network=network,
            crews=crews,
            sites=_by_urgency(network, sites),
            most_patterns=most_patterns,
            most_stops=most_stops,
            idle_value=float(np.sum(problem.payoffs.slopes)),
            cost_scale=cost_scale,
            time_price=time_price,
            lowest_overtime_price=_TIE_BREAK * cost_scale / time_scale,
            highest_overtime_price=network.sites["worth"].max() + 3 * dearest_move + cost_scale,
        )

    def width(self, patterns: int) -> int:
        """The room in each route of a cycle, both ends at the depot included."""
        share = _MOST_STOPS // (patterns * int(self.crews.sum()))
        return min(self.most_stops + 2, max(share, _LEAST_WIDTH))

    def iteration_seconds(self, patterns: int) -> float:
        """Roughly how long an iteration takes. It scans most stops of the cycle several times."""
        crew_days = patterns * int(self.crews.sum())
        horizons = self.network.sites["horizon"][self.sites]
        visits = np.maximum(patterns * len(self.crews) / horizons, 1).sum()
        stops = min(float(visits), crew_days * self.most_stops)
        return _ITERATION_SECONDS + _STOP_SECONDS * stops + _ROUTE_SECONDS * min(crew_days, stops)


def _most_stops(problem: Problem, rules: CalendarRules) -> int:
    # As unsigned numbers less one, missing moves are the longest of all.
    quickest = np.array([(row - (NO_MOVE + 1)).view(np.uint64).min() for row in problem.time])
    quickest = np.minimum(quickest, rules.shift_length).astype(np.int64) + 1
    return max(int(np.searchsorted(np.sort(quickest).cumsum(), rules.shift_length, "right")), 1)


def _by_urgency(network: Network, sites: Int[np.ndarray, " sites"]) -> Int[np.ndarray, " sites"]:
    """Sites with little choice of day or hour come first, then the far ones."""
    listed = network.sites[sites]
    choice = listed["patience"] * network.is_allowed[sites].sum(axis=1)
    distance = network.time[network.depot, sites]
    return sites[np.lexsort((-distance, listed["closes"] - listed["opens"], choice))]


def _scales(network: Network, sites: Int[np.ndarray, " sites"]) -> tuple[float, float, float]:
    """How much moves to near sites differ in cost and in time, and a price for time.

    Differences leave out service, which no order of stops can save.
    """
    if not len(sites):
        return 1.0, 1.0, 0.0
    targets = np.column_stack(
        [network.near[sites, 1 : _SCALE_NEIGHBOURS + 1], np.full(len(sites), network.depot)]
    )
    if len(sites) > _SCALE_NEIGHBOURS:
        targets = targets[:, :-1]
    times = np.minimum(network.time[sites[:, None], targets], network.return_by)
    time_scale = max(float(np.ptp(times, axis=1).mean()), 1.0)
    if cost_scale := float(np.ptp(network.cost[sites[:, None], targets], axis=1).mean()):
        return cost_scale, time_scale, 0.0
    earning_rate = (network.sites["worth"][sites].mean() or 1.0) / max(times.mean(), 1.0)
    time_price = _TIE_BREAK * float(earning_rate)
    return time_price * time_scale, time_scale, time_price
