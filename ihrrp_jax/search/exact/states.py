"""The graph of states: where the agent is, and how long ago it was at each node."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.runtime.curves import Curves, curves_of, piece_at
from ihrrp_jax.runtime.kernel import inner, kernel
from ihrrp_jax.search.exact.size import StateGraphSize, age_caps, longest_waits

EPSILON = float(np.finfo(np.float64).eps)
_AGES_PER_CALL = 4_000_000  # Between two looks at the clock.
_HASH_FACTOR = 0x9E3779B97F4A7C15
_EMPTY = 0  # A slot holds a state's number plus one, so that untouched memory is empty.


class StateGraph(NamedTuple):
    """States, and as edges each move with each wait. State `s` owns `first[s]:first[s + 1]`."""

    node: Int[np.ndarray, " states"]
    ages: Int[np.ndarray, "states nodes"]  # Up to each node's `age_caps`.
    first: Int[np.ndarray, " states+1"]
    target: Int[np.ndarray, " edges"]
    time: Int[np.ndarray, " edges"]
    gain: Float[np.ndarray, " edges"]  # Rounded up: see `_gain`.

    def sources(self, edges: Int[np.ndarray, " chosen"]) -> Int[np.ndarray, " chosen"]:
        """The state that each of some edges leaves."""
        return np.searchsorted(self.first, edges, side="right") - 1


class _Rules(NamedTuple):
    pay: Curves
    slopes: Float[np.ndarray, " nodes"]
    is_move: Bool[np.ndarray, "nodes nodes"]
    time: Int[np.ndarray, "nodes nodes"]
    longest_wait: Int[np.ndarray, "nodes nodes"]
    move_cost: Float[np.ndarray, "nodes nodes"]
    wait_cost: float
    age_cap: Int[np.ndarray, " nodes"]


class _Register(NamedTuple):
    """The states met so far. The row of `ages` after the last is the candidate for the next."""

    slots: Int[np.ndarray, " slots"]  # A hash table with linear probing.
    filled: Int[np.ndarray, "1"]


def build_graph(
    problem: Problem, is_move: Bool[np.ndarray, "nodes nodes"], size: StateGraphSize, budget: Budget
) -> StateGraph | None:
    """Every state that a cycle over the given moves can pass; None if the budget runs out."""
    rules = _Rules(
        curves_of(problem, keeps_slopes=True),
        np.array(problem.payoffs.slopes),
        is_move,
        np.array(problem.time, order="C"),
        np.array(longest_waits(problem), order="C"),
        np.array(problem.move_cost, order="C"),
        float(problem.wait_cost),
        age_caps(problem),
    )
    states, edges = int(size.states) + 1, int(size.edges)
    graph = StateGraph(
        node=np.empty(states, dtype=np.int32),
        ages=np.empty((states, problem.num_nodes), dtype=np.int64),
        first=np.zeros(states, dtype=np.int64),
        target=np.empty(edges, dtype=np.int32),
        time=np.empty(edges, dtype=np.int64),
        gain=np.empty(edges),
    )
    register = _Register(
        slots=np.zeros(2 << states.bit_length(), dtype=np.int32),
        filled=np.zeros(1, dtype=np.int64),
    )
    done = 0
    while not done or done < register.filled[0]:
        if not budget.remaining:
            return None
        done = _expand(rules, graph, register, done)
    edge_arrays = (array[: graph.first[done]] for array in (graph.target, graph.time, graph.gain))
    return StateGraph(graph.node[:done], graph.ages[:done], graph.first[: done + 1], *edge_arrays)


@kernel
def _expand(rules: _Rules, graph: StateGraph, register: _Register, state: int) -> int:
    """Add the edges of some states from `state` on. Returns the first that is still without."""
    num_nodes = len(rules.age_cap)
    if state == 0:
        _add_starts(rules, graph, register)
    edge = graph.first[state]
    last_edge = edge + _AGES_PER_CALL // num_nodes
    while state < register.filled[0] and edge <= last_edge:
        here = graph.node[state]
        for there in range(num_nodes):
            if not rules.is_move[here, there]:
                continue
            for wait in range(rules.longest_wait[here, there] + 1):
                time = rules.time[here, there] + wait
                for v in range(num_nodes):
                    age = min(graph.ages[state, v] + time, rules.age_cap[v])
                    graph.ages[register.filled[0], v] = age
                graph.target[edge] = _arrive(graph, register, there)
                graph.time[edge] = time
                graph.gain[edge] = _gain(rules, graph.ages[state], (here, there), wait)
                edge += 1
        state += 1
        graph.first[state] = edge
    return state


@inner
def _gain(rules: _Rules, ages: Int[np.ndarray, " nodes"], move: tuple, wait: int) -> float:
    """What a move and the visit at its end bring in, with enough added to cover all rounding.

    Time past a node's cap is sure to make it late, and is charged at its slope as it goes by. So a
    punctual cycle never meets a steep slope, where the paper's `Q` would drown its pay in one.
    """
    here, there = move
    time = rules.time[here, there] + wait
    piece = piece_at(rules.pay, there, ages[there] + time)
    climb = rules.pay.rise[piece] * (ages[there] + time - rules.pay.start[piece])
    total, size, count = 0.0, 0.0, 0
    for term in (rules.pay.height[piece], climb, -rules.move_cost[move], -rules.wait_cost * wait):
        total, size, count = total + term, size + abs(term), count + 1
    for v in range(len(ages)):
        term = rules.slopes[v] * max(ages[v] + time - rules.age_cap[v], 0)
        if v != there and term != 0:
            total, size, count = total + term, size + abs(term), count + 1
    return total + count * EPSILON * size


@inner
def _add_starts(rules: _Rules, graph: StateGraph, register: _Register) -> None:
    """Start at each node with all others long overdue. One lap leads onto any cycle."""
    num_nodes = len(rules.age_cap)
    for node in range(num_nodes):
        can_leave = False
        for v in range(num_nodes):
            graph.ages[register.filled[0], v] = rules.age_cap[v]
            can_leave |= rules.is_move[node, v]
        if can_leave:
            _arrive(graph, register, node)


@inner
def _arrive(graph: StateGraph, register: _Register, node: int) -> int:
    """The state that the candidate becomes by a visit to `node`. It is added if it is new."""
    ages, candidate = graph.ages, register.filled[0]
    ages[candidate, node] = 0
    code = np.uint64(node)
    for v in range(ages.shape[1]):
        code = (code + np.uint64(ages[candidate, v])) * np.uint64(_HASH_FACTOR)
        code ^= code >> np.uint64(32)
    mask = len(register.slots) - 1
    slot = np.int64(code & np.uint64(mask))
    while register.slots[slot] != _EMPTY:
        state = register.slots[slot] - 1
        is_same = graph.node[state] == node
        for v in range(ages.shape[1]):
            is_same &= ages[state, v] == ages[candidate, v]
        if is_same:
            return state
        slot = (slot + 1) & mask
    register.slots[slot] = candidate + 1
    graph.node[candidate] = node
    register.filled[0] += 1
    return candidate
