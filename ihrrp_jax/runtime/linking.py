"""Has Numba link a kernel's callees once, into the kernel.

Left alone it links every callee into every caller, and optimises and compiles the lot each time.
A deep kernel then takes three times as long to compile.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Whole(JITCodeLibrary):
    def add_linking_library(self, library: Any) -> None:
        for each in (library, *getattr(library, "callees", ())):
            super().add_linking_library(each)


class _Part(JITCodeLibrary):
    callees: tuple["_Part", ...] = ()

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, _Part):
            self.callees = tuple(dict.fromkeys((*self.callees, library, *library.callees)))
        else:
            super().add_linking_library(library)


class WholeCompiler(Compiler):
    """For a function whose machine code must stand alone, as it does in the cache."""

    library: type = _Whole

    def compile_extra(self, func: Any) -> Any:
        """Compile a function into a library of our kind."""
        self.state.library = self.library(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class PartCompiler(WholeCompiler):
    """For a function that only parts and wholes call."""

    library = _Part
