"""A problem as bare arrays, which is what the pure functions work on."""

from dataclasses import dataclass, replace
from typing import Any

from jaxtyping import Bool, Float, Int, Real

from ihrrp_jax.model.payoff_arrays import PayoffArrays
from ihrrp_jax.model.pytrees import ArrayHolder, assemble
from ihrrp_jax.model.sizes import if_overlong, scan_length
from ihrrp_jax.model.tracing import array_library

NO_DEPOT = -1
NO_MOVE = 0  # In `time`. A real move takes at least 1.
PROBLEM_LEAVES = ("payoffs", "time", "can_wait", "move_cost", "wait_cost")


@dataclass(frozen=True, eq=False, repr=False)
class ProblemArrays(ArrayHolder):
    """A problem without its names, positions and notes; or a batch of them, along a first axis.

    The arrays are those of `Problem`. A node that only pads has no moves and pays nothing.

    Attributes:
        depot: The depot's number, or -1.
        is_real: Which nodes are the problem's own. They come before those that only pad.
        horizon: A power of two that no payoff's horizon passes. It is static, and sizes the scan:
            traced gaps that are edited past it give NaN.
        overlong_time: The longest time if that needs 64 bits, and otherwise 0. It is static too.
    """

    payoffs: PayoffArrays
    time: Real[Any, "*batch nodes nodes"]
    can_wait: Bool[Any, "*batch nodes nodes"]
    move_cost: Float[Any, "*batch nodes nodes"]
    wait_cost: Float[Any, "*batch"]
    depot: Int[Any, "*batch"]
    is_real: Bool[Any, "*batch nodes"]
    horizon: int
    overlong_time: int

    _LEAVES = (*PROBLEM_LEAVES, "depot", "is_real")

    def _static_part(self) -> dict[str, Any]:
        return {"horizon": self.horizon, "overlong_time": self.overlong_time}

    def __reduce__(self) -> tuple:
        return assemble, (type(self), vars(self))

    @property
    def num_nodes(self) -> int:
        """How many nodes there are, with those that only pad."""
        return self.time.shape[-1]

    @property
    def has_move(self) -> Bool[Any, "*batch nodes nodes"]:
        """Which moves exist."""
        return self.time != NO_MOVE


def widened(problem: ProblemArrays, nodes: int, points: int) -> ProblemArrays:
    """The same problem, padded to so many nodes and so many points in each payoff."""
    if problem.payoffs.gaps.shape == (nodes, points):
        return problem
    extra = (0, nodes - problem.num_nodes)
    arrays = {name: getattr(problem, name) for name in ("time", "can_wait", "move_cost", "is_real")}
    padded = {name: array_library(each).pad(each, extra) for name, each in arrays.items()}
    return replace(problem, payoffs=problem.payoffs.widened(nodes, points), **padded)


def static_sizes(horizon: int, longest_move: int) -> dict[str, Any]:
    """The two static fields of `ProblemArrays`."""
    return {
        "horizon": scan_length(horizon),
        "overlong_time": if_overlong(max(horizon, longest_move)),
    }
