"""The best cycle within a walk (the paper's Algorithm 2), in pure JAX.

A stretch of the walk that ends in its first state is a cycle. All stretches from many starts grow
together, a stop at a time. Valuing them needs a pay for each node, since each has one gap that
wraps round. So a bound that needs no such sum ranks the starts first, and most are never valued.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from ihrrp_jax.model import checks
from ihrrp_jax.model.limits import MAX_STOPS
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.stacks import AnyProblem
from ihrrp_jax.rfm.batching import all_at_once
from ihrrp_jax.rfm.chain import arrays_for, check_time_fits
from ihrrp_jax.rfm.cycles import PayPieces, curves_of, cycle_value, is_allowed
from ihrrp_jax.rfm.results import FoundCycle
from ihrrp_jax.rfm.values import NO_SCAN
from ihrrp_jax.rfm.walks import NO_STOP, Walk, checked_walk

_GROUP_CELLS = 2**16  # Starts times nodes that are valued together. A CPU's cache holds so many.
_WIDEST_GROUP = 1024  # The groups of one turn then fit a GPU's cache.
_START_CELLS = 32  # A start's own look-ups cost as much as so many nodes.
_ROUNDING = 16  # In units of the last place, for the bound.
_UNVISITED = -1  # As a node's span. Its first visit adds 1, and each later one its gap.


class _Pace(NamedTuple):
    """How much a device does in one turn of a loop."""

    groups: int  # Of starts, from any walks of a `vmap`.
    moves: int  # Those of one turn share a pass over memory.


_CPU, _ACCELERATOR = _Pace(groups=1, moves=1), _Pace(groups=256, moves=10)


class _Stops(NamedTuple):
    """A walk by stop, with the move that leaves each."""

    state: Int[Array, " stops"]
    node: Int[Array, " stops"]
    time: Float[Array, " stops"]
    cost: Float[Array, " stops"]
    since: Int[Array, " stops"]  # Moves since the node's last visit; more than any stretch if none.
    gap: Float[Array, " stops"]  # The time since then,
    pay: Float[Array, " stops"]  # and its pay.


def find_cycle(problem: AnyProblem, walk: Walk, *, longest: int = 300) -> FoundCycle:
    """The best stretch of a walk that leads from a state back to it, in at most `longest` moves.

    This is the paper's Algorithm 2, for `jit` and `vmap`. The value is NaN if no stretch closes,
    or if the walk breaks a rule of the problem.

    >>> from ihrrp_jax import Strategy, sample_walk, two_node_problem
    >>> problem, strategy = two_node_problem(), Strategy([0, 1], [[0.9, 0.1], [1, 0]])
    >>> round(float(find_cycle(problem, sample_walk(problem, strategy, 0)).value), 6)
    1.9
    """
    arrays = replace(arrays_for(problem), horizon=NO_SCAN)
    walk = checked_walk(walk)
    if isinstance(walk.waits, np.ndarray):
        check_time_fits(int(np.abs(walk.waits).max()), "The walk has a wait")
    return best_stretch(arrays, walk, checks.whole(longest, "longest", low=1, high=MAX_STOPS))


@partial(jax.jit, static_argnames="longest")
def best_stretch(problem: ProblemArrays, walk: Walk, longest: int) -> FoundCycle:
    """`find_cycle`, after its checks."""
    fixed, reach = lax.stop_gradient(problem), min(longest, len(walk.waits))
    curves = curves_of(fixed)

    def search(pace: _Pace) -> tuple[Array, ...]:
        stops = _stops_of(fixed, curves, walk, reach, pace)
        bounds = _bounds(curves, stops, reach, pace)
        found = all_at_once(partial(_search, reach=reach, pace=pace))(curves, stops, bounds)
        return *found, jnp.isfinite(stops.pay + stops.cost).all()

    start, length, is_sound = lax.platform_dependent(
        cpu=partial(search, _CPU), default=partial(search, _ACCELERATOR)
    )
    is_sound &= is_allowed(fixed, walk.nodes[:-1], walk.nodes[1:], walk.waits).all()
    places = jnp.arange(longest, dtype=jnp.int32)
    is_stop = (places < length) & is_sound
    nodes = jnp.where(is_stop, walk.nodes[start + places].astype(int), NO_STOP)
    waits = jnp.where(is_stop, walk.waits[start + places].astype(int), 0)
    return FoundCycle(nodes, waits, cycle_value(problem, nodes, waits))


def _stops_of(
    problem: ProblemArrays, curves: PayPieces, walk: Walk, reach: int, pace: _Pace
) -> _Stops:
    """They go on past the end, in no state, so that every start has `reach` more."""
    node, dtype = walk.nodes.astype(jnp.int32), curves.pays.dtype
    moves, waits = (node[:-1], node[1:]), walk.waits.astype(dtype)
    time = problem.time[moves].astype(dtype) + waits
    cost = problem.move_cost[moves].astype(dtype) + problem.wait_cost.astype(dtype) * waits
    # In order of node and then time, each visit follows its last one.
    by_node, order = lax.sort_key_val(node, jnp.arange(len(node), dtype=jnp.int32))
    is_repeat = (by_node == jnp.roll(by_node, 1)).at[0].set(False)
    since_by_node = jnp.where(is_repeat, order - jnp.roll(order, 1), reach)
    since = jnp.empty_like(order).at[order].set(since_by_node)
    earlier = jnp.pad(time, (reach, 0))

    def add_move(back: Array, gap: Array) -> Array:
        """A clock for the whole walk would round these off."""
        time = lax.dynamic_slice_in_dim(earlier, reach - 1 - back, len(gap))
        return gap + jnp.where(back < since, time, 0)

    gap = _over_moves(add_move, jnp.zeros(len(node), dtype), reach, pace.moves)
    state = jnp.pad(walk.states.astype(jnp.int32), (0, reach), constant_values=NO_STOP)
    others = (node, time, cost, since, gap, curves.pay(node, gap))
    return _Stops(state, *(jnp.pad(each, (0, len(state) - len(each))) for each in others))


def _bounds(curves: PayPieces, stops: _Stops, reach: int, pace: _Pace) -> Float[Array, " starts"]:
    """For each start, a value that none of its cycles passes.

    A visited node earns its best rate, less what each of its gaps falls short of that. A gap that
    wraps round is at least as long as the way to the node's first visit. For the node with the
    steepest fall, such as a depot, it is followed exactly.
    """
    count, rates, slopes = len(stops.state) - reach - 1, curves.best_rates(), curves.slopes[:, -1]
    falls, horizons = rates - slopes, jnp.maximum(curves.corners[:, -1], 1)
    steepest = falls.argmax().astype(jnp.int32)
    shortfall = rates[stops.node] * stops.gap - stops.pay
    by_stop = (stops, falls[stops.node], horizons[stops.node], shortfall)

    def grow(moves: Array, now: tuple[Array, ...]) -> tuple[Array, ...]:
        period, hope, loss, span, bound = now
        stop, fall, horizon, short = jax.tree.map(
            lambda each: lax.dynamic_slice_in_dim(each, moves, count), by_stop
        )
        is_first, is_steepest = stop.since > moves, stop.node == steepest
        overdue = jnp.where(is_steepest | (period < horizon), 0, fall * (period - horizon))
        loss += stop.cost + jnp.where(is_first, overdue, short)
        span += jnp.where(is_steepest, jnp.where(is_first, 1, stop.gap), 0)
        period, hope = period + stop.time, hope + jnp.where(is_first, fall, 0)
        late = jnp.where(span == _UNVISITED, 0, period - span - horizons[steepest])
        value = hope - (loss + jnp.where(late > 0, falls[steepest] * late, 0)) / period
        is_closed = lax.dynamic_slice_in_dim(stops.state, moves + 1, count) == stops.state[:count]
        return period, hope, loss, span, jnp.where(is_closed & (value > bound), value, bound)

    zero = jnp.zeros(count, rates.dtype)
    start = (zero, zero, zero, zero + _UNVISITED, zero - jnp.inf)
    rounding = _ROUNDING * float(jnp.finfo(zero.dtype).eps) * (abs(rates) + abs(slopes)).sum()
    return _over_moves(grow, start, reach, pace.moves)[-1] + slopes.sum() + rounding


def _search(
    curves: PayPieces, stops: _Stops, bounds: Float[Array, "walks starts"], reach: int, pace: _Pace
) -> tuple[Int[Array, " walks"], Int[Array, " walks"]]:
    """The start and length of each walk's best cycle. All arguments have an axis of walks.

    Starts are grouped in order of their bounds. Each turn values the first groups, of any walk,
    whose bound passes that walk's best.
    """
    (walks, count), nodes = bounds.shape, curves.pays.shape[1]
    if not walks:
        return (jnp.zeros(0, jnp.int32),) * 2
    width = min(1 << (_GROUP_CELLS // (nodes + _START_CELLS)).bit_length(), _WIDEST_GROUP, count)
    order = jnp.pad(jnp.argsort(-bounds).astype(jnp.int32), ((0, 0), (0, -count % width)), "edge")
    groups = order.reshape(walks, -1, width)
    highest = jnp.take_along_axis(bounds, groups[:, :, 0], axis=1).T

    def best_in(rank: Array, walk: Array) -> tuple[Array, ...]:
        starts, own = groups[walk, rank], jax.tree.map(lambda each: each[walk], curves)
        values, lengths = _best_from(own, stops, walk, starts, reach)
        return tuple(each[values.argmax()] for each in (values, starts, lengths))

    def value_next(now: tuple) -> tuple:
        is_open, *best = now
        chosen = jnp.nonzero(is_open, size=min(pace.groups, is_open.size))  # Or the first again.
        found = jax.vmap(best_in)(*chosen)
        best = [old.at[chosen].set(new) for old, new in zip(best, found, strict=True)]
        return is_open.at[chosen].set(False) & (highest > best[0].max(axis=0)[None]), *best

    zero = jnp.zeros(highest.shape, jnp.int32)
    start = (highest > -jnp.inf, jnp.full_like(highest, -jnp.inf), zero, zero)
    _, values, starts, lengths = lax.while_loop(lambda now: now[0].any(), value_next, start)
    best = (values.argmax(axis=0), np.arange(walks))
    return starts[best], lengths[best]


def _best_from(
    curves: PayPieces, stops: _Stops, walk: Int[Array, ""], starts: Int[Array, " batch"], reach: int
) -> tuple[Float[Array, " batch"], Int[Array, " batch"]]:
    """For each start, the value and length of its best cycle: Algorithm 3, a stop at a time."""
    nodes, zero = jnp.arange(len(curves.pays))[:, None], jnp.zeros(len(starts), stops.gap.dtype)
    columns, slopes = jnp.arange(len(starts)), curves.slopes[:, -1]
    first_state = stops.state[walk, starts]

    def grow(moves: Array, now: tuple[Array, ...]) -> tuple[Array, ...]:
        spans, period, net, best, length = now  # A span is from a node's first visit to its last.
        stop = jax.tree.map(lambda each: each[walk, starts + moves], stops)
        is_first = stop.since > moves
        spans = spans.at[stop.node, columns].add(jnp.where(is_first, 1, stop.gap))
        period, net = period + stop.time, net + jnp.where(is_first, 0, stop.pay) - stop.cost
        wrapped = curves.pay(nodes, period[None] - spans)
        pays = jnp.where(spans == _UNVISITED, jnp.outer(slopes, period), wrapped)
        value = (net + pays.sum(axis=0)) / period
        is_best = (stops.state[walk, starts + moves + 1] == first_state) & (value > best)
        length = jnp.where(is_best, moves + 1, length)
        return spans, period, net, jnp.where(is_best, value, best), length

    spans = jnp.full((len(nodes), len(starts)), _UNVISITED, zero.dtype)
    start = (spans, zero, zero, zero - jnp.inf, jnp.zeros_like(starts))
    return _over_moves(grow, start, reach)[-2:]


def _over_moves(body: Callable, start: Any, reach: int, unroll: int = 1) -> Any:
    return lax.fori_loop(np.int32(0), np.int32(reach), body, start, unroll=unroll)
