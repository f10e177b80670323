"""One way to see a file as rows of text."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

MAX_COLUMNS = 16_384  # As many as a spreadsheet has.


class Row(NamedTuple):
    """A row that is not empty: where it starts in the file, and its trimmed cells."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """The cell in a column; empty if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True, kw_only=True)
class Grid:
    """A sheet of a workbook, or a text split at one separator.

    Attributes:
        form: How the file is being read, in words.
        rows: Reads the rows from the top.
        sheet: The sheet's name, if it is one.
    """

    form: str
    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None

    def place(self, row: Row) -> str:
        """Where a user finds a row."""
        return f"{'line' if self.sheet is None else 'row'} {row.line}"
