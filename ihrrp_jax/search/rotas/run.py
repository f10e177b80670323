"""One search on a cycle of one length, and the snapshots that searches hand to each other."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from jaxtyping import Int

from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.search.rng import Rng
from ihrrp_jax.search.rotas import anneal
from ihrrp_jax.search.rotas.days import empty_offers
from ihrrp_jax.search.rotas.draft import empty_draft
from ihrrp_jax.search.rotas.ledger import empty_ledger
from ihrrp_jax.search.rotas.routes import Routes
from ihrrp_jax.search.rotas.ruin import MAX_TASKS, TASK
from ihrrp_jax.search.rotas.setting import Setting

_HOT, _COLD = 10.0, 0.1  # Temperatures, in units of `Setting.cost_scale`.
_CHEAPEST_OVERTIME, _LENIENT_OVERTIME = 0.01, 2.0  # As multiples of the price of driving.
_CROWDED_DAY = 100  # With more stops than this, most repairs skip the routes far from a site.
_LOCAL_SHARE = 0.9


@dataclass(frozen=True)
class Snapshot:
    """A rota as arrays. Routes are numbered through the cycle, one for each crew on each day."""

    patterns: int
    visits: Int[np.ndarray, "visits 2"]  # Route and node, in driving order.
    value: float

    @classmethod
    def of(cls, setting: Setting, rota: Rota, value: float) -> Self | None:
        """The snapshot of a valid rota, if a search has room for it."""
        patterns = len(rota) // len(setting.crews)
        if patterns > setting.most_patterns:
            return None
        visits, first_route = [], 0
        for routes, crews in zip(rota.days, np.tile(setting.crews, patterns), strict=True):
            driven = [route for route in routes if route]
            if len(driven) > crews or any(len(r) + 2 > setting.width(patterns) for r in driven):
                return None
            visits += [(first_route + r, v) for r, route in enumerate(driven) for v in route]
            first_route += crews
        return cls(patterns, np.array(visits, np.int64).reshape(-1, 2), value)

    def to_rota(self, setting: Setting) -> Rota:
        """The rota, without idle routes."""
        crews = np.tile(setting.crews, self.patterns)
        day_of = np.repeat(np.arange(len(crews)), crews)
        days: list[list[list[int]]] = [[] for _ in crews]
        routes, firsts = np.unique(self.visits[:, 0], return_index=True)
        for route, nodes in zip(routes, np.split(self.visits[:, 1], firsts)[1:], strict=True):
            days[day_of[route]].append(nodes.tolist())
        return Rota(days)


class Run:
    """An annealing search that starts with no visits."""

    def __init__(self, setting: Setting, patterns: int, rng: Rng) -> None:
        crews = np.tile(setting.crews, patterns)
        draft = empty_draft(setting.network, crews, setting.width(patterns))
        self.setting, self.patterns = setting, patterns
        self.iteration_seconds = setting.iteration_seconds(patterns)
        self._ledger = empty_ledger(setting.network, draft)
        self._state = setting.network, draft, self._ledger
        self._bench = anneal.Bench(np.zeros(MAX_TASKS, TASK), empty_offers(len(crews)), rng)
        is_crowded = setting.stops(patterns) > _CROWDED_DAY * np.count_nonzero(crews)
        self._local_share = _LOCAL_SHARE if is_crowded and crews.max() > 1 else 0.0

    @property
    def value(self) -> float:
        """What the best rota so far is worth."""
        setting, totals = self.setting, self._ledger.best.totals
        cost = totals["cost"].sum() - setting.network.time_price * totals["time"].sum()
        num_days = self.patterns * len(setting.crews)
        return float(self._ledger.best_gains.sum() - cost) / num_days + setting.idle_value

    def load(self, source: Snapshot) -> None:
        """Begin with repetitions of a rota whose length divides this one's."""
        routes = source.patterns * int(self.setting.crews.sum())
        # A longer cycle may have narrower routes, and those that do not fit are left out.
        sizes = np.bincount(source.visits[:, 0])[source.visits[:, 0]]
        visits = source.visits[sizes + 2 <= self.setting.width(self.patterns)]
        for lap in range(self.patterns // source.patterns):
            anneal.load(*self._state, visits + np.array([lap * routes, 0]))

    def construct(self, sites: Int[np.ndarray, " sites"], opening_share: float) -> None:
        """Give each of these sites its best visits in turn, at a share of new routes' costs."""
        anneal.construct(*self._state, self._bench, sites, opening_share)

    def advance(self, iterations: int, *, coolness: float, strictness: float) -> None:
        """Search on. Both settings run from 0 to 1.

        At no strictness overtime costs little more than driving, so late fees stay out of the way
        while routes take shape. As it rises, the least valuable visits go first if any must.
        """
        setting = self.setting
        lenient_price = _LENIENT_OVERTIME * setting.driving_price
        climate = anneal.Climate(
            temperature=setting.cost_scale * _HOT * (_COLD / _HOT) ** coolness,
            lowest_overtime_price=_CHEAPEST_OVERTIME * setting.driving_price,
            highest_overtime_price=(
                lenient_price ** (1 - strictness) * setting.prohibitive_price**strictness
            ),
            local_share=self._local_share,
        )
        anneal.anneal(*self._state, self._bench, setting.sites, climate, iterations)

    def present(self) -> Snapshot:
        """Where the search stands. It may have overtime, and so has no value."""
        return Snapshot(self.patterns, _visits_of(self._ledger.kept), -np.inf)

    def finish(self) -> Snapshot:
        """The best rota so far, counting what the present one becomes without its overtime."""
        anneal.settle(*self._state, self._bench)
        return Snapshot(self.patterns, _visits_of(self._ledger.best), self.value)


def _visits_of(routes: Routes) -> Int[np.ndarray, "visits 2"]:
    route = np.repeat(np.arange(len(routes.totals)), routes.totals["size"])
    place = 1 + np.arange(len(route)) - np.searchsorted(route, route)
    return np.column_stack([route, routes.stops["node"][route, place]])
