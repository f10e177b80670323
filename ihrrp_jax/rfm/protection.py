"""The least chance of catching an intruder: the first-passage recurrence, with a gain of 1 for
arriving within the attack time.

Only the weakest target has a derivative. So all are scanned without one, and that target again.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.intruder import Intruder, Sees, intruder_of, protected
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.sizes import scan_length
from ihrrp_jax.model.stacks import AnyProblem
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.model.tracing import is_known
from ihrrp_jax.rfm import table
from ihrrp_jax.rfm.batching import largest_in_batch
from ihrrp_jax.rfm.chain import Chain, PerState, Scalar, arrays_for, chain_of, whole_numbers
from ihrrp_jax.rfm.equations import bottom_components, distribution
from ihrrp_jax.rfm.hitting import worth_of_leaving
from ihrrp_jax.rfm.markov import Components
from ihrrp_jax.rfm.values import NO_SCAN, sparse_if_faster

_LONGEST_TRACED = 1_024

_ByTarget = Float[Array, "states batch"]


def protection(
    problem: AnyProblem,
    strategy: Strategy,
    attack_time: Any,
    *,
    sees: Sees = "state",
    loss: Any = None,
) -> Scalar:
    """The least chance of a catch, over the targets and moments that an intruder can choose.

    He knows the strategy, and strikes as the patrol arrives somewhere. He is caught if it arrives
    at his target within the attack time. Of several bottom components the best counts.

    Args:
        problem: Its payoffs do not matter.
        strategy: Dense or sparse, with any waits.
        attack_time: A whole number for each node, or one for all. 0 marks a node that is no
            target. If JAX traces them, one above 1,024 gives NaN.
        sees: What he knows as he strikes: the patrol's "node", its "state", or also its "move".
        loss: What a break-in costs at each node. The result is then
            `1 - max(loss * chance of escape) / max(loss)`.

    >>> from ihrrp_jax import two_node_problem
    >>> float(protection(two_node_problem(), Strategy([0, 1], [[0.5, 0.5], [1, 0]]), 2))
    0.75
    """
    arrays = replace(arrays_for(problem, strategy := sparse_if_faster(strategy)), horizon=NO_SCAN)
    intruder, size = intruder_of(problem, attack_time, sees, loss), len(strategy.nodes)
    is_fixed = is_known(intruder.attack_time)
    longest = int(intruder.attack_time.max()) if is_fixed else _LONGEST_TRACED
    check_attack_fits(longest, size)
    return _protection(arrays, strategy, intruder, scan_length(longest))


def check_attack_fits(longest: int, num_states: int) -> None:
    """Refuse a scan that would take too much memory."""
    if not table.fits(longest, num_states):
        raise InputError(
            f"{argument('attack_time')} × states must be within {table.MAX_CELLS:,}, and this is "
            f"{longest:,} × {num_states:,}. Use a coarser time unit."
        )


@partial(jax.jit, static_argnames="room")
def _protection(problem: ProblemArrays, strategy: Strategy, intruder: Intruder, room: int) -> Array:
    chain = chain_of(problem, strategy)
    dtype, count, nodes = chain.probability.dtype, len(intruder.stakes), np.array(strategy.nodes)
    given = whole_numbers(intruder.attack_time.astype(dtype), "attack times")
    given = jnp.where(problem.is_real[:count], given, 0)
    times, stakes = jnp.clip(given, 0, room).astype(jnp.int32), intruder.stakes.astype(dtype)
    stakes /= jnp.where(problem.is_real[:count], jnp.abs(stakes), 0).max()
    components = bottom_components(chain)

    def levels(chain: Chain, share: PerState, targets: Int[Array, " batch"]) -> _ByTarget:
        """What a break-in at each target leaves protected, if it starts from each state."""
        chances = _chances(chain, nodes, targets, times[targets], intruder.sees, room)
        if intruder.sees == "node":
            chances = _mean_by_node(chances, share, nodes, components)
        return jnp.where(times[targets][None] > 0, protected(stakes[targets][None], chances), 1)

    def least_in_components(targets: Int[Array, " batch"]) -> _ByTarget:
        found = levels(lax.stop_gradient(chain), components.share, targets)
        return jax.ops.segment_min(lax.stop_gradient(found), components.label, len(nodes))

    width = table.batch_width(count, (room + 2) * len(nodes))
    batches = np.minimum(np.arange(count + -count % width), count - 1).reshape(-1, width)
    least = lax.map(least_in_components, batches).swapaxes(0, 1).reshape(len(nodes), -1)[:, :count]
    best = jnp.where(components.is_root(), least.min(axis=1), -1).argmax()
    share = distribution(chain, components, best) if intruder.sees == "node" else components.share
    found = levels(chain, share, least[best].argmin()[None])[:, 0]

    is_sound = (given == times.astype(dtype)).all() & (times > 0).any() & (stakes >= 0).all()
    is_sound &= ~jnp.isnan(chain.probability.sum() + components.share.sum())
    least_found = jnp.where(components.label == best, found, jnp.inf).min()
    rounding = lax.stop_gradient(jnp.maximum(least_found - 1, 0))
    return (least_found - rounding) * jnp.where(is_sound, 1, jnp.nan).astype(dtype)


def _chances(
    chain: Chain,
    nodes: np.ndarray,
    targets: Int[Array, " batch"],
    times: Int[Array, " batch"],
    sees: str,
    room: int,
) -> _ByTarget:
    """The chance of a catch from each state; if he sees the move, after the worst of them."""
    is_own = jnp.asarray(nodes, targets.dtype)[:, None] == targets[None, :]
    ages = jnp.arange(room + 2, dtype=times.dtype)
    gain = (ages[:, None] <= times[None, :]).astype(chain.probability.dtype)
    leaving = worth_of_leaving(chain, is_own[None], gain, largest_in_batch(times.max()) + 1)[0]
    if sees != "move":
        return jnp.where(is_own, 1, leaving[0])
    by_move = _after_moves(chain, jnp.where(is_own[None], gain[:, None], leaving))
    return -chain.moves.max_leaving(jnp.where(chain.probability[..., None] > 0, -by_move, -1))


def _after_moves(
    chain: Chain, arriving: Float[Array, "ages states batch"]
) -> Float[Array, "*moves batch"]:
    """What setting out on each move at age 0 is worth, from the worth of each arrival."""
    last, ends = len(arriving) - 1, chain.moves.at_targets(np.arange(arriving.shape[1]))
    time = jnp.minimum(chain.time, last).astype(jnp.int32)
    if chain.linger is None:
        return arriving[time, ends]
    stay = (chain.linger / (1 + chain.linger))[..., None]

    @jax.checkpoint
    def wait_less(longer: Array, wait: Array) -> tuple[Array, None]:
        return (1 - stay) * arriving[jnp.minimum(time + wait, last), ends] + stay * longer, None

    waits = jnp.arange(last, dtype=jnp.int32)
    return lax.scan(wait_less, jnp.zeros_like(arriving[time, ends]), waits, reverse=True)[0]


def _mean_by_node(
    chances: _ByTarget, share: PerState, nodes: np.ndarray, components: Components
) -> _ByTarget:
    """For each state, the mean over the states of its node and component, by their visits."""
    pairs = components.label * (int(nodes.max()) + 1) + jnp.asarray(nodes, components.label.dtype)
    group = jnp.unique(pairs, size=len(nodes), return_inverse=True)[1]
    sums, visits = (
        jax.ops.segment_sum(each, group, len(nodes))[group]
        for each in (share[:, None] * chances, share[:, None])
    )
    return sums / jnp.where(visits > 0, visits, 1)
