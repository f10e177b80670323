"""The bottom components of a dense Markov chain, and their invariant distributions."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int

from ihrrp_jax.rfm.chain import Moves, PerState

TRANSIENT = -1


class Components(NamedTuple):
    """The bottom components of a chain, each named by its first state."""

    label: Int[Array, " states"]  # Or `TRANSIENT`.
    share: PerState  # Of the visits within the state's own component.
    turns: Int[Array, ""] | None = None  # That a sparse chain takes to mix, if that was tried.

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
    states, is_used = jnp.arange(size), (probability != 0).any(axis=1)

    def eliminate(carry: tuple[Array, Array], state: Array) -> tuple[tuple[Array, Array], Array]:
        matrix, is_first = carry
        remains = (states < state) | is_first
        leaving = jnp.where(remains, matrix[state], 0)
        entering = jnp.where(remains, matrix[:, state], 0)
        is_closed = leaving.sum() == 0
        total = jnp.where(is_closed, 1, leaving.sum())
        matrix += jnp.outer(entering, leaving / total)
        is_first = is_first.at[state].set(is_closed & is_used[state])
        return (matrix, is_first), jnp.log(entering) - jnp.log(total)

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
    return normalised(label, log_share)


def normalised(label: Int[Array, " states"], log_share: PerState) -> Components:
    """Components from the logarithms of their shares, which lack a constant for each."""
    is_recurrent, size = label != TRANSIENT, len(label)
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
    probability, (label, *_), chosen = primals
    share = distribution(*primals)
    # Hold one state of each component fixed, which makes the system regular, and rescale after.
    is_pinned = ((label != chosen) & (label != TRANSIENT)) | (probability == 0).all(axis=1)
    is_pinned = is_pinned.at[share.argmax()].set(True)
    order = jnp.argsort(jnp.where(is_pinned, -jnp.inf, -lax.stop_gradient(share)))
    pairs = (order[:, None], order[None, :])
    flows = share[:, None] * tangents[0]
    absorb = partial(_absorb, probability[pairs], is_pinned=is_pinned[order])
    # It is linear, and so its own derivative. Only in that form can JAX 0.7 transpose its scans.
    change = jax.jvp(absorb, (jnp.zeros_like(probability),), (flows[pairs],))[1][jnp.argsort(order)]
    return share, change - share * change.sum()


def _absorb(probability: Moves, flows: Moves, is_pinned: Bool[Array, " states"]) -> PerState:
    """How the visits to each state change under small extra flows, with the pinned ones fixed.

    The pinned states come first, and the rarest last. This is the elimination of
    `bottom_components` again, with each flow rerouted as its ends go. A flow stays a pair of ends
    throughout: summed by state, those within a loop would round away those that rarely leave it.
    """
    states = jnp.arange(len(is_pinned))

    def eliminate(carry: tuple[Moves, Moves], state: Array) -> tuple[tuple[Moves, Moves], tuple]:
        matrix, flows = carry
        remains = (states < state) & ~is_pinned[state]
        leaving = jnp.where(remains, matrix[state], 0)
        entering = jnp.where(remains, matrix[:, state], 0)
        inflow = jnp.where(remains, flows[:, state] - flows[state], 0)
        total = jnp.where(is_pinned[state], 1, leaving.sum())
        onward = leaving / total
        carry = (matrix + jnp.outer(entering, onward), flows + jnp.outer(inflow, onward))
        return carry, (entering / total, inflow.sum() / total)

    _, (entering, sources) = lax.scan(eliminate, (probability, flows), states, reverse=True)

    def restore(change: PerState, step: tuple[Array, ...]) -> tuple[PerState, None]:
        state, entering, source = step
        return jnp.where(states == state, source + (change * entering).sum(), change), None

    return lax.scan(restore, jnp.zeros_like(sources), (states, entering, sources))[0]
