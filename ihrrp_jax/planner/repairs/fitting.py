"""Makes a valid rota of routes that were planned for other sites, crews or rules.

A site stays where it is unless a rule fails. Then all its visits are chosen anew.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ihrrp_jax.model.rota_checks import habit_fault
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.planner.repairs.diary import Diary, Slot
from ihrrp_jax.search.rng import new_rng
from ihrrp_jax.search.rotas.annealer import Annealer
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.rotas.route_editor import RouteEditor
from ihrrp_jax.search.rotas.snapshot import Snapshot

Days = Sequence[Sequence[Route]]
_NEIGHBOURS = 16  # So many of a site's nearest may give way to it, alone and then in groups.
_TRIAL_STOPS = 400_000  # All attempts to make room lay out at most so many stops.


def fitted_rota(
    editor: RouteEditor,
    days: Days,
    periods: Sequence[float | None],
    *,
    anew: Collection[int] = (),
    is_unchanged: bool = False,
) -> Rota:
    """The valid rota nearest to some days, whose crews must work on them.

    `anew` are sites to plan afresh. If nothing has changed, sites that fared badly are left so.
    """
    data, diary = editor.data, Diary(editor, days)
    for v in anew:
        _take_out(diary, v)
    _clear_faults(diary)
    plan = _snapshot(data, diary)
    unserved = [v for v in data.sites.tolist() if not diary.visits[v]]
    if not is_unchanged or diary.touched:
        plan = _served(data, plan, unserved)
        plan = _with_room_made(data, plan, periods)
    result = Diary(editor, _days_of(data, plan))
    for slot in (slot for day in range(len(days)) for slot in result.slots_on(day)):
        if not np.array_equal(result.stops(slot)[:, 0], diary.usual(slot)[:, 0]):
            result.tidy(slot)
    return result.rota().shortest(data.rules.pattern_days)


def _take_out(diary: Diary, node: int) -> None:
    for day in list(diary.visits[node]):
        diary.remove(node, day)


def _clear_faults(diary: Diary) -> None:
    rules = diary.rules
    for v, visits in enumerate(diary.visits):
        days, crews = sorted(visits), set(visits.values())
        is_barred = not all(diary.may_call(v, slot) for slot in visits.items())
        if days and (
            is_barred
            or habit_fault(rules.nodes[v], days, crews, rules.pattern_days, diary.num_days)
        ):
            _take_out(diary, v)
    slots = [slot for day in range(diary.num_days) for slot in diary.slots_on(day)]
    while slots:
        checkpoint = diary.checkpoint()
        for slot in slots:
            _mend_route(diary, slot)
        slots = list(diary.edits_since(checkpoint))


def _mend_route(diary: Diary, slot: Slot) -> None:
    stops, is_tip = diary.stops(slot), diary.rules.is_tip
    if len(stops) and not all(is_open := [diary.may_call(v, slot) for v in stops[:, 0]]):
        diary.replace(slot, stops[is_open])
    stops = diary.stops(slot)
    if len(stops) and diary.rules.crews[slot[1]].returns_empty and not is_tip[stops[-1, 0]]:
        tips = [tip for tip in diary.network.tips[stops[-1, 0]] if diary.may_call(tip, slot)]
        if tips:
            diary.replace(slot, np.concatenate([stops, [(tips[0], 0)]]).astype(np.int64))
        for v in () if tips else diary.sites_of(slot):
            _take_out(diary, v)
    if len(diary.stops(slot)) and not diary.timing(slot).is_feasible:
        diary.tidy(slot)
    while len(diary.stops(slot)) and not diary.timing(slot).is_feasible:
        _take_out(diary, diary.costliest_site(slot))


def _snapshot(data: ProblemData, diary: Diary) -> Snapshot:
    patterns = diary.num_days // len(data.crews)
    crews, days = data.slots(patterns)
    slots = enumerate(zip(days.tolist(), crews.tolist(), strict=True))
    visits = [(r, v) for r, slot in slots for v in diary.stops(slot)[:, 0].tolist()]
    listed = np.array(visits, np.int64).reshape(-1, 2)
    return Snapshot(patterns, listed, np.zeros((len(crews), 2), np.int64), -math.inf, 0.0, 0.0)


def _days_of(data: ProblemData, plan: Snapshot) -> Days:
    crews, day_of = data.slots(plan.patterns)
    days: list[list[Route]] = [[] for _ in range(plan.patterns * len(data.crews))]
    routes, firsts = np.unique(plan.visits[:, 0], return_index=True)
    for r, nodes in zip(routes, np.split(plan.visits[:, 1], firsts)[1:], strict=True):
        days[day_of[r]].append(Route(int(crews[r]), nodes.tolist()))
    return days


def _served(data: ProblemData, plan: Snapshot, sites: Sequence[int]) -> Snapshot:
    """The plan with some sites taken out and given their best visits, in this order."""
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
