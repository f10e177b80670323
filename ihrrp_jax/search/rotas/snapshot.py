"""A rota in the form that searches hand to each other."""

from dataclasses import dataclass
from itertools import groupby
from typing import Self

import numpy as np
from jaxtyping import Int

from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.model.score import Score
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.rotas.routes import NOWHERE, Routes


@dataclass(frozen=True)
class Snapshot:
    """A rota as arrays. Routes are numbered through the cycle, one for each crew on each day."""

    patterns: int  # The cycle's length, in repetitions of the crews' pattern: usually weeks.
    visits: Int[np.ndarray, "visits 2"]  # Route and node, in driving order.
    timing: Int[np.ndarray, "routes 2"]  # When each leaves, and the stops before its break.
    value: float
    cost: float  # Per day.
    waiting: float  # In a cycle.

    @classmethod
    def of_routes(cls, patterns: int, routes: Routes, value: float, cost: float) -> Self:
        """The snapshot of a search's routes."""
        totals = routes.totals[:-1]
        route = np.repeat(np.arange(len(totals)), totals["size"])
        place = 1 + np.arange(len(route)) - np.searchsorted(route, route)
        visits = np.column_stack([route, routes.stops["node"][route, place]])
        timing = np.column_stack([totals["leave"], totals["break_after"]])
        return cls(patterns, visits, timing, value, cost, float(totals["waiting"].sum()))

    @classmethod
    def of(cls, data: ProblemData, rota: Rota, scored: Score) -> Self | None:
        """The snapshot of a valid rota, if a search has room for it."""
        patterns = len(rota) // len(data.crews)
        if patterns > data.most_patterns:
            return None
        crews, days = data.slots(patterns)
        numbers = {
            slot: r for r, slot in enumerate(zip(days.tolist(), crews.tolist(), strict=True))
        }
        visits, timing = [], np.full((len(crews), 2), NOWHERE)
        for day, routes in enumerate(rota.days):
            for r, given in enumerate(filter(None, routes)):
                route = given if isinstance(given, Route) else Route(r, given)
                number = numbers.get((day, route.crew))
                if number is None or len(route) + 2 > data.width(patterns):
                    return None
                visits += [(number, v) for v in route]
                timing[number] = [
                    NOWHERE if x is None else x for x in (route.leave, route.break_after)
                ]
        listed = np.array(sorted(visits, key=lambda visit: visit[0]), np.int64).reshape(-1, 2)
        return cls(patterns, listed, timing, scored.value, scored.cost, np.inf)

    def days(self, data: ProblemData) -> list[list[Route]]:
        """Each day's routes, by crew."""
        crews, day_of = data.slots(self.patterns)
        days: list[list[Route]] = [[] for _ in range(self.patterns * len(data.crews))]
        for r, nodes in stops_by_route(self.visits).items():
            leave, break_after = (None if x == NOWHERE else x for x in self.timing[r].tolist())
            days[day_of[r]].append(
                Route(int(crews[r]), nodes, leave=leave, break_after=break_after)
            )
        return [sorted(routes, key=lambda route: route.crew) for routes in days]

    def to_rota(self, data: ProblemData) -> Rota:
        """The rota, without idle routes."""
        days = self.days(data)
        return Rota(
            days if data.rules.has_fleet else [[r.stops for r in routes] for routes in days]
        )


def stops_by_route(visits: Int[np.ndarray, "visits 2"]) -> dict[int, list[int]]:
    """The nodes of each route that has any."""
    return {r: [v for _, v in own] for r, own in groupby(visits.tolist(), lambda visit: visit[0])}
