"""Finds detours. Each begins as a stretch of the strategy's walk, and is edited while it gains."""

import numpy as np

from ihrrp_jax.runtime.kernel import inlined, inner, kernel
from ihrrp_jax.search.rng import Rng, below, uniform
from ihrrp_jax.strategies.growth.detour import (
    ARRIVAL,
    COUNT,
    ENDS,
    MOST_STOPS,
    NODE,
    TARGET,
    WANTED,
    Market,
    price_of,
    spanning_pay,
)
from ihrrp_jax.strategies.growth.scenarios import (
    LONGEST,
    drawn_move,
    drawn_time,
)

_NEARBY = 96  # States that are drawn as places to rejoin.
_SCREENED = 8  # Scenarios that steer the edits. The others give a price free of their luck.
_EDITS = 24
_KINDS = 9
_REPLACE, _ADVANCE, _SKIP, _INSERT, _SHIFT_ONE, _SHIFT_REST = range(6)
_REJOIN_NEARBY, _REJOIN_SAME_NODE, _REJOIN_ANYWHERE = range(6, _KINDS)


@inner
def _draw_nearby(market: Market, state: int, nearby: np.ndarray, rng: Rng) -> None:
    """States that a walk could have been in a little later, had it chosen otherwise, and when."""
    forward, backward = market.sampling.forward, market.sampling.backward
    for k in range(len(nearby)):
        here, time, back = state, 0, below(rng, 4)
        for _ in range(back):
            move = drawn_move(backward, here, rng)
            here, time = backward.other_end[move], time - drawn_time(backward, move, rng)
        for _ in range(back + 1 + below(rng, MOST_STOPS + 1)):
            move = drawn_move(forward, here, rng)
            here, time = forward.other_end[move], time + drawn_time(forward, move, rng)
        nearby[k, 0], nearby[k, 1] = here, time


@inlined
def _rejoin(market: Market, detour: np.ndarray, count: int, target: int, time: int) -> None:
    detour[ENDS, COUNT], detour[ENDS, TARGET] = count, target
    detour[NODE, count], detour[WANTED, count] = market.sampling.node[target], time


@inner
def _go_on(market: Market, detour: np.ndarray, rng: Rng) -> None:
    """Make a new stop of the target, and rejoin where it would have led."""
    forward, count = market.sampling.forward, detour[ENDS, COUNT]
    move = drawn_move(forward, detour[ENDS, TARGET], rng)
    time = (0 if count < 0 else detour[WANTED, count]) + drawn_time(forward, move, rng)
    _rejoin(market, detour, count + 1, forward.other_end[move], time)


@inner
def _edit(
    market: Market, state: int, detour: np.ndarray, place: int, nearby: np.ndarray, rng: Rng
) -> None:
    """One random change at a column."""
    kind = below(rng, _KINDS)
    if kind in (_REPLACE, _SKIP, _ADVANCE):  # These work on new stops, and may need more.
        stops = place + (2 + below(rng, 2) if kind == _ADVANCE else 1)
        while detour[ENDS, COUNT] < min(stops, MOST_STOPS):
            _go_on(market, detour, rng)
    count, pick = detour[ENDS, COUNT], below(rng, len(nearby))
    here = market.sampling.node[state] if place == 0 else detour[NODE, place - 1]
    node = market.nearest[here, int(len(market.nearest) * uniform(rng) ** 3)]
    node = market.sampling.node[nearby[pick, 0]] if uniform(rng) < 0.25 else node
    if kind == _REPLACE and place < count:
        detour[NODE, place] = node
    elif kind == _ADVANCE and place + 1 < count:
        for i in range(place + 1 + below(rng, count - place - 1), place, -1):
            detour[NODE, i - 1], detour[NODE, i] = detour[NODE, i], detour[NODE, i - 1]
    elif kind == _SKIP and place < count:
        for i in range(place, count):
            detour[NODE, i], detour[WANTED, i] = detour[NODE, i + 1], detour[WANTED, i + 1]
        detour[ENDS, COUNT] = count - 1
    elif kind == _INSERT and count < MOST_STOPS:
        for i in range(count, place - 1, -1):
            detour[NODE, i + 1], detour[WANTED, i + 1] = detour[NODE, i], detour[WANTED, i]
        detour[NODE, place], detour[ENDS, COUNT] = node, count + 1
        detour[WANTED, place] = below(rng, max(detour[WANTED, place], 0) + 1)
    elif kind == _REJOIN_NEARBY:
        _rejoin(market, detour, place, nearby[pick, 0], nearby[pick, 1])
    elif kind == _REJOIN_SAME_NODE:
        for _ in range(len(nearby)):
            pick = (pick + 1) % len(nearby)
            if market.sampling.node[nearby[pick, 0]] == detour[NODE, place]:
                _rejoin(market, detour, place, nearby[pick, 0], nearby[pick, 1])
                break
    elif kind == _REJOIN_ANYWHERE:
        _rejoin(market, detour, place, below(rng, len(market.bias)), 0)
    else:
        shift = int((abs(detour[WANTED, count]) + 2) ** uniform(rng)) * (2 * below(rng, 2) - 1)
        for i in range(place, place + 1 if kind == _SHIFT_ONE else count + 1):
            detour[WANTED, i] += shift


@inlined
def _copy(source: np.ndarray, copy: np.ndarray) -> None:
    for row in range(ENDS + 1):
        for column in range(MOST_STOPS + 1):
            copy[row, column] = source[row, column]


@kernel
def find_detours(market: Market, state: int, tries: int, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """For each next node the best detour, and two prices: its own, and the best listed move's."""
    forward, nodes, scenarios = (
        market.sampling.forward,
        len(market.travel),
        market.samples.age.shape[1],
    )
    best = np.zeros((nodes + 2, ENDS + 1, MOST_STOPS + 1), np.int64)
    prices, known = np.full((2, nodes), -np.inf), np.full(3, -1.0)
    now, edited, nearby = best[nodes], best[nodes + 1], np.empty((_NEARBY, 2), np.int64)
    _draw_nearby(market, state, nearby, rng)
    low, high = 0 * nodes, min(_SCREENED, scenarios)  # A literal would compile its own copies.
    for _ in range(tries):
        now[ENDS, COUNT], now[ENDS, TARGET] = -1, state
        for _ in range(1 + below(rng, 3)):
            _go_on(market, now, rng)
        _edit(market, state, now, low, nearby, rng)
        price = price_of(market, state, now, low, high, known)
        node = now[NODE, 0]
        if market.travel[market.sampling.node[state], node] == 0:
            continue
        for _ in range(_EDITS):
            _copy(now, edited)
            for i in range(now[ENDS, COUNT] + 1 if price > -np.inf else 0):
                edited[WANTED, i] = now[ARRIVAL, i] if i < now[ENDS, COUNT] else now[WANTED, i]
            _edit(market, state, edited, below(rng, now[ENDS, COUNT] + 1), nearby, rng)
            if edited[NODE, 0] == node:
                offer = price_of(market, state, edited, low, high, known)
                if offer >= price:
                    now, edited, price = edited, now, offer
        if price > prices[0, node]:
            prices[0, node] = price
            _copy(now, best[node])
    for node in range(nodes):
        if prices[0, node] > -np.inf:
            known[0] = -1
            prices[0, node] = price_of(market, state, best[node], high, scenarios, known)
    for move in range(forward.first[state], forward.first[state + 1]):
        target, time = forward.other_end[move], forward.time[move] + int(forward.linger[move])
        price = spanning_pay(market, state, target, min(time, LONGEST), high, scenarios)
        node = market.sampling.node[target]
        price += market.bias[target] - market.listed_cost[move]
        prices[1, node] = max(prices[1, node], price)
    return best[:nodes], prices
