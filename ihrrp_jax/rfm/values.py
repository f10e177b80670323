"""The pure evaluators. They work under `jit`, `grad` and `vmap`, in their inputs' precision.

Of several bottom components the best counts. A strategy that takes a missing move, or waits where
it may not, gives NaN.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from ihrrp_jax.model import checks
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.strategy import Strategy, check_nodes
from ihrrp_jax.rfm import passage
from ihrrp_jax.rfm.chain import Chain, PerState, Scalar, chain_of, float_type, horizons_of, sites_of
from ihrrp_jax.rfm.circles import plan_arcs
from ihrrp_jax.rfm.markov import Components, bottom_components, distribution
from ihrrp_jax.rfm.passage import GainTable
from ihrrp_jax.rfm.spectrum import GainSpectrum, gain_spectrum, members_of

MAX_CIRCLE_POINTS = 2**16
Gains = GainTable | GainSpectrum


@jax.jit
def strategy_value(problem: Problem, strategy: Strategy) -> Scalar:
    """The exact mean payoff of a strategy, by a scan over the horizon with a hand-written adjoint.

    >>> from ihrrp_jax import two_node_problem
    >>> strategy = Strategy([0, 1], [[0.916, 0.084], [1, 0]])
    >>> round(float(strategy_value(two_node_problem(), strategy)), 4)
    1.3066
    """
    return _value(problem, chain_of(problem, strategy), _table(problem, strategy))


@partial(jax.jit, static_argnames="points")
def estimate_value(problem: Problem, strategy: Strategy, *, points: int | None = None) -> Scalar:
    """The mean payoff from generating functions, at a cost that does not grow with the horizon.

    Short horizons come out all but exact. Long ones are sampled at `points` frequencies (48 by
    default); more are needed when a nearly deterministic strategy meets a jump in a payoff.
    """
    return _value(problem, chain_of(problem, strategy), _spectrum(problem, strategy, points))


@jax.jit
def invariant_distribution(problem: Problem, strategy: Strategy) -> PerState:
    """The share of all visits that goes to each state; 0 outside the best bottom component."""
    chain = chain_of(problem, strategy)
    is_small = passage.fits(max(horizons_of(problem, strategy.nodes)), len(strategy.nodes))
    gains = _table(problem, strategy) if is_small else _spectrum(problem, strategy, None)
    return best_distribution(chain, gains)


def return_times(
    problem: Problem, strategy: Strategy, node: int | str, *, horizon: int | None = None
) -> Float[Array, " gaps"]:
    """The distribution of the gap between visits to a node, given by name or number.

    Entry `t` is the chance of a gap of exactly `t`, up to `horizon`, which defaults to the
    problem's longest. What is missing from 1 is the chance of a longer gap, so a node that is
    never visited gets zeros.
    """
    check_nodes(problem, strategy)
    if isinstance(node, str):
        node = checks.known_name(node, "node", {name: v for v, name in enumerate(problem.names)})
    elif not isinstance(node, jax.core.Tracer):
        node = checks.whole(node, "node", high=problem.num_nodes - 1)
    horizon = max(problem.horizons) if horizon is None else checks.whole(horizon, "horizon")
    return _return_times(problem, strategy, node, horizon)


@partial(jax.jit, static_argnames="horizon")
def _return_times(problem: Problem, strategy: Strategy, node: Array, horizon: int) -> Array:
    is_own = jnp.array(strategy.nodes, jnp.int32) == jnp.asarray(node).astype(jnp.int32)
    start = jnp.where(is_own, invariant_distribution(problem, strategy), 0)
    start /= jnp.where(start.sum() == 0, 1, start.sum())
    return passage.return_chances(chain_of(problem, strategy), is_own, start, horizon)


def component_values(chain: Chain, components: Components, gains: PerState) -> PerState:
    """Each component's gain less cost per time unit, at its first state; elsewhere -inf."""
    is_first = components.is_first()
    time = jnp.where(is_first, components.totals(chain.mean_time()), 1)
    return jnp.where(is_first, components.totals(gains - chain.mean_cost()) / time, -jnp.inf)


def best_distribution(chain: Chain, gains: Gains) -> PerState:
    """The invariant distribution of the best bottom component."""
    components = bottom_components(chain.probability)
    fixed_chain, fixed_gains = lax.stop_gradient((chain, gains))

    def compare(_: Array) -> Array:
        visit_gains = fixed_gains.visit_gains(fixed_chain)
        return component_values(fixed_chain, components, visit_gains).argmax()

    # A loop that runs once at most: unlike `cond`, it is skipped under `vmap` if nobody needs it.
    is_first, undecided = components.is_first(), -1
    chosen = jnp.where(is_first.sum() > 1, undecided, is_first.argmax())
    chosen = lax.while_loop(lambda chosen: chosen == undecided, compare, chosen)
    return distribution(chain.probability, components, chosen)


def gain_rate(chain: Chain, gains: Gains, share: PerState) -> Scalar:
    """Gain less cost per time unit: the value, but for the sum of the slopes."""
    net = gains.mean_gain(chain, share) - (share * chain.mean_cost()).sum()
    return net / (share * chain.mean_time()).sum()


def _value(problem: Problem, chain: Chain, gains: Gains) -> Scalar:
    rate = gain_rate(chain, gains, best_distribution(chain, gains))
    return rate + problem.payoffs.slopes.sum().astype(rate.dtype)


def _table(problem: Problem, strategy: Strategy) -> GainTable:
    sites = sites_of(problem, strategy.nodes, float_type(strategy))
    horizons = horizons_of(problem, strategy.nodes)
    width = passage.batch_width(horizons, len(strategy.nodes))
    return passage.gain_table(sites, max(horizons), width)


def _spectrum(problem: Problem, strategy: Strategy, points: int | None) -> GainSpectrum:
    if points is not None:
        points = checks.whole(points, "points", low=1, high=MAX_CIRCLE_POINTS)
    nodes, dtype = strategy.nodes, np.dtype(float_type(strategy))
    arcs = plan_arcs(horizons_of(problem, nodes), len(nodes), dtype, points=points)
    return gain_spectrum(sites_of(problem, nodes, dtype), jnp.asarray(members_of(nodes)), arcs)
