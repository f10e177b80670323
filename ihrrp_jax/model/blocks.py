"""Work on a large matrix goes by blocks of rows, so that it needs no second one in memory."""

from collections.abc import Callable, Iterator

import numpy as np
from jaxtyping import Float

_CELLS = 2**18


def row_blocks(size: int) -> Iterator[slice]:
    """The rows of a square matrix, a few megabytes at a time."""
    step = max(_CELLS // max(size, 1), 1)
    return (slice(first, min(first + step, size)) for first in range(0, size, step))


class LazyMatrix:
    """A square matrix whose rows are worked out only where it is to be stored."""

    def __init__(self, size: int, rows: Callable[[slice], np.ndarray]) -> None:
        self._size, self._rows = size, rows

    def filled(self) -> Float[np.ndarray, "size size"]:
        """All of it."""
        matrix = np.empty((self._size, self._size))
        for rows in row_blocks(self._size):
            matrix[rows] = self._rows(rows)
        return matrix
