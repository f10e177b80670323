"""The cells of one column, read in one role."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.sites.header import Column, Sheet
from ihrrp_jax.planner.sites.quantities import Unclear, Unreadable, tidy
from ihrrp_jax.planner.sites.vocabulary import Match
from ihrrp_jax.planner.tables.grid import Row

LONGEST_CELL = 400
_BLANKS = frozenset(("", "-", "--", "n/a", "#n/a", "na", "nan", "null", "\\n"))
_ENOUGH_TO_DISMISS = 3  # Cells, none of which can be read: the column means something else.


def texts_of(column: Column, rows: Sequence[Row], blanks: Collection[str] = ()) -> list[str]:
    """A column's cells, with those that stand for nothing made empty."""
    cells = (row.cell(column.number)[:LONGEST_CELL] for row in rows)
    nothing = _BLANKS.union(blanks)
    return ["" if cell and tidy(cell) in nothing else cell for cell in cells]


@dataclass(frozen=True)
class Cells:
    """For each of some rows its text and its value, and by their numbers those that have none."""

    column: Column
    rows: Sequence[Row]
    texts: list[str]
    values: list[Any]
    cures: dict[int, Unreadable]

    @classmethod
    def read(
        cls, column: Column, rows: Sequence[Row], texts: list[str], read: Callable[[str], Any]
    ) -> Self:
        """Read each text that is not empty."""

        @cache
        def attempt(text: str) -> Any:
            try:
                return read(text) if text else None
            except Unreadable as cure:
                return cure

        found = list(map(attempt, texts))
        cures = {i: value for i, value in enumerate(found) if isinstance(value, Unreadable)}
        values = [None if i in cures else value for i, value in enumerate(found)]
        return cls(column, rows, texts, values, cures)

    @property
    def faults(self) -> dict[int, str]:
        """By its line, what is wrong with each row whose cell cannot be read."""
        return {
            self.rows[i].line: f"{self.column} is {quote(self.texts[i])}. {cure}"
            for i, cure in self.cures.items()
        }

    def is_something_else(self, *, is_doubtful: bool = False) -> bool:
        """Whether the cells show that the header does not mean this role."""
        if self.column.is_forced:
            return False
        num_foreign = sum(not isinstance(cure, Unclear) for cure in self.cures.values())
        num_filled = sum(map(bool, self.texts))
        if is_doubtful or self.column.match == Match.LOOSE:
            return num_foreign > num_filled / 2
        return num_foreign == num_filled >= _ENOUGH_TO_DISMISS

    def dismiss(self, sheet: Sheet, role: str) -> None:
        """Record why the column is ignored."""
        i = min(self.cures)
        cell = f"{sheet.grid.place(self.rows[i])} has {quote(self.texts[i])}"
        sheet.remarks[self.column.number] = f"not read as {quote(role)}: {cell}"

    def refuse(self, sheet: Sheet) -> None:
        """Record each cell that cannot be read as a fault of its row."""
        for line, fault in self.faults.items():
            sheet.faults.setdefault(line, []).append(fault)
