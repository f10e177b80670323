"""One annealing run's state, and the steps that every kind of move ends with."""

import math
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Int, Shaped

from ihrrp_jax.runtime.curves import Curves
from ihrrp_jax.runtime.kernel import inlined
from ihrrp_jax.search.cycles.candidate import Candidate, new_candidate, period_change
from ihrrp_jax.search.cycles.delta import (
    Workspace,
    bend_gain,
    local_gain,
    new_workspace,
    untouched_rise,
)
from ihrrp_jax.search.cycles.move_weights import MoveWeights, new_move_weights
from ihrrp_jax.search.cycles.network import Network
from ihrrp_jax.search.cycles.ring import Ring, copy_out, length, new_ring
from ihrrp_jax.search.rng import Rng

Solution = Int[np.ndarray, "_stops 2"]  # The node and the wait of each stop.

_ROOM_TO_GROW = 4
_SPARE_STOPS = 40  # Few, as a hot cycle swells to fill the room, and then anneals slowly.
_SLOTS = 512

_STATE = np.dtype(
    [
        ("length", "i8"),
        ("best_length", "i8"),
        ("best_period", "i8"),
        ("best_value", "f8"),
        ("moves_since_respacing", "i8"),
    ]
)
_SLOT = np.dtype(
    [
        ("position", "i8"),  # The best place for a visit within this slot of time.
        ("time", "i8"),
        ("gain", "f8"),  # Of a visit there, apart from its own node's payoff.
        ("onward", "f8"),  # The best total from here to the end of the period.
        ("next", "i8"),
    ]
)


class Annealer(NamedTuple):
    """A cycle being annealed. Between calls it rests in `solution`; the last four are scratch."""

    solution: Solution
    best_solution: Solution
    state: Any
    rng: Rng
    move_weights: MoveWeights
    ring: Ring
    candidate: Candidate
    workspace: Workspace
    slots: Shaped[np.ndarray, " slots"]


def new_annealer(solution: Solution, rng: Rng, is_held: Bool[np.ndarray, " nodes"]) -> Annealer:
    """An annealer at `solution`, which never drops a held node altogether."""
    capacity = _ROOM_TO_GROW * max(len(solution), len(is_held)) + _SPARE_STOPS
    state = np.zeros(1, _STATE)[0]
    state["length"], state["best_value"] = len(solution), -math.inf
    padded = np.zeros((capacity, 2), dtype=np.int64)
    padded[: len(solution)] = solution
    scratch = new_ring(len(is_held), capacity), new_candidate(capacity), new_workspace(is_held)
    return Annealer(
        padded, padded.copy(), state, rng, new_move_weights(), *scratch, np.zeros(_SLOTS, _SLOT)
    )


@inlined
def value_of(ring: Ring) -> float:
    """The cycle's value, less the sum of all slopes."""
    return ring.totals.payoff / ring.totals.period


@inlined
def keep_if_best(annealer: Annealer) -> None:
    """Call this before a change for the worse: copying at every gain would cost more."""
    if value_of(annealer.ring) > annealer.state.best_value:
        annealer.state.best_value = value_of(annealer.ring)
        annealer.state.best_period = annealer.ring.totals.period
        annealer.state.best_length = copy_out(annealer.ring, annealer.best_solution)


@inlined
def candidate_fits(annealer: Annealer) -> bool:
    """Whether the candidate is a valid change for which there is room."""
    frame = annealer.candidate.frame
    growth = frame.end - frame.begin - (frame.high - frame.low)
    return frame.is_valid and length(annealer.ring) + growth <= len(annealer.solution)


@inlined
def candidate_gain(annealer: Annealer, network: Network, curves: Curves, hopeless: float) -> float:
    """The candidate's change in payoff per period.

    If to first order it is below `hopeless`, that is returned: with concave payoffs it is a bound.
    """
    stretch = period_change(annealer.candidate, annealer.ring)
    change = local_gain(annealer.workspace, annealer.ring, annealer.candidate, network, curves)
    if stretch:
        change += stretch * untouched_rise(annealer.workspace, annealer.ring)
        if change >= hopeless:
            change += bend_gain(annealer.workspace, annealer.ring, curves, stretch)
    return change
