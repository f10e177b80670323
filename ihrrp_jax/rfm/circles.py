"""Where to sample generating functions, and the weights that turn the samples into gains.

A site's excess gain is a sum of ramps `max(gap - t, 0)`, and a ramp's mean under return times
with generating function `F` is the coefficient of `z**gap` in `F(z) * z / (1 - z)**2`. Cauchy's
integral gives it from points on a circle, with weights in closed form, so that nothing here grows
with the horizon. All points of a circle make it exact. For a long horizon only the first few are
kept, under a smooth filter, which blurs the payoff over about the horizon divided by half their
number. What the points near the filter's edge add tells how much that blur matters.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Complex, Float, Int

from ihrrp_jax.rfm.chain import Scalar
from ihrrp_jax.rfm.matrices import reciprocal
from ihrrp_jax.rfm.precision import as_complex

ARC_POINTS = 16  # A circle has a multiple of this many points.
_SHARED_RATIO = 2  # A filtered circle also serves horizons this many times shorter than its own.
# The period is this many horizons. A shorter one needs fewer points but magnifies any error.
_PERIOD = 2.5
_PERIOD_EXACT_DOUBLE = 1.25
# The radius to the power of the period is exp(-damping), which is the relative error of aliasing.
_DAMPING = {np.dtype(np.float64): 16.0, np.dtype(np.float32): 12.0}
_FILTER_REACH = 9  # Its blur has died out at this many times the period over the points.
_FILTER_MIDDLES, _FILTER_STEEPNESS = (0.6, 0.5), 8.0

PerPiece = Float[Array, "sites pieces"]


class Circle(NamedTuple):
    """The points `z = exp((-damping + 2j * pi * k) / period)`, for `k` below `points`."""

    serves: Bool[Array, " sites"]
    period: Scalar
    points: Int[Array, ""]
    is_exact: Bool[Array, ""]

    def powers_less_one(
        self, groups: Sequence[Array], first: Int[Array, ""], width: int
    ) -> list[Array]:
        """`z ** each - 1` with all its digits, at `width` points from `first` on.

        A sine is slow, so only the first point and the turn to the next are found by one.
        """
        exponents = jnp.concatenate([each.ravel() for each in groups])  # So that it compiles once.
        is_first, dtype = np.arange(2)[:, None] == 0, exponents.dtype
        periods = jnp.maximum(exponents[None] / self.period, -1)  # Only other circles need less.
        turns = jnp.where(is_first, first, 1).astype(dtype)
        inward = jnp.where(is_first, -_DAMPING[dtype] * periods, 0)
        powers, turn = jnp.split(jnp.expm1(lax.complex(inward, 2 * np.pi * turns * periods)), 2)
        for bit in range(width.bit_length() - 1):
            is_turned = (np.arange(width)[:, None] & 2**bit) > 0
            powers = jnp.where(is_turned, powers + turn + powers * turn, powers)
            turn *= turn + 2
        parts = lax.split(lax.optimization_barrier(powers), [each.size for each in groups], axis=1)
        return [part.reshape(width, *each.shape) for part, each in zip(parts, groups, strict=True)]

    def kernels(
        self, first: Int[Array, ""], z_less_one: Complex[Array, " width"]
    ) -> Complex[Array, "2 width"]:
        """Each point's factor in the integral, under the filter and under a coarser one."""
        dtype = self.period.dtype
        k = first.astype(dtype) + np.arange(len(z_less_one), dtype=dtype)[None]
        past = k / self.points.astype(dtype) - np.array(_FILTER_MIDDLES, dtype)[:, None]
        windows = jnp.where(self.is_exact, 1, lax.erfc(_FILTER_STEEPNESS * past) / 2)
        # Each point but the first stands for its mirror image too.
        weights = jnp.where(k == 0, windows, 2 * windows) / self.period
        over = reciprocal(z_less_one[None])
        return as_complex(weights) * over * (over + 1)


class Pieces(NamedTuple):
    """The straight pieces of the payoffs. The first runs on to negative gaps, as a corner at 0
    would be blurred into the short ones."""

    begin: PerPiece
    length: PerPiece

    def ramps(
        self, to_begin: Complex[Array, "points sites pieces"], along: Array
    ) -> Complex[Array, "points sites pieces"]:
        """The transform of each piece with a fall of 1, but for the circle's kernel.

        It takes `z ** -begin - 1` and `z ** -length - 1`.
        """
        return (to_begin + 1) * jnp.where(self.begin[None] == 0, along + 1, along)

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
