"""A problem with shifts, laid out for the kernels."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int, Shaped

from ihrrp_jax.model.calendar_rules import CalendarRules
from ihrrp_jax.model.problem import NO_MOVE, Problem
from ihrrp_jax.runtime.curves import Curves, curves_of, gain
from ihrrp_jax.runtime.kernel import inlined, kernel

_NEIGHBOURS = 64
_DETOUR_NEIGHBOURS = 8  # A site's shortest detour is sought between this many of its neighbours.
_ROUNDING = 1e-12

# Numba compiles a callee anew for each constant and each width of integer that it is given.
as_int: Any = np.int64

SITE = np.dtype(
    [
        ("opens", np.int64),
        ("closes", np.int64),
        ("detour", np.int64),  # About the least time that a visit adds to a route.
        ("horizon", np.int64),  # From this gap on, a visit's gain is constant.
        ("ideal_gap", np.int64),  # Splitting a gap of up to this many days gains nothing.
        ("worth", np.float64),  # No visit gains more than this.
    ]
)


class Network(NamedTuple):
    """All that stays the same during a search."""

    time: Int[np.ndarray, "nodes nodes"]
    cost: Float[np.ndarray, "nodes nodes"]
    cost_into: Float[np.ndarray, "nodes nodes"]  # Transposed, so that a scan reads along rows.
    sites: Shaped[np.ndarray, " nodes"]  # Of `SITE`.
    gains: Float[np.ndarray, "nodes gaps"]  # `Q` of `curves`, for every gap that a cycle can have.
    is_allowed: Bool[np.ndarray, "nodes pattern_days"]  # And some crew works that day.
    near: Int[np.ndarray, "nodes neighbours"]  # The node itself, then sites by distance.
    depot: int
    return_by: int
    is_cheapest_quickest: bool  # Whether costs go with times, as they do when driving is paid.
    time_price: float  # Included in `cost`, to guide the search where driving is free.


def network_of(problem: Problem, rules: CalendarRules, longest_cycle: int) -> Network:
    """Lay out a problem for cycles of up to `longest_cycle` days."""
    sites = np.zeros(problem.num_nodes, SITE)
    sites["opens"], sites["closes"] = rules.opens, rules.closes
    sites["horizon"] = np.clip(problem.horizons, 1, longest_cycle)
    ever_opens = rules.opens <= rules.closes
    is_allowed = rules.is_allowed & (rules.crews > 0) & ever_opens[:, None]
    is_allowed &= rules.can_return
    is_allowed[rules.depot] = False
    cost = np.require(problem.move_cost, np.float64, ["C", "W"])
    network = Network(
        time=np.require(problem.time, np.int64, ["C", "W"]),
        cost=cost,
        cost_into=np.ascontiguousarray(cost.T),
        sites=sites,
        gains=np.zeros((problem.num_nodes, longest_cycle + 1)),
        is_allowed=is_allowed,
        near=_nearest(np.asarray(problem.time), is_allowed.any(axis=1)),
        depot=rules.depot,
        return_by=int(rules.closes[rules.depot]),
        is_cheapest_quickest=False,
        time_price=0.0,
    )
    _describe_sites(network, curves_of(problem))
    return network


def _nearest(
    time: Int[np.ndarray, "nodes nodes"], is_site: Bool[np.ndarray, " nodes"]
) -> Int[np.ndarray, "nodes neighbours"]:
    sites = np.flatnonzero(is_site)
    near = np.empty((len(time), min(_NEIGHBOURS, len(sites))), np.int32)
    if not len(sites):
        return near
    # A key holds the site below the time, so that ties break alike on every machine.
    for v, row in enumerate(time):
        keys = np.where(row == NO_MOVE, row.max() + 1, row)
        keys[v] = 0
        keys = keys[sites] * len(time) + sites
        keys.partition(near.shape[1] - 1)
        near[v] = np.sort(keys[: near.shape[1]]) % len(time)
    return near


@inlined
def travel(network: Network, origin: int, target: int) -> int:
    """The time of a move. A missing one makes its route late by more than a whole shift."""
    time, too_long = network.time[origin, target], 2 * network.return_by + 1
    return too_long if time == NO_MOVE else min(time, too_long)


@kernel
def _describe_sites(network: Network, curves: Curves) -> None:
    for v in range(len(network.sites)):
        site, gains = network.sites[v], network.gains[v]
        highest, lowest = 0.0, 0.0
        for gap in range(1, len(gains)):
            gains[gap] = gain(curves, v, gap)
            highest, lowest = max(highest, gains[gap]), min(lowest, gains[gap])
        site.worth = 2 * highest - lowest  # It turns one gap into two.
        site.ideal_gap = 1
        for gap in range(2, len(gains)):
            earlier_rate = gains[gap - 1] / (gap - 1)
            if gains[gap] / gap < earlier_rate - _ROUNDING * abs(earlier_rate):
                break
            site.ideal_gap = gap
        site.detour = travel(network, network.depot, v) + travel(network, v, network.depot)
        count = min(_DETOUR_NEIGHBOURS, network.near.shape[1])
        for i in range(count):
            for j in range(count):
                before = network.near[v, i] if i else network.depot
                after = network.near[v, j] if j else network.depot
                direct = travel(network, before, after)
                if before != after and direct <= network.return_by:
                    via = travel(network, before, v) + travel(network, v, after)
                    site.detour = min(site.detour, via - direct)
