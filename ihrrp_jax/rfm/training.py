"""The paper's Algorithm 1 as one pure function."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import logit
from jaxtyping import Array, Float

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.logits import (
    NEVER,
    PADDING,
    Logits,
    by_states,
    check_not_padded,
    nodes_of_logits,
)
from ihrrp_jax.model.problem_arrays import AnyProblem, ProblemArrays
from ihrrp_jax.model.sizes import scan_length
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.model.tracing import is_known, is_traced
from ihrrp_jax.rfm import ascent, settings, table
from ihrrp_jax.rfm.chain import arrays_for, float_type, without_derivative
from ihrrp_jax.rfm.keys import as_key
from ihrrp_jax.rfm.regions import within_best_region
from ihrrp_jax.rfm.settings import Evaluator, Method, Optimizer
from ihrrp_jax.rfm.values import gains_of, longest_horizon

_NO_DERIVATIVE = (
    "There is no derivative through train. Pass its inputs through jax.lax.stop_gradient, and "
    "differentiate strategy_value at the strategy that it returns."
)


class Trained(NamedTuple):
    """What `train` found. Under `vmap`, every array has the mapped axes first.

    Attributes:
        value: The exact value of `strategy`.
        strategy: That of the best step, which is the one with the least loss.
        logits: Its parameters `move` and `linger`, for another `train`, and for
            `Strategy.from_logits` or the start's `with_logits`.
        history: The value before each step, by the evaluator that trained it and without the
            extra loss. NaN once the run has met a NaN or an infinity.
    """

    value: Float[Array, "*batch"]
    strategy: Strategy
    logits: Logits
    history: Float[Array, "*batch steps"]


def train(
    problem: AnyProblem,
    key: Any,
    *,
    optimizer: Optimizer = None,
    steps: int = 50,
    memory: int | None = None,
    start: Strategy | None = None,
    logits: Any = None,
    extra_loss: Callable[[Strategy], Any] | None = None,
    learning_rate: Any = settings.LEARNING_RATE,
    beta1: Any = settings.BETA1,
    beta2: Any = settings.BETA2,
    start_scale: Any = settings.START_SCALE,
    evaluator: Evaluator = "auto",
    points: int | None = None,
) -> Trained:
    """Train one strategy by gradient ascent (the paper's Algorithm 1), under `jit` or `vmap` too.

    It computes in the precision of `start` or `logits`, or else in JAX's default. The other options
    are those of `optimize`; the four real ones may be traced.

    Args:
        problem: A problem without shifts, or one of a stack.
        key: A random key, or a seed, for the start.
        memory: The number of states at each node. The default is 1, or that of `logits`.
        start: A strategy, dense or sparse, to train in place of one over all moves. Its states,
            its fixed waits and its chances of 0 stay.
        logits: Where to start instead: the `logits` of an earlier result, a pair of move and linger
            logits, or the move logits alone for a strategy that never waits.
        extra_loss: A function from the strategy to a number, which is taken from its value.

    >>> from ihrrp_jax import two_node_problem
    >>> float(train(two_node_problem(), jax.random.key(0)).value) > 1.3
    True
    """
    method = Method(steps=steps, optimizer=optimizer, evaluator=evaluator, points=points)
    if not (extra_loss is None or callable(extra_loss)):
        raise InputError(f"extra_loss is {quote(extra_loss)}. Give a function of the strategy.")
    arrays = arrays_for(problem, start)
    if start is None:
        logits, memory = _checked_logits(arrays, logits, memory)
        nodes = tuple(range(arrays.num_nodes)) * memory
    elif memory is None:
        logits, nodes = _logits_for(start, logits), start.nodes
        memory = -(-len(nodes) // arrays.num_nodes)
    else:
        raise InputError("memory is given, but start has states of its own. Leave memory out.")
    horizon = longest_horizon(problem, nodes)
    table.check_fits(horizon, len(nodes))
    dtype = float_type(float if logits is None else logits.move)
    given = {"learning_rate": learning_rate, "beta1": beta1, "beta2": beta2}
    amounts = settings.checked_amounts(**given, start_scale=start_scale).values()
    with np.errstate(over="ignore"):  # An infinite rate diverges, and the history shows it.
        cast: list[Any] = [a.astype(dtype) if is_traced(a) else np.array(a, dtype) for a in amounts]
    may_wait = not is_known(arrays.can_wait) or bool(np.any(arrays.can_wait))
    arrays, cast, start, logits = without_derivative((arrays, cast, start, logits), _NO_DERIVATIVE)
    found = _train(
        replace(arrays, horizon=scan_length(horizon)),
        ascent.Rates(*cast[:-1]),
        cast[-1],
        start,
        logits,
        as_key(key),
        optimizer,
        extra_loss,
        replace(method, optimizer=None),  # It is hashed, and an optimiser may hold arrays.
        memory,
        may_wait,
    )
    return without_derivative(found, _NO_DERIVATIVE)  # The two functions may hold tracers too.


def _logits_for(start: Strategy, given: Any) -> Logits:
    """The given logits for a start's moves, or those of its own chances."""
    chances = jnp.asarray(start.probabilities, dtype := float_type(start.probabilities))
    if given is None:
        linger = None if start.linger is None else logit(jnp.asarray(start.linger, dtype))
        return Logits(jnp.log(jnp.where(chances > 0, chances, 1)), linger)
    parts = given if isinstance(given, Logits) else (given, None)
    start.with_logits(*parts)  # It checks the shapes.
    move, linger = (None if each is None else jnp.asarray(each, dtype) for each in parts)
    return Logits(move, None if linger is None else jnp.broadcast_to(linger, chances.shape))


def _checked_logits(problem: ProblemArrays, logits: Any, memory: Any) -> tuple[Logits | None, int]:
    if logits is None:
        return None, settings.checked_memory(1 if memory is None else memory, problem.num_nodes)
    try:
        is_pair = len(logits) == 2 and jnp.asarray(logits[0]).ndim == 2
        move, linger = logits if is_pair else (logits, None)
        dtype = float_type(move if getattr(move, "dtype", None) == np.float32 else float)
        start = Logits(
            jnp.asarray(move, dtype), None if linger is None else jnp.asarray(linger, dtype)
        )
    except (TypeError, ValueError, LookupError):
        raise InputError(f"logits is {quote(logits)}. Give a matrix, or a pair of them.") from None
    check_not_padded(problem.has_move, start)
    held = len(nodes_of_logits(problem.num_nodes, start)) // problem.num_nodes
    if memory not in (None, held):
        raise InputError(f"memory is {quote(memory)}, but logits has {held}. Leave memory out.")
    return start, settings.checked_memory(held, problem.num_nodes)


@eqx.filter_jit
def _train(
    problem: ProblemArrays,
    rates: ascent.Rates,
    scale: Array,
    start: Strategy | None,
    logits: Logits | None,
    key: Array,
    optimizer: Optimizer,
    extra_loss: Callable[[Strategy], Any] | None,
    method: Method,
    memory: int,
    may_wait: bool,
) -> Trained:
    if logits is None:
        size = problem.num_nodes * memory
        move, linger = jax.random.uniform(key, (2, size, size), scale.dtype, -scale, scale)
        logits = Logits(move, linger if may_wait else None)
    elif logits.linger is not None:
        logits = Logits(logits.move, jnp.broadcast_to(logits.linger, logits.move.shape))
    region = within_best_region(problem) if start is None else problem
    is_sparse = start is not None and start.moves is not None
    evaluator = "scan" if is_sparse and method.evaluator == "auto" else method.evaluator
    trained = ascent.with_evaluator(region, evaluator, memory)
    shared: dict[str, Any] = {"optimizer": optimizer, "start": start}
    first = ascent.init(trained, rates, logits, points=method.points, **shared)
    step: Callable = partial(ascent.step, trained, rates, extra_loss=extra_loss, **shared)
    end, history = lax.scan(lambda now, _: step(now), first, length=method.steps)

    best = end.best_logits
    if start is None:
        strategy = Strategy.from_logits(region, best)
        move = jnp.where(by_states(region.has_move, strategy.nodes), best.move, NEVER)
        is_padding = ~by_states(problem.has_move, strategy.nodes).any(axis=1, keepdims=True)
        best = best._replace(move=jnp.where(is_padding, PADDING, move))
    else:
        strategy = start.with_logits(best)
    gains = gains_of(region, strategy.nodes, scale.dtype)
    value, _ = ascent.objective(region, strategy, gains, is_connected=start is None)
    return Trained(value, strategy, best, history)
