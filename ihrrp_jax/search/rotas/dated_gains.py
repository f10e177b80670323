"""What a site's visits gain on a calendar that does not wrap, over having none."""

import numpy as np
from jaxtyping import Int

from ihrrp_jax.runtime.kernel import as_int, inlined, inner
from ihrrp_jax.search.rotas.dates import BETWEEN, CLOSED, OPEN
from ihrrp_jax.search.rotas.network import Network
from ihrrp_jax.search.rotas.routes import NOWHERE, Routes
from ihrrp_jax.search.rotas.solution import Solution
from ihrrp_jax.search.rotas.timing import Record


@inlined
def _gain(network: Network, site: Record, kind: int, gap: int) -> float:
    return network.dates.gains[site.row, kind, max(min(gap, site.horizon), 0)]


@inlined
def gain_between(network: Network, node: int, earlier: int, later: int) -> float:
    """What two visits in a row gain. `NOWHERE` stands for the calendar's start, and its end."""
    site, dates, ranges = (
        network.dates.sites[node],
        network.dates.of_sites[node],
        network.dates.ranges,
    )
    total = 0.0
    if earlier != NOWHERE:
        span = ranges[dates[earlier].range]
        if later != NOWHERE and dates[earlier].range == dates[later].range:
            return (
                -np.inf if span.is_single else _gain(network, site, as_int(CLOSED), later - earlier)
            )
        if not span.is_single:
            total += _gain(network, site, as_int(OPEN), span.after - earlier)
    if later != NOWHERE:
        span, previous = (
            ranges[dates[later].range],
            site.last_visit if earlier == NOWHERE else earlier,
        )
        total += span.worth + _gain(network, site, as_int(BETWEEN), later - previous)
        if span.is_fresh:
            total += _gain(network, site, as_int(OPEN), later - span.before)
        elif not span.is_single:
            total += _gain(network, site, as_int(CLOSED), later - span.before)
    return total


@inlined
def _price(network: Network, solution: Solution, node: int, day: int) -> float:
    date = network.dates.of_sites[node, day]
    crew = solution.routes.totals[solution.route_of[node, day]].crew
    return np.float64(date.price) + (0.0 if crew == date.crew else date.crew_price)


@inner
def dated_gain(network: Network, solution: Solution, node: int) -> float:
    """What all of a site's visits gain, less their prices."""
    total, last, route_of = 0.0, as_int(NOWHERE), solution.route_of[node]
    for day in range(len(route_of)):
        if route_of[day] != NOWHERE:
            total += gain_between(network, node, last, day) - _price(network, solution, node, day)
            last = day
    return total + gain_between(network, node, last, as_int(NOWHERE))


@inner
def visits_around(route_of: Int[np.ndarray, " days"], day: int) -> tuple[int, int]:
    """A site's last visit up to a day and its first after it. Either may be `NOWHERE`."""
    earlier, later = day, day + 1
    while earlier >= 0 and route_of[earlier] == NOWHERE:
        earlier -= 1
    while later < len(route_of) and route_of[later] == NOWHERE:
        later += 1
    return earlier, later if later < len(route_of) else NOWHERE


@inner
def dated_worth(network: Network, solution: Solution, node: int, day: int) -> float:
    """What a site would lose without its visit on a day."""
    earlier, _ = visits_around(solution.route_of[node], day - 1)
    _, later = visits_around(solution.route_of[node], day)
    both = gain_between(network, node, earlier, day) + gain_between(network, node, day, later)
    return both - gain_between(network, node, earlier, later) - _price(network, solution, node, day)


@inner
def is_waiting(network: Network, solution: Solution, node: int, day: int) -> bool:
    """Whether a site could take a visit on a day, and is late or owed one about then."""
    dates = network.dates.of_sites[node]
    row = dates[day].range
    if row == NOWHERE:
        return False
    span, (earlier, later) = network.dates.ranges[row], visits_around(solution.route_of[node], day)
    has_earlier = earlier != NOWHERE and dates[earlier].range == row
    has_later = later != NOWHERE and dates[later].range == row
    if span.is_single:
        return not (has_earlier or has_later)
    gap = (later if has_later else span.after) - (earlier if has_earlier else span.before)
    return gap > network.dates.sites[node].period


@inner
def shift_price(network: Network, routes: Routes, route: int) -> float:
    """The price of a route's stops that start at other times than their sites were told."""
    totals, stops, count = routes.totals[route], routes.stops[route], 0
    crew = network.crews[totals.crew]
    clock = crew.leaves
    for place in range(1, totals.size + 1):
        clock = stops[place].start if crew.is_timed else clock + stops[place - 1].time
        date = network.dates.of_sites[stops[place].node, totals.day]
        count += date.start != NOWHERE and abs(clock - date.start) > network.dates.leeway
    return count * network.dates.shift_price
