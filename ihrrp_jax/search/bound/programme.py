"""The part of the linear programme that HiGHS holds, in units that suit its tolerances."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from jaxtyping import Float
from scipy import sparse

from ihrrp_jax.search.bound.columns import NONE, Columns, cut_entries
from ihrrp_jax.search.bound.cuts import Cuts, Traffic
from ihrrp_jax.search.bound.prices import Prices, Proof, quickest_moves
from ihrrp_jax.search.bound.relaxation import FIGURES, Relaxation

_DEVEX = 1  # Exact steepest-edge weights would be rebuilt after every change of the rows.
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "solver": "simplex",
    "presolve": "off",
    "parallel": "off",
    "simplex_dual_edge_weight_strategy": _DEVEX,
}
_LARGEST_ENTRY = 1e9  # Clipping changes which prices HiGHS suggests, not what they prove.
_WIDEST_MONEY_RANGE = 1e6
_TOLERANCE = 1e-7  # That of HiGHS.
_MOST_UNWATCHED_ROWS = 1_000
_UNWATCHED_WORK = 50_000_000  # Pivots times entries: about a tenth of a second.
_SLACK_ROUNDS = 3  # A cut that has been slack for so many rounds is dropped.


class Programme:
    """Rows are each node's shares, departures and arrivals, then time, then the cuts.

    HiGHS sees rates per typical gap, time in typical moves and money in typical amounts.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self.num_nodes = num_nodes = len(relaxation.gain)
        self.cuts = Cuts.none(num_nodes)
        self.has_move = np.zeros((num_nodes, num_nodes), dtype=bool)
        self.has_rhythm = np.zeros(len(relaxation.rhythms.node), dtype=bool)
        self.value = -np.inf  # Of the last solution.
        self._time_row = 3 * num_nodes
        self._slack_rounds = np.zeros(0, dtype=np.int64)
        self._columns = Columns(*np.zeros((3, 0), dtype=np.int64))
        self._gap = relaxation.typical_gap
        self._move_time, self._money = _typical_time_and_money(relaxation)
        self._highs = highspy.Highs()
        for option in _OPTIONS.items():
            self._highs.setOptionValue(*option)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        totals = np.zeros(self._time_row + 1)
        totals[:num_nodes] = 1
        totals[-1] = relaxation.total_time * self._gap / self._move_time
        self._highs.addRows(
            len(totals), totals, totals, *_packed(sparse.csr_array((len(totals), 1)))
        )
        # A forbidden wait at the anchor is only very dear here, so that there is always a solution.
        waits = np.union1d(np.flatnonzero(relaxation.idle_gain > -np.inf), [relaxation.anchor])
        none = np.full(len(waits), NONE)
        self._extend(Columns(waits, none, none), relaxation.idle_gain[waits], [], 1.0)

    @property
    def num_rows(self) -> int:
        """How many rows there are."""
        return self._time_row + 1 + len(self._slack_rounds)

    @property
    def num_entries(self) -> int:
        """How many entries of the matrix are not zero."""
        return self._highs.getNumNz()

    def add_moves(self, tail: np.ndarray, head: np.ndarray) -> None:
        """Add moves that are not yet there."""
        self.has_move[tail, head] = True
        ones, relaxation = np.ones(len(tail)), self.relaxation
        entries = [(self.num_nodes + tail, ones), (2 * self.num_nodes + head, ones)]
        columns = Columns(tail, head, np.full(len(tail), NONE))
        self._extend(columns, relaxation.gain[tail, head], entries, relaxation.time[tail, head])

    def add_rhythms(self, chosen: np.ndarray) -> None:
        """Add rhythms that are not yet there."""
        self.has_rhythm[chosen] = True
        new = self.relaxation.rhythms.take(chosen)
        entries = [
            (new.node, np.full(len(chosen), 1 / self._gap)),
            (self.num_nodes + new.node, -new.rate),
            (2 * self.num_nodes + new.node, -new.rate),
        ]
        columns = Columns(new.node, np.full(len(chosen), NONE), chosen)
        self._extend(columns, new.reward, entries, new.busy)

    def add_cuts(self, cuts: Cuts) -> None:
        """Add cuts."""
        zeros = np.zeros(len(cuts.is_trip))
        matrix = cut_entries(self.relaxation, cuts, self._columns) @ self._scaling(self._columns)
        self._highs.addRows(len(zeros), zeros - np.inf, zeros, *_packed(matrix.tocsr()))
        self.cuts = Cuts.join([self.cuts, cuts])
        self._slack_rounds = np.append(self._slack_rounds, zeros.astype(np.int64))

    def drop_slack_cuts(self) -> None:
        """Drop the cuts that have long been of no use."""
        is_slack = self._row_values[self._time_row + 1 :] < -_TOLERANCE
        self._slack_rounds = (self._slack_rounds + 1) * is_slack
        is_stale = self._slack_rounds >= _SLACK_ROUNDS
        rows = (self._time_row + 1 + np.flatnonzero(is_stale)).astype(np.int32)
        self._highs.deleteRows(len(rows), rows)
        self.cuts, self._slack_rounds = self.cuts.take(~is_stale), self._slack_rounds[~is_stale]

    def solve(self, most_pivots: float, should_stop: Callable[[], bool]) -> int:
        """Pivot until the optimum, the limit or the sign to stop. Returns how many it took."""
        pivots = 0
        if self.num_rows <= _MOST_UNWATCHED_ROWS:
            pivots = self._run(min(most_pivots, _UNWATCHED_WORK / self.num_entries))
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
                return pivots

        # This takes the GIL for an instant at each pivot. Short runs in a row would not, but
        # HiGHS loses its perturbation between them and needs several times the pivots.
        def watch(event: Any) -> None:
            event.interrupt(should_stop())

        self._highs.cbSimplexInterrupt.subscribe(watch)
        pivots += self._run(most_pivots - pivots)
        self._highs.cbSimplexInterrupt.unsubscribe(watch)
        return pivots

    def _run(self, most_pivots: float) -> int:
        limit = int(np.clip(most_pivots + 1, 1, highspy.kHighsIInf))
        self._highs.setOptionValue("simplex_iteration_limit", limit)
        self._highs.run()
        return max(self._highs.getInfo().simplex_iteration_count, 0)

    def read_prices(self) -> Prices | None:
        """Fetch the solution, finished or not, and return its prices if it has any."""
        solution = self._highs.getSolution()
        self._duals = np.array(solution.row_dual) * self._money
        self._values = np.array(solution.col_value)
        self._row_values = np.array(solution.row_value)
        self.value = self._highs.getInfo().objective_function_value * self._money / self._gap
        if not solution.dual_valid or not np.isfinite(np.append(self._duals, self._values)).all():
            return None
        return Prices(
            time=self._duals[self._time_row] / self._move_time,
            arrival=self._duals[2 * self.num_nodes : self._time_row],
            cuts=np.maximum(self._duals[self._time_row + 1 :], 0),
        )

    def floors(self, proof: Proof) -> tuple[Float[np.ndarray, " nodes"], np.ndarray]:
        """What a node's move, and a rhythm, must be worth to improve the last solution."""
        departure = self._duals[self.num_nodes : 2 * self.num_nodes]
        held = np.where(self.has_rhythm, proof.rhythm_worth, -np.inf)
        best_held = np.maximum.reduceat(held, self.relaxation.rhythms.firsts())
        margin = _TOLERANCE * self._money
        return departure + margin, best_held + margin / self._gap

    def traffic(self) -> Traffic:
        """The last solution, per time unit."""
        columns, relaxation = self._columns, self.relaxation
        values = self._scaling(columns) @ (self._values * (self._values > _TOLERANCE)) / self._gap
        is_used = (columns.head != NONE) & (values > 0)
        busy = np.bincount(columns.node, values * columns.busy(relaxation), self.num_nodes)
        figures = (columns.figures(relaxation) @ values).reshape(-1, FIGURES)
        cargo = np.zeros((self.num_nodes, relaxation.rhythms.cargo.shape[1]))
        np.add.at(cargo, columns.node, values[:, None] * columns.cargo(relaxation))
        ends = columns.node[is_used], columns.head[is_used]
        tail, head = (np.where(relaxation.is_base[v], relaxation.anchor, v) for v in ends)
        return Traffic(tail, head, values[is_used], relaxation.time[ends], busy, figures, cargo)

    def _scaling(self, columns: Columns) -> sparse.dia_array:
        """How much of each column, in a typical gap, HiGHS counts as 1."""
        kinds = [columns.head != NONE, columns.rhythm != NONE]
        return sparse.diags_array(np.select(kinds, [1.0, self._gap], self._move_time))

    def _extend(
        self,
        columns: Columns,
        gain: np.ndarray,
        entries: list[tuple[np.ndarray, np.ndarray]],
        time: np.ndarray | float,
    ) -> None:
        """Add columns, given their rows and entries for nodes, and the time that they take."""
        if not (count := len(gain)):
            return
        entries = [
            *entries,
            (np.full(count, self._time_row), np.full(count, time / self._move_time)),
        ]
        rows, values = map(np.concatenate, zip(*entries, strict=True))
        at = np.tile(np.arange(count), len(entries))
        fixed = sparse.csr_array((values, (rows, at)), shape=(self._time_row + 1, count))
        scaling = self._scaling(columns)
        matrix = sparse.vstack([fixed, cut_entries(self.relaxation, self.cuts, columns)]) @ scaling
        cost = np.clip(scaling @ gain / self._money, -_LARGEST_ENTRY, _LARGEST_ENTRY)
        zeros = np.zeros(count)
        self._highs.addCols(count, cost, zeros, zeros + np.inf, *_packed(matrix.tocsc()))
        self._columns = Columns(*map(np.concatenate, zip(self._columns, columns, strict=True)))


def _packed(matrix: sparse.csr_array | sparse.csc_array) -> tuple:
    values = np.clip(matrix.data, -_LARGEST_ENTRY, _LARGEST_ENTRY)
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), values


def _typical_time_and_money(relaxation: Relaxation) -> tuple[float, float]:
    time, gain = quickest_moves(relaxation)
    rhythms = relaxation.rhythms
    pay = np.maximum.reduceat(rhythms.reward, rhythms.firsts()) * relaxation.typical_gap
    amounts = [float(np.median(np.abs(each[each != 0]))) for each in (gain, pay) if each.any()]
    amounts = amounts or [float(np.abs(rhythms.reward).max() * relaxation.typical_gap) or 1.0]
    return max(float(np.median(time)), 1.0), max(min(amounts), max(amounts) / _WIDEST_MONEY_RANGE)
