"""From a plan of one cycle to one of real dates."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from ihrrp_jax.model.schedule import Route
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.notices import Caveat, Note, Notice
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Day, Timetable, routes_by_day
from ihrrp_jax.planner.plan.sites import Site
from ihrrp_jax.planner.public_holidays import closes_holidays
from ihrrp_jax.planner.repairs.closures import Closures
from ihrrp_jax.planner.repairs.diary import Diary
from ihrrp_jax.planner.repairs.habits import RARE_DAYS, Habits
from ihrrp_jax.planner.repairs.history import History
from ihrrp_jax.planner.repairs.outcome import Outcome
from ihrrp_jax.planner.repairs.repair import Repair
from ihrrp_jax.planner.settings import MOST_DAYS

if TYPE_CHECKING:
    from ihrrp_jax.search.rotas.route_editor import RouteEditor

_MARGIN_DAYS = 35  # So far past its end a plan is repaired too, as visits may move back into it.
_YEAR = 364
_LONGEST_AGE = 3_660


def habits_of(plan: Plan, diary: Diary) -> dict[int, Habits]:
    """By node, each site's part in a plan's cycle."""
    cost = plan.cost * len(plan.cycle) / max(sum(site.visits_per_cycle for site in plan.sites), 1)
    cost = cost if cost > 0 else diary.editor.data.cost_scale
    return {s.node: Habits(diary, s.node, ceil(s.period or 1), cost) for s in plan.sites}


def due_days_of(plan: Plan, history: History) -> dict[int, int]:
    """By node, the day on which the first visit is due, if the past shows that."""
    due = {v: (day - plan.first_day).days for v, day in history.missed.items()}
    for site in plan.sites:
        if site.last_visit and site.last_visit <= plan.first_day:
            due[site.node] = (site.last_visit - plan.first_day).days + ceil(site.period or 1)
    return due


def dated_plan(
    plan: Plan,
    formulation: Formulation,
    history: History,
    editor: Callable[[], "RouteEditor"],
) -> Plan:
    """The plan on real dates. Without an end, it runs until its cycle can repeat undisturbed."""
    first_day, length, until = plan.first_day, len(plan.cycle), formulation.settings.until
    notices = []
    if until is None and closes_holidays(formulation.settings.holidays):
        until = first_day + timedelta(days=max(_YEAR, length) - 1)
        notices.append(Note.ENDS_FOR_HOLIDAYS(day=until))
    if until is None:
        closures = Closures.of(formulation, MOST_DAYS)
        last = min(closures.last_day, MOST_DAYS)
        num_days = (-(-(last + _MARGIN_DAYS) // length) + 1) * length
        closures = Closures.of(formulation, num_days)
    else:
        num_days = (until - first_day).days + 1 + _MARGIN_DAYS
        closures = Closures.of(formulation, num_days)
    due_days, repair = due_days_of(plan, history), None
    disturbed = (
        _is_disturbed(plan, s, due_days.get(s.node), until is not None) for s in plan.sites
    )
    if closures.last_day >= 0 or any(disturbed):
        repair = _repaired(plan, editor(), closures, due_days, num_days, has_end=until is not None)
    if until is None:
        edited = [day for day, _ in repair.diary.touched] if repair else []
        shown = (max([*edited, closures.last_day]) // length + 2) * length
        if shown > num_days:
            until = first_day + timedelta(days=num_days - _MARGIN_DAYS - 1)
            notices.append(Note.ENDS_UNSETTLED(day=until))
    if until is not None:
        shown = (until - first_day).days + 1
    outcome = Outcome(
        first_day=first_day,
        num_days=shown,
        closures=closures,
        due_days=due_days,
        missed=history.missed,
        repair=repair,
    )
    caveats = _caveats(plan, closures, repair, shown)
    notices += _site_notices(plan, formulation, has_end=until is not None)
    terms = plan.terms.noting(*notices, *caveats)
    if repair is None and until is None:
        return replace(plan, terms=terms)
    has_end = until is not None
    return replace(
        plan,
        terms=terms,
        until=until,
        days=_days(plan, closures, repair, shown),
        sites=tuple(
            outcome.site(site, _visit_days(site, length, repair, num_days), has_end=has_end)
            for site in plan.sites
        ),
        changes=outcome.changes(),
    )


def _is_disturbed(plan: Plan, site: Site, due: int | None, has_end: bool) -> bool:
    """Whether a site's past, or its long period, may ask for more or less than the cycle."""
    node, period = plan.nodes[site.node], ceil(site.period or 1)
    if not site.visits or (has_end and period > RARE_DAYS):
        return bool(site.visits)
    if due is None:
        return False
    gap = site.visits[0] - due + period
    return gap > period or gap < node.min_gap or (any(node.load_per_day) and gap != site.gaps[0])


def _repaired(
    plan: Plan,
    editor: "RouteEditor",
    closures: Closures,
    due_days: dict[int, int],
    num_days: int,
    *,
    has_end: bool,
) -> Repair:
    cycle = routes_by_day(editor.data.rules, plan.rota)
    diary = Diary(editor, cycle, lead=(plan.first_day - plan.rota_start).days, num_days=num_days)
    sites = habits_of(plan, diary)
    assert diary.before is not None
    for v, due in due_days.items():
        diary.before[v] = max(due - sites[v].period, -_LONGEST_AGE)
    repair = Repair(diary, sites, closures, due_days)
    repair.run(has_end=has_end)
    return repair


def _visit_days(site: Site, length: int, repair: Repair | None, num_days: int) -> Sequence[int]:
    if repair is not None:
        days = repair.days_of(site.node)[1:]
        return days if site.visits else days[:-1]
    return [lap + day for lap in range(0, num_days + length, length) for day in site.visits]


def _days(plan: Plan, closures: Closures, repair: Repair | None, num_days: int) -> tuple[Day, ...]:
    length = len(plan.cycle)
    days = [
        replace(plan.cycle[d % length], date=plan.first_day + timedelta(days=d))
        for d in range(num_days)
    ]
    if repair is None:
        return tuple(days)
    diary, lead = repair.diary, repair.diary.lead
    touched = [slot for slot in diary.touched if slot[0] < num_days]
    routes: list[list[Route]] = [[] for _ in range(lead + num_days)]
    gaps: list[dict[int, int]] = [{} for _ in plan.nodes]
    for slot in (slot for slot in touched if len(diary.stops(slot))):
        routes[lead + slot[0]].append(diary.route(slot))
        for v, gap in diary.stops(slot).tolist():
            gaps[v][lead + slot[0]] = gap
    timed = Timetable(diary.rules, plan.terms).timed(routes, gaps)[lead:]
    is_touched = set(touched)
    for d, day in enumerate(days):
        usual = [route for route in day.routes if (d, route.crew) not in is_touched]
        stopped = [c for _, c in diary.slots_on(d) if closures.stops_crew(c, d)]
        days[d] = replace(
            day,
            routes=tuple(sorted([*usual, *timed[d]], key=lambda route: route.crew)),
            crews=day.crews - len(stopped),
            closure=closures.everyone.get(d),
            away=() if d in closures.everyone else tuple(stopped),
        )
    return tuple(days)


def _caveats(plan: Plan, closures: Closures, repair: Repair | None, num_days: int) -> list[Notice]:
    if repair is None:
        return []
    diary, caveats = repair.diary, []
    for v, day in closures.appointments.items():
        if day < num_days and repair.kept_appointments.get(v) != day:
            when = plan.first_day + timedelta(days=day)
            caveats.append(Caveat.APPOINTMENT_NOT_KEPT(name=plan.nodes[v].name, day=when))
    growing = np.flatnonzero(diary.network.sites["full_gap"]).tolist()
    overflowing = [
        plan.nodes[v].name
        for v in growing
        if any(
            day < num_days and diary.load_gap(v, gap) < gap for day, gap in diary.gaps(v).items()
        )
    ]
    return caveats + Caveat.OVERFLOW.naming(overflowing)


def _site_notices(plan: Plan, formulation: Formulation, *, has_end: bool) -> list[Notice]:
    rows = formulation.roster.table.sites
    past = (s.name for s in rows if s.next_visit and s.next_visit < plan.first_day)
    rare = (s for s in plan.sites if s.visits and (s.period or 0) > RARE_DAYS and not has_end)
    early = (s.name for s in rare if (s.period or 0) >= 2 * max(s.gaps))
    return Note.NEXT_VISIT_PAST.naming(past) + Note.EARLY_VISITS.naming(early)
