"""A column of a table, and its cells as read in one role."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.cells.text import Unclear, Unreadable
from ihrrp_jax.planner.inputs.vocabulary import Match
from ihrrp_jax.planner.notices import Option

_ENOUGH_TO_DISMISS = 3  # Cells, none of which can be read: the column means something else.
MOSTLY = 0.8


class Column(NamedTuple):
    """A column that may fill a role."""

    number: int
    header: str
    match: Match
    unit: str | None = None
    is_forced: bool = False
    role: str = ""

    @property
    def is_loose(self) -> bool:
        """Whether its header may as well mean something else."""
        return self.match >= Match.LOOSE

    def __str__(self) -> str:
        return quote(self.header) if self.header else f"column {self.number + 1}"


@dataclass(frozen=True, eq=False)
class Cells:
    """For each of some rows its line, its text and its value, and why some have no value."""

    column: Column
    lines: Sequence[int]
    texts: list[str]
    values: list[Any]
    cures: dict[int, Unreadable]  # By their numbers among these rows.

    def fault(self, i: int, cure: object = None) -> str:
        """What is wrong with a cell."""
        return f"{self.column} is {quote(self.texts[i])}. {cure or self.cures[i]}"

    @property
    def is_mostly_read(self) -> bool:
        """Whether nearly all cells that are not empty make sense."""
        return len(self.cures) <= (1 - MOSTLY) * sum(map(bool, self.texts))

    def is_something_else(self, *, is_doubtful: bool = False) -> bool:
        """Whether the cells show that the header does not mean this role."""
        if self.column.is_forced:
            return False
        num_foreign = sum(not isinstance(cure, Unclear) for cure in self.cures.values())
        num_filled = sum(map(bool, self.texts))
        if is_doubtful or self.column.match == Match.LOOSE:
            return num_foreign > num_filled / 2
        return num_foreign == num_filled >= _ENOUGH_TO_DISMISS


def columns_option(**columns: Column) -> Option:
    """The setting that gives these columns these roles."""
    return Option("columns", {role: c.header or c.number + 1 for role, c in columns.items()})
