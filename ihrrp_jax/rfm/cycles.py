"""The value of a cycle (the paper's Algorithm 3), in pure JAX."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

from ihrrp_jax.model.problem_arrays import AnyProblem, ProblemArrays
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.rfm.chain import Scalar, arrays_for
from ihrrp_jax.rfm.values import NO_SCAN
from ihrrp_jax.rfm.walks import NO_STOP


def cycle_value(
    problem: AnyProblem, stops: Cycle | ArrayLike, waits: ArrayLike | None = None
) -> Scalar:
    """The mean payoff of a `Cycle`, or of arrays of stops and waits; NaN if it breaks a rule.

    To batch cycles of different lengths, fill up the end of `stops` with -1. In 32-bit mode, give
    your own `jit` or `vmap` any waits beyond 2³¹ as floats: JAX wraps such integers on the way in.

    >>> from ihrrp_jax import two_node_problem
    >>> round(float(cycle_value(two_node_problem(), [0, 0, 1], [0, 7, 0])), 6)
    1.2
    """
    arrays = replace(arrays_for(problem), horizon=NO_SCAN)
    nodes, waits = (stops.stops, stops.waits) if isinstance(stops, Cycle) else (stops, waits)  # type: ignore[assignment]
    if isinstance(nodes, np.ndarray) and nodes.dtype.kind in "iu":
        # 32-bit mode would wrap a huge number onto a real node.
        nodes = np.clip(nodes.astype(np.int64), NO_STOP - 1, problem.num_nodes)
    path = jnp.asarray(nodes)
    delays = jnp.zeros_like(path) if waits is None else jnp.asarray(waits, float)
    return _cycle_value(arrays, path, delays)


@jax.jit
def _cycle_value(problem: ProblemArrays, stops: Int[Array, " stops"], waits: Array) -> Scalar:
    payoffs, dtype = problem.payoffs.repadded(), problem.payoffs.pays.dtype
    is_stop = stops != NO_STOP
    following = jnp.where(jnp.roll(is_stop, -1), jnp.roll(stops, -1), stops[0])
    waits = jnp.where(is_stop, waits, 0).astype(dtype)
    times = jnp.where(is_stop, problem.time[stops, following], 0).astype(dtype) + waits
    clock = jnp.pad(_running_sums(times), ((0, 0), (1, 0)))
    arrivals, period = clock[:, :-1], clock[:, -1:]

    # In order of node and then time, each visit follows its previous one; the first wraps round.
    order = jnp.argsort(stops, stable=True)
    node, arrival = stops[order], arrivals[:, order]
    last = jnp.searchsorted(node, node, side="right") - 1
    is_first = (node != jnp.roll(node, 1)).at[0].set(True)
    wrapped = arrival + (period - arrival[:, last])
    gaps = jnp.where(is_first[None], wrapped, arrival - jnp.roll(arrival, 1, axis=1)).sum(axis=0)
    corners = payoffs.gaps[node].astype(dtype)
    pays = jax.vmap(jnp.interp)(gaps, corners, payoffs.pays[node])
    pays += payoffs.slopes[node] * jnp.maximum(gaps - corners[:, -1], 0)

    costs = problem.move_cost[stops, following] + problem.wait_cost * waits
    net = jnp.where(node != NO_STOP, pays, 0).sum() - jnp.where(is_stop, costs, 0).sum()
    visits = jax.ops.segment_sum(is_stop.astype(jnp.int32), stops, len(problem.time))
    value = net / period.sum() + jnp.where(visits == 0, payoffs.slopes, 0).sum()
    is_known = (stops >= 0) & (stops < len(problem.time)) & problem.has_move[stops, following]
    may_wait = (waits == 0) | ((waits > 0) & problem.can_wait[stops, following])
    is_sound = ((is_known & may_wait) | ~is_stop).all() & (is_stop[:-1] >= is_stop[1:]).all()
    return jnp.where(is_sound, value, jnp.nan)


def _running_sums(times: Float[Array, " stops"]) -> Float[Array, "2 stops"]:
    """Rounded sums and what they lack, so that a short gap after a long wait keeps its digits."""

    def add(left: Array, right: Array) -> Array:
        total = left[0] + right[0]
        part = total - left[0]
        lost = (left[0] - (total - part)) + (right[0] - part)
        return jnp.stack([total, left[1] + right[1] + lost])

    return lax.associative_scan(add, jnp.stack([times, jnp.zeros_like(times)]), axis=1)
