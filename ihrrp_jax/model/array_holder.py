"""Equality and printing for the classes that `pytrees` registers, like Equinox's modules."""

from typing import Any


class ArrayHolder:
    """A dataclass of arrays. It loads JAX only when it is compared or printed."""

    def __eq__(self, other: object) -> Any:
        import equinox

        from ihrrp_jax.model import pytrees  # noqa: F401

        return equinox.tree_equal(self, other)

    def __repr__(self) -> str:
        import equinox

        return equinox.tree_pformat(self)
