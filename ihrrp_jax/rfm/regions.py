"""The strongly connected regions of a problem. A run trains within one of them.

Every bottom component of a strategy lies within a region. A softmax over the whole graph would
drain into the regions that cannot be left, and these need not be the best.
"""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float
from scipy.sparse.csgraph import connected_components

from ihrrp_jax.model.payoff_arrays import PayoffArrays
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.problem_arrays import NO_MOVE, ProblemArrays
from ihrrp_jax.model.tracing import array_library


def regions_of(problem: Problem) -> list[tuple[int, ...]]:
    """The nodes of each region that holds a cycle, the most promising first."""
    has_move, promise = problem.has_move, _promise(problem.payoffs)
    count, label = connected_components(has_move, connection="strong")
    regions = [np.flatnonzero(label == k) for k in range(count)]
    regions = [nodes for nodes in regions if len(nodes) > 1 or has_move[nodes[0], nodes[0]]]
    regions.sort(key=lambda nodes: -promise[nodes].sum())
    return [tuple(nodes.tolist()) for nodes in regions]


def within_best_region(problem: ProblemArrays) -> ProblemArrays:
    """The problem with only the moves of its most promising region, found while JAX traces."""

    def double(_: Array, reaches: Array) -> Array:
        paths = reaches.astype(np.float32)
        return reaches | (paths @ paths > 0)

    reaches = lax.fori_loop(
        0, problem.num_nodes.bit_length(), double, jnp.asarray(problem.has_move)
    )
    is_together = reaches & reaches.T
    promise = jnp.where(is_together, _promise(problem.payoffs.repadded())[None, :], 0).sum(axis=1)
    is_kept = is_together[jnp.where(is_together.any(axis=1), promise, -1).argmax()]
    return replace(problem, time=jnp.where(jnp.outer(is_kept, is_kept), problem.time, NO_MOVE))


def _promise(payoffs: PayoffArrays) -> Float[Any, " nodes"]:
    """The most that visits to each node could add per time unit."""
    xp = array_library(payoffs.gaps, payoffs.pays, payoffs.slopes)
    rates = payoffs.pays / xp.maximum(payoffs.gaps, 1).astype(payoffs.pays.dtype)
    return xp.maximum(rates.max(axis=1) - payoffs.slopes.astype(rates.dtype), 0)
