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
