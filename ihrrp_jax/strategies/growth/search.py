"""The search from end to end: from a start to the best strategy that has an entropy, exactly."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from ihrrp_jax.evaluation.scoring import best_component, evaluate_strategy
from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.strategy import Strategy, StrategyScore
from ihrrp_jax.runtime.budget import Budget, available_cores
from ihrrp_jax.strategies.growth.ascent import grow
from ihrrp_jax.strategies.growth.graph import Graph, graph_of, merged, strategy_of, tidied
from ihrrp_jax.strategies.growth.prices import TASKS, Balance
from ihrrp_jax.strategies.growth.reach import most_entropy, with_entropy
from ihrrp_jax.strategies.growth.room import room_for

_ROUNDING = 1e-9  # Of a bit.
_HIGH_ENTROPY = 0.6  # Of the most. From there on a memoryless start may do better.
_FINALISTS = 2  # The last rounds, whose graphs get an exact value.
_QUICK_SCAN = 10**9  # Ages times moves. Past that, only the last graph gets one.


class Found(NamedTuple):
    """A strategy, its exact score, and the estimate after each round of its growth."""

    strategy: Strategy
    score: StrategyScore
    history: list[float]


def checked_entropy(problem: Problem, entropy: Any) -> float:
    """An entropy that some strategy has."""
    entropy, (most, _) = checks.number(entropy, argument("entropy"), low=0), most_entropy(problem)
    if entropy > most + _ROUNDING:
        raise InputError(
            f"{argument('entropy')} is {entropy:g}, but no strategy on this problem has more than "
            f"{math.floor((most + _ROUNDING) * 1e4) / 1e4:g} bits a move. Ask for at most that."
        )
    return entropy


def search_strategy(
    problem: Problem, start: Strategy, entropy: float, budget: Budget, *, rounds: int, seed: int
) -> Found:
    """The best strategy found with at least this entropy. It is the start, if none beats that."""
    start, _ = best_component(problem, start)
    most, widest = most_entropy(problem)
    history: list[float] = []
    found: list[Found] = []

    def offer(strategy: Strategy, slack: float = 0.0) -> None:
        if (scored := evaluate_strategy(problem, strategy)).entropy >= entropy - slack:
            found.append(Found(strategy, scored, history))

    offer(start)
    with ThreadPoolExecutor(min(TASKS, available_cores())) as pool:
        for graph in (graph_of(start), widest):
            if graph is widest and found and entropy <= _HIGH_ENTROPY * most:
                break
            try:
                room = room_for(problem, graph)
            except InputError:
                if found:
                    continue
                raise
            history, finalists = [], [graph]
            steps = grow(problem, graph, entropy, room, rounds, seed, pool)
            while not budget.is_interrupted and (step := next(steps, None)):
                finalists = [*finalists, step[0]][-_FINALISTS:]
                history.append(step[1])
                budget.report(len(history) / rounds, step[1])
            is_slow = len(finalists[-1].origin) * sum(problem.horizons) > _QUICK_SCAN
            for finalist in finalists[-1:] if budget.is_interrupted or is_slow else finalists:
                if (exact := with_entropy(_plain(finalist), entropy)) is not None:
                    offer(strategy_of(exact))
    if not found:
        offer(strategy_of(with_entropy(widest, entropy) or widest), slack=1e-7)
    best = max(found, key=lambda each: each.score.value)
    return best._replace(history=best.history or history)


def _plain(graph: Graph) -> Graph:
    """With at most one move between two states, so that earlier releases read its file too."""
    return tidied(merged(graph, by_wait=False), Balance(graph).share)
