"""Has Numba link a kernel's callees once, into the kernel.

Left alone it links every callee into every caller, and optimises and compiles the lot each time.
A deep kernel then takes three times as long to compile.
"""

from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from ihrrp_jax.runtime.folding import fold_constants


def _refuse_whole(caller: Any, library: Any) -> None:
    """A kept kernel has no code to link to. The cache marks those that it loads."""
    if getattr(library, "is_whole", False):
        raise TypeError(f"{caller.name} calls {library.name}, which only Python may call.")


class _Whole(JITCodeLibrary):
    is_whole = True
    parts: tuple["_Part", ...] = ()

    def add_linking_library(self, library: Any) -> None:
        for each in (library, *getattr(library, "callees", ())):
            _refuse_whole(self, each)
            self.parts += (each,) * isinstance(each, _Part)
            super().add_linking_library(each)

    def _optimize_final_module(self) -> None:
        # Under shared names, the process that compiles would call the parts' own, slower code.
        names = {each.name for part in set(self.parts) for each in part.get_defined_functions()}
        for function in self.get_defined_functions():
            if function.name in names and function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        super()._optimize_final_module()

    def serialize_using_object_code(self) -> Any:
        """Nothing links to a whole, so a list of its names replaces its slow-loading bitcode."""
        name, kind, (machine_code, _) = super().serialize_using_object_code()
        names, byte = ir.Module(), ir.IntType(8)
        for function in self.get_defined_functions():
            ir.GlobalVariable(names, byte, function.name).initializer = byte(0)
        return name, kind, (machine_code, binding.parse_assembly(str(names)).as_bitcode())


class _Part(JITCodeLibrary):
    callees: tuple["_Part", ...] = ()

    def add_linking_library(self, library: Any) -> None:
        _refuse_whole(self, library)
        if isinstance(library, _Part):
            self.callees = tuple(dict.fromkeys((*self.callees, library, *library.callees)))
        else:
            super().add_linking_library(library)


class WholeCompiler(Compiler):
    """For a function whose machine code must stand alone, as it does in the cache."""

    library: type = _Whole

    def define_pipelines(self) -> list[Any]:
        """Numba's own, with constants folded first."""
        return [fold_constants(pipeline) for pipeline in super().define_pipelines()]

    def compile_extra(self, func: Any) -> Any:
        """Compile a function into a library of our kind."""
        self.state.library = self.library(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class PartCompiler(WholeCompiler):
    """For a function that only parts and wholes call."""

    library = _Part
