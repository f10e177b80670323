"""Adds to a graph the detours that promise most for the states that they take."""

import math
from concurrent.futures import Executor

import numpy as np

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.search.rng import new_rng
from ihrrp_jax.strategies.growth.detour import ARRIVAL, COUNT, ENDS, NODE, TARGET, Market
from ihrrp_jax.strategies.growth.detour_search import find_detours
from ihrrp_jax.strategies.growth.graph import Graph, joined
from ihrrp_jax.strategies.growth.prices import TASKS, Prices
from ihrrp_jax.strategies.growth.room import GrowthLimits
from ihrrp_jax.strategies.growth.scenarios import LONGEST

_SEARCHED_STATES, _TRIES = 400, 30
_GROWTH, _FEWEST_ADDED = 0.25, 50  # States in one round: a share of those that there are.
_MOVE_SIZE = 0.3  # The room that a move takes, in states.
_LEAST_GAIN = 0.03  # For each visit to its state, in temperatures.
_FIRST_CHANCE = 0.15  # Of a detour that is as good as all other moves of its state together.
# A new stop has no choice yet, and so thins out the entropy. It will get some in later rounds.
_STOP_COST, _THINNING = 0.15, 0.8


class Extender:
    """Searches one problem for detours, round after round."""

    def __init__(self, problem: Problem, room: GrowthLimits, pool: Executor, seed: int) -> None:
        self._problem, self._room, self._pool = problem, room, pool
        self._travel = np.minimum(problem.time, LONGEST).astype(np.int64) * room.is_open[None, :]
        distance = np.where(self._travel > 0, self._travel, np.inf)
        self._nearest = np.argsort(distance, axis=1, kind="stable")
        self._generator = np.random.default_rng(seed)
        self._rngs = [new_rng(seed, task) for task in range(TASKS)]

    def extended(
        self, graph: Graph, is_kept: np.ndarray, prices: Prices, temperature: float
    ) -> tuple[Graph, np.ndarray]:
        """The kept moves with new detours, and the states' shares. Rare states make room."""
        share, size = prices.share, len(graph.node)
        count = min(max(int(_GROWTH * size), _FEWEST_ADDED), self._room.states // 5)
        dropped = np.argsort(share)[: max(size + count - self._room.states, 0)]
        # Rare states only: one that is as common as its neighbours may hold the graph together.
        dropped = dropped[share[dropped] < 0.5 * share.mean()]
        is_kept = is_kept & ~np.isin(graph.target, dropped)
        count = min(count, self._room.states - size + len(dropped))

        # A draw by share, without replacement.
        states = np.argsort(self._generator.exponential(size=size) / share)[:_SEARCHED_STATES]
        detours, offers, rivals = self._searched(states, prices, temperature)
        whole = np.logaddexp.reduce(rivals, axis=1, keepdims=True)
        weight, rival = (np.exp(np.minimum(each - whole, 30)) for each in (offers, rivals))
        gain = np.log1p(np.maximum(weight - rival, 0))
        taken = detours[:, :, ENDS, COUNT] + _MOVE_SIZE
        merit = (np.where(gain > _LEAST_GAIN, gain, 0) * share[states, None] / taken).ravel()
        picks = np.argsort(-merit, kind="stable")[: np.count_nonzero(merit)]
        rows, nodes = np.unravel_index(picks[np.cumsum(taken.ravel()[picks]) <= count], gain.shape)
        chances = _FIRST_CHANCE * np.minimum(weight[rows, nodes], 1)
        more = self._as_graph(graph, states[rows], detours[rows, nodes], chances)
        return joined(graph.with_moves(is_kept), more), np.pad(share, (0, len(more.node)))

    def _searched(
        self, states: np.ndarray, prices: Prices, temperature: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By state and next node: the best detour, its price, and that of the best listed move."""
        problem, per_bit = self._problem, math.log(2) * temperature
        market = Market(
            prices.sampling,
            prices.pays,
            prices.samples,
            self._travel,
            np.array(problem.can_wait),
            problem.move_cost + prices.time_price * self._travel,
            float(problem.wait_cost) + prices.time_price,
            self._nearest,
            prices.value_bias + per_bit * prices.entropy_bias,
            prices.move_cost,
            _STOP_COST * temperature + _THINNING * per_bit * prices.entropy,
        )
        tries = _TRIES * min(_SEARCHED_STATES // len(states), 4)
        parts = np.array_split(states, TASKS)

        def run(task: int) -> list:
            return [find_detours(market, state, tries, self._rngs[task]) for state in parts[task]]

        found = [each for part in self._pool.map(run, range(TASKS)) for each in part]
        detours, offers = map(np.array, zip(*found, strict=True))
        return detours, offers[:, 0] / temperature, offers[:, 1] / temperature

    def _as_graph(
        self, graph: Graph, states: np.ndarray, detours: np.ndarray, chances: np.ndarray
    ) -> Graph:
        nodes: list[int] = []
        moves, weights = [], []
        for state, detour, chance in zip(states, detours, chances, strict=True):
            node, clock = graph.node[state], 0
            for i in range(detour[ENDS, COUNT] + 1):
                target = detour[ENDS, TARGET]
                if i < detour[ENDS, COUNT]:
                    target = len(graph.node) + len(nodes)
                    nodes.append(detour[NODE, i])
                wait = detour[ARRIVAL, i] - clock - self._travel[node, detour[NODE, i]]
                moves.append((state, target, wait))
                weights.append(1.0 if i else chance)
                state, node, clock = target, detour[NODE, i], detour[ARRIVAL, i]
        origin, target, wait = np.array(moves, np.int64).reshape(-1, 3).T
        new_nodes = np.array(nodes, np.int64)
        return Graph(new_nodes, origin, target, wait, np.zeros(len(wait)), np.array(weights))
