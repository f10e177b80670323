"""How each site fares on real dates."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.contradictions import Contradiction, contradictions
from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.reach import Reach
from ihrrp_jax.planner.clock import date_text
from ihrrp_jax.planner.dating.by_gaps import ByGaps
from ihrrp_jax.planner.dating.by_ranges import ByRanges, Job
from ihrrp_jax.planner.dating.service import Service
from ihrrp_jax.planner.diagnosis.obstacles import why_never
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.notices import Caveat, Note, Notice, some
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Day, Timetable, crews_by_day
from ihrrp_jax.planner.plan.sites import CROWDED, Cause, Reason, Site, Status

_NO_DAY = "No day in time is open to it, has room, and is worth the trip."
_OVERDUE = "It is overdue when the plan starts, and gets the first day with room."
_NO_ROOM = Reason(
    Cause.NO_ROOM, "No route has room for it in time. Add a crew, or lengthen the shifts."
)
_BY_HAND = Reason(Cause.BY_HAND, "A visit was moved by hand.")
_MOST_ROWS = 8


class Outcome:
    """A cycle's plan, and the days that were made of it.

    Attributes:
        visits: For each node, the crew that visits it on each day.
    """

    def __init__(
        self,
        plan: Plan,
        formulation: Formulation,
        services: Sequence[Service],
        days: Sequence[Day],
        has_end: bool,
    ) -> None:
        self._plan, self._formulation, self._num_days = plan, formulation, len(days)
        self._services, self._has_end = services, has_end
        # A cycle has all seasons at once, so its own lateness then says nothing.
        self._goes_by_dates = any(service.has_contract for service in services)
        driven = [[route.driven for route in day.routes] for day in days]
        self.visits = crews_by_day(driven, len(plan.nodes))

    @cached_property
    def sites(self) -> tuple[Site, ...]:
        """The cycle's sites, as they fare on these days."""
        return tuple(map(self._site, self._plan.sites, self._services))

    def is_crowded(self) -> bool:
        """Whether a further crew would help any site."""
        return any(site.reason and site.reason.cause in CROWDED for site in self.sites)

    def _site(self, usual: Site, service: Service) -> Site:
        days, is_endless = list(self.visits[usual.node]), service.cycle and not self._has_end
        repeats = [service.turn_after(self._num_days - 1)] if is_endless else []
        site = replace(
            usual,
            visits=tuple(days),
            gaps=tuple(b - a for a, b in pairwise([*days, *repeats])),
            first_visit=service.almanac.date(days[0]) if days else None,
            first_visit_days_late=0,
            status=Status.NOT_NEEDED if service.has_contract and not days else Status.ON_TIME,
            reason=None,
            visits_done=len(service.done),
        )
        if service.fault:
            text = f"{self._row(service).capitalize()}: {service.fault} Correct that."
            return replace(site, status=Status.LEFT_OUT, reason=Reason(Cause.CONTRACT, text))
        site, wait = service.judged(site, self._num_days, has_end=self._has_end)
        is_covered = self._goes_by_dates or usual.name in self._formulation.roster.preferred
        is_troubled = usual.status in (Status.LATE, Status.LEFT_OUT)
        if is_troubled and (not is_covered or site.visits_wanted):
            return replace(site, status=Status.LATE if days else usual.status, reason=usual.reason)
        if wait is None:
            return site
        why: Any = self._why_late if isinstance(service, ByGaps) else self._why_missing
        if _is_late_by_hand(service, *wait):
            return replace(site, reason=_BY_HAND)
        reason = self._obstacle(service, wait[1]) or why(service, *wait)
        if is_troubled and usual.reason:
            is_own = usual.name not in self._formulation.roster.preferred
            reason = usual.reason if is_own and usual.reason.cause not in CROWDED else reason
            reason = _NO_ROOM if reason.cause is Cause.FIRST_VISIT else reason
            site = site if days else replace(site, status=Status.LEFT_OUT)
        return replace(site, reason=reason)

    def _obstacle(self, service: Service, due: int) -> Reason | None:
        """What keeps a site from a visit by a day, whatever the routes."""
        if found := self._contradictions.get(service.node):
            return why_never(Timetable(self._reach.rules, self._plan.terms), self._reach, found)
        if due <= 0 and service.node in service.around.by_hand.turned_away:
            return Reason(Cause.OVERDUE, "A crew has called in vain.")
        if due < 0:
            return Reason(Cause.OVERDUE, _OVERDUE)
        if (service.appointment or 0) > due:
            return Reason(Cause.APPOINTMENT, "Its appointment comes after it falls due.")
        return None

    def _why_late(self, site: ByGaps, since: int, due: int) -> Reason:
        almanac, made = site.almanac, self.visits[site.node]
        turns = site.turns(max(since + 1, 0), min(due + site.period, self._num_days))
        for day, crew in turns.items():
            if day not in made and not (site.is_usually_possible[day] and almanac.works[crew, day]):
                when = date_text(almanac.date(day))
                text = f"Its visit on {when} falls on a closed day or an absence."
                return Reason(Cause.CLOSED_DATE, f"{text} {_NO_DAY}")
        if since == site.terms[0].before and not any(day <= due for day in turns):
            return Reason(Cause.FIRST_VISIT, f"It falls due before its turn. {_NO_DAY}")
        return _NO_ROOM

    def _why_missing(self, site: ByRanges, since: int, due: int) -> Reason:
        if site.booked is not None and since < site.booked <= max(due, since + 1):
            row = self._row(site).capitalize()
            return Reason(
                Cause.APPOINTMENT, f"{row}: no crew can keep its appointment. Agree on another."
            )
        first, last = (date_text(site.almanac.date(day)) for day in (min(since + 1, due), due))
        when = f"on {last}" if first == last else f"from {first} to {last}"
        if not site.almanac.among(site.is_possible, since + 1, due):
            row = self._row(site).capitalize()
            text = f"{row}: it is closed, or nobody who can serve it works, {when}."
            if due in site.fixed_days() and not self._formulation.settings.slip:
                text += f" {argument('slip', True)} takes the next working day."
            return Reason(Cause.CLOSED_DATE, text)
        if self._plan.terms.is_paid:
            return Reason(Cause.NOT_WORTH_IT, f"No route {when} has room at a cost that it pays.")
        return Reason(
            Cause.NO_ROOM, f"No route {when} has room. Add a crew, or lengthen the shifts."
        )

    @cached_property
    def _reach(self) -> Reach:
        return Reach(self._formulation.rules)

    @cached_property
    def _contradictions(self) -> dict[int, Contradiction]:
        return {found.node: found for found in contradictions(self._reach.rules)}

    def _row(self, service: Service) -> str:
        return self._formulation.roster.table.reading.place(service.row.line)

    def notices(self) -> Iterator[Notice]:
        """What was not kept, or was assumed."""
        pairs, first_day = list(zip(self._services, self.sites, strict=True)), self._plan.first_day
        for own, site in pairs:
            is_booked = own.booked is not None and own.booked < self._num_days
            if is_booked and (own.appointment is None or own.booked not in site.visits):
                yield Caveat.APPOINTMENT_NOT_KEPT(name=site.name, day=own.row.next_visit)
        kinds: dict[Note, Callable[[Any, Site], object]] = {
            Note.NEXT_VISIT_PAST: lambda own, _: (own.row.next_visit or first_day) < first_day,
            Note.NOTHING_OWED: lambda _, site: site.status is Status.NOT_NEEDED,
            Note.TAKEN_AS_SERVED: lambda own, _: isinstance(own, ByRanges) and own.taken_as_served,
            Note.JOB_TAKEN_AS_DONE: lambda own, _: (
                isinstance(own, Job)
                and own.met_by is not None
                and own.booked is None
                and own.met_by < own.almanac.day(own.around.history.since)
            ),
        }
        for note, applies in kinds.items():
            yield from note.naming(site.name for own, site in pairs if applies(own, site))
        if rows := [
            f"{quote(site.name)} on {self._row(own)}"
            for own, site in pairs
            if own.due in range(self._num_days) and not (site.reason or own.is_possible[own.due])
        ]:
            yield Note.DUE_ON_A_DAY_OFF(rows=some(rows, _MOST_ROWS))


def _is_late_by_hand(service: Service, since: int, due: int) -> bool:
    """Whether the visit before a wait was brought forward, or the one to end it was put off."""
    moved = service.stand_ins.items()
    return any(day == since < own or since < own <= due < day for day, own in moved)
