"""The mean and variance of the gaps between visits, with no horizon.

Each move changes the expected time of the next visit to a node, by as much as it is slower or leads
further away than was to be expected. These surprises are uncorrelated, so their squares sum to the
variance. No large numbers cancel in that, and a cycle gets 0.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.stacks import AnyProblem
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.chain import Scalar, chain_of, float_type, nan_if_broken
from ihrrp_jax.rfm.equations import absorb, components_and_best, distribution
from ihrrp_jax.rfm.markov import TRANSIENT
from ihrrp_jax.rfm.sparse_markov import can_eliminate
from ihrrp_jax.rfm.values import arrays_to_compare, gains_of, sparse_if_faster

_BATCH_CELLS = 2**18  # Nodes times moves that are worked on together.


class GapMoments(NamedTuple):
    """Both are infinite for a node that is never visited."""

    mean: Float[Array, "*batch nodes"]
    variance: Float[Array, "*batch nodes"]


def gap_moments(problem: AnyProblem, strategy: Strategy) -> GapMoments:
    """The exact `mean` and `variance` of each node's gaps, in the best bottom component.

    Both are infinite for a node that is never visited.

    >>> from ihrrp_jax import two_node_problem
    >>> mean, variance = gap_moments(two_node_problem(), Strategy([0, 1], [[0.5, 0.5], [1, 0]]))
    >>> round(float(mean[1]), 4), round(float(variance[1]), 4)
    (3.0, 2.0)
    """
    arrays = arrays_to_compare(problem, strategy := sparse_if_faster(strategy))
    if strategy.moves is not None and not can_eliminate(strategy.moves):
        raise InputError(
            f"The moves between these {len(strategy.nodes):,} states lead too far and wide for "
            "exact moments. Use fewer states, or take the gaps of a sample_walk."
        )
    return GapMoments(*(each[: problem.num_nodes] for each in _gap_moments(arrays, strategy)))


@jax.jit
def _gap_moments(problem: ProblemArrays, strategy: Strategy) -> tuple[Array, Array]:
    chain, nodes = chain_of(problem, strategy), np.array(strategy.nodes)
    gains = gains_of(problem, strategy.nodes, float_type(strategy.probabilities))
    components, chosen = components_and_best(chain, gains)
    share, moves, label = distribution(chain, components, chosen), chain.moves, components.label
    is_apart = ((label != chosen) & (label != TRANSIENT)) | (
        moves.sum_leaving(chain.probability) == 0
    )
    linger = 0 if chain.linger is None else chain.linger
    flows, time = moves.at_origins(share) * chain.probability, chain.time + linger

    def moments(node: Array) -> tuple[Scalar, Scalar]:
        is_own = node == nodes.astype(node.dtype)
        is_visited = (visits := jnp.where(is_own, share, 0).sum()) != 0
        visits, is_pinned = jnp.where(is_visited, visits, 1), is_own | is_apart | ~is_visited
        # An extra flow adds the time from its target to the node, less that from its origin.
        further = jax.grad(
            lambda extra: (absorb(chain, extra, is_pinned) * chain.mean_time()).sum()
        )
        mean = (flows * time).sum() / visits
        surprise = (
            time + further(jnp.zeros_like(flows)) - moves.at_origins(jnp.where(is_own, mean, 0))
        )
        variance = (flows * surprise * surprise + flows * linger * (1 + linger)).sum() / visits
        return jnp.where(is_visited, mean, jnp.inf), jnp.where(is_visited, variance, jnp.inf)

    batch = min(max(_BATCH_CELLS // flows.size, 1), problem.num_nodes)
    padded = jnp.arange(problem.num_nodes + -problem.num_nodes % batch)  # So it compiles once.
    found = lax.map(jax.checkpoint(moments), padded, batch_size=batch)
    return found[0] + nan_if_broken(share), found[1] + nan_if_broken(share)
