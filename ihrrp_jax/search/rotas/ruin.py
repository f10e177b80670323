"""Takes visits that lie close together out of a solution, and lists the sites to serve again.

The cuts are the strings of Christiaens and Vanden Berghe's slack induction by string removals.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Int, Shaped

from ihrrp_jax.runtime.kernel import as_int, inlined, inner
from ihrrp_jax.search.rng import Rng, below, uniform
from ihrrp_jax.search.rotas.dated_gains import is_waiting
from ihrrp_jax.search.rotas.network import Network
from ihrrp_jax.search.rotas.routes import NOWHERE, place_of
from ihrrp_jax.search.rotas.solution import (
    Solution,
    cut,
    cut_days,
    cut_site,
    gap_around,
    has,
    refresh_touched,
)
from ihrrp_jax.search.rotas.timing import Record

REMOVAL = np.dtype(
    [
        ("node", np.int64),
        ("day", np.int64),
        ("was_cut", np.int64),  # Whether it lost a visit on that day.
        ("rank", np.float64),
    ]
)
Removals = Shaped[np.ndarray, " removals"]
MAX_REMOVALS = 256

_MOST_LATE_SITES = 3  # Late or unserved sites that get a chance at the room that was made.
_STRING_DAYS = 14  # The strings of one ruin lie within this many days.
_SPLIT_SHARE = 0.5  # Of strings, those that spare some stops in their middle.
_SPARE_ONE_MORE = 0.9
_WHOLE_ROUTE_SHARE = 0.02  # Of strings. It lets a crew stay at home, or another take over.
_LONGEST_WHOLE_ROUTE = 40
_FREED_PERIODS = 2  # On dates, a freed site loses its visits within up to so many periods.
_FREED_FOR_GOOD = 0.02  # Of such ruins, those that free it to the end, so its rhythm can shift.
_ORDERS = 6
_ORDERED_SHARE = 0.7  # The other repairs take their sites at random.


class RuinParameters(NamedTuple):
    """How much a ruin takes."""

    # Shares of all ruins. The rest take a cluster of sites; all but the first kind free their
    # sites of every visit in the cycle.
    strings: float
    strings_of_sites: float
    one_day_share: float  # Of ruins by strings, those that keep to the routes of one day.
    most_strings: int
    longest_string: int
    longest_string_of_sites: int  # Where sites have several visits each.
    largest_cluster: int


@inner
def ruin(
    network: Network,
    solution: Solution,
    seed: int,
    parameters: RuinParameters,
    removals: Removals,
    rng: Rng,
) -> int:
    """Ruin the solution around a site. Returns how many removals that leaves."""
    kind, num_days = uniform(rng), solution.route_of.shape[1]
    frees_sites = kind >= parameters.strings
    if kind < parameters.strings + parameters.strings_of_sites:
        is_heavy = frees_sites and num_days > network.sites[seed].usual_gap
        longest = parameters.longest_string_of_sites if is_heavy else parameters.longest_string
        days = below(rng, num_days), min(_STRING_DAYS, num_days)
        route = _visit_between(solution.route_of[seed], days[0], days[1], rng)
        if route != NOWHERE and uniform(rng) < parameters.one_day_share:
            days = solution.routes.totals[route].day, 1
        sizes = 1 + below(rng, parameters.most_strings), longest
        count = _cut_strings(network, solution, seed, days, sizes, removals, rng)
    else:
        count = min(1 + below(rng, parameters.largest_cluster), network.near.shape[1])
        for i in range(count):
            list_removal(removals[i], as_int(network.near[seed, i]), as_int(0), as_int(0))
    if frees_sites:
        for removal in removals[:count]:
            cut_site(network, solution, removal.node)
    refresh_touched(network, solution)
    return count


@inner
def ruin_dates(
    network: Network,
    solution: Solution,
    seed: int,
    parameters: RuinParameters,
    removals: Removals,
    rng: Rng,
) -> int:
    """As `ruin` on a calendar that does not wrap. A seed is an index of `Solution.route_of`."""
    kind, num_days = uniform(rng), solution.route_of.shape[1]
    node, day = divmod(seed, num_days)
    if kind < parameters.strings + parameters.strings_of_sites:
        span = 1 + below(rng, min(_STRING_DAYS, num_days)) * (
            uniform(rng) > parameters.one_day_share
        )
        days = min(max(day - below(rng, span), 0), num_days - span), span
        is_heavy = kind >= parameters.strings and not network.dates.sites[node].has_one_visit
        longest = parameters.longest_string_of_sites if is_heavy else parameters.longest_string
        sizes = 1 + below(rng, parameters.most_strings), longest
        count = _cut_strings(network, solution, node, days, sizes, removals, rng)
        if is_waiting(network, solution, node, day) and not _is_listed(removals[:count], node):
            list_removal(removals[count], node, day, as_int(0))
            count += 1
    else:
        count = min(1 + below(rng, parameters.largest_cluster), network.near.shape[1])
        for i in range(count):
            list_removal(removals[i], as_int(network.near[node, i]), day, as_int(0))
    if kind >= parameters.strings:
        periods, is_for_good = _FREED_PERIODS * uniform(rng), uniform(rng) < _FREED_FOR_GOOD
        for removal in removals[:count]:
            site = network.dates.sites[removal.node]
            reach = num_days if site.has_one_visit else int(periods * site.period)
            end = num_days if is_for_good else removal.day + reach + 1
            cut_days(network, solution, removal.node, max(removal.day - reach, 0), end)
    refresh_touched(network, solution)
    return count


@inlined
def _is_listed(removals: Removals, node: int) -> bool:
    is_listed = False
    for removal in removals:
        is_listed |= removal.node == node
    return is_listed


@inner
def shuffle(network: Network, removals: Removals, rng: Rng) -> None:
    """Order the removals by a rule drawn at random."""
    rule = int(uniform(rng) / _ORDERED_SHARE * _ORDERS)
    for i in range(len(removals)):
        node, day, was_cut = removals[i].node, removals[i].day, removals[i].was_cut
        site, distance = network.sites[node], network.sites[node].distance
        bulk = as_int(1000 * site.size) if site.size else site.detour
        keys = site.ideal_gap, -site.detour, -distance, distance, site.leeway, -bulk
        rank = uniform(rng) + (keys[rule] if rule < _ORDERS else 0)
        while i and removals[i - 1].rank > rank:
            removals[i] = removals[i - 1]
            i -= 1
        list_removal(removals[i], node, day, was_cut)
        removals[i].rank = rank


@inlined
def list_removal(removal: Record, node: int, day: int, was_cut: int) -> None:
    """Fill in a `REMOVAL`."""
    removal.node, removal.day, removal.was_cut = node, day, was_cut


@inner
def _cut_strings(
    network: Network,
    solution: Solution,
    seed: int,
    days: tuple[int, int],
    sizes: tuple[int, int],
    removals: Removals,
    rng: Rng,
) -> int:
    """Cut a string from each of a few routes that pass near a site.

    `days` are the first and how many; `sizes` are how many strings and their greatest length.
    """
    (first_day, span), (strings, longest), num_days = days, sizes, solution.route_of.shape[1]
    count, late_sites = 0, below(rng, as_int(_MOST_LATE_SITES + 1))
    for neighbour in network.near[seed]:
        node = as_int(neighbour)
        if _is_listed(removals[:count], node):
            continue
        route = _visit_between(solution.route_of[node], first_day, span, rng)
        if route != NOWHERE and not has(solution.touched, route):
            count += _cut_string(network, solution, (route, node), longest, removals[count:], rng)
            strings -= 1
            if not strings:
                break
        elif late_sites:
            day = (first_day + span // 2) % num_days
            if network.is_dated:
                is_late = is_waiting(network, solution, node, day)
            else:
                last_visit, gap = gap_around(solution.route_of[node], day)
                is_late = last_visit == NOWHERE or gap > network.sites[node].ideal_gap
            if is_late:
                list_removal(removals[count], node, day, as_int(0))
                count, late_sites = count + 1, late_sites - 1
    return count


@inner
def _visit_between(route_of: Int[np.ndarray, " days"], first: int, span: int, rng: Rng) -> int:
    """The route of one of a site's visits in the `span` days from `first`, or `NOWHERE`."""
    offset = below(rng, span)
    for _ in range(span):
        offset = offset + 1 if offset + 1 < span else 0
        day = first + offset
        route = route_of[day if day < len(route_of) else day - len(route_of)]
        if route != NOWHERE:
            return as_int(route)
    return NOWHERE


@inner
def _cut_string(
    network: Network,
    solution: Solution,
    visit: tuple[int, int],
    longest: int,
    removals: Removals,
    rng: Rng,
) -> int:
    """Cut stops around a visit, given as route and node. Tips stay. Returns how many it cuts."""
    route, node = visit
    size = solution.routes.totals[route].size
    length, spared = 1 + below(rng, min(size, longest)), 0
    if size <= _LONGEST_WHOLE_ROUTE and uniform(rng) < _WHOLE_ROUTE_SHARE:
        length = size
    if 1 < length < size and uniform(rng) < _SPLIT_SHARE:
        spared = 1
        while length + spared < size and uniform(rng) < _SPARE_ONE_MORE:
            spared += 1
    place, reach = place_of(solution.routes, route, node), length + spared
    earliest = max(place - reach + 1, 1)
    first = earliest + below(rng, min(place, size - reach + 1) - earliest + 1)
    head = 1 + below(rng, length - 1) if spared else length
    stops, day, count = solution.routes.stops[route], solution.routes.totals[route].day, 0
    for i in range(length - 1, -1, -1):
        place = first + i + (spared if i >= head else 0)
        if not network.sites[stops[place].node].is_tip:
            list_removal(removals[count], as_int(stops[place].node), day, as_int(1))
            count += 1
            if network.has_tips:
                cut(network, solution, route, place, as_int(1))
    if not network.has_tips:
        cut(network, solution, route, first + head + spared, length - head)
        cut(network, solution, route, first, head)
    return count
