"""Prices for a programme that is too large for the simplex method, by gradient descent.

The Lagrangian bound is a convex function of the prices. With softmax in place of each node's
choice of rhythm and of move it is smooth, and its gradient is what those choices leave of each row.
"""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float, Int
from scipy import sparse, special

from ihrrp_jax.search.bound.columns import NONE
from ihrrp_jax.search.bound.programme import Programme, Solution
from ihrrp_jax.search.bound.relaxation import Relaxation

_STEPS = 500  # In a round.
_PIVOTS_PER_STEP = 3  # The same work.
# Softness is in units of what a node's near moves differ by. It falls in a round, and by rounds.
_FIRST_SOFTNESS, _LEAST_SOFTNESS, _FALL_BY_ROUND, _FALL_IN_ROUND = 0.5, 0.08, 0.7, 0.3
_RADIAL_SHARE = 0.6
_STEP = 0.7  # Of the softness.
_MOMENTUM, _SIZE_MEMORY, _LEAST_SIZE = 0.9, 0.99, 1e-4  # Adam's.
_MEAN_MEMORY = 0.98
_FAINTEST = -40.0  # The logarithm of a weight. Smaller ones would make the arithmetic slow.


class _Choices:
    """Columns of which each node takes one."""

    def __init__(
        self, node: Int[np.ndarray, " columns"], gain: np.ndarray, entries: sparse.csr_array
    ) -> None:
        self.node, self.gain, self.entries, self.by_row = node, gain, entries, entries.T.tocsr()

    def softmax(
        self, worth: np.ndarray, softness: float, num_nodes: int
    ) -> tuple[Float[np.ndarray, " nodes"], Float[np.ndarray, " columns"]]:
        """Each node's best worth, or 0 if it has no choice, and each column's chance."""
        best = np.full(num_nodes, -np.inf)
        np.maximum.at(best, self.node, worth)
        weight = np.exp(np.maximum((worth - best[self.node]) / softness, _FAINTEST))
        total = np.bincount(self.node, weight, num_nodes)
        best += softness * np.log(np.maximum(total, 1))
        return np.where(total > 0, best, 0), weight / total[self.node]


class LargeProgramme(Programme):
    """HiGHS only holds this programme. Adam prices all rows but the shares and the departures."""

    def __init__(self, relaxation: Relaxation, time_price: float) -> None:
        super().__init__(relaxation)
        # Prices move slowly, so they begin near those that make each trip pay for its way out.
        time, gain = relaxation.moves.leaving(relaxation.is_base)
        way_out = np.nan_to_num((time_price * time - gain).min(axis=0), posinf=0)
        way_out *= _RADIAL_SHARE * ~relaxation.is_base
        self._duals[2 * self.num_nodes :] = np.concatenate(
            [-way_out, [time_price * self._move_time], 2 * way_out]
        )
        self._duals /= self._money
        self._softness, self._unit = _FIRST_SOFTNESS, 0.0

    def _solve(self, most_pivots: float, should_stop: Callable[[], bool]) -> tuple[int, Solution]:
        matrix, gain, totals = self._contents()
        columns, first = self._columns, 2 * self.num_nodes
        is_move, is_rhythm = columns.head != NONE, columns.rhythm != NONE
        self._moves, self._rhythms = (
            _Choices(columns.node[own], gain[own], matrix[own][:, first:])
            for own in (is_move, is_rhythm)
        )
        self._visits = self.relaxation.rhythms.rate[columns.rhythm[is_rhythm]] * self._gap
        self._most_visits = np.zeros(self.num_nodes)
        np.maximum.at(self._most_visits, self._rhythms.node, self._visits)
        self._most_visits[self._most_visits == 0] = 1
        duals, values = self._duals.copy(), np.zeros(len(gain))
        self._unit = self._unit or self._spread(duals[first:])
        duals[first:], values[is_move], values[is_rhythm] = self._descend(
            duals[first:], totals[first:], should_stop
        )
        self._softness = max(self._softness * _FALL_BY_ROUND, _LEAST_SOFTNESS)
        value = self._choose(duals[first:], self._unit * 1e-9)[0] + (totals * duals).sum()
        return _STEPS * _PIVOTS_PER_STEP, Solution(value, values, values @ matrix, duals)

    def _spread(self, prices: np.ndarray) -> float:
        moves = self._moves
        worth = moves.gain - moves.entries @ prices
        lack = moves.softmax(worth, 1e-12, self.num_nodes)[0][moves.node] - worth
        return float(np.median(lack[lack > 1e-9])) if (lack > 1e-9).any() else 1.0

    def _choose(self, prices: np.ndarray, softness: float) -> tuple[float, np.ndarray, np.ndarray]:
        """What the nodes' choices are worth, and how much of each move and rhythm they take."""
        moves, rhythms, most = self._moves, self._rhythms, self._most_visits
        best, chance = moves.softmax(moves.gain - moves.entries @ prices, softness, len(most))
        worth = rhythms.gain - rhythms.entries @ prices + self._visits * best[rhythms.node]
        best, share = rhythms.softmax(worth / most[rhythms.node], softness, len(most))
        departures = np.bincount(rhythms.node, share * self._visits)
        return (best * most).sum(), chance * departures[moves.node], share

    def _descend(
        self, prices: np.ndarray, totals: np.ndarray, should_stop: Callable[[], bool]
    ) -> list[np.ndarray]:
        """The means of the prices, the moves and the rhythms over the last steps."""
        relaxation, time_row, lowest = self.relaxation, self.num_nodes, np.zeros(len(prices))
        lowest[:time_row] = -np.inf
        lowest[time_row] = relaxation.idle_gain.max() * self._move_time / self._money
        work, anchor = slice(time_row + 1, 2 * time_row + 1), relaxation.anchor
        # A step changes the worth of a visit by about as much in each row.
        per_visit = sparse.diags_array(1 / self._most_visits[self._rhythms.node])
        entries = sparse.vstack([self._moves.entries, per_visit @ self._rhythms.entries])
        largest = abs(entries).max(axis=0).toarray().ravel()
        scale = 1 / np.where(largest > 0, largest, np.inf)
        direction, size = np.zeros((2, len(prices)))
        means = [prices.copy(), *self._choose(prices, self._unit * self._softness)[1:]]
        for step in range(_STEPS):
            if should_stop():
                break
            softness = self._unit * self._softness * _FALL_IN_ROUND ** (step / _STEPS)
            # The anchor's lateness excuses the dearest work, so that sets its price.
            prices[work][anchor] = 0
            excused = special.softmax(prices[work] / softness)
            prices[work][anchor] = prices[work].max()
            _, moves, rhythms = self._choose(prices, softness)
            for mean, now in zip(means, (prices, moves, rhythms), strict=True):
                mean += (1 - _MEAN_MEMORY) * (now - mean)
            left = totals - self._moves.by_row @ moves - self._rhythms.by_row @ rhythms
            left[work] += left[work][anchor] * excused
            direction += (1 - _MOMENTUM) * (left * scale - direction)
            size += max(1 - _SIZE_MEMORY, 1 / (step + 1)) * ((left * scale) ** 2 - size)
            prices = prices - _STEP * softness * scale * direction / np.sqrt(size + _LEAST_SIZE)
            np.maximum(prices, lowest, out=prices)
        return means
