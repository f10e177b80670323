"""From the state graph's best cycle to a schedule, and the case in which idling beats it."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool
from scipy.sparse import csgraph, csr_array

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.limits import MAX_STOPS, MAX_TIME
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import meets_bound
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.exact.certificate import certify
from ihrrp_jax.search.exact.ratio import best_policy, policy_cycle, short_cycle
from ihrrp_jax.search.exact.rational import RationalGraph
from ihrrp_jax.search.exact.size import checked_size
from ihrrp_jax.search.exact.states import StateGraph, build_graph

_IDLE_WAIT = 10**6  # Times the longest horizon or move.
_TIE = 1e-13  # A cycle of fewer stops is preferred if it loses no more than this share.
_FEW_EDGES = 2_000  # Fractions settle so many at once.


class _Proof(NamedTuple):
    """The best cycle so far, and what is proved about all the others."""

    graph: StateGraph
    edges: list[int]
    value: Fraction
    bound: Fraction


def solve_exact(problem: Problem, budget: Budget) -> tuple[Cycle, float] | None:
    """The best cycle and a bound on all values; None if the budget runs out before there are any.

    The cycle meets the bound, unless the budget cut the proof short or idling is best. No cycle
    attains the value of idling, and the one returned then has a very long wait. Raises
    `InputError` with shifts or too many states.

    >>> from ihrrp_jax.model.scenarios import two_node_problem
    >>> cycle, bound = solve_exact(two_node_problem(), Budget())
    >>> len(cycle), bound
    (10, 1.9)
    """
    size = checked_size(problem)
    group = csgraph.connected_components(csr_array(problem.has_move), connection="strong")[1]
    is_on_cycle = np.ascontiguousarray(problem.has_move & (group[:, None] == group[None, :]))
    graph = build_graph(problem, is_on_cycle, size, budget)
    if graph is None or (proof := _prove(problem, graph, budget)) is None:
        return None
    cycle = _as_cycle(problem, proof.graph, proof.edges)
    value = score(problem, cycle).value

    can_idle = is_on_cycle & problem.can_wait
    idle_value = sum(map(Fraction, [*problem.payoffs.slopes.tolist(), -float(problem.wait_cost)]))
    if can_idle.any() and idle_value > proof.bound:
        idle = _idle_cycle(problem, cycle, can_idle)
        return (idle if score(problem, idle).value > value else cycle), float(idle_value)
    return cycle, value if proof.value == proof.bound else max(value, float(proof.bound))


def _prove(problem: Problem, graph: StateGraph, budget: Budget) -> _Proof | None:
    """Narrow the graph in floating point, then settle in fractions what is left in doubt.

    A steep slope gives some states biases so large that rounding hides a better cycle among them.
    Each round drops the edges that are proved too costly, and the next one sees finer differences.
    """
    proof = None
    while (policy := best_policy(graph, budget)) is not None:
        exact, edges = RationalGraph(problem, graph), policy_cycle(graph, policy)
        value = exact.value(edges)
        if proof is None or value >= proof.value:
            proof = _Proof(graph, edges, value, Fraction())
        bound, narrower = certify(graph, policy, _rounded_down(proof.value))
        proof = proof._replace(bound=max(Fraction(bound), proof.value))
        is_settled = meets_bound(float(proof.value), bound) and len(narrower.target) > _FEW_EDGES
        if not is_settled and len(narrower.target) < len(graph.target):
            graph = narrower
            continue
        if not is_settled and (best := exact.best_cycle(policy.edge.tolist(), budget)):
            proof = _Proof(graph, best, value := exact.value(best), value)
        short = short_cycle(graph, policy)
        if proof.value - (value := exact.value(short)) <= _TIE * abs(proof.value):
            proof = _Proof(graph, short, value, proof.bound)
        break
    return proof


def _rounded_down(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)


def _as_cycle(problem: Problem, graph: StateGraph, edges: list[int]) -> Cycle:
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
