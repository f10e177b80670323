"""Randomized finite-memory strategies, and what they are found to be worth."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Real

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.limits import MAX_NODES, MAX_TIME
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score

MAX_STATES = 5_000  # Moves are stored as dense matrices.
_SUM_TOLERANCE = 1e-5  # Lets through single precision, and thirds typed to six digits.


class Strategy(eqx.Module):
    """A Markov chain that steers the agent. A state is a node and a memory index.

    It is a pytree. Arrays are checked here, unless JAX is tracing them.

    Args:
        nodes: The number of each state's node. A node may have several states, or none.
        probabilities: `probabilities[i][j]` is the chance of moving from state `i` to state `j`.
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
    def from_logits(
        cls,
        problem: Problem,
        logits: Float[Array | np.ndarray, "states states"],
        linger_logits: Float[Array | np.ndarray, "states states"] | None = None,
    ) -> Self:
        """The softmax of free parameters over the problem's moves, for a training loop of your own.

        With `m` times as many rows as nodes, node `v` has the states `v * m` to `v * m + m - 1`.
        `linger` is the sigmoid of `linger_logits` on the moves that allow a wait.
        """
        memory, extra = divmod(len(logits), problem.num_nodes)
        if extra or not memory:
            raise InputError(
                f"logits has {len(logits)} rows. Give a multiple of the {problem.num_nodes} nodes."
            )
        nodes = np.repeat(np.arange(problem.num_nodes), memory)
        pairs = np.ix_(nodes, nodes)
        probabilities = jax.nn.softmax(logits, axis=1, where=problem.has_move[pairs])
        if linger_logits is None:
            return cls(nodes.tolist(), probabilities)
        below_one = 1 - jnp.finfo(probabilities.dtype).eps
        linger = jnp.minimum(jax.nn.sigmoid(linger_logits), float(below_one))
        linger = jnp.where(problem.can_wait[pairs], linger, 0)
        return cls(nodes.tolist(), probabilities, linger=linger)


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


def check_no_shifts(problem: Problem) -> None:
    """Refuse a problem for which strategies have no meaning."""
    if not isinstance(problem, Problem):
        raise InputError(f"The problem is {quote(problem)}. Give a Problem.")
    if problem.shifts is not None:
        raise InputError(
            "The problem has shifts, and a randomized strategy cannot keep to a calendar. "
            "Use solve with its default method, or remove the shifts."
        )


def check_nodes(problem: Problem, strategy: Strategy) -> None:
    """The part of `check_strategy` that can also be done while JAX traces."""
    check_no_shifts(problem)
    if not isinstance(strategy, Strategy):
        raise InputError(f"The strategy is {quote(strategy)}. Give a Strategy.")
    checks.whole(max(strategy.nodes), "The strategy's highest node", high=problem.num_nodes - 1)


def check_strategy(problem: Problem, strategy: Strategy) -> None:
    """Raise `InputError` if a strategy is no Markov chain or breaks a rule of the problem."""
    check_nodes(problem, strategy)
    size, pairs = len(strategy.nodes), np.ix_(strategy.nodes, strategy.nodes)
    is_used = _clean(strategy.probabilities, "probabilities", size) > 0
    faults = {"does not exist. Go by way of another node.": ~np.asarray(problem.has_move)[pairs]}
    for name, given in (("waits", strategy.waits), ("linger", strategy.linger)):
        if given is not None:
            is_barred = (_clean(given, name, size) > 0) & ~np.asarray(problem.can_wait)[pairs]
            faults[f"allows no wait. Set its {name.removesuffix('s')} to 0."] = is_barred
    for fault, is_faulty in faults.items():
        if (is_faulty & is_used).any():
            i, j = np.argwhere(is_faulty & is_used)[0]
            origin, target = (quote(problem.names[strategy.nodes[state]]) for state in (i, j))
            raise InputError(f"The move from state {i} ({origin}) to state {j} ({target}) {fault}")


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
    if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(given)):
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
        sums = matrix.sum(axis=1)
        if abs(sums[worst := np.abs(sums - 1).argmax()] - 1) > _SUM_TOLERANCE:
            raise InputError(
                f"The probabilities of the moves from state {worst} sum to {sums[worst]:.9g}. "
                "Make them sum to 1."
            )
    is_float = getattr(given, "dtype", None) in (np.float32, np.float64)
    return given if is_float and isinstance(given, jax.Array) else matrix
