"""The part of the linear programme that HiGHS holds, in units that suit its tolerances."""

from typing import NamedTuple

import highspy
import numpy as np
from jaxtyping import Float, Int
from scipy import sparse

from ihrrp_jax.search.bound.cuts import TRIP_CUT, Cuts, Traffic
from ihrrp_jax.search.bound.prices import Prices, Proof, quickest_moves
from ihrrp_jax.search.bound.relaxation import Relaxation

_OPTIONS = {"output_flag": False, "solver": "simplex", "presolve": "off", "parallel": "off"}
_LARGEST_ENTRY = 1e9  # Clipping changes which prices HiGHS suggests, not what they prove.
_WIDEST_MONEY_RANGE = 1e6
_TOLERANCE = 1e-7  # That of HiGHS.
_SLACK_ROUNDS = 3  # A cut that has had no price for so many rounds is dropped.
_NONE = -1


class _Columns(NamedTuple):
    """Each is a move from `tail` to `head`, a rhythm or, with neither, idle time."""

    tail: Int[np.ndarray, " columns"]
    head: Int[np.ndarray, " columns"]
    rhythm: Int[np.ndarray, " columns"]


class Programme:
    """Rows are each node's shares, departures and arrivals, then time, then the cuts."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self.num_nodes = num_nodes = len(relaxation.gain)
        self.cuts = Cuts.none(num_nodes)
        self.has_move = np.zeros((num_nodes, num_nodes), dtype=bool)
        self.has_rhythm = np.zeros(len(relaxation.rhythms.node), dtype=bool)
        self._time_row = 3 * num_nodes
        self._slack_rounds = np.zeros(0, dtype=np.int64)
        self._columns = _Columns(*np.full((3, 1), _NONE))
        # HiGHS sees rates per typical gap, time in typical moves and money in typical amounts.
        self._gap = relaxation.typical_gap
        self._move_time, self._money = _typical_time_and_money(relaxation)
        self._highs = highspy.Highs()
        for option in _OPTIONS.items():
            self._highs.setOptionValue(*option)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        totals = np.zeros(self._time_row + 1)
        totals[:num_nodes] = 1
        totals[-1] = relaxation.total_time * self._gap / self._move_time
        self._add_rows(totals, totals, sparse.csr_array((len(totals), 1)))
        # Where waiting is forbidden it is only very dear here, so that there is always a solution.
        idle = sparse.csc_array(([1.0], ([self._time_row], [0])), shape=(len(totals), 1))
        self._add_columns(np.array([relaxation.idle_gain * self._move_time]), idle)

    @property
    def num_rows(self) -> int:
        """How many rows there are."""
        return self._time_row + 1 + len(self.cuts.node)

    def add_moves(self, tail: np.ndarray, head: np.ndarray) -> None:
        """Add moves that are not yet there."""
        self.has_move[tail, head] = True
        ones = np.ones(len(tail))
        entries = [
            (self.num_nodes + tail, ones),
            (2 * self.num_nodes + head, ones),
            (
                np.full(len(tail), self._time_row),
                self.relaxation.time[tail, head] / self._move_time,
            ),
        ]
        columns = _Columns(tail, head, np.full(len(tail), _NONE))
        self._extend(columns, self.relaxation.gain[tail, head], entries)

    def add_rhythms(self, chosen: np.ndarray) -> None:
        """Add rhythms that are not yet there."""
        self.has_rhythm[chosen] = True
        new = self.relaxation.rhythms.take(chosen)
        entries = [
            (new.node, np.ones(len(chosen))),
            (self.num_nodes + new.node, -new.rate * self._gap),
            (2 * self.num_nodes + new.node, -new.rate * self._gap),
            (np.full(len(chosen), self._time_row), new.busy * self._gap / self._move_time),
        ]
        none = np.full(len(chosen), _NONE)
        self._extend(_Columns(none, none, chosen), new.reward * self._gap, entries)

    def add_cuts(self, cuts: Cuts) -> None:
        """Add cuts."""
        zeros = np.zeros(len(cuts.node), dtype=np.int64)
        self._add_rows(zeros - np.inf, zeros, self._cut_entries(cuts, self._columns))
        self.cuts = Cuts(*map(np.concatenate, zip(self.cuts, cuts, strict=True)))
        self._slack_rounds = np.append(self._slack_rounds, zeros)

    def drop_slack_cuts(self) -> None:
        """Drop the cuts that have long been of no use."""
        is_slack = self._row_values[self._time_row + 1 :] < -_TOLERANCE
        self._slack_rounds = (self._slack_rounds + 1) * is_slack
        is_stale = self._slack_rounds >= _SLACK_ROUNDS
        rows = (self._time_row + 1 + np.flatnonzero(is_stale)).astype(np.int32)
        self._highs.deleteRows(len(rows), rows)
        self.cuts, self._slack_rounds = self.cuts.take(~is_stale), self._slack_rounds[~is_stale]

    def advance(self, pivots: int) -> tuple[int, bool]:
        """Make at most so many pivots. Returns how many it took, and whether more are needed."""
        self._highs.setOptionValue("simplex_iteration_limit", pivots)
        self._highs.run()
        is_unfinished = self._highs.getModelStatus() == highspy.HighsModelStatus.kIterationLimit
        return max(self._highs.getInfo().simplex_iteration_count, 0), is_unfinished

    def read_prices(self) -> Prices | None:
        """Fetch the solution, finished or not, and return its prices if it has any."""
        solution = self._highs.getSolution()
        self._duals = np.array(solution.row_dual) * self._money
        self._values = np.array(solution.col_value)
        self._row_values = np.array(solution.row_value)
        if not solution.dual_valid or not np.isfinite(self._duals).all():
            return None
        return Prices(
            time=self._duals[self._time_row] / self._move_time,
            arrival=self._duals[2 * self.num_nodes : self._time_row],
            cuts=np.maximum(self._duals[self._time_row + 1 :], 0),
        )

    @property
    def value(self) -> float:
        """The value of the last solution."""
        return self._highs.getInfo().objective_function_value * self._money / self._gap

    def floors(self, proof: Proof) -> tuple[Float[np.ndarray, " nodes"], np.ndarray]:
        """What a node's move, and a rhythm, must be worth to improve the last solution."""
        departure = self._duals[self.num_nodes : 2 * self.num_nodes]
        held = np.where(self.has_rhythm, proof.rhythm_worth, -np.inf)
        best_held = np.maximum.reduceat(held, self.relaxation.rhythms.firsts())
        margin = _TOLERANCE * self._money
        return departure + margin, best_held + margin / self._gap

    def traffic(self) -> Traffic:
        """The last solution's moves, and what cuts ask of them."""
        relaxation, columns = self.relaxation, self._columns
        is_used = (columns.tail != _NONE) & (self._values > _TOLERANCE)
        rhythms = relaxation.rhythms.take(columns.rhythm[columns.rhythm != _NONE])
        share = self._values[columns.rhythm != _NONE]
        late = float((share * rhythms.late).sum()) * self._gap
        busy = np.bincount(rhythms.node, share * rhythms.busy, self.num_nodes) * self._gap
        need = np.bincount(rhythms.node, share * rhythms.long_rate, self.num_nodes) * self._gap
        need -= relaxation.late_weight * late
        need[relaxation.anchor] = 0
        need[need < _TOLERANCE * self.num_nodes] = 0
        tail, head = columns.tail[is_used], columns.head[is_used]
        moves = tail, head, self._values[is_used], relaxation.time[tail, head]
        return Traffic(*moves, busy, late, need, relaxation.anchor, relaxation.trips)

    def _cut_entries(self, cuts: Cuts, columns: _Columns) -> sparse.csr_array:
        """The left sides of cuts, which must not exceed 0. Trip cuts count in whole trips."""
        relaxation, trips = self.relaxation, self.relaxation.trips
        moves, at = np.flatnonzero(columns.tail != _NONE), np.flatnonzero(columns.rhythm != _NONE)
        tail, head = columns.tail[moves], columns.head[moves]
        time, rhythms = relaxation.time[tail, head], relaxation.rhythms.take(columns.rhythm[at])

        def by_node(node: np.ndarray, column: np.ndarray, entry: np.ndarray) -> sparse.csr_array:
            is_set = entry != 0
            entries = (entry[is_set], (node[is_set], column[is_set]))
            return sparse.csr_array(entries, shape=(self.num_nodes, len(columns.tail)))

        is_trip = cuts.node == TRIP_CUT
        inside = sparse.csr_array(cuts.is_inside).astype(float)
        starts = inside @ by_node(tail, moves, np.ones(len(moves)))
        exits = starts - starts * (inside @ by_node(head, moves, np.ones(len(moves))))
        long_gaps = by_node(rhythms.node, at, rhythms.long_rate * self._gap)[cuts.node]
        late = by_node(np.zeros_like(at), at, rhythms.late * self._gap)[np.zeros_like(cuts.node)]
        load = (
            by_node(head, moves, trips.outward[tail] + time)
            - by_node(tail, moves, trips.outward[tail])
            + by_node(rhythms.node, at, rhythms.busy * self._gap)
        )
        spare = np.zeros((1, len(columns.tail)))
        spare[0, moves] = trips.spare(tail, head, time)
        excuse = np.where(is_trip, 1 / trips.length, relaxation.late_weight[cuts.node])
        as_gap_cut = sparse.diags_array(1.0 - is_trip)
        as_trip_cut = sparse.diags_array(is_trip / trips.length)
        return (
            as_gap_cut @ (long_gaps - exits)
            + (as_trip_cut @ inside) @ load
            - (as_trip_cut @ exits) * spare
            - sparse.diags_array(excuse) @ late
        ).tocsr()

    def _extend(
        self, columns: _Columns, gain: np.ndarray, entries: list[tuple[np.ndarray, np.ndarray]]
    ) -> None:
        if not len(gain):
            return
        rows, values = map(np.concatenate, zip(*entries, strict=True))
        at = np.tile(np.arange(len(gain)), len(entries))
        fixed = sparse.csc_array((values, (rows, at)), shape=(self._time_row + 1, len(gain)))
        self._add_columns(
            gain, sparse.vstack([fixed, self._cut_entries(self.cuts, columns)], "csc")
        )
        self._columns = _Columns(*map(np.concatenate, zip(self._columns, columns, strict=True)))

    def _add_columns(self, gain: np.ndarray, matrix: sparse.csc_array) -> None:
        cost = np.clip(gain / self._money, -_LARGEST_ENTRY, _LARGEST_ENTRY)
        zeros = np.zeros(len(cost))
        self._highs.addCols(len(cost), cost, zeros, zeros + np.inf, *_packed(matrix))

    def _add_rows(self, low: np.ndarray, high: np.ndarray, matrix: sparse.csr_array) -> None:
        self._highs.addRows(len(low), low, high.astype(float), *_packed(matrix))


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
