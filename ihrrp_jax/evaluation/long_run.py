"""What a strategy does in the long run, as NumPy arrays for pictures."""

import numpy as np
from jaxtyping import Float

from ihrrp_jax.evaluation.exact_parts import shares
from ihrrp_jax.evaluation.scoring import best_component
from ihrrp_jax.model.problem import Problem, checked_problem
from ihrrp_jax.model.sizes import scan_length
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.chain import numpy_chain
from ihrrp_jax.rfm.precision import enable_x64
from ihrrp_jax.rfm.values import return_times

_PAST_THE_HORIZON = 1.2
_LONGEST_VIEW = 3  # In mean gaps, and in horizons.
_SHORTEST_VIEW = 10  # In moves, for a node whose horizon is next to nothing.
# Each length of a scan is a program to compile, so there are few.
_VIEWS_PER_DOUBLING, _SHORTEST_SCAN = 4, 256


def move_shares(problem: Problem, strategy: Strategy) -> Float[np.ndarray, "nodes nodes"]:
    """The share of all moves that leads from each node to each, in the best bottom component."""
    best, _ = best_component(problem := checked_problem(problem), strategy)
    chain, total = numpy_chain(problem, best), np.zeros(problem.time.shape)
    moves, nodes = chain.moves, np.array(best.nodes)
    flows = moves.at_origins(shares(chain)) * chain.probability
    np.add.at(total, (moves.at_origins(nodes), moves.at_targets(nodes)), flows)
    return total


def gap_chances(problem: Problem, strategy: Strategy) -> list[Float[np.ndarray, " _"]]:
    """Each node's return times, as far as is worth drawing; none if it is never visited."""
    best, _ = best_component(problem := checked_problem(problem), strategy)
    chain = numpy_chain(problem, best)
    share = shares(chain)
    rates = np.bincount(best.nodes, share, problem.num_nodes) / (share @ chain.mean_time())
    found = [np.zeros(0)] * problem.num_nodes
    for node in np.flatnonzero(rates).tolist():
        horizon = problem.horizons[node]
        widest = max(_LONGEST_VIEW * horizon, _SHORTEST_VIEW / rates.sum())
        end = int(max(_PAST_THE_HORIZON * horizon, min(_LONGEST_VIEW / rates[node], widest))) + 1
        step = max(scan_length(end) // (2 * _VIEWS_PER_DOUBLING), _SHORTEST_SCAN)
        with enable_x64(True):
            chances = return_times(problem, best, node, horizon=end + -end % step)
        found[node] = np.asarray(chances)[: end + 1]
    return found
