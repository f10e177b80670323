"""Products and inverses for the complex matrices of Markov chains.

On a CPU these use no LAPACK. Its batched calls wait for the thread pool that they run in, so that
two at once can deadlock, and its threads fight XLA's. Matrices that are diagonally dominant, or
whose inverses are, need no pivoting, and then plain XLA is faster anyway. It is fastest on real
numbers, so the real parts of a matrix are kept stacked on top of its imaginary parts.
"""

import math

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Complex, Float

_NARROW_BLOCK = 9  # The factors of a product this thin fit a CPU's registers.
_LARGEST_WITH_NARROW_BLOCKS = 128
_WIDE_BLOCKS = 8  # Each one is a pass over the whole matrix.

Square = Complex[Array, "size size"]


def block_width(size: int) -> int:
    """How many rows of a matrix of this size to work on at once."""
    is_small = size <= _LARGEST_WITH_NARROW_BLOCKS
    return math.ceil(size / (math.ceil(size / _NARROW_BLOCK) if is_small else _WIDE_BLOCKS))


def stacked(matrix: Complex[Array, "rows columns"]) -> Float[Array, "both columns"]:
    """The real parts on top of the imaginary ones."""
    return jnp.concatenate([matrix.real, matrix.imag])


def unstacked(matrix: Float[Array, "rows columns"]) -> Complex[Array, "half columns"]:
    """The reverse of `stacked`."""
    return lax.complex(*jnp.split(matrix, 2))


def add_product(
    total: Float[Array, "rows columns"],
    left: Complex[Array, "half inner"],
    right: Float[Array, "both columns"],
) -> Float[Array, "rows columns"]:
    """`total + left @ right`, of which `total`, `right` and the result are stacked."""
    wide = _as_real(left)
    if left.shape[1] > _NARROW_BLOCK:
        return total + _matmul(wide, right)
    # Spelt out, a batch of thin products is one loop, which XLA spreads over the cores.
    wide, right = lax.optimization_barrier((wide, right))
    for k in range(len(right)):
        total += wide[:, k : k + 1] * right[k : k + 1]
    return total


def reciprocal(z: Complex[Array, "*shape"]) -> Complex[Array, "*shape"]:
    """`1 / z`. XLA's complex division guards against overflow, at several times the cost."""
    scale = 1 / (z.real**2 + z.imag**2)
    return lax.complex(z.real * scale, -z.imag * scale)


def inverse(matrix: Square) -> Square:
    """The inverse of a matrix that needs no pivoting."""
    return lax.platform_dependent(matrix, cpu=_gauss_jordan_in_blocks, default=jnp.linalg.inv)


def gauss_jordan(matrix: Square) -> Square:
    """The inverse of a small matrix that needs no pivoting."""
    if len(matrix) == 1:
        return reciprocal(matrix)

    def sweep(k: Array, matrix: Square) -> Square:
        is_pivot = jnp.arange(len(matrix)) == k
        given, column = (lax.dynamic_slice_in_dim(matrix, k, 1, axis) for axis in (0, 1))
        pivot = lax.dynamic_slice_in_dim(given, k, 1, axis=1)
        row = jnp.where(is_pivot[None], 1, given) * reciprocal(pivot)
        return jnp.where(
            is_pivot[:, None], row, jnp.where(is_pivot[None], 0, matrix) - column * row
        )

    return lax.fori_loop(0, len(matrix), sweep, matrix)


def _gauss_jordan_in_blocks(matrix: Square) -> Square:
    size, width = len(matrix), block_width(len(matrix))
    if size <= _NARROW_BLOCK:
        return gauss_jordan(matrix)
    full = width * math.ceil(size / width)

    def sweep(k: Array, both: Array) -> Array:
        parts = both.reshape(2, full, full)
        rows, columns = (
            lax.complex(*lax.dynamic_slice_in_dim(parts, k * width, width, axis)) for axis in (1, 2)
        )
        block = lax.dynamic_slice_in_dim(rows, k * width, width, axis=1)
        pivot = (
            gauss_jordan(block) if width <= 2 * _NARROW_BLOCK else _gauss_jordan_in_blocks(block)
        )
        # With these unit vectors, one product also gives the block's own rows and columns.
        units = jnp.arange(full)[None, :] == k * width + jnp.arange(width)[:, None]
        units = units.astype(rows.dtype)
        return add_product(both, units.T - columns, _matmul(_as_real(pivot), stacked(rows + units)))

    padded = jnp.pad(matrix, (0, full - size)) + jnp.diag(jnp.arange(full) >= size).astype(
        matrix.dtype
    )
    return unstacked(lax.fori_loop(0, full // width, sweep, stacked(padded)))[:size, :size]


def _as_real(matrix: Array) -> Array:
    """The real matrix that acts on stacked ones as this acts on complex ones."""
    return jnp.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def _matmul(left: Array, right: Array) -> Array:
    """A product in full precision; a GPU would otherwise round float32 to ten bits."""
    return jnp.matmul(left, right, precision=lax.Precision.HIGHEST)
