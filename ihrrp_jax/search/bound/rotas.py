"""The relaxation of a problem with shifts, in rates per day.

Its nodes are the pools of alike crews, and after them the problem's sites and tips. A pool stands
for its crews' start on the moves that leave it, and for their end on those that reach it.
"""

from math import fsum

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model.blocks import row_blocks
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.problem import NO_MOVE, Problem
from ihrrp_jax.model.reach import Reach
from ihrrp_jax.search.bound.duties import duties, pool_rhythms, pooled
from ihrrp_jax.search.bound.relaxation import Moves, Relaxation, Rhythms, Trips
from ihrrp_jax.search.bound.visits import Sites, site_rhythms


def relax_rotas(problem: Problem) -> Relaxation:
    """The programme that every rota of the problem satisfies."""
    rules, routes = pooled(FleetRules.of(problem))
    reach, num_pools = Reach(rules), len(routes)
    tables = [(table.any(axis=1), table.any(axis=2)) for _, table in reach.tables()]
    is_workday, is_able = map(np.concatenate, zip(*tables, strict=True))
    places = np.flatnonzero(is_able.any(axis=1))
    is_useful = _useful_moves(reach, places, is_workday[places], is_able[places])
    moves = Moves(problem, np.append(rules.start, places), np.append(rules.end, places), is_useful)
    quickest, nodes = moves.quickest(), np.arange(len(is_useful))

    working_time = np.array([duties(crew)[0].max() for crew in rules.crews])
    is_tip = np.append(np.zeros(num_pools, dtype=bool), rules.is_tip[places])
    can_leave, cargoes = is_useful.any(axis=1), 2 * rules.num_kinds
    parts = [_never(rules, routes, places, cargoes)]
    for pool in np.flatnonzero(can_leave[:num_pools]).tolist():
        parts.append(pool_rhythms(pool, rules.crews[pool], routes[pool], cargoes))
    for node in np.flatnonzero(is_tip & can_leave).tolist():
        tip = places[node - num_pools]
        most_time = (routes * working_time)[is_able[tip]].sum()
        parts.append(_tip_rhythms(problem, node, tip, most_time, quickest[0, node], cargoes))
    sites = places[(can_leave & ~is_tip)[num_pools:]]
    for part in site_rhythms(Sites.of(reach, is_workday, is_able), sites):
        parts.append(part._replace(node=num_pools + np.searchsorted(places, part.node)))
    rhythms = Rhythms.join(parts)
    # The first pool earns, in every rhythm, the slopes of the nodes that cannot be visited.
    is_idle = ~(rules.is_site & is_able.any(axis=1))
    rhythms.reward[rhythms.node == 0] += fsum(problem.payoffs.slopes[is_idle])
    ways = (
        np.append(np.zeros(num_pools), way[places].min(axis=1))
        for way in (reach.outward, reach.homeward)
    )
    return Relaxation(
        rhythms=rhythms.take(np.argsort(rhythms.node, kind="stable")),
        moves=moves,
        quickest=quickest,
        total_time=0.0,
        idle_gain=np.where(nodes == 0, 0, -np.inf),
        anchor=0,
        is_base=nodes < num_pools,
        is_tip=is_tip,
        late_weight=np.zeros(len(nodes)),
        ideal_gap=None,
        trips=Trips.of(max(working_time.max(), 1), *ways),
        typical_gap=float(rules.pattern_days),
    )


def _never(rules: FleetRules, routes: np.ndarray, places: np.ndarray, cargoes: int) -> Rhythms:
    """Each node's first rhythm. A pool's crews stay at home, or drive routes with no stops."""
    problem, slopes = rules.problem, rules.problem.payoffs.slopes
    reward = np.append(np.zeros(len(routes)), slopes[places] * rules.is_site[places])
    if not rules.has_fleet:  # A fleet's routes must have stops.
        depot = rules.start[0]
        can_stay = 0 < problem.time[depot, depot] <= rules.crews[0].longest_duty
        reward[0] = max(-problem.move_cost[depot, depot], 0) * routes[0] * can_stay
    return Rhythms.of(0, reward, cargoes)._replace(node=np.arange(len(reward)))


def _tip_rhythms(
    problem: Problem, node: int, tip: int, most_time: float, quickest: float, cargoes: int
) -> Rhythms:
    """All the crews' time goes on moves from the tip: to other nodes, or to itself."""
    again = problem.time[tip, tip]
    staying_gain = -problem.move_cost[tip, tip] * most_time / again if again else 0
    rate, busy = np.array([most_time / quickest, 0]), np.array([0, most_time])
    rhythms = Rhythms.of(node, np.array([0.0, staying_gain]), cargoes, rate=rate, busy=busy)
    return rhythms.take(np.array([True, staying_gain > 0]))


def _useful_moves(
    reach: Reach,
    places: Int[np.ndarray, " places"],
    is_workday: Bool[np.ndarray, "places weekdays"],
    is_able: Bool[np.ndarray, "places pools"],
) -> Bool[np.ndarray, "nodes nodes"]:
    """The moves that can lie on a route with stops."""
    rules, pools = reach.rules, len(reach.rules.crews)
    first, last = np.array([crew.hours for crew in rules.crews]).T[:, None]
    longest = np.array([crew.longest_duty for crew in rules.crews])[None]
    outward, homeward = (
        np.where(is_able, way[places], np.inf) for way in (reach.outward, reach.homeward)
    )
    opens, closes = _outer_hours(rules, places, is_workday).T[..., None]
    earliest, latest = np.maximum(first + outward, opens), np.minimum(last - homeward, closes)
    time = rules.problem.time
    out, back = time[np.ix_(rules.start, places)].T, time[np.ix_(places, rules.end)]
    may_end = rules.is_tip[places, None] | ~np.array([[c.returns_empty for c in rules.crews]])

    can_begin = (first + out <= latest) & (out + homeward <= longest) & (out != NO_MOVE)
    can_end = (earliest + back <= last) & (outward + back <= longest) & (back != NO_MOVE)

    is_useful = np.zeros((pools + len(places),) * 2, dtype=bool)
    is_useful[:pools, pools:], is_useful[pools:, :pools] = can_begin.T, can_end & may_end
    between = is_useful[pools:, pools:]
    between[:] = _overlap(is_workday)
    between &= _overlap(is_able)
    earliest, latest = earliest.min(axis=1, keepdims=True), latest.max(axis=1)[None]
    for rows in row_blocks(len(places)):
        times = time[places[rows]].take(places, axis=1)
        between[rows] &= (times + earliest[rows] <= latest) & (times != NO_MOVE)
    np.fill_diagonal(is_useful, False)
    return is_useful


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
