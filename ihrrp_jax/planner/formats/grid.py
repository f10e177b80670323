"""One way to see any table as rows of text."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from ihrrp_jax.planner.clock import SPREADSHEET_EPOCH, hours_text
from ihrrp_jax.planner.notices import Notice

MAX_COLUMNS = 16_384  # As many as a spreadsheet has.
_INVISIBLE = str.maketrans("", "", "\ufeff\u200b\u200e\u200f\u2060")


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
    """A sheet of a workbook, a layer of a map, rows in memory, or a text split at one separator."""

    form: str  # How it is being read, in words.
    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None  # Also the name of one layer among several.
    separator: str | None = None
    noun: str = "row"  # What a user calls a row of it.
    findings: Sequence[Notice] = ()
    is_layer: bool = False  # The first row is then the header, and the last column holds points.
    crs: str | None = None  # The coordinate system that the file declares: a code, or WKT.
    epoch: date = SPREADSHEET_EPOCH
    hidden_lines: Collection[int] = ()
    uncalculated: Sequence[tuple[int, int]] = ()  # The line and column of formulas with no value.
    # If positions were written in for addresses: by line, what is wrong with those that got none.
    address_faults: Mapping[int, str] | None = None
    had_only_addresses: bool = False  # Its columns for positions were added for that.

    def place(self, row: Row) -> str:
        """Where a user finds a row."""
        return f"{self.noun} {row.line}"


def trimmed(cell: str) -> str:
    """A cell without the spaces and invisible marks that copying leaves around its text."""
    if not cell.isascii():
        cell = cell.translate(_INVISIBLE)
    return cell.strip().replace("\r\n", "\n").replace("\r", "\n")


def cell_text(value: Any) -> str:
    """A value of any type, as a text file would hold it."""
    if isinstance(value, str):
        return trimmed(value.encode(errors="replace").decode())
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, list | tuple):
        return ", ".join(map(cell_text, value))
    if isinstance(value, timedelta):
        return hours_text(round(value.total_seconds()))
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    return f"{value:.15g}" if isinstance(value, float) else str(value)
