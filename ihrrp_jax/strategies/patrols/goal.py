"""What a patrol is judged by: its exact protection, as long as it keeps enough of the value."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ihrrp_jax.evaluation.catches import WeakSpot, catch_work, weakest
from ihrrp_jax.evaluation.scoring import evaluate_strategy, scan_work
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.strategies.patrols.ascent import SHORTFALL_PRICE
from ihrrp_jax.strategies.patrols.drafts import PatrolDraft
from ihrrp_jax.strategies.patrols.ground import Ground

_CAREFUL = 0.05


class Entry(NamedTuple):
    """A strategy with one bottom component, and how it does."""

    strategy: Strategy
    weak_spot: WeakSpot
    shortfall: float  # Of its value, in `Goal.value_unit`. Nothing is missing if it is 0 or less.
    bias: float = 0.0  # By how much of that unit the ascent overrated the value.

    @property
    def draft(self) -> PatrolDraft:
        """To go on from."""
        return PatrolDraft.of(self.strategy)

    @property
    def merit(self) -> float:
        """How promising it is to go on from, even if it just misses the value."""
        missed = math.asinh(max(self.shortfall, 0))
        return math.log(max(self.weak_spot.protection, 1e-300)) - SHORTFALL_PRICE * missed

    def rank(self) -> tuple[bool, float]:
        """The higher, the better it is as an answer."""
        return self.shortfall <= 0, self.weak_spot.protection


@dataclass(frozen=True)
class Goal:
    """The ground, and the value to keep.

    Attributes:
        quantum: Every move and wait is a multiple of this.
        value_unit: About the value that may be given up.
    """

    ground: Ground
    quantum: int
    least_value: float | None = None
    value_unit: float = 1.0

    @property
    def boldness(self) -> float:
        """How much to shake a draft up. A valuable one that loses its timing seldom recovers."""
        return 1.0 if self.least_value is None else _CAREFUL

    def scoring_seconds(self, num_states: int, num_moves: int) -> float:
        """About how long the exact figures take. Raises `InputError` if it is too long."""
        problem = self.ground.problem
        nodes = np.resize(np.arange(problem.num_nodes), max(num_states, problem.num_nodes)).tolist()
        work = catch_work(self.ground.intruder, num_states, num_moves)
        return 1e-9 * (work + scan_work(problem, nodes, num_moves, 0))

    def judged(self, strategy: Strategy) -> Entry:
        """By its exact figures."""
        problem, shortfall = self.ground.problem, 0.0
        if self.least_value is not None:
            value = evaluate_strategy(problem, strategy).value
            shortfall = (self.least_value - value) / self.value_unit
        return Entry(strategy, weakest(problem, strategy, self.ground.intruder), shortfall)
