"""A problem as bare arrays, which is what the pure functions work on, and batches of problems."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np
from jaxtyping import Bool, Float, Int, Real

from ihrrp_jax.model import checks
from ihrrp_jax.model.array_holder import ArrayHolder
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.limits import MAX_NODES
from ihrrp_jax.model.payoff_arrays import PayoffArrays
from ihrrp_jax.model.problem import NO_MOVE, Problem
from ihrrp_jax.model.pytrees import PROBLEM_LEAVES, register
from ihrrp_jax.model.sizes import if_overlong, padded_points, scan_length
from ihrrp_jax.model.tracing import array_library, is_known

NO_DEPOT = -1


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

    @property
    def num_nodes(self) -> int:
        """How many nodes there are, with those that only pad."""
        return self.time.shape[-1]

    @property
    def has_move(self) -> Bool[Any, "*batch nodes nodes"]:
        """Which moves exist."""
        return self.time != NO_MOVE


AnyProblem = Problem | ProblemArrays


def stack_problems(
    problems: Sequence[Problem], *, num_nodes: int | None = None, horizon: int | None = None
) -> ProblemArrays:
    """Several problems as one pytree for `jax.vmap`. Smaller ones are padded to the largest.

    `num_nodes` and `horizon` make more room, so that other stacks can share its compiled programs.
    The horizon is rounded up to a power of two. `is_real` tells the nodes from the padding.

    >>> from ihrrp_jax import grid_problem
    >>> stack = stack_problems([grid_problem(1), grid_problem(2)], num_nodes=12)
    >>> stack.time.shape, stack.is_real.sum(axis=1).tolist()
    ((2, 12, 12), [5, 9])
    """
    members = [arrays_of(problem) for problem in checks.items(problems, "problems")]
    if not members:
        raise InputError("problems is empty. Give at least one.")
    nodes, points = np.max([member.payoffs.gaps.shape for member in members], axis=0).tolist()
    sizes = {
        key: max(getattr(each, key) for each in members) for key in ("horizon", "overlong_time")
    }
    if num_nodes is not None:
        nodes = checks.whole(num_nodes, "num_nodes", low=nodes, high=MAX_NODES)
    if horizon is not None:
        known = [each.payoffs for each in members if is_known(each.payoffs.gaps)]
        longest = int(max((payoffs.horizons().max() for payoffs in known), default=0))
        room = scan_length(checks.whole(horizon, "horizon", low=longest))
        sizes["horizon"] = max(sizes["horizon"], room)
    padded = [replace(widened(member, nodes, points), **sizes) for member in members]
    return jax.tree.map(lambda *leaves: array_library(leaves).stack(leaves), *padded)


def arrays_of(problem: AnyProblem) -> ProblemArrays:
    """One problem's arrays, with sizes rounded up so that like problems share a program."""
    check_no_shifts(problem, AnyProblem)
    if np.ndim(problem.time) != 2:
        raise InputError("problem is a batch of problems. Map this function over it with jax.vmap.")
    if isinstance(problem, ProblemArrays):
        return problem
    depot = np.array(NO_DEPOT if problem.depot is None else problem.depot)
    leaves = {name: getattr(problem, name) for name in PROBLEM_LEAVES}
    sizes = _sizes(max(problem.horizons), problem.longest_move)
    arrays = ProblemArrays(**leaves, **sizes, depot=depot, is_real=np.ones(problem.num_nodes, bool))
    return widened(arrays, problem.num_nodes, padded_points(problem.payoffs.gaps.shape[1]))


def widened(problem: ProblemArrays, nodes: int, points: int) -> ProblemArrays:
    """The same problem, padded to so many nodes and so many points in each payoff."""
    if problem.payoffs.gaps.shape == (nodes, points):
        return problem
    extra = (0, nodes - problem.num_nodes)
    arrays = {name: getattr(problem, name) for name in ("time", "can_wait", "move_cost", "is_real")}
    padded = {name: array_library(each).pad(each, extra) for name, each in arrays.items()}
    return replace(problem, payoffs=problem.payoffs.widened(nodes, points), **padded)


def restricted(problem: Problem, nodes: Sequence[int]) -> ProblemArrays:
    """The problem that is left with only these nodes, which are numbered anew."""
    whole, kept, pairs = arrays_of(problem), list(nodes), np.ix_(nodes, nodes)
    return ProblemArrays(
        jax.tree.map(lambda array: array[kept], whole.payoffs),
        whole.time[pairs],
        whole.can_wait[pairs],
        whole.move_cost[pairs],
        whole.wait_cost,
        np.array(kept.index(problem.depot) if problem.depot in kept else NO_DEPOT),
        whole.is_real[kept],
        **_sizes(max(problem.horizons[node] for node in kept), 0),
    )


def check_no_shifts(problem: Any, kind: Any = Problem) -> None:
    """Refuse a problem for which strategies have no meaning."""
    if not isinstance(problem, kind):
        shown = "bare arrays" if isinstance(problem, ProblemArrays) else quote(problem)
        raise InputError(f"The problem is {shown}. Give a Problem.")
    if getattr(problem, "shifts", None) is not None:
        raise InputError(
            "The problem has shifts, and a randomized strategy cannot keep to a calendar. "
            "Use solve with its default method, or remove the shifts."
        )


def _sizes(horizon: int, longest_move: int) -> dict[str, Any]:
    return {
        "horizon": scan_length(horizon),
        "overlong_time": if_overlong(max(horizon, longest_move)),
    }


def _static_part(problem: ProblemArrays) -> dict[str, int]:
    return {"horizon": problem.horizon, "overlong_time": problem.overlong_time}


register(ProblemArrays, (*PROBLEM_LEAVES, "depot", "is_real"), _static_part)
