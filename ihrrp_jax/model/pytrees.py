"""Classes that become pytrees once JAX is wanted.

Until then they are plain, because loading JAX takes a second that most commands can save.
"""

import threading
from functools import partial
from typing import Any, ClassVar

_REGISTERED: set[type] = set()
_REGISTERING = threading.Lock()  # JAX refuses to register a class twice.


class ArrayHolder:
    """A dataclass of arrays, compared and printed like Equinox's modules."""

    _LEAVES: ClassVar[tuple[str, ...]]

    def _static_part(self) -> dict[str, Any]:
        """The attributes, other than leaves, of an instance that JAX puts together."""
        raise NotImplementedError

    def __eq__(self, other: object) -> Any:
        import equinox

        register_pytrees()
        return equinox.tree_equal(self, other)

    def __repr__(self) -> str:
        import equinox

        return equinox.tree_pformat(self)


def register_pytrees() -> None:
    """Load JAX, and make a pytree of every `ArrayHolder` that is defined by now."""
    from jax.tree_util import GetAttrKey, register_pytree_with_keys

    def flatten(instance: ArrayHolder) -> tuple[list, tuple]:
        children = [(GetAttrKey(name), getattr(instance, name)) for name in instance._LEAVES]
        return children, tuple(instance._static_part().items())

    with _REGISTERING:
        for cls in set(ArrayHolder.__subclasses__()) - _REGISTERED:
            register_pytree_with_keys(cls, flatten, partial(_unflatten, cls))
            _REGISTERED.add(cls)


def assemble(cls: type[ArrayHolder], attributes: dict[str, Any]) -> Any:
    """A pytree with these attributes, unchecked: JAX puts all kinds of things in for leaves."""
    if cls not in _REGISTERED:  # A pickle may be the first that a process sees of the package.
        register_pytrees()
    instance = object.__new__(cls)
    vars(instance).update(attributes)
    return instance


def _unflatten(cls: type[ArrayHolder], static: tuple, leaves: Any) -> Any:
    return assemble(cls, dict(static) | dict(zip(cls._LEAVES, leaves, strict=True)))
