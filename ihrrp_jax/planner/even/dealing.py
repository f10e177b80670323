"""Deals a rota's whole routes out to other crews and days, which costs nothing."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple, TypeAlias

from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.rota_checks import gaps_by_day, loads_aboard
from ihrrp_jax.model.route_times import Aboard, route_times
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.diagnosis.comparison import visit_days

Slot: TypeAlias = tuple[int, int]  # A day and a crew.
Move: TypeAlias = dict[Slot, Slot]  # Where some routes go.
_DAYS_WEIGHT = 0.01  # Even days matter far less than even crews.
_LEAST_GAIN = 1e-6


class _Job(NamedTuple):
    route: Route
    duty: float
    aboard: Aboard


def dealt(rules: FleetRules, rota: Rota) -> Rota:
    """The same routes, with each crew's hours as near to its share as swaps can bring them."""
    deal = _Deal(rules, rota)
    while sum(map(deal.make, deal.swaps())) or sum(map(deal.make, deal.shifts())):
        pass
    days: list[list[Route]] = [[] for _ in rota.days]
    for (day, _), job in sorted(deal.jobs.items()):
        days[day].append(job.route)
    return Rota(days)


class _Deal:
    """The routes by slot, and the hours of each crew and day as a share of what it could work."""

    def __init__(self, rules: FleetRules, rota: Rota) -> None:
        self.rules, self.num_days, week = rules, len(rota), rules.pattern_days
        days: list[list[Route]] = rota.days  # type: ignore[assignment]
        gaps = gaps_by_day(visit_days(rules, days), len(rota))
        self.jobs: dict[Slot, _Job] = {}
        self.room: dict[tuple[str, int], float] = defaultdict(float)
        self.hours: dict[tuple[str, int], float] = defaultdict(float)
        for day, routes in enumerate(days):
            for c in rules.works[:, day % week].nonzero()[0].tolist():
                self.room["crew", c] += rules.crews[c].longest_duty
                self.room["day", day] += rules.crews[c].longest_duty
            for route in routes:
                duty = float(route_times(rules, route, day % week).duty)
                self.jobs[day, route.crew] = _Job(
                    route, duty, loads_aboard(rules, route, day, gaps)
                )
                self.hours["crew", route.crew] += duty
                self.hours["day", day] += duty
        self.terms = list(map(_terms, rules.crews))
        self.bound = {v for v, node in enumerate(rules.nodes) if node.same_crew}

    def swaps(self) -> Iterator[Move]:
        """Two crews trade a day's routes, and those of the days that their own sites tie to it."""
        for a, b in combinations(range(len(self.terms)), 2):
            if self.terms[a] == self.terms[b]:
                slots = [slot for day in range(self.num_days) for slot in ((day, a), (day, b))]
                for group in self._groups(slots, self.bound, by_day=True):
                    yield {(day, c): (day, a + b - c) for day, c in group}

    def shifts(self) -> Iterator[Move]:
        """All routes that share sites move by the same days, so that no gap changes."""
        rules, week = self.rules, self.rules.pattern_days
        for group in self._groups(sorted(self.jobs), set(rules.is_site.nonzero()[0].tolist())):
            if any(rules.nodes[v].patterns for slot in group for v in self.jobs[slot].route):
                continue
            weekdays = [day % week % WEEK_DAYS for day, _ in group]
            crews = range(len(self.terms)) if len({c for _, c in group}) == 1 else [None]
            moves = (
                {(day, c): (day + step, c if crew is None else crew) for day, c in group}
                for step in range(-min(weekdays), WEEK_DAYS - max(weekdays))
                for crew in crews
                if step
            )
            if best := max(filter(self._is_free, moves), key=self._gain_if_allowed, default=None):
                yield best

    def make(self, move: Move) -> bool:
        """Make a move if it helps and breaks no rule."""
        if self._gain(move) < _LEAST_GAIN or not (jobs := self._moved(move)):
            return False
        for key, change in self._changes(move).items():
            self.hours[key] += change
        for slot in move:
            del self.jobs[slot]
        self.jobs |= jobs
        return True

    def _groups(
        self, slots: Iterable[Slot], nodes: set[int], *, by_day: bool = False
    ) -> list[list[Slot]]:
        """The routes in these slots, joined where they share one of these nodes, or a day."""
        groups: list[tuple[set[int], list[Slot]]] = []
        for slot in filter(self.jobs.__contains__, slots):
            keys, members = nodes.intersection(self.jobs[slot].route.stops), [slot]
            keys |= {-1 - slot[0]} if by_day else set()
            for group in [each for each in groups if not keys.isdisjoint(each[0])]:
                groups.remove(group)
                keys, members = keys | group[0], group[1] + members
            groups.append((keys, members))
        return [members for _, members in groups]

    def _is_free(self, move: Move) -> bool:
        return all(
            self.room["day", day]
            and self.terms[crew] == self.terms[old[1]]
            and ((day, crew) in move or (day, crew) not in self.jobs)
            for old, (day, crew) in move.items()
        )

    def _changes(self, move: Move) -> dict[tuple[str, int], float]:
        changes: dict[tuple[str, int], float] = defaultdict(float)
        for old, new in move.items():
            for (day, crew), sign in ((old, -1), (new, 1)):
                changes["day", day] += sign * self.jobs[old].duty
                changes["crew", crew] += sign * self.jobs[old].duty
        return changes

    def _gain(self, move: Move) -> float:
        """By how much a move lowers the squares of the hours, each over its room."""
        return -sum(
            (_DAYS_WEIGHT if key[0] == "day" else 1)
            * change
            * (2 * self.hours[key] + change)
            / max(self.room[key], 1)
            for key, change in self._changes(move).items()
        )

    def _gain_if_allowed(self, move: Move) -> float:
        return gain if (gain := self._gain(move)) > 0 and self._moved(move) else 0.0

    def _moved(self, move: Move) -> dict[Slot, _Job]:
        """The routes in their new slots, if each keeps all rules there and takes just as long."""
        rules, jobs = self.rules, {}
        for old, (day, c) in move.items():
            job, first = self.jobs[old], rules.crews[old[1]].hours[0]
            for leave in (first if job.route.leave is None else job.route.leave, None):
                route = replace(job.route, crew=c, leave=leave)
                times = route_times(rules, route, day % rules.pattern_days, job.aboard)
                if not times.violations and times.duty == job.duty:
                    jobs[day, c] = job._replace(route=route)
                    break
            else:
                return {}
        return jobs


def _terms(crew: Crew) -> tuple:
    """What must agree if a route is to cost the same with another crew."""
    costs = crew.route_cost, crew.time_cost, crew.regular, crew.overtime_cost
    return crew.start, crew.end or crew.start, *costs
