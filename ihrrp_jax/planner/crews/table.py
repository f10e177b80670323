"""A table of crews as a planner keeps it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ihrrp_jax.planner.sites.date_ranges import DateRange
from ihrrp_jax.planner.sites.loads import Amount
from ihrrp_jax.planner.sites.table import Reading, Span


class Break(NamedTuple):
    """A break's seconds, and its earliest and latest start after midnight if they are given."""

    seconds: int
    window: Span | None = None


@dataclass(frozen=True, kw_only=True)
class CrewRow:
    """What is said of one crew. None is an empty cell, which the options fill.

    Attributes:
        name: Unique within its table.
        line: Where a user finds its row.
        start: A row's name or a position, as typed.
        end: The same for the end of its routes.
        days: The weekdays on which it works; Monday is 0.
        earliest: When it may leave, in seconds after midnight.
        latest: When it must be back, in seconds after midnight.
        shift_seconds: Its longest duty.
        capacity: What its vehicle holds of each kind of load.
        skills: Words that sites may ask for.
        rest: Its break. One of no length stands for none.
        hourly_cost: What an hour of duty costs.
        route_cost: What it costs to send it out at all.
        regular_seconds: The duty after which overtime begins.
        overtime_cost: What an hour of overtime costs in all.
        returns_empty: Whether its last stop must unload.
        away: The first and the last day of each of its absences.
    """

    name: str
    line: int = 0
    start: str | None = None
    end: str | None = None
    days: tuple[int, ...] | None = None
    earliest: int | None = None
    latest: int | None = None
    shift_seconds: int | None = None
    capacity: tuple[Amount, ...] | None = None
    skills: tuple[str, ...] | None = None
    rest: Break | None = None
    hourly_cost: float | None = None
    route_cost: float | None = None
    regular_seconds: int | None = None
    overtime_cost: float | None = None
    returns_empty: bool | None = None
    away: tuple[DateRange, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class CrewTable:
    """The crews in the file's order, how it was read, and what messages call each role's column."""

    crews: Sequence[CrewRow]
    reading: Reading
    headers: Mapping[str, str] = field(default_factory=dict)

    @property
    def bases(self) -> list[str]:
        """Every start and end, as typed."""
        ends = (base for crew in self.crews for base in (crew.start, crew.end))
        return list(dict.fromkeys(filter(None, ends)))
