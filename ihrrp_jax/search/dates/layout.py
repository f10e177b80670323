"""A problem on dates as the annealer sees it: one pattern of all its days."""

from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np
from jaxtyping import Int

from ihrrp_jax.search.dates.gains import is_too_soon
from ihrrp_jax.search.dates.prices import Prices
from ihrrp_jax.search.dates.problem import DatedProblem, DatedSite, Term
from ihrrp_jax.search.rotas.network import DatedNetwork, Network
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.rotas.routes import NOWHERE
from ihrrp_jax.search.rotas.starts import with_open_tips

LONGEST_GAP = 2**15 - 1
_SPARE_STOPS = 16
_NEAR = 4  # Without a known cost, a visit's is that of a move to one of so many neighbours.


@dataclass(frozen=True)
class DatedData(ProblemData):
    """The arrays and scales of a problem on dates.

    Attributes:
        start: The start's routes and stops, without those that may not be where they are.
        heaviest_gaps: For each node, the longest gap whose load the largest vehicle holds.
        disturbed: The sites that the start does not serve as they ask, the most pressing first.
    """

    start: Int[np.ndarray, "visits 2"]
    heaviest_gaps: Int[np.ndarray, " nodes"]
    disturbed: Int[np.ndarray, " some"]

    def width(self, patterns: int) -> int:
        """The room in each route, both ends included. The start's routes must fit."""
        longest = int(np.bincount(self.start[:, 0]).max(initial=0))
        return max(super().width(patterns), longest + _SPARE_STOPS)

    def has_appointments(self, patterns: int) -> bool:
        """Never, since those settings keep to the routes of one day."""
        return False

    def has_small_days(self, patterns: int) -> bool:
        """Never, since the same visits have other prices on another date."""
        return False


def dated_data(problem: DatedProblem) -> DatedData:
    """Lay out a problem."""
    data = ProblemData.of(problem.rules.problem, problem.rules)
    network, (days, crews) = data.network, np.nonzero(problem.works.T)
    heaviest = _cap_loads(network)
    is_possible = network.hours["is_allowed"][problem.weekdays].T
    is_possible &= network.may_serve.astype(np.float32) @ problem.works > 0
    near = network.cost[data.sites[:, None], network.near[data.sites, 1 : _NEAR + 1]]
    unit = problem.visit_cost if problem.visit_cost > 0 else near.sum() / max(near.size, 1)
    dearest = data.prohibitive_penalty - network.sites["worth"].max()
    prices = Prices(problem, is_possible, heaviest, max(unit, data.cost_scale / 2), dearest)
    network = DatedNetwork(*network._replace(dates=prices.dates))
    start, visits = _valid_start(problem, network)
    disturbed = {site.node for site in problem.sites if _is_disturbed(site, visits[site.node])}
    prices.steady(disturbed)
    periods = np.maximum(prices.dates.sites["period"], 1)
    network.sites["worth"], network.sites["ideal_gap"] = prices.worths, periods
    network.sites["horizon"] = periods
    network.sites["usual_gap"] = np.minimum(periods, heaviest)
    choices = (prices.dates.of_sites["range"][data.sites] != NOWHERE).sum(axis=1)
    freedom = choices * np.minimum(periods[data.sites], len(problem.weekdays))
    sites = data.sites[np.argsort(freedom, kind="stable")][np.sort(freedom) > 0]
    changed = {
        "network": network,
        "crews": problem.works.sum(axis=0),
        "crew_of": crews,
        "sites": sites,
        "prohibitive_penalty": data.prohibitive_penalty + 2 * prices.promise,
    }
    numbers = {slot: r for r, slot in enumerate(zip(days.tolist(), crews.tolist(), strict=True))}
    stops = [(numbers[slot], v) for slot, own in start.items() for v in own]
    return DatedData(
        **{field.name: getattr(data, field.name) for field in fields(data)} | changed,
        start=np.array(stops, np.int64).reshape(-1, 2),
        heaviest_gaps=heaviest,
        disturbed=sites[np.isin(sites, list(disturbed))],
    )


def _cap_loads(network: Network) -> Int[np.ndarray, " nodes"]:
    """Let no load grow past what the largest vehicle holds. Returns the gaps at which they stop."""
    fixed, daily, limit = (network.loads[field] for field in ("fixed", "daily", "limit"))
    room = np.where(network.may_serve[..., None], network.holds["capacity"], 0).max(axis=1)
    fitting = np.where((daily > 0) & (limit > room), (room - fixed) / np.maximum(daily, 1), np.inf)
    gaps = fitting.min(axis=1, initial=LONGEST_GAP).clip(1).astype(np.int64)
    np.minimum(limit, fixed + daily * gaps[:, None], out=limit)
    return gaps


def _is_disturbed(site: DatedSite, days: list[int]) -> bool:
    if len(days) < len(site.held) or any(site.waits(days)):
        return True
    if not any(isinstance(span, Term) for span in site.ranges):
        return True  # No cycle knows its dates.
    gaps = pairwise(days[:1] if site.last_visit is None else [site.last_visit, *days[:1]])
    return any(is_too_soon(b - a, site.due) for a, b in gaps)


def _valid_start(
    problem: DatedProblem, network: Network
) -> tuple[dict[tuple[int, int], list[int]], dict[int, list[int]]]:
    """By day and crew the start's stops that may stay, and by node their days."""
    sites, dates, rules = {site.node: site for site in problem.sites}, network.dates, problem.rules
    held, visits = {v: site.held for v, site in sites.items()}, {v: list[int]() for v in sites}
    ranges, is_single = dates.of_sites["range"], dates.ranges["is_single"].tolist()

    def may_stay(v: int, day: int, crew: int) -> bool:
        if rules.is_tip[v]:
            return True
        if v not in sites or held[v].get(day) != crew or not network.may_serve[v, crew]:
            return False
        site, row = sites[v], ranges[v, day]
        last = visits[v][-1] if visits[v] else site.last_visit
        is_served = visits[v] and is_single[row] and ranges[v, last] == row
        is_close = last is not None and day - last < rules.nodes[v].min_gap
        is_stranger = site.keeps_crew and crew != site.crew
        return not (row == NOWHERE or is_served or is_close or is_stranger)

    start = {}
    for day, routes in enumerate(problem.start):
        for route in (route for route in routes if problem.works[route.crew, day]):
            stops = [v for v in route if may_stay(v, day, route.crew)]
            stops = with_open_tips(network, stops, route.crew, problem.weekdays[day])
            start[day, route.crew] = stops
            for v in filter(visits.__contains__, stops):
                visits[v].append(day)
    return start, visits
