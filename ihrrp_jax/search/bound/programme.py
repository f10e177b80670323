"""The part of the linear programme that HiGHS holds, in units that suit its tolerances."""

from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from jaxtyping import Float
from scipy import sparse

from ihrrp_jax.search.bound.columns import NONE, Columns, cut_entries, work_entries
from ihrrp_jax.search.bound.cuts import Cuts, Traffic
from ihrrp_jax.search.bound.prices import Multipliers, Proof
from ihrrp_jax.search.bound.relaxation import FIGURES, Relaxation

_STEEPEST_EDGE = 2  # Its weights are rebuilt whenever rows change, and still it needs less time.
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "solver": "simplex",
    "presolve": "off",
    "parallel": "off",
    "simplex_dual_edge_weight_strategy": _STEEPEST_EDGE,
}
_LARGEST_ENTRY = 1e9  # Clipping changes which prices HiGHS suggests, not what they prove.
_WIDEST_MONEY_RANGE = 1e6
_TOLERANCE = 1e-7  # That of HiGHS.
_MOST_UNWATCHED_ROWS = 1_000
_UNWATCHED_WORK = 50_000_000  # Pivots times entries: about a tenth of a second.
_SLACK_ROUNDS = 6  # A cut that has been slack for so many rounds is dropped.


class LinearSolution(NamedTuple):
    """A solution in the solver's units, finished or not."""

    value: float
    columns: Float[np.ndarray, " columns"]
    rows: Float[np.ndarray, " rows"]
    duals: Float[np.ndarray, " rows"]


class Programme:
    """Rows are the nodes' shares, departures and arrivals, then time, work, days and cuts.

    HiGHS sees rates per typical gap, time in typical moves and money in typical amounts.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self.num_nodes = num_nodes = len(relaxation.is_base)
        self.cuts = Cuts.none(num_nodes)
        self.has_move = np.zeros((num_nodes, num_nodes), dtype=bool)
        self.has_rhythm = np.zeros(len(relaxation.rhythms.node), dtype=bool)
        self.value = -np.inf  # Of the last solution.
        self._time_row = 3 * num_nodes
        self._first_day = 4 * num_nodes + 1
        self._first_cut = self._first_day + relaxation.num_days
        self._slack_rounds = np.zeros(0, dtype=np.int64)
        self._duals = np.zeros(self._first_cut)
        self._columns = Columns.of(np.zeros(0, dtype=np.int64))
        self._gap = relaxation.typical_gap
        self._move_time, self._money = _typical_time_and_money(relaxation)
        self.least_worth = _TOLERANCE * self._money  # By which a move must beat the known ones.
        self._highs = highspy.Highs()
        for option in _OPTIONS.items():
            self._highs.setOptionValue(*option)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        lower, upper = np.zeros((2, self._first_cut))
        upper[relaxation.owner] = 1
        upper[self._time_row] = relaxation.total_time * self._gap / self._move_time
        lower[:], lower[self._time_row + 1 : self._first_day] = upper, -np.inf
        self._highs.addRows(len(upper), lower, upper, *_packed(sparse.csr_array((len(upper), 1))))
        self._num_excuses = self._add_excuses()
        # A forbidden wait at the anchor is only very dear here, so that there is always a solution.
        waits = np.union1d(np.flatnonzero(relaxation.idle_gain > -np.inf), [relaxation.anchor])
        self._extend(Columns.of(waits), relaxation.idle_gain[waits], [])

    def _add_excuses(self) -> int:
        """Add the first columns: each charges a node's work to the anchor's lateness."""
        relaxation, first = self.relaxation, self._time_row + 1
        nodes = np.flatnonzero(~relaxation.is_base & (relaxation.ideal_gap is not None))
        rows = first + np.append(nodes, np.full(len(nodes), relaxation.anchor))
        entries = np.repeat([-1.0, 1.0], len(nodes)), (rows, np.tile(np.arange(len(nodes)), 2))
        matrix, zeros = sparse.csc_array(entries, (self.num_rows, len(nodes))), np.zeros(len(nodes))
        self._highs.addCols(len(nodes), zeros, zeros, zeros + np.inf, *_packed(matrix))
        return len(nodes)

    @property
    def num_rows(self) -> int:
        """How many rows there are."""
        return self._first_cut + len(self._slack_rounds)

    @property
    def num_entries(self) -> int:
        """How many entries of the matrix are not zero."""
        return self._highs.getNumNz()

    def add_moves(self, tail: np.ndarray, head: np.ndarray) -> None:
        """Add those of these moves that are new and of use, each empty and full."""
        relaxation, shape = self.relaxation, self.has_move.shape
        is_new = relaxation.moves.is_useful[tail, head] & ~self.has_move[tail, head]
        tail, head = np.unravel_index(np.unique(tail[is_new] * shape[1] + head[is_new]), shape)
        self.has_move[tail, head] = True
        # A move from a base gains nothing by being full, nor one to a base by being empty.
        for is_full, base in ((False, head), (True, tail)):
            ends = tail[~relaxation.is_base[base]], head[~relaxation.is_base[base]]
            ones = np.ones(len(ends[0]))
            entries = [(self.num_nodes + ends[0], ones), (2 * self.num_nodes + ends[1], ones)]
            _, gain = relaxation.moves.between(*ends)
            self._extend(Columns.of(*ends, is_full=is_full), gain, entries)

    def add_rhythms(self, chosen: np.ndarray) -> None:
        """Add rhythms that are not yet there."""
        self.has_rhythm[chosen] = True
        new = self.relaxation.rhythms.take(chosen)
        entries = [
            (self.relaxation.owner[new.node], np.full(len(chosen), 1 / self._gap)),
            (self.num_nodes + new.node, -new.rate),
            (2 * self.num_nodes + new.node, -new.rate),
            (self._first_day + new.days[:, 0], -new.rate),
            (self._first_day + new.days[:, 1], new.rate),
        ]
        self._extend(Columns.of(new.node, rhythm=chosen), new.reward, entries)

    def add_cuts(self, cuts: Cuts) -> None:
        """Add cuts."""
        zeros = np.zeros(len(cuts.is_inside))
        matrix = cut_entries(self.relaxation, cuts, self._columns) @ self._scaling(self._columns)
        matrix = sparse.hstack([sparse.csr_array((len(zeros), self._num_excuses)), matrix])
        self._highs.addRows(len(zeros), zeros - np.inf, zeros, *_packed(matrix.tocsr()))
        self.cuts = Cuts.join([self.cuts, cuts])
        self._duals = np.append(self._duals, zeros)
        self._slack_rounds = np.append(self._slack_rounds, zeros.astype(np.int64))

    def drop_slack_cuts(self) -> None:
        """Drop the cuts that have long been of no use."""
        is_slack = self._row_values[self._first_cut :] < -_TOLERANCE
        self._slack_rounds = (self._slack_rounds + 1) * is_slack
        is_stale = self._slack_rounds >= _SLACK_ROUNDS
        rows = (self._first_cut + np.flatnonzero(is_stale)).astype(np.int32)
        self._highs.deleteRows(len(rows), rows)
        self._duals = np.delete(self._duals, rows)
        self.cuts, self._slack_rounds = self.cuts.take(~is_stale), self._slack_rounds[~is_stale]

    def solve(
        self, most_pivots: float, should_stop: Callable[[], bool]
    ) -> tuple[int, Multipliers | None]:
        """Work until the optimum, the limit or the sign to stop. Returns the pivots, and prices."""
        pivots, (value, self._values, self._row_values, self._duals) = self._solve(
            most_pivots, should_stop
        )
        self.value, duals = value * self._money / self._gap, self._duals * self._money
        if not np.isfinite(np.append(duals, self._values)).all():
            return pivots, None
        work = np.maximum(duals[self._time_row + 1 : self._first_day], 0)
        return pivots, Multipliers(
            time=duals[self._time_row] / self._move_time,
            arrival=duals[2 * self.num_nodes : self._time_row],
            work=work * ~self.relaxation.is_base / self.relaxation.trips.length,
            day=duals[self._first_day : self._first_cut],
            cuts=np.maximum(duals[self._first_cut :], 0),
        )

    def _solve(
        self, most_pivots: float, should_stop: Callable[[], bool]
    ) -> tuple[int, LinearSolution]:
        pivots, found = self._pivot(most_pivots, should_stop), self._highs.getSolution()
        return pivots, LinearSolution(
            self._highs.getInfo().objective_function_value,
            np.array(found.col_value[self._num_excuses :]),
            np.array(found.row_value),
            np.array(found.row_dual) if found.dual_valid else np.full(self.num_rows, np.nan),
        )

    def _pivot(self, most_pivots: float, should_stop: Callable[[], bool]) -> int:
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

    def _contents(self) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        """The entries and the gain of each of `Columns`, and the rows' totals."""
        held, first = self._highs.getLp(), self._num_excuses
        entries = held.a_matrix_.value_, held.a_matrix_.index_, held.a_matrix_.start_
        is_by_column = held.a_matrix_.format_ == highspy.MatrixFormat.kColwise
        layout = sparse.csr_array if is_by_column else sparse.csc_array
        matrix = layout(entries, (held.num_col_, held.num_row_)).tocsr()
        return matrix[first:], np.array(held.col_cost_[first:]), np.array(held.row_upper_)

    def rhythm_floor(self, proof: Proof) -> Float[np.ndarray, " nodes"]:
        """What a node's rhythm must be worth to improve the last solution."""
        held = np.where(self.has_rhythm, proof.rhythm_worth, -np.inf)
        best_held = self.relaxation.best_worths(held)[self.relaxation.owner]
        return best_held + self.least_worth / self._gap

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
        return Traffic(tail, head, values[is_used], busy, figures, cargo)

    def _scaling(self, columns: Columns) -> sparse.dia_array:
        """How much of each column, in a typical gap, HiGHS counts as 1."""
        kinds = [columns.head != NONE, columns.rhythm != NONE]
        return sparse.diags_array(np.select(kinds, [1.0, self._gap], self._move_time))

    def _extend(
        self,
        columns: Columns,
        gain: np.ndarray,
        entries: list[tuple[np.ndarray, np.ndarray]],
    ) -> None:
        """Add columns, given their rows and entries for shares, moves' ends and days."""
        if not (count := len(gain)):
            return
        relaxation = self.relaxation
        time = columns.time(relaxation) / self._move_time
        work = [(self._time_row + 1 + row, size) for row, size in work_entries(relaxation, columns)]
        entries = [*entries, (np.full(count, self._time_row), time), *work]
        rows, values = map(np.concatenate, zip(*entries, strict=True))
        at = np.tile(np.arange(count), len(entries))
        fixed = sparse.csr_array((values, (rows, at)), shape=(self._first_cut, count))
        scaling = self._scaling(columns)
        matrix = sparse.vstack([fixed, cut_entries(relaxation, self.cuts, columns)]) @ scaling
        cost = np.clip(scaling @ gain / self._money, -_LARGEST_ENTRY, _LARGEST_ENTRY)
        zeros = np.zeros(count)
        self._highs.addCols(count, cost, zeros, zeros + np.inf, *_packed(matrix.tocsc()))
        self._columns = Columns(*map(np.concatenate, zip(self._columns, columns, strict=True)))


def _packed(matrix: sparse.csr_array | sparse.csc_array) -> tuple:
    values = np.clip(matrix.data, -_LARGEST_ENTRY, _LARGEST_ENTRY)
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), values


def _typical_time_and_money(relaxation: Relaxation) -> tuple[float, float]:
    time, gain = relaxation.quickest
    rhythms = relaxation.rhythms
    pay = np.maximum.reduceat(rhythms.reward, rhythms.firsts()) * relaxation.typical_gap
    amounts = [float(np.median(np.abs(each[each != 0]))) for each in (gain, pay) if each.any()]
    amounts = amounts or [float(np.abs(rhythms.reward).max() * relaxation.typical_gap) or 1.0]
    return max(float(np.median(time)), 1.0), max(min(amounts), max(amounts) / _WIDEST_MONEY_RANGE)
