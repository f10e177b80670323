"""An episode is one cooling of one annealer. The best cycles that they find make up the pool."""

import math
from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool

from ihrrp_jax.search.cycles.anneal import AnnealingParameters
from ihrrp_jax.search.cycles.annealer import Solution

_POOL_SIZE = 8
_SAME_PERIOD = 0.03  # Cycles whose periods differ by less than this share compete for one place.
_QUENCH_FROM = 0.97
_PINNED_UNTIL = 0.3  # A rough cycle would drift from its period before that had a fair trial.
_RAMPS_UNTIL = 0.85  # Of an episode.


@dataclass(frozen=True)
class Elite:
    """A cycle, its value less the sum of all slopes, and the temperature scale that led to it."""

    solution: Solution
    value: float
    period: int
    scale: float
    had_ramps: bool = False  # Whether it or an ancestor comes from an episode with them.


@dataclass(kw_only=True)
class Episode:
    """One cooling of one annealer."""

    solution: Solution
    is_held: Bool[np.ndarray, " nodes"]
    scale: float
    temperatures: tuple[float, float]  # The first and last temperatures, in units of `scale`.
    period: int  # To hold at first, or 0.
    held_until: float = _PINNED_UNTIL  # Of the episode.
    ramp_width: float = 0.0  # At first.
    had_ramps: bool = False
    laps_per_respacing: float
    iterations: int
    began: float  # The share of the budget that was spent.
    done: int = 0

    def stage(self, iterations: int, fraction: float) -> tuple[AnnealingParameters, float]:
        """The next stage and its ramps' width. The last episode cools in time with the budget."""
        by_budget = (fraction - self.began) / max(1 - self.began, 1e-9)
        progress = max(self.done / self.iterations, by_budget)
        first, last = self.temperatures
        temperature = first * (last / first) ** progress if progress < _QUENCH_FROM else 0.0
        is_pinned = progress < (_RAMPS_UNTIL if self.ramp_width else self.held_until)
        parameters = AnnealingParameters(
            iterations, temperature * self.scale, self.period * is_pinned, self.laps_per_respacing
        )
        return parameters, self.ramp_width * max(1 - progress / _RAMPS_UNTIL, 0) ** 2


def with_elite(pool: list[Elite], elite: Elite) -> list[Elite]:
    """The best cycles, best first, and one for each period."""
    kept: list[Elite] = []
    for new in sorted([elite, *pool], key=lambda each: (-rounded(each.value), each.period)):
        if all(abs(math.log(new.period / old.period)) > _SAME_PERIOD for old in kept):
            kept.append(new)
    return kept[:_POOL_SIZE]


def rounded(value: float) -> float:
    """Without the noise of running sums, so that of two equal cycles the shorter wins."""
    return float(f"{value:.13g}")
