"""Payoffs for kernels, with the final slope taken out (the paper's Proposition 1).

With `Q(t) = P(t) - slope * t`, a schedule is worth its mean `Q` plus the sum of all slopes,
whether or not it visits every node, and `Q` is constant from the horizon on.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.runtime.kernel import inner

_SHORT_SCAN = 4  # Up to this many pieces, a scan beats bisection.


class Curves(NamedTuple):
    """Every node's `Q` in straight pieces. The first starts at gap 0 and the last is flat."""

    first: Int[np.ndarray, " nodes+1"]  # Node v owns pieces `first[v]` to `first[v + 1] - 1`.
    start: Int[np.ndarray, " pieces"]
    height: Float[np.ndarray, " pieces"]  # `Q` at the start.
    rise: Float[np.ndarray, " pieces"]  # Per time unit.


def curves_of(problem: Problem, *, keeps_slopes: bool = False) -> Curves:
    """The `Q` of every node; or with `keeps_slopes` its payoff `P` itself."""
    starts, heights, rises = [], [], []
    for v, slope in enumerate(np.asarray(problem.payoffs.slopes)):
        gaps = np.union1d([0], problem.payoffs.gaps[v]).astype(np.int64)
        pays = problem.payoffs.pay(v, gaps)
        starts.append(gaps)
        removed = 0.0 if keeps_slopes else slope
        heights.append(pays - removed * gaps)
        rises.append(np.append(np.diff(pays) / np.diff(gaps), slope) - removed)
    first = np.cumsum([0, *map(len, starts)], dtype=np.int64)
    return Curves(first, np.concatenate(starts), np.concatenate(heights), np.concatenate(rises))


@inner
def piece_at(curves: Curves, node: int, gap: int) -> int:
    """The piece of a node's curve in which `gap` lies."""
    low, high = curves.first[node], curves.first[node + 1] - 1
    while high - low > _SHORT_SCAN:
        middle = (low + high + 1) // 2
        if curves.start[middle] <= gap:
            low = middle
        else:
            high = middle - 1
    while high > low and curves.start[high] > gap:
        high -= 1
    return high


@inner
def gain(curves: Curves, node: int, gap: int) -> float:
    """`Q` of a node at `gap`."""
    piece = piece_at(curves, node, gap)
    return curves.height[piece] + curves.rise[piece] * (gap - curves.start[piece])
