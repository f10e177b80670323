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
from ihrrp_jax.rfm.chain import Moves

Ages = Float[Array, "ages states batch"]
_dot = partial(jnp.einsum, precision=lax.Precision.HIGHEST)


class Steps(NamedTuple):
    """The moves of a chain, as the scans take them."""

    probability: Moves
    time: Int[Array, "*moves"]
    linger: Moves | None  # The mean geometric wait.
    moves: Layout

    @property
    def stay(self) -> Moves | None:
        """The chance of lingering for one more time unit."""
        return None if self.linger is None else self.linger / (1 + self.linger)


class Targets(NamedTuple):
    """The sites that are scanned together. From the horizon on their gain is 0."""

    is_own: Bool[Array, "states batch"]
    gain: Float[Array, "ages batch"]
    horizon: Int[Array, ""]

    def with_own(self, rows: Float[Array, "states batch"], own: Float[Array, " batch"]) -> Array:
        """The rows, with `own` at each site's states.

        With `where` in its place, XLA takes a scan for a small loop and runs it half as fast.
        """
        columns = self.is_own.argmax(axis=1)
        places = jnp.where(self.is_own.any(axis=1), columns, len(own))
        return rows.at[np.arange(len(rows)), places].set(own[columns], mode="drop")


class Flow(NamedTuple):
    """What the scan upward finds."""

    mass: Ages
    returns: Float[Array, "ages batch"]
    by_probability: Moves
    by_linger: Moves | None


def expected_gains(
    steps: Steps, targets: Targets, worth: Ages
) -> tuple[Ages, Float[Array, "ages states"]]:
    """The paper's equation (2), `S = sum over t of P[first return after t] * Q(t)`, by recurrence.

    Arriving at the site pays the gain for its age. Any other state is worth the mean of where its
    moves lead. This fills `worth`, and gives that mean for the sites' own states: at age 0, `S`.
    """
    ends, stay = _far_ends(steps.moves, is_turned=False), steps.stay

    def step(done: Array, carry: tuple) -> tuple:
        worth, on_leaving, lingering = carry
        age = targets.horizon - 1 - done
        ahead = _rows(worth, jnp.minimum(age + steps.time, targets.horizon), ends)
        if stay is not None:
            lingering = ahead = ahead + stay[..., None] * (lingering - ahead)
        leaving = _sums(steps.moves, steps.probability, ahead, is_turned=False)
        worth = _with_age(worth, age, targets.with_own(leaving, targets.gain[age]))
        own = jnp.where(targets.is_own, leaving, 0).sum(axis=1)
        return worth, _with_age(on_leaving, age, own), lingering

    blank = jnp.zeros(worth.shape[:2], worth.dtype)
    start = (worth.at[targets.horizon].set(0), blank, _nobody_lingers(steps, worth))
    return lax.fori_loop(jnp.int32(0), targets.horizon, step, start)[:2]


def first_returns(
    steps: Steps, targets: Targets, mass: Ages, worth: Ages, sources: Ages | None = None
) -> Flow:
    """The paper's `P[first return after t]`, and the gradient of what those returns are worth.

    `mass` holds what leaves each state at age 0, and `sources` what joins it later. Here dense
    moves are indexed by target and then origin.
    """
    never = len(mass) - 1  # This age holds no mass, and stands for all before 0.
    go = 1 if steps.linger is None else 1 / (1 + steps.linger)
    arrival, time = (steps.probability * go).T, steps.time.T
    stay = None if steps.stay is None else steps.stay.T[..., None]
    moves, ends = steps.moves, _far_ends(steps.moves, is_turned=True)

    def step(age: Array, carry: tuple) -> tuple:
        # `lingering` is on its way, per unit of chance; `lingered` sums that over the wait so far.
        mass, returns, lingering, lingered, first, second = carry
        setting_out = _rows(mass, jnp.where(age >= time, age - time, never), ends)
        lingering = setting_out if stay is None else setting_out + stay * lingering
        first += _worth_of(moves, lingering, worth[age])
        if stay is not None:
            lingered = lingering + stay * lingered
            second += _worth_of(moves, lingered, worth[age + 1])
        arriving = _sums(moves, arrival, lingering, is_turned=True)
        going_on = targets.with_own(arriving, jnp.zeros_like(returns[0]))
        mass = _with_age(mass, age, going_on if sources is None else going_on + sources[age])
        returns = _with_age(returns, age, jnp.where(targets.is_own, arriving, 0).sum(axis=0))
        return mass, returns, None if stay is None else lingering, lingered, first, second

    none_yet, zero = _nobody_lingers(steps, mass), jnp.zeros_like(steps.probability)
    start = (mass, jnp.zeros_like(targets.gain), none_yet, none_yet, zero, zero)
    mass, returns, _, _, first, second = lax.fori_loop(jnp.int32(1), targets.horizon, step, start)
    by_linger = None if stay is None else steps.probability * (go * second.T - first.T) * go**2
    return Flow(mass, returns, go * first.T, by_linger)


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


def _worth_of(
    moves: Layout, mass: Float[Array, "*moves batch"], worth: Float[Array, "states batch"]
) -> Moves:
    """What each move's mass is worth at its target."""
    if isinstance(moves, MoveList):
        return (mass * moves.at_targets(worth)).sum(axis=1)
    return _dot("xvu,xu->xv", mass, worth)


def _with_age(buffer: Array, age: Array, row: Array) -> Array:
    return lax.dynamic_update_index_in_dim(buffer, row, age, 0)


def _nobody_lingers(steps: Steps, buffer: Ages) -> Array | None:
    shape = (*steps.time.shape, buffer.shape[2])
    return None if steps.linger is None else jnp.zeros(shape, buffer.dtype)


def _rows(
    buffer: Ages, age: Int[Array, "*moves"], state: np.ndarray
) -> Float[Array, "*moves batch"]:
    """`buffer[age, state]`."""
    index = age * buffer.shape[1] + state
    flat = buffer.reshape(-1, buffer.shape[2])
    return flat.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
