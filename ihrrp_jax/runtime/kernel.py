"""How this package compiles with Numba."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from ihrrp_jax.runtime.kernel_cache import KernelCache
from ihrrp_jax.runtime.linking import PartCompiler, WholeCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_BY_PACKAGE: defaultdict[str, list[Any]] = defaultdict(list)

# Numba compiles a callee anew for each constant and each width of integer that it is given.
as_int: Any = np.int64
as_bool: Any = np.bool_


def _compiled(function: Function, *, is_cached: bool, **options: Any) -> Function:
    compiler = WholeCompiler if is_cached else PartCompiler
    dispatcher: Any = numba.njit(**_OPTIONS, **options, pipeline_class=compiler)(function)
    if is_cached and dispatcher is not function:  # They are the same if the JIT is turned off.
        dispatcher._cache = KernelCache(function)  # Numba has no public way to choose a cache.
    _BY_PACKAGE[_package(dispatcher)].append(dispatcher)
    return dispatcher


def _package(dispatcher: Any) -> str:
    return dispatcher.__module__.rpartition(".")[0]


def share_compiled(dispatcher: Any) -> float:
    """How many of the kernels in the folder of this one are compiled, from 0 to 1."""
    kernels = _BY_PACKAGE[_package(dispatcher)]
    return sum(bool(each.overloads) for each in kernels) / max(len(kernels), 1)


def is_ready(dispatcher: Any, *arguments: Any) -> bool:
    """Whether a kernel can take these arguments without being compiled."""
    if not hasattr(dispatcher, "overloads"):  # The JIT is turned off.
        return True
    types = tuple(map(numba.typeof, arguments))
    return types in dispatcher.overloads or dispatcher._cache.holds(types, dispatcher.targetctx)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return _compiled(function, is_cached=True)


def inner(function: Function) -> Function:
    """Compile a function for kernels to call. It may neither allocate nor return an array.

    Reference counting is off: with a structure of many arrays it costs more than the work.
    """
    return _compiled(function, is_cached=False, _nrt=False)


def inlined(function: Function) -> Function:
    """As `inner`, and always inlined: a call would copy every field of every array it is given."""
    return _compiled(function, is_cached=False, _nrt=False, forceinline=True)


def entry(function: Function) -> Function:
    """As `kernel`, for a function that allocates nothing and so needs no reference counting."""
    return _compiled(function, is_cached=True, _nrt=False)
