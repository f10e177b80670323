"""A state with its problem: what was done, what is owed, and what was set by hand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

from ihrrp_jax.model.schedule import Route
from ihrrp_jax.planner.clock import DAY, MINUTE
from ihrrp_jax.planner.dating.almanac import Almanac
from ihrrp_jax.planner.dating.diary import Diary
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.notices import Notice
from ihrrp_jax.planner.pipeline import with_history
from ihrrp_jax.planner.plan import by_hand
from ihrrp_jax.planner.public_holidays import holidays_notices
from ihrrp_jax.planner.replanning.history import History, JobDates, jobs_of, missed_visits
from ihrrp_jax.project.past import Past, past_of
from ihrrp_jax.project.records import ONE_DAY, DayRoute, Outcome, Place, State


@dataclass(frozen=True)
class Posed:
    """A state, and all that the planner needs to know of it. Days count from `start`.

    Attributes:
        state: With the places and the travel times that its tables call for.
        bare: Its problem, without its past and its days off.
        listed: The place of each node.
        notices: What there is to say of this reading alone.
    """

    state: State
    bare: Formulation
    listed: Sequence[Place]
    notices: Sequence[Notice] = ()

    @property
    def start(self) -> date:
        """The first day that can still be changed."""
        return self.bare.first_day

    @cached_property
    def nodes(self) -> dict[int, int]:
        """The node of each place's number."""
        return {place.number: v for v, place in enumerate(self.listed)}

    @cached_property
    def crews(self) -> dict[str, int]:
        """The number of each crew."""
        return {crew.name: c for c, crew in enumerate(self.bare.roster.crews)}

    def day(self, when: date) -> int:
        """A date's number."""
        return (when - self.start).days

    @cached_property
    def past(self) -> Past:
        """What became of the earlier visits."""
        return past_of(self.state, self.start)

    @cached_property
    def history(self) -> History:
        """The same by node, with the tables' last visits."""
        state, (made, unmade) = self.state, self.past
        pairs = zip(self.listed, self.bare.terms.last_visits, strict=True)
        visits = [
            sorted({*made.get(p.number, ()), *([last] if last else [])}) if p.kind == "site" else []
            for p, last in pairs
        ]
        planned = [unmade.get(place.number, []) for place in self.listed]
        said = {
            (self.nodes.get(v.site, 0), v.date)
            for v in state.visits.values()
            if v.outcome == Outcome.MISSED
        }
        jobs = {
            state.places[own.site].name: (own.job_date, own.job_since)
            for own in state.standings.values()
            if own.job_date and own.job_since
        }
        return History(
            visits=visits,
            logged={},
            planned=planned,
            calls={v: self._after_today(v, job) for v, job in jobs_of(self.bare, jobs).items()},
            missed=missed_visits(self.bare, visits, planned, said),
            since=min([state.facts.first_day, *(own[0] for own in made.values())]),
            has_log=True,
            is_as_planned=False,
            findings=(),
            waiting={
                self.nodes[own.site]: own.due - timedelta(own.period) if own.period else own.first
                for own in state.promises.values()
                if own.site in self.nodes and own.first < self.start <= (own.last or self.start)
            },
        )

    def _after_today(self, v: int, job: JobDates) -> JobDates:
        """A visit that is done already does not count for a job that is asked for now."""
        is_done = not job.was_planned and self.state.is_done(self.listed[v].number, self.start)
        return (
            job._replace(since=self.start + ONE_DAY) if is_done and job.since == self.start else job
        )

    @cached_property
    def with_days_off(self) -> Formulation:
        """Its problem with the absences and the closed days."""
        bare, off = self.bare, sorted(self.state.days_off.values())

        def of(crew: str) -> tuple[tuple[date, date], ...]:
            return tuple((own.first, own.last) for own in off if own.crew == crew)

        pairs = zip(bare.roster.absences, self.crews, strict=True)
        roster = replace(bare.roster, absences=tuple((*own, *of(crew)) for own, crew in pairs))
        return replace(bare, roster=roster, settings=replace(bare.settings, closed=of("")))

    @cached_property
    def formulation(self) -> Formulation:
        """Its whole problem."""
        notices = holidays_notices(self.bare.settings.holidays, self.start, self.state.facts.until)
        return with_history(self.with_days_off, self.history, self.state.facts.week_1, notices)

    def driven(self, route: DayRoute) -> Route:
        """A route of a present crew, without the places that are gone."""
        stops = [self.nodes[site] for site in route.stops if site in self.nodes]
        rest = route.break_after and min(route.break_after, len(stops))
        return Route(self.crews[route.crew], stops, leave=route.leave, break_after=rest)

    def is_fixed(self, route: DayRoute) -> bool:
        """Whether a route was fixed by hand, or is under way."""
        is_begun = route.date == self.start and self.state.is_under_way(route)
        return route.crew in self.crews and (route.is_fixed or is_begun)

    @cached_property
    def routes(self) -> list[DayRoute]:
        """Those on its dates, in order."""
        return sorted(
            r for r in self.state.routes_from(self.start) if r.date <= self.state.facts.until
        )

    @cached_property
    def by_hand(self) -> by_hand.HandWork:
        """What no search may change."""
        state = self.state
        routes = dict[int, list[Route]]()
        pins = dict[int, list[by_hand.Pin]]()
        for route in (route for route in self.routes if route.crew in self.crews):
            routes.setdefault(self.day(route.date), []).append(self.driven(route))
        for pin in sorted(state.pins.values()):
            if pin.site in self.nodes and pin.date not in self.past.unmade.get(pin.site, ()):
                v, day = self.nodes[pin.site], self.day(pin.date)
                crew = next((route.crew for route in routes.get(day, ()) if v in route.stops), None)
                time = None if pin.time is None else self.on_clock(pin.time)
                pins.setdefault(v, []).append(
                    by_hand.Pin(day, self.day(pin.stands_for), crew, time)
                )
        return by_hand.HandWork(
            pins,
            routes,
            {(self.day(r.date), self.crews[r.crew]) for r in self.routes if self.is_fixed(r)},
            {
                self.nodes.get(site) or 0
                for site, days in self.past.unmade.items()
                if days[-1] == self.start
            },
        )

    def on_clock(self, minutes: int) -> int:
        """A time of day on the problem's clock."""
        return (minutes * MINUTE - self.bare.roster.week.start_seconds) % DAY

    @cached_property
    def diary(self) -> Diary:
        """What each site is owed, beside the routes as they stand."""
        facts, length = self.state.facts, self.state.facts.cycle_days
        cycle: list[dict[int, int]] = [{} for _ in self.listed]
        announced: list[dict[int, int]] = [{} for _ in self.listed]
        turns = (((r.day + self.day(facts.week_1)) % length, r) for r in self.state.cycle.values())
        dated = ((self.day(route.date), route) for route in self.routes)
        for visits, routes in ((cycle, sorted(turns)), (announced, dated)):
            for day, route in routes:
                for site in filter(self.nodes.__contains__, route.stops):
                    visits[self.nodes[site]][day] = self.crews.get(route.crew, 0)
        return Diary(
            self.formulation,
            self.history,
            Almanac(self.formulation, self.day(facts.until) + 1),
            self.by_hand,
            week_1=facts.week_1,
            cycle_days=length,
            cycle=cycle,
            announced=announced,
        )
