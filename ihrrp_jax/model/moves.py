"""Which moves a strategy has: all pairs of states, or those of a list.

Both kinds have the same methods, for NumPy's arrays and for JAX's, so that one formula serves dense
and sparse strategies. Their arrays by move are a square matrix and a vector.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Int
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components


@jax.tree_util.register_static
@dataclass(frozen=True)
class AllPairs:
    """The moves of a dense strategy."""

    num_states: int

    @property
    def shape(self) -> tuple[int, ...]:
        """Of an array by move."""
        return (self.num_states, self.num_states)

    def at_origins(self, per_state: Any) -> Any:
        """For each move, the entry of the state that it leaves."""
        return per_state[:, None]

    def at_targets(self, per_state: Any) -> Any:
        """For each move, the entry of the state that it enters."""
        return per_state[None, :]

    def at_nodes(self, matrix: Any, nodes: tuple[int, ...]) -> Any:
        """For each move, the entry of a matrix over nodes."""
        if nodes == tuple(range(len(matrix))):  # A gather would only add to the time of compiling.
            return matrix
        return matrix[np.array(nodes)][:, np.array(nodes)]

    def sum_leaving(self, per_move: Any) -> Any:
        """For each state, the sum over the moves that leave it."""
        return per_move.sum(axis=1)

    def max_leaving(self, per_move: Any) -> Any:
        """For each state, the largest entry among the moves that leave it."""
        return per_move.max(axis=1)

    def softmax(self, logits: Any, is_offered: Any) -> Any:
        """Chances of the offered moves. A state that is offered none gets zeros."""
        return jax.nn.softmax(logits, axis=1, where=is_offered)

    def by_next_node(self, per_move: Any, nodes: tuple[int, ...]) -> tuple["AllPairs", Any]:
        """The sums over the moves from each state to each node, and what can sum them by state."""
        used, site_of = np.unique(nodes, return_inverse=True)
        return self, sums_by(site_of, per_move.T, len(used)).T

    def as_matrix(self, per_move: Any) -> Any:
        """The sums over the moves from each state to each."""
        return per_move

    def from_matrix(self, matrix: Any) -> Any:
        """For each move, the entry of a matrix over states."""
        return matrix

    def where(self, is_kept: Bool[np.ndarray, "states states"]) -> "MoveList":
        """The marked moves, in the order in which a mask picks them."""
        return MoveList(self.num_states, *np.nonzero(is_kept))


@jax.tree_util.register_static
class MoveList:
    """The moves of a sparse strategy, as a sequence of pairs of states. It is static to JAX."""

    def __init__(self, num_states: int, origins: Any, targets: Any) -> None:
        self.num_states = num_states
        self.origins: Int[np.ndarray, " moves"] = np.array(origins, np.int32)
        self.targets: Int[np.ndarray, " moves"] = np.array(targets, np.int32)
        self.origins.flags.writeable = self.targets.flags.writeable = False
        self._key = (num_states, self.origins.tobytes(), self.targets.tobytes())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MoveList) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __len__(self) -> int:
        return len(self.origins)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(self.origins.tolist(), self.targets.tolist(), strict=True)

    def __repr__(self) -> str:
        return f"<{len(self):,} moves between {self.num_states:,} states>"

    @property
    def shape(self) -> tuple[int, ...]:
        """Of an array by move."""
        return (len(self),)

    def at_origins(self, per_state: Any) -> Any:
        """For each move, the entry of the state that it leaves."""
        return per_state[self.origins]

    def at_targets(self, per_state: Any) -> Any:
        """For each move, the entry of the state that it enters."""
        return per_state[self.targets]

    def at_nodes(self, matrix: Any, nodes: tuple[int, ...]) -> Any:
        """For each move, the entry of a matrix over nodes."""
        return matrix[np.array(nodes)[self.origins], np.array(nodes)[self.targets]]

    def sum_leaving(self, per_move: Any) -> Any:
        """For each state, the sum over the moves that leave it."""
        return sums_by(self.origins, per_move, self.num_states)

    def sum_entering(self, per_move: Any) -> Any:
        """For each state, the sum over the moves that enter it."""
        return sums_by(self.targets, per_move, self.num_states)

    def max_leaving(self, per_move: Any) -> Any:
        """For each state, the largest entry among the moves that leave it."""
        return jax.ops.segment_max(per_move, self.origins, self.num_states)

    def softmax(self, logits: Any, is_offered: Any) -> Any:
        """Chances of the offered moves. A state that is offered none gets zeros."""
        peak = self.max_leaving(jnp.where(is_offered, jax.lax.stop_gradient(logits), -jnp.inf))
        weights = jnp.exp(jnp.where(is_offered, logits - self.at_origins(peak), -jnp.inf))
        return weights / jnp.where(is_offered, self.at_origins(self.sum_leaving(weights)), 1)

    def by_next_node(self, per_move: Any, nodes: tuple[int, ...]) -> tuple["MoveList", Any]:
        """The sums over the moves from each state to each node, and what can sum them by state."""
        first, group = self.same_next_node(nodes)
        merged = MoveList(self.num_states, self.origins[first], self.targets[first])
        return merged, sums_by(group, per_move, len(first))

    def same_next_node(self, nodes: Any) -> tuple[np.ndarray, np.ndarray]:
        """Groups of moves from one state to one node: the first of each, and each move's group."""
        pairs = self.origins.astype(np.int64) * (np.max(nodes) + 1) + np.array(nodes)[self.targets]
        return np.unique(pairs, return_index=True, return_inverse=True)[1:]

    def as_matrix(self, per_move: Any) -> Any:
        """The sums over the moves from each state to each."""
        size = self.num_states
        cells = self.origins.astype(np.int64) * size + self.targets
        return sums_by(cells, per_move, size * size).reshape(size, size)

    def from_matrix(self, matrix: Any) -> Any:
        """For each move, the entry of a matrix over states."""
        return matrix[self.origins, self.targets]

    def where(self, is_kept: Bool[np.ndarray, " moves"]) -> "MoveList":
        """The marked moves."""
        return MoveList(self.num_states, self.origins[is_kept], self.targets[is_kept])

    def among(self, states: Int[np.ndarray, " kept"]) -> tuple["MoveList", np.ndarray]:
        """The moves between some states, which are numbered anew, and their places in this list."""
        number = np.full(self.num_states, -1)
        number[states] = np.arange(len(states))
        origins, targets = number[self.origins], number[self.targets]
        places = np.flatnonzero((origins >= 0) & (targets >= 0))
        places = places[np.lexsort((targets[places], origins[places]))]
        return MoveList(len(states), origins[places], targets[places]), places

    def first_leaving(self) -> Int[np.ndarray, " bounds"]:
        """In a list sorted by origin, state `i` has the moves `first[i]` to `first[i + 1] - 1`."""
        return np.searchsorted(self.origins, np.arange(self.num_states + 1))

    def as_sparse_matrix(self, per_move: Any = None) -> csr_array:
        """`as_matrix` for SciPy; by default of ones."""
        entries = np.ones(len(self)) if per_move is None else per_move
        return coo_array((entries, (self.origins, self.targets)), (self.num_states,) * 2).tocsr()

    def bottom_states(self) -> list[np.ndarray]:
        """The states of each bottom component of a chain that takes all these moves."""
        count, label = connected_components(self.as_sparse_matrix(), connection="strong")
        left = label[self.origins][label[self.origins] != label[self.targets]]
        members = np.split(np.argsort(label, kind="stable"), np.bincount(label).cumsum()[:-1])
        return [members[k] for k in np.setdiff1d(np.arange(count), left)]


Layout: TypeAlias = AllPairs | MoveList


def sums_by(groups: Int[np.ndarray, " entries"], entries: Any, count: int) -> Any:
    """The sum of the entries in each of `count` groups, by the library that holds them."""
    shape = (count, *entries.shape[1:])
    if isinstance(entries, np.ndarray):
        np.add.at(sums := np.zeros(shape, entries.dtype), groups, entries)
        return sums
    blank = jnp.zeros(shape, entries.dtype)
    return blank.at[groups].add(entries, mode="promise_in_bounds", wrap_negative_indices=False)
