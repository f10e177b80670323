"""Where to sample generating functions, and the weights that turn the samples into gains.

A site's excess gain is a sum of ramps `max(gap - t, 0)`, and a ramp's mean under return times
with generating function `F` is the coefficient of `z**gap` in `F(z) * z / (1 - z)**2`. Cauchy's
integral gives it from points on a circle, with weights in closed form, so that nothing here grows
with the horizon. All points of a circle make it exact. For a long horizon only the first few are
kept, under a smooth filter, which blurs the payoff over about a twentieth of the horizon.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from ihrrp_jax.rfm.chain import Sites
from ihrrp_jax.rfm.precision import as_complex

ARC_POINTS = 16  # Neighbouring points, whose powers follow from one another by a product.
DEFAULT_POINTS = 48
_MOST_EXACT_POINTS = 400
_EXACT_WORK = 2e7  # Points times states cubed that an exact circle may cost: about 20 ms.
_SHARED_RATIO = 2  # A filtered circle also serves horizons this many times shorter than its own.
# The period is this many horizons. A shorter one needs fewer points but magnifies any error.
_PERIOD = 2.5
_PERIOD_EXACT_DOUBLE = 1.25
# The radius to the power of the period is exp(-damping), which is the relative error of aliasing.
_DAMPING = {np.dtype(np.float64): 16.0, np.dtype(np.float32): 12.0}
_FILTER_REACH = 9  # Its blur has died out at this many times the period over the points.
_FILTER_MIDDLE, _FILTER_STEEPNESS = 0.6, 8.0


class Arcs(NamedTuple):
    """Runs of points `z = exp(start + 1j * angle * k)` on the circles."""

    start: Complex[Array, " arcs"]
    angle: Float[Array, " arcs"]
    quadrature: Float[Array, "arcs points"]
    serves: Bool[Array, "arcs sites"]
    period: Float[Array, " sites"]
    aliasing: Float[Array, " sites"]
    blur: Float[Array, " sites"]  # How far the filter spreads a corner.


def plan_arcs(
    horizons: Sequence[int],
    num_states: int,
    dtype: np.dtype,
    *,
    points: int | None = None,
    is_sharp: Sequence[bool] | None = None,
) -> Arcs:
    """Choose circles for sites with these horizons.

    A circle has at most `points` points. By default it has 48, or all that it takes to be exact if
    that is cheap and a site's payoff `is_sharp`, as all are taken to be unless told.
    """
    horizon, damping = np.array(horizons, dtype=np.float64), _DAMPING[np.dtype(dtype)]
    kept = ARC_POINTS * math.ceil((points or DEFAULT_POINTS) / ARC_POINTS)
    cheap = kept if points else max(kept, min(_MOST_EXACT_POINTS, _EXACT_WORK / num_states**3))
    stretch = _PERIOD_EXACT_DOUBLE if dtype == np.float64 else _PERIOD
    needed = ARC_POINTS * np.ceil((stretch * horizon + 1) / (2 * ARC_POINTS))
    is_exact = needed <= np.where(True if is_sharp is None else is_sharp, cheap, kept)
    circles = []
    is_left = np.ones(len(horizon), dtype=bool)
    if is_exact.any():
        count = int(needed[is_exact].max())
        is_left = needed > count
        circles.append((2.0 * count - 1, np.ones(count), ~is_left))
    while is_left.any():
        longest = horizon[is_left].max()
        serves = is_left & (horizon * _SHARED_RATIO >= longest)
        is_left = is_left & ~serves
        fade = _FILTER_STEEPNESS * (np.arange(kept) / kept - _FILTER_MIDDLE)
        period = max(_PERIOD * longest, 2 * kept)
        circles.append((period, np.array([math.erfc(x) / 2 for x in fade]), serves))
    arcs, (periods, blur) = [], np.zeros((2, len(horizon)))
    for period, window, serves in circles:
        periods[serves], angle = period, 2 * np.pi / period
        blur[serves] = 0 if window.min() == 1 else _FILTER_REACH * period / kept
        quadrature = 2 * window / period  # Each point stands for its mirror image too.
        quadrature[0] /= 2
        for first in range(0, len(window), ARC_POINTS):
            start = complex(-damping / period, angle * first)
            arcs.append((start, angle, quadrature[first : first + ARC_POINTS], serves))
    columns: list[Any] = [np.array(column) for column in zip(*arcs, strict=True)]
    columns += [periods, np.full(len(horizon), math.exp(-damping)), blur]
    return Arcs(*columns)


def exponents(start: Array, angle: Array) -> Complex[Array, " points"]:
    """The logarithms of an arc's points."""
    return start + 1j * as_complex(angle * jnp.arange(ARC_POINTS, dtype=angle.dtype))


def weigh(
    sites: Sites, arcs: Arcs
) -> tuple[Complex[Array, "arcs points sites"], Float[Array, " sites"]]:
    """Weights and offsets: a visit gains `offset + sum(real(weight * (F - 1)))` on average."""
    gaps = jnp.pad(sites.gaps, ((0, 0), (1, 0)))
    begin, length = gaps[:, :-1], jnp.diff(gaps)
    climb = jnp.diff(sites.pays, prepend=sites.pays[:, :1])
    fall = jnp.where(length > 0, sites.slopes[:, None] - climb / jnp.maximum(length, 1), 0)
    # The first piece runs on to negative gaps: a corner at 0 would be blurred into short gaps.
    is_first = begin == 0
    is_blurred = jnp.where(is_first, length, begin) < arcs.blur[:, None]

    def weigh_point(point: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        log_z, quadrature, serves = point
        log_each = jnp.where(serves, log_z, 0)[:, None]
        rise = jnp.expm1(-log_each * as_complex(length)) + is_first.astype(log_z.dtype)
        ramps = jnp.exp(-log_each * as_complex(begin)) * rise
        kernel = as_complex(quadrature) * jnp.exp(log_z) / jnp.expm1(log_z) ** 2
        pieces = jnp.where(serves[:, None], kernel * as_complex(fall) * ramps, 0)
        return pieces.sum(axis=1), jnp.where(is_blurred, pieces.real, 0).sum(axis=1)

    log_z = jax.vmap(exponents)(arcs.start, arcs.angle)
    points = (log_z.ravel(), arcs.quadrature.ravel(), jnp.repeat(arcs.serves, ARC_POINTS, axis=0))
    weights, blurred = jax.lax.map(weigh_point, points)
    # The offset is the gain at gap 0. Pieces that are blurred there must count as the weights see
    # them, less the ramps of all later periods, which alias into the first.
    echo = (arcs.aliasing / (1 - arcs.aliasing))[:, None]
    aliased = echo * (length + jnp.where(is_first, arcs.period[:, None] * (1 + echo), 0))
    correction = (fall * jnp.where(is_blurred, length + aliased, 0)).sum(axis=1)
    offset = sites.pays[:, 0] + blurred.sum(axis=0) - correction
    return weights.reshape(*log_z.shape, -1), offset
