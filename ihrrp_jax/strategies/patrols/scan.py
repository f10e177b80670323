"""The recurrence of `rfm.passage` for a list of moves that is data, and not part of the program.

A search can then rewire its strategies without compiling again. `passage` also finds what only
the value needs, and would make a step of the search twice as slow.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ihrrp_jax.rfm.batching import in_turn_on_cpu

_IN_BOUNDS: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}

Rows = Float[Array, "rows sites"]  # One for each age and state. The last age holds zeros.
ByMove = Float[Array, "moves sites"]


class Wiring(NamedTuple):
    """Moves between states, and what an arrival at a site's own states gains at each age."""

    origin: Int[Array, " moves"]
    target: Int[Array, " moves"]
    time: Int[Array, " moves"]
    is_own: Bool[Array, "states sites"]
    gain: Float[Array, "ages sites"]


@jax.custom_vjp
def expected_gains(probability: Float[Array, " moves"], wiring: Wiring) -> ByMove:
    """On setting out on each move at age 0, the expected gain of the next arrival at each site."""
    return _downward(probability, wiring)[0]


@in_turn_on_cpu
def _downward(probability: Array, wiring: Wiring) -> tuple[ByMove, Rows]:
    (size, sites), ages = wiring.is_own.shape, len(wiring.gain)

    def ahead(worth: Rows, age: Array) -> ByMove:
        return _rows(worth, jnp.minimum(age + wiring.time, ages) * size + wiring.target)

    def step(done: Array, worth: Rows) -> Rows:
        age = ages - 1 - done
        leaving = _sums(wiring.origin, probability[:, None] * ahead(worth, age), size)
        return _with_age(worth, age, jnp.where(wiring.is_own, wiring.gain[age][None], leaving))

    blank = jnp.zeros(((ages + 1) * size, sites), probability.dtype)
    worth = lax.fori_loop(jnp.int32(0), jnp.int32(ages - 1), step, blank)
    return ahead(worth, jnp.int32(0)), worth


@in_turn_on_cpu
def _upward(probability: Array, wiring: Wiring, worth: Rows, weights: ByMove) -> Array:
    """The adjoint. `mass` is the weight that leaves each state at each age."""
    size, ages = len(wiring.is_own), len(wiring.gain)

    def step(age: Array, carry: tuple[Rows, ByMove]) -> tuple[Rows, ByMove]:
        mass, slopes = carry
        left = _rows(mass, jnp.maximum(age - wiring.time, 0) * size + wiring.origin)
        slopes += left * _rows(worth, age * size + wiring.target)
        first = jnp.where((wiring.time == age)[:, None], weights, 0)
        arriving = _sums(wiring.target, probability[:, None] * left + first, size)
        return _with_age(mass, age, jnp.where(wiring.is_own, 0, arriving)), slopes

    start = jnp.zeros_like(worth), jnp.zeros_like(weights)
    return lax.fori_loop(jnp.int32(1), jnp.int32(ages), step, start)[1].sum(axis=1)


def _keeping(probability: Array, wiring: Wiring) -> tuple[ByMove, tuple]:
    gains, worth = _downward(probability, wiring)
    return gains, (probability, wiring, worth)


expected_gains.defvjp(_keeping, lambda kept, weights: (_upward(*kept, weights), None))


def _rows(buffer: Rows, places: Int[Array, " moves"]) -> ByMove:
    return buffer.at[places].get(**_IN_BOUNDS)


def _sums(states: Int[Array, " moves"], rows: ByMove, size: int) -> Float[Array, "states sites"]:
    return jnp.zeros((size, rows.shape[1]), rows.dtype).at[states].add(rows, **_IN_BOUNDS)


def _with_age(buffer: Rows, age: Array, rows: Float[Array, "states sites"]) -> Rows:
    start = age * len(rows)
    return lax.dynamic_update_slice_in_dim(buffer, rows, start, 0, allow_negative_indices=False)
