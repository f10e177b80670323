"""Where to sample generating functions, and the weights that turn the samples into gains.

A site's excess gain is a sum of ramps `max(gap - t, 0)`, and a ramp's mean under return times
with generating function `F` is the coefficient of `z**gap` in `F(z) * z / (1 - z)**2`. Cauchy's
integral gives it from points on a circle, with weights in closed form, so that nothing here grows
with the horizon. All points of a circle make it exact. For a long horizon only the first few are
kept, under a smooth filter, which blurs the payoff over about the horizon divided by half their
number. What the points near the filter's edge add tells how much that blur matters.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Complex, Float, Int

from ihrrp_jax.rfm.chain import Moves, Scalar
from ihrrp_jax.rfm.precision import as_complex

ARC_POINTS = 16  # A circle has a multiple of this many points.
_SHARED_RATIO = 2  # A filtered circle also serves horizons this many times shorter than its own.
# The period is this many horizons. A shorter one needs fewer points but magnifies any error.
_PERIOD = 2.5
_PERIOD_EXACT_DOUBLE = 1.25
# The radius to the power of the period is exp(-damping), which is the relative error of aliasing.
_DAMPING = {np.dtype(np.float64): 16.0, np.dtype(np.float32): 12.0}
_FILTER_REACH = 9  # Its blur has died out at this many times the period over the points.
_FILTER_MIDDLE, _COARSER_MIDDLE, _FILTER_STEEPNESS = 0.6, 0.5, 8.0

PerPiece = Float[Array, "sites pieces"]


class Circle(NamedTuple):
    """The points `z = exp((-damping + 2j * pi * k) / period)`, for `k` below `points`."""

    serves: Bool[Array, " sites"]
    period: Scalar
    points: Int[Array, ""]
    is_exact: Bool[Array, ""]

    def log_z(self, k: Array) -> Complex[Array, "*points"]:
        """The logarithms of some of the points."""
        angle = 2 * np.pi * k.astype(self.period.dtype) / self.period
        damping = jnp.full_like(angle, _DAMPING[self.period.dtype])
        return lax.complex(-damping / self.period, angle)

    def kernels(self, k: Array) -> Complex[Array, "*points 2"]:
        """Each point's factor in the integral, and what a coarser filter would take from that."""
        log_z, place = self.log_z(k), k.astype(self.period.dtype)
        fine, coarse = (
            lax.erfc(_FILTER_STEEPNESS * (place / self.points.astype(place.dtype) - middle)) / 2
            for middle in (_FILTER_MIDDLE, _COARSER_MIDDLE)
        )
        windows = [jnp.where(self.is_exact, 1, fine), jnp.where(self.is_exact, 0, fine - coarse)]
        # Each point but the first stands for its mirror image too.
        quadrature = jnp.where(k == 0, 1 / self.period, 2 / self.period)
        kernel = as_complex(quadrature) * jnp.exp(log_z) / jnp.expm1(log_z) ** 2
        return kernel[..., None] * as_complex(jnp.stack(windows, axis=-1))


class Pieces(NamedTuple):
    """The straight pieces of the payoffs. The first runs on to negative gaps, as a corner at 0
    would be blurred into the short ones."""

    begin: PerPiece
    length: PerPiece

    def ramps(self, powers: "Powers") -> Complex[Array, "sites pieces"]:
        """The transform of each piece with a fall of 1, but for the circle's kernel."""
        return powers.begin * (powers.rise + (self.begin == 0).astype(powers.rise.dtype))

    def is_blurred_at_zero(self, circle: Circle) -> Bool[Array, "sites pieces"]:
        """Which pieces have a corner that the filter spreads as far as gap 0."""
        blur = _FILTER_REACH * circle.period / circle.points.astype(circle.period.dtype)
        corner = jnp.where(self.begin == 0, self.length, self.begin)
        return (corner < blur) & ~circle.is_exact & circle.serves[:, None]

    def height_at_zero(self, circle: Circle) -> PerPiece:
        """Each ramp at gap 0, with the ramps of all later periods, which alias into the first."""
        echo = 1 / float(np.expm1(_DAMPING[circle.period.dtype]))
        endless = jnp.where(self.begin == 0, circle.period * (1 + echo), 0)
        return self.length + echo * (self.length + endless)


class Powers(NamedTuple):
    """The powers of a point `z`. Those of the next follow by products, which cost little."""

    time: Complex[Array, "..."]  # `z ** time`.
    begin: Complex[Array, "*points sites pieces"]  # `z ** -begin`.
    rise: Complex[Array, "*points sites pieces"]  # `z ** -length - 1`, with all its digits.

    def times(self, other: "Powers") -> "Powers":
        """Those of the product of two points."""
        rise = self.rise + other.rise + self.rise * other.rise
        return Powers(self.time * other.time, self.begin * other.begin, rise)


def first_powers(circle: Circle, time: Moves, pieces: Pieces, count: int) -> tuple[Powers, ...]:
    """The powers of a circle's first point, of `count` turns, and of each fewer, from none on."""
    begin, length = (jnp.where(circle.serves[:, None], -each, 0) for each in pieces)
    inward, angle = -_DAMPING[time.dtype] / circle.period, 2 * np.pi / circle.period
    first = Powers(
        *map(
            as_complex,
            (jnp.exp(inward * time), jnp.exp(inward * begin), jnp.expm1(inward * length)),
        )
    )
    turn = Powers(
        lax.complex(jnp.cos(angle * time), jnp.sin(angle * time)),
        lax.complex(jnp.cos(angle * begin), jnp.sin(angle * begin)),
        lax.complex(-2 * jnp.sin(angle * length / 2) ** 2, jnp.sin(angle * length)),
    )
    none = Powers(jnp.ones_like(turn.time), jnp.ones_like(turn.begin), jnp.zeros_like(turn.rise))
    return first, *lax.scan(lambda now, _: (now.times(turn), now), none, length=count)


def exact_points(horizon: Array) -> Array:
    """How many points make a circle exact, in whole arcs."""
    stretch = _PERIOD_EXACT_DOUBLE if horizon.dtype == np.float64 else _PERIOD
    return ARC_POINTS * jnp.ceil((stretch * horizon + 1) / (2 * ARC_POINTS))


def next_circle(
    horizons: Float[Array, " sites"], points: Int[Array, " sites"], is_left: Bool[Array, " sites"]
) -> Circle:
    """The circle for the longest horizon that is left, with as many points as its sites ask."""
    longest = jnp.where(is_left, horizons, 0).max()
    is_near = is_left & ~(_SHARED_RATIO * horizons < longest)
    wanted = jnp.where(is_near, points, 0).max().astype(horizons.dtype)
    count = jnp.fmin(exact_points(longest), wanted)
    is_exact = count == exact_points(longest)
    period = jnp.where(is_exact, 2 * count - 1, jnp.maximum(_PERIOD * longest, 2 * count))
    return Circle(jnp.where(is_exact, is_left, is_near), period, count.astype(jnp.int32), is_exact)
