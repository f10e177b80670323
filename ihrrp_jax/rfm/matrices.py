"""Products and inverses for the matrices of Markov chains.

On a CPU these use no LAPACK. Its batched calls wait for the thread pool that they run in, so that
two at once can deadlock, and its threads fight XLA's. Matrices that are diagonally dominant, or
whose inverses are, need no pivoting, and then plain XLA is faster anyway.
"""

import math

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Inexact

_LARGEST_UNBLOCKED = 32
_BLOCK = 24
_MOST_BLOCKS = 8  # Each one is a pass over the whole matrix.

Square = Inexact[Array, "size size"]


def matmul(left: Array, right: Array) -> Array:
    """A product in full precision; a GPU would otherwise round float32 to ten bits."""
    if not jnp.iscomplexobj(left):
        return jnp.matmul(left, right, precision=lax.Precision.HIGHEST)
    # XLA's real product is twice as fast as its complex one.
    wide = jnp.concatenate([left.real, left.imag], axis=1)
    both = matmul(wide, jnp.block([[right.real, right.imag], [-right.imag, right.real]]))
    return lax.complex(*jnp.split(both, 2, axis=1))


def reciprocal(z: Array) -> Array:
    """`1 / z`. XLA's complex division guards against overflow, at several times the cost."""
    if not jnp.iscomplexobj(z):
        return 1 / z
    scale = 1 / (z.real**2 + z.imag**2)
    return lax.complex(z.real * scale, -z.imag * scale)


def inverse(matrix: Square) -> Square:
    """The inverse of a matrix that needs no pivoting."""
    on_cpu = gauss_jordan if len(matrix) <= _LARGEST_UNBLOCKED else _gauss_jordan_in_blocks
    return lax.platform_dependent(matrix, cpu=on_cpu, default=jnp.linalg.inv)


def gauss_jordan(matrix: Square) -> Square:
    """The inverse of a small matrix that needs no pivoting."""
    if len(matrix) == 1:
        return reciprocal(matrix)

    def sweep(k: Array, matrix: Square) -> Square:
        is_pivot = jnp.arange(len(matrix)) == k
        row = jnp.where(is_pivot, 1, matrix[k]) * reciprocal(matrix[k, k])
        rest = jnp.where(is_pivot[None], 0, matrix) - matrix[:, k, None] * row[None]
        return jnp.where(is_pivot[:, None], row[None], rest)

    return lax.fori_loop(0, len(matrix), sweep, matrix)


def _gauss_jordan_in_blocks(matrix: Square) -> Square:
    size = len(matrix)
    count = min(math.ceil(size / _BLOCK), _MOST_BLOCKS)
    width = math.ceil(size / count)
    eye = jnp.eye(width, dtype=matrix.dtype)

    def sweep(k: Array, matrix: Square) -> Square:
        first = k * width
        rows = lax.dynamic_slice_in_dim(matrix, first, width, axis=0)
        columns = lax.dynamic_slice_in_dim(matrix, first, width, axis=1)
        pivot = gauss_jordan(lax.dynamic_slice_in_dim(rows, first, width, axis=1))
        rows = matmul(pivot, lax.dynamic_update_slice_in_dim(rows, eye, first, axis=1))
        is_pivot = jnp.arange(len(matrix)) // width == k
        rest = jnp.where(is_pivot[None], 0, matrix) - matmul(columns, rows)
        return lax.dynamic_update_slice_in_dim(rest, rows, first, axis=0)

    padded = jnp.eye(count * width, dtype=matrix.dtype).at[:size, :size].set(matrix)
    return lax.fori_loop(0, count, sweep, padded)[:size, :size]
