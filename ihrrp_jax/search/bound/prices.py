"""The bound that any prices prove. Nothing here trusts the solver that suggested them."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ihrrp_jax.search.bound.cuts import TRIP_CUT, Cuts
from ihrrp_jax.search.bound.relaxation import Relaxation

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
    rhythms, trips, num_nodes = relaxation.rhythms, relaxation.trips, len(relaxation.gain)
    time_price = max(prices.time, relaxation.idle_gain)
    is_trip = cuts.node == TRIP_CUT
    gap_prices, trip_prices = prices.cuts * ~is_trip, prices.cuts * is_trip / trips.length
    load_price = np.einsum("c,cn->n", trip_prices, cuts.is_inside)
    per_long_gap = np.bincount(cuts.node[~is_trip], prices.cuts[~is_trip], num_nodes)

    worth = _move_worth(relaxation, cuts.is_inside, gap_prices, trip_prices)
    worth -= relaxation.time * (time_price + load_price[None, :])
    worth -= prices.arrival[None, :]
    best = (np.arange(num_nodes), worth.argmax(axis=1))
    can_leave = np.isfinite(worth[best])
    timed = (abs(time_price) + trip_prices.sum()) * relaxation.time[best]
    arrivals = np.abs(prices.arrival) + np.abs(prices.arrival[best[1]])
    size = np.abs(relaxation.gain[best]) + timed + arrivals + prices.cuts.sum()
    per_visit = np.zeros(num_nodes)
    per_visit[can_leave] = (worth[best] + prices.arrival)[can_leave] + _ROUNDING * size[can_leave]

    parts = (
        rhythms.reward,
        rhythms.rate * per_visit[rhythms.node],
        rhythms.busy * -(time_price + load_price[rhythms.node]),
        rhythms.long_rate * -per_long_gap[rhythms.node],
        rhythms.late * ((per_long_gap * relaxation.late_weight).sum() + trip_prices.sum()),
    )
    rhythm_worth = np.zeros(len(rhythms.node))
    for part in parts:
        rhythm_worth += part + _ROUNDING * np.abs(part)
    total = time_price * relaxation.total_time
    bound = np.maximum.reduceat(rhythm_worth, rhythms.firsts()).sum() + total
    return Proof(float(bound + _ROUNDING * abs(total)), worth, rhythm_worth)


def _move_worth(
    relaxation: Relaxation, is_inside: np.ndarray, gap_prices: np.ndarray, trip_prices: np.ndarray
) -> Float[np.ndarray, "nodes nodes"]:
    """Each move's gain with what cuts pay for it, apart from their charge on its time."""
    worth = relaxation.gain.copy()
    if gap_prices.any():
        worth += _exit_prices(is_inside, gap_prices)
    if trip_prices.any():
        nodes, trips = np.arange(len(worth)), relaxation.trips
        spare = trips.spare(nodes[:, None], nodes[None, :], relaxation.time)
        spare *= _exit_prices(is_inside, trip_prices)
        worth += spare
        load_price = np.einsum("c,cn->n", trip_prices, is_inside)
        worth += trips.outward[:, None] * (load_price[:, None] - load_price[None, :])
    return worth


def _exit_prices(is_inside: np.ndarray, prices: np.ndarray) -> Float[np.ndarray, "nodes nodes"]:
    """For each move, the total price of the sets that it leaves."""
    total = np.zeros((is_inside.shape[1],) * 2)
    for cut in np.flatnonzero(prices):
        total[is_inside[cut]] += (prices[cut] * ~is_inside[cut])[None, :]
    return total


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

    low = max(relaxation.idle_gain, 0.0)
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
