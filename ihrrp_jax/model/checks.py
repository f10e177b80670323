"""Checks of plain values. Each returns the clean value or raises `InputError` with its place."""

import sys
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any
from unicodedata import normalize

import numpy as np
from jaxtyping import Bool, Float

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.blocks import LazyMatrix
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.model.limits import MAX_AMOUNT, MAX_LOAD_KINDS, MAX_TIME
from ihrrp_jax.model.tracing import is_key, is_traced


def _is_number(value: Any) -> bool:
    # The first test is only a short cut: asking for an abstract class is slow.
    return type(value) in (int, float) or (isinstance(value, Real) and type(value) is not bool)


def _is_infinity(value: Any) -> bool:
    return isinstance(value, float) and value == np.inf


def _unwrapped(value: Any) -> Any:
    """NumPy and JAX scalars as Python's own."""
    return value.item() if getattr(value, "shape", None) == () else value


def number(value: Any, place: str, *, low: float = -MAX_AMOUNT, high: float = MAX_AMOUNT) -> float:
    """A finite number from `low` to `high`."""
    value = _unwrapped(value)
    if not _is_number(value) or not low <= value <= high:
        raise InputError(f"{place} is {quote(value)}. Give a number from {low:g} to {high:g}.")
    return float(value)


def amount(value: Any, place: str, **limits: float) -> Any:
    """A `number` that JAX may be tracing, and that then has no value to check yet."""
    if not is_traced(value) or isinstance(value, list | tuple):
        return number(value, place, **limits)
    if value.shape != ():
        raise InputError(f"{place} has the shape {value.shape}. Give one number.")
    return value.astype(float)


def whole(value: Any, place: str, *, low: int = 0, high: int = MAX_TIME) -> int:
    """A whole number from `low` to `high`; 2.0 counts as whole."""
    if type(value) is not int and is_traced(value):
        raise InputError(f"{place} is traced by JAX. Give a whole number that is known beforehand.")
    value = _unwrapped(value)
    if not _is_number(value) or not low <= value <= high or value != int(value):
        raise InputError(f"{place} is {quote(value)}. Give a whole number from {low} to {high:,}.")
    return int(value)


def seed(value: Any) -> int:
    """A seed that NumPy and JAX both take. The key `jax.random.key(n)` is the seed `n`."""
    if is_key(value) and not is_traced(value):
        words = np.asarray(sys.modules["jax"].random.key_data(value))
        if words.ndim != 1:
            raise InputError(
                f"{argument('seed')} is a batch of keys. Give one, or map train over them."
            )
        value = int.from_bytes(words.astype(">u4").tobytes()) % 2**63
    return whole(value, argument("seed"), high=2**63 - 1)


def text(value: Any, place: str) -> str:
    """Text that can be written to a file."""
    if not isinstance(value, str):
        raise InputError(f"{place} is {quote(value)}. Give text, in quotes.")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise InputError(f"{place} holds half of a surrogate pair. Retype it.") from None
    return str(value)


def flag(value: Any, place: str) -> bool:
    """True or false."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{place} is {quote(value)}. Give true or false.")
    return bool(value)


def span(value: Any, place: str) -> tuple[int, int]:
    """An earliest and a latest time."""
    earliest, latest = items(value, place, length=2)
    earliest = whole(earliest, f"{place}[0]")
    return earliest, whole(latest, f"{place}[1]", low=earliest)


def days(value: Any, place: str) -> tuple[int, ...]:
    """Days of a pattern, in order and each once."""
    return tuple(sorted({whole(day, f"{place}[{i}]") for i, day in enumerate(items(value, place))}))


def words(value: Any, place: str) -> tuple[str, ...]:
    """A list of texts."""
    return tuple(text(word, f"{place}[{i}]") for i, word in enumerate(items(value, place)))


def loads(value: Any, place: str) -> tuple[float, ...]:
    """An amount of each kind of load. One number is the only kind."""
    listed = [value] if _is_number(_unwrapped(value)) else items(value, place)
    whole(len(listed), f"{place}'s length", high=MAX_LOAD_KINDS)
    amounts = (number(each, f"{place}[{k}]", low=0) for k, each in enumerate(listed))
    return tuple(int(each) if each.is_integer() else each for each in amounts)


def known_name(value: Any, place: str, index: Mapping[str, int], kind: str = "node") -> int:
    """The number of the node, or other kind of thing, that has this name."""
    name = text(value, place)
    if name not in index:
        # Some systems store an accent apart from its letter.
        alike = [known for known in index if normalize("NFC", known) == normalize("NFC", name)]
        if len(alike) == 1:
            return index[alike[0]]
        hint = did_you_mean(name, index) or f" Use a name from the problem's {kind}s."
        raise InputError(f"{place} is {quote(name)}, which names no {kind}.{hint}")
    return index[name]


def items(value: Any, place: str, *, length: int | None = None) -> Sequence[Any]:
    """A list, tuple or array, of `length` entries if that is given."""
    if getattr(value, "ndim", 0) > 0:
        value = list(value) if is_traced(value) else np.asarray(value).tolist()
    if not isinstance(value, list | tuple | range):
        raise InputError(f"{place} is {quote(value)}. Give a list.")
    if length is not None and len(value) != length:
        raise InputError(f"{place} has {len(value)} entries. Give {length}.")
    return value


def refuse_cells(
    is_bad: Bool[np.ndarray, "*shape"], cells: np.ndarray, place: str, cure: str
) -> None:
    """Raise for the first marked cell of an array, if there is one."""
    if is_bad.any():
        index = tuple(np.argwhere(is_bad)[0])
        raise InputError(f"{place}{''.join(f'[{i}]' for i in index)} is {cells[index]:g}. {cure}")


def number_matrix(value: Any, place: str, size: int) -> Float[np.ndarray, "size size"]:
    """A new square matrix of numbers, in which None stands as infinity."""
    if isinstance(value, LazyMatrix):
        return value.filled()
    if getattr(value, "shape", None) == (size, size) and np.asarray(value).dtype.kind in "iuf":
        return np.array(value, dtype=np.float64, order="C")
    matrix = np.empty((size, size))
    for v, given in enumerate(items(value, place, length=size)):
        row = items(given, f"{place}[{v}]", length=size)
        if not set(map(type, row)) <= {int, float} or max(map(abs, row)) > MAX_AMOUNT:
            row = [
                np.inf if cell is None or _is_infinity(cell) else number(cell, f"{place}[{v}][{u}]")
                for u, cell in enumerate(row)
            ]
        try:
            matrix[v] = row
        except OverflowError:  # A NaN before it hid a huge integer from `max`.
            raise InputError(f"{place}[{v}] holds NaN. Give finite numbers.") from None
    return matrix


def flag_matrix(value: Any, place: str, size: int) -> Bool[np.ndarray, "size size"]:
    """One flag for every cell, or a square matrix of flags; 0 and 1 count as flags."""
    if isinstance(value, bool | np.bool_):
        return np.full((size, size), bool(value))
    if np.isscalar(value):
        raise InputError(f"{place} is {quote(value)}. Give true, false or a matrix of them.")
    matrix = np.empty((size, size), dtype=bool)
    for v, given in enumerate(items(value, place, length=size)):
        row = items(given, f"{place}[{v}]", length=size)
        for u, cell in enumerate(row):
            if cell is not None and cell not in (False, True):
                raise InputError(f"{place}[{v}][{u}] is {quote(cell)}. Give true or false.")
        matrix[v] = row
    return matrix
