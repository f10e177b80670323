"""The bound that any prices prove. Nothing here trusts the solver that suggested them."""

from collections.abc import Callable, Iterator
from math import fsum
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.blocks import row_blocks
from ihrrp_jax.search.bound.cuts import Cuts
from ihrrp_jax.search.bound.relaxation import FIGURES, LATE, Relaxation

_ROUNDING = 16 * np.finfo(float).eps  # Allowed for, relative to the terms of a sum.
_MOST_BISECTIONS = 40
_BISECTION_WORK = 2e7  # Rhythms looked at.


class Multipliers(NamedTuple):
    """Multipliers of the programme's rows. Those of work and of cuts are not negative."""

    time: float
    arrival: Float[np.ndarray, " nodes"]
    work: Float[np.ndarray, " nodes"]  # Of a time unit of it. At a base that is 0.
    day: Float[np.ndarray, " days"]
    cuts: Float[np.ndarray, " cuts"]


class Proof(NamedTuple):
    """A bound, and what each rhythm is worth at the prices that prove it."""

    bound: float
    rhythm_worth: Float[np.ndarray, " rhythms"]


def prove(
    relaxation: Relaxation,
    cuts: Cuts,
    prices: Multipliers,
    see_moves: Callable[[slice, np.ndarray], None] = lambda rows, worth: None,
) -> Proof:
    """The Lagrangian bound: each node takes its best rhythm, and leaves by its best move.

    `see_moves` is shown what all moves are worth, for some nodes at a time.
    """
    rhythms, num_nodes = relaxation.rhythms, len(relaxation.is_base)
    cuts, cut_prices = cuts.take(prices.cuts > 0), prices.cuts[prices.cuts > 0]
    prices, allowances = prices._replace(cuts=cut_prices), cut_prices * cuts.allowance
    busy_price = prices.work - np.einsum("c,cn->n", allowances, cuts.is_inside)
    slip = _ROUNDING * (allowances.sum() + prices.work.max())
    # No wait may be worth more than nothing, as waits have no limit of their own.
    time_price = max(prices.time, (relaxation.idle_gain - busy_price).max() + slip)
    slip += _ROUNDING * abs(time_price)

    best, head = np.zeros(num_nodes), np.zeros(num_nodes, dtype=np.int64)
    for rows, worth in _move_worths(relaxation, cuts, prices._replace(time=time_price)):
        best[rows], head[rows] = worth.max(axis=1), worth.argmax(axis=1)
        see_moves(rows, worth)
    time, gain = relaxation.moves.between(np.arange(num_nodes), head)
    size = np.abs(gain) + np.abs(prices.arrival) + np.abs(prices.arrival[head]) + cut_prices.sum()
    margin = _ROUNDING * (size + prices.work.max() * relaxation.trips.length) + slip * time
    per_visit = np.add(best + prices.arrival, margin, np.zeros(num_nodes), where=best > -np.inf)

    rhythm_worth = _rounded_up(rhythms.reward) + _rounded_up(rhythms.rate * per_visit[rhythms.node])
    rhythm_worth += (
        np.abs(rhythms.busy) * slip - rhythms.busy * (time_price + busy_price)[rhythms.node]
    )
    if prices.day.any():
        begin, end = prices.day[rhythms.days].T
        rhythm_worth += _rounded_up(rhythms.rate * (begin - end))
    if len(cut_prices) or prices.work.any():
        refunds = np.zeros((num_nodes, FIGURES))
        refunds[relaxation.anchor, LATE] = _rounded_up(prices.work.max())
        np.add.at(refunds, cuts.member, _rounded_up(-cut_prices[:, None, None] * cuts.charge))
        rhythm_worth += np.einsum("rf,rf->r", rhythms.figures(), refunds[rhythms.node])
        # Cargoes are rounded down by more than these sums can be out.
        charges = cut_prices[:, None] * cuts.cargo_charges(rhythms.cargo.shape[1])
        cargo_price = np.einsum("ck,cn->nk", charges, cuts.is_inside)
        rhythm_worth -= np.einsum("rk,rk->r", rhythms.cargo, cargo_price[rhythms.node])
    best_worths = relaxation.best_worths(rhythm_worth)[np.unique(relaxation.owner)]
    bound = fsum([*best_worths, (time_price + slip) * relaxation.total_time])
    return Proof(bound, rhythm_worth)


def _rounded_up(terms: np.ndarray) -> np.ndarray:
    return terms + _ROUNDING * np.abs(terms)


def _move_worths(
    relaxation: Relaxation, cuts: Cuts, prices: Multipliers
) -> Iterator[tuple[slice, Float[np.ndarray, "rows nodes"]]]:
    """What each move is worth at these prices, for some nodes at a time."""
    trips, nodes, work = relaxation.trips, np.arange(len(prices.work)), prices.work
    if has_cuts := len(prices.cuts) > 0:
        from scipy.sparse import csr_array  # Slow to load, and the first bound does without.

        inside = csr_array(cuts.is_inside)
        by_exit = csr_array(inside.T * prices.cuts[None])
        by_time = csr_array(inside.T * (prices.cuts * cuts.allowance)[None])
    for rows in row_blocks(len(nodes)):
        time, worth = relaxation.moves.leaving(rows)
        time = time.astype(float)
        worth -= time * (prices.time + work[None]) + prices.arrival[None]
        if work.any():
            saving = work[rows, None] - work[None]
            worth += saving * trips.outward[rows, None]
            worth += np.maximum(saving, 0) * trips.spare(nodes[rows, None], nodes[None], time)
        if has_cuts:  # A move leaves the sets that hold its tail and not its head.
            worth += by_exit[rows].sum(axis=1)[:, None] - (by_exit[rows] @ inside).toarray()
        if cuts.allowance.any():
            worth += (by_time[rows] @ inside).toarray() * time
        yield rows, worth


def first_prices(relaxation: Relaxation, time: float | None = None) -> Multipliers:
    """A price on time alone. Where sites have copies, it must be given."""
    free, days = np.zeros(len(relaxation.is_base)), np.zeros(relaxation.num_days)
    time = _time_price(relaxation) if time is None else time
    return Multipliers(time, arrival=free, work=free, day=days, cuts=np.zeros(0))


def _time_price(relaxation: Relaxation) -> float:
    """About the lowest price at which the nodes ask for no more time than there is."""
    rhythms = relaxation.rhythms
    time, gain = relaxation.quickest
    profit = rhythms.reward + rhythms.rate * gain[rhythms.node]
    demand = rhythms.busy + rhythms.rate * time[rhythms.node]

    def is_enough(price: float) -> bool:
        return demand[rhythms.best(profit - price * demand)].sum() <= relaxation.total_time

    low = max(relaxation.idle_gain.max(), 0.0)
    if is_enough(low):
        return low
    loss_by_never = profit - profit[rhythms.firsts()][rhythms.node]
    high = (loss_by_never[demand > 0] / demand[demand > 0]).max()
    # Bisect the logarithm, as the two ends may be many powers of ten apart.
    low = max(low, high * np.finfo(float).eps)
    for _ in range(min(_MOST_BISECTIONS, int(_BISECTION_WORK / len(profit)))):
        middle = np.sqrt(low * high)
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return float(high)
