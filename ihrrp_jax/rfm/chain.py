"""A strategy on a problem as a Markov chain with times and costs: what the evaluators work on."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.moves import Layout
from ihrrp_jax.model.problem_arrays import ProblemArrays, widened
from ihrrp_jax.model.stacks import AnyProblem, arrays_of
from ihrrp_jax.model.strategy import Strategy, check_is_strategy, layout_of
from ihrrp_jax.model.tracing import is_known

Moves = Float[Array, "*moves"]  # A matrix for a dense strategy, and a vector for a sparse one.
PerState = Float[Array, " states"]
Scalar = Float[Array, ""]


class Chain(NamedTuple):
    """The moves of a strategy, in JAX's arrays or NumPy's."""

    probability: Moves  # Those that leave an unused state are zero.
    time: Moves  # With the fixed wait. At least 1, also where there is no move.
    linger: Moves | None  # The mean geometric wait.
    cost: Moves  # With the expected cost of waiting.
    moves: Layout

    def mean_time(self) -> Float[Any, " states"]:
        """The expected time of the move that leaves each state."""
        time = self.time if self.linger is None else self.time + self.linger
        return self.moves.sum_leaving(self.probability * time)

    def mean_cost(self) -> Float[Any, " states"]:
        """The expected cost of the move that leaves each state."""
        return self.moves.sum_leaving(self.probability * self.cost)

    def entropies(self, nodes: tuple[int, ...]) -> Float[Any, " states"]:
        """The entropy of the next node from each state, in bits."""
        xp = np if isinstance(self.probability, np.ndarray) else jnp
        choices, chances = self.moves.by_next_node(self.probability, nodes)
        bits = choices.sum_leaving(-chances * xp.log2(xp.where(chances == 0, 1, chances)))
        return xp.where(bits < 0, 0, bits)  # Chances that sum to 1 may round to more.


def float_type(array: Any) -> np.dtype:
    """The precision in which JAX holds an array."""
    return np.dtype(np.float64 if jnp.result_type(array) == np.float64 else np.float32)


def arrays_for(problem: AnyProblem, strategy: Strategy | None = None) -> ProblemArrays:
    """A problem's arrays, after all checks that can be made while JAX traces."""
    arrays = arrays_of(problem)
    known = [
        np.asarray(each).max() for each in (arrays.time, arrays.payoffs.gaps) if is_known(each)
    ]
    check_time_fits(max([arrays.overlong_time, *known]), "The problem has a time")
    if strategy is None:
        return arrays
    check_is_strategy(strategy)
    nodes, is_used = np.array(strategy.nodes), np.True_
    if is_known(strategy.probabilities):
        probabilities = np.asarray(strategy.probabilities)
        _check_rare_moves(layout_of(strategy), probabilities)
        # A strategy that was trained in a stack keeps unused states at the nodes that padded it.
        is_used = layout_of(strategy).sum_leaving(np.abs(probabilities)) != 0
    highest = nodes.max(where=np.asarray(is_used), initial=0)
    checks.whole(highest, "The strategy's highest node", high=arrays.num_nodes - 1)
    return widened(arrays, max(arrays.num_nodes, nodes.max() + 1), arrays.payoffs.gaps.shape[1])


def check_time_fits(time: int, what: str) -> None:
    """Refuse a time that JAX would cut to 32 bits in silence."""
    if time > jnp.iinfo(jnp.result_type(int)).max:
        raise InputError(
            f"{what} of {time:,}, too long for JAX's 32-bit mode. "
            'Switch to 64 bits with `jax.config.update("jax_enable_x64", True)`.'
        )


def chain_of(problem: ProblemArrays, strategy: Strategy) -> Chain:
    """The chain of a strategy, with rows scaled to sum to 1. It is NaN if a rule is broken."""
    chain = _chain(problem, strategy, jnp, float_type(strategy.probabilities))
    return chain._replace(time=whole_numbers(chain.time, "travel times or fixed waits"))


def numpy_chain(problem: AnyProblem, strategy: Strategy) -> Chain:
    """The same chain in NumPy's double precision."""
    return _chain(problem, strategy, np, np.dtype(np.float64))


def nan_if_broken(share: PerState) -> Scalar:
    """0, or NaN for the shares of a strategy that breaks a rule. No derivative passes through."""
    return jax.lax.stop_gradient(0 * share.sum())


@partial(jax.custom_jvp, nondiff_argnums=(1,))
def whole_numbers(times: Float[Array, "*shape"], what: str) -> Float[Array, "*shape"]:
    """The times as they are. Asking for a derivative by them raises `InputError`."""
    return times


@whole_numbers.defjvp
def _(what: str, primals: tuple, tangents: tuple) -> tuple:
    raise InputError(
        f"There is no derivative by {what}, as they are whole numbers. Keep them as integers, "
        "which equinox.filter_grad passes over. A wait that can be trained is a strategy's linger."
    )


def _check_rare_moves(moves: Layout, probabilities: np.ndarray) -> None:
    """Refuse a chain that would fall apart, as JAX rounds its smallest chances to 0."""
    is_taken, is_held = probabilities > 0, probabilities >= np.finfo(float_type(probabilities)).tiny
    if (is_taken == is_held).all():
        return
    if len(moves.where(is_held).bottom_states()) > len(moves.where(is_taken).bottom_states()):
        raise InputError(
            f"The strategy hangs on a chance of {probabilities[is_taken & ~is_held].max():.3g}, "
            "which is 0 in JAX's precision. Turn on jax_enable_x64, or use evaluate."
        )


def _chain(problem: AnyProblem, strategy: Strategy, xp: Any, dtype: np.dtype) -> Chain:
    moves = layout_of(strategy)
    time, cost, can_wait = (
        moves.at_nodes(xp.asarray(matrix, kind), strategy.nodes)
        for matrix, kind in (
            (problem.time, dtype),
            (problem.move_cost, dtype),
            (problem.can_wait, bool),
        )
    )
    given = xp.asarray(strategy.probabilities, dtype)
    wait_cost = xp.asarray(problem.wait_cost, dtype)
    weights = xp.where(time > 0, given, 0)
    totals = moves.sum_leaving(weights)
    is_barred = (time <= 0) | (time != xp.floor(time)) | (given < 0) | moves.at_targets(totals == 0)
    time, linger = xp.maximum(time, 1), None
    if strategy.waits is not None:
        waits = xp.asarray(strategy.waits, dtype)
        is_barred |= (waits < 0) | (waits != xp.floor(waits)) | ((waits > 0) & ~can_wait)
        time, cost = time + waits, cost + wait_cost * waits
    if strategy.linger is not None:
        chance = xp.asarray(strategy.linger, dtype)
        is_barred |= (chance < 0) | (chance >= 1) | ((chance > 0) & ~can_wait)
        linger = xp.where(can_wait, chance / (1 - chance), 0)
        cost += wait_cost * linger
    is_broken = (is_barred & (given != 0)).any() | (totals == 0).all()
    totals = xp.where(totals == 0, 1, totals) * xp.where(is_broken, xp.nan, 1).astype(dtype)
    return Chain(weights / moves.at_origins(totals), time, linger, cost, moves)
