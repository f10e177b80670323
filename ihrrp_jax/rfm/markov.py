"""The bottom components of a Markov chain, and their invariant distributions."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int

from ihrrp_jax.rfm.chain import Moves, PerState
from ihrrp_jax.rfm.matrices import inverse, matmul

TRANSIENT = -1


class Components(NamedTuple):
    """The bottom components of a chain, each named by its first state."""

    label: Int[Array, " states"]  # Or `TRANSIENT`.
    share: PerState  # Of the visits within the state's own component.

    def totals(self, per_visit: PerState) -> PerState:
        """The mean of a figure over each component, at the state that names it."""
        return jax.ops.segment_sum(self.share * per_visit, self.label, len(self.label))

    def is_first(self) -> Array:
        """Which states name a component."""
        return self.label == jnp.arange(len(self.label))


def bottom_components(probability: Moves) -> Components:
    """All bottom components and their distributions, by Grassmann-Taksar-Heyman elimination.

    It never subtracts. So it is accurate however rare a move is, and a state with no way out to
    the states that remain is recognised by an exact zero: it names a component.
    """
    probability = lax.stop_gradient(probability)
    size = len(probability)
    states = jnp.arange(size)

    def eliminate(carry: tuple[Array, Array], state: Array) -> tuple[tuple[Array, Array], Array]:
        matrix, is_first = carry
        remains = (states < state) | is_first
        leaving = jnp.where(remains, matrix[state], 0)
        entering = jnp.where(remains, matrix[:, state], 0)
        is_closed = leaving.sum() == 0
        total = jnp.where(is_closed, 1, leaving.sum())
        matrix += jnp.outer(entering, leaving / total)
        return (matrix, is_first.at[state].set(is_closed)), jnp.log(entering) - jnp.log(total)

    start = (probability, jnp.zeros(size, bool))
    (_, is_first), log_inflows = lax.scan(eliminate, start, states, reverse=True)

    def restore(state: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        log_share, label = carry  # Logarithms, as shares can differ by more than a float holds.
        flows = log_share + log_inflows[state]
        total = jnp.where(is_first[state], 0, jax.nn.logsumexp(flows))
        source = jnp.where(is_first[state], state, label[flows.argmax()])
        source = jnp.where(total == -jnp.inf, TRANSIENT, source)
        return log_share.at[state].set(total), label.at[state].set(source)

    log_share = jnp.where(is_first, 0, -jnp.inf).astype(probability.dtype)
    log_share, label = lax.fori_loop(0, size, restore, (log_share, states))
    is_recurrent = label != TRANSIENT
    peak = jax.ops.segment_max(log_share, label, size)[label]
    share = jnp.exp(log_share - jnp.where(is_recurrent, peak, 0))
    total = jnp.where(is_recurrent, jax.ops.segment_sum(share, label, size)[label], 1)
    return Components(label, share / total)


@jax.custom_jvp
def distribution(probability: Moves, components: Components, chosen: Array) -> PerState:
    """The invariant distribution of one component, as a differentiable function of the chain."""
    return jnp.where(components.label == chosen, components.share, 0) + 0 * probability.sum()


@distribution.defjvp
def _distribution_jvp(primals: tuple, tangents: tuple) -> tuple[PerState, PerState]:
    probability, (label, _), chosen = primals
    share = distribution(*primals)
    eye = jnp.eye(len(share), dtype=share.dtype)
    moves = probability * (1 - eye)
    generator = eye * moves.sum(axis=1, keepdims=True) - moves
    # Pin one state of each component, which makes the system regular, and rescale afterwards.
    is_pinned = ((label != chosen) & (label != TRANSIENT)).at[share.argmax()].set(True)
    system = jnp.where(is_pinned[:, None] | is_pinned[None, :], eye, generator)
    change = matmul(jnp.where(is_pinned, 0, matmul(share, tangents[0])), inverse(system))
    return share, change - share * change.sum()
