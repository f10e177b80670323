"""Randomized finite-memory strategies, and what they are found to be worth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Real

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.limits import MAX_NODES
from ihrrp_jax.model.logits import (
    Logits,
    as_logits,
    chances_of,
    check_not_padded,
    softmax_over,
    without_dead_ends,
)
from ihrrp_jax.model.moves import AllPairs, Layout, MoveList
from ihrrp_jax.model.problem import Problem, check_no_shifts
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.model.stacks import AnyProblem, arrays_of
from ihrrp_jax.model.strategy_checks import (
    MAX_DENSE_STATES,
    check_num_states,
    clean_array,
    clean_memory,
    clean_moves,
)
from ihrrp_jax.model.tracing import is_traced

_ARRAYS = ("probabilities", "waits", "linger")


class Strategy(eqx.Module):
    """A Markov chain that steers the agent. A state is a node and a memory index.

    A dense strategy has matrices, with an entry for each pair of states. A sparse one lists its
    `moves`, and has vectors with an entry for each of them. Either is a pytree. Arrays are checked
    here, unless JAX is tracing them.

    Args:
        nodes: The number of each state's node. A node may have several states, or none.
        probabilities: The chance of each move; `[i][j]` is that from state `i` to state `j`.
            A state that no move enters may have no chance to leave. It is then unused.
        waits: The fixed wait on each move. None means no such waits.
        linger: For each move, the chance that a further wait goes on for one more time unit.
        memory: Each state's memory index, a label. The default counts each node's states from 0.
        moves: Pairs of states, from and to. A pair may come again with another wait.

    >>> Strategy([0, 1], [[0.916, 0.084], [1, 0]]).states
    ((0, 0), (1, 0))
    >>> Strategy([0, 1], [0.916, 0.084, 1], moves=[(0, 0), (0, 1), (1, 0)]).moves
    <3 moves between 2 states>
    """

    probabilities: Float[Array | np.ndarray, "*moves"]
    waits: Real[Array | np.ndarray, "*moves"] | None
    linger: Float[Array | np.ndarray, "*moves"] | None
    nodes: tuple[int, ...] = eqx.field(static=True)
    memory: tuple[int, ...] = eqx.field(static=True)
    moves: MoveList | None = eqx.field(static=True)

    def __init__(
        self,
        nodes: Sequence[int],
        probabilities: Any,
        *,
        waits: Any = None,
        linger: Any = None,
        memory: Sequence[int] | None = None,
        moves: Any = None,
    ) -> None:
        listed = checks.items(nodes, "nodes")
        size = check_num_states(len(listed), is_dense=moves is None)
        self.nodes = tuple(
            checks.whole(v, f"nodes[{i}]", high=MAX_NODES - 1) for i, v in enumerate(listed)
        )
        self.memory = clean_memory(memory, self.nodes)
        self.moves = None if moves is None else clean_moves(moves, size)
        layout = self.moves or AllPairs(size)
        self.probabilities = clean_array(probabilities, "probabilities", layout)
        self.waits = None if waits is None else clean_array(waits, "waits", layout)
        self.linger = None if linger is None else clean_array(linger, "linger", layout)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        """In a notebook, a long tuple would take a line for each state."""
        moves = "dense" if self.moves is None else f"{len(self.moves):,} moves"
        printer.text(
            f"<Strategy: {len(self.nodes):,} states, {len(set(self.nodes)):,} nodes, {moves}>"
        )

    @property
    def states(self) -> tuple[tuple[int, int], ...]:
        """Each state's node and memory index."""
        return tuple(zip(self.nodes, self.memory, strict=True))

    @classmethod
    def from_cycle(cls, problem: Problem, cycle: Cycle) -> Self:
        """The strategy that follows a cycle, with a state for each stop. It has the same value.

        It is dense, unless it has more than 5,000 states.
        """
        return dense_if_possible(sparse_cycle(problem, cycle))  # type: ignore[return-value]

    @classmethod
    def from_logits(cls, problem: AnyProblem, logits: Any, linger_logits: Any = None) -> Self:
        """The softmax of free parameters over the problem's moves, for a training loop of your own.

        With `m` times as many rows as nodes, node `v` has the states `v * m` to `v * m + m - 1`.
        `linger` is the sigmoid of `linger_logits` on the moves that allow a wait. Moves into dead
        ends get no chance. `logits` may also be a pair of both, as `train` takes and returns.
        """
        arrays, given = arrays_of(problem), as_logits(logits, linger_logits)
        check_not_padded(arrays.has_move, given)
        has_move = without_dead_ends(arrays.has_move)
        nodes, probabilities, linger = chances_of(has_move, arrays.can_wait, given)
        return cls(nodes, probabilities, linger=linger)

    def with_logits(self, logits: Any, linger_logits: Any = None) -> Self:
        """This strategy's states, moves and fixed waits, with chances from free parameters.

        They have the shape of `probabilities`. A chance that is 0 here stays 0, in `linger` too.
        Without `linger_logits`, `linger` stays as it is.
        """
        check_is_strategy(self)
        given = as_logits(logits, linger_logits, ndim=self.probabilities.ndim)
        if given.linger is not None and self.linger is None:
            raise InputError("This strategy has no linger to train. Leave linger_logits out.")
        can_linger = False if self.linger is None else self.linger > 0
        chances, linger = softmax_over(layout_of(self), self.probabilities > 0, can_linger, given)
        arrays = (chances, self.waits, self.linger if linger is None else linger)
        return jax.tree.unflatten(jax.tree.structure(self), jax.tree.leaves(arrays))

    def to_sparse(self) -> "Strategy":
        """The same strategy as a list of the moves that have a chance. JAX may not be tracing."""
        _check_is_known(self, "Call to_sparse before jit, grad or vmap.")
        is_taken = np.asarray(self.probabilities) != 0
        with jax.ensure_compile_time_eval():
            arrays = {name: each[is_taken] for name, each in _arrays_of(self).items()}
        moves = layout_of(self).where(is_taken)
        return Strategy(self.nodes, memory=self.memory, moves=moves, **arrays)

    def to_dense(self) -> "Strategy":
        """The same strategy in matrices, if no two of its moves join the same states."""
        check_is_strategy(self)
        if self.moves is None:
            return self
        check_num_states(len(self.nodes), is_dense=True)
        if _has_parallel_moves(self.moves):
            raise InputError("Two moves join the same states, which a matrix cannot hold.")
        arrays = {name: self.moves.as_matrix(each) for name, each in _arrays_of(self).items()}
        return Strategy(self.nodes, memory=self.memory, **arrays)


@dataclass(frozen=True, kw_only=True)
class Component:
    """States that a strategy never leaves once it is among them, and their exact value."""

    states: tuple[int, ...]
    value: float


@dataclass(frozen=True, kw_only=True)
class StrategyScore:
    """A strategy's exact value and its parts, which are those of its best bottom component.

    Attributes:
        value: The mean payoff per time unit: the sum of `earnings`, less `cost`.
        components: All bottom components, the best first. To earn `value`, start in that one.
        visit_rates: For each node, its visits per time unit.
        earnings: What each node adds per time unit; its slope if it is never visited.
        cost: What moves and waits cost per time unit.
        entropy: That of the next node given the state, in bits, as a mean over all visits.
    """

    value: float
    components: tuple[Component, ...]
    visit_rates: tuple[float, ...]
    earnings: tuple[float, ...]
    cost: float
    entropy: float = 0.0


def layout_of(strategy: Strategy) -> Layout:
    """The moves that a strategy's arrays have entries for."""
    return strategy.moves or AllPairs(len(strategy.nodes))


def softmax_strategy(
    has_move: Bool[Any, "nodes nodes"], can_wait: Bool[Any, "nodes nodes"], logits: Logits
) -> Strategy:
    """`Strategy.from_logits`, for moves that lead into no dead end."""
    nodes, probabilities, linger = chances_of(has_move, can_wait, logits)
    return Strategy(nodes, probabilities, linger=linger)


def sparse_cycle(problem: Problem, cycle: Cycle) -> Strategy:
    """`Strategy.from_cycle`, as a list of moves."""
    score(problem, cycle)
    cycle = cycle.shortest()
    stops = np.arange(check_num_states(len(cycle), is_dense=False))
    moves = MoveList(len(stops), stops, np.roll(stops, -1))
    return Strategy(cycle.stops, np.ones(len(stops)), waits=np.array(cycle.waits), moves=moves)


def dense_if_possible(strategy: Strategy) -> Strategy:
    """A strategy in matrices, if they can hold it."""
    is_large = len(strategy.nodes) > MAX_DENSE_STATES
    if strategy.moves is None or is_large or _has_parallel_moves(strategy.moves):
        return strategy
    return strategy.to_dense()


def within(strategy: Strategy, states: Int[np.ndarray, " kept"]) -> Strategy:
    """The part of a sparse strategy on states that it never leaves, with its moves in order."""
    moves, places = strategy.moves.among(states)  # type: ignore[union-attr]
    arrays = {name: np.asarray(each)[places] for name, each in _arrays_of(strategy).items()}
    nodes, memory = (np.array(each)[states] for each in (strategy.nodes, strategy.memory))
    return Strategy(nodes.tolist(), memory=memory.tolist(), moves=moves, **arrays)


def check_is_strategy(strategy: Strategy) -> None:
    """Refuse anything but one strategy."""
    if not isinstance(strategy, Strategy):
        cure = "Give a Strategy, such as a training's .strategy."
        raise InputError(f"The strategy is {quote(strategy)}. {cure}")
    if np.ndim(strategy.probabilities) != len(layout_of(strategy).shape):
        raise InputError(
            "The strategy is a batch of strategies. Map over it with jax.vmap, or pick one with "
            "jax.tree.map(lambda leaf: leaf[i], strategy)."
        )


def checked_strategy(problem: Problem, strategy: Strategy) -> tuple[Strategy, list[int]]:
    """A strategy's used states and moves as a sparse strategy in order, and those states' numbers.

    Raises `InputError` if it is no Markov chain or breaks a rule of the problem.
    """
    check_no_shifts(problem)
    _check_is_known(strategy, "This function is not pure. Use strategy_value.")
    for name, given in _arrays_of(strategy).items():  # A leaf may have been edited.
        clean_array(given, name, layout_of(strategy))
    taken = strategy.to_sparse()
    used = np.unique(taken.moves.origins)  # type: ignore[union-attr]
    kept: Any = within(taken, used)
    checks.whole(max(kept.nodes), "The strategy's highest node", high=problem.num_nodes - 1)
    has_move, can_wait = (
        kept.moves.at_nodes(np.asarray(each), kept.nodes)
        for each in (problem.has_move, problem.can_wait)
    )
    faults = {"does not exist. Go by way of another node.": ~has_move}
    for name, delays in (("wait", kept.waits), ("linger", kept.linger)):
        if delays is not None:
            faults[f"allows no wait. Set its {name} to 0."] = (delays > 0) & ~can_wait
    for fault, is_faulty in faults.items():
        for move in kept.moves.where(is_faulty):
            origin, target = (
                f"state {used[i]} ({quote(problem.names[kept.nodes[i]])})" for i in move
            )
            raise InputError(f"The move from {origin} to {target} {fault}")
    return kept, used.tolist()


def _arrays_of(strategy: Strategy) -> dict[str, Any]:
    return {name: each for name in _ARRAYS if (each := getattr(strategy, name)) is not None}


def _check_is_known(strategy: Strategy, cure: str) -> None:
    check_is_strategy(strategy)
    if is_traced(jax.tree.leaves(strategy)):
        raise InputError(f"The strategy is traced by JAX. {cure}")


def _has_parallel_moves(moves: MoveList) -> bool:
    return len(set(moves)) < len(moves)
