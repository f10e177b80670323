"""When each site was last visited: by its table, a log of visits, or an earlier plan."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING

from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.inputs.visits.log import read_log
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.planner.plan.changes import Punctuality

if TYPE_CHECKING:
    from ihrrp_jax.planner.plan.kept import KeptPlan


@dataclass(frozen=True, kw_only=True)
class History:
    """What is known of the days before a plan.

    Attributes:
        last_visits: For each node, the date of its last visit or None.
        missed: By node, the date of a planned visit that has not been made up.
    """

    last_visits: Sequence[date | None]
    missed: Mapping[int, date] = field(default_factory=dict)
    punctuality: Punctuality | None = None
    findings: Sequence[Notice] = ()


def read_history(formulation: Formulation, kept: "KeptPlan | None") -> History:
    """The latest that any source says. With a log, only its visits count as made."""
    settings, first_day, periods = (
        formulation.settings,
        formulation.first_day,
        formulation.terms.periods,
    )
    index = {name: v for v, name in enumerate(formulation.problem.names) if periods[v]}
    logged, unmade, notices = read_log(formulation.roster.table, settings)
    days = [day for own in logged.values() for day in own]
    known = {v: {day} for v, day in enumerate(formulation.terms.last_visits) if day}
    for name, day in kept.meta.last_visits.items() if kept else ():
        if name in index and day < min(days, default=first_day):
            known.setdefault(index[name], set()).add(day)
    planned = _planned(kept, first_day, index)
    # A plan is often made some days ahead, and the log cannot hold those yet.
    today, trusted = settings.today, date.max
    if settings.visits is None:
        trusted = date.min
    elif max(days, default=today) <= today < first_day:
        trusted = max([today, *(day + timedelta(days=1) for day in days)])
    if assumed := {v: own[-1] for v, own in planned.items() if own[-1] >= trusted}:
        note = Note.TAKEN_AS_MADE_SINCE if trusted > date.min else Note.TAKEN_AS_MADE
        notices.append(note(day=trusted))
    past = {v: sorted(known.get(v, set()) | logged.get(v, set())) for v in index.values()}
    last = {v: max(own) for v in past if (own := [*past[v][-1:], *filter(None, [assumed.get(v)])])}
    missed = {}
    for v, own in planned.items():
        early = timedelta(days=math.ceil(periods[v] or 1) // 2)  # It may have been made early.
        since_last = [
            day
            for day in own
            if v not in last or last[v] < (day if (v, day) in unmade else day - early)
        ]
        if since_last:
            missed[v] = since_last[0]
    unseen = (name for name, v in index.items() if days and v not in last and v not in missed)
    notices += Note.NO_KNOWN_VISIT.naming(unseen)
    punctuality = None
    if days:
        excess = [
            (b - a).days - math.ceil(periods[v] or 0)
            for v, own in logged.items()
            for a, b in pairwise(past[v])
            if b in own
        ]
        ended = min(first_day - timedelta(days=1), max(today - timedelta(days=1), *days))
        waits = [((ended - day).days, math.ceil(periods[v] or 1)) for v, day in last.items()]
        punctuality = Punctuality(
            not_made=sum(wait // period for wait, period in waits if wait > 0),
            first=min(days),
            last=max(days),
            visits=len(days),
            gaps=len(excess),
            late=sum(each > 0 for each in excess),
            late_days=sum(each for each in excess if each > 0),
            missed=tuple(formulation.problem.names[v] for v in sorted(missed)),
        )
    lasts = [last.get(v) for v in range(len(periods))]
    return History(last_visits=lasts, missed=missed, punctuality=punctuality, findings=notices)


def _planned(kept: "KeptPlan | None", end: date, index: Mapping[str, int]) -> dict[int, list[date]]:
    planned: dict[int, list[date]] = {}
    for day, name in kept.visits_before(end) if kept else ():
        if name in index:
            planned.setdefault(index[name], []).append(day)
    return planned
