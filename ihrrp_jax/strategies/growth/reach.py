"""The most entropy that a problem allows, and how a graph is brought to an entropy exactly."""

import math

import numpy as np
from scipy.optimize import brentq

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.rfm.regions import regions_of
from ihrrp_jax.strategies.growth.graph import Graph
from ihrrp_jax.strategies.growth.prices import Balance

_MARGIN = 1e-6  # Of a bit, so that another program's rounding still finds the entropy.
_SHARPEST = 1.5


def most_entropy(problem: Problem) -> tuple[float, Graph]:
    """The highest entropy of any strategy, and a memoryless one that has it.

    The number of walks of `k` moves grows as `r ** k`, with `r` the spectral radius of the matrix
    of moves, so no strategy passes `log2(r)` bits. Parry's chain reaches that.
    """
    has_move = np.asarray(problem.has_move)
    found = [_parry_chain(has_move, np.array(region)) for region in regions_of(problem)]
    return max(found, key=lambda pair: round(pair[0], 9))


def _parry_chain(has_move: np.ndarray, nodes: np.ndarray) -> tuple[float, Graph]:
    matrix = has_move[np.ix_(nodes, nodes)]
    degrees = matrix.sum(axis=1)
    if np.ptp(degrees) == 0:
        radius, weights = float(degrees[0]), np.ones(len(nodes))
    else:
        is_symmetric = (matrix == matrix.T).all()
        reals = matrix.astype(float)
        roots, vectors = np.linalg.eigh(reals) if is_symmetric else np.linalg.eig(reals)
        radius, weights = roots.real.max(), np.abs(vectors[:, roots.real.argmax()])
    origin, target = (np.ascontiguousarray(each) for each in np.nonzero(matrix))
    none = np.zeros(len(origin))
    graph = Graph(nodes.astype(np.int64), origin, target, none.astype(np.int64), none, none)
    return math.log2(radius), graph.with_weights(np.maximum(weights, 1e-100)[target])


def with_entropy(graph: Graph, entropy: float) -> Graph | None:
    """The graph with its choices of node made sharper or flatter; None if that is not enough."""
    chances = graph.node_chances()

    def raised(power: float) -> Graph:
        return graph.with_weights(graph.probability * chances ** (power - 1))

    def excess(power: float) -> float:
        changed = raised(power)
        return Balance(changed).share @ changed.entropies() - entropy - _MARGIN * (entropy > 0)

    high = _SHARPEST
    if excess(high) >= 0:
        return raised(high)
    for low in (1, 0.9, 0.6, 0.3, 0):
        if excess(low) >= 0:
            return raised(brentq(excess, low, high, xtol=1e-9))
        high = low
    return None
