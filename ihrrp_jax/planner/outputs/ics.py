"""Events as an iCalendar file (RFC 5545). Times stay on the local clock when that changes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Self
from zoneinfo import ZoneInfo

from icalendar import Calendar, Event, vText

from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.outputs.calendar_events import (
    calendar_name,
    entries_of,
    issued_before,
    single_key,
    uid_of,
)
from ihrrp_jax.planner.outputs.calendar_words import Wording
from ihrrp_jax.planner.outputs.calendar_zone import vtimezone
from ihrrp_jax.planner.plan.calendar import CalendarEntry
from ihrrp_jax.planner.plan.plan import Plan

_ENDLESS_YEARS = 20  # So far ahead the changes of the clocks are looked up.
# A plan need not know the one before, so SEQUENCE counts the seconds since this moment.
_FIRST_SEQUENCE = datetime(2025, 1, 1, tzinfo=UTC)
# Section 3.3.11 allows no control character, and some readers end a line at the others.
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029]+")
_ESCAPES = str.maketrans({"\\": r"\\", ";": r"\;", ",": r"\,", "\n": r"\n"})
_REFRESH = "PT1H"


class _Text(vText):
    r"""Text that keeps a backslash before an N, as in "Yard\North": vText makes it a line break."""

    def to_ical(self) -> bytes:
        return _CONTROLS.sub(" ", self).translate(_ESCAPES).encode()


@dataclass(frozen=True, kw_only=True)
class Edition:
    """The calendars of a plan or a project at one moment.

    Attributes:
        name: What their UIDs are made of.
        first_day: Where a calendar without events says so.
        revision: It adds to SEQUENCE, which thus rises even within a second.
        is_feed: Whether apps subscribe to them.
    """

    name: str
    wording: Wording
    zone: str | None
    first_day: date
    revision: int
    is_feed: bool = False
    now: datetime = field(default_factory=lambda: datetime.now(UTC))

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """That of a plan."""
        return cls(
            name=calendar_name(plan),
            wording=Wording.of(plan),
            zone=plan.timezone,
            first_day=plan.first_day,
            revision=issued_before(plan).revision,
        )

    def ics(self, entries: Sequence[CalendarEntry], crew: str | None = None) -> bytes:
        """The file with a crew's events, or with all."""
        title, day = self.wording.heading(crew), self.first_day
        calendar = Calendar()
        calendar.add("version", "2.0")
        calendar.add("prodid", "-//ihrrp_jax//Route plan//EN")
        calendar["x-wr-calname"] = _line(title)
        if self.is_feed:  # The first is RFC 7986's, and the second Outlook's.
            calendar["refresh-interval"] = vText(_REFRESH, params={"VALUE": "DURATION"})
            calendar["x-published-ttl"] = vText(_REFRESH)
        own = [entry for entry in entries if crew in (None, entry.crew)]
        if not own:  # Section 3.6 wants at least one component.
            key = single_key(day, crew or "")
            own = [CalendarEntry(key, "", day, 0, day, day, f"{title}: no routes")]
        if self.zone:
            first = min(entry.first.year for entry in own)
            last = min(max(max(e.first, e.last).year for e in own), day.year + _ENDLESS_YEARS)
            calendar.add_component(vtimezone(self.zone, first, last + 1))
        for entry in sorted(own, key=lambda entry: (entry.is_cancelled, entry.first)):
            calendar.add_component(self._event(entry))
        return calendar.to_ical()

    def _event(self, entry: CalendarEntry) -> Event:
        event = Event()
        seconds = max(0, int((self.now - _FIRST_SEQUENCE).total_seconds()))
        event.add("uid", uid_of(self.name, entry.key))
        event.add("dtstamp", self.now)
        event.add("sequence", seconds + self.revision)
        event.add("status", "CANCELLED" if entry.is_cancelled else "CONFIRMED")
        event["summary"] = _line("Cancelled: " * entry.is_cancelled + entry.title)
        event.add("dtstart", self._start(entry, entry.first))
        if entry.times:
            start = self._moment(entry.first, entry.times[0])
            end = self._moment(entry.first, entry.times[1])
            # Work takes no less when the clocks go forward, and each lap lasts as the first does.
            is_plain = start.utcoffset() == end.utcoffset()
            event.add(*(("dtend", end) if is_plain else ("duration", end - start)))
        if entry.interval and not entry.is_cancelled:
            event.add("rrule", _rule(entry))
            for day in entry.skipped:
                event.add("exdate", self._start(entry, day))
        if entry.place:
            event["location"] = _line(entry.place)
        if entry.text:
            event["description"] = _Text(entry.text)
        return event

    def _start(self, entry: CalendarEntry, day: date) -> date:
        return self._moment(day, entry.times[0]) if entry.times else day

    def _moment(self, day: date, minutes: int) -> datetime:
        zone = ZoneInfo(self.zone) if self.zone else None
        return datetime.combine(day, time(), zone) + timedelta(minutes=minutes)


def plan_ics(plan: Plan) -> bytes:
    """The calendar of all crews."""
    return Edition.of(plan).ics(entries_of(plan))


def crews_ics(plan: Plan) -> dict[str, bytes]:
    """That of each crew, by its name. One that has gone needs a file that ends its routes."""
    edition, entries = Edition.of(plan), entries_of(plan)
    crews = [*(crew.name for crew in plan.fleet), *sorted({entry.crew for entry in entries})]
    return {crew: edition.ics(entries, crew) for crew in dict.fromkeys(crews)}


def _line(text: str) -> _Text:
    return _Text(text.replace("\n", " "))


def _rule(entry: CalendarEntry) -> dict[str, Any]:
    weeks, rest = divmod(days := entry.interval, WEEK_DAYS)
    rule = {"freq": "DAILY", "interval": days} if rest else {"freq": "WEEKLY", "interval": weeks}
    count = (entry.last - entry.first).days // days + 1
    return rule | ({"count": count} if entry.last < date.max else {})
