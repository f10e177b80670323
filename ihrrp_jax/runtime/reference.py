"""Lets kernels pass a named tuple by its address.

Numba hands over every field of every array in a tuple, in each call. With a dozen arrays that
costs more than most calls do, and more still to compile.
"""

from hashlib import sha256
from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    overload,
    register_model,
)

Value = TypeVar("Value")


def by_reference(value: Value) -> Value:
    """The same tuple, for reading its fields by name until the calling `entry` returns."""
    return value


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target, self.instance_class = target, target.instance_class
        super().__init__(f"Reference({sha256(target.name.encode()).hexdigest()[:16]})")

    @property
    def key(self) -> Any:
        return self.target

    def field(self, name: str) -> Any:
        """The type of a field. A named tuple within is a reference too."""
        found = self.target.types[self.target.fields.index(name)]
        return _Reference(found) if isinstance(found, types.BaseNamedTuple) else found


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(
            manager, reference, manager.lookup(reference.target).get_value_type().as_pointer()
        )


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return reference.field(name) if name in reference.target.fields else None


@lower_getattr_generic(_Reference)
def _read(_: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    field = cgutils.gep_inbounds(builder, address, 0, reference.target.fields.index(name))
    return field if isinstance(reference.field(name), _Reference) else builder.load(field)


@intrinsic
def _address_of(_: Any, value: Any) -> Any:
    def lower(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(value)(value), lower


@overload(by_reference, inline="always")  # The copy must be on the caller's stack.
def _by_reference(value):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return lambda value: _address_of(value)
