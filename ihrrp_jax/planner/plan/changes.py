"""What a plan has to tell beside its routes: what moved, what went before, and how it compares."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple


class Change(NamedTuple):
    """A visit that departs from the cycle on one date.

    Attributes:
        site: The site's name.
        usual_date: When the cycle has it. None for a visit that is added.
        new_date: When it is made. None for a visit that is dropped.
        crew: The name of the crew that makes it.
        reason: Why, in a sentence.
    """

    site: str
    usual_date: date | None
    new_date: date | None
    crew: str | None
    reason: str


class CycleChange(NamedTuple):
    """A site whose days or crews differ from an earlier plan's. No visits are an empty text."""

    site: str
    before: str
    after: str
    reason: str


class CalendarEntry(NamedTuple):
    """An event of a plan's calendar file.

    Attributes:
        key: What its UID is made of.
        crew: The crew, as the plan's tables name it.
        first: Its first date.
        interval: The days after which it recurs, or 0.
    """

    key: str
    crew: str
    first: date
    interval: int


@dataclass(frozen=True, kw_only=True)
class Replan:
    """How a plan follows from an earlier one.

    Attributes:
        changes: The sites that have come, gone or moved.
        saving: The share of the costs that a search without the earlier plan's ties saved.
        is_fresh_better: Whether that search found a better plan at all.
        late_days_saved: How many late days a week it saved.
        content: The earlier plan's file.
        calendar: The name that its calendar's UIDs are made of, if the file has it.
        entries: The events of that calendar.
    """

    changes: tuple[CycleChange, ...]
    saving: float
    is_fresh_better: bool
    late_days_saved: float
    content: bytes = field(repr=False)
    calendar: str | None
    entries: tuple[CalendarEntry, ...]


@dataclass(frozen=True, kw_only=True)
class Punctuality:
    """What a log shows of the past.

    Attributes:
        first: The log's first date.
        last: Its last date.
        visits: How many visits it has.
        gaps: How many of them follow a known visit.
        late: How many of those came after more than the period.
        late_days: By how many days in all.
        missed: The sites whose last planned visit is not in it, if the earlier plan is known.
        not_made: How many visits have fallen due since each site's last one.
    """

    first: date
    last: date
    visits: int
    gaps: int
    late: int
    late_days: int
    missed: tuple[str, ...]
    not_made: int = 0


class WeeklyFigures(NamedTuple):
    """What a cycle comes to in a mean week, and how many sites it fails."""

    driving_hours: float
    visits: float
    routes: float
    late_days: float
    sites_late: int
    sites_left_out: int


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The rota that is driven today and the plan's cycle, on the same travel times and rules."""

    current: WeeklyFigures
    planned: WeeklyFigures
    broken_rules: tuple[str, ...]
