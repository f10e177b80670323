"""The rules that bind a site's visits to each other."""

from itertools import groupby, pairwise

from tests.planner.audit.cases import PERIODS
from tests.planner.audit.checker import rules


def visit_faults(plan):
    for site in plan.case.sites:
        for check in (gap_faults, habit_faults, pattern_faults, appointment_faults, load_faults):
            yield from ((rule, f"{site.name}: {text}") for rule, text in check(plan, site))


def gap_faults(plan, site):
    known = [site.last_visit] if site.last_visit else []
    for earlier, later in pairwise(known + plan.dates(site)):
        if (later - earlier).days < (site.min_gap or 1):
            yield "min gap", f"visited on {earlier} and {later}"


def habit_faults(plan, site):
    crews = {route.crew.name for route, _ in plan.visits(site)}
    if "--same-crew" in plan.case.switches and len(crews) > 1:
        yield "same crew", f"visited by {sorted(crews)}"
    # Moved visits may leave the usual weekdays.
    weeks = {days for days in usual_weeks(plan, site) if days}
    if (
        "--same-days" in plan.case.switches
        and len(weeks) > 1
        and not plan.has_caveat(site, "same weekdays")
    ):
        yield "same days", f"weekdays {sorted(weeks)}"


def pattern_faults(plan, site):
    if not site.patterns:
        return
    # Moved visits may take any day of any pattern.
    for day in plan.dates(site):
        if not any(day.weekday() in choice for choice in site.patterns):
            yield "pattern", f"visited on {day:%a %F}"
    weeks = set(usual_weeks(plan, site))
    if PERIODS.get(site.every, 7) > 7 or not plan.usual_dates(site):
        weeks.discard(())
    is_kept = len(weeks) <= 1 and weeks <= set(site.patterns)
    if not (is_kept or plan.has_caveat(site, "same weekdays")):
        yield "pattern", f"weekdays {sorted(weeks)}"


def usual_weeks(plan, site):
    """The site's weekdays in the cycle, for each week that lies wholly within the plan."""
    usual = plan.usual_dates(site)
    weeks = [list(week) for _, week in groupby(plan.case.dates, rules.monday_of)]
    return [tuple(d.weekday() for d in week if d in usual) for week in weeks if len(week) == 7]


def appointment_faults(plan, site):
    if not site.next_visit:
        return
    dates = plan.dates(site)
    if not plan.has_caveat(site, "appointment"):
        if dates[:1] != [site.next_visit]:
            yield "next visit", f"first visited on {dates[:1]}, for {site.next_visit}"
    elif site.next_visit in dates or is_plainly_possible(plan.case, site, site.next_visit):
        yield "caveat", f"the appointment on {site.next_visit} can be kept"


def is_plainly_possible(case, site, day):
    has_further_rules = site.patterns or site.min_gap or "--same-crew" in case.switches
    if has_further_rules or rules.has_capacities(case) or case.of_kind("unload"):
        return False
    if sum(other.next_visit == day for other in case.sites) > 1:
        return False
    crews = [c for c in rules.crews_for(case, site) if rules.works(case, c, day) and not c.break_]
    can_come = any(rules.can_serve_alone(case, crew, site, day.weekday()) for crew in crews)
    return can_come and rules.is_open(case, site, day)


def load_faults(plan, site):
    if not rules.has_capacities(plan.case):
        return
    before = site.last_visit
    for route, stop in plan.visits(site):
        written = float(stop.row.get("load") or 0)
        least = rules.load(site, (route.date - before).days if before else 1)
        most = least if before else rules.load(site, 10_000)
        # What no vehicle holds is cut to the whole days that fill one, and the summary says so.
        if plan.has_caveat(site, "built up") and route.crew.capacity:
            least = min(least, route.crew.capacity - (site.fill or 1) + 1)
        if not least <= written <= most:
            yield "load", f"{written} on {route.date}, for {most if before else least}"
        before = route.date
