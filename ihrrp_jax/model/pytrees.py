"""Makes problems pytrees. Whatever needs JAX imports this, and so do the package's public names.

The classes themselves are plain, because loading JAX takes a second that most commands can save.
"""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any

from jax.tree_util import GetAttrKey, register_pytree_with_keys

from ihrrp_jax.model.payoff_arrays import PayoffArrays
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.sizes import if_overlong, scan_length

PROBLEM_LEAVES = ("payoffs", "time", "can_wait", "move_cost", "wait_cost")


def assemble(cls: type, attributes: dict[str, Any]) -> Any:
    """An instance with these attributes, unchecked: JAX puts all kinds of things in for leaves."""
    instance: Any = object.__new__(cls)
    vars(instance).update(attributes)
    return instance


def register(cls: type, leaves: Sequence[str], static: Callable[[Any], dict[str, Any]]) -> None:
    """Make a dataclass a pytree."""

    def flatten(instance: Any) -> tuple[list, tuple]:
        children = [(GetAttrKey(name), getattr(instance, name)) for name in leaves]
        return children, tuple(static(instance).items())

    def unflatten(others: tuple, children: Any) -> Any:
        return assemble(cls, dict(others) | dict(zip(leaves, children, strict=True)))

    register_pytree_with_keys(cls, flatten, unflatten)


def _static_part(problem: Problem) -> dict[str, Any]:
    # An edit changes the tree's structure only if the stored sizes can no longer serve it.
    is_outgrown = max(problem.horizons) > scan_length(max(problem._horizons))
    return {
        **{key: getattr(problem, key) for key in ("depot", "shifts", "name", "unit")},
        "_labels": problem._labels,
        "_meta": problem._meta,
        "_horizons": problem.horizons if is_outgrown else problem._horizons,
        "_longest_move": max(problem._longest_move, if_overlong(problem.longest_move)),
        "_is_checked": False,
    }


register(
    PayoffArrays, [each.name for each in fields(PayoffArrays)], lambda _: {"_may_be_edited": True}
)
register(Problem, (*PROBLEM_LEAVES, "_traced_fields"), _static_part)
