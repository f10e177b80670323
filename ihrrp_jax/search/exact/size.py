"""How large the state graph can be, known before any of it is built."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.problem import Problem

_SMALL_BYTES = 40e6
_MOST_BYTES = 1.5e9
_EDGE_BYTES = 20
_STATE_BYTES, _AGE_BYTES = 80, 8
_AGES_PER_EDGE = 8  # Copying so many ages takes as long as the rest of an edge.
_MOST_NODES_FOR_WALKS = 100
_DECAYS = np.geomspace(1e-2, 1e3, 48)  # Per longest age. Each gives a bound; the least is used.
_LARGEST_LOG = math.log(1e300)


class StateGraphSize(NamedTuple):
    """Upper bounds on the state graph."""

    states: float
    edges: float
    num_nodes: int

    @property
    def bytes(self) -> float:
        """The memory that it takes."""
        return self.states * (_STATE_BYTES + _AGE_BYTES * self.num_nodes) + self.edges * _EDGE_BYTES


def age_caps(problem: Problem) -> Int[np.ndarray, " nodes"]:
    """The age from which a node's next visit is sure to fall past its horizon."""
    quickest = problem.time.min(axis=0, where=problem.has_move, initial=problem.longest_move)
    return np.maximum(np.array(problem.horizons) - quickest, 0)


def longest_waits(problem: Problem) -> Int[np.ndarray, "nodes nodes"]:
    """The wait on each move after which every node is past its horizon."""
    return np.maximum(max(problem.horizons) - problem.time, 0) * problem.can_wait


def estimate_states(problem: Problem) -> float:
    """At most how many states the exact solver needs: up to 1e300, and infinite with shifts.

    >>> from ihrrp_jax.model.scenarios import two_node_problem
    >>> estimate_states(two_node_problem())
    10.0
    """
    if problem.shifts is not None:
        return math.inf
    caps = age_caps(problem)
    quickest = problem.time.min(axis=1, where=problem.has_move, initial=problem.longest_move)
    step = 1 if problem.can_wait.any() else np.gcd.reduce(problem.time, axis=None)
    log_ages = np.log(np.ceil(np.maximum(caps - quickest, 0) / step) + 1)
    log_states = np.logaddexp.reduce(log_ages.sum() - log_ages)
    if problem.num_nodes <= _MOST_NODES_FOR_WALKS and caps.any():
        log_states = min(log_states, _log_walks(problem, int(caps.max())))
    return float(round(math.exp(min(log_states, _LARGEST_LOG))))


def _log_walks(problem: Problem, duration: int) -> float:
    """A bound on the number of walks shorter than `duration`, each of which fixes one state.

    Weigh a walk by exp(-decay × time). Each then weighs at least exp(-decay × duration), and one
    more move multiplies the total weight by at most `growth`.
    """
    most_moves = duration // problem.time[problem.has_move].min()
    bounds = []
    for decay in _DECAYS / duration:
        weight = np.exp(-decay * problem.time) * (problem.has_move & (problem.time < duration))
        weight[problem.can_wait] /= -math.expm1(-decay)
        growth = weight.sum(axis=1).max()
        log_total = math.log(most_moves + 1) + most_moves * math.log(max(growth, 1))
        if growth < 1:
            log_total = min(log_total, -math.log1p(-growth))
        bounds.append(decay * duration + log_total)
    return math.log(problem.num_nodes) + min(bounds)


def size_of(problem: Problem) -> StateGraphSize:
    """Upper bounds on the state graph of a problem."""
    states = estimate_states(problem)
    if states > _MOST_BYTES:
        return StateGraphSize(states, states, problem.num_nodes)
    choices = (longest_waits(problem) + problem.has_move).sum(axis=1).max()
    return StateGraphSize(states, states * float(choices), problem.num_nodes)


def is_small(problem: Problem) -> bool:
    """Whether the exact solver takes no more than about a second."""
    size = size_of(problem)
    return size.bytes * max(problem.num_nodes / _AGES_PER_EDGE, 1) <= _SMALL_BYTES


def checked_size(problem: Problem) -> StateGraphSize:
    """The size of a problem that the exact solver can take. Raises `InputError` for any other."""
    if problem.shifts is not None:
        raise InputError("The exact method takes no problem with shifts. Use the method auto.")
    size = size_of(problem)
    if size.bytes > _MOST_BYTES:
        amount = "more than 1e+299" if size.states > 1e299 else f"up to {size.states:.2g}"
        moves = f" with {size.edges:.2g} moves between them" * (size.edges > size.states)
        raise InputError(
            f"The problem is too large for the exact method: it has {amount} states{moves}, "
            f"which would not fit in {_MOST_BYTES / 1e9:g} GB. Use the method auto, or fewer "
            "nodes, or a coarser unit of time."
        )
    return size
