"""Prices for a programme that is too large for the simplex method, by gradient descent.

The Lagrangian bound is a convex function of the prices. With softmax in place of each node's
choice of rhythm and of move it is smooth, and its gradient is what those choices leave of each row.
"""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float, Int
from scipy import sparse

from ihrrp_jax.search.bound.columns import NONE
from ihrrp_jax.search.bound.programme import LinearSolution, Programme
from ihrrp_jax.search.bound.relaxation import Relaxation

_STEPS = 500  # In a round.
_PIVOTS_PER_STEP = 3  # The same work.
# Softness is in units of what a node's near moves differ by. It falls in a round, and by rounds.
_FIRST_SOFTNESS, _LEAST_SOFTNESS, _FALL_BY_ROUND, _FALL_IN_ROUND = 0.5, 0.03, 0.7, 0.3
_RADIAL_SHARE = 0.6  # Of the cost of the way out, in the first prices.
_STEP = 0.7  # Of the softness.
_MOMENTUM, _SIZE_MEMORY, _LEAST_SIZE = 0.9, 0.99, 1e-4  # Adam's.
_MEAN_MEMORY = 0.98
_HARD, _NOISE = 1e-12, 1e-9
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


class _Lagrangian:
    """The smoothed bound over the programme's columns. Rhythms are compared by the visit."""

    def __init__(
        self, moves: _Choices, rhythms: _Choices, visited: np.ndarray, visits: np.ndarray
    ) -> None:
        self.moves, self.rhythms, self._visited, self._visits = moves, rhythms, visited, visits
        self._most = np.zeros(visited.max() + 1)
        np.maximum.at(self._most, rhythms.node, visits)
        self._most[self._most == 0] = 1

    def choose(self, prices: np.ndarray, softness: float) -> tuple[float, np.ndarray, np.ndarray]:
        """What the nodes' choices are worth, and how much of each move and rhythm they take."""
        moves, rhythms, most = self.moves, self.rhythms, self._most
        best, chance = moves.softmax(moves.gain - moves.entries @ prices, softness, len(most))
        worth = rhythms.gain - rhythms.entries @ prices + self._visits * best[self._visited]
        best, share = rhythms.softmax(worth / most[rhythms.node], softness, len(most))
        departures = np.bincount(self._visited, share * self._visits)
        return (best * most).sum(), chance * departures[moves.node], share

    def spread(self, prices: np.ndarray) -> float:
        """By how much a move typically falls short of its node's best."""
        worth = self.moves.gain - self.moves.entries @ prices
        lack = self.moves.softmax(worth, _HARD, len(self._most))[0][self.moves.node] - worth
        return float(np.median(lack[lack > _NOISE])) if (lack > _NOISE).any() else 1.0

    def scales(self) -> Float[np.ndarray, " prices"]:
        """The change in each price that changes the worth of a visit by at most 1."""
        per_visit = sparse.diags_array(1 / self._most[self.rhythms.node]) @ self.rhythms.entries
        largest = abs(sparse.vstack([self.moves.entries, per_visit])).max(axis=0).toarray().ravel()
        return 1 / np.where(largest > 0, largest, np.inf)


class LargeProgramme(Programme):
    """HiGHS only holds this programme. Adam prices all rows but the shares and the departures."""

    def __init__(self, relaxation: Relaxation, time_price: float) -> None:
        super().__init__(relaxation)
        # Prices move slowly, so they begin near those that make each trip pay for its way out.
        time, gain = relaxation.moves.leaving(relaxation.is_base)
        way_out = np.nan_to_num((time_price * time - gain).min(axis=0), posinf=0)
        way_out *= _RADIAL_SHARE * ~relaxation.is_base
        prices = np.concatenate([-way_out, [time_price * self._move_time], 2 * way_out])
        self._duals[2 * self.num_nodes : self._first_day] = prices / self._money
        self._softness, self._spread = _FIRST_SOFTNESS, 0.0

    def _solve(
        self, most_pivots: float, should_stop: Callable[[], bool]
    ) -> tuple[int, LinearSolution]:
        matrix, gain, totals = self._contents()
        columns, priced = self._columns, np.s_[2 * self.num_nodes :]
        is_move, is_rhythm = columns.head != NONE, columns.rhythm != NONE
        chooser = np.where(is_rhythm, self.relaxation.owner[columns.node], columns.node)
        moves, rhythms = (
            _Choices(chooser[own], gain[own], matrix[own][:, priced])
            for own in (is_move, is_rhythm)
        )
        visits = self.relaxation.rhythms.rate[columns.rhythm[is_rhythm]] * self._gap
        lagrangian = _Lagrangian(moves, rhythms, columns.node[is_rhythm], visits)
        duals, values = self._duals.copy(), np.zeros(len(gain))
        self._spread = self._spread or lagrangian.spread(duals[priced])
        duals[priced], values[is_move], values[is_rhythm] = self._descend(
            lagrangian, duals[priced], totals[priced], should_stop
        )
        self._softness = max(self._softness * _FALL_BY_ROUND, _LEAST_SOFTNESS)
        value = lagrangian.choose(duals[priced], _HARD)[0] + (totals * duals).sum()
        return _STEPS * _PIVOTS_PER_STEP, LinearSolution(value, values, values @ matrix, duals)

    def _descend(
        self,
        lagrangian: _Lagrangian,
        prices: np.ndarray,
        totals: np.ndarray,
        should_stop: Callable[[], bool],
    ) -> list[np.ndarray]:
        """The means of the prices, the moves and the rhythms over the last steps."""
        time_row, lowest, scale = self.num_nodes, np.zeros(len(prices)), lagrangian.scales()
        work, anchor = slice(time_row + 1, 2 * time_row + 1), self.relaxation.anchor
        lowest[:time_row] = lowest[work.stop :][: self.relaxation.num_days] = -np.inf
        lowest[time_row] = self.relaxation.idle_gain.max() * self._move_time / self._money
        direction, size = np.zeros((2, len(prices)))
        means = [prices.copy(), *lagrangian.choose(prices, self._spread * self._softness)[1:]]
        for step in range(_STEPS):
            if should_stop():
                break
            softness = self._spread * self._softness * _FALL_IN_ROUND ** (step / _STEPS)
            # The anchor's lateness excuses the dearest work, so that sets its price.
            prices[work][anchor] = 0
            excused = np.exp(np.maximum((prices[work] - prices[work].max()) / softness, _FAINTEST))
            prices[work][anchor] = prices[work].max()
            _, moves, rhythms = lagrangian.choose(prices, softness)
            for mean, now in zip(means, (prices, moves, rhythms), strict=True):
                mean += (1 - _MEAN_MEMORY) * (now - mean)
            left = totals - lagrangian.moves.by_row @ moves - lagrangian.rhythms.by_row @ rhythms
            left[work] += left[work][anchor] * excused / excused.sum()
            direction += (1 - _MOMENTUM) * (left * scale - direction)
            size += max(1 - _SIZE_MEMORY, 1 / (step + 1)) * ((left * scale) ** 2 - size)
            prices = prices - _STEP * softness * scale * direction / np.sqrt(size + _LEAST_SIZE)
            np.maximum(prices, lowest, out=prices)
        return means
