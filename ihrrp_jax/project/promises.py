"""Writes down what each site is owed, so that a later contract does not change the past."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from ihrrp_jax.planner.dating.by_gaps import ByGaps
from ihrrp_jax.planner.dating.by_ranges import ByRanges, Job
from ihrrp_jax.planner.dating.service import Service
from ihrrp_jax.project.dues import SINGLE, promises_by_site
from ihrrp_jax.project.past import past_of
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import ONE_DAY, Promise, Promised, State, keyed


def renewed_promises(posed: Posed, known_until: date) -> dict[tuple[int, date, str], Promise]:
    """The earlier promises up to the start, and from then on those of today's tables.

    The earlier ones reach to `known_until`, which is past if the project has lain idle.
    """
    earlier, found = promises_by_site(posed.state), list[Promise]()
    for service, place in zip(posed.diary.services, posed.listed[1:], strict=False):
        made = posed.past.made.get(place.number, [])
        if isinstance(service, Job) and posed.state.is_done(place.number, posed.start):
            made = [*made, posed.start]
        own = earlier.pop(place.number, [])
        if own and known_until < posed.start:
            own += _past_ranges(service, place.number, known_until + ONE_DAY, posed.start, own[-1])
        found += _renewed(service, place.number, own, made)
    for site, own in earlier.items():
        found += _until(posed.start, own, posed.past.made.get(site, []))
    return keyed(found)


def has_same_past(first: State, second: State, start: date) -> bool:
    """Whether two states have the same promises for the days before a date."""
    made = past_of(second, start).made

    def past(state: State) -> list[Promise]:
        pairs = promises_by_site(state).items()
        return [
            promise for site, own in pairs for promise in _until(start, own, made.get(site, []))
        ]

    return first.promises == second.promises or past(first) == past(second)


def _until(start: date, promises: Sequence[Promise], made: Sequence[date]) -> Iterator[Promise]:
    """What no change can take back: terms up to a day, and ranges that are over or served."""
    for own in promises:
        last = own.last or date.max
        if own.kind not in SINGLE and own.first < start:
            slips = tuple(pair for pair in own.slips if pair[0] < str(start))
            yield own._replace(last=min(last, start - ONE_DAY), slips=slips)
        elif own.kind in SINGLE and (last < start or (made and made[-1] >= own.first)):
            yield own


def _renewed(
    service: Service, site: int, earlier: list[Promise], made: Sequence[date]
) -> list[Promise]:
    start = service.almanac.first_day
    if made and made[0] < (known := min([start, *(own.first for own in earlier[:1])])):
        earlier = [*_before(service, site, made[0], known), *earlier]
    past = list(_until(start, earlier, made))
    if service.fault:
        return past
    if isinstance(service, Job):
        # One that is overdue may be given a later date.
        served = (p for p in past if p.kind != Promised.JOB or (made and made[-1] >= p.first))
        return list((keyed(past) | keyed(_ranges(service, site, made)) | keyed(served)).values())
    if isinstance(service, ByRanges):
        ends = (min(own.last, start - ONE_DAY) for own in past if own.last)
        return past + list(_after(max(ends, default=date.min), _ranges(service, site, made), made))
    assert isinstance(service, ByGaps)
    terms = list(_terms(service, site))
    if past and terms and _goes_on(service, past[-1], terms[0], made):
        slips = tuple(sorted({*past[-1].slips, *terms[0].slips}))
        return [*past[:-1], past[-1]._replace(last=terms[0].last, slips=slips), *terms[1:]]
    return past + terms


def _after(end: date, new: Iterable[Promise], made: Sequence[date]) -> Iterator[Promise]:
    """A new contract's ranges take no day and no visit from the one that held up to a date."""
    for own in new:
        if own.first > end:
            yield own
        elif end < (own.last or date.max) and not (made and made[-1] >= own.first):
            yield own._replace(first=end + ONE_DAY, due=max(own.due, end + ONE_DAY))


def _goes_on(service: ByGaps, old: Promise, new: Promise, made: Sequence[date]) -> bool:
    """Whether the visits so far lead to the same next due date as the site's row does."""
    if (old.kind, old.period, old.last) != (new.kind, new.period, new.first - ONE_DAY):
        return False
    if old.due == new.due or (made and (new.due - made[-1]).days == new.period):
        return True
    return service.last is None and service.due is None and not service.not_before


def _kind(service: Service) -> Promised:
    gaps, possible = service.cadence.gaps, service.cadence.possible
    if not gaps:
        return Promised.GAP
    return (
        Promised.DAILY
        if len(gaps) == len(possible) and not service.cadence.patterns
        else Promised.RATE
    )


def _terms(service: ByGaps, site: int) -> Iterator[Promise]:
    when = service.almanac.date
    for term in service.terms:
        slips = sorted(pair for pair in service.slips.items() if term.first <= pair[0] <= term.last)
        yield Promise(
            site,
            when(term.first),
            _kind(service),
            None if term.goes_on else when(term.last),
            when(term.before + service.period),
            service.period,
            tuple((str(when(day)), str(when(own))) for day, own in slips),
        )


def _ranges(service: ByRanges, site: int, made: Sequence[date]) -> Iterator[Promise]:
    almanac = service.almanac
    is_job = isinstance(service, Job)
    served = service.taken_as_served
    last_made = almanac.day(made[-1]) if made else None
    for span in service.sold:
        if span.first >= almanac.num_days or (span.last < service.not_before and not is_job):
            continue
        # A visit that only the table knows of is in no report.
        is_met = service.last is not None and service.last >= span.counts_from
        if span != served and not (is_met and (last_made is None or last_made < span.counts_from)):
            due = (
                service.due if service.due is not None and span.first <= service.due else span.last
            )
            kind = Promised.JOB if is_job else Promised.RANGE
            first, last, by = map(almanac.date, (span.counts_from, span.last, min(due, span.last)))
            yield Promise(site, first, kind, last, by)


def _before(service: Service, site: int, first: date, end: date) -> Iterator[Promise]:
    """For a log that begins before the project's promises do, those of today's contract."""
    almanac, when = service.almanac, service.almanac.date
    since, stop = almanac.day(first), almanac.day(end)
    if isinstance(service, ByGaps):
        for a, b in almanac.runs(service.in_term):
            if (a := max(a, since)) <= (b := min(b, stop - 1)):
                due = a if a == since else min(a - 1 + service.period, b)
                yield Promise(site, when(a), _kind(service), when(b), when(due), service.period)
    yield from _past_ranges(service, site, first, end)


def _past_ranges(
    service: Service, site: int, first: date, end: date, known: Promise | None = None
) -> Iterator[Promise]:
    """Those of today's contract that ended from a date to before another, after any `known`."""
    almanac = service.almanac
    if isinstance(service, ByRanges) and not isinstance(service, Job):
        for span in service.sold:
            began, last = almanac.date(span.counts_from), almanac.date(span.last)
            is_new = known is None or began > known.first
            if is_new and first <= almanac.date(span.counts_until) and last < end:
                yield Promise(site, began, Promised.RANGE, last, last)
