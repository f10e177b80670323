"""How each site fares in a cycle."""

import math
from datetime import date, timedelta
from itertools import pairwise

from ihrrp_jax.planner.diagnosis.trouble import Diagnosis, gain_of_visits
from ihrrp_jax.planner.plan.sites import Cause, Reason, Site, Status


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
