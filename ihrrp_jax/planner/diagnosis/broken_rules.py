"""The rules that routes break, in sentences: those of today's rota, and of a finished plan."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, timedelta
from functools import cache, partial
from itertools import chain, pairwise

from ihrrp_jax.model.best_times import best_times
from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.rota_checks import gaps_by_day, habit_fault, loads_aboard
from ihrrp_jax.model.route_times import RouteTimes, Rule, Violation, route_times
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.model.text import WEEKDAYS
from ihrrp_jax.planner.clock import WEEK_DAYS, DateRange, date_text
from ihrrp_jax.planner.diagnosis.comparison import RoutesByDay, visit_days
from ihrrp_jax.planner.formulation.contracts import has_contract
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.inputs.sites.places import SiteRow
from ihrrp_jax.planner.notices import Caveat
from ihrrp_jax.planner.plan.by_hand import NO_HAND_WORK, HandWork
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Timetable
from ihrrp_jax.planner.plan.sites import Site, Status
from ihrrp_jax.planner.public_holidays import public_holidays
from ihrrp_jax.planner.settings import Settings

_SENTENCES = {
    Rule.WORKDAY: "the crew does not work on that day",
    Rule.LEAVING: "it leaves {time} too early",
    Rule.WAY: "no way leads to {name}",
    Rule.SKILL: "{name} needs another crew",
    Rule.DAYS: "{name} takes no visit on that day",
    Rule.HOURS: "{name} is reached {time} too late",
    Rule.RETURN: "it is {time} too long",
    Rule.LONGEST_DUTY: "it is {time} too long",
    Rule.BREAK: "it has no time for its break",
    Rule.BREAK_WINDOW: "its break starts {time} too late",
    Rule.CAPACITY: "the load is more than the vehicle holds",
    Rule.RETURNS_EMPTY: "it does not unload before it returns",
    Rule.MAX_STOPS: "it has more stops than the crew's 'max stops'",
    Rule.MAX_DRIVING: "it drives {time} more than the crew's 'max driving'",
    Rule.MAX_DISTANCE: "it is longer than the crew's 'max km'",
}


def broken_in_cycle(timetable: Timetable, days: RoutesByDay, monday: date) -> Iterator[str]:
    """What a cycle of routes from a Monday breaks, however its crews leave and rest."""
    rules = timetable.rules
    visits = visit_days(rules, days)
    gaps = gaps_by_day(visits, len(days))
    for d, routes in enumerate(days):
        day, weekday = monday + timedelta(days=d), d % rules.pattern_days
        when = WEEKDAYS[d] if len(days) == WEEK_DAYS else date_text(day)
        if len(routes) > (at_hand := int(rules.works[:, weekday].sum())) > 0:
            yield f"{when}: {len(routes)} routes go out, and {at_hand} can be crewed."
        for route in routes:
            times = best_times(rules, route, weekday, loads_aboard(rules, route, d, gaps))
            yield from _route_sentences(timetable, route, times, when)
    for node, own, crews in zip(rules.nodes, visits, _crews_of_calls(rules, days), strict=True):
        if own and habit_fault(node, own, set(crews), rules.pattern_days, len(days)):
            yield f"{quote(node.name)} does not keep its pattern, days, crew or min gap."


def broken_in_plan(
    plan: Plan,
    formulation: Formulation,
    rules: FleetRules,
    weekdays: Sequence[int],
    by_hand: HandWork = NO_HAND_WORK,
) -> list[str]:
    """What a plan's dated routes break, and lateness that it does not tell: nothing, normally.

    `weekdays` says which weekday of the `rules` each day is. Fixed routes are the planner's affair.
    """
    days = [[route.driven for route in day.routes] for day in plan.days]
    gaps = [_dated_gaps(plan, v, own) for v, own in enumerate(visit_days(rules, days))]
    found = list(_broken_by_routes(plan, rules, weekdays, formulation, gaps, by_hand.fixed))
    crews, fixed = _crews_of_calls(rules, days), by_hand.fixed_visits()
    for site, row in zip(plan.sites, formulation.roster.table.sites, strict=True):
        if site.node in fixed:
            continue
        faults = _broken_at_site(
            plan, formulation.settings, site, row, gaps[site.node], crews[site.node]
        )
        found += [f"{quote(site.name)} {fault}." for fault in faults]
    return found


def _dated_gaps(plan: Plan, node: int, visits: list[int]) -> dict[int, int]:
    """The gap before a node's visit on each day. An unknown first one is the least allowed."""
    last = plan.terms.last_visits[node]
    if last and last <= plan.first_day:
        before = [(last - plan.first_day).days]
    else:
        before = [first - plan.nodes[node].min_gap for first in visits[:1]]
    return {b: b - a for a, b in pairwise([*before, *visits])}


def _broken_by_routes(
    plan: Plan,
    rules: FleetRules,
    weekdays: Sequence[int],
    formulation: Formulation,
    gaps: list[dict[int, int]],
    fixed: Collection[tuple[int, int]],
) -> Iterator[str]:
    timetable = Timetable(rules, plan.terms)
    timed = cache(partial(route_times, rules))
    # What has built up at these sites is a caveat already, so it is not counted again.
    overflows = (notice for notice in plan.terms.findings if notice.code is Caveat.OVERFLOW)
    told = {name for notice in overflows for name in notice.facts["names"]}
    gaps = [
        dict.fromkeys(own, 0) if node.name in told else own
        for node, own in zip(rules.nodes, gaps, strict=True)
    ]
    holidays = public_holidays(formulation.settings.holidays, plan.first_day, len(plan.days))
    for d, day in enumerate(plan.days):
        when = date_text(day.date)
        if len({route.crew for route in day.routes}) < len(day.routes):
            yield f"{when}: a crew has two routes."
        for route in (each.driven for each in day.routes if (d, each.crew) not in fixed):
            aboard = tuple(loads_aboard(rules, route, d, gaps))
            times = timed(route, weekdays[d], aboard)
            yield from _route_sentences(timetable, route, times, when)
            days_off = [*formulation.settings.closed, *formulation.roster.absences[route.crew]]
            if day.closure or day.date in holidays or _is_in(day.date, days_off):
                yield f"{when}: a crew works that is closed or away."


def _broken_at_site(
    plan: Plan, settings: Settings, site: Site, row: SiteRow, gaps: dict[int, int], crews: list[int]
) -> Iterator[str]:
    node, dates = plan.nodes[site.node], [plan.days[d].date for d in gaps]
    if len(crews) > len(dates):
        yield "has two visits on one day"
    if row.closed_dates and any(_is_in(day, row.closed_dates) for day in dates):
        yield "has a visit on a closed date"
    if any(gap < node.min_gap for gap in gaps.values()):
        yield "has visits closer than its min gap"
    if node.same_crew and len(set(crews)) > 1:
        yield "has several crews"
    if not all(row.contract.covers(day) for day in dates):
        yield "has a visit outside its contract"
    if (
        row.patterns
        and not settings.slip
        and {day.weekday() for day in dates}.difference(*row.patterns)
    ):
        yield "follows none of its patterns"
    if row.next_visit and plan.first_day <= row.next_visit <= plan.days[-1].date:
        # A night shift keeps an early appointment on the route of the day before.
        eve = row.next_visit - timedelta(days=row.contract.appointment_time is not None)
        told = (
            n.facts["name"] for n in plan.terms.findings if n.code is Caveat.APPOINTMENT_NOT_KEPT
        )
        if not {row.next_visit, eve} & {site.last_visit, *dates} and site.name not in told:
            yield "misses its appointment"
    is_plain = not (
        has_contract(row, settings)
        or settings.slip
        or row.contract.hours
        or row.contract.not_before
    )
    if site.status is Status.ON_TIME and is_plain and _is_late(plan, site, row, gaps):
        yield "is late"


def _is_late(plan: Plan, site: Site, row: SiteRow, gaps: dict[int, int]) -> bool:
    """Whether it waits too long for a visit, or for the plan's end, or has too few in the cycle."""
    if site.visits_wanted:
        stops = (stop for day in plan.cycle for route in day.routes for stop in route.stops)
        if sum(stop.node == site.node for stop in stops) < site.visits_wanted:
            return True
    if not site.period:
        return False
    # With no past, it may have had a visit on the eve, and it waits for any appointment.
    eve = (row.next_visit - plan.first_day).days if row.next_visit else -1
    last = (site.last_visit - plan.first_day).days if site.last_visit else max(eve, -1)
    return any(b - a > site.period for a, b in pairwise([last, *gaps, len(plan.days)]))


def changing_weekdays(plan: Plan, formulation: Formulation) -> Iterator[str]:
    """The sites that should keep their weekdays in the cycle, and do not.

    The problem's rules hold for its whole pattern, which for `3 a month` is several weeks.
    """
    lead, weeks = plan.first_day.weekday(), defaultdict[int, dict[int, set[int]]](dict)
    for d, day in enumerate(plan.cycle):
        week, weekday = divmod((lead + d) % len(plan.cycle), WEEK_DAYS)
        for stop in (stop for route in day.routes for stop in route.stops):
            weeks[stop.node].setdefault(week, set()).add(weekday)
    for v, site in enumerate(formulation.roster.table.sites, start=1):
        used = set[int]().union(*weeks[v].values())
        changes = formulation.settings.same_days and any(own != used for own in weeks[v].values())
        if changes or (site.patterns and not any(used <= set(own) for own in site.patterns)):
            yield site.name


def _is_in(day: date, ranges: Iterable[DateRange]) -> bool:
    return any(first <= day <= last for first, last in ranges)


def _crews_of_calls(rules: FleetRules, days: RoutesByDay) -> list[list[int]]:
    """For each node, the crew of each call at it."""
    crews: list[list[int]] = [[] for _ in rules.nodes]
    for route in chain.from_iterable(days):
        for v in route:
            crews[v].append(route.crew)
    return crews


def _route_sentences(timetable: Timetable, route: Route, times: RouteTimes, when: str) -> list[str]:
    crews = timetable.rules.crews
    who = f", {crews[route.crew].name}" * (len(crews) > 1)
    texts = (f"{when}{who}: {violation_text(timetable, route, v)}." for v in times.violations)
    return list(dict.fromkeys(texts))


def violation_text(timetable: Timetable, route: Route, violation: Violation) -> str:
    """What a route does wrong, as the end of a sentence."""
    rules, (rule, stop, amount) = timetable.rules, violation
    name = quote(rules.nodes[rules.path(route)[(stop or 0) + 1]].name)
    return _SENTENCES[rule].format(name=name, time=timetable.duration(amount))
