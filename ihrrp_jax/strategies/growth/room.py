"""How large a strategy may grow, so that the search is quick and its result can be scored."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool

from ihrrp_jax.evaluation.scoring import MAX_WORK, scan_work
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.sizes import scan_length
from ihrrp_jax.rfm.table import MAX_CELLS
from ihrrp_jax.strategies.growth.graph import Graph

_NEW_STATES = 2_200
_FEWEST_NEW_STATES = 100
_MOVES_PER_STATE = 3  # A generous mean.
_EXACT_WORK = 1e10  # About so many nanoseconds.
_KEPT_CELLS = 2**26  # States times scenarios times nodes: half a gigabyte.
_KEPT_SCENARIOS, _FEWEST_KEPT = 32, 16


@dataclass(frozen=True, kw_only=True)
class GrowthLimits:
    """The sizes of one search. They depend on no clock, so that a seed repeats its result."""

    states: int
    is_open: Bool[np.ndarray, " nodes"]  # Whether a node's horizon is short enough for a visit.
    kept_scenarios: int  # To price detours by.


def room_for(problem: Problem, start: Graph) -> GrowthLimits:
    """Raises `InputError` if even a little chance would put the start beyond an exact value."""
    size, horizons = len(start.node), np.array(problem.horizons)
    scan_work(problem, start.node.tolist(), max(len(start.origin), 2 * size), 0)
    wanted = size + max(_NEW_STATES, size // 2)
    longest = max(horizons[start.node].max(), MAX_CELLS // (2 * wanted))
    is_open = horizons <= longest
    if horizons[is_open].sum() * _MOVES_PER_STATE * size > MAX_WORK:
        is_open = np.isin(np.arange(len(horizons)), start.node)
    affordable = int(_EXACT_WORK / (_MOVES_PER_STATE * max(horizons[is_open].sum(), 1)))
    states = min(wanted, max(affordable, size + max(_FEWEST_NEW_STATES, size // 4)))
    states = min(states, MAX_CELLS // (scan_length(int(horizons[is_open].max())) + 1))
    kept = np.clip(_KEPT_CELLS // (states * len(horizons)), _FEWEST_KEPT, _KEPT_SCENARIOS)
    return GrowthLimits(states=max(states, size), is_open=is_open, kept_scenarios=int(kept))
