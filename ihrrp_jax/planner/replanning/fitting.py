"""Makes a valid rota of routes that were planned for other sites, crews or rules.

A site stays where it is unless a rule fails. Then its visits are chosen anew.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ihrrp_jax.model.rota_checks import habit_fault
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.search.rng import new_rng
from ihrrp_jax.search.rotas.annealer import Annealer
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.rotas.snapshot import Snapshot
from ihrrp_jax.search.rotas.starts import may_call, with_open_tips

Days = Sequence[Sequence[Route]]
_NEIGHBOURS = 16  # So many of a site's nearest may give way to it, alone and then in groups.
_TRIAL_STOPS = 400_000  # All attempts to make room lay out at most so many stops.


def fitted_rota(
    data: ProblemData,
    days: Days,
    periods: Sequence[float | None],
    *,
    anew: Collection[int] = (),
    is_unchanged: bool = False,
) -> Rota:
    """The valid rota nearest to some days, whose crews must work on them.

    `anew` are sites to plan afresh. If nothing has changed, sites that fared badly are left so.
    """
    rules = data.rules
    barred = {
        *anew,
        *_misplaced(data, days),
        *(v for v, p in enumerate(periods) if rules.is_site[v] and not p),
    }
    given = _snapshot(data, days, barred)
    plan = _served(data, given, [])
    is_whole = len(given.visits) == sum(len(route) for routes in days for route in routes)
    if not (is_unchanged and is_whole and np.array_equal(plan.visits, given.visits)):
        unserved = data.sites[~np.isin(data.sites, plan.visits[:, 1])].tolist()
        plan = _with_room_made(data, _served(data, plan, unserved), periods)
    routes = [[r for r in own if rules.is_site[list(r)].any()] for own in plan.days(data)]
    return Rota(routes if rules.has_fleet else list(map(_in_their_places, routes))).shortest(
        rules.pattern_days
    )


def _misplaced(data: ProblemData, days: Days) -> set[int]:
    """The sites with a visit that is barred, or with visits that break their rules together."""
    rules, found = data.rules, set()
    visits: dict[int, dict[int, int]] = {}
    for day, routes in enumerate(days):
        for route in routes:
            slot = route.crew, day % rules.pattern_days
            can_end = bool(with_open_tips(data.network, route, *slot))
            for v in (v for v in route if rules.is_site[v]):
                visits.setdefault(v, {})[day] = route.crew
                found |= set() if can_end and may_call(data.network, v, *slot) else {v}
    return found | {
        v
        for v, own in visits.items()
        if habit_fault(rules.nodes[v], list(own), set(own.values()), rules.pattern_days, len(days))
    }


def _snapshot(data: ProblemData, days: Days, barred: set[int]) -> Snapshot:
    patterns, visits = len(days) // len(data.crews), []
    crews, numbers = data.slots(patterns)
    for r, (day, crew) in enumerate(zip(numbers.tolist(), crews.tolist(), strict=True)):
        stops = (v for route in days[day] if route.crew == crew for v in route if v not in barred)
        visits += [(r, v) for v in with_open_tips(data.network, stops, crew, day % len(data.crews))]
    listed = np.array(visits, np.int64).reshape(-1, 2)
    return Snapshot(patterns, listed, np.zeros((len(crews), 2), np.int64), -math.inf, 0.0, 0.0)


def _in_their_places(routes: Sequence[Route]) -> list[Sequence[int]]:
    """Alike crews are known by their routes' places, so the last one fills any that is vacant."""
    by_crew = {route.crew: route.stops for route in routes}
    spare = [stops for crew, stops in by_crew.items() if crew >= len(routes)]
    return [by_crew.get(crew) or spare.pop() for crew in range(len(routes))]


def _served(data: ProblemData, plan: Snapshot, sites: Sequence[int]) -> Snapshot:
    """The plan with some sites taken out and given their best visits, and within all its rules."""
    annealer, visits = Annealer(data, plan.patterns, new_rng(0)), plan.visits
    visits = visits[~np.isin(visits[:, 1], sites)]
    with_sites = visits[data.rules.is_site[visits[:, 1]], 0]
    annealer.load(replace(plan, visits=visits[np.isin(visits[:, 0], with_sites)]))
    annealer.construct(np.array(sites, np.int64), 1.0)
    value = annealer.finish().value
    return replace(annealer.current(), value=value)


def _late_days(data: ProblemData, plan: Snapshot, periods: Sequence[float | None]) -> np.ndarray:
    """For each node that must be served, its days late in a cycle; more if it has no visit."""
    length, late = plan.patterns * len(data.crews), np.zeros(len(periods))
    days, nodes = data.slots(plan.patterns)[1][plan.visits[:, 0]], plan.visits[:, 1]
    order = np.lexsort((days, nodes))
    days, nodes = days[order], nodes[order]
    gaps = np.diff(days, prepend=0)
    firsts = np.flatnonzero(np.diff(nodes, prepend=-1))
    gaps[firsts] = days[firsts] + length - days[np.roll(firsts, -1) - 1]
    limits = np.array([math.ceil(period or 0) for period in periods])
    np.add.at(late, nodes, np.maximum(gaps - limits[nodes], 0))
    late[np.setdiff1d(np.arange(len(late)), nodes)] = 2 * length
    return late * np.isin(np.arange(len(late)), data.compulsory)


def _with_room_made(data: ProblemData, plan: Snapshot, periods: Sequence[float | None]) -> Snapshot:
    """Serve each site that is still late before as few others as will do."""
    late, trials = _late_days(data, plan, periods), _TRIAL_STOPS // (len(plan.visits) + 1_000)
    for v in data.sites[late[data.sites] > 0].tolist():
        near = [u for u in data.network.near[v, 1 : _NEIGHBOURS + 1].tolist() if u != v]
        sizes = (2**k for k in range(1, _NEIGHBOURS.bit_length()))
        for others in [[], *([u] for u in near), *(near[:size] for size in sizes)]:
            if not late[v] or not trials:
                break
            trials, trial = trials - 1, _served(data, plan, [v, *others])
            new = _late_days(data, trial, periods)
            if new.sum() < late.sum() and (new <= late).all() and trial.value > plan.value:
                plan, late = trial, new
    return plan
