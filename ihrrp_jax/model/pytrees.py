"""The base class of problems: Equinox's, unless a command has said that it needs no JAX.

Loading JAX takes a second, which would come out of every time limit for nothing.
"""

import sys
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

_needs_jax = True


def do_without_jax() -> None:
    """Make problems plain dataclasses in this process. Call it before the model is imported."""
    global _needs_jax
    _needs_jax = "jax" in sys.modules


class _PlainModule:
    def __init_subclass__(cls) -> None:
        dataclass(cls, init="__init__" not in vars(cls), eq=False)  # type: ignore[call-overload]


def _plain_field(*, static: bool, **options: Any) -> Any:
    return field(**options)


if TYPE_CHECKING:
    from equinox import Module as Module
    from equinox import field as module_field  # noqa: F401
else:

    def __getattr__(name: str) -> Any:
        if name not in ("Module", "module_field"):
            raise AttributeError(name)
        if _needs_jax:
            import equinox

            return equinox.Module if name == "Module" else equinox.field
        return _PlainModule if name == "Module" else _plain_field
