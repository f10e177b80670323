"""The generating function of the return times at some points, and its gradient.

With `A(z)` the transform of one move and `G` the inverse of `I - A(z)`, the return times to a site
have the transform `F = I - inverse(B)`, where `B` is the block of `G` on that site's states.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from ihrrp_jax.model.moves import Layout
from ihrrp_jax.rfm.chain import Moves, PerState
from ihrrp_jax.rfm.matrices import gauss_jordan, inverse, outer_sums, reciprocal
from ihrrp_jax.rfm.precision import as_complex

PerMember = Complex[Array, "points sites memory"]


@jax.tree_util.register_static
class Members:
    """Each site's states, as rows that are padded to one length. It is static to JAX."""

    def __init__(self, nodes: tuple[int, ...]) -> None:
        _, site_of, counts = np.unique(nodes, return_inverse=True, return_counts=True)
        self.is_real = np.arange(counts.max())[None, :] < counts[:, None]
        self._nodes, self._states = nodes, np.zeros(self.is_real.shape, np.int32)
        self._states[self.is_real] = np.argsort(site_of, kind="stable")
        # Then a new shape is all that it takes, which compiles to nothing.
        self._is_in_order = np.array_equal(self._states.ravel(), np.arange(len(nodes)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Members) and self._nodes == other._nodes

    def __hash__(self) -> int:
        return hash(self._nodes)

    def split(self, array: Array, axis: int = 0) -> Array:
        """An axis of states as two, of sites and their members. The padding holds 0."""
        if self._is_in_order:
            return array.reshape(*array.shape[:axis], *self.is_real.shape, *array.shape[axis + 1 :])
        states = np.where(self.is_real, self._states, len(self._nodes))
        return jnp.take(array, states, axis, mode="fill", fill_value=0)

    def join(self, array: Float[Array, "sites memory"]) -> PerState:
        """The reverse of `split`."""
        if self._is_in_order:
            return array.ravel()
        return array[self.is_real][np.argsort(self._states[self.is_real])]

    def blocks(self, matrices: Array) -> Complex[Array, "points sites memory memory"]:
        """Each site's own block. The padding is that of an identity."""
        own = matrices[:, self._states[:, :, None], self._states[:, None, :]]
        is_real = self.is_real[None, :, :, None] & self.is_real[None, :, None, :]
        eye = np.eye(own.shape[-1], dtype=own.dtype)[None, None]
        return own if self._is_in_order else jnp.where(is_real, own, eye)


class Transform(NamedTuple):
    """A chain at some points `z`."""

    moves: Layout
    members: Members
    delay: Complex[Array, "points *moves"]  # The transform of each move's time.
    decay: Complex[Array, "points *moves"] | None  # The derivative of its log by `linger`.
    green: Complex[Array, "points states states"]  # `G`.
    escape: Complex[Array, "points sites memory memory"]  # `I - F`.

    def returns(self) -> PerMember:
        """`F - 1` from each state, summed over the states of its site."""
        return -self.escape.sum(axis=3)

    def gradient(self, weights: PerMember) -> tuple[Moves, Moves | None]:
        """Of the real part of `sum(weights * returns)`: by probability, and by linger over that."""
        left, right = (weights[..., None] * self.escape).sum(axis=2), -self.returns()
        before = (left[..., None] * self.members.split(self.green, axis=1)).sum(axis=2)
        after = (right[:, None] * self.members.split(self.green, axis=2)).sum(axis=3)
        by_move = jax.vmap(self.moves.from_matrix)(outer_sums(before, after)) * self.delay
        by_linger = None if self.decay is None else (by_move * self.decay).real.sum(axis=0)
        return by_move.real.sum(axis=0), by_linger


def transform(
    moves: Layout,
    probability: Moves,
    linger: Moves | None,
    members: Members,
    power: Complex[Array, "points *moves"],
    z_less_one: Complex[Array, " points"],
) -> Transform:
    """The chain at the points `z`, given `z` to the power of each move's fixed time."""
    delay, decay = power, None
    if linger is not None:
        z_less_one = z_less_one.reshape(-1, *[1] * linger.ndim)
        wait = reciprocal(1 - as_complex(linger[None]) * z_less_one)
        delay, decay = power * wait, z_less_one * wait
    one_move = jax.vmap(moves.as_matrix)(as_complex(probability[None]) * delay)
    green = inverse(jnp.eye(moves.num_states, dtype=power.dtype)[None] - one_move)
    blocks = members.blocks(green)
    escape = gauss_jordan(blocks.reshape(-1, *blocks.shape[2:])).reshape(blocks.shape)
    return Transform(moves, members, delay, decay, green, escape)
