"""Exact gains: a table by age, and the scans of `passage` over its sites, a batch at a time.

Sites are taken in order of horizon, and each batch stops at its own.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.moves import Layout
from ihrrp_jax.rfm.adjoints import with_adjoints
from ihrrp_jax.rfm.batching import largest_in_batch
from ihrrp_jax.rfm.chain import Chain, Moves, PerState, Scalar
from ihrrp_jax.rfm.passage import Ages, Steps, Targets, expected_gains, first_returns
from ihrrp_jax.rfm.sites import Sites

MAX_CELLS = 2**26  # Ages times states: half a gigabyte of float64.
_BATCH_CELLS = 2**25
# For a scan without a gradient, with which every run of a `vmap` over `train` ends.
_VALUE_CELLS = 2**22
_NARROWEST_BATCH, _WIDEST_BATCH = 4, 32
_FEWEST_BATCHES = 4  # Wide batches are faster, but short horizons should not ride with long ones.


class GainTable(NamedTuple):
    """Each site's gain at every age. The last age is at or past every horizon."""

    site_of: Int[Array, " states"]
    excess: Float[Array, "ages sites"]  # Over `final`.
    final: Float[Array, " sites"]
    horizon: Int[Array, " sites"]

    def visit_gains(self, chain: Chain, share: PerState) -> PerState:
        """The expected gain of the next visit to each state's site."""
        return self.final[self.site_of] + _differentiable.array(*_inputs(self, chain))

    def mean_gain(self, chain: Chain, share: PerState) -> tuple[Scalar, None]:
        """`visit_gains` weighted by `share`, and None where the estimate gives its points."""
        reals, fixed = _inputs(self, chain)
        excess, _ = _differentiable.total((reals, share), fixed)
        return (share * self.final[self.site_of]).sum() + excess, None


def fits(horizon: int, num_states: int) -> bool:
    """Whether a scan stays within the limit on memory."""
    return (horizon + 1) * num_states <= MAX_CELLS


def check_fits(horizon: int, num_states: int) -> None:
    """Refuse a scan that would take too much memory."""
    if not fits(horizon, num_states):
        raise InputError(
            f"An exact value needs horizon × states within {MAX_CELLS:,}, and this is "
            f"{horizon:,} × {num_states:,}. Use a coarser time unit, or fewer states."
        )


def gain_table(sites: Sites, horizon: int) -> GainTable:
    """Tabulate the gains up to `horizon`. A site with a longer horizon gains NaN."""
    horizon = min(horizon, MAX_CELLS // len(sites.site_of) - 1)
    ages = jnp.arange(horizon + 1, dtype=sites.pays.dtype)

    def excess(gaps: Array, pays: Array, slope: Array) -> Array:
        return jnp.interp(ages, gaps, pays - pays[-1]) + slope * jnp.maximum(gaps[-1] - ages, 0)

    table = jax.vmap(excess, out_axes=1)(sites.gaps, sites.pays, sites.slopes)
    horizons = sites.gaps[:, -1]
    final = sites.final_gain() * jnp.where(horizons > horizon, jnp.nan, 1).astype(ages.dtype)
    return GainTable(sites.site_of, table, final, jnp.clip(horizons, 1, horizon).astype(jnp.int32))


def return_chances(
    chain: Chain, is_own: Bool[Array, " states"], start: PerState, horizon: int
) -> Float[Array, " gaps"]:
    """For each time to `horizon`, the chance of then first reaching the states in `is_own`.

    That is the gradient of the mean gain by the gain at each age, and it is found as such.
    """
    check_fits(horizon, len(start))
    blank, ages = jnp.zeros((horizon + 2, 1), start.dtype), jnp.full(1, horizon + 1, jnp.int32)
    table = GainTable(jnp.where(is_own, 0, -1), blank, blank[0], ages)
    reals, fixed = _inputs(table, chain)
    return _differentiable.gradient(reals, start, fixed).excess[:-1, 0]


class _Reals(NamedTuple):
    excess: Float[Array, "ages sites"]
    probability: Moves
    linger: Moves | None


class _Fixed(NamedTuple):
    site_of: Int[Array, " states"]
    horizon: Int[Array, " sites"]
    time: Int[Array, "*moves"]
    moves: Layout


def _inputs(table: GainTable, chain: Chain) -> tuple[_Reals, _Fixed]:
    time = jnp.minimum(chain.time, len(table.excess)).astype(jnp.int32)
    reals = _Reals(table.excess, chain.probability, chain.linger)
    return reals, _Fixed(table.site_of, table.horizon, time, chain.moves)


def batch_width(count: int, cells: int, room: int = _BATCH_CELLS) -> int:
    """How many of so many sites to scan together, if each takes so many cells."""
    width = min(max(count // _FEWEST_BATCHES, _NARROWEST_BATCH), _WIDEST_BATCH, count)
    roomy = _NARROWEST_BATCH * max(room // cells // _NARROWEST_BATCH, 1)
    return max(min(width, roomy, _BATCH_CELLS // cells), 1)


def _batched(reals: _Reals, fixed: _Fixed, room: int) -> tuple[Steps, Targets, Array, Ages]:
    """The moves, the batches, the sites in them, and a buffer for one batch."""
    (ages, count), size = reals.excess.shape, len(fixed.site_of)
    width = batch_width(count, ages * size, room)
    order = jnp.pad(jnp.argsort(-fixed.horizon), (0, -count % width), constant_values=count)
    members = order.reshape(-1, width)
    gain = reals.excess.T.at[members].get(mode="fill", fill_value=0).swapaxes(1, 2)
    is_own = fixed.site_of.astype(members.dtype)[None, :, None] == members[:, None, :]
    return (
        Steps(reals.probability, fixed.time, reals.linger, fixed.moves),
        Targets(is_own, gain, largest_in_batch(fixed.horizon[members[:, 0]])),
        order,
        jnp.zeros((ages, size, width), gain.dtype),
    )


def _excess(reals: _Reals, fixed: _Fixed) -> PerState:
    """The expected excess of the next visit to each state's site."""
    steps, batches, _, blank = _batched(reals, fixed, _VALUE_CELLS)

    def scan_batch(worth: Ages, targets: Targets) -> tuple[Ages, PerState]:
        worth, on_leaving = expected_gains(steps, targets, worth)
        return worth, on_leaving[0]

    return lax.scan(scan_batch, blank, batches)[1].sum(axis=0)


def _excess_and_gradient(reals: _Reals, share: PerState, fixed: _Fixed) -> tuple[PerState, _Reals]:
    """That, and the gradient of its sum with the weights `share`."""
    steps, batches, order, blank = _batched(reals, fixed, _BATCH_CELLS)

    def scan_batch(carry: tuple, targets: Targets) -> tuple[tuple, Array]:
        worth, mass, sums = carry
        worth, on_leaving = expected_gains(steps, targets, worth)
        mass = mass.at[0].set(jnp.where(targets.is_own, share[:, None], 0))
        up = first_returns(steps, targets, mass, worth)
        sums = jax.tree.map(jnp.add, sums, (on_leaving[0], up.by_probability, up.by_linger))
        return (worth, up.mass, sums), up.returns

    zeros = jax.tree.map(jnp.zeros_like, (share, reals.probability, reals.linger))
    (_, _, (excess, *by_moves)), returns = lax.scan(scan_batch, (blank, blank, zeros), batches)
    by_site = returns.swapaxes(1, 2).reshape(len(order), -1)[jnp.argsort(order)]
    return excess, _Reals(by_site[: len(fixed.horizon)].T, *by_moves)


_differentiable = with_adjoints(_excess, _excess_and_gradient)
