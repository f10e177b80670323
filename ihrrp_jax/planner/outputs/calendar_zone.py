"""A time zone as a VTIMEZONE of yearly rules. Outlook ignores a list of dates (MS-STANOICAL)."""

from calendar import monthrange
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from icalendar import Timezone, TimezoneDaylight, TimezoneStandard

from ihrrp_jax.planner.clock import WEEK_DAYS

_WEEKDAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")
_DAY, _MINUTE = timedelta(days=1), timedelta(minutes=1)


class _Change(NamedTuple):
    """A change of the clocks. Its onset is what they show just before it."""

    onset: datetime
    before: timedelta
    after: timedelta
    name: str

    @property
    def weeks(self) -> set[int]:
        """Which of its month's such weekdays it is on: from 1, and -1 for the last."""
        day, (_, days) = self.onset.day, monthrange(self.onset.year, self.onset.month)
        numbers = {(day - 1) // WEEK_DAYS + 1, *[-1] * (day + WEEK_DAYS > days)}
        return numbers - {5}  # Not every year has a fifth.


def vtimezone(name: str, first_year: int, last_year: int) -> Timezone:
    """The zone's offsets in these years. Rules that hold to the last have no end."""
    zone = Timezone()
    zone.add("tzid", name)
    for (onset, before, after, label), rule in _rules(name, first_year, last_year):
        part = TimezoneDaylight() if after > before else TimezoneStandard()
        fields = {"dtstart": onset, "tzoffsetfrom": before, "tzoffsetto": after, "tzname": label}
        for key, value in (fields | ({"rrule": rule} if rule else {})).items():
            part.add(key, value)
        zone.add_component(part)
    return zone


@lru_cache(maxsize=16)
def _rules(name: str, first_year: int, last_year: int) -> list[tuple[_Change, dict[str, Any]]]:
    # The year before says which offset the first begins with.
    start = datetime(first_year - 1, 1, 1, tzinfo=UTC)
    changes = list(_changes(ZoneInfo(name), start, start.replace(year=last_year + 1)))
    if not changes or changes[0].onset.year >= first_year:
        offset, label = _clock(ZoneInfo(name), start)
        changes.insert(0, _Change(start.replace(tzinfo=None), offset, offset, label))
    runs: list[list[_Change]] = []
    for change in changes:
        if run := next((run for run in runs if _goes_on(run, change)), None):
            run.append(change)
        else:
            runs.append([change])
    return [(run[0], _rule(run, last_year) if len(run) > 1 else {}) for run in runs]


def _clock(zone: ZoneInfo, moment: datetime) -> tuple[timedelta, str]:
    local = moment.astimezone(zone)
    return local.utcoffset() or timedelta(), local.tzname() or ""


def _changes(zone: ZoneInfo, start: datetime, end: datetime) -> Iterator[_Change]:
    before, _ = _clock(zone, start)
    for day in (start + d * _DAY for d in range((end - start).days)):
        if _clock(zone, day + _DAY)[0] != before:
            while _clock(zone, day)[0] == before:
                day += _MINUTE
            after, label = _clock(zone, day)
            yield _Change((day + before).replace(tzinfo=None), before, after, label)
            before = after


def _shared_weeks(run: list[_Change]) -> set[int]:
    return set.intersection(*(change.weeks for change in run))


def _goes_on(run: list[_Change], new: _Change) -> bool:
    """Whether one rule gives some changes, and another in the year after."""
    last = run[-1]
    is_alike = last[1:] == new[1:] and f"{last.onset:%m %w %H%M}" == f"{new.onset:%m %w %H%M}"
    return is_alike and new.onset.year == last.onset.year + 1 and bool(_shared_weeks([*run, new]))


def _rule(run: list[_Change], last_year: int) -> dict[str, Any]:
    onset, before, *_ = run[-1]
    day = f"{min(_shared_weeks(run))}{_WEEKDAYS[onset.weekday()]}"
    end = {"until": (onset - before).replace(tzinfo=UTC)} if onset.year < last_year else {}
    return {"freq": "YEARLY", "bymonth": onset.month, "byday": day, **end}
