"""When each site was last visited: by its table, a log of visits, or an earlier plan."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import PathLike, located
from ihrrp_jax.planner.dates.changes import Punctuality
from ihrrp_jax.planner.formulation import Formulation
from ihrrp_jax.planner.repairs.kept_plan import KeptPlan
from ihrrp_jax.planner.repairs.options import DateOptions
from ihrrp_jax.planner.repairs.visit_tables import read_visit_table, read_visits_file
from ihrrp_jax.planner.sites.quantities import tidy
from ihrrp_jax.planner.sites.table import naming_some

_NOT_MADE = re.compile(
    r"no?|0|false|nein|non|(not|nicht|non) .*|no (access|show)|miss.*|skip.*|cancel.*|fail.*"
    r"|abort.*|planned|pending|scheduled|to ?do|ausgefallen|storniert|annul.*"
)
_MADE = re.compile(
    r"|y(es)?|1|true|x|[✓✔☑✅]|ok(ay)?|done|made|complete.*|visited|serv(ic)?ed|finished|success.*"
    r"|(re)?(filled|stocked)|emptied|collected|delivered|cleaned|inspected|on time|late"
    r"|ja|wahr|erledigt|besucht|oui|vrai|fait|effectué|terminé|s[ií]|hecho|completado|realizad[oa]"
)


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
    notices: Sequence[str] = ()


def read_history(formulation: Formulation, options: DateOptions) -> History:
    """The latest that any source says. With a log, only its visits count as made."""
    first_day, kept, periods = formulation.first_day, options.keep, formulation.terms.periods
    index = {name: v for v, name in enumerate(formulation.problem.names) if periods[v]}
    logged, unmade, notices = dict[int, set[date]](), set[tuple[int, date]](), list[str]()
    if options.visits is not None:
        logged, unmade, notices = _read_log(options.visits, formulation, options.date_order)
    days = [day for own in logged.values() for day in own]
    known = {v: {day} for v, day in enumerate(formulation.terms.last_visits) if day}
    for name, day in kept.last_visits.items() if kept else ():
        if name in index and day < min(days, default=first_day):
            known.setdefault(index[name], set()).add(day)
    planned = _planned(kept, first_day, index)
    # A plan is often made some days ahead, and the log cannot hold those yet.
    today, trusted = date.today(), date.max
    if options.visits is None:
        trusted = date.min
    elif max(days, default=today) <= today < first_day:
        trusted = max([today, *(day + timedelta(days=1) for day in days)])
    if assumed := {v: own[-1] for v, own in planned.items() if own[-1] >= trusted}:
        since = f" from {trusted} on" * (trusted > date.min)
        cure = f" Give {argument('visits', ...)} for what was really done." * (not since)
        notices.append(f"The earlier plan's visits{since} are taken as made.{cure}")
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
    if days and (
        unseen := [name for name, v in index.items() if v not in last and v not in missed]
    ):
        notices.append(f"No visit is known for {naming_some(unseen)}, so the cycle says when.")
    punctuality = None
    if days:
        excess = [
            (b - a).days - math.ceil(periods[v] or 0)
            for v, own in logged.items()
            for a, b in pairwise(past[v])
            if b in own
        ]
        punctuality = Punctuality(
            first=min(days),
            last=max(days),
            visits=len(days),
            gaps=len(excess),
            late=sum(each > 0 for each in excess),
            late_days=sum(each for each in excess if each > 0),
            missed=tuple(formulation.problem.names[v] for v in sorted(missed)),
        )
    lasts = [last.get(v) for v in range(len(periods))]
    return History(last_visits=lasts, missed=missed, punctuality=punctuality, notices=notices)


def _planned(kept: KeptPlan | None, end: date, index: Mapping[str, int]) -> dict[int, list[date]]:
    planned: dict[int, list[date]] = {}
    for day, name in kept.visits_before(end) if kept else ():
        if name in index:
            planned.setdefault(index[name], []).append(day)
    return planned


def _read_log(
    path: PathLike, formulation: Formulation, order: str | None
) -> tuple[dict[int, set[date]], set[tuple[int, date]], list[str]]:
    """The visits that were made, those that it says were not, and notices."""
    content, first_day = read_visits_file(path), formulation.first_day
    with located(f"{path}: "):
        log = read_visit_table(path, formulation.roster.table, content)
        if not log.sheet.rows:
            return {}, set(), [f"{path}: it has no visits."]
        if (dates := log.dates(order)) is None:
            raise InputError("no column holds dates. Add a column 'date', such as 2027-01-04.")
    outcomes = log.read("status", lambda _: tidy)
    visits: dict[int, set[date]] = {}
    ahead, unmade = [], set[tuple[int, date]]()
    for i, (v, day) in enumerate(zip(log.nodes, dates.values, strict=True)):
        if v is None or not formulation.terms.periods[v]:  # A tip or a base.
            continue
        status = (outcomes and outcomes.values[i]) or ""
        if outcomes and _NOT_MADE.fullmatch(status):
            log.name(i, f"not counted, as {outcomes.column} says that the visit was not made")
            unmade |= {(v, day)} if day else set()
        elif day is None:
            log.name(i, "not used, as the date cannot be read")
        elif day > first_day or day == first_day > date.today():
            log.name(i, f"not used, as the date is in the future, from {first_day} on", f", {day},")
        elif day in visits.setdefault(v, set()):
            log.name(i, "counted once, as the visit is there twice", f", {day},")
        else:
            visits[v].add(day)
            ahead += [day] * (day > date.today())
            if outcomes and not _MADE.fullmatch(status):
                doubt = f"counted as made, though {outcomes.column} is unclear"
                log.name(i, f"{doubt}. Write 'done' or 'missed'", f", {quote(status)},")
    notices = log.notices()
    if ahead:
        notices.append(
            f"{path}: visits after today ({len(ahead):,}, up to {max(ahead)}) are taken as made."
        )
    return visits, unmade, notices
