"""The annealing loop."""

import math
from typing import NamedTuple

from ihrrp_jax.runtime.curves import Curves
from ihrrp_jax.runtime.kernel import entry, inlined
from ihrrp_jax.search.cycles import propose
from ihrrp_jax.search.cycles.annealer import (
    Annealer,
    candidate_fits,
    candidate_gain,
    keep_if_best,
    value_of,
)
from ihrrp_jax.search.cycles.candidate import period_change
from ihrrp_jax.search.cycles.delta import commit
from ihrrp_jax.search.cycles.move_weights import (
    CHANGE_WAIT,
    INSERT,
    REVERSE,
    draw_kind,
    record_win,
    revise,
)
from ihrrp_jax.search.cycles.network import Network
from ihrrp_jax.search.cycles.respace import respace
from ihrrp_jax.search.cycles.ring import advance_cursor, copy_out, fill, length
from ihrrp_jax.search.rng import uniform

_MOVES_PER_STOP = 8  # Tried before the cursor moves on.
_PULL = 20  # Temperatures charged for straying from a held period by the time of one stop.


class AnnealingParameters(NamedTuple):
    """How to anneal for a while."""

    iterations: int
    temperature: float = 0.0  # In payoff per period. At 0 the annealer only climbs.
    period: int = 0  # If not 0, the period is pulled towards this.
    laps_per_respacing: float = math.inf


@inlined
def _try_move(
    annealer: Annealer, network: Network, curves: Curves, parameters: AnnealingParameters
) -> None:
    """Draw one small move, and make it if it passes the Metropolis test."""
    rng, ring, candidate = annealer.rng, annealer.ring, annealer.candidate
    kind = draw_kind(annealer.move_weights, rng)
    edit = propose.draw_edit(rng, ring, network, kind)
    is_reordering = kind >= REVERSE
    if edit.high - edit.low > length(ring) or (is_reordering and edit.high - edit.low <= 2):
        return
    threshold = parameters.temperature * math.log(uniform(rng))
    if is_reordering and not propose.is_promising(rng, ring, network, curves, edit, threshold):
        return
    pin = propose.write_stops(candidate, ring, network, edit)
    if network.has_waits and candidate.frame.is_valid:
        propose.write_waits(rng, candidate, ring, network, kind, pin)
    if not candidate_fits(annealer):
        return
    stretch = period_change(candidate, ring)
    if parameters.period:
        excess = ring.totals.period - parameters.period
        drift = (abs(excess + stretch) - abs(excess)) * length(ring) / ring.totals.period
        threshold += _PULL * parameters.temperature * drift

    # Time is charged at the current value, so a net gain is a gain in value.
    charge = stretch * value_of(ring)
    hopeless = charge + threshold if network.is_concave else -math.inf
    change = candidate_gain(annealer, network, curves, hopeless)
    if change - charge < threshold:
        return
    if change < charge:
        keep_if_best(annealer)
    commit(annealer.workspace, ring, candidate, network, curves)
    ring.totals.payoff += change
    if change - charge > parameters.temperature / 2:
        record_win(annealer.move_weights, kind)


@entry
def anneal(
    annealer: Annealer, network: Network, curves: Curves, parameters: AnnealingParameters
) -> None:
    """Run an annealer for one stage."""
    ring, state = annealer.ring, annealer.state
    # Filling the ring anew keeps its clock small and its running sums free of drift.
    fill(ring, network, curves, annealer.solution[: state.length])
    revise(annealer.move_weights, CHANGE_WAIT if network.has_waits else INSERT)
    for iteration in range(parameters.iterations):
        _try_move(annealer, network, curves, parameters)
        if iteration % _MOVES_PER_STOP == 0:
            advance_cursor(ring, curves)
            state.moves_since_respacing += _MOVES_PER_STOP
            lap = length(ring) * _MOVES_PER_STOP
            if state.moves_since_respacing > parameters.laps_per_respacing * lap:
                state.moves_since_respacing = 0
                respace(annealer, network, curves, parameters.temperature)
    keep_if_best(annealer)
    state.length = copy_out(ring, annealer.solution)
