"""The relaxations of a problem with shifts, in rates per day.

A *layer* has a node for each of some pools of alike crews, and its own copy of each site and tip
that they can reach. A pool stands for its crews' start on the moves that leave it, and for their
end on those that reach it.
"""

from collections.abc import Iterator, Sequence
from math import fsum
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model.blocks import row_blocks
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.problem_arrays import NO_MOVE
from ihrrp_jax.model.reach import Reach
from ihrrp_jax.search.bound.duties import duties, pool_rhythms, pooled
from ihrrp_jax.search.bound.relaxation import Relaxation, RelaxedMoves, Rhythms, Trips
from ihrrp_jax.search.bound.visits import VisitLimits, copy_rhythms, site_rhythms

_MOST_COPIES = 3_000  # With more, the programme with several layers gets nowhere in time.


class _Layer(NamedTuple):
    pools: Int[np.ndarray, " some"]
    routes: Float[np.ndarray, " some"]  # Per day.
    is_workday: Bool[np.ndarray, "nodes weekdays"]  # When its crews can call at each node…
    is_able: Bool[np.ndarray, "nodes pools"]  # …and which of them.

    @property
    def places(self) -> Int[np.ndarray, " places"]:
        return np.flatnonzero(self.is_able.any(axis=1))


def relax_rotas(problem: Problem) -> Iterator[Relaxation]:
    """Programmes that every rota satisfies: with one layer, and then one for each kind of crew."""
    rules, routes = pooled(FleetRules.of(problem))
    reach, pools = Reach(rules), np.arange(len(routes))
    tables = [(table.any(axis=1), table.any(axis=2)) for _, table in reach.tables()]
    whole = _Layer(pools, routes, *map(np.concatenate, zip(*tables, strict=True)))
    yield _relax(reach, whole, [whole])
    by_skills = [frozenset(crew.skills) for crew in rules.crews]
    by_vehicle = [(frozenset(c.skills), c.capacity, c.longest_duty) for c in rules.crews]
    for kinds in (by_vehicle, by_skills):
        groups = [np.array([own == kind for own in kinds]) for kind in dict.fromkeys(kinds)]
        copies = sum(whole.is_able[:, group].any(axis=1).sum() for group in groups)
        if len(groups) > 1 and copies <= _MOST_COPIES:
            yield _relax(reach, whole, [_layer_of(group, reach, routes) for group in groups])
            return


def _layer_of(is_member: Bool[np.ndarray, " pools"], reach: Reach, routes: np.ndarray) -> _Layer:
    calls = [table & is_member[None, :, None] for _, table in reach.tables()]
    is_workday, is_able = (np.concatenate([each.any(axis) for each in calls]) for axis in (1, 2))
    return _Layer(np.flatnonzero(is_member), routes[is_member], is_workday, is_able)


def _relax(reach: Reach, whole: _Layer, layers: Sequence[_Layer]) -> Relaxation:
    rules, problem = reach.rules, reach.rules.problem
    origin = np.concatenate([np.append(rules.start[each.pools], each.places) for each in layers])
    target = np.concatenate([np.append(rules.end[each.pools], each.places) for each in layers])
    firsts = np.cumsum([0, *(len(each.pools) + len(each.places) for each in layers)])
    nodes, spans = np.arange(firsts[-1]), list(map(slice, firsts, firsts[1:]))
    is_useful, is_base = np.zeros((len(nodes),) * 2, dtype=bool), np.zeros(len(nodes), dtype=bool)
    for layer, own in zip(layers, spans, strict=True):
        _mark_useful_moves(is_useful[own, own], reach, layer)
        is_base[own][: len(layer.pools)] = True
    moves = RelaxedMoves(problem, origin, target, is_useful)
    quickest, can_leave = moves.quickest(), is_useful.any(axis=1)
    is_site, is_tip = (is_kind[origin] & ~is_base for is_kind in (rules.is_site, rules.is_tip))
    owner = nodes.copy()
    _, first_copy, number = np.unique(origin[is_site], return_index=True, return_inverse=True)
    owner[is_site] = nodes[is_site][first_copy][number]

    cargoes, working_time = 2 * rules.num_kinds, _working_times(rules)
    never = Rhythms.of(0, problem.payoffs.slopes[origin] * is_site, cargoes)._replace(node=nodes)
    parts = [never]
    for layer, own in zip(layers, spans, strict=True):
        here = nodes[own][can_leave[own]]
        for node, pool, routes in zip(nodes[own], layer.pools, layer.routes, strict=False):
            never.reward[node] = _gain_of_empty_routes(rules) * routes
            if can_leave[node]:
                parts.append(pool_rhythms(node, rules.crews[pool], routes, cargoes))
        for node in here[is_tip[here]].tolist():
            can_come = layer.is_able[origin[node], layer.pools]
            most_time = (layer.routes * working_time[layer.pools])[can_come].sum()
            parts.append(_tip_rhythms(problem, node, origin[node], most_time, quickest, cargoes))
        table, here = VisitLimits.of(reach, layer.is_workday, layer.is_able), here[is_site[here]]
        sites = origin[here]
        if layer is whole:
            visits = site_rhythms(table, sites)
        else:
            visits = copy_rhythms(table, sites, whole.is_workday)
        parts += [part._replace(node=here[np.searchsorted(sites, part.node)]) for part in visits]
    rhythms = Rhythms.join(parts)
    # The first pool earns, in every rhythm, the slopes of the nodes that cannot be visited.
    is_idle = ~(rules.is_site & whole.is_able.any(axis=1))
    rhythms.reward[rhythms.node == 0] += fsum(problem.payoffs.slopes[is_idle])
    days, rhythms.days[:] = np.unique(rhythms.days, return_inverse=True)
    return Relaxation(
        rhythms=rhythms.take(np.argsort(rhythms.node, kind="stable")),
        moves=moves,
        quickest=quickest,
        total_time=0.0,
        idle_gain=np.where(nodes == 0, 0, -np.inf),
        anchor=0,
        is_base=is_base,
        is_tip=is_tip,
        owner=owner,
        num_days=len(days),
        late_weight=np.zeros(len(nodes)),
        ideal_gap=None,
        trips=_trips(reach, layers),
        typical_gap=float(rules.pattern_days),
    )


def _working_times(rules: FleetRules) -> Float[np.ndarray, " pools"]:
    return np.array([duties(crew)[0].max() for crew in rules.crews])


def _trips(reach: Reach, layers: Sequence[_Layer]) -> Trips:
    """In a layer with shorter duties, it is as if the way home were that much longer."""
    working_time, ways = _working_times(reach.rules), []
    length = max(working_time.max(), 1)
    for layer in layers:
        times = (
            np.append(np.zeros(len(layer.pools)), way[layer.places][:, layer.pools].min(axis=1))
            for way in (reach.outward, reach.homeward)
        )
        own = Trips.of(working_time[layer.pools].max(), *times)
        ways.append([own.outward, own.homeward + (length - own.length)])
    return Trips(length, *np.hstack(ways))


def _gain_of_empty_routes(rules: FleetRules) -> float:
    """What a crew earns without a stop. A fleet's routes must have stops."""
    problem, depot = rules.problem, rules.start[0]
    can_stay = not rules.has_fleet and 0 < problem.time[depot, depot] <= rules.crews[0].longest_duty
    return max(-problem.move_cost[depot, depot], 0) * can_stay


def _tip_rhythms(
    problem: Problem, node: int, tip: int, most_time: float, quickest: np.ndarray, cargoes: int
) -> Rhythms:
    """All the crews' time goes on moves from the tip: to other nodes, or to itself."""
    again = problem.time[tip, tip]
    staying_gain = -problem.move_cost[tip, tip] * most_time / again if again else 0
    rate, busy = np.array([most_time / quickest[0, node], 0]), np.array([0, most_time])
    rhythms = Rhythms.of(node, np.array([0.0, staying_gain]), cargoes, rate=rate, busy=busy)
    return rhythms.take(np.array([True, staying_gain > 0]))


def _mark_useful_moves(
    is_useful: Bool[np.ndarray, "nodes nodes"], reach: Reach, layer: _Layer
) -> None:
    """Mark the moves that can lie on a route with stops."""
    rules, pools, places = reach.rules, len(layer.pools), layer.places
    crews, is_workday = [rules.crews[pool] for pool in layer.pools], layer.is_workday[places]
    is_able = layer.is_able[places][:, layer.pools]
    first, last = np.array([crew.hours for crew in crews]).T[:, None]
    longest = np.array([crew.longest_duty for crew in crews])[None]
    outward, homeward = (
        np.where(is_able, way[places][:, layer.pools], np.inf)
        for way in (reach.outward, reach.homeward)
    )
    opens, closes = _outer_hours(rules, places, is_workday).T[..., None]
    earliest, latest = np.maximum(first + outward, opens), np.minimum(last - homeward, closes)
    time = rules.problem.time
    out = time[np.ix_(rules.start[layer.pools], places)].T
    back = time[np.ix_(places, rules.end[layer.pools])]
    may_end = rules.is_tip[places, None] | ~np.array([[c.returns_empty for c in crews]])

    can_begin = (first + out <= latest) & (out + homeward <= longest) & (out != NO_MOVE)
    can_end = (earliest + back <= last) & (outward + back <= longest) & (back != NO_MOVE)

    is_useful[:pools, pools:], is_useful[pools:, :pools] = can_begin.T, can_end & may_end
    between = is_useful[pools:, pools:]
    between[:] = _overlap(is_workday)
    between &= _overlap(is_able)
    earliest, latest = earliest.min(axis=1, keepdims=True), latest.max(axis=1)[None]
    for rows in row_blocks(len(places)):
        times = time[places[rows]].take(places, axis=1)
        between[rows] &= (times + earliest[rows] <= latest) & (times != NO_MOVE)
    np.fill_diagonal(is_useful, False)


def _outer_hours(
    rules: FleetRules, places: np.ndarray, is_workday: np.ndarray
) -> Float[np.ndarray, "places 2"]:
    """The earliest and the latest start of service, on any day."""
    spans = np.zeros((len(places), 2))
    for span, v, works in zip(spans, places, is_workday, strict=True):
        days = [rules.windows[v][day] for day in np.flatnonzero(works)]
        span[:] = min(windows[0][0] for windows in days), max(windows[-1][1] for windows in days)
    return spans


def _overlap(table: Bool[np.ndarray, "places marks"]) -> Bool[np.ndarray, "places places"]:
    """Whether two rows have a mark in common."""
    rows, which = np.unique(table, axis=0, return_inverse=True)
    return (rows @ rows.T)[which][:, which]
