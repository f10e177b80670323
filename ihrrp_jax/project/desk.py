"""Routes that are changed by hand: their times, the rules they break, and where a stop fits."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ihrrp_jax.model.best_times import best_times
from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.problem import NO_MOVE
from ihrrp_jax.model.rota_checks import loads_aboard
from ihrrp_jax.model.route_times import Rule, route_times
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.clock import date_text
from ihrrp_jax.planner.diagnosis.broken_rules import violation_text
from ihrrp_jax.planner.plan.routes import Timetable
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import Fault, State
from ihrrp_jax.project.routes import stored

_OF_A_STOP = (Rule.WAY, Rule.SKILL, Rule.DAYS, Rule.HOURS)
_NOISE = 1e-9
Slot = tuple[int, int]  # A day and a crew.


class Way(NamedTuple):
    """A route with a further stop: what that adds, and whether the shift is long enough."""

    cost: float
    minutes: float  # Of driving.
    may_fit: bool
    stops: list[int]


class Trial(NamedTuple):
    """Stops for a crew on a day, with what they add to its costs, and the new faults."""

    day: int
    route: Route
    cost: float
    driving_minutes: float
    faults: list[Fault]

    @property
    def badness(self) -> tuple[int, float, float]:
        """The best trial has the least."""
        return len(self.faults), sum(fault.amount for fault in self.faults), self.cost


class Desk:
    """A state's routes, to be changed one at a time."""

    def __init__(self, posed: Posed) -> None:
        self.posed, self.diary = posed, posed.diary
        self.rules, self.almanac = self.diary.rules, self.diary.almanac
        self._timetable = Timetable(self.rules, posed.formulation.terms)
        self._routes = {(d, r.crew): r for d, own in posed.by_hand.routes.items() for r in own}
        self._visits = [dict[int, int](), *(dict(own.announced) for own in self.diary.services)]
        self._changed: set[Slot] = set()
        self._heaviest_gap = cache(self._find_heaviest_gap)

    def stops(self, day: int, crew: int) -> Sequence[int]:
        """Those of a route, if there is one."""
        return self._routes[day, crew].stops if (day, crew) in self._routes else ()

    def crews_at_work(self, day: int) -> list[int]:
        """Those that are neither off nor away."""
        return self.almanac.works[:, day].nonzero()[0].tolist()

    def put(self, day: int, route: Route) -> None:
        """Replace a crew's route."""
        old, sites = self.stops(day, route.crew), self.rules.is_site
        for v in (v for v in old if sites[v] and self._visits[v].get(day) == route.crew):
            del self._visits[v][day]
        for v in (v for v in route if sites[v]):
            self._visits[v][day] = route.crew
        self._routes[day, route.crew] = route
        self._changed.add((day, route.crew))
        # The load of a site's next visit depends on this one.
        for v in (v for v in {*old} ^ {*route} if any(self.rules.nodes[v].load_per_day)):
            later = (
                [(d, c) for d, c in sorted(self._visits[v].items()) if d > day] if sites[v] else []
            )
            self._changed.update(later[:1])

    def take_out(self, day: int, crew: int, sites: Iterable[int]) -> None:
        """Remove stops, and the calls at tips that they leave needless."""
        gone = set(sites)
        is_tip = self.rules.is_tip
        stops = list[int]()
        for v in self.stops(day, crew):
            if v not in gone and (not is_tip[v] or (stops and not is_tip[stops[-1]])):
                stops.append(v)
        self.put(day, self.timed(day, crew, stops)[0])

    def timed(self, day: int, crew: int, stops: Sequence[int]) -> tuple[Route, list[Fault]]:
        """Stops with a time to leave and to rest, as before if that will do; and all faults."""
        weekday = self.diary.weekdays[day]
        old = self._routes.get((day, crew), Route(crew, ()))
        if not stops:
            return Route(crew, ()), []
        rest = old.break_after and min(old.break_after, len(stops))
        route = Route(crew, stops, leave=old.leave, break_after=rest)
        aboard = loads_aboard(self.rules, route, day, self._gaps(day, stops))
        times = route_times(self.rules, route, weekday, aboard)
        if times.violations:
            times = best_times(self.rules, route, weekday, aboard)
            rest = (
                None
                if times.break_start is None
                else bisect_right(times.arrivals, times.break_start)
            )
            route = replace(route, leave=times.leave, break_after=rest)
        found = list(self._faults_of_dates(day, route))
        for each in (each for each in times.violations if each.rule != Rule.WORKDAY):
            v = self.rules.path(route)[(each.stop or 0) + 1] if each.rule in _OF_A_STOP else None
            found.append((each.rule, v, each.amount, violation_text(self._timetable, route, each)))
        lead = f"{date_text(self.almanac.date(day))}, {self.rules.crews[crew].name}"
        faults = {
            (rule, v): Fault(
                str(rule), v and self.posed.listed[v].number, float(amount), f"{lead}: {text}."
            )
            for rule, v, amount, text in sorted(found, key=lambda fault: fault[2])
        }
        return route, list(faults.values())

    def _gaps(self, day: int, stops: Sequence[int]) -> list[dict[int, int]]:
        gaps: list[dict[int, int]] = (
            [{day: 0}] * len(self.rules.nodes) if self.rules.num_kinds else []
        )
        for v in (v for v in stops if gaps and any(self.rules.nodes[v].load_per_day)):
            earlier = [d for d in self._visits[v] if d < day] or [
                self.diary.services[v - 1].emptied
            ]
            gaps[v] = {day: self._heaviest_gap(v, day - max(earlier))}
        return gaps

    def _find_heaviest_gap(self, v: int, gap: int) -> int:
        """As in a search, no visit moves more than the largest vehicle holds."""
        crews = self.rules.has_skills[v].nonzero()[0].tolist()

        def is_too_much(days: int) -> bool:
            return not any(self.rules.fits(self.rules.load(v, days), c) for c in crews)

        return max(bisect_right(range(1, gap + 1), False, key=is_too_much), min(gap, 1))

    def _faults_of_dates(
        self, day: int, route: Route
    ) -> Iterator[tuple[str, int | None, float, str]]:
        """The rules that no single route shows."""
        almanac = self.almanac
        if not almanac.works[route.crew, day]:
            why = (
                "the crew is away"
                if almanac.is_on_duty[route.crew, day]
                else "the crew does not work on that day"
            )
            yield Rule.WORKDAY, None, 0, "the day is closed" if day in almanac.closures else why
        for v in (v for v in route if self.rules.is_site[v]):
            node, service = self.rules.nodes[v], self.diary.services[v - 1]
            others = {d: c for d, c in self._visits[v].items() if d != day}
            name = quote(node.name)
            if almanac.works[self.rules.has_skills[v], day].any() and not service.may_be_pinned(
                day
            ):
                yield Rule.DAYS, v, 0, f"{name} takes no visit on that day"
            if (v, day) in self.diary.out_of_hours:
                yield "time", v, 0, f"{name} takes no visit at that time"
            if service.stand_ins.get(day, day) == service.appointment != day:
                yield "appointment", v, 0, f"{name} has an appointment on {service.row.next_visit}"
            nearest = min(
                (abs(day - d) for d in [*others, *service.past[-1:]]), default=node.min_gap
            )
            if 0 < nearest < node.min_gap:
                least = counted(node.min_gap, "day")
                yield "min_gap", v, node.min_gap - nearest, f"{name} needs {least} between visits"
            if node.same_crew and set(others.values()) - {route.crew}:
                yield "same_crew", v, 0, f"{name} keeps to another crew"

    def unheard_of(self, day: int, crew: int, faults: Iterable[Fault]) -> list[Fault]:
        """Those faults of a route that the planner has not insisted on, or not so far."""
        route = self.posed.state.routes.get((self.almanac.date(day), self.rules.crews[crew].name))
        known = {(rule, site): amount for rule, site, amount, _ in (route.faults if route else ())}
        return [f for f in faults if f.amount > known.get((f.rule, f.site), -1) + _NOISE]

    def ways_in(self, day: int, crew: int, v: int) -> list[Way]:
        """Each way to add a stop, alone or with a call at a tip; the cheapest first."""
        rules = self.rules
        own = self.rules.crews[crew]
        stops = list(self.stops(day, crew))
        path = np.array([rules.start[crew], *stops, rules.end[crew]])
        problem = rules.problem
        before, after = path[:-1], path[1:]
        tips = np.flatnonzero(rules.is_tip).tolist()
        tip = [min(tips, key=lambda t: problem.time[v, t])] if tips else []
        busy = problem.time[before, after].sum() * bool(stops)
        ways = []
        num_done = self._num_done(stops) if day == 0 else 0
        for calls in [[v], *([[v, *tip], [*tip, v]] * len(tip))]:

            def added(matrix: np.ndarray, calls: list[int] = calls) -> np.ndarray:
                new = (
                    matrix[before, calls[0]]
                    + matrix[calls[:-1], calls[1:]].sum()
                    + matrix[calls[-1], after]
                )
                return new - matrix[before, after] * bool(stops)

            times = added(problem.time)
            costs = added(problem.move_cost) + own.time_cost * times + own.route_cost * (not stops)
            service = sum(rules.nodes[u].service for u in [*calls, *path[: int(not stops)]])
            has_way = (problem.time[before, calls[0]] != NO_MOVE) & (
                problem.time[calls[-1], after] != NO_MOVE
            )
            may_fit = has_way & (busy + times <= own.longest_duty)
            for i, (cost, time, fits) in enumerate(
                zip(costs.tolist(), times.tolist(), may_fit.tolist(), strict=True)
            ):
                ends = [*stops[i - 1 : i], *calls, *stops[i : i + 1]] if i else [*calls, *stops[:1]]
                is_tip = rules.is_tip[ends]
                if i < num_done:
                    continue
                if len(calls) == 1 or not (
                    (is_tip[0] and not i) or (is_tip[1:] & is_tip[:-1]).any()
                ):
                    ways.append(
                        Way(
                            cost,
                            self._timetable.minutes(time - service),
                            fits,
                            [*stops[:i], *calls, *stops[i:]],
                        )
                    )
        return sorted(ways, key=lambda way: way.cost)

    def _num_done(self, stops: Sequence[int]) -> int:
        """How far today's route has come."""
        state, listed, today = self.posed.state, self.posed.listed, self.posed.start
        done = (i for i, v in enumerate(stops, 1) if state.is_done(listed[v].number, today))
        return max(done, default=0)

    def insertion(self, day: int, crew: int, v: int, *, must_fit: bool = False) -> Trial | None:
        """The cheapest way to add a stop that breaks no further rule, or else the least bad."""
        trials = []
        for cost, minutes, may_fit, stops in self.ways_in(day, crew, v):
            if may_fit or not must_fit:
                route, faults = self.timed(day, crew, stops)
                trials.append(Trial(day, route, cost, minutes, self.unheard_of(day, crew, faults)))
                if not trials[-1].faults:
                    return trials[-1]
        return None if must_fit else min(trials, key=lambda trial: trial.badness)

    def finished(self, ordered: Iterable[Slot] = ()) -> tuple[State, list[Fault]]:
        """The state with the changed routes, and their new faults. Some were ordered by hand."""
        routes, new = dict(self.posed.state.routes), list[Fault]()
        for day, crew in sorted(self._changed):
            route, faults = self.timed(day, crew, self.stops(day, crew))
            old = routes.pop((when := self.almanac.date(day), self.rules.crews[crew].name), None)
            if route.stops:
                new += self.unheard_of(day, crew, faults)
                weekday = int(self.diary.weekdays[day])
                aboard = loads_aboard(self.rules, route, day, self._gaps(day, route.stops))
                record = stored(
                    self.posed, when, self._timetable.route(route, weekday, tuple(aboard))
                )
                is_ordered = (day, crew) in ordered or bool(old and old.is_ordered)
                routes[record[:2]] = record._replace(
                    is_ordered=is_ordered, faults=tuple(map(tuple, faults))
                )
        return replace(self.posed.state, routes=routes), new
