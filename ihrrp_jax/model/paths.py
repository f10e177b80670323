"""Checks that a sequence of nodes can be driven."""

from collections.abc import Sequence
from itertools import pairwise

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.problem_arrays import NO_MOVE


def between(problem: Problem, v: int, u: int) -> str:
    """A move as it stands in a message."""
    return f"from {quote(problem.names[v])} to {quote(problem.names[u])}"


def check_path(problem: Problem, path: Sequence[int], place: str) -> None:
    """Refuse an unknown node, or a move that does not exist."""
    if max(path) >= problem.num_nodes:
        raise InputError(
            f"{place} names node {max(path)}. Number the nodes from 0 to {problem.num_nodes - 1}."
        )
    for v, u in pairwise(path):
        if problem.time[v, u] == NO_MOVE:
            raise InputError(
                f"{place} goes {between(problem, v, u)}, but there is no such move. "
                "Go by way of another node."
            )
