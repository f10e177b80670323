"""One run of gradient ascent on a strategy (the paper's Algorithm 1), as pure functions."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Bool

from ihrrp_jax.model.limits import MAX_TIME
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.chain import Chain, Moves, Scalar
from ihrrp_jax.rfm.markov import bottom_components, distribution
from ihrrp_jax.rfm.task import Task
from ihrrp_jax.rfm.values import gain_rate

# An Optax optimiser, or a function that makes one from the learning rate. None is Adam.
Optimizer: TypeAlias = (
    optax.GradientTransformation | Callable[[Any], optax.GradientTransformation] | None
)
_FLOOR = 1e-12  # Every move keeps this chance, so the chain stays in one piece.
_LOG_LONGEST_WAIT = math.log(MAX_TIME)
_ADAM_EPSILON = 1e-10  # Values per time unit are small when the unit is fine.


class Logits(NamedTuple):
    """The free parameters of a strategy."""

    move: Moves
    linger: Moves | None  # The logit of the chance, which is the log of the mean wait.


class Rates(NamedTuple):
    """The optimiser's settings. They are traced, so new values compile nothing."""

    learning_rate: Scalar
    beta1: Scalar
    beta2: Scalar


class Ascent(NamedTuple):
    """The state of a run."""

    logits: Logits
    optimizer_state: Any
    best_logits: Logits
    best_value: Scalar
    is_diverged: Bool[Array, ""]


def draw_logits(task: Task, *, seed: int, restart: int, scale: float) -> Logits:
    """A start with log-uniform weights from `exp(-scale)` to `exp(scale)`."""
    rng = np.random.default_rng([seed, restart])
    move, linger = rng.uniform(-scale, scale, (2, *task.time.shape)).astype(task.time.dtype)
    return Logits(move, None if task.can_wait is None else linger)


def chain_from(task: Task, logits: Logits, xp: Any = jnp) -> Chain:
    """The chain that parameters stand for, computed with JAX or with NumPy."""
    masked = xp.where(task.has_move, logits.move, -xp.inf)
    weights = xp.exp(masked - masked.max(axis=1, keepdims=True))
    weights = xp.where(task.has_move, weights + _FLOOR, 0)
    probability = weights / weights.sum(axis=1, keepdims=True)
    if logits.linger is None:
        return Chain(probability, task.time, None, task.move_cost)
    linger = xp.where(task.can_wait, xp.exp(xp.minimum(logits.linger, _LOG_LONGEST_WAIT)), 0)
    return Chain(probability, task.time, linger, task.move_cost + task.wait_cost * linger)


def strategy_from(task: Task, logits: Logits, nodes: tuple[int, ...]) -> Strategy:
    """The strategy that parameters stand for, in double precision."""
    chain = chain_from(task, jax.tree.map(lambda leaf: np.asarray(leaf, np.float64), logits), np)
    linger = None if chain.linger is None else chain.linger / (1 + chain.linger)
    return Strategy(nodes, chain.probability, linger=linger)


def objective(task: Task, logits: Logits) -> Scalar:
    """The value of the parameters, by the task's evaluator."""
    chain = chain_from(task, logits)
    components = bottom_components(chain.probability)
    share = distribution(chain.probability, components, components.is_first().argmax())
    return gain_rate(chain, task.gains, share) + task.total_slope


def begin(optimizer: Optimizer, rates: Rates, logits: Logits) -> Ascent:
    """The state before the first step."""
    worst = jnp.full((), -jnp.inf, logits.move.dtype)
    return Ascent(logits, _built(optimizer, rates).init(logits), logits, worst, jnp.array(False))


def ascend(optimizer: Optimizer, task: Task, rates: Rates, now: Ascent) -> tuple[Ascent, Scalar]:
    """One step, and the value before it. A run that meets a NaN or infinity stays where it is."""

    def loss(logits: Logits) -> Scalar:
        return -objective(task, logits)

    lost, gradient = jax.value_and_grad(loss)(now.logits)
    with jax.numpy_dtype_promotion("standard"):  # Optax raises traced rates to whole powers.
        updates, state = _built(optimizer, rates).update(
            gradient, now.optimizer_state, now.logits, value=lost, grad=gradient, value_fn=loss
        )
    logits = optax.apply_updates(now.logits, updates)
    is_finite = [jnp.isfinite(leaf).all() for leaf in jax.tree.leaves((lost, logits))]
    is_diverged = now.is_diverged | ~jnp.stack(is_finite).all()
    is_best = jnp.isfinite(lost) & (-lost > now.best_value)
    best = optax.tree.where(is_best, (now.logits, -lost), (now.best_logits, now.best_value))
    logits = optax.tree.where(is_diverged, now.logits, logits)
    state = jax.tree.map(lambda new, old: new.astype(old.dtype), state, now.optimizer_state)
    value = jnp.where(now.is_diverged, jnp.nan, -lost)
    return Ascent(logits, state, best[0], best[1], is_diverged), value


def _built(optimizer: Optimizer, rates: Rates) -> optax.GradientTransformationExtraArgs:
    if optimizer is None:
        optimizer = optax.adam(rates.learning_rate, rates.beta1, rates.beta2, _ADAM_EPSILON)
    elif not isinstance(optimizer, optax.GradientTransformation):
        optimizer = optimizer(rates.learning_rate)
    return optax.with_extra_args_support(optimizer)
