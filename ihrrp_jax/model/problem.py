"""The problem: nodes, the moves between them, and what visits pay."""

import json
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model import checks
from ihrrp_jax.model.blocks import row_blocks
from ihrrp_jax.model.calendar_checks import check_calendar
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.fleet import Fleet
from ihrrp_jax.model.limits import MAX_AMOUNT, MAX_NODES, MAX_TIME
from ihrrp_jax.model.node import Node, Shifts, meta_as_text, traced_fields
from ihrrp_jax.model.payoff import PAYS_NOTHING
from ihrrp_jax.model.payoff_arrays import PayoffArrays
from ihrrp_jax.model.problem_arrays import (
    NO_DEPOT,
    NO_MOVE,
    PROBLEM_LEAVES,
    ProblemArrays,
    static_sizes,
    widened,
)
from ihrrp_jax.model.pytrees import ArrayHolder, assemble, register_pytrees
from ihrrp_jax.model.sizes import if_overlong, padded_points, scan_length
from ihrrp_jax.model.tracing import array_library, is_known, is_traced


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem(ArrayHolder):
    """A recurrent routing problem. It is a pytree whose leaves are NumPy arrays.

    It may be built under `grad`, `jit` or `vmap` from traced pays, slopes, costs and positions.

    Args:
        nodes: The places to visit.
        time: `time[v][u]` is the whole time from the start of service at `v` to arrival at `u`.
            None or infinity means that there is no such move; it is stored as 0.
        wait: Which moves may be prolonged: a flag for all (the default is True), or a matrix.
        move_cost: The cost of each move.
        wait_cost: The cost of waiting for one time unit.
        distance: The length of each move, in whole units. Only a crew's `max_distance` reads it.
        depot: The name of the node where cycles and routes start.
        shifts: Puts the problem on a calendar: `Shifts` for alike crews at the depot, or a `Fleet`.
            Gaps and values are then per day.
        name: A label for reports.
        unit: The name of the time unit, for reports.
        meta: Free-form notes, kept in files.

    >>> from ihrrp_jax import Payoff
    >>> well = Node("well", Payoff.pro_rata(every=10, pay=5))
    >>> Problem([Node("home"), well], [[None, 3], [3, None]], depot="home").names
    ('home', 'well')
    """

    payoffs: PayoffArrays
    time: Int[np.ndarray, "nodes nodes"]
    can_wait: Bool[np.ndarray, "nodes nodes"]
    move_cost: Float[np.ndarray, "nodes nodes"]
    wait_cost: Float[np.ndarray, ""]
    distance: Int[np.ndarray, "nodes nodes"] | None = field(repr=False)
    depot: int | None
    shifts: Shifts | Fleet | None
    name: str | None
    unit: str | None
    _labels: tuple[Node, ...] = field(repr=False)  # The nodes without anything that is a leaf.
    _traced_fields: dict[tuple[int, str], Any] = field(repr=False)  # By node and field.
    _meta: str = field(repr=False)
    # What `horizons` and `longest_move` answer while JAX traces the arrays.
    _horizons: tuple[int, ...] = field(repr=False)
    _longest_move: int = field(repr=False)
    _is_checked: bool = field(repr=False)  # False if JAX put it together, from any leaves.

    _LEAVES = (*PROBLEM_LEAVES, "distance", "_traced_fields")

    def __init__(
        self,
        nodes: Sequence[Node],
        time: Any,
        *,
        wait: Any = None,
        move_cost: Any = None,
        wait_cost: float | None = None,
        distance: Any = None,
        depot: str | None = None,
        shifts: Shifts | Fleet | None = None,
        name: str | None = None,
        unit: str | None = None,
        meta: Mapping[str, Any] | None = None,
    ) -> None:
        index = _index_by_name(nodes)
        payoffs = PayoffArrays.stack([node.payoff for node in nodes])
        times = _clean_time(time, len(nodes))
        has_move = times != NO_MOVE
        check_calendar(nodes, shifts, depot, {"wait": wait, "wait_cost": wait_cost})
        if shifts is None and not can_move_forever(has_move).any():
            raise InputError(
                "time allows no cycle: every walk reaches a dead end. Add a move that leads back."
            )
        wait = shifts is None if wait is None else wait
        price = 0.0 if wait_cost is None else checks.amount(wait_cost, "wait_cost")
        traced = [traced_fields(node) for node in nodes]
        vars(self).update(
            payoffs=payoffs,
            time=times,
            can_wait=checks.flag_matrix(wait, "wait", len(nodes)) & has_move,
            move_cost=_clean_cost(move_cost, has_move),
            wait_cost=array_library(price).array(price),
            distance=_clean_distance(distance, has_move, shifts),
            depot=None if depot is None else checks.known_name(depot, "depot", index),
            shifts=shifts,
            name=None if name is None else checks.text(name, "name"),
            unit=None if unit is None else checks.text(unit, "unit"),
            _labels=tuple(
                _with_fields(node, payoff=None, **dict.fromkeys(own))
                for node, own in zip(nodes, traced, strict=True)
            ),
            _traced_fields={(v, key): own[key] for v, own in enumerate(traced) for key in own},
            _meta=meta_as_text(meta),
            _horizons=tuple(payoffs.gaps[:, -1].tolist()),
            _longest_move=int(times.max()),
            _is_checked=True,
        )

    def _static_part(self) -> dict[str, Any]:
        # An edit changes the tree's structure only if the stored sizes can no longer serve it.
        is_outgrown = max(self.horizons) > scan_length(max(self._horizons))
        return {
            **{key: getattr(self, key) for key in ("depot", "shifts", "name", "unit")},
            "_labels": self._labels,
            "_meta": self._meta,
            "_horizons": self.horizons if is_outgrown else self._horizons,
            "_longest_move": max(self._longest_move, if_overlong(self.longest_move)),
            "_is_checked": False,
        }

    def __reduce__(self) -> tuple:
        state = {name: vars(self)[name] for name in self.__dataclass_fields__}
        return assemble, (type(self), state)

    @cached_property
    def horizons(self) -> tuple[int, ...]:
        """For each node, the gap from which its payoff is affine."""
        gaps, padding = self.payoffs.gaps, self.payoffs.padding
        is_readable = (
            is_known(gaps) and is_known(padding) and gaps.shape[-2:-1] == (self.num_nodes,)
        )
        if self._is_checked or not is_readable:
            return self._horizons
        last = np.nan_to_num(self.payoffs.horizons())
        return tuple(last.reshape(-1, self.num_nodes).max(axis=0).astype(np.int64).tolist())

    @cached_property
    def longest_move(self) -> int:
        """The time of the longest move."""
        if self._is_checked or not is_known(self.time):
            return self._longest_move
        return int(np.nan_to_num(np.asarray(self.time), posinf=0).max(initial=0))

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
        nodes = [
            label
            if not is_traced((payoff.points, payoff.slope)) and payoff == PAYS_NOTHING
            else _with_fields(label, payoff=payoff)
            for label, payoff in zip(self._labels, payoffs, strict=True)
        ]
        for (v, key), value in self._traced_fields.items():
            nodes[v] = _with_fields(nodes[v], **{key: value})
        for v in {v for v, _ in self._traced_fields}:
            nodes[v] = replace(nodes[v])  # Arrays that are known by now become plain numbers.
        return tuple(nodes)

    @property
    def meta(self) -> dict[str, Any]:
        """A copy of the free-form notes."""
        return json.loads(self._meta)

    @property
    def has_move(self) -> Bool[Any, "nodes nodes"]:
        """Which moves exist."""
        return self.time != NO_MOVE

    def arrays(self) -> ProblemArrays:
        """The arrays alone, with which a `jit` of your own compiles once for like problems."""
        register_pytrees()
        check_no_shifts(self)
        check_no_batch(self)
        depot = np.array(NO_DEPOT if self.depot is None else self.depot)
        leaves = {name: getattr(self, name) for name in PROBLEM_LEAVES}
        sizes = static_sizes(max(self.horizons), self.longest_move)
        arrays = ProblemArrays(
            **leaves, **sizes, depot=depot, is_real=np.ones(self.num_nodes, bool)
        )
        return widened(arrays, self.num_nodes, padded_points(self.payoffs.gaps.shape[1]))

    @cached_property
    def _rebuilt(self) -> "Problem":
        if np.ndim(self.time) != 2:
            raise InputError("problem is a batch of problems. Give one of them.")
        waiting = {} if self.shifts else {"wait": self.can_wait, "wait_cost": self.wait_cost}
        return Problem(
            self.nodes,
            np.where(self.has_move, self.time, np.inf),
            move_cost=self.move_cost,
            distance=self.distance,
            depot=None if self.depot is None else self.names[self.depot],
            shifts=self.shifts,
            name=self.name,
            unit=self.unit,
            meta=self.meta,
            **waiting,  # type: ignore[arg-type]
        )


def checked_problem(problem: object) -> Problem:
    """A problem that code outside JAX can read. One that has been through JAX is built anew."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem is {quote(problem)}. Give a Problem, such as load_problem's.")
    amounts = (problem.payoffs.pays, problem.payoffs.slopes, problem.move_cost, problem.wait_cost)
    if is_traced((problem.time, problem.payoffs.gaps, *amounts)):
        raise InputError(
            "problem is traced by JAX, and this function is not pure. Use strategy_value, "
            "cycle_value or train."
        )
    return problem if problem._is_checked else problem._rebuilt


def check_no_shifts(problem: Any, kind: Any = Problem) -> None:
    """Refuse a problem for which strategies have no meaning."""
    if not isinstance(problem, kind):
        shown = "bare arrays" if isinstance(problem, ProblemArrays) else quote(problem)
        raise InputError(f"The problem is {shown}. Give a Problem.")
    if getattr(problem, "shifts", None) is not None:
        raise InputError(
            "The problem has shifts, and a randomized strategy cannot keep to a calendar. "
            "Use solve with its default method, or remove the shifts."
        )


def check_no_batch(problem: Problem | ProblemArrays) -> None:
    """Refuse several problems where a pure function takes one."""
    if np.ndim(problem.time) != 2:
        raise InputError("problem is a batch of problems. Map this function over it with jax.vmap.")


def _with_fields(node: Node, **changes: Any) -> Node:
    """Like `dataclasses.replace`, without the cost of checking every field again."""
    changed = copy(node)
    vars(changed).update(changes)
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
    is_bad = np.empty(matrix.shape, dtype=bool)
    for rows in row_blocks(num_nodes):
        block = matrix[rows]
        is_good = (block >= 1) & (block <= MAX_TIME) & (block == np.floor(block))
        is_bad[rows] = ~is_good & (block != np.inf)
    cure = (
        f"Give a whole number from 1 to {MAX_TIME:,} (in a finer unit, if need be), "
        "or null (in Python, None) for no such move."
    )
    checks.refuse_cells(is_bad, matrix, "time", cure)
    whole = matrix.view(np.int64)  # In the same memory.
    for rows in row_blocks(num_nodes):
        whole[rows] = np.where(matrix[rows] == np.inf, NO_MOVE, matrix[rows])
    return whole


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
    matrix[~has_move & (matrix == np.inf)] = 0.0
    is_bad = ~((matrix >= -MAX_AMOUNT) & (matrix <= MAX_AMOUNT))
    cure = f"Give a number within ±{MAX_AMOUNT:g}; null is only for moves that do not exist."
    checks.refuse_cells(is_bad, matrix, "move_cost", cure)
    return matrix


def _clean_distance(
    distance: Any, has_move: Bool[np.ndarray, "nodes nodes"], shifts: Shifts | Fleet | None
) -> Int[np.ndarray, "nodes nodes"] | None:
    if distance is None:
        for crew in shifts.crews if isinstance(shifts, Fleet) else ():
            if crew.max_distance is not None:
                raise InputError(f"{quote(crew.name)} has a max_distance. Give distance too.")
        return None
    if is_traced(distance):
        raise InputError("distance is traced by JAX. Give whole numbers that are known beforehand.")
    matrix = checks.number_matrix(distance, "distance", len(has_move))
    matrix[~has_move] = 0
    is_bad = ~((matrix >= 0) & (matrix <= MAX_TIME) & (matrix == np.floor(matrix)))
    cure = f"Give a whole number from 0 to {MAX_TIME:,} (in a finer unit, if need be)."
    checks.refuse_cells(is_bad, matrix, "distance", cure)
    return matrix.astype(np.int64)


def can_move_forever(has_move: Bool[np.ndarray, "nodes nodes"]) -> Bool[np.ndarray, " nodes"]:
    """The nodes from which a cycle can be reached."""
    is_alive = np.ones(len(has_move), dtype=bool)
    exits = has_move.sum(axis=1)
    while (is_dead_end := is_alive & (exits == 0)).any():
        is_alive &= ~is_dead_end
        exits = exits - has_move[:, is_dead_end].sum(axis=1)
    return is_alive
