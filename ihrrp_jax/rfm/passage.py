"""Exact first passages: a scan over the age of a site, which is the time since its last visit.

Going down from the horizon, `worth[t, x, u]` is the expected gain of the next visit to site `u`,
on reaching state `x` when `u` has age `t`. Going up, `mass[t, x, u]` is the chance of being there.
The second scan is the adjoint of the first. Both take a few sites at once, along their last axis.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ihrrp_jax.model.moves import Layout, MoveList
from ihrrp_jax.rfm.chain import Moves, PerState

Ages = Float[Array, "ages states batch"]
_dot = partial(jnp.einsum, precision=lax.Precision.HIGHEST)


class Steps(NamedTuple):
    """The moves of a chain, as the scans take them."""

    probability: Moves
    time: Int[Array, "*moves"]
    stay: Moves | None  # The chance of lingering for one more time unit.
    moves: Layout


class Targets(NamedTuple):
    """The sites that are scanned together. From the horizon on their gain is 0."""

    is_own: Bool[Array, "states batch"]
    gain: Float[Array, "ages batch"]
    horizon: Int[Array, ""]


class Flow(NamedTuple):
    """The scan upward. Dense moves are indexed by target and then origin."""

    mass: Ages
    returns: Float[Array, "ages batch"]
    lingering: Float[Array, "*moves batch"] | None  # Mass on its way, per unit of chance.
    lingered: Float[Array, "*moves batch"] | None  # The same, summed over the wait so far.
    lingering_worth: Moves
    lingered_worth: Moves


def expected_gains(steps: Steps, targets: Targets, worth: Ages) -> Ages:
    """The paper's equation (2), `S = sum over t of P[first return after t] * Q(t)`, by recurrence.

    Arriving at the site pays the gain for its age. Any other state is worth the mean of where its
    moves lead. This fills `worth` down to age 0, where the site's own states hold `S`.
    """
    ends = _far_ends(steps.moves, is_turned=False)

    def step(done: Array, carry: tuple[Ages, Array | None]) -> tuple[Ages, Array | None]:
        worth, lingering = carry
        age = targets.horizon - 1 - done
        ahead = _rows(worth, jnp.minimum(age + steps.time, targets.horizon), ends)
        if steps.stay is not None and lingering is not None:
            lingering = ahead = ahead + steps.stay[..., None] * (lingering - ahead)
        leaving = _sums(steps.moves, steps.probability, ahead, is_turned=False)
        now = jnp.where(targets.is_own & (age > 0), targets.gain[age][None, :], leaving)
        return lax.dynamic_update_index_in_dim(worth, now, age, 0), lingering

    start = (worth.at[targets.horizon].set(0), _nobody_lingers(steps, worth))
    return lax.fori_loop(jnp.int32(0), targets.horizon, step, start)[0]


def first_returns(steps: Steps, targets: Targets, start: PerState, mass: Ages, worth: Ages) -> Flow:
    """The paper's `P[first return after t]` from `start`, and what each move's mass is worth."""
    never = len(mass) - 1  # This age holds no mass, and stands for all before 0.
    arrival = (steps.probability * (1 if steps.stay is None else 1 - steps.stay)).T
    time, stay = steps.time.T, None if steps.stay is None else steps.stay.T[..., None]
    moves, ends = steps.moves, _far_ends(steps.moves, is_turned=True)

    def step(age: Array, now: Flow) -> Flow:
        lingering = _rows(now.mass, jnp.where(age >= time, age - time, never), ends)
        if stay is not None and now.lingering is not None and now.lingered is not None:
            lingering += stay * now.lingering
            lingered = lingering + stay * now.lingered
            total = _add_worth(moves, now.lingered_worth, lingered, worth[age + 1])
            now = now._replace(lingering=lingering, lingered=lingered, lingered_worth=total)
        arriving = _sums(moves, arrival, lingering, is_turned=True)
        going_on = jnp.where(targets.is_own, 0, arriving)
        return now._replace(
            mass=lax.dynamic_update_index_in_dim(now.mass, going_on, age, 0),
            returns=now.returns.at[age].set(jnp.where(targets.is_own, arriving, 0).sum(axis=0)),
            lingering_worth=_add_worth(moves, now.lingering_worth, lingering, worth[age]),
        )

    none_yet, zero = _nobody_lingers(steps, mass), jnp.zeros_like(steps.probability)
    mass = mass.at[0].set(jnp.where(targets.is_own, start[:, None], 0))
    first = Flow(mass, jnp.zeros_like(targets.gain), none_yet, none_yet, zero, zero)
    return lax.fori_loop(jnp.int32(1), targets.horizon, step, first)


def _far_ends(moves: Layout, *, is_turned: bool) -> np.ndarray:
    """Each move's target; or for the scan upward, which transposes a matrix, its origin."""
    if isinstance(moves, MoveList):
        return moves.origins if is_turned else moves.targets
    return np.arange(moves.num_states, dtype=np.int32)[None, :]


def _sums(
    moves: Layout, chance: Moves, far: Float[Array, "*moves batch"], *, is_turned: bool
) -> Float[Array, "states batch"]:
    """For each state, what the far ends of its moves hold, weighted by their chances."""
    if isinstance(moves, MoveList):
        return (moves.sum_entering if is_turned else moves.sum_leaving)(chance[:, None] * far)
    return _dot("vx,vxu->vu", chance, far)


def _add_worth(
    moves: Layout, total: Moves, mass: Array, worth: Float[Array, "states batch"]
) -> Moves:
    worth = moves.at_targets(worth) if isinstance(moves, MoveList) else worth[:, None]
    # Spelt out, this is one loop that XLA spreads over the cores. As a product it keeps to one.
    for site in range(worth.shape[-1]):
        total += mass[..., site] * worth[..., site]
    return total


def _nobody_lingers(steps: Steps, buffer: Ages) -> Array | None:
    shape = (*steps.time.shape, buffer.shape[2])
    return None if steps.stay is None else jnp.zeros(shape, buffer.dtype)


def _rows(
    buffer: Ages, age: Int[Array, "*moves"], state: np.ndarray
) -> Float[Array, "*moves batch"]:
    """`buffer[age, state]`."""
    index = age * buffer.shape[1] + state
    flat = buffer.reshape(-1, buffer.shape[2])
    return flat.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
