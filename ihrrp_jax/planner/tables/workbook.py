"""A sheet of any kind of workbook, as a grid of what it shows."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.tables.delimited import trimmed
from ihrrp_jax.planner.tables.grid import Grid, Row
from ihrrp_jax.planner.tables.number_formats import plain, shown

EPOCH_1904 = date(1904, 1, 1)
_MOST_CELLS_NAMED = 8


@dataclass
class SheetCells:
    """A sheet's cells while they are gathered. Rows and columns count from 0.

    Attributes:
        values: Texts, and numbers without a format.
        unrounded: By row and column, the numbers of which `values` has a rounding.
        merged: The top row, the bottom row and the first column of each merged block.
    """

    values: list[list[Any]] = field(default_factory=list)
    unrounded: dict[int, dict[int, str]] = field(default_factory=dict)
    merged: list[tuple[int, int, int]] = field(default_factory=list)

    def apply_formats(self, formats: Iterable[tuple[int, int, str]], epoch: date) -> None:
        """Replace the numbers at some rows and columns by what their format codes show."""
        text_of = cache(shown)
        for row, column, code in formats:
            cells = self.values[row] if row < len(self.values) else []
            if column < len(cells) and type(cells[column]) in (int, float):
                cells[column], exact = text_of(float(cells[column]), code, epoch)
                if exact is not None:
                    self.unrounded.setdefault(row, {})[column] = exact

    def rows(self) -> list[Row]:
        """The rows that are not empty. A merged block speaks for each of its rows."""
        filled_to: dict[int, int] = {}  # Blocks that overlap must not make this quadratic.
        for top, bottom, left in sorted(self.merged):
            if top < len(self.values) and left < len(self.values[top]):
                last = min(bottom, len(self.values) - 1)
                for row in range(max(top, filled_to.get(left, 0)) + 1, last + 1):
                    self._copy_down(top, row, left)
                filled_to[left] = max(bottom, filled_to.get(left, 0))
        rows = (
            Row(i + 1, list(map(_as_text, cells)), self.unrounded.get(i))
            for i, cells in enumerate(self.values)
            if cells.count("") < len(cells)
        )
        return [row for row in rows if any(row.cells)]

    def _copy_down(self, top: int, row: int, column: int) -> None:
        if cells := self.values[row]:
            cells += [""] * (column + 1 - len(cells))
            cells[column] = self.values[top][column]
            if column in self.unrounded.get(top, ()):
                self.unrounded.setdefault(row, {})[column] = self.unrounded[top][column]


def _as_text(value: object) -> str:
    return plain(value) if isinstance(value, float) else trimmed(str(value))


def sheet_grid(
    name: str,
    cells: Callable[[], SheetCells],
    *,
    epoch: date,
    hidden_lines: Collection[int],
    uncalculated: Sequence[tuple[int, int]] = (),
) -> Grid:
    """The grid of a sheet, whose cells are asked for only if it is read."""
    rows = cache(lambda: cells().rows())
    return Grid(
        form=f"sheet {quote(name)}",
        rows=lambda: iter(rows()),
        sheet=name,
        noun="row",
        epoch=epoch,
        hidden_lines=hidden_lines,
        uncalculated=uncalculated,
    )


def refuse_uncalculated(cells: Sequence[tuple[int, int]]) -> None:
    """Raise if there are any of these lines and columns, whose formulas have no stored value."""
    if cells:
        named = ", ".join(f"{_letters(column)}{line}" for line, column in cells[:_MOST_CELLS_NAMED])
        more = f" and {len(cells) - _MOST_CELLS_NAMED:,} more" * (len(cells) > _MOST_CELLS_NAMED)
        raise InputError(
            f"the formulas in {named}{more} have no stored value. Open the workbook in a "
            "spreadsheet program and save it, so that they are calculated."
        )


def _letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)
