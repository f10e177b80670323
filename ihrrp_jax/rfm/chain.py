"""A problem and a strategy as bare arrays: what the evaluators work on.

With `Q(t) = P(t) - slope * t`, a strategy is worth its mean `Q` per time unit plus the sum of all
slopes (the paper's Proposition 1). A visit's `Q` is called its gain.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.strategy import Strategy, check_nodes

Moves = Float[Array, "states states"]
PerState = Float[Array, " states"]
Scalar = Float[Array, ""]


class Chain(NamedTuple):
    """The moves of a strategy, in JAX's arrays or NumPy's."""

    probability: Moves
    time: Moves  # With the fixed wait. At least 1, also where there is no move.
    linger: Moves | None  # The mean geometric wait. Unlike its chance, it keeps its digits.
    cost: Moves  # With the expected cost of waiting.

    def mean_time(self) -> Float[Any, " states"]:
        """The expected time of the move that leaves each state."""
        time = self.time if self.linger is None else self.time + self.linger
        return (self.probability * time).sum(axis=1)

    def mean_cost(self) -> Float[Any, " states"]:
        """The expected cost of the move that leaves each state."""
        return (self.probability * self.cost).sum(axis=1)


class Sites(NamedTuple):
    """The nodes that have states, with their payoffs."""

    site_of: Int[Array, " states"]
    gaps: Float[Array, "sites points"]
    pays: Float[Array, "sites points"]
    slopes: Float[Array, " sites"]

    def final_gain(self) -> Float[Array, " sites"]:
        """`Q` from the horizon on."""
        return self.pays[:, -1] - self.slopes * self.gaps[:, -1]


def float_type(strategy: Strategy) -> np.dtype:
    """The precision in which JAX holds a strategy."""
    is_double = jnp.result_type(strategy.probabilities) == np.float64
    return np.dtype(np.float64 if is_double else np.float32)


def check_times_fit(problem: Problem) -> None:
    """Refuse a problem whose times JAX would cut to 32 bits in silence."""
    check_time_fits(max(problem.longest_move, *problem.horizons), "The problem has a time")


def check_time_fits(time: int, what: str) -> None:
    """Refuse a time that JAX's integers cannot hold."""
    if time > jnp.iinfo(jnp.result_type(int)).max:
        raise InputError(
            f"{what} of {time:,}, too long for JAX's 32-bit mode. "
            'Switch to 64 bits with `jax.config.update("jax_enable_x64", True)`.'
        )


def chain_of(problem: Problem, strategy: Strategy) -> Chain:
    """The chain of a strategy, with rows scaled to sum to 1. It is NaN if a rule is broken."""
    check_nodes(problem, strategy)
    check_times_fit(problem)
    chain = _chain(problem, strategy, jnp, float_type(strategy))
    return chain._replace(time=whole_numbers(chain.time, "travel times or fixed waits"))


@partial(jax.custom_jvp, nondiff_argnums=(1,))
def whole_numbers(times: Float[Array, "*shape"], what: str) -> Float[Array, "*shape"]:
    """The times as they are. Asking for a derivative by them raises `InputError`."""
    return times


@whole_numbers.defjvp
def _refuse_derivative(what: str, primals: tuple, tangents: tuple) -> tuple:
    raise InputError(
        f"There is no derivative by {what}, as they are whole numbers. Keep them as integers, "
        "which equinox.filter_grad passes over. A wait that can be trained is a strategy's linger."
    )


def numpy_chain(problem: Problem, strategy: Strategy) -> Chain:
    """The same chain in NumPy's double precision."""
    return _chain(problem, strategy, np, np.dtype(np.float64))


def _chain(problem: Problem, strategy: Strategy, xp: Any, dtype: np.dtype) -> Chain:
    pairs = np.ix_(strategy.nodes, strategy.nodes)
    time, cost = (xp.asarray(m, dtype)[pairs] for m in (problem.time, problem.move_cost))
    has_move, can_wait = time > 0, xp.asarray(problem.can_wait)[pairs]
    given = xp.asarray(strategy.probabilities, dtype)
    wait_cost = xp.asarray(problem.wait_cost, dtype)
    is_barred, time, linger = ~has_move, xp.maximum(time, 1), None
    if strategy.waits is not None:
        waits = xp.asarray(strategy.waits, dtype)
        is_barred |= (waits < 0) | ((waits > 0) & ~can_wait)
        time, cost = time + waits, cost + wait_cost * waits
    if strategy.linger is not None:
        chance = xp.asarray(strategy.linger, dtype)
        is_barred |= (chance > 0) & ~can_wait
        linger = xp.where(can_wait, chance / (1 - chance), 0)
        cost += wait_cost * linger
    weights = xp.where(has_move, given, 0)
    is_broken = (is_barred & (given != 0)).any()
    totals = weights.sum(axis=1, keepdims=True) * xp.where(is_broken, xp.nan, 1).astype(dtype)
    return Chain(weights / totals, time, linger, cost)


def sites_of(problem: Problem, nodes: tuple[int, ...], dtype: np.dtype) -> Sites:
    """The payoffs of the nodes among `nodes`, in the order of their numbers."""
    used, site_of = np.unique(nodes, return_inverse=True)
    payoffs = problem.payoffs
    gaps, pays, slopes = (jnp.asarray(a[used], dtype) for a in jax.tree.leaves(payoffs))
    return Sites(jnp.asarray(site_of), whole_numbers(gaps, "a payoff's gaps"), pays, slopes)


def horizons_of(problem: Problem, nodes: tuple[int, ...]) -> list[int]:
    """The horizon of each site."""
    return [problem.horizons[node] for node in sorted(set(nodes))]
