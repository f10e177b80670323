"""When one site can have visits on a plan's dates, and what is known of its past."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.planner.clock import DAY, WEEK_DAYS
from ihrrp_jax.planner.dating.almanac import Almanac, Days
from ihrrp_jax.planner.dating.opening import Opening
from ihrrp_jax.planner.dating.sold import Sales
from ihrrp_jax.planner.formulation.contracts import Sale, has_contract, sale_of
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.plan.by_hand import HandWork
from ihrrp_jax.planner.plan.sites import Site
from ihrrp_jax.planner.replanning.history import History
from ihrrp_jax.search.dates.problem import Owed, Term

LONGEST_AGE = 3_660
Wait = tuple[int, int]  # The day after which a site lacks a visit, and the day on which it was due.
_LONG_CLOSURE = 28  # Opening hours that stay closed for so long have a season.
_LONGEST_SLIP = 2 * WEEK_DAYS


@dataclass(frozen=True, kw_only=True)
class Surroundings:
    """What all sites of a plan share. The rules are the cycle's."""

    formulation: Formulation
    history: History
    almanac: Almanac
    opening: Opening
    rules: FleetRules
    sales: Sales
    cycle_days: int
    by_hand: HandWork
    fixed_visits: Mapping[int, Sequence[int]]


class Service(ABC):
    """One site's dates. Days count from the plan's first.

    Attributes:
        cycle: The crew of each of its visits in the cycle's first lap.
        announced: The same for the visits that a kept plan has for it.
        last: The day of its latest known visit.
        missed: The day of a planned visit that has not been made up.
        planned: The days before the plan on which the kept one had a visit.
        named_day: The day that `next visit` names.
        booked: The same if it lies ahead, whether or not that can be kept.
        not_before: The first day for its next visit.
        mean_gap: How far apart visits in ranges should be, or 0.
        pins: Its visits that were placed by hand.
        fixed: The days of its visits on routes that are fixed.
        stand_ins: By the day of a visit of either kind, the day that it stands for.
    """

    mean_gap = 0.0

    def __init__(
        self,
        around: Surroundings,
        node: int,
        cycle: Mapping[int, int],
        announced: Mapping[int, int],
    ) -> None:
        formulation, history, day = around.formulation, around.history, around.almanac.day
        self.around, self.almanac, self.node = around, around.almanac, node
        self.cycle, self.announced = cycle, announced
        self.row = formulation.roster.table.sites[node - 1]
        self.cadence = formulation.cadences[node - 1]
        self.contract, self.period = self.row.contract, self.cadence.period
        self.sale = sale_of(self.row, formulation.settings)
        self.has_contract = has_contract(self.row, formulation.settings)
        last = next((own for own in map(day, reversed(history.visits[node])) if own <= 0), None)
        self.last = None if last is None else max(last, -LONGEST_AGE)
        self.missed = day(history.missed[node]) if node in history.missed else None
        self.planned = list(map(day, history.planned[node]))
        self.named_day = day(self.row.next_visit) if self.row.next_visit else None
        time, week = self.appointment_time, formulation.roster.week
        if (
            self.named_day is not None
            and time
            and week.start_seconds + time >= DAY
            and time <= week.shift_seconds
        ):
            self.named_day -= 1  # It falls in the shift that began the evening before.
        is_ahead = (
            self.named_day is not None and self.named_day >= 0 and self.named_day != self.last
        )
        self.booked = self.named_day if is_ahead else None
        self.not_before = max(day(self.contract.not_before), 0) if self.contract.not_before else 0
        self.pins, self.fixed = around.by_hand.pins.get(node, ()), around.fixed_visits.get(node, ())
        self.stand_ins = {d: d for d in self.fixed} | {p.day: p.stands_for for p in self.pins}

    @abstractmethod
    def ranges(self) -> list[Owed | Term]:
        """What the search is to give it beside any appointment."""

    @abstractmethod
    def judged(self, site: Site, num_days: int, *, has_end: bool) -> tuple[Site, Wait | None]:
        """A site that has its visits, with how late it is; and its first wait."""

    @abstractmethod
    def delays(self, logged: set[int], ended: int) -> Iterator[int | None]:
        """For each visit that fell due while a log ran, how late it was, or None if not made."""

    @abstractmethod
    def fixed_days(self) -> list[int]:
        """The days of the visits that can have no other."""

    @property
    @abstractmethod
    def due(self) -> int | None:
        """The last day for its next visit by its row, unless a visit has met that."""

    @cached_property
    def past(self) -> list[int]:
        """The days of its known visits."""
        days = map(self.almanac.day, self.around.history.visits[self.node])
        return [day for day in days if day <= 0]

    @property
    def done(self) -> list[int]:
        """Its visits since the log or the kept plan began."""
        return [day for day in self.past if day >= self.almanac.day(self.around.history.since)]

    @property
    def emptied(self) -> int:
        """The day of its last visit; or else its last turn, or the eve of its first range."""
        if self.last is not None:
            return self.last
        if self.has_contract:
            firsts = [self.appointment, *(span.first for span in self.ranges()[:1])]
            first = next((d for d in firsts if d is not None and d < self.almanac.num_days), 0)
            return first - 1 if first else -self.period // 2
        return max(self.turns(-self.around.cycle_days, 0), default=-self.period)

    def turns(self, first: int, end: int) -> dict[int, int]:
        """The cycle's visits from one day to before another."""
        length = self.around.cycle_days
        laps = range(first // length * length, end, length)
        return {lap + d: c for lap in laps for d, c in self.cycle.items() if first <= lap + d < end}

    def turn_after(self, day: int) -> int:
        """The cycle's first visit after a day. It must have one."""
        return next(iter(self.turns(day + 1, day + 1 + self.around.cycle_days)))

    @cached_property
    def usual_days(self) -> Days:
        """The days that its row allows, whoever works."""
        days = self.around.opening.usual_days(self.node, self.row)
        return days & self.is_open if self._has_days_in_hours else days

    @property
    def _has_days_in_hours(self) -> bool:
        """Whether its opening hours name its days of the month, so that no other day is closed."""
        hours = self.contract.hours
        return self.sale is Sale.MONTH_DAYS and hours is not None and "[" in hours.rules

    @property
    def is_open(self) -> Days:
        """The days on which its opening hours by date, if it has such, do not close it."""
        return self.around.opening.open_days(self.node)

    @cached_property
    def in_term(self) -> Days:
        """The days on which visits are made and owed."""
        return self.almanac.in_term(self.contract) & self.in_open_season

    @cached_property
    def in_open_season(self) -> Days:
        """The days outside the long closures in its opening hours."""
        days = np.ones(len(self.almanac.days), bool)
        if self.contract.hours and not self._has_days_in_hours:
            for first, last in self.almanac.runs(~self.is_open):
                days[np.arange(first, last + 1)] &= last - first + 1 < _LONG_CLOSURE
        return days

    @cached_property
    def is_served(self) -> Days:
        """The days of its term on which no date closes it, and a crew that may serve it works."""
        is_preferred = self.row.name in self.around.formulation.roster.preferred
        crews = self.around.rules.has_skills[self.node] | is_preferred
        is_closed = self.almanac.within(self.row.closed_dates) | (self.usual_days & ~self.is_open)
        is_closed[0] |= self.node in self.around.by_hand.turned_away
        return self.almanac.works[crews].any(axis=0) & ~is_closed & self.in_term

    @cached_property
    def is_usually_possible(self) -> Days:
        """The days on which it could have a visit, but for appointments and visits that slip."""
        days = self.usual_days & self.is_served
        return days & (self.almanac.days >= self.not_before) if self.not_before else days

    @cached_property
    def is_possible(self) -> Days:
        """The days on which it can have a visit."""
        days = self.is_usually_possible.copy()
        days[list(self.slips)] = True
        if self.appointment is not None and self.appointment in self.almanac.span:
            days[self.appointment] = True
        return days & (self.almanac.days >= (self.appointment or 0))

    @property
    def may_be_booked(self) -> Days:
        """The days on which it can have an appointment."""
        return self.is_usually_possible

    def may_be_pinned(self, day: int) -> bool:
        """Whether a visit by hand on a day keeps its rules on days."""
        return bool(self.is_possible[day] or self.may_be_booked[day])

    @cached_property
    def appointment(self) -> int | None:
        """The day of its appointment, if its rules allow that."""
        day, time = self.booked, self.appointment_time
        if day is None or day >= self.almanac.num_days:
            return day
        least = self.around.rules.nodes[self.node].min_gap
        is_too_soon = self.last is not None and day - self.last < least
        windows = self.around.opening.on(self.node, day)
        is_in_hours = time is None or any(first <= time <= last for first, last in windows)
        return day if self.may_be_booked[day] and is_in_hours and not is_too_soon else None

    @property
    def appointment_time(self) -> int | None:
        """When that starts, on the problem's clock."""
        time, week = self.contract.appointment_time, self.around.formulation.roster.week
        return None if time is None else (time - week.start_seconds) % DAY

    @cached_property
    def slips(self) -> dict[int, int]:
        """By the day that takes it, each fixed day that is closed."""
        almanac, slips = self.almanac, dict[int, int]()
        fixed = self.fixed_days() if self.around.formulation.settings.slip else []
        earliest = max(self.not_before, self.appointment or 0) or almanac.span[0]
        for day, following in zip(fixed, [*fixed[1:], almanac.span.stop], strict=False):
            if earliest <= day < almanac.span.stop and self.in_term[day]:
                # A date of a rule may fall on a weekday on which the site never opens.
                days = self.is_served if self.usual_days[day] else self.is_usually_possible
                if self.contract.hours:
                    days = days & self.around.opening.days_instead_of(self.node, day)
                later = almanac.among(days, day, min(following - 1, day + _LONGEST_SLIP))
                slips |= {new: day for new in later[:1] if new != day}
        return slips

    @cached_property
    def fault(self) -> str | None:
        """What makes its contract impossible."""
        contract, almanac = self.contract, self.almanac
        is_due = self.due is not None and self.due >= 0
        firsts = {"contract start": contract.start, "first allowed date": contract.not_before}
        lasts = {"contract end": contract.end, "due date": contract.due if is_due else None}
        for (early, first), (late, last) in product(firsts.items(), lasts.items()):
            if first and last and last < first:
                return f"Its {late}, {last}, is before its {early}, {first}."
        if contract.seasons:
            days = self.usual_days & self.is_open & almanac.is_on_duty.any(axis=0)
            days &= ~almanac.is_closed & ~almanac.within(self.row.closed_dates)
            if not (days & almanac.in_season(contract.seasons)).any():
                return "Its season has no day on which it is open and a crew works."
        return None
