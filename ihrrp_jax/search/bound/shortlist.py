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
        self._entering: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def see(self, rows: slice, worth: Float[np.ndarray, "rows nodes"]) -> None:
        """Look at the moves from some nodes."""
        known = worth.max(axis=1, where=self._is_known[rows], initial=-np.inf, keepdims=True)
        # Measured against another of its moves, a node's service does not hide its neighbours.
        level = np.where(known > -np.inf, known, worth.max(axis=1, keepdims=True))
        surplus = np.where(worth > known + self._margin, worth - np.nan_to_num(level), -np.inf)
        tail, head = self._best_of_each_row(surplus)
        self._leaving.append(np.stack([rows.start + tail, head]))
        head, tail = self._best_of_each_row(surplus.T)
        self._entering.append((rows.start + tail, head, surplus[tail, head]))

    def moves(self) -> tuple[np.ndarray, np.ndarray]:
        """The tails and the heads."""
        tail, head, surplus = map(np.concatenate, zip(*self._entering, strict=True))
        order = np.lexsort((-surplus, head))
        best = order[
            np.arange(len(order)) - np.searchsorted(head[order], head[order]) < self._count
        ]
        tail, head = np.hstack([*self._leaving, np.stack([tail[best], head[best]])])
        return tail, head

    def _best_of_each_row(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = np.flatnonzero(table.max(axis=1) > -np.inf)
        left, each, found = table[rows], np.arange(len(rows)), []
        for _ in range(self._count):
            best = left.argmax(axis=1)
            found.append(np.stack([rows, best])[:, left[each, best] > -np.inf])
            left[each, best] = -np.inf
        row, column = np.hstack(found)
        return row, column
