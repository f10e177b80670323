"""Exact first passages: a scan over the age of a site, and its adjoint.

Going down from the horizon, `worth[t, x, u]` is the expected excess gain of the next visit to
site `u`, on reaching state `x` when `u` has age `t`. Going up, `mass[t, x, u]` is the chance of
being there. Sites are taken a few at a time, in order of horizon, and each batch stops at its own.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.rfm.chain import Chain, Moves, PerState, Scalar, Sites

MAX_CELLS = 2**26  # Ages times states: half a gigabyte of float64.
_BATCH_CELLS = 2**25
_WIDEST_BATCH = 32
_VECTOR = 4

Ages = Float[Array, "ages states batch"]
_dot = partial(jnp.einsum, precision=lax.Precision.HIGHEST)


class Lanes(NamedTuple):
    """The moves that a sparse strategy uses, a few from one state in each row."""

    origin: Int[Array, " lanes"]  # In rising order.
    target: Int[Array, "lanes width"]
    is_used: Bool[Array, "lanes width"]


class GainTable(NamedTuple):
    """Each site's gain at every age. The last age is at or past every horizon."""

    site_of: Int[Array, " states"]
    excess: Float[Array, "ages sites"]  # Over `final`.
    final: Float[Array, " sites"]
    horizon: Int[Array, " sites"]
    batches: Int[Array, "batches batch"]  # Sites by falling horizon, padded with the next number.

    def visit_gains(self, chain: Chain, lanes: Lanes | None = None) -> PerState:
        """The expected gain of the next visit to each state's site, by all moves or by `lanes`."""
        moves = _moves(chain, len(self.excess), lanes)

        def add(carry: tuple[Ages, PerState], batch: _Batch) -> tuple[tuple[Ages, PerState], None]:
            worth = _scan_down(moves, batch, carry[0])
            return (worth, carry[1] + jnp.where(batch.is_own, worth[0], 0).sum(axis=1)), None

        batches = _batches(self)
        start = (_blank(batches), self.final[self.site_of])
        return lax.scan(add, start, batches)[0][1]

    def mean_gain(self, chain: Chain, share: PerState) -> Scalar:
        """`visit_gains` weighted by `share`, with the adjoint scan as its derivative."""
        return _mean_gain(self, chain, share)


def fits(horizon: int, num_states: int) -> bool:
    """Whether a scan stays within the limit on memory."""
    return (horizon + 1) * num_states <= MAX_CELLS


def check_fits(horizon: int, num_states: int) -> None:
    """Refuse a scan that would take too much memory."""
    if not fits(horizon, num_states):
        raise InputError(
            f"An exact value needs horizon × states within {MAX_CELLS:,}, and this is "
            f"{horizon:,} × {num_states:,}. Use a coarser time unit, or less memory."
        )


def batch_width(horizons: Sequence[int], num_states: int) -> int:
    """Wide batches are faster, but a short horizon should not ride along with a long one."""
    num_long = sum(2 * horizon >= max(horizons) for horizon in horizons)
    even = num_long / math.ceil(num_long / _WIDEST_BATCH)
    affordable = _BATCH_CELLS // ((max(horizons) + 1) * num_states)
    affordable -= affordable % _VECTOR if affordable > _VECTOR else 0
    return max(min(_VECTOR * math.ceil(even / _VECTOR), len(horizons), affordable), 1)


def gain_table(sites: Sites, horizon: int, width: int) -> GainTable:
    """Tabulate the gains up to `horizon`, for batches of `width` sites."""
    check_fits(horizon, len(sites.site_of))
    ages = jnp.arange(max(horizon, 1) + 1, dtype=sites.pays.dtype)

    def excess(gaps: Array, pays: Array, slope: Array) -> Array:
        return jnp.interp(ages, gaps, pays - pays[-1]) + slope * jnp.maximum(gaps[-1] - ages, 0)

    table = jax.vmap(excess, out_axes=1)(sites.gaps, sites.pays, sites.slopes)
    horizons = jnp.clip(sites.gaps[:, -1], 1, len(ages) - 1).astype(jnp.int32)
    order = jnp.pad(
        jnp.argsort(-horizons), (0, -len(horizons) % width), constant_values=len(horizons)
    )
    return GainTable(sites.site_of, table, sites.final_gain(), horizons, order.reshape(-1, width))


def return_chances(chain: Chain, is_own: Array, start: PerState, horizon: int) -> Array:
    """For each time to `horizon`, the chance of then first reaching the states in `is_own`."""
    check_fits(horizon, len(start))
    ages = horizon + 2
    excess = jnp.zeros((ages, 1), start.dtype)
    batch = _Batch(is_own[:, None], excess, jnp.int32(ages - 1))
    blank = jnp.zeros((ages, len(start), 1), start.dtype)
    return _scan_up(_moves(chain, ages), batch, start, blank, None).returns[:-1, 0]


class _Moves(NamedTuple):
    origin: Int[Array, " rows"] | None  # None if each state has one row, with all moves.
    target: Int[Array, "rows width"]
    probability: Float[Array, "rows width"]
    time: Int[Array, "rows width"]
    stay: Float[Array, "rows width"] | None  # The chance of lingering one more unit.


class _Batch(NamedTuple):
    is_own: Bool[Array, "states batch"]
    excess: Float[Array, "ages batch"]
    horizon: Int[Array, ""]


class _Flow(NamedTuple):
    """The scan upward. Moves are indexed by target and then origin."""

    mass: Ages
    returns: Float[Array, "ages batch"]
    lingering: Float[Array, "states states batch"] | None  # Mass on its way, per unit of chance.
    lingered: Float[Array, "states states batch"] | None  # The same, summed over the wait so far.
    lingering_worth: Moves
    lingered_worth: Moves


def _moves(chain: Chain, ages: int, lanes: Lanes | None = None) -> _Moves:
    size = len(chain.time)
    target = jnp.broadcast_to(jnp.arange(size, dtype=jnp.int32), (size, size))
    time = jnp.minimum(chain.time, ages).astype(jnp.int32)
    stay = None if chain.linger is None else chain.linger / (1 + chain.linger)
    moves = _Moves(None, target, chain.probability, time, stay)
    if lanes is None:
        return moves
    moves = jax.tree.map(lambda matrix: matrix[lanes.origin[:, None], lanes.target], moves)
    return moves._replace(
        origin=lanes.origin, probability=jnp.where(lanes.is_used, moves.probability, 0)
    )


def _batches(table: GainTable) -> _Batch:
    members = table.batches
    excess = table.excess.T.at[members].get(mode="fill", fill_value=0).swapaxes(1, 2)
    is_own = table.site_of[None, :, None] == members[:, None, :]
    return _Batch(is_own, excess, table.horizon[members[:, 0]])


def _blank(batches: _Batch) -> Ages:
    return jnp.zeros((batches.excess.shape[1], *batches.is_own.shape[1:]), batches.excess.dtype)


def _rows(buffer: Ages, age: Array, state: Array) -> Array:
    flat = buffer.reshape(-1, buffer.shape[2])
    index = age * buffer.shape[1] + state
    return flat.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _scan_down(moves: _Moves, batch: _Batch, worth: Ages) -> Ages:
    """Fill `worth` up to the horizon. Age 0 holds the worth of leaving, also at the site itself."""

    def step(done: Array, carry: tuple[Ages, Array | None]) -> tuple[Ages, Array | None]:
        worth, lingering = carry
        age = batch.horizon - 1 - done
        ahead = _rows(worth, jnp.minimum(age + moves.time, batch.horizon), moves.target)
        if moves.stay is not None and lingering is not None:
            lingering = ahead = ahead + moves.stay[..., None] * (lingering - ahead)
        leaving = _dot("vx,vxu->vu", moves.probability, ahead)
        if moves.origin is not None:
            size = len(batch.is_own)
            leaving = jax.ops.segment_sum(leaving, moves.origin, size, indices_are_sorted=True)
        now = jnp.where(batch.is_own & (age > 0), batch.excess[age][None, :], leaving)
        return lax.dynamic_update_index_in_dim(worth, now, age, 0), lingering

    shape = (*moves.time.shape, worth.shape[2])
    lingering = None if moves.stay is None else jnp.zeros(shape, worth.dtype)
    start = (worth.at[batch.horizon].set(0), lingering)
    return lax.fori_loop(jnp.int32(0), batch.horizon, step, start)[0]


def _scan_up(
    moves: _Moves, batch: _Batch, start: PerState, mass: Ages, worth: Ages | None
) -> _Flow:
    """Send `start` on its way. With `worth`, also sum what the mass on each move is worth."""
    never = len(mass) - 1  # This age holds no mass, and stands for all before 0.
    arrival = (moves.probability * (1 if moves.stay is None else 1 - moves.stay)).T
    time, origin = moves.time.T, moves.target
    stay = None if moves.stay is None else moves.stay.T[..., None]

    def step(age: Array, now: _Flow) -> _Flow:
        lingering = _rows(now.mass, jnp.where(age >= time, age - time, never), origin)
        if stay is not None and now.lingering is not None:
            lingering += stay * now.lingering
            now = now._replace(lingering=lingering)
        if worth is not None:
            total = now.lingering_worth + _dot("xvu,xu->xv", lingering, worth[age])
            now = now._replace(lingering_worth=total)
        if worth is not None and stay is not None and now.lingered is not None:
            lingered = lingering + stay * now.lingered
            total = now.lingered_worth + _dot("xvu,xu->xv", lingered, worth[age + 1])
            now = now._replace(lingered=lingered, lingered_worth=total)
        arriving = _dot("xv,xvu->xu", arrival, lingering)
        return now._replace(
            mass=lax.dynamic_update_index_in_dim(
                now.mass, jnp.where(batch.is_own, 0, arriving), age, 0
            ),
            returns=now.returns.at[age].set(jnp.where(batch.is_own, arriving, 0).sum(axis=0)),
        )

    shape = (*moves.time.shape, mass.shape[2])
    none_yet = None if moves.stay is None else jnp.zeros(shape, mass.dtype)
    mass = mass.at[0].set(jnp.where(batch.is_own, start[:, None], 0))
    zero = jnp.zeros_like(moves.probability)
    first = _Flow(mass, jnp.zeros_like(batch.excess), none_yet, none_yet, zero, zero)
    return lax.fori_loop(jnp.int32(1), batch.horizon, step, first)


@jax.custom_jvp
def _mean_gain(table: GainTable, chain: Chain, share: PerState) -> Scalar:
    return (share * table.visit_gains(chain)).sum()


@_mean_gain.defjvp
def _mean_gain_jvp(primals: tuple, tangents: tuple) -> tuple[Scalar, Scalar]:
    """The result is a scalar, so its whole gradient is found at once, a batch at a time."""
    (table, chain, share), (d_table, d_chain, d_share) = primals, tangents
    moves = _moves(chain, len(table.excess))

    def add(carry: tuple, batch: _Batch) -> tuple[tuple, Array]:
        worth, mass, gains, lingering, lingered = carry
        worth = _scan_down(moves, batch, worth)
        up = _scan_up(moves, batch, share, mass, worth)
        gains += jnp.where(batch.is_own, worth[0], 0).sum(axis=1)
        sums = (lingering + up.lingering_worth.T, lingered + up.lingered_worth.T)
        return (worth, up.mass, gains, *sums), up.returns

    batches, members = _batches(table), table.batches
    zero = jnp.zeros_like(chain.probability)
    start = (_blank(batches), _blank(batches), table.final[table.site_of], zero, zero)
    (_, _, gains, lingering, lingered), returns = lax.scan(add, start, batches)
    by_site = returns.swapaxes(1, 2).reshape(members.size, -1)[jnp.argsort(members.ravel())]
    change = (by_site[: len(table.final)].T * d_table.excess).sum()
    change += (d_share * gains + share * d_table.final[table.site_of]).sum()
    go = 1 if chain.linger is None else 1 / (1 + chain.linger)
    change += (go * lingering * d_chain.probability).sum()
    if chain.linger is not None:
        change += (chain.probability * (go * lingered - lingering) * go**2 * d_chain.linger).sum()
    return (share * gains).sum(), change
