"""From a plan of one cycle to one of real dates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from ihrrp_jax.model.result import StopReason
from ihrrp_jax.planner.clock import MINUTE
from ihrrp_jax.planner.dating.almanac import Almanac
from ihrrp_jax.planner.dating.by_gaps import ByGaps
from ihrrp_jax.planner.dating.by_ranges import ByRanges, Job
from ihrrp_jax.planner.dating.changes import changes_of
from ihrrp_jax.planner.dating.horizon import horizon_of
from ihrrp_jax.planner.dating.opening import Opening
from ihrrp_jax.planner.dating.outcome import Outcome
from ihrrp_jax.planner.dating.punctuality import punctuality_of
from ihrrp_jax.planner.dating.service import Service, Surroundings
from ihrrp_jax.planner.dating.sold import Sales
from ihrrp_jax.planner.dating.steadiness import (
    announced_days,
    dated_site,
    follows_cycle,
    start_routes,
)
from ihrrp_jax.planner.formulation.contracts import Sale, has_contract, sale_of
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.notices import Caveat, Note
from ihrrp_jax.planner.outputs.schedule import problem_digest
from ihrrp_jax.planner.plan.changes import TOLD_MINUTES
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Day, Timetable, crews_by_day
from ihrrp_jax.planner.replanning.history import History
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.dates.problem import DatedProblem, DatedRoutes

if TYPE_CHECKING:
    from ihrrp_jax.planner.plan.kept import KeptPlan

_KINDS: dict[Sale, type[ByGaps | ByRanges]] = {Sale.GAP: ByGaps, Sale.ONCE: Job}
_SECONDS_PER_VISIT = 1.5e-4


class Dating:
    """One cycle on its way to real dates.

    Attributes:
        rules: Those of the dates.
        weekdays: Which weekday of those rules each day is.
    """

    def __init__(
        self, plan: Plan, formulation: Formulation, history: History, kept: "KeptPlan | None"
    ) -> None:
        self._plan, self._formulation, self._history, self._kept = plan, formulation, history, kept
        self._horizon = horizon_of(plan, formulation, history, kept)
        self._almanac = almanac = Almanac(formulation, self._horizon.num_days)
        opening, rules = Opening(formulation, almanac), formulation.rules
        sales = Sales(almanac, plan.terms.week_1 or plan.rota_start)
        self._announced = announced_days(kept, rules, almanac)
        self._replanned = {change.site for change in plan.replan.changes} if plan.replan else set()
        around = Surroundings(formulation, history, almanac, opening, rules, sales, len(plan.cycle))
        self._services = list(self._services_in(around))
        for service in self._services:
            _note_special_hours(service, opening)
        self._has_special_hours = bool(opening.special)
        self.rules, self.weekdays = opening.rules(rules)
        self._sites = [
            dated_site(own, self._first_turn(own), self._horizon.resumed) for own in self._services
        ]

    def _services_in(self, around: Surroundings) -> Iterator[Service]:
        settings, size = around.formulation.settings, len(self._plan.nodes)
        cycle = crews_by_day([[r.driven for r in day.routes] for day in self._plan.cycle], size)
        announced = crews_by_day(self._announced, size)
        for v, row in enumerate(around.formulation.roster.table.sites, start=1):
            has_moved = row.name in self._replanned and not has_contract(row, settings)
            kind = _KINDS.get(sale_of(row, settings), ByRanges)
            yield kind(around, v, cycle[v], {} if has_moved else announced[v])

    def _first_turn(self, service: Service) -> int:
        """The day from which a site goes by the cycle, and not by what it was told."""
        is_anew = service.row.name in self._replanned and not service.announced
        return 0 if is_anew else len(self._announced)

    @property
    def closing_seconds(self) -> float:
        """Roughly how long it takes to time and check the routes after the search."""
        return _SECONDS_PER_VISIT * sum(max(len(s.held), len(s.ranges)) for s in self._sites)

    def plan(self, budget: Budget) -> Plan:
        """The plan on its dates. Without an end, it runs until its cycle can repeat undisturbed."""
        plan, until, notices = self._plan, self._horizon.until, [*self._horizon.notices]
        days = [plan.cycle[d % len(plan.cycle)] for d in range(self._almanac.num_days)]
        if is_searched := not self._is_undisturbed():
            found = self._search(budget)
            days, overflowing = self._timed(days, found)
            notices += Caveat.OVERFLOW.naming(overflowing)
            if (reason := plan.result.stop_reason) is not StopReason.INTERRUPTED:
                reason = StopReason.ITERATIONS if reason is StopReason.OPTIMAL else reason
                result = replace(plan.result, stop_reason=found.stop_reason or reason)
                plan = replace(plan, result=result)
        days = [self._on_its_date(day, d) for d, day in enumerate(days)]
        if until is None:
            days, until = self._horizon.cut(days, plan.cycle)
            notices += [Note.ENDS_UNSETTLED(day=until)] * (until is not None)
        outcome = Outcome(plan, self._formulation, self._services, days, until is not None)
        is_cycle = not (is_searched or until or len(days) > len(plan.cycle))
        pairs = zip(plan.sites, outcome.sites, strict=True)
        usual = (replace(a, visits_done=b.visits_done) for a, b in pairs)
        return replace(
            plan,
            terms=plan.terms.noting(*notices, *outcome.notices()),
            until=until,
            days=tuple(days),
            sites=tuple(usual) if is_cycle else outcome.sites,
            more_crews=plan.more_crews if outcome.is_crowded() else (),
            changes=changes_of(self._services, outcome.visits, len(days)) if is_searched else (),
            punctuality=punctuality_of(self._history, self._services, self._formulation.settings),
            has_contracts=any(service.has_contract for service in self._services),
        )

    def _is_undisturbed(self) -> bool:
        """Whether the cycle serves the dates as it is, so that no kernel need be loaded."""
        almanac, end = self._almanac, self._almanac.num_days
        if self._has_special_hours or (almanac.works != almanac.is_on_duty)[:, :end].any():
            return False
        return all(map(follows_cycle, self._services, self._sites))

    def _search(self, budget: Budget) -> DatedRoutes:
        from ihrrp_jax.search.dates.search import search_dates

        plan, almanac, kept = self._plan, self._almanac, self._kept
        visits = sum(site.visits_per_cycle for site in plan.sites)
        special = {almanac.day(day) for day in kept.meta.dates} if kept else set()
        problem = DatedProblem(
            rules=self.rules,
            weekdays=self.weekdays,
            first_weekday=almanac.first_day.weekday(),
            works=almanac.works[:, : almanac.num_days],
            sites=self._sites,
            start=start_routes(plan.cycle, self._announced, special, self._sites, almanac.num_days),
            announced_days=len(self._announced),
            leeway=TOLD_MINUTES * MINUTE,
            visit_cost=plan.cost * len(plan.cycle) / visits if visits else 0.0,
            must_resume=self._horizon.until is None,
            has_real_fees=plan.terms.is_paid,
        )
        is_settled = self._history.is_as_planned and len(self._announced) == almanac.num_days
        is_settled &= not any(isinstance(s, Job) and s.is_released for s in self._services)
        if is_settled and kept:
            digests = problem_digest(plan.problem), plan.terms.dates_digest
            is_settled = digests == (kept.meta.digest, kept.meta.dates_digest)
        with budget.running():
            return search_dates(problem, budget, seed=plan.result.seed or 0, is_settled=is_settled)

    def _timed(self, usual: Sequence[Day], found: DatedRoutes) -> tuple[list[Day], list[str]]:
        """The days with times and loads, and the sites at which more builds up than a van holds."""
        days = []
        for d, (day, routes) in enumerate(zip(usual, found.days, strict=True)):
            is_plain = self.weekdays[d] == self._almanac.weekdays[d]
            cycle = {(r.crew, r.driven.stops): r.driven for r in day.routes if is_plain}
            days.append([cycle.get((r.crew, r.stops), r) for r in routes])  # So it leaves as usual.
        visits = crews_by_day(days, len(self.rules.nodes))
        gaps, overflowing = [dict[int, int]() for _ in visits], []
        for site in self._sites:
            v, most = site.node, found.heaviest_gaps[site.node]
            own = {b: b - a for a, b in pairwise([site.emptied, *visits[v]])}
            overflowing += [self.rules.nodes[v].name] * (max(own.values(), default=0) > most)
            gaps[v] = {day: min(gap, most) for day, gap in own.items()}
        timed = Timetable(self.rules, self._plan.terms).timed(days, gaps, self.weekdays.tolist())
        return [
            replace(day, routes=own) for day, own in zip(usual, timed, strict=True)
        ], overflowing

    def _on_its_date(self, day: Day, number: int) -> Day:
        almanac, closure = self._almanac, self._almanac.closures.get(number)
        stopped = (almanac.is_on_duty[:, number] & ~almanac.works[:, number]).nonzero()[0].tolist()
        away, crews = () if closure else tuple(stopped), day.crews - len(stopped)
        return replace(day, date=almanac.date(number), crews=crews, closure=closure, away=away)


def _note_special_hours(service: Service, opening: Opening) -> None:
    """An appointment with a time starts then, and a visit that slips keeps its own day's hours."""
    v, almanac = service.node, service.almanac
    for day, fixed in service.slips.items():
        if 0 <= day < almanac.num_days and not opening.on(v, day):
            hours = opening.on(v, fixed)
            opening.special[day][v] = hours or next(filter(None, opening.weekly[v]), ())
    booked, time = service.appointment, service.appointment_time
    if booked is not None and booked < almanac.num_days and time is not None:
        opening.special[booked][v] = ((time, time),)
