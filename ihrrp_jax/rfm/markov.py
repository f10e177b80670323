"""The bottom components of a dense Markov chain, and their invariant distributions.

All of it is Grassmann-Taksar-Heyman elimination, which takes out one state after another and
reroutes its visitors. It never subtracts. So it is accurate however rare a move is, and a state
with no way out to those that remain is recognised by an exact zero: it is the root of a component.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ihrrp_jax.rfm.chain import Moves, PerState

TRANSIENT = -1


class Components(NamedTuple):
    """The bottom components of a chain, each named by one of its states, its root."""

    label: Int[Array, " states"]  # Or `TRANSIENT`.
    share: PerState  # Of the visits within the state's own component.
    turns: Int[Array, ""] | None = None  # That a sparse chain takes to mix, if that was tried.

    def totals(self, per_visit: PerState) -> PerState:
        """The mean of a figure over each component, at its root."""
        return jax.ops.segment_sum(self.share * per_visit, self.label, len(self.label))

    def is_root(self) -> Array:
        """Which states name a component."""
        return self.label == jnp.arange(len(self.label))


class _Steps(NamedTuple):
    """The steps of an elimination. Those after the last state with a way out do nothing."""

    state: Int[Array, "*steps"]
    stay: Float[Array, "*steps"]  # The visits that one arrival makes before it moves on.
    onward: Float[Array, "*steps states"]  # Where it then goes.
    entering: Float[Array, "*steps states"]  # The visits that one to each other state brings.


def bottom_components(probability: Moves) -> Components:
    """All bottom components and their distributions."""
    steps, is_root = _eliminated(lax.stop_gradient(probability))
    states, visits = jnp.arange(len(is_root)), _visits(steps, is_root.astype(probability.dtype))

    def inherit(label: Array, step: _Steps) -> tuple[Array, None]:
        source = jnp.where(step.entering > 0, label, TRANSIENT).max()
        return label.at[step.state].max(source), None

    label = lax.scan(inherit, jnp.where(is_root, states, TRANSIENT), steps, reverse=True)[0]
    return normalised(label, visits)


def normalised(label: Int[Array, " states"], visits: PerState) -> Components:
    """Components from visits that lack a factor for each."""
    total = jax.ops.segment_sum(visits, label, len(label))[label]
    return Components(label, visits / jnp.where(label == TRANSIENT, 1, total))


@jax.custom_jvp
def distribution(probability: Moves, components: Components, chosen: Array) -> PerState:
    """The invariant distribution of one component, as a differentiable function of the chain."""
    return jnp.where(components.label == chosen, components.share, 0) + 0 * probability.sum()


@distribution.defjvp
def _(primals: tuple, tangents: tuple) -> tuple[PerState, PerState]:
    probability, (label, *_), chosen = primals
    share = distribution(*primals)
    # Hold the other components and one state of this one fixed, and rescale after.
    is_pinned = ((label != chosen) & (label != TRANSIENT)).at[share.argmax()].set(True)
    change = absorb(probability, share[:, None] * tangents[0], is_pinned)
    return share, change - share * change.sum()


@jax.custom_jvp
def only_distribution(probability: Moves) -> PerState:
    """`distribution` for a chain that is known to have one component. It eliminates only once."""
    return _only_distribution(probability)[0]


@only_distribution.defjvp
def _(primals: tuple, tangents: tuple) -> tuple[PerState, PerState]:
    share, steps = _only_distribution(*primals)
    change = _absorbed(steps, share[:, None] * tangents[0])
    return share, change - share * change.sum()


def _only_distribution(probability: Moves) -> tuple[PerState, _Steps]:
    steps, is_root = _eliminated(probability)
    visits = _visits(steps, is_root.astype(probability.dtype))
    return visits / visits.sum(), steps


def absorb(probability: Moves, flows: Moves, is_pinned: Bool[Array, " states"]) -> PerState:
    """How the visits to each state change under small extra flows, with the pinned ones fixed."""
    return _absorbed(_eliminated(jnp.where(is_pinned[:, None], 0, probability))[0], flows)


def _eliminated(probability: Moves) -> tuple[_Steps, Bool[Array, " states"]]:
    """The steps, and the roots.

    The state that is left most readily goes first. It has no more visits than all that remain,
    so shares do not overflow, and a derivative never divides by a rare state's.
    """

    def eliminate(matrix: Moves, _: None) -> tuple[Moves, _Steps]:
        exits = matrix.sum(axis=1)
        state = exits.argmax()
        stay = jnp.where(exits[state] == 0, 0, 1 / jnp.where(exits[state] == 0, 1, exits[state]))
        leaving, entering = _ends(matrix, state)
        step = _Steps(state, stay, stay * leaving, stay * entering)
        return _without(matrix + others * jnp.outer(entering, step.onward), state), step

    size = len(probability)
    others = 1 - jnp.eye(size, dtype=probability.dtype)
    steps = lax.scan(eliminate, others * probability, length=size)[1]
    is_gone = (steps.state[:, None] == np.arange(size)[None]) & (steps.stay[:, None] != 0)
    return steps, (probability != 0).any(axis=1) & ~is_gone.any(axis=0)


def _absorbed(steps: _Steps, flows: Moves) -> PerState:
    """A flow stays a pair of ends as it is rerouted. Summed by state, the flows within a loop
    would round away those that rarely leave it."""

    def reroute(flows: Moves, step: _Steps) -> tuple[Moves, Array]:
        outflow, inflow = _ends(flows, step.state)
        flows += jnp.outer(inflow - outflow, step.onward)
        return _without(flows, step.state), (inflow - outflow).sum() * step.stay

    def change(flows: Moves) -> PerState:
        return _visits(steps, jnp.zeros_like(steps.stay), lax.scan(reroute, flows, steps)[1])

    # It is linear, and so its own derivative. Only in that form can JAX 0.7 transpose its scans.
    return jax.jvp(change, (jnp.zeros_like(steps.onward),), (flows,))[1]


def _visits(steps: _Steps, to_roots: PerState, sources: Array | None = None) -> PerState:
    """The visits to all states, found by undoing the steps. A source adds to its step's state."""

    def restore(visits: PerState, both: tuple[_Steps, Array | None]) -> tuple[PerState, None]:
        step, source = both
        found = (visits * step.entering).sum() + (0 if source is None else source)
        return visits + jnp.where(np.arange(len(visits)) == step.state, found, 0), None

    return lax.scan(restore, to_roots, (steps, sources), reverse=True)[0]


def _ends(matrix: Moves, state: Array) -> list[PerState]:
    """A state's row and column."""
    take = lax.dynamic_index_in_dim
    return [take(matrix, state, axis, False, allow_negative_indices=False) for axis in (0, 1)]


def _without(matrix: Moves, state: Array) -> Moves:
    """A matrix without a state's row and column. A derivative of `where` would keep each mask."""
    is_kept = (state != np.arange(len(matrix))).astype(matrix.dtype)
    return matrix * is_kept[:, None] * is_kept[None, :]
