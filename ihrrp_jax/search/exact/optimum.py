"""From the state graph's best cycle to a schedule, and the case in which idling beats it."""

from math import fsum

import numpy as np
from jaxtyping import Bool
from scipy.sparse import csgraph, csr_array

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.limits import MAX_STOPS, MAX_TIME
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.exact.ratio import best_policy, policy_cycle, short_cycle
from ihrrp_jax.search.exact.size import checked_size
from ihrrp_jax.search.exact.states import Graph, build_graph

_IDLE_WAIT = 10**6  # Times the longest horizon or move.
_ROUNDING = 1e-13


def solve_exact(problem: Problem, budget: Budget) -> tuple[Cycle, float] | None:
    """The best cycle and the supremum of all values; None if the budget runs out first.

    The supremum is the cycle's value unless idling is best. Then no cycle attains it, and the
    one returned has a very long wait. Raises `InputError` with shifts or too many states.

    >>> from ihrrp_jax.model.scenarios import two_node_problem
    >>> cycle, supremum = solve_exact(two_node_problem(), Budget())
    >>> len(cycle), round(supremum, 9)
    (10, 1.9)
    """
    size = checked_size(problem)
    group = csgraph.connected_components(csr_array(problem.has_move), connection="strong")[1]
    is_on_cycle = np.ascontiguousarray(problem.has_move & (group[:, None] == group[None, :]))
    graph = build_graph(problem, is_on_cycle, size, budget)
    if graph is None or (policy := best_policy(graph, budget)) is None:
        return None
    short, edges = short_cycle(graph, policy), policy_cycle(graph, policy)
    cycle = _as_cycle(problem, graph, short)
    value = score(problem, cycle).value
    if set(edges) != set(short) and len(edges) <= MAX_STOPS:  # Rounding may have faked a tie.
        longer = _as_cycle(problem, graph, edges)
        if _exceeds(longer_value := score(problem, longer).value, value):
            cycle, value = longer, longer_value

    can_idle = is_on_cycle & problem.can_wait
    idle_value = fsum([*problem.payoffs.slopes, -float(problem.wait_cost)])
    if not can_idle.any() or not _exceeds(idle_value, value):
        return cycle, value
    idle = _idle_cycle(problem, cycle, can_idle)
    return (idle if score(problem, idle).value > value else cycle), idle_value


def _exceeds(value: float, other: float) -> bool:
    return value - other > _ROUNDING * abs(value)


def _as_cycle(problem: Problem, graph: Graph, edges: list[int]) -> Cycle:
    """The cycle along some edges, begun at the depot if it calls there."""
    if len(edges) > MAX_STOPS:
        raise InputError(
            f"The best cycle has {len(edges):,} stops, past the limit of {MAX_STOPS:,}. "
            "Use a coarser unit of time."
        )
    heads = graph.node[graph.target[edges]]
    stops = np.roll(heads, 1)
    cycle = Cycle(stops.tolist(), (graph.time[edges] - problem.time[stops, heads]).tolist())
    return cycle.rotated(int(np.argmax(stops == problem.depot)))


def _idle_cycle(problem: Problem, best: Cycle, can_idle: Bool[np.ndarray, "nodes nodes"]) -> Cycle:
    """A cycle with a very long wait: the best one if it may wait, or else a short one that may."""
    stops = list(best.stops)
    may_wait = can_idle[stops, np.roll(stops, -1)]
    if may_wait.any():
        stops = list(best.rotated(int(may_wait.argmax()) + 1).stops)
    else:
        last, first = np.argwhere(can_idle)[0]
        previous = csgraph.breadth_first_order(csr_array(problem.has_move), first)[1]
        stops = [last]
        while stops[-1] != first:
            stops.append(previous[stops[-1]])
        stops.reverse()
    wait = min(_IDLE_WAIT * max(*problem.horizons, problem.longest_move), MAX_TIME)
    return Cycle(stops, [0] * (len(stops) - 1) + [wait])
