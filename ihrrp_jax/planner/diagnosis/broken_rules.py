"""The rules that routes break, in sentences: those of today's rota, and of a finished plan."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import cache, partial
from itertools import pairwise
from math import inf

from ihrrp_jax.model.best_times import best_times
from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.rota_checks import gaps_by_day, habit_fault, loads_aboard
from ihrrp_jax.model.route_times import RouteTimes, Rule, route_times
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.model.text import WEEKDAYS
from ihrrp_jax.planner.clock import WEEK_DAYS, DateRange, date_text, duration_text
from ihrrp_jax.planner.diagnosis.comparison import RoutesByDay, visit_days
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.notices import Caveat
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Timetable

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
}


def broken_in_cycle(timetable: Timetable, days: RoutesByDay, monday: date) -> tuple[str, ...]:
    """What a cycle of routes from a Monday breaks, however its crews leave and rest."""
    rules, found = timetable.rules, []
    visits = visit_days(rules, days)
    gaps = gaps_by_day(visits, len(days))
    for d, routes in enumerate(days):
        day, weekday = monday + timedelta(days=d), d % rules.pattern_days
        when = WEEKDAYS[d] if len(days) == WEEK_DAYS else date_text(day)
        if len(routes) > (at_hand := int(rules.works[:, weekday].sum())) > 0:
            found.append(f"{when}: {len(routes)} routes go out, and {at_hand} can be crewed.")
        for route in routes:
            times = best_times(rules, route, weekday, loads_aboard(rules, route, d, gaps))
            found += _route_sentences(timetable, route, times, when)
    for node, own, crews in zip(rules.nodes, visits, _crews_of(rules, days), strict=True):
        if own and habit_fault(node, own, crews, rules.pattern_days, len(days)):
            found.append(f"{quote(node.name)} does not keep its pattern, days, crew or min gap.")
    return tuple(found)


def broken_in_plan(plan: Plan, formulation: Formulation) -> list[str]:
    """What a plan's dated routes break, and lateness that it does not tell: nothing, normally."""
    rules, roster, found = FleetRules.of(plan.problem), formulation.roster, []
    timetable, lead = Timetable(rules, plan.terms), (plan.first_day - plan.rota_start).days
    days = [[route.driven for route in day.routes] for day in plan.days]
    visits, timed = visit_days(rules, days), cache(partial(route_times, rules))
    gaps = []
    for node, last, own in zip(rules.nodes, plan.terms.last_visits, visits, strict=True):
        before = (last - plan.first_day).days if last else 1
        first = [before] if before <= 0 else [day - node.min_gap for day in own[:1]]  # Unknown.
        gaps.append({b: b - a for a, b in pairwise([*first, *own])})
    told = {
        name for n in plan.terms.findings if n.code is Caveat.OVERFLOW for name in n.facts["names"]
    }
    loaded = [
        dict.fromkeys(own, 0) if n.name in told else own
        for n, own in zip(rules.nodes, gaps, strict=True)
    ]
    for d, (day, routes) in enumerate(zip(plan.days, days, strict=True)):
        for route in routes:
            aboard = tuple(loads_aboard(rules, route, d, loaded))
            if (times := timed(route, (lead + d) % rules.pattern_days, aboard)).violations:
                found += _route_sentences(timetable, route, times, date_text(day.date))
            if day.closure or _is_in(
                day.date, formulation.settings.closed, roster.absences[route.crew]
            ):
                found.append(f"{date_text(day.date)}: a crew works that is closed or away.")
    crews, made = _crews_of(rules, days), Counter(v for routes in days for r in routes for v in r)
    for site, row in zip(plan.sites, roster.table.sites, strict=True):
        v, node = site.node, rules.nodes[site.node]
        weekdays = {(lead + d) % rules.pattern_days for d in visits[v]}
        faults = {
            "has two visits on one day": made[v] > len(visits[v]),
            "has a visit on a closed date": row.closed_dates
            and any(_is_in(plan.days[d].date, row.closed_dates) for d in visits[v]),
            "has visits closer than its min gap": any(g < node.min_gap for g in gaps[v].values()),
            "has several crews": node.same_crew and len(crews[v]) > 1,
            "follows none of its patterns": node.patterns and weekdays.difference(*node.patterns),
            "is late": not site.reason and max(gaps[v].values(), default=0) > (site.period or inf),
        }
        found += [f"{quote(site.name)} {fault}." for fault, is_so in faults.items() if is_so]
    return found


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


def _is_in(day: date, *lists: Iterable[DateRange]) -> bool:
    return any(first <= day <= last for ranges in lists for first, last in ranges)


def _crews_of(rules: FleetRules, days: RoutesByDay) -> list[set[int]]:
    crews: list[set[int]] = [set() for _ in rules.nodes]
    for route in {route for routes in days for route in routes}:
        for v in route:
            crews[v].add(route.crew)
    return crews


def _route_sentences(timetable: Timetable, route: Route, times: RouteTimes, when: str) -> list[str]:
    rules, path, texts = timetable.rules, timetable.rules.path(route), dict[str, None]()
    who = f", {rules.crews[route.crew].name}" * (len(rules.crews) > 1)
    for rule, stop, amount in times.violations:
        name = quote(rules.nodes[path[(stop or 0) + 1]].name)
        text = _SENTENCES[rule].format(name=name, time=duration_text(timetable.minutes(amount)))
        texts[f"{when}{who}: {text}."] = None
    return list(texts)
