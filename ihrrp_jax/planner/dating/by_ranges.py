"""A site that was sold one visit in each of some ranges of dates."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ihrrp_jax.planner.dating.almanac import Days
from ihrrp_jax.planner.dating.service import LONGEST_AGE, Service, Wait
from ihrrp_jax.planner.dating.sold import Ranges
from ihrrp_jax.planner.formulation.contracts import Sale
from ihrrp_jax.planner.plan.sites import Site, Status
from ihrrp_jax.search.dates.problem import Owed, Term

_DAYS_EARLY = 3  # A visit so long before a fixed date was made for it.
_AGREED_DAYS = 14  # The same for an appointment, to either side.


class _Sold(NamedTuple):
    """The days for one visit, after any slip, and those in which a visit counts for it."""

    first: int
    last: int
    counts_from: int
    counts_until: int


class ByRanges(Service):
    """A range that ends without its visit is missed."""

    @cached_property
    def _by_contract(self) -> tuple[Ranges, float]:
        return self.around.sales.of(self.row, self.sale, self.usual_days, self.in_open_season)

    @property
    def mean_gap(self) -> float:  # type: ignore[override]
        """How far apart its visits should be, or 0."""
        return self._by_contract[1]

    def fixed_days(self) -> list[int]:
        """Those of its ranges that have one day."""
        return [first for first, last in self._by_contract[0] if first == last]

    @property
    def may_be_booked(self) -> Days:
        """An appointment may leave its days of the month."""
        is_open = np.array(list(map(bool, self.around.opening.weekly[self.node])))
        return (
            is_open[self.almanac.weekdays] & self.is_served & (self.almanac.days >= self.not_before)
        )

    @cached_property
    def sold(self) -> list[_Sold]:
        """Its ranges, past ones too. A visit or an appointment near a fixed date stands for it."""
        ranges, taken = self._by_contract[0], {fixed: day for day, fixed in self.slips.items()}
        agreed = self.appointment if self.booked is not None else self.named_day
        fixed = self.fixed_days() if agreed is not None else []
        moved = min(fixed, key=lambda day: abs(day - (agreed or 0)), default=None)
        sold = list[_Sold]()
        for first, last in ranges:
            earliest = first - _DAYS_EARLY * (first == last)
            if first == moved and agreed is not None and abs(agreed - first) <= _AGREED_DAYS:
                first = last = agreed
            elif first == last:
                first = last = taken.get(first, first)
            earliest = min(earliest, first)
            if sold:
                earliest = max(earliest, sold[-1].last + 1)
                sold[-1] = sold[-1]._replace(counts_until=earliest - 1)
            sold.append(_Sold(first, last, earliest, max(last, 0)))
        return sold

    @property
    def due(self) -> int | None:
        """A visit that its row does not know of meets the date if it is in the same range."""
        if self.contract.due is None:
            return None
        day = self.almanac.day(self.contract.due)
        if self.last is None:
            return day
        began = max((first for first, _ in self._by_contract[0] if first <= day), default=day)
        is_in_row = self.almanac.date(self.last) == self.row.last_visit
        return None if self.last >= (day if is_in_row else began) else day

    def _is_known(self, span: _Sold) -> bool:
        """Whether the log or the kept plan would show a past range's visit."""
        is_planned = any(span.counts_from <= day <= span.last for day in self.planned)
        return is_planned or span.first >= self.almanac.day(self.around.history.since)

    @property
    def done(self) -> list[int]:
        """Its visits since the log or the kept plan began, or since the range that was on then."""
        since = self.almanac.day(self.around.history.since)
        since = min([since, *(span.counts_from for span in self.sold if span.last >= since)])
        return [day for day in self.past if day >= since]

    @property
    def taken_as_served(self) -> _Sold | None:
        """Its present range, if that is mostly over and nothing is known of its past."""
        span = next((span for span in self.sold if 0 < span.last + 1 < -span.first), None)
        if span is None or self.last is not None or self.missed is not None:
            return None
        is_told = any(day <= span.last for day in self.announced)
        is_told |= self.node in self.around.history.waiting
        is_told |= self.due is not None and span.first <= self.due <= span.last
        return None if is_told or self._is_known(span) else span

    @cached_property
    def owed(self) -> list[Owed]:
        """The visits that it was sold and has not had."""
        counted = (self.stand_ins.get(day, day) for day in self.past)
        last_visit = max((day for day in counted if day <= 0), default=-LONGEST_AGE)
        served = self.taken_as_served
        spans = [
            (max(span.first, self.not_before), span.last)
            for span in self.sold
            if span.last >= self.not_before and span.counts_from > last_visit and span != served
        ]
        end, due = self.almanac.num_days, self.due
        first = spans[0][0] if spans else end
        if due is not None and max(due, self.not_before) < first:
            spans.insert(0, (self.not_before, first - 1))  # On top of those that were sold.
        return [
            self._owed(*span, None if i else due) for i, span in enumerate(spans) if span[0] < end
        ]

    def _owed(self, first: int, last: int, due: int | None) -> Owed:
        """A range as far as it lies within the plan. It may wait if it can be served after that."""
        end, latest = self.almanac.num_days, last if due is None else min(due, last)
        can_wait = latest >= self.almanac.span.stop or end <= (self.appointment or 0) <= latest
        can_wait = can_wait or bool(self.almanac.among(self.is_possible, end, latest))
        share = (end - first) / (latest + 1 - first) if can_wait else 1.0
        last = min(last, end - 1)
        return Owed(first, last, due if due is not None and due < last else None, share)

    def ranges(self) -> list[Owed | Term]:
        """What is owed after any appointment, and has not been placed by hand."""
        booked = -1 if self.appointment is None else self.appointment
        return [span for span in self.owed if span.first > booked and not self._is_placed(span)]

    def _is_placed(self, span: Owed) -> bool:
        if not self.stand_ins:
            return False
        earlier = (own.counts_from for own in self.sold if own.counts_from <= span.first)
        began = max(earlier, default=span.first)
        return any(began <= day <= span.last for day in self.stand_ins.values())

    def _put_off(self) -> list[Wait]:
        """The ranges out of which a visit was moved by hand, to a later day."""
        return [
            (own - 1, span.last)
            for day, own in self.stand_ins.items()
            for span in self.sold
            if span.counts_from <= own <= span.last < day and day >= 0
        ]

    def judged(self, site: Site, num_days: int, *, has_end: bool) -> tuple[Site, Wait | None]:
        """An appointment outside its ranges counts as sold too."""
        days, owed, done = site.visits, self.owed, self.done
        searched = [day for day in days if day not in self.stand_ins]
        missing = [
            s
            for s in owed
            if s.share == 1
            and not (any(s.first <= d <= s.last for d in searched) or self._is_placed(s))
        ]
        due = owed[0].due if owed else None
        days_late = max(days[0] - due, 0) if days and due is not None else 0
        sold_before = sum(
            any(span.counts_from <= day <= span.counts_until for day in done)
            or (span.last < 0 and self._is_known(span) and self.sale is not Sale.ONCE)
            for span in self.sold
        )
        site = replace(
            site,
            period=None,
            visits_wanted=None,
            first_visit_days_late=days_late,
            visits_sold=sold_before + len(days) + len(missing),
            visits_missing=len(missing),
        )
        if not (missing or days_late):
            waits = self._put_off()
            return (replace(site, status=Status.LATE), waits[0]) if waits else (site, None)
        status = (Status.LATE if days else Status.LEFT_OUT) if missing else Status.FIRST_VISIT_LATE
        span = (missing or owed)[0]
        wait = span.first - 1, span.last if span.due is None else span.due
        return replace(site, status=status), wait

    def delays(self, logged: set[int], ended: int) -> Iterator[int | None]:
        """A visit between two ranges is a late one for the first."""
        for span in self.sold:
            if own := [day for day in self.past if span.counts_from <= day <= span.counts_until]:
                yield from [own[0] - span.last] * (own[0] in logged)
            elif span.last <= ended and self._is_known(span):
                yield None


class Job(ByRanges):
    """A site with one visit, or one for each call. That is made late rather than never."""

    @cached_property
    def _by_contract(self) -> tuple[Ranges, float]:
        contract = self.contract
        day = self.almanac.day
        call = self.around.history.calls.get(self.node)
        if call is None and contract.is_on_call:
            return [], 0.0
        firsts = [each for each in (contract.not_before, contract.start) if each]
        first = max(map(day, firsts or ([call.since] if call else [])), default=-LONGEST_AGE)
        latest = contract.due or contract.end
        last = day(latest) if latest else max(self.almanac.num_days - 1, self.not_before)
        if self.named_day is not None and not contract.due:
            last = self.named_day
            is_unknown = call and not (call.was_planned or self.around.history.has_log)
            if last < 0 and is_unknown:
                return [], 0.0
        return [(min(first, last), last)], 0.0

    @cached_property
    def sold(self) -> list[_Sold]:
        """Its one range, if it has been called."""
        return [_Sold(a, b, a, max(b, 0)) for a, b in self._by_contract[0]]

    def fixed_days(self) -> list[int]:
        """None: a job that misses its day takes the next one anyway."""
        return []

    def _is_known(self, span: _Sold) -> bool:
        return True

    @property
    def is_released(self) -> bool:
        """Whether its appointment has passed unkept, so that any day will now do."""
        return (self.named_day or 0) < 0 and bool(self.owed) and not self.announced

    @property
    def met_by(self) -> int | None:
        """The day of a past visit that is taken for the job."""
        return next((d for d in self.past for span in self.sold if d >= span.counts_from), None)

    @property
    def due(self) -> int | None:
        """Any visit for the job meets it."""
        is_open = self.contract.due and self.met_by is None
        return self.sold[0].last if is_open and self.sold else None

    @cached_property
    def owed(self) -> list[Owed]:
        """Its visit, unless that is made. With an appointment it can have no other day."""
        end = self.almanac.num_days
        if self.booked is not None:
            due = self.due if self.due is not None and self.due < self.booked else None
            is_owed = self.booked < end or (due is not None and due < end)
            return [Owed(min(self.booked, end - 1), min(self.booked, end - 1), due)] * is_owed
        if self.met_by is not None or not self.sold:
            return []
        (first, due, *_), final = self.sold[0], self.contract.end
        last = min(max(due, end - 1), self.almanac.day(final) if final else LONGEST_AGE)
        first = max(first, self.not_before)
        return [self._owed(first, last, due)] if first <= min(last, end - 1) else []
