"""Tries further visits to a site, with every other stop left on its route and in its order.

`best_times` decides whether a visit fits. Arrays only rule out the places where it surely does not,
and put the others in order, as an overloaded plan has millions of them.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model.best_times import best_times
from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.problem import NO_MOVE
from ihrrp_jax.model.reach import Reach
from ihrrp_jax.model.rota_checks import loads_aboard
from ihrrp_jax.model.route_times import LIMIT_RULES, Rule, route_times
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.planner.diagnosis.further_visits import NO_DAY, Choices

OFF = -1  # In place of a route's number: the crew does not work.
_NEAR_TIPS = 4
_ROUNDING = 1 + 1e-12  # Loads are decimals, and these sums are floats.


class _Legs(NamedTuple):
    """The moves of some routes, on each of which a visit might go."""

    route: np.ndarray
    crew: np.ndarray
    weekday: np.ndarray
    origin: np.ndarray
    target: np.ndarray
    earliest: np.ndarray  # Start of service at the origin.
    latest: np.ndarray  # Arrival at the target that harms no later stop.
    time: np.ndarray  # This and the next three are 0 for a crew that stays at home.
    cost: np.ndarray  # Of the move, and of the route's duty.
    busy: np.ndarray  # The time of all the route's moves.
    duty: np.ndarray
    may_be_loaded: np.ndarray  # Not on the last move of a crew that must return empty.
    load_before: Float[np.ndarray, "legs kinds"]  # Of the same trip.
    load_after: Float[np.ndarray, "legs kinds"]
    allowance: Float[np.ndarray, "legs limits"]  # What the route's other moves leave of its limits.


class Room:
    """A rota's distinct routes, and an empty one for each crew on each of its weekdays.

    `by_day` and `idle` give their numbers, by day or weekday and by crew.
    """

    def __init__(
        self, reach: Reach, days: Sequence[Sequence[Route]], gaps: Sequence[dict[int, int]]
    ) -> None:
        self.reach, rules = reach, reach.rules
        numbers: dict[tuple[Route, int, tuple], int] = {}
        self.idle = np.full(rules.works.T.shape, OFF)
        for weekday, c in np.argwhere(rules.works.T).tolist():
            self.idle[weekday, c] = numbers.setdefault((Route(c, ()), weekday, ()), len(numbers))
        self.by_day = np.tile(self.idle, (len(days) // rules.pattern_days, 1))
        for day, routes in enumerate(days):
            for route in routes:
                key = route, day % rules.pattern_days, tuple(loads_aboard(rules, route, day, gaps))
                self.by_day[day, route.crew] = numbers.setdefault(key, len(numbers))
        rates = [(c.route_cost, c.time_cost, c.overtime_cost, c.regular) for c in rules.crews]
        self._rates = np.nan_to_num(np.array(rates, dtype=float).T, nan=np.inf)
        self.limits = np.array(list(map(_limits, rules.crews))).T
        self.limit_rules = [r for r in LIMIT_RULES if any(r in c.limits for c in rules.crews)]
        self.stops = [route.stops for route, *_ in numbers]
        legs = [self._legs_of(number, *key) for key, number in numbers.items()]
        self.legs = _Legs(*map(np.concatenate, zip(*legs, strict=True)))
        self.sizes = np.bincount(self.legs.route)

    def duty_cost(self, crew: np.ndarray | int, duty: np.ndarray | float) -> np.ndarray:
        """What duties cost. One of 0 is no route."""
        route_cost, time_cost, overtime_cost, regular = self._rates[:, crew]
        overtime = np.maximum(duty - regular, 0)
        return (duty > 0) * route_cost + duty * time_cost + overtime * overtime_cost

    def usage(self, origins: np.ndarray | int, targets: np.ndarray | int) -> np.ndarray:
        """What moves count towards each of `limit_rules`, along a last axis."""
        if not self.limit_rules:
            return np.zeros(0)
        rows = [LIMIT_RULES.index(rule) for rule in self.limit_rules]
        return self.reach.rules.usage(origins, targets)[rows].T

    def _legs_of(self, number: int, route: Route, weekday: int, aboard: tuple) -> _Legs:
        rules, crew = self.reach.rules, self.reach.rules.crews[route.crew]
        path, places = np.array(rules.path(route)), np.arange(len(route) + 1)
        moves, is_driven = (path[:-1], path[1:]), bool(route.stops)
        time = rules.problem.time[moves] * is_driven
        duty = float(route_times(rules, route, weekday).duty) * is_driven
        starts = route_times(rules, Route(route.crew, route.stops), weekday).starts
        latest = [crew.hours[1]]
        for v, move in zip(route.stops[::-1], time[::-1].tolist(), strict=False):
            limit = latest[-1] - move
            latest.append(max(min(b, limit) for a, b in rules.windows[v][weekday] if a <= limit))
        before = np.array([(0,) * rules.num_kinds, *aboard], dtype=float)
        trip_ends = np.flatnonzero([*rules.is_tip[path[1:-1]], True])
        used = np.broadcast_to(self.usage(*moves) * is_driven, (len(places), len(self.limit_rules)))
        most = [crew.limits.get(rule, np.inf) for rule in self.limit_rules]
        return _Legs(
            route=np.full(len(places), number),
            crew=np.full(len(places), route.crew),
            weekday=np.full(len(places), weekday),
            origin=path[:-1],
            target=path[1:],
            earliest=np.array([crew.hours[0], *starts], dtype=float),
            latest=np.array(latest[::-1], dtype=float),
            time=time,
            cost=rules.problem.move_cost[moves] * is_driven + self.duty_cost(route.crew, duty),
            busy=np.full(len(places), time.sum()),
            duty=np.full(len(places), duty),
            may_be_loaded=(places < len(route)) | (not crew.returns_empty),
            load_before=before,
            load_after=before[trip_ends[np.searchsorted(trip_ends, places)]] - before,
            allowance=most - used.sum(axis=0) + used,
        )


class Fit(NamedTuple):
    """The best choice that fits: its cost and gain, and the crew and gap of one of its visits."""

    cost: float
    gain: float
    crew: int
    gap: int

    @property
    def pays(self) -> bool:
        """Whether the rota would be better with it."""
        return self.gain > self.cost


class _Detour(NamedTuple):
    """A visit, perhaps with a call at a tip before or after it, on each leg."""

    calls: tuple[int, ...]
    busy: np.ndarray  # Of the longer route.
    least_duty: np.ndarray
    cost: np.ndarray  # What it adds but for the new duty; infinite where it is of no use.
    is_quick: np.ndarray  # Whether the later stops can keep their hours, if it needs no wait.
    is_open: np.ndarray  # Whether they can, and it can keep its own.
    holds: np.ndarray
    is_within: Bool[np.ndarray, "legs limits"]


class Trial:
    """One site's choices of further visits, set against the room in some routes.

    A *slot* is a route with a load to add. Two more follow: one that never fits, and a free one.
    """

    def __init__(
        self,
        room: Room,
        node: int,
        choices: Choices,
        routes: Int[np.ndarray, "days crews"],
        crews: Bool[np.ndarray, " crews"],
        *,
        same_crew: bool = False,
    ) -> None:
        self._room, self._rules, self._node = room, room.reach.rules, node
        self.choices, self._same_crew = choices, same_crew
        table = np.where(crews[None, None], routes[choices.days], OFF)
        is_padding = np.broadcast_to((choices.days == NO_DAY)[..., None], table.shape)
        is_real = (table != OFF) & ~is_padding
        gaps = choices.gaps * any(self._rules.nodes[node].load_per_day)
        keys = gaps[..., None] * len(room.sizes) + table
        unique, numbers = np.unique(keys[is_real], return_inverse=True)
        self._slots = np.where(is_padding, len(unique) + 1, len(unique))
        self._slots[is_real] = numbers
        gaps, routes = np.divmod(unique, len(room.sizes))
        sizes = room.sizes[routes]
        self._bounds = np.append(0, sizes.cumsum())  # Of each slot's legs.
        offsets = np.repeat(room.sizes.cumsum()[routes] - self._bounds[1:], sizes)
        chosen = offsets + np.arange(len(offsets))
        self._legs = _Legs(*(column[chosen] for column in room.legs))
        self._detours = self._all_detours(np.repeat(gaps, sizes))

    @property
    def least_costs(self) -> np.ndarray:
        """What each choice would cost at the least, if room were no object."""
        crew = self._legs.crew
        costs = [each.cost + self._room.duty_cost(crew, each.least_duty) for each in self._detours]
        return self._totals(self._by_slot(np.array(costs)))[0]

    def best(self, *lifted: Rule) -> Fit | None:
        """The choice that leaves the most gain of those that break no rule but the `lifted`."""
        floors = np.array([self._floors(detour, lifted) for detour in self._detours])
        costs, gains = self._by_slot(floors), self.choices.gain
        is_timed = np.arange(len(costs) + 2) >= len(costs)
        while np.isfinite(costs).any():
            totals, crews = self._totals(costs)
            choice = int((totals - gains).argmin())
            if math.isinf(totals[choice]):
                break
            slots = self._slots[choice, np.arange(crews.shape[1]), crews[choice]]
            if is_timed[slots].all():
                visit = int(self.choices.days[choice].argmax())
                who = int(crews[choice, visit]), int(self.choices.gaps[choice, visit])
                return Fit(float(totals[choice]), float(gains[choice]), *who)
            for slot in slots[~is_timed[slots]]:
                costs[slot], is_timed[slot] = self._timed_cost(slot, floors, lifted), True
        return None

    def _by_slot(self, costs: np.ndarray) -> np.ndarray:
        return np.minimum.reduceat(costs.min(axis=0), self._bounds[:-1])

    def _totals(self, slot_costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost of each choice with its cheapest crews, and the crew for each of its visits."""
        table = np.append(slot_costs, [np.inf, 0])[self._slots]
        crews = (table.sum(axis=1, keepdims=True) if self._same_crew else table).argmin(axis=2)
        crews = np.broadcast_to(crews, table.shape[:2])
        return np.take_along_axis(table, crews[..., None], axis=2).sum(axis=(1, 2)), crews

    def _all_detours(self, gaps: np.ndarray) -> list[_Detour]:
        rules, reach, node, legs = self._rules, self._room.reach, self._node, self._legs
        load = reach.loads(np.full(len(gaps), node), gaps)
        spare = reach.capacity[legs.crew] * _ROUNDING - load
        holds = (legs.load_before + legs.load_after <= spare).all(axis=1) & legs.may_be_loaded
        found = [direct := self._detour((node,), holds)]
        tips = np.flatnonzero(rules.is_tip)
        moves = rules.problem.time[node, tips]
        for tip in tips[np.lexsort((moves, moves == NO_MOVE))[:_NEAR_TIPS]].tolist():
            for detour in (
                self._detour((node, tip), (legs.load_before <= spare).all(1)),
                self._detour((tip, node), (legs.load_after <= spare).all(1) & legs.may_be_loaded),
            ):
                helps = ~holds | (detour.busy < direct.busy) | (detour.cost < direct.cost)
                detour.cost[~(helps & detour.holds & rules.has_skills[tip][legs.crew])] = np.inf
                found.append(detour)
        return found

    def _detour(self, calls: tuple[int, ...], holds: np.ndarray) -> _Detour:
        problem, legs = self._rules.problem, self._legs
        time, cost, clock, allowance = 0, -legs.cost, legs.earliest, legs.allowance
        is_open = np.ones(len(clock), dtype=bool)
        path: list = [legs.origin, *calls, legs.target]
        for i, (v, u) in enumerate(pairwise(path)):
            move = problem.time[v, u]
            time, clock, allowance = time + move, clock + move, allowance - self._room.usage(v, u)
            cost = cost + np.where(move == NO_MOVE, np.inf, problem.move_cost[v, u])
            if i < len(calls):
                spans = [(d[0][0], d[-1][1]) if d else (0, -1) for d in self._rules.windows[u]]
                opens, closes = np.array(spans)[legs.weekday].T
                is_open, clock = is_open & (clock <= closes), np.maximum(clock, opens)
        busy = legs.busy - legs.time + time
        # What a better timing of the old route would save is not this visit's doing.
        least_duty = np.maximum(busy, legs.duty * (time >= legs.time))
        is_quick, is_open = legs.earliest + time <= legs.latest, is_open & (clock <= legs.latest)
        return _Detour(calls, busy, least_duty, cost, is_quick, is_open, holds, allowance >= 0)

    def _floors(self, detour: _Detour, lifted: Sequence[Rule]) -> np.ndarray:
        """What a detour costs at the least on each leg; infinite where it surely does not fit."""
        fits = detour.is_quick if Rule.HOURS in lifted else detour.is_open
        is_kept = np.array([rule not in lifted for rule in self._room.limit_rules], bool)
        fits = fits & detour.is_within[:, is_kept].all(axis=1)
        some = np.flatnonzero(fits & (detour.holds | (Rule.CAPACITY in lifted)))
        crew, busy, floors = self._legs.crew[some], detour.busy[some], np.full(len(fits), np.inf)
        span, longest, unrested, rest = self._room.limits[:, crew]
        duty = busy if Rule.BREAK in lifted else busy + rest * (busy > unrested)
        cost = self._room.duty_cost(crew, np.maximum(duty, detour.least_duty[some]))
        is_short = duty <= (span if Rule.LONGEST_DUTY in lifted else longest)
        floors[some] = np.where(is_short, detour.cost[some] + cost, np.inf)
        return floors

    def _timed_cost(self, slot: int, floors: np.ndarray, lifted: Sequence[Rule]) -> float:
        """The least that a visit in a slot costs once its route is timed."""
        legs, (first, end), least = self._legs, self._bounds[slot : slot + 2], math.inf
        crew, stops = legs.crew[first], self._room.stops[legs.route[first]]
        own = floors[:, first:end]
        for number, place in zip(*np.divmod(own.argsort(axis=None), end - first), strict=True):
            if own[number, place] >= least:
                break
            detour = self._detours[number]
            times = best_times(
                self._rules,
                Route(crew, [*stops[:place], *detour.calls, *stops[place:]]),
                legs.weekday[first],
                excused=(*lifted, Rule.CAPACITY, Rule.RETURNS_EMPTY),  # Loads have been screened.
                always_open=self._node if Rule.HOURS in lifted else None,
            )
            if not times.violations:
                duty = max(float(times.duty), detour.least_duty[first + place])
                least = min(least, detour.cost[first + place] + self._room.duty_cost(crew, duty))
        return least


def _limits(crew: Crew) -> tuple[int, int, int, int]:
    """The span of a crew's hours, its longest duty, the longest without a break, and its break."""
    (first, last), (_, due) = crew.hours, crew.break_window or (0, 0)
    return last - first, crew.longest_duty, max(due - first, last - due), crew.break_length or 0
