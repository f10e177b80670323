"""Sampled pasts and futures of every state, from which any move is priced, also a new one.

Given the state, the past and the future of a walk are independent. So a move from `s` to `x` that
takes `t` makes the gap at node `u` equal to `age[s, u] + t + ahead[x, u]`, and its price is the sum
of the pay for these gaps. In one scenario each state draws one move for each lap, forward and
backward. Walks that meet then share their fate, and most of the noise cancels between the moves
of a state. The cost does not depend on the horizon.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.runtime.kernel import entry, inlined, inner
from ihrrp_jax.search.rng import Rng, uniform

LONGEST = 2**28  # Times are cut here, so that three of them fit 32 bits.


class Pays(NamedTuple):
    """Each node's pay for a gap, less a constant and, where that lessens the noise, its slope."""

    table: Float[np.ndarray, " gaps"]  # The gain over its final one, for gaps up to the horizon.
    first: Int[np.ndarray, " nodes"]  # Where a node's gap 0 is in the table.
    horizon: Int[np.ndarray, " nodes"]
    final: Float[np.ndarray, " nodes"]  # The constant.
    slope: Float[np.ndarray, " nodes"]  # Or 0, if it is left out.


class Draws(NamedTuple):
    """The moves of a chain by one of their ends, to be drawn in that direction of time."""

    first: Int[np.ndarray, " states+1"]
    other_end: Int[np.ndarray, " moves"]
    probability: Float[np.ndarray, " moves"]
    time: Int[np.ndarray, " moves"]
    linger: Float[np.ndarray, " moves"]


class Samples(NamedTuple):
    """For each state, the times since the last visit to each node, and until the next."""

    age: Int[np.ndarray, "states scenarios nodes"]
    ahead: Int[np.ndarray, "states scenarios nodes"]


class ScenarioSource(NamedTuple):
    """All that scenarios are drawn from."""

    node: Int[np.ndarray, " states"]
    forward: Draws
    backward: Draws
    unknown: Int[np.ndarray, " nodes"]  # Stands for a visit beyond the laps that are drawn.
    laps: int


def pays_of(problem: Problem, is_open: Bool[np.ndarray, " nodes"]) -> Pays:
    """The table of a problem's gains, for the nodes that may be visited."""
    payoffs, horizon = problem.payoffs, np.where(is_open, problem.horizons, 0)
    slope = np.array(payoffs.slopes, float)
    gains = [
        payoffs.pay(node, np.arange(end + 1)) - slope[node] * np.arange(end + 1)
        for node, end in enumerate(horizon)
    ]
    table = np.concatenate([gain - gain[-1] for gain in gains])
    final = np.array([gain[-1] for gain in gains])
    return Pays(table, np.cumsum(horizon + 1) - horizon - 1, horizon, final, slope)


@inlined
def pay(pays: Pays, node: int, gap: int) -> float:
    """What a visit pays, as `Pays` counts it."""
    place = np.uint64(pays.first[node] + min(gap, pays.horizon[node]))
    return pays.table[place] + pays.slope[node] * gap


@inlined
def total_pay(pays: Pays, age: np.ndarray, time: int, ahead: np.ndarray) -> float:
    """The pay for the gaps of all nodes that span one move."""
    total = 0.0
    for node in range(np.uint64(len(age))):
        total += pay(pays, node, age[node] + time + ahead[node])
    return total


@inlined
def drawn_move(draws: Draws, state: int, rng: Rng) -> int:
    """One of a state's moves, by their chances."""
    move, left = draws.first[state], uniform(rng)
    while move + 1 < draws.first[state + 1] and left >= draws.probability[move]:
        left -= draws.probability[move]
        move += 1
    return move


@inlined
def drawn_time(draws: Draws, move: int, rng: Rng) -> int:
    """The time of a move, with its geometric wait."""
    time = draws.time[move]
    if draws.linger[move] > 0:
        time += int(min(-np.log(uniform(rng)) / np.log1p(1 / draws.linger[move]), LONGEST))
    return min(time, LONGEST)


@inner
def _draw_times(
    sampling: ScenarioSource, is_forward: np.bool_, times: np.ndarray, rng: Rng
) -> None:
    draws, size = sampling.forward if is_forward else sampling.backward, len(times)
    for state in range(size):
        for node in range(times.shape[1]):
            times[state, node] = sampling.unknown[node]
        times[state, sampling.node[state]] = 0
    for _ in range(sampling.laps):
        for turn in range(size):
            state = size - 1 - turn if is_forward else turn
            move = drawn_move(draws, state, rng)
            time = np.int32(drawn_time(draws, move, rng))
            here, there = times[state], times[draws.other_end[move]]
            for node in range(np.uint64(len(here))):
                here[node] = min(np.int32(there[node] + time), np.int32(LONGEST))
            here[sampling.node[state]] = 0


@entry
def price_moves(
    sampling: ScenarioSource,
    pays: Pays,
    scenarios: tuple[int, int],
    rng: Rng,
    scratch: np.ndarray,
    sums: np.ndarray,
    kept: Samples,
) -> None:
    """Add to `sums` each move's pay over all nodes, and that at the node which it leaves.

    Scenarios go from the first number to the second. Those that `kept` has room for are kept.
    """
    forward, age, ahead = sampling.forward, scratch[0], scratch[1]
    for scenario in range(*scenarios):
        _draw_times(sampling, np.bool_(False), age, rng)
        _draw_times(sampling, np.bool_(True), ahead, rng)
        for state, own in enumerate(sampling.node):
            is_choice = forward.first[state + 1] - forward.first[state] > 1
            for move in range(forward.first[state], forward.first[state + 1]):
                time, there = drawn_time(forward, move, rng), ahead[forward.other_end[move]]
                if is_choice:
                    sums[0, move] += total_pay(pays, age[state], time, there)
                sums[1, move] += pay(pays, own, time + there[own])
            if scenario < kept.age.shape[1]:
                for node in range(age.shape[1]):
                    kept.age[state, scenario, node] = age[state, node]
                    kept.ahead[state, scenario, node] = ahead[state, node]
