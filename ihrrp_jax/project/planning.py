"""Has the search mend a state's routes, or plan them afresh, around what was set by hand."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple, Self

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.clock import WEEK_DAYS, date_text
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.planner.outputs.schedule import problem_digest
from ihrrp_jax.planner.pipeline import Pipeline, Request
from ihrrp_jax.planner.plan.kept import KeptPlan
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.sites import Site
from ihrrp_jax.planner.settings import MOST_DAYS, Settings
from ihrrp_jax.project.figures import late_visits
from ihrrp_jax.project.hand_work import lost_pins, with_hand_work_checked
from ihrrp_jax.project.make_ups import without_needless_visits
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.posing import Poser
from ihrrp_jax.project.promises import renewed_promises
from ihrrp_jax.project.records import CycleRoute, DayRoute, Fault, Standing, State, keyed
from ihrrp_jax.project.routes import stored
from ihrrp_jax.project.tables import ADDED, rows_in, with_rows

_MENDING_ITERATIONS = 40_000  # Counted, so that a change comes out as it did when it was tried.
_DONE_JOB_DAYS = timedelta(days=91)  # So long a log can still say that a job was not done.


class Draft(NamedTuple):
    """A state that is not saved yet.

    Attributes:
        notices: What there is to say of the way to it.
        faults: The rules that it breaks by hand, and did not before.
        plan: What the search gave, if one has run.
        formulation: What that search solved.
    """

    state: State
    notices: Sequence[Notice] = ()
    faults: Sequence[Fault] = ()
    plan: Plan | None = None
    formulation: Formulation | None = None


@dataclass(frozen=True)
class Planner:
    """Plans the states of a project on one day. `search` has the settings that limit it."""

    poser: Poser
    today: date
    search: dict[str, Any]
    progress: Callable[[Progress], None] | None
    stop: Event

    @classmethod
    def for_file(
        cls,
        path: Path,
        today: Any = None,
        time_limit: float | None = None,
        iterations: int | None = None,
        seed: int = 0,
        progress: Callable[[Progress], None] | None = None,
        stop: Event | None = None,
    ) -> Self:
        """That of a project, with the arguments of `Project`."""
        search: dict[str, Any] = {"time_limit": time_limit, "iterations": iterations, "seed": seed}
        poser = Poser(path.parent, progress or (lambda _: None))
        today = Settings.read(today=today, **search).today
        return cls(poser, today, search, progress, stop or Event())

    def pose(self, state: State, *, matrix: Any = None) -> Posed:
        """A state's problem."""
        return self.poser.pose(state, self.today, matrix=matrix)

    def rolled(self, state: State, needed: date = date.min) -> Draft | None:
        """The state with the weeks that have come into view, and up to a date; if it lacks any."""
        if (until := self.new_end(state, needed)) is None:
            return None
        longer = replace(state, facts=state.facts._replace(until=until))
        return self.mended(_without_old_jobs(self.pose(longer)))

    def new_end(self, state: State, needed: date = date.min) -> date | None:
        """The last day of that state, without planning it."""
        facts, start = state.facts, state.start(self.today)
        weeks = max(
            (start - facts.first_day).days // WEEK_DAYS,
            -((facts.weekly_until - start).days // WEEK_DAYS),
        )
        until = max(facts.weekly_until + timedelta(weeks=weeks), needed)
        if (until - start).days >= MOST_DAYS:
            raise InputError(f"{date_text(until)} is too far ahead. A plan covers five years.")
        is_enough = until <= facts.until and start >= facts.planned_from
        return None if is_enough else max(until, facts.until)

    def mended(self, state: State, *, is_fresh: bool = False) -> Draft:
        """A state whose routes keep all rules again. Unless it is fresh, few of them change."""
        posed = self.pose(state)
        notices = list(posed.notices)
        if state.surprises:
            posed = replace(posed, state=without_needless_visits(posed).surprised_by(()))
        while True:
            posed, released = with_hand_work_checked(posed)
            notices += released
            draft = self.searched(posed, None if is_fresh else kept_plan(posed))
            if not (lost := lost_pins(posed, draft.state)):
                return draft._replace(notices=notices)
            # Those stood for visits that must now be planned like any other.
            places, pins = posed.state.places, posed.state.pins
            notices += [
                Note.PIN_LOST(name=places[p.site].name, day=date_text(p.date)) for p in lost
            ]
            others = {key: pin for key, pin in pins.items() if pin not in lost}
            posed = replace(posed, state=replace(posed.state, pins=others))

    def with_promises(self, state: State) -> State:
        """A state whose promises follow its tables and its log, without a search."""
        posed = self.pose(state)
        return replace(state, promises=renewed_promises(posed, state.facts.planned_until))

    def searched(
        self, posed: Posed, kept: KeptPlan | None, start: Any = None, current: Any = None
    ) -> Draft:
        """What one search makes of a state."""
        search = dict(self.search)
        if kept and posed.state.cycle and search["iterations"] is None:
            search["iterations"] = _MENDING_ITERATIONS
        limits = Settings.read(**search)
        formulation = posed.formulation
        settings = replace(formulation.settings, **{key: getattr(limits, key) for key in search})
        formulation = replace(formulation, settings=settings)
        request = Request(formulation, posed.history, start, kept, current, posed.by_hand)
        plan = Pipeline(settings, self.progress, self.stop).plan(request)
        return Draft(_with_plan(posed, plan), plan=plan, formulation=formulation)


def kept_plan(posed: Posed) -> KeptPlan:
    """A state's cycle, and those of its routes that a search may change."""
    state = posed.state
    facts = posed.state.facts
    names = {p.number: p.name for p in posed.listed}

    def named(route: CycleRoute | DayRoute) -> dict[str, Any]:
        return {"crew": route.crew, "stops": [names[site] for site in route.stops if site in names]}

    cycle: list[list[Any]] = [[] for _ in range(facts.cycle_days)]
    for usual in sorted(state.cycle.values()):
        cycle[usual.day].append(named(usual))
    last = min(facts.planned_until, facts.until)
    dates: dict[date, list[Any]] = {
        posed.start + timedelta(d): [] for d in range(posed.day(last) + 1)
    }
    for route in (
        route for route in posed.routes if not posed.is_fixed(route) and route.date <= last
    ):
        dates[route.date].append(named(route))
    periods = {names[own.site]: own.period for own in state.standings.values() if own.site in names}
    meta = {"first_day": posed.start, "day_0": facts.week_1, "until": last, "digest": facts.digest}
    document = {
        "format": "ihrrp-schedule/2",
        "days": cycle,
        "meta": meta | {"dates": dates, "periods": periods},
    }
    return KeptPlan(document, b"", posed.start)


def _with_plan(posed: Posed, plan: Plan) -> State:
    state = posed.state
    length = len(plan.cycle)
    first = posed.start - posed.state.facts.week_1
    routes = {key: route for key, route in state.routes.items() if route.date < posed.start}
    for route in _dated_routes(posed, plan):
        routes[route[:2]] = route
    cycle = (
        CycleRoute(
            (first.days + d) % length,
            plan.fleet[r.crew].name,
            tuple(posed.listed[v].number for v in r.driven),
        )
        for d, day in enumerate(plan.cycle)
        for r in day.routes
    )
    has_gap = posed.day(state.facts.planned_until) < -1
    facts = state.facts._replace(
        planned_from=posed.start if has_gap else min(state.facts.planned_from, posed.start),
        planned_until=state.facts.until,
        crews=tuple(posed.crews),
        cycle_days=length,
        digest=problem_digest(plan.problem),
        notices=tuple(map(str, _worth_telling(posed, plan))),
    )
    standings = [_standing(posed, plan, site) for site in plan.sites]
    state = replace(
        state, facts=facts, routes=routes, cycle=keyed(cycle), standings=keyed(standings)
    )
    planned = replace(posed, state=state)
    state = replace(state, promises=renewed_promises(planned, posed.state.facts.planned_until))
    if troubled := [own for own in standings if own.trouble]:
        late = late_visits(state, posed.start, planned.past, [own.site for own in troubled])
        lasting = (own._replace(is_lasting=True) for own in troubled if own.site not in late)
        state = replace(state, standings={**state.standings, **keyed(lasting)})
    return state


def _worth_telling(posed: Posed, plan: Plan) -> Iterator[Notice]:
    """A notice is told whenever its text is new, so none may change with every week."""
    visited = {posed.state.places[site].name for site in posed.past.made}
    for notice in plan.terms.findings:
        if notice.code is Note.NOTHING_OWED:
            names = (name for name in notice.facts["names"] if name not in visited)
            yield from (Note.NOTHING_OWED(names=[name]) for name in names)
        elif notice.code is not Note.FURTHER_HOLIDAYS:
            yield notice


def _standing(posed: Posed, plan: Plan, site: Site) -> Standing:
    job_date, job_since = plan.terms.jobs.get(site.node, (None, None))
    number, period = posed.listed[site.node].number, plan.terms.periods[site.node]
    trouble = site.reason.text if site.reason else None
    return Standing(number, period, job_date, job_since, trouble, False)


def _dated_routes(posed: Posed, plan: Plan) -> Iterator[DayRoute]:
    for day in plan.days:
        for route in (stored(posed, day.date, own) for own in day.routes):
            old = posed.state.routes.get(route[:2])
            yield route._replace(is_ordered=old.is_ordered, faults=old.faults) if old else route


def _without_old_jobs(posed: Posed) -> State:
    """Jobs that were added by hand and done long ago leave the tables. Their past stays."""

    def is_over(site: int) -> bool:
        is_job = (
            site in posed.nodes
            and posed.bare.roster.table.places[posed.nodes[site]].contract.is_once
        )
        return is_job and posed.past.made.get(site, [date.max])[-1] < posed.start - _DONE_JOB_DAYS

    return with_rows(
        posed.state, ADDED, (r for r in rows_in(posed.state, ADDED) if not is_over(r.line))
    )
