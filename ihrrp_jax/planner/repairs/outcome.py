"""What a repair has changed, and how each site fares on real dates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from math import ceil
from typing import TYPE_CHECKING

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.clock import date_text
from ihrrp_jax.planner.plan.changes import Change
from ihrrp_jax.planner.plan.sites import Cause, Reason, Site, Status
from ihrrp_jax.planner.repairs.closures import NO_HOLIDAY, Closures, Loss

if TYPE_CHECKING:
    from ihrrp_jax.planner.repairs.repair import Repair

_NO_DAY = "No day in time is open to it, has room, and is worth the trip."
_LOSSES = {
    Loss.SITE_CLOSED: "The site is closed.",
    Loss.APPOINTMENT: "It has an appointment instead.",
    Loss.TOO_SOON: "It would come too soon after the last visit.",
    Loss.NO_ROOM: "Its route has no room for it that day.",
}


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A plan's days, counted from its first.

    Attributes:
        num_days: How many it has.
        due_days: By node, when the first visit is due, where that is known.
        missed: By node, the date of a visit that was missed.
    """

    first_day: date
    num_days: int
    closures: Closures
    due_days: Mapping[int, int]
    missed: Mapping[int, date]
    repair: "Repair | None"

    def _date(self, day: int) -> date:
        return self.first_day + timedelta(days=day)

    def site(self, site: Site, days: Sequence[int], *, has_end: bool) -> Site:
        """A site of the cycle, given its visits up to the first after the plan's last day."""
        shown = [day for day in days if day < self.num_days]
        gaps = [b - a for a, b in pairwise(shown if has_end else days[: len(shown) + 1])]
        period = ceil(site.period or 0)
        due = self.due_days.get(site.node, period - 1)
        end_due = shown[-1] + period if shown else due
        site = replace(
            site,
            visits=tuple(shown),
            gaps=tuple(gaps),
            first_visit=self._date(shown[0]) if shown else None,
            first_visit_days_late=max(shown[0] - due, 0) if shown else 0,
            days_overdue_at_end=max(self.num_days - end_due, 0) * has_end,
        )
        if site.status == Status.LEFT_OUT and shown:  # It has an appointment, and no turn.
            return replace(site, status=Status.LATE)
        if site.status not in (Status.ON_TIME, Status.FIRST_VISIT_LATE):
            return site
        late = [(a, b) for a, b in pairwise(days) if b - a > period and a + period < self.num_days]
        if late:
            return replace(site, status=Status.LATE, reason=self._why_late(site.node, *late[0]))
        if site.first_visit_days_late or (not shown and site.days_overdue_at_end):
            reason = self._why_late(site.node, -1, days[0] if days else self.num_days)
            if due < 0:
                reason = Reason(
                    Cause.OVERDUE,
                    "It is overdue when the plan starts, and gets the first day with room.",
                )
            return replace(site, status=Status.FIRST_VISIT_LATE, reason=reason)
        return replace(site, status=Status.ON_TIME, reason=None)

    def _why_late(self, node: int, a: int, b: int) -> Reason:
        repair = self.repair
        if repair and repair.kept_appointments.get(node) == b:
            return Reason(Cause.APPOINTMENT, "Its appointment comes after it falls due.")
        closed = (Loss.CLOSED_DAY, Loss.CREW_AWAY, Loss.SITE_CLOSED)
        losses = repair.losses[node].items() if repair else ()
        if lost := [day for day, loss in sorted(losses) if a < day < b and loss in closed]:
            text = (
                f"Its visit on {date_text(self._date(lost[0]))} falls on a closed day or an "
                f"absence. {_NO_DAY}"
            )
            return Reason(Cause.CLOSED_DATE, text)
        if a < 0:
            text = f"It falls due before its turn. {_NO_DAY}"
            return Reason(Cause.FIRST_VISIT, text)
        return Reason(Cause.NO_ROOM, "Other visits have moved, and no route near its day has room.")

    def changes(self) -> tuple[Change, ...]:
        """Each visit that departs from the cycle, by date."""
        found = [
            change for v in (self.repair.sites if self.repair else ()) for change in self._of(v)
        ]
        return tuple(
            sorted(found, key=lambda c: (min(filter(None, (c.usual_date, c.new_date))), c.site))
        )

    def _of(self, node: int) -> Iterator[Change]:
        assert self.repair is not None
        diary, losses = self.repair.diary, self.repair.losses[node]
        usual, made = dict(diary.usual_visits(node)), diary.visits[node]
        if usual == made:
            return
        name, crews = diary.rules.nodes[node].name, diary.rules.crews
        added = sorted(day for day, crew in made.items() if usual.get(day) != crew)
        kept = [-1, *sorted(set(made) - set(added)), diary.num_days]
        has_moved = False
        for day in sorted(day for day in losses if made.get(day) != usual[day]):
            a, b = next((a, b) for a, b in pairwise(kept) if a < day < b)
            period = self.repair.sites[node].period
            near = [new for new in added if a < new < b and abs(new - day) < period]
            new = min(near, key=lambda new: abs(new - day) + 2 * (new > day), default=None)
            added, has_moved = [each for each in added if each != new], True
            if min(day, day if new is None else new) < self.num_days:
                to, crew = (None, None) if new is None else (self._date(new), crews[made[new]].name)
                why = self._why_lost(losses[day], day, usual[day])
                yield Change(name, self._date(day), to, crew, why)
        for day in (day for day in added if day < self.num_days):
            reason = self._why_added(node, day, is_first=day == min(made), has_moved=has_moved)
            yield Change(name, None, self._date(day), crews[made[day]].name, reason)

    def _why_lost(self, loss: Loss, day: int, crew: int) -> str:
        assert self.repair is not None
        if loss is Loss.CLOSED_DAY:
            name = self.closures.everyone[day]
            return "The day is closed." if name == NO_HOLIDAY else f"The day is closed: {name}."
        if loss is Loss.CREW_AWAY:
            return f"{quote(self.repair.diary.rules.crews[crew].name)} is away."
        return _LOSSES[loss]

    def _why_added(self, node: int, day: int, *, is_first: bool, has_moved: bool) -> str:
        assert self.repair is not None
        if self.repair.kept_appointments.get(node) == day:
            return "It has an appointment."
        if is_first and node in self.missed:
            return "It makes up a visit that was missed."
        if is_first and node in self.due_days:
            return "It is overdue." if self.due_days[node] < 0 else "It falls due before its turn."
        if self.repair.sites[node].is_rare and not has_moved:
            return "It falls due then."
        return "It keeps the period until the cycle resumes."
