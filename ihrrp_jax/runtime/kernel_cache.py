"""Keeps compiled kernels on disk, and hands back only what this very code wrote.

Numba's own cache watches one source file, unpickles its index before it checks it, and can leave
that index pointing at another version's machine code. Here a kernel is one file, written in one
step, that begins with a digest of the package's sources and of its own content. A file of another
version and a damaged file fail the same test, before any of it is unpickled.
"""

import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from platformdirs import user_cache_path

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import write_bytes
from ihrrp_jax.sources import LOADED_SOURCES, PACKAGE, source_digest

_DIGEST_BYTES = sha256().digest_size


def _folders() -> Iterator[Path]:
    """Where kernels may be kept, in order of preference."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    yield Path(chosen, "ihrrp_jax") if chosen else PACKAGE / "__pycache__"
    with suppress(RuntimeError):  # There is no home folder.
        yield user_cache_path("ihrrp_jax") / "kernels"


class _Serializer(CompileResultCacheImpl):
    def __init__(self) -> None:
        """Numba's would look for a folder, with a test that can hang on Windows."""


class KernelCache(NullCache):
    """The cache of one kernel. A failure to read or write it costs only a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}".removeprefix("ihrrp_jax.")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled kernel for these argument types, or None."""
        with suppress(Exception):
            return self._load(sig, target_context)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep a compiled kernel in the first folder that takes it."""
        with suppress(Exception):
            self._save(sig, cres)

    def holds(self, sig: Any, target_context: Any) -> bool:
        """Whether a kernel for these argument types is kept."""
        with suppress(Exception):
            return self._read(sig, target_context) is not None
        return False

    def _load(self, sig: Any, target_context: Any) -> Any:
        # Machine code needs only Numba's runtime, not the compiler's slow-loading tables.
        rtsys.initialize(target_context)
        if not (payload := self._read(sig, target_context)):
            return None
        compiled = _Serializer().rebuild(target_context, pickle.loads(payload))
        compiled.library.is_whole = True  # See `linking`.
        return compiled

    def _read(self, sig: Any, target_context: Any) -> bytes | None:
        name = self._file_name(sig, target_context.codegen())
        for folder in _folders() if LOADED_SOURCES else ():
            with suppress(OSError):
                content = (folder / name).read_bytes()
                if content == _sealed(name, payload := content[_DIGEST_BYTES:]):
                    return payload
        return None

    def _save(self, sig: Any, cres: Any) -> None:
        # After an upgrade under a running program, nobody can tell which version was compiled.
        is_known_code = LOADED_SOURCES is not None and source_digest() == LOADED_SOURCES
        if not is_known_code or cres.library.has_dynamic_globals:
            return
        name = self._file_name(sig, cres.codegen)
        content = _sealed(name, dumps(_Serializer().reduce(cres)))
        for folder in _folders():
            with suppress(OSError, InputError):
                folder.mkdir(parents=True, exist_ok=True)
                write_bytes(folder / name, content)
                return

    def _file_name(self, sig: Any, codegen: Any) -> str:
        """Installations and processors that share a folder get files of their own."""
        libraries = [library.__version__ for library in (numba, llvmlite, np)]
        key = (str(sig), codegen.magic_tuple(), libraries, sys.version, str(PACKAGE))
        return f"{self._name}-{sha256(ascii(key).encode()).hexdigest()[:16]}.kernel"


def _sealed(name: str, payload: bytes) -> bytes:
    return sha256(repr((LOADED_SOURCES, name)).encode() + payload).digest() + payload
