"""Holds the other claims of the summary against the rows."""

import re
from collections import Counter
from datetime import timedelta
from itertools import pairwise

from tests.planner.audit.cases import WEEKDAYS
from tests.planner.audit.checker import rules, sold
from tests.planner.audit.checker.plans import day_of, times

HEADINGS = {"left_out": "left out", "late": "late", "first_visit_late": "late on the first visit"}


def summary_faults(plan):
    yield from untrue("counts", plan.summary, counts(plan))
    yield from caveat_faults(plan)
    yield from timetable_faults(plan)
    yield from row_faults(plan)
    yield from cycle_faults(plan)
    for site in sold.by_gaps(plan.case):
        yield from (("changes", f"{site.name}: {text}") for text in change_faults(plan, site))


def untrue(rule, claims, facts, tolerance=0.0):
    for key, fact in facts.items():
        claim = claims[key]
        if abs(claim - fact) > tolerance if isinstance(fact, float) else claim != fact:
            yield rule, f"{key} is given as {claim}, and is {fact}"


def counts(plan):
    case = plan.case
    return {
        "first_day": str(case.first_day),
        "last_day": str(case.until),
        "until": str(case.until),
        "sites": len(case.sites),
        "crews": max(sum(day in crew.days for crew in case.crews) for day in rules.WEEK),
        "shifts": sum(len(crew.days) for crew in case.crews) * plan.summary["cycle_days"] // 7,
        "is_paid": any(site.pay is not None for site in case.sites),
        "is_travel_estimated": not case.matrix,
    }


def caveat_faults(plan):
    case, caveats = plan.case, " ".join(plan.summary["caveats"]).lower()
    has_loads = any(site.load or site.fill for site in case.sites)
    if has_loads and not rules.has_capacities(case) and "capacity" not in caveats:
        yield "caveat", "nothing says that the loads are ignored"


def timetable_faults(plan):
    case, timetable = plan.case, plan.summary["timetable"]
    listed = set(map(day_of, plan.summary["closed_days"]))
    closed = rules.closed_days(case)
    worked = {day for day in closed if any(day.weekday() in crew.days for crew in case.crews)}
    if not worked <= listed <= closed:
        yield "closed days", f"{sorted(map(str, listed))}, for {sorted(map(str, closed))}"
    if len(timetable) != len(plan.routes):
        yield "timetable", f"{len(timetable)} routes, for {len(plan.routes)}"
        return
    for entry, route in zip(timetable, plan.routes, strict=True):
        rest = entry["break"] and (entry["break"]["after"], *times(entry["break"], "start", "end"))
        claims = entry | {"times": times(entry, "start", "end"), "break": rest or ()}
        facts = {
            "date": str(route.date),
            "crew": route.crew.name,
            "from": route.crew.start,
            "to": route.crew.end,
            "times": [route.leave, route.back],
            "stops": route.names[1:-1],
            "tips": [n for n, stop in enumerate(route.stops, 1) if stop.place.kind != "site"],
            "break": route.break_,
            "driving_minutes": driving(case, route),
            "trip_loads": [[float(s.row["trip_load"])] for s in route.stops if "load" in s.row],
        }
        tolerance = 0.1 + len(route.stops) / 60  # Each drive is rounded up to a second.
        for rule, text in untrue("timetable", claims, facts, tolerance):
            yield rule, f"{route}: {text}"


def driving(case, route):
    return float(sum(rules.drive(case, *leg) for leg in pairwise(route.names)))


def row_faults(plan):
    for route in plan.routes:
        for number, stop in enumerate(route.stops, 1):
            facts = {
                "weekday": WEEKDAYS[route.date.weekday()],
                "stop": str(number),
                "drive_minutes": float(
                    rules.drive(plan.case, *route.names[number - 1 : number + 1])
                ),
                "wait_minutes": float(stop.start - stop.arrival),
            }
            claims = stop.row | {key: float(stop.row[key]) for key in facts if "minutes" in key}
            for rule, text in untrue("row", claims, facts, tolerance=1.02):
                yield rule, f"{route}, {stop.place.name}: {text}"


def change_faults(plan, site):
    case, visits = plan.case, {route.date: route.crew.name for route, _ in plan.visits(site)}
    arrivals = {new for _, new in plan.changes(site)}
    for change in plan.summary["changes"]:
        if change["site"] != site.name:
            continue
        usual, new, reason = (
            day_of(change["usual_date"]),
            day_of(change["new_date"]),
            change["reason"],
        )
        if new in case.dates and visits.get(new) != change["crew"]:
            yield f"no visit by {change['crew']} on {new}"
        if usual in visits and usual not in arrivals:
            yield f"the visit on {usual} is still made"
        if usual in case.dates and not can_be_reason(case, site, usual, reason):
            yield f"not so on {usual}: {reason}"
    if rules.follows_own_dates(site):
        return
    # With every change undone, the cycle must be left.
    usual, cycle = plan.usual_dates(site), timedelta(plan.summary["cycle_days"])
    for day in case.dates[cycle.days :]:
        if (day in usual) != (day - cycle in usual):
            yield f"{day} differs from {day - cycle}, and no change says so"
            return


def can_be_reason(case, site, day, reason):
    conditions = {
        "day is closed": day in rules.closed_days(case),
        "site is closed": not rules.is_open(case, site, day),
        "is away": any(c.name in reason and not rules.works(case, c, day) for c in case.crews),
        "It has an appointment": site.next_visit,
    }
    return all(holds for words, holds in conditions.items() if words in reason)


def cycle_faults(plan):
    """The totals are those of one cycle, so they need one within the plan's dates."""
    case, summary = plan.case, plan.summary
    if sold.by_gaps(case) != case.sites:  # With contracts the dates do not show the cycle.
        return
    cycle = case.dates[: summary["cycle_days"]]
    if len(cycle) < summary["cycle_days"] or any(map(rules.follows_own_dates, case.sites)):
        return
    visits = [site for site in case.sites for day in plan.usual_dates(site) if day in cycle]
    yield from untrue("totals", summary, {"visits": len(visits)})
    if summary["changes"] or any(site.fill for site in case.sites):
        return
    routes = [route for route in plan.routes if route.date in cycle]
    stops = [stop for route in routes for stop in route.stops]
    facts = {
        "routes": len(routes),
        "driving_hours": sum(driving(case, route) for route in routes) / 60,
        "service_hours": sum(stop.departure - stop.start for stop in stops) / 60,
        "break_hours": sum(r.break_[2] - r.break_[1] for r in routes if r.break_) / 60,
    }
    yield from untrue("totals", summary, facts, tolerance=(len(stops) + len(routes)) / 3000)
    for entry in summary["fleet"]:
        own = [route for route in routes if route.crew.name == entry["name"]]
        facts = {
            "routes": len(own),
            "breaks": sum(bool(route.break_) for route in own),
            "tips": sum(stop.place.kind != "site" for route in own for stop in route.stops),
            "duty_hours": sum(route.back - route.leave for route in own) / 60,
        }
        yield from untrue("crew's totals", entry, facts, tolerance=len(own) / 60)


def verdict_faults(summary, printed):
    statuses = Counter(entry["status"] for entry in summary["trouble"])
    for status, words in HEADINGS.items():
        heading = re.search(rf"^(\d+) sites? (?:is|are) {words} *$", printed, re.MULTILINE)
        if (int(heading[1]) if heading else 0) != statuses[status]:
            yield "verdict", f"{statuses[status]} are {words}, but the heading is {heading}"
    says_on_time = "Every site is visited on time" in printed
    if says_on_time and statuses:
        yield "verdict", "it says that every site is on time"
    if not (says_on_time or statuses or summary["caveats"]):
        yield "verdict", "it does not say that every site is on time"
