"""A sheet of any kind of workbook, as a grid of what it shows."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cache
from typing import Any, TypeAlias

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.formats.containers import MAX_UNPACKED_BYTES, SMALLER_FILE, refusing_damage
from ihrrp_jax.planner.formats.grid import Grid, Row
from ihrrp_jax.planner.notices import some

_MAX_CELLS = 10**7
EPOCH_1904 = date(1904, 1, 1)
# A row and a column from 0, the text that is shown, and the number if that text only rounds it.
Shown: TypeAlias = tuple[int, int, str, str | None]
Merged: TypeAlias = tuple[int, int, int]  # The top row, the bottom row and the first column.


def sheet_grid(name: str, cells: Iterable[Shown], merged: Sequence[Merged], **about: Any) -> Grid:
    """The grid of a sheet. Its `cells` are gone through only if it is read, and before `merged`."""

    @cache
    def rows() -> list[Row]:
        found: dict[int, dict[int, tuple[str, str | None]]] = {}
        width = characters = 0
        with refusing_damage("a workbook"):
            for row, column, text, exact in (cell for cell in cells if cell[2]):
                width, characters = max(width, column + 1), characters + len(text)
                check_size(row + 1, width, characters)
                found.setdefault(row, {})[column] = text, exact
        _copy_down(found, merged)
        return [_row(number, found[number], width) for number in sorted(found)]

    return Grid(form=f"sheet {quote(name)}", rows=lambda: iter(rows()), sheet=name, **about)


def check_size(height: int, width: int, characters: int = 0) -> None:
    """Refuse a sheet that would take too much memory."""
    if height * width > _MAX_CELLS:
        raise InputError(
            f"a sheet reaches row {height:,} and column {width:,}, past the limit of "
            f"{_MAX_CELLS:,} cells. {SMALLER_FILE}"
        )
    if characters > MAX_UNPACKED_BYTES:
        raise InputError(f"a sheet has over {MAX_UNPACKED_BYTES >> 20} MB of text. {SMALLER_FILE}")


def _copy_down(found: dict[int, dict[int, Any]], merged: Sequence[Merged]) -> None:
    """A merged block speaks for each of its rows."""
    filled_to: dict[int, int] = {}  # Blocks that overlap must not make this quadratic.
    last = max(found, default=0)
    for top, bottom, left in sorted(merged):
        if left in found.get(top, ()):
            for row in range(max(top, filled_to.get(left, 0)) + 1, min(bottom, last) + 1):
                found.get(row, {})[left] = found[top][left]
            filled_to[left] = max(bottom, filled_to.get(left, 0))


def _row(number: int, cells: Mapping[int, tuple[str, str | None]], width: int) -> Row:
    texts = [cells[i][0] if i in cells else "" for i in range(width)]
    return Row(number + 1, texts, {i: exact for i, (_, exact) in cells.items() if exact})


def refuse_uncalculated(cells: Sequence[tuple[int, int]]) -> None:
    """Raise if there are any of these lines and columns, whose formulas have no stored value."""
    if cells:
        from xlsxwriter.utility import xl_col_to_name

        named = some([f"{xl_col_to_name(column)}{line}" for line, column in cells], 8)
        raise InputError(
            f"the formulas in {named} have no stored value. Open the workbook in a "
            "spreadsheet program and save it, so that they are calculated."
        )
