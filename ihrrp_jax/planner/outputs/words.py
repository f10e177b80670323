"""A plan in a planner's words, for both the terminal and the page."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.text import amount, counted
from ihrrp_jax.planner.clock import MINUTE, WEEK_DAYS, clock_text, date_text, duration_text
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.sites import Cause, Reason, Site, Status, skills_text

CAVEATS_HEADING = "The plan does not keep all that the tables say"
_MOST_GAPS_LISTED = 4
_MOST_REASONS = 8  # With more, those of one cause are shown by an example.
_LONGEST_REAL_SHIFT = WEEK_DAYS * 24 * 60  # In minutes. Any longer one stands for no limit.
_HEADINGS = {
    Status.LEFT_OUT: "left out",
    Status.LATE: "late",
    Status.FIRST_VISIT_LATE: "late on the first visit",
}


class Trouble(NamedTuple):
    """The sites of one status, by the sentence that says why."""

    status: Status
    heading: str
    by_reason: dict[str, list[Site]]


def troubles(plan: Plan) -> list[Trouble]:
    """What is late or left out, worst first."""
    found = []
    for status, group in groupby(plan.troubled_sites, key=lambda site: site.status):
        sites = list(group)
        verb = "is" if len(sites) == 1 else "are"
        heading = f"{counted(len(sites), 'site')} {verb} {_HEADINGS[status]}"
        found.append(Trouble(status, heading, _by_reason(sites)))
    return found


def _by_reason(sites: list[Site]) -> dict[str, list[Site]]:
    reasons = {site.node: site.reason for site in sites if site.reason}
    is_long = len(set(reasons.values())) > _MOST_REASONS
    groups: dict[Cause | Reason, list[Site]] = {}
    for site in sites:
        reason = reasons[site.node]
        groups.setdefault(reason.cause if is_long else reason, []).append(site)
    by_reason = {}
    for group in groups.values():
        text = reasons[group[0].node].text
        if any(reasons[site.node].text != text for site in group):
            text = f"For example {quote(group[0].name)} (each has its own reason): {text}"
        by_reason[text] = group
    return by_reason


def skipped_heading(plan: Plan) -> str:
    """The heading for the rows that could not be used."""
    count = len(plan.terms.skipped_rows)
    return f"{counted(count, 'row')} of the table {'is' if count == 1 else 'are'} left out"


def all_well_text(plan: Plan) -> str:
    """What to say when no site is late or left out."""
    if plan.terms.caveats:
        return "No site is late by the rules that were used, but:"
    if plan.sites and all(site.period is not None or site.contract for site in plan.sites):
        return "Every site is visited on time."
    return "No site is late or left out."


def estimate_text() -> str:
    """What to say beside a verdict that rests on straight lines."""
    return (
        "Travel times are an estimate from straight lines, so routes may overrun. "
        f"Give {argument('roads', ...)} for real ones."
    )


def km_text(km: float) -> str:
    """A distance such as "350 m", "4.2 km" or "1,250 km"."""
    return f"{round(km * 1000, -1):.0f} m" if km < 0.995 else f"{km:,.{int(km < 100)}f} km"


def crews_text(plan: Plan) -> str | None:
    """How many crews it would take, if the work does not fit."""
    if plan.crews_needed is None:
        return None
    text = f"The work does not fit {counted(plan.crews, 'crew')} a day. "
    text += f"It would take roughly {plan.crews_needed} crews"
    if not any(skills for _, skills in plan.more_crews):
        return f"{text}."
    kinds = (
        f"{number} more {f'with {skills_text(skills)}' if skills else 'of any kind'}"
        for number, skills in plan.more_crews
    )
    return f"{text}: {'; '.join(kinds)}."


def _length_text(days: int) -> str:
    weeks, rest = divmod(days, WEEK_DAYS)
    return counted(days, "day") if rest else counted(weeks, "week")


def period_text(period: float | None) -> str:
    """A period such as "7 days"."""
    return "" if period is None else f"{round(period, 1):g} day{'' if period == 1 else 's'}"


def visits_text(site: Site) -> str:
    """What was sold, done and planned, such as "8 sold, 2 done, 6 planned"."""
    counts = {
        "sold": site.visits_sold,
        "done": site.visits_done or None,
        "planned": len(site.visits),
    }
    return ", ".join(f"{count:,} {word}" for word, count in counts.items() if count is not None)


def gaps_text(gaps: Sequence[int]) -> str:
    """Gaps such as "7 days", "3, 4 days" or "5 to 9 days"."""
    if len(set(gaps)) <= 1:
        return counted(gaps[0], "day") if gaps else ""
    if len(gaps) > _MOST_GAPS_LISTED:
        return f"{min(gaps)} to {max(gaps)} days"
    return f"{', '.join(map(str, sorted(gaps)))} days"


def lateness_text(site: Site) -> str:
    """By how much a site is late, in the cycle and on its first visit."""
    parts = []
    is_late, longest = site.status == Status.LATE, max(site.gaps, default=0)
    if site.visits_missing:
        parts.append(f"{site.visits_missing} of {counted(site.visits_sold or 0, 'visit')} missing")
    elif is_late and site.visits_per_cycle < (site.visits_wanted or 0):
        visits = counted(site.visits_per_cycle, "visit")
        parts.append(f"{visits} a cycle, {site.visits_wanted} wanted")
    elif is_late and longest > (site.period or 0):
        parts.append(f"gap of {longest} days, {period_text(site.period)} wanted")
    elif site.days_overdue_at_end and site.status != Status.LEFT_OUT:
        parts.append(f"due in the last {counted(site.days_overdue_at_end, 'day')}, with no visit")
    elif is_late:
        parts.append("late once the cycle goes on")
    if site.first_visit and site.first_visit_days_late:
        late = counted(site.first_visit_days_late, "day")
        parts.append(f"first visit {date_text(site.first_visit)}, {late} late")
    return "; ".join(parts)


def figures(plan: Plan) -> Iterator[tuple[str, str, str]]:
    """The totals of one cycle, or with contracts of all dates: each a label, figure and remark."""
    plan, per = plan.totalled(), "in all" if plan.has_contracts else "per cycle"
    routes, has_service = plan.routes, any(node.service for node in plan.nodes)
    if plan.has_contracts:
        span = f"{date_text(plan.first_day)} to {date_text(plan.days[-1].date)}"
        yield "Dates", _length_text(len(plan.days)), span
        visits = [len(site.visits) for site in plan.sites if site.visits]
    else:
        yield from [_dates_figure(plan)] if plan.days != plan.cycle else ()
        yield "Cycle", _length_text(len(plan.cycle)), f"from {date_text(plan.first_day)}"
        visits = [site.visits_per_cycle for site in plan.sites if site.visits_per_cycle]
    yield "Visits", f"{sum(visits):,}", f"{per}, to {counted(len(visits), 'site')}"
    remark = per if has_service else f"{per} with any service"
    estimate = ", an estimate" if plan.terms.is_travel_estimated else ""
    yield "Driving", _hours(plan.driving_hours), remark + estimate
    if plan.driving_km is not None:
        yield "Distance", km_text(plan.driving_km), f"{per}, on roads"
    if has_service:
        yield "Service", _hours(plan.service_hours), per
    if plan.break_hours:
        breaks = counted(sum(route.rest is not None for route in routes), "break")
        yield "Breaks", _hours(plan.break_hours), f"{per}, in {breaks}"
    if plan.waiting_hours:
        cause = "for sites to open" + " or a break to begin" * bool(plan.break_hours)
        yield "Waiting", _hours(plan.waiting_hours), f"{per}, {cause}"
    starts = [route.start for route in routes]
    if not plan.has_fleet and max(starts, default=0) > math.ceil(plan.terms.start_seconds / MINUTE):
        first, last = clock_text(min(starts)), clock_text(max(starts))
        times = first if first == last else f"{first} to {last}"
        yield "Leaving", times, "later where that saves waiting"
    if plan.terms.is_paid and not plan.has_contracts:
        meaning = f"pay less late fees and the cost of driving{' and crews' * has_wages(plan)}"
        yield "Value", f"{amount(plan.result.value)} a day", meaning
    use, length = len(routes) / max(plan.num_shifts, 1), "any length"
    if has_real_shifts(plan):
        is_even = math.isclose(plan.shift_hours * 60, plan.num_shifts * plan.shift_minutes)
        length = ("" if is_even else "up to ") + duration_text(plan.shift_minutes)
        use = plan.shift_use
    used = f"{counted(len(routes), 'route')} in {counted(plan.num_shifts, 'shift')}"
    yield "Shift use", f"{use:.0%}", f"{used} of {length}"


def _dates_figure(plan: Plan) -> tuple[str, str, str]:
    length = _length_text(len(plan.days))
    if plan.until is None:
        return "Dates", length, f"undisturbed from {date_text(plan.days[-len(plan.cycle)].date)}"
    routes = [route for day in plan.days for route in day.routes]
    driving = _hours(sum(route.driving_minutes for route in routes) / 60)
    return "Dates", length, f"to {date_text(plan.until)}, with {driving} of driving"


def has_real_shifts(plan: Plan) -> bool:
    """Whether the length of a shift is a limit to measure routes by."""
    return plan.shift_minutes <= _LONGEST_REAL_SHIFT


def has_wages(plan: Plan) -> bool:
    """Whether the crews cost anything beside their driving."""
    return any(crew.route_cost or crew.time_cost or crew.overtime_cost for crew in plan.fleet)


def _hours(hours: float) -> str:
    return f"{hours:,.1f} h" if hours >= 1 else duration_text(hours * 60)


def outlook_text(plan: Plan) -> str:
    """Whether a longer search could find a better plan. It may be empty."""
    result, room = plan.result, plan.result.bound - plan.result.value
    if result.stop_reason == StopReason.INTERRUPTED:
        return "The search was stopped. This is the best plan so far."
    if plan.replan or (result.is_optimal and plan.troubled_sites):
        return ""
    if plan.has_contracts:  # The bound is the cycle's.
        return "A longer search may find a better plan."
    if result.is_optimal:
        return "A longer search would find no better cycle."
    text = "A longer search may find a better plan."
    if plan.terms.is_paid:
        return f"{text} None earns more than {amount(result.bound)} a day."
    if room < plan.cost and not has_wages(plan):  # A plan as punctual gains only by driving less.
        return f"{text} At most {math.ceil(100 * room / plan.cost)}% of the driving could be saved."
    return text
