"""Cold searches from a finished rota, which charge for duty beyond a crew's share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.search.rng import Rng
from ihrrp_jax.search.rotas.annealer import Annealer
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.rotas.snapshot import Snapshot

_COOLED = 0.75  # A hotter search would not get back to routes as short as those it began with.
_ROUND_SECONDS = 0.05


class Task(NamedTuple):
    """One search. Its charge is no real cost."""

    start: Snapshot
    share: float  # Of each crew's longest duty, beyond which it is charged.
    charge: float  # For each time unit beyond that.
    least_share: float  # Of that share: a shorter route saves less charge than it is charged.
    rng: Rng


class Levelling:
    """A `ParallelSearch` whose workers share out some tasks."""

    def __init__(self, data: ProblemData, tasks: Sequence[Task], most_workers: int) -> None:
        self.size, self._annealers = min(len(tasks), most_workers), []
        for start, share, charge, least_share, rng in tasks:
            crews = data.network.crews.copy()
            crews["regular"] = np.ceil(share * crews["longest"])
            crews["overtime_cost"] += charge
            crews["route_cost"] += charge * least_share * crews["regular"]
            charged = replace(data, network=data.network._replace(crews=crews))
            self._annealers.append(annealer := Annealer(charged, start.patterns, rng))
            annealer.load(start)
        self.round_iterations = math.ceil(_ROUND_SECONDS / annealer.iteration_seconds)

    def advance(self, index: int, iterations: int, fraction: float) -> None:
        """Run one worker."""
        cooling = _COOLED + (1 - _COOLED) * fraction
        for annealer in self._annealers[index :: self.size]:
            annealer.advance(iterations, cooling=cooling, strictness=fraction)

    def synchronize(self, fraction: float) -> float:
        """The workers share nothing, and their values hold the charges."""
        return -math.inf

    def scored_value(self) -> float:
        """None that could be compared with a bound."""
        return -math.inf

    def rotas(self) -> list[Rota]:
        """Each worker's best."""
        return [each.finish().to_rota(each.data) for each in self._annealers]
