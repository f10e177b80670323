"""A site that was sold a longest gap."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.dating.almanac import Days
from ihrrp_jax.planner.dating.service import LONGEST_AGE, Service, Wait
from ihrrp_jax.planner.formulation.contracts import RARE_DAYS
from ihrrp_jax.planner.plan.sites import Site, Status
from ihrrp_jax.search.dates.problem import Owed, Term

_LEEWAY_SHARE, _MOST_LEEWAY = 12, 28  # A visit is near its date within a twelfth of the period.
_RESUMING_DAYS = 3


def leeway(period: int) -> int:
    """How many days before its date a visit is still near it."""
    return min(max(period // _LEEWAY_SHARE, WEEK_DAYS), _MOST_LEEWAY)


class ByGaps(Service):
    """Its gaps count within its term, and afresh in each season."""

    @property
    def is_rare(self) -> bool:
        """Whether it has a long period, and so needs only some of its turns."""
        return self.period > RARE_DAYS

    @cached_property
    def usual_days(self) -> Days:
        """Its rate may leave it only one way to spread its visits, which the cycle's rules know."""
        rules = self.around.rules
        since_monday = self.almanac.days + self.almanac.first_day.weekday()
        return super().usual_days & rules.is_open[self.node, since_monday % rules.pattern_days]

    @cached_property
    def is_possible(self) -> Days:
        """After weeks without a visit, one just before its turn would call for a further one."""
        days, end = super().is_possible, self.almanac.num_days
        is_steady = days[list(self.turns(0, end))].all()
        for first, last in () if is_steady else self.almanac.runs(~days & self.in_term):
            if last - max(first, 0) >= max(2 * self.period, WEEK_DAYS):
                near = self.turns(
                    last + 1, min(last + 1 + min(self.period // 2, _RESUMING_DAYS), end)
                )
                turn = min((day for day in near if days[day]), default=0)
                days[
                    [d for d in range(last + 1, turn) if d not in (self.appointment, *self.slips)]
                ] = False
        return days

    @property
    def due(self) -> int | None:
        """A visit that its row does not know of meets the date if it is not far ahead of it."""
        if self.contract.due is None:
            return None
        day = self.almanac.day(self.contract.due)
        if self.last is None:
            return day
        is_in_row = self.almanac.date(self.last) == self.row.last_visit
        return None if self.last >= day - (0 if is_in_row else self.period // 2) else day

    def fixed_days(self) -> list[int]:
        """Its turns, if it follows a pattern or has visits on all the weekdays that it allows."""
        almanac = self.almanac
        allowed = set(almanac.weekdays[self.usual_days & almanac.is_on_duty.any(axis=0)].tolist())
        visited = {almanac.weekdays[d % WEEK_DAYS] for d in self.cycle}
        # A cycle that is no multiple of its period has turns that the dates can do without.
        weeks = self.period // WEEK_DAYS
        has_spare = weeks > 1 and len(self.cycle) * weeks * WEEK_DAYS > self.around.cycle_days
        is_fixed = self.row.patterns or (allowed == visited and not has_spare)
        return list(self.turns(-WEEK_DAYS, almanac.num_days + WEEK_DAYS)) if is_fixed else []

    @cached_property
    def terms(self) -> list[Term]:
        """Where its gaps count, as they are judged: with no regard to appointments."""
        terms = list[Term]()
        for first, last in self.almanac.runs(self.in_term):
            if last >= self.not_before and first < self.almanac.num_days:
                before, is_fresh = (first - 1, True) if terms else self._first_gap(first)
                if is_fresh and before == first - 1:  # Even a short season has a visit.
                    before = min(before, last - self.period)
                end = min(last + 1, self.almanac.num_days)
                terms.append(Term(max(first, 0), end - 1, before, end, is_fresh, last >= end))
        return terms

    def _first_gap(self, first: int) -> tuple[int, bool]:
        """The day from which it counts, and whether no visit was made then."""
        almanac, before, is_fresh = self.almanac, max(first, 0) - 1, True
        if self.last is not None and first <= 0:
            is_new_season = self.last < first and first > almanac.span[0]
            is_new_season &= almanac.date(first) != self.contract.start  # That may be a renewal.
            before, is_fresh = (first - 1, True) if is_new_season else (self.last, False)
        elif self.missed is not None:
            before, is_fresh = self.missed - self.period, False
        elif first <= 0 and (since := self.around.history.waiting.get(self.node)):
            before = max(almanac.day(since), first - 1)
        if self.not_before and not almanac.among(self.is_usually_possible, 0, before + self.period):
            before, is_fresh = self.not_before - 1, True
        if self.due is not None and self.due - self.period < before:
            before, is_fresh = max(self.due - self.period, -LONGEST_AGE), False
        return before, is_fresh

    def ranges(self) -> list[Owed | Term]:
        """Its terms after any appointment, around the visits that slip."""
        return [span for term in self.terms for span in self._split(term)]

    def _split(self, term: Term) -> Iterator[Owed | Term]:
        booked = self.appointment
        if term.is_fresh and term.before == -1 and (self.cycle or self.announced):
            # With no past, each new plan could put its first visit off again.
            first = min(self.announced) if self.announced else self.turn_after(-1)
            term = term._replace(before=min(first - self.period, -1))
        if booked is not None and booked >= term.first:
            term = term._replace(first=booked + 1, before=booked, is_fresh=False)
        for day, fixed in self.slips.items():
            is_made = self.last is not None and self.last >= fixed - self.period // 2
            if term.first <= day and fixed <= term.last and not is_made:
                if term.first < fixed:
                    yield term._replace(last=fixed - 1, after=fixed, goes_on=False)
                yield from [Owed(day, day)] * (day <= term.last)
                term = term._replace(first=day + 1, before=fixed, is_fresh=False)
        if term.first <= term.last:
            yield term._replace(after=self._next_chance()) if term.goes_on else term

    def _next_chance(self) -> int:
        """The first day after the plan's end on which it can have a visit, or needs none."""
        end = self.almanac.num_days
        days = self.almanac.among(self.is_possible | ~self.in_term, end, end + RARE_DAYS)
        return self.slips.get(days[0], days[0]) if days else end

    def needed_turns(self, first: int) -> dict[int, int]:
        """From a day on, the turns that lie near the dates on which it falls due."""
        end, period = self.almanac.num_days, self.period
        turns = self.turns(first, end)
        known = [*(term.before for term in self.terms[:1] if not term.is_fresh), *self.announced]
        known += [] if self.appointment is None else [self.appointment]
        days = [] if known else list(turns)[:1]
        slack = max(
            leeway(period), min(self.around.cycle_days // (len(self.cycle) or 1), period // 4)
        )
        last = max([*known, *days], default=end)
        while last < end:
            due = max(last + period, first)
            near = [day for day in turns if max(due - slack, last + 1) <= day <= due][-1:]
            days += [day for day in near if due < end or self.turn_after(day) > due]
            last = max(near, default=due)
        return {day: turns[day] for day in days}

    def judged(self, site: Site, num_days: int, *, has_end: bool) -> tuple[Site, Wait | None]:
        """A visit that slips counts as made on its own day."""
        period, late, overdue, first_late = self.period, list[Wait](), 0, 0
        days = [self.slips.get(day, day) for day in site.visits]
        days += [fixed for day, fixed in self.slips.items() if fixed < num_days <= day]
        for term in self.terms:
            own = [
                day for day in days if max(term.before, term.first - WEEK_DAYS) < day <= term.last
            ]
            end = min(term.after, num_days) if has_end else max(own, default=0)
            late += [
                (a, a + period) for a, b in pairwise([term.before, *own, end]) if b - a > period
            ]
            if own and term is self.terms[0]:
                first_late = max(own[0] - term.before - period, 0)
            if end == num_days:
                overdue = max(end - max(own, default=term.before) - period, 0)
        site = replace(site, first_visit_days_late=first_late, days_overdue_at_end=overdue)
        if not late:
            return site, None
        later = [wait for wait in late if wait[0] != self.terms[0].before]
        status = Status.LATE if later else Status.FIRST_VISIT_LATE
        return replace(site, status=status), (later or late)[0]

    def delays(self, logged: set[int], ended: int) -> Iterator[int | None]:
        """A site that is still waiting counts once for each period that has passed."""
        runs = self.almanac.runs(self.in_term)
        runs = [(-(2**30) if a == self.almanac.span[0] else a, b) for a, b in runs]

        def waited(since: int, until: int) -> int:
            return max((min(until, b) - max(since, a - 1) for a, b in runs), default=0)

        for a, b in pairwise(self.past):
            if b in logged:
                yield waited(a, self._own_day(b)) - self.period
        if self.past:
            yield from [None] * (waited(self.past[-1], ended) // self.period)

    def _own_day(self, day: int) -> int:
        """The closed day that a past visit may have slipped from, or else its own."""
        almanac, is_slipping = self.almanac, self.around.formulation.settings.slip
        if not is_slipping or day - WEEK_DAYS not in almanac.span or self.usual_days[day]:
            return day
        closed = self.usual_days & ~self.is_usually_possible
        return max(almanac.among(closed, day - WEEK_DAYS + 1, day), default=day)
