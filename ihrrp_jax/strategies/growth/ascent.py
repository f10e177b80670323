"""The rounds of growth: prices move the chances, good detours are added and rare moves dropped.

The aim is the value plus a price on entropy, the temperature, which is steered to the entropy that
is asked for. The best chances are then the softmax of the moves' prices at that temperature, and
each step goes a part of the way there (mirror ascent).
"""

import math
from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np
from scipy.optimize import brentq

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.strategies.growth.extension import Extender
from ihrrp_jax.strategies.growth.graph import Graph, merged, tidied
from ihrrp_jax.strategies.growth.prices import Prices, prices_of
from ihrrp_jax.strategies.growth.room import GrowthLimits
from ihrrp_jax.strategies.growth.scenarios import pays_of

_STEPS_PER_ROUND = 6
_RATE = 0.15
_FALL, _RISE = 4.0, 1.0  # The most that one step changes a logit by.
_RAMP = 0.35  # The share of the rounds in which entropy goes from the start's to the one asked for.
_GROWING = 0.84  # The share that adds detours. The rest settle the chances, with more scenarios.
_SETTLING_SCENARIOS = 3  # Times as many.
_FIRST_TEMPERATURE, _COLDEST, _HOTTEST = 0.01, 1e-4, 100.0  # Of what a move earns and costs.
_STEERING = 0.15  # The share of the missing entropy that a step is to make up.
_COOLING, _WARMING = 0.7, 0.2  # The most that one step changes the temperature's logarithm by.
_LEAST_ENTROPY = 0.02  # Below it, rare moves are judged as at it.
_RARE = 0.005  # Of the chance of a state's likeliest move, for each bit of entropy up to one.
_OUTDONE = 0.03  # Of the chance of going to the same node.
_NEEDED = 0.02  # Of a node's visits. Such a move stays however rare, if the node is in use.
_LEAST_CHANCE = 1e-9


def grow(
    problem: Problem,
    graph: Graph,
    entropy: float,
    room: GrowthLimits,
    rounds: int,
    seed: int,
    pool: Executor,
) -> Iterator[tuple[Graph, float]]:
    """The graph after each round, with an estimate of its value. It has about this entropy."""
    pays, extender = pays_of(problem, room.is_open), Extender(problem, room, pool, seed)
    graph = tidied(graph, np.ones(len(graph.node)))
    for number in range(rounds):
        is_growing = number < _GROWING * rounds and number + 1 < rounds
        more = 1 if is_growing else _SETTLING_SCENARIOS
        for step in range(_STEPS_PER_ROUND):
            kept = room.kept_scenarios if is_growing and step + 1 == _STEPS_PER_ROUND else 0
            stream = (seed, number, step)
            prices = prices_of(problem, pays, graph, pool, effort=more, kept=kept, seed=stream)
            if not (number or step):
                first, scale = prices.entropy, prices.scale or 1
                temperature = _FIRST_TEMPERATURE * scale
            rate = _RATE / math.sqrt(more)
            if number:  # The start may have no choices to steer.
                goal = np.interp((number + 1) / rounds, [0, _RAMP], [first, entropy])
                temperature = _steered(graph, prices, temperature, rate, goal)
                temperature = min(max(temperature, _COLDEST * scale), _HOTTEST * scale)
            graph = _stepped(graph, prices, temperature, rate)
        share, is_kept = prices.share, _is_worth_keeping(graph, prices, entropy)
        if is_growing:
            graph, share = extender.extended(graph, is_kept, prices, temperature)
        else:
            graph = graph.with_moves(is_kept)
        graph = tidied(merged(graph, by_wait=is_growing), share)
        yield graph, prices.value


def _steered(graph: Graph, prices: Prices, temperature: float, rate: float, goal: float) -> float:
    """The temperature near this one at which the next step takes the entropy towards its goal.

    Looking ahead matters where deadlines are tight. No one temperature holds a middling entropy
    there: the strategy either freezes to a cycle or gives up on the deadlines.
    """
    later, before = prices.entropy_bias[graph.target], prices.entropy

    def excess(change: float) -> float:
        after = _stepped(graph, prices, temperature * math.exp(change), rate)
        entropy = prices.share @ (after.entropies() + after.means(later) - graph.means(later))
        return entropy - before - _STEERING * (goal - before)

    if excess(_WARMING) <= 0:
        return temperature * math.exp(_WARMING)
    if excess(-_COOLING) >= 0:
        return temperature * math.exp(-_COOLING)
    return temperature * math.exp(brentq(excess, -_COOLING, _WARMING, xtol=0.02))


def _stepped(graph: Graph, prices: Prices, temperature: float, rate: float) -> Graph:
    later_entropy = math.log(2) * prices.entropy_bias[graph.target]
    change = prices.move_value / temperature + later_entropy - np.log(graph.node_chances())
    # Against the likeliest move, since a mean would be ruled by a ruinous one.
    change -= change[graph.likeliest()]
    weights = graph.probability * np.exp(np.clip(rate * change, -_FALL, _RISE))
    return graph.with_weights(np.maximum(weights, _LEAST_CHANCE))


def _is_worth_keeping(graph: Graph, prices: Prices, entropy: float) -> np.ndarray:
    chance, node = graph.probability, graph.node[graph.target]
    least = _RARE * np.clip(entropy, _LEAST_ENTROPY, 1) * chance[graph.likeliest()]
    flow = prices.share[graph.origin] * chance
    is_needed = prices.is_in_use[node] & (flow > _NEEDED * np.bincount(node, flow)[node])
    is_kept = ((chance > least) | is_needed) & (chance > _OUTDONE * graph.node_chances())
    return is_kept | (graph.likeliest() == np.arange(len(chance)))
