"""When each site was visited: by its table, a log of visits, or an earlier plan."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import TYPE_CHECKING, NamedTuple

from ihrrp_jax.planner.formulation.contracts import has_contract
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.inputs.sites.places import SiteRow
from ihrrp_jax.planner.inputs.visits.log import read_log
from ihrrp_jax.planner.notices import Note, Notice

if TYPE_CHECKING:
    from ihrrp_jax.planner.plan.kept import KeptPlan


_CALL_DAYS, _JOB_DAYS = 28, 91  # A visit so long before a job's date may have been made for it.


class JobDates(NamedTuple):
    """A one-off job or a call: its date, and that from which a visit counts for it."""

    asked: date
    since: date
    was_planned: bool


@dataclass(frozen=True, kw_only=True)
class History:
    """What is known of the days before a plan.

    Attributes:
        visits: For each node, the dates of its known visits in order.
        logged: By node, those that are in the log.
        planned: For each node, the dates on which the kept plan had one.
        calls: By node, the job that it has asked for.
        missed: By node, the date of a planned visit that has not been made up.
        since: The date from which all visits are known.
        is_as_planned: Whether each site's last visit is the one that the kept plan counted on.
        waiting: By node, since when a site that has had no visit yet has waited for one.
    """

    visits: Sequence[Sequence[date]]
    logged: Mapping[int, set[date]]
    planned: Sequence[Sequence[date]]
    calls: Mapping[int, JobDates]
    missed: Mapping[int, date]
    since: date
    has_log: bool
    is_as_planned: bool
    findings: Sequence[Notice]
    waiting: Mapping[int, date] = field(default_factory=dict)

    @property
    def last_visits(self) -> list[date | None]:
        """For each node, the date of its last visit."""
        return [own[-1] if own else None for own in self.visits]


def read_history(formulation: Formulation, kept: "KeptPlan | None") -> History:
    """All that any source says. With a log, only its visits count as made."""
    settings = formulation.settings
    first_day = formulation.first_day
    sites = formulation.roster.table.sites
    index = {site.name: v for v, site in enumerate(sites, start=1)}
    logged, unmade, notices, *_ = read_log(formulation.roster.table, settings)
    days = [day for own in logged.values() for day in own]
    known = [{day} if day else set() for day in formulation.terms.last_visits]
    expected, planned = [set(own) for own in known], [list[date]() for _ in known]
    for name, day in kept.meta.last_visits.items() if kept else ():
        if name in index and day <= first_day:
            expected[index[name]].add(day)
            known[index[name]] |= {day} if day < min(days, default=first_day) else set()
    for day, name in kept.visits_before(first_day) if kept else ():
        if name in index:
            planned[index[name]].append(day)
    # A plan is often made some days ahead, and the log cannot hold those yet.
    today, trusted = settings.today, date.max
    if settings.visits is None:
        trusted = date.min
    elif max(days, default=today) <= today < first_day:
        trusted = max([today, *(day + timedelta(days=1) for day in days)])
    assumed = [{day for day in own if day >= trusted} for own in planned]
    if any(assumed):
        note = Note.TAKEN_AS_MADE_SINCE if trusted > date.min else Note.TAKEN_AS_MADE
        notices.append(note(day=trusted))
    visits = [sorted(own | assumed[v] | logged.get(v, set())) for v, own in enumerate(known)]
    missed = missed_visits(formulation, visits, planned, unmade)
    unseen = (
        s.name
        for v, s in enumerate(sites, 1)
        if days and not (visits[v] or v in missed or has_contract(s, settings))
    )
    pairs = zip(visits, expected, planned, strict=True)
    return History(
        visits=visits,
        logged=logged,
        planned=planned,
        calls=jobs_of(formulation, kept.meta.jobs if kept else {}),
        missed=missed,
        since=min([*days, kept.first_day if kept else first_day, first_day]),
        has_log=settings.visits is not None,
        is_as_planned=all(own[-1:] == sorted([*old, *new])[-1:] for own, old, new in pairs),
        findings=[*notices, *Note.NO_KNOWN_VISIT.naming(unseen)],
    )


def missed_visits(
    formulation: Formulation,
    visits: Sequence[Sequence[date]],
    planned: Sequence[Sequence[date]],
    unmade: Collection[tuple[int, date]],
) -> dict[int, date]:
    """By node, its first planned date with no visit since. `unmade` are said to have failed."""
    missed = {}
    for v, cadence in enumerate(formulation.cadences, start=1):
        early = timedelta(days=cadence.period // 2)  # A planned visit may have been made early.
        last = visits[v][-1] if visits[v] else date.min
        lost = [d for d in planned[v] if last < d and ((v, d) in unmade or last < d - early)]
        if lost:
            missed[v] = lost[0]
    return missed


def jobs_of(
    formulation: Formulation, known: Mapping[str, tuple[date, date]]
) -> dict[int, JobDates]:
    """By node, the job that it has asked for. `known` has those of an earlier plan, by name."""
    sites, first_day = enumerate(formulation.roster.table.sites, 1), formulation.first_day
    return {v: job for v, site in sites if (job := _job_of(site, known.get(site.name), first_day))}


def _job_of(site: SiteRow, old: tuple[date, date] | None, first_day: date) -> JobDates | None:
    """A date that the kept plan did not have is a new job, which no earlier visit has done."""
    contract, asked = site.contract, site.contract.due or site.next_visit
    if not (asked and (contract.is_once or contract.is_on_call)):
        return None
    if old and old[0] == asked:
        return JobDates(*old, was_planned=True)
    if asked >= first_day and (old or contract.is_on_call):
        return JobDates(asked, first_day, was_planned=False)
    days = _CALL_DAYS if contract.is_on_call else _JOB_DAYS
    return JobDates(asked, asked - timedelta(days=days), was_planned=False)
