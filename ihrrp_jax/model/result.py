"""What a solver returns, and what it reports on the way."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from ihrrp_jax.model.record import PaperRecord
from ihrrp_jax.model.schedule import Schedule

_OPTIMALITY_TOLERANCE = 1e-9
_SHOWN_CHARACTERS = 300


def meets_bound(value: float, bound: float) -> bool:
    """Whether a value reaches its upper bound, to nine digits, whatever its scale."""
    return math.isfinite(value) and bound - value <= _OPTIMALITY_TOLERANCE * abs(value)


class StopReason(StrEnum):
    """Why a solver stopped."""

    OPTIMAL = "optimal"
    IDLE = "idle"
    TIME_LIMIT = "time_limit"
    ITERATIONS = "iterations"
    INTERRUPTED = "interrupted"

    @property
    def message(self) -> str:
        """The reason as a sentence, with what to try next."""
        return {
            "optimal": "The schedule is optimal.",
            "idle": "Idling is best: every cycle loses against it, and longer waits lose less.",
            "time_limit": "The time limit was reached. More time may find a better schedule.",
            "iterations": "All iterations were run. More of them may find a better schedule.",
            "interrupted": "Interrupted. This is the best schedule so far.",
        }[self.value]


@dataclass(frozen=True, kw_only=True)
class Result:
    """The best schedule found.

    Attributes:
        schedule: A `Cycle`, or a `Rota` if the problem has shifts.
        value: Its exact mean payoff per time unit, or per day with shifts.
        bound: No schedule is worth more than this.
        stop_reason: Why the solver stopped.
        method: What found the schedule: "search", "exact" or "paper".
        seed: The seed of the run.
        seconds: How long it took.
        record: With the method "paper", what each step of its protocol found.
    """

    schedule: Schedule
    value: float
    bound: float
    stop_reason: StopReason
    method: str
    seed: int
    seconds: float
    record: PaperRecord | None = field(default=None, repr=False, compare=False)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        """In a notebook, thousands of stops would bury the value."""
        text = repr(self.schedule)
        short = f"{text[:_SHOWN_CHARACTERS]} ...)" if len(text) > _SHOWN_CHARACTERS else text
        printer.text(repr(self).replace(text, short))

    @property
    def is_optimal(self) -> bool:
        """Whether the bound proves that no schedule is better."""
        return meets_bound(self.value, self.bound)

    @property
    def gap(self) -> float:
        """What could at most be gained, as a share of the larger of |value| and |bound|."""
        if self.is_optimal:
            return 0.0
        return (self.bound - self.value) / max(abs(self.bound), abs(self.value))


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A report from a long computation.

    Attributes:
        fraction: The share of the work that is done, from 0 to 1.
        value: The best value so far, if there is one.
        bound: The upper bound so far, if there is one.
        notice: Something to tell the user once.
        stage: The part of the work, if it has several. `fraction` is then of that part.
    """

    fraction: float
    value: float | None = None
    bound: float | None = None
    notice: str | None = None
    stage: str | None = None
