"""One search on a cycle of one length."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from ihrrp_jax.search.rng import Rng
from ihrrp_jax.search.rotas import anneal
from ihrrp_jax.search.rotas.acceptance import empty_incumbents
from ihrrp_jax.search.rotas.days import Choice, empty_steps
from ihrrp_jax.search.rotas.insertion import INSERTION
from ihrrp_jax.search.rotas.known_days import no_known_days
from ihrrp_jax.search.rotas.network import leanest
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.rotas.repair import RepairSpace
from ihrrp_jax.search.rotas.routes import empty_routes
from ihrrp_jax.search.rotas.ruin import MAX_REMOVALS, REMOVAL, RuinParameters
from ihrrp_jax.search.rotas.snapshot import Snapshot
from ihrrp_jax.search.rotas.solution import empty_solution
from ihrrp_jax.search.rotas.tips import SPLIT

_FROZEN_FROM = 0.98  # The share of the cooling after which nothing worse is accepted.
# As multiples of the price of driving for time warp, and of the cost scale for overload.
_LOWEST_PENALTY, _LENIENT_OVERLOAD_PENALTY = 0.01, 20.0
_CROWDED_DAY = 30  # With more stops than this, most repairs skip the routes far from a site.
_LOCAL_SHARE, _WIDE_SITES = 0.9, 50  # The share of the others falls with the sites.
_PER_SEED, _MORE_SEEDS = 2, 8  # Iterations for each site of a sweep, and sites that overlap.
_THOROUGH_SHARE, _THOROUGH_SITES = 0.1, 0.5  # The share of such repairs falls with the sites.
_FEASIBLE_SHARE = 0.3
_RUIN = RuinParameters(
    strings=0.5,
    strings_of_sites=0.25,
    one_day_share=0.5,
    most_strings=3,
    longest_string=10,
    longest_string_of_sites=4,
    largest_cluster=8,
)


class _Settings(NamedTuple):
    hot: float  # Temperatures, in units of `ProblemData.cost_scale`.
    cold: float
    lenient_penalty: float  # For time warp, as a multiple of the price of driving.
    ruin: RuinParameters
    tail_share: float = 0.0


_USUAL = _Settings(hot=8.0, cold=0.05, lenient_penalty=2.0, ruin=_RUIN)
# In a large plan the ways out and back cost most, and they change only when sites change days.
_LARGE = _Settings(24.0, 0.2, 0.8, _RUIN._replace(strings=0.3, strings_of_sites=0.5))
# With narrow hours a visit can seldom move unless several routes have room at that time of day.
_APPOINTMENTS = _Settings(
    hot=6.0,
    cold=0.12,
    lenient_penalty=3.0,
    ruin=_RUIN._replace(strings=0.95, strings_of_sites=0.0, most_strings=4, longest_string=8),
    tail_share=0.15,
)


class Annealer:
    """An annealing search that starts with no visits."""

    def __init__(self, data: ProblemData, patterns: int, rng: Rng) -> None:
        network, num_days, width = data.network, patterns * len(data.crews), data.width(patterns)
        routes = empty_routes(network, *data.slots(patterns), width)
        solution = empty_solution(network, routes, num_days)
        self.data, self.patterns = data, patterns
        self.iteration_seconds = data.iteration_seconds(patterns)
        self._incumbents = empty_incumbents(network, solution)
        insertions, chosen, best = np.zeros((3, num_days + 1), INSERTION)
        side = (num_days + 1) * network.has_growing_loads
        space = RepairSpace(
            Choice(insertions, empty_steps(num_days), chosen), best, np.zeros((side, side))
        )
        removals, splits = np.zeros(MAX_REMOVALS, REMOVAL), np.zeros(width, SPLIT)
        self._workspace = anneal.Workspace(
            removals, space, splits, no_known_days(data, patterns), rng
        )
        is_crowded = data.stops(patterns) > _CROWDED_DAY * patterns * np.count_nonzero(data.crews)
        local_share = max(_LOCAL_SHARE, 1 - _WIDE_SITES / len(data.sites))
        self._local_share = local_share if is_crowded and data.crews.max() > 1 else 0.0
        self._sweep = 0
        self._settings = _LARGE if data.is_large else _USUAL
        if data.has_appointments(patterns):
            self._settings = _APPOINTMENTS
        rest = (
            solution,
            self._incumbents,
            self._workspace,
            self._parameters(1.0, 1.0),
            anneal.Work(),
        )
        self._state = leanest(anneal.run, network, *rest), solution, self._incumbents

    @property
    def value(self) -> float:
        """What the best rota so far is worth."""
        gains = self._incumbents.best_gains.sum() / (self.patterns * len(self.data.crews))
        return float(gains - self._cost) + self.data.empty_value

    @property
    def _cost(self) -> float:
        totals = self._incumbents.best.totals
        cost = totals["cost"].sum() - self.data.network.time_price * totals["time"].sum()
        return float(cost) / (self.patterns * len(self.data.crews))

    def load(self, source: Snapshot) -> None:
        """Begin with repetitions of a rota whose length divides this one's."""
        routes, nodes = source.visits.T
        # A longer cycle may have narrower routes. Sites on those that do not fit are left out.
        is_too_long = np.bincount(routes)[routes] + 2 > self.data.width(self.patterns)
        is_lost = np.isin(nodes, nodes[is_too_long]) & ~self.data.network.sites["is_tip"][nodes]
        visits = source.visits[~(is_too_long | is_lost)]
        lap = np.array([source.patterns * int(self.data.crews.sum()), 0])
        laps = [visits + i * lap for i in range(self.patterns // source.patterns)]
        self._run(anneal.Work(visits=np.concatenate(laps)))

    def construct(self, sites: Int[np.ndarray, " sites"], opening_share: float) -> None:
        """Give each of these sites its best visits in turn, at a share of new routes' costs."""
        self._run(anneal.Work(unserved=sites, opening_share=opening_share))

    def advance(self, iterations: int, *, cooling: float, strictness: float) -> None:
        """Search on. Both settings run from 0 to 1.

        At strictness 0 violations cost little more than driving, so late fees stay out of the way
        while routes take shape. As it rises, the least valuable visits go first if any must.
        """
        seeds = self.data.sites
        if self.data.is_large:  # Sweeping across the map keeps what is needed in the cache.
            first, self._sweep = self._sweep, self._sweep + max(iterations // _PER_SEED, 1)
            seeds = self.data.by_place.take(range(first, self._sweep + _MORE_SEEDS), mode="wrap")
        self._run(anneal.Work(seeds=seeds, iterations=iterations), cooling, strictness)

    def _run(self, work: anneal.Work, cooling: float = 1.0, strictness: float = 1.0) -> None:
        anneal.run(*self._state, self._workspace, self._parameters(cooling, strictness), work)

    def _parameters(self, cooling: float, strictness: float) -> anneal.AnnealingParameters:
        data, settings = self.data, self._settings

        def penalties(price: float, lenient: float, prohibitive: float) -> tuple[float, float]:
            highest = (lenient * price) ** (1 - strictness) * prohibitive**strictness
            return _LOWEST_PENALTY * price, highest

        unit = data.network.holds["weight"].min(initial=1)
        temperature = data.cost_scale * settings.hot * (settings.cold / settings.hot) ** cooling
        return anneal.AnnealingParameters(
            temperature=temperature * float(cooling < _FROZEN_FROM),
            time_warp_penalties=penalties(
                data.driving_price, settings.lenient_penalty, data.prohibitive_penalty
            ),
            overload_penalties=penalties(
                data.cost_scale, _LENIENT_OVERLOAD_PENALTY, data.prohibitive_penalty / unit
            ),
            feasible_share=_FEASIBLE_SHARE,
            ruin=settings.ruin,
            thorough_share=min(_THOROUGH_SHARE, _THOROUGH_SITES / len(data.sites)),
            local_share=self._local_share,
            tail_share=settings.tail_share,
        )

    def current(self) -> Snapshot:
        """Where the search stands. It may be infeasible, and so has no value."""
        return Snapshot.of_routes(self.patterns, self._incumbents.accepted, -np.inf, 0.0)

    def finish(self) -> Snapshot:
        """The best rota so far, counting what the current one becomes once it is feasible."""
        self._run(anneal.Work(ends_feasible=True))
        return self.best()

    def best(self) -> Snapshot:
        """The best rota so far."""
        return Snapshot.of_routes(self.patterns, self._incumbents.best, self.value, self._cost)
