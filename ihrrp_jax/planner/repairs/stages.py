"""Takes a plan through its stages: the cycle, searched or kept, and then its dates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.limits import DEFAULT_SECONDS
from ihrrp_jax.model.result import Progress, Result, StopReason, meets_bound
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.model.score import score
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.dates.changes import Comparison, Replan, WeeklyFigures
from ihrrp_jax.planner.dates.plan import Plan, make_plan
from ihrrp_jax.planner.dates.routes import routes_by_day
from ihrrp_jax.planner.formulation import Formulation
from ihrrp_jax.planner.repairs.comparison import as_driven, broken_rules, weekly_figures
from ihrrp_jax.planner.repairs.dating import dated_plan, due_days_of, habits_of
from ihrrp_jax.planner.repairs.diary import Diary
from ihrrp_jax.planner.repairs.fitting import fitted_rota
from ihrrp_jax.planner.repairs.habits import RARE_DAYS
from ihrrp_jax.planner.repairs.history import History
from ihrrp_jax.planner.repairs.keeping import cycle_changes, kept_rota, numbered_days
from ihrrp_jax.planner.repairs.kept_plan import KeptPlan, NamedRoute
from ihrrp_jax.planner.repairs.options import DateOptions
from ihrrp_jax.planner.repairs.rare_sites import rephase
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.rotas.route_editor import NO_STOPS, Draft, RouteEditor

Search = Callable[..., tuple[Result, list[str]]]  # Options of `solve` in; a result and notices out.
_FRESH_SHARE = 0.08  # Of the budget, for the search that shows what a kept plan gives away.
_LEAST_FRESH_SECONDS = 1.0


@dataclass(frozen=True)
class Stages:
    """The stages for one formulation. Each loads the route layer only if it has to."""

    formulation: Formulation
    options: DateOptions
    history: History
    current: list[list[NamedRoute]] | None
    search: Search
    progress: Callable[[Progress], None] | None

    @cached_property
    def editor(self) -> RouteEditor:
        """The route layer for the problem."""
        with Budget(
            progress=self.progress
        ).watching_compiler():  # It says why this is slow at first.
            editor, idle = (
                RouteEditor(ProblemData.of(self.formulation.problem)),
                Draft(0, 0, NO_STOPS),
            )
            editor.timing(idle)
            editor.improved(idle)
        return editor

    def plan(self, **settings: Any) -> Plan:
        """The dated plan, with these options of `solve`."""
        if self.options.keep is not None:
            plan = self._kept(self.options.keep, settings)
        elif self.current is not None:
            plan = self._from_current(self.current, settings)
        else:
            plan = self._on_calendar(*self.search(**settings))
            if settings.get("start") is None:  # With one, the result is promised to be no worse.
                plan = self._rephased(plan, [site.node for site in plan.sites])
        plan = replace(plan, punctuality=self.history.punctuality)
        return dated_plan(plan, self.formulation, self.options, self.history, lambda: self.editor)

    def _on_calendar(self, result: Result, notices: list[str], *, may_turn: bool = True) -> Plan:
        problem, terms = self.formulation.problem, self.formulation.terms
        terms = replace(terms, notices=[*terms.notices, *notices])
        first_day = self.formulation.first_day
        return make_plan(problem, result, first_day=first_day, terms=terms, may_turn=may_turn)

    def _with_rota(self, result: Result, rota: Rota) -> Result:
        value, reason = score(self.formulation.problem, rota).value, result.stop_reason
        if reason == StopReason.OPTIMAL and not meets_bound(value, result.bound):
            reason = StopReason.ITERATIONS
        bound = max(result.bound, value)
        return replace(result, schedule=rota, value=value, bound=bound, stop_reason=reason)

    def _rephased(self, plan: Plan, nodes: list[int]) -> Plan:
        """The plan with those of some sites that have long periods near their due dates."""
        due_days = due_days_of(plan, self.history)
        served = {s.node for s in plan.sites if s.visits and (s.period or 0) > RARE_DAYS}
        if not (rare := sorted(served.intersection(nodes, due_days))):
            return plan
        cycle = routes_by_day(self.editor.data.rules, plan.rota)
        diary = Diary(self.editor, cycle, lead=(plan.first_day - plan.rota_start).days)
        habits = habits_of(plan, diary)
        if not (moved := rephase(diary, [habits[v] for v in rare], due_days)):
            return plan
        for slot in diary.touched:
            diary.tidy(slot)
        notices = list(plan.terms.notices[len(self.formulation.terms.notices) :])
        notices.append(
            f"{counted(moved, 'site')} with a long period moved within the cycle, to fall near the "
            "due date. The bound also holds for plans that ignore those dates."
        )
        return self._on_calendar(
            self._with_rota(plan.result, diary.rota()), notices, may_turn=False
        )

    def _figures(self, rota: Any) -> WeeklyFigures:
        rules: FleetRules = self.editor.data.rules
        return weekly_figures(rules, self.formulation.terms, routes_by_day(rules, rota))

    def _kept(self, kept: KeptPlan, settings: dict[str, Any]) -> Plan:
        rota, anew = kept_rota(self.editor, self.formulation, kept)
        seconds, iterations = settings.get("time_limit"), settings.get("iterations")
        if iterations is not None:
            iterations = checks.whole(iterations, argument("iterations"), high=2**62)
            iterations = round(iterations * _FRESH_SHARE)
        elif seconds is None:
            seconds = DEFAULT_SECONDS
        if seconds is not None:
            seconds = checks.number(seconds, argument("time_limit"), low=0)
            seconds = max(seconds * _FRESH_SHARE, min(seconds, _LEAST_FRESH_SECONDS))
        short = {"time_limit": seconds, "iterations": iterations, "start": rota}
        fresh, _ = self.search(**settings | short)
        plan = self._on_calendar(self._with_rota(fresh, rota), [], may_turn=False)
        plan = self._rephased(plan, sorted(anew))
        fresh_cost = score(plan.problem, fresh.schedule).cost
        fewer = self._figures(plan.rota).late_days - self._figures(fresh.schedule).late_days
        replan = Replan(
            changes=cycle_changes(self.formulation, kept, plan.rota, anew),
            saving=1 - fresh_cost / plan.cost if plan.cost > 0 else 0.0,
            is_fresh_better=fresh.value > plan.result.value,
            late_days_saved=fewer,
            content=kept.content,
            calendar=kept.calendar,
            entries=kept.entries,
        )
        return replace(plan, replan=replan)

    def _from_current(self, current: list[list[NamedRoute]], settings: dict[str, Any]) -> Plan:
        data, terms = self.editor.data, self.formulation.terms
        driven = as_driven(data.rules, current)
        names, crews = self.formulation.problem.names, data.rules.crews
        named = [
            [NamedRoute(crews[r.crew].name, tuple(names[v] for v in r)) for r in routes]
            for routes in driven[: data.most_patterns * data.rules.pattern_days]
        ]
        start = fitted_rota(self.editor, numbered_days(data.rules, named), terms.periods)
        plan = self._on_calendar(*self.search(**settings | {"start": start}))
        comparison = Comparison(
            current=weekly_figures(data.rules, terms, driven),
            planned=self._figures(plan.rota),
            broken_rules=broken_rules(self.editor, terms, driven),
        )
        return replace(plan, comparison=comparison)
