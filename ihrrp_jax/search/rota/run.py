"""One search on a cycle of one length, and the snapshots that searches hand to each other."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from jaxtyping import Int

from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.search.kernel import Rng
from ihrrp_jax.search.rota import anneal
from ihrrp_jax.search.rota.days import empty_offers
from ihrrp_jax.search.rota.draft import empty_draft, empty_set
from ihrrp_jax.search.rota.routes import empty_routes
from ihrrp_jax.search.rota.ruin import MAX_TASKS, TASK
from ihrrp_jax.search.rota.setting import Setting

P = np.array([.5,14,.5,8,4,10,3,.5,.1,3, .2,.4,.55,.62,.7,.03,.002,.2, 10,.15,0,0,0,0])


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
        network, width = setting.network, setting.width(patterns)
        crews = np.tile(setting.crews, patterns)
        num_routes, num_nodes = int(crews.sum()), len(network.sites)
        self.setting, self.patterns, self.num_days = setting, patterns, len(crews)
        self.iteration_seconds = setting.iteration_seconds(patterns)
        self._ledger = anneal.Ledger(
            kept=empty_routes(num_routes, width, network.depot, network.return_by),
            gains=np.zeros(num_nodes),
            best=empty_routes(num_routes, width, network.depot, network.return_by),
            best_gains=np.zeros(num_nodes),
            unsaved_routes=empty_set(num_routes),
            unsaved_sites=empty_set(num_nodes),
            standing=np.zeros(1, anneal.STANDING),
        )
        self._ledger.standing["overtime_price"] = setting.highest_overtime_price
        tasks, offers = np.zeros(MAX_TASKS, TASK), empty_offers(len(crews))
        bench = anneal.Bench(tasks, offers, empty_set(num_nodes), rng, P)
        self._state = network, empty_draft(network, crews, width), self._ledger, bench

    @property
    def value(self) -> float:
        """What the best rota so far is worth."""
        profit = self._ledger.best_gains.sum() - self._ledger.best.totals["cost"].sum()
        return float(profit) / self.num_days + self.setting.idle_value

    def load(self, source: Snapshot) -> None:
        """Begin with repetitions of a rota whose length divides this one's."""
        routes = source.patterns * int(self.setting.crews.sum())
        laps = range(self.patterns // source.patterns)
        visits = np.concatenate([source.visits + np.array([lap * routes, 0]) for lap in laps])
        anneal.load(*self._state, visits)

    def construct(self, sites: Int[np.ndarray, " sites"]) -> None:
        """Give each of these sites its best visits, in turn."""
        anneal.construct(*self._state, sites, self.setting.time_price)

    def advance(self, iterations: int, coolness: float) -> None:
        """Search on, at a point of the cooling from 0 (hot) to 1 (cold)."""
        setting = self.setting
        climate = anneal.Climate(
            temperature=setting.cost_scale * P[18] * (P[19] / P[18]) ** coolness,
            time_price=setting.time_price + P[20] * (1 - coolness),
            lowest_overtime_price=setting.lowest_overtime_price,
            highest_overtime_price=setting.highest_overtime_price,
        )
        anneal.anneal(*self._state, setting.sites, climate, iterations)

    def snapshot(self) -> Snapshot:
        """The best rota so far."""
        stops, totals = self._ledger.best
        routes = np.repeat(np.arange(len(totals)), totals["size"])
        places = 1 + np.arange(len(routes)) - np.searchsorted(routes, routes)
        visits = np.column_stack([routes, stops["node"][routes, places]])
        return Snapshot(self.patterns, visits, self.value)
