"""The relaxation of a problem with shifts: rates are per day, and the depot is the anchor."""

import numpy as np
from jaxtyping import Bool, Float

from ihrrp_jax.model.calendar_rules import CalendarRules
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.search.bound.relaxation import Relaxation, Rhythms, Trips, distances_from, pay_at

_MOST_STEPS_FOR_PATTERNS = 2e8  # Of the dynamic programme, over all sites: about half a second.
_SITES_AT_ONCE = 256


def relax_rotas(problem: Problem) -> Relaxation:
    """The programme that every rota of the problem satisfies."""
    rules = CalendarRules.of(problem)
    is_workday = rules.is_allowed & (rules.crews > 0)
    time = np.where(problem.has_move, problem.time, np.inf)
    np.fill_diagonal(time, np.inf)
    ways = distances_from(rules.depot, time), distances_from(rules.depot, time.T)
    is_useful = _useful_moves(rules, time, *ways)
    del time
    sites = np.setdiff1d(np.flatnonzero(is_useful.any(axis=1)), [rules.depot])
    parts = [Rhythms.of(v, problem.payoffs.slopes[v, None]) for v in range(problem.num_nodes)]
    parts.append(_depot_rhythms(problem, rules, has_routes=is_useful[rules.depot].any()))
    parts += _site_rhythms(problem, sites, is_workday)
    rhythms = Rhythms.join(parts)
    return Relaxation(
        rhythms=rhythms.take(np.argsort(rhythms.node, kind="stable")),
        time=problem.time,
        gain=np.where(is_useful, -problem.move_cost, -np.inf),
        total_time=0.0,
        idle_gain=np.where(np.arange(problem.num_nodes) == rules.depot, 0, -np.inf),
        anchor=rules.depot,
        late_weight=np.zeros(problem.num_nodes),
        ideal_gap=None,
        trips=Trips.of(max(rules.closes[rules.depot], 1), *ways),
        typical_gap=float(len(rules.crews)),
    )


def _useful_moves(
    rules: CalendarRules,
    time: Float[np.ndarray, "nodes nodes"],
    outward: Float[np.ndarray, " nodes"],
    homeward: Float[np.ndarray, " nodes"],
) -> Bool[np.ndarray, "nodes nodes"]:
    """The moves that can lie on a route with stops."""
    depot = rules.depot
    earliest = np.maximum(outward, rules.opens)
    latest = np.minimum(rules.closes[depot] - homeward, rules.closes)
    is_open = rules.is_allowed[:, rules.crews > 0].any(axis=1) & (earliest <= latest)
    earliest[depot], is_open[depot] = 0, True
    is_open &= rules.can_return
    is_in_time = time + earliest[:, None] <= latest[None, :]
    return is_in_time & is_open[:, None] & is_open[None, :]


def _depot_rhythms(problem: Problem, rules: CalendarRules, *, has_routes: bool) -> Rhythms:
    """Every crew drives a route with no stops, which may have a negative cost; or one with."""
    depot, crews = rules.depot, rules.crews.mean()
    can_stay = 0 < problem.time[depot, depot] <= rules.closes[depot]
    staying_gain = -problem.move_cost[depot, depot] * crews * can_stay
    routes = np.array([0, crews * has_routes])
    reward = problem.payoffs.slopes[depot] + np.array([staying_gain, 0])
    return Rhythms.of(depot, reward, rate=routes, busy=-routes * rules.closes[depot])


def _site_rhythms(
    problem: Problem, sites: np.ndarray, is_workday: Bool[np.ndarray, "nodes pattern_days"]
) -> list[Rhythms]:
    """Patterns of visits on the calendar for the sites where that is cheap, else single gaps."""
    pattern_days = is_workday.shape[1]
    num_days = int(is_workday[sites].any(axis=0).sum())
    laps = np.array(problem.horizons)[sites] // pattern_days + 2
    steps = float(num_days) ** 5 * laps.astype(float) ** 2 / 2
    order = np.argsort(laps, kind="stable")
    num_cheap = np.searchsorted(np.cumsum(steps[order]), _MOST_STEPS_FOR_PATTERNS)
    if num_days == pattern_days and is_workday[sites].all():
        num_cheap = np.intp(0)  # Every gap can be repeated.
    cheap = order[:num_cheap]
    parts = [_single_gaps(problem, v, is_workday[v]) for v in sites[order[num_cheap:]]]
    for count in np.unique(laps[cheap]):
        group = sites[cheap[laps[cheap] == count]]
        for start in range(0, len(group), _SITES_AT_ONCE):
            parts.append(_patterns(problem, group[start:][:_SITES_AT_ONCE], is_workday, count))
    return parts


def _single_gaps(problem: Problem, site: int, is_workday: np.ndarray) -> Rhythms:
    """A rhythm for each corner of the payoff, from the shortest gap that the days allow."""
    days = np.flatnonzero(is_workday)
    shortest = np.diff(days, append=days[0] + len(is_workday)).min()
    gaps = np.unique(np.maximum(np.append(problem.payoffs.gaps[site], 0), shortest))
    return Rhythms.of(site, pay_at(problem, site, gaps) / gaps, rate=1 / gaps, long_rate=1 / gaps)


def _patterns(problem: Problem, sites: np.ndarray, is_workday: np.ndarray, laps: int) -> Rhythms:
    """Each site's best pattern for each number of visits and of turns of the calendar.

    One gap passes at most `laps` ends of the calendar's pattern.
    """
    pattern_days = is_workday.shape[1]
    days = np.flatnonzero(is_workday[sites].any(axis=0))
    offsets = days[None, :] - days[:, None]
    gaps = np.arange(laps + 1)[:, None, None] * pattern_days + offsets[None]
    pays = np.stack([pay_at(problem, v, gaps) for v in sites], axis=-1)
    pays[gaps <= 0] = -np.inf
    pays += np.where(is_workday[sites][:, days].T, 0, -np.inf)[None, None]
    totals = _best_closed_walks(pays)[:, 1:]
    visits, turns, site = np.nonzero(np.isfinite(totals))
    period = (turns + 1.0) * pattern_days
    rate, zeros = (visits + 1) / period, np.zeros(len(site))
    reward = totals[visits, turns, site] / period
    return Rhythms(sites[site], reward, rate=rate, busy=zeros, long_rate=rate, earliness=zeros)


def _best_closed_walks(
    pays: Float[np.ndarray, "laps days days sites"],
) -> Float[np.ndarray, "visits turns sites"]:
    """The most that 1, 2, … visits pay, if they end on the pattern day on which they began."""
    laps, num_days, _, num_sites = pays.shape
    totals = np.full((num_days, num_days * (laps - 1) + 1, num_sites), -np.inf)
    walks = pays
    for visits in range(num_days):
        if visits:
            longer = np.full((len(walks) + laps - 1, *pays.shape[1:]), -np.inf)
            for lap, via in np.ndindex(laps, num_days):
                target = longer[lap : lap + len(walks)]
                step = pays[lap, via][None, None]
                np.maximum(target, walks[:, :, via, None] + step, out=target)
            walks = longer
        totals[visits, : len(walks)] = walks.diagonal(axis1=1, axis2=2).max(axis=-1)
    return totals
