"""The cycle that protects best.

Against someone who sees its state, a cycle catches every break-in at a target or can be made to
miss. So the question is how many of the dearest targets one cycle can guard without fail.
"""

from itertools import permutations
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.model.node import Node
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.cycles import tour
from ihrrp_jax.search.cycles.construct import greedy_tour
from ihrrp_jax.search.rng import new_rng
from ihrrp_jax.search.solver import solve
from ihrrp_jax.strategies.patrols.ground import Ground

_KICKS, _MOST_KICKS_A_NODE = 1_000, 300
_HOPEFUL = 1.1  # A first tour that is too long by more than this is not improved.
_TOUR_SHARE, _WALK_SHARE = 0.4, 0.5  # Of the time that is left for one set of targets.

Targets = Int[np.ndarray, " targets"]


def short_tour(ground: Ground, targets: Targets, seed: int, budget: Budget | None = None) -> Cycle:
    """A quick cycle through the targets. With a budget it goes on until that cycle guards them."""
    apart = ground.distance[np.ix_(targets, targets)]
    if len(targets) < tour.FEWEST_NODES:
        orders = np.array([(0, *rest) for rest in permutations(range(1, len(targets)))])
        lengths = apart[orders, np.roll(orders, -1, axis=1)].sum(axis=1)
        return ground.cycle_through(targets[orders[lengths.argmin()]].tolist())
    graph = tour.weighted_graph(targets, apart)
    lap = tour.new_tour(greedy_tour(graph.weight, np.random.default_rng(seed)), new_rng(seed))
    for _ in range(_MOST_KICKS_A_NODE * len(targets) // _KICKS):
        tour.shorten(graph, lap, _KICKS)
        cycle = ground.cycle_through(targets[lap.best].tolist())
        if not (budget and budget.remaining) or _guards(ground, cycle, targets):
            break
    return cycle


def guarding_cycle(ground: Ground, seed: int, budget: Budget) -> Cycle | None:
    """A cycle that never misses at the dearest targets, and at as many others as it can."""
    stakes, everything = ground.intruder.stakes, ground.intruder.targets
    levels = np.unique(stakes[everything])[::-1]
    best, low = None, 0
    # Guarding down to a level leaves the next one to be lost, and the bound may rule that out.
    high = int(np.count_nonzero(1 - np.append(levels[1:], 0) <= budget.bound))
    while low < high:
        middle = (low + high) // 2
        with budget.allowing(budget.remaining / (high - low).bit_length()):
            found = _guarding(
                ground, everything[stakes[everything] >= levels[middle]], seed, budget
            )
        best, low, high = (found, middle + 1, high) if found else (best, low, middle)
    return best


def most_valuable_cycle(problem: Problem, seed: int, budget: Budget) -> Cycle:
    """By `solve`, in the time that is left."""
    with budget.handing_over():
        result = solve(problem, time_limit=budget.remaining, seed=seed)
    if result.stop_reason is StopReason.INTERRUPTED:
        budget.stop.set()
    return result.schedule  # type: ignore[return-value]


def _guarding(ground: Ground, targets: Targets, seed: int, budget: Budget) -> Cycle | None:
    """By a tour, by trying all walks, or by the search for cycles that meet deadlines."""
    if not ground.is_open[targets].all():
        return None
    limits, leaving = ground.intruder.attack_time[targets], ground.time[targets]
    # The gap of whichever target comes last holds a visit to all the others, and so a tour.
    longest_tour = (limits + _grace(ground, leaving.max(axis=1))).max()
    lap = short_tour(ground, targets, seed)
    if not _guards(ground, lap, targets) and ground.legs(lap).sum() <= _HOPEFUL * longest_tour:
        with budget.allowing(_TOUR_SHARE * budget.remaining):
            lap = short_tour(ground, targets, seed, budget)
    if _guards(ground, lap, targets):
        return lap
    if ground.legs(lap).sum() > longest_tour:
        return None
    with budget.allowing(_WALK_SHARE * budget.remaining):
        found, is_decided = _by_all_walks(ground, targets, budget)
    if is_decided or not budget.remaining or limits.min() == limits.max():
        return found
    cycle = most_valuable_cycle(_with_deadlines(ground, targets), seed, budget)
    return cycle if _guards(ground, cycle, targets) else None


def _grace(ground: Ground, leaving: Any) -> Any:
    """Unless he sees the move, his first chance after a visit comes only at the next stop."""
    return leaving * (ground.intruder.sees != "move")


def _guards(ground: Ground, cycle: Cycle, targets: Targets) -> bool:
    """Whether it catches every break-in at these targets."""
    stops, legs = np.array(cycle.stops), ground.legs(cycle)
    arrivals = np.cumsum(legs) - legs
    for target in targets:
        if not len(visits := np.flatnonzero(stops == target)):
            return False
        gaps = np.diff(arrivals[visits], append=arrivals[visits[0]] + legs.sum())
        if (gaps - _grace(ground, legs[visits]) > ground.intruder.attack_time[target]).any():
            return False
    return True


def _by_all_walks(ground: Ground, targets: Targets, budget: Budget) -> tuple[Cycle | None, bool]:
    """A depth-first search over the time that each target has left. Also says if it finished.

    A walk that is back at a node with no less time for any target can be repeated forever.
    """
    limits = ground.intruder.attack_time[targets].astype(float)
    after_visit = limits if ground.intruder.sees == "move" else np.inf
    hopeless = [np.empty((0, len(targets)))] * len(ground.time)
    on_the_way: list[list[tuple[int, np.ndarray]]] = [[] for _ in ground.time]

    def on_arrival(nodes: np.ndarray, left: np.ndarray) -> Float[np.ndarray, "nodes targets"]:
        return np.where(nodes[:, None] == targets[None], after_visit, np.minimum(left, limits))

    def choices(node: int, left: np.ndarray) -> list[tuple[int, np.ndarray]]:
        """The moves that leave every target within reach, the most promising last."""
        ahead = np.flatnonzero(ground.time[node])
        later = left[None] - ground.time[node, ahead, None]
        is_safe = (later >= ground.distance[np.ix_(ahead, targets)]).all(axis=1)
        ahead, later = ahead[is_safe], on_arrival(ahead[is_safe], later[is_safe])
        room = np.minimum(later, limits) - ground.distance[np.ix_(ahead, targets)]
        order = np.argsort(-(1 / (1 + np.maximum(room, 0))).sum(axis=1))
        return list(zip(ahead[order].tolist(), later[order], strict=True))

    stops: list[int] = []
    untried = [[(int(targets[0]), on_arrival(targets[:1], limits[None])[0])]]
    while budget.remaining:
        if not untried[-1]:
            if not stops:
                return None, True
            node, _ = stops.pop(), untried.pop()
            hopeless[node] = np.vstack([hopeless[node], on_the_way[node].pop()[1]])
            continue
        node, left = untried[-1].pop()
        if (hopeless[node] >= left[None]).all(axis=1).any():
            continue
        for depth, earlier in reversed(on_the_way[node]):
            if (left >= earlier).all():
                return Cycle(stops[depth:]), True
        on_the_way[node].append((len(stops), left))
        stops.append(node)
        untried.append(choices(node, left))
    return None, False


def _with_deadlines(ground: Ground, targets: Targets) -> Problem:
    """A problem in which a cycle loses nothing only if it guards the targets."""
    time = np.where(ground.time > 0, ground.time, np.inf)
    nodes = [Node(str(v)) for v in range(len(time))]
    for v in targets.tolist():
        deadline = int(ground.intruder.attack_time[v] + _grace(ground, time[v].min()))
        payoff = Payoff.pro_rata(every=deadline, pay=deadline / len(targets), late_fee=1)
        nodes[v] = Node(str(v), payoff)
    return Problem(nodes, time, wait=False)
