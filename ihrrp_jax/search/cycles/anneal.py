"""The annealing loop."""

import math
from typing import NamedTuple

from ihrrp_jax.runtime.curves import Curves
from ihrrp_jax.runtime.kernel import entry, inlined
from ihrrp_jax.search.cycles import propose
from ihrrp_jax.search.cycles.appraise import commit
from ihrrp_jax.search.cycles.chain import Chain, draft_fits, draft_gain, keep_if_best, value_of
from ihrrp_jax.search.cycles.draft import overrun
from ihrrp_jax.search.cycles.menu import INSERT, RETIME, REVERSE, draw_kind, record_win, revise
from ihrrp_jax.search.cycles.network import Network
from ihrrp_jax.search.cycles.respace import respace
from ihrrp_jax.search.cycles.ring import advance_cursor, copy_out, fill, length
from ihrrp_jax.search.rng import uniform

_MOVES_PER_STOP = 8  # Tried before the cursor moves on.
_PULL = 20  # Temperatures charged for straying from a held period by the time of one stop.


class Stage(NamedTuple):
    """How to anneal for a while."""

    iterations: int
    temperature: float = 0.0  # In payoff per period. At 0 the chain only climbs.
    period: int = 0  # If not 0, the period is pulled towards this.
    laps_per_respacing: float = math.inf
    first_kind: int = RETIME  # Moves of the kinds before this are not tried.


@inlined
def _try_move(chain: Chain, network: Network, curves: Curves, stage: Stage) -> None:
    """Draw one small move, and make it if it passes the Metropolis test."""
    rng, ring, draft = chain.rng, chain.ring, chain.draft
    kind = draw_kind(chain.menu, rng)
    edit = propose.draw_edit(rng, ring, network, kind)
    is_reordering = kind >= REVERSE
    if edit.high - edit.low > length(ring) or (is_reordering and edit.high - edit.low <= 2):
        return
    threshold = stage.temperature * math.log(uniform(rng))
    if is_reordering and not propose.is_promising(rng, ring, network, curves, edit, threshold):
        return
    pin = propose.write_stops(draft, ring, network, edit)
    if network.has_waits and draft.frame.is_valid:
        propose.write_waits(rng, draft, ring, network, kind, pin)
    if not draft_fits(chain):
        return
    stretch = overrun(draft, ring)
    if stage.period:
        excess = ring.totals.period - stage.period
        drift = (abs(excess + stretch) - abs(excess)) * length(ring) / ring.totals.period
        threshold += _PULL * stage.temperature * drift

    # Time is charged at the current value, so a net gain is a gain in value.
    charge = stretch * value_of(ring)
    hopeless = charge + threshold if network.is_concave else -math.inf
    change = draft_gain(chain, network, curves, hopeless)
    if change - charge < threshold:
        return
    if change < charge:
        keep_if_best(chain)
    commit(chain.ledger, ring, draft, network, curves)
    ring.totals.payoff += change
    if change - charge > stage.temperature / 2:
        record_win(chain.menu, kind)


@entry
def anneal(chain: Chain, network: Network, curves: Curves, stage: Stage) -> None:
    """Run a chain for one stage."""
    ring, state = chain.ring, chain.state
    # Filling the ring anew keeps its clock small and its running sums free of drift.
    fill(ring, network, curves, chain.route[: state.length])
    revise(chain.menu, max(stage.first_kind, RETIME if network.has_waits else INSERT))
    for iteration in range(stage.iterations):
        _try_move(chain, network, curves, stage)
        if iteration % _MOVES_PER_STOP == 0:
            advance_cursor(ring, curves)
            state.moves_since_respacing += _MOVES_PER_STOP
            lap = length(ring) * _MOVES_PER_STOP
            if state.moves_since_respacing > stage.laps_per_respacing * lap:
                state.moves_since_respacing = 0
                respace(chain, network, curves, stage.temperature)
    keep_if_best(chain)
    state.length = copy_out(ring, chain.route)
