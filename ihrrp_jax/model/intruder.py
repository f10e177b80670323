"""Someone who watches a patrol, and then picks a node and a moment to break in."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, get_args

import jax
import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.model.stacks import AnyProblem
from ihrrp_jax.model.tracing import array_library, is_known, is_traced

Sees: TypeAlias = Literal["node", "state", "move"]


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Intruder:
    """What he can do and what he knows.

    Attributes:
        attack_time: How long a break-in takes at each node; 0 where there is no target.
        stakes: Each node's loss, as a share of the largest.
        sees: What he knows of the patrol as he strikes.
    """

    attack_time: Int[Any, " nodes"]
    stakes: Float[Any, " nodes"]
    sees: str = field(metadata={"static": True})

    @property
    def targets(self) -> Int[np.ndarray, " targets"]:
        """The nodes where something can be lost."""
        return np.flatnonzero((self.attack_time > 0) & (self.stakes > 0))


def protected(stakes: Any, chances: Any) -> Any:
    """`1 - stakes * (1 - chances)`, in a form that keeps the digits of a small chance."""
    return (1 - stakes) + stakes * chances


def intruder_of(problem: AnyProblem, attack_time: Any, sees: Any, loss: Any) -> Intruder:
    """The intruder that a caller's arguments describe. Traced ones are checked by shape alone."""
    if not isinstance(sees, str) or sees not in get_args(Sees):
        hint = did_you_mean(str(sees), get_args(Sees))
        raise InputError(f"{argument('sees')} is {quote(sees)}. Use node, state or move.{hint}")
    times = _by_node(problem, attack_time, "attack_time", checks.whole)
    losses = _by_node(problem, 1.0 if loss is None else loss, "loss", checks.number)
    if is_known(times) and not times.any():
        raise InputError(f"{argument('attack_time')} is 0 everywhere. Give a target more than 0.")
    if is_known(losses) and not losses[times > 0 if is_known(times) else ...].any():
        raise InputError(f"{argument('loss')} is 0 at every target. Give one of them more.")
    losses = losses.astype(float) if losses.dtype.kind != "f" else losses
    return Intruder(times, losses / abs(losses).max(), sees)


def _by_node(problem: AnyProblem, given: Any, name: str, check: Any) -> Any:
    """An entry for each node, from a list of them or from one for all."""
    count, place = problem.num_nodes, argument(name)
    is_list = isinstance(given, list | tuple | range) or getattr(given, "ndim", 0) > 0
    if is_list and len(given) not in (1, count):
        raise InputError(
            f"{place} has {len(given):,} entries, and the problem has {count:,} nodes. Give one "
            "for each node, or one for all."
        )
    if is_traced(given):
        array = array_library(given).asarray(given)
        if array.ndim > 1:
            raise InputError(f"{place} has the shape {array.shape}. Map over it with jax.vmap.")
        return array_library(given).broadcast_to(array, (count,))
    listed = checks.items(given, place) if is_list else [given]
    if len(listed) == 1:
        return np.full(count, check(listed[0], place, low=0))
    names = getattr(problem, "names", range(count))
    return np.array(
        [
            check(entry, f"{place} for node {quote(node)}", low=0)
            for entry, node in zip(listed, names, strict=True)
        ]
    )
