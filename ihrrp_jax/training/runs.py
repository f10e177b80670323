"""The settings of training runs, checked, and what a finished run leaves."""

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import optax
from jaxtyping import Float

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.strategy import Strategy, check_no_shifts
from ihrrp_jax.rfm.ascent import Optimizer
from ihrrp_jax.rfm.task import MAX_TRAINED_STATES, Evaluator
from ihrrp_jax.rfm.values import MAX_CIRCLE_POINTS

LEARNING_RATE = 0.3
BETA1 = 0.8
BETA2 = 0.7  # Gradients shrink fast as the softmax saturates, so Adam must forget fast.
START_SCALE = 0.5
MAX_STEPS = 10**6
MAX_RUNS = 10**6
_MAX_HISTORY = 10**8
_MAX_START_SCALE = 1_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    """What may differ between the runs of a batch. With `Method`, it alone decides the result."""

    problem: Problem
    seed: int
    restart: int
    memory: int = 1
    learning_rate: float = LEARNING_RATE
    beta1: float = BETA1
    beta2: float = BETA2
    start_scale: float = START_SCALE

    def __post_init__(self) -> None:
        check_no_shifts(self.problem)
        clean = {
            "seed": checks.seed(self.seed),
            "memory": checks.whole(self.memory, argument("memory"), low=1, high=MAX_TRAINED_STATES),
            "learning_rate": checks.number(
                self.learning_rate, argument("learning_rate"), low=0, high=1e308
            ),
            "beta1": checks.number(self.beta1, argument("beta1"), low=0, high=1),
            "beta2": checks.number(self.beta2, argument("beta2"), low=0, high=1),
            "start_scale": checks.number(
                self.start_scale, argument("start_scale"), low=0, high=_MAX_START_SCALE
            ),
        }
        for key, value in clean.items():
            object.__setattr__(self, key, value)


@dataclass(frozen=True, kw_only=True)
class Method:
    """What all runs of a batch share."""

    steps: int
    optimizer: Optimizer = None
    evaluator: Evaluator = "auto"
    points: int | None = None
    dtype: Any = "float64"
    chunk_size: int | None = None

    def __post_init__(self) -> None:
        clean: dict[str, Any] = {
            "steps": checks.whole(self.steps, argument("steps"), low=1, high=MAX_STEPS)
        }
        for key, high in (("points", MAX_CIRCLE_POINTS), ("chunk_size", MAX_RUNS)):
            if getattr(self, key) is not None:
                clean[key] = checks.whole(getattr(self, key), argument(key), low=1, high=high)
        if self.evaluator not in get_args(Evaluator):
            raise InputError(f"evaluator is {quote(self.evaluator)}. Give auto, scan or estimate.")
        clean["dtype"] = getattr(self.dtype, "__name__", str(self.dtype))
        if clean["dtype"] not in ("float32", "float64"):
            raise InputError(f"dtype is {quote(self.dtype)}. Give float32 or float64.")
        is_built = isinstance(self.optimizer, optax.GradientTransformation)
        if not (self.optimizer is None or is_built or callable(self.optimizer)):
            raise InputError(
                f"optimizer is {quote(self.optimizer)}. Give an Optax optimiser, or a function "
                "from the learning rate to one, such as optax.sgd."
            )
        for key, value in clean.items():
            object.__setattr__(self, key, value)


@dataclass(frozen=True, kw_only=True)
class Trained:
    """A run that has ended, perhaps early. Values are those of the evaluator that trained it."""

    strategy: Strategy  # The best one seen.
    estimate: float  # Its value; -inf if no step gave a finite one.
    history: Float[np.ndarray, " steps"]  # NaN for steps that were not run.
    is_diverged: bool
    is_complete: bool


def check_num_runs(count: int, place: str, method: Method) -> int:
    """Refuse more runs than there is room to keep histories for."""
    return checks.whole(count, place, low=1, high=min(MAX_RUNS, _MAX_HISTORY // method.steps))


def restarts_of(count: int, method: Method, **settings: Any) -> list[Run]:
    """Runs that differ only in their random start."""
    count = check_num_runs(count, argument("restarts"), method)
    return [Run(restart=restart, **settings) for restart in range(count)]
