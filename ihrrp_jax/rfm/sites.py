"""The payoffs of the nodes that a strategy has states at, which are called its sites."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.rfm.chain import whole_numbers


class Sites(NamedTuple):
    """Payoffs, in the order of the nodes' numbers. Rows are padded by repeating the last point."""

    site_of: Int[Array, " states"]
    gaps: Float[Array, "sites points"]
    pays: Float[Array, "sites points"]
    slopes: Float[Array, " sites"]
    is_real: Bool[Array, " sites"]  # Or else it pads a stack.

    def final_gain(self) -> Float[Array, " sites"]:
        """The gain from the horizon on.

        A visit's gain is `Q(t) = P(t) - slope * t`, as in the paper's Proposition 1. Unlike the
        pay `P`, it is constant from the horizon on.
        """
        return self.pays[:, -1] - self.slopes * self.gaps[:, -1]


def sites_of(problem: ProblemArrays, nodes: tuple[int, ...], dtype: np.dtype) -> Sites:
    """The payoffs of the nodes among `nodes`."""
    used, site_of = np.unique(nodes, return_inverse=True)
    payoffs = problem.payoffs.repadded()
    rows = slice(None) if len(used) == problem.num_nodes else used
    gaps, pays, slopes = (
        jnp.asarray(each[rows], dtype) for each in (payoffs.gaps, payoffs.pays, payoffs.slopes)
    )
    gaps = whole_numbers(gaps, "a payoff's gaps")
    return Sites(jnp.asarray(site_of), gaps, pays, slopes, jnp.asarray(problem.is_real[rows]))
