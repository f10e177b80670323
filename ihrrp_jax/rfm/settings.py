"""The settings of training, with their defaults and their checks."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
import optax

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.tracing import is_traced
from ihrrp_jax.rfm.spectrum import MAX_CIRCLE_POINTS

# An Optax optimiser, or a function that makes one from the learning rate. None is Adam.
Optimizer: TypeAlias = (
    optax.GradientTransformation | Callable[[Any], optax.GradientTransformation] | None
)
Evaluator = Literal["auto", "scan", "estimate"]

Schedule: TypeAlias = Callable[[Any], Any]  # From the number of a step to its learning rate.


class _Default(float):
    """A number that the caller left out, as against the same one given."""


LEARNING_RATE = _Default(0.3)
BETA1 = 0.8
BETA2 = 0.7  # Gradients shrink fast as the softmax saturates, so Adam must forget fast.
START_SCALE = 0.5
MAX_STEPS = 10**6
MAX_RUNS = 10**6
MAX_TRAINED_STATES = 1_500  # A step then takes minutes.
_HIGHEST = {"learning_rate": 1e308, "beta1": 1, "beta2": 1, "start_scale": 1_000}


class Sampling(NamedTuple):
    """The paper's s and ℓ: after each step, a walk of so many moves is searched for a cycle."""

    walk_length: int = 100_000
    longest: int = 300


@dataclass(frozen=True, kw_only=True)
class Method:
    """What all runs of a batch share."""

    steps: int
    optimizer: Optimizer = None
    schedule: Schedule | None = None
    evaluator: Evaluator = "auto"
    points: int | None = None
    dtype: Any = "float64"
    chunk_size: int | None = None
    sampling: Sampling | None = None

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


def rate_and_schedule(
    optimizer: Optimizer, learning_rate: Any, beta1: Any, beta2: Any
) -> tuple[Any, Schedule | None]:
    """The rate, or a stand-in and a schedule. No setting is ignored in silence."""
    if isinstance(optimizer, optax.GradientTransformation) and learning_rate is not LEARNING_RATE:
        raise InputError(
            "learning_rate is given, but optimizer is finished and has its own. Leave it out, or "
            "give a function from the rate to the optimiser, such as optimizer=optax.adam."
        )
    for key, given, usual in (("beta1", beta1, BETA1), ("beta2", beta2, BETA2)):
        if optimizer is not None and (
            is_traced(given) or not np.array_equal(np.ravel(given), [usual])
        ):
            message = f"{key} has no effect beside optimizer. Set it within your optimiser."
            warnings.warn(message, stacklevel=3)
    return (LEARNING_RATE, learning_rate) if callable(learning_rate) else (learning_rate, None)


def checked_amounts(**given: Any) -> dict[str, Any]:
    """The learning rate, the betas and the start's scale, which JAX may be tracing."""
    return {
        key: checks.amount(value, argument(key), low=0, high=_HIGHEST[key])
        for key, value in given.items()
    }


def checked_memory(memory: Any, num_nodes: int) -> int:
    """A number of states for each node that training can hold."""
    memory = checks.whole(memory, argument("memory"), low=1, high=MAX_TRAINED_STATES)
    if num_nodes * memory > MAX_TRAINED_STATES:
        raise InputError(
            f"{num_nodes:,} nodes with memory {memory:,} pass the limit of "
            f"{MAX_TRAINED_STATES:,} states for training. Use less memory, or solve with the "
            "default method."
        )
    return memory
