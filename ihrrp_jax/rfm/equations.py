"""The value of a strategy, as the paper defines it. Its equation (2) is in `passage`.

`gains` stands for either way to find the expected gain `S` of the next visit: exact or estimated.
"""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from ihrrp_jax.model.moves import MoveList
from ihrrp_jax.rfm import markov, sparse_markov
from ihrrp_jax.rfm.chain import Chain, Moves, PerState, Scalar
from ihrrp_jax.rfm.markov import Components
from ihrrp_jax.rfm.spectrum import GainSpectrum
from ihrrp_jax.rfm.table import GainTable

Gains = GainTable | GainSpectrum


def mean_payoff(gain: Array, cost: Array, time: Array) -> Array:
    """Equation (1), with costs, from the means over a bottom component's visits.

    The paper sums `I(u) * S(u)`, where the visits per time unit are `I = share / time`.
    """
    return (gain - cost) / time


def with_slopes(value_of_gains: Scalar, slopes: Float[Array, " nodes"]) -> Scalar:
    """Equation (4), or Proposition 1: the value is that of the gains, plus all final slopes."""
    return value_of_gains + slopes.sum().astype(value_of_gains.dtype)


def bottom_components(chain: Chain) -> Components:
    """All bottom components of a dense or a sparse chain."""
    if isinstance(chain.moves, MoveList):
        return sparse_markov.bottom_components(chain.moves, chain.probability)
    return markov.bottom_components(chain.probability)


def distribution(chain: Chain, components: Components, chosen: Array) -> PerState:
    """The invariant distribution of one of them."""
    if isinstance(chain.moves, MoveList):
        return sparse_markov.distribution(chain.moves, chain.probability, components, chosen)
    return markov.distribution(chain.probability, components, chosen)


def absorb(chain: Chain, flows: Moves, is_pinned: Bool[Array, " states"]) -> PerState:
    """How the visits to each state change under small extra flows, with the pinned ones fixed."""
    if isinstance(chain.moves, MoveList):
        return sparse_markov.absorb(chain.moves, chain.probability, flows, is_pinned)
    return markov.absorb(chain.probability, flows, is_pinned)


def best_component(chain: Chain, components: Components, gains: Gains) -> Array:
    """Equation (3): the bottom component with the highest mean payoff, by its root."""
    per_visit = (gains.visit_gains(chain, components.share), chain.mean_cost(), chain.mean_time())
    values = mean_payoff(*map(components.totals, per_visit))
    return jnp.where(components.is_root(), values, -jnp.inf).argmax()


def best_distribution(chain: Chain, gains: Gains) -> PerState:
    """The invariant distribution of the best bottom component."""
    return distribution(chain, *components_and_best(chain, gains))


def components_and_best(chain: Chain, gains: Gains) -> tuple[Components, Array]:
    """All bottom components, and the root of the best."""
    components, undecided = bottom_components(chain), -1
    fixed_chain, fixed_gains = lax.stop_gradient((chain, gains))

    def compare(chosen: Array) -> Array:
        # Unless the work depends on the loop's own state, XLA lifts it out and always does it.
        probability = jnp.where(chosen == undecided, fixed_chain.probability, 0)
        return best_component(
            fixed_chain._replace(probability=probability), components, fixed_gains
        )

    # A loop that runs once at most: unlike `cond`, it is skipped under `vmap` if nobody needs it.
    is_root = components.is_root()
    chosen = jnp.where(is_root.sum() > 1, undecided, is_root.argmax())
    return components, lax.while_loop(lambda chosen: chosen == undecided, compare, chosen)


def component_value(
    chain: Chain, share: PerState, gains: Gains, slopes: Float[Array, " nodes"]
) -> tuple[Scalar, Array | None]:
    """The value of the component with these shares of visits, and any points that it took."""
    gain, points = gains.mean_gain(chain, share)
    cost, time = (share * chain.mean_cost()).sum(), (share * chain.mean_time()).sum()
    return with_slopes(mean_payoff(gain, cost, time), slopes), points
