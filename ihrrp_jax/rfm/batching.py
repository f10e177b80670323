"""Rules that keep loops fast under `vmap`."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap, sequential_vmap
from jaxtyping import Array, Int


@custom_vmap
def largest_in_batch(counts: Int[Array, "*shape"]) -> Int[Array, "*shape"]:
    """The counts themselves, or under `vmap` the largest of each over the batch.

    If a loop's length differed between members, JAX would choose between the old and the new state
    of each at every turn, and so copy all that the loop has ever written.
    """
    return counts


@largest_in_batch.def_vmap
def _(size: int, is_batched: list[bool], counts: Array) -> tuple[Array, bool]:
    return largest_in_batch(counts.max(axis=0, initial=0) if is_batched[0] else counts), False


def in_turn_on_cpu(function: Callable) -> Callable:
    """The function, which a `vmap` on a CPU applies to one member after another.

    Each then keeps the cache to itself, and LAPACK gets no batch, with which it can deadlock.
    """
    in_turn = sequential_vmap(function)

    def chosen(*arguments: Any) -> Any:
        return (in_turn if jax.default_backend() == "cpu" else function)(*arguments)

    return chosen


def all_at_once(function: Callable) -> Callable:
    """A function of a batch, as one of a single member. Any nest of `vmap`s reaches it as one
    batch, so that it can give its turns to the members that still need them."""
    of_batch = custom_vmap(function)

    @of_batch.def_vmap
    def _(size: int, is_batched: list, *arguments: Any) -> tuple[Any, Any]:
        def joined(leaf: Array, has_axis: bool) -> Array:
            return lax.collapse(leaf if has_axis else lax.broadcast(leaf, (size,)), 0, 2)

        inner = jax.tree.leaves(arguments)[0].shape[int(jax.tree.leaves(is_batched)[0])]
        found = of_batch(*jax.tree.map(joined, list(arguments), is_batched))
        split = jax.tree.map(lambda leaf: leaf.reshape(size, inner, *leaf.shape[1:]), found)
        return split, jax.tree.map(lambda _: True, split)

    def of_member(*arguments: Any) -> Any:
        found = of_batch(*jax.tree.map(lambda leaf: jnp.asarray(leaf)[None], arguments))
        return jax.tree.map(lambda leaf: leaf[0], found)

    return of_member
