"""`markov` for a list of moves, at a cost in proportion to them.

A chain with a narrow front is eliminated, as a dense one is. A wide front means that moves lead far
and wide, and then the chain nearly always forgets its start soon. If it is seen to do so, it is
simply iterated. Only a wide chain that mixes slowly costs more: it is eliminated all the same.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ihrrp_jax.model.moves import MoveList
from ihrrp_jax.rfm.batching import largest_in_batch
from ihrrp_jax.rfm.chain import Moves, PerState
from ihrrp_jax.rfm.fronts import Front, front_of
from ihrrp_jax.rfm.markov import TRANSIENT, Components, normalised

_MOST_CELLS = 2**27  # States times the front's width. Beyond it there is no elimination.
_COST_OF_A_MOVE = 20  # In one turn of all iterations, against one operation of the elimination.
_FEWEST_TURNS, _MOST_TURNS = 200, 10**6
_PROBES = 3


def bottom_components(moves: MoveList, probability: Moves) -> Components:
    """All bottom components and their distributions."""
    probability, front = lax.stop_gradient(probability), front_of(moves)
    if not (most := _affordable_turns(moves)):
        return _eliminated(moves, front, probability)
    turns = largest_in_batch(_mixing_turns(moves, probability, most))
    found = lax.cond(
        turns <= most,
        lambda: _iterated(moves, probability, turns),
        lambda: _eliminated(moves, front, probability),
    )
    return found._replace(turns=turns)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def distribution(
    moves: MoveList, probability: Moves, components: Components, chosen: Array
) -> PerState:
    """The invariant distribution of one component, as a differentiable function of the chain."""
    return jnp.where(components.label == chosen, components.share, 0) + 0 * probability.sum()


@distribution.defjvp
def _distribution_jvp(moves: MoveList, primals: tuple, tangents: tuple) -> tuple:
    probability, (label, _, turns), chosen = primals
    share, is_used = distribution(moves, *primals), _is_used(moves, probability)
    is_pinned = (((label != chosen) & (label != TRANSIENT)) | ~is_used).at[share.argmax()].set(True)
    flows = moves.at_origins(share) * tangents[0]

    def by_elimination(flows: Moves) -> PerState:
        linear = partial(absorb, moves, probability, is_pinned=is_pinned)
        # It is linear, and so its own derivative. Only so can JAX 0.7 transpose its scans.
        return jax.jvp(linear, (jnp.zeros_like(probability),), (flows,))[1]

    def by_iteration(flows: Moves) -> PerState:
        flows = jnp.where(moves.at_targets(is_used), flows, 0)
        net = moves.sum_entering(flows) - moves.sum_leaving(flows)
        return _settled(moves, probability, lax.stop_gradient(share), net, turns)

    if turns is None:
        change = by_elimination(flows)
    else:  # Without the checkpoint, the branch that is not taken would fill its residuals.
        is_mixing = turns <= _affordable_turns(moves)
        change = lax.cond(is_mixing, by_iteration, jax.checkpoint(by_elimination), flows)
    return share, change - share * change.sum()


def can_eliminate(moves: MoveList) -> bool:
    """Whether an elimination stays within the limit on memory."""
    return moves.num_states * front_of(moves).width <= _MOST_CELLS


def _is_used(moves: MoveList, probability: Moves) -> Bool[Array, " states"]:
    return moves.sum_leaving(probability) != 0


def _rows(front: Front, per_move: Moves, is_here: np.ndarray) -> Float[Array, "states slots"]:
    """For each step, the moves that join the matrix then. The last slot stands for a sink."""
    blank = jnp.zeros((len(front.order), front.width + 1), per_move.dtype)
    return blank.at[front.step, front.other_slot].add(jnp.where(is_here, per_move, 0))


def _take_out(matrix: Array, slot: Array) -> tuple[Array, Array, Array]:
    """A slot's row and column, and the matrix without them."""
    others = jnp.arange(len(matrix), dtype=slot.dtype) != slot
    row, column = (jnp.where(others, each, 0) for each in (matrix[slot], matrix[:, slot]))
    return row, column, jnp.where(others[:, None] & others[None, :], matrix, 0)


def _onward(leaving: Array, is_sunk: Array) -> tuple[Array, Array]:
    """Where a state's visitors go on to, and the chance that they leave it."""
    total = jnp.where(is_sunk, 1, leaving.sum())
    return jnp.where(is_sunk, jnp.zeros_like(leaving).at[-1].set(1), leaving / total), total


def _eliminated(moves: MoveList, front: Front, probability: Moves) -> Components:
    size, dtype = len(front.order), probability.dtype
    if not can_eliminate(moves):
        return Components(jnp.zeros(size, int), jnp.full(size, jnp.nan, dtype))

    def eliminate(matrix: Array, step: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array]]:
        leaving, entering, matrix = _take_out(matrix, step[0])
        leaving, entering = leaving + step[1], entering + step[2]
        onward, total = _onward(leaving, is_closed := leaving.sum() == 0)
        return matrix + jnp.outer(entering, onward), (jnp.log(entering) - jnp.log(total), is_closed)

    def restore(slots: tuple[Array, Array], step: tuple[Array, ...]) -> tuple[tuple, tuple]:
        (log_share, label), (slot, state, log_inflows, is_root) = slots, step
        flows = log_share + log_inflows
        total = jnp.where(is_root, 0, jax.nn.logsumexp(flows))
        source = jnp.where(is_root, state, label[flows.argmax()])
        source = jnp.where(total == -jnp.inf, TRANSIENT, source)
        return (log_share.at[slot].set(total), label.at[slot].set(source)), (total, source)

    slots, width = jnp.asarray(front.slot), front.width + 1
    rows = (_rows(front, probability, each) for each in (front.is_leaving, front.is_entering))
    log_inflows, is_closed = lax.scan(eliminate, jnp.zeros((width,) * 2, dtype), (slots, *rows))[1]
    is_root = is_closed & _is_used(moves, probability)[front.order]
    steps = (slots, jnp.asarray(front.order, int), log_inflows, is_root)
    start = (jnp.full(width, -jnp.inf, dtype), jnp.zeros(width, int))
    log_share, label = lax.scan(restore, start, steps, reverse=True)[1]
    peak = jnp.where(label == TRANSIENT, 0, jax.ops.segment_max(log_share, label, size)[label])
    return normalised(label[front.rank], jnp.exp(log_share - peak)[front.rank])


def absorb(
    moves: MoveList, probability: Moves, flows: Moves, is_pinned: Bool[Array, " states"]
) -> PerState:
    """As in `markov`: how the visits change under small extra flows, with the pinned ones fixed."""
    if not can_eliminate(moves):
        return jnp.full(moves.num_states, jnp.nan, flows.dtype) * flows.sum()
    front = front_of(moves)

    def eliminate(carry: tuple[Array, Array], step: tuple[Array, ...]) -> tuple[tuple, tuple]:
        slot, is_fixed, new_leaving, new_entering, new_inflow = step
        leaving, entering, matrix = _take_out(carry[0], slot)
        outflow, inflow, flows = _take_out(carry[1], slot)
        entering, inflow = entering + new_entering, inflow - outflow + new_inflow
        onward, total = _onward(leaving + new_leaving, is_fixed)
        scale = jnp.where(is_fixed, 0, 1 / total)
        carry = (matrix + jnp.outer(entering, onward), flows + jnp.outer(inflow, onward))
        return carry, (entering * scale, inflow.sum() * scale)

    def restore(by_slot: Array, step: tuple[Array, ...]) -> tuple[Array, Array]:
        slot, entering, source = step
        change = source + (by_slot * entering).sum()
        return jnp.where(
            jnp.arange(len(by_slot), dtype=slot.dtype) == slot, change, by_slot
        ), change

    slots, blank = jnp.asarray(front.slot), jnp.zeros((front.width + 1,) * 2, flows.dtype)
    rows = (_rows(front, probability, each) for each in (front.is_leaving, front.is_entering))
    inflows = _rows(front, flows, front.is_entering) - _rows(front, flows, front.is_leaving)
    steps = lax.scan(eliminate, (blank, blank), (slots, is_pinned[front.order], *rows, inflows))[1]
    return lax.scan(restore, blank[0], (slots, *steps), reverse=True)[1][front.rank]


def _affordable_turns(moves: MoveList) -> int:
    """How many turns of iteration cost what the elimination does; 0 if that is too few to try."""
    turns = min(front_of(moves).work // (_COST_OF_A_MOVE * len(moves)), _MOST_TURNS)
    return turns if turns >= _FEWEST_TURNS else 0


def _forward(moves: MoveList, probability: Moves, mass: PerState) -> PerState:
    """One turn of the chain that stays where it is half of the time, and so has no period."""
    return (mass + moves.sum_entering(probability * moves.at_origins(mass))) / 2


def _backward(moves: MoveList, probability: Moves, figure: PerState) -> PerState:
    return (figure + moves.sum_leaving(probability * moves.at_targets(figure))) / 2


def _mixing_turns(moves: MoveList, probability: Moves, most: int) -> Int[Array, ""]:
    """After how many turns the start no longer matters, to the last digit; or `most + 1`.

    That is when random figures on the states have the same expectation from every start.
    """
    is_used, dtype = _is_used(moves, probability), probability.dtype
    backward = jax.vmap(partial(_backward, moves, probability), 1, 1)

    def centred(figures: Array) -> Array:
        return jnp.where(is_used[:, None], figures - figures[is_used.argmax()][None], 0)

    def is_unsettled(now: tuple[Array, Array]) -> Array:
        return (jnp.abs(now[1]).max() > float(jnp.finfo(dtype).eps) / len(is_used)) & (
            now[0] <= most
        )

    figures = np.random.default_rng(0).normal(size=(len(is_used), _PROBES))
    start = (jnp.int32(0), centred(jnp.asarray(figures, dtype)))
    return lax.while_loop(is_unsettled, lambda now: (now[0] + 1, centred(backward(now[1]))), start)[
        0
    ]


def _iterated(moves: MoveList, probability: Moves, turns: Array) -> Components:
    def settled_from(state: Array) -> PerState:
        start = jnp.zeros(moves.num_states, probability.dtype).at[state].set(1)
        return lax.fori_loop(
            jnp.int32(0), turns, lambda _, mass: _forward(moves, probability, mass), start
        )

    # The second start is recurrent, so that transient states get an exact 0.
    first = settled_from(_is_used(moves, probability).argmax()).argmax()
    share = settled_from(first)
    return Components(jnp.where(share != 0, first, TRANSIENT), share / share.sum())


def _settled(
    moves: MoveList, probability: Moves, share: PerState, net: PerState, turns: Array
) -> PerState:
    """The change of visits under a net inflow to each state, by a sum over the turns."""

    def series(turn: partial, first: PerState) -> PerState:
        return lax.fori_loop(jnp.int32(0), turns, lambda _, total: first + turn(total), first) / 2

    def balance(change: PerState) -> PerState:
        return 2 * (change - _forward(moves, probability, change)) + change.sum() * share

    def solve(_: object, net: PerState) -> PerState:
        whole = net.sum() * share
        return series(partial(_forward, moves, probability), net - whole) + whole

    def solve_transposed(_: object, reward: PerState) -> PerState:
        mean = (share * reward).sum()
        return series(partial(_backward, moves, probability), reward - mean) + mean

    return lax.custom_linear_solve(balance, net, solve, solve_transposed)
