"""A strategy with one bottom component while it is being grown: plain arrays that kernels take."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.sparse.csgraph import connected_components

from ihrrp_jax.model.moves import MoveList, sums_by
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.runtime.kernel import kernel


class Graph(NamedTuple):
    """States and moves. Once it is `tidied`, the moves are in order of origin."""

    node: Int[np.ndarray, " states"]
    origin: Int[np.ndarray, " moves"]
    target: Int[np.ndarray, " moves"]
    wait: Int[np.ndarray, " moves"]
    linger: Float[np.ndarray, " moves"]  # The mean geometric wait.
    probability: Float[np.ndarray, " moves"]

    def moves(self) -> MoveList:
        """The ends of the moves."""
        return MoveList(len(self.node), self.origin, self.target)

    def first(self) -> Int[np.ndarray, " bounds"]:
        """State `i` has the moves `first[i]` to `first[i + 1] - 1`."""
        return np.searchsorted(self.origin, np.arange(len(self.node) + 1))

    def means(self, per_move: np.ndarray) -> Float[np.ndarray, " states"]:
        """For each state, the mean of a figure over the move that leaves it."""
        return np.bincount(self.origin, self.probability * per_move, len(self.node))

    def with_weights(self, weights: np.ndarray) -> "Graph":
        """The same moves, with chances in proportion to these weights."""
        return self._replace(probability=weights / np.bincount(self.origin, weights)[self.origin])

    def with_moves(self, kept: np.ndarray) -> "Graph":
        """Only some of the moves, by a mask or in the order of their numbers."""
        return Graph(self.node, *(each[kept] for each in self[1:]))

    def likeliest(self) -> Int[np.ndarray, " moves"]:
        """For each move, the likeliest one of its origin."""
        return np.lexsort((-self.probability, self.origin))[self.first()[self.origin]]

    def node_chances(self) -> Float[np.ndarray, " moves"]:
        """For each move, the chance of going from its origin to its target's node in any way."""
        _, group = self.moves().same_next_node(self.node)
        return np.bincount(group, self.probability)[group]

    def entropies(self) -> Float[np.ndarray, " states"]:
        """The entropy of the next node from each state, in bits."""
        return self.means(-np.log2(self.node_chances()))


def graph_of(component: Strategy) -> Graph:
    """The graph of a sparse strategy that is one bottom component."""
    moves: Any = component.moves
    wait, linger = (
        np.zeros(len(moves)) if each is None else each
        for each in (component.waits, component.linger)
    )
    whole = (np.array(each, np.int64) for each in (component.nodes, moves.origins, moves.targets))
    chances = np.array(component.probabilities, float)
    graph = Graph(*whole, wait.astype(np.int64), linger / (1 - linger), chances)  # type: ignore[call-arg]
    return graph.with_weights(chances)


def strategy_of(graph: Graph) -> Strategy:
    """The sparse strategy of a graph."""
    return Strategy(
        graph.node.tolist(),
        graph.probability,
        waits=graph.wait if graph.wait.any() else None,
        linger=graph.linger / (1 + graph.linger) if graph.linger.any() else None,
        moves=graph.moves(),
    )


def joined(graph: Graph, more: Graph) -> Graph:
    """A graph with more states and moves. Their numbers already count on from its own."""
    return Graph(*(np.concatenate(pair) for pair in zip(graph, more, strict=True)))


def merged(graph: Graph, *, by_wait: bool) -> Graph:
    """Moves between the same states as one, the likeliest; or with `by_wait` only equal moves."""
    graph = graph.with_moves(np.argsort(-graph.probability, kind="stable"))
    keys = np.column_stack([graph.origin, graph.target, *(graph[3:5] if by_wait else ())])
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    chances = sums_by(group.ravel(), graph.probability, len(first))
    return graph.with_moves(first)._replace(probability=chances)


def tidied(
    graph: Graph, share: np.ndarray, is_kept: Bool[np.ndarray, " moves"] | None = None
) -> Graph:
    """The most visited strongly connected part of the kept moves, with states in their usual order.

    Most moves then lead to a later state, so that one pass over the states covers a whole lap.
    """
    kept = graph if is_kept is None else graph.with_moves(is_kept)
    count, label = connected_components(kept.moves().as_sparse_matrix(), connection="strong")
    is_inner = label[kept.origin] == label[kept.target]
    flows = np.bincount(label[kept.origin], share[kept.origin] * kept.probability * is_inner, count)
    if not flows.any():
        return tidied(graph, share + np.finfo(float).eps)
    kept = kept.with_moves(is_inner & (label[kept.origin] == flows.argmax()))
    kept = kept.with_moves(np.lexsort((-kept.probability, kept.origin)))
    order = _depth_first(kept.first(), kept.target, kept.origin[share[kept.origin].argmax()])
    number = np.empty_like(graph.node)
    number[order] = np.arange(len(order))
    kept = Graph(graph.node[order], number[kept.origin], number[kept.target], *kept[3:])
    kept = kept.with_moves(np.argsort(kept.origin, kind="stable"))
    return kept.with_weights(kept.probability)


@kernel
def _depth_first(first: np.ndarray, target: np.ndarray, root: int) -> np.ndarray:
    """The states that the root reaches, in reverse postorder."""
    size = len(first) - 1
    path, order, tried = np.empty(size, np.int64), np.empty(size, np.int64), np.full(size, -1)
    path[0], tried[root], depth, place = root, first[root], 0, size
    while depth >= 0:
        state = path[depth]
        if tried[state] == first[state + 1]:
            depth, place = depth - 1, place - 1
            order[place] = state
            continue
        following = target[tried[state]]
        tried[state] += 1
        if tried[following] < 0:
            depth += 1
            path[depth], tried[following] = following, first[following]
    return order[place:]
