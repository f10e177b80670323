"""Gives one site its best days, by dynamic programming over its cheapest insertion on each.

Where the load grows with the gap, a visit's price belongs to the pair of it and the one before.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Shaped

from ihrrp_jax.runtime.kernel import as_int, inlined, inner
from ihrrp_jax.search.rotas.insertion import Insertions
from ihrrp_jax.search.rotas.network import Network
from ihrrp_jax.search.rotas.routes import NOWHERE

_ANCHORS = 5  # How many days are tried as the one through which a site's cycle must pass.

STEP = np.dtype(
    [
        ("day", np.int64),  # Rising, so it goes on counting past the end of the cycle.
        ("price", np.float64),
        ("offset", np.int64),  # Its place among the insertions, or `NOWHERE` if it is made already.
        ("row", np.int64),  # Of its gains by gap.
        ("profit", np.float64),  # Of the best sequence of visits that ends here.
        ("previous", np.int64),  # The step before this one in that sequence.
        ("is_tried", np.int64),
    ]
)
Steps = Shaped[np.ndarray, " steps"]


class Gains(NamedTuple):
    """What a site's visits gain by their gap."""

    table: Float[np.ndarray, "rows gaps"]
    row: int  # The site's, or `NOWHERE` if each insertion has its own: that of its offset.
    horizon: int  # From this gap on, they are constant.


class Choice(NamedTuple):
    """Where a site's visits are worked out: insertions by offset from some day, and the best."""

    insertions: Insertions
    steps: Steps
    chosen: Insertions


def empty_steps(num_days: int) -> Steps:
    """Room for two laps of a cycle."""
    return np.zeros(2 * num_days + 2, STEP)


@inner
def best_visits(steps: Steps, first: int, last: int, gains: Gains, span: int) -> float:
    """The best profit of steps that lead from one to another, without the first.

    A step may stand for several visits, of which the last is `span` days after the first.
    """
    steps[first].profit = 0.0
    # All steps a horizon or more back gain the same, so only the best of them is remembered.
    recent, distant_profit, distant = first, -np.inf, first
    for j in range(first + 1, last + 1):
        day, by_gap = steps[j].day - span, gains.table[steps[j].row]
        while recent < j and day - steps[recent].day >= gains.horizon:
            if steps[recent].profit > distant_profit:
                distant_profit, distant = steps[recent].profit, recent
            recent += 1
        best, previous = distant_profit + by_gap[gains.horizon], distant
        for i in range(recent, j):
            step = steps[np.uint64(i)]
            profit = step.profit + by_gap[np.uint64(day - step.day)]
            previous = i if profit > best else previous
            best = max(best, profit)
        steps[j].profit, steps[j].previous = best - steps[j].price, previous
    return steps[last].profit


@inner
def _best_lap(
    steps: Steps, count: int, gains: Gains, days: tuple[int, int, int]
) -> tuple[float, int]:
    """The best profit of a lap of steps, and its first step. Their `previous` then lead back.

    `days` are those of the cycle, of the site's period and of a step's span.
    """
    num_days, period, span = days
    for i in range(count):
        steps[i].is_tried = False
        steps[count + i] = steps[i]
        steps[count + i].day += num_days
    # A site that is served in time has a visit within any stretch as long as its period.
    stretch = 1
    while stretch < count and steps[stretch].day - steps[0].day < period:
        stretch += 1
    best_profit, best, anchor = -np.inf, as_int(0), as_int(0)
    for _ in range(min(stretch, _ANCHORS)):
        anchor = as_int(NOWHERE)
        for i in range(stretch):
            if not steps[i].is_tried and (
                anchor == NOWHERE or steps[i].price < steps[anchor].price
            ):
                anchor = i
        steps[anchor].is_tried = True
        profit = best_visits(steps, anchor, anchor + count, gains, span)
        if profit > best_profit:
            best_profit, best = profit, anchor
    if best != anchor:
        best_visits(steps, best, best + count, gains, span)
    return best_profit, best


@inlined
def _set_step(steps: Steps, i: int, offset: int, price: float, gains: Gains) -> None:
    step = steps[i]
    step.day, step.price, step.offset = offset, price, offset
    step.row = offset if gains.row == NOWHERE else gains.row


@inlined
def choose_days(
    choice: Choice, gains: Gains, days: tuple[int, int], is_served: bool, floor: float
) -> tuple[float, int]:
    """Choose insertions if they profit more than `floor`. Returns that profit, and how many.

    `days` are the length of the stretch and the site's period. The stretch lies between two
    visits, or is the whole cycle.
    """
    insertions, steps, chosen = choice.insertions, choice.steps, choice.chosen
    length, period = days
    count, first = as_int(is_served), as_int(0)
    steps[0].day = 0
    for offset in range(1, length + (not is_served)):
        if insertions[offset].route != NOWHERE:
            _set_step(steps, count, offset, insertions[offset].price, gains)
            count += 1
    if is_served:
        _set_step(steps, count, length, 0.0, gains)
        steps[count].offset = NOWHERE
        profit = best_visits(steps, first, count, gains, as_int(0))
    elif count:
        profit, first = _best_lap(steps, count, gains, (length, period, as_int(0)))
    else:
        profit = -np.inf
    if profit <= floor:
        return floor, NOWHERE
    i, size = first + count, 0
    while i != first:
        if steps[i].offset != NOWHERE:
            chosen[size] = insertions[steps[i].offset]
            size += 1
        i = steps[i].previous
    return profit, size


@inlined
def choose_pattern(
    network: Network, choice: Choice, gains: Gains, node: int, num_days: int, floor: float
) -> tuple[float, int]:
    """As `choose_days` for a site with patterns or the same days. Day 0 has the offset 1."""
    insertions, steps, chosen = choice.insertions, choice.steps, choice.chosen
    site, pattern_days, size = network.sites[node], len(network.hours), NOWHERE
    for pattern in network.patterns[site.first_pattern : site.end_pattern]:
        count, span = as_int(0), pattern[pattern[0]] - pattern[1]
        for base in range(1, num_days + 1, pattern_days):
            price = 0.0
            for i in range(1, pattern[0] + 1):
                offset = base + pattern[i]
                if insertions[offset].route == NOWHERE:
                    price = np.inf
                    break
                price += insertions[offset].price
                if i > 1:
                    gap = min(pattern[i] - pattern[i - 1], gains.horizon)
                    price -= gains.table[offset if gains.row == NOWHERE else gains.row, gap]
            if price < np.inf:
                _set_step(steps, count, base + pattern[1], price, gains)
                count += 1
        if not count or (site.has_patterns and count * pattern_days < num_days):
            continue
        if site.has_patterns:
            profit, first, gap = 0.0, -1, min(pattern_days - span, gains.horizon)
            for i in range(count):
                profit += gains.table[steps[i].row, gap] - steps[i].price
                steps[i].previous = i - 1
        else:
            profit, first = _best_lap(steps, count, gains, (num_days, site.horizon, span))
        if profit > floor:
            floor, size, i = profit, 0, first + count
            while i != first:
                for day in pattern[1 : pattern[0] + 1]:
                    chosen[size] = insertions[steps[i].offset - pattern[1] + day]
                    size += 1
                i = steps[i].previous
    return floor, size
