"""Repairs a cycle on real dates.

The cycle's visits stay wherever they can. Each gap that a closure, an appointment or the past has
disturbed gets its best visits, by dynamic programming over the cheapest insertion on each day.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from ihrrp_jax.planner.repairs.closures import Closures, Loss
from ihrrp_jax.planner.repairs.diary import Diary, Offer, Slot
from ihrrp_jax.planner.repairs.habits import Habits
from ihrrp_jax.planner.repairs.rare_sites import follow_own_dates

_MOST_EVICTIONS = 2  # Of one site from one route, which is then barred to it.
_PATIENT_ROUNDS = 8  # After these, a visit that does not fit is dropped for good.
_FIRST_OPENING_SHARE = 0.25  # Of a new route's cost. At all of it, a lost route would be scattered.
_POLISHING_ROUNDS = 2
_MOST_DISPLACED = 3  # Visits that give way to one that would be late.
_DISPLACING_TRIALS = 600
_TRIALS_PER_GAP = 6
_DAY_EARLY = 0.3  # In mean costs of a visit: it keeps a moved visit near its date.


class Repair:
    """One repair of a diary.

    Attributes:
        losses: By node and day, the visits of the cycle that had to go.
        kept_appointments: By node, the day of each appointment that a route takes.
    """

    def __init__(
        self, diary: Diary, sites: Mapping[int, Habits], closures: Closures, known: Iterable[int]
    ) -> None:
        """`known` are the sites whose last visit is real, and not just taken from the cycle."""
        assert diary.before is not None
        self.diary, self.sites, self.closures, self.known = diary, sites, closures, set(known)
        self.before = diary.before
        self.losses: dict[int, dict[int, Loss]] = {v: {} for v in sites}
        self.kept_appointments: dict[int, int] = {}
        self._evictions: Counter[tuple[int, Slot]] = Counter()
        self._floating: set[int] = set()  # The sites that need not return to the cycle.
        self._trials = _DISPLACING_TRIALS
        self._opening_share = _FIRST_OPENING_SHARE

    def run(self, *, has_end: bool) -> None:
        """Repair all days. Only a plan with an end can let sites leave the cycle for good."""
        diary = self.diary
        self._clear_closures()
        for v, day in sorted(self.closures.appointments.items(), key=lambda pair: pair[1]):
            self._book(v, day)
        for v, habits in self.sites.items():
            if has_end and habits.is_rare and diary.turns[v] and habits.usual_gap <= habits.period:
                self._floating.add(v)
                start = self.kept_appointments.get(v, self.before[v] if v in self.known else None)
                follow_own_dates(habits, start, lambda slot, v=v: self._is_open(v, slot))  # type: ignore[misc]
        self._settle(self.sites)
        self._opening_share = 1.0
        for _ in range(_POLISHING_ROUNDS):
            for slot in diary.touched:
                diary.tidy(slot)
            self._polish()
        self._settle(())

    def _clear_closures(self) -> None:
        diary, closures = self.diary, self.closures
        days = sorted({*closures.everyone, *(d for own in closures.crews.values() for d in own)})
        for slot in (slot for day in days for slot in diary.slots_on(day)):
            if closures.stops_crew(slot[1], slot[0]):
                loss = Loss.CLOSED_DAY if slot[0] in closures.everyone else Loss.CREW_AWAY
                self._lose(diary.sites_of(slot), slot[0], loss)
        for v in self.sites:
            self._lose_days(v, closures.sites.get(v, ()), Loss.SITE_CLOSED)
            first = self.before[v] + self.sites[v].site.min_gap
            self._lose_days(v, range(first), Loss.TOO_SOON)

    def _lose(self, nodes: Iterable[int], day: int, loss: Loss) -> None:
        for v in nodes:
            self.diary.remove(v, day)
            if self.sites[v].is_turn(day):
                self.losses[v].setdefault(day, loss)

    def _lose_days(self, node: int, days: Iterable[int], loss: Loss) -> None:
        for day in sorted(set(self.diary.visits[node]).intersection(days)):
            self._lose([node], day, loss)

    def _is_open(self, node: int, slot: Slot) -> bool:
        day, crew = slot
        if self.closures.stops_crew(crew, day) or day in self.closures.sites.get(node, ()):
            return False
        is_barred = self._evictions.get((node, slot), 0) >= _MOST_EVICTIONS
        return day >= self.kept_appointments.get(node, 0) and not is_barred

    def _slots(self, node: int, days: Iterable[int]) -> list[Slot]:
        slots = (slot for day in days for slot in self.diary.slots_on(day))
        return [s for s in slots if self._is_open(node, s) and self.sites[node].allows(s)]

    def _book(self, node: int, day: int) -> None:
        """Make an appointment the site's next visit, and move other visits if it needs room."""
        diary, least = self.diary, self.sites[node].site.min_gap
        if day < self.before[node] + least and node in self.known:
            return
        if day < diary.num_days and day not in diary.visits[node]:
            gap, slots = day - self.before[node], self._slots(node, [day])
            offers = diary.offers(node, slots, [gap] * len(slots))
            if offers:
                diary.add(node, min(offers, key=lambda offer: self._price(node, offer)))
            elif not any(self._squeeze_in(node, slot, gap, len(self.sites)) for slot in slots):
                return
        self.kept_appointments[node] = day
        self._lose_days(node, (d for d in range(day + least) if d != day), Loss.APPOINTMENT)

    def _squeeze_in(self, node: int, slot: Slot, gap: int, most: int) -> list[int]:
        """Take up to `most` visits off a route so that another fits, and return their sites."""
        diary, checkpoint = self.diary, self.diary.checkpoint()
        times, displaced = diary.network.time[node], []
        others = [v for v in diary.sites_of(slot) if self.kept_appointments.get(v) != slot[0]]
        for v in sorted(others, key=lambda v: (-self.sites[v].period, times[v]))[:most]:
            diary.remove(v, slot[0])
            displaced.append(v)
            if offers := diary.offers(node, [slot], [gap]):
                diary.add(node, offers[0])
                for each in displaced:
                    if self.sites[each].is_turn(slot[0]):
                        self.losses[each].setdefault(slot[0], Loss.NO_ROOM)
                return displaced
        diary.go_back(checkpoint)
        return []

    def _price(self, node: int, offer: Offer) -> float:
        share = 1.0 if len(self.diary.stops(offer.slot)) else self._opening_share
        return share * offer.price + self.sites[node].surcharge(offer.slot)

    def days_of(self, node: int) -> list[int]:
        """A site's visits, from its last before the diary to its first after it."""
        days = [self.before[node], *sorted(self.diary.visits[node])]
        end = max(self.diary.num_days, self.kept_appointments.get(node, 0))
        if node in self._floating:
            return [*days, max(end, days[-1] + self.sites[node].period)]
        return [*days, self.sites[node].next_turn(end)]

    def _disturbed(self, node: int) -> list[tuple[int, int]]:
        """The gaps that are not the cycle's own, and may want a visit."""
        habits, lost = self.sites[node], self.losses[node]
        if not self.diary.turns[node]:
            return []
        return [
            (a, b)
            for a, b in pairwise(self.days_of(node))
            if (b - a > habits.period and not (habits.is_turn(a) and habits.next_turn(a + 1) == b))
            or (node not in self._floating and any(a < day < b for day in lost))
        ]

    def _settle(self, nodes: Iterable[int]) -> None:
        """Serve some sites, the most pressing first, until all routes keep their rules."""
        diary, rounds, nodes = self.diary, 0, list(nodes)
        while True:
            gaps = [(v, *gap) for v in nodes for gap in self._disturbed(v)]
            gaps.sort(key=lambda gap: (gap[1] + self.sites[gap[0]].period, gap[2]))
            for v, a, b in gaps if rounds < _PATIENT_ROUNDS else ():
                if (a, b) in pairwise(self.days_of(v)):  # Another site may have moved it since.
                    self._fill(v, a, b)
                    self._displace_others(v, a, b)
            for v in self.sites:
                diary.update_loads(v)
            if not (nodes := self._relieve()):
                return
            rounds += 1

    def _relieve(self) -> list[int]:
        """Take visits off the routes that break a rule, and return their sites."""
        diary, evicted = self.diary, set()
        for slot in diary.touched:
            if not diary.timing(slot).is_feasible:
                diary.tidy(slot)
            while len(diary.stops(slot)) and not diary.timing(slot).is_feasible:
                booked = [v for v, day in self.kept_appointments.items() if day == slot[0]]
                v = diary.costliest_site(slot, spared=booked)
                if v in booked:
                    del self.kept_appointments[v]
                self._lose([v], slot[0], Loss.NO_ROOM)
                self._evictions[v, slot] += 1
                evicted.add(v)
        return sorted(evicted)

    def _fill(self, node: int, a: int, b: int) -> None:
        """Give a site its best visits between two days."""
        diary, habits = self.diary, self.sites[node]
        least, period = habits.site.min_gap, habits.period
        slots = self._slots(node, range(max(a + least, 0), min(b - least + 1, diary.num_days)))
        # A visit is priced for a period's load at most, unless none can come before it.
        gaps = (day - a if day == slots[0][0] else min(day - a, period) for day, _ in slots)
        best: dict[int, tuple[float, Offer]] = {}
        for offer in diary.offers(node, slots, gaps):
            if (price := self._price(node, offer)) < best.get(offer.slot[0], (np.inf,))[0]:
                best[offer.slot[0]] = price, offer
        days, worth = np.array([a, *sorted(best), b]), habits.worth(b - a)
        profit, previous = np.zeros(len(days)), np.zeros(len(days), np.int64)
        for j, day in enumerate(days[1:].tolist(), start=1):
            options = profit[:j] + worth[day - days[:j]]
            if day < b:
                options[0] -= (
                    _DAY_EARLY * habits.visit_cost * max(a + period - day, 0) * min(7 / period, 1)
                )
            previous[j] = options.argmax()
            profit[j] = options[previous[j]] - best.get(day, (0.0,))[0]
        j = previous[-1]
        while j:
            diary.add(node, best[days[j]][1])
            j = previous[j]
        diary.update_loads(node)

    def _worth(self, nodes: Iterable[int]) -> float:
        total = 0.0
        for v in nodes:
            gaps = np.diff(self.days_of(v))
            total += (
                self.sites[v].worth(int(gaps.max()))[gaps.clip(self.sites[v].site.min_gap)].sum()
            )
        return total

    def _displace_others(self, node: int, a: int, b: int) -> None:
        """If a site is still late between two days, try its visit in the place of others."""
        diary, habits = self.diary, self.sites[node]
        late = [
            (x, y) for x, y in pairwise(self.days_of(node)) if a <= x < b and y - x > habits.period
        ]
        for x, y in late[:1]:
            least, due = habits.site.min_gap, x + habits.period
            days = range(max(x + least, 0), min(y - least + 1, diary.num_days))
            slots = self._slots(node, sorted(days, key=lambda day: (day > due, abs(day - due))))
            for slot in slots[: min(_TRIALS_PER_GAP, self._trials)]:
                self._trials -= 1
                if self._try_displacing(node, slot, (x, y)):
                    return

    def _try_displacing(self, node: int, slot: Slot, gap: tuple[int, int]) -> bool:
        diary, day, checkpoint = self.diary, slot[0], self.diary.checkpoint()
        others = diary.sites_of(slot)
        lost = {v: dict(self.losses[v]) for v in others}
        if not (displaced := self._squeeze_in(node, slot, day - gap[0], _MOST_DISPLACED)):
            return False
        for v in displaced:
            self._fill(v, *next((a, b) for a, b in pairwise(self.days_of(v)) if a < day < b))
        self._fill(node, day, gap[1])
        after, edits = self._worth([node, *displaced]), diary.edits_since(checkpoint)
        diary.go_back(checkpoint)
        margin = (2 * len(displaced) + 1) * self.sites[node].visit_cost
        if is_better := after > self._worth([node, *displaced]) + margin:
            diary.redo(edits)
        else:
            self.losses.update(lost)
        return is_better

    def _polish(self) -> None:
        """Choose each stretch of added visits again, now that the others have their places."""
        diary = self.diary
        for v, habits in self.sites.items():
            if v in self._floating or not diary.turns[v]:
                continue
            days, booked = self.days_of(v), self.kept_appointments.get(v)
            added = [day for day in days[1:-1] if not habits.is_turn(day) and day != booked]
            for a, b in pairwise(day for day in days if day not in added) if added else ():
                if own := [day for day in added if a < day < b]:
                    checkpoint, worth = diary.checkpoint(), self._worth([v])
                    for day in own:
                        diary.remove(v, day)
                    self._fill(v, a, b)
                    if self._worth([v]) < worth - _MOST_DISPLACED * habits.visit_cost:
                        diary.go_back(checkpoint)
