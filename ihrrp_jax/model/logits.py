"""The free parameters of a strategy, and the chances that they stand for."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.moves import AllPairs, Layout
from ihrrp_jax.model.problem import can_move_forever
from ihrrp_jax.model.tracing import is_known, is_traced

# How `train` marks its results, with finite numbers that are exact in either precision. `NEVER` is
# a move with no chance, and a row of it an unused state. `PADDING` fills the rows that only pad.
NEVER, PADDING = -(2.0**30), -(2.0**31)


class Logits(NamedTuple):
    """The free parameters of a strategy, as `Strategy.from_logits` takes them."""

    move: Float[Any, "*shape"]
    linger: Float[Any, "*shape"] | None = None  # The log of the mean wait.


def as_logits(given: Any, linger: Any = None, *, ndim: int = 2) -> Logits:
    """Logits from the two arrays, or from a pair of them. Half precision becomes float32."""
    try:
        if len(given) == 2 and jnp.asarray(given[0]).ndim == ndim and linger is None:
            given, linger = given
        move = jnp.asarray(given)
        is_short = jnp.issubdtype(move.dtype, jnp.floating) and move.dtype.itemsize <= 4
        move = move.astype(np.float32 if is_short else float)
        return Logits(move, None if linger is None else jnp.asarray(linger, move.dtype))
    except (TypeError, ValueError, LookupError):
        raise InputError(f"logits is {quote(given)}. Give an array, or a pair of them.") from None


def chances_of(
    has_move: Bool[Any, "nodes nodes"], can_wait: Bool[Any, "nodes nodes"], logits: Logits
) -> tuple[tuple[int, ...], Array, Array | None]:
    """Each state's node, the paper's softmax over its moves, and the chances of lingering."""
    nodes = nodes_of_logits(len(has_move), logits)
    masks = (by_states(has_move, nodes), by_states(can_wait, nodes))
    return nodes, *softmax_over(AllPairs(len(nodes)), *masks, logits)


def softmax_over(
    moves: Layout, is_offered: Any, can_linger: Any, logits: Logits
) -> tuple[Array, Array | None]:
    """The chances of the offered moves, and of lingering on those that allow it."""
    move = jnp.asarray(logits.move)
    if move.shape != moves.shape:
        raise InputError(f"logits has the shape {move.shape}. Give {moves.shape}.")
    chances = moves.softmax(move, is_offered & (move != NEVER))
    if logits.linger is None:
        return chances, None
    shape = np.shape(logits.linger)
    if len(shape) > move.ndim or not set(shape) <= {1, len(move)}:
        raise InputError(f"linger_logits has the shape {shape}. Give {move.shape}.")
    linger = jnp.broadcast_to(jnp.asarray(logits.linger, move.dtype), move.shape)
    linger = jnp.minimum(jax.nn.sigmoid(linger), float(1 - jnp.finfo(move.dtype).eps))
    return chances, jnp.where(can_linger, linger, 0)


def by_states(matrix: Any, nodes: tuple[int, ...]) -> Any:
    """A matrix over nodes, as one over the states that lie at `nodes`."""
    return AllPairs(len(nodes)).at_nodes(matrix, nodes)


def nodes_of_logits(num_nodes: int, logits: Logits) -> tuple[int, ...]:
    """The node of each state that logits of this size stand for."""
    shape = np.shape(logits.move)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"logits has the shape {shape}. Give a square matrix.")
    linger = () if logits.linger is None else np.shape(logits.linger)
    if len(linger) > 2 or not set(linger) <= {1, shape[0]}:
        raise InputError(f"linger_logits has the shape {linger}. Give {shape}.")
    memory, extra = divmod(shape[0], num_nodes)
    if extra or not memory:
        raise InputError(f"logits has {shape[0]} rows. Give a multiple of the {num_nodes} nodes.")
    return tuple(node for node in range(num_nodes) for _ in range(memory))


def check_not_padded(has_move: Bool[Any, "nodes nodes"], logits: Logits) -> None:
    """Refuse a stack's padded logits for the bare problem: their size would pass for memory."""
    if not (is_known(logits.move) and is_known(has_move) and logits.move.ndim == 2):
        return
    is_padding = (np.asarray(logits.move) == PADDING).all(axis=1)
    nodes = np.arange(len(is_padding)) * len(has_move) // len(is_padding)
    if np.asarray(has_move)[nodes[is_padding]].any():
        raise InputError(
            "logits was trained in a stack, and padded to its size. Give its member of that stack "
            "as the problem, or keep only the first nodes × memory rows and columns."
        )


def without_dead_ends(has_move: Bool[Any, "nodes nodes"]) -> Bool[Any, "nodes nodes"]:
    """The moves after which a walk can go on for ever."""
    if not is_traced(has_move):
        return has_move & can_move_forever(np.asarray(has_move))[None, :]

    def survivors(is_alive: Array) -> Array:
        return (has_move & is_alive[None, :]).any(axis=1)

    everyone = jnp.ones(len(has_move), bool)
    is_alive = jax.lax.while_loop(lambda now: (survivors(now) != now).any(), survivors, everyone)
    return has_move & is_alive[None, :]
