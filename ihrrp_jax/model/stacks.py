"""From problems to what the pure functions take: the arrays of one, of a part, or of a stack."""

from collections.abc import Sequence
from dataclasses import replace

import jax
import numpy as np

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.limits import MAX_NODES
from ihrrp_jax.model.problem import Problem, check_no_batch, check_no_shifts
from ihrrp_jax.model.problem_arrays import NO_DEPOT, ProblemArrays, static_sizes, widened
from ihrrp_jax.model.pytrees import register_pytrees
from ihrrp_jax.model.sizes import scan_length
from ihrrp_jax.model.tracing import array_library, is_known

register_pytrees()  # Every module with a pure function imports this one.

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
    check_no_batch(problem)
    return problem if isinstance(problem, ProblemArrays) else problem.arrays()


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
        **static_sizes(max(problem.horizons[node] for node in kept), 0),
    )
