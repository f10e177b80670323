"""The problem: nodes, the moves between them, and what visits pay."""

import json
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.limits import MAX_AMOUNT, MAX_NODES, MAX_TIME
from ihrrp_jax.model.node import Node, Shifts, meta_as_text
from ihrrp_jax.model.payoff import PAYS_NOTHING, Payoff, PayoffArrays
from ihrrp_jax.model.pytrees import Module, module_field
from ihrrp_jax.model.tracing import array_library, is_traced

NO_MOVE = 0  # In `Problem.time`. A real move takes at least 1.


class Problem(Module):
    """A recurrent routing problem. It is a pytree whose leaves are NumPy arrays.

    It may be built under `grad`, `jit` or `vmap` from traced pays, slopes and costs.

    Args:
        nodes: The places to visit.
        time: `time[v][u]` is the whole time from the start of service at `v` to arrival at `u`.
            None or infinity means that there is no such move; it is stored as 0.
        wait: Which moves may be prolonged: a flag for all (the default is True), or a matrix.
        move_cost: The cost of each move.
        wait_cost: The cost of waiting for one time unit.
        depot: The name of the node where cycles and routes start.
        shifts: Puts the problem on a calendar. Gaps and values are then per day.
        name: A label for reports.
        unit: The name of the time unit, for reports.
        meta: Free-form notes, kept in files.

    >>> well = Node("well", Payoff.pro_rata(every=10, pay=5))
    >>> Problem([Node("home"), well], [[None, 3], [3, None]], depot="home").names
    ('home', 'well')
    """

    payoffs: PayoffArrays
    time: Int[np.ndarray, "nodes nodes"]
    can_wait: Bool[np.ndarray, "nodes nodes"]
    move_cost: Float[np.ndarray, "nodes nodes"]
    wait_cost: Float[np.ndarray, ""]
    depot: int | None = module_field(static=True)
    shifts: Shifts | None = module_field(static=True)
    name: str | None = module_field(static=True)
    unit: str | None = module_field(static=True)
    # These two size the evaluator's loops, so they must stay known under `jit`.
    horizons: tuple[int, ...] = module_field(static=True)
    longest_move: int = module_field(static=True)
    _labels: tuple[Node, ...] = module_field(static=True, repr=False)
    _meta: str = module_field(static=True, repr=False)

    def __init__(
        self,
        nodes: Sequence[Node],
        time: Any,
        *,
        wait: Any = None,
        move_cost: Any = None,
        wait_cost: float | None = None,
        depot: str | None = None,
        shifts: Shifts | None = None,
        name: str | None = None,
        unit: str | None = None,
        meta: Mapping[str, Any] | None = None,
    ) -> None:
        index = _index_by_name(nodes)
        self.payoffs = PayoffArrays.stack([node.payoff for node in nodes])
        self.time = _clean_time(time, len(nodes))
        has_move = self.time != NO_MOVE
        if shifts is None:
            _check_without_shifts(nodes, has_move)
        else:
            _check_with_shifts(nodes, shifts, depot, {"wait": wait, "wait_cost": wait_cost})
        wait = shifts is None if wait is None else wait
        self.can_wait = checks.flag_matrix(wait, "wait", len(nodes)) & has_move
        self.move_cost = _clean_cost(move_cost, has_move)
        price = 0.0 if wait_cost is None else checks.amount(wait_cost, "wait_cost")
        self.wait_cost = array_library(price).array(price)
        self.depot = None if depot is None else checks.known_name(depot, "depot", index)
        self.shifts = shifts
        self.name = None if name is None else checks.text(name, "name")
        self.unit = None if unit is None else checks.text(unit, "unit")
        self.horizons = tuple(self.payoffs.gaps[:, -1].tolist())
        self.longest_move = int(self.time.max())
        self._labels = tuple(_with_payoff(node, None) for node in nodes)
        self._meta = meta_as_text(meta)

    @property
    def num_nodes(self) -> int:
        """How many nodes there are."""
        return len(self._labels)

    @property
    def names(self) -> tuple[str, ...]:
        """The nodes' names. Arrays and schedules refer to a node by its place in this tuple."""
        return tuple(label.name for label in self._labels)

    @property
    def nodes(self) -> tuple[Node, ...]:
        """The nodes, with the payoffs that the arrays hold now. Built anew on each use."""
        payoffs = map(self.payoffs.of, range(self.num_nodes))
        return tuple(
            label if payoff == PAYS_NOTHING else _with_payoff(label, payoff)
            for label, payoff in zip(self._labels, payoffs, strict=True)
        )

    @property
    def meta(self) -> dict[str, Any]:
        """A copy of the free-form notes."""
        return json.loads(self._meta)

    @property
    def has_move(self) -> Bool[Any, "nodes nodes"]:
        """Which moves exist."""
        return self.time != NO_MOVE


def check_problem(problem: object) -> None:
    """Refuse anything but a problem, such as the path of one."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem is {quote(problem)}. Give a Problem, such as load_problem's.")


def _with_payoff(node: Node, payoff: Payoff | None) -> Node:
    """Like `dataclasses.replace`, without the cost of checking every field again."""
    changed = copy(node)
    object.__setattr__(changed, "payoff", payoff)
    return changed


def _index_by_name(nodes: Sequence[Node]) -> dict[str, int]:
    checks.whole(len(checks.items(nodes, "nodes")), "The number of nodes", low=1, high=MAX_NODES)
    index: dict[str, int] = {}
    for v, node in enumerate(nodes):
        if not isinstance(node, Node):
            raise InputError(f"nodes[{v}] is {quote(node)}. Give a Node.")
        if index.setdefault(node.name, v) != v:
            raise InputError(
                f"nodes[{v}].name repeats {quote(node.name)} from nodes[{index[node.name]}]. "
                "Give each node its own name."
            )
    return index


def _clean_time(time: Any, num_nodes: int) -> Int[np.ndarray, "nodes nodes"]:
    if is_traced(time):
        raise InputError("time is traced by JAX. Give whole numbers that are known beforehand.")
    matrix = checks.number_matrix(time, "time", num_nodes)
    is_missing = matrix == np.inf
    is_good = (matrix >= 1) & (matrix <= MAX_TIME) & (matrix == np.floor(matrix))
    cure = (
        f"Give a whole number from 1 to {MAX_TIME:,} (in a finer unit, if need be), "
        "or null for no such move."
    )
    checks.refuse_cells(~is_good & ~is_missing, matrix, "time", cure)
    return np.where(is_missing, NO_MOVE, matrix).astype(np.int64)


def _clean_cost(
    move_cost: Any, has_move: Bool[np.ndarray, "nodes nodes"]
) -> Float[Any, "nodes nodes"]:
    if move_cost is None:
        return np.zeros(has_move.shape)
    if is_traced(move_cost):
        xp, size = array_library(move_cost), len(has_move)
        if isinstance(move_cost, list | tuple):
            rows = enumerate(checks.items(move_cost, "move_cost", length=size))
            cells = (checks.items(row, f"move_cost[{v}]", length=size) for v, row in rows)
            move_cost = [[0.0 if cell is None else cell for cell in row] for row in cells]
        elif move_cost.shape != has_move.shape:
            raise InputError(f"move_cost has the shape {move_cost.shape}. Give {has_move.shape}.")
        return xp.where(has_move, xp.asarray(move_cost, dtype=float), 0)
    matrix = checks.number_matrix(move_cost, "move_cost", len(has_move))
    is_unpriced = ~has_move & (matrix == np.inf)
    is_bad = ~(np.abs(matrix) <= MAX_AMOUNT) & ~is_unpriced
    cure = f"Give a number within ±{MAX_AMOUNT:g}; null is only for moves that do not exist."
    checks.refuse_cells(is_bad, matrix, "move_cost", cure)
    return np.where(is_unpriced, 0.0, matrix)


def _check_without_shifts(nodes: Sequence[Node], has_move: Bool[np.ndarray, "nodes nodes"]) -> None:
    for v, node in enumerate(nodes):
        for key in ("days", "open"):
            if getattr(node, key) is not None:
                raise InputError(f"nodes[{v}].{key} needs a calendar. Add shifts, or remove it.")
    if not can_move_forever(has_move).any():
        raise InputError(
            "time allows no cycle: every walk reaches a dead end. Add a move that leads back."
        )


def _check_with_shifts(
    nodes: Sequence[Node], shifts: Shifts, depot: str | None, waiting: Mapping[str, Any]
) -> None:
    if not isinstance(shifts, Shifts):
        raise InputError(f"shifts is {quote(shifts)}. Give a Shifts.")
    if depot is None:
        raise InputError("depot is missing. With shifts, name the node where routes start.")
    for key, value in waiting.items():
        if value is not None:
            raise InputError(f"{key} has no meaning with shifts. Remove it.")
    for v, node in enumerate(nodes):
        for day in node.days or ():
            checks.whole(day, f"nodes[{v}].days: a day", high=len(shifts.crews) - 1)


def can_move_forever(has_move: Bool[np.ndarray, "nodes nodes"]) -> Bool[np.ndarray, " nodes"]:
    """The nodes from which a cycle can be reached."""
    is_alive = np.ones(len(has_move), dtype=bool)
    exits = has_move.sum(axis=1)
    while (is_dead_end := is_alive & (exits == 0)).any():
        is_alive &= ~is_dead_end
        exits = exits - has_move[:, is_dead_end].sum(axis=1)
    return is_alive
