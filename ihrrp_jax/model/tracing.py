"""Lets amounts that JAX is tracing through the constructors, without loading JAX for the rest."""

import sys
from types import ModuleType, NoneType
from typing import Any

import numpy as np


def is_traced(value: Any) -> bool:
    """Whether JAX is tracing a value, or any entry of nested lists and tuples."""
    if (jax := sys.modules.get("jax")) is None:
        return False
    if isinstance(value, list | tuple):
        is_plain = set(map(type, value)) <= {int, float, NoneType}  # Far quicker on a matrix.
        return not is_plain and any(map(is_traced, value))
    return isinstance(value, jax.core.Tracer)


def array_library(*values: Any) -> ModuleType:
    """NumPy, or JAX's version of it if any of the values is traced."""
    return sys.modules["jax"].numpy if is_traced(values) else np


def is_known(array: Any) -> bool:
    """Whether a leaf of a pytree is an array of numbers that can be read now."""
    is_numeric = getattr(getattr(array, "dtype", None), "kind", "O") in "biuf"
    is_readable = hasattr(array, "__array__") and not is_traced(array)
    return is_numeric and is_readable and getattr(array, "is_fully_addressable", True)


def is_key(value: Any) -> bool:
    """Whether a value holds JAX's random keys, of either style."""
    if (jax := sys.modules.get("jax")) is None or not hasattr(value, "dtype"):
        return False
    is_old_style = value.dtype == np.uint32 and value.shape[-1:] == (2,)
    return is_old_style or jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)


def running_maximum(array: Any) -> Any:
    """The largest entry so far, along the last axis."""
    if is_traced(array):
        return sys.modules["jax"].lax.cummax(array, axis=array.ndim - 1)
    return np.maximum.accumulate(np.asarray(array), axis=-1)
