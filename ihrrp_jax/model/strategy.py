"""Randomized finite-memory strategies, and what they are found to be worth."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Real
from scipy.sparse.csgraph import connected_components

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.limits import MAX_NODES, MAX_TIME
from ihrrp_jax.model.logits import Logits, chances_of, check_not_padded, without_dead_ends
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.problem_arrays import AnyProblem, arrays_of, check_no_shifts
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.model.tracing import is_traced

MAX_STATES = 5_000  # Moves are stored as dense matrices.
_SUM_TOLERANCE = 1e-5  # Lets through single precision, and thirds typed to six digits.


class Strategy(eqx.Module):
    """A Markov chain that steers the agent. A state is a node and a memory index.

    It is a pytree. Arrays are checked here, unless JAX is tracing them.

    Args:
        nodes: The number of each state's node. A node may have several states, or none.
        probabilities: `probabilities[i][j]` is the chance of moving from state `i` to state `j`.
            A state that no move enters may have a row of zeros. It is then unused, like padding.
        waits: The fixed wait on each move. None means no such waits.
        linger: For each move, the chance that a further wait goes on for one more time unit.
        memory: Each state's memory index, a label. The default counts each node's states from 0.

    >>> Strategy([0, 1], [[0.916, 0.084], [1, 0]]).states
    ((0, 0), (1, 0))
    """

    probabilities: Float[Array | np.ndarray, "states states"]
    waits: Real[Array | np.ndarray, "states states"] | None
    linger: Float[Array | np.ndarray, "states states"] | None
    nodes: tuple[int, ...] = eqx.field(static=True)
    memory: tuple[int, ...] = eqx.field(static=True)

    def __init__(
        self,
        nodes: Sequence[int],
        probabilities: Any,
        *,
        waits: Any = None,
        linger: Any = None,
        memory: Sequence[int] | None = None,
    ) -> None:
        listed = checks.items(nodes, "nodes")
        size = check_num_states(len(listed))
        self.nodes = tuple(
            checks.whole(v, f"nodes[{i}]", high=MAX_NODES - 1) for i, v in enumerate(listed)
        )
        self.memory = _clean_memory(memory, self.nodes)
        self.probabilities = _clean(probabilities, "probabilities", size)
        self.waits = None if waits is None else _clean(waits, "waits", size)
        self.linger = None if linger is None else _clean(linger, "linger", size)

    @property
    def states(self) -> tuple[tuple[int, int], ...]:
        """Each state's node and memory index."""
        return tuple(zip(self.nodes, self.memory, strict=True))

    @classmethod
    def from_cycle(cls, problem: Problem, cycle: Cycle) -> Self:
        """The strategy that follows a cycle, with a state for each stop. It has the same value."""
        score(problem, cycle)
        cycle = cycle.shortest()
        follows = np.roll(np.eye(check_num_states(len(cycle)), dtype=np.int64), 1, axis=1)
        return cls(cycle.stops, follows, waits=follows * np.array(cycle.waits)[:, None])

    @classmethod
    def from_logits(cls, problem: AnyProblem, logits: Any, linger_logits: Any = None) -> Self:
        """The softmax of free parameters over the problem's moves, for a training loop of your own.

        With `m` times as many rows as nodes, node `v` has the states `v * m` to `v * m + m - 1`.
        `linger` is the sigmoid of `linger_logits` on the moves that allow a wait. Moves into dead
        ends get no chance. `logits` may also be the pair of both that `train` returns.
        """
        if isinstance(logits, Logits) and linger_logits is None:
            logits, linger_logits = logits
        arrays, given = arrays_of(problem), Logits(logits, linger_logits)
        check_not_padded(arrays.has_move, given)
        has_move = without_dead_ends(arrays.has_move)
        nodes, probabilities, linger = chances_of(has_move, arrays.can_wait, given)
        return cls(nodes, probabilities, linger=linger)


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
    """

    value: float
    components: tuple[Component, ...]
    visit_rates: tuple[float, ...]
    earnings: tuple[float, ...]
    cost: float


def check_num_states(count: int) -> int:
    """Refuse a number of states that could not be stored."""
    return checks.whole(count, "The number of states", low=1, high=MAX_STATES)


def softmax_strategy(
    has_move: Bool[Any, "nodes nodes"], can_wait: Bool[Any, "nodes nodes"], logits: Logits
) -> Strategy:
    """`Strategy.from_logits`, for moves that lead into no dead end."""
    nodes, probabilities, linger = chances_of(has_move, can_wait, logits)
    return Strategy(nodes, probabilities, linger=linger)


def bottom_states(is_taken: Bool[np.ndarray, "states states"]) -> list[np.ndarray]:
    """The states of each bottom component of a chain with these moves."""
    count, label = connected_components(is_taken, connection="strong")
    leaves = (is_taken & (label[:, None] != label[None, :])).any(axis=1)
    return [np.flatnonzero(label == k) for k in np.setdiff1d(np.arange(count), label[leaves])]


def check_is_strategy(strategy: Strategy) -> None:
    """Refuse anything but one strategy."""
    if not isinstance(strategy, Strategy):
        raise InputError(f"The strategy is {quote(strategy)}. Give a Strategy.")
    if np.ndim(strategy.probabilities) != 2:
        raise InputError(
            "The strategy is a batch of strategies. Map over it with jax.vmap, or pick one with "
            "jax.tree.map(lambda leaf: leaf[i], strategy)."
        )


def checked_strategy(problem: Problem, strategy: Strategy) -> tuple[Strategy, list[int]]:
    """A strategy's used states as a strategy of their own, and their numbers.

    Raises `InputError` if it is no Markov chain or breaks a rule of the problem.
    """
    check_no_shifts(problem)
    check_is_strategy(strategy)
    if is_traced(jax.tree.leaves(strategy)):
        raise InputError(
            "The strategy is traced by JAX, and this function is not pure. Use strategy_value."
        )
    size = len(strategy.nodes)
    probabilities = np.asarray(_clean(strategy.probabilities, "probabilities", size))
    used = np.flatnonzero(probabilities.any(axis=1)).tolist()
    nodes, kept = [strategy.nodes[state] for state in used], np.ix_(used, used)
    checks.whole(max(nodes), "The strategy's highest node", high=problem.num_nodes - 1)
    pairs, delays = np.ix_(nodes, nodes), {}
    faults = {"does not exist. Go by way of another node.": ~np.asarray(problem.has_move)[pairs]}
    for name, given in (("waits", strategy.waits), ("linger", strategy.linger)):
        if given is not None:
            delays[name] = np.asarray(_clean(given, name, size))[kept]
            is_barred = (delays[name] > 0) & ~np.asarray(problem.can_wait)[pairs]
            faults[f"allows no wait. Set its {name.removesuffix('s')} to 0."] = is_barred
    for fault, is_faulty in faults.items():
        for move in np.argwhere(is_faulty & (probabilities[kept] > 0))[:1]:
            origin, target = (f"state {used[i]} ({quote(problem.names[nodes[i]])})" for i in move)
            raise InputError(f"The move from {origin} to {target} {fault}")
    memory = [strategy.memory[state] for state in used]
    return Strategy(nodes, probabilities[kept], memory=memory, **delays), used


def _clean_memory(memory: Sequence[int] | None, nodes: tuple[int, ...]) -> tuple[int, ...]:
    if memory is None:
        seen: Counter[int] = Counter()
        memory = []
        for node in nodes:
            memory.append(seen[node])
            seen[node] += 1
    listed = checks.items(memory, "memory", length=len(nodes))
    clean = tuple(checks.whole(m, f"states[{i}][1]") for i, m in enumerate(listed))
    first: dict[tuple[int, int], int] = {}
    for i, state in enumerate(zip(nodes, clean, strict=True)):
        if first.setdefault(state, i) != i:
            raise InputError(
                f"states[{i}] repeats states[{first[state]}]. Give it another memory index."
            )
    return clean


def _clean(given: Any, name: str, size: int) -> Any:
    """A checked matrix. JAX's arrays stay as they are, so that they keep their precision."""
    if is_traced(given):
        traced = jnp.asarray(given)
        if traced.shape != (size, size):
            raise InputError(f"{name} has the shape {traced.shape}. Give {(size, size)}.")
        return traced
    matrix = checks.number_matrix(given, name, size)
    if name == "waits":
        is_good = (matrix >= 0) & (matrix <= MAX_TIME) & (matrix == np.floor(matrix))
        checks.refuse_cells(~is_good, matrix, name, f"Give a whole number from 0 to {MAX_TIME:,}.")
        # At the door of `jit`, 32-bit mode wraps a long integer in silence. It only rounds a float.
        return matrix if matrix.max() > np.iinfo(np.int32).max else matrix.astype(np.int64)
    if name == "linger":
        is_good = (matrix >= 0) & (matrix < 1)
        checks.refuse_cells(~is_good, matrix, name, "Give a chance of at least 0 and below 1.")
    else:
        is_good = (matrix >= 0) & (matrix <= 1 + _SUM_TOLERANCE)
        checks.refuse_cells(~is_good, matrix, name, "Give a chance from 0 to 1.")
        is_unused = ~matrix.any(axis=0) & ~matrix.any(axis=1) & matrix.any()
        sums = np.where(is_unused, 1, matrix.sum(axis=1))
        if abs(sums[worst := np.abs(sums - 1).argmax()] - 1) > _SUM_TOLERANCE:
            raise InputError(
                f"The probabilities of the moves from state {worst} sum to {sums[worst]:.9g}. "
                "Make them sum to 1."
            )
    is_float = getattr(given, "dtype", None) in (np.float32, np.float64)
    return given if is_float and isinstance(given, jax.Array) else matrix
