"""A plan in a planner's words, for both the terminal and the page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from ihrrp_jax.model.text import WEEKDAYS, amount, counted
from ihrrp_jax.planner.clock import WEEK_DAYS, duration_text
from ihrrp_jax.planner.dates.plan import Plan, Site, Status

# Not strftime's names, which follow the locale while the words around them do not.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MOST_GAPS_LISTED = 4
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
    return (
        f"The work does not fit {counted(plan.crews, 'crew')} a day. "
        f"It would take roughly {plan.crews_needed} crews."
    )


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
    if plan.waiting_hours:
        rows.append(("Waiting", _hours(plan.waiting_hours), "per cycle, for sites to open"))
    shifts = f"{counted(plan.num_shifts, 'shift')} of {duration_text(plan.shift_minutes)}"
    return [
        *rows,
        ("Shift use", f"{plan.shift_use:.0%}", f"{counted(len(routes), 'route')} in {shifts}"),
    ]


def _hours(hours: float) -> str:
    return f"{hours:,.1f} h" if hours >= 1 else duration_text(hours * 60)


def value_text(plan: Plan) -> str:
    """Value and bound as figures."""
    return f"{amount(plan.result.value)} a day; bound {amount(plan.result.bound)}"


def value_meaning(plan: Plan) -> str:
    """What the value is, and what the bound proves."""
    result = plan.result
    room = result.bound - result.value
    if plan.terms.is_paid:
        meaning = "The value is pay less late fees and the cost of driving."
        if result.is_optimal:
            return f"{meaning} No plan earns more."
        return f"{meaning} No plan earns more than the bound, which may be out of reach."
    meaning = "The value is a score, not money: it falls with driving, and far more with lateness."
    if result.is_optimal:
        return f"{meaning} No plan is better."
    if room < plan.cost:  # A plan that is as punctual can gain only by driving less.
        share = math.ceil(100 * room / plan.cost)
        return f"{meaning} At most {share}% of the driving could be saved by a plan as punctual."
    return f"{meaning} No plan scores more than the bound, which may be out of reach."
