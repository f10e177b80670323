"""Products and inverses for batches of the complex matrices of Markov chains.

On a CPU these use no LAPACK. Its batched calls wait for the thread pool that they run in, so that
two at once can deadlock, and its threads fight XLA's. Matrices that are diagonally dominant, or
whose inverses are, need no pivoting, and then plain XLA is faster anyway. It is fastest on real
numbers, so the real parts of a matrix are kept stacked on top of its imaginary parts.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float

_NARROW_BLOCK = 9  # The pivots of a wider one would cost more than the passes that it saves.
_LARGEST_WITH_NARROW_BLOCKS = 128
_WIDE_BLOCKS = 8  # Each one is a pass over the whole matrix.

Squares = Complex[Array, "batch size size"]


def outer_sums(
    left: Complex[Array, "batch terms rows"], right: Complex[Array, "batch columns terms"]
) -> Complex[Array, "batch rows columns"]:
    """`left.mT @ right.mT`."""
    parts = _dot(_stacked(left), _stacked(right), ((2,), (3,)))
    real, imag = parts[:, 0, :, 0] - parts[:, 1, :, 1], parts[:, 0, :, 1] + parts[:, 1, :, 0]
    return lax.complex(real, imag)


def reciprocal(z: Complex[Array, "*shape"]) -> Complex[Array, "*shape"]:
    """`1 / z`. XLA's complex division guards against overflow, at several times the cost."""
    real, imag = lax.real(z), lax.imag(z)
    size = real * real + imag * imag
    return lax.complex(real / size, -imag / size)


def inverse(matrices: Squares) -> Squares:
    """The inverses of matrices that need no pivoting."""
    return lax.platform_dependent(matrices, cpu=_gauss_jordan_in_blocks, default=jnp.linalg.inv)


def gauss_jordan(matrices: Squares) -> Squares:
    """The inverses of small matrices that need no pivoting."""
    if (size := matrices.shape[-1]) == 1:
        return reciprocal(matrices)

    def sweep(k: Array, matrices: Squares) -> Squares:
        is_pivot = k == np.arange(size, dtype=k.dtype)[None, None]
        given, column = (_block(matrices, k, 1, axis) for axis in (1, 2))
        row = jnp.where(is_pivot, 1, given) * reciprocal(_block(given, k, 1, axis=2))
        return jnp.where(is_pivot.mT, row, jnp.where(is_pivot, 0, matrices) - column * row)

    return lax.fori_loop(0, size, sweep, matrices)


def _gauss_jordan_in_blocks(matrices: Squares) -> Squares:
    if (size := matrices.shape[-1]) <= _NARROW_BLOCK:
        return gauss_jordan(matrices)
    is_small = size <= _LARGEST_WITH_NARROW_BLOCKS
    width = math.ceil(size / (math.ceil(size / _NARROW_BLOCK) if is_small else _WIDE_BLOCKS))
    full = width * math.ceil(size / width)
    invert = gauss_jordan if width <= 2 * _NARROW_BLOCK else _gauss_jordan_in_blocks

    def sweep(k: Array, both: Array) -> Array:
        rows, columns = (_block(_unstacked(both), k, width, axis) for axis in (1, 2))
        # With these unit vectors, one product also gives the block's own rows and columns.
        offsets = np.arange(full, dtype=k.dtype) - np.arange(width, dtype=k.dtype)[None, :, None]
        units = (k * width == offsets).astype(rows.dtype)
        rows = _times(invert(_block(rows, k, width, axis=2)), _stacked(rows + units))
        return both + _times(units.mT - columns, rows)

    if full > size:
        matrices = jnp.pad(matrices, ((0, 0), (0, full - size), (0, full - size)))
        matrices += np.diag(np.arange(full) >= size).astype(matrices.dtype)[None]
    return _unstacked(lax.fori_loop(0, full // width, sweep, _stacked(matrices)))[:, :size, :size]


def _block(matrices: Array, k: Array, width: int, axis: int) -> Array:
    return lax.dynamic_slice_in_dim(matrices, k * width, width, axis, allow_negative_indices=False)


def _stacked(
    matrices: Complex[Array, "batch rows columns"],
) -> Float[Array, "batch 2 rows columns"]:
    """The real parts on top of the imaginary ones. A choice compiles faster than a joining."""
    is_real = (np.arange(2) == 0)[None, :, None, None]
    return jnp.where(is_real, lax.real(matrices)[:, None], lax.imag(matrices)[:, None])


def _unstacked(both: Float[Array, "batch 2 rows columns"]) -> Complex[Array, "batch rows columns"]:
    return lax.complex(both[:, 0], both[:, 1])


def _times(
    left: Complex[Array, "batch rows inner"], right: Float[Array, "batch 2 inner columns"]
) -> Float[Array, "batch 2 rows columns"]:
    """`left @ right`, as one real product."""
    real, imag = (part(left)[:, None, :, None] for part in (lax.real, lax.imag))
    sign = (np.arange(2)[:, None] - np.arange(2)[None])[None, :, None, :, None]
    wide = jnp.where(sign == 0, real, sign.astype(imag.dtype) * imag)
    return _dot(wide, right, ((3, 4), (1, 2)))


def _dot(left: Array, right: Array, summed: tuple) -> Array:
    """A batch of products in full precision; a GPU would otherwise round float32 to ten bits."""
    return lax.dot_general(left, right, (summed, ((0,), (0,))), lax.Precision.HIGHEST)
