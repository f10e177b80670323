"""One run of gradient ascent on a strategy: the start and the step of the paper's Algorithm 1."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Bool

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.limits import MAX_TIME
from ihrrp_jax.model.logits import Logits, by_states, nodes_of_logits
from ihrrp_jax.model.moves import AllPairs
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.strategy import Strategy, layout_of, softmax_strategy
from ihrrp_jax.rfm.chain import Scalar, chain_of
from ihrrp_jax.rfm.equations import (
    Gains,
    best_distribution,
    bottom_components,
    component_value,
    distribution,
)
from ihrrp_jax.rfm.settings import Evaluator, Optimizer
from ihrrp_jax.rfm.values import NO_SCAN, gains_of

_WIDEST_SPREAD = math.log(1e12)  # Of a state's logits: every move keeps a chance, and a gradient.
_LARGEST_LOGIT = 100.0  # Larger ones would leave too few digits for their differences.
_LOG_LONGEST_WAIT = math.log(MAX_TIME)
_ADAM_EPSILON = 1e-10  # Values per time unit are small when the unit is fine.
_SCANNED_AGES = 8  # For each memory state. Up to there, the scan is faster than the estimate.


class Rates(NamedTuple):
    """The optimiser's settings. They are traced, so new values compile nothing."""

    learning_rate: Scalar
    beta1: Scalar
    beta2: Scalar


class Ascent(NamedTuple):
    """The state of a run. The best step is the one with the least loss."""

    logits: Logits
    optimizer_state: Any
    gains: Gains
    best_logits: Logits
    best_loss: Scalar
    is_diverged: Bool[Array, ""]


def with_evaluator(problem: ProblemArrays, evaluator: Evaluator, memory: int) -> ProblemArrays:
    """The arrays, marked for the scan or for the estimate."""
    is_short = problem.horizon <= _SCANNED_AGES * memory
    is_scan = evaluator == "scan" or (evaluator == "auto" and is_short)
    return problem if is_scan else replace(problem, horizon=NO_SCAN)


def objective(
    problem: ProblemArrays, strategy: Strategy, gains: Gains, *, is_connected: bool = True
) -> tuple[Scalar, Gains]:
    """A strategy's value, and `gains` as refined for it. A connected one has one component."""
    chain = chain_of(problem, strategy)
    if is_connected:
        components = bottom_components(chain)
        share = distribution(chain, components, components.is_first().argmax())
    else:
        share = best_distribution(chain, gains)
    return component_value(chain, share, gains, problem.payoffs.slopes)


def init(
    problem: ProblemArrays,
    rates: Rates,
    logits: Logits,
    *,
    optimizer: Optimizer = None,
    points: int | None = None,
    start: Strategy | None = None,
) -> Ascent:
    """The state before the first step.

    The logits are for the moves of `start`; or for the problem's, which are strongly connected.
    """
    nodes = nodes_of_logits(problem.num_nodes, logits) if start is None else start.nodes
    logits, dtype = _bounded(problem, start, logits), logits.move.dtype
    gains = gains_of(problem, nodes, dtype, points, is_training=True)
    state = _built(optimizer, rates).init(logits)
    return Ascent(logits, state, gains, logits, jnp.full((), jnp.inf, dtype), jnp.array(False))


def step(
    problem: ProblemArrays,
    rates: Rates,
    now: Ascent,
    *,
    optimizer: Optimizer = None,
    extra_loss: Callable[[Strategy], Any] | None = None,
    start: Strategy | None = None,
) -> tuple[Ascent, Scalar]:
    """One step, and the value before it. A run that meets a NaN or infinity stays where it is."""

    def loss(logits: Logits) -> tuple[Scalar, tuple[Scalar, Gains]]:
        if start is None:
            strategy = softmax_strategy(problem.has_move, problem.can_wait, logits)
        else:
            strategy = start.with_logits(logits)
        value, gains = objective(problem, strategy, now.gains, is_connected=start is None)
        extra = 0 if extra_loss is None else extra_loss(strategy)
        if (
            not isinstance(extra, jax.Array | np.ndarray | np.number | int | float)
            or jnp.shape(extra) != ()
        ):
            raise InputError(f"extra_loss gives {quote(extra)}. Have it give one number.")
        return jnp.asarray(extra, value.dtype) - value, (value, gains)

    (lost, (value, gains)), gradient = jax.value_and_grad(loss, has_aux=True)(now.logits)
    line_search = {"value": lost, "grad": gradient, "value_fn": lambda logits: loss(logits)[0]}
    with jax.numpy_dtype_promotion("standard"):  # Optax raises traced rates to whole powers.
        update = _built(optimizer, rates).update
        updates, state = update(gradient, now.optimizer_state, now.logits, **line_search)
    logits: Any = optax.apply_updates(now.logits, updates)
    # By their squares, since `_bounded` would hide a step that has all but overflowed.
    is_finite = [jnp.isfinite(leaf**2).all() for leaf in jax.tree.leaves(logits)] + [
        jnp.isfinite(lost)
    ]
    is_diverged = now.is_diverged | ~jnp.stack(is_finite).all()
    is_best = jnp.isfinite(lost) & (lost < now.best_loss)
    best = optax.tree.where(is_best, (now.logits, lost), (now.best_logits, now.best_loss))
    logits = optax.tree.where(is_diverged, now.logits, _bounded(problem, start, logits))
    state = jax.tree.map(lambda new, old: new.astype(old.dtype), state, now.optimizer_state)
    value = jnp.where(now.is_diverged, jnp.nan, value)
    return Ascent(logits, state, gains, best[0], best[1], is_diverged), value


def _bounded(problem: ProblemArrays, start: Strategy | None, logits: Logits) -> Logits:
    if start is None:
        has_move = by_states(problem.has_move, nodes_of_logits(problem.num_nodes, logits))
    else:
        has_move = start.probabilities > 0
    moves = AllPairs(len(has_move)) if start is None else layout_of(start)
    highest = moves.at_origins(moves.max_leaving(jnp.where(has_move, logits.move, -jnp.inf)))
    kept = jnp.clip(highest, -_LARGEST_LOGIT, _LARGEST_LOGIT)
    move = jnp.where(has_move, kept + jnp.maximum(logits.move - highest, -_WIDEST_SPREAD), 0)
    if logits.linger is None:
        return Logits(move)
    return Logits(move, jnp.clip(logits.linger, -_LARGEST_LOGIT, _LOG_LONGEST_WAIT))


def _built(optimizer: Optimizer, rates: Rates) -> optax.GradientTransformationExtraArgs:
    if optimizer is None:
        optimizer = optax.adam(rates.learning_rate, rates.beta1, rates.beta2, _ADAM_EPSILON)
    elif not isinstance(optimizer, optax.GradientTransformation):
        optimizer = optimizer(rates.learning_rate)
    if not isinstance(optimizer, optax.GradientTransformation):
        raise InputError(f"optimizer gives {quote(optimizer)}. Have it give an Optax optimiser.")
    return optax.with_extra_args_support(optimizer)
