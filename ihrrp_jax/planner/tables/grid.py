"""One way to see a file as rows of text."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

MAX_COLUMNS = 16_384  # As many as a spreadsheet has.
SPREADSHEET_EPOCH = date(1899, 12, 30)


class Row(NamedTuple):
    """A row that is not empty: where it starts in the file, and its trimmed cells.

    `unrounded` has, by column, the numbers that a workbook holds more exactly than it shows them.
    """

    line: int
    cells: list[str]
    unrounded: Mapping[int, str] | None = None

    def cell(self, column: int) -> str:
        """The cell in a column; empty if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""

    def exact(self) -> "Row":
        """The row with its numbers unrounded."""
        if not (numbers := self.unrounded):
            return self
        return Row(self.line, [numbers.get(i, cell) for i, cell in enumerate(self.cells)])


@dataclass(frozen=True, kw_only=True)
class Grid:
    """A sheet of a workbook, a layer of a map, or a text split at one separator.

    Attributes:
        form: How the file is being read, in words.
        rows: Reads the rows from the top.
        sheet: The name of the sheet, or of one layer among several.
        noun: What a user calls a row of it.
        notices: What was assumed or left out on the way.
        is_layer: Whether the first row is the header, and the last column holds points.
        crs: The coordinate system that the file declares: a code, or WKT.
        epoch: The date from which a workbook counts its days.
        hidden_lines: The rows that a workbook does not show.
        uncalculated: The line and column of each formula that has no stored value.
    """

    form: str
    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None
    noun: str = "line"
    notices: Sequence[str] = ()
    is_layer: bool = False
    crs: str | None = None
    epoch: date = SPREADSHEET_EPOCH
    hidden_lines: Collection[int] = ()
    uncalculated: Sequence[tuple[int, int]] = ()

    def place(self, row: Row) -> str:
        """Where a user finds a row."""
        return f"{self.noun} {row.line}"
