"""Gains from generating functions, at a cost that does not depend on the horizon.

With `A(z)` the transform of one move and `G` the inverse of `I - A(z)`, the return times to a site
have the transform `F = I - inverse(B)`, where `B` is the block of `G` on that site's states.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float, Int

from ihrrp_jax.rfm.chain import Chain, PerState, Scalar, Sites
from ihrrp_jax.rfm.circles import Arcs, exponents, weigh
from ihrrp_jax.rfm.matrices import gauss_jordan, inverse, matmul, reciprocal
from ihrrp_jax.rfm.precision import as_complex

NO_STATE = -1


class GainSpectrum(NamedTuple):
    """Each site's gain as weights on points of circles."""

    site_of: Int[Array, " states"]
    members: Int[Array, "sites memory"]  # Padded with `NO_STATE`.
    start: Complex[Array, " arcs"]
    angle: Float[Array, " arcs"]
    weights: Complex[Array, "arcs points sites"]
    offset: Float[Array, " sites"]

    def visit_gains(self, chain: Chain) -> PerState:
        """The expected gain of the next visit to each state's site."""

        def add(gains: PerState, point: _Point) -> tuple[PerState, None]:
            return gains + _gains_at(self, point), None

        return _over_points(self, chain, add, self.offset[self.site_of])[0]

    def mean_gain(self, chain: Chain, share: PerState) -> Scalar:
        """`visit_gains` weighted by `share`. Its gradient costs one more product per point."""
        return _mean_gain(self, chain, share)


def members_of(nodes: tuple[int, ...]) -> Int[np.ndarray, "sites memory"]:
    """The states of each site."""
    _, site_of, counts = np.unique(nodes, return_inverse=True, return_counts=True)
    members = np.full((len(counts), counts.max()), NO_STATE)
    members[np.arange(counts.max())[None, :] < counts[:, None]] = np.argsort(site_of, kind="stable")
    return members


def gain_spectrum(sites: Sites, members: Any, arcs: Arcs) -> GainSpectrum:
    """Weigh the payoffs on the given arcs, in the payoffs' precision."""
    arcs = in_precision(arcs, sites.pays.dtype)
    return GainSpectrum(sites.site_of, members, arcs.start, arcs.angle, *weigh(sites, arcs))


def in_precision(tree: Any, dtype: Any) -> Any:
    """A pytree with its real and complex arrays in the given precision."""
    types = {"f": np.dtype(dtype), "c": np.result_type(dtype, np.complex64)}
    return jax.tree.map(lambda leaf: leaf.astype(types.get(leaf.dtype.kind, leaf.dtype)), tree)


class _Point(NamedTuple):
    """The chain at one point `z`."""

    weight: Complex[Array, " sites"]
    delay: Complex[Array, "states states"]  # The transform of each move's time.
    decay: Complex[Array, "states states"] | None  # Minus the derivative of its log by `linger`.
    green: Complex[Array, "states states"]  # `G`.
    escape: Complex[Array, "sites memory memory"]  # `I - F`, and zero in the padding.


def _over_points(spectrum: GainSpectrum, chain: Chain, visit: Callable, start: Any) -> Any:
    """Scan `visit` over all points. One at a time, a point's matrices stay in the cache."""
    chain = jax.tree.map(as_complex, chain)
    eye = jnp.eye(len(chain.time), dtype=chain.time.dtype)

    def over_arc(carry: Any, arc: tuple[Array, Array, Array]) -> tuple[Any, Any]:
        first, angle, weights = arc
        turn = jnp.exp(1j * as_complex(angle) * chain.time)

        def at_point(state: tuple[Array, Any], point: tuple[Array, Array]) -> tuple[Any, Any]:
            (power, carry), (one_less_z, weight) = state, point
            delay, decay = power, None
            if chain.linger is not None:
                wait = reciprocal(1 + chain.linger * one_less_z)
                delay, decay = power * wait, one_less_z * wait
            green = inverse(eye - chain.probability * delay)
            escape = _block_inverses(green, spectrum.members)
            carry, output = visit(carry, _Point(weight, delay, decay, green, escape))
            return (power * turn, carry), output

        points = (-jnp.expm1(exponents(first, angle)), weights)
        (_, carry), outputs = lax.scan(at_point, (jnp.exp(first * chain.time), carry), points)
        return carry, outputs

    return lax.scan(over_arc, start, (spectrum.start, spectrum.angle, spectrum.weights))


def _block_inverses(green: Array, members: Array) -> Complex[Array, "sites memory memory"]:
    is_real = (members != NO_STATE)[:, :, None] & (members != NO_STATE)[:, None, :]
    eye = jnp.eye(members.shape[1], dtype=green.dtype)
    blocks = jnp.where(is_real, green[members[:, :, None], members[:, None, :]], eye[None])
    return jnp.where(is_real, jax.vmap(gauss_jordan)(blocks), 0)


def _gains_at(spectrum: GainSpectrum, point: _Point) -> PerState:
    by_site = -(point.weight[:, None] * point.escape.sum(axis=2)).real
    return jnp.zeros(len(point.green), by_site.dtype).at[spectrum.members].add(by_site)


@jax.custom_jvp
def _mean_gain(spectrum: GainSpectrum, chain: Chain, share: PerState) -> Scalar:
    return (share * spectrum.visit_gains(chain)).sum()


@_mean_gain.defjvp
def _mean_gain_jvp(primals: tuple, tangents: tuple) -> tuple[Scalar, Scalar]:
    """The gradient is summed in the same pass as the value, so no point's matrices are kept."""
    (spectrum, chain, share), (d_spectrum, d_chain, d_share) = primals, tangents
    members = spectrum.members
    shares = as_complex(share[members])

    def add(carry: tuple[Array, Array, Array], point: _Point) -> tuple[tuple, Array]:
        gains, by_probability, by_linger = carry
        left = (shares[:, :, None] * point.escape).sum(axis=1)
        right = point.escape.sum(axis=2)
        before = ((point.weight[:, None] * left)[:, :, None] * point.green[members]).sum(axis=1)
        after = (right[:, :, None] * point.green.T[members]).sum(axis=1)
        by_move = matmul(before.T, after) * point.delay
        if point.decay is not None:
            by_linger -= (by_move * point.decay).real
        sums = (gains + _gains_at(spectrum, point), by_probability + by_move.real, by_linger)
        return sums, -left.sum(axis=1)

    zero = jnp.zeros_like(chain.probability)
    start = (spectrum.offset[spectrum.site_of], zero, zero)
    (gains, by_probability, by_linger), by_weight = _over_points(spectrum, chain, add, start)
    change = (d_share * gains + share * d_spectrum.offset[spectrum.site_of]).sum()
    change += (by_weight * d_spectrum.weights).real.sum()
    change += (by_probability * d_chain.probability).sum()
    if chain.linger is not None:
        change += (by_linger * chain.probability * d_chain.linger).sum()
    return (share * gains).sum(), change
