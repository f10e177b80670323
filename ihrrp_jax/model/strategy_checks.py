"""Checks of what a strategy is built from. Each returns the clean value or raises `InputError`."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.limits import MAX_TIME
from ihrrp_jax.model.moves import AllPairs, Layout, MoveList
from ihrrp_jax.model.tracing import is_traced

MAX_DENSE_STATES = 5_000
MAX_STATES = 100_000
_SUM_TOLERANCE = 1e-5  # Lets through single precision, and thirds typed to six digits.


def check_num_states(count: int, *, is_dense: bool) -> int:
    """Refuse a number of states that could not be stored."""
    if is_dense and MAX_DENSE_STATES < count <= MAX_STATES:
        raise InputError(
            f"The number of states is {count:,}, and matrices hold at most {MAX_DENSE_STATES:,}. "
            "Use a sparse strategy, which lists its moves."
        )
    return checks.whole(count, "The number of states", low=1, high=MAX_STATES)


def clean_moves(moves: Any, size: int) -> MoveList:
    """A list of moves from pairs of states."""
    if isinstance(moves, MoveList) and moves.num_states == size:
        return moves
    pairs = list(moves) if isinstance(moves, MoveList) else checks.items(moves, "moves")
    if not pairs:
        raise InputError("moves is empty. Give each state a move.")
    ends = [
        checks.whole(state, f"moves[{i}][{k}]", high=size - 1)
        for i, pair in enumerate(pairs)
        for k, state in enumerate(checks.items(pair, f"moves[{i}]", length=2))
    ]
    return MoveList(size, ends[::2], ends[1::2])


def clean_memory(memory: Sequence[int] | None, nodes: tuple[int, ...]) -> tuple[int, ...]:
    """Each state's memory index. The default counts each node's states from 0."""
    if memory is None:
        seen: Counter[int] = Counter()
        memory = []
        for node in nodes:
            memory.append(seen[node])
            seen[node] += 1
    listed = checks.items(memory, "memory", length=len(nodes))
    clean = tuple(checks.whole(m, f"states[{i}][1]") for i, m in enumerate(listed))
    first: dict[tuple[int, int], int] = {}
    for i, state in enumerate(zip(nodes, clean, strict=True)):
        if first.setdefault(state, i) != i:
            raise InputError(
                f"states[{i}] repeats states[{first[state]}]. Give it another memory index."
            )
    return clean


def clean_array(given: Any, name: str, layout: Layout) -> Any:
    """Checked probabilities, waits or linger. JAX's arrays stay, and so keep their precision."""
    if is_traced(given):
        traced = jnp.asarray(given)
        if traced.shape != layout.shape:
            raise InputError(f"{name} has the shape {traced.shape}. Give {layout.shape}.")
        return traced
    array = _numbers(given, name, layout)
    if name == "waits":
        is_good = (array >= 0) & (array <= MAX_TIME) & (array == np.floor(array))
        checks.refuse_cells(~is_good, array, name, f"Give a whole number from 0 to {MAX_TIME:,}.")
        # At the door of `jit`, 32-bit mode wraps a long integer in silence. It only rounds a float.
        return array if array.max() > np.iinfo(np.int32).max else array.astype(np.int64)
    if name == "linger":
        is_good = (array >= 0) & (array < 1)
        checks.refuse_cells(~is_good, array, name, "Give a chance of at least 0 and below 1.")
    else:
        is_good = (array >= 0) & (array <= 1 + _SUM_TOLERANCE)
        checks.refuse_cells(~is_good, array, name, "Give a chance from 0 to 1.")
        _check_sums(array, layout)
    is_float = getattr(given, "dtype", None) in (np.float32, np.float64)
    return given if is_float and isinstance(given, jax.Array) else array


def _numbers(given: Any, name: str, layout: Layout) -> np.ndarray:
    if isinstance(layout, AllPairs):
        return checks.number_matrix(given, name, layout.num_states)
    if getattr(given, "shape", None) == layout.shape and np.asarray(given).dtype.kind in "iuf":
        return np.array(given, np.float64)
    listed = checks.items(given, name)
    if len(listed) != len(layout) or isinstance(listed[0], list | tuple):
        raise InputError(f"{name} is {quote(given)}. Give {len(layout):,} numbers, one a move.")
    return np.array([checks.number(entry, f"{name}[{i}]") for i, entry in enumerate(listed)])


def _check_sums(probabilities: np.ndarray, layout: Layout) -> None:
    sums, taken = layout.sum_leaving(probabilities), layout.where(probabilities > 0)
    if len(taken):  # A state that is neither entered nor left is unused.
        sums = np.where(np.bincount(taken.targets, minlength=len(sums)) + sums > 0, sums, 1)
    if abs(sums[worst := np.abs(sums - 1).argmax()] - 1) > _SUM_TOLERANCE:
        raise InputError(
            f"The probabilities of the moves from state {worst} sum to {sums[worst]:.9g}. "
            "Make them sum to 1."
        )
