"""Lets a progress bar follow the compiler. It loads without Numba."""

from collections.abc import Callable
from contextvars import ContextVar

# Told, while a run that began in this context compiles, which share of its kernels is done.
COMPILE_WATCHER: ContextVar[Callable[[float], None] | None] = ContextVar("watcher", default=None)
