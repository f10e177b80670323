"""Finds a plan's cycle: by a search, from an earlier plan, or from today's rota."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ihrrp_jax.model import checks
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import Progress, Result, StopReason
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.model.score import score
from ihrrp_jax.planner.clock import monday_of
from ihrrp_jax.planner.diagnosis.broken_rules import broken_in_cycle
from ihrrp_jax.planner.diagnosis.comparison import as_driven, weekly_figures
from ihrrp_jax.planner.even import rescored, solve_evenly
from ihrrp_jax.planner.formulation.contracts import has_contract
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.inputs.visits.rota import NamedRoute
from ihrrp_jax.planner.notices import Notice
from ihrrp_jax.planner.on_calendar import make_plan
from ihrrp_jax.planner.plan.changes import Comparison, Replan, WeeklyFigures
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Timetable, routes_by_day
from ihrrp_jax.planner.replanning.fitting import fitted_rota
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.solver import solve

if TYPE_CHECKING:
    from ihrrp_jax.planner.plan.kept import KeptPlan

_LEAST_SAVING = 0.01  # People can keep a short cycle in mind, which is worth this share of costs.
_FRESH_SHARE = 0.08  # Of the budget, for the search that shows what a kept plan gives away.
_LEAST_FRESH_SECONDS = 0.5


@dataclass(frozen=True)
class CycleSearch:
    """The ways to a cycle for one formulation."""

    formulation: Formulation
    time_limit: float | None
    progress: Callable[[Progress], None]

    @cached_property
    def data(self) -> ProblemData:
        """The problem as the search sees it."""
        with self._compiling():
            return ProblemData.of(self.formulation.problem, self.formulation.rules)

    def _compiling(self) -> AbstractContextManager:
        """Say why the first use is slow."""
        return Budget(progress=self.progress).watching_compiler()

    def searched(self, start: Rota | None) -> Plan:
        """The best cycle that a search finds. With a start, it is promised to be no worse."""
        return self._on_calendar(*self._search(start))

    def kept(self, kept: "KeptPlan", *, is_compared: bool = True) -> Plan:
        """The cycle of an earlier plan, changed no more than the tables now ask for."""
        from ihrrp_jax.planner.replanning.keeping import cycle_changes, kept_rota

        with self._compiling():
            rota, anew = kept_rota(self.data, self.formulation, kept)
        sites, settings = self.formulation.roster.table.sites, self.formulation.settings
        replan = Replan(
            changes=cycle_changes(self.formulation, kept, rota, anew),
            saving=0.0,
            is_fresh_better=False,
            late_days_saved=0.0,
            content=kept.content,
            calendar=kept.meta.calendar,
            entries=kept.entries(min(settings.today, self.formulation.first_day)),
            revision=kept.meta.revision + 1,
        )
        if not is_compared or any(has_contract(site, settings) for site in sites):
            # What another cycle would save says little of the dates.
            return replace(self._on_calendar(self._unsearched(rota), may_turn=False), replan=replan)
        fresh, _ = self._search(rota, _FRESH_SHARE)
        plan = self._on_calendar(rescored(self.formulation.problem, fresh, rota), may_turn=False)
        fresh_cost = score(plan.problem, fresh.schedule).cost
        late_days, fresh_late_days = (self._figures(r).late_days for r in (rota, fresh.schedule))
        replan = replace(
            replan,
            saving=1 - fresh_cost / plan.cost if plan.cost > 0 else 0.0,
            is_fresh_better=fresh.value > plan.result.value,
            late_days_saved=late_days - fresh_late_days,
        )
        return replace(plan, replan=replan)

    def compared(self, current: list[list[NamedRoute]]) -> Plan:
        """The best cycle from today's rota on, with the two side by side."""
        from ihrrp_jax.planner.replanning.keeping import numbered_days

        data, terms = self.data, self.formulation.terms
        driven, names = as_driven(data.rules, current), self.formulation.problem.names
        named = [
            [NamedRoute(data.rules.crews[r.crew].name, tuple(names[v] for v in r)) for r in routes]
            for routes in driven[: data.most_patterns * data.rules.pattern_days]
        ]
        with self._compiling():
            start = fitted_rota(self.data, numbered_days(data.rules, named), terms.periods)
        plan = self._on_calendar(*self._search(start))
        monday = monday_of(plan.first_day)
        comparison = Comparison(
            current=weekly_figures(data.rules, terms, driven),
            planned=self._figures(plan.rota),
            broken_rules=tuple(broken_in_cycle(Timetable(data.rules, terms), driven, monday)),
        )
        return replace(plan, comparison=comparison)

    def _unsearched(self, rota: Rota) -> Result:
        """A result whose bound is what the sites would pay at their best gaps, with no costs."""
        payoffs = [node.payoff for node in self.formulation.rules.nodes if node.payoff]
        rates = ([p.slope, p(1), *(pay / gap for gap, pay in p.points if gap)] for p in payoffs)
        value = score(self.formulation.problem, rota).value
        return Result(
            schedule=rota,
            value=value,
            bound=max(float(sum(map(max, rates))), value),
            stop_reason=StopReason.ITERATIONS,
            method="search",
            seed=checks.seed(self.formulation.settings.seed),
            seconds=0.0,
        )

    def _search(self, start: Rota | None, share: float = 1.0) -> tuple[Result, list[Notice]]:
        settings, seconds = self.formulation.settings, self.time_limit
        options: dict[str, Any] = {
            "time_limit": seconds and max(seconds * share, min(seconds, _LEAST_FRESH_SECONDS)),
            "iterations": settings.iterations and round(settings.iterations * share),
            "seed": settings.seed,
            "start": start,
            "least_saving": _LEAST_SAVING,
            "progress": self.progress,
        }
        problem = self.formulation.problem
        if settings.even:
            result, notices = solve_evenly(self.formulation, **options)
        else:
            result, notices = solve(problem, **options), []
        return _without_empty_routes(problem, result), notices

    def _on_calendar(
        self, result: Result, notices: Sequence[Notice] = (), *, may_turn: bool = True
    ) -> Plan:
        problem, terms = self.formulation.problem, self.formulation.terms.noting(*notices)
        first_day = self.formulation.first_day
        return make_plan(problem, result, first_day=first_day, terms=terms, may_turn=may_turn)

    def _figures(self, rota: Any) -> WeeklyFigures:
        rules = self.data.rules
        return weekly_figures(rules, self.formulation.terms, routes_by_day(rules, rota))


def _without_empty_routes(problem: Problem, result: Result) -> Result:
    """A short search can leave a route that only calls at a tip."""
    rota, is_site = result.schedule, FleetRules.of(problem).is_site
    assert isinstance(rota, Rota)
    days = [[route for route in routes if is_site[list(route)].any()] for routes in rota.days]
    is_same = list(map(len, days)) == list(map(len, rota.days))
    return result if is_same else rescored(problem, result, Rota(days))
