"""Chooses the moves to add to the programme, from a look at all of them in turn."""

import numpy as np
from jaxtyping import Bool, Float


class Shortlist:
    """The best few moves out of and into each node, of those that beat their tail's known ones."""

    def __init__(
        self, is_known: Bool[np.ndarray, "nodes nodes"], count: int, margin: float
    ) -> None:
        self._is_known, self._count, self._margin = is_known, count, margin
        self._leaving: list[np.ndarray] = []
        # For each node, the best moves into it so far.
        self._tail = np.zeros((len(is_known), count), dtype=np.int64)
        self._surplus = np.full(self._tail.shape, -np.inf)

    def see(self, rows: slice, worth: Float[np.ndarray, "rows nodes"]) -> None:
        """Look at the moves from some nodes."""
        known = worth.max(axis=1, where=self._is_known[rows], initial=-np.inf, keepdims=True)
        # Measured against another of its moves, a node's service does not hide its neighbours.
        level = np.where(known > -np.inf, known, worth.max(axis=1, keepdims=True))
        surplus = np.where(worth > known + self._margin, worth - np.nan_to_num(level), -np.inf)
        tails = np.flatnonzero(surplus.max(axis=1) > -np.inf)
        heads, best = self._best_of_each_row(surplus[tails])
        self._leaving.append(_pairs(rows.start + tails, heads, best))
        nodes = np.flatnonzero(surplus.max(axis=0) > self._surplus[:, -1])
        rivals = np.hstack([self._surplus[nodes], surplus.T[nodes]])
        chosen, self._surplus[nodes] = self._best_of_each_row(rivals)
        old = np.take_along_axis(self._tail[nodes], np.minimum(chosen, self._count - 1), axis=1)
        self._tail[nodes] = np.where(chosen < self._count, old, rows.start + chosen - self._count)

    def moves(self) -> tuple[np.ndarray, np.ndarray]:
        """The tails and the heads."""
        entering = _pairs(np.arange(len(self._tail)), self._tail, self._surplus)
        tail, head = np.hstack([*self._leaving, entering[::-1]])
        return tail, head

    def _best_of_each_row(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The columns and the entries, best first. They are struck out of the table."""
        each, shape = np.arange(len(table)), (len(table), self._count)
        columns, entries = np.zeros(shape, dtype=np.int64), np.zeros(shape)
        for rank in range(self._count):
            columns[:, rank] = best = table.argmax(axis=1)
            entries[:, rank], table[each, best] = table[each, best], -np.inf
        return columns, entries


def _pairs(nodes: np.ndarray, others: np.ndarray, surplus: np.ndarray) -> np.ndarray:
    row, rank = np.nonzero(surplus > -np.inf)
    return np.stack([nodes[row], others[row, rank]])
