"""One run of gradient ascent on a strategy: the start and the step of the paper's Algorithm 1."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Bool, Int

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.limits import MAX_TIME
from ihrrp_jax.model.logits import Logits, by_states, nodes_of_logits
from ihrrp_jax.model.moves import AllPairs
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.strategy import Strategy, layout_of, softmax_strategy
from ihrrp_jax.rfm.chain import Scalar, chain_of
from ihrrp_jax.rfm.equations import Gains, best_distribution, component_value
from ihrrp_jax.rfm.markov import only_distribution
from ihrrp_jax.rfm.settings import Evaluator, Optimizer, Schedule
from ihrrp_jax.rfm.spectrum import GainSpectrum
from ihrrp_jax.rfm.values import NO_SCAN, gains_of

_WIDEST_SPREAD = math.log(1e12)  # Of a state's logits: every move keeps a chance, and a gradient.
_LARGEST_LOGIT = 100.0  # Larger ones would leave too few digits for their differences.
_LOG_LONGEST_WAIT = math.log(MAX_TIME)
_ADAM_EPSILON = 1e-10  # Values per time unit are small when the unit is fine.
_SCANNED_AGES = 8  # For each memory state. Up to there, the scan is faster than the estimate.

OfStrategy: TypeAlias = Callable[[Strategy], Any]
Points: TypeAlias = Int[Array, " sites"] | None  # Of the estimate, if that is the evaluator.


class Rates(NamedTuple):
    """The optimiser's settings. They are traced, so new values compile nothing."""

    learning_rate: Scalar
    beta1: Scalar
    beta2: Scalar


class Rules(NamedTuple):
    """What is trained, by what and for what, as `train` takes them.

    Without `start`, the logits are for the problem's moves, which are strongly connected.
    """

    start: Strategy | None = None
    optimizer: Optimizer = None
    schedule: Schedule | None = None
    objective: OfStrategy | None = None
    extra_loss: OfStrategy | None = None


class Best(NamedTuple):
    """The step with the least loss."""

    loss: Scalar
    logits: Logits
    points: Points


class Ascent(NamedTuple):
    """The state of a run."""

    steps: Int[Array, ""]
    logits: Logits
    optimizer_state: Any
    points: Points
    best: Best
    is_diverged: Bool[Array, ""]


def with_evaluator(problem: ProblemArrays, evaluator: Evaluator, memory: int) -> ProblemArrays:
    """The arrays, marked for the scan or for the estimate."""
    is_short = problem.horizon <= _SCANNED_AGES * memory
    is_scan = evaluator == "scan" or (evaluator == "auto" and is_short)
    return problem if is_scan else replace(problem, horizon=NO_SCAN)


def strategy_of(problem: ProblemArrays, rules: Rules, logits: Logits) -> Strategy:
    """The paper's Softmax."""
    if rules.start is None:
        return softmax_strategy(problem.has_move, problem.can_wait, logits)
    return rules.start.with_logits(logits)


def value_of(
    problem: ProblemArrays, rules: Rules, gains: Gains | None, strategy: Strategy
) -> tuple[Scalar, Points]:
    """The paper's Val, or the objective in its place; and the points that an estimate took."""
    if gains is None:
        return _applied(rules.objective, "objective", strategy), None
    chain, is_connected = chain_of(problem, strategy), rules.start is None
    share = (
        only_distribution(chain.probability) if is_connected else best_distribution(chain, gains)
    )
    return component_value(chain, share, gains, problem.payoffs.slopes)


def init(
    problem: ProblemArrays, rules: Rules, rates: Rates, logits: Logits, *, points: int | None
) -> tuple[Gains | None, Ascent]:
    """What evaluates the run, unless it has an objective; and its state before the first step."""
    nodes = nodes_of_logits(problem.num_nodes, logits) if rules.start is None else rules.start.nodes
    logits, dtype, gains = _bounded(problem, rules.start, logits), logits.move.dtype, None
    if rules.objective is None:
        gains = gains_of(problem, nodes, dtype, points, is_training=True)
    best = Best(jnp.full((), jnp.inf, dtype), logits, getattr(gains, "points", None))
    state = _built(rules.optimizer, rates).init(logits)
    return gains, Ascent(jnp.int32(0), logits, state, best.points, best, jnp.array(False))


def step(
    problem: ProblemArrays, rules: Rules, rates: Rates, gains: Gains | None, now: Ascent
) -> tuple[Ascent, Scalar]:
    """One step, and the value before it. A run that meets a NaN or infinity stays where it is."""
    loss = partial(loss_of, problem, rules, gains, now.points)
    (lost, (value, points)), gradient = jax.value_and_grad(loss, has_aux=True)(now.logits)
    logits, state = _updated(rules, rates, now, gradient, lost, lambda logits: loss(logits)[0])
    # By their squares, since `_bounded` would hide a step that has all but overflowed.
    is_finite = jnp.isfinite(sum(leaf**2 for leaf in jax.tree.leaves(logits)) + lost).all()
    is_diverged = now.is_diverged | ~is_finite
    is_best = jnp.isfinite(lost) & (lost < now.best.loss)
    best: Any = optax.tree.where(is_best, Best(lost, now.logits, points), now.best)
    logits = optax.tree.where(is_diverged, now.logits, _bounded(problem, rules.start, logits))
    value = jnp.where(now.is_diverged, jnp.nan, value)
    return Ascent(now.steps + 1, logits, state, points, best, is_diverged), value


def loss_of(
    problem: ProblemArrays, rules: Rules, gains: Gains | None, points: Points, logits: Logits
) -> tuple[Scalar, tuple[Scalar, Points]]:
    """What a step lowers, with what `value_of` gives."""
    strategy = strategy_of(problem, rules, logits)
    if isinstance(gains, GainSpectrum) and points is not None:
        gains = gains._replace(points=points)
    value, points = value_of(problem, rules, gains, strategy)
    extra = 0 if rules.extra_loss is None else _applied(rules.extra_loss, "extra_loss", strategy)
    return extra - value, (value, points)


def scheduled(schedule: Schedule, steps: Int[Array, ""]) -> Array:
    """The learning rate after so many steps."""
    with jax.numpy_dtype_promotion("standard"):
        return _number(schedule(steps), "learning_rate", float)


def _applied(function: Any, name: str, strategy: Strategy) -> Scalar:
    return _number(function(strategy), name, strategy.probabilities.dtype)


def _number(found: Any, name: str, dtype: Any) -> Scalar:
    if not isinstance(found, jax.Array | np.ndarray | np.number | int | float) or jnp.ndim(found):
        raise InputError(f"{name} gives {quote(found)}. Have it give one number.")
    return jnp.asarray(found, dtype)


def _updated(
    rules: Rules, rates: Rates, now: Ascent, gradient: Logits, lost: Scalar, loss: Callable
) -> tuple[Any, Any]:
    """The paper's Step: the new logits, and the optimiser's state."""
    # Adam takes the root of a gradient's square, which has no derivative at 0.
    is_flat = jax.tree.map(lambda each: each**2 < _least_square(lost), gradient)
    gradient = jax.tree.map(jnp.where, is_flat, jax.lax.stop_gradient(gradient), gradient)
    if rules.schedule is not None:
        rate = scheduled(rules.schedule, now.steps).astype(lost.dtype)
        rates = rates._replace(learning_rate=rate)
    with jax.numpy_dtype_promotion("standard"):  # Optax mixes its counts with traced rates.
        updates, state = _built(rules.optimizer, rates).update(
            gradient, now.optimizer_state, now.logits, value=lost, grad=gradient, value_fn=loss
        )
    state = jax.tree.map(lambda new, old: new.astype(old.dtype), state, now.optimizer_state)
    return optax.apply_updates(now.logits, updates), state


def _least_square(like: Array) -> float:
    return float(jnp.finfo(like.dtype).tiny) ** 0.8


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
        optimizer = optax.adam(*rates, _ADAM_EPSILON, eps_root=_least_square(rates.beta2))
    elif not isinstance(optimizer, optax.GradientTransformation):
        optimizer = optimizer(rates.learning_rate)
    if not isinstance(optimizer, optax.GradientTransformation):
        raise InputError(f"optimizer gives {quote(optimizer)}. Have it give an Optax optimiser.")
    return optax.with_extra_args_support(optimizer)
