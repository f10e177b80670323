"""Walks drawn from a strategy, in pure JAX."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int, PRNGKeyArray

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.limits import MAX_STOPS, MAX_TIME
from ihrrp_jax.model.moves import MoveList
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.stacks import AnyProblem
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.model.tracing import is_traced
from ihrrp_jax.rfm.chain import Chain, PerState, chain_of, check_time_fits
from ihrrp_jax.rfm.keys import as_key
from ihrrp_jax.rfm.values import arrays_to_compare, best_shares, sparse_if_faster

MAX_WALK = 4 * MAX_STOPS  # So that its clock fits 64 bits.
NO_STOP = -1
TOO_LONG = -1  # In place of a wait that 32-bit mode cannot hold.
_MOST_WALKERS = 2**20  # Pieces times states, when a walk is drawn in pieces.


class Walk(NamedTuple):
    """Moves drawn from a strategy: `waits[i]` prolongs the move from stop `i` to stop `i + 1`."""

    states: Int[Array, " length+1"]
    nodes: Int[Array, " length+1"]
    waits: Int[Array, " length"]


def checked_walk(walk: Walk) -> Walk:
    """One walk, in arrays."""
    if not isinstance(walk, Walk) or np.ndim(walk.states) != 1:
        raise InputError("Give one walk, as sample_walk returns it.")
    states, nodes, waits = (each if is_traced(each) else np.asarray(each) for each in walk)
    is_whole = all(each.dtype.kind in "iu" for each in (states, nodes, waits))
    if not is_whole or nodes.shape != states.shape or waits.shape != (max(len(nodes) - 1, 1),):
        raise InputError("A walk holds whole numbers: as many states as nodes, and one wait fewer.")
    return Walk(states, nodes, waits)  # type: ignore[arg-type]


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
    arrays = arrays_to_compare(problem, strategy := sparse_if_faster(strategy))
    if start is not None and not isinstance(start, jax.core.Tracer):
        start = checks.whole(start, "start", high=len(strategy.nodes) - 1)
    if strategy.waits is not None and not isinstance(strategy.waits, jax.core.Tracer):
        check_time_fits(int(np.max(strategy.waits)), "The strategy has a wait")
    length = checks.whole(length, "length", low=1, high=MAX_WALK)
    return walk_of(arrays, strategy, as_key(key), start, length)


@partial(jax.jit, static_argnames="length")
def walk_of(
    problem: ProblemArrays, strategy: Strategy, key: PRNGKeyArray, start: Array | None, length: int
) -> Walk:
    """`sample_walk`, on the arrays of `arrays_to_compare`."""
    if start is None:
        start = _first_state(problem, strategy, best_shares(problem, strategy))
    return _walk_from(problem, strategy, key, start, length)


def _first_state(problem: ProblemArrays, strategy: Strategy, weights: PerState) -> Array:
    """The state of the greatest weight, up to 1: at the depot, if any there has weight."""
    is_depot = jnp.array(strategy.nodes, jnp.int32) == problem.depot.astype(jnp.int32)
    return jnp.where(is_depot & (weights > 0), weights + 1, weights).argmax()


def walk_from_depot(
    problem: ProblemArrays, strategy: Strategy, key: PRNGKeyArray, length: int
) -> Walk:
    """The paper's walk of a connected dense strategy: from the depot, or else its first state."""
    is_used = jnp.any(strategy.probabilities > 0, axis=1).astype(strategy.probabilities.dtype)
    return _walk_from(problem, strategy, key, _first_state(problem, strategy, is_used), length)


def _walk_from(
    problem: ProblemArrays, strategy: Strategy, key: PRNGKeyArray, start: Array, length: int
) -> Walk:
    nodes, chain = jnp.array(strategy.nodes), chain_of(problem, strategy)
    states, waits, taken = _follow(chain, key, start, length)
    if strategy.waits is not None:
        fixed = jnp.asarray(strategy.waits)[taken]
        total = waits + fixed.astype(waits.dtype)
        waits = jnp.where((total < 0) | _may_be_rounded(fixed), TOO_LONG, total)
    # A broken rule makes the chain NaN, and an unused state has no moves.
    is_sound = chain.moves.sum_leaving(chain.probability)[states[0]] > 0
    return Walk(*(jnp.where(is_sound, each, NO_STOP) for each in (states, nodes[states], waits)))


def _may_be_rounded(waits: Array) -> Array:
    if not jnp.issubdtype(waits.dtype, jnp.floating):
        return jnp.zeros(waits.shape, bool)
    return waits >= 2 / jnp.finfo(waits.dtype).eps


def _follow(chain: Chain, key: PRNGKeyArray, start: Array, length: int) -> tuple[Array, Array, Any]:
    """The states of a walk, its geometric waits, and where its moves are in the chain's arrays."""
    probability, first = lax.stop_gradient(chain.probability), jnp.asarray(start, jnp.int32)
    move_key, wait_key = jax.random.split(key)
    draws = jax.random.uniform(move_key, (length,), probability.dtype)
    if isinstance(chain.moves, MoveList):
        taken: Any = _moves_from_list(chain.moves, probability, first, draws)
        states = jnp.concatenate([first[None], jnp.asarray(chain.moves.targets)[taken]])
    else:
        states = jnp.concatenate([first[None], _states_from_matrix(probability, first, draws)])
        taken = (states[:-1], states[1:])
    whole = jnp.result_type(int)
    if chain.linger is None:
        return states, jnp.zeros(length, whole), taken
    rates = jnp.log1p(1 / lax.stop_gradient(chain.linger))[taken]
    waits = jnp.floor(jax.random.exponential(wait_key, (length,), draws.dtype) / rates)
    return states, jnp.minimum(waits, float(MAX_TIME)).astype(whole), taken


def _states_from_matrix(probability: Array, first: Array, draws: Array) -> Array:
    size, dtype = len(probability), probability.dtype
    # Rounding in the sums must never give a chance to a move that has none.
    sums = lax.cummax(jnp.where(probability > 0, probability.cumsum(axis=1), 0), axis=1)
    levels = (size - 1).bit_length()
    limits = jnp.pad(sums / sums[:, -1:], ((0, 0), (0, 2**levels - size)), constant_values=1)
    limits = limits.at[:, :size].max((sums == sums[:, -1:]).astype(dtype)).ravel()

    def move(state: Array, draw: Array) -> tuple[Array, Array]:
        place = row = state << levels
        for level in reversed(range(levels)):
            place += (limits[place + (2**level - 1)] <= draw).astype(place.dtype) << level
        return place - row, place - row

    return _walked(move, first, draws, size)


def _moves_from_list(listed: MoveList, probability: Array, first: Array, draws: Array) -> Array:
    moves, places = listed.among(np.arange(listed.num_states))
    bounds, probability = moves.first_leaving().astype(np.int32), probability[places]
    rank = np.arange(len(moves)) - bounds[moves.origins]
    levels = int(rank.max()).bit_length()

    def running(combine: Callable[[Array, Array], Array], entries: Array) -> Array:
        """Along each state's own moves."""
        for reach in 2 ** np.arange(levels):
            entries = combine(entries, jnp.where(rank >= reach, jnp.roll(entries, reach), 0))
        return entries

    sums = running(jnp.maximum, jnp.where(probability > 0, running(jnp.add, probability), 0))
    totals = sums[bounds[moves.origins + 1] - 1]
    limits = jnp.where(sums == totals, 1, sums / totals)

    def move(state: Array, draw: Array) -> tuple[Array, Array]:
        place, last = jnp.asarray(bounds)[state], jnp.asarray(bounds - 1)[state + 1]
        for level in reversed(range(levels)):
            is_passed = limits[jnp.minimum(place + (2**level - 1), last)] <= draw
            place += is_passed.astype(place.dtype) << level
        return jnp.asarray(moves.targets)[place], place

    return jnp.asarray(places)[_walked(move, first, draws, listed.num_states)]


def _walked(move: Callable, first: Array, draws: Float[Array, " length"], size: int) -> Array:
    """What `move` gives at each draw. The walk is the same on every device."""
    return lax.platform_dependent(
        cpu=lambda: lax.scan(move, first, draws)[1],
        default=lambda: _in_pieces(move, first, draws, size),
    )


def _in_pieces(move: Callable, first: Array, draws: Float[Array, " length"], size: int) -> Array:
    """The same in about `3 * sqrt(length)` turns, since a GPU pays by the turn and not the move.

    Each piece is walked from every state. That tells where each one begins, and it is walked again.
    """
    pieces = max(min(math.isqrt(len(draws)), _MOST_WALKERS // size), 1)
    by_turn = jnp.pad(draws, (0, -len(draws) % pieces)).reshape(pieces, -1).T
    from_all = jax.vmap(jax.vmap(move, (0, None)))
    states = jnp.broadcast_to(jnp.arange(size, dtype=first.dtype), (pieces, size))
    ends = lax.scan(lambda now, draws: (from_all(now, draws)[0], None), states, by_turn)[0]
    starts = lax.scan(lambda state, ends: (ends[state], state), first, ends)[1]
    return lax.scan(jax.vmap(move), starts, by_turn)[1].T.ravel()[: len(draws)]
