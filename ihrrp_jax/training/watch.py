"""Ties training to a budget."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.training.batches import Hooks

_COMPILE_NOTICE = "Compiling the training program. This does not count towards a time limit."


class Watch:
    """Ties training to a budget: its clock, its Ctrl-C and its progress."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._best = -math.inf
        self._lock = threading.Lock()
        self._is_announced = False

    def hooks(self, **more: Any) -> Hooks:
        """The hooks for `train`."""
        return Hooks(
            should_stop=self.should_stop, compiling=self.compiling, report=self.report, **more
        )

    def note(self, value: float) -> None:
        """Record an exact value, from any thread."""
        with self._lock:
            self._best = max(self._best, value)

    def should_stop(self) -> bool:
        """Whether the budget is spent, or its bound is met."""
        if self.budget.iterations is not None:  # Which thread meets the bound first is chance.
            return not self.budget.remaining
        return self.budget.stop_reason(self._best) is not None

    def report(self, fraction: float) -> None:
        """Pass on the share of the steps or of the time that is spent, whichever is more."""
        timed = min(self.budget.elapsed / max(self.budget.time_limit, 1e-9), 1.0)
        self.budget.report(max(fraction, timed), self._best if self._best > -math.inf else None)

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Stop the clock, and say why if there is a time limit."""
        if not self._is_announced and math.isfinite(self.budget.time_limit):
            self._is_announced = True
            self.budget.report(0.0, None, _COMPILE_NOTICE)
        with self.budget.paused():
            yield
