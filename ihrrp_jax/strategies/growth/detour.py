"""A detour and its price: from a state through a few new stops, to a state that there already is.

Its stops wait for the times that are wanted of them, so a detour keeps the phase where it can.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.runtime.kernel import inlined, inner
from ihrrp_jax.strategies.growth.scenarios import (
    LONGEST,
    Pays,
    Samples,
    ScenarioSource,
    pay,
    total_pay,
)

MOST_STOPS = 4
# A detour is an array with these rows. Its last column is the state at which it rejoins.
NODE, WANTED, ARRIVAL, ENDS = range(4)
COUNT, TARGET = range(2)  # The columns of `ENDS`.


class Market(NamedTuple):
    """All that prices a detour."""

    sampling: ScenarioSource
    pays: Pays
    samples: Samples
    travel: Int[np.ndarray, "nodes nodes"]  # 0 where there is no move.
    can_wait: Bool[np.ndarray, "nodes nodes"]
    move_cost: Float[np.ndarray, "nodes nodes"]  # With the price of its time.
    wait_cost: float  # Likewise.
    nearest: Int[np.ndarray, "nodes nodes"]
    bias: Float[np.ndarray, " states"]
    listed_cost: Float[np.ndarray, " moves"]
    stop_cost: float


@inlined
def _timed(market: Market, state: int, detour: np.ndarray) -> float:
    """Set the times of arrival, and return the cost; infinite if a move is missing."""
    count, here = detour[ENDS, COUNT], market.sampling.node[state]
    slack, last_wait = detour[WANTED, count], -1
    for i in range(count + 1):
        there = detour[NODE, i]
        if market.travel[here, there] == 0:
            return np.inf
        slack -= market.travel[here, there]
        last_wait = i if market.can_wait[here, there] else last_wait
        here = there
    clock, cost, here, slack = (
        0,
        count * market.stop_cost,
        market.sampling.node[state],
        max(slack, 0),
    )
    for i in range(count + 1):
        there, wait = detour[NODE, i], 0
        clock += market.travel[here, there]
        if market.can_wait[here, there]:
            wait = slack if i == last_wait else min(max(detour[WANTED, i] - clock, 0), slack)
        clock, slack = clock + wait, slack - wait
        cost += market.move_cost[here, there] + market.wait_cost * wait
        detour[ARRIVAL, i], here = clock, there
    return cost if clock < LONGEST else np.inf


@inlined
def spanning_pay(market: Market, state: int, target: int, time: int, low: int, high: int) -> float:
    """The mean pay for all gaps that span a move, in the scenarios `low` to `high`."""
    total, (age, ahead) = 0.0, market.samples
    for k in range(low, high):
        total += total_pay(market.pays, age[state, k], time, ahead[target, k])
    return total / (high - low)


@inlined
def _stops_pay(market: Market, state: int, detour: np.ndarray, low: int, high: int) -> float:
    """What the new stops add, each by cutting one gap in two."""
    count, target, total = detour[ENDS, COUNT], detour[ENDS, TARGET], 0.0
    pays, (age, ahead) = market.pays, market.samples
    for i in range(count):
        node, time, earlier = detour[NODE, i], detour[ARRIVAL, i], -1
        for j in range(i):
            earlier = detour[ARRIVAL, j] if detour[NODE, j] == node else earlier
        for k in range(low, high):
            before = time + age[state, k, node] if earlier < 0 else time - earlier
            after = detour[ARRIVAL, count] - time + ahead[target, k, node]
            total += pay(pays, node, before) + pay(pays, node, after) + pays.final[node]
            total -= pay(pays, node, before + after)
    return total / (high - low)


@inner
def price_of(
    market: Market, state: int, detour: np.ndarray, low: int, high: int, known: np.ndarray
) -> float:
    """By the scenarios `low` to `high`. `known` holds the last target, time and spanning pay."""
    cost = _timed(market, state, detour)
    if cost == np.inf:
        return -np.inf
    target, time = detour[ENDS, TARGET], detour[ARRIVAL, detour[ENDS, COUNT]]
    if known[0] != target or known[1] != time:
        known[0], known[1] = target, time
        known[2] = spanning_pay(market, state, target, time, low, high)
    return known[2] + _stops_pay(market, state, detour, low, high) - cost + market.bias[target]
