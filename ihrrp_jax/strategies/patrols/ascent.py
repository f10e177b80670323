"""Gradient ascent on a soft minimum of the logarithms of the chances of a catch.

All arrays are padded to fixed sizes, so one program serves every draft that fits them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jax.scipy.linalg import lu_factor, lu_solve
from jaxtyping import Array, Bool, Float, Int

from ihrrp_jax.model.intruder import protected
from ihrrp_jax.rfm.batching import in_turn_on_cpu
from ihrrp_jax.rfm.chain import PerState, Scalar
from ihrrp_jax.rfm.equations import mean_payoff
from ihrrp_jax.strategies.patrols.scan import Wiring, expected_gains

SHORTFALL_PRICE = 8.0  # In logarithms of protection. More than any slack in the value would buy.
_ADAM = optax.scale_by_adam(b2=0.95, eps=1e-12)
_TINY, _RAREST = 1e-30, 1e-12
_FADING = 0.03  # Below this chance, a move that he can see may count as if it were safer.

PerMove = Float[Array, " moves"]


class SiteBatches(NamedTuple):
    """The sites of a scan, in batches that are small enough for the cache."""

    lag: Int[Any, " moves"]  # Each move's time, in the ticks of this scan.
    is_own: Bool[Any, "batches states batch"]
    gain: Float[Any, "batches ages batch"]


class Earnings(NamedTuple):
    """What the value needs. Amounts are in the unit of the shortfall."""

    sites: SiteBatches  # With the gains above the final ones.
    final: Float[Any, " states"]
    cost: PerMove
    time: PerMove
    least: Float[Any, ""]


class Board(NamedTuple):
    """A draft as the ascent takes it."""

    nodes: Int[Any, " states"]  # Numbered from 0, without gaps.
    origin: Int[Any, " moves"]
    target: Int[Any, " moves"]
    is_move: Bool[Any, " moves"]
    sites: SiteBatches
    stakes: Float[Any, "batches batch"]  # 0 for a site that only pads.
    earnings: Earnings | None

    def wiring(self, sites: SiteBatches) -> Wiring:
        """For the scan of one batch."""
        return Wiring(self.origin, self.target, *sites)


class Stage(NamedTuple):
    """Pairs are at its start and its end, and the steps between them are geometric."""

    sharpness: tuple[float, float]
    rate: tuple[float, float]
    leniency: float  # Towards rare moves, so that a bad one can fade out before it is pruned.


class Climb(NamedTuple):
    """Where an ascent is, and the best that it has seen."""

    chance: PerMove
    adam: optax.OptState
    best_chance: PerMove
    best_merit: Scalar
    best_shortfall: Scalar


@jax.jit
@jax.vmap
def first_climb(chance: PerMove) -> Climb:
    """The start of each restart."""
    zero = jnp.zeros((), chance.dtype)
    return Climb(chance, _ADAM.init(chance), chance, zero - jnp.inf, zero)


@partial(jax.jit, static_argnames="sees")
def advance(
    boards: Board, climbs: Climb, stage: Stage, way: Float[Array, " 2"], steps: Array, sees: str
) -> Climb:
    """So many steps of all restarts, from one share of the stage to another."""

    def step(number: Array, climbs: Climb) -> Climb:
        done = way[0] + (way[1] - way[0]) * number.astype(way.dtype) / steps.astype(way.dtype)
        sharpness, rate = (start * (end / start) ** done for start, end in stage[:2])
        one = partial(_step, sees=sees, sharpness=sharpness, rate=rate, leniency=stage.leniency)
        return jax.vmap(one)(boards, climbs)

    return lax.fori_loop(jnp.int32(0), steps, step, climbs)


def _step(board: Board, climb: Climb, *, rate: Scalar, **options: Any) -> Climb:
    logits = jnp.log(jnp.maximum(climb.chance, _RAREST))
    aim = jax.grad(lambda logits: _aim(board, _softmax(board, logits), **options), has_aux=True)
    gradient, (merit, shortfall) = aim(logits)
    with jax.numpy_dtype_promotion("standard"):  # Optax raises a float to its count.
        change, adam = _ADAM.update(jnp.nan_to_num(gradient, posinf=0, neginf=0), climb.adam)
    now = (climb.chance, merit, shortfall)
    best = jax.tree.map(partial(jnp.where, merit > climb.best_merit), now, tuple(climb[2:]))
    return Climb(_softmax(board, logits + rate * change), adam, *best)


def _softmax(board: Board, logits: PerMove) -> PerMove:
    weights = jnp.where(board.is_move, jnp.exp(logits), 0)
    return weights / jnp.maximum(_by_origin(board, weights), _TINY)[board.origin]


def _aim(
    board: Board, chance: PerMove, sees: str, sharpness: Scalar, leniency: Scalar
) -> tuple[Scalar, tuple[Scalar, Scalar]]:
    """What is climbed; and its counterpart with hard minima, and the shortfall in value."""
    is_state = _by_origin(board, board.is_move.astype(chance.dtype)) > 0
    share = is_state.astype(chance.dtype)
    if sees == "node" or board.earnings is not None:
        share = _shares(board, chance, is_state)

    def weakness(chance: PerMove, share: PerState, batch: tuple) -> tuple[Scalar, Scalar]:
        wiring, stakes = board.wiring(SiteBatches(board.sites.lag, *batch[:2])), batch[2][None]
        caught, is_moment = _by_moment(board, wiring, chance, share, sees)
        levels = jnp.where(is_moment[:, None], protected(stakes, caught), 1)
        logs = excused = jnp.log(jnp.maximum(levels, _TINY))
        if sees == "move":
            excused += leniency * jax.nn.relu(jnp.log(_FADING / (chance + _RAREST)))[:, None]
        # A chance of 0 has no gradient, and would drown those that have.
        is_counted = is_moment[:, None] & (stakes > 0) & (levels > _TINY)
        return jax.nn.logsumexp(jnp.where(is_counted, -sharpness * excused, -1e9)), logs.min()

    parts, least = _in_batches(weakness, chance, share, (*board.sites[1:], board.stakes))
    soft, hard = -jax.nn.logsumexp(parts) / sharpness, least.min()
    if board.earnings is None:
        return soft, (hard, jnp.zeros_like(soft))
    shortfall = board.earnings.least - _value(board, board.earnings, chance, share)
    missed = jnp.arcsinh(shortfall)
    bend = sharpness / SHORTFALL_PRICE  # A sharper one would drown the rest of the gradient.
    soft -= SHORTFALL_PRICE * jax.nn.softplus(bend * missed) / bend
    return soft, (hard - SHORTFALL_PRICE * jax.nn.relu(missed), shortfall)


def _by_moment(
    board: Board, wiring: Wiring, chance: PerMove, share: PerState, sees: str
) -> tuple[Float[Array, "moments batch"], Bool[Array, " moments"]]:
    """The chance of a catch from each move, state or node; and which of them are no padding."""
    caught = expected_gains(chance, wiring)
    if sees == "move":
        return caught, board.is_move
    caught = jnp.where(wiring.is_own, 1, _by_origin(board, chance[:, None] * caught))
    if sees == "state":
        return caught, share > 0
    by_node = partial(jax.ops.segment_sum, segment_ids=board.nodes, num_segments=len(share))
    is_visited = (visits := by_node(share)) > 0
    return by_node(share[:, None] * caught) / jnp.where(is_visited, visits, 1)[:, None], is_visited


def _value(board: Board, earnings: Earnings, chance: PerMove, share: PerState) -> Scalar:
    def excess(chance: PerMove, flow: PerMove, batch: tuple) -> tuple[Scalar, None]:
        wiring = board.wiring(SiteBatches(earnings.sites.lag, *batch))
        gains = jnp.where(wiring.is_own[board.origin], expected_gains(chance, wiring), 0)
        return (flow[:, None] * gains).sum(), None

    flow = share[board.origin] * chance
    gain = _in_batches(excess, chance, flow, earnings.sites[1:])[0].sum()
    gain += (share * earnings.final).sum()
    return mean_payoff(gain, (flow * earnings.cost).sum(), (flow * earnings.time).sum())


def _in_batches(part: Callable, chance: PerMove, weights: Array, batches: tuple) -> tuple:
    """`part` of each batch, with a first derivative that is found at once.

    The scan upward then finds in the cache what the scan downward wrote, which halves the time.
    """
    fixed = lax.stop_gradient((chance, weights))
    both = jax.value_and_grad(part, argnums=(0, 1), has_aux=True)
    (values, others), slopes = lax.map(lambda batch: both(*fixed, batch), batches)
    for slope, given, at in zip(slopes, (chance, weights), fixed, strict=True):
        values += (slope * (given - at)[None]).sum(axis=1)
    return values, others


@jax.custom_vjp
def _shares(board: Board, chance: PerMove, is_state: Bool[Array, " states"]) -> PerState:
    """The invariant distribution of a draft, which has one bottom component.

    With `rfm.markov`, which is accurate for far rarer moves, a step is up to four times as slow.
    """
    return _shares_and_factors(board, chance, is_state)[0]


@in_turn_on_cpu
def _shares_and_factors(board: Board, chance: PerMove, is_state: Array) -> tuple[PerState, tuple]:
    even = is_state.astype(chance.dtype) / len(is_state)
    balance = jnp.eye(len(even), dtype=even.dtype) + jnp.outer(even, even * len(even))
    factors = lu_factor(balance.at[board.target, board.origin].add(-chance))
    share = jnp.where(is_state, jnp.maximum(lu_solve(factors, even), _RAREST), 0)
    return share, (factors, share[board.origin], board.target)


@in_turn_on_cpu
def _by_chance(kept: tuple, weights: PerState) -> tuple[None, PerMove, None]:
    factors, at_origins, target = kept
    return None, at_origins * lu_solve(factors, weights, trans=1)[target], None


_shares.defvjp(_shares_and_factors, _by_chance)


def _by_origin(board: Board, per_move: Array) -> Array:
    return jax.ops.segment_sum(per_move, board.origin, len(board.nodes))
