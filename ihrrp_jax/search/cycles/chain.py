"""One annealing run's state, and the steps that every kind of move ends with."""

import math
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Int, Shaped

from ihrrp_jax.runtime.curves import Curves
from ihrrp_jax.runtime.kernel import inlined
from ihrrp_jax.search.cycles.appraise import (
    Ledger,
    bend_gain,
    local_gain,
    new_ledger,
    untouched_rise,
)
from ihrrp_jax.search.cycles.draft import Draft, new_draft, overrun
from ihrrp_jax.search.cycles.menu import Menu, new_menu
from ihrrp_jax.search.cycles.network import Network
from ihrrp_jax.search.cycles.ring import Ring, copy_out, length, new_ring
from ihrrp_jax.search.rng import Rng

Route = Int[np.ndarray, "stops 2"]  # The node and the wait of each stop.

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


class Chain(NamedTuple):
    """A cycle being annealed. Between calls it rests in `route`; the last four are scratch."""

    route: Route
    best_route: Route
    state: Any
    rng: Rng
    menu: Menu
    ring: Ring
    draft: Draft
    ledger: Ledger
    slots: Shaped[np.ndarray, " slots"]


def new_chain(route: Route, rng: Rng, is_held: Bool[np.ndarray, " nodes"]) -> Chain:
    """A chain at `route`, which never drops a held node altogether."""
    capacity = _ROOM_TO_GROW * max(len(route), len(is_held)) + _SPARE_STOPS
    state = np.zeros(1, _STATE)[0]
    state["length"], state["best_value"] = len(route), -math.inf
    padded = np.zeros((capacity, 2), dtype=np.int64)
    padded[: len(route)] = route
    scratch = new_ring(len(is_held), capacity), new_draft(capacity), new_ledger(is_held)
    return Chain(padded, padded.copy(), state, rng, new_menu(), *scratch, np.zeros(_SLOTS, _SLOT))


@inlined
def value_of(ring: Ring) -> float:
    """The cycle's value, less the sum of all slopes."""
    return ring.totals.payoff / ring.totals.period


@inlined
def keep_if_best(chain: Chain) -> None:
    """Call this before a change for the worse: copying at every gain would cost more."""
    if value_of(chain.ring) > chain.state.best_value:
        chain.state.best_value = value_of(chain.ring)
        chain.state.best_period = chain.ring.totals.period
        chain.state.best_length = copy_out(chain.ring, chain.best_route)


@inlined
def draft_fits(chain: Chain) -> bool:
    """Whether the draft is a valid change for which there is room."""
    frame = chain.draft.frame
    growth = frame.end - frame.begin - (frame.high - frame.low)
    return frame.is_valid and length(chain.ring) + growth <= len(chain.route)


@inlined
def draft_gain(chain: Chain, network: Network, curves: Curves, hopeless: float) -> float:
    """The draft's change in payoff per period.

    If to first order it is below `hopeless`, that is returned: with concave payoffs it is a bound.
    """
    stretch = overrun(chain.draft, chain.ring)
    change = local_gain(chain.ledger, chain.ring, chain.draft, network, curves)
    if stretch:
        change += stretch * untouched_rise(chain.ledger, chain.ring)
        if change >= hopeless:
            change += bend_gain(chain.ledger, chain.ring, curves, stretch)
    return change
