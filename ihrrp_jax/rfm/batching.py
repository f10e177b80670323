"""Rules that keep loops fast under `vmap`."""

from collections.abc import Callable
from typing import Any

import jax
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
