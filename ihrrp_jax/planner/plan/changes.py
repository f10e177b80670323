"""What a plan has to tell beside its routes: what moved, what went before, and how it compares."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from ihrrp_jax.planner.plan.calendar import CalendarEntry

TOLD_MINUTES = 30  # A visit whose time moves by more has changed.


def paired(
    lost: Sequence[int], added: Sequence[int], period: int
) -> list[tuple[int | None, int | None]]:
    """By day, each lost visit with the nearest added one within a period, and those left over."""
    pairs: dict[int, int | None] = {day: day if day in added else None for day in lost}
    spare = [day for day in added if day not in pairs]
    for day in (day for day, new in pairs.items() if new is None):
        near = (new for new in spare if abs(new - day) < period)
        if (
            new := min(near, key=lambda new: abs(new - day) + 2 * (new > day), default=None)
        ) is not None:
            pairs[day] = new
            spare.remove(new)
    found = [*pairs.items(), *((None, day) for day in spare)]
    return sorted(found, key=lambda pair: min(day for day in pair if day is not None))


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


DISPLACED = "Its visits no longer kept the rules, or had to make room."


class CycleChange(NamedTuple):
    """A site whose days or crews differ from an earlier plan's. No visits are an empty text."""

    site: str
    before: str
    after: str
    reason: str


class Call(NamedTuple):
    """A visit's date, its start in minutes after that midnight if it is known, and its crew."""

    date: date
    start: int | None
    crew: str


class Move(NamedTuple):
    """A visit as the earlier plan had it and as it is now. A new or cancelled one has None."""

    site: str
    before: Call | None
    after: Call | None

    @property
    def first_date(self) -> date:
        """The earlier of its dates."""
        return min(call.date for call in (self.before, self.after) if call)


@dataclass(frozen=True, kw_only=True)
class Replan:
    """How a plan follows from an earlier one.

    Attributes:
        changes: The sites that have come, gone or moved in the cycle.
        moves: The visits whose date, crew or time has changed.
        saving: The share of the costs that a search without the earlier plan's ties saved.
        is_fresh_better: Whether that search found a better plan at all.
        late_days_saved: How many late days a week it saved.
        content: The earlier plan's file.
        calendar: The name that its calendar's UIDs are made of, if the file has it.
        entries: Those events of that calendar that still matter.
        revision: How many plans have gone before it.
    """

    changes: tuple[CycleChange, ...]
    moves: tuple[Move, ...] = ()
    saving: float
    is_fresh_better: bool
    late_days_saved: float
    content: bytes = field(repr=False)
    calendar: str | None
    entries: tuple[CalendarEntry, ...]
    revision: int = 1


@dataclass(frozen=True, kw_only=True)
class Punctuality:
    """What a log shows of the past.

    Attributes:
        first: The log's first date.
        last: Its last date.
        visits: How many visits it has.
        gaps: How many of them had a day by which they were due.
        late: How many of those came after it.
        late_days: By how many days in all.
        missed: The sites whose last planned visit is not in it, if the earlier plan is known.
        not_made: How many visits fell due and were not made.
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
