"""Holds `trouble` against the dates: it names each site that is late, and only those."""

from datetime import timedelta
from itertools import pairwise

from tests.planner.audit.cases import RATES
from tests.planner.audit.checker import rules, sold
from tests.planner.audit.checker.causes import cause_faults


def lateness_faults(plan):
    names = [entry["name"] for entry in plan.summary["trouble"]]
    if len(set(names) & {site.name for site in plan.case.sites}) != len(names):
        yield "false trouble", f"not each is a site, named once: {names}"
    for site in sold.by_gaps(plan.case):
        for check in (report_faults, rate_faults, cause_faults):
            yield from ((rule, f"{site.name}: {text}") for rule, text in check(plan, site))


def report_faults(plan, site):
    entry, periods = plan.trouble(site), rules.periods(plan.case, site)
    if not entry:
        if not periods:
            yield "unreported", f"its days do not allow {site.every}"
        elif is_late(facts := figures(plan, site, max(periods))):
            yield "unreported", str(facts)
        return
    is_accepted = entry["period_days"] in periods or not periods
    facts = figures(plan, site, entry["period_days"] if is_accepted else max(periods))
    wrong = {key: (entry[key], fact) for key, fact in facts.items() if entry[key] != fact}
    if wrong:
        yield "site's figures", f"as reported and as found: {wrong}"
    elif entry["status"] == "late" and not is_late(facts):
        if not may_be_late_after_the_end(plan, site, facts["period_days"]):
            yield "false trouble", f"{entry['cause']}, with {facts}"
    elif not fits_status(facts, entry["status"]):
        yield "status", f"{entry['status']} ({entry['cause']}), with {facts}"


def figures(plan, site, period):
    """Without a last visit, a site is given the benefit of one on the eve of the plan."""
    case, dates = plan.case, plan.dates(site)
    before = site.last_visit or case.first_day - timedelta(1)
    gaps = [(later - earlier).days for earlier, later in pairwise(dates)]
    return {
        "period_days": period,
        "visits": len(dates),
        "shortest_gap": min(gaps, default=None),
        "longest_gap": max(gaps, default=None),
        "first_visit": str(dates[0]) if dates else None,
        "first_visit_days_late": max(0, (dates[0] - before).days - period) if dates else 0,
        "days_overdue_at_end": max(0, (case.until - [before, *dates][-1]).days + 1 - period),
    }


def may_be_late_after_the_end(plan, site, period):
    """A site is also called late for a gap of the cycle that the plan ends too soon to show."""
    cycle = plan.summary["cycle_days"]
    if cycle > len(plan.case.dates):
        return True
    days = [(day - plan.case.first_day).days for day in plan.usual_dates(site)]
    days = [day for day in days if day < cycle]
    return not days or rules.longest_gap(days, cycle) > period


def has_long_gap(facts):
    return (facts["longest_gap"] or 0) > facts["period_days"]


def is_late(facts):
    return has_long_gap(facts) or facts["first_visit_days_late"] or facts["days_overdue_at_end"]


def fits_status(facts, status):
    is_late_later = has_long_gap(facts) or (facts["visits"] and facts["days_overdue_at_end"])
    return {
        "left_out": not facts["visits"],
        "late": is_late(facts),
        "first_visit_late": is_late(facts) and not is_late_later,
    }.get(status)


def rate_faults(plan, site):
    """A rate means so many visits. On dates it gives way to its longest gap, with each change."""
    if site.every not in RATES or plan.trouble(site):
        return
    visits, days = RATES[site.every]
    if site.every == "daily":
        visits = len(rules.reachable_weekdays(plan.case, site))
    usual, dates = plan.usual_dates(site), plan.case.dates
    whole = dates[: len(dates) // days * days]
    found = sum(day in usual for day in whole)
    if found < visits * len(whole) // days:
        yield "rate", f"{found} visits in {len(whole)} days, for {site.every}"
