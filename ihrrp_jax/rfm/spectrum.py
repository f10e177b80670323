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
from ihrrp_jax.rfm.circles import (
    ARC_POINTS,
    Circle,
    PerPiece,
    Pieces,
    Powers,
    exact_points,
    first_powers,
    next_circle,
)
from ihrrp_jax.rfm.precision import as_complex
from ihrrp_jax.rfm.sites import Sites
from ihrrp_jax.rfm.transforms import NO_STATE, Members, members_of, transform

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
    points: Int[Array, " sites"]
    most_points: Int[Array, ""]

    def visit_gains(self, chain: Chain, share: PerState) -> PerState:
        """The expected gain of the next visit to each state's site. It has no derivative."""
        sums, _ = _refined(*_inputs(self, chain, share), has_gradient=False)
        return self.sites.pays[self.sites.site_of, 0] + _by_state(self, sums.gains)

    def mean_gain(self, chain: Chain, share: PerState) -> tuple[Scalar, "GainSpectrum"]:
        """`visit_gains` weighted by `share`, and the spectrum with the points that this took."""
        climb, points = _mean_climb(*_inputs(self, chain, share))
        first_pay = (share * self.sites.pays[self.sites.site_of, 0]).sum()
        return first_pay + climb, self._replace(points=points)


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

    def affordable(work: float, low: int, high: int) -> int:
        return ARC_POINTS * int(min(max(work / len(nodes) ** 3, low), high) / ARC_POINTS)

    needed = exact_points(sites.gaps[:, -1])
    most = affordable(_REFINED_WORK, 2 * _USUAL_POINTS, _MOST_REFINED_POINTS)
    if points is not None:
        start = jnp.full_like(needed, most := ARC_POINTS * math.ceil(points / ARC_POINTS))
    elif is_training:
        start = jnp.full_like(needed, affordable(_TRAINING_WORK, ARC_POINTS, _USUAL_POINTS))
    else:
        cheap = affordable(_EXACT_WORK, _USUAL_POINTS, _MOST_EXACT_POINTS)
        start = jnp.where(needed <= cheap, needed, _USUAL_POINTS)
    members = jnp.asarray(members_of(nodes))
    return GainSpectrum(sites, members, start.astype(jnp.int32), jnp.int32(most))


class _Reals(NamedTuple):
    fall: PerPiece  # Of the gain, for each time unit.
    probability: Moves
    linger: Moves | None
    share: PerState


class _Fixed(NamedTuple):
    spectrum: GainSpectrum
    pieces: Pieces
    moves: Layout
    time: Moves
    mean_time: Scalar
    mean_cost: Scalar


class _Sums(NamedTuple):
    """Sums over points. The last three are None unless a gradient is wanted."""

    gains: Float[Array, "sites memory"]  # Over the pay at gap 0.
    doubt: Complex[Array, " sites"]  # What a coarser filter would change in the mean gain.
    noise: Float[Array, " sites"]  # The size of the terms of that.
    by_fall: PerPiece | None
    by_probability: Moves | None
    by_linger: Moves | None


def _inputs(spectrum: GainSpectrum, chain: Chain, share: PerState) -> tuple[_Reals, _Fixed]:
    sites = spectrum.sites
    gaps = jnp.pad(sites.gaps, ((0, 0), (1, 0)))
    pieces = Pieces(gaps[:, :-1], jnp.diff(gaps))
    climb = jnp.diff(sites.pays, prepend=sites.pays[:, :1]) / jnp.maximum(pieces.length, 1)
    fall = jnp.where(pieces.length > 0, sites.slopes[:, None] - climb, 0)
    means = ((share * each).sum() for each in (chain.mean_time(), chain.mean_cost()))
    fixed = lax.stop_gradient(_Fixed(spectrum, pieces, chain.moves, chain.time, *means))  # type: ignore[call-arg]
    return _Reals(fall, chain.probability, chain.linger, share), fixed


def _by_state(spectrum: GainSpectrum, by_member: Array) -> PerState:
    is_real = spectrum.members != NO_STATE
    blank = jnp.zeros(len(spectrum.sites.site_of), by_member.dtype)
    return blank.at[spectrum.members].add(jnp.where(is_real, by_member, 0))


def _by_member(spectrum: GainSpectrum, by_state: PerState) -> Float[Array, "sites memory"]:
    return jnp.where(spectrum.members != NO_STATE, by_state[spectrum.members], 0)


def _add_circle(reals: _Reals, fixed: _Fixed, circle: Circle, sums: _Sums) -> _Sums:
    """A batch of neighbouring points at a time. No point's matrices are kept."""
    pieces, members, time = fixed.pieces, fixed.spectrum.members, fixed.time
    shares = as_complex(_by_member(fixed.spectrum, reals.share))
    visits, fall = shares.sum(axis=1), as_complex(jnp.where(circle.serves[:, None], reals.fall, 0))
    # Gains count from gap 0, so pieces that are blurred there must count as the points see them.
    is_blurred = pieces.is_blurred_at_zero(circle)

    def at_point(k: Array, first: Powers, turn: Powers) -> _Sums:
        powers, one_less_z = first.times(turn), -jnp.expm1(circle.log_z(k))
        chances = (reals.probability, reals.linger)
        at_z = transform(fixed.moves, *chances, members, powers.time, one_less_z)
        ramps = pieces.ramps(powers)
        returns, (kernel, edge) = at_z.returns(), circle.kernels(k)
        weight = (fall * ramps).sum(axis=1)
        at_zero = jnp.where(is_blurred, fall * ramps, 0).sum(axis=1)
        mean_return = (shares * returns).sum(axis=1)
        gains = (kernel * (weight[:, None] * returns + at_zero[:, None])).real
        doubt = edge * (weight * mean_return + at_zero * visits)
        terms = _Sums(gains, doubt, jnp.abs(edge * weight * visits), None, None, None)
        if sums.by_fall is None:
            return terms
        mean = mean_return[:, None] + jnp.where(is_blurred, visits[:, None], 0)
        by_fall = jnp.where(circle.serves[:, None], (kernel * ramps * mean).real, 0)
        by_move, by_wait = at_z.gradient(members, kernel * weight[:, None] * shares, circle.serves)
        return terms._replace(by_fall=by_fall, by_probability=by_move, by_linger=by_wait)

    def add_batch(batch: Array, carry: tuple[Powers, _Sums]) -> tuple[Powers, _Sums]:
        (first, sums), k = carry, batch * width + jnp.arange(width, dtype=batch.dtype)
        terms = jax.vmap(at_point, (0, None, 0))(k, first, turns)
        sums = jax.tree.map(lambda total, each: total + each.sum(axis=0), sums, terms)
        return first.times(stride), sums

    cells = max(fixed.moves.num_states**2, fall.size)
    width = 2 ** int(math.log2(min(max(_BATCH_CELLS / cells, 1), ARC_POINTS)))
    first, stride, turns = first_powers(circle, time, pieces, width)
    _, sums = lax.fori_loop(jnp.int32(0), circle.points // width, add_batch, (first, sums))
    heights = jnp.where(is_blurred, pieces.height_at_zero(circle), 0)
    by_fall = None if sums.by_fall is None else sums.by_fall - heights * visits.real[:, None]
    gains = sums.gains - (heights * reals.fall).sum(axis=1, keepdims=True)
    return sums._replace(gains=gains, by_fall=by_fall)


def _more_points(reals: _Reals, fixed: _Fixed, sums: _Sums, points: Array) -> Array:
    """Half as many again for the sites that are most in doubt, if the whole is."""
    spectrum, shares = fixed.spectrum, _by_member(fixed.spectrum, reals.share)
    sites, time = spectrum.sites, fixed.mean_time
    gains = (shares * (sites.pays[:, :1] + sums.gains)).sum(axis=1)
    within_reach = jnp.ptp(sites.pays, axis=1) * time / jnp.maximum(sites.gaps[:, -1], time)
    earnings = jnp.maximum(jnp.abs(gains + sites.slopes * time), _LEAST_SHARE * within_reach)
    scale = earnings.sum() + jnp.abs(fixed.mean_cost)
    rounding = _ROUNDING * float(jnp.finfo(gains.dtype).eps) * sums.noise
    doubt = jnp.maximum(jnp.abs(sums.doubt) - rounding, 0)
    doubt = jnp.where(points < spectrum.most_points, doubt, 0)
    is_raised = (doubt.sum() > _TOLERANCE * scale) & (2 * doubt >= doubt.max())
    more = points + ARC_POINTS * jnp.maximum(points // (2 * ARC_POINTS), 1)
    return jnp.where(is_raised, jnp.minimum(more, spectrum.most_points), points)


def _refined(reals: _Reals, fixed: _Fixed, *, has_gradient: bool) -> tuple[_Sums, Array]:
    """The sums over all circles, taken again until no site wants more points, and the points."""
    spectrum, horizons = fixed.spectrum, fixed.spectrum.sites.gaps[:, -1]
    zero = jnp.zeros_like(horizons)
    gradient = (
        jnp.zeros_like(each) if has_gradient and each is not None else None
        for each in (reals.fall, reals.probability, reals.linger)
    )
    blank = _Sums(jnp.zeros(spectrum.members.shape, zero.dtype), as_complex(zero), zero, *gradient)  # type: ignore[call-arg]

    def add_next_circle(carry: tuple[_Sums, Array, Array]) -> tuple[_Sums, Array, Array]:
        sums, points, is_left = carry
        circle = next_circle(horizons, points, is_left)
        points = jnp.where(circle.serves, jnp.maximum(points, circle.points), points)
        return _add_circle(reals, fixed, circle, sums), points, is_left & ~circle.serves

    def take_all(carry: tuple[_Sums, Array, Array]) -> tuple[_Sums, Array, Array]:
        start = (blank, carry[1], jnp.ones(len(horizons), bool))
        sums, points, _ = lax.while_loop(lambda now: now[2].any(), add_next_circle, start)
        more = _more_points(reals, fixed, sums, points)
        return sums, more, (more > points).any()

    start = (blank, spectrum.points, jnp.array(True))
    return lax.while_loop(lambda now: now[2], take_all, start)[:2]


def _value(reals: _Reals, fixed: _Fixed) -> tuple[Scalar, Array]:
    sums, points = _refined(reals, fixed, has_gradient=False)
    return (reals.share * _by_state(fixed.spectrum, sums.gains)).sum(), points


def _value_and_gradient(reals: _Reals, fixed: _Fixed) -> tuple[tuple[Scalar, Array], _Reals]:
    sums, points = _refined(reals, fixed, has_gradient=True)
    gains = _by_state(fixed.spectrum, sums.gains)
    by_linger = None if sums.by_linger is None else sums.by_linger * reals.probability
    gradient = _Reals(sums.by_fall, sums.by_probability, by_linger, gains)  # type: ignore[arg-type]
    return ((reals.share * gains).sum(), points), gradient


_mean_climb, _ = with_adjoint(_value, _value_and_gradient)
