"""What a sweep returns."""

from dataclasses import dataclass, field

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.strategy import Strategy


@dataclass(frozen=True, kw_only=True)
class SweepRun:
    """One finished run: its settings, and what it found.

    Attributes:
        value: The exact value of its best strategy.
        estimate: What the evaluator that trained it took that strategy to be worth.
        is_diverged: Whether it met a NaN or an infinity. `value` is then the best before that.
        cycle_value: The value of the best cycle in its walks, if they were searched. NaN if none
            of them has one.
        history: The training evaluator's value at each step; None if the run was read from `out`.
        strategy: The best strategy, if `keep_strategies` was set and this process trained it.
    """

    problem: str
    learning_rate: float
    memory: int
    beta1: float
    beta2: float
    start_scale: float
    restart: int
    value: float
    estimate: float
    is_diverged: bool
    cycle_value: float | None = None
    history: Float[np.ndarray, " steps"] | None = field(default=None, repr=False, compare=False)
    strategy: Strategy | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The outcome of a sweep.

    Attributes:
        runs: The finished runs, in the order of `values`.
        values: Their exact values, with an axis for each entry of `axes`; NaN where unfinished.
        cycle_values: Likewise the values of their best cycles, with `cycles=True`.
        axes: The problems, then each setting that was given as a list, then the restarts.
        num_resumed: How many runs were read from `out`.
        stop_reason: Whether all runs were made, or Ctrl-C was pressed.
    """

    runs: tuple[SweepRun, ...] = field(repr=False)
    values: Float[np.ndarray, "problems *settings restarts"]
    cycle_values: Float[np.ndarray, "problems *settings restarts"] | None = None
    axes: dict[str, tuple]
    num_resumed: int
    stop_reason: StopReason
