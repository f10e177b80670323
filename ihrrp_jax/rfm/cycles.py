"""The value of a cycle (the paper's Algorithm 3), in pure JAX."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.stacks import AnyProblem
from ihrrp_jax.rfm.chain import Scalar, arrays_for
from ihrrp_jax.rfm.values import NO_SCAN
from ihrrp_jax.rfm.walks import NO_STOP

_FEW_POINTS = 8  # Trying every piece of so short a payoff is faster than searching for one.


class PayPieces(NamedTuple):
    """The payoffs as straight pieces, each from a corner on."""

    corners: Float[Array, "nodes points"]
    pays: Float[Array, "nodes points"]
    slopes: Float[Array, "nodes points"]

    def pay(self, nodes: Int[Array, "..."], gaps: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
        """What visits to these nodes pay after these gaps."""

        def on_piece(point: Array | int, earlier: Array) -> Array:
            past = gaps - self.corners[nodes, point]
            pay = self.pays[nodes, point] + self.slopes[nodes, point] * past
            return jnp.where(past >= 0, pay, earlier)

        count, pay = self.pays.shape[1], self.pays[nodes, 0]
        if count <= _FEW_POINTS:
            for each in range(count):
                pay = on_piece(each, pay)
            return pay
        point = jnp.zeros(gaps.shape, jnp.int32)
        for level in reversed(range((count - 1).bit_length())):
            further = jnp.minimum(point + 2**level, count - 1)
            point = jnp.where(self.corners[nodes, further] <= gaps, further, point)
        return on_piece(point, pay)

    def best_rates(self) -> Float[Array, " nodes"]:
        """The most that each node pays per time unit, at any gap."""
        gaps = jnp.pad(jnp.maximum(self.corners, 1), ((0, 0), (1, 0)), constant_values=1)
        rates = self.pay(jnp.arange(len(gaps))[:, None], gaps) / gaps
        return jnp.maximum(rates.max(axis=1), self.slopes[:, -1])


def curves_of(problem: ProblemArrays) -> PayPieces:
    """The curves of all nodes."""
    payoffs = problem.payoffs.repadded()
    pays = jnp.asarray(payoffs.pays)
    corners, final = (jnp.asarray(each, pays.dtype) for each in (payoffs.gaps, payoffs.slopes))
    rises = jnp.diff(pays) / jnp.where(jnp.diff(corners) > 0, jnp.diff(corners), 1)
    return PayPieces(corners, pays, jnp.column_stack([rises, final]))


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
    curves, dtype = curves_of(problem), problem.payoffs.pays.dtype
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
    pays = curves.pay(node, gaps)

    costs = problem.move_cost[stops, following] + problem.wait_cost * waits
    net = jnp.where(node != NO_STOP, pays, 0).sum() - jnp.where(is_stop, costs, 0).sum()
    visits = jax.ops.segment_sum(is_stop.astype(jnp.int32), stops, len(problem.time))
    value = net / period.sum() + jnp.where(visits == 0, curves.slopes[:, -1], 0).sum()
    is_sound = (is_allowed(problem, stops, following, waits) | ~is_stop).all()
    return jnp.where(is_sound & (is_stop[:-1] >= is_stop[1:]).all(), value, jnp.nan)


def is_allowed(
    problem: ProblemArrays, origins: Array, targets: Array, waits: Array
) -> Bool[Array, " moves"]:
    """Which moves exist, and allow their waits."""
    is_known = (jnp.minimum(origins, targets) >= 0) & (
        jnp.maximum(origins, targets) < len(problem.time)
    )
    may_wait = (waits == 0) | ((waits > 0) & problem.can_wait[origins, targets])
    return is_known & problem.has_move[origins, targets] & may_wait


def _running_sums(times: Float[Array, " stops"]) -> Float[Array, "2 stops"]:
    """Rounded sums and what they lack, so that a short gap after a long wait keeps its digits."""

    def add(left: Array, right: Array) -> Array:
        total = left[0] + right[0]
        part = total - left[0]
        lost = (left[0] - (total - part)) + (right[0] - part)
        return jnp.stack([total, left[1] + right[1] + lost])

    return lax.associative_scan(add, jnp.stack([times, jnp.zeros_like(times)]), axis=1)
