"""First arrivals from every state at every node, by the scans of `passage`.

If a visit gains 1 at the last age and nothing at any other, then leaving a state `t` before that
age is worth the chance of first arriving after exactly `t`. So one scan gives all times.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.moves import Layout
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.stacks import AnyProblem
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.adjoints import with_adjoints
from ihrrp_jax.rfm.chain import Chain, Moves, arrays_for, chain_of
from ihrrp_jax.rfm.passage import Ages, Steps, Targets, expected_gains, first_returns
from ihrrp_jax.rfm.table import batch_width
from ihrrp_jax.rfm.values import NO_SCAN, sparse_if_faster

MAX_ENTRIES = 2**28  # Two gigabytes of float64.

_Batches = Float[Array, "batches ages states batch"]


def hitting_times(
    problem: AnyProblem, strategy: Strategy, *, horizon: int
) -> Float[Array, "states nodes times"]:
    """The chance that on leaving a state, the first arrival at a node is after exactly so long.

    It is indexed by state, node and time, from 0 to `horizon`. For the state's own node that is the
    next return. What is missing from 1 is the chance of arriving later, or never.

    >>> from ihrrp_jax import two_node_problem
    >>> strategy = Strategy([0, 1], [[0.5, 0.5], [1, 0]])
    >>> hitting_times(two_node_problem(), strategy, horizon=3)[0, 1].tolist()
    [0.0, 0.5, 0.25, 0.125]
    """
    arrays = replace(arrays_for(problem, strategy := sparse_if_faster(strategy)), horizon=NO_SCAN)
    horizon, size = checks.whole(horizon, "horizon"), len(strategy.nodes)
    if size * problem.num_nodes * (horizon + 1) > MAX_ENTRIES:
        raise InputError(
            f"{size:,} states × {problem.num_nodes:,} nodes × a horizon of {horizon:,} pass the "
            f"limit of {MAX_ENTRIES:,} entries. Give a shorter horizon, or use gap_moments."
        )
    return _hitting_times(arrays, strategy, problem.num_nodes, horizon)


class _Fixed(NamedTuple):
    time: Int[Array, "*moves"]
    moves: Layout
    is_own: Bool[Array, "batches states batch"]
    gain: Float[Array, "ages batch"]
    end: Int[Array, ""]


@partial(jax.jit, static_argnames=("count", "horizon"))
def _hitting_times(problem: ProblemArrays, strategy: Strategy, count: int, horizon: int) -> Array:
    chain, size, ages = chain_of(problem, strategy), len(strategy.nodes), horizon + 2
    width = batch_width(count, ages * size)
    nodes = np.arange(count + -count % width).reshape(-1, 1, width)
    is_own = jnp.asarray(nodes) == jnp.array(strategy.nodes)[None, :, None]
    gain = jnp.zeros((ages, width), chain.time.dtype).at[horizon].set(1)
    found = worth_of_leaving(chain, is_own, gain, jnp.int32(horizon + 1))
    by_age = found.transpose(2, 0, 3, 1).reshape(size, -1, ages)
    return by_age[:, :count, horizon::-1]


def worth_of_leaving(
    chain: Chain,
    is_own: Bool[Array, "batches states batch"],
    gain: Float[Array, "ages batch"],
    end: Int[Array, ""],
) -> _Batches:
    """On leaving each state at each age, the expected gain of the next arrival at each site.

    The gain is 0 from the age `end` on, and has no derivative.
    """
    time = jnp.minimum(chain.time, len(gain)).astype(jnp.int32)
    fixed = _Fixed(time, chain.moves, is_own, gain, end)
    return _differentiable.array((chain.probability, chain.linger), fixed)


def _scan(
    reals: tuple[Moves, Moves | None], fixed: _Fixed, is_own: Bool[Array, "states batch"]
) -> tuple[Ages, tuple[Steps, Targets, Ages]]:
    """The worth of leaving each state at each age, and what the scan upward needs."""
    steps = Steps(reals[0], fixed.time, reals[1], fixed.moves)
    targets = Targets(is_own, fixed.gain, fixed.end)
    blank = jnp.zeros((len(fixed.gain), *is_own.shape), fixed.gain.dtype)
    worth, on_leaving = expected_gains(steps, targets, blank)
    return jnp.where(is_own[None], on_leaving[..., None], worth), (steps, targets, worth)


def _chances(reals: tuple, fixed: _Fixed) -> _Batches:
    return lax.map(lambda is_own: _scan(reals, fixed, is_own)[0], fixed.is_own)


def _chances_and_gradient(reals: tuple, weights: _Batches, fixed: _Fixed) -> tuple[_Batches, tuple]:
    def scan_batch(sums: tuple, batch: tuple[Array, Ages]) -> tuple[tuple, Ages]:
        is_own, sources = batch
        chances, (steps, targets, worth) = _scan(reals, fixed, is_own)
        up = first_returns(steps, targets, sources.at[1:].set(0), worth, sources)
        return jax.tree.map(jnp.add, sums, (up.by_probability, up.by_linger)), chances

    zeros = jax.tree.map(jnp.zeros_like, reals)
    return lax.scan(scan_batch, zeros, (fixed.is_own, weights))[::-1]


_differentiable = with_adjoints(_chances, _chances_and_gradient)
