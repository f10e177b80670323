"""The programme's columns, and their entries in the rows of cuts."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy import sparse

from ihrrp_jax.search.bound.cuts import Cuts
from ihrrp_jax.search.bound.relaxation import FIGURES, Relaxation

NONE = -1


class Columns(NamedTuple):
    """Each is a move from `node` to `head`, a rhythm of `node` or, with neither, waits there."""

    node: Int[np.ndarray, " columns"]
    head: Int[np.ndarray, " columns"]
    rhythm: Int[np.ndarray, " columns"]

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
        shape = (len(relaxation.gain) * FIGURES, len(self.node))
        return sparse.csr_array((figures[column, figure], place), shape=shape)

    def cargo(self, relaxation: Relaxation) -> Float[np.ndarray, "columns cargoes"]:
        """Each column's cargoes. Only rhythms have any."""
        return relaxation.rhythms.cargo[self.rhythm] * (self.rhythm != NONE)[:, None]


def cut_entries(relaxation: Relaxation, cuts: Cuts, columns: Columns) -> sparse.csr_array:
    """What each column adds to each cut, whose total must not exceed 0."""
    num_nodes, trips, count = len(relaxation.gain), relaxation.trips, len(cuts.is_trip)
    is_move, tail = columns.head != NONE, columns.node
    head = np.where(is_move, columns.head, tail)
    time = np.where(is_move, relaxation.time[tail, head], columns.busy(relaxation))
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

    starts, ends = touches(tail), touches(head)
    within = starts * ends
    exits, entries = starts - within, ends - within
    per_trip = cuts.is_trip / trips.length
    place = (cuts.member[..., None] * FIGURES + np.arange(FIGURES)[None, None]).ravel()
    cut = np.repeat(np.arange(count), cuts.charge[:1].size)
    charges = sparse.csr_array((cuts.charge.ravel(), (cut, place)), (count, num_nodes * FIGURES))
    charged, cargo = charges @ columns.figures(relaxation), columns.cargo(relaxation)
    for by_cut, by_column in zip(cuts.cargo_charges(cargo.shape[1]).T, cargo.T, strict=True):
        charged += weighted(within, by_cut, by_column)
    return (
        charged
        + weighted(within, per_trip - cuts.allowance, time)
        + weighted(entries, per_trip, trips.outward[tail] + time)
        + weighted(exits, per_trip, trips.homeward[head] + time)
        - exits
    )
