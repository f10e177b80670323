"""A plan in a planner's words, for both the terminal and the page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from ihrrp_jax.model.text import WEEKDAYS, amount, counted
from ihrrp_jax.planner.clock import WEEK_DAYS, clock_text, duration_text
from ihrrp_jax.planner.dates.plan import Plan, Site, Status
from ihrrp_jax.planner.dates.reasons import skills_text

# Not strftime's names, which follow the locale while the words around them do not.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MOST_GAPS_LISTED = 4
_LONGEST_REAL_SHIFT = WEEK_DAYS * 24 * 60  # In minutes. Any longer one stands for no limit.
_HEADINGS = {
    Status.LEFT_OUT: "left out",
    Status.LATE: "late",
    Status.FIRST_VISIT_LATE: "late on the first visit",
}


@dataclass(frozen=True)
class Trouble:
    """The sites of one status, by the sentence that says why."""

    status: Status
    heading: str
    by_reason: dict[str, list[Site]]


def troubles(plan: Plan) -> list[Trouble]:
    """What is late or left out, worst first."""
    troubled, found = plan.troubled_sites, []
    for status, words in _HEADINGS.items():
        by_reason: dict[str, list[Site]] = {}
        for site in troubled:
            if site.status == status and site.reason:
                by_reason.setdefault(site.reason.text, []).append(site)
        if count := sum(map(len, by_reason.values())):
            heading = f"{counted(count, 'site')} {'is' if count == 1 else 'are'} {words}"
            found.append(Trouble(status, heading, by_reason))
    return found


def skipped_heading(plan: Plan) -> str:
    """The heading for the rows that could not be used."""
    count = len(plan.terms.skipped_rows)
    return f"{counted(count, 'row')} of the table {'is' if count == 1 else 'are'} left out"


def all_well_text(plan: Plan) -> str:
    """What to say when no site is late or left out."""
    if plan.sites and all(site.period is not None for site in plan.sites):
        return "Every site is visited on time."
    return "No site is late or left out."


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


def date_text(day: date, *, year: bool = True) -> str:
    """A date such as "Mon 4 Jan 2027"."""
    text = f"{WEEKDAYS[day.weekday()]} {day.day} {MONTHS[day.month - 1]}"
    return f"{text} {day.year}" if year else text


def cycle_text(plan: Plan) -> str:
    """The length of the cycle, such as "2 weeks"."""
    weeks, rest = divmod(len(plan.days), WEEK_DAYS)
    return counted(len(plan.days), "day") if rest else counted(weeks, "week")


def period_text(period: float | None) -> str:
    """A period such as "7 days"."""
    return "" if period is None else f"{round(period, 1):g} day{'' if period == 1 else 's'}"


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
    if site.status == Status.LATE:
        parts.append(f"gap of {max(site.gaps)} days, {period_text(site.period)} wanted")
    if site.first_visit and site.first_visit_days_late:
        late = counted(site.first_visit_days_late, "day")
        parts.append(f"first visit {date_text(site.first_visit, year=False)}, {late} late")
    return "; ".join(parts)


def figures(plan: Plan) -> list[tuple[str, str, str]]:
    """The totals of one cycle: for each a label, the figure and a remark."""
    routes = plan.routes
    visited = sum(bool(site.visits) for site in plan.sites)
    visits = sum(len(site.visits) for site in plan.sites)
    estimate = ", an estimate" if plan.terms.is_travel_estimated else ""
    rows = [
        ("Cycle", cycle_text(plan), f"from {date_text(plan.first_day)}"),
        ("Visits", f"{visits:,}", f"per cycle, to {counted(visited, 'site')}"),
        ("Driving", _hours(plan.driving_hours), f"per cycle{estimate}"),
        ("Service", _hours(plan.service_hours), "per cycle"),
    ]
    if not any(node.service for node in plan.nodes):
        rows[2:] = [("Driving", rows[2][1], f"per cycle with any service{estimate}")]
    if plan.break_hours:
        breaks = counted(sum(route.rest is not None for route in routes), "break")
        rows.append(("Breaks", _hours(plan.break_hours), f"per cycle, in {breaks}"))
    if plan.waiting_hours:
        cause = "for sites to open" + " or a break to begin" * bool(plan.break_hours)
        rows.append(("Waiting", _hours(plan.waiting_hours), f"per cycle, {cause}"))
    if any(route.start > _clock_zero(plan) for route in routes) and not plan.has_fleet:
        first, last = (clock_text(pick(route.start for route in routes)) for pick in (min, max))
        times = first if first == last else f"{first} to {last}"
        rows.append(("Leaving", times, "later where that saves waiting"))
    used = f"{counted(len(routes), 'route')} in {counted(plan.num_shifts, 'shift')}"
    if not has_real_shifts(plan):
        return [
            *rows,
            ("Shift use", f"{len(routes) / plan.num_shifts:.0%}", f"{used} of any length"),
        ]
    is_even = math.isclose(plan.shift_hours * 60, plan.num_shifts * plan.shift_minutes)
    length = f"{'' if is_even else 'up to '}{duration_text(plan.shift_minutes)}"
    return [*rows, ("Shift use", f"{plan.shift_use:.0%}", f"{used} of {length}")]


def has_real_shifts(plan: Plan) -> bool:
    """Whether the length of a shift is a limit to measure routes by."""
    return plan.shift_minutes <= _LONGEST_REAL_SHIFT


def _clock_zero(plan: Plan) -> int:
    start = plan.terms.shift_start
    return start.hour * 60 + start.minute + (start.second > 0)


def _hours(hours: float) -> str:
    return f"{hours:,.1f} h" if hours >= 1 else duration_text(hours * 60)


def value_text(plan: Plan) -> str:
    """Value and bound as figures."""
    return f"{amount(plan.result.value)} a day; bound {amount(plan.result.bound)}"


def value_meaning(plan: Plan) -> str:
    """What the value is, and what the bound proves."""
    result = plan.result
    room = result.bound - result.value
    crews_cost = any(crew.route_cost or crew.time_cost or crew.overtime_cost for crew in plan.fleet)
    if plan.terms.is_paid:
        meaning = (
            f"The value is pay less late fees and the cost of driving{' and crews' * crews_cost}."
        )
        if result.is_optimal:
            return f"{meaning} No plan earns more."
        return f"{meaning} No plan earns more than the bound, which may be out of reach."
    effort = "the cost of driving and crews" if crews_cost else "driving"
    meaning = (
        f"The value is a score, not money: it falls with {effort}, and far more with lateness."
    )
    if result.is_optimal:
        return f"{meaning} No plan is better."
    if room < plan.cost and not crews_cost:  # A plan as punctual can gain only by driving less.
        share = math.ceil(100 * room / plan.cost)
        return f"{meaning} At most {share}% of the driving could be saved by a plan as punctual."
    return f"{meaning} No plan scores more than the bound, which may be out of reach."
