"""What to anneal next: a fresh cycle, or one of the best so far, and for how long and how hot."""

import math
from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool

from ihrrp_jax.search.cycle.anneal import Route
from ihrrp_jax.search.cycle.construct import MOST_STOPS, Outline, build, with_nodes
from ihrrp_jax.search.cycle.network import Network

_POOL_SIZE = 8
_SAME_PERIOD = 0.03  # Cycles whose periods differ by less than this share compete for one place.
_FEWEST_MOVES_PER_STOP = 500
_MOST_MOVES_PER_STOP = (3_000, 150_000)  # Drawn anew each time: both short and long runs pay.
_SHARE_OF_SPENT = 0.3  # Episodes grow with the run, so that it is good whenever it is stopped.
_FRESH_HEAT = (0.01, 0.05)
_REHEAT = (0.003, 0.04)
_HOLDING_CHANCE = 0.75
_FINAL_HEAT = 0.001
_QUENCH_FROM = 0.97
_LAST_FRESH_START = 0.8  # Of the budget.


@dataclass(frozen=True)
class Find:
    """A cycle, with its value less the sum of all slopes."""

    route: Route
    value: float
    period: int
    temperature: float  # Where an episode that starts from it should begin.


@dataclass
class Episode:
    """One cooling of one chain."""

    route: Route
    temperature: float
    is_held: Bool[np.ndarray, " nodes"]
    iterations: int
    first_heat: float
    began: float  # The share of the budget that was spent.
    done: int = 0

    def progress(self, fraction: float) -> float:
        """From 0 to 1. It keeps pace with the budget, so that the last episode cools in time."""
        return max(self.done / self.iterations, (fraction - self.began) / max(1 - self.began, 1e-9))

    def heat(self, fraction: float) -> float:
        """The heat now."""
        progress = self.progress(fraction)
        if progress > _QUENCH_FROM:
            return 0.0
        return self.first_heat * (_FINAL_HEAT / self.first_heat) ** progress


def with_find(pool: list[Find], find: Find) -> list[Find]:
    """The best cycles, best first, and one for each period."""
    kept: list[Find] = []
    for new in sorted([find, *pool], key=lambda each: (-float(f"{each.value:.13g}"), each.period)):
        if all(abs(math.log(new.period / old.period)) > _SAME_PERIOD for old in kept):
            kept.append(new)
    return kept[:_POOL_SIZE]


class Planner:
    """Chooses one member's episodes."""

    def __init__(
        self,
        network: Network,
        outlines: list[Outline],
        is_compulsory: Bool[np.ndarray, " nodes"],
        rng: np.random.Generator,
    ) -> None:
        self.network, self.outlines, self.rng = network, outlines, rng
        self.is_compulsory, self.spent = is_compulsory, 0

    def next_episode(self, pool: list[Find], fraction: float) -> Episode:
        """Mostly fresh cycles at first, mostly the pool's at the end."""
        fresh_chance = 0.75 * (1 - fraction / _LAST_FRESH_START)
        # Leaving a compulsory node out beats a mediocre cycle with it, and so hides the good ones.
        is_held = self.is_compulsory & (self.rng.random() < _HOLDING_CHANCE)
        if self.outlines and self.rng.random() < fresh_chance:
            outline = self._outline(pool)
            route, heat = (
                build(outline, self.network, is_held, self.rng),
                self._between(_FRESH_HEAT),
            )
            temperature = outline.temperature
        else:
            find = pool[int(len(pool) * self.rng.random() ** (2 + 6 * fraction))]
            route, heat = self._repeated(find.route, fraction), self._between(_REHEAT)
            route = with_nodes(route, self.network, is_held)
            temperature = find.temperature
        most = len(route) * self._between(_MOST_MOVES_PER_STOP)
        iterations = max(
            min(self.spent * _SHARE_OF_SPENT, most), len(route) * _FEWEST_MOVES_PER_STOP
        )
        return Episode(route, temperature, is_held, int(iterations), heat, fraction)

    def _between(self, limits: tuple[float, float]) -> float:
        return math.exp(self.rng.uniform(*np.log(limits)))

    def _affordable_stops(self) -> float:
        return self.spent * _SHARE_OF_SPENT / _MOST_MOVES_PER_STOP[0]

    def _outline(self, pool: list[Find]) -> Outline:
        """A promising outline among those that can be annealed properly by now."""
        sizes = np.array([outline.visits.sum() for outline in self.outlines])
        limit = max(self._affordable_stops(), 1.5 * sizes[0], 1.5 * len(pool[0].route))
        fitting = [self.outlines[i] for i in np.flatnonzero(sizes <= limit)]
        if self.rng.random() < 0.5:
            fitting.sort(key=lambda outline: -float(f"{outline.promise:.9g}"))
        else:
            fitting.sort(key=lambda outline: abs(math.log(outline.period / pool[0].period)))
        return fitting[int(len(fitting) * self.rng.random() ** 2)]

    def _repeated(self, route: Route, fraction: float) -> Route:
        """Now and then several laps of a cycle, which can then come to differ."""
        laps = int(self.rng.choice([1, 1, 1, 1, 1, 2, 2, 3]))
        has_room = laps * len(route) <= min(self._affordable_stops(), MOST_STOPS)
        return np.tile(route, (laps if has_room and fraction < _LAST_FRESH_START else 1, 1))
