"""Training runs on the host: what each is given, and what it leaves."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.logits import Logits
from ihrrp_jax.model.problem import Problem, check_no_shifts, checked_problem
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.stacks import restricted
from ihrrp_jax.model.strategy import Strategy, softmax_strategy
from ihrrp_jax.rfm import settings
from ihrrp_jax.rfm.ascent import with_evaluator
from ihrrp_jax.rfm.precision import enable_x64
from ihrrp_jax.rfm.settings import Method

_MAX_HISTORY = 10**8
_AMOUNTS = ("learning_rate", "beta1", "beta2", "start_scale")


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    """What may differ between the runs of a batch. With `Method`, it alone decides the result."""

    problem: Problem
    seed: int
    restart: int
    memory: int = 1
    learning_rate: float = settings.LEARNING_RATE
    beta1: float = settings.BETA1
    beta2: float = settings.BETA2
    start_scale: float = settings.START_SCALE

    def __post_init__(self) -> None:
        check_no_shifts(self.problem)
        vars(self).update(
            settings.checked_amounts(**{key: getattr(self, key) for key in _AMOUNTS}),
            problem=checked_problem(self.problem),
            seed=checks.seed(self.seed),
            memory=settings.checked_memory(self.memory, 1),
        )

    def region(self, regions: list[tuple[int, ...]]) -> tuple[int, ...]:
        """Where it trains. Odd restarts take turns at the lesser regions."""
        turn, is_odd = divmod(self.restart, 2)
        return regions[1 + turn % (len(regions) - 1)] if is_odd and regions[1:] else regions[0]


class Task(NamedTuple):
    """One region of a problem, with memory, as the arrays that a run steps on."""

    arrays: ProblemArrays
    nodes: tuple[int, ...]  # Of each state, by the whole problem's numbers.
    other_slopes: float  # What the nodes outside the region add to every value.

    @classmethod
    def of(cls, problem: Problem, region: tuple[int, ...], memory: int, method: Method) -> "Task":
        """The task of training within `region`."""
        settings.checked_memory(memory, len(region))
        arrays = with_evaluator(restricted(problem, region), method.evaluator, memory)
        nodes = tuple(node for node in region for _ in range(memory))
        return cls(arrays, nodes, float(np.delete(problem.payoffs.slopes, region).sum()))

    def first_logits(self, run: Run, dtype: Any) -> Logits:
        """A start with log-uniform weights. NumPy draws it, which compiles nothing."""
        rng, size = np.random.default_rng([run.seed, run.restart]), len(self.nodes)
        move, linger = rng.uniform(-run.start_scale, run.start_scale, (2, size, size)).astype(dtype)
        return Logits(move, linger if self.arrays.can_wait.any() else None)

    def strategy(self, logits: Logits) -> Strategy:
        """The strategy that parameters stand for, on the whole problem and in double precision."""
        with enable_x64(True):
            doubles = jax.tree.map(lambda leaf: np.asarray(leaf, np.float64), logits)
            found = jax.device_get(_softmax(self.arrays.has_move, self.arrays.can_wait, doubles))
        return Strategy(self.nodes, found.probabilities, linger=found.linger)


_softmax = jax.jit(softmax_strategy)


@dataclass(frozen=True, kw_only=True)
class EndedRun:
    """A run that has ended, perhaps early. Values are those of the evaluator that trained it."""

    strategy: Strategy  # The best one seen.
    estimate: float  # Its value; -inf if no step gave a finite one.
    history: Float[np.ndarray, " steps"]  # NaN for steps that were not run.
    cycle_value: float | None  # Of the best cycle in its walks, if the method samples.
    is_diverged: bool
    is_complete: bool


def check_num_runs(count: int, place: str, method: Method) -> int:
    """Refuse more runs than there is room to keep histories for."""
    most = min(settings.MAX_RUNS, _MAX_HISTORY // method.steps)
    return checks.whole(count, place, low=1, high=most)


def restarts_of(count: int, method: Method, **shared: Any) -> list[Run]:
    """Runs that differ only in their random start."""
    count = check_num_runs(count, argument("restarts"), method)
    return [Run(restart=restart, **shared) for restart in range(count)]
