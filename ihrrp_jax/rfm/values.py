"""The pure evaluators. They work under `jit`, `grad` and `vmap`, in their inputs' precision.

Of several bottom components the best counts. A strategy that takes a missing move, or waits where
it may not, gives NaN. Each function strips its problem to arrays before it enters `jit`, so that
like problems share a program.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.moves import sums_by
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.sizes import scan_length
from ihrrp_jax.model.stacks import AnyProblem
from ihrrp_jax.model.strategy import Strategy, check_is_strategy
from ihrrp_jax.model.tracing import is_known, is_traced
from ihrrp_jax.rfm import table
from ihrrp_jax.rfm.chain import PerState, Scalar, arrays_for, chain_of, float_type, nan_if_broken
from ihrrp_jax.rfm.equations import Gains, best_distribution, component_value
from ihrrp_jax.rfm.sites import sites_of
from ihrrp_jax.rfm.spectrum import MAX_CIRCLE_POINTS, gain_spectrum

NO_SCAN = 0  # As the horizon of a problem's arrays, it chooses the estimate.
_MANY_STATES, _NEARLY_EMPTY = 200, 0.05


def strategy_value(problem: AnyProblem, strategy: Strategy) -> Scalar:
    """The exact mean payoff of a strategy, by a scan over the horizon with a hand-written adjoint.

    >>> from ihrrp_jax import two_node_problem
    >>> strategy = Strategy([0, 1], [[0.916, 0.084], [1, 0]])
    >>> round(float(strategy_value(two_node_problem(), strategy)), 4)
    1.3066
    """
    strategy = sparse_if_faster(strategy)
    return _value(_arrays_to_scan(problem, strategy), strategy, None)


def site_values(problem: AnyProblem, strategy: Strategy) -> Float[Array, " nodes"]:
    """What each node adds to the exact value, before the costs of moves and waits.

    A node that is never visited adds its slope.

    >>> from ihrrp_jax import two_node_problem
    >>> parts = site_values(two_node_problem(), Strategy([0, 1], [[0.916, 0.084], [1, 0]]))
    >>> [round(part, 4) for part in parts.tolist()]
    [0.9225, 0.3841]
    """
    strategy = sparse_if_faster(strategy)
    return _site_values(_arrays_to_scan(problem, strategy), strategy)[: problem.num_nodes]


def estimate_value(problem: AnyProblem, strategy: Strategy, *, points: int | None = None) -> Scalar:
    """The mean payoff from generating functions, at a cost that does not grow with the horizon.

    Short horizons come out all but exact. Long ones are sampled at 48 frequencies, and at more
    while the result is in doubt, as when a nearly deterministic strategy meets a jump in a payoff.
    `points` fixes their number.
    """
    if points is not None:
        points = checks.whole(points, "points", low=1, high=MAX_CIRCLE_POINTS)
    return _value(replace(arrays_for(problem, strategy), horizon=NO_SCAN), strategy, points)


def invariant_distribution(problem: AnyProblem, strategy: Strategy) -> PerState:
    """The share of all visits that goes to each state; 0 outside the best bottom component."""
    strategy = sparse_if_faster(strategy)
    return best_shares(arrays_to_compare(problem, strategy), strategy)


def entropy(problem: AnyProblem, strategy: Strategy) -> Scalar:
    """The entropy of the next node given the state, in bits, as a mean over all visits.

    Waits and the choice between two states of one node surprise nobody, and so do not count.

    >>> from ihrrp_jax import two_node_problem
    >>> round(float(entropy(two_node_problem(), Strategy([0, 1], [[0.5, 0.5], [1, 0]]))), 4)
    0.6667
    """
    strategy = sparse_if_faster(strategy)
    return _entropy(arrays_to_compare(problem, strategy), strategy)


def return_times(
    problem: AnyProblem, strategy: Strategy, node: int | str, *, horizon: int | None = None
) -> Float[Array, " gaps"]:
    """The distribution of the gap between visits to a node, given by name or number.

    Entry `t` is the chance of a gap of exactly `t`, up to `horizon`, which defaults to the
    problem's longest. What is missing from 1 is the chance of a longer gap, so a node that is
    never visited gets zeros. Moments of these entries leave the longer gaps out: `gap_moments`
    has the exact ones.
    """
    arrays = arrays_to_compare(problem, strategy := sparse_if_faster(strategy))
    if isinstance(node, str):
        if not isinstance(problem, Problem):
            raise InputError(f"node is {quote(node)}, but arrays have no names. Give its number.")
        node = checks.known_name(node, "node", {name: v for v, name in enumerate(problem.names)})
    elif not is_traced(node):
        node = checks.whole(node, "node", high=problem.num_nodes - 1)
    if horizon is None:
        horizon = max(problem.horizons) if isinstance(problem, Problem) else problem.horizon
    return _return_times(arrays, strategy, node, checks.whole(horizon, "horizon"))


def longest_horizon(problem: AnyProblem, nodes: tuple[int, ...]) -> int:
    """The longest horizon among some nodes. Of traced arrays, the least that it can be."""
    if isinstance(problem, Problem):
        horizons = problem.horizons
        if is_traced(problem.payoffs.gaps) and table.fits(max(horizons), len(nodes)):
            return max(horizons)  # Any node's may have been edited up to that.
    elif is_known(problem.payoffs.gaps) and is_known(problem.payoffs.padding):
        horizons = tuple(np.nan_to_num(problem.payoffs.horizons()).tolist())
    else:
        return problem.horizon // 2 + 1
    return int(max((horizons[node] for node in nodes if node < len(horizons)), default=0))


def _arrays_to_scan(problem: AnyProblem, strategy: Strategy) -> ProblemArrays:
    arrays, horizon = arrays_for(problem, strategy), longest_horizon(problem, strategy.nodes)
    table.check_fits(horizon, len(strategy.nodes))
    return replace(arrays, horizon=scan_length(horizon))


def arrays_to_compare(problem: AnyProblem, strategy: Strategy) -> ProblemArrays:
    """Arrays with which bottom components are compared: by the scan, or if need be the estimate."""
    arrays = arrays_for(problem, strategy)
    horizon = scan_length(longest_horizon(problem, strategy.nodes))
    if table.fits(horizon, len(strategy.nodes)):
        return replace(arrays, horizon=horizon)
    if strategy.moves is not None and is_known(strategy.probabilities):
        taken = strategy.moves.where(np.asarray(strategy.probabilities) > 0)
        if sum(part[0] in taken.origins for part in taken.bottom_states()) == 1:
            return replace(arrays, horizon=scan_length(0))  # There is nothing to compare.
    return replace(arrays, horizon=NO_SCAN)


def sparse_if_faster(strategy: Strategy) -> Strategy:
    """Makes a list of a large matrix that is known to be nearly empty, as from a file."""
    check_is_strategy(strategy)
    is_large = strategy.moves is None and len(strategy.nodes) > _MANY_STATES
    if is_large and all(map(is_known, jax.tree.leaves(strategy))):
        chances = np.asarray(strategy.probabilities)
        if np.count_nonzero(chances) < _NEARLY_EMPTY * chances.size:
            with suppress(InputError):  # Edited leaves need not pass the checks.
                return strategy.to_sparse()
    return strategy


def gains_of(
    problem: ProblemArrays,
    nodes: tuple[int, ...],
    dtype: np.dtype,
    points: int | None = None,
    *,
    is_training: bool = False,
) -> Gains:
    """What evaluates the states at `nodes`: the scan, or the estimate for arrays with `NO_SCAN`."""
    sites = sites_of(problem, nodes, dtype)
    if problem.horizon == NO_SCAN:
        return gain_spectrum(sites, nodes, points, is_training=is_training)
    return table.gain_table(sites, problem.horizon)


@partial(jax.jit, static_argnames="points")
def _value(problem: ProblemArrays, strategy: Strategy, points: int | None) -> Scalar:
    chain = chain_of(problem, strategy)
    gains = gains_of(problem, strategy.nodes, float_type(strategy.probabilities), points)
    share = best_distribution(chain, gains)
    return component_value(chain, share, gains, problem.payoffs.slopes)[0]


@jax.jit
def _site_values(problem: ProblemArrays, strategy: Strategy) -> Float[Array, " nodes"]:
    chain = chain_of(problem, strategy)
    gains = gains_of(problem, strategy.nodes, float_type(strategy.probabilities))
    share = best_distribution(chain, gains)
    by_state = share * gains.visit_gains(chain, share) / (share * chain.mean_time()).sum()
    by_node = sums_by(np.array(strategy.nodes), by_state, problem.num_nodes)
    by_node += problem.payoffs.slopes.astype(share.dtype)
    return jnp.where(problem.is_real, by_node, 0) + nan_if_broken(share)


@jax.jit
def best_shares(problem: ProblemArrays, strategy: Strategy) -> PerState:
    """`invariant_distribution`, on the arrays of `arrays_to_compare`."""
    gains = gains_of(problem, strategy.nodes, float_type(strategy.probabilities))
    return best_distribution(chain_of(problem, strategy), gains)


@jax.jit
def _entropy(problem: ProblemArrays, strategy: Strategy) -> Scalar:
    entropies = chain_of(problem, strategy).entropies(strategy.nodes)
    return (best_shares(problem, strategy) * entropies).sum()


@partial(jax.jit, static_argnames="horizon")
def _return_times(problem: ProblemArrays, strategy: Strategy, node: Array, horizon: int) -> Array:
    is_own = jnp.array(strategy.nodes, jnp.int32) == jnp.asarray(node).astype(jnp.int32)
    start = jnp.where(is_own, best_shares(problem, strategy), 0)
    start /= jnp.where(start.sum() == 0, 1, start.sum())
    return table.return_chances(chain_of(problem, strategy), is_own, start, horizon)
