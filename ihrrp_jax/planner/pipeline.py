"""A table of sites in, a plan out: read, formulate, solve, date, explain."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from threading import Event
from typing import TYPE_CHECKING, Any, NamedTuple

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import located, read_bytes
from ihrrp_jax.model.files.documents import read_json
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.limits import DEFAULT_SECONDS
from ihrrp_jax.model.result import Progress, StopReason
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.planner.cells.turns import Origin
from ihrrp_jax.planner.diagnosis.broken_rules import broken_in_plan, changing_weekdays
from ihrrp_jax.planner.formats.opening import Source, TableLike, open_source
from ihrrp_jax.planner.formulation.contracts import RARE_DAYS, has_contract
from ihrrp_jax.planner.formulation.problem import Formulation, formulate
from ihrrp_jax.planner.formulation.roster import make_roster
from ihrrp_jax.planner.formulation.starts import load_start
from ihrrp_jax.planner.inputs.crews.reader import CrewTable, read_crews
from ihrrp_jax.planner.inputs.sites.places import SiteRow, SiteTable
from ihrrp_jax.planner.inputs.sites.reader import sites_in
from ihrrp_jax.planner.inputs.visits.rota import NamedRoute, read_current_rota
from ihrrp_jax.planner.notices import Caveat, Note, Notice, some
from ihrrp_jax.planner.outputs.schedule import dates_digest, plan_json
from ihrrp_jax.planner.plan.by_hand import NO_HAND_WORK, HandWork
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.public_holidays import closes_holidays, holidays_notices
from ihrrp_jax.planner.replanning.history import History, read_history
from ihrrp_jax.planner.settings import OF_THE_TABLE, SETTINGS, Settings, takes_settings
from ihrrp_jax.planner.travel.sources import travel_times
from ihrrp_jax.runtime.stopping import SHARED_STOP, stopping

if TYPE_CHECKING:
    from ihrrp_jax.planner.plan.kept import KeptPlan
    from ihrrp_jax.runtime.budget import Budget

_LEAST_DATES_SHARE, _MOST_DATES_SHARE = 0.15, 0.8  # Of the time: with no contracts, and with all.
_STOPPING = Progress(
    stage="solve",
    fraction=0.0,
    notice="Stopping, with the best plan so far. Ctrl-C again gives it up.",
)


@takes_settings(SETTINGS)
def plan(
    sites: SiteTable | TableLike,
    *,
    progress: Callable[[Progress], None] | None = None,
    stop: Event | None = None,
    **settings: Any,
) -> Plan:
    """Plan visits that repeat, as `ihrrp plan` does.

    Wherever a table is asked for, its file's bytes, a list of rows or a DataFrame will do too.

    Args:
        sites: A table, or what `read_sites` has made of one.
        progress: Called now and then with a `Progress`, whose `stage` is "read", "formulate",
            "solve", "date" or "explain".
        stop: Set it from any thread, as Ctrl-C does, to have the best plan so far. Before the
            search there is none, and `InterruptedError` is raised.
        **settings: All of them.

    >>> from ihrrp_jax.examples import EXAMPLE_SITES
    >>> plan(EXAMPLE_SITES, first_day="2030-01-07", iterations=2_000).troubled_sites
    []
    """
    bases = settings.pop("bases", ())
    pipeline = Pipeline(Settings.read(**settings), progress, stop or Event())
    return pipeline.plan(pipeline.prepare(sites, bases))


class Request(NamedTuple):
    """All that was read for a plan: its problem, its past, and what its cycle starts from.

    Only a project has `by_hand`. It compares its plans itself.
    """

    formulation: Formulation
    history: History
    start: Rota | None
    kept: "KeptPlan | None"
    current: list[list[NamedRoute]] | None
    by_hand: HandWork | None = None


@dataclass(frozen=True)
class Pipeline:
    """The stages of one plan. All that can be refused is refused in `prepare`."""

    settings: Settings
    progress: Callable[[Progress], None] | None = None
    stop: Event = field(default_factory=Event)

    def prepare(self, sites: SiteTable | TableLike, bases: Collection[str] = ()) -> Request:
        """Read all tables and files, and pose the problem."""
        settings = self.settings
        report = self._begin("read")
        last_day = settings.until or settings.first_day + timedelta(weeks=52)
        notices = holidays_notices(settings.holidays, settings.first_day, last_day)
        kept = read_kept(settings)
        table, crews = self._tables(sites, bases, report)
        if kept:
            notices += kept.follow(table.sites)
            table = counting_from(table, kept.week_1)
        report = self._begin("formulate")
        roster = make_roster(table, settings, crews)
        posed = formulate(
            roster,
            travel_times(roster.table, settings, report),
            settings,
            kept.week_1 if kept else None,
        )
        history = read_history(posed, kept)
        start, current, of_rota = read_starts(posed)
        posed = with_history(posed, history, kept.week_1 if kept else None, [*of_rota, *notices])
        report(Progress(fraction=1.0))
        return Request(posed, history, start, kept, current)

    def plan(self, request: Request, time_limit: float | None = None) -> Plan:
        """Solve a request and put it on real dates. `time_limit` is what is left of the setting."""
        with self.stoppable():
            # Only now do the kernels load, so that bad input is refused at once.
            from ihrrp_jax.planner.cycle import CycleSearch
            from ihrrp_jax.runtime.budget import Budget

            formulation, _, start, kept, current, by_hand = request
            usual = DEFAULT_SECONDS if self.settings.iterations is None else None
            limit = next(
                (t for t in (time_limit, self.settings.time_limit) if t is not None), usual
            )
            clock, seconds = Budget(time_limit=limit), limit and limit * _cycle_share(request)
            with clock.watching_compiler():
                finder = CycleSearch(formulation, seconds, self._begin("solve"))
                if kept:
                    plan = finder.kept(kept, is_compared=by_hand is None)
                else:
                    plan = finder.compared(current) if current else finder.searched(start)
            plan, rules, weekdays = self._dated(plan, request, clock)
            self._begin("explain")
            plan = explained(plan, formulation, rules, weekdays, by_hand or NO_HAND_WORK)
        if not self.stop.is_set():
            return plan
        return replace(plan, result=replace(plan.result, stop_reason=StopReason.INTERRUPTED))

    def _dated(
        self, plan: Plan, request: Request, clock: "Budget"
    ) -> tuple[Plan, FleetRules, list[int]]:
        """A cycle's plan on real dates, the rules of those, and which of their weekdays each is."""
        (formulation, history, _, kept, _, by_hand), report = request, self._begin("date")
        if not (self.settings.until or _has_dates(request)):
            rules, lead = formulation.rules, plan.first_day.weekday()
            return plan, rules, [(lead + d) % rules.pattern_days for d in range(len(plan.days))]
        from ihrrp_jax.planner.dating.dating import Dating
        from ihrrp_jax.planner.replanning.moves import moves_since
        from ihrrp_jax.runtime.budget import Budget

        dating = Dating(plan, formulation, history, kept, by_hand or NO_HAND_WORK)
        seconds = max(clock.remaining - dating.closing_seconds, 0.0)
        plan = dating.plan(
            Budget(time_limit=seconds, iterations=self.settings.iterations, progress=report)
        )
        if kept and plan.replan and by_hand is None:
            moves = moves_since(kept, plan, history.missed)
            plan = replace(plan, replan=replace(plan.replan, moves=moves))
        return plan, dating.rules, dating.weekdays.tolist()

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """Have `stop` end every search meanwhile, and a first Ctrl-C set it."""
        shared, report = SHARED_STOP.set(self.stop), self.progress or (lambda _: None)
        try:
            with stopping(self.stop, lambda: report(_STOPPING)):
                yield
        finally:
            SHARED_STOP.reset(shared)

    def _begin(self, stage: str) -> Callable[[Progress], None]:
        """Say that a stage begins. Gives what passes on its progress."""

        def report(news: Progress) -> None:
            if self.stop.is_set() and stage in ("read", "formulate"):
                raise InterruptedError("Stopped before the search, so there is no plan.")
            # The solver's own checks speak in its units. The plan explains the same in plain words.
            if self.progress and news.stage != "check":
                self.progress(replace(news, stage=stage))

        report(Progress(fraction=0.0))
        return report

    def _tables(
        self, sites: Any, bases: Collection[str], report: Callable[[Progress], None]
    ) -> tuple[SiteTable, CrewTable | None]:
        settings = self.settings
        if not isinstance(sites, SiteTable):
            source = open_source(sites, "sites", settings.encoding)
            crews = read_crews(settings, source)  # First, as a row that is a base needs no period.
            bases = [*bases, *(crews.bases if crews else ())]
            return sites_in(source, settings, bases, report), crews
        if late := [name for name in OF_THE_TABLE if name in settings.given] + ["bases"] * bool(
            bases
        ):
            raise InputError(f"The table is read already. Give {', '.join(late)} to read_sites.")
        reading, source = sites.reading, Source(sites.reading.path, [])
        if reading.workbook:
            source = open_source(reading.workbook, "sites")
            source = source._replace(name=reading.path, file=reading.file)
        return sites, read_crews(settings, source)


def read_kept(settings: Settings) -> "KeptPlan | None":
    """The plan that `keep` gives."""
    if (given := settings.keep) is None:
        return None
    from ihrrp_jax.planner.plan.kept import KeptPlan  # Its library is slow to load.

    if isinstance(given, Plan):
        return KeptPlan(json.loads(text := plan_json(given)), text, settings.first_day)
    document, content = read_json(given), read_bytes(given)
    with located(f"{given}: "):
        return KeptPlan(document, content, settings.first_day)


def read_starts(
    posed: Formulation,
) -> tuple[Rota | None, list[list[NamedRoute]] | None, list[Notice]]:
    """What `start` and `current` give."""
    settings, roster, current, notices = posed.settings, posed.roster, None, list[Notice]()
    if settings.current is not None:
        names = [crew.name for crew in roster.crews]
        current, notices = read_current_rota(roster.table, settings, posed.terms.periods, names)
    start = settings.start
    start = start if isinstance(start, Rota | None) else load_start(start, posed.problem)
    return start, current, notices


def with_history(
    posed: Formulation, history: History, week_1: date | None, notices: Sequence[Notice]
) -> Formulation:
    """A formulation whose terms know the past."""
    pairs = enumerate(zip(posed.terms.last_visits, history.last_visits, strict=True))
    terms = replace(
        posed.terms.noting(*history.findings, *notices),
        last_visits=history.last_visits,
        learnt_last_visits=tuple(v for v, (old, new) in pairs if old != new),
        jobs={v: job[:2] for v, job in history.calls.items()},
        week_1=week_1,
        timezone=posed.settings.timezone,
        dates_digest=dates_digest(*_dated_rules(posed)),
    )
    return replace(posed, terms=terms)


def counting_from(table: SiteTable, monday: date) -> SiteTable:
    """A table whose numbered weeks count from an earlier plan's first."""

    def counted(site: SiteRow) -> SiteRow:
        if site.turns is None or site.turns.origin is not Origin.PLAN:
            return site
        return replace(site, turns=site.turns._replace(origin=monday))

    return replace(table, sites=tuple(map(counted, table.sites)))


def _dated_rules(formulation: Formulation) -> Iterator[object]:
    settings, roster = formulation.settings, formulation.roster
    yield from (settings.holidays, settings.closed, settings.months, settings.slip)
    yield from (roster.absences, sorted(roster.preferred))
    yield from ((place.contract, place.closed_dates) for place in roster.table.places)
    yield from ((site.last_visit, site.next_visit) for site in roster.table.sites)


def _has_dates(request: Request) -> bool:
    """Whether the settings or the tables say anything that a cycle may not keep."""
    settings, roster = request.formulation.settings, request.formulation.roster
    return any(
        [
            *(closes_holidays(settings.holidays), settings.closed, request.kept, roster.preferred),
            *roster.absences,
            *request.history.visits,
            *(place.closed_dates or place.contract.hours for place in roster.table.places),
            *(has_contract(site, settings) for site in roster.table.sites),
            *(s.next_visit or s.contract.due or s.contract.not_before for s in roster.table.sites),
        ]
    )


def _cycle_share(request: Request) -> float:
    """The share of the time for the cycle. The dates get the rest."""
    if request.kept or not _has_dates(request):
        return 1.0
    sites, settings = request.formulation.roster.table.sites, request.formulation.settings
    contracts = sum(has_contract(site, settings) for site in sites) / len(sites)
    return 1 - _LEAST_DATES_SHARE - (_MOST_DATES_SHARE - _LEAST_DATES_SHARE) * contracts


def explained(
    plan: Plan, formulation: Formulation, rules: FleetRules, weekdays: list[int], by_hand: HandWork
) -> Plan:
    """The plan checked against every rule, and with the course of its roads."""
    notices = Caveat.CHANGING_WEEKDAYS.naming(changing_weekdays(plan, formulation))
    if plan.until is None:
        notices += Note.EARLY_VISITS.naming(
            site.name
            for site in plan.sites
            if (site.period or 0) > RARE_DAYS
            and 0 < 2 * max(site.gaps, default=0) <= (site.period or 0)
        )
    if faults := broken_in_plan(plan, formulation, rules, weekdays, by_hand):
        notices.append(Caveat.BROKEN_RULE(faults=some(faults, 20, " ")))
    roads, trace = plan.roads, formulation.travel.trace
    if trace is not None:
        roads, found = trace([r.path for day in (*plan.cycle, *plan.days) for r in day.routes])
        notices += found
    return replace(plan, roads=roads, terms=plan.terms.noting(*notices))
