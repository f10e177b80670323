"""Keeps the length of a loop the same for all members of a `vmap`.

If it differed, JAX would choose between the old and the new state of each member at every turn,
and so copy all that the loop has ever written.
"""

from jax.custom_batching import custom_vmap
from jaxtyping import Array, Int


@custom_vmap
def largest_in_batch(counts: Int[Array, "*shape"]) -> Int[Array, "*shape"]:
    """The counts themselves, or under `vmap` the largest of each over the batch."""
    return counts


@largest_in_batch.def_vmap
def _(size: int, is_batched: list[bool], counts: Array) -> tuple[Array, bool]:
    return largest_in_batch(counts.max(axis=0, initial=0) if is_batched[0] else counts), False
