"""Tries further visits to a site, with every other stop left on its route and in its order."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from ihrrp_jax.model.best_times import best_times
from ihrrp_jax.model.problem import NO_MOVE
from ihrrp_jax.model.reach import Reach
from ihrrp_jax.model.route_times import Rule
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.planner.diagnosis.further_visits import NO_DAY, Choices
from ihrrp_jax.planner.diagnosis.room import OFF, Legs, Room

_NEAR_TIPS = 4
_ROUNDING = 1 + 1e-12  # Loads are decimals, and these sums are floats.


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


class _Places(NamedTuple):
    """Calls on a leg that have passed the checks which no lifted rule would change."""

    slot: np.ndarray
    leg: np.ndarray
    calls: np.ndarray  # Its number in `Trial._calls`.
    move_cost: np.ndarray  # Added, less the cost of the old duty.
    busy: np.ndarray
    least_duty: np.ndarray
    holds: np.ndarray
    is_open: np.ndarray


class Trial:
    """One site's choices of further visits, set against the room in some routes.

    A *slot* is a route with a load to add. Arrays screen all legs of all slots, and only the most
    promising are then followed exactly. A visit may bring a call at a tip with it.
    """

    def __init__(
        self,
        room: Room,
        reach: Reach,
        node: int,
        choices: Choices,
        routes: Int[np.ndarray, "days crews"],
        crews: Bool[np.ndarray, " crews"],
        *,
        same_crew: bool = False,
    ) -> None:
        self._room, self._reach, self._node = room, reach, node
        self._choices, self._same_crew = choices, same_crew
        table = np.where(crews[None, None], routes[choices.days], OFF)
        is_padding = np.broadcast_to((choices.days == NO_DAY)[..., None], table.shape)
        is_real = (table != OFF) & ~is_padding
        gaps = choices.gaps * any(room.rules.nodes[node].load_per_day)
        keys = gaps[..., None] * len(room.sizes) + table
        unique, numbers = np.unique(keys[is_real], return_inverse=True)
        # Two more slots follow the real ones: one that never fits, and one that is free.
        self._slots = np.where(is_padding, len(unique) + 1, len(unique))
        self._slots[is_real] = numbers
        self._num_slots = len(unique)
        self._calls: list[tuple[int, ...]] = []
        self._anywhere = np.full(len(unique), np.inf)
        self._places = self._screened(*np.divmod(unique, len(room.sizes)))

    @property
    def gains(self) -> np.ndarray:
        """What each choice would bring."""
        return self._choices.gain

    @property
    def least_costs(self) -> np.ndarray:
        """What each choice would cost at the least, if room were no object."""
        return self._totals(self._anywhere)[0]

    def best(self, lifted: Rule | None = None) -> Fit | None:
        """The choice that leaves the most gain of those that break no rule but the `lifted`."""
        places, floors = self._places, self._floors(lifted)
        costs = np.full(self._num_slots, np.inf)
        np.minimum.at(costs, places.slot, floors)
        is_exact = np.arange(self._num_slots + 2) >= self._num_slots
        while np.isfinite(costs).any():
            totals, crews = self._totals(costs)
            choice = int((totals - self._choices.gain).argmin())
            if math.isinf(totals[choice]):
                break
            slots = self._slots[choice, np.arange(crews.shape[1]), crews[choice]]
            if is_exact[slots].all():
                visit = int(self._choices.days[choice].argmax())
                who = int(crews[choice, visit]), int(self._choices.gaps[choice, visit])
                return Fit(float(totals[choice]), float(self._choices.gain[choice]), *who)
            for slot in slots[~is_exact[slots]]:
                own = np.flatnonzero((places.slot == slot) & np.isfinite(floors))
                costs[slot], is_exact[slot] = np.inf, True
                for place in own[floors[own].argsort()].tolist():
                    if floors[place] < costs[slot]:
                        costs[slot] = min(costs[slot], self._cost(place, lifted))
        return None

    def _totals(self, slot_costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost of each choice with its cheapest crews, and the crew for each of its visits."""
        table = np.append(slot_costs, [np.inf, 0])[self._slots]
        crews = (table.sum(axis=1, keepdims=True) if self._same_crew else table).argmin(axis=2)
        crews = np.broadcast_to(crews, table.shape[:2])
        return np.take_along_axis(table, crews[..., None], axis=2).sum(axis=(1, 2)), crews

    def _screened(self, gaps: np.ndarray, routes: np.ndarray) -> _Places:
        room, rules, node = self._room, self._room.rules, self._node
        sizes = room.sizes[routes]
        slot = np.repeat(np.arange(len(routes)), sizes)
        leg = np.arange(len(slot)) + (room.first_legs[routes] - np.cumsum(sizes) + sizes)[slot]
        legs = Legs(*(column[leg] for column in room.legs))
        load = self._reach.loads(np.full(len(gaps), node), gaps)[slot]
        spare = self._reach.capacity[legs.crew] * _ROUNDING - load
        may_end = ~(legs.is_last & room.limits.returns_empty[legs.crew])
        holds = (legs.load_before + legs.load_after <= spare).all(axis=1) & may_end
        found = [self._on_legs((node,), slot, leg, legs, holds)]
        tips = np.flatnonzero(rules.is_tip)
        moves = np.asarray(rules.problem.time)[node, tips]
        for tip in tips[np.lexsort((moves, moves == NO_MOVE))[:_NEAR_TIPS]].tolist():
            for calls, fits in (
                ((node, tip), (legs.load_before <= spare).all(axis=1)),
                ((tip, node), (legs.load_after <= spare).all(axis=1) & may_end),
            ):
                is_new = fits & rules.has_skills[tip][legs.crew]
                is_new &= ~holds | self._is_shortcut(tip, calls[0] == tip, legs)
                some = Legs(*(column[is_new] for column in legs))
                found.append(self._on_legs(calls, slot[is_new], leg[is_new], some, fits[is_new]))
        return _Places(*map(np.concatenate, zip(*found, strict=True)))

    def _is_shortcut(self, tip: int, comes_first: bool, legs: Legs) -> np.ndarray:
        """Where the way to the site, or on from it, is quicker or cheaper by way of a tip."""
        problem = self._room.rules.problem
        time, cost = np.asarray(problem.time), np.asarray(problem.move_cost)
        v, u = (legs.origin, self._node) if comes_first else (self._node, legs.target)
        is_quicker = (time[v, u] == NO_MOVE) | (time[v, tip] + time[tip, u] < time[v, u])
        return is_quicker | (cost[v, tip] + cost[tip, u] < cost[v, u])

    def _on_legs(
        self,
        calls: tuple[int, ...],
        slot: np.ndarray,
        leg: np.ndarray,
        legs: Legs,
        holds: np.ndarray,
    ) -> _Places:
        rules, limits = self._room.rules, self._room.limits
        times, costs = np.asarray(rules.problem.time), np.asarray(rules.problem.move_cost)
        added, cost, clock = -legs.time, -legs.cost, legs.earliest
        is_open = np.ones(len(leg), dtype=bool)
        path: list = [legs.origin, *calls, legs.target]
        for i, (v, u) in enumerate(pairwise(path)):
            move = times[v, u]
            added, clock = added + move, clock + move
            cost = cost + np.where(move == NO_MOVE, np.inf, costs[v, u])
            if i < len(calls):
                spans = [(day[0][0], day[-1][1]) if day else (0, -1) for day in rules.windows[u]]
                opens, closes = np.array(spans)[legs.weekday].T
                is_open &= clock <= closes
                clock = np.maximum(clock, opens)
        cost -= limits.duty_cost(legs.crew, legs.duty)
        # What a better timing of the old route would save is not this visit's doing.
        busy = legs.busy + added
        least_duty = np.maximum(busy, legs.duty * (added >= 0))
        np.minimum.at(self._anywhere, slot, cost + limits.duty_cost(legs.crew, least_duty))
        keep = np.isfinite(cost) & (legs.earliest + legs.time + added <= legs.latest)
        number = np.full(len(leg), len(self._calls))
        self._calls.append(calls)
        columns = (slot, leg, number, cost, busy, least_duty, holds)
        return _Places(*(column[keep] for column in (*columns, is_open & (clock <= legs.latest))))

    def _floors(self, lifted: Rule | None) -> np.ndarray:
        """What each place costs at the least; infinite if it surely does not fit."""
        places, limits = self._places, self._room.limits
        crew = self._room.legs.crew[places.leg]
        first, last, due = limits.first[crew], limits.last[crew], limits.break_due[crew]
        must_rest = (first + places.busy > due) & (due + places.busy > last)
        duty = places.busy + limits.break_length[crew] * (must_rest & (lifted != Rule.BREAK))
        fits = duty <= (last - first if lifted == Rule.LONGEST_DUTY else limits.longest[crew])
        fits &= places.holds | (lifted == Rule.CAPACITY)
        fits &= places.is_open | (lifted == Rule.HOURS)
        cost = places.move_cost + limits.duty_cost(crew, np.maximum(duty, places.least_duty))
        return np.where(fits, cost, np.inf)

    def _cost(self, place: int, lifted: Rule | None) -> float:
        """What a place costs once the route is timed; infinite if it cannot be."""
        room, places, leg = self._room, self._places, self._places.leg[place]
        c, before, old = room.legs.crew[leg], room.legs.place[leg], room.stops[room.legs.route[leg]]
        route = Route(c, [*old[:before], *self._calls[places.calls[place]], *old[before:]])
        times = best_times(
            room.rules,
            route,
            room.legs.weekday[leg],
            excused=(lifted or Rule.CAPACITY, Rule.RETURNS_EMPTY),  # Loads have been screened.
            always_open=self._node if lifted == Rule.HOURS else None,
        )
        duty_cost = room.limits.duty_cost(
            c, np.maximum(float(times.duty), places.least_duty[place])
        )
        return math.inf if times.violations else float(places.move_cost[place] + duty_cost)
