"""What all searches on a problem share: its arrays, its scales, and how much room a cycle gets."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.problem_arrays import NO_MOVE
from ihrrp_jax.search.rotas.layout import network_of, transposed
from ihrrp_jax.search.rotas.network import Network

_USUAL_DAYS = 371  # Any cycle up to 53 weeks may be tried; a longer one if a payoff asks for it.
_MOST_DAYS = 1500
_MOST_SITE_DAYS = 4_000_000
_MOST_STOPS = 2_000_000  # Room in the routes of one search.
_USUAL_WIDTH = 64  # Cycles are kept short enough for routes to have this much room.
_LEAST_WIDTH = 8
_SCALE_NEIGHBOURS = 10
_MANY_SITES, _FEW_SITES = 450, 16
_SMALL_DAY = 36  # Stops, on average.
_NARROW_HOURS = 0.5  # As a share of the crews' hours.
_FEW_CREWS = 3
# A fixed model of speed, since no clock may steer a run with counted iterations.
_ITERATION_SECONDS, _STOP_SECONDS, _ROUTE_SECONDS = 3e-6, 15e-9, 200e-9
_SLOWDOWN = 3  # By tips, and again by passes over routes.
_AGREEMENT = 0.98  # The correlation from which costs are taken to go with times.
_WAITING_SHARE = 1e-7  # Of the price of driving.
_TIE_BREAK = 0.1  # Of the least late fee, what a whole shift is charged where driving is free.


@dataclass(frozen=True)
class ProblemData:
    """A problem as the searches see it."""

    rules: FleetRules
    network: Network
    crews: Int[np.ndarray, " pattern_days"]  # How many work on each day.
    crew_of: Int[np.ndarray, " routes"]  # Of the routes of one pattern: by day, and then by kind.
    sites: Int[np.ndarray, " sites"]  # Those open on some working day, the most pressing first.
    compulsory: Int[np.ndarray, " compulsory"]  # Those of them that cost something if left out.
    most_patterns: int  # The longest cycle, in repetitions of the crews' pattern.
    most_stops: int  # That fit into a shift.
    empty_value: float  # Of visiting nobody.
    cost_scale: float  # What a slightly worse order of stops costs.
    driving_price: float  # What a time unit of driving costs.
    prohibitive_penalty: float  # At which no visit is worth a time unit of time warp.

    @classmethod
    def of(cls, problem: Problem, rules: FleetRules | None = None) -> Self:
        """Prepare a problem with shifts, under its own rules or others."""
        rules = rules or FleetRules.of(problem)
        works = rules.works if rules.has_fleet else rules.works[: problem.num_nodes]
        crews, most_stops = works.sum(axis=0), _most_stops(rules)
        wanted = (*problem.horizons, *(node.min_gap for node in rules.nodes))
        days = min(
            max(_USUAL_DAYS, 2 * len(crews), *wanted),
            _MOST_DAYS,
            _MOST_SITE_DAYS // problem.num_nodes,
        )
        if all(rules.nodes[v].patterns is not None for v in np.flatnonzero(rules.is_site)):
            days = len(crews)  # Each repetition would be the same problem again.
        room = _MOST_STOPS // (int(crews.sum()) * min(most_stops + 2, _USUAL_WIDTH))
        most_patterns = max(min(days // len(crews), room), 1)
        network = network_of(rules, most_patterns * len(crews))
        sites = np.flatnonzero(network.hours["is_allowed"].any(axis=0) & rules.is_site)
        costs, times = _moves_nearby(network, sites)
        if len(sites) and not costs.any():
            network = _with_time_priced(network, sites)
            costs, times = _moves_nearby(network, sites)
        is_alike = (costs * times).sum() > _AGREEMENT * np.sqrt((costs**2).sum() * (times**2).sum())
        if is_alike and len(sites) > _SCALE_NEIGHBOURS:  # Among fewer it may be chance.
            network = network._replace(is_cheapest_quickest=True)
        time_scale = max(times.max(axis=1).sum() / max(len(sites), 1), 1.0)
        cost_scale = costs.max(axis=1).sum() / max(len(sites), 1) or network.time_price or 1.0
        listed = network.crews
        hourly = (listed["time_cost"] + listed["overtime_cost"]) * listed["longest"]
        dearest = 3 * max(network.cost.max(), -network.cost.min())
        dearest += (listed["route_cost"] + hourly).max()
        day, crew = np.nonzero(works.T)
        return cls(
            rules=rules,
            network=network._replace(waiting_price=_WAITING_SHARE * cost_scale / time_scale),
            crews=crews,
            crew_of=crew[np.lexsort((listed["kind"][crew], day))],
            sites=_by_urgency(network, sites),
            compulsory=sites[np.asarray(problem.payoffs.slopes)[sites] < 0],
            most_patterns=most_patterns,
            most_stops=most_stops,
            empty_value=float(np.sum(problem.payoffs.slopes)),
            cost_scale=cost_scale,
            driving_price=cost_scale / time_scale,
            prohibitive_penalty=network.sites["worth"].max() + dearest + cost_scale,
        )

    @property
    def is_large(self) -> bool:
        """Whether a search is short of time, and its matrices too large for a processor's cache."""
        return len(self.sites) > _MANY_SITES

    @cached_property
    def by_place(self) -> Int[np.ndarray, " sites"]:
        """The sites in an order that keeps neighbours together."""
        return _by_place(self.network, self.sites)

    def slots(self, patterns: int) -> tuple[Int[np.ndarray, " routes"], Int[np.ndarray, " routes"]]:
        """The crew and the day of each route of a cycle."""
        counts = np.tile(self.crews, patterns)
        return np.tile(self.crew_of, patterns), np.repeat(np.arange(len(counts)), counts)

    def width(self, patterns: int) -> int:
        """The room in each route of a cycle, both ends included."""
        share = _MOST_STOPS // (patterns * int(self.crews.sum()))
        return min(self.most_stops + 2, max(share, _LEAST_WIDTH))

    def stops(self, patterns: int) -> float:
        """Roughly how many stops a cycle has."""
        horizons = self.network.sites["horizon"][self.sites]
        visits = np.maximum(patterns * len(self.crews) / horizons, 1).sum()
        return min(float(visits), patterns * int(self.crews.sum()) * self.most_stops)

    def has_small_days(self, patterns: int) -> bool:
        """Whether a cycle has several days, on which the same sets of visits keep coming up."""
        working_days = patterns * np.count_nonzero(self.crews)
        return bool(working_days > 1 and self.stops(patterns) <= _SMALL_DAY * working_days)

    def has_appointments(self, patterns: int) -> bool:
        """Whether several crews a day share sites that mostly have narrow hours and one visit."""
        crews, leeway = self.network.crews, self.network.sites["leeway"][self.sites]
        is_narrow = np.median(leeway) < _NARROW_HOURS * (crews["returns"] - crews["leaves"]).max()
        is_once = self.stops(patterns) <= len(self.sites)
        return bool(is_narrow and is_once and self.crews.max() > _FEW_CREWS)

    def iteration_seconds(self, patterns: int) -> float:
        """Roughly how long an iteration takes. It scans most stops of the cycle several times."""
        crew_days, stops = patterns * int(self.crews.sum()), self.stops(patterns)
        plain = _ITERATION_SECONDS + _STOP_SECONDS * stops + _ROUTE_SECONDS * min(crew_days, stops)
        return plain * _SLOWDOWN ** (self.network.has_tips + self.network.needs_passes)


def _most_stops(rules: FleetRules) -> int:
    time, longest = rules.problem.time, max(crew.longest_duty for crew in rules.crews)
    # As unsigned numbers less one, missing moves are the longest of all.
    quickest = np.array([(row - (NO_MOVE + 1)).view(np.uint64).min() for row in time])
    quickest = np.minimum(quickest, longest).astype(np.int64) + 1
    sites = max(int(np.searchsorted(np.sort(quickest).cumsum(), longest, "right")), 1)
    return 2 * sites + 2 if rules.is_tip.any() else sites


def _by_urgency(network: Network, sites: Int[np.ndarray, " sites"]) -> Int[np.ndarray, " sites"]:
    """Sites with little choice of crew, day or hour come first, then the far ones."""
    listed = network.sites[sites]
    choice = listed["ideal_gap"] * network.hours["is_allowed"][:, sites].sum(axis=0)
    crews = network.may_serve[sites].sum(axis=1)
    return sites[np.lexsort((-listed["distance"], listed["leeway"], choice, crews))]


def _by_place(network: Network, sites: Int[np.ndarray, " sites"]) -> Int[np.ndarray, " sites"]:
    """Halve the sites again and again, between two that lie far apart."""
    if len(sites) <= _FEW_SITES:
        return sites
    east = sites[network.time[sites[0], sites].argmax()]
    west = sites[network.time[east, sites].argmax()]
    order = np.argsort(network.time[east, sites] - network.time[west, sites], kind="stable")
    return np.concatenate([_by_place(network, half) for half in np.array_split(sites[order], 2)])


def _moves_nearby(
    network: Network, sites: Int[np.ndarray, " sites"]
) -> tuple[Float[np.ndarray, "sites moves"], Float[np.ndarray, "sites moves"]]:
    """The costs and times of the moves to near sites, above the least of each site's.

    That leaves out service, which no order of stops can save.
    """
    origins, targets = sites[:, None], network.near[sites, 1 : _SCALE_NEIGHBOURS + 1]
    if len(sites) <= _SCALE_NEIGHBOURS:
        targets = np.column_stack([targets, np.full(len(sites), network.crews["end"][0])])
    costs, times = network.cost[origins, targets], network.time[origins, targets]
    costs = costs + network.crews["time_cost"].mean() * times
    is_usable = (times != NO_MOVE) & (times <= network.crews["longest"].max())
    costs, times = (
        np.where(is_usable, x - np.where(is_usable, x, np.inf).min(axis=1, keepdims=True), 0.0)
        for x in (costs, times)
    )
    return costs, times


def _with_time_priced(network: Network, sites: Int[np.ndarray, " sites"]) -> Network:
    """Charge a little for time, so that routes stay short and leave room for more visits."""
    gains = network.gains[sites]
    steps = np.abs(np.diff(np.where(np.isfinite(gains), gains, 0), axis=1)).max(axis=1)
    fees = np.concatenate([steps, network.crews["route_cost"]])
    price = _TIE_BREAK * float(fees[fees > 0].min() if fees.any() else 1.0)
    price /= max(int(network.crews["longest"].max()), 1)
    cost = network.cost + price * network.time
    return network._replace(cost=cost, cost_into=transposed(cost), time_price=price)
