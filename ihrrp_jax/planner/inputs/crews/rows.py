"""A table of crews as a planner keeps it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ihrrp_jax.planner.cells.breaks import BreakRule
from ihrrp_jax.planner.cells.loads import Amount
from ihrrp_jax.planner.clock import DateRange
from ihrrp_jax.planner.inputs.columns import Column
from ihrrp_jax.planner.inputs.reading import Reading


@dataclass(frozen=True, kw_only=True)
class CrewRow:
    """What is said of one crew. None is an empty cell, which the settings fill."""

    name: str
    line: int = 0
    start: str | None = None  # A row's name or a position, as typed.
    end: str | None = None
    days: tuple[int, ...] | None = None
    earliest: int | None = None  # When it may leave, in seconds after midnight.
    latest: int | None = None
    shift_seconds: int | None = None
    capacity: tuple[Amount, ...] | None = None
    skills: tuple[str, ...] | None = None
    rest: BreakRule | None = None  # One of no length stands for none.
    hourly_cost: float | None = None
    route_cost: float | None = None
    regular_seconds: int | None = None  # The duty after which overtime begins.
    overtime_cost: float | None = None  # Of an hour, in all.
    returns_empty: bool | None = None
    away: tuple[DateRange, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class CrewTable:
    """The crews in the file's order, how it was read, and each role's column."""

    crews: Sequence[CrewRow]
    reading: Reading
    columns: Mapping[str, Column]

    @property
    def bases(self) -> list[str]:
        """Every start and end, as typed."""
        ends = (base for crew in self.crews for base in (crew.start, crew.end))
        return list(dict.fromkeys(filter(None, ends)))
