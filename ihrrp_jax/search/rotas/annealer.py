"""One search on a cycle of one length, and the snapshots that searches hand to each other."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from jaxtyping import Int

from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.search.rng import Rng
from ihrrp_jax.search.rotas import anneal
from ihrrp_jax.search.rotas.acceptance import empty_incumbents
from ihrrp_jax.search.rotas.days import empty_insertions
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.rotas.routes import Routes
from ihrrp_jax.search.rotas.ruin import MAX_REMOVALS, REMOVAL
from ihrrp_jax.search.rotas.solution import empty_solution

_HOT, _COLD = 10.0, 0.1  # Temperatures, in units of `ProblemData.cost_scale`.
_LOWEST_PENALTY, _LENIENT_PENALTY = 0.01, 2.0  # As multiples of the price of driving.
_CROWDED_DAY = 100  # With more stops than this, most repairs skip the routes far from a site.
_LOCAL_SHARE = 0.9


@dataclass(frozen=True)
class Snapshot:
    """A rota as arrays. Routes are numbered through the cycle, one for each crew on each day."""

    patterns: int  # The cycle's length, in repetitions of the crews' pattern: usually weeks.
    visits: Int[np.ndarray, "visits 2"]  # Route and node, in driving order.
    value: float

    @classmethod
    def of(cls, data: ProblemData, rota: Rota, value: float) -> Self | None:
        """The snapshot of a valid rota, if a search has room for it."""
        patterns = len(rota) // len(data.crews)
        if patterns > data.most_patterns:
            return None
        visits, first_route = [], 0
        for routes, crews in zip(rota.days, np.tile(data.crews, patterns), strict=True):
            driven = [route for route in routes if route]
            if len(driven) > crews or any(len(r) + 2 > data.width(patterns) for r in driven):
                return None
            visits += [(first_route + r, v) for r, route in enumerate(driven) for v in route]
            first_route += crews
        return cls(patterns, np.array(visits, np.int64).reshape(-1, 2), value)

    def to_rota(self, data: ProblemData) -> Rota:
        """The rota, without idle routes."""
        crews = np.tile(data.crews, self.patterns)
        day_of = np.repeat(np.arange(len(crews)), crews)
        days: list[list[list[int]]] = [[] for _ in crews]
        routes, firsts = np.unique(self.visits[:, 0], return_index=True)
        for route, nodes in zip(routes, np.split(self.visits[:, 1], firsts)[1:], strict=True):
            days[day_of[route]].append(nodes.tolist())
        return Rota(days)


class Annealer:
    """An annealing search that starts with no visits."""

    def __init__(self, data: ProblemData, patterns: int, rng: Rng) -> None:
        crews = np.tile(data.crews, patterns)
        solution = empty_solution(data.network, crews, data.width(patterns))
        self.data, self.patterns = data, patterns
        self.iteration_seconds = data.iteration_seconds(patterns)
        self._incumbents = empty_incumbents(data.network, solution)
        self._state = data.network, solution, self._incumbents
        self._workspace = anneal.Workspace(
            np.zeros(MAX_REMOVALS, REMOVAL), empty_insertions(len(crews)), rng
        )
        is_crowded = data.stops(patterns) > _CROWDED_DAY * np.count_nonzero(crews)
        self._local_share = _LOCAL_SHARE if is_crowded and crews.max() > 1 else 0.0

    @property
    def value(self) -> float:
        """What the best rota so far is worth."""
        data, totals = self.data, self._incumbents.best.totals
        cost = totals["cost"].sum() - data.network.time_price * totals["time"].sum()
        num_days = self.patterns * len(data.crews)
        return float(self._incumbents.best_gains.sum() - cost) / num_days + data.empty_value

    def load(self, source: Snapshot) -> None:
        """Begin with repetitions of a rota whose length divides this one's."""
        routes = source.patterns * int(self.data.crews.sum())
        # A longer cycle may have narrower routes, and those that do not fit are left out.
        sizes = np.bincount(source.visits[:, 0])[source.visits[:, 0]]
        visits = source.visits[sizes + 2 <= self.data.width(self.patterns)]
        for lap in range(self.patterns // source.patterns):
            anneal.load(*self._state, visits + np.array([lap * routes, 0]))

    def construct(self, sites: Int[np.ndarray, " sites"], opening_share: float) -> None:
        """Give each of these sites its best visits in turn, at a share of new routes' costs."""
        anneal.construct(*self._state, self._workspace, sites, opening_share)

    def advance(self, iterations: int, *, cooling: float, strictness: float) -> None:
        """Search on. Both settings run from 0 to 1.

        At strictness 0 time warp costs little more than driving, so late fees stay out of the way
        while routes take shape. As it rises, the least valuable visits go first if any must.
        """
        data = self.data
        lenient_penalty = _LENIENT_PENALTY * data.driving_price
        parameters = anneal.AnnealingParameters(
            temperature=data.cost_scale * _HOT * (_COLD / _HOT) ** cooling,
            lowest_time_warp_penalty=_LOWEST_PENALTY * data.driving_price,
            highest_time_warp_penalty=(
                lenient_penalty ** (1 - strictness) * data.prohibitive_penalty**strictness
            ),
            local_share=self._local_share,
        )
        anneal.anneal(*self._state, self._workspace, data.sites, parameters, iterations)

    def current(self) -> Snapshot:
        """Where the search stands. It may have time warp, and so has no value."""
        return Snapshot(self.patterns, _visits_of(self._incumbents.accepted), -np.inf)

    def finish(self) -> Snapshot:
        """The best rota so far, counting what the current one becomes without its time warp."""
        anneal.remove_time_warp(*self._state, self._workspace)
        return self.best()

    def best(self) -> Snapshot:
        """The best rota so far."""
        return Snapshot(self.patterns, _visits_of(self._incumbents.best), self.value)


def _visits_of(routes: Routes) -> Int[np.ndarray, "visits 2"]:
    route = np.repeat(np.arange(len(routes.totals)), routes.totals["size"])
    place = 1 + np.arange(len(route)) - np.searchsorted(route, route)
    return np.column_stack([route, routes.stops["node"][route, place]])
