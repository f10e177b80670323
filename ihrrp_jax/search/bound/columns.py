"""The programme's columns, and their entries in the rows of work and of cuts."""

from typing import Any, NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy import sparse

from ihrrp_jax.search.bound.cuts import Cuts
from ihrrp_jax.search.bound.relaxation import FIGURES, LATE, Relaxation

NONE = -1


class Columns(NamedTuple):
    """Each is a move from `node` to `head`, a rhythm of `node` or, with neither, waits there."""

    node: Int[np.ndarray, " columns"]
    head: Int[np.ndarray, " columns"]
    rhythm: Int[np.ndarray, " columns"]
    is_full: Bool[np.ndarray, " columns"]  # Whether a move carries all the work that it can.

    @classmethod
    def of(
        cls, node: np.ndarray, head: Any = NONE, rhythm: Any = NONE, is_full: Any = False
    ) -> Self:
        """Columns, of which some fields may be the same for all."""
        return cls(*np.broadcast_arrays(node, head, rhythm, is_full))

    def time(self, relaxation: Relaxation) -> np.ndarray:
        """The agent's time that each column takes."""
        time, _ = relaxation.moves.between(self.node, self.head)
        return np.where(self.head != NONE, time, self.busy(relaxation))

    def busy(self, relaxation: Relaxation) -> np.ndarray:
        """The time that each column spends at its node. Moves have none."""
        busy = relaxation.rhythms.busy[self.rhythm]
        return np.where(self.rhythm != NONE, busy, self.head == NONE)

    def figures(self, relaxation: Relaxation) -> sparse.csr_array:
        """Each column's figures, with a row for each node and figure."""
        at = np.flatnonzero(self.rhythm != NONE)
        figures = relaxation.rhythms.take(self.rhythm[at]).figures()
        column, figure = np.nonzero(figures)
        place = (self.node[at[column]] * FIGURES + figure, at[column])
        shape = (len(relaxation.is_base) * FIGURES, len(self.node))
        return sparse.csr_array((figures[column, figure], place), shape=shape)

    def cargo(self, relaxation: Relaxation) -> Float[np.ndarray, "columns cargoes"]:
        """Each column's cargoes. Only rhythms have any."""
        return relaxation.rhythms.cargo[self.rhythm] * (self.rhythm != NONE)[:, None]


def work_entries(relaxation: Relaxation, columns: Columns) -> list[tuple[np.ndarray, np.ndarray]]:
    """Nodes, and the work that each column leaves there, in trips. No node's total may exceed 0.

    A base has no such row. The anchor's holds its lateness instead, which can excuse work.
    """
    trips, anchor, tail = relaxation.trips, relaxation.anchor, columns.node
    is_move, time = columns.head != NONE, columns.time(relaxation)
    head = np.where(is_move, columns.head, tail)
    taken = is_move * trips.outward[tail] + columns.is_full * trips.spare(tail, head, time)
    late = columns.figures(relaxation)[[anchor * FIGURES + LATE]].toarray()[0]
    ends = ((tail, -taken), (head, taken + time))
    entries = [(node, work * ~relaxation.is_base[node] / trips.length) for node, work in ends]
    return [*entries, (np.full(len(tail), anchor), -late / trips.length)]


def cut_entries(relaxation: Relaxation, cuts: Cuts, columns: Columns) -> sparse.csr_array:
    """What each column adds to each cut, whose total must not exceed 0."""
    num_nodes, count = len(relaxation.is_base), len(cuts.is_inside)
    tail, head = columns.node, np.where(columns.head != NONE, columns.head, columns.node)
    inside = sparse.csr_array(cuts.is_inside)

    def touches(node: np.ndarray) -> sparse.csr_array:
        entries = (np.ones(len(node)), (node, np.arange(len(node))))
        return inside @ sparse.csr_array(entries, shape=(num_nodes, len(node)))

    def weighted(
        matrix: sparse.csr_array, by_cut: np.ndarray, by_column: np.ndarray
    ) -> sparse.csr_array:
        rows = np.repeat(np.arange(count), np.diff(matrix.indptr))
        data = matrix.data * by_cut[rows] * by_column[matrix.indices]
        return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)

    starts = touches(tail)
    within = starts * touches(head)
    place = (cuts.member[..., None] * FIGURES + np.arange(FIGURES)[None, None]).ravel()
    cut = np.repeat(np.arange(count), cuts.charge[:1].size)
    charges = sparse.csr_array((cuts.charge.ravel(), (cut, place)), (count, num_nodes * FIGURES))
    charged, cargo = charges @ columns.figures(relaxation), columns.cargo(relaxation)
    for by_cut, by_column in zip(cuts.cargo_charges(cargo.shape[1]).T, cargo.T, strict=True):
        charged += weighted(within, by_cut, by_column)
    return charged - weighted(within, cuts.allowance, columns.time(relaxation)) - (starts - within)
