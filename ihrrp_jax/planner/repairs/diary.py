"""Days of routes that are edited visit by visit, with each change checked by the route layer."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.search.rotas.route_editor import (
    LONGEST_GAP,
    NO_STOPS,
    Draft,
    RouteEditor,
    Stops,
    Timing,
    inserted,
)

Slot: TypeAlias = tuple[int, int]  # A day and a crew.


class Offer(NamedTuple):
    """The cheapest place for a visit in one route."""

    price: float
    slot: Slot
    insertion: np.void


class Diary:
    """A cycle's routes, laid out over some days.

    Attributes:
        visits: For each node, the crew that visits it on each day.
        turns: The same for the cycle's own visits, in its first lap from day 0.
        before: For each node the day of its last visit before day 0, or None if the days wrap.
    """

    def __init__(
        self,
        editor: RouteEditor,
        cycle: Sequence[Sequence[Route]],
        *,
        lead: int = 0,
        num_days: int | None = None,
    ) -> None:
        """Day 0 is day `lead` of the cycle. Without `num_days`, the days are the cycle's own."""
        self.editor, self.network, self.lead = editor, editor.data.network, lead
        self.rules: FleetRules = editor.data.rules
        self.cycle_days = length = len(cycle)
        self.num_days = length if num_days is None else num_days
        self._is_site = self.rules.is_site.tolist()
        days = [cycle[(lead + d) % length] for d in range(length)]
        self.turns: list[dict[int, int]] = [{} for _ in self.rules.nodes]
        for day, routes in enumerate(days):
            for route in routes:
                for v in filter(self._is_site.__getitem__, route):
                    self.turns[v][day] = route.crew
        gaps = [_gaps([max(own, default=0) - length, *own]) for own in self.turns]
        self._usual = {
            (day, route.crew): np.array([(v, gaps[v].get(day, 0)) for v in route], np.int64)
            for day, routes in enumerate(days)
            for route in routes
            if route.stops
        }
        self._edited: dict[Slot, Stops] = {}
        self._journal: list[tuple[Slot, Stops]] = []
        self.visits = [dict(self.usual_visits(v)) for v in range(len(self.turns))]
        self.before = None
        if num_days is not None:
            self.before = [max(own, default=0) - length for own in self.turns]

    def usual_visits(self, node: int) -> list[tuple[int, int]]:
        """The days and crews that the cycle gives a site."""
        laps = range(0, self.num_days, self.cycle_days)
        turns = self.turns[node].items()
        return [(lap + d, crew) for lap in laps for d, crew in turns if lap + d < self.num_days]

    @property
    def touched(self) -> list[Slot]:
        """The routes that differ from the cycle's, if only in a load."""
        return sorted(
            s for s, own in self._edited.items() if not np.array_equal(own, self.usual(s))
        )

    def weekday(self, day: int) -> int:
        """A day's place in the crews' pattern."""
        return (self.lead + day) % self.rules.pattern_days

    def slots_on(self, day: int) -> list[Slot]:
        """The crews whose pattern has them work on a day."""
        return [(day, c) for c in np.flatnonzero(self.rules.works[:, self.weekday(day)]).tolist()]

    def usual(self, slot: Slot) -> Stops:
        """The cycle's route."""
        return self._usual.get((slot[0] % self.cycle_days, slot[1]), NO_STOPS)

    def stops(self, slot: Slot) -> Stops:
        """The route as it stands."""
        return self._edited[slot] if slot in self._edited else self.usual(slot)

    def sites_of(self, slot: Slot) -> list[int]:
        """The sites on a route, without its tips."""
        return [v for v in self.stops(slot)[:, 0].tolist() if self._is_site[v]]

    def draft(self, slot: Slot, stops: Stops | None = None) -> Draft:
        """A route for the editor, perhaps with other stops."""
        return Draft(slot[1], self.weekday(slot[0]), self.stops(slot) if stops is None else stops)

    def timing(self, slot: Slot, stops: Stops | None = None) -> Timing:
        """How a route is best driven, perhaps with other stops."""
        return self.editor.timing(self.draft(slot, stops))

    def replace(self, slot: Slot, stops: Stops) -> None:
        """Give a route other stops. Tips alone make no route."""
        self._journal.append((slot, self.stops(slot)))
        self._write(slot, stops if self.rules.is_site[stops[:, 0]].any() else NO_STOPS)

    def _write(self, slot: Slot, stops: Stops) -> None:
        old, self._edited[slot] = set(self.sites_of(slot)), stops
        new = set(self.sites_of(slot))
        for v in old - new:
            del self.visits[v][slot[0]]
        for v in new - old:
            self.visits[v][slot[0]] = slot[1]

    def checkpoint(self) -> int:
        """A state to go back to."""
        return len(self._journal)

    def go_back(self, checkpoint: int) -> None:
        """Undo all edits since then."""
        while len(self._journal) > checkpoint:
            self._write(*self._journal.pop())

    def edits_since(self, checkpoint: int) -> dict[Slot, Stops]:
        """The routes that were edited since then, as they stand."""
        return {slot: self.stops(slot) for slot, _ in self._journal[checkpoint:]}

    def redo(self, edits: Mapping[Slot, Stops]) -> None:
        """Make edits again that were undone."""
        for slot in edits:  # A site may pass from one of a day's routes to another.
            self.replace(slot, NO_STOPS)
        for slot, stops in edits.items():
            self.replace(slot, stops)

    def without(self, slot: Slot, node: int) -> Stops:
        """A route's stops but for one node."""
        return self.stops(slot)[self.stops(slot)[:, 0] != node]

    def remove(self, node: int, day: int) -> None:
        """Take out a visit. The next one keeps its load until `update_loads`."""
        slot = day, self.visits[node][day]
        self.replace(slot, self.without(slot, node))

    def may_call(self, node: int, slot: Slot) -> bool:
        """Whether the weekday and the crew allow a call at all."""
        is_open = self.network.hours["is_allowed"][self.weekday(slot[0]), node]
        return bool(is_open and self.network.may_serve[node, slot[1]])

    def offers(self, node: int, slots: Sequence[Slot], gaps: Iterable[int]) -> list[Offer]:
        """The routes that have room for a visit with the load of each gap."""
        loads = [self.load_gap(node, gap) for gap in gaps]
        found = self.editor.insertions(node, list(map(self.draft, slots)), loads)
        prices = found["price"].tolist()
        return [Offer(p, slots[i], found[i]) for i, p in enumerate(prices) if p < np.inf]

    def add(self, node: int, offer: Offer) -> None:
        """Make a visit that was offered for the route as it stands."""
        self.replace(offer.slot, inserted(self.stops(offer.slot), node, offer.insertion))

    def load_gap(self, node: int, gap: int) -> int:
        """The gap whose load a visit moves: no more than the largest vehicle holds."""
        if not self.network.sites["full_gap"][node]:
            return min(gap, LONGEST_GAP)
        load, holds = self.network.loads[node], self.network.holds[self.network.may_serve[node]]
        room = holds["capacity"].max(axis=0, initial=0)
        can_overflow = (load["daily"] > 0) & (load["limit"] > room)
        fitting = (room - load["fixed"])[can_overflow] // np.maximum(load["daily"], 1)[can_overflow]
        return int(max(min(gap, LONGEST_GAP, *fitting), 1))

    def gaps(self, node: int) -> dict[int, int]:
        """The gap before each of a site's visits."""
        days = sorted(self.visits[node])
        last = max(days, default=0) - self.num_days if self.before is None else self.before[node]
        return _gaps([last, *days])

    def update_loads(self, node: int) -> None:
        """Give each of a site's visits the load of its gap."""
        if not self.rules.nodes[node].load_per_day:
            return
        for day, gap in self.gaps(node).items():
            stops = self.stops(slot := (day, self.visits[node][day]))
            place = int(np.argmax(stops[:, 0] == node))
            if stops[place, 1] != (gap := self.load_gap(node, gap)):
                (stops := stops.copy())[place, 1] = gap
                self.replace(slot, stops)

    def tidy(self, slot: Slot) -> None:
        """Put a route's stops in a better order, if there is one nearby."""
        if len(self.stops(slot)):
            self.replace(slot, self.editor.improved(self.draft(slot)))

    def costliest_site(self, slot: Slot, spared: Iterable[int] = ()) -> int:
        """The site without which a route comes nearest to its rules, and then costs least."""
        sites = self.sites_of(slot)
        choices = sorted(set(sites) - set(spared)) or sites
        return min(choices, key=lambda v: self.timing(slot, self.without(slot, v))[:3])

    def route(self, slot: Slot) -> Route:
        """A route with its leaving time and its break."""
        timing, nodes = self.timing(slot), self.stops(slot)[:, 0].tolist()
        return Route(slot[1], nodes, leave=timing.leave, break_after=timing.break_after)

    def rota(self) -> Rota:
        """The days of a diary that wraps, from the cycle's day 0."""
        days = []
        for number in range(self.num_days):
            slots = self.slots_on((number - self.lead) % self.num_days)
            routes = [self.route(slot) for slot in slots if len(self.stops(slot))]
            days.append(routes if self.rules.has_fleet else _in_their_places(routes))
        return Rota(days)


def _gaps(days: Sequence[int]) -> dict[int, int]:
    return {b: b - a for a, b in pairwise(days)}


def _in_their_places(routes: Sequence[Route]) -> list[Sequence[int]]:
    """Alike crews are known by their routes' places, so the last one fills any that is vacant."""
    by_crew = {route.crew: route.stops for route in routes}
    spare = [stops for crew, stops in by_crew.items() if crew >= len(routes)]
    return [by_crew.get(crew) or spare.pop() for crew in range(len(routes))]
