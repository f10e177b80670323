"""Whether the cause given for a site's trouble can be the true one."""

from datetime import timedelta

from tests.planner.audit.checker import rules


def cause_faults(plan, site):
    case, entry = plan.case, plan.trouble(site)
    cause = entry["cause"] if entry else None
    if not rules.has_long_span(case, site):
        if not entry or entry["status"] != "left_out" or cause not in certain_causes(case, site):
            yield "cause", f"no span is long enough, but the cause is {cause}"
    elif entry and not possible_causes(plan, site).get(cause):
        yield "cause", f"{cause} is not so: {entry['reason']}"


def certain_causes(case, site):
    """Those of a site with no span that is long enough, which may be shut out in further ways."""
    further = {
        "skill": not rules.crews_for(case, site),
        "days": not rules.shared_weekdays(case, site),
        "capacity": is_too_heavy(case, site),
    }
    return {"opening_hours", *(cause for cause, holds in further.items() if holds)}


def possible_causes(plan, site):
    """For each cause in the manual, a condition without which it cannot hold."""
    case, crews = plan.case, rules.crews_for(plan.case, site)
    period = plan.trouble(site)["period_days"]
    due = (site.last_visit or case.first_day - timedelta(1)) + timedelta(period)
    days = rules.reachable_weekdays(case, site)
    days_suffice = bool(days) and rules.longest_gap(days) <= period and not site.weeks
    has_closures = rules.closed_days(case) or site.closed_dates or any(c.away for c in crews)
    has_detours = any(crew.break_ for crew in crews) or case.of_kind("unload")
    return {
        "too_far": not days,
        "opening_hours": (site.hours or site.hours_by_weekday) and not days_suffice,
        "days": not days_suffice or has_detours or rules.has_capacities(case),
        "skill": not crews,
        "capacity": is_too_heavy(case, site),
        "no_tip": case.of_kind("unload"),
        "break": any(crew.break_ for crew in crews),
        "pattern": site.patterns,
        "min_gap": site.min_gap,
        "same_days": "--same-days" in case.switches,
        "same_crew": "--same-crew" in case.switches and len(crews) > 1,
        "no_room": crews,
        "full": any(crew.capacity for crew in crews),
        "not_worth_it": site.pay is not None,
        "unfinished": crews,
        "overdue": due < case.first_day,
        "first_visit": due <= case.until,
        "closed_date": has_closures,
        "appointment": site.next_visit and site.next_visit > due,
    }


def is_too_heavy(case, site):
    heaviest = rules.load(site, 10_000)
    return any(crew.capacity and crew.capacity < heaviest for crew in rules.crews_for(case, site))
