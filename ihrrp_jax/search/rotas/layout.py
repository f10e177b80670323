"""Builds a `Network` from a problem's rules."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from typing import Any

import numpy as np
from jaxtyping import Bool, Float, Int, Shaped

from ihrrp_jax.model.blocks import row_blocks
from ihrrp_jax.model.contradictions import can_serve
from ihrrp_jax.model.fleet import ROUTE_LIMITS
from ihrrp_jax.model.fleet_rules import FleetRules, exact
from ihrrp_jax.model.node import LOAD_FIELDS
from ihrrp_jax.model.problem_arrays import NO_MOVE
from ihrrp_jax.runtime.curves import Curves, curves_of, gain
from ihrrp_jax.runtime.kernel import kernel
from ihrrp_jax.search.rotas.dates import NO_DATES
from ihrrp_jax.search.rotas.network import CREW, HOLD, HOURS, LOAD, SITE, Network, travel

_NEIGHBOURS, _TIPS = 64, 16
# A site's shortest detour is sought between so many of the nearest sites and other nodes.
_DETOUR_SITES, _DETOUR_OTHERS = 7, 4
_ROUNDING = 1e-12
_LARGEST_LOAD = 2**38  # In whole units, so that floats hold the sum of any route exactly.
_NO_LIMIT = 2**60
_FEW_DAYS, _DAYS_OF_A_WEEK = 4, 7
_FEW_CREWS = 0.3  # As a share of all.


def network_of(rules: FleetRules, longest_cycle: int) -> Network:
    """Lay out a problem for cycles of up to `longest_cycle` days."""
    problem, nodes, possible = rules.problem, rules.nodes, can_serve(rules)
    is_allowed = possible.any(axis=1) & (rules.is_site | rules.is_tip)[:, None]
    time, is_used = np.require(problem.time, np.int64, ["C", "W"]), is_allowed.any(axis=1)
    cost = np.require(problem.move_cost, np.float64, ["C", "W"])
    hours, windows = _hours(rules, is_allowed)
    crews = _crews(rules, hours)
    distance = _add_limits(rules, crews)
    loads, holds = _loads(rules, longest_cycle)
    least_gaps = np.array([node.min_gap for node in nodes])
    sites = np.zeros(len(nodes), SITE)
    sites["service"], sites["is_tip"] = rules.whole_service, rules.is_tip
    sites["horizon"] = np.clip(np.maximum(problem.horizons, least_gaps), 1, longest_cycle)
    sites["leeway"] = np.where(is_allowed.T, hours["closes"] - hours["opens"], 0).max(axis=0)
    sites["to_tip"] = cost[:, rules.is_tip].min(axis=1, initial=np.inf)
    sites["from_tip"] = cost[rules.is_tip].min(axis=0, initial=np.inf)
    sites["same_crew"] = [node.same_crew and len(crews) > 1 for node in nodes]
    sites["has_few_crews"] = possible.any(axis=2).mean(axis=1) < _FEW_CREWS
    network = Network(  # type: ignore[call-arg]  # `is_dated` is a constant, not a field.
        time=time,
        cost=cost,
        cost_into=transposed(cost),
        distance=distance,
        sites=sites,
        gains=np.zeros((len(nodes), longest_cycle + 1)),
        near=_nearest(time, is_used & rules.is_site, _NEIGHBOURS),
        hours=hours,
        windows=windows,
        patterns=np.zeros((0, 1), np.int64),
        crews=crews,
        may_serve=np.ascontiguousarray(possible.any(axis=2)),
        loads=loads,
        holds=holds,
        tips=_nearest(time, is_used & rules.is_tip, _TIPS),
        too_long=2 * int(crews["returns"].max()) + 1,
        has_tips=bool((is_used & rules.is_tip).any()),
        needs_passes=bool((crews["needs_pass"] | crews["has_limits"]).any()),
        has_growing_loads=False,
        is_cheapest_quickest=False,
        time_price=0.0,
        waiting_price=0.0,
        dates=NO_DATES,
    )
    others = _nearest(time, ~rules.is_site, _DETOUR_OTHERS)
    _describe_sites(network, curves_of(problem), least_gaps, others)
    _describe_loads(network, least_gaps)
    grows = bool(sites["full_gap"].any())
    return network._replace(patterns=_patterns(rules, network), has_growing_loads=grows)


def transposed(cost: Float[np.ndarray, "nodes nodes"]) -> Float[np.ndarray, "nodes nodes"]:
    """The costs by the node that they lead to. Symmetric ones need no copy."""
    is_symmetric = all((cost[rows] == cost[:, rows].T).all() for rows in row_blocks(len(cost)))
    return cost if is_symmetric else np.ascontiguousarray(cost.T)


def _nearest(
    time: Int[np.ndarray, "nodes nodes"], is_listed: Bool[np.ndarray, " nodes"], count: int
) -> Int[np.ndarray, "nodes neighbours"]:
    listed = np.flatnonzero(is_listed)
    near = np.empty((len(time), min(count, len(listed))), np.int32)
    if not len(listed):
        return near
    # A key holds the node below the time, so that ties break alike on every machine.
    for v, row in enumerate(time):
        keys = np.where(row == NO_MOVE, row.max() + 1, row)
        keys[v] = 0
        keys = keys[listed] * len(time) + listed
        keys.partition(near.shape[1] - 1)
        near[v] = np.sort(keys[: near.shape[1]]) % len(time)
    return near


def _hours(
    rules: FleetRules, is_allowed: Bool[np.ndarray, "nodes weekdays"]
) -> tuple[Shaped[np.ndarray, "weekdays nodes"], Int[np.ndarray, "windows 2"]]:
    latest = max(crew.hours[1] for crew in rules.crews)
    rows: dict[Any, tuple] = {}
    windows: list[tuple[int, int]] = []
    for spans in dict.fromkeys(spans for by_day in rules.windows for spans in by_day):
        kept = [(a, min(b, latest)) for a, b in spans if a <= latest] or [(0, latest)]
        rows[spans] = (kept[0][0], kept[-1][1], len(windows), len(windows) + len(kept) - 1, False)
        windows += kept
    hours = np.array(
        [[rows[spans] for spans in by_node] for by_node in zip(*rules.windows, strict=True)], HOURS
    )
    hours["is_allowed"] = is_allowed.T
    return hours, np.array(windows, np.int64)


def _crews(rules: FleetRules, hours: np.ndarray) -> Shaped[np.ndarray, " crews"]:
    used, crews = hours[hours["is_allowed"]], np.zeros(len(rules.crews), CREW)
    has_gaps = (used["first_window"] < used["last_window"]).any()
    opens, closes = used["opens"].max(initial=0), used["closes"].min(initial=2**62)
    is_personal, kinds = any(node.same_crew for node in rules.nodes), {}  # type: ignore[var-annotated]
    crews["start"], crews["end"] = rules.start, rules.end
    for row, crew in zip(crews, rules.crews, strict=True):
        like = crew if is_personal else replace(crew, name="", days=None)
        row["kind"] = kinds.setdefault(like, len(kinds))
        row["leaves"], row["returns"] = leaves, returns = crew.hours
        row["longest"] = crew.longest_duty
        row["regular"] = crew.longest_duty if crew.regular is None else crew.regular
        row["route_cost"], row["time_cost"] = crew.route_cost, crew.time_cost
        row["overtime_cost"] = crew.overtime_cost * (crew.regular is not None)
        row["returns_empty"] = crew.returns_empty
        if crew.break_window and leaves < crew.break_window[1] < returns:
            row["has_break"], row["break_length"] = True, crew.break_length or 0
            row["break_opens"], row["break_closes"] = crew.break_window
        counts_duty = crew.time_cost or row["overtime_cost"] or row["longest"] < returns - leaves
        row["needs_pass"] = row["has_break"] or has_gaps
        row["is_timed"] = row["needs_pass"] or opens > leaves or closes < returns
        row["counts_waits"] = bool(row["is_timed"] and counts_duty)
    return crews


def _add_limits(rules: FleetRules, crews: np.ndarray) -> Int[np.ndarray, "measured measured"]:
    """Fill in the crews' limits on a route. Returns the distances, if a limit needs them."""
    for key in ROUTE_LIMITS:
        crews[key] = [crew.limits.get(key, _NO_LIMIT) for crew in rules.crews]
    crews["has_limits"] = [bool(crew.limits) for crew in rules.crews]
    crews["stop_warp"] = 1 + crews["longest"] // (2 * crews["max_stops"] + 2)
    if (crews["max_distance"] == _NO_LIMIT).all():
        return np.zeros((0, 0), np.int64)
    _, driving, distance = rules.usage(rules.start[:, None], np.arange(len(rules.nodes)))
    crews["distance_warp"] = max(driving.sum(), 1) / max(distance.sum(), 1)  # The usual pace.
    return np.require(rules.problem.distance, np.int64, ["C", "W"])


def _loads(
    rules: FleetRules, longest_cycle: int
) -> tuple[Shaped[np.ndarray, "nodes kinds"], Shaped[np.ndarray, "crews kinds"]]:
    """Loads are rounded up and capacities down, in the rare case that no scale makes all whole."""
    limited = [crew.capacity for crew in rules.crews if crew.capacity]
    sites = np.flatnonzero(rules.is_site).tolist()
    has_loads = any(rules.nodes[v].load or rules.nodes[v].load_per_day for v in sites)
    count = rules.num_kinds if limited and has_loads else 0
    loads = np.zeros((len(rules.nodes), count), LOAD)
    holds = np.zeros((len(rules.crews), count), HOLD)
    loads["limit"] = holds["capacity"] = np.inf
    for kind in range(count):
        amounts = {
            (v, field): exact(given[kind])
            for v in sites
            for field, key in zip(("fixed", "daily", "limit"), LOAD_FIELDS, strict=True)
            if (given := getattr(rules.nodes[v], key))
        }
        scale = Fraction(math.lcm(*(amount.denominator for amount in amounts.values())))
        heaviest = max(rules.load(v, longest_cycle)[kind] for v in sites)
        largest = min(heaviest, max(exact(capacity[kind]) for capacity in limited))
        scale = min(scale, _LARGEST_LOAD / Fraction(largest or 1))
        for (v, field), amount in amounts.items():
            loads[field][v, kind] = min(math.ceil(amount * scale), 2**64)
        for c, crew in enumerate(rules.crews):
            if crew.capacity:
                capacity = math.floor(exact(crew.capacity[kind]) * scale)
                holds["capacity"][c, kind] = min(capacity, 2**62)
    return loads, holds


def _describe_loads(network: Network, least_gaps: Int[np.ndarray, " nodes"]) -> None:
    sites, longest = network.sites, network.gains.shape[1] - 1
    fixed, daily, limit = (network.loads[field] for field in ("fixed", "daily", "limit"))
    grows, step = (daily > 0) & (limit > fixed), np.maximum(daily, 1)
    full = np.where(grows, np.ceil((limit - fixed) / step), 0)
    sites["full_gap"] = np.minimum(full.max(axis=1, initial=0), longest)
    room = np.where(network.may_serve[..., None], network.holds["capacity"], 0).max(axis=1)
    fitting = np.where(grows & (limit > room), (room - fixed) / step, np.inf)
    usual = np.minimum(fitting.min(axis=1, initial=np.inf), sites["ideal_gap"])
    sites["usual_gap"] = np.maximum(usual, np.minimum(least_gaps, longest))
    usual_loads = np.minimum(fixed + daily * sites["usual_gap"][:, None], limit)
    usual_loads *= network.may_serve.any(axis=1, keepdims=True)
    means = usual_loads.sum(axis=0) / np.maximum(np.count_nonzero(usual_loads, axis=0), 1)
    network.holds["weight"] = weights = 1 / np.maximum(means, 1)
    sites["size"] = usual_loads @ weights


def _patterns(rules: FleetRules, network: Network) -> Int[np.ndarray, "patterns days"]:
    rows: list[tuple[int, ...]] = []
    places: dict[tuple, tuple[int, int]] = {}
    for v, (node, site) in enumerate(zip(rules.nodes, network.sites, strict=True)):
        if node.patterns is None and not (node.same_days and rules.pattern_days > 1):
            continue
        days = np.flatnonzero(network.hours["is_allowed"][:, v]).tolist()
        if node.patterns is None:
            site["same_days"] = True
            most = math.ceil(rules.pattern_days / site["usual_gap"])
            choices = _sets_of_days(days, most + (most > 1 or site["full_gap"] > 0))
        else:
            site["has_patterns"] = True
            choices = tuple(tuple(each) for each in node.patterns if each and {*each} <= {*days})
            most = max(map(len, choices), default=1)
            site["usual_gap"], site["has_one_day"] = math.ceil(rules.pattern_days / most), most == 1
        if choices not in places:
            places[choices] = (len(rows), len(rows) + len(choices))
            rows += choices
        site["first_pattern"], site["end_pattern"] = places[choices]
    patterns = np.zeros((len(rows), 1 + max(map(len, rows), default=0)), np.int64)
    for row, listed in zip(patterns, rows, strict=True):
        row[: 1 + len(listed)] = len(listed), *listed
    return patterns


def _sets_of_days(days: list[int], most: int) -> tuple[tuple[int, ...], ...]:
    """The sets of up to `most` days that are worth trying. Of many days, only even spreads."""
    sizes = range(1, 1 + (len(days) if len(days) <= _FEW_DAYS else min(most, len(days))))
    if len(days) <= _DAYS_OF_A_WEEK:
        return tuple(chosen for size in sizes for chosen in combinations(days, size))
    spreads = (
        tuple(sorted(days[(first + i * len(days) // size) % len(days)] for i in range(size)))
        for size in sizes[-_FEW_DAYS:]
        for first in range(len(days))
    )
    return tuple(dict.fromkeys(spreads))


@kernel
def _describe_sites(
    network: Network,
    curves: Curves,
    least_gaps: Int[np.ndarray, " nodes"],
    others: Int[np.ndarray, "nodes others"],
) -> None:
    for v in range(len(network.sites)):
        site, gains = network.sites[v], network.gains[v]
        least = min(least_gaps[v], len(gains))
        highest, lowest = 0.0, 0.0
        for gap in range(1, len(gains)):
            gains[gap] = gain(curves, v, gap) if gap >= least else -np.inf
            if gap >= least:
                highest, lowest = max(highest, gains[gap]), min(lowest, gains[gap])
        site.worth = 2 * highest - lowest  # It turns one gap into two.
        site.ideal_gap = least
        for gap in range(least + 1, len(gains)):
            earlier_rate = gains[gap - 1] / (gap - 1)
            if gains[gap] / gap < earlier_rate - _ROUNDING * abs(earlier_rate):
                break
            site.ideal_gap = gap
        site.detour = site.distance = 2 * network.too_long
        for crew in network.crews:
            site.distance = min(site.distance, travel(network, crew.start, v))
            alone = travel(network, crew.start, v) + travel(network, v, crew.end)
            site.detour = min(site.detour, alone)
        count = others.shape[1] + min(_DETOUR_SITES + 1, network.near.shape[1])
        for i in range(count):
            before = others[v, i] if i < others.shape[1] else network.near[v, i - others.shape[1]]
            for j in range(count):
                after = (
                    others[v, j] if j < others.shape[1] else network.near[v, j - others.shape[1]]
                )
                direct = travel(network, before, after)
                if before != after and before != v and after != v and 2 * direct < network.too_long:
                    via = travel(network, before, v) + travel(network, v, after)
                    site.detour = min(site.detour, via - direct)
