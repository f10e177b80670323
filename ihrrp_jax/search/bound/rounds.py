"""Rounds of solving the programme, proving a bound from its prices, and adding what it lacks."""

from collections.abc import Iterator

import numpy as np

from ihrrp_jax.model.blocks import row_blocks
from ihrrp_jax.search.bound.allowance import Allowance
from ihrrp_jax.search.bound.capacity import cuts_from_loads
from ihrrp_jax.search.bound.clashes import cuts_from_clashes
from ihrrp_jax.search.bound.cuts import Cuts
from ihrrp_jax.search.bound.descent import LargeProgramme
from ihrrp_jax.search.bound.flows import cuts_from_flows
from ihrrp_jax.search.bound.prices import Proof, prove
from ihrrp_jax.search.bound.programme import Programme
from ihrrp_jax.search.bound.relaxation import Relaxation
from ihrrp_jax.search.bound.shortlist import Shortlist

_MOST_NODES_FOR_SIMPLEX = 500
_FIRST_MOVES = 5  # Into and out of each node.
_NEW_MOVES = 2  # Likewise, in each round.
_FEW_RHYTHMS = 12  # A node with no more than these starts with all of them.
_MOST_ROUNDS = 200
_STALLED_ROUNDS = 8  # Give up when so many rounds bring less than a share…
_STALLED_SHARE = 5e-3  # …of all that the rounds have brought.
_FRUITLESS_ROUNDS = 20  # Or when these bring nothing, as with amounts too far apart for HiGHS.
_NOISE = 1e-10
_TINY = 1e-100  # As a price of time, it still puts moves that cost nothing in order.
_PRICED_SHARE = 0.3  # Cuts wait while columns can bring this share of all that was brought.
_ROUND_WORK = 20_000_000  # As `Allowance` counts it, of looking for cuts…
_CELL_WORK = 40  # …and of pricing one move or rhythm.


def better_bounds(
    relaxation: Relaxation, proof: Proof, time_price: float, allowance: Allowance
) -> Iterator[float]:
    """The bound after each round, from a first proof that prices time alone."""
    programme = _first_programme(relaxation, proof, time_price)
    num_nodes = len(relaxation.is_base)
    history = [proof.bound]
    for _ in range(_MOST_ROUNDS):
        pivots, prices = programme.solve(allowance.work / programme.num_entries, allowance.is_spent)
        allowance.work -= pivots * programme.num_entries
        if prices is None:
            return
        shortlist = Shortlist(programme.has_move, _NEW_MOVES, programme.least_worth)
        proof = prove(relaxation, programme.cuts, prices, shortlist.see)
        yield proof.bound
        allowance.work -= _ROUND_WORK + _CELL_WORK * (num_nodes**2 + proof.rhythm_worth.size)
        history.append(min(history[-1], proof.bound))
        if allowance.is_spent() or _has_stalled(history, programme.value):
            return
        is_priced = proof.bound - programme.value <= _PRICED_SHARE * (history[0] - programme.value)
        has_grown = _grow(programme, proof, shortlist, allowance, is_priced=is_priced)
        if not has_grown or allowance.is_spent():
            return


def _has_stalled(history: list[float], programme_value: float) -> bool:
    """Whether cuts have stopped paying, and the columns left out can bring no more than they."""
    if len(history) <= _STALLED_ROUNDS:
        return False
    if history.count(history[-1]) > _FRUITLESS_ROUNDS:
        return True
    progress, noise = history[-_STALLED_ROUNDS] - history[-1], _NOISE * abs(history[-1])
    is_slow = progress <= _STALLED_SHARE * (history[0] - history[-1]) + noise
    return is_slow and history[-1] - programme_value <= progress + noise


def _first_programme(relaxation: Relaxation, proof: Proof, time_price: float) -> Programme:
    rhythms, nodes = relaxation.rhythms, np.arange(len(relaxation.is_base))
    # The simplex method needs far more pivots to choose among copies of sites.
    is_large = len(nodes) + 2 * (relaxation.owner != nodes).sum() > _MOST_NODES_FOR_SIMPLEX
    programme = LargeProgramme(relaxation, time_price) if is_large else Programme(relaxation)
    # A dated gap is of no use without those that lead back to its first day.
    is_chosen = (np.bincount(rhythms.node)[rhythms.node] <= _FEW_RHYTHMS) | rhythms.days.any(axis=1)
    is_chosen[rhythms.firsts()] = is_chosen[rhythms.best(proof.rhythm_worth)] = True
    programme.add_rhythms(np.flatnonzero(is_chosen))
    moves = relaxation.moves
    shortlist, price = Shortlist(programme.has_move, _FIRST_MOVES, 0.0), max(time_price, _TINY)
    for rows in row_blocks(len(nodes)):
        time, gain = moves.leaving(rows)
        shortlist.see(rows, gain - price * time)
    programme.add_moves(*shortlist.moves())
    for hubs in map(np.flatnonzero, (relaxation.is_base, relaxation.is_tip)):
        for ends in ((hubs[None], nodes[:, None]), (nodes[:, None], hubs[None])) * (len(hubs) > 0):
            time, gain = moves.between(*ends)
            nearest = nodes, (gain - price * time).argmax(axis=1)
            programme.add_moves(*(end[nearest] for end in np.broadcast_arrays(*ends)))
    return programme


def _grow(
    programme: Programme, proof: Proof, moves: Shortlist, allowance: Allowance, *, is_priced: bool
) -> bool:
    """Add the moves and rhythms that would pay, and the cuts that are broken. False if none."""
    relaxation, traffic = programme.relaxation, programme.traffic()
    best = relaxation.rhythms.best(proof.rhythm_worth)
    rhythms = best[proof.rhythm_worth[best] > programme.rhythm_floor(proof)]
    tail, head = moves.moves()
    programme.drop_slack_cuts()
    programme.add_rhythms(rhythms)
    programme.add_moves(tail, head)
    has_columns = bool(len(rhythms) or len(tail))
    if allowance.is_spent() or (has_columns and not is_priced):
        return has_columns
    found = [
        cuts_from_flows(relaxation, traffic, allowance.is_spent),
        cuts_from_clashes(relaxation, traffic),
        cuts_from_loads(relaxation, traffic),
    ]
    cuts = Cuts.join(found).distinct()
    if has_cuts := bool(len(cuts.is_inside)):
        programme.add_cuts(cuts)
    return has_columns or has_cuts
