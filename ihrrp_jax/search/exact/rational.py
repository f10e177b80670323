"""Policy iteration in fractions, for the edges between which floating point cannot decide."""

from fractions import Fraction
from functools import cache

import numpy as np

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.exact.states import StateGraph


class RationalGraph:
    """A state graph with exact gains: the paper's `Q`, less costs, plus the slopes over time."""

    def __init__(self, problem: Problem, graph: StateGraph) -> None:
        payoffs, self._graph = problem.payoffs, graph
        slopes = [Fraction(slope) for slope in payoffs.slopes.tolist()]
        total_slope, wait_cost = sum(slopes), Fraction(float(problem.wait_cost))

        @cache
        def gain(here: int, there: int, age: int, time: int) -> Fraction:
            wait = time - int(problem.time[here, there])
            cost = Fraction(float(problem.move_cost[here, there])) + wait_cost * wait
            pay = payoffs.exact_pay(there, age + time) - slopes[there] * (age + time)
            return pay - cost + total_slope * time

        self._gain = gain

    def step(self, state: int, edge: int) -> tuple[int, int, Fraction]:
        """The target, the time and the gain of an edge out of a state."""
        graph = self._graph
        target, time = int(graph.target[edge]), int(graph.time[edge])
        here, there = int(graph.node[state]), int(graph.node[target])
        return target, time, self._gain(here, there, int(graph.ages[state, there]), time)

    def value(self, cycle: list[int]) -> Fraction:
        """What the cycle along some edges is worth."""
        states = self._graph.sources(np.array(cycle)).tolist()
        _, times, gains = zip(*map(self.step, states, cycle), strict=True)
        return sum(gains, Fraction()) / sum(times)

    def best_cycle(self, policy: list[int], budget: Budget) -> list[int] | None:
        """The edges of the best cycle, from an edge out of each state; None if out of time."""
        first = self._graph.first.tolist()
        while budget.remaining:
            ratios, biases, best = self._evaluate(policy)
            has_changed = False
            for state, standing in enumerate(zip(ratios, biases, strict=True)):
                for edge in range(first[state], first[state + 1]):
                    target, time, gain = self.step(state, edge)
                    outlook = ratios[target], gain - ratios[target] * time + biases[target]
                    if outlook > standing:
                        policy[state], standing, has_changed = edge, outlook, True
                if not budget.remaining:
                    return None
            if not has_changed:
                return best
        return None

    def _evaluate(self, policy: list[int]) -> tuple[list[Fraction], list[Fraction], list[int]]:
        """Each state's ratio and bias under a policy, and the edges of its best cycle."""
        targets = self._graph.target[policy].tolist()
        ratios, biases = [Fraction()] * len(policy), [Fraction()] * len(policy)
        is_done, cycles = [False] * len(policy), []
        for start in range(len(policy)):
            state, places = start, dict[int, int]()
            while not is_done[state] and state not in places:
                places[state], state = len(places), targets[state]
            path = list(places)
            if not is_done[state]:
                loop, path = path[places[state] :], path[: places[state]]
                # A cycle that survives a sweep must keep its biases, so its lowest state has 0.
                root = loop.index(min(loop))
                cycle = [policy[member] for member in loop]
                ratios[loop[root]], is_done[loop[root]] = self.value(cycle), True
                cycles.append((ratios[loop[root]], cycle))
                path += loop[root + 1 :] + loop[:root]
            for state in reversed(path):
                target, time, gain = self.step(state, policy[state])
                ratios[state], is_done[state] = ratios[target], True
                biases[state] = gain - ratios[target] * time + biases[target]
        return ratios, biases, max(cycles)[1]
