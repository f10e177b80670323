"""How each site fares in a plan."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum
from itertools import pairwise
from typing import Any

from ihrrp_jax.planner.dates.reasons import Cause, Reason
from ihrrp_jax.planner.dates.trouble import Diagnosis, gain_of_visits


class Status(StrEnum):
    """How a site fares, worst first."""

    LEFT_OUT = "left_out"
    LATE = "late"
    FIRST_VISIT_LATE = "first_visit_late"
    ON_TIME = "on_time"
    NOT_NEEDED = "not_needed"  # Never visited, and a visit would bring nothing.


@dataclass(frozen=True, kw_only=True)
class Site:
    """One site in a plan.

    Attributes:
        node: Its number in the problem.
        name: Its name.
        period: The longest gap wanted, in days, if there is one.
        visits: The numbers, in `Plan.days`, of the days with a visit.
        gaps: The days between those visits. Without an end, also the gap as the plan repeats.
        last_visit: The date of the last visit before the plan, if it is known.
        first_visit: The date of its first visit in the plan.
        first_visit_days_late: How long after its due date that is.
        status: How it fares.
        reason: Why it is late or left out, if it is.
        visits_wanted: How many visits it wants in the cycle, if it counts them.
        visits_per_cycle: How many it has in the cycle.
        days_overdue_at_end: For how many of a plan's last days it is due and has no visit.
    """

    node: int
    name: str
    period: float | None
    visits: tuple[int, ...]
    gaps: tuple[int, ...]
    last_visit: date | None
    first_visit: date | None
    first_visit_days_late: int
    status: Status
    reason: Reason | None
    visits_wanted: int | None = None
    visits_per_cycle: int = 0
    days_overdue_at_end: int = 0

    def facts(self) -> dict[str, Any]:
        """How the site fares, as plain data."""
        return {
            "status": self.status.value,
            "period_days": self.period,
            "visits": len(self.visits),
            "shortest_gap": min(self.gaps, default=None),
            "longest_gap": max(self.gaps, default=None),
            "first_visit": self.first_visit and self.first_visit.isoformat(),
            "first_visit_days_late": self.first_visit_days_late,
            "days_overdue_at_end": self.days_overdue_at_end,
            "cause": self.reason and self.reason.cause.value,
            "reason": self.reason and self.reason.text,
        }


def site_in_plan(v: int, diagnosis: Diagnosis, first_day: date, lead: int) -> Site:
    """How a site fares in a plan whose first day is day `lead` of the rota."""
    terms, node = diagnosis.timetable.terms, diagnosis.timetable.rules.nodes[v]
    rota_visits, cycle_days = diagnosis.visits[v], len(diagnosis.days)
    period, due = terms.periods[v], terms.first_due(v, first_day)
    visits = sorted((day - lead) % cycle_days for day in rota_visits)
    gaps = [b - a for a, b in pairwise([visits[-1] - cycle_days, *visits])] if visits else []
    days_late = max(0, visits[0] - due) if visits and due is not None else 0
    wanted = math.ceil(rate * cycle_days) if (rate := terms.visits_per_day[v]) else None
    status, reason = Status.ON_TIME, None
    if not visits and period is None and not (node.payoff and gain_of_visits(node.payoff) > 0):
        status = Status.NOT_NEEDED
    elif not visits:
        status, reason = Status.LEFT_OUT, diagnosis.why_left_out(v)
    elif period is not None and max(gaps) > math.ceil(period):
        status, reason = Status.LATE, diagnosis.why_late(v, math.ceil(period))
    elif len(visits) < (wanted or 0):
        status, reason = Status.LATE, diagnosis.why_too_few(v)
    elif due is not None and days_late:
        status, reason = Status.FIRST_VISIT_LATE, _why_first_visit_is_late(due)
    return Site(
        node=v,
        name=node.name,
        period=period,
        visits=tuple(visits),
        gaps=tuple(gaps),
        last_visit=terms.last_visits[v],
        first_visit=first_day + timedelta(days=visits[0]) if visits else None,
        first_visit_days_late=days_late,
        status=status,
        reason=reason,
        visits_wanted=wanted,
        visits_per_cycle=len(visits),
    )


def _why_first_visit_is_late(due: int) -> Reason:
    if due < 0:
        return Reason(Cause.OVERDUE, "It is already overdue when the plan starts. Add a visit.")
    text = "It falls due before its turn in the cycle that fits best. Add a visit."
    return Reason(Cause.FIRST_VISIT, text)
