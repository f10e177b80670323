"""The annealing loop."""

import math
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from ihrrp_jax.search.curves import Curves
from ihrrp_jax.search.cycle import propose
from ihrrp_jax.search.cycle.appraise import (
    Ledger,
    bend_gain,
    commit,
    local_gain,
    new_ledger,
    untouched_rise,
)
from ihrrp_jax.search.cycle.draft import Draft, new_draft, overrun
from ihrrp_jax.search.cycle.network import Network
from ihrrp_jax.search.cycle.ring import Ring, advance_cursor, copy_out, fill, length, new_ring
from ihrrp_jax.search.kernel import Rng, entry, inlined, uniform

Route = Int[np.ndarray, "stops 2"]  # The node and the wait of each stop.

_MOVES_PER_STOP = 8  # Tried before the cursor moves on.
_ROOM_TO_GROW = 4
_SPARE_STOPS = 1_000
_THERMOSTAT_GAIN = 0.01
_HEADROOM = 30  # Some heats cannot be reached at any temperature, so its rise is capped.

_STATE = np.dtype(
    [
        ("temperature", "f8"),  # In payoff per period.
        ("length", "i8"),
        ("hottest", "f8"),
        ("best_length", "i8"),
        ("best_period", "i8"),
        ("best_value", "f8"),
    ]
)


class Chain(NamedTuple):
    """One annealing run. Between calls only the routes, the state and the generator count."""

    route: Route
    best_route: Route
    state: Any
    rng: Rng
    ring: Ring
    draft: Draft
    ledger: Ledger


class Stage(NamedTuple):
    """How to anneal for a while.

    The temperature is steered so that accepted losses, in units of it, come to `heat` a move.
    That needs no knowledge of the problem's scale. With no heat the chain only climbs.
    """

    iterations: int
    heat: float
    has_waits: bool
    is_concave: bool


def new_chain(
    route: Route, rng: Rng, temperature: float, is_held: Bool[np.ndarray, " nodes"]
) -> Chain:
    """A chain at `route`, which never drops a held node altogether."""
    num_nodes = len(is_held)
    capacity = _ROOM_TO_GROW * max(len(route), num_nodes) + _SPARE_STOPS
    state = np.zeros(1, _STATE)[0]
    state["length"], state["best_value"] = len(route), -math.inf
    state["temperature"], state["hottest"] = temperature, _HEADROOM * temperature
    padded = np.zeros((capacity, 2), dtype=np.int64)
    padded[: len(route)] = route
    scratch = new_ring(num_nodes, capacity), new_draft(capacity), new_ledger(is_held)
    return Chain(padded, padded.copy(), state, rng, *scratch)


@inlined
def _keep_if_best(chain: Chain) -> None:
    value = chain.ring.totals.payoff / chain.ring.totals.period
    if value > chain.state.best_value:
        chain.state.best_value, chain.state.best_period = value, chain.ring.totals.period
        chain.state.best_length = copy_out(chain.ring, chain.best_route)


@inlined
def _try_move(chain: Chain, network: Network, curves: Curves, stage: Stage) -> float:
    """Try one move, and return what was lost by a change of stops."""
    rng, ring, draft, ledger = chain.rng, chain.ring, chain.draft, chain.ledger
    kind = propose.draw_kind(rng, stage.has_waits)
    edit = propose.draw_edit(rng, ring, network, kind)
    is_reordering = kind >= propose.REVERSE
    if edit.high - edit.low > length(ring) or (is_reordering and edit.high - edit.low <= 2):
        return 0.0
    threshold = chain.state.temperature * math.log(uniform(rng)) if stage.heat else 0.0
    if is_reordering and not propose.is_promising(rng, ring, network, curves, edit, threshold):
        return 0.0
    pin = propose.write_stops(draft, ring, network, edit)
    if stage.has_waits and draft.frame.is_valid:
        propose.write_waits(rng, draft, ring, network, kind, pin)
    growth = draft.frame.end - draft.frame.begin - (draft.frame.high - draft.frame.low)
    if not draft.frame.is_valid or length(ring) + growth > len(chain.route):
        return 0.0

    # Time is charged at the current value, so a gain here is a gain in value.
    stretch = overrun(draft, ring)
    charge = stretch * (ring.totals.payoff / ring.totals.period)
    change = local_gain(ledger, ring, draft, network, curves)
    if stretch:
        change += stretch * untouched_rise(ledger, ring)
        if stage.is_concave and change - charge < threshold:  # Corners can only lose more.
            return 0.0
        change += bend_gain(ledger, ring, curves, stretch)
    if change - charge < threshold:
        return 0.0
    if change < charge:
        _keep_if_best(chain)
    commit(ledger, ring, draft, network, curves)
    ring.totals.payoff += change
    return 0.0 if kind == propose.RETIME else max(charge - change, 0.0)


@entry
def anneal(chain: Chain, network: Network, curves: Curves, stage: Stage) -> None:
    """Run a chain for one stage. Values are in terms of `curves`, without the slopes."""
    ring, state = chain.ring, chain.state
    # Filling the ring anew keeps its clock small and its running sums free of drift.
    fill(ring, network, curves, chain.route[: state.length])
    for iteration in range(stage.iterations):
        loss = _try_move(chain, network, curves, stage)
        if stage.heat:
            state.temperature += _THERMOSTAT_GAIN * (stage.heat * state.temperature - loss)
            state.temperature = min(state.temperature, state.hottest)
        if iteration % _MOVES_PER_STOP == 0:
            advance_cursor(ring, curves)
    _keep_if_best(chain)
    state.length = copy_out(ring, chain.route)
