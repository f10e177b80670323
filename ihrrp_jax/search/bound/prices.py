"""The bound that any prices prove. Nothing here trusts the solver that suggested them."""

from math import fsum
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.sparse import csr_array

from ihrrp_jax.search.bound.cuts import Cuts
from ihrrp_jax.search.bound.relaxation import FIGURES, Relaxation

_ROUNDING = 16 * np.finfo(float).eps  # Allowed for, relative to the terms of a sum.
_MOST_BISECTIONS = 40
_BISECTION_WORK = 2e7  # Rhythms looked at.


class Prices(NamedTuple):
    """Multipliers of the programme's rows. Those of cuts are not negative."""

    time: float
    arrival: Float[np.ndarray, " nodes"]
    cuts: Float[np.ndarray, " cuts"]


class Proof(NamedTuple):
    """A bound, and what each move and rhythm is worth at the prices that prove it."""

    bound: float
    move_worth: Float[np.ndarray, "nodes nodes"]
    rhythm_worth: Float[np.ndarray, " rhythms"]


def prove(relaxation: Relaxation, cuts: Cuts, prices: Prices) -> Proof:
    """The Lagrangian bound: each node takes its best rhythm, and leaves by its best move."""
    rhythms, num_nodes = relaxation.rhythms, len(relaxation.gain)
    cuts, cut_prices = cuts.take(prices.cuts > 0), prices.cuts[prices.cuts > 0]
    inside_prices = cut_prices * (cuts.is_trip / relaxation.trips.length - cuts.allowance)
    busy_price = np.einsum("c,cn->n", inside_prices, cuts.is_inside)
    slip = _ROUNDING * np.abs(inside_prices).sum()
    # No wait may be worth more than nothing, as waits have no limit of their own.
    time_price = max(prices.time, (relaxation.idle_gain - busy_price).max() + slip)
    slip += _ROUNDING * abs(time_price)

    worth = relaxation.time * -(time_price + busy_price[:, None])
    worth += relaxation.gain
    worth -= prices.arrival[None, :]
    _add_crossings(worth, relaxation, cuts, cut_prices)
    best = (np.arange(num_nodes), worth.argmax(axis=1))
    can_leave = np.isfinite(worth[best])
    arrivals = np.abs(prices.arrival) + np.abs(prices.arrival[best[1]])
    size = np.abs(relaxation.gain[best]) + arrivals + cut_prices.sum()
    margin = _ROUNDING * size + slip * relaxation.time[best]
    per_visit = np.zeros(num_nodes)
    per_visit[can_leave] = (worth[best] + prices.arrival)[can_leave] + margin[can_leave]

    rhythm_worth = _rounded_up(rhythms.reward) + _rounded_up(rhythms.rate * per_visit[rhythms.node])
    rhythm_worth += (
        np.abs(rhythms.busy) * slip - rhythms.busy * (time_price + busy_price)[rhythms.node]
    )
    if len(cut_prices):
        refunds = np.zeros((num_nodes, FIGURES))
        np.add.at(refunds, cuts.member, _rounded_up(-cut_prices[:, None, None] * cuts.charge))
        rhythm_worth += np.einsum("rf,rf->r", rhythms.figures(), refunds[rhythms.node])
        # Cargoes are rounded down by more than these sums can be out.
        charges = cut_prices[:, None] * cuts.cargo_charges(rhythms.cargo.shape[1])
        cargo_price = np.einsum("ck,cn->nk", charges, cuts.is_inside)
        rhythm_worth -= np.einsum("rk,rk->r", rhythms.cargo, cargo_price[rhythms.node])
    best_worths = np.maximum.reduceat(rhythm_worth, rhythms.firsts())
    bound = fsum([*best_worths, (time_price + slip) * relaxation.total_time])
    return Proof(bound, worth, rhythm_worth)


def _rounded_up(terms: np.ndarray) -> np.ndarray:
    return terms + _ROUNDING * np.abs(terms)


def _add_crossings(
    worth: Float[np.ndarray, "nodes nodes"], relaxation: Relaxation, cuts: Cuts, prices: np.ndarray
) -> None:
    """Add what cuts pay for the moves into and out of their sets."""
    trips, nodes = relaxation.trips, np.arange(len(worth))

    def of_exits(weights: np.ndarray) -> Float[np.ndarray, "nodes nodes"]:
        is_inside = cuts.is_inside[weights != 0]
        return csr_array(is_inside.T * weights[None, weights != 0]) @ ~is_inside

    if (weights := prices * ~cuts.is_trip).any():
        worth += of_exits(weights)
    if (weights := prices * cuts.allowance).any():
        worth -= of_exits(weights) * relaxation.time
    if (weights := prices * cuts.is_trip / trips.length).any():
        worth += of_exits(weights) * trips.spare(nodes[:, None], nodes[None, :], relaxation.time)
        load = np.einsum("c,cn->n", weights, cuts.is_inside)
        worth += (trips.outward[:, None] + relaxation.time) * (load[:, None] - load[None, :])


def first_proof(relaxation: Relaxation) -> Proof:
    """A bound from a price on time alone."""
    num_nodes = len(relaxation.gain)
    prices = Prices(_time_price(relaxation), np.zeros(num_nodes), np.zeros(0))
    return prove(relaxation, Cuts.none(num_nodes), prices)


def quickest_moves(relaxation: Relaxation) -> tuple[np.ndarray, np.ndarray]:
    """The least time and the greatest gain of leaving each node; zeros if it has no move."""
    gain = relaxation.gain.max(axis=1)
    longest = relaxation.time.max()
    time = relaxation.time.min(axis=1, where=relaxation.gain > -np.inf, initial=longest)
    return time * np.isfinite(gain), np.where(np.isfinite(gain), gain, 0)


def _time_price(relaxation: Relaxation) -> float:
    """About the lowest price at which the nodes ask for no more time than there is."""
    rhythms = relaxation.rhythms
    time, gain = quickest_moves(relaxation)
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
