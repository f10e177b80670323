"""The order in which the states of a sparse chain are eliminated (the frontal method).

Eliminating a state joins its neighbours to each other. The *front* is the states that are not yet
eliminated but have such a neighbour, and only they need a matrix. Each has a slot in it, which is
free again once the state is gone. On a cycle with local detours the front stays small.
"""

import heapq
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ihrrp_jax.model.moves import MoveList

_SMALL = 32  # So few states may all be in the front.
_CROWDED = 8  # So may all, if one pair in this many has a move.


class Front(NamedTuple):
    """A plan of elimination. A move enters the matrix when the first of its ends is eliminated."""

    order: Int[np.ndarray, " states"]
    slot: Int[np.ndarray, " states"]  # By step, that of the state which is eliminated.
    width: int
    step: Int[np.ndarray, " moves"]
    other_slot: Int[np.ndarray, " moves"]  # That of the end which remains.
    is_leaving: Bool[np.ndarray, " moves"]  # Whether the origin goes first.
    is_entering: Bool[np.ndarray, " moves"]  # A move from a state to itself is neither.

    @property
    def rank(self) -> Int[np.ndarray, " states"]:
        """Each state's step."""
        return np.argsort(self.order).astype(np.int32)

    @property
    def work(self) -> int:
        """The number of operations."""
        return len(self.order) * self.width**2


@lru_cache(maxsize=16)
def front_of(moves: MoveList) -> Front:
    """The narrower of two plans: a greedy one, and one by the reverse Cuthill-McKee order."""
    size = moves.num_states
    if size <= _SMALL or len(moves) * _CROWDED > size**2:
        return _planned(moves, np.arange(size)[::-1], np.arange(size))
    joined = moves.as_sparse_matrix()
    joined = (joined + joined.T).tocsr()
    orders = (_greedy_order(joined), reverse_cuthill_mckee(joined, symmetric_mode=True))
    plans = (_planned(moves, order, _slots(joined, order)) for order in orders)
    return min(plans, key=lambda plan: plan.width)


def _planned(moves: MoveList, order: np.ndarray, slots: np.ndarray) -> Front:
    rank = np.argsort(order)
    leaves, enters = rank[moves.origins], rank[moves.targets]
    other = slots[np.where(leaves < enters, moves.targets, moves.origins)]
    step, width = np.minimum(leaves, enters), int(slots.max()) + 1
    order, slot, step, other = (np.array(a, np.int32) for a in (order, slots[order], step, other))
    return Front(order, slot, width, step, other, leaves < enters, enters < leaves)


def _neighbours(joined: csr_array) -> list[list[int]]:
    return [each.tolist() for each in np.split(joined.indices, joined.indptr[1:-1])]


def _greedy_order(joined: csr_array) -> np.ndarray:
    """Always take the state of the front that brings the fewest new ones into it."""
    neighbours = _neighbours(joined)
    unseen = [len(each) for each in neighbours]
    since: dict[int, int] = {}
    done: dict[int, None] = {}
    queue: list[tuple[int, int, int]] = []

    def bring(state: int) -> None:
        since[state] = len(since)
        for other in neighbours[state]:
            unseen[other] -= 1
        for other in (state, *neighbours[state]):
            if other in since and other not in done:
                heapq.heappush(queue, (unseen[other], since[other], other))

    for first in np.argsort(unseen, kind="stable").tolist():
        if first not in since:
            bring(first)
        while queue:
            if (state := heapq.heappop(queue)[2]) not in done:
                done[state] = None
                for other in neighbours[state]:
                    if other not in since:
                        bring(other)
    return np.array(list(done))


def _slots(joined: csr_array, order: np.ndarray) -> np.ndarray:
    neighbours, slots, width = _neighbours(joined), [-1] * len(order), 0
    free: list[int] = []
    for state in order.tolist():
        for other in (state, *neighbours[state]):
            if slots[other] < 0:
                slots[other] = free.pop() if free else width
                width = max(width, slots[other] + 1)
        free.append(slots[state])
    return np.array(slots)
