"""Estimated gains: `transforms` summed over `circles`, with more points until the sum settles."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Complex, Float, Int

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.moves import Layout
from ihrrp_jax.model.strategy_checks import MAX_DENSE_STATES
from ihrrp_jax.rfm.adjoints import with_adjoint
from ihrrp_jax.rfm.chain import Chain, Moves, PerState, Scalar
from ihrrp_jax.rfm.circles import ARC_POINTS, Circle, PerPiece, Pieces, exact_points, next_circle
from ihrrp_jax.rfm.precision import as_complex
from ihrrp_jax.rfm.sites import Sites
from ihrrp_jax.rfm.transforms import Members, transform

MAX_CIRCLE_POINTS = 2**16
_BATCH_CELLS = 2**18  # More would leave the cache.
_TOLERANCE = 2e-3  # Of the earnings and costs, for what a coarser filter would change.
_LEAST_SHARE = 0.1  # A site that earns less of what it could is not worth more digits.
_ROUNDING = 16  # In units of the last place, for the transform of the return times.
_USUAL_POINTS, _MOST_EXACT_POINTS, _MOST_REFINED_POINTS = 48, 400, 2048
# Points times states cubed, which is about nanoseconds, that a circle may cost.
_TRAINING_WORK, _EXACT_WORK, _REFINED_WORK = 1e7, 2e7, 1e9


class GainSpectrum(NamedTuple):
    """Payoffs, and how many points each site's circle has and may get."""

    sites: Sites
    members: Members
    pieces: Pieces
    fall: PerPiece  # Of the gain, for each time unit.
    points: Int[Array, " sites"]
    most_points: Int[Array, ""]

    def visit_gains(self, chain: Chain, share: PerState) -> PerState:
        """The expected gain of the next visit to each state's site. It has no derivative."""
        sums, _ = _refined(*_inputs(self, chain, share), has_gradient=False)
        return self.members.join(self.sites.pays[:, :1] + sums.gains)

    def mean_gain(self, chain: Chain, share: PerState) -> tuple[Scalar, Array]:
        """`visit_gains` weighted by `share`, and the points that this took."""
        climb, points = _mean_climb(*_inputs(self, chain, share))
        first_pay = (self.members.split(share) * self.sites.pays[:, :1]).sum()
        return first_pay + climb, points


def gain_spectrum(
    sites: Sites, nodes: tuple[int, ...], points: int | None, *, is_training: bool = False
) -> GainSpectrum:
    """With `points`, circles keep that many. Otherwise they get more as the strategy needs them.

    Training starts with fewer, as it carries the count on from step to step.
    """
    if len(nodes) > MAX_DENSE_STATES:
        raise InputError(
            f"The estimate takes at most {MAX_DENSE_STATES:,} states, and these are "
            f"{len(nodes):,}. Use the exact scan, if need be with a coarser time unit."
        )
    # Padding does not count, so that a problem is estimated alike in a stack and alone.
    size = sites.is_real[sites.site_of].sum(dtype=sites.gaps.dtype)

    def affordable(work: float, low: int, high: int) -> Array:
        return ARC_POINTS * (jnp.clip(work / size**3, low, high) / ARC_POINTS).astype(jnp.int32)

    needed = exact_points(sites.gaps[:, -1])
    most = affordable(_REFINED_WORK, 2 * _USUAL_POINTS, _MOST_REFINED_POINTS)
    if points is not None:
        start = most = jnp.int32(ARC_POINTS * math.ceil(points / ARC_POINTS))
    elif is_training:
        start = affordable(_TRAINING_WORK, ARC_POINTS, _USUAL_POINTS)
    else:
        cheap = affordable(_EXACT_WORK, _USUAL_POINTS, _MOST_EXACT_POINTS)
        start = jnp.where(needed <= cheap.astype(needed.dtype), needed, _USUAL_POINTS)
    gaps = jnp.pad(sites.gaps, ((0, 0), (1, 0)))
    pieces = Pieces(gaps[:, :-1], jnp.diff(gaps))
    climb = jnp.diff(sites.pays, prepend=sites.pays[:, :1]) / jnp.maximum(pieces.length, 1)
    fall = jnp.where(pieces.length > 0, sites.slopes[:, None] - climb, 0)
    return GainSpectrum(
        sites, Members(nodes), pieces, fall, jnp.full(len(needed), start, jnp.int32), most
    )


class _Reals(NamedTuple):
    fall: PerPiece
    probability: Moves
    linger: Moves | None
    share: PerState


class _Fixed(NamedTuple):
    spectrum: GainSpectrum
    moves: Layout
    time: Moves
    mean_time: Scalar
    mean_cost: Scalar


class _Sums(NamedTuple):
    """Sums over points. The last three are None unless a gradient is wanted."""

    gains: Float[Array, "sites memory"]  # Over the pay at gap 0.
    doubt: Complex[Array, " sites"]  # What a coarser filter would change in the mean gain.
    noise: Float[Array, " sites"]  # The size of the terms of that, for each visit.
    by_fall: PerPiece | None
    by_probability: Moves | None
    by_linger: Moves | None


def _inputs(spectrum: GainSpectrum, chain: Chain, share: PerState) -> tuple[_Reals, _Fixed]:
    means = ((share * each).sum() for each in (chain.mean_time(), chain.mean_cost()))
    fixed = lax.stop_gradient(_Fixed(spectrum, chain.moves, chain.time, *means))  # type: ignore[call-arg]
    return _Reals(spectrum.fall, chain.probability, chain.linger, share), fixed


def _arc(
    reals: _Reals, fixed: _Fixed, circle: Circle, first: Array, width: int, has_gradient: bool
) -> _Sums:
    """What `width` points of a circle add, from `first` on. No point's matrices are kept."""
    pieces, members = fixed.spectrum.pieces, fixed.spectrum.members
    one = jnp.ones((), fixed.time.dtype)
    exponents = (one, fixed.time, -pieces.begin, -pieces.length)
    z, power, *ends = circle.powers_less_one(exponents, first, width)
    at_z = transform(fixed.moves, reals.probability, reals.linger, members, power + 1, z)
    ramps = jnp.where(circle.serves[None, :, None], pieces.ramps(*ends), 0)
    kernel, coarse = circle.kernels(first, z)[..., None]
    # Gains count from gap 0, so pieces that are blurred there must count as the points see them.
    is_blurred = pieces.is_blurred_at_zero(circle)
    heights = jnp.where(is_blurred & (first == 0), pieces.height_at_zero(circle), 0)
    falls = as_complex(reals.fall[None]) * ramps
    weight, at_zero = falls.sum(axis=2), jnp.where(is_blurred[None], falls, 0).sum(axis=2)
    shares, returns = as_complex(members.split(reals.share)[None]), at_z.returns()
    terms = weight[..., None] * returns + at_zero[..., None]
    gains = (kernel[..., None] * terms).real.sum(axis=0)
    gains -= (heights * reals.fall).sum(axis=1, keepdims=True)
    doubt = ((kernel - coarse)[..., None] * shares * terms).sum(axis=(0, 2))
    noise = jnp.abs((kernel - coarse) * weight).sum(axis=0)
    if not has_gradient:
        return _Sums(gains, doubt, noise, None, None, None)
    visits, mean_return = (each.sum(axis=2, keepdims=True) for each in (shares, shares * returns))
    mean = mean_return + jnp.where(is_blurred[None], visits, 0)
    by_fall = (kernel[..., None] * ramps * mean).real.sum(axis=0) - heights * visits.real[0]
    return _Sums(
        gains, doubt, noise, by_fall, *at_z.gradient((kernel * weight)[..., None] * shares)
    )


def _more_points(reals: _Reals, fixed: _Fixed, sums: _Sums, points: Array) -> Array:
    """Half as many again for the sites that are most in doubt, if the whole is."""
    spectrum, shares = fixed.spectrum, fixed.spectrum.members.split(reals.share)
    sites, time = spectrum.sites, fixed.mean_time
    gains = (shares * (sites.pays[:, :1] + sums.gains)).sum(axis=1)
    within_reach = jnp.ptp(sites.pays, axis=1) * time / jnp.maximum(sites.gaps[:, -1], time)
    earnings = jnp.maximum(jnp.abs(gains + sites.slopes * time), _LEAST_SHARE * within_reach)
    scale = earnings.sum() + jnp.abs(fixed.mean_cost)
    rounding = _ROUNDING * float(jnp.finfo(gains.dtype).eps) * sums.noise * shares.sum(axis=1)
    doubt = jnp.maximum(jnp.abs(sums.doubt) - rounding, 0)
    doubt = jnp.where(points < spectrum.most_points, doubt, 0)
    is_raised = (doubt.sum() > _TOLERANCE * scale) & (2 * doubt >= doubt.max())
    more = points + ARC_POINTS * jnp.maximum(points // (2 * ARC_POINTS), 1)
    return jnp.where(is_raised, jnp.minimum(more, spectrum.most_points), points)


def _refined(reals: _Reals, fixed: _Fixed, *, has_gradient: bool) -> tuple[_Sums, Array]:
    """The sums over all circles, taken again until no site wants more points, and the points.

    It is one loop, an arc at a turn. Under `vmap`, every level of nested loops would wait for
    its slowest member.
    """
    spectrum, horizons = fixed.spectrum, fixed.spectrum.sites.gaps[:, -1]
    cells = max(fixed.moves.num_states**2, reals.fall.size)
    width = 2 ** int(math.log2(min(max(_BATCH_CELLS / cells, 1), ARC_POINTS)))

    def add_arc(now: tuple) -> tuple:
        sums, points, is_left, first = now
        circle = lax.optimization_barrier(next_circle(horizons, points, is_left))
        is_fresh = is_left.all() & (first == 0)
        arc = _arc(reals, fixed, circle, first, width, has_gradient)
        sums = jax.tree.map(lambda old, new: jnp.where(is_fresh, new, old + new), sums, arc)
        points = jnp.where(circle.serves, jnp.maximum(points, circle.points), points)
        is_round = first + width == circle.points
        is_left &= ~(circle.serves & is_round)
        more = jnp.where(is_left.any(), points, _more_points(reals, fixed, sums, points))
        return sums, more, is_left | (more > points).any(), jnp.where(is_round, 0, first + width)

    zero, by_member = jnp.zeros_like(horizons), spectrum.members.split(reals.share)
    gradient = reals[:3] if has_gradient else (None,) * 3
    blank = jax.tree.map(jnp.zeros_like, _Sums(by_member, as_complex(zero), zero, *gradient))
    start = (blank, spectrum.points, jnp.ones(len(horizons), bool), jnp.int32(0))
    return lax.while_loop(lambda now: now[2].any(), add_arc, start)[:2]


def _value(reals: _Reals, fixed: _Fixed) -> tuple[Scalar, Array]:
    sums, points = _refined(reals, fixed, has_gradient=False)
    return (reals.share * fixed.spectrum.members.join(sums.gains)).sum(), points


def _value_and_gradient(reals: _Reals, fixed: _Fixed) -> tuple[tuple[Scalar, Array], _Reals]:
    sums, points = _refined(reals, fixed, has_gradient=True)
    gains = fixed.spectrum.members.join(sums.gains)
    by_linger = None if sums.by_linger is None else sums.by_linger * reals.probability
    gradient = _Reals(sums.by_fall, sums.by_probability, by_linger, gains)  # type: ignore[arg-type]
    return ((reals.share * gains).sum(), points), gradient


_mean_climb, _ = with_adjoint(_value, _value_and_gradient)
