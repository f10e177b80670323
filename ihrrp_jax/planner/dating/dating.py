"""From a plan of one cycle to one of real dates."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.route_times import route_times
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.planner.clock import MINUTE
from ihrrp_jax.planner.dating.almanac import Almanac
from ihrrp_jax.planner.dating.by_ranges import Job
from ihrrp_jax.planner.dating.changes import changes_of
from ihrrp_jax.planner.dating.diary import Diary
from ihrrp_jax.planner.dating.horizon import horizon_of
from ihrrp_jax.planner.dating.outcome import Outcome
from ihrrp_jax.planner.dating.punctuality import punctuality_of
from ihrrp_jax.planner.dating.service import Service
from ihrrp_jax.planner.dating.steadiness import (
    announced_days,
    dated_site,
    follows_cycle,
    start_routes,
)
from ihrrp_jax.planner.formulation.contracts import has_contract
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.notices import Caveat, Note, Notice
from ihrrp_jax.planner.outputs.schedule import problem_digest
from ihrrp_jax.planner.plan.by_hand import HandWork
from ihrrp_jax.planner.plan.changes import DISPLACED, TOLD_MINUTES
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Day, Timetable, crews_by_day
from ihrrp_jax.planner.replanning.history import History
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.dates.problem import DatedProblem, DatedRoutes, DatedSite

if TYPE_CHECKING:
    from ihrrp_jax.planner.plan.kept import KeptPlan

_SECONDS_PER_VISIT = 1.5e-4


class Dating:
    """One cycle on its way to real dates.

    Attributes:
        rules: Those of the dates.
        weekdays: Which weekday of those rules each day is.
    """

    def __init__(
        self,
        plan: Plan,
        formulation: Formulation,
        history: History,
        kept: "KeptPlan | None",
        by_hand: HandWork,
    ) -> None:
        self._plan, self._formulation, self._history, self._kept = plan, formulation, history, kept
        self._horizon, self._by_hand = horizon_of(plan, formulation, history, kept), by_hand
        self._almanac = Almanac(formulation, self._horizon.num_days)
        self._announced = announced_days(kept, formulation.rules, self._almanac)
        changes = plan.replan.changes if plan.replan else ()
        # A project has handed its dates out, and a site keeps those of them that still fit.
        self._replanned = {
            c.site for c in changes if not (by_hand.routes and c.reason == DISPLACED)
        }
        announced = crews_by_day(self._announced, len(plan.nodes))
        for v, row in enumerate(formulation.roster.table.sites, start=1):
            if row.name in self._replanned and not has_contract(row, formulation.settings):
                announced[v] = {}
        cycle = [[route.driven for route in day.routes] for day in plan.cycle]
        diary = Diary(
            formulation,
            history,
            self._almanac,
            by_hand,
            week_1=plan.terms.week_1 or plan.rota_start,
            cycle_days=len(cycle),
            cycle=crews_by_day(cycle, len(plan.nodes)),
            announced=announced,
        )
        self._services, self._has_special_hours = diary.services, bool(diary.opening.special)
        self.rules, self.weekdays = diary.rules, diary.weekdays

    @cached_property
    def _sites(self) -> list[DatedSite]:
        resumed = self._horizon.resumed
        return [dated_site(own, self._first_turn(own), resumed) for own in self._services]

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
        plan, notices = self._plan, [*self._horizon.notices]
        days = [plan.cycle[d % len(plan.cycle)] for d in range(self._almanac.num_days)]
        if is_searched := not self._is_undisturbed():
            found = self._search(budget)
            days, overflowing = self._timed(days, found)
            notices += Caveat.OVERFLOW.naming(overflowing)
            if (reason := plan.result.stop_reason) is not StopReason.INTERRUPTED:
                reason = StopReason.ITERATIONS if reason is StopReason.OPTIMAL else reason
                result = replace(plan.result, stop_reason=found.stop_reason or reason)
                plan = replace(plan, result=result)
        return self.judged(plan, days, notices, is_searched=is_searched)

    def judged(
        self, plan: Plan, days: list[Day], notices: list[Notice], *, is_searched: bool = True
    ) -> Plan:
        """The cycle's plan with these routes on its dates, and with how its sites fare."""
        days, until = [self.on_its_date(day, d) for d, day in enumerate(days)], self._horizon.until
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
        if self._by_hand.pins or self._by_hand.routes:
            return False
        return all(map(follows_cycle, self._services, self._sites))

    def _search(self, budget: Budget) -> DatedRoutes:
        from ihrrp_jax.search.dates.search import search_dates

        plan, almanac, kept = self._plan, self._almanac, self._kept
        visits = sum(site.visits_per_cycle for site in plan.sites)
        special = {almanac.day(day) for day in kept.meta.dates} if kept else set()
        works = almanac.works[:, : almanac.num_days].copy()
        for day, crew in self._by_hand.fixed:
            works[crew, day] = False
        problem = DatedProblem(
            rules=self.rules,
            weekdays=self.weekdays,
            first_weekday=almanac.first_day.weekday(),
            works=works,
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
            own = [self._as_it_stands(cycle.get((r.crew, r.stops), r), d) for r in routes]
            days.append(sorted([*own, *self._by_hand.fixed_routes(d)], key=lambda r: r.crew))
        visits = crews_by_day(days, len(self.rules.nodes))
        gaps, overflowing = [dict[int, int]() for _ in visits], []
        for site in self._sites:
            v, most = site.node, found.heaviest_gaps[site.node]
            waits = {b: b - a for a, b in pairwise([site.emptied, *visits[v]])}
            overflowing += [self.rules.nodes[v].name] * (max(waits.values(), default=0) > most)
            gaps[v] = {day: min(gap, most) for day, gap in waits.items()}
        timed = Timetable(self.rules, self._plan.terms).timed(days, gaps, self.weekdays.tolist())
        return [
            replace(day, routes=own) for day, own in zip(usual, timed, strict=True)
        ], overflowing

    def _as_it_stands(self, route: Route, day: int) -> Route:
        """A route that has kept its stops leaves and rests as it did, if that keeps the rules."""
        for old in self._by_hand.routes.get(day, ()):
            is_same = old != route and (old.crew, old.stops) == (route.crew, route.stops)
            if is_same and not route_times(self.rules, old, self.weekdays[day]).violations:
                return old
        return route

    def on_its_date(self, day: Day, number: int) -> Day:
        """A day with its date, and with who is at work then."""
        almanac, closure = self._almanac, self._almanac.closures.get(number)
        stopped = (almanac.is_on_duty[:, number] & ~almanac.works[:, number]).nonzero()[0].tolist()
        away, crews = () if closure else tuple(stopped), day.crews - len(stopped)
        return replace(day, date=almanac.date(number), crews=crews, closure=closure, away=away)
