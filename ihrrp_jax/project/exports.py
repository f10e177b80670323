"""A state's routes as a `Plan`, just as they are stored."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.node import Node
from ihrrp_jax.planner.clock import date_text
from ihrrp_jax.planner.cycle import CycleSearch
from ihrrp_jax.planner.dating.dating import Dating
from ihrrp_jax.planner.notices import Caveat, Notice, some
from ihrrp_jax.planner.pipeline import explained
from ihrrp_jax.planner.plan.calendar import Issued
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Day, crews_by_day
from ihrrp_jax.planner.plan.sites import Site
from ihrrp_jax.project.planning import Draft, Planner, kept_plan
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import DayRoute, Fault, Place, State
from ihrrp_jax.project.routes import timed

_MOST_FAULTS = 20


class _Cast:
    """A plan's nodes and crews, and after them those that only its past routes have."""

    def __init__(self, posed: Posed) -> None:
        rules = posed.bare.rules
        self.nodes, self.crews = list(rules.nodes), list(rules.crews)
        self.ids = dict(posed.bare.terms.ids)
        self._posed = posed
        self._nodes = dict(posed.nodes)
        self._crews = dict(posed.crews)

    def day(self, day: Day, routes: list[DayRoute]) -> Day:
        """A day with stored routes."""
        kinds = self._posed.bare.rules.num_kinds
        own = (timed(route, self._node, self._crew(route.crew), kinds) for route in routes)
        return replace(day, routes=tuple(sorted(own, key=lambda route: route.crew)))

    def _node(self, number: int) -> int:
        if number not in self._nodes:
            place: Place = self._posed.state.places[number]
            (a, b), self._nodes[number] = place.position, len(self.nodes)
            self.ids |= {len(self.nodes): place.id} if place.id else {}
            node = Node(place.name, unload=place.kind == "tip")
            is_planar = self._posed.bare.roster.table.is_planar
            self.nodes.append(
                replace(node, xy=(a, b))
                if is_planar
                else replace(node, lat=a, lon=b - 360 * (b > 180))
            )
        return self._nodes[number]

    def _crew(self, name: str) -> int:
        if name not in self._crews:
            self._crews[name] = len(self.crews)
            self.crews.append(Crew(name, start=self.crews[0].start, hours=self.crews[0].hours))
        return self._crews[name]


def plan_of(planner: Planner, state: State, first: date, last: date) -> Plan:
    """The plan for some dates. Its sites are judged from today to the last of them."""
    start = state.start(planner.today)
    by_date = dict[date, list[DayRoute]]()
    for route in state.routes.values():
        by_date.setdefault(route.date, []).append(route)
    posed = planner.pose(replace(state, facts=state.facts._replace(until=max(last, start))))
    formulation = posed.formulation
    kept = kept_plan(posed)
    cast = _Cast(posed)
    cycle = CycleSearch(formulation, 0, planner.progress or (lambda _: None)).kept(
        kept, is_compared=False
    )
    dating = Dating(cycle, formulation, posed.history, kept, posed.by_hand)
    length = len(cycle.cycle)

    def day(d: int) -> Day:
        usual = cycle.cycle[d % length]
        when = start + timedelta(days=d)
        return cast.day(replace(usual, date=when), by_date.get(when, []))

    plan = dating.judged(cycle, list(map(day, range(posed.day(posed.state.facts.until) + 1))), [])
    untraced = replace(formulation, travel=replace(formulation.travel, trace=None))
    plan = explained(plan, untraced, dating.rules, dating.weekdays.tolist(), posed.by_hand)
    numbers = range(posed.day(first), posed.day(last) + 1)
    days = tuple(plan.days[d] if d >= 0 else dating.on_its_date(day(d), d) for d in numbers)
    plan = replace(
        plan,
        nodes=tuple(cast.nodes),
        fleet=tuple(cast.crews),
        tips=tuple(v for v, node in enumerate(cast.nodes) if node.unload),
        terms=replace(
            plan.terms.noting(*_caveats(state, first, last, start)),
            ids=cast.ids,
            source=state.facts.uid,
        ),
        cycle=tuple(
            replace(cycle.cycle[(numbers[0] + d) % length], date=first + timedelta(days=d))
            for d in range(length)
        ),
        days=days,
        until=last,
        changes=(),
        replan=None,
        has_contracts=True,
    )
    if first != start:
        visits = crews_by_day(
            [[route.driven for route in own.routes] for own in days], len(cast.nodes)
        )
        plan = replace(
            plan, sites=tuple(_within(site, list(visits[site.node]), first) for site in plan.sites)
        )
    return _with_roads(planner, posed, plan)


def first_plan(draft: Draft) -> Plan:
    """The plan of a project that has just been made, without planning it again."""
    assert draft.plan
    terms = replace(draft.plan.terms.noting(*draft.notices), source=draft.state.facts.uid)
    return replace(draft.plan, terms=terms, replan=None, has_contracts=True, issued=Issued())


def _within(site: Site, days: list[int], first: date) -> Site:
    """A site with its visits on other dates than it was judged on."""
    return replace(
        site,
        visits=tuple(days),
        gaps=tuple(b - a for a, b in pairwise(days)),
        first_visit=first + timedelta(days=days[0]) if days else None,
        first_visit_days_late=site.first_visit_days_late
        * (site.first_visit == first + timedelta(days=days[0]) if days else 0),
        visits_sold=None if not site.visits_missing else site.visits_sold,
        visits_done=0,
    )


def _caveats(state: State, first: date, last: date, start: date) -> list[Notice]:
    routes = sorted(route for route in state.routes_from(max(first, start)) if route.date <= last)
    # A crew that fell ill on its way has only the stops left that it made.
    routes = [r for r in routes if not all(state.is_done(site, r.date) for site in r.stops)]
    texts = [Fault(*fault).text for route in routes for fault in route.faults]
    caveats = [Caveat.INSISTED(faults=some(texts, _MOST_FAULTS, " "))] * bool(texts)
    caveats += Caveat.SURPRISES.naming(state.places[site].name for site, _ in state.surprises)
    return caveats + [Caveat.PAST_AS_PLANNED(day=date_text(start))] * (first < start)


def _with_roads(planner: Planner, posed: Posed, plan: Plan) -> Plan:
    """Only the course of the roads needs the map. Legs to places that are gone stay straight."""
    if posed.bare.settings.roads is None:
        return plan
    try:
        stored = planner.poser.stored_roads(
            posed.state, posed.bare.roster.table, posed.bare.settings
        )
        trace = stored.with_courses().trace
    except InputError as error:
        return replace(plan, terms=plan.terms.noting(Caveat.STRAIGHT_LEGS(why=str(error))))
    assert trace
    paths = (route.path for day in (*plan.cycle, *plan.days) for route in day.routes)
    roads, notices = trace([[v for v in path if v < len(posed.listed)] for path in paths])
    return replace(plan, roads=roads, terms=plan.terms.noting(*notices))
