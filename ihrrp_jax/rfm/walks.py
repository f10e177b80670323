"""Walks drawn from a strategy, and the value of a cycle (the paper's Algorithm 3), in pure JAX."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray

from ihrrp_jax.model import checks
from ihrrp_jax.model.limits import MAX_STOPS, MAX_TIME
from ihrrp_jax.model.problem_arrays import AnyProblem, ProblemArrays
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.chain import Chain, Scalar, arrays_for, chain_of, check_time_fits
from ihrrp_jax.rfm.keys import as_key
from ihrrp_jax.rfm.values import NO_SCAN, arrays_to_compare, best_shares

MAX_WALK = 4 * MAX_STOPS  # So that its clock fits 64 bits.
NO_STOP = -1
TOO_LONG = -1  # In place of a wait that 32-bit mode cannot hold.


class Walk(NamedTuple):
    """Moves drawn from a strategy: `waits[i]` prolongs the move from stop `i` to stop `i + 1`."""

    states: Int[Array, " length+1"]
    nodes: Int[Array, " length+1"]
    waits: Int[Array, " length"]


def sample_walk(
    problem: AnyProblem,
    strategy: Strategy,
    key: Any,
    *,
    length: int = 100_000,
    start: int | None = None,
) -> Walk:
    """Follow a strategy for `length` moves, from the state `start`.

    By default it starts in the best bottom component: at the depot if that is visited there.
    A wait too long for JAX's 32-bit mode is refused, or comes out as -1 if it is traced. The
    walk of a strategy that breaks a rule of the problem is all -1.
    """
    arrays = arrays_to_compare(problem, strategy)
    if start is not None and not isinstance(start, jax.core.Tracer):
        start = checks.whole(start, "start", high=len(strategy.nodes) - 1)
    if strategy.waits is not None and not isinstance(strategy.waits, jax.core.Tracer):
        check_time_fits(int(np.max(strategy.waits)), "The strategy has a wait")
    length = checks.whole(length, "length", low=1, high=MAX_WALK)
    return _sample_walk(arrays, strategy, as_key(key), start, length)


@partial(jax.jit, static_argnames="length")
def _sample_walk(
    problem: ProblemArrays, strategy: Strategy, key: PRNGKeyArray, start: Array | None, length: int
) -> Walk:
    nodes = jnp.array(strategy.nodes)
    if start is None:
        share = best_shares(problem, strategy)
        is_depot = nodes == problem.depot.astype(nodes.dtype)
        start = jnp.where(is_depot & (share > 0), share + 1, share).argmax()
    chain = chain_of(problem, strategy)
    states, waits = follow(chain, key, start, length)
    if strategy.waits is not None:
        fixed = jnp.asarray(strategy.waits)[states[:-1], states[1:]]
        total = waits + fixed.astype(waits.dtype)
        waits = jnp.where((total < 0) | _may_be_rounded(fixed), TOO_LONG, total)
    # A broken rule makes the chain NaN, and an unused state has no moves.
    is_sound = chain.probability[states[0]].sum() > 0
    return Walk(*(jnp.where(is_sound, each, NO_STOP) for each in (states, nodes[states], waits)))


def _may_be_rounded(waits: Array) -> Array:
    if not jnp.issubdtype(waits.dtype, jnp.floating):
        return jnp.zeros(waits.shape, bool)
    return waits >= 2 / jnp.finfo(waits.dtype).eps


def follow(chain: Chain, key: PRNGKeyArray, start: Array, length: int) -> tuple[Array, Array]:
    """The states of a walk, and its geometric waits."""
    probability = lax.stop_gradient(chain.probability)
    size, dtype = len(probability), probability.dtype
    # Rounding in the sums must never give a chance to a move that has none.
    sums = lax.cummax(jnp.where(probability > 0, probability.cumsum(axis=1), 0), axis=1)
    levels = (size - 1).bit_length()
    limits = jnp.pad(sums / sums[:, -1:], ((0, 0), (0, 2**levels - size)), constant_values=1)
    limits = limits.at[:, :size].max((sums == sums[:, -1:]).astype(dtype)).ravel()
    move_key, wait_key = jax.random.split(key)

    def move(state: Array, draw: Array) -> tuple[Array, Array]:
        place = row = state << levels
        for level in reversed(range(levels)):
            place += (limits[place + (2**level - 1)] <= draw).astype(place.dtype) << level
        return place - row, place - row

    first = jnp.asarray(start, jnp.int32)
    _, later = lax.scan(move, first, jax.random.uniform(move_key, (length,), dtype))
    states = jnp.concatenate([first[None], later])
    whole = jnp.result_type(int)
    if chain.linger is None:
        return states, jnp.zeros(length, whole)
    rates = jnp.log1p(1 / lax.stop_gradient(chain.linger))[states[:-1], later]
    waits = jnp.floor(jax.random.exponential(wait_key, (length,), dtype) / rates)
    return states, jnp.minimum(waits, float(MAX_TIME)).astype(whole)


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
