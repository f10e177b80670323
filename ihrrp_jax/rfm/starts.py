"""Where a run starts: at random, at given logits or a given strategy, or where it had stopped."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import logit
from jaxtyping import Array, PRNGKeyArray

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.logits import (
    NEVER,
    PADDING,
    Logits,
    as_logits,
    by_states,
    check_not_padded,
    nodes_of_logits,
)
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.ascent import Ascent, Best, Rules, loss_of
from ihrrp_jax.rfm.chain import float_type
from ihrrp_jax.rfm.equations import Gains
from ihrrp_jax.rfm.results import TrainingState
from ihrrp_jax.rfm.settings import checked_memory


def checked_start(
    problem: ProblemArrays, start: Strategy | None, logits: Any, memory: Any
) -> tuple[Logits | None, int]:
    """The first logits, or None for random ones; and how many states a node has."""
    if start is not None:
        if memory is not None:
            raise InputError("memory is given, but start has states of its own. Leave memory out.")
        return _logits_for(start, logits), -(-len(start.nodes) // problem.num_nodes)
    if logits is None:
        return None, checked_memory(1 if memory is None else memory, problem.num_nodes)
    check_not_padded(problem.has_move, logits := as_logits(logits))
    held = len(nodes_of_logits(problem.num_nodes, logits)) // problem.num_nodes
    if memory not in (None, held):
        raise InputError(f"memory is {quote(memory)}, but logits has {held}. Leave memory out.")
    return _in_full(logits, logits.move.dtype), checked_memory(held, problem.num_nodes)


def _logits_for(start: Strategy, given: Any) -> Logits:
    """The given logits for a start's moves, or those of its own chances."""
    chances = jnp.asarray(start.probabilities, dtype := float_type(start.probabilities))
    if given is not None:
        start.with_logits(given)  # It checks the shapes.
        return _in_full(as_logits(given, ndim=chances.ndim), dtype)
    move = jnp.log(jnp.where(chances > 0, chances, 1))
    if start.linger is None:
        return Logits(move)
    linger = jnp.asarray(start.linger, dtype)
    return Logits(move, jnp.where(linger > 0, logit(jnp.where(linger > 0, linger, 0.5)), -jnp.inf))


def _in_full(logits: Logits, dtype: np.dtype) -> Logits:
    return jax.tree.map(
        lambda each: jnp.broadcast_to(each, logits.move.shape).astype(dtype), logits
    )


def random_logits(
    problem: ProblemArrays, key: PRNGKeyArray, scale: Array, memory: int, may_wait: bool
) -> Logits:
    """The paper's Init. A problem gets the same numbers in a stack as alone."""
    size, own = problem.num_nodes * memory, problem.is_real.sum(dtype=int) * memory
    draws = jax.random.uniform(key, (2 * size * size,), scale.dtype, -scale, scale)
    kind, row, column = jnp.indices((2, size, size), int)
    move, linger = draws[(kind * own + row) * own + column]
    return Logits(move, linger if may_wait else None)


def marked(problem: ProblemArrays, region: ProblemArrays, logits: Logits) -> Logits:
    """The logits of a region, so that they stand for the same strategy on the whole problem."""
    nodes = nodes_of_logits(problem.num_nodes, logits)
    move = jnp.where(by_states(region.has_move, nodes), logits.move, NEVER)
    is_padding = ~problem.is_real[np.array(nodes)][:, None]
    return logits._replace(move=jnp.where(is_padding, PADDING, move))


def check_state(state: Any, logits: Any) -> None:
    """Refuse anything but the state of one run, and a second place to start."""
    if not isinstance(state, TrainingState):
        raise InputError(f"state is {quote(state)}. Give the .state of an earlier result.")
    if np.ndim(state.steps):
        raise InputError("state is that of a batch of runs. Map over it with jax.vmap.")
    if logits is not None:
        raise InputError("logits is given, but state has its own. Leave one of them out.")


def resumed(
    problem: ProblemArrays,
    rules: Rules,
    gains: Gains | None,
    fresh: Ascent,
    earlier: Ascent,
    *,
    keeps_points: bool,
) -> Ascent:
    """An earlier state, fit to go on under rules that may have changed."""
    if _shapes(fresh.optimizer_state) != _shapes(earlier.optimizer_state):
        raise InputError(
            "state is from another optimizer. Give the same one again, or start anew from "
            "logits=state.logits."
        )
    points, best_points = earlier.points, earlier.best.points
    if not keeps_points or points is None or fresh.points is None:
        points = best_points = fresh.points
    # Under a new objective or problem, the best step so far must compete by its new loss.
    loss = loss_of(problem, rules, gains, best_points, earlier.best.logits)[0]
    is_same = jnp.isclose(loss, earlier.best.loss, float(jnp.finfo(loss.dtype).eps) ** 0.5, 0)
    loss = jnp.where(is_same, earlier.best.loss, jnp.where(jnp.isfinite(loss), loss, jnp.inf))
    move = jnp.where(earlier.logits.move <= NEVER, 0, earlier.logits.move)
    return earlier._replace(
        logits=earlier.logits._replace(move=move),
        points=points,
        best=Best(loss, earlier.best.logits, best_points),
    )


def _shapes(tree: Any) -> Any:
    return jax.tree.structure(tree), [leaf.shape for leaf in jax.tree.leaves(tree)]
