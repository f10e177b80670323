"""Has every call within the package check its arrays against their jaxtyping annotations."""

import re
from pathlib import Path
from typing import get_args

import jaxtyping
from beartype import beartype
from jaxtyping import jaxtyped

PACKAGE = Path(__file__).parents[1] / "ihrrp_jax"
SHAPED = re.compile(r"^from (jaxtyping|ihrrp_jax\.rfm\.chain) import", re.MULTILINE)
KERNEL = re.compile(r"^@(kernel|entry|inner|inlined)$", re.MULTILINE)


def _has_shape(annotation):
    is_array = isinstance(annotation, type) and issubclass(annotation, jaxtyping.AbstractArray)
    return is_array or any(map(_has_shape, get_args(annotation)))


def arrays_only(function):
    """Other types go unchecked, so that bad input still reaches the package's own checks."""
    hints = {name: hint for name, hint in function.__annotations__.items() if _has_shape(hint)}
    function.__annotations__ = hints
    return beartype(function)


def _where_shaped(*, typechecker):
    """As `jaxtyped`, which would also wrap, at a cost in each call, what has no array to check."""

    def decorate(target):
        function = target.__init__ if isinstance(target, type) else target
        hints = getattr(function, "__annotations__", {}).values()
        is_shaped = any(isinstance(hint, str) or _has_shape(hint) for hint in hints)
        return jaxtyped(target, typechecker=typechecker) if is_shaped else target

    return decorate


def check_shapes():
    """Call this before the package is imported. Numba cannot compile a function with checks."""
    sources = {path: path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
    modules = [
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for path, source in sources.items()
        if SHAPED.search(source) and not KERNEL.search(source)
    ]
    jaxtyping.jaxtyped = _where_shaped  # The hook decorates by this name.
    jaxtyping.install_import_hook(modules, f"{__name__}.arrays_only")
