"""The record of every step of the paper's protocol."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ihrrp_jax.model.schedule import Cycle

if TYPE_CHECKING:  # It loads JAX.
    from ihrrp_jax.model.strategy import Strategy


@dataclass(frozen=True, kw_only=True, eq=False)
class PaperRecord:
    """What `solve(method="paper")` saw. Tables are by restart and step.

    They hold NaN, and tuples None, where nothing ran or no walk closed a cycle.

    Attributes:
        strategy_estimates: Each step's strategy value, by the evaluator that trained it.
        cycle_values: The value of the best cycle in each step's walk.
        cycles: Those cycles.
        strategies: Each restart's best strategy.
        step_seconds: The time of each training step, without compilation.
        sample_seconds: The time of each walk with its search for the best cycle.
    """

    strategy_estimates: np.ndarray
    cycle_values: np.ndarray
    cycles: tuple[tuple[Cycle | None, ...], ...]
    strategies: tuple["Strategy | None", ...]
    step_seconds: np.ndarray
    sample_seconds: np.ndarray
