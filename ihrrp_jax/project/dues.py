"""Which visits fell due, or will, and when each is made."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from ihrrp_jax.project.records import ONE_DAY, Promise, Promised, State

SINGLE = (Promised.RANGE, Promised.JOB)


class Due(NamedTuple):
    """A visit that is owed.

    Attributes:
        by: The last date on which it is on time.
        made: Its date, if it has one.
        counts_on: The date whose month it belongs to.
        is_open: Whether it is still owed, although it has no date.
    """

    by: date
    made: date | None
    counts_on: date
    is_open: bool = False

    @property
    def is_on_time(self) -> bool:
        """Whether it is made, and in time."""
        return self.made is not None and self.made <= self.by


def promises_by_site(state: State) -> dict[int, list[Promise]]:
    """Each site's promises, in order."""
    found: dict[int, list[Promise]] = {}
    for key in sorted(state.promises):
        found.setdefault(key[0], []).append(state.promises[key])
    return found


def stand_ins_by_site(state: State) -> dict[int, dict[date, date]]:
    """By site and by the date of a visit that was moved by hand, the date that it stands for."""
    found: dict[int, dict[date, date]] = {}
    for pin in state.pins.values():
        found.setdefault(pin.site, {})[pin.date] = pin.stands_for
    return found


def dues_of(
    promises: Sequence[Promise],
    visits: Sequence[date],
    unmade: Sequence[date],
    stand_ins: Mapping[date, date],
    end: date,
) -> Iterator[Due]:
    """One site's dues. Its visits, and those that were `unmade`, are known before `end`."""
    counted = sorted((stand_ins.get(day, day), day) for day in visits)
    seen = set[date]()
    for promise, following in zip(promises, [*promises[1:], None], strict=False):
        if promise.kind in SINGLE:
            dues = _of_range(promise, following, counted, end)
        else:
            goes_on = bool(following and promise.last and following.first <= promise.last + ONE_DAY)
            dues = _of_term(promise, visits, unmade, end, goes_on=goes_on)
        for due in dues:
            if due.made not in seen:  # It may fall within an old contract and a new one.
                seen.update([due.made] if due.made else ())
                yield due


def _of_range(
    promise: Promise, following: Promise | None, counted: Sequence[tuple[date, date]], end: date
) -> Iterator[Due]:
    """A visit between two ranges is a late one for the first."""
    last = promise.last or promise.due
    stop = max(following.first - ONE_DAY, last) if following else date.max
    for own, day in counted[bisect_left(counted, (promise.first,)) :][:1]:
        if own <= stop:
            yield Due(promise.due, day, min(day, promise.due))
            return
    if promise.due < end:
        yield Due(
            promise.due, None, promise.due, is_open=promise.kind == Promised.JOB and not following
        )


def _of_term(
    promise: Promise, visits: Sequence[date], unmade: Sequence[date], end: date, *, goes_on: bool
) -> Iterator[Due]:
    """Each whole period that passes without a visit is one that is missed."""
    period = timedelta(days=promise.period)
    stop = min(promise.last or end, end - ONE_DAY) + ONE_DAY
    slips = {date.fromisoformat(day): date.fromisoformat(own) for day, own in promise.slips}
    first = bisect_left(visits, promise.first)
    by = promise.due
    since = promise.first - ONE_DAY
    if not first and unmade and promise.first <= unmade[0] < (visits or [date.max])[0]:
        by = min(by, unmade[0])  # With no past, it was due as planned.
    is_counted = promise.kind != Promised.GAP
    is_daily = promise.kind == Promised.DAILY
    for day in visits[first : bisect_right(visits, promise.last or end)]:
        own = slips.get(day, day)
        lost = unmade[bisect_right(unmade, since) : bisect_left(unmade, day)] if is_counted else []
        if lost and (is_daily or own <= by):
            yield from (Due(each, None, each) for each in lost)
            by = lost[-1] + period
        while own >= (began := max(by, promise.first)) + period:
            yield Due(by, None, began)
            by = began + period
        yield Due(by + (day - own), day, max(min(day, by), promise.first))
        by, since = own + period, day
    if is_daily and (lost := [day for day in unmade if since < day < stop]):
        yield from (Due(each, None, each) for each in lost)
        by = lost[-1] + period
    while by < stop:
        began = max(by, promise.first)
        is_last = began + period > stop
        if not (goes_on and is_last):  # The next term takes over a visit that is only late.
            yield Due(by, None, began, is_open=promise.last is None and began + period >= stop)
        by = began + period


def from_day(promises: Sequence[Promise], made: Sequence[date], start: date) -> list[Promise]:
    """The promises without what was settled before a day, which spares a walk through the log."""
    begun = [i for i, own in enumerate(promises) if own.first < start]
    recent = list(promises[max(begun[-2:][:1], default=0) :])
    earlier = made[: bisect_left(made, start)][-2:-1]
    for i, own in enumerate(recent):
        if own.kind not in SINGLE and earlier and own.first < earlier[0] <= (own.last or start):
            recent[i] = own._replace(first=earlier[0], due=earlier[0])
    return recent
