"""The generating function of the return times at one point, and its gradient.

With `A(z)` the transform of one move and `G` the inverse of `I - A(z)`, the return times to a site
have the transform `F = I - inverse(B)`, where `B` is the block of `G` on that site's states.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Complex, Int

from ihrrp_jax.model.moves import Layout
from ihrrp_jax.rfm.batching import largest_in_batch
from ihrrp_jax.rfm.chain import Moves
from ihrrp_jax.rfm.matrices import (
    add_product,
    block_width,
    gauss_jordan,
    inverse,
    reciprocal,
    stacked,
    unstacked,
)
from ihrrp_jax.rfm.precision import as_complex

NO_STATE = -1
Members = Int[Array | np.ndarray, "sites memory"]  # Each site's states, padded with `NO_STATE`.
PerMember = Complex[Array, "sites memory"]


class Transform(NamedTuple):
    """A chain at one point `z`."""

    moves: Layout
    delay: Complex[Array, "*moves"]  # The transform of each move's time.
    decay: Complex[Array, "*moves"] | None  # Minus the derivative of its log by `linger`.
    green: Complex[Array, "states states"]  # `G`.
    escape: Complex[Array, "sites memory memory"]  # `I - F`, and zero in the padding.

    def returns(self) -> PerMember:
        """`F - 1` from each state, summed over the states of its site."""
        return -self.escape.sum(axis=2)

    def gradient(
        self, members: Members, weights: PerMember, is_weighted: Bool[Array, " sites"]
    ) -> tuple[Moves, Moves | None]:
        """Of the real part of `sum(weights * returns)`: by probability, and by linger over that.

        Each site adds an outer product, so only those that have weights are taken, a few at a time.
        """
        left, right = (weights[:, :, None] * self.escape).sum(axis=1), -self.returns()
        width, count = min(block_width(len(self.green)), len(members)), is_weighted.sum(dtype=int)
        order = jnp.pad(jnp.argsort(~is_weighted), (0, width))

        def add(block: Array, total: Array) -> Array:
            sites = lax.dynamic_slice_in_dim(order, block * width, width)
            factors = jnp.where(
                (block * width + jnp.arange(width) < count)[:, None], left[sites], 0
            )
            before = (factors[:, :, None] * self.green[members[sites]]).sum(axis=1)
            after = (right[sites][None] * self.green[:, members[sites]]).sum(axis=2)
            return add_product(total, before.T, stacked(after.T))

        total = lax.fori_loop(
            0, largest_in_batch(-(-count // width)), add, stacked(jnp.zeros_like(self.green))
        )
        by_move = self.moves.from_matrix(unstacked(total)) * self.delay
        return by_move.real, None if self.decay is None else -(by_move * self.decay).real


def members_of(nodes: tuple[int, ...]) -> Members:
    """The states of each site."""
    _, site_of, counts = np.unique(nodes, return_inverse=True, return_counts=True)
    members = np.full((len(counts), counts.max()), NO_STATE)
    members[np.arange(counts.max())[None, :] < counts[:, None]] = np.argsort(site_of, kind="stable")
    return members


def transform(
    moves: Layout,
    probability: Moves,
    linger: Moves | None,
    members: Members,
    power: Array,
    one_less_z: Array,
) -> Transform:
    """The chain at the point `z`, given `z` to the power of each move's fixed time, and `1 - z`."""
    delay, decay = power, None
    if linger is not None:
        wait = reciprocal(1 + as_complex(linger) * one_less_z)
        delay, decay = power * wait, one_less_z * wait
    one_move = moves.as_matrix(as_complex(probability) * delay)
    green = inverse(jnp.eye(len(one_move), dtype=power.dtype) - one_move)
    is_real = (members != NO_STATE)[:, :, None] & (members != NO_STATE)[:, None, :]
    eye = jnp.eye(members.shape[1], dtype=green.dtype)
    blocks = jnp.where(is_real, green[members[:, :, None], members[:, None, :]], eye[None])
    escape = jnp.where(is_real, jax.vmap(gauss_jordan)(blocks), 0)
    return Transform(moves, delay, decay, green, escape)
